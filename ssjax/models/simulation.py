"""Drawing sorted and censored samples in bulk.

Cumulative sums of exponentials, each divided by the number of units at risk, are the cumulative
hazards of a progressively censored sample. A table of the quantile function turns them into data,
at the same cost for every family. A draw depends only on the seed, the stream and its index.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from numpy.lib.stride_tricks import sliding_window_view

from ssjax.distributions.base import Distribution
from ssjax.distributions.domains import Line
from ssjax.distributions.registry import Family
from ssjax.errors import ModelError
from ssjax.models import schemes
from ssjax.models.layout import Layout
from ssjax.models.observations import Observations, bucket
from ssjax.models.sample import Sample
from ssjax.models.schemes import Progressive, Scheme, TypeI
from ssjax.numerics import batching
from ssjax.numerics.special import hazard_tails, log, log1mexp, stored

# Knots in the log of the cumulative hazard, from a probability of 1e-16 to 1 - 1e-18. A cubic
# through four of them is right to about 1e-7 of the distribution's width.
_KNOTS = np.linspace(-37.0, 3.75, 1024)
_COARSE = np.linspace(_KNOTS[0], _KNOTS[-1], 64)
_SPACING = _KNOTS[1] - _KNOTS[0]


def stream(seed: int, *path: int) -> np.ndarray:
    """The key data of one independent stream of random numbers."""
    if isinstance(seed, bool) or not isinstance(seed, (int, np.integer)) or seed < 0:
        raise ModelError(f"The seed must be a whole number, zero or more, but is {seed!r}.")
    return np.random.SeedSequence(int(seed), spawn_key=path).generate_state(4)


def uniforms(key: np.ndarray, index: np.ndarray, size: int, width: int) -> np.ndarray:
    """`size` numbers in [0, 1) for each of some consecutive replicates, in rows of `width`.

    A wider row runs on into the next replicate's numbers, which saves a copy. NumPy's generator,
    which can jump ahead, is several times faster here than JAX's.
    """
    generator = np.random.Generator(np.random.PCG64DXSM(key).advance(int(index[0]) * size))
    return sliding_window_view(generator.random((index.size - 1) * size + width), width)[::size]


class QuantileTable(NamedTuple):
    """A distribution's quantiles, as positions on its line: a cubic for each cell between knots.

    Where that is too rough, as across the gap in a mixture, the `exact` distribution corrects it.
    """

    line: Line
    coefficients: tuple[Any, ...]
    exact: Distribution | None = None

    @classmethod
    def of(cls, line: Line, positions: np.ndarray) -> "QuantileTable":
        """Fit each cubic to the four nearest knots, unless that could make it fall."""
        rise, bend = np.diff(positions)[1:-1], np.diff(positions, 2) / 6
        monotone = 2 * (np.abs(bend[:-1]) + np.abs(bend[1:])) <= rise
        left, right = bend[:-1] * monotone, bend[1:] * monotone
        return cls(line, (right - left, 3 * left, rise - 2 * left - right, positions[1:-2]))

    def at(self, hazard: Array) -> Array:
        """The points with these cumulative hazards."""
        place = stored((jnp.clip(log(hazard), _KNOTS[1], _KNOTS[-2] - 1e-9) - _KNOTS[1]) / _SPACING)
        cell = place.astype(np.int32)
        position, *rest = (row.at[cell].get(mode="promise_in_bounds") for row in self.coefficients)
        for term in rest:
            position = position * (place - cell) + term
        x = self.line.point(stored(position))
        if self.exact is None:
            return x
        return self.exact.quantile_near(log1mexp(-hazard), -hazard, x)


def _quantiles(
    family: Family, knots: Array, near: Array, theta: Array, typical: Array
) -> tuple[Line, Array, Array]:
    """The line, centred on two `typical` values, and the quantiles on it and as they are."""
    distribution = family.unchecked(theta)
    x = distribution.quantile_near(*hazard_tails(knots), near)
    line = distribution.line.around(typical[0], typical[1])
    line = jax.tree.map(lambda v: jnp.asarray(v, float), line)
    return line, jnp.clip(line.position(x), *line.limits()), x


def _too_rough(positions: np.ndarray) -> bool:
    """Whether the cubics would misplace more than about a millionth of the probability."""
    wobble, rise = np.abs(np.diff(positions, 4)), positions[3:-1] - positions[1:-3]
    probability = _SPACING * np.exp(_KNOTS - np.exp(_KNOTS))[2:-2]
    return bool((probability * wobble > 3e-5 * np.maximum(rise, wobble)).any())


def quantile_table(family: Family, theta: np.ndarray) -> QuantileTable:
    """One distribution's table. A coarse one comes first, to start the search for the rest."""

    def solve(knots: np.ndarray, near: np.ndarray, typical: np.ndarray) -> Any:
        items = (knots.reshape(-1, _COARSE.size), near.reshape(-1, _COARSE.size))
        line, *rest = batching.run(_quantiles, family, items, (theta, typical), cost=2048)
        return batching.rows(line, 0), *(v.ravel() for v in rest)

    line, positions, x = solve(_COARSE, _COARSE * np.nan, np.array([-1.0, 1.0]))
    near = line.point(np.interp(_KNOTS, _COARSE, positions), np)
    line, positions, _ = solve(_KNOTS, near, np.interp([-1.25, 0.33], _COARSE, x))
    exact = family.unchecked(list(theta)) if _too_rough(positions) else None
    return QuantileTable.of(line, positions)._replace(exact=exact)


