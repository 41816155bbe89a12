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
_LONGEST_WAIT = 30
_UNSETTLED = 1e-4


class Residuals(NamedTuple):
    """Residuals r, their Jacobian (a leading axis of coordinates), and sum(sign * Hessian of r)."""

    value: Array
    jacobian: Array
    curvature: Array


class _Iterate(NamedTuple):
    """A point with its signs, and the full step from there in both."""

    point: Array
    signs: Array
    heading: Direction
    next_signs: Array


class _State(NamedTuple):
    best: _Iterate
    residuals: Array
    trial: Array
    trial_signs: Array
    heading: Direction
    smoothing: Array
    length: Array
    detours: Array
    waited: Array
    iteration: Array
    status: Array


def _total(terms: Array) -> Array:
    return jnp.sum(terms, axis=(-2, -1))


def _smoothed(residuals: Array, smoothing: Array) -> Array:
    return jnp.sqrt(residuals**2 + smoothing**2)


def minimise_absolute(
    evaluate: Callable[[Array, Array], Residuals],
    shape: tuple[int, int],
    start: Array,
    box: Box,
    *,
    smoothing: Array,
    max_iterations: Array,
    is_known: Callable[[Array], Array],
) -> Solution:
    """Minimise the sum of a table of absolute residuals of typical size 1.

    `evaluate(point, signs)` gives the residuals. `smoothing` holds the first and the last eps;
    minima narrower than the first are passed over. The search ends as `REPEATED` once it heads
    for a point that `is_known`.
    """

    def iterate(s: _State) -> _State:
        point, signs = jnp.clip(s.trial, box.lower, box.upper), s.trial_signs
        r, jacobian, curvature = evaluate(point, signs)
        change = jnp.sum(_smoothed(r, s.smoothing) - _smoothed(s.residuals, s.smoothing))
        finite = (change < jnp.inf) & jnp.isfinite(jnp.sum(curvature))
        accept = finite & (change <= 0.01 * s.smoothing)
        # A step along a curved kink leaves it and looks bad; the next steps come back to it.
        detour = finite & ~accept & (s.waited >= 3) & (s.detours < 2) & (s.length > 0.01)

        decrement = s.heading.decrement
        settled = (accept & (decrement <= s.smoothing)) | (decrement <= 0.1 * s.smoothing)
        settled = (s.iteration > 0) & ~detour & (settled | (s.waited >= _LONGEST_WAIT))
        finished = settled & (s.smoothing <= 1.001 * smoothing[1])
        # Once it is small, the signs are known and it can fall faster.
        smaller = jnp.maximum(jnp.where(s.smoothing < 2e-3, 0.01, 0.1) * s.smoothing, smoothing[1])
        epsilon = jnp.where(settled, smaller, s.smoothing)

        # XLA would turn 1 / sqrt into an rsqrt, which it does not vectorise.
        inverse = _smoothed(r, epsilon) / (r**2 + epsilon**2)
        # While eps is large many signs are yet to change, and full trust in them overshoots.
        stiffness = (1 - 1 / (1 + 5 * epsilon) * signs * r * inverse) * inverse
        gradient = _total(jacobian * (r * inverse))
        hessian = _total(jacobian[:, None] * jacobian * stiffness) + curvature
        heading = direction(point, gradient, hessian, box, 1.0, s.heading.step)
        next_signs = r * inverse + stiffness * sum(
            row * move for row, move in zip(jacobian, heading.step, strict=True)
        )
        trial = _Iterate(point, signs, heading, next_signs)
        point, signs, heading, next_signs = select(accept | detour, trial, s.best)

        length = jnp.where(accept | settled, jnp.minimum(1.0, 4 * s.length), 0.25 * s.length)
        length = jnp.where(detour, s.length, length)
        # The best point's step is for the old eps, so that point is evaluated again.
        again = settled & ~accept & ~finished
        share = jnp.where(detour, 1.0, jnp.where(again, 0.0, length))
        at_rest = (heading.size <= jnp.maximum(1e-2, 1e3 * epsilon)) & jnp.all(heading.pinned == 0)
        status = first_status(
            ((s.iteration == 0) & ~finite, Status.NOT_FINITE),
            (
                finished & ~(heading.decrement <= jnp.maximum(_UNSETTLED, 1e3 * epsilon)),
                Status.STALLED,
            ),
            (finished & at_rest, Status.OK),
            (finished, Status.BOUNDARY),
            (is_known(point + heading.step), Status.REPEATED),
            (s.iteration + 1 >= max_iterations, Status.ITERATIONS),
        )
        return _State(
            best=select(accept, trial, s.best),
            residuals=jnp.where(accept, r, s.residuals),
            trial=point + share * heading.step,
            trial_signs=jnp.clip(signs + share * (next_signs - signs), -1.0, 1.0),
            heading=heading._replace(decrement=jnp.where(again, jnp.inf, heading.decrement)),
            smoothing=epsilon,
            length=length,
            detours=jnp.where(detour, s.detours + 1, 0),
            waited=jnp.where(settled, 0, s.waited + 1),
            iteration=s.iteration + 1,
            status=status,
        )

    zeros, zero = jnp.zeros(shape), jnp.zeros((), int)
    initial = _State(
        best=_Iterate(start, zeros, no_direction(start), zeros),
        residuals=zeros + jnp.inf,
        trial=start,
        trial_signs=zeros,
        heading=no_direction(start),
        smoothing=smoothing[0],
        length=jnp.ones(()),
        detours=zero,
        waited=zero,
        iteration=zero,
        status=zero + int(Status.RUNNING),
    )
    end = lax.while_loop(lambda s: s.status == int(Status.RUNNING), iterate, initial)
    value, no_hessian = jnp.sum(jnp.abs(end.residuals)), jnp.zeros(start.shape * 2)
    return Solution(end.best.point, value, no_hessian, drift(end.heading, box), end.status)
