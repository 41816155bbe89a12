"""Fitting a batch of data sets. A single fit is a batch of one."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ssjax.distributions import derived
from ssjax.estimation import amle, kernel, search
from ssjax.estimation.kernel import Estimate, Task
from ssjax.estimation.methods import AMLE, Method
from ssjax.estimation.search import Data
from ssjax.models.layout import Layout
from ssjax.models.observations import alike, informative
from ssjax.models.reliability import Target, log_odds
from ssjax.numerics import batching
from ssjax.numerics.status import Status, usable


def _fit_block(
    task: Task, data: Data, template: np.ndarray, start: np.ndarray | None, thorough: bool
) -> Estimate:
    count = data[0].x.shape[0]
    if task.layout.size == 0:
        theta = np.tile(template, (count, 1))
        value = batching.run(kernel.objective, task, (data, theta), cost=task.cost(data))
        return Estimate(theta, value, np.zeros_like(theta), np.full(count, int(Status.OK)))
    if task.method is AMLE:
        return batching.run(amle.estimate, task, (data,), (template,), cost=task.cost(data))
    if task.method.absolute:
        return search.absolute(task, data, template, start, thorough)
    return search.smooth(task, data, template, start, thorough)[0]


def _fit_blocks(
    task: Task, data: Data, template: np.ndarray, start: np.ndarray | None, thorough: bool
) -> list[Estimate]:
    """The estimate of each block. Two like sides are searched as one batch, in half the calls."""
    blocks = task.layout.blocks()
    twins = len(blocks) == 2 and blocks[0][0] == blocks[1][0] and np.isnan(template).all()
    if twins and start is None and alike(data):
        (block, _, columns), joined = blocks[0], (batching.concatenate(data),)
        both = _fit_block(task._replace(layout=block), joined, template[columns], None, thorough)
        half = len(data[0].x)
        return [batching.rows(both, part) for part in (slice(half), slice(half, None))]
    return [
        _fit_block(
            task._replace(layout=block),
            tuple(data[i] for i in sides),
            template[columns],
            None if start is None else start[:, columns],
            thorough,
        )
        for block, sides, columns in blocks
    ]


def _screen(layout: Layout, data: Data, template: np.ndarray) -> np.ndarray:
    """For each data set, `OK` or why it cannot be fitted."""
    status = np.full(data[0].x.shape[0], int(Status.OK))
    sides = zip(layout.distributions(template), data, layout.side_sizes, strict=True)
    for known, side, free in sides:
        low = np.fmax(known.bounds.low, known.params.get(known.bounds.threshold or "", np.nan))
        status[~informative(side, free)] = Status.DEGENERATE
        status[~((side.x[:, 0] > low) & (side.x[:, -1] < known.bounds.high))] = Status.OUTSIDE
    return status


def estimate(
    task: Task,
    data: Data,
    template: np.ndarray,
    start: np.ndarray | None = None,
    *,
    thorough: bool = False,
) -> Estimate:
    """Fit every data set in a batch. A failed fit has a status that says why, and NaN elsewhere.

    `template` holds the fixed values. `start`, one row or one for each data set, saves the search
    where it leads to an interior minimum. `thorough` widens the search among the local minima of
    a sum of absolute values, and before an estimate on the boundary is accepted.
    """
    layout, count = task.layout, data[0].x.shape[0]
    status = _screen(layout, data, template)
    enough = status == Status.OK
    theta = np.full((count, template.size), np.nan)
    drift, objective = np.zeros_like(theta), np.zeros(count)
    kept = slice(None) if enough.all() else np.flatnonzero(enough)
    first = None if start is None else np.broadcast_to(start, theta.shape)[kept]
    parts = (
        _fit_blocks(task, batching.rows(data, kept), template, first, thorough)
        if enough.any()
        else []
    )
    for (_, _, columns), found in zip(layout.blocks(), parts, strict=False):
        theta[kept, columns], drift[kept, columns] = found.theta, found.drift
        objective[kept] += found.objective
        status[kept] = np.maximum(status[kept], found.status)
    drift[status < Status.BOUNDARY] = 0.0
    theta[~usable(status)], objective[~usable(status)] = np.nan, np.nan
    return Estimate(theta, objective, drift, status)


class Fits(NamedTuple):
    """A batch of fitted models: an `Estimate`'s fields, and logit R."""

    theta: np.ndarray
    objective: np.ndarray
    drift: np.ndarray
    status: np.ndarray
    logit: np.ndarray


class Problem(NamedTuple):
    """A model and a method: all that is needed to go from samples to R.

    A fit to one sample has no `target`, and its logit is NaN.
    """

    layout: Layout
    template: np.ndarray
    target: Target | None
    method: Method
    solver: str = "newton"
    company: tuple[Method, ...] = ()

    @property
    def task(self) -> Task:
        """What is minimised."""
        return Task(self.layout, self.method, self.solver, self.company)

    def as_it_stands(self, sizes: Iterable[Sequence[int]]) -> "Problem":
        """With the user's own code keyed on what it computes now, for samples of these sizes."""
        for family in self.layout.families:
            derived.require_unchanged(family)
        cases = (case for size in sizes for case in zip(self.layout.families, size, strict=True))
        return self._replace(method=self.method.as_it_stands(cases))

    def fit(self, data: Data, start: np.ndarray | None = None, *, thorough: bool = False) -> Fits:
        """Fit every data set in a batch, and find its R."""
        found = estimate(self.task, data, self.template, start, thorough=thorough)
        logit, status = np.full(found.status.shape, np.nan), found.status.copy()
        fitted = np.flatnonzero(usable(status))
        if fitted.size and self.target is not None:
            values, converged = log_odds(self.target, found.theta[fitted])
            logit[fitted] = np.where(converged, values, np.nan)
            status[fitted[~converged]] = Status.INTEGRAL
        return Fits(*found._replace(status=status), logit)
