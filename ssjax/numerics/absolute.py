"""Local minimisation of a sum of absolute values.

Each |r| is smoothed to sqrt(r^2 + eps^2) and eps is taken towards zero. Newton's method overshoots
every time that eps shrinks; carrying an estimate of each residual's sign as a separate unknown
(Chan, Golub and Mulet 1999) lets eps fall at nearly every iteration.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from ssjax.numerics.linalg import solve_definite
from ssjax.numerics.newton import (
    Box,
    Direction,
    Solution,
    direction,
    drift,
    first_status,
    is_running,
    no_direction,
    select,
)
from ssjax.numerics.status import Status, usable

FINAL_SMOOTHING = 1e-9
_LONGEST_WAIT = 30
_UNSETTLED = 1e-4
# A point is on a plateau if it lies this far out along a line on which, for each unit, the
# residuals move by less than that.
_FAR, _STILL = 5.0, 1e-5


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
    jacobian: Array
    trial: Array
    trial_signs: Array
    heading: Direction
    smoothing: Array
    length: Array
    detours: Array
    waited: Array
    iteration: Array
    status: Array

    @classmethod
    def at(cls, start: Array, shape: tuple[int, int], smoothing: Array) -> "_State":
        zeros, zero = jnp.zeros(shape), jnp.zeros((), int)
        return cls(
            best=_Iterate(start, zeros, no_direction(start), zeros),
            residuals=zeros + jnp.inf,
            jacobian=jnp.zeros((*start.shape, *shape)),
            trial=start,
            trial_signs=zeros,
            heading=no_direction(start),
            smoothing=smoothing,
            length=jnp.ones(()),
            detours=zero,
            waited=zero,
            iteration=zero,
            status=zero + int(Status.RUNNING),
        )


class _Verdict(NamedTuple):
    """What a trial point showed.

    It is accepted, or followed on a `detour`, or neither. The search has `settled` if eps may
    fall, to `smoothing`, and `finished` if it has settled at the last eps.
    """

    finite: Array
    accept: Array
    detour: Array
    settled: Array
    finished: Array
    smoothing: Array


def _total(terms: Array) -> Array:
    return jnp.sum(terms, axis=(-2, -1))


def _smoothed(residuals: Array, smoothing: Array) -> Array:
    return jnp.sqrt(residuals**2 + smoothing**2)


def _verdict(s: _State, residuals: Residuals, last_smoothing: Array) -> _Verdict:
    """Compare the trial with the best point, and lower eps if the search has settled."""
    change = jnp.sum(_smoothed(residuals.value, s.smoothing) - _smoothed(s.residuals, s.smoothing))
    finite = (change < jnp.inf) & jnp.isfinite(jnp.sum(residuals.curvature))
    accept = finite & (change <= 0.01 * s.smoothing)
    # A step along a curved kink leaves it and looks bad; the next steps come back to it.
    detour = finite & ~accept & (s.waited >= 3) & (s.detours < 2) & (s.length > 0.01)

    decrement = s.heading.decrement
    settled = (accept & (decrement <= s.smoothing)) | (decrement <= 0.1 * s.smoothing)
    settled = (s.iteration > 0) & ~detour & (settled | (s.waited >= _LONGEST_WAIT))
    finished = settled & (s.smoothing <= 1.001 * last_smoothing)
    # Once it is small, the signs are known and it can fall faster.
    smaller = jnp.maximum(jnp.where(s.smoothing < 2e-3, 0.01, 0.1) * s.smoothing, last_smoothing)
    smoothing = jnp.where(settled, smaller, s.smoothing)
    return _Verdict(finite, accept, detour, settled, finished, smoothing)


def _newton_step(
    s: _State, point: Array, residuals: Residuals, epsilon: Array, box: Box
) -> _Iterate:
    """The step from the trial, in the point and in the signs together."""
    (r, jacobian, curvature), signs = residuals, s.trial_signs
    # XLA would turn 1 / sqrt into an rsqrt, which it does not vectorise.
    inverse = _smoothed(r, epsilon) / (r**2 + epsilon**2)
    # While eps is large many signs are yet to change, and full trust in them overshoots.
    stiffness = (1 - 1 / (1 + 5 * epsilon) * signs * r * inverse) * inverse
    gradient = _total(jacobian * (r * inverse))
    hessian = _total(jacobian[:, None] * jacobian * stiffness) + curvature
    heading = direction(point, gradient, hessian, box, 1.0, s.heading.step)
    change = sum(row * move for row, move in zip(jacobian, heading.step, strict=True))
    return _Iterate(point, signs, heading, r * inverse + stiffness * change)


def _status(s: _State, v: _Verdict, heading: Direction, known: Array, exhausted: Array) -> Array:
    """Apply the stopping rules."""
    at_rest = (heading.size <= jnp.maximum(1e-2, 1e3 * v.smoothing)) & jnp.all(heading.pinned == 0)
    level = heading.decrement <= jnp.maximum(_UNSETTLED, 1e3 * v.smoothing)
    return first_status(
        ((s.iteration == 0) & ~v.finite, Status.NOT_FINITE),
        (v.finished & ~level, Status.STALLED),
        (v.finished & at_rest, Status.OK),
        (v.finished, Status.BOUNDARY),
        (known, Status.REPEATED),
        (exhausted, Status.ITERATIONS),
    )


def _advanced(s: _State, v: _Verdict, base: _Iterate) -> _State:
    """Choose the next trial, some way along the step from `base`."""
    length = jnp.where(v.accept | v.settled, jnp.minimum(1.0, 4 * s.length), 0.25 * s.length)
    length = jnp.where(v.detour, s.length, length)
    # The best point's step is for the old eps, so that point is evaluated again.
    again = v.settled & ~v.accept & ~v.finished
    share = jnp.where(v.detour, 1.0, jnp.where(again, 0.0, length))
    return s._replace(
        trial=base.point + share * base.heading.step,
        trial_signs=jnp.clip(base.signs + share * (base.next_signs - base.signs), -1.0, 1.0),
        heading=base.heading._replace(decrement=jnp.where(again, jnp.inf, base.heading.decrement)),
        smoothing=v.smoothing,
        length=length,
        detours=jnp.where(v.detour, s.detours + 1, 0),
        waited=jnp.where(v.settled, 0, s.waited + 1),
        iteration=s.iteration + 1,
    )


def _solution(end: _State, box: Box) -> Solution:
    """The result, which is on the boundary if it rests on a plateau.

    Beside the stiff kinks, a plateau's slope is lost in rounding, and the step does not show it.
    """
    point, slopes = end.best.point, end.jacobian * box.scale[:, None, None]
    gram, identity = _total(slopes[:, None] * slopes), jnp.eye(point.size)
    outwards = jnp.where(jnp.isfinite(box.lower), point / box.scale, 0.0)
    # The solve keeps only the part of `outwards` that moves no residual.
    ridge = _STILL**2 + 3e-14 * jnp.diagonal(gram)
    idle = solve_definite(gram + identity * ridge, _STILL**2 * outwards)[0]
    furthest = jnp.max(jnp.abs(idle))
    on_plateau = usable(end.status) & (furthest > _FAR)
    leaving = jnp.where(jnp.abs(idle) > 0.1 * furthest, jnp.sign(idle), end.heading.pinned)
    return Solution(
        point=point,
        value=jnp.sum(jnp.abs(end.residuals)),
        hessian=jnp.zeros_like(gram),
        drift=jnp.where(on_plateau, leaving, drift(end.heading, box)),
        status=jnp.where(on_plateau, int(Status.BOUNDARY), end.status),
    )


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
        point = jnp.clip(s.trial, box.lower, box.upper)
        residuals = evaluate(point, s.trial_signs)
        verdict = _verdict(s, residuals, smoothing[1])
        tried = _newton_step(s, point, residuals, verdict.smoothing, box)
        base = select(verdict.accept | verdict.detour, tried, s.best)
        known, exhausted = (
            is_known(base.point + base.heading.step),
            s.iteration + 1 >= max_iterations,
        )
        return _advanced(s, verdict, base)._replace(
            best=select(verdict.accept, tried, s.best),
            residuals=jnp.where(verdict.accept, residuals.value, s.residuals),
            jacobian=jnp.where(verdict.accept, residuals.jacobian, s.jacobian),
            status=_status(s, verdict, base.heading, known, exhausted),
        )

    first = _State.at(start, shape, smoothing[0])
    return _solution(lax.while_loop(is_running, iterate, first), box)
