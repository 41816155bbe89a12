"""ssjax against independent SciPy code on random problems.

`fits` draws families, methods, sizes and censoring. A miss is an estimate whose objective, as
computed here, is worse than the best of many Nelder-Mead runs, with no error or boundary reported.
`pairs` compares the smaller of R and 1 - R with a dense Gauss-Legendre sum.

    python experiments/differential.py fits --count 2000
    python experiments/differential.py pairs --count 500
"""

import argparse
import itertools
import warnings
from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special, stats

import ssjax as ss

METHODS = ("mle", "censored", "lse", "wlse", "pce", "mps", "cvm", "ad", "rtad", "msade", "msalde")


class Twin(NamedTuple):
    """A family in SciPy, its arguments there, and the log-uniform range of each parameter."""

    law: Any
    arguments: Callable[..., tuple[float, ...]]
    ranges: tuple[tuple[float, float], ...]
    located: bool = False


UNIT = (0.01, 100)
TWINS = {
    "weibull": Twin(stats.weibull_min, lambda k, s: (k, 0, s), ((0.3, 30), UNIT)),
    "normal": Twin(stats.norm, lambda m, s: (m, s), (UNIT, UNIT), True),
    "lognormal": Twin(stats.lognorm, lambda m, s: (s, 0, np.exp(m)), ((0.1, 5), (0.05, 2)), True),
    "gamma": Twin(stats.gamma, lambda a, b: (a, 0, 1 / b), ((0.4, 50), UNIT)),
    "gumbel": Twin(stats.gumbel_r, lambda m, s: (m, s), (UNIT, UNIT), True),
    "frechet": Twin(stats.invweibull, lambda k, s: (k, 0, s), ((1, 30), UNIT)),
    "loglogistic": Twin(stats.fisk, lambda k, s: (k, 0, s), ((1, 30), UNIT)),
    "exponential": Twin(stats.expon, lambda r: (0, 1 / r), (UNIT,)),
}


def draw(twin: Twin, rng: np.random.Generator) -> np.ndarray:
    """Parameters."""
    return np.exp(rng.uniform(*np.log(twin.ranges).T))


def objective(method: str, law: Any, args: tuple, x: np.ndarray, alive: np.ndarray) -> float:
    """Each method's objective from its definition, for a sorted sample."""
    n, i = x.size, np.arange(1, x.size + 1)
    p = i / (n + 1)
    if method in ("mle", "censored"):
        return -law.logpdf(x[~alive], *args).sum() - law.logsf(x[alive], *args).sum()
    if method == "pce":
        return np.sum((x - law.ppf(p, *args)) ** 2) / x.var()
    f = law.cdf(x, *args)
    if method in ("lse", "wlse", "cvm"):
        weights = (n + 2) / (p * (1 - p)) if method == "wlse" else 1
        return np.sum(weights * (f - ((i - 0.5) / n if method == "cvm" else p)) ** 2)
    s = law.sf(x, *args)
    if method in ("ad", "rtad"):
        left = -np.sum((2 * i - 1) * np.log(f)) / n if method == "ad" else -2 * f.sum()
        return left - np.sum((2 * i - 1) * np.log(s[::-1])) / n
    spacings = np.array([f[0], *np.where(f[1:] < 0.5, np.diff(f), -np.diff(s)), s[-1]]) * (n + 1)
    if method == "mps":
        return -np.log(spacings).mean()
    return np.abs(spacings - 1 if method == "msade" else np.log(spacings)).mean()


