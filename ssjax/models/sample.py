"""Samples: complete, counted or censored."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np

from ssjax.errors import DataError
from ssjax.models.observations import MAX_UNITS, Observations, expandable
from ssjax.models.schemes import Progressive, Scheme, TypeI, TypeII, whole_numbers


def _numbers(values: Any, label: str, *, infinite: bool = False) -> np.ndarray:
    """A one-dimensional float64 copy, with every entry a number."""
    if np.ma.is_masked(values):
        raise DataError(f"The {label} has masked entries. Pass `values.compressed()`.")
    if isinstance(values, (str, bytes, dict, set)) or values is None:
        raise DataError(f"The {label} must be a list or array of numbers, but is {values!r:.60}.")
    try:
        raw = np.asarray(list(values) if hasattr(values, "__next__") else values)
    except ValueError:
        raise DataError(f"The {label} mixes numbers and lists. Give one flat list.") from None
    if raw.ndim == 2 and raw.shape[1] == 1:
        raw = raw[:, 0]
    if raw.ndim != 1:
        raise DataError(f"The {label} has shape {raw.shape}. Give one flat list of numbers.")
    if raw.dtype.kind in "cbMm":
        raise DataError(f"The {label} holds {raw.dtype} values. Give real numbers.")
    if raw.dtype.kind not in "fiu":
        for index, item in enumerate(raw.tolist()):
            try:
                float(item)
            except (TypeError, ValueError):
                raise DataError(
                    f"The {label} has {item!r} at index {index}, which is not a number. "
                    "Correct or remove it."
                ) from None
    array = raw.astype(float)
    bad = np.isnan(array) if infinite else ~np.isfinite(array)
    if bad.any():
        raise DataError(
            f"The {label} has the non-finite value {array[bad][0]} at index {bad.argmax()} "
            f"({bad.sum()} in all). Remove missing values; give a unit that did not fail as "
            "censored, with ss.Sample."
        )
    return array


def _same_length(what: str, column: np.ndarray, size: int) -> np.ndarray:
    if column.shape != (size,):
        raise DataError(f"There are {size} values but {column.size} {what}. Give one for each.")
    return column


def _flags(censored: Any, size: int) -> np.ndarray:
    flags = _same_length("censoring flags", np.asarray(censored), size)
    bad = [
        v
        for v in dict.fromkeys(flags.tolist())
        if not isinstance(v, (int, float)) or v not in (0, 1)
    ]
    if bad:
        raise DataError(
            f"`censored` holds {bad[0]!r}. Use True for a unit that survived to its value "
            "and False for a failure."
        )
    return flags.astype(bool)


class Sample:
    """Observations that may be censored or counted.

    `censored` is True where a unit survived to its value, and `counts` says how many units each
    value stands for. Every row is kept as an interval from `low` to `high`.

    The parametric bootstrap redraws under `scheme`, which is read from the data: survivors only
    at the last failure are Type II, and survivors at one later time are Type I.
    """

    low: np.ndarray
    high: np.ndarray
    counts: np.ndarray

    def __init__(self, values: Any, censored: Any = None, counts: Any = None) -> None:
        low = _numbers(values, "sample")
        high = low if censored is None else np.where(_flags(censored, low.size), np.inf, low)
        self._store(low, high, counts)

    def _store(self, low: np.ndarray, high: np.ndarray, counts: Any) -> None:
        weights = (
            np.ones(low.size, np.int64) if counts is None else whole_numbers("Counts", counts, 0)
        )
        kept = _same_length("counts", weights, low.size) > 0
        self.low, self.high, self.counts = low[kept], high[kept], weights[kept]
        for column in (self.low, self.high, self.counts):
            column.flags.writeable = False
        self._declared: Scheme | None = None

    @classmethod
    def intervals(cls, low: Any, high: Any, counts: Any = None) -> Self:
        """Units known to lie between `low` and `high`. Equal ends are exact; infinite are open."""
        low, high = (_numbers(v, "list of interval ends", infinite=True) for v in (low, high))
        _same_length("upper ends", high, low.size)
        bad = (low > high) | (np.isinf(low) & np.isinf(high))
        if bad.any():
            i = bad.argmax()
            raise DataError(
                f"The interval at index {i} runs from {low[i]:g} to {high[i]:g}. "
                "Each needs low <= high and at least one finite end."
            )
        self = object.__new__(cls)
        self._store(low, high, counts)
        return self

    @classmethod
    def progressive(cls, values: Any, removals: Sequence[int] | np.ndarray) -> Self:
        """A progressive Type II sample: `removals[i]` units were withdrawn at `values[i]`."""
        x = _numbers(values, "sample")
        withdrawn = _same_length("removals", whole_numbers("Removals", removals, 0), x.size)
        order = np.argsort(x, kind="stable")
        counts = np.concatenate([np.ones(x.size), withdrawn])
        self = cls(np.tile(x, 2), np.repeat([False, True], x.size), counts)
        if withdrawn.any():
            self._declared = Progressive(withdrawn[order])
        return self

    @cached_property
    def size(self) -> int:
        """The number of units."""
        return int(self.counts.sum())

    @cached_property
    def n_censored(self) -> int:
        """The number of units whose value is not known exactly."""
        return int(self.counts[~self.exact].sum())

    def __len__(self) -> int:
        return self.size

    @cached_property
    def exact(self) -> np.ndarray:
        """Which rows are exact failures."""
        exact = self.low == self.high
        exact.flags.writeable = False
        return exact

    @property
    def values(self) -> np.ndarray:
        """For each row, its value or its finite end (the lower, if both are finite)."""
        return np.where(np.isinf(self.low), self.high, self.low)

    @cached_property
    def scheme(self) -> Scheme | None:
        """The scheme that gave this sample: its size if complete, None if irregular."""
        if self._declared is not None:
            return self._declared
        if self.exact.all():
            return self.size
        stops, failures = self.low[~self.exact], self.low[self.exact]
        if np.isfinite(self.high[~self.exact]).any() or stops.min() != stops.max():
            return None
        last = failures.max(initial=-np.inf)
        if stops[0] == last:
            return TypeII(self.size, int(self.counts[self.exact].sum()))
        return TypeI(self.size, stops[0]) if stops[0] > last else None

    def failures(self) -> np.ndarray:
        """The exact values, in order, each repeated by its count."""
        return np.sort(np.repeat(self.low[self.exact], expandable(self.counts[self.exact])))

    def observations(self) -> Observations:
        """The rows in order. Complete and Type II samples get one row for each failure."""
        scheme = self.scheme if self.counts[self.exact].sum() <= MAX_UNITS else None
        if isinstance(scheme, (int, Progressive)):
            x = self.failures()
            removed = None if isinstance(scheme, int) else np.array(scheme.removals, float)
            return Observations(x, np.ones(x.size), removed)
        return self._rows()

    def _rows(self) -> Observations:
        order = np.lexsort((~self.exact, self.values))
        low, high, x = self.low[order], self.high[order], self.values[order]
        between = (low < high) & np.isfinite(low) & np.isfinite(high)
        kinds = (low == high, high == np.inf, low == -np.inf, between)
        columns = [
            1.0 * self.counts[order] * k if k.any() or i == 0 else None for i, k in enumerate(kinds)
        ]
        upper = np.where(between, high, x) if between.any() else None
        return Observations._make([x, *columns, upper])

    def __repr__(self) -> str:
        return f"Sample({self.size} units, {self.n_censored} censored)"


def as_sample(data: Any, label: str) -> Sample:
    """A `Sample` from one, or from any array-like. `label` names it in errors."""
    return data if isinstance(data, Sample) else Sample(_numbers(data, label))


def pooled(data: Any, label: str, components: int) -> Sample:
    """As `as_sample`, but one sample for each of a system's components is also accepted."""
    nested = isinstance(data, (list, tuple)) or len(getattr(data, "shape", ())) == 2
    parts = list(data if isinstance(data, (list, tuple)) else np.asarray(data)) if nested else []
    if components == 1 or not parts or not all(hasattr(p, "__len__") for p in parts):
        return as_sample(data, label)
    if not isinstance(data, (list, tuple)) and {1, components} & set(data.shape):
        return as_sample(np.asarray(data).ravel(), label)
    if len(parts) not in (1, components):
        raise DataError(
            f"The system has {components} components but there are {len(parts)} strength samples. "
            "Give one sample for each component, or a single pooled one."
        )
    samples = [as_sample(p, f"{label} of component {i + 1}") for i, p in enumerate(parts)]
    if len(samples) == 1:
        return samples[0]
    columns = (np.concatenate([getattr(s, n) for s in samples]) for n in ("low", "high", "counts"))
    return Sample.intervals(*columns)
