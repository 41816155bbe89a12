"""How time and memory grow with the sample size, and how speed grows with the cores."""

import os
import time

import numpy as np
from bootstrap import SIZE, seconds
from memory import peak_megabytes

import ssjax as ss
from ssjax.numerics.batching import cores

MODEL = ss.Model("weibull", "weibull", ["shape"])


def fitted(n: int) -> ss.Fit:
    """A fit to n + n observations."""
    rng = np.random.default_rng(n)
    return ss.fit(MODEL, stress=rng.weibull(1.5, n), strength=2 * rng.weibull(1.5, n))


def main() -> None:
    """Print a Markdown table. Times include compiling; the peak is the process's so far."""
    fit, every = fitted(SIZE), cores()
    fit.bootstrap()
    together = seconds(lambda seed: fit.bootstrap(100_000, seed=seed))
    os.environ["SSJAX_THREADS"] = "1"
    ratio = seconds(lambda seed: fit.bootstrap(100_000, seed=10 + seed)) / together
    del os.environ["SSJAX_THREADS"]
    print("| work | n a side | seconds | peak memory, MB |\n|---|---|---|---|")
    for kind, sizes in (("boot-bca", (1000, 10_000)), ("auto", (10_000, 100_000, 1_000_000))):
        for n in sizes:
            start = time.perf_counter()
            name = fitted(n).interval(kind).kind
            print(
                f"| Fit and `{name}` | {n:,} | {time.perf_counter() - start:.1f} | "
                f"{peak_megabytes():.0f} |",
                flush=True,
            )
    print(f"\nA bootstrap on {every} threads is {ratio:.2f} times as fast as on one.")


if __name__ == "__main__":
    main()
