"""The ten methods on the carbon fibres, and users' own objectives."""

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import CARBON, SHARED_SHAPE, TEN, A, close, reference, slow, weibull_pair

import ssjax as ss
from ssjax.intervals import resampling
from ssjax.methods import METHODS

EXPECTED = reference("ten-methods")


@pytest.mark.parametrize("method", TEN)
def test_reference_values_in_any_units(method):
    fit, expected = ss.fit(SHARED_SHAPE, **CARBON, method=method), EXPECTED[method]
    assert fit.reliability == close(expected["R"])
    assert fit.objective == close(expected["objective"], 1e-8)
    assert fit.params["shape"] == close(expected["shape"])
    assert fit.stress.scale**-fit.stress.shape == close(expected["rate_stress"], 1e-5)
    for unit in (1e-9, 1e9):
        scaled = ss.fit(SHARED_SHAPE, **{k: unit * v for k, v in CARBON.items()}, method=method)
        assert scaled.reliability == close(expected["R"])
        assert scaled.params["strength.scale"] == close(unit * fit.strength.scale)


@pytest.mark.parametrize(
    ("family", "method"),
    [
        ("normal", "mle"),
        ("normal", "msade"),
        ("lognormal", "mle"),
        ("gamma", "pce"),
        ("peng-yan-weibull", "mle"),
        ("weibull-frechet", "ad"),
    ],
)
def test_other_families_in_any_units(family, method):
    x = ss.datasets.load("wind_bergen")
    medians = [
        ss.fit_distribution(family, unit * x, method).distribution.ppf(np.array([0.25, 0.75]))
        / unit
        for unit in (1, 1e-9, 1e9)
    ]
    assert np.asarray(medians[1]) == close(np.asarray(medians[0]))
    assert np.asarray(medians[2]) == close(np.asarray(medians[0]))


@pytest.mark.parametrize("method", ["mle", slow("ad"), slow("msalde")])
def test_jaxopt_reaches_the_same_optimum(method):
    fit = ss.fit(SHARED_SHAPE, **CARBON, method=method, solver="jaxopt")
    assert fit.objective == close(EXPECTED[method]["objective"], 1e-7)
    assert fit.reliability == close(EXPECTED[method]["R"], 1e-5 if method == "msalde" else 1e-6)


def test_one_sample():
    fit = ss.fit_distribution(ss.Weibull, A)
    assert fit.params == close({"shape": 1.616934, "scale": 1642.212})
    assert fit.aic == close(4 - 2 * float(fit.distribution.logpdf(A).sum()))


def test_a_fixed_parameter():
    fit = ss.fit_distribution("weibull", [2, 4, 9], fixed={"shape": 1})
    assert fit.params == close({"scale": 5, "shape": 1})
    assert fit.param_se == close({"scale": 5 / 3**0.5})


def test_one_side_wholly_known():
    model = ss.Model("exponential", "exponential", fixed={"stress.rate": 0.5})
    assert ss.fit(model, stress=[1, 2], strength=[10, 30]).reliability == close(10 / 11)


def test_ties_under_mps():
    fit = ss.fit_distribution("weibull", [1, 2, 2, 3, 3, 3, 4, 5, 5, 7], "mps")
    assert fit.params == close({"shape": 1.75092, "scale": 4.06656}, 3e-6)
    nearly = ss.fit_distribution("weibull", [1, 2, 2 + 4e-16, 3, 3, 3 + 1e-13, 4, 5, 5, 7], "mps")
    assert nearly.params == close(fit.params)


def test_mps_with_an_outlier_whose_probability_underflows():
    x = np.append(100 + 0.01 * np.random.default_rng(0).standard_normal(4000), [0.0, 1.0])
    d = ss.fit_distribution("normal", x, "mps").distribution
    assert d.logcdf(1.0) < -745
    assert d.sigma == close(x.std(), 1e-2)


