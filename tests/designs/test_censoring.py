import jax
import numpy as np
import pytest
from scipy import optimize, stats
from support import CARBON, FRECHET_MODELS, PROGRESSIVE, SHARED_SHAPE, A, close, reference

import ssjax as ss
from ssjax.families.quantile_table import quantile_table
from ssjax.numerics.streams import stream

FRECHET = reference("weibull-frechet")
REMOVALS = np.array([2, 0, 0, 1, 0, 3, 0, 2])
AT_RISK = np.cumsum(REMOVALS[::-1] + 1)[::-1]


def test_few_large_censored():
    sample = ss.Sample([21000, 18500, 9400, 12800, 15100, 22000], censored=[False] * 5 + [True])
    assert sample.scheme == ss.TypeI(6, 22000)
    assert ss.fit_distribution("weibull", sample).params == close(
        {"shape": 3.623661, "scale": 18785.12}
    )


def test_censored_gamma():
    sample = ss.Sample(
        [2, 3.5, 4, 6, 7.5, 8], censored=[0, 0, 0, 0, 0, 1], counts=[1, 1, 1, 1, 1, 3]
    )
    fit = ss.fit_distribution("gamma", sample)
    assert fit.params == close({"shape": 2.83508, "rate": 1 / 2.59085}, 3e-6)
    assert fit.param_se["shape"] == close(1.7216, 5e-5)


@pytest.mark.parametrize("low", [-np.inf, 0])
def test_below_a_limit(low):
    sample = ss.Sample.intervals([low, 4, 7, 9, 15], [1, 4, 7, 9, 15])
    assert ss.fit_distribution("weibull", sample).params == close(
        {"shape": 1.23081, "scale": 7.52405}, 5e-6
    )


def test_every_kind_of_censoring_with_counts():
    low, high, counts = np.array(
        [(-np.inf, 1, 2), (1, 2, 5), (2, 4, 9), (3, 3, 1), (4, 6, 4), (5, np.inf, 3)]
    ).T

    def objective(u):
        d = stats.weibull_min(np.exp(u[0]), scale=np.exp(u[1]))
        return -counts @ np.log(np.where(low == high, d.pdf(3), d.cdf(high) - d.cdf(low)))

    best = optimize.minimize(
        objective, [0, 1], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13}
    )
    fit = ss.fit_distribution("weibull", ss.Sample.intervals(low, high, counts))
    assert list(fit.params.values()) == close(np.exp(best.x))
    assert fit.loglik == close(-best.fun, 1e-10)
    with pytest.raises(ss.ModelError, match=r"irregular.*nonparametric"):
        fit.bootstrap()
    spread = np.log(fit.bootstrap(resample="nonparametric").param_replicates["scale"]).std()
    assert spread == close(fit.param_se["scale"] / fit.params["scale"], 0.15)


@pytest.mark.parametrize("method", ["mle", "mps"])
def test_counts_equal_repeats_and_no_removals_equal_a_complete_sample(method):
    counts = [1, 3, 1, 0, 2, 1, 1, 2]
    samples = (
        np.repeat(A, counts),
        ss.Sample(A, counts=counts),
        ss.Sample.progressive(np.repeat(A, counts), [0] * 11),
    )
    plain, *others = (ss.fit_distribution("weibull", s, method).params for s in samples)
    assert others == [plain, plain]


@pytest.mark.parametrize("case", FRECHET_MODELS)
def test_progressive_weibull_frechet(case):
    fit, expected = ss.fit(FRECHET_MODELS[case], **PROGRESSIVE), FRECHET[case]
    scales = {"nu_known_2": [], "nu_common": ["scale"]}.get(
        case, ["stress.scale", "strength.scale"]
    )
    names = ["stress.shape", "strength.shape", *scales]
    order = [list(fit.params).index(name) for name in names]
    assert [fit.params[name] for name in names] == close(expected["mle"])
    assert (fit.reliability, fit.loglik, fit.se) == close(
        (expected["R"], expected["loglik"], expected["se"])
    )
    assert np.linalg.inv(fit.cov)[np.ix_(order, order)] == pytest.approx(
        np.array(expected["observed_information"]), rel=1e-6, abs=1e-9
    )


@pytest.mark.parametrize("case", FRECHET_MODELS)
def test_weibull_frechet_amle(case):
    fit, expected = (
        ss.fit(FRECHET_MODELS[case], **PROGRESSIVE, method="amle"),
        FRECHET["amle"][case],
    )
    names = ["delta_stress", "nu_stress", "eta_strength", "nu_strength", "R"]
    assert [*fit.stress.values, *fit.strength.values, fit.reliability] == close(
        [expected[n] for n in names]
    )


