"""The incomplete gamma function in log space, differentiable to any order in both arguments.

JAX's `gammainc` underflows in the tails and has no second derivative in its shape. Here each
tail is one finite sum of exponentials, so autodiff goes through it with no loop and no rule.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.numerics.quadrature import gauss_legendre
from ssjax.numerics.special import LOG_SQRT_2PI, at_least, at_most, both_tails

TERMS = 32
_SERIES_BELOW = 3.0  # 3^32 / 32! is 7e-21
_DEPTH = 42.0  # the integrand is cut where it has fallen by this many e-folds
_LOG_SERIES = np.array([-((-1) ** k) / k for k in range(8, 1, -1)])
_STIRLING = np.array([1 / 12, -1 / 360, 1 / 1260, -1 / 1680, 1 / 1188, -691 / 360360])


def _log_peak(a: Array) -> Array:
    """log(a^a e^-a / Gamma(a)), by Stirling's series, in which nothing cancels for large a."""
    small = a < 12
    low = jnp.where(small, a, 1.0)
    b = jnp.where(small, a + 12, a)
    series = jnp.polyval(_STIRLING[::-1], b**-2, unroll=len(_STIRLING)) / b
    peak = 0.5 * jnp.log(b) - LOG_SQRT_2PI - series
    # Gamma(a + 12) = a (a + 1) ... (a + 11) Gamma(a)
    rising = jnp.sum(jnp.log(low[..., None] + np.arange(12.0)), axis=-1)
    shift = low * jnp.log(low) - (low + 12) * jnp.log(low + 12) + 12 + rising
    return peak + jnp.where(small, shift, 0.0)


def log_gamma_kernel(a: Array, x: Array) -> Array:
    """log(x^a e^-x / Gamma(a)), which is x times the gamma density."""
    a = jnp.asarray(a, float)
    ratio, excess = x / a, (x - a) / a
    # log(1 + d) - d cancels near the mode, and a large shape magnifies what is lost.
    near = jnp.abs(excess) < 0.01
    d = jnp.where(near, excess, 0.0)
    series = d**2 * jnp.polyval(_LOG_SERIES, d, unroll=len(_LOG_SERIES))
    return _log_peak(a) + a * jnp.where(near, series, jnp.log(ratio) - excess)


def _extent(a: Array, x: Array, sign: Array) -> Array:
    """The s at which sign a s - x expm1(sign s) has fallen to -_DEPTH, from above."""
    gap = sign * (x - a)
    gaussian = 2 * _DEPTH / (gap + jnp.sqrt(gap**2 + 2 * _DEPTH * x))
    s = jnp.where(sign > 0, jnp.minimum(gaussian, 4.0), gaussian)
    for _ in range(2):
        grown = x * jnp.expm1(sign * s)
        s = s - (grown - sign * a * s - _DEPTH) / (gap + sign * grown)
    return s


def log_gamma_tails(a: Array, x: Array) -> tuple[Array, Array]:
    """The logs of the regularised incomplete gamma functions P(a, x) and Q(a, x).

    Each is the kernel times a factor. For small x, P's factor is the series
    sum_k x^k / (a (a+1) ... (a+k)). Elsewhere, t = x exp(+-s) makes the factor of the tail that
    lies away from the mode an integral over s > 0 of exp(+-a s - x expm1(+-s)), which is smooth
    and falls steadily, so one Gauss rule serves every a.
    """
    a = jnp.asarray(a, float)
    use_series = x < _SERIES_BELOW
    is_lower = use_series | (x < a)
    sign = jnp.where(is_lower, -1.0, 1.0)
    large = at_least(x, _SERIES_BELOW)

    orders = np.arange(TERMS, dtype=float)
    rising = jnp.cumsum(jnp.log(a[..., None] + orders), axis=-1)
    series = orders * jnp.log(at_most(x, _SERIES_BELOW))[..., None] - rising

    nodes, weights = gauss_legendre(TERMS)
    safe_a = jnp.where(use_series, _SERIES_BELOW, a)
    extent = _extent(lax.stop_gradient(safe_a), lax.stop_gradient(large), sign)
    s = (sign * extent)[..., None] * nodes
    integral = safe_a[..., None] * s - large[..., None] * jnp.expm1(s) + np.log(weights)

    factor = jnp.sum(jnp.exp(jnp.where(use_series[..., None], series, integral)), axis=-1)
    # Far out the integral is about 1/x; taking its extent apart keeps derivatives in range.
    log_factor = jnp.log(factor) + jnp.where(use_series, 0.0, jnp.log(extent))
    return both_tails(at_most(log_gamma_kernel(a, x) + log_factor, -1e-17), is_lower)
