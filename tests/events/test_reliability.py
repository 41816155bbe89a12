import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, special, stats
from support import close, reference

import ssjax as ss


def distribution(family, **params):
    return ss.family(family)(**params)


@pytest.mark.parametrize("case", reference("tails").values())
def test_tails(case):
    pair = {side: distribution(**case[side]) for side in ("stress", "strength")}
    assert ss.failure_probability(**pair) == close(case["failure_probability"], 1e-8)


def test_weibulls_of_any_shape_and_units_match_the_closed_form():
    rng = np.random.default_rng(0)
    shape, scale = np.exp(rng.uniform(np.log([0.2, 1e-9]), np.log([60, 1e9]), (500, 2))).T
    logit = rng.uniform(-30, 60, 500)
    pair = {
        "stress": ss.Weibull(shape, scale),
        "strength": ss.Weibull(shape, scale * np.exp(logit / shape)),
    }
    assert np.asarray(ss.failure_probability(**pair)) == close(special.expit(-logit), 1e-8)
    assert np.asarray(ss.reliability(**pair)) == close(special.expit(logit), 1e-8)


def test_gammas_match_the_incomplete_beta_function():
    a, b, ratio = np.exp(
        np.random.default_rng(1).uniform(np.log([0.2, 0.2, 0.01]), np.log([60, 60, 100]), (300, 3))
    ).T
    found = ss.failure_probability(stress=ss.Gamma(a, 1e-7), strength=ss.Gamma(b, 1e-7 * ratio))
    assert np.asarray(found) == close(special.betainc(b, a, ratio / (1 + ratio)), 1e-8)


@pytest.mark.parametrize(
    ("stress", "strength", "expected"),
    [
        (ss.LogNormal(4, 2.2), ss.Weibull(4, 120), 0.38596565),
        (ss.Normal(50, 5), ss.Normal(120, 5), 2.0919128e-23),
        (ss.Weibull(0.5, 1), ss.Weibull(0.5, 10), 0.24025307),
        (ss.Exponential(2), ss.Gamma(4, 1), 1 / 81),
        (ss.Exponential(2), ss.Exponential(1e-20), 5e-21),
        # One side far narrower than the other is nearly a constant.
        (ss.Weibull(2, 1), ss.LogNormal(math.log(3), 1e-7), math.exp(-9)),
        (ss.LogNormal(math.log(3), 1e-6), ss.Weibull(2, 10), -math.expm1(-0.09)),
        # The difference of two Gumbels of one scale is logistic.
        (ss.Gumbel(1e-6, 1e-9), ss.Gumbel(1.04e-6, 1e-9), special.expit(-40)),
        (ss.Weibull(60, 1), ss.Weibull(60, 1e9), 0.0),
        (ss.Kumaraswamy(2, 3), ss.Weibull3(2, 1, 5), 0.0),
    ],
)
def test_known_values(stress, strength, expected):
    assert ss.failure_probability(stress=stress, strength=strength) == close(expected, 3e-8)


def test_supports_that_differ():
    found = ss.failure_probability(stress=ss.Normal(2, 6), strength=ss.Weibull(8, 60))
    expected = integrate.quad(
        lambda x: stats.norm.pdf(x, 2, 6) * stats.weibull_min.cdf(x, 8, scale=60),
        0,
        120,
        epsabs=0,
        epsrel=1e-11,
    )
    assert found == close(expected[0], 1e-8)


def test_the_fifteen_peng_yan_values():
    table = reference("peng-yan")["table3_true_R"]
    del table["order"]
    params = np.array([key.strip("()").split(",") for key in table], float).T
    found = ss.reliability(
        stress=ss.PengYanWeibull(*params[:3]), strength=ss.PengYanWeibull(*params[3:])
    )
    assert np.asarray(found) == close([row["R"] for row in table.values()], 1e-9)


def test_under_jit_vmap_and_grad():
    def failure(scale):
        return ss.failure_probability(stress=ss.Weibull(3.0, 1.0), strength=ss.Weibull(3.0, scale))

    scales = np.array([0.5, 2.0, 1e6])
    values, slopes = jax.jit(jax.vmap(jax.value_and_grad(failure)))(scales)
    assert np.asarray(values) == close(1 / (1 + scales**3), 1e-8)
    assert np.asarray(slopes) == close(-3 * scales**2 / (1 + scales**3) ** 2, 1e-8)
    assert jax.jit(lambda x: x * failure(2.0))(jnp.ones(())) == close(1 / 9)


