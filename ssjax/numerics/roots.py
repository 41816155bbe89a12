"""Roots of increasing functions, elementwise."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax


class _State(NamedTuple):
    point: Array
    low: Array
    high: Array
    last_miss: Array
    done: Array
    iteration: Array


def increasing_root(
    miss_and_slope: Callable[[Array], tuple[Array, Array]],
    start: Array,
    low: Array | float,
    high: Array | float,
) -> Array:
    """Solve miss(t) = 0 between `low` and `high`, by Newton steps guarded by bisection.

    A root beyond the bracket gives the nearer end. The miss must be on a scale on which 1e-7 is
    small. It may be NaN where it overflows: that counts as too far from `start`.
    """
    start = jnp.clip(jnp.where(jnp.isfinite(start), start, 0.0), low, high)

    def iterate(s: _State) -> _State:
        miss, slope = miss_and_slope(s.point)
        above = jnp.where(jnp.isnan(miss), s.point > start, miss > 0)
        low, high = jnp.where(above, s.low, s.point), jnp.where(above, s.point, s.high)
        newton = s.point - miss / slope
        inside = (newton >= low) & (newton <= high)
        close = jnp.abs(miss) <= 1e-7
        trusted = inside & (close | (jnp.abs(miss) <= 0.5 * s.last_miss))
        # Brackets span hundreds of e-folds but most roots are moderate, so halve in asinh.
        wide = high - low > 8
        middle = (low + high) / 2
        bisection = jnp.where(wide, jnp.sinh((jnp.arcsinh(low) + jnp.arcsinh(high)) / 2), middle)
        point = jnp.where(trusted, newton, jnp.where(close, s.point, bisection))
        done = s.done | close | (high - low <= 4e-16 * jnp.abs(middle) + 1e-40)
        last_miss = jnp.where(trusted, jnp.abs(miss), jnp.inf)
        return _State(
            jnp.where(s.done, s.point, point), low, high, last_miss, done, s.iteration + 1
        )

    zeros = jnp.zeros_like(start)
    initial = _State(
        start, zeros + low, zeros + high, zeros + jnp.inf, zeros > 0, jnp.zeros((), int)
    )
    end = lax.while_loop(lambda s: ~jnp.all(s.done) & (s.iteration < 300), iterate, initial)
    return jnp.where(end.done, end.point, jnp.nan)
