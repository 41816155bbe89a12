"""The wait for one answer: whole processes against a bare start of JAX, and a second fit."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy_loop
from bootstrap import SIZE, seconds

import ssjax as ss

MODEL = ["--family", "weibull", "--shared", "shape"]


def process(*args: str, cache: str = "") -> float:
    """The time of one Python process."""
    environment = {k: v for k, v in os.environ.items() if "CACHE" not in k} | {
        "SSJAX_CACHE_DIR": cache
    }
    start = time.perf_counter()
    subprocess.run([sys.executable, *args], env=environment, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start


def main() -> None:
    """Print a Markdown table."""
    rng = np.random.default_rng(0)
    print("| work | seconds | over a bare start of JAX |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:

        def fit(label: str, n: int, cache: str, *options: str) -> None:
            path = Path(folder) / "data.csv"
            np.savetxt(
                path,
                rng.weibull(1.5, (n, 2)) * [1, 2],
                delimiter=",",
                header="stress,strength",
                comments="",
            )
            bare = seconds(lambda _: process("-c", "import jax.numpy as j; j.zeros(1)"))
            taken = process("-m", "ssjax", "fit", str(path), *options, cache=f"{folder}/{cache}")
            print(f"| {label} | {taken:.1f} | {taken / bare:.1f} |", flush=True)

        fit("Weibull, first run ever", 25, "a", *MODEL[:2])
        fit("The same, on other data", 28, "a", *MODEL[:2])
        fit("Shared shape, first run ever", 25, "b", *MODEL)
        fit("`--method all`, first run ever", 25, "c", *MODEL, "--method", "all")
        fit("The same, on other data", 28, "c", *MODEL, "--method", "all")

    model, truth = ss.Model("weibull", "weibull", ["shape"]), np.array([1.5, 1, 2])
    samples = np.sort(rng.weibull(1.5, (30, 2, SIZE))) * truth[1:, None]
    ss.fit(model, stress=samples[0, 0], strength=samples[0, 1])
    ours = seconds(lambda _: [ss.fit(model, stress=x, strength=y) for x, y in samples]) / len(
        samples
    )
    theirs = seconds(lambda _: [scipy_loop.fit("mle", x, y, truth) for x, y in samples]) / len(
        samples
    )
    print(
        f"\nIn a running process, a further `ss.fit` takes {1e3 * ours:.1f} ms, "
        f"{ours / theirs:.1f} times one SciPy fit from the true values."
    )


if __name__ == "__main__":
    main()
