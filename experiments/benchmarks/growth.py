"""How time and memory grow with the sample size, and how speed grows with the cores."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from bootstrap import SIZE
from memory import peak_megabytes
from timing import Clock, clock, race

import ssjax as ss
from ssjax.engine.threads import cores

MODEL = ss.Model("weibull", "weibull", ["shape"])


def fitted(n: int) -> ss.Fit:
    """A fit to n + n observations."""
    rng = np.random.default_rng(n)
    return ss.fit(MODEL, stress=rng.weibull(1.5, n), strength=2 * rng.weibull(1.5, n))


@contextmanager
def on_cores(count: int) -> Iterator[Clock]:
    """The clock of a bootstrap in a process that may use only this many cores."""
    allowed = sorted(os.sched_getaffinity(0))[:count]
    code = f"import os; os.sched_setaffinity(0, {allowed}); import growth; growth.bootstraps()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with subprocess.Popen(
        [sys.executable, "-c", code], cwd=Path(__file__).parent, **pipes
    ) as child:

        def measure() -> float:
            child.stdin.write(b"\n")
            return float(child.stdout.readline())

        yield measure


def bootstraps() -> None:
    """For each line of input, print the time of 200,000 refits."""
    fit = fitted(SIZE)
    measure = clock(lambda seed: fit.bootstrap(200_000, seed=seed))
    for _ in sys.stdin:
        print(measure(), flush=True)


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
        with on_cores(1) as one, on_cores(2) as two:
            least, middle, most = np.quantile(race(one, two).ratios, [0, 0.5, 1])
        print(
            f"\nA bootstrap on two cores is {middle:.2f} times as fast as on one "
            f"({least:.2f} to {most:.2f} by round)."
        )


if __name__ == "__main__":
    main()
