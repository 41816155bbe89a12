"""The wait for one answer, as ratios to a SciPy script's.

Every built-in family is first tried in a process of its own, and the slowest stands for them all.
"""

import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

import jax
import numpy as np

import ssjax as ss
from ssjax.copulas import COPULAS
from ssjax.families import audit
from ssjax.families.registry import FAMILIES

SIZE, ROUNDS = 28, 3
READ = "import sys, numpy as np\nx, y = np.loadtxt(sys.argv[1], delimiter=',', skiprows=1).T\n"
YARDSTICK = f"""{READ}
from scipy import integrate, stats
a, b = (stats.weibull_min(*stats.weibull_min.fit(v, floc=0)) for v in (x, y))
print(integrate.quad(lambda t: a.pdf(t) * b.sf(t), 0, np.inf)[0])
"""
SCRIPT = f"{READ}import ssjax as ss\n"
FIT = SCRIPT + "print(ss.fit(ss.Model(*sys.argv[2:]), stress=x, strength=y).interval())"
REGRESSION = f"""{SCRIPT}heat = np.resize([20, 80, 140], y.size)
strength = ss.Sample(np.minimum(y, 53), y > 53, covariates={{"heat": heat}})
model = ss.Model("weibull", "weibull", regression={{"strength.scale": "heat"}})
print(ss.fit(model, stress=x, strength=strength).at(heat=110).interval())
"""
PAIRS = f"""{SCRIPT}model = ss.Model("weibull", "weibull", copula=sys.argv[2])
print(ss.fit(model, stress=x, strength=y).interval())
"""
OWN = f"""{SCRIPT}import jax.numpy as jnp
class PowerLindley(ss.Distribution):
    a: ss.Positive
    b: ss.Positive
    def {{}}(self, x):
        a, b = self.a, self.b
        return {{}} * jnp.exp(-b * x**a)
print(ss.fit(PowerLindley, stress=x, strength=y).interval())
"""
FORMULAS = {"sf": "(1 + b / (b + 1) * x**a)", "pdf": "a * b**2 / (b + 1) * (1 + x**a) * x**(a - 1)"}
# Each family is used once. Then each job is timed: a stress, a strength and their file.
RUNNING = """
import json, sys, time, warnings, numpy as np, ssjax as ss
warnings.simplefilter("ignore", ss.SsjaxWarning)
for stress, strength, path in json.loads(sys.argv[1]):
    x, y = np.loadtxt(path, delimiter=",", skiprows=1).T
    start = time.perf_counter()
    ss.fit(ss.Model(stress, strength), stress=x, strength=y).interval()
    print(time.perf_counter() - start)
"""


class Bench:
    """A folder for data and caches, and the processes that are timed in it."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.numbers, self.rng = folder, count(), np.random.default_rng(0)
        self.usual = self.loads_and_strengths(SIZE)

    def file(self, x: np.ndarray, y: np.ndarray) -> str:
        """The path of a new file with these columns."""
        path = self.folder / f"{next(self.numbers)}.csv"
        np.savetxt(path, np.c_[x, y], "%.6g", ",", header="stress,strength", comments="")
        return str(path)

    def loads_and_strengths(self, size: int) -> str:
        """A file of Weibull data with coefficients of variation near 0.2 and 0.13."""
        return self.file(30 * self.rng.weibull(6, size), 50 * self.rng.weibull(9, size))

    def drawn(self, stress: str, strength: str, size: int = SIZE) -> str:
        """A file of data from an ordinary member of each family."""
        members = (audit.examples(FAMILIES[name])[i] for i, name in enumerate((stress, strength)))
        return self.file(*(np.asarray(d.ppf(self.rng.random(size))) for d in members))

    def process(self, *args: str, cache: str = "") -> tuple[float, str]:
        """The time and the output of one Python process. With no `cache`, it starts empty."""
        environment = {k: v for k, v in os.environ.items() if "CACHE" not in k}
        environment["SSJAX_CACHE_DIR"] = str(self.folder / (cache or f"c{next(self.numbers)}"))
        start, command = time.perf_counter(), [sys.executable, *args]
        done = subprocess.run(command, env=environment, check=True, capture_output=True, text=True)
        return time.perf_counter() - start, done.stdout

    def yardstick(self) -> float:
        """The SciPy script's time."""
        return self.process("-c", YARDSTICK, self.usual)[0]

    def against_yardstick(
        self, work: Callable[[], Sequence[float]], rounds: int = ROUNDS
    ) -> np.ndarray:
        """For each time that the work gives: its median, and the median, least and most ratio."""
        sticks, times = [self.yardstick()], []
        for _ in range(rounds):
            times.append(work())
            sticks.append(self.yardstick())
        ratios = np.array(times) / np.convolve(sticks, [0.5, 0.5], "valid")[:, None]
        return np.c_[np.median(times, axis=0), np.quantile(ratios, [0.5, 0, 1], axis=0).T]


