"""Damped Newton minimisation in a box, with one evaluation per iteration."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.numerics.derivatives import Taylor
from ssjax.numerics.linalg import descent_step
from ssjax.numerics.status import Status

# The stopping rules use the decrement, g' H^-1 g, in the objective's unit, and the step, in each
# coordinate's scale. The last step is still taken, so the error is about its square.
SMALL_DECREMENT = 1e-7
SMALL_STEP = 1e-4
FLAT_DECREMENT = 1e-9
NOISY_DECREMENT = 1e-5
_PATIENCE = 32
_TOUCHING = 1e-5
# In a narrow, curved valley Newton's method crawls. After this many iterations each step is
# followed by damped corrections, which only go back down to the valley's floor, and is judged then.
_CRAWLING, _CORRECTIONS, _DAMPING = 12, 3, 1e-4


class Box(NamedTuple):
    """Bounds on each coordinate, and the size of a large move in it."""

    lower: Array
    upper: Array
    scale: Array


class Solution(NamedTuple):
    """Where a minimisation ended.

    `drift` is -1 or 1 for a coordinate that rests on a bound or is running off to infinity.
    """

    point: Array
    value: Array
    hessian: Array
    drift: Array
    status: Array


class Direction(NamedTuple):
    """A Newton step and what the stopping rules need to know of it."""

    step: Array
    decrement: Array
    size: Array
    definite: Array
    pinned: Array


def direction(
    point: Array, gradient: Array, hessian: Array, box: Box, reach: float, last_step: Array
) -> Direction:
    """The step in the coordinates that are not pressed against a bound, or have just hit one."""
    low = (point <= box.lower + _TOUCHING) & ((gradient >= 0) | (last_step < 0))
    high = (point >= box.upper - _TOUCHING) & ((gradient <= 0) | (last_step > 0))
    free = ~(low | high)
    gradient = jnp.where(free, gradient, 0.0)
    hessian = jnp.where(free[:, None] & free, hessian, np.eye(point.shape[0]))
    step, definite = descent_step(gradient, hessian, reach * box.scale)
    pinned = jnp.where(low, -1.0, jnp.where(high, 1.0, 0.0))
    size = jnp.max(jnp.abs(step) / box.scale)
    room = jnp.where(step < 0, point - box.lower, box.upper - point)
    share = jnp.min(jnp.where(room > _TOUCHING, jnp.minimum(room / jnp.abs(step), 1.0), 1.0))
    return Direction(share * step, -jnp.sum(gradient * step), size, definite, pinned)


def no_direction(point: Array) -> Direction:
    """The state before the first evaluation."""
    zero = jnp.zeros(())
    return Direction(jnp.zeros_like(point), zero, zero, jnp.asarray(False), jnp.zeros_like(point))


def select(condition: Array, new: Any, old: Any) -> Any:
    """`jnp.where` over two trees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), new, old)


def drift(heading: Direction, box: Box) -> Array:
    """The coordinates that are on a bound, or still moving though the objective is flat."""
    moves = jnp.abs(heading.step) / box.scale
    moving = (moves > 0.1 * jnp.max(moves)) & (heading.size > 100 * SMALL_STEP)
    return jnp.where(moving, jnp.sign(heading.step), heading.pinned)


class _Point(NamedTuple):
    """A point that has been evaluated, the step from it, and the objective's unit there."""

    point: Array
    value: Array
    hessian: Array
    heading: Direction
    unit: Array


class _State(NamedTuple):
    """The best point so far, and the `trial`, which lies a share `length` along its step.

    `flat` measures for how long the objective has been level under steps that stay long.
    """

    best: _Point
    trial: Array
    corrections: Array
    length: Array
    flat: Array
    iteration: Array
    status: Array

    @classmethod
    def at(cls, start: Array, unit: float | None) -> "_State":
        size, zero = start.shape[0], jnp.zeros((), int)
        value, hessian = jnp.full((), jnp.inf), jnp.zeros((size, size))
        best = _Point(start, value, hessian, no_direction(start), jnp.full((), unit or 1.0))
        return cls(best, start, zero, jnp.ones(()), zero, zero, zero + int(Status.RUNNING))


def _own_unit(value: Array, hessian: Array, box: Box, s: _State) -> Array:
    """A change that matters, for an objective that states none: its own size, above a floor.

    The floor is for a perfect fit. The scale of an unbounded coordinate is only a generous guess,
    so its curvature must not raise the floor.
    """
    bounded = jnp.isfinite(box.lower)
    curvature = jnp.min(jnp.where(bounded, jnp.abs(jnp.diagonal(hessian)), jnp.inf))
    earlier = jnp.where(s.iteration > 0, s.best.unit, 0.0)
    return jnp.abs(value) + 1e-3 * jnp.where(bounded.any(), curvature, earlier) + 1e-300


