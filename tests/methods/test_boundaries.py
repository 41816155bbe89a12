import numpy as np
import pytest
from scipy import optimize, stats
from support import WINDS, close, reference, slow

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


def _spacing_distance(cdf):
    return np.abs(np.diff(cdf, prepend=0, append=1) - 1 / (cdf.size + 1)).sum()


@pytest.mark.parametrize("method", ["msade", slow("msalde")])
def test_a_limit_at_infinity_of_a_sum_of_absolute_values(method):
    # An exponential with mean 2 makes these spacings all equal, and no Lomax does.
    x = stats.expon.ppf(np.arange(1, 21) / 21, scale=2)
    with pytest.warns(ss.BoundaryWarning, match="infinity"):
        fit = ss.fit_distribution("lomax", x, method)
    assert fit.boundary == {"shape": "infinity", "scale": "infinity"}
    assert fit.params["scale"] / fit.params["shape"] == close(2, 1e-5)


def test_msade_comes_back_from_a_spacings_estimate_at_infinity():
    x = np.array([67, 116, 160, 373, 436, 942, 979, 1101, 1415, 2040, 2140, 2691, 3059, 3140])
    x = np.append(x, [3146, 3284, 3712, 4982, 5447, 5467]) / 1000
    with pytest.warns(ss.BoundaryWarning):
        ss.fit_distribution("lomax", x, "mps")
    best = optimize.differential_evolution(
        lambda u: _spacing_distance(1 - (1 + x / np.exp(u.sum())) ** -np.exp(u[0])),
        [(-2, 8), (-2, 2)],
        tol=1e-9,
        seed=0,
    )
    fit = ss.fit_distribution("lomax", x, "msade")
    assert not fit.boundary
    assert fit.objective == close(best.fun)


def test_students_t_passes_over_its_spikes_to_the_normal():
    x = [-69.3127, -57.1183, -55.3068, -53.1532, -53.0394, -51.4479, -42.3994, -39.0367, -31.3675]
    with pytest.warns(ss.BoundaryWarning, match="df tends to infinity"):
        fit = ss.fit_distribution("student-t", x)
    assert (fit.params["loc"], fit.params["scale"]) == close((np.mean(x), np.std(x)))


def test_a_model_that_cannot_reach_the_data():
    model = ss.Model("weibull-frechet", "weibull-frechet", shared=["scale"])
    with pytest.warns(ss.FitWarning, match="far from the empirical estimate, 1"):
        ss.fit(model, stress=np.linspace(1, 2, 10), strength=np.linspace(5, 7, 10))
