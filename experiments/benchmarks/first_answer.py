"""The wait for one answer: whole processes against a bare start of JAX, and a second fit."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy_loop
from bootstrap import SIZE
from timing import clock, race

import ssjax as ss

MODEL = ["--family", "weibull", "--shared", "shape"]
WORK = {"Weibull": MODEL[:2], "`--method all`, shared shape": [*MODEL, "--method", "all"]}


def process(*args: str, cache: str = "") -> float:
    """The time of one Python process."""
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k} | {
        "SSJAX_CACHE_DIR": cache
    }
    start = time.perf_counter()
    subprocess.run([sys.executable, *args], env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def first_and_second(*options: str) -> np.ndarray:
    """The times of `ssjax fit` with an empty cache and again on other data, and of a bare start."""
    rng, times = np.random.default_rng(0), []
    with tempfile.TemporaryDirectory() as folder:
        for n in (25, 28):
            path, columns = Path(folder) / "data.csv", rng.weibull(1.5, (n, 2)) * [1, 2]
            np.savetxt(path, columns, delimiter=",", header="stress,strength", comments="")
            command = process("-m", "ssjax", "fit", str(path), *options, cache=f"{folder}/cache")
            times.append((command, process("-c", "import jax.numpy as j; j.zeros(1)")))
    return np.array(times)


def main() -> None:
    """Print a Markdown table, of the medians of three runs."""
    rng = np.random.default_rng(0)
    print("| work | seconds | over a bare start of JAX |\n|---|---|---|")
    for label, options in WORK.items():
        commands, bare = np.array([first_and_second(*options) for _ in range(3)]).T
        names = f"{label}, first run ever", "The same, on other data"
        for name, taken in zip(names, np.median(commands, axis=1), strict=True):
            print(f"| {name} | {taken:.1f} | {taken / np.median(bare):.2f} |", flush=True)

    model, truth = ss.Model("weibull", "weibull", ["shape"]), np.array([1.5, 1, 2])
    samples = np.sort(rng.weibull(1.5, (30, 2, SIZE))) * truth[1:, None]
    times = race(
        clock(lambda _: [scipy_loop.fit("mle", x, y, truth) for x, y in samples], len(samples)),
        clock(lambda _: [ss.fit(model, stress=x, strength=y) for x, y in samples], len(samples)),
    )
    least, middle, most = np.quantile(1 / times.ratios, [0, 0.5, 1])
    print(
        f"\nIn a running process, a further `ss.fit` takes {1e3 * times.ours:.1f} ms: {middle:.2f} "
        f"times one SciPy fit from the true values ({least:.2f} to {most:.2f} by round)."
    )


if __name__ == "__main__":
    main()
