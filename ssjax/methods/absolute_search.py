"""The search among the local minima of a sum of absolute values."""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from ssjax.designs.observations import Data
from ssjax.engine import batching
from ssjax.engine.staging import bp
from ssjax.methods import populations
from ssjax.methods.absolute_kernel import Run, descend_absolute
from ssjax.methods.kernel import Estimate, Task
from ssjax.methods.search import best_of, better, each_start, first_starts, smooth
from ssjax.methods.ten import MPS
from ssjax.numerics.absolute import FINAL_SMOOTHING
from ssjax.numerics.linalg import inverse_root
from ssjax.numerics.status import Status, usable

# Up to this many rows, starts go in groups that share the work on their data set.
_GROUP_ROWS, _GROUP = 2048, 8


class _Round(NamedTuple):
    """Starts within a radius, in standard errors, of the best point so far. See `Run`."""

    starts: int
    radius: float
    first: float
    last: float = FINAL_SMOOTHING
    iterations: int = 300
    near: float = 0.0


# Sums of absolute values are first searched roughly, and only the best point is then polished.
_ROUGH = _Round(8, 3.0, 0.03, 3e-3, 16, 0.2)
_POLISH = _Round(1, 1.0, 1e-3)
_INSIDE = _Round(8, 2.0, 0.02)
_THOROUGH_ROUNDS = [_Round(64, 4.0, 0.1), _Round(128, 8.0, 0.02), _Round(64, 1.0, 0.002)]


@cache
def _scatter(starts: int, size: int) -> np.ndarray:
    """The centre and well-spread points of a unit ball, the same every time."""
    generator = np.random.Generator(np.random.PCG64(size))
    pool = generator.standard_normal((40 * starts, size))
    radii = generator.random((len(pool), 1)) ** (1.3 / size)
    pool *= radii / np.linalg.norm(pool, axis=1, keepdims=True)
    points, distance = [np.zeros(size)], np.linalg.norm(pool, axis=1)
    for _ in range(starts - 1):
        points.append(pool[distance.argmax()])
        distance = np.minimum(distance, np.linalg.norm(pool - points[-1], axis=1))
    return np.array(points)


class _Pilot(NamedTuple):
    """Data sets with their spacings estimates, the information there, and its inverse root."""

    data: Data
    estimate: Estimate
    information: Any
    ellipsoid: Any

    @classmethod
    def of(cls, task: Task, data: Data, template: np.ndarray, start: np.ndarray | None) -> "_Pilot":
        estimate, hessian = smooth(Task.of(task.layout, MPS), data, template, start)
        failures = bp.stack([role.failed.sum(axis=1) for role in data]).mean(axis=0)
        information = hessian * (failures + 1)[:, None, None]
        # Without a regular pilot there is no measure of nearness, and no start is given up.
        regular = bp.where((estimate.status == Status.OK)[:, None, None], information, np.nan)
        return cls(data, estimate, regular, inverse_root(information))


def _around(task: Task, pilot: _Pilot, best: Estimate, settings: _Round) -> Estimate:
    """The best of one round of starts."""
    layout, (count, rows) = task.layout, pilot.data[0].x.shape
    centre = bp.where(bp.isfinite(best.objective)[:, None], best.theta, pilot.estimate.theta)
    is_log = np.array(
        [not d.is_real or i in layout.end_slots for i, d in enumerate(layout.domains)]
    )
    starts, radius, *smoothing, iterations, near = settings
    # Local minima crowd together as samples grow, and matter less.
    starts = min(starts, max(6, starts * _GROUP_ROWS // rows))
    group = _GROUP if rows <= _GROUP_ROWS else 1
    offsets = radius * _scatter(max(starts, group), layout.size) @ pilot.ellipsoid.mT
    longest = bp.abs(offsets[..., is_log]).max(axis=-1, keepdims=True, initial=0.0)
    offsets = (offsets / bp.maximum(longest / radius, 1.0)).reshape(count, -1, group, layout.size)
    run = Run(*map(np.array, (min(starts, group), near, smoothing, iterations)))

    def solve(part: Data, which: np.ndarray, number: np.ndarray) -> Estimate:
        items = (part, centre[which], offsets[which, number], pilot.information[which])
        ended = batching.run(descend_absolute, task, items, (run,))
        if not layout.has_mixture:
            return ended
        flat = Estimate(*(a.reshape(-1, *a.shape[2:]) for a in ended))
        copies = batching.rows(part, np.arange(len(which)).repeat(group))
        status = populations.judged(layout, copies, flat).status
        return ended._replace(status=status.reshape(-1, group))

    groups = each_start(pilot.data, offsets.shape[1], solve)
    tried = Estimate(*(a.reshape(count, -1, *a.shape[3:])[:, :starts] for a in groups))
    return batching.rows(tried, (np.arange(count), best_of(task, tried)))


def _in_rounds(task: Task, pilot: _Pilot, rounds: list[_Round]) -> Estimate:
    best = _around(task, pilot, pilot.estimate, rounds[0])
    for settings in rounds[1:]:
        (best,) = better(task, (best,), (_around(task, pilot, best, settings),))
    return best


def _from_inside(task: Task, pilot: _Pilot, template: np.ndarray, settings: _Round) -> Estimate:
    """The best of a round about each start value, which owes nothing to the spacings estimate."""
    starts = first_starts(task, pilot.data, template)

    def solve(_: Data, which: np.ndarray, number: np.ndarray) -> Estimate:
        own = batching.rows(pilot, which)
        centre = own.estimate._replace(theta=starts[which, number])
        return _around(task, own._replace(estimate=centre), centre, settings)

    tried = each_start(pilot.data, starts.shape[1], solve)
    return batching.rows(tried, (np.arange(len(starts)), best_of(task, tried)))


def minimum(
    task: Task, data: Data, template: np.ndarray, start: np.ndarray | None, thorough: bool
) -> Estimate:
    """The minimum of a sum of absolute values, searched for around the spacings estimate."""
    pilot, starts = _Pilot.of(task, data, template, start), task.method.starts
    if task.solver == "jaxopt":
        return _in_rounds(task, pilot, [_THOROUGH_ROUNDS[0]._replace(starts=4 * starts)])

    def thoroughly(index: Any) -> Estimate:
        return _in_rounds(task, batching.rows(pilot, index), _THOROUGH_ROUNDS)

    if thorough:
        best = thoroughly(slice(None))
    else:
        rough = _in_rounds(task, pilot, [_ROUGH._replace(starts=starts)])
        best = _around(task, pilot, rough, _POLISH)
        best = batching.redone(~usable(best.status), thoroughly, best, rare=True)

    def inside(index: Any) -> Estimate:
        some, before = batching.rows((pilot, best), index)
        found = _from_inside(
            task, some, template, _INSIDE if thorough else _INSIDE._replace(starts=1)
        )
        return better(task, (before,), (found,))[0]

    # From far out on a plateau, no start near the spacings estimate finds the way back.
    return batching.redone(pilot.estimate.status != Status.OK, inside, best, rare=True)
