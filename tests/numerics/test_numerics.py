"""The arithmetic of the inner loops, against NumPy and mpmath."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from support import close

from ssjax.engine import vector
from ssjax.numerics import gamma, linalg, quadrature, special


def derivatives(f, *at):
    """The value and three derivatives in the first argument, as rows."""
    orders = [f]
    for _ in range(3):
        orders.append(jax.jacfwd(orders[-1]))
    return np.array(jax.jit(jax.vmap(lambda *x: [g(*x) for g in orders]))(*at))


@pytest.mark.parametrize("name", ["log", "log1p"])
def test_the_logs_for_inner_loops(name):
    rng = np.random.default_rng(0)
    small = np.geomspace(1e-300, 1, 2000)
    edges = [0, 1, -1, -2, np.inf, -np.inf, np.nan, 1.7e308, 2.3e-308]
    x = np.concatenate([np.exp(rng.uniform(-700, 700, 4000)), small, -small, 1 + small, edges])
    x = np.append(x, rng.uniform(-1, 3, 4000))
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(jax.jit(getattr(special, name))(x), getattr(np, name)(x), 5e-16)


def test_log1mexp_keeps_its_digits_everywhere():
    x = -np.concatenate([np.geomspace(1e-300, 700, 600), np.linspace(0.01, 3, 300)])
    with mp.workdps(350):
        expected = [float(mp.log(1 - mp.exp(v))) for v in x]
    assert np.asarray(jax.jit(special.log1mexp)(x)) == close(expected, 1e-15)
    ends = jax.jit(special.log1mexp)(np.array([0, -np.inf, np.nan, 1] * 2))
    np.testing.assert_array_equal(ends[:4], [-np.inf, 0, np.nan, np.nan])


@pytest.mark.parametrize(
    ("name", "exact", "points"),
    [
        ("log1mexp", lambda x: mp.log(-mp.expm1(x)), [-300, -30, -2, -0.51, -0.49, -1e-3, -1e-20]),
        ("log_inv_cloglog", lambda z: mp.log(-mp.expm1(-mp.exp(z))), [-5, -0.7, -0.69, 0, 2, 5]),
    ],
)
def test_the_derivative_rules_to_third_order(name, exact, points):
    found = derivatives(getattr(special, name), np.array(points, float))
    with mp.workdps(200):
        for order, row in enumerate(found):
            assert row == close([float(mp.diff(exact, x, order)) for x in points], 1e-10)


def test_the_log_cdf_from_the_hazard_at_its_extremes():
    found = derivatives(special.log_inv_cloglog, np.array([-1e4, -800, -36.9, 7.1, 100]))
    expected = [[-1e4, -800, -36.9, 0, 0], [1, 1, 1, 0, 0], [0] * 5, [0] * 5]
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-14)


def test_the_gamma_kernel_and_its_derivatives_near_the_mode():
    a = np.repeat([1e-3, 0.7, 11.9, 12.1, 400, 1e8], 5)
    x = a * np.tile([1e-6, 0.989, 0.9995, 1.009, 3], 6)
    found = derivatives(gamma.log_gamma_kernel, a, x)
    with mp.workdps(60):
        for order, row in enumerate(found):
            expected = [
                float(mp.diff(lambda s, t=t: s * mp.log(t) - t - mp.loggamma(s), shape, order))
                for shape, t in zip(a, x, strict=True)
            ]
            assert row == close(expected, 1e-9)


def test_the_largest_by_bits():
    rng = np.random.default_rng(0)
    x = rng.choice([-1, 1], (300, 5), p=[0.8, 0.2]) * np.exp(rng.uniform(-700, 700, (300, 5)))
    x[0], x[1, 2], x[2, 0], x[3, 1] = -np.inf, np.inf, -np.inf, 0.0
    assert np.array_equal(jax.jit(jax.vmap(vector.largest))(x), x.max(axis=1))


def test_the_kronrod_rule_and_its_gauss_rule_are_exact_to_their_degrees():
    nodes, weights, differences = quadrature.gauss_kronrod(quadrature.NODES)
    gauss_points = quadrature.NODES // 2 - 1
    legendre = np.polynomial.legendre.legvander(2 * nodes - 1, 3 * gauss_points + 1)
    np.testing.assert_allclose(weights @ legendre, np.eye(legendre.shape[1])[0], atol=1e-14)
    assert np.argmax(np.abs(differences @ legendre) > 1e-13) == 2 * gauss_points


@pytest.mark.parametrize("size", [1, 2, 3, 5])
def test_a_descent_step_is_newtons_or_else_goes_downhill_within_reach(size):
    rng = np.random.default_rng(size)
    units = np.exp(rng.uniform(-20, 20, (400, size)))
    roots, gradient = rng.normal(size=(400, size, size)), rng.normal(size=(400, size))
    hessian = roots @ roots.mT + rng.choice([0.1, -1.0], (400, 1, 1)) * np.eye(size)
    reach = rng.choice([1e9, 0.5], (400, 1)) * np.ones(size)
    step, definite = jax.jit(jax.vmap(linalg.descent_step))(
        gradient / units, hessian / units[:, None] / units[..., None], jnp.asarray(reach * units)
    )
    step, positive = np.asarray(step) / units, np.linalg.eigvalsh(hessian)[:, 0] > 0
    plain = positive & (reach[:, 0] > 1)
    assert np.array_equal(definite[plain], positive[plain])
    assert not np.any(definite & ~positive & (reach[:, 0] > 1))
    assert step[plain] == close(-np.linalg.solve(hessian, gradient[..., None])[plain, :, 0], 1e-8)
    assert (np.sum(step * gradient, axis=1) < 0).all()
    assert (np.abs(step) <= reach * (1 + 1e-12)).all()
