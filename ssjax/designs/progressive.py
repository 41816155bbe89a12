"""Progressive Type II censoring, and plain Type II as its special case."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ssjax.designs.base import Design
from ssjax.designs.complete import Complete
from ssjax.designs.life_test import LifeTest
from ssjax.designs.observations import Observations
from ssjax.designs.sample import Sample
from ssjax.designs.validation import whole_numbers
from ssjax.errors import DataError, ModelError
from ssjax.families.base import Distribution

_MOST_FOR_INFORMATION = 5000


@dataclass(frozen=True, init=False, eq=False)
class Progressive(LifeTest):
    """Progressive Type II censoring: `removals[i]` units are withdrawn at the i-th failure."""

    removals: tuple[int, ...]

    title = "progressive"
    examples = ({"removals": [2, 0, 0, 1, 0, 0, 0, 3, 0, 2]},)
    has_ranks = pivotal = has_information = testable = True
    conjugate_tails = exact_tails = ("sf",)

    def __init__(self, removals: Sequence[int] | np.ndarray) -> None:
        counts = whole_numbers("Removals", removals, 0)
        if counts.ndim != 1 or counts.size == 0:
            raise DataError("Removals must be a list with one count for each failure.")
        object.__setattr__(self, "removals", tuple(counts.tolist()))

    @property
    def n(self) -> int:  # type: ignore[override]
        """The number of units on test."""
        return self.failures + sum(self.removals)

    @property
    def failures(self) -> int:
        """The number of failures that are seen."""
        return len(self.removals)

    @property
    def n_rows(self) -> int:
        return self.failures

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Progressive) and self.removals == other.removals

    def __hash__(self) -> int:
        return hash(self.removals)

    def withdrawn(self) -> np.ndarray:
        return np.array(self.removals, float)

    def simplest(self) -> Design:
        return self if any(self.removals) else Complete(self.n)

    def observed(self, values: Any) -> Sample:
        """The `Sample` of the failures that were seen."""
        x = super().observed(values).failures()
        counts = np.append(np.ones(x.size), self.removals)
        sample = Sample(np.tile(x, 2), np.repeat([False, True], x.size), counts)
        return sample.declared(self.simplest())

    def describe(self, distribution: Distribution) -> Any:
        return {"removals": self.removals}

    def expected_at_risk(self, hazard: np.ndarray) -> np.ndarray:
        # A pure death process, uniformised at its first rate.
        from scipy import stats

        if self.failures > 1 and self.n > _MOST_FOR_INFORMATION:
            raise ModelError(
                f"The expected information is limited to censored samples of "
                f'{_MOST_FOR_INFORMATION} units. Use information="observed", which is as good here.'
            )
        rates = np.cumsum(np.array(self.removals[::-1]) + 1.0)[::-1]
        leaving, state, means = rates / rates[0], np.eye(1, rates.size)[0], []
        while (mean := state @ rates) > 1e-17:
            means.append(mean)
            moved = state * leaving
            state = state - moved + np.append(0.0, moved[:-1])
        jumps = np.arange(len(means))
        return np.array([stats.poisson.pmf(jumps, rates[0] * h) @ means for h in hazard])

    def to_uniform(
        self, log_cdf: np.ndarray, log_sf: np.ndarray, data: Observations
    ) -> tuple[np.ndarray, np.ndarray]:
        # Spacings of the hazard, times the number at risk, are independent unit exponentials.
        at_risk, failures = (
            np.cumsum(v[:, ::-1], axis=1)[:, ::-1] for v in (data.units, data.failed)
        )
        log_sf = np.cumsum(np.diff(log_sf, prepend=0.0) * at_risk / np.maximum(failures, 1), axis=1)
        return np.log(-np.expm1(log_sf)), log_sf


class TypeII(Progressive):
    """`n` units on test until `failures` of them have failed."""

    title = "Type II"
    examples = ({"n": 16, "failures": 10},)  # type: ignore[assignment]

    def __init__(self, n: int, failures: int) -> None:
        failures = int(whole_numbers("The number of failures", failures, 1))
        n = int(whole_numbers("The number of units", n, failures))
        super().__init__([0] * (failures - 1) + [n - failures])

    @classmethod
    def recognise(cls, sample: Sample) -> Design | None:
        if sample.common_stop() != sample.low[sample.exact].max(initial=-np.inf):
            return None
        return cls(sample.size, sample.size - sample.n_censored)

    def __repr__(self) -> str:
        return f"TypeII(n={self.n}, failures={self.failures})"
