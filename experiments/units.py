"""Does R change with the units? For every method and every family with a scale, it must not.

python experiments/units.py
"""

import warnings

import ssjax as ss
from ssjax.engine.threads import parallel_map
from ssjax.methods.ten import TEN

WITH_A_SCALE = (
    *("weibull", "normal", "lognormal", "exponential", "gamma", "peng-yan-weibull"),
    *("weibull-frechet", "gumbel", "frechet", "loglogistic", "rayleigh"),
    *("generalized-exponential", "lomax", "weibull3"),
)


def row(family: str) -> str:
    """The largest change in R on the wind speeds, and the method that has it."""
    x, y = ss.datasets.load("wind_a_coruna"), ss.datasets.load("wind_bergen")
    changes = {}
    for method in TEN.values():
        plain, *scaled = (
            ss.fit(family, stress=unit * x, strength=unit * y, method=method.name).reliability
            for unit in (1, 1e-9, 1e9)
        )
        changes[method.name] = max(abs(r - plain) for r in scaled)
    worst = max(changes, key=changes.__getitem__)
    return f"| {family} | {changes[worst]:.0e} | {worst} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore", ss.SsjaxWarning)
    print("| family | largest change in R | method |\n|---|---|---|")
    for line in parallel_map(row, WITH_A_SCALE):
        print(line, flush=True)
