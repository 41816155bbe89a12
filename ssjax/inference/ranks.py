"""The Mann-Whitney estimate of R, which assumes no family."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssjax.distributions.domains import UNIT_INTERVAL, Domain
from ssjax.inference.bootstrap import Replicates
from ssjax.inference.kinds import Quantity
from ssjax.models.observations import expandable
from ssjax.models.sample import Sample
from ssjax.models.simulation import stream


def _share_below(points: np.ndarray, values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """For each point, the share of the counted values below it; a tie counts half.

    `counts` may have a leading axis of replicates.
    """
    order = np.argsort(values, kind="stable")
    running = np.zeros((*counts.shape[:-1], order.size + 1), counts.dtype)
    np.cumsum(counts[..., order], axis=-1, out=running[..., 1:])
    left, right = (values[order].searchsorted(points, side) for side in ("left", "right"))
    return (running[..., left] + running[..., right]) / (2 * running[..., -1:])


class Placements(NamedTuple):
    """For each unit of the two samples, the share of its pairs that hold; and its count."""

    shares: tuple[np.ndarray, np.ndarray]
    counts: tuple[np.ndarray, np.ndarray]

    @classmethod
    def of(
        cls, stress: np.ndarray, strength: np.ndarray, counts: Sequence[np.ndarray]
    ) -> "Placements":
        """From the values of the two samples."""
        shares = (
            1 - _share_below(stress, strength, counts[1]),
            _share_below(strength, stress, counts[0]),
        )
        return cls(shares, (counts[0], counts[1]))

    @property
    def reliability(self) -> np.ndarray:
        """The share of all pairs that hold."""
        return (self.shares[0] * self.counts[0]).sum(axis=-1) / self.counts[0].sum(axis=-1)

    @property
    def se(self) -> np.ndarray:
        """The standard error of DeLong, DeLong and Clarke-Pearson (1988)."""
        centre, variance = self.reliability[..., None], 0.0
        for shares, counts in zip(self.shares, self.counts, strict=True):
            n = counts.sum(axis=-1, dtype=float)
            variance += np.sum(counts * (shares - centre) ** 2, axis=-1) / (
                n * np.maximum(n - 1, 1)
            )
        return np.sqrt(variance)


def possible_range(stress: Sample, strength: Sample) -> list[Placements]:
    """The least favourable placements that the samples allow and, if censored, the most."""
    ends = [(stress.high, strength.low)]
    if stress.n_censored or strength.n_censored:
        ends.append((stress.low, strength.high))
    return [Placements.of(*values, (stress.counts, strength.counts)) for values in ends]


def logit(p: np.ndarray) -> np.ndarray:
    """log(p / (1 - p)), infinite at the ends."""
    with np.errstate(divide="ignore"):
        return UNIT_INTERVAL.release(np.clip(p, 0.0, 1.0), np)


def logit_se(reliability: np.ndarray, se: np.ndarray) -> np.ndarray:
    """A standard error on the logit scale; NaN where the samples do not overlap."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return se / (reliability * (1 - reliability))


class RankReplicates(Replicates):
    """The nonparametric bootstrap of the Mann-Whitney estimate."""

    resample = "nonparametric"

    def __init__(self, samples: Sequence[Sample], count: int, seed: Sequence[int]) -> None:
        values, self.count = [s.values for s in samples], count
        self._original = Placements.of(values[0], values[1], [s.counts for s in samples])
        generator, results = np.random.default_rng(stream(*seed)), []
        step = max(1, (1 << 20) // sum(v.size for v in values))
        for first in range(0, count, step):
            size = min(step, count - first)
            counts = [generator.multinomial(s.size, s.counts / s.size, size) for s in samples]
            drawn = Placements.of(values[0], values[1], counts)
            results.append((drawn.reliability, drawn.se))
        self._replicates, self._errors = np.concatenate(results, axis=1)

    def domain(self, quantity: Quantity) -> Domain:
        return UNIT_INTERVAL

    def estimate(self, quantity: Quantity) -> float:
        return float(logit(self._original.reliability))

    def values(self, quantity: Quantity) -> np.ndarray:
        return logit(self._replicates)

    def errors(self, quantity: Quantity) -> tuple[float, np.ndarray]:
        se = logit_se(self._original.reliability, self._original.se)
        return float(se), logit_se(self._replicates, self._errors)

    def jackknives(self, quantity: Quantity) -> list[np.ndarray]:
        sides = [np.repeat(s, expandable(c)) for s, c in zip(*self._original, strict=True)]
        return [logit((v.sum() - v) / (v.size - 1)) for v in sides if v.size > 1]
