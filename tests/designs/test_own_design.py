"""A design that is written outside the package."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import close

import ssjax as ss


class Chains(ss.Design):
    """The weakest of `links[i]` links."""

    pivotal = True

    def __init__(self, links):
        self.links, self.n = np.asarray(links, float), len(links)

    def marks(self):
        return self.links

    def log_likelihood(self, distribution, x, marks):
        return jnp.log(marks) + distribution.logpdf(x) + (marks - 1) * distribution.logsf(x)

    def draw(self, distribution, uniforms):
        return distribution.ppf(1 - uniforms ** (1 / self.links))


LINKS, VALUES, STRESS = [1, 2, 2, 5, 10], [12, 14, 5, 6, 2], [1, 2, 3, 2, 2]
# Each value times its links is exponential, so the total of 100 has a gamma law.
ODDS = 10 * stats.f.ppf(0.05, 10, 10)


def test_it_gets_likelihood_bounds_the_bootstrap_and_bayes():
    data = {"stress": STRESS, "strength": Chains(LINKS).observed(VALUES)}
    fit = ss.fit("exponential", **data)
    assert fit.strength.rate == close(5 / 100)
    bound = fit.interval(side="lower")
    assert (bound.kind, bound.low) == ("rstar", close(ODDS / (1 + ODDS), 2e-3))
    totals = 5 * 0.05 / fit.bootstrap(20_000).param_replicates["strength.rate"]
    assert stats.kstest(totals, stats.gamma(5).cdf).pvalue > 0.01
    credible = ss.bayes("exponential", **data, method="gibbs", draws=20_000).interval(side="lower")
    assert credible.low == close(ODDS / (1 + ODDS), 0.01)
    with pytest.raises(ss.ModelError, match="another design"):
        fit.bootstrap(100, resample="nonparametric")


def test_it_serves_a_study_and_identifies_its_checkpoint(tmp_path):
    def study(links):
        truth = {"stress.rate": 0.5, "strength.rate": 0.05}
        return ss.Study("exponential", [truth], [(5, Chains(links))], intervals=["auto"])

    (row,) = study(LINKS).run(checkpoint=tmp_path, progress=False).table.itertuples()
    assert row.failed == 0
    assert row.coverage == pytest.approx(0.95, abs=4 * row.coverage_mcse)
    with pytest.raises(ValueError, match="different study"):
        study([1, 2, 2, 5, 11]).run(checkpoint=tmp_path, progress=False)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (lambda d, x, marks: jnp.sum(d.logpdf(x)), "not their sum"),
        (lambda d, x, marks: np.log(d.pdf(x)), "cannot be traced"),
        (lambda d, x, marks: d.logpdf(x) * np.array(LINKS), "its own value and mark"),
        (lambda d, x, marks: d.logpdf(x) + d.logsf(x) / len(x), "length or order"),
        (lambda d, x, marks: d.logpdf(x) + d.logsf(x) * jnp.arange(x.size), "length or order"),
    ],
)
def test_a_term_that_would_be_summed_wrongly_is_refused(term, message):
    design = type("Own", (Chains,), {"log_likelihood": staticmethod(term)})(LINKS)
    with pytest.raises(ss.ModelError, match=message):
        ss.fit_distribution("exponential", design.observed(VALUES))


@pytest.mark.parametrize(
    ("draw", "message"),
    [(ss.Design.draw, "defines `draw`"), (lambda self, d, u: d.ppf(u * 0 + 0.5), "same sample")],
)
def test_a_draw_that_cannot_serve_is_refused(draw, message):
    design = type("Own", (Chains,), {"draw": draw})(LINKS)
    with pytest.raises(ss.ModelError, match=message):
        ss.fit("exponential", stress=STRESS, strength=design.observed(VALUES)).bootstrap(100)


def test_n_is_needed_and_marks_may_be_an_array():
    with pytest.raises(ss.ModelError, match="has no `n`"):
        ss.Design().observed(VALUES)
    design = Chains(LINKS)
    design.marks = np.array(LINKS)
    assert ss.fit_distribution("exponential", design.observed(VALUES)).params["rate"] == close(0.05)
