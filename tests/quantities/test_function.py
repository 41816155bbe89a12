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
