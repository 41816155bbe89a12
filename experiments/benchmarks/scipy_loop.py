"""Weibull fits with a shared shape as a researcher would write them: NumPy and `minimize`.

The parameters are the logs of the shape and the two scales, and each fit starts from the values
that its sample was drawn from. Nothing here uses ssjax.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

Objective = Callable[[np.ndarray, float, float], float]


def _mle(x: np.ndarray, shape: float, scale: float) -> float:
    z = x / scale
    return -np.sum(np.log(shape / scale) + (shape - 1) * np.log(z) - z**shape)


def _cdf(x: np.ndarray, shape: float, scale: float) -> np.ndarray:
    return 1 - np.exp(-((x / scale) ** shape))


def _lse(x: np.ndarray, shape: float, scale: float) -> float:
    return np.sum((_cdf(x, shape, scale) - np.arange(1, x.size + 1) / (x.size + 1)) ** 2)


def _wlse(x: np.ndarray, shape: float, scale: float) -> float:
    n, i = x.size, np.arange(1, x.size + 1)
    weights = (n + 1) ** 2 * (n + 2) / (i * (n - i + 1))
    return np.sum(weights * (_cdf(x, shape, scale) - i / (n + 1)) ** 2)


def _pce(x: np.ndarray, shape: float, scale: float) -> float:
    p = np.arange(1, x.size + 1) / (x.size + 1)
    return np.sum((x - scale * (-np.log(1 - p)) ** (1 / shape)) ** 2)


def _spacings(x: np.ndarray, shape: float, scale: float) -> np.ndarray:
    return np.diff(np.concatenate([[0.0], _cdf(x, shape, scale), [1.0]]))


def _cvm(x: np.ndarray, shape: float, scale: float) -> float:
    n, i = x.size, np.arange(1, x.size + 1)
    return 1 / (12 * n) + np.sum((_cdf(x, shape, scale) - (2 * i - 1) / (2 * n)) ** 2)


def _ad(x: np.ndarray, shape: float, scale: float) -> float:
    n, i, hazard = x.size, np.arange(1, x.size + 1), (x / scale) ** shape
    return -n - np.sum((2 * i - 1) * (np.log(1 - np.exp(-hazard)) - hazard[::-1])) / n


def _rtad(x: np.ndarray, shape: float, scale: float) -> float:
    n, i, hazard = x.size, np.arange(1, x.size + 1), (x / scale) ** shape
    return n / 2 - 2 * np.sum(1 - np.exp(-hazard)) + np.sum((2 * i - 1) * hazard[::-1]) / n


OBJECTIVES: dict[str, Objective] = {
    "mle": _mle,
    "lse": _lse,
    "wlse": _wlse,
    "pce": _pce,
    "mps": lambda x, k, s: -np.mean(np.log(_spacings(x, k, s))),
    "msade": lambda x, k, s: np.sum(np.abs(_spacings(x, k, s) - 1 / (x.size + 1))),
    "msalde": lambda x, k, s: np.sum(np.abs(np.log(_spacings(x, k, s) * (x.size + 1)))),
    "cvm": _cvm,
    "ad": _ad,
    "rtad": _rtad,
}


def fit(method: str, x: np.ndarray, y: np.ndarray, start: np.ndarray) -> tuple[float, float]:
    """R and the objective for sorted samples; `start` is the shape and the two scales."""
    objective = OBJECTIVES[method]

    def total(u: np.ndarray) -> float:
        shape, a, b = np.exp(u)
        return objective(x, shape, a) + objective(y, shape, b)

    solver = "Nelder-Mead" if method in ("msade", "msalde") else "BFGS"
    with np.errstate(all="ignore"):
        found = minimize(total, np.log(start), method=solver)
    shape, a, b = np.exp(found.x)
    return 1 / (1 + (a / b) ** shape), found.fun


def bootstrap(method: str, start: np.ndarray, size: int, count: int) -> np.ndarray:
    """R from `count` parametric refits."""
    rng = np.random.default_rng(0)
    draws = (np.sort(start[1:, None] * rng.weibull(start[0], (2, size))) for _ in range(count))
    return np.array([fit(method, x, y, start)[0] for x, y in draws])
