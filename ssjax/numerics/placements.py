"""The share of pairs from two samples that are in order: the Mann-Whitney estimate of R."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np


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