def one_fit(name: str, method: str, size: int, rng: np.random.Generator) -> str:
    """The outcome of one problem."""
    twin, alive = TWINS[name], np.zeros(size, bool)
    truth = draw(twin, rng)
    x = np.sort(twin.law.rvs(*twin.arguments(*truth), size=size, random_state=rng))
    if method == "censored":
        alive[rng.integers(3, size) :] = True
        x[alive] = x[alive][0]

    def value(theta: np.ndarray) -> float:
        found = objective(method, twin.law, twin.arguments(*theta), x, alive)
        return found if np.isfinite(found) else 1e300

    def moved(u: np.ndarray) -> np.ndarray:
        theta = truth * np.exp(u)
        if twin.located:
            theta[0] = truth[0] + truth[1] * u[0]
        return theta

    try:
        fit = ss.fit_distribution(
            name, ss.Sample(x, censored=alive), method=method.replace("censored", "mle")
        )
    except (ss.ConvergenceError, ss.DataError):
        return "reported"
    starts = rng.normal(0, 0.4, (12 if method in ("msade", "msalde") else 4, truth.size))
    best = min(
        optimize.minimize(
            lambda u: value(moved(u)),
            u,
            method="Nelder-Mead",
            options={"initial_simplex": [u, *(u + 0.2 * np.eye(u.size))], "fatol": 1e-7},
        ).fun
        for u in starts
    )
    ours = value(np.array(list(fit.params.values())))
    if ours <= best + 1e-7 * (1 + abs(best)):
        return "no worse"
    print(f"{name} {method}, n = {size}: {ours:.8g} against {best:.8g}", flush=True)
    return "reported" if fit.boundary else "missed"


def fits(count: int, methods: list[str]) -> None:
    """Count the outcomes by method. A family and method keep to one band of sizes."""
    for method in methods:
        rng, outcomes = np.random.default_rng(METHODS.index(method)), Counter[str]()
        for name in TWINS:
            band = [(5, 16), (16, 32), (32, 64)][rng.integers(3)]
            for _ in range(-(-count // (len(METHODS) * len(TWINS)))):
                outcomes[one_fit(name, method, int(rng.integers(*band)), rng)] += 1
        print(f"| {method} | {dict(outcomes)} |", flush=True)


def below(first: Any, second: Any, order: int) -> float:
    """P(first < second), by a Gauss-Legendre rule between many quantiles of both."""
    small = special.expit(-np.arange(0, 230, 0.25))
    cuts = np.concatenate([f(small) for d in (first, second) for f in (d.ppf, d.isf)])
    cuts = np.unique(cuts[np.isfinite(cuts)])
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(cuts)[:, None] / 2
    x = cuts[:-1, None] + half * (1 + nodes)
    return np.nansum(half * weights * np.exp(first.logcdf(x) + second.logpdf(x)))


def pairs(count: int) -> None:
    """The largest relative error, over pairs whose smaller probability is above 1e-60."""
    rng, errors, smallest = np.random.default_rng(0), [], 1.0
    for names in itertools.cycle(itertools.product(TWINS, repeat=2)):
        theirs, ours = [], {}
        while not theirs or not min(both := (below(*theirs, 8), below(*theirs[::-1], 8))) > 1e-60:
            drawn = [draw(TWINS[name], rng) for name in names]
            theirs = [
                TWINS[n].law(*TWINS[n].arguments(*t)) for n, t in zip(names, drawn, strict=True)
            ]
        for side, name, theta in zip(("stress", "strength"), names, drawn, strict=True):
            ours[side] = ss.family(name)(*theta)
        reliable = both[0] > both[1]
        expected = below(*(theirs[::-1] if reliable else theirs), 20)
        found = float((ss.failure_probability if reliable else ss.reliability)(**ours))
        errors.append(abs(found / expected - 1))
        smallest = min(smallest, expected)
        if not errors[-1] < 1e-8:
            print(f"{ours}: {found:.12g} against {expected:.12g}", flush=True)
        if len(errors) == count:
            break
    print(f"{count} pairs, down to {smallest:.0e}: the largest relative error is {max(errors):.0e}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["fits", "pairs"])
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--methods", nargs="+", default=METHODS, choices=METHODS)
    options = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)  # SciPy's, far from the optimum
    if options.part == "fits":
        fits(options.count, options.methods)
    else:
        pairs(options.count)
