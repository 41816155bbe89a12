"""Exact theory for families that declare a pivot.

When only the pivot's rate is unknown, the rate times the total of the pivot's statistic is a gamma
variable with the number of failures as its shape. That holds under progressive Type II censoring
too, if the statistic is the cumulative hazard.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.distributions.base import Distribution
from ssjax.estimation.search import Data
from ssjax.models.layout import FIXED, Layout
from ssjax.models.reliability import Target
from ssjax.models.schemes import Progressive, Scheme
from ssjax.models.systems import KOutOfN
from ssjax.numerics import batching


def pivot_obstacle(layout: Layout, schemes: Sequence[Scheme | None]) -> str | None:
    """Why the gamma law does not apply, or None if it does."""
    for family, slots, scheme in zip(layout.families, layout.slots, schemes, strict=True):
        if family.pivot is None:
            return f"the {family.name} family declares no pivot"
        free = [name for name, slot in zip(family.parameters, slots, strict=True) if slot != FIXED]
        if free != [family.pivot.parameter] or layout.shared:
            return (
                f"the {family.pivot.parameter} of {family.name} must be each side's only free "
                "parameter, with the others fixed"
            )
        censoring_holds = isinstance(scheme, Progressive) and family.pivot.tail == "sf"
        if not (isinstance(scheme, int) or censoring_holds):
            return f"it does not hold for the {family.name} family under this censoring"
    return None


def obstacle(target: Target, schemes: Sequence[Scheme | None]) -> str | None:
    """Why there is no exact interval, or None if there is."""
    reason = pivot_obstacle(target.layout, schemes)
    if reason is None and not target.system.is_plain:
        return "the system has a rule of its own"
    if reason is None and not target.proportional:
        return "both sides must be of one family, with the same fixed values"
    return reason


def statistic(d: Distribution, x: Array) -> Array:
    """The pivot's statistic times its rate: a unit exponential."""
    assert d.pivot is not None
    return -d.guarded_tails(x)[d.pivot.tail == "sf"]


class Totals(NamedTuple):
    """For each side: the number of failures, the log rate at `theta`, and the total there."""

    failures: Any
    log_rate: Any
    total: Any


def totals(layout: Layout, data: Data, theta: Array) -> Totals:
    """The sufficient statistics."""
    sides = [
        (jnp.sum(side.failed), d.log_rate(), jnp.sum(side.units * statistic(d, side.x)))
        for d, side in zip(layout.distributions(theta), data, strict=True)
    ]
    return Totals(*(jnp.stack(column) for column in zip(*sides, strict=True)))


def _odds(key: tuple[KOutOfN, str], log_ratio: Array) -> Array:
    return key[0].proportional_log_odds(log_ratio, key[1])


class RateRatio:
    """The confidence distribution of the ratio of the two rates, and so of R, for a batch."""

    def __init__(self, target: Target, failures: np.ndarray, log_rates: np.ndarray) -> None:
        pivot = target.layout.families[0].pivot
        assert pivot is not None
        self._key = target.system, pivot.tail
        # Oriented so that R increases with the ratio.
        self._sign = 1 if pivot.tail == "sf" else -1
        self._degrees = tuple(2 * failures.T[:: self._sign, :, None])
        self._estimate = self._sign * (log_rates[:, :1] - log_rates[:, 1:])

    @classmethod
    def of(cls, target: Target, data: Data, theta: np.ndarray) -> "RateRatio":
        """From the data; `theta` may be any estimate."""
        found = batching.run(totals, target.layout, (data, theta), cost=2 * data[0].x.shape[1])
        return cls(target, found.failures, found.log_rate + np.log(found.failures / found.total))

    def logit(self, log_ratio: np.ndarray) -> np.ndarray:
        """logit R at oriented log ratios."""
        flat = (self._sign * log_ratio.ravel(),)
        return batching.run(_odds, self._key, flat, cost=self._key[0].n).reshape(log_ratio.shape)

    def limits(self, probabilities: np.ndarray) -> np.ndarray:
        """The confidence limits for logit R."""
        from scipy.special import fdtri

        return self.logit(self._estimate + np.log(fdtri(*self._degrees, probabilities)))

    def significance(self, logit: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The F statistic against a value of logit R, and the probabilities below and above it."""
        from scipy.optimize import brentq
        from scipy.special import fdtr, fdtrc

        null = brentq(lambda v: self.logit(np.array([v]))[0] - logit, -800, 800, xtol=1e-14)
        ratio = np.exp(null - self._estimate)
        return (
            1 / ratio[:, 0],
            fdtr(*self._degrees, ratio)[:, 0],
            fdtrc(*self._degrees, ratio)[:, 0],
        )