def _is_no_worse(value: Array, best: _Point) -> Array:
    """Close to the optimum, rounding can exceed the gain; there, trust the gradient."""
    close = (best.heading.decrement <= NOISY_DECREMENT * best.unit) & (best.heading.size <= 1e-2)
    slack = 1e-14 * jnp.abs(value) + jnp.where(close, 0.1 * NOISY_DECREMENT * best.unit, 0.0)
    return value <= best.value + slack


def _moved(s: _State, tried: _Point, correcting: Array) -> _State:
    """Keep the better point and choose the next trial, a step or a correction."""
    finite = jnp.isfinite(tried.value) & jnp.isfinite(tried.heading.decrement)
    correcting &= finite
    accept = finite & ~correcting & _is_no_worse(tried.value, s.best)
    best = select(accept, tried, s.best)
    length = jnp.where(accept, jnp.minimum(1.0, 2.5 * s.length), 0.25 * s.length)
    length = jnp.where(correcting, s.length, length)
    corrected, stepped = tried.point + tried.heading.step, best.point + length * best.heading.step
    return s._replace(
        best=best,
        trial=jnp.where(correcting, corrected, stepped),
        corrections=jnp.where(correcting, s.corrections + 1, 0),
        length=length,
        iteration=s.iteration + 1,
    )


def _judged(s: _State, max_iterations: Array | int, small: float, level: float) -> _State:
    """Apply the stopping rules."""
    heading = s.best.heading
    decrement = heading.decrement / s.best.unit
    at_rest = heading.definite & (heading.size <= SMALL_STEP)
    # Where the curvature is negative, a flat stretch may yet lead somewhere: wait longer.
    waited = s.flat + jnp.where(s.corrections > 0, 0, jnp.where(heading.definite, 8, 3))
    flat = jnp.where((decrement <= level) & ~at_rest, waited, 0)
    stalled, exhausted = s.length < 1e-9, s.iteration >= max_iterations
    tolerance = jnp.where(stalled | exhausted, NOISY_DECREMENT, small)
    status = first_status(
        (~jnp.isfinite(s.best.value), Status.NOT_FINITE),
        (at_rest & (decrement <= tolerance), Status.OK),
        ((flat >= _PATIENCE) | (stalled & (decrement <= NOISY_DECREMENT)), Status.BOUNDARY),
        (stalled, Status.STALLED),
        (exhausted, Status.ITERATIONS),
    )
    return s._replace(flat=flat, status=status)


def _solution(end: _State, box: Box, unit: float | None) -> Solution:
    """The result. A search that converged still takes its last step."""
    best, converged = end.best, end.status == int(Status.OK)
    polished = jnp.clip(best.point + best.heading.step, box.lower, box.upper)
    on_bound = converged & jnp.any(best.heading.pinned != 0)
    gain = best.heading.decrement / 2
    if unit is None:
        # Near a perfect fit the predicted gain can exceed a sum of squares itself.
        gain = jnp.minimum(gain, jnp.abs(best.value))
    return Solution(
        point=jnp.where(converged, polished, best.point),
        value=best.value - jnp.where(converged, gain, 0.0),
        hessian=best.hessian,
        drift=drift(best.heading, box),
        status=jnp.where(on_bound, int(Status.BOUNDARY), end.status),
    )


def minimise(
    evaluate: Callable[[Array], Taylor],
    start: Array,
    box: Box,
    *,
    unit: float | None = 1.0,
    max_iterations: Array | int = 300,
    reach: float = 3.0,
    small: float = SMALL_DECREMENT,
    level: float = FLAT_DECREMENT,
) -> Solution:
    """Minimise a smooth function, given its value, gradient and Hessian.

    `unit` is a change in the objective that matters; None takes it from the objective's own size
    and curvature. An infimum at infinity shows as a flat objective under steps that stay long,
    and ends as `BOUNDARY`. `small` is the decrement at which to stop, and `level` one that is flat.
    """

    def iterate(s: _State) -> _State:
        point = jnp.clip(s.trial, box.lower, box.upper)
        value, gradient, hessian = evaluate(point)
        correcting = (s.iteration >= _CRAWLING) & (s.corrections < _CORRECTIONS) & (s.length > 0.01)
        damping = jnp.where(correcting, _DAMPING, 0.0) * np.eye(point.shape[0]) * jnp.abs(hessian)
        heading = direction(point, gradient, hessian + damping, box, reach, s.best.heading.step)
        own_unit = _own_unit(value, hessian, box, s) if unit is None else s.best.unit
        tried = _Point(point, value, hessian, heading, own_unit)
        return _judged(_moved(s, tried, correcting), max_iterations, small, level)

    return _solution(lax.while_loop(is_running, iterate, _State.at(start, unit)), box, unit)


def is_running(state: Any) -> Array:
    """Whether an iteration's state has yet to get a status."""
    return state.status == int(Status.RUNNING)


def first_status(*cases: tuple[Array, Status]) -> Array:
    """The status of the first case that holds, or `RUNNING`."""
    status = jnp.full((), int(Status.RUNNING))
    for condition, outcome in reversed(cases):
        status = jnp.where(condition, int(outcome), status)
    return status