def side_tables(layout: Layout, theta: np.ndarray) -> list[QuantileTable]:
    """A table for each side, at one value of `theta`."""
    sides = zip(layout.families, layout.columns, strict=True)
    return [quantile_table(family, theta[columns]) for family, columns in sides]


def _running_sum(terms: Array) -> Array:
    """`cumsum`, in runs of four. XLA sums each run of sixteen afresh for every term."""
    runs = jnp.cumsum(terms.reshape(-1, 4), axis=1)
    return jnp.ravel(runs + jnp.pad(jnp.cumsum(runs[:-1, -1]), (1, 0))[:, None])


def _ordered(
    _: None, uniforms: Sequence[Array], at_risk: Sequence[Array], tables: Sequence[QuantileTable]
) -> list[Array]:
    """Each side's sorted values. Rows with no unit at risk are padding, and repeat the last."""

    def side(u: Array, at_risk: Array, table: QuantileTable) -> Array:
        x = table.at(_running_sum(-log(1 - u) * (1 / jnp.maximum(at_risk, 1.0))))
        return jnp.where(at_risk > 0, x, x[jnp.sum(at_risk > 0) - 1])

    return list(map(side, uniforms, at_risk, tables))


class Design(NamedTuple):
    """How each side's sample is drawn, and the rows that it takes in a batch."""

    schemes: tuple[Scheme, ...]
    pad: bool = True
    least_rows: int = 0

    @property
    def rows(self) -> int:
        """The padded size of each side's sample."""
        return max(self.least_rows, *(bucket(schemes.removals(s).size) for s in self.schemes))

    def draw(
        self, tables: Sequence[QuantileTable], keys: Sequence[np.ndarray], index: np.ndarray
    ) -> tuple[Observations, ...]:
        """The replicates with these consecutive indices, for each side."""
        removals = [schemes.removals(scheme) for scheme in self.schemes]
        size, lengths = self.rows, [side.size for side in removals]
        present = 1.0 * (np.arange(size) < np.array(lengths)[:, None])
        removed = np.zeros_like(present)
        removed[present > 0] = np.concatenate(removals)
        at_risk = list((present + removed)[:, ::-1].cumsum(axis=1)[:, ::-1])
        drawn = [uniforms(key, index, n, size) for key, n in zip(keys, lengths, strict=True)]
        values = batching.run(
            _ordered, None, (drawn,), (at_risk, list(tables)), cost=size * len(lengths)
        )
        censored = [not isinstance(scheme, int) for scheme in self.schemes]
        sides = []
        for i, (scheme, x) in enumerate(zip(self.schemes, values, strict=True)):
            failed, survived = (np.broadcast_to(v[i], x.shape) for v in (present, removed))
            if isinstance(scheme, TypeI):
                survived = failed * (x > scheme.time)
                x, failed = np.minimum(x, scheme.time), failed - survived
            has_survivors = any(censored) if self.pad else censored[i]
            data = Observations(x, failed, survived if has_survivors else None)
            sides.append(data if self.pad else batching.rows(data, np.s_[:, : lengths[i]]))
        return tuple(sides)


def draw_sample(
    scheme: Progressive | TypeI, distribution: Distribution, key: Array | int
) -> Sample:
    """One sample under a scheme."""
    if not isinstance(distribution, Distribution):
        raise ModelError(f"Sampling needs a distribution with parameters, not {distribution!r}.")
    if any(np.ndim(v) for v in distribution.values):
        raise ModelError("A scheme draws from one distribution: give each parameter one number.")
    data = np.asarray(jax.random.key_data(key)) if isinstance(key, Array) else stream(key)
    tables = side_tables(Layout.separate(type(distribution)), np.array(distribution.values))
    (drawn,) = Design((scheme,), pad=False).draw(tables, [data], np.zeros(1))
    if isinstance(scheme, Progressive):
        return Sample.progressive(drawn.x[0], scheme.removals)
    return Sample(drawn.x[0], censored=drawn.survived[0] > 0)
