"""The Nelder-Mead search, for objectives with kinks, on which Newton's method stalls."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.numerics.newton import Box, Solution, first_status
from ssjax.numerics.status import Status

# Reflection, expansion, and the outer and inner contractions.
_MOVES = np.array([1.0, 2.0, 0.5, -0.5])[:, None]


class _State(NamedTuple):
    points: Array
    values: Array
    last_best: Array
    iteration: Array
    status: Array


def minimise(f: Callable[[Array], Array], start: Array, box: Box) -> Solution:
    """Minimise `f`, restarting until a fresh simplex finds nothing lower. Success is `KINK`."""
    size = start.shape[0]
    spokes = 0.05 * box.scale * np.eye(size)

    def iterate(s: _State) -> _State:
        order = jnp.argsort(s.values)
        points, values = s.points[order], s.values[order]
        best, centre = points[0], jnp.mean(points[:-1], axis=0)
        tolerance = 1e-13 * jnp.abs(values[0]) + 1e-300
        width = jnp.max(jnp.abs(points - best) / box.scale)
        collapsed = (width < 1e-9) & ((values[-1] - values[0] <= tolerance) | (width < 1e-22))
        collapsed |= jnp.all(jnp.abs(points - best) <= 1e-15 * jnp.abs(best))
        others = jnp.where(collapsed, best + spokes, (best + points[1:]) / 2)
        trials = jnp.concatenate([centre + _MOVES * (centre - points[-1]), best[None], others])
        trials = jnp.clip(trials, box.lower, box.upper)
        tried = jax.vmap(f)(trials)
        tried = jnp.where(jnp.isfinite(tried), tried, jnp.inf)

        reflected, contraction = tried[0], jnp.where(tried[0] < values[-1], 2, 3)
        expands = (reflected < values[0]) & (tried[1] < reflected)
        move = jnp.where(expands, 1, jnp.where(reflected < values[-2], 0, contraction))
        rebuild = collapsed | ((move >= 2) & (tried[move] >= jnp.minimum(reflected, values[-1])))
        status = first_status(
            (
                collapsed & jnp.isfinite(values[0]) & (s.last_best - values[0] <= 1e3 * tolerance),
                Status.KINK,
            ),
            (s.iteration >= 1500 * size, Status.ITERATIONS),
        )
        return _State(
            jnp.where(rebuild, trials[4:], points.at[-1].set(trials[move])),
            jnp.where(rebuild, tried[4:], values.at[-1].set(tried[move])),
            jnp.where(collapsed, values[0], s.last_best),
            s.iteration + 1,
            status,
        )

    zero, nothing = jnp.zeros((), int), jnp.full(size + 1, jnp.inf)
    initial = _State(
        jnp.tile(start, (size + 1, 1)), nothing, nothing[0], zero, zero + int(Status.RUNNING)
    )
    end = lax.while_loop(lambda s: s.status == int(Status.RUNNING), iterate, initial)
    point = end.points[0]
    # A point that has run this far was stopped by the box or by overflow, not by a minimum.
    settled = jnp.all(jnp.abs(point - start) < 30 * box.scale)
    status = jnp.where(settled, end.status, int(Status.ITERATIONS))
    return Solution(point, end.values[0], jnp.zeros((size, size)), jnp.zeros(size), status)