def test_a_users_objective():
    def moments(d, x):
        return (d.mu - jnp.mean(x)) ** 2 + (d.sigma - jnp.std(x)) ** 2

    fit = ss.fit_distribution("normal", A, moments)
    assert fit.method == "moments"
    assert fit.params == close({"mu": A.mean(), "sigma": A.std()})


def test_a_users_sum_of_absolute_values():
    def spacings(d, x):
        return jnp.diff(d.cdf(x), prepend=0.0, append=1.0) - 1 / (x.size + 1)

    data = weibull_pair(0)
    own = ss.fit(SHARED_SHAPE, **data, method=ss.Objective(spacings, absolute=True))
    assert own.objective == close(ss.fit(SHARED_SHAPE, **data, method="msade").objective)
    assert own.bootstrap(50).failed == 0


def test_an_objective_that_uses_numpy_is_explained():
    with pytest.raises(ss.ModelError, match=r"jax\.numpy"):
        ss.fit_distribution("normal", A, lambda d, x: np.sum(np.asarray(d.cdf(x))))


def test_an_objective_with_no_minimum_is_an_error():
    with pytest.raises(ss.ConvergenceError, match="failed"):
        ss.fit_distribution("normal", A, lambda d, x: d.mu - jnp.log(d.sigma))


@pytest.mark.parametrize("offset", [1e5, 1e6, 1e8])
def test_a_spread_that_is_tiny_beside_the_mean(offset):
    steps = np.arange(1.0, 11)
    # In the limit the Weibull is a smallest-value Gumbel, and the gamma a normal.
    expected = offset / stats.gumbel_l.fit(steps)[1]
    assert ss.fit_distribution("weibull", offset + steps).params["shape"] == close(expected, 1e-4)
    if offset < 1e7:
        assert ss.fit_distribution("gamma", offset + steps).params["shape"] == close(
            (offset + 5.5) ** 2 / steps.var(), 1e-4
        )


def test_a_users_objective_with_kinks():
    fit = ss.fit_distribution(
        "normal", A, lambda d, x: jnp.abs(d.mu - x[2]) + jnp.abs(d.sigma - 500)
    )
    assert fit.params == close({"mu": 720, "sigma": 500})


def test_like_sides_searched_together_keep_their_own_estimates():
    pair = weibull_pair(4, shapes=(0.6, 9.0), ratio=1e3)
    fit = ss.fit("weibull", **pair)
    for side, x in pair.items():
        shape, _, scale = stats.weibull_min.fit(x, floc=0)
        assert [fit.params[f"{side}.{p}"] for p in ("shape", "scale")] == close(
            [shape, scale], 1e-4
        )


@pytest.mark.optimised
@pytest.mark.slow
def test_refits_by_absolute_distances_seldom_miss_the_lowest_minimum():
    found = ss.fit(SHARED_SHAPE, **weibull_pair(0), method="msade").batch
    theta = found.fits.theta[0]
    data = resampling.parametric(
        found.problem, theta, list(found.designs.values()), 400, (0,)
    ).make(np.arange(400))
    quick, wide = (found.problem.fit(data, theta, thorough=t).objective for t in (False, True))
    assert np.mean(quick <= wide * (1 + 1e-3)) >= 0.99


@pytest.mark.parametrize("name", [n for n, m in METHODS.items() if not m.needs_pairs])
def test_every_registered_method_recovers_an_ideal_sample(name):
    levels = np.arange(1, 70) / 70
    # The smallest value is near a threshold only where the density does not vanish there.
    model, shape = ("weibull3", 1) if METHODS[name].is_near_likelihood else (SHARED_SHAPE, 3)
    x, y = (stats.weibull_min.ppf(levels, shape, scale=scale) for scale in (2, 3))
    expected = 1 / (1 + (2 / 3) ** shape)
    fit = ss.fit(model, stress=x, strength=y, method=name)
    assert (fit.method, fit.reliability) == (name, pytest.approx(expected, abs=0.02))
