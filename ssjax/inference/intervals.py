"""Confidence limits of any kind for a batch of fits: what a Monte Carlo study computes."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ssjax.inference import kinds
from ssjax.inference.bootstrap import Refits
from ssjax.inference.evidence import Evidence
from ssjax.inference.kinds import DIRECT_KINDS, RESAMPLES, Quantity
from ssjax.models.reliability import expit
from ssjax.numerics.status import Status, usable


class Limits(NamedTuple):
    """By request and data set: the limits, and for a bootstrap its failed refits and mean R."""

    values: np.ndarray
    failed_refits: np.ndarray
    bootstrap_mean: np.ndarray

    @classmethod
    def blank(cls, requests: int, count: int, limits: int) -> "Limits":
        """With nothing found yet."""
        shape = (requests, count)
        return cls(np.full((*shape, limits), np.nan), np.zeros(shape, int), np.full(shape, np.nan))


def batch_limits(
    found: Evidence,
    requests: Sequence[tuple[str, Quantity]],
    probabilities: np.ndarray,
    n_resamples: int,
    seed_of: Callable[[int], Sequence[int]],
    scale: str = "plain",
) -> Limits:
    """The limits for each request, a kind and a quantity; NaN where the fit or the interval failed.

    A data set's bootstrap serves all the requests that need it, and is dropped before the next
    one's is drawn.
    """
    fitted = usable(found.fits.status)
    limits = Limits.blank(len(requests), fitted.size, probabilities.size)
    resampled: dict[int, list[int]] = {}
    problem, schemes = found.problem, found.schemes
    for number, (kind, quantity) in enumerate(requests):
        direct = (
            kinds.preferred(problem, schemes, quantity)
            if kind == "auto"
            else [kind] * (kind in DIRECT_KINDS)
        )
        missing = np.flatnonzero(fitted)
        for candidate in direct:
            if missing.size:
                part = found if missing.size == fitted.size else found.subset(missing)
                limits.values[number, missing] = part.limits(candidate, probabilities, quantity)
                missing = missing[np.isnan(limits.values[number, missing]).any(axis=1)]
        for row in missing.tolist() if kind not in DIRECT_KINDS else ():
            resampled.setdefault(row, []).append(number)

    for row, wanted in resampled.items():
        single, drawn = found.subset(np.array([row])), {}
        for number in wanted:
            (kind, quantity), own_scale = requests[number], scale
            if kind == "auto":
                interior = found.fits.status[row] == Status.OK
                kind, own_scale = kinds.last_resort(problem, schemes, interior), "logit"
            prefix, _, name = kind.partition("-")
            if prefix not in drawn:
                drawn[prefix] = Refits(single, RESAMPLES[prefix], n_resamples, seed_of(row))
            refits = drawn[prefix]
            limits.failed_refits[number, row] = n_resamples - refits.values(None).size
            if refits.informative(quantity):
                limits.values[number, row] = refits.limits(
                    name, probabilities, quantity, own_scale
                )[0]
                limits.bootstrap_mean[number, row] = expit(refits.values(None)).mean()
    return limits
