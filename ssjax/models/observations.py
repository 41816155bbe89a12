"""Samples as fixed-size arrays, which is what compiled code takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.errors import DataError

# Methods that need one row for each unit, and resampling, repeat counted values up to this size.
MAX_UNITS = 20_000_000


class Observations(NamedTuple):
    """Rows in order of `x`, with how many units each stands for. Padding repeats the last x.

    Units `failed` at x, `survived` beyond it, lie `below` it, or lie `between` x and `high`.
    Kinds that a sample lacks are None, and cost nothing. A batch adds a leading axis.
    """

    x: Any
    failed: Any
    survived: Any = None
    below: Any = None
    between: Any = None
    high: Any = None

    @property
    def censored(self) -> bool:
        """Whether there is a column for any kind of censoring."""
        return any(column is not None for column in self[2:])

    @property
    def events(self) -> Any:
        """Per row, the units that are known to have failed."""
        return sum((v for v in (self.below, self.between) if v is not None), self.failed)

    @property
    def units(self) -> Any:
        """Per row, all its units."""
        return self.events if self.survived is None else self.events + self.survived

    def positions(self) -> tuple[Array, Array, Array]:
        """The means of U and 1 - U, and the variance, for the uniform order statistics.

        Each row must hold one failure. Under progressive censoring, 1 - U is a product of
        independent Beta(units at risk, 1) variables (Balakrishnan and Aggarwala 2000).
        """
        if self.survived is None:
            n = jnp.sum(self.failed)
            rank = jnp.minimum(np.arange(1.0, self.x.shape[0] + 1), n)
            p, q = rank / (n + 1), (n + 1 - rank) / (n + 1)
            return p, q, p * q / (n + 2)
        at_risk = jnp.maximum(jnp.cumsum(self.units[::-1])[::-1], 1.0)
        log_q = -jnp.cumsum(self.failed * jnp.log1p(1 / at_risk))
        excess = jnp.cumsum(self.failed * jnp.log1p(1 / (at_risk * (at_risk + 2))))
        return -jnp.expm1(log_q), jnp.exp(log_q), jnp.exp(2 * log_q) * jnp.expm1(excess)


def informative(data: Observations, parameters: int) -> np.ndarray:
    """For a batch: whether each sample can bound this many free parameters.

    One needs a failure. More need two units that must differ: if one point is consistent with
    every unit, the likelihood is greatest for a spike there.
    """
    if parameters > 1 and not data.censored:
        return np.asarray(data.x[..., -1] > data.x[..., 0])
    has_event = data.events > 0
    if parameters < 2:
        return has_event.any(axis=-1) | (parameters == 0)
    lows = np.where(data.units > (0 if data.below is None else data.below), data.x, -np.inf)
    highs = np.where(has_event, data.x if data.high is None else data.high, np.inf)
    return lows.max(axis=-1) > highs.min(axis=-1)


def bucket(rows: int) -> int:
    """A size above this many rows, so that samples of similar size share compiled code."""
    power = max(16, 1 << rows.bit_length())
    return 3 * power // 4 if power > 256 and rows < 3 * power // 4 else power


def padded(data: Observations, size: int) -> Observations:
    """One sample, extended to `size` rows."""

    def extend(name: str, column: np.ndarray) -> np.ndarray:
        result = np.zeros(size)
        result[: column.size] = column
        if name in ("x", "high"):
            result[column.size :] = column[-1]
        return result

    return Observations(*(v if v is None else extend(n, v) for n, v in data._asdict().items()))


def aligned(samples: list[Observations], pad: bool) -> tuple[Observations, ...]:
    """The samples with the same kinds of column and, if `pad`, one padded size."""
    for name in Observations._fields:
        if pad and any(getattr(s, name) is not None for s in samples):
            samples = [
                s._replace(**{name: s.x if name == "high" else np.zeros_like(s.x)})
                if getattr(s, name) is None
                else s
                for s in samples
            ]
    size = bucket(max(s.x.size for s in samples))
    return tuple(padded(s, size) if pad else s for s in samples)


def alike(samples: Sequence[Observations]) -> bool:
    """Whether batches have the same columns and shapes, so that they can be joined."""
    return len({tuple(getattr(column, "shape", None) for column in s) for s in samples}) == 1


def expandable(counts: np.ndarray) -> np.ndarray:
    """The counts as integers, if there is room for a row for each unit."""
    if counts.sum() > MAX_UNITS:
        raise DataError(
            f"The sample has {counts.sum():,.0f} units, and this needs a row for each, which is "
            f"limited to {MAX_UNITS:,}. Use the MLE with a likelihood interval."
        )
    return counts.astype(np.int64)


def unit_rows(data: Observations) -> Observations:
    """One sample with a row for each unit and no padding; at a tie, failures come first."""
    kinds = [name for name in Observations._fields[1:5] if getattr(data, name) is not None]
    counts = expandable(np.stack([getattr(data, name) for name in kinds], axis=1))
    row, kind = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(kinds))
    flags = {name: 1.0 * (kind == i) for i, name in enumerate(kinds)}
    return Observations(data.x[row], **flags, high=None if data.high is None else data.high[row])


def as_progressive(data: Observations) -> Observations:
    """A batch of unit rows, with each survivor counted as withdrawn at the failure before it."""
    count, size = data.x.shape
    row = np.cumsum(data.failed, axis=1).astype(int) - 1
    flat = (np.arange(count)[:, None] * size + row)[row >= 0]
    removed = np.bincount(flat, data.survived[row >= 0], count * size).reshape(count, size)
    first = np.sort(np.where(data.failed > 0, data.x, np.inf), axis=1)
    last = np.where(data.failed > 0, data.x, data.x[:, :1]).max(axis=1, keepdims=True)
    return Observations(np.minimum(first, last), 1.0 * np.isfinite(first), removed)
