"""The wait for one answer: whole processes against a bare start of JAX, and a second fit."""

import compileall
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
    """Print a Markdown table, of the medians of five runs."""
    rng = np.random.default_rng(0)
    # An installed package has its bytecode, as JAX does.
    compileall.compile_dir(Path(ss.__file__).parent, quiet=1)
    print("| work | seconds | a bare start, seconds | ratio |\n|---|---|---|---|")
    for label, options in WORK.items():
        commands, bare = np.array([first_and_second(*options) for _ in range(5)]).T
        names = f"{label}, first run ever", "The same, on other data"
        for name, *times in zip(names, commands, bare, strict=True):
            seconds, start, ratio = np.median([*times, times[0] / times[1]], axis=1)
            print(f"| {name} | {seconds:.1f} | {start:.1f} | {ratio:.1f} |", flush=True)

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
