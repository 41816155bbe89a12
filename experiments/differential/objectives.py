"""The ten objectives from their definitions, in NumPy. Nothing here uses ssjax."""

from typing import NamedTuple

import numpy as np
from twins import Twin, complement


class Data(NamedTuple):
    """Units between `low` and `high`, in order. `removed` units were withdrawn at each failure."""

    low: np.ndarray
    high: np.ndarray
    removed: np.ndarray


def _log_mass(twin: Twin, theta: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """The log probability of each interval, or the log density where it is a point."""
    (f0, s0), (f1, s1) = twin.tails(low, *theta), twin.tails(high, *theta)
    between = np.where(f1 < s1, f1 + complement(f0 - f1), s0 + complement(s1 - s0))
    mass = np.where(np.isinf(low), f1, np.where(np.isinf(high), s0, between))
    return np.where(low == high, twin.logpdf(low, *theta), mass)


def _of_spacings(method: str, twin: Twin, theta: np.ndarray, x: np.ndarray) -> float:
    n, (values, ties) = x.size, np.unique(x, return_counts=True)
    edges = np.array([-np.inf, *(x if method == "mps" else values), np.inf])
    logs, ties = _log_mass(twin, theta, edges[:-1], edges[1:]), np.append(ties, 1)
    if method == "mps":
        return -logs.mean()
    if method == "msade":
        return np.abs(np.exp(logs) - ties / (n + 1)).sum()
    return np.sum(ties * np.abs(logs - np.log(ties / (n + 1))))


def objective(method: str, twin: Twin, theta: np.ndarray, data: Data) -> float:
    """One sample's objective."""
    x, n, i = data.low, data.low.size, np.arange(1, data.low.size + 1)
    log_cdf, log_sf = twin.tails(x, *theta)
    withdrawn = -np.sum(data.removed * log_sf, where=data.removed > 0)
    if method == "mle":
        return withdrawn - _log_mass(twin, theta, x, data.high).sum()
    if method in ("mps", "msade", "msalde"):
        return withdrawn / (n + 1) + _of_spacings(method, twin, theta, x)
    at_risk, f = np.cumsum(data.removed[::-1] + 1)[::-1], np.exp(log_cdf)
    q, squared = (np.cumprod(at_risk / (at_risk + power)) for power in (1, 2))
    if method == "pce":
        return np.sum((x - twin.quantile(np.log1p(-q), np.log(q), *theta)) ** 2)
    if method in ("lse", "wlse"):
        return np.sum((f - 1 + q) ** 2 / (squared - q**2 if method == "wlse" else 1))
    if method == "cvm":
        return 1 / (12 * n) + np.sum((f - (i - 0.5) / n) ** 2)
    left = -n - np.sum((2 * i - 1) * log_cdf) / n if method == "ad" else n / 2 - 2 * f.sum()
    return left - np.sum((2 * i - 1) * log_sf[::-1]) / n
