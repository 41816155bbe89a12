"""Whole kinds of hard input, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import optimize, special, stats
from support import TEN, A, close

import ssjax as ss

Z = np.random.default_rng(0).normal(size=12)
DROP = stats.norm.ppf(0.95) ** 2 / 2


def weibull_mle(x, survivors=0):
    """From the profile score; any survivors are at the largest value."""
    t, weights = np.log(x / np.max(x)), np.where(np.equal(x, np.max(x)), 1 + survivors, 1)

    def score(log_shape):
        shape = np.exp(log_shape)
        return 1 / shape + t.mean() - np.average(t, weights=weights * np.exp(shape * t))

    shape = np.exp(optimize.brentq(score, -8, 25, xtol=1e-14))
    return shape, np.max(x) * (np.sum(weights * np.exp(shape * t)) / t.size) ** (1 / shape)


SAMPLES = {
    "two": np.array([1.0, 2]),
    "three": np.array([1, 2, 2.5]),
    "outlier": np.append(10 + Z, 1e7),
    "low outlier": np.append(10 + Z, 1e-9),
    "tiny spread": 1e6 + Z,
    "vast spread": np.exp(25 * Z),
    "rounded": np.array([5.0] * 11 + [4.9, 5.1]),
}


@pytest.mark.parametrize("x", SAMPLES.values(), ids=SAMPLES)
def test_likelihoods_with_known_maxima(x):
    assert ss.fit_distribution("weibull", x).distribution.values == close(weibull_mle(x))
    for family, values in (("normal", x), ("lognormal", np.log(x))):
        mu, sigma = ss.fit_distribution(family, x).distribution.values
        assert mu == pytest.approx(values.mean(), abs=1e-6 * values.std())
        assert sigma == close(values.std())


@pytest.mark.parametrize("survivors", [30, 10**4, 10**7])
def test_heavy_censoring(survivors):
    x = np.array([1.5, 1.7, 1.9])
    fit = ss.fit_distribution("weibull", ss.Sample.progressive(x, [0, 0, survivors]))
    assert fit.distribution.values == close(weibull_mle(x, survivors))


@pytest.mark.parametrize("method", TEN)
def test_a_power_of_the_data_divides_the_shape_and_an_outlier_is_survived(method):
    def shape(x):
        return ss.fit_distribution("weibull", x, method).params["shape"]

    x = np.append(A, 1e9) / 1000
    if method == "pce":
        hazards = -np.log1p(-np.arange(1, 10) / 10)
        best = optimize.minimize_scalar(
            lambda k: np.linalg.lstsq(hazards[:, None] ** (1 / k), x)[1][0],
            bounds=(0.005, 1),
            options={"xatol": 1e-12},
        )
        with pytest.warns(ss.FitWarning, match="dwarfs the others"):
            assert shape(x) == close(best.x, 1e-5)
    else:
        assert [shape(x**power) * power for power in (20, 1e-3)] == close([shape(x)] * 2, 1e-5)


@pytest.mark.parametrize("size", [1, 1e9])
def test_a_lone_location_converges_in_any_units(size):
    x, scores = np.sort(np.exp(Z)), np.exp(stats.norm.ppf(np.arange(1, 13) / 13))
    fit = ss.fit_distribution("lognormal", size * x, "pce", {"sigma": 1})
    assert np.exp(fit.params["mu"]) == close(size * (x @ scores) / (scores @ scores))


@pytest.mark.parametrize("dtype", [np.int16, np.uint64, np.float32])
def test_narrow_types_are_widened(dtype):
    fit = ss.fit_distribution("weibull", A.astype(dtype))
    assert fit.distribution.values == close(weibull_mle(A))


def test_separated_samples_keep_their_failure_probability():
    fit = ss.fit("normal", stress=Z, strength=30 + Z)
    assert fit.failure_probability == close(stats.norm.sf(30 / Z.std() / np.sqrt(2)))
    assert fit.failure_probability < fit.interval(side="lower").failure_high < 1e-20


def largest_failure_probability(fit, loglik, starts):
    """Over the two normals that a 95% profile bound allows, given by means and log SDs."""

    def distance(u):
        return (u[2] - u[0]) / np.hypot(np.exp(u[1]), np.exp(u[3]))

    near = {"type": "ineq", "fun": lambda u: loglik(u) - fit.loglik + DROP}
    with np.errstate(all="ignore"):
        found = [optimize.minimize(distance, u, constraints=near, tol=1e-11) for u in starts]
    return special.ndtr(-min(f.fun for f in found if f.success))


@pytest.mark.parametrize(("spread", "survivors"), [(0.3, 500), (0.4, 500), (0.4, 5000)])
def test_a_bound_follows_the_higher_of_two_ridges(spread, survivors):
    x, y = 0.9 + spread * Z[:10], np.array([1.5, 1.9])

    def loglik(u):
        a, b = stats.norm(u[0], np.exp(u[1])), stats.norm(u[2], np.exp(u[3]))
        return a.logpdf(x).sum() + b.logpdf(y).sum() + survivors * b.logsf(1.9)

    fit = ss.fit("normal", stress=x, strength=ss.Sample.progressive(y, [0, survivors]))
    expected = largest_failure_probability(fit, loglik, [[1, -0.7, 3, -1], [0.9, -1, 9, 1]])
    assert fit.interval("profile", side="lower").failure_high == close(expected, 1e-4)


def test_wide_intervals():
    low, high = np.array([1e-6, 1e-3, 2, 3, 1.5]), np.array([1.4, 1e3, 1e6, np.inf, 1.6])
    best = optimize.minimize(
        lambda u: -np.log(stats.norm.cdf(high, *u) - stats.norm.cdf(low, *u)).sum(),
        [2, 1],
        method="Nelder-Mead",
        tol=1e-10,
    )
    fit = ss.fit_distribution("normal", ss.Sample.intervals(low, high))
    assert fit.distribution.values == close(best.x)


def test_a_shared_location_of_samples_whose_spreads_differ_vastly():
    x, y = 1e-4 * Z, 300 + 1000 * Z
    fit = ss.fit(ss.Model("normal", "normal", ["mu"]), stress=x, strength=y)
    # The narrow sample all but fixes the mean, and so both variances.
    variances = np.array([np.mean((v - x.mean()) ** 2) for v in (x, y)])
    assert fit.params["mu"] == close(np.average([x.mean(), y.mean()], weights=1 / variances))
    assert fit.strength.sigma == close(np.sqrt(variances[1]))


def test_a_plateau_at_the_edge_does_not_hide_the_maximum():
    x = np.array([505, 505.4, 508, 513, 519, 521, 522]) / 1e5
    sample = ss.Sample(np.append(x, x[-1] + 1e-6), [0] * 7 + [1], [1] * 7 + [40])

    def log_sf(t, shape, scale):
        w = -np.log1p(-np.exp(-scale / t))
        return -((w * np.exp(w)) ** shape)

    def loglik(u):
        densities = -np.exp(log_sf(x + 1e-30j, *np.exp(u))).imag / 1e-30
        return np.log(densities).sum() + 40 * log_sf(x[-1] + 1e-6, *np.exp(u))

    with np.errstate(all="ignore"):
        best = optimize.minimize(lambda u: -loglik(u), [3, -5.2], method="Nelder-Mead", tol=1e-10)
    assert ss.fit_distribution("weibull-frechet", sample).loglik == close(-best.fun)


def test_a_percentile_fit_that_rests_on_one_value_warns_and_has_no_negative_sum_of_squares():
    x = np.append(np.geomspace(1e19, 4e36, 29), 1.86e45)
    with pytest.warns(ss.SsjaxWarning) as caught:
        fit = ss.fit_distribution("exponentiated-pareto", x, "pce")
    assert any("dwarfs the others" in str(w.message) for w in caught)
    assert 0 <= fit.objective < 1e-10 * np.var(x)
