"""Local minimisation of a sum of absolute values.

Each |r| is smoothed to sqrt(r^2 + eps^2) and eps is taken towards zero. Newton's method overshoots
every time that eps shrinks; carrying an estimate of each residual's sign as a separate unknown
(Chan, Golub and Mulet 1999) lets eps fall at nearly every iteration.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ssjax.numerics.newton import (
    Box,
    Direction,
    Solution,
    direction,
    drift,
    first_status,
    no_direction,
    select,
)
from ssjax.numerics.status import Status

FINAL_SMOOTHING = 1e-9


class Residuals(NamedTuple):
    """Residuals r, their Jacobian (one row a coordinate), and sum(sign * Hessian of r)."""

    value: Array
    jacobian: Array
    curvature: Array


class _State(NamedTuple):
    point: Array
    residuals: Residuals
    signs: Array
    next_signs: Array
    heading: Direction
    smoothing: Array
    length: Array
    iteration: Array
    status: Array


def _smoothed(residuals: Array, smoothing: Array) -> Array:
    return jnp.sqrt(residuals**2 + smoothing**2)


def minimise_absolute(
    evaluate: Callable[[Array, Array], Residuals],
    count: int,
    start: Array,
    box: Box,
    *,
    smoothing: Array,
    max_iterations: Array | int = 200,
) -> Solution:
    """Minimise the sum of `count` absolute residuals of typical size 1.

    `evaluate(point, signs)` gives the residuals. Minima narrower than the first `smoothing` are
    passed over.
    """

    def iterate(s: _State) -> _State:
        point = jnp.clip(s.point + s.length * s.heading.step, box.lower, box.upper)
        signs = jnp.clip(s.signs + s.length * (s.next_signs - s.signs), -1.0, 1.0)
        trial = evaluate(point, signs)
        change = jnp.sum(
            _smoothed(trial.value, s.smoothing) - _smoothed(s.residuals.value, s.smoothing)
        )
        finite = jnp.isfinite(jnp.sum(trial.value) + jnp.sum(trial.curvature))
        # The smoothing itself blurs the objective by more than this slack.
        accept = finite & ((s.iteration == 0) | (change <= 0.1 * s.smoothing))
        point, residuals, signs = select(accept, (point, trial, signs), s[:3])
        settled = (s.iteration > 0) & (s.length * s.heading.decrement <= s.smoothing)
        settled &= (accept & (s.length == 1.0)) | (s.heading.decrement <= 0.1 * s.smoothing)
        finished = settled & (s.smoothing <= FINAL_SMOOTHING)
        smoothing = jnp.where(settled & ~finished, 0.1 * s.smoothing, s.smoothing)

        r, jacobian, curvature = residuals
        inverse = 1 / _smoothed(r, smoothing)
        stiffness = (1 - signs * r * inverse) * inverse
        gradient = jnp.sum(jacobian * (r * inverse), axis=-1)
        hessian = jnp.sum(jacobian[:, None] * jacobian * stiffness, axis=-1) + curvature
        heading = direction(point, gradient, hessian, box, 1.0)
        next_signs = r * inverse + stiffness * jnp.sum(jacobian * heading.step[:, None], axis=0)

        length = jnp.where(accept | settled, jnp.minimum(1.0, 4 * s.length), 0.25 * s.length)
        status = first_status(
            ((s.iteration == 0) & ~finite, Status.NOT_FINITE),
            (finished & (heading.size <= 1e-2) & jnp.all(heading.pinned == 0), Status.OK),
            (finished, Status.BOUNDARY),
            (length < 1e-12, Status.STALLED),
            (s.iteration + 1 >= max_iterations, Status.ITERATIONS),
        )
        return _State(
            point, residuals, signs, next_signs, heading, smoothing, length, s.iteration + 1, status
        )

    size, zeros, zero = start.shape[0], jnp.zeros(count), jnp.zeros((), int)
    initial = _State(
        point=start,
        residuals=Residuals(zeros + jnp.inf, jnp.zeros((size, count)), jnp.zeros((size, size))),
        signs=zeros,
        next_signs=zeros,
        heading=no_direction(start),
        smoothing=jnp.asarray(smoothing, float),
        length=jnp.ones(()),
        iteration=zero,
        status=zero + int(Status.RUNNING),
    )
    end = lax.while_loop(lambda s: s.status == int(Status.RUNNING), iterate, initial)
    value = jnp.sum(jnp.abs(end.residuals.value))
    return Solution(end.point, value, end.residuals.curvature, drift(end.heading, box), end.status)
