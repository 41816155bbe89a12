"""Confidence limits from bootstrap replicates (Efron and Tibshirani 1993)."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ssjax.distributions.domains import Domain
from ssjax.estimation.fitting import Fits
from ssjax.estimation.search import Data
from ssjax.inference import resampling
from ssjax.inference.evidence import Evidence, normal_cdf, normal_quantile
from ssjax.inference.kinds import Quantity
from ssjax.inference.scales import Plain
from ssjax.numerics import batching
from ssjax.numerics.status import usable

_TIE = 1e-9


def acceleration(jackknives: Sequence[np.ndarray]) -> float:
    """BCa's acceleration, from each sample's leave-one-out estimates."""
    influence = np.concatenate(
        [(1 - 1 / v.size) * (v.mean() - v) for v in jackknives if v.size] or [[0.0]]
    )
    largest = np.abs(influence).max()
    if not 0 < largest < np.inf:
        return 0.0
    return float(
        np.sum((influence / largest) ** 3) / (6 * np.sum((influence / largest) ** 2) ** 1.5)
    )


class Replicates(ABC):
    """Bootstrap replicates of one estimate. Quantities are on their unbounded scales."""

    resample: str
    count: int

    @abstractmethod
    def domain(self, quantity: Quantity) -> Domain:
        """The values that the quantity can take."""

    @abstractmethod
    def estimate(self, quantity: Quantity) -> float:
        """The quantity in the original data."""

    @abstractmethod
    def values(self, quantity: Quantity) -> np.ndarray:
        """The quantity in each replicate that succeeded."""

    @abstractmethod
    def errors(self, quantity: Quantity) -> tuple[float, np.ndarray]:
        """The standard errors of `estimate` and of `values`; NaN where there is none."""

    @abstractmethod
    def jackknives(self, quantity: Quantity) -> list[np.ndarray]:
        """Each sample's leave-one-out estimates."""

    def informative(self, quantity: Quantity) -> bool:
        """Whether most refits succeeded, and they are not all equal."""
        values = self.values(quantity)
        return 2 * values.size >= self.count and not np.allclose(values, values[0], 1e-13, 0.0)

    def limits(
        self, kind: str, probabilities: np.ndarray, quantity: Quantity, scale: str
    ) -> tuple[np.ndarray, np.ndarray]:
        """The limits, and which quantiles of the replicates they rest on.

        They are NaN where a kind cannot be formed, as when every replicate is on one side.
        """
        centre, values = self.estimate(quantity), self.values(quantity)
        plain = Plain.named(scale, self.domain(quantity), centre)
        estimate, replicates = plain.of(centre), plain.of(values)
        levels = 1 - probabilities if kind in ("basic", "t") else probabilities
        if kind in ("bc", "bca"):
            # A resample of rounded data can repeat the estimate, up to the solver's error.
            below = (np.mean(values < centre - _TIE) + np.mean(values <= centre + _TIE)) / 2
            if not 0 < below < 1:
                return probabilities * np.nan, levels
            bias = normal_quantile(below)
            shifted, stretch = bias + normal_quantile(probabilities), np.ones(1)
            if kind == "bca":
                stretch = (
                    1 - acceleration([plain.of(v) for v in self.jackknives(quantity)]) * shifted
                )
            levels = normal_cdf(bias + shifted / np.maximum(stretch, 1e-9))
        if kind == "t":
            se, errors = self.errors(quantity)
            with np.errstate(all="ignore"):
                pivots = (replicates - estimate) / (errors * plain.slope(values))
            return plain.back(
                estimate - se * plain.slope(centre) * _quantiles(pivots, levels)
            ), levels
        quantiles = _quantiles(replicates, levels)
        return plain.back(2 * estimate - quantiles if kind == "basic" else quantiles), levels


def _quantiles(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    known = np.clip(values[~np.isnan(values)], -1e300, 1e300)
    return np.quantile(known, levels) if known.size else levels * np.nan


class Refits(Replicates):
    """The refits of one data set's resamples. `evidence` is a batch of one."""

    def __init__(self, evidence: Evidence, resample: str, count: int, seed: Sequence[int]) -> None:
        self.evidence, self.resample, self.count = evidence, resample, count
        self._data, self._theta = batching.rows(evidence.data, 0), evidence.fits.theta[0]
        problem = evidence.problem
        if resample == "parametric":
            schemes = evidence.regular_schemes(
                'The parametric bootstrap cannot redraw it. Use resample="nonparametric", '
                'or an interval kind that starts with "npboot-".'
            )
            self._source = resampling.parametric(problem, self._theta, schemes, count, seed)
        else:
            self._source = resampling.nonparametric(problem, self._data, count, seed)
        self.fits = self._source.refit(problem, self._theta)
        self._errors: dict[Quantity, np.ndarray] = {}

    def domain(self, quantity: Quantity) -> Domain:
        return self.evidence.domain(quantity)

    def estimate(self, quantity: Quantity) -> float:
        return float(self.evidence.values(quantity)[0])

    def values(self, quantity: Quantity) -> np.ndarray:
        return self.evidence.values(quantity, self.fits)[usable(self.fits.status)]

    def errors(self, quantity: Quantity) -> tuple[float, np.ndarray]:
        def of_block(data: Data, index: np.ndarray) -> np.ndarray:
            fits = batching.rows(self.fits, index)
            return Evidence(self.evidence.problem, data, fits, self.evidence.schemes).se(quantity)

        if quantity not in self._errors:
            self._errors[quantity] = self._source.map(of_block)[usable(self.fits.status)]
        return float(self.evidence.se(quantity)[0]), self._errors[quantity]

    @cached_property
    def left_out(self) -> list[Fits]:
        """Each side's leave-one-out fits."""
        problem = self.evidence.problem
        sides = [i for i, side in enumerate(self._data) if side.units.sum() > 1]
        return [resampling.jackknife(problem, self._data, i, self._theta) for i in sides]

    def jackknives(self, quantity: Quantity) -> list[np.ndarray]:
        return [self.evidence.values(quantity, fits)[usable(fits.status)] for fits in self.left_out]
