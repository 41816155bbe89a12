"""Bootstraps whose R needs an integral, against a SciPy loop with `quad`, on the same samples."""

from collections.abc import Callable

import numpy as np
from bootstrap import SIZE
from scipy import integrate, optimize, special
from timing import clock, race

import ssjax as ss
from ssjax.intervals import resampling

LOOPS, REFITS = 40, 8192
Function = Callable[[np.ndarray, float, float], np.ndarray]


def weibull(x: np.ndarray, shape: float, scale: float) -> np.ndarray:
    """The log density."""
    return np.log(shape / scale) + (shape - 1) * np.log(x / scale) - (x / scale) ** shape


def lindley(x: np.ndarray, c: float, rate: float) -> np.ndarray:
    """The log density of the weighted Lindley."""
    constant = (c + 1) * np.log(rate) - np.log(rate + c) - special.gammaln(c)
    return constant + (c - 1) * np.log(x) + np.log1p(x) - rate * x


def lindley_tail(x: np.ndarray, c: float, rate: float) -> np.ndarray:
    """Its log survival function."""
    return np.log(
        (rate * special.gammaincc(c, rate * x) + c * special.gammaincc(c + 1, rate * x))
        / (rate + c)
    )


def frechet_tail(x: np.ndarray, shape: float, scale: float) -> np.ndarray:
    """The log survival function of the Weibull-Fréchet."""
    w = -np.log1p(-np.exp(-scale / x))
    return -((w * np.exp(w)) ** shape)


def frechet(x: np.ndarray, shape: float, scale: float) -> np.ndarray:
    """Its log density."""
    w = np.maximum(-np.log1p(-np.exp(-scale / x)), 1e-300)
    rest = (shape + 1) * w + np.log1p(w) + (shape - 1) * np.log(w) + frechet_tail(x, shape, scale)
    return np.log(shape * scale / x**2) - scale / x + rest


CASES: dict[str, tuple[ss.Model, list[float], int, Function, Function]] = {
    "Weibull, separate shapes": (
        ss.Model("weibull", "weibull"),
        [1.5, 1, 3, 2],
        0,
        weibull,
        lambda x, k, s: -((x / s) ** k),
    ),
    "Weighted Lindley": (
        ss.Model("weighted-lindley", "weighted-lindley", ["shape"]),
        [2, 2, 2, 1],
        0,
        lindley,
        lindley_tail,
    ),
    "Progressive Weibull-Fréchet": (
        ss.Model("weibull-frechet", "weibull-frechet", ["scale"]),
        [1.5, 2, 3, 2],
        1,
        frechet,
        frechet_tail,
    ),
}


def row(name: str) -> str:
    """Measure one case. The loop is given its samples, so its time leaves out drawing them."""
    model, truth, removed, logpdf, logsf = CASES[name]
    layout, scheme = model.parameters.layout, ss.Progressive([removed] * SIZE)
    x, y = (scheme.sample(d, seed) for seed, d in enumerate(layout.distributions(truth)))
    fit = ss.fit(model, stress=x, strength=y)
    found, theta = fit.batch, fit.batch.fits.theta[0]
    data = resampling.parametric(
        found.problem, theta, list(found.designs.values()), LOOPS, (0,)
    ).make(np.arange(LOOPS))

    def refit(*samples: np.ndarray) -> float:
        def objective(u: np.ndarray) -> float:
            sides = zip(samples, np.exp(u)[layout.flat_slots].reshape(2, 2), strict=True)
            return -sum(np.sum(logpdf(v, *p) + (logsf(v, *p) if removed else 0)) for v, p in sides)

        a, b = np.exp(optimize.minimize(objective, np.log(theta[layout.free])).x)[
            layout.flat_slots
        ].reshape(2, 2)
        return integrate.quad(lambda t: np.exp(logpdf(t, *a) + logsf(t, *b)), 0, np.inf)[0]

    def loop(_: int) -> list[float]:
        with np.errstate(all="ignore"):
            return [refit(*pair) for pair in zip(*(side.x[:, :SIZE] for side in data), strict=True)]

    gap = np.abs(fit.bootstrap(LOOPS).replicates - loop(0)).max()
    if not gap < 1e-4:
        raise SystemExit(f"{name}: the two disagree by {gap:.1g}")
    times = race(clock(loop, LOOPS), clock(lambda seed: fit.bootstrap(REFITS, seed=seed), REFITS))
    return f"| {name} | {times.cells()} | {gap:.0e} |"


if __name__ == "__main__":
    print(
        "| model | SciPy, µs | ssjax, µs | ratio | range | largest gap in R |\n" + "|---" * 6 + "|"
    )
    for case in CASES:
        print(row(case), flush=True)