def test_weibull_amle():
    expected = FRECHET["amle"]["weibull_carbon_minus_0p75_stress20mm_strength10mm"]
    assert ss.fit("weibull", **CARBON, method="amle").reliability == close(
        expected["R_separate_shapes"]
    )
    assert ss.fit(SHARED_SHAPE, **CARBON, method="amle").reliability == close(
        expected["common_shape"]["R"]
    )
    with pytest.raises(ss.ModelError, match="weibull and weibull-frechet"):
        ss.fit("gamma", **CARBON, method="amle")


@pytest.mark.parametrize("method", ["lse", "wlse", "pce", "mps"])
def test_progressive_methods(method):
    q = np.cumprod(AT_RISK / (AT_RISK + 1))
    variance = np.cumprod(AT_RISK / (AT_RISK + 2)) - q**2

    def objective(u):
        d = stats.weibull_min(np.exp(u[0]), scale=np.exp(u[1]))
        return {
            "lse": lambda: np.sum((d.sf(A) - q) ** 2),
            "wlse": lambda: np.sum((d.sf(A) - q) ** 2 / variance),
            "pce": lambda: np.sum((A - d.isf(q)) ** 2),
            "mps": lambda: -(np.log(np.diff([0, *d.cdf(A), 1])).sum() + REMOVALS @ d.logsf(A)) / 9,
        }[method]()

    best = optimize.minimize(objective, [0.3, 7.5], method="Nelder-Mead", options={"xatol": 1e-9})
    fit = ss.fit_distribution("weibull", ss.Sample.progressive(A, REMOVALS), method)
    assert list(fit.params.values()) == close(np.exp(best.x))
    assert fit.objective == close(best.fun, 1e-9)


def test_a_method_without_meaning_names_those_with_one():
    with pytest.raises(ss.ModelError, match="mle, lse, wlse, pce, mps, amle"):
        ss.fit_distribution("weibull", ss.Sample.progressive(A, REMOVALS), "ad")
    with pytest.raises(ss.ModelError, match=r"are: mle\.$"):
        ss.fit_distribution("weibull", ss.Sample(A, censored=A == 720), "lse")


def test_progressive_order_statistics_have_their_known_means():
    drawn = ss.Progressive(REMOVALS).simulate(ss.Exponential(0.5), stream(0), np.arange(100_000), 8)
    error = np.sqrt(np.cumsum(4 / AT_RISK**2) / 100_000)
    assert np.all(np.abs(drawn.x.mean(axis=0) - np.cumsum(2 / AT_RISK)) < 4 * error)


def test_the_quantile_table_is_accurate():
    hazard = np.geomspace(1e-12, 30, 999)
    table = quantile_table(ss.Gamma(3.0, 1.0))
    expected = np.where(
        hazard < 1, stats.gamma.ppf(-np.expm1(-hazard), 3), stats.gamma.isf(np.exp(-hazard), 3)
    )
    assert np.asarray(jax.jit(type(table).at)(table, hazard)) == close(expected, 1e-7)


def test_samplers_keep_their_schemes():
    d = ss.Exponential(1.0)
    for scheme in (ss.Progressive(REMOVALS), ss.TypeI(400, 1.0)):
        assert scheme.sample(d, 0).scheme == scheme
    assert ss.TypeII(10, 6).sample(d, 0).scheme.removals == (0, 0, 0, 0, 0, 4)
    assert (
        stats.binomtest(ss.TypeI(400, 1.0).sample(d, 0).failures().size, 400, 1 - np.exp(-1)).pvalue
        > 0.01
    )


def test_the_bootstrap_redraws_under_the_samples_scheme():
    fit = ss.fit_distribution("exponential", ss.Sample.progressive(A, REMOVALS))
    ratio = fit.params["rate"] / fit.bootstrap(5000).param_replicates["rate"]
    assert stats.kstest(ratio, stats.gamma(8, scale=1 / 8).cdf).pvalue > 0.01


def test_type_one_refits_with_no_failure_are_counted():
    fit = ss.fit_distribution("exponential", ss.Sample([1, 3, 5], [0, 0, 1], [1, 1, 8]))
    with pytest.warns(ss.ResamplingWarning, match="too few distinct failures"):
        boot = fit.bootstrap(4000)
    assert stats.binomtest(boot.failed, 4000, np.exp(-50 * 2 / 44)).pvalue > 0.01
    assert boot.param_replicates["rate"].size == 4000 - boot.failed
