"""The Weibull MLE bootstrap, and R from known distributions, against other tools.

A peer that is not installed is left out, and the table says so. The peers are Rscript, a C
compiler, and the Python packages jaxopt, optimistix, openturns and reliability.
"""

import importlib.util
import shutil
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from bootstrap import SIZE
from timing import Clock, clock, race

import ssjax as ss
from ssjax.engine.threads import cores

HERE, REFITS = Path(__file__).parent, 40_000
# The mean of R over some refits, how many they were, and the clock for one.
Peer = tuple[float, int, Clock]


def program(command: list[str], start: np.ndarray, count: int, copies: int) -> Peer:
    """Copies of a program side by side; each reports its own time."""
    line = [*command, *map(str, (*start, SIZE, count))]

    def run() -> np.ndarray:
        running = [subprocess.Popen([*line, str(i)], stdout=subprocess.PIPE) for i in range(copies)]
        return np.array([p.communicate()[0].split() for p in running], float).T

    return run()[0].mean(), count * copies, lambda: run()[1].max() / (count * copies)


def in_c(start: np.ndarray, folder: str) -> Peer:
    """The hand-derived program, on every core."""
    source, binary = HERE / "weibull_mle.c", f"{folder}/weibull_mle"
    subprocess.run(["cc", "-O3", "-march=native", source, "-lm", "-o", binary], check=True)
    return program([binary], start, 4 * REFITS, cores())


def vmapped(library: str, start: np.ndarray) -> Peer:
    """Another JAX library's BFGS, under one vmap."""
    module = importlib.import_module(library)

    def objective(u: jax.Array, logs: jax.Array) -> jax.Array:
        z = jnp.exp(u[0]) * (logs - u[1:, None])
        return -jnp.mean(u[0] + z - jnp.exp(z))

    def refit(key: jax.Array) -> jax.Array:
        logs = jnp.log(start[1:, None]) + jnp.log(jax.random.exponential(key, (2, SIZE))) / start[0]
        if library == "jaxopt":
            u = module.BFGS(objective, tol=1e-6).run(jnp.log(start), logs).params
        else:
            u = module.minimise(
                objective, module.BFGS(1e-6, 1e-6), jnp.log(start), logs, throw=False
            ).value
        return jax.nn.sigmoid(jnp.exp(u[0]) * (u[2] - u[1]))

    batch, keys = jax.jit(jax.vmap(refit)), jax.random.split(jax.random.key(0), 2000)
    return (
        float(batch(keys).mean()),
        keys.size,
        clock(lambda _: batch(keys).block_until_ready(), keys.size),
    )


def by_openturns(params: np.ndarray) -> list[float]:
    """The failure probability as the CDF of a difference."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    return [
        (ot.WeibullMin(d, c) - ot.WeibullMin(b, a)).computeCDF(0.0)
        for a, b, c, d in params.tolist()
    ]


def by_reliability(params: np.ndarray) -> list[float]:
    """The `reliability` package's integral."""
    from reliability.Distributions import Weibull_Distribution as Weibull
    from reliability.Other_functions import stress_strength

    quiet = {"show_plot": False, "print_results": False, "warn": False}
    return [
        stress_strength(Weibull(alpha=b, beta=a), Weibull(alpha=d, beta=c), **quiet)
        for a, b, c, d in params.tolist()
    ]


def bootstraps(folder: str) -> None:
    """Each peer's mean of R must be ssjax's, within Monte Carlo error."""
    rng = np.random.default_rng(1)
    model = ss.Model(ss.Weibull, ss.Weibull, shared=["shape"])
    fit = ss.fit(model, stress=rng.weibull(1.5, SIZE), strength=2 * rng.weibull(1.5, SIZE))
    start, boot = np.array(list(fit.params.values())), fit.bootstrap(REFITS)
    peers: dict[str, tuple[object, Callable[[], Peer]]] = {
        "R `optim` loop": (
            shutil.which("Rscript"),
            lambda: program(["Rscript", str(HERE / "weibull_mle.R")], start, 1000, 1),
        ),
        "JAXopt": (importlib.util.find_spec("jaxopt"), lambda: vmapped("jaxopt", start)),
        "Optimistix": (
            importlib.util.find_spec("optimistix"),
            lambda: vmapped("optimistix", start),
        ),
        "C, on the same cores": (shutil.which("cc"), lambda: in_c(start, folder)),
    }
    for name, (installed, prepare) in peers.items():
        if not installed:
            print(f"| Weibull MLE | {name} | not installed | | | | |")
            continue
        mean, count, theirs = prepare()
        gap = abs(mean - boot.mean) / (boot.se * np.sqrt(1 / count + 1 / REFITS))
        if gap > 4.5:
            raise SystemExit(f"{name} disagrees by {gap:.1f} standard errors")
        times = race(theirs, clock(lambda seed: fit.bootstrap(REFITS, seed=seed), REFITS))
        print(f"| Weibull MLE | {name} | {times.cells(2)} | {gap:.1f} SE |", flush=True)


def known_distributions() -> None:
    """Two Weibulls of different shapes."""
    params = np.random.default_rng(0).uniform([2, 0.8, 4, 1.3], [4, 1.2, 8, 2], (20_000, 4))
    pair = {"stress": ss.Weibull(*params.T[:2]), "strength": ss.Weibull(*params.T[2:])}
    expected = np.asarray(ss.failure_probability(**pair))
    ours = clock(lambda _: ss.failure_probability(**pair), len(params))
    for name, peer, count in (("openturns", by_openturns, 400), ("reliability", by_reliability, 3)):
        if not importlib.util.find_spec(name):
            print(f"| Known distributions | `{name}` | not installed | | | | |")
            continue
        gap = np.abs(np.array(peer(params[:count])) / expected[:count] - 1).max()
        if gap > 1e-2:
            raise SystemExit(f"{name} disagrees by a relative {gap:.1g}")
        times = race(clock(lambda _, peer=peer, count=count: peer(params[:count]), count), ours)
        print(f"| Known distributions | `{name}` | {times.cells()} | {gap:.0e} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", DeprecationWarning)
    print(
        "| work | peer | peer, µs | ssjax, µs | ratio | range | largest gap |\n" + "|---" * 7 + "|"
    )
    with tempfile.TemporaryDirectory() as scratch:
        bootstraps(scratch)
    known_distributions()
