"""Goodness-of-fit statistics, and their plain null distributions."""

import math
from collections.abc import Sequence

import numpy as np
from jax import Array

from ssjax.distributions.registry import Family
from ssjax.estimation.search import Data
from ssjax.models.layout import Layout
from ssjax.models.observations import Observations
from ssjax.models.schemes import Progressive, Scheme, TypeI
from ssjax.numerics import batching

TESTS = ("ks", "cvm", "ad")


def _tails(family: Family, x: Array, theta: Array) -> tuple[Array, Array]:
    return family.unchecked(theta).guarded_tails(x)


def _uniform(
    log_cdf: np.ndarray, log_sf: np.ndarray, data: Observations, scheme: Scheme
) -> tuple[np.ndarray, np.ndarray]:
    """The log tails of values that are, under the model, a complete ordered uniform sample."""
    if isinstance(scheme, TypeI):
        stopped = data.survived.sum(axis=1, keepdims=True) > 0
        log_cdf = log_cdf - np.where(stopped, log_cdf[:, -1:], 0.0)
        return log_cdf, np.log(-np.expm1(log_cdf))
    if isinstance(scheme, Progressive):
        # Spacings of the hazard, times the number at risk, are independent unit exponentials.
        at_risk, failures = (
            np.cumsum(v[:, ::-1], axis=1)[:, ::-1] for v in (data.units, data.failed)
        )
        log_sf = np.cumsum(np.diff(log_sf, prepend=0.0) * at_risk / np.maximum(failures, 1), axis=1)
        return np.log(-np.expm1(log_sf)), log_sf
    return log_cdf, log_sf


def statistics(
    layout: Layout, data: Data, theta: np.ndarray, schemes: Sequence[Scheme]
) -> np.ndarray:
    """The three statistics, by data set, side and test. Each row must hold at most one failure."""
    sides = []
    for family, side, columns, scheme in zip(
        layout.families, data, layout.columns, schemes, strict=True
    ):
        cost = side.x.shape[1] * family.tail_cost
        tails = batching.run(_tails, family, (side.x, theta[:, columns]), cost=cost)
        failed, rank = side.failed > 0, np.cumsum(side.failed, axis=1)
        n = rank[:, -1:]
        with np.errstate(all="ignore"):
            log_cdf, log_sf = _uniform(tails[0], tails[1], side, scheme)
            gap, weight = np.exp(log_cdf) - (rank - 0.5) / n, (2 * rank - 1) / n
            ks = np.max(np.abs(gap) + 0.5 / n, axis=1, where=failed, initial=0.0)
            cvm = np.sum(gap**2 + 1 / (12 * n**2), axis=1, where=failed)
            ad = -np.sum(1 + weight * log_cdf + (2 - weight) * log_sf, axis=1, where=failed)
        sides.append(np.stack([ks, cvm, ad], axis=1))
    return np.stack(sides, axis=1)


def _weighted_chi_square_sf(weights: np.ndarray, mean: float, value: float) -> float:
    """P(sum of weights times chi-squares > value), by Imhof's integral; `mean` is the full sum."""
    from scipy.integrate import quad

    shifted = value - (mean - weights.sum())

    def integrand(u: float) -> float:
        angle = (np.arctan(weights * u).sum() - shifted * u) / 2
        return math.sin(angle) / u * math.exp(-np.log1p((weights * u) ** 2).sum() / 4)

    if value > 60 * weights[0]:
        return 0.0
    area = quad(integrand, 0, 300 / weights[0], limit=4000, epsabs=1e-11)[0]
    return min(max(0.5 + area / math.pi, 0.0), 1.0)


def plain_pvalues(test: str, value: float, n: int) -> tuple[float, float]:
    """The p-value as if the parameters were known: at this n where possible, and in the limit."""
    from scipy import stats

    if test == "ks":
        return float(stats.kstwo.sf(value, n)), float(stats.kstwobign.sf(value * math.sqrt(n)))
    j = np.arange(1.0, 501)
    weights, mean = (1 / (math.pi * j) ** 2, 1 / 6) if test == "cvm" else (1 / (j * (j + 1)), 1.0)
    limit = _weighted_chi_square_sf(weights, mean, value)
    return limit, limit
