"""Bulk work in this checkout against another, such as the last release, in alternating rounds."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

ROUNDS = 9


def cases() -> dict[str, Callable[[], Callable[[int], object]]]:
    """By name, what prepares a piece of work that takes a seed. Each uses only released names."""
    import ssjax as ss

    rng = np.random.default_rng(1)
    data = {"stress": rng.weibull(1.5, 25), "strength": 2 * rng.weibull(1.5, 25)}
    shared = ss.Model("weibull", "weibull", shared=["shape"])

    def refits(model: ss.Model | str, method: str, count: int) -> Callable[[int], object]:
        fit = ss.fit(model, **data, method=method)
        return lambda seed: fit.bootstrap(count, seed=seed).replicates

    def study(seed: int) -> object:
        truth = {"shape": 1.5, "stress.scale": 1, "strength.scale": 2}
        grid = ss.Study(shared, [truth], [23], intervals=["rstar"], replications=4000, seed=seed)
        return grid.run(progress=False)

    def integrals(seed: int) -> object:
        shapes = np.linspace(1 + seed / 100, 5, 20_000)
        return np.asarray(ss.reliability(stress=ss.Weibull(shapes, 1), strength=ss.Normal(3, 1)))

    return {
        "refits: mle": lambda: refits(shared, "mle", 100_000),
        "refits: mps": lambda: refits(shared, "mps", 40_000),
        "refits: msade": lambda: refits(shared, "msade", 4000),
        "refits: separate shapes": lambda: refits("weibull", "mle", 40_000),
        "refits: weighted Lindley": lambda: refits("weighted-lindley", "mle", 4000),
        "a study with r*": lambda: study,
        "integrals for R": lambda: integrals,
        "NUTS": lambda: lambda seed: ss.bayes(shared, **data, draws=10_000, seed=seed),
    }


def serve() -> None:
    """Time each case that is named on standard input."""
    makers, ready = cases(), {}
    for seed, line in enumerate(sys.stdin):
        name, start = line.strip(), time.perf_counter()
        if name not in ready:
            ready[name] = makers[name]()
        ready[name](seed)
        print(time.perf_counter() - start, flush=True)


def seconds(server: "subprocess.Popen[str]", name: str) -> float:
    """Have one checkout run a case."""
    assert server.stdin and server.stdout
    print(name, file=server.stdin, flush=True)
    return float(server.stdout.readline())


def main() -> None:
    """Print a Markdown table of this checkout's time over the other's."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="the other checkout's root")
    parser.add_argument("--only", default="", help="a part of the names of the cases to run")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.serve:
        return serve()
    if args.other is None:
        parser.error("Give the root of the other checkout.")
    servers = [
        subprocess.Popen(
            [sys.executable, __file__, "--serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"PYTHONPATH": str(root)},
        )
        for root in (Path(__file__).resolve().parents[2], args.other.resolve())
    ]
    print("| work | first call | later calls, median | range |\n|---|---|---|---|")
    for name in (name for name in cases() if args.only in name):
        first, *later = (
            seconds(servers[0], name) / seconds(servers[1], name) for _ in range(ROUNDS + 1)
        )
        middle, spread = statistics.median(later), f"{min(later):.2f} to {max(later):.2f}"
        print(f"| {name} | {first:.2f} | {middle:.2f} | {spread} |", flush=True)
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main()
