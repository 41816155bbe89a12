"""How time and memory grow with the sample size, and how speed grows with the cores."""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from bootstrap import SIZE, seconds
from memory import peak_megabytes

import ssjax as ss
from ssjax.numerics.threads import cores

MODEL = ss.Model("weibull", "weibull", ["shape"])


def fitted(n: int) -> ss.Fit:
    """A fit to n + n observations."""
    rng = np.random.default_rng(n)
    return ss.fit(MODEL, stress=rng.weibull(1.5, n), strength=2 * rng.weibull(1.5, n))


def on_cores(count: int) -> float:
    """The time of a bootstrap in a process that may use only this many cores."""
    allowed = sorted(os.sched_getaffinity(0))[:count]
    code = f"import os; os.sched_setaffinity(0, {allowed}); import growth; growth.bootstraps()"
    return float(subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parent))


def bootstraps() -> None:
    """Print the time of 200,000 refits."""
    fit = fitted(SIZE)
    fit.bootstrap()
    print(seconds(lambda seed: fit.bootstrap(200_000, seed=seed)))


def main() -> None:
    """Print a Markdown table. The peak is the process's so far."""
    print("| work | n a side | seconds | again, compiled | peak memory, MB |\n" + "|---" * 5 + "|")
    for kind, sizes in (("boot-bca", (100, 1000, 10_000)), ("auto", (10**4, 10**5, 10**6))):
        for n in sizes:
            times = []
            for _ in range(2):
                start = time.perf_counter()
                name = fitted(n).interval(kind).kind
                times.append(f"{time.perf_counter() - start:.2f}")
            print(f"| Fit and `{name}` | {n:,} | {' | '.join(times)} | {peak_megabytes():.0f} |")
    if hasattr(os, "sched_setaffinity") and cores() > 1:
        ratio = np.median([on_cores(1) / on_cores(2) for _ in range(3)])
        print(f"\nA bootstrap on two cores is {ratio:.2f} times as fast as on one.")


if __name__ == "__main__":
    main()
