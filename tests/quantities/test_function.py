"""A user's function as `of=`."""

import math

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import TIMES, close, ends

import ssjax as ss

# The ratio of the means is estimated at 10, and is that times an F variable.
RATIO = stats.f(10, 10, scale=10)


def ratio(stress, strength):
    return stress.rate / strength.rate


@pytest.mark.parametrize("unit", [1e-12, 1.0, -1e12])
def test_a_real_function_in_any_units(unit):
    def scaled(stress, strength):
        return unit * ratio(stress, strength)

    fit, exact = ss.fit("exponential", **TIMES), np.sort(unit * RATIO.ppf([0.025, 0.975]))
    assert fit.estimate(of=scaled) == close(10 * unit)
    interval = fit.interval(of=scaled)
    assert (interval.kind, interval.parameter, ends(interval)) == (
        "rstar",
        "scaled",
        close(exact, 0.005),
    )
    assert ends(fit.interval("boot-bc", of=scaled, n_resamples=20_000)) == close(exact, 0.06)
    posterior = ss.bayes("exponential", **TIMES)
    assert ends(posterior.interval(of=scaled)) == close(exact, 1e-4)
    shortest = np.array(ends(posterior.interval("hpd", of=scaled))) / unit
    assert abs(np.diff(RATIO.cdf(shortest))[0]) == close(0.95, 1e-4)
    assert posterior.estimate(of=scaled) == close(unit * RATIO.mean(), 1e-3)


def test_a_probability_that_is_r_again_gets_the_same_bounds():
    fit = ss.fit("exponential", **TIMES)
    again = ss.Probability(
        lambda stress, strength: ss.reliability(stress=stress, strength=strength)
    )
    for kind in ("rstar", "logit", "boot-bca"):
        own, usual = (fit.interval(kind, side="lower", of=of) for of in (again, None))
        assert (own.low, own.failure_high, own.high) == close((usual.low, usual.failure_high, 1))
    assert fit.bootstrap().replicates_of(again) == close(fit.bootstrap().replicates)
    assert fit.plot("profile", of=again).get_xlabel() == "function"


def test_a_posterior_that_is_not_monotone_in_the_rates():
    def distance(stress, strength):
        return jnp.log(ratio(stress, strength) / 10) ** 2

    bound = ss.bayes("exponential", **TIMES).interval(side="upper", of=distance)
    assert bound.high == close(np.log(stats.f.ppf(0.975, 10, 10)) ** 2, 0.01)


def test_it_is_taken_as_it_stands_at_each_call():
    fit, setting = ss.fit("exponential", **TIMES), {}

    def shifted(stress, strength):
        return strength.rate + setting["shift"]

    for setting["shift"] in (1.0, 2.0):
        assert fit.estimate(of=shifted) == close(0.05 + setting["shift"])


def test_refits_where_it_has_no_value_are_counted():
    fit = ss.fit("exponential", **TIMES)
    with pytest.warns(ss.ResamplingWarning, match="function has no value there"):
        interval = fit.interval("boot-percentile", of=lambda a, b: jnp.log(ratio(a, b) - 4))
    assert stats.binomtest(interval.failed, 2000, RATIO.cdf(4)).pvalue > 0.001


@pytest.mark.parametrize(
    ("of", "message"),
    [
        (lambda a, b: math.log(a.rate), "cannot be traced.*jax.numpy"),
        (lambda a: a.rate, r"takes \(stress, strength\)"),
        (lambda a, b: jnp.array([a.rate, b.rate]), "Return one number"),
        (ss.Probability(ratio), "not between 0 and 1"),
        (lambda a, b: 3.0, "does not change"),
    ],
)
def test_refusals(of, message):
    with pytest.raises(ss.ModelError, match=message):
        ss.fit("exponential", **TIMES).interval(of=of)


KNOWN = ss.Model(ss.Constant(2), "exponential")


@pytest.mark.parametrize("level", [12, 15, 16])
def test_the_posterior_of_a_step(level):
    def above(stress, strength):
        return jnp.where(strength.ppf(0.5) > level, 1.0, 0.0)

    mean = ss.bayes(KNOWN, strength=TIMES["strength"]).estimate(of=above)
    assert mean == pytest.approx(stats.gamma(5, scale=0.01).cdf(np.log(2) / level), abs=1e-4)


@pytest.mark.parametrize("of", [ss.Quantile(0.5), lambda stress, strength: strength.ppf(0.5)])
@pytest.mark.parametrize("stress", [ss.Constant(2), TIMES["stress"]])
def test_an_infinite_posterior_mean_is_refused(of, stress):
    def posterior(failures):
        strength = ss.TypeII(5, failures).observed([12.0] * failures)
        return ss.bayes("exponential", stress=stress, strength=strength)

    with pytest.raises(ss.ConvergenceError, match="no finite mean"):
        posterior(1).estimate(of=of)
    exact = np.log(2) * stats.invgamma(1, scale=60).ppf([0.025, 0.975])
    assert ends(posterior(1).interval(of=of)) == close(exact, 0.005)
    assert posterior(3).estimate(of=of) == close(np.log(2) * 60 / 2, 0.005)


def test_a_checkpoint_tells_apart_functions_that_agree_at_the_truth(tmp_path):
    def run(level):
        def excess(stress, strength):
            return jnp.maximum(strength.ppf(0.5) - level, 0)

        study = ss.Study(KNOWN, [{"rate": 0.05}], [10], replications=20, of=excess)
        return study.run(checkpoint=tmp_path, progress=False).table["mean"][0]

    assert run(15) == run(15)
    with pytest.raises(ValueError, match="different study"):
        run(15.1)


def test_what_contradicts_a_known_role_or_the_order_of_roles_is_refused():
    fit = ss.fit(KNOWN, strength=TIMES["strength"])
    assert fit.to_dict()["known"] == {"stress": {"value": 2}}
    assert "known Constant(value=2" in repr(fit)
    for call, message in (
        (lambda: fit.estimate(of=lambda strength, stress: strength.rate), "strength first"),
        (lambda: ss.fit(KNOWN, stress=ss.Constant(4), strength=[5, 6]), "Keep one"),
        (lambda: ss.plan(KNOWN, {"rate": 0.02}, 0.9, n_stress=5), "Drop `n_stress`"),
        (lambda: fit.bootstrap(50).interval(of=ss.Quantile(0.1, "stress")), "is known"),
    ):
        with pytest.raises(ss.ModelError, match=message):
            call()