def show(job: str, target: str, figures: np.ndarray) -> None:
    """Print a row of the table."""
    seconds, ratio, least, most = (f"{v:.{1 + (v < 1)}f}" for v in figures)
    span = f"{least} to {most}" * bool(figures[2] < figures[3])
    print(f"| {job} | {seconds} | {ratio} | {span} | {target} |", flush=True)


def whole_processes(bench: Bench, slowest: Sequence[str]) -> None:
    """The rows for scripts and commands."""

    def row(job: str, target: int, *args: str) -> None:
        show(job, str(target), bench.against_yardstick(lambda: [bench.process(*args)[0]])[0])

    def cached(job: str, target: int, size: int, *options: str) -> None:
        def command(size: int) -> list[float]:
            path = bench.loads_and_strengths(size)
            return [bench.process("-m", "ssjax", "fit", path, *options, cache=job)[0]]

        command(SIZE)
        show(job, str(target), bench.against_yardstick(lambda: command(size))[0])

    usual, pair, lower = bench.usual, slowest[:2], ("--side", "lower")
    report = (*lower, "--report", str(bench.folder / "report.html"))
    row('`ss.fit("weibull", ...).interval()`', 3, "-c", FIT, usual, "weibull", "weibull")
    row("The same for the gamma", 4, "-c", FIT, usual, "gamma", "gamma")
    row(f"The slowest families, {' and '.join(pair)}", 4, "-c", FIT, bench.drawn(*pair), *pair)
    small = bench.drawn("weibull", "weibull")
    for (name, formula), target in zip(FORMULAS.items(), (4, 6), strict=True):
        row(f"Your own power Lindley, by `{name}`", target, "-c", OWN.format(name, formula), small)
    for call in ('ss.bayes("weibull", {})', "ss.compare({})"):
        script = f"{SCRIPT}print({call.format('stress=x, strength=y')})"
        row(f"`{call.format('...')}`", 7, "-c", script, usual)
    row("A regression, and the interval at a condition", 6, "-c", REGRESSION, usual)
    row("`ssjax fit data.csv --side lower`", 7, "-m", "ssjax", "fit", usual, *lower)
    cached("On another file of 41 rows, with the cache", 3, 41, *lower)
    cached("On one of 1,000 rows", 3, 1000, *lower)
    row("With `--report`", 12, "-m", "ssjax", "fit", usual, *report)
    cached("With `--report` and the cache, 41 rows", 6, 41, *report)


def copulas(bench: Bench) -> None:
    """The rows for pairs, with a correlation of 0.6 among their normal scores."""
    scores = bench.rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], SIZE)
    levels = np.asarray(ss.Normal(0, 1).cdf(scores)).T
    path = bench.file(
        *(d.ppf(p) for d, p in zip((ss.Weibull(4, 40), ss.Weibull(7, 55)), levels, strict=True))
    )
    for name in COPULAS:
        times = bench.against_yardstick(lambda c=name: [bench.process("-c", PAIRS, path, c)[0]])
        show(f"Weibull pairs with the {name} copula", "6", times[0])


def running_process(bench: Bench, names: Sequence[str]) -> None:
    """The rows for new pairs and sizes. Each family meets its two neighbours in order of time."""
    neighbours = list(zip(names, [*names[1:], names[0]], strict=True))
    used = [(name, name, bench.drawn(name, name)) for name in names]
    pairs = [(*pair, bench.drawn(*pair)) for both in neighbours for pair in (both, both[::-1])]
    sizes = [(name, name, bench.drawn(name, name, 70)) for name in names]

    def times() -> list[float]:
        output = bench.process("-c", RUNNING, json.dumps(used + pairs + sizes))[1]
        return [float(line) for line in output.split()[len(used) :]]

    # One round is ninety jobs, and takes minutes.
    figures = bench.against_yardstick(times, rounds=1)
    for title, jobs, own in (
        ("a new pair", pairs, figures[: len(pairs)]),
        ("70 + 70 values", sizes, figures[len(pairs) :]),
    ):
        order = own[:, 1].argsort()
        worst = " and ".join(dict.fromkeys(jobs[order[-1]][:2]))
        show(f"In a running process, {title}: the median", "0.33", own[order[len(order) // 2]])
        show(f"The slowest, {worst}", "0.33", own[order[-1]])


def main() -> None:
    """Print a Markdown table."""
    # An installed package has its bytecode, as JAX and SciPy do.
    compileall.compile_dir(Path(ss.__file__).parent, quiet=1)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder))

        def first_answer(name: str) -> float:
            job = json.dumps([(name, name, bench.drawn(name, name))])
            return float(bench.process("-c", RUNNING, job)[1])

        slowest = sorted(FAMILIES, key=first_answer, reverse=True)
        yardstick = np.median([bench.yardstick() for _ in range(ROUNDS)])
        print(f"JAX {jax.__version__}; the SciPy script takes {yardstick:.2f} s.\n")
        print("| job | seconds | ratio | range | target |\n|---|---|---|---|---|")
        whole_processes(bench, slowest)
        copulas(bench)
        running_process(bench, slowest)


if __name__ == "__main__":
    main()
