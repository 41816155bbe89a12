"""ssjax's parametric bootstrap against a SciPy loop, per refit, at 25 + 25 observations.

Both times run from drawing the sample to R, and ssjax's leaves out compilation. The two are then
given the same samples, and must agree.
"""

import argparse

import jax
import numpy as np
import scipy_loop
from timing import clock, race

import ssjax as ss
from ssjax.engine import threads
from ssjax.intervals import resampling

SIZE = 25


def agreement(fit: ss.Fit, start: np.ndarray, count: int) -> tuple[float, float]:
    """On the same samples: the largest gap in R, and how often ssjax's objective is as low."""
    problem, theta = fit.batch.problem, fit.batch.fits.theta[0]
    data = resampling.parametric(
        problem, theta, list(fit.batch.designs.values()), count, (0,)
    ).make(np.arange(count))
    ours = problem.fit(data, theta)
    pairs = zip(data[0].x[:, :SIZE], data[1].x[:, :SIZE], strict=True)
    reliability, objective = np.array([scipy_loop.fit(fit.method, *p, start) for p in pairs]).T
    gap = np.abs(1 / (1 + np.exp(-ours.logit)) - reliability).max()
    return gap, np.mean(ours.objective <= objective + 1e-8 * np.abs(objective))


def row(method: str, refits: int, loops: int) -> str:
    """Measure one method."""
    rng = np.random.default_rng(1)
    model = ss.Model(ss.Weibull, ss.Weibull, shared=["shape"])
    fit = ss.fit(
        model, stress=rng.weibull(1.5, SIZE), strength=2 * rng.weibull(1.5, SIZE), method=method
    )
    start, smooth = np.array(list(fit.params.values())), method not in ("msade", "msalde")
    refits = refits if smooth else refits // 20
    failed = fit.bootstrap(refits).failed
    times = race(
        clock(lambda _: scipy_loop.bootstrap(method, start, SIZE, loops), loops),
        clock(lambda seed: fit.bootstrap(refits, seed=seed).replicates, refits),
    )
    gap, as_low = agreement(fit, start, 4 * loops)
    if as_low < (1 if smooth else 0.99) or (smooth and gap > 1e-3):
        raise SystemExit(f"{method}: the two disagree (gap in R {gap:.1g}, as low in {as_low:.1%})")
    return f"| {method} | {times.cells()} | {gap:.0e} | {as_low:.1%} | {failed} |"


def main() -> None:
    """Print a Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refits", type=int, default=40_000)
    parser.add_argument("--loops", type=int, default=50, help="refits in the SciPy loop")
    parser.add_argument("--methods", nargs="+", default=list(scipy_loop.OBJECTIVES))
    args = parser.parse_args()
    print(f"JAX {jax.__version__} on {jax.default_backend()}, {threads.cores()} cores\n")
    print(
        "| method | SciPy, µs | ssjax, µs | ratio | range | largest gap in R | objective as low | "
        "failed |"
    )
    print("|---" * 8 + "|")
    for method in args.methods:
        print(row(method, args.refits, args.loops), flush=True)


if __name__ == "__main__":
    main()
