import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from support import CAP, PARTS, TIMES, close

import ssjax as ss
from ssjax.files.study_file import read_study


def lawless(failures, removals, p, level):
    """The exact conditional lower bound on a Weibull quantile (Lawless 1975).

    Given the standardised residuals, the pivot's law is one integral over the ratio of the
    estimated to the true scale of log x. It holds under progressive censoring too.
    """
    y, units, r = np.log(failures), 1 + np.asarray(removals), len(failures)
    b = optimize.brentq(
        lambda b: special.softmax(y / b + np.log(units)) @ y - b - y.mean(), 1e-3, 9
    )
    u = b * (special.logsumexp(y / b, b=units) - np.log(r))
    a, z = (y - u) / b, np.linspace(1e-6, 8, 8001)
    log_sum = special.logsumexp(np.outer(z, a), axis=1, b=units)
    weight = special.softmax((r - 2) * np.log(z) + z * a.sum() - r * log_sum)

    def chance(t):
        return weight @ special.gammainc(r, np.exp(np.log(-np.log1p(-p)) + t * z + log_sum))

    return np.exp(u - b * optimize.brentq(lambda t: chance(t) - level, -10, 40))


@pytest.mark.parametrize(("p", "exact"), [(0.10, 45.4772569951782), (0.01, 33.4857426185392)])
def test_the_basis_values_by_rstar(p, exact):
    strength = PARTS["strength"]
    assert lawless(strength, np.zeros(strength.size), p, 0.95) == close(exact, 1e-5)
    for fit in (ss.fit("weibull", **PARTS), ss.fit_distribution("weibull", strength)):
        bound = fit.interval(side="lower", of=ss.Quantile(p))
        assert (bound.kind, bound.low, bound.high) == ("rstar", close(exact, 0.003), np.inf)
        assert bound.failure_high is None


@pytest.mark.parametrize(
    "removals", [[0] * 8, [0] * 9 + [10], [3, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 4]]
)
@pytest.mark.parametrize(("p", "level"), [(0.1, 0.95), (0.001, 0.99), (0.9, 0.9)])
def test_rstar_has_the_level_of_lawless_exact_bound(removals, p, level):
    for seed in range(3):
        sample = ss.Progressive(removals).sample(ss.Weibull(8, 60), seed)
        bound = ss.fit_distribution("weibull", sample).interval(
            level=level, side="lower", of=ss.Quantile(p)
        )
        # Its miss rate lies within a tenth of the nominal one.
        bold, cautious = (
            lawless(sample.failures(), removals, p, 1 - k * (1 - level)) for k in (1.1, 0.9)
        )
        assert cautious < bound.low < bold


def test_a_real_quantile_against_the_noncentral_t():
    fit, n = ss.fit_distribution("normal", CAP - 50), CAP.size
    assert fit.estimate(ss.Quantile(0.1)) == close(
        CAP.mean() - 50 + stats.norm.ppf(0.1) * CAP.std()
    )
    factor = stats.nct.ppf(0.95, n - 1, stats.norm.ppf(0.9) * n**0.5) / n**0.5
    exact = CAP.mean() - 50 - factor * CAP.std(ddof=1)
    assert fit.interval(side="lower", of=ss.Quantile(0.1)).low == pytest.approx(exact, abs=0.05)


def test_in_a_posterior():
    quantile, hazard = ss.Quantile(0.1), -np.log(0.9)
    law = stats.invgamma(5, scale=100 * hazard)
    posterior = ss.bayes("exponential", **TIMES)
    interval = posterior.interval(of=quantile)
    assert [interval.low, interval.high] == close(law.ppf([0.025, 0.975]), 1e-5)
    assert posterior.estimate(of=quantile) == close(integrate.quad(law.sf, 0, np.inf)[0], 1e-4)
    chains = ss.bayes("exponential", **TIMES, method="gibbs")
    assert chains.interval(side="lower", of=quantile).low == close(law.ppf(0.05), 0.05)
    assert chains.plot("trace", of=quantile).get_ylabel() == "0.1 quantile of the strength"
    # To first order, the mean of 1 / rate is (1 + 1 / n) times its estimate.
    lindley = ss.bayes("exponential", **TIMES, method="lindley")
    assert lindley.estimate(of=quantile) == close(20 * hazard * 1.2)


@pytest.mark.slow
def test_in_a_study_of_a_wrong_model_and_from_a_file(tmp_path):
    (tmp_path / "s.toml").write_text(
        'model = "exponential"\nsizes = [[5, {design = "records", n = 6}]]\n'
        'methods = ["mle", "bayes"]\n'
        'truths = [{stress = "gamma(3, 1)", strength = "exponential(0.1)"}]\nintervals = ["auto"]\n'
        'of = {quantity = "quantile", p = 0.9, role = "stress"}'
    )
    result = read_study(tmp_path / "s.toml").run(
        tmp_path / "run", progress=False, keep_replicates=True
    )
    row = result.table.iloc[0]
    assert (row["of"], row["true"]) == (
        "0.9 quantile of the stress",
        close(stats.gamma.ppf(0.9, 3)),
    )
    assert row["mean"] == pytest.approx(3 * np.log(10), abs=4 * row.mean_mcse)
    assert result.replicates.estimate[:1000].mean() == close(row["mean"])
    assert "True 0.9 quantile" in result.plot("coverage").get_title()
    with pytest.raises(ss.DataError, match="of differ"):
        read_study(tmp_path / "s.toml", of=None).run(tmp_path / "run")


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda fit: ss.Quantile(10), "between 0 and 1"),
        (lambda fit: fit.estimate(ss.Quantile(0.1, "load")), "Choose from: stress, strength"),
        (lambda fit: fit.interval(of=ss.Quantile(0.1), parameter="rate"), "one at a time"),
        (lambda fit: fit.interval("exact", of=lambda x, y: x.rate + y.rate), "for R only"),
        (lambda fit: fit.interval(of=0.1), "Give a quantity"),
        (lambda fit: fit.test(-1, of=ss.Quantile(0.1)), "between 0 and inf"),
        (
            lambda _: ss.fit("exponential", stress=ss.Constant(1), strength=CAP).interval(
                of=ss.Quantile(0.1, "stress")
            ),
            "is known",
        ),
    ],
)
def test_refusals(use, message):
    with pytest.raises(ss.ModelError, match=message):
        use(ss.fit("exponential", **TIMES))
