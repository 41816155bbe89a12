"""The search for the best minimum: several starts for each data set, all in one batch."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from ssjax.designs.observations import Data
from ssjax.engine import batching
from ssjax.engine.staging import bp
from ssjax.families.declaration import is_built_in
from ssjax.links.layout import Layout
from ssjax.methods import barrier, discrete_starts, kernel, populations
from ssjax.methods.kernel import Estimate, Task
from ssjax.methods.splits import split_starts
from ssjax.methods.starts import start_values
from ssjax.methods.ten import MLE
from ssjax.numerics.status import Status, usable

_SCATTER_ROWS = 1 << 12


def best_of(task: Task, tried: Estimate) -> np.ndarray:
    """For each data set, which of its starts to keep. The leaves have an axis for each."""
    value = bp.where(bp.isfinite(tried.objective), tried.objective, np.inf)
    if task.method.is_likelihood and task.layout.has_free_end:
        # The likelihood may grow without bound as an end nears the data. An
        # interior maximum is then the estimate (Smith 1985), however high the spike.
        spike = task.layout.spiked(tried.drift) & (tried.status != Status.OK)
        has_interior = (tried.status == Status.OK).any(axis=1, keepdims=True)
        value = bp.where(spike & has_interior, np.inf, value)
    if task.method.is_likelihood and task.layout.spiking_spreads.any():
        shrinking = ((tried.drift < 0) & task.layout.spiking_spreads).any(axis=-1)
        spike = shrinking & (tried.status != Status.OK)
        has_other = (usable(tried.status) & ~spike).any(axis=1, keepdims=True)
        value = bp.where(spike & has_other, np.inf, value)
    if task.layout.has_mixture:
        value = bp.where(populations.eligible(tried.status), bp.minimum(value, 1e300), np.inf)
    # A start that failed is kept, and so reported, only if it went clearly lower than the rest.
    margin = bp.where(usable(tried.status), 1e-8 * (tried.status != Status.OK), 1e-6)
    return bp.argmin(value + margin * bp.maximum(bp.abs(value), task.method.unit or 0.0), axis=1)


def each_start(
    data: Data, starts: int, solve: Callable[[Data, np.ndarray, np.ndarray], Any]
) -> Any:
    """Call `solve(data, data set, start)` on every pair, with a bounded number of rows at once."""
    count, rows = data[0].x.shape

    def solve_pairs(pairs: np.ndarray) -> Any:
        which, start = bp.divmod(pairs, starts)
        return solve(batching.rows(data, which), which, start)

    results = batching.on_copies(solve_pairs, count * starts, rows)
    return jax.tree.map(lambda a: a.reshape(count, starts, *a.shape[1:]), results)


def _past_kinks(task: Task, data: Data, ended: Estimate) -> Estimate:
    """Go on without derivatives wherever a user's formula, which may have kinks, has stalled."""
    if task.method.well_behaved and all(map(is_built_in, task.layout.families)):
        return ended

    def further(index: Any) -> Estimate:
        some, before = batching.rows((data, ended), index)
        after = batching.run(kernel.descend_kinked, task, (some, before.theta))
        after = populations.judged(task.layout, some, after)
        return batching.where(after.status == Status.KINK, after, before)

    stuck = (ended.status == Status.STALLED) | (ended.status == Status.ITERATIONS)
    return batching.redone(stuck, further, ended, rare=True)


def _doubtful(best: Estimate, hessian: np.ndarray) -> np.ndarray:
    """Which fits failed, ended on an edge, or lie in a valley so flat as to hide another."""
    with np.errstate(all="ignore"):
        size = bp.sqrt(bp.einsum("bii->bi", hessian))
        flat = bp.linalg.det(hessian / size[:, :, None] / size[:, None]) < 1e-3
    return (best.status != Status.OK) | flat


def _jumps(layout: Layout, theta: np.ndarray) -> np.ndarray:
    """For which rows of parameters the density jumps at a free end."""
    return bp.abs(layout.end_order(theta) - 1) < 1e-4


def _onto_jumps(layout: Layout, data: Data, start: np.ndarray) -> np.ndarray:
    """Starts with such an end on the nearest value. The MLE takes twenty steps to get there."""
    jumps = _jumps(layout, start)[:, None]
    for slot, end in layout.end_slots.items():
        own = [s.x[:, -end] for s, slots in zip(data, layout.slots, strict=True) if slot in slots]
        edge = (bp.max if end else bp.min)(bp.stack(own), axis=0)
        start = bp.where(jumps & (layout.flat_slots == slot), edge[:, None], start)
    return start


