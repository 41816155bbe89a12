import numpy as np
import pytest
from scipy import stats
from support import WINDS, close, reference

import ssjax as ss


def test_peng_yan_with_beta_at_zero():
    expected = reference("peng-yan")["six_parameter_mle"]
    with pytest.warns(ss.BoundaryWarning, match=r"stress\.beta tends to 0"):
        fit = ss.fit(ss.PengYanWeibull, **WINDS)
    assert (fit.status, fit.boundary) == ("boundary", {"stress.beta": "0"})
    assert fit.reliability == close(expected["R"])
    assert fit.loglik == close(expected["stress"]["loglik"] + expected["strength"]["loglik"], 1e-9)
    for kind in ("wald", "logit", "rstar"):
        with pytest.raises(ss.ModelError, match="boundary"):
            fit.interval(kind)
    with pytest.warns(ss.BoundaryWarning, match="no standard error"):
        assert np.isnan(fit.se)


def test_peng_yan_with_lam_at_zero_is_the_weibull():
    x = np.append(stats.weibull_min.ppf(np.arange(1, 29) / 29, 3), 0.01)
    with pytest.warns(ss.BoundaryWarning, match="lam tends to 0"):
        fit = ss.fit_distribution(ss.PengYanWeibull, x)
    assert fit.params["beta"] == close(stats.weibull_min.fit(x, floc=0)[0], 1e-4)


def test_a_threshold_at_the_smallest_value():
    x = 5 + stats.weibull_min.ppf(np.arange(1, 13) / 13, 0.6)
    for values in ([40, 55, 70, 85], x):
        with pytest.warns(ss.BoundaryWarning, match="unbounded.*smallest value.*mps"):
            fit = ss.fit_distribution("weibull3", values)
        assert fit.params["loc"] == close(min(values))
        for kind in ("wald", "profile"):
            with pytest.raises(ss.ModelError):
                fit.interval(kind, parameter="shape")
    # With its spacings all equal, this sample is fitted exactly by maximum spacings.
    assert ss.fit_distribution("weibull3", x, "mps").params == close(
        {"shape": 0.6, "scale": 1, "loc": 5}
    )


def test_an_interior_maximum_is_preferred_to_the_spike():
    x = 5 + stats.weibull_min.ppf(np.arange(1, 15) / 15, 3)
    shape, loc, scale = stats.weibull_min.fit(x, 3, loc=5, scale=1)
    assert ss.fit_distribution("weibull3", x).params == close(
        {"shape": shape, "scale": scale, "loc": loc}, 1e-3
    )


def test_a_limit_at_infinity():
    x = np.linspace(1, 3, 12)
    with pytest.warns(ss.BoundaryWarning, match="infinity"):
        fit = ss.fit_distribution("lomax", x)
    assert fit.loglik == close(stats.expon.logpdf(x, scale=2).sum())


def test_a_model_that_cannot_reach_the_data():
    model = ss.Model("weibull-frechet", "weibull-frechet", shared=["scale"])
    with pytest.warns(ss.FitWarning, match="far from the empirical estimate, 1"):
        ss.fit(model, stress=np.linspace(1, 2, 10), strength=np.linspace(5, 7, 10))
