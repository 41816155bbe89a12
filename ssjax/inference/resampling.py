"""Replicates of one data set: parametric, nonparametric and jackknife, refitted in bulk."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ssjax.estimation.fitting import Fits, Problem
from ssjax.estimation.methods import MLE
from ssjax.estimation.search import Data
from ssjax.models import simulation
from ssjax.models.observations import Observations, as_progressive, bucket, unit_rows
from ssjax.models.schemes import Scheme
from ssjax.models.simulation import Design
from ssjax.numerics import batching, threads

_ALL_LEFT_OUT = 1024


class Source(NamedTuple):
    """`size` data sets of about `rows` rows each, made on demand from their indices."""

    make: Callable[[np.ndarray], Data]
    size: int
    rows: int

    def map(self, f: Callable[[Data, np.ndarray], Any]) -> Any:
        """Join `f(data, indices)` over blocks, on every core. Only the results are kept."""
        step = min(
            batching.block_size(2 * self.rows), max(256, -(-self.size // (2 * threads.cores())))
        )

        def block(first: int) -> Any:
            index = np.arange(first, min(first + step, self.size))
            return f(self.make(index), index)

        blocks = threads.parallel_map(block, range(0, self.size, step), light=step > 1)
        return batching.gathered(blocks, self.size)

    def refit(self, problem: Problem, start: np.ndarray) -> Fits:
        """Fit every data set."""
        return self.map(lambda data, _: problem.fit(data, start))


def parametric(
    problem: Problem, theta: np.ndarray, schemes: Sequence[Scheme], count: int, seed: Sequence[int]
) -> Source:
    """Draws from the fitted distributions, under the samples' own schemes."""
    layout, design = problem.layout, Design(tuple(schemes), problem.method.padded)
    tables = simulation.side_tables(layout, theta)
    keys = [simulation.stream(*seed, side) for side in range(len(schemes))]
    return Source(partial(design.draw, tables, keys), count, design.rows)


def _gather(
    problem: Problem, units: Observations, index: np.ndarray, kept: np.ndarray, size: int
) -> Observations:
    """For each row of sorted indices, the sample of the first `kept` of those units."""
    place = np.arange(size if problem.method.padded else kept.max())
    index = np.take_along_axis(index, np.minimum(place, kept[:, None] - 1), axis=1)
    present = place < kept[:, None]
    data = Observations(
        *(
            v if v is None else v[index] if name in ("x", "high") else v[index] * present
            for name, v in units._asdict().items()
        )
    )
    return as_progressive(data) if data.censored and problem.method is not MLE else data


def _redrawn(
    problem: Problem, sides: Data, keys: Sequence[np.ndarray], size: int, index: np.ndarray
) -> Data:
    def draw(units: Observations, key: np.ndarray) -> Observations:
        n = units.x.size
        chosen = np.sort((simulation.uniforms(key, index, n, n) * n).astype(np.int64), axis=1)
        return _gather(problem, units, chosen, np.full(index.size, n), size)

    return tuple(map(draw, sides, keys))


def nonparametric(problem: Problem, data: Data, count: int, seed: Sequence[int]) -> Source:
    """Draws of each sample's units, with replacement. `data` is one data set."""
    sides = tuple(map(unit_rows, data))
    size = bucket(max(side.x.size for side in sides))
    keys = [simulation.stream(*seed, side) for side in range(len(sides))]
    return Source(partial(_redrawn, problem, sides, keys, size), count, size)


def _representatives(units: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Which units to leave out, and for each unit which of those stands for it.

    Equal units share one. Beyond `_ALL_LEFT_OUT` different units of a kind, the middle one of a
    run of neighbours stands for the run; runs shorten to one at each end, where influence is great.
    """
    table = np.stack([v for v in (*units[1:5], units.x, units.high) if v is not None], axis=1)
    distinct, first, which = np.unique(table, axis=0, return_index=True, return_inverse=True)
    flags = sum(v is not None for v in units[1:5])
    kind = distinct[:, :flags].argmax(axis=1)
    stand_in = np.arange(kind.size)
    for members in (np.flatnonzero(kind == k) for k in range(flags)):
        if members.size > _ALL_LEFT_OUT:
            ends = np.unique(np.geomspace(1, members.size / 2, _ALL_LEFT_OUT // 2).astype(int))
            half = np.cumsum(np.diff(ends, prepend=0) | 1)  # an odd run has a middle
            half = half[half < members.size / 2]
            edges = np.unique([0, *half, *(members.size - half), members.size])
            stand_in[members] = np.repeat(members[(edges[:-1] + edges[1:]) // 2], np.diff(edges))
    chosen, place = np.unique(stand_in, return_inverse=True)
    return first[chosen], place[which.ravel()]


def jackknife(problem: Problem, data: Data, side: int, start: np.ndarray) -> Fits:
    """For each unit of one side, the fit without it. The number of refits is bounded."""
    sides = [unit_rows(one) for one in data]
    size = bucket(max(one.x.size for one in sides))
    chosen, place = _representatives(sides[side])

    def leave_out(units: Observations, index: np.ndarray, shortened: bool) -> Observations:
        n = units.x.size - shortened
        kept = np.arange(n) + (shortened & (np.arange(n) >= chosen[index, None]))
        return _gather(problem, units, kept, np.full(index.size, n), size)

    def make(index: np.ndarray) -> Data:
        return tuple(leave_out(units, index, i == side) for i, units in enumerate(sides))

    return batching.rows(Source(make, chosen.size, size).refit(problem, start), place)
