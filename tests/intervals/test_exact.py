import numpy as np
import pytest
from scipy import stats
from support import PARETO, TIMES, WIND_MODEL, WINDS, A, close, ends, pareto_model, reference

import ssjax as ss


def test_one_sided_bound_and_test():
    fit = ss.fit("exponential", **TIMES)
    assert fit.reliability == close(10 / 11)
    assert fit.interval(side="lower").low == close(0.7705207)
    result = fit.test(0.8)
    assert (result.statistic, result.pvalue) == close((2.5, stats.f.sf(2.5, 10, 10)))
    assert fit.test(0.8, "less").pvalue == close(1 - result.pvalue)
    assert fit.test(0.8, "two-sided").pvalue == close(2 * result.pvalue)


def test_parallel_pareto():
    fit, expected = (
        ss.fit(pareto_model(fixed={"lam": 1}), **PARETO),
        reference("parallel-pareto")["lambda_known_1"],
    )
    assert (fit.reliability, fit.se, fit.loglik) == close(
        [expected[n] for n in ("R", "se", "loglik")]
    )
    assert ends(fit.interval()) == close(expected["exact_95"])
    assert fit.test(expected["exact_95"][0]).pvalue == close(0.025)


def test_unequal_sizes_under_progressive_censoring():
    removals, y = np.array([2, 0, 0, 1, 0, 3, 0, 2]), np.array([2e3, 5e3, 6e3])
    model = ss.Model("weibull", "weibull", fixed={"shape": 2})
    fit = ss.fit(model, stress=ss.Sample.progressive(A, removals), strength=y)
    odds = np.mean(y**2) / np.mean((1 + removals) * A**2) * stats.f.ppf([0.025, 0.975], 16, 6)
    assert ends(fit.interval()) == close(odds / (1 + odds))


def test_no_exact_interval_where_censoring_breaks_the_pivot():
    data = PARETO | {"stress": ss.Sample.progressive([1, 2, 3], [1, 0, 2])}
    with pytest.raises(ss.ModelError, match="under this censoring"):
        ss.umvue(pareto_model(fixed={"lam": 1}), **data)


def test_umvue_with_unequal_shapes():
    found, expected = ss.umvue(WIND_MODEL, **WINDS), reference("peng-yan")["umvue"]
    assert (found.reliability, found.se) == close((expected["R"], expected["se"]))


def with_total(total, n):
    x = -np.log(np.arange(1, n + 1) / (n + 1))
    return total * x / x.sum()


@pytest.mark.parametrize(("key", "expected"), reference("peng-yan")["corollary_3_2"].items())
def test_umvue_with_equal_shapes(key, expected):
    a, b, n, m = map(float, key.strip("()").split(","))
    found = ss.umvue("exponential", stress=with_total(a, n), strength=with_total(b, m))
    assert (found.reliability, found.reliability**2 - found.variance) == close(
        expected["quadrature"], 1e-9
    )


def test_umvue_of_a_large_sample_is_the_mle():
    n = 100_000
    found = ss.umvue("exponential", stress=with_total(1, n), strength=with_total(3, n))
    assert (found.reliability, found.se) == close((0.75, 3 / 16 * (2 / n) ** 0.5), 1e-4)


def test_umvue_of_a_parallel_system_scales_the_total():
    # -log F is exponential, and the best of two has twice the rate; the order is reversed.
    def statistic(x):
        return -np.log1p(-1 / (1 + np.array(x)))

    found = ss.umvue(pareto_model(fixed={"lam": 1}), **PARETO)
    plain = ss.umvue(
        "exponential",
        stress=statistic(np.concatenate(PARETO["strength"])) / 2,
        strength=statistic(PARETO["stress"]),
    )
    assert (found.reliability, found.se) == close((plain.reliability, plain.se))
