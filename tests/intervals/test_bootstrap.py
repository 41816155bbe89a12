import pickle

import numpy as np
import pytest
from scipy import special, stats
from support import (
    CARBON,
    FIBRES,
    LINDLEY_MODEL,
    SHARED_SHAPE,
    TIMES,
    A,
    close,
    ends,
    reference,
    weibull_pair,
)

import ssjax as ss
from ssjax.api.asking import parameter_estimands
from ssjax.intervals.refits import Refits
from ssjax.intervals.replicates import jackknife_acceleration
from ssjax.intervals.resampling import NONPARAMETRIC

DATA = weibull_pair(2, 12, (1, 1), 3)


def exponential_r(x, y, axis=-1):
    return y.mean(axis) / (x.mean(axis) + y.mean(axis))


@pytest.mark.parametrize("kind", ["percentile", "basic", "bca"])
def test_intervals_equal_scipys_on_the_same_replicates(kind):
    boot = ss.fit("exponential", **DATA).bootstrap(resample="nonparametric")
    given = stats.bootstrap(
        list(DATA.values()), exponential_r, n_resamples=10, method="percentile", rng=0
    )
    given.bootstrap_distribution = boot.replicates
    expected = stats.bootstrap(
        list(DATA.values()), exponential_r, n_resamples=0, method=kind, bootstrap_result=given
    )
    assert ends(boot.interval(kind)) == close(list(expected.confidence_interval))
    assert boot.interval(kind).kind == f"npboot-{kind}"


def test_bias_correction_and_the_logit_scale():
    fit = ss.fit("exponential", **DATA)
    boot = fit.bootstrap()
    bias = stats.norm.ppf(np.mean(boot.replicates < fit.reliability))
    assert ends(boot.interval("bc")) == close(
        np.quantile(boot.replicates, stats.norm.cdf(2 * bias + stats.norm.ppf([0.025, 0.975])))
    )
    logits = np.quantile(special.logit(boot.replicates), [0.975, 0.025])
    assert ends(boot.interval("basic", scale="logit")) == close(
        special.expit(2 * special.logit(fit.reliability) - logits)
    )
    assert boot.bias == close(boot.replicates.mean() - fit.reliability)


def test_the_studentised_logit_interval_is_exact_for_exponential_data():
    fit = ss.fit("exponential", **TIMES)
    assert ends(fit.bootstrap(100_000).interval("t", scale="logit")) == pytest.approx(
        ends(fit.interval("exact")), abs=0.003
    )


def test_an_interval_for_a_parameter():
    fit = ss.fit_distribution("exponential", A)
    expected = stats.gamma.ppf([0.025, 0.975], 8) / A.sum()
    assert ends(fit.interval("boot-t", parameter="rate", n_resamples=100_000)) == close(
        expected, 0.01
    )


@pytest.mark.parametrize("resample", ["parametric", "nonparametric"])
@pytest.mark.slow
def test_weighted_lindley(resample):
    expected = reference("weighted-lindley")["bootstrap_monte_carlo_B50000"][resample]
    boot = ss.fit(LINDLEY_MODEL, **FIBRES).bootstrap(4000, resample)
    assert (boot.mean, boot.se) == pytest.approx((expected["mean"], expected["sd"]), abs=0.003)
    assert ends(boot.interval()) == pytest.approx(expected["percentile"], abs=0.007)


@pytest.mark.parametrize("kind", ["boot-t", "npboot-bca"])
def test_a_method_that_is_not_smooth(kind):
    fit = ss.fit(SHARED_SHAPE, **weibull_pair(0), method="msade")
    interval = fit.interval(kind, 0.8, n_resamples=300)
    assert interval.low < fit.reliability < interval.high


def test_the_jackknife_of_a_progressive_sample():
    fit = ss.fit_distribution("weibull", ss.Sample.progressive(A, [2, 0, 0, 1, 0, 3, 0, 2]), "lse")
    boot = fit.bootstrap(500)
    boot.interval("bca", 0.8, parameter="scale")
    (left_out,) = boot._lookup.args[0].left_out
    # The last unit is a survivor, and the first a failure whose two survivors then say nothing.
    for row, values, removals in (
        (-1, A, [2, 0, 0, 1, 0, 3, 0, 1]),
        (0, A[1:], [0, 0, 1, 0, 3, 0, 2]),
    ):
        expected = ss.fit_distribution("weibull", ss.Sample.progressive(values, removals), "lse")
        assert left_out.theta[row] == close(list(expected.params.values()))


def test_failed_refits_are_counted():
    fit = ss.fit(SHARED_SHAPE, stress=[1, 2, 4], strength=DATA["strength"])
    with pytest.warns(ss.ResamplingWarning, match="of 2000 bootstrap refits failed"):
        boot = fit.bootstrap(resample="nonparametric")
    assert stats.binomtest(boot.failed, 2000, 1 / 9).pvalue > 0.01
    assert boot.replicates.size + boot.failed == 2000
    assert boot.interval().failed == boot.failed


def test_too_few_replicates_for_the_level(carbon_fit):
    with pytest.warns(ss.ResamplingWarning, match="most extreme"):
        carbon_fit.bootstrap(50).interval(level=0.999)


def test_empirical():
    found = ss.empirical(**CARBON)
    assert found.reliability == close(reference("ten-methods")["empirical"])
    pairs = np.sign(CARBON["strength"] - CARBON["stress"][:, None]) / 2 + 0.5
    assert found.se == close(np.hypot(stats.sem(pairs.mean(0)), stats.sem(pairs.mean(1))))
    for kind in ("npboot-bca", "npboot-t"):
        assert ends(found.interval(kind)) == pytest.approx(ends(found.interval()), abs=0.015)


def test_a_degenerate_bootstrap_is_named():
    found = ss.empirical(stress=[1, 2, 3], strength=[10, 11, 12])
    with pytest.warns(ss.FitWarning, match="degenerate"):
        assert ends(found.interval(side="lower")) == close([0.05 ** (1 / 3), 1])
    with (
        pytest.warns(ss.FitWarning, match="degenerate"),
        pytest.raises(ss.DataError, match="degenerate"),
    ):
        found.interval("npboot-percentile")


@pytest.mark.parametrize("survivors", [0, 0.3])
def test_a_large_jackknife_has_few_refits_and_the_exact_acceleration(survivors):
    rng = np.random.default_rng(0)
    x, censored = rng.lognormal(0, 1, 5000), rng.random(5000) < survivors
    fit = ss.fit_distribution("exponential", ss.Sample(x, censored))
    (found,) = (
        Refits(fit.batch, NONPARAMETRIC, 2, (0,))
        .of(*parameter_estimands(fit.parameters))
        .jackknives()
    )
    exact = np.log((np.sum(~censored) - ~censored) / (x.sum() - x))
    influence = exact.mean() - exact
    assert np.unique(found).size < 2000
    assert jackknife_acceleration([found]) == close(
        np.sum(influence**3) / 6 / np.sum(influence**2) ** 1.5, 1e-4
    )


@pytest.mark.parametrize("kind", ["boot", "npboot"])
def test_a_fit_can_be_pickled_with_its_refits(kind):
    fit = ss.fit("exponential", **TIMES)
    fit.interval(f"{kind}-percentile", n_resamples=200)
    copy = pickle.loads(pickle.dumps(fit))
    mine, theirs = (ends(f.interval(f"{kind}-t", n_resamples=200)) for f in (fit, copy))
    assert mine == theirs