def descended(task: Task, data: Data, start: np.ndarray) -> Any:
    """Each data set's one local minimum from its start, and the Hessian there."""
    if task.method.is_likelihood and task.layout.end_slots and not task.layout.free_walls.any():
        start = _onto_jumps(task.layout, data, start)
    descend = kernel.descend_by_jaxopt if task.solver == "jaxopt" else kernel.descend
    if task.layout.free_walls.any():
        descend = barrier.descend
    elif task.solver == "newton" and task.layout.has_mixture:
        return populations.descended(task, data, start)
    ended, hessian = batching.run(descend, task, (data, start))
    return populations.judged(task.layout, data, ended), hessian


def _best_from(task: Task, data: Data, starts: np.ndarray) -> Any:
    """The best descent of each data set. The starts have an axis for each."""
    count, each = starts.shape[:2]
    tried = each_start(data, each, lambda some, i, j: descended(task, some, starts[i, j]))
    return batching.rows(tried, (np.arange(count), best_of(task, tried[0])))


def settled(task: Task, data: Data, starts: np.ndarray) -> Estimate:
    """The best minimum from given starts, which also hold each data set's fixed values."""
    if task.layout.size:
        return _past_kinks(task, data, _best_from(task, data, starts)[0])
    theta = starts[:, 0]
    value = batching.run(kernel.objective, task, (data, theta))
    status = bp.where(bp.isfinite(value), int(Status.OK), int(Status.OUTSIDE))
    return Estimate(theta, value, bp.zeros_like(theta), status)


def _is_on_a_jump(layout: Layout, ended: Estimate) -> np.ndarray:
    """Which rest on an end at which the density jumps. That is usual, and calls for no search."""
    on_an_end = (ended.status == Status.BOUNDARY) & layout.spiked(ended.drift)
    return on_an_end & _jumps(layout, ended.theta)


def first_starts(
    task: Task, data: Data, template: np.ndarray, thorough: bool = False
) -> np.ndarray:
    """The first starts of each data set."""
    if task.layout.has_discrete:
        return discrete_starts.start_values(task.layout, data, template)
    if not task.layout.has_mixture:
        return start_values(task.layout, data, template)

    def alone(role: Layout, own: Data, starts: np.ndarray) -> np.ndarray:
        return _best_from(Task.of(role, MLE), own, starts)[0].theta if role.size else starts[:, 0]

    return split_starts(task.layout, data, template, alone, thorough)


def smooth(
    task: Task, data: Data, template: np.ndarray, start: np.ndarray | None, thorough: bool = False
) -> tuple[Estimate, np.ndarray]:
    """The minimum of a smooth objective for each data set, and the Hessian there.

    A `start` is tried first; the full search is run wherever that does not end inside.
    If its best is doubtful, a `thorough` one goes on from many scattered starts.
    """
    if start is not None:
        first = descended(task, data, start)

        def searched(index: Any) -> tuple:
            some, before = batching.rows((data, first), index)
            return better(task, smooth(task, some, template, None), before)

        unsettled = (first[0].status != Status.OK) & ~_is_on_a_jump(task.layout, first[0])
        return batching.redone(unsettled, searched, first, rare=True)

    thorough &= data[0].x.shape[1] <= _SCATTER_ROWS
    best = _best_from(task, data, first_starts(task, data, template, thorough))

    def scattered(index: Any) -> tuple:
        some, before = batching.rows((data, best), index)
        starts = start_values(task.layout, some, template, range(8))
        return better(task, before, _best_from(task, some, starts))

    if thorough and not (task.layout.has_mixture or task.layout.has_discrete):
        doubtful = _doubtful(*best) & ~_is_on_a_jump(task.layout, best[0])
        best = batching.redone(doubtful, scattered, best, rare=True)
    return _past_kinks(task, data, best[0]), best[1]


def better(task: Task, a: tuple, b: tuple) -> tuple:
    """Row by row, the better of two results whose first item is an `Estimate`."""
    count = a[0].status.shape[0]
    both = batching.rows(batching.concatenate([a, b]), np.arange(2 * count).reshape(2, count).T)
    return batching.rows(both, (np.arange(count), best_of(task, both[0])))
