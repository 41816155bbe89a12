"""Censoring schemes: how a life test is run, and so how a sample is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssjax.errors import DataError


def whole_numbers(what: str, values: Any, least: int) -> np.ndarray:
    """The values as integers, refused unless each is whole and at least `least`."""
    problem = f"{what} must be whole and at least {least}"
    try:
        array = np.array(values, float)
    except (TypeError, ValueError):
        raise DataError(f"{problem}, but got {values!r}.") from None
    bad = ~(np.isfinite(array) & (array >= least) & (array == np.round(array)) & (array < 2**53))
    if bad.any():
        raise DataError(f"{problem}, but got {array[bad].flat[0]:g}.")
    return array.astype(np.int64)


@dataclass(frozen=True, init=False)
class Progressive:
    """Progressive Type II censoring: `removals[i]` units are withdrawn at the i-th failure."""

    removals: tuple[int, ...]

    def __init__(self, removals: Sequence[int] | np.ndarray) -> None:
        counts = whole_numbers("Removals", removals, 0)
        if counts.ndim != 1 or counts.size == 0:
            raise DataError("Removals must be a list with one count for each failure.")
        object.__setattr__(self, "removals", tuple(counts.tolist()))

    @property
    def n(self) -> int:
        """The number of units on test."""
        return self.failures + sum(self.removals)

    @property
    def failures(self) -> int:
        """The number of failures that are seen."""
        return len(self.removals)

    def sample(self, distribution: Any, key: Any) -> Any:
        """One `Sample` drawn under this scheme. `key` is a JAX random key or an integer seed."""
        from ssjax.models.simulation import draw_sample

        return draw_sample(self, distribution, key)


class TypeII(Progressive):
    """`n` units on test until `failures` of them have failed."""

    def __init__(self, n: int, failures: int) -> None:
        failures = int(whole_numbers("The number of failures", failures, 1))
        n = int(whole_numbers("The number of units", n, failures))
        super().__init__([0] * (failures - 1) + [n - failures])

    def __repr__(self) -> str:
        return f"TypeII(n={self.n}, failures={self.failures})"


@dataclass(frozen=True)
class TypeI:
    """`n` units on test until a fixed `time` (or load)."""

    n: int
    time: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "n", int(whole_numbers("The number of units", self.n, 1)))
        if not isinstance(self.time, (int, float, np.number)) or not np.isfinite(self.time):
            raise DataError(f"The stopping time must be a finite number, but is {self.time!r}.")
        object.__setattr__(self, "time", float(self.time))

    def sample(self, distribution: Any, key: Any) -> Any:
        """One `Sample` drawn under this scheme. `key` is a JAX random key or an integer seed."""
        from ssjax.models.simulation import draw_sample

        return draw_sample(self, distribution, key)


# A plain number is a complete sample of that size.
Scheme = int | Progressive | TypeI


def units(scheme: Scheme) -> int:
    """The number of units on test."""
    return scheme if isinstance(scheme, int) else scheme.n


def removals(scheme: Scheme) -> np.ndarray:
    """The units withdrawn at each row of a sample drawn under the scheme."""
    if isinstance(scheme, Progressive):
        return np.array(scheme.removals, float)
    return np.zeros(units(scheme))
