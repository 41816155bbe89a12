"""Almarashi, Algarni and Nassar (2020): F = 1 - exp(-rate x^shape), with the shape shared.

The objectives are those of docs/mathematics.md, for one ordered sample.
"""

import itertools

import numpy as np
from calculus import Within, anderson_darling, dataset, minimum, search

STRESS, STRENGTH = (dataset(f"carbon_fibre_{length}mm") - 0.75 for length in (20, 10))


def cdf(x, shape, rate):
    return 1 - np.exp(-rate * x**shape)


def density(x, shape, rate):
    return rate * shape * x ** (shape - 1) * np.exp(-rate * x**shape)


def positions(x):
    return np.arange(1, x.size + 1) / (x.size + 1)


def midpoints(x):
    return (np.arange(x.size) + 0.5) / x.size


def spacings(x, *params):
    return np.diff(np.concatenate([[0], cdf(x, *params), [1]]))


def shared_spacings(x, *params):
    distinct, counts = np.unique(x, return_counts=True)
    counts = np.append(counts, 1)
    return np.repeat(spacings(distinct, *params) / counts, counts)


def wlse(x, *params):
    p = positions(x)
    return np.sum((cdf(x, *params) - p) ** 2 * (x.size + 2) / (p * (1 - p)))


def pce(x, shape, rate):
    return np.sum((x - (-np.log1p(-positions(x)) / rate) ** (1 / shape)) ** 2)


def mps(x, *params):
    gaps, tied = spacings(x, *params), np.flatnonzero(np.diff(x) == 0) + 1
    gaps[tied] = density(x[tied], *params)
    return -np.mean(np.log(gaps))


def rtad(x, shape, rate):
    return x.size / 2 - 2 * cdf(x, shape, rate).sum() + 2 * rate * midpoints(x) @ x[::-1] ** shape


OBJECTIVES = {
    "mle": lambda x, *p: -np.log(density(x, *p)).sum(),
    "lse": lambda x, *p: np.sum((cdf(x, *p) - positions(x)) ** 2),
    "wlse": wlse,
    "pce": pce,
    "mps": mps,
    "msade": lambda x, *p: np.abs(shared_spacings(x, *p) - 1 / (x.size + 1)).sum(),
    "msalde": lambda x, *p: np.abs(np.log(shared_spacings(x, *p) * (x.size + 1))).sum(),
    "cvm": lambda x, *p: 1 / (12 * x.size) + np.sum((cdf(x, *p) - midpoints(x)) ** 2),
    "ad": lambda x, *p: anderson_darling(cdf(x, *p)),
    "rtad": rtad,
}


def start(shape, a=1, b=1):
    """The rates that maximise the likelihood at this shape, times `a` and `b`."""
    return [shape, a / np.mean(STRESS**shape), b / np.mean(STRENGTH**shape)]


def fit(method):
    def total(p):
        return OBJECTIVES[method](STRESS, p[0], p[1]) + OBJECTIVES[method](STRENGTH, p[0], p[2])

    kinked = method in ("msade", "msalde")
    if kinked:  # there are many local minima, and a simplex can stall on an edge
        starts = itertools.product((3.2, 3.6, 4.0, 4.4), (0.85, 1.15), (0.85, 1.15))
        best = min((search(total, search(total, start(*s))) for s in starts), key=total)
    else:
        best = minimum(total, start(4))
    found = {"shape": best[0], "rate_stress": best[1], "R": best[1] / (best[1] + best[2])}
    if kinked:
        found = {name: Within(value, 1e-6 * value) for name, value in found.items()}
    return found | {"objective": total(best)}


def values():
    empirical = np.mean((np.sign(STRENGTH - STRESS[:, None]) + 1) / 2)
    return {method: fit(method) for method in OBJECTIVES} | {"empirical": empirical}
