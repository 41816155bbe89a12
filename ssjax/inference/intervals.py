"""Confidence limits of any kind for a batch of fits: what a Monte Carlo study computes."""

from collections.abc import Callable, Sequence

import numpy as np

from ssjax.estimation.search import usable
from ssjax.inference import bootstrap, evidence
from ssjax.inference.bootstrap import RESAMPLES, Refits
from ssjax.inference.evidence import Evidence, Quantity

KINDS = ("auto", *evidence.KINDS, *bootstrap.INTERVAL_KINDS)


def batch_limits(
    found: Evidence,
    requests: Sequence[tuple[str, Quantity]],
    probabilities: np.ndarray,
    n_resamples: int,
    seed_of: Callable[[int], Sequence[int]],
    scale: str = "plain",
) -> np.ndarray:
    """Limits by request, data set and probability; NaN where the fit or the interval failed.

    A request is a kind and a quantity. A data set's bootstrap serves all the requests that need
    it, and is dropped before the next one's is drawn.
    """
    fitted = usable(found.fits.status)
    limits = np.full((len(requests), fitted.size, probabilities.size), np.nan)
    resampled: dict[int, list[tuple[int, str]]] = {}
    for number, (kind, quantity) in enumerate(requests):
        for candidate in found.preferred(quantity) if kind == "auto" else [kind]:
            missing = np.flatnonzero(fitted & np.isnan(limits[number]).any(axis=1))
            if candidate not in evidence.KINDS:
                for row in missing.tolist():
                    resampled.setdefault(row, []).append((number, candidate))
            elif missing.size:
                part = found if missing.size == fitted.size else found.subset(missing)
                limits[number, missing] = part.limits(candidate, probabilities, quantity)

    for row, wanted in resampled.items():
        single, drawn = found.subset(np.array([row])), {}
        for number, kind in wanted:
            prefix, _, name = kind.partition("-")
            if prefix not in drawn:
                drawn[prefix] = Refits(single, RESAMPLES[prefix], n_resamples, seed_of(row))
            quantity = requests[number][1]
            if drawn[prefix].informative(quantity):
                limits[number, row] = drawn[prefix].limits(name, probabilities, quantity, scale)[0]
    return limits
