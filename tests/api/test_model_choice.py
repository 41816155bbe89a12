import numpy as np
import pytest
from scipy import stats
from support import (
    FIBRES,
    LINDLEY_MODEL,
    SHARED_SHAPE,
    WIND_MODEL,
    WINDS,
    A,
    close,
    reference,
    weibull_pair,
)

import ssjax as ss
from ssjax.inference import goodness
from ssjax.intervals import resampling


def test_likelihood_ratio():
    result = ss.likelihood_ratio_test(
        ss.fit(LINDLEY_MODEL, **FIBRES), ss.fit("weighted-lindley", **FIBRES)
    )
    expected = reference("weighted-lindley")["lr"]
    assert (result.statistic, result.pvalue, result.df) == close(
        (expected["statistic"], expected["p"], 1)
    )


def test_models_that_are_not_nested_are_refused():
    data = weibull_pair(0)
    full, shared = ss.fit("weibull", **data), ss.fit(SHARED_SHAPE, **data)
    for restricted, other, message in [
        (full, shared, "comes first"),
        (ss.fit(SHARED_SHAPE, **weibull_pair(1)), full, "different data"),
        (ss.fit(ss.Model("normal", "normal", shared=["sigma"]), **data), full, "no special case"),
        (
            ss.fit(
                ss.Model("weibull", "weibull", fixed={"stress.shape": 2, "strength.shape": 3}),
                **data,
            ),
            shared,
            "fixes or shares",
        ),
    ]:
        with pytest.raises(ss.ModelError, match=message):
            ss.likelihood_ratio_test(restricted, other)


def test_lilliefors_p_values():
    table = (
        ss.fit(WIND_MODEL, **WINDS)
        .goodness_of_fit(n_resamples=20_000)
        .set_index(["sample", "test"])
    )
    for side in ("stress", "strength"):
        row, expected = table.loc[side, "ks"], reference("peng-yan")[side]
        assert (row.statistic, row.plain_pvalue) == close(
            (expected["ks"], expected["plain_ks_p_exact"])
        )
        assert row.pvalue == pytest.approx(expected["lilliefors_p_mc500k"], abs=0.012)


def test_the_papers_plain_p_values():
    fit = ss.fit(LINDLEY_MODEL, **FIBRES)
    table = fit.goodness_of_fit(n_resamples=200).set_index(["sample", "test"])
    for side in ("stress", "strength"):
        rows, expected = table.loc[side], reference("weighted-lindley")[f"gof_{side}"]
        assert (rows.statistic["ks"], rows.statistic["ad"]) == close(
            (expected["ks"], expected["ad"])
        )
        assert rows.plain_asymptotic_pvalue["ks"] == close(expected["ks_p_asymptotic"])
        assert rows.plain_asymptotic_pvalue["ad"] == close(expected["ad_p_asymptotic_approx"], 1e-4)
        peer = stats.cramervonmises(
            FIBRES[side], lambda x, side=side: np.asarray(getattr(fit, side).cdf(x))
        )
        assert rows.statistic["cvm"] == close(peer.statistic)
        assert rows.plain_pvalue["cvm"] == pytest.approx(peer.pvalue, abs=0.005)


def test_a_censored_sample_is_turned_into_a_uniform_one():
    scheme = ss.Progressive([2, 0, 0, 1, 0, 3, 0, 2])
    found = ss.fit_distribution("exponential", ss.Sample.progressive(A, scheme.removals)).batch
    data = resampling.parametric(found.problem, found.fits.theta[0], [scheme], 3000, (0,)).make(
        np.arange(3000)
    )
    values = goodness.statistics(
        found.problem.layout, data, np.tile(found.fits.theta, (3000, 1)), [scheme]
    )
    assert stats.kstest(values[:, 0, 0], stats.kstwo(8).cdf).pvalue > 0.01


def test_goodness_of_fit_under_type_one_censoring():
    fit = ss.fit_distribution("exponential", ss.Sample(np.minimum(A, 3000), censored=A > 3000))
    d = stats.expon(scale=1 / fit.params["rate"])
    expected = stats.kstest(d.cdf(A[:-1]) / d.cdf(3000), "uniform").statistic
    assert fit.goodness_of_fit(n_resamples=200).statistic[0] == close(expected)


def test_total_time_on_test():
    fraction, scaled = ss.total_time_on_test([4, 1, 2])
    assert fraction == close([1 / 3, 2 / 3, 1])
    assert scaled == close([3 / 7, 5 / 7, 1])


def test_compare_ranks_each_side_and_lists_failures():
    data = weibull_pair(0, shapes=(8, 8), ratio=1.2)
    table = ss.compare(["exponential", "kumaraswamy", "weibull"], **data, interval="logit")
    for side, x in data.items():
        rows = table[table.side == side]
        assert list(rows.family) == ["weibull", "exponential", "kumaraswamy"]
        assert rows.aic.iloc[1] == close(2 - 2 * stats.expon.logpdf(x, scale=x.mean()).sum())
        assert "outside the support" in rows.reason.iloc[2]
    best = ss.fit("weibull", **data)
    assert (table.reliability[0], table.low[0]) == close(
        (best.reliability, best.interval("logit", side="lower").low)
    )
    assert table.reliability[1] == close(
        ss.fit(ss.Model("exponential", "weibull"), **data).reliability
    )


def test_nesting_across_families():
    data = weibull_pair(0)
    exponential = ss.fit("exponential", **data)
    assert ss.likelihood_ratio_test(exponential, ss.fit(SHARED_SHAPE, **data)).df == 1
    with pytest.raises(ss.ModelError, match="fixes or shares"):
        ss.likelihood_ratio_test(
            exponential, ss.fit(ss.Model("weibull", "weibull", fixed={"stress.shape": 2}), **data)
        )


def test_compare_ranks_a_heavily_censored_sample_with_ties():
    failures, survivors = [3, 3, 3, 8, 8], [8] * 40
    strength = ss.Sample(failures + survivors, censored=[False] * 5 + [True] * 40)
    table = ss.compare(
        ["weibull", "kumaraswamy"], stress=[1, 2, 3, 2.5], strength=strength, interval="logit"
    )
    rows = table[table.side == "strength"]
    best = stats.weibull_min(
        *stats.weibull_min.fit(stats.CensoredData(failures, right=survivors), floc=0)
    )
    assert rows.loglik.iloc[0] == close(best.logpdf(failures).sum() + best.logsf(survivors).sum())
    assert "outside the support" in rows.reason.iloc[1]
