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
from ssjax.numerics.special import log_inv_cloglog

# Knots in the log of the cumulative hazard, from a probability of 1e-16 to 1 - 1e-18. A cubic
# through four of them is right to about 1e-7 of the distribution's width.
_KNOTS = np.linspace(-37.0, 3.75, 1024)
_SPACING = _KNOTS[1] - _KNOTS[0]


def stream(seed: int, *path: int) -> np.ndarray:
    """The key data of one independent stream of random numbers."""
    if isinstance(seed, bool) or not isinstance(seed, (int, np.integer)) or seed < 0:
        raise ModelError(f"The seed must be a whole number, zero or more, but is {seed!r}.")
    return np.random.SeedSequence(int(seed), spawn_key=path).generate_state(2)


def uniforms(key: Array, index: Array, size: int) -> Array:
    """The uniform numbers in (0, 1) of one replicate."""
    replicate = jax.random.fold_in(jax.random.wrap_key_data(key, impl="threefry2x32"), index)
    return jax.random.uniform(replicate, (size,), minval=2.0**-54)


class QuantileTable(NamedTuple):
    """A distribution's quantiles at the knots, as positions on its line."""

    line: Line
    positions: Any


def _tabulate(family: Family, theta: Array) -> QuantileTable:
    distribution = family.unchecked(theta)
    x = distribution.quantile(log_inv_cloglog(jnp.asarray(_KNOTS)), -jnp.exp(_KNOTS))
    line = distribution.line
    if line.low is None:
        low, high = x[np.searchsorted(_KNOTS, [-1.25, 0.33])]
        line = Line(None, None, (low + high) / 2, (high - low) / 2)
    line = jax.tree.map(lambda v: jnp.asarray(v, float), line)
    return QuantileTable(line, jnp.clip(line.position(x), *line.limits()))


def side_tables(layout: Layout, theta: np.ndarray) -> list[QuantileTable]:
    """A table for each side, at one value of `theta`."""
    return [
        batching.rows(batching.run(_tabulate, family, (theta[None, columns],), cost=1 << 16), 0)
        for family, columns in zip(layout.families, layout.columns, strict=True)
    ]


def _draw(size: int, index: Array, key: Array, table: QuantileTable, steps: Array) -> Array:
    hazard = jnp.cumsum(-jnp.log(uniforms(key, index, size)) * steps)
    place = jnp.clip((jnp.log(hazard) - _KNOTS[0]) / _SPACING, 1.0, _KNOTS.size - 2.000001)
    cell = place.astype(jnp.int32)
    s = place - cell
    a, b, c, d = (table.positions.at[cell + k].get(mode="clip") for k in (-1, 0, 1, 2))
    bend = s * (s - 1) / 6 * ((2 - s) * (a - 2 * b + c) + (s + 1) * (b - 2 * c + d))
    return table.line.point(jnp.clip(b + s * (c - b) + bend, b, c))


class Design(NamedTuple):
    """How each side's sample is drawn, and the rows that it takes in a batch."""

    schemes: tuple[Scheme, ...]
    pad: bool = True

    @property
    def rows(self) -> int:
        """The padded size of each side's sample."""
        return bucket(max(schemes.removals(scheme).size for scheme in self.schemes))

    def draw(
        self, tables: Sequence[QuantileTable], keys: Sequence[np.ndarray], index: np.ndarray
    ) -> tuple[Observations, ...]:
        """The replicates with these indices, for each side."""
        removed = [schemes.removals(scheme) for scheme in self.schemes]
        size = self.rows
        censored = [not isinstance(scheme, int) for scheme in self.schemes]
        sides = []
        for i, (scheme, removals) in enumerate(zip(self.schemes, removed, strict=True)):
            filler = np.zeros(size - removals.size)
            steps = np.append(1 / np.cumsum(removals[::-1] + 1)[::-1], filler)
            items = (index.astype(np.uint32),)
            x = batching.run(_draw, size, items, (keys[i], tables[i], steps), cost=size)
            failed = np.broadcast_to(1.0 * (steps > 0), x.shape)
            survived = np.broadcast_to(np.append(removals, filler), x.shape)
            if isinstance(scheme, TypeI):
                survived = failed * (x > scheme.time)
                x, failed = np.minimum(x, scheme.time), failed - survived
            has_survivors = any(censored) if self.pad else censored[i]
            data = Observations(x, failed, survived if has_survivors else None)
            sides.append(data if self.pad else batching.rows(data, np.s_[:, : removals.size]))
        return tuple(sides)


def draw_sample(scheme: Progressive | TypeI, distribution: Distribution, key: Array | int) -> Sample:
    """One sample under a scheme."""
    if not isinstance(distribution, Distribution):
        raise ModelError(f"Sampling needs a distribution with parameters, not {distribution!r}.")
    data = np.asarray(jax.random.key_data(key)) if isinstance(key, Array) else stream(key)
    tables = side_tables(Layout.separate(type(distribution)), np.array(distribution.values))
    (drawn,) = Design((scheme,), pad=False).draw(tables, [data], np.zeros(1))
    if isinstance(scheme, Progressive):
        return Sample.progressive(drawn.x[0], scheme.removals)
    return Sample(drawn.x[0], censored=drawn.survived[0] > 0)