def test_an_integral_that_cannot_converge_says_so():
    # Half of the mass of each lies beyond the range of float64.
    pair = {"stress": ss.Weibull(1e-4, 1.0), "strength": ss.Weibull(2e-4, 1.0)}
    with pytest.raises(ss.ConvergenceError, match="integral for R"):
        ss.reliability(**pair)


@pytest.mark.parametrize("system", [ss.Series(3), ss.Parallel(4), ss.KOutOfN(2, 5)])
def test_systems(system):
    def integrand(x):
        return stats.weibull_min.pdf(x, 2) * stats.binom.sf(
            system.n - system.k, system.n, stats.weibull_min.cdf(x, 5, scale=6)
        )

    expected = integrate.quad(integrand, 0, 12, epsabs=0, epsrel=1e-11)[0]
    assert ss.failure_probability(
        stress=ss.Weibull(2, 1), strength=ss.Weibull(5, 6), system=system
    ) == close(expected, 1e-8)
    # Exponential components fall one by one, each time in a race with the stress.
    expected = math.prod(j * 1e-5 / (j * 1e-5 + 1) for j in range(system.k, system.n + 1))
    assert ss.failure_probability(
        stress=ss.Exponential(1), strength=ss.Exponential(1e-5), system=system
    ) == close(expected, 1e-10)


def test_bad_arguments():
    with pytest.raises(ss.ModelError, match="1 <= k <= n"):
        ss.KOutOfN(4, 3)
    with pytest.raises(ss.ModelError, match=r"use ss\.fit"):
        ss.reliability(stress=[1, 2], strength=ss.Weibull(1, 1))


@pytest.mark.parametrize(("shape", "loc"), [(0.7, 60), (0.7, 100), (1, 140), (2, 190)])
def test_a_threshold_inside_the_stresses(shape, loc):
    def integrand(gap):
        return stats.norm.pdf(loc + gap, 100, 10) * stats.weibull_min.cdf(gap, shape, scale=20)

    expected = integrate.quad(integrand, 0, 150, epsabs=0, epsrel=1e-11)[0]
    assert ss.failure_probability(
        stress=ss.Normal(100, 10), strength=ss.Weibull3(shape, 20, loc)
    ) == close(expected, 1e-8)


@pytest.mark.parametrize("gap", [0.5, 0.0, -0.5])
def test_two_thresholds(gap):
    def integrand(hazard):
        return np.exp(-hazard) * stats.weibull_min.cdf(hazard**1.25 - gap, 0.6, scale=3)

    expected = integrate.quad(integrand, max(gap, 0) ** 0.8, 60, epsabs=0, epsrel=1e-11)[0]
    assert ss.failure_probability(
        stress=ss.Weibull3(0.8, 1, 1000), strength=ss.Weibull3(0.6, 3, 1000 + gap)
    ) == close(expected, 1e-8)


@pytest.mark.parametrize(
    "f",
    [
        lambda v: ss.reliability(stress=ss.Normal(0, v), strength=ss.Normal(-1, 1)),
        lambda v: ss.failure_probability(stress=ss.Exponential(1), strength=ss.Normal(3, v)),
        lambda v: ss.Normal(0, v).cdf(1.0),
        lambda v: ss.Normal(0, v).sample(0),
    ],
)
def test_a_traced_parameter_outside_its_domain_gives_nan(f):
    for found in jax.vmap(jax.value_and_grad(f))(np.array([1.0, -1.0, 0.0, np.inf, np.nan])):
        assert np.isnan(found).tolist() == [False, True, True, True, True]


def test_a_distribution_that_jax_rebuilt_with_an_invalid_value_is_refused():
    stepped = jax.tree.map(lambda v: v - 2, ss.Normal(0, 1))
    with pytest.raises(ss.ModelError, match="sigma of Normal must be positive"):
        ss.reliability(stress=stepped, strength=ss.Normal(3, 1))
