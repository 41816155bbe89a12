"""What the modules share: the data sets, derivatives, minima, integrals and margins."""

from pathlib import Path

import numpy as np
from scipy import integrate, optimize, stats

ENDS = np.array([0.025, 0.975])
Z = stats.norm.ppf(ENDS)


class Within(float):
    """A number that is only known to within `margin`."""

    def __new__(cls, value, margin):
        self = super().__new__(cls, value)
        self.margin = margin
        return self


def simulated(statistic, draws, surplus=1):
    """A statistic of draws, to three combined standard errors of it and of the stored value.

    `surplus` is how many times more draws there are than the stored value had.
    """
    batches = [statistic(batch) for batch in np.array_split(draws, 50)]
    return Within(statistic(draws), 3 * np.sqrt(1 + surplus) * stats.sem(batches))


def simulated_interval(draws, surplus=1):
    return [simulated(lambda d, p=p: np.quantile(d, p), draws, surplus) for p in ENDS]


def dataset(name):
    path = Path(__file__).parents[2] / "ssjax" / "datasets" / f"{name}.csv"
    return np.sort(np.loadtxt(path, skiprows=1))


def gradient(f, at):
    """By the complex step, which is exact to rounding. `f` must be analytic."""
    return np.array([f(at + step).imag for step in 1e-30j * np.eye(len(at))]) / 1e-30


def differences(f, at):
    """The derivatives of any smooth `f` along a new first axis, by a sixth-order rule."""
    weights = {1: 45 / 60, 2: -9 / 60, 3: 1 / 60}
    return np.array(
        [
            sum(w * (f(at + k * step) - f(at - k * step)) for k, w in weights.items()) / step.sum()
            for step in np.diag(1e-3 * np.asarray(at))
        ]
    )


def hessian(f, at):
    return differences(lambda p: gradient(f, p), at)


def search(f, start):
    """A local minimum over positive parameters, without derivatives."""
    options = {"xatol": 1e-10, "fatol": 1e-13, "maxfev": 2000}
    found = optimize.minimize(
        lambda u: f(np.exp(u)), np.log(start), method="Nelder-Mead", options=options
    )
    return np.exp(found.x)


def minimum(f, start):
    """A smooth function's minimum over positive parameters, finished by Newton's method."""
    at = search(f, start)
    for _ in range(3):
        at = at - np.linalg.solve(hessian(f, at), gradient(f, at))
    return at


def maximum(f, start):
    return minimum(lambda p: -f(p), start)


def delta_se(slope, information):
    return np.sqrt(slope @ np.linalg.solve(information, slope))


def quad(f, low, high):
    return integrate.quad(f, low, high, epsabs=0, epsrel=1e-11, limit=200)[0]


def root(f, low, high):
    return optimize.brentq(f, low, high, xtol=1e-14)


def log_grid(low, high, step):
    """Nodes and weights of the trapezoid rule in log x.

    Its error falls exponentially with the step for a smooth integrand that dies at both ends.
    """
    x = np.exp(np.arange(np.log(low), np.log(high), step))
    return x, x * step


def ks_distance(cdf):
    """From the CDF at the ordered values, which lie along the last axis."""
    n = cdf.shape[-1]
    return np.abs(cdf - (np.arange(n) + 0.5) / n).max(axis=-1) + 0.5 / n


def anderson_darling(cdf):
    odd = 2 * np.arange(cdf.size) + 1
    return -cdf.size - odd @ (np.log(cdf) + np.log(1 - cdf[::-1])) / cdf.size
