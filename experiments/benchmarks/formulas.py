"""A Weibull defined by each one of six formulas, against the built-in one.

Each must give the same ten estimates on the carbon fibres. Its bootstrap by maximum likelihood is
timed at 25 + 25 observations, compilation apart.
"""

import jax.numpy as jnp
import numpy as np
from bootstrap import SIZE
from scipy_loop import OBJECTIVES
from timing import Clock, clock, race

import ssjax as ss

FORMULAS = {
    "logpdf": lambda k, s, x: jnp.log(k / s) + (k - 1) * jnp.log(x / s) - (x / s) ** k,
    "pdf": lambda k, s, x: k / s * (x / s) ** (k - 1) * jnp.exp(-((x / s) ** k)),
    "cdf": lambda k, s, x: 1 - jnp.exp(-((x / s) ** k)),
    "logcdf": lambda k, s, x: jnp.log1p(-jnp.exp(-((x / s) ** k))),
    "sf": lambda k, s, x: jnp.exp(-((x / s) ** k)),
    "logsf": lambda k, s, x: -((x / s) ** k),
}


def defined_by(name: str) -> type[ss.Distribution]:
    """The Weibull, from one formula."""
    body = {
        "__annotations__": {"shape": ss.Positive, "scale": ss.Positive},
        name: lambda self, x: FORMULAS[name](self.shape, self.scale, x),
    }
    return type("OwnWeibull", (ss.Distribution,), body)


def measure(family: type[ss.Distribution]) -> tuple[np.ndarray, Clock]:
    """R by each smooth method and the objective of the other two; and the clock of 2,000 refits."""
    model = ss.Model(family, family, shared=["shape"])
    x, y = (ss.datasets.load(f"carbon_fibre_{length}mm") - 0.75 for length in (20, 10))
    fits = [ss.fit(model, stress=x, strength=y, method=method) for method in OBJECTIVES]
    rng = np.random.default_rng(1)
    fit = ss.fit(model, stress=rng.weibull(1.5, SIZE), strength=2 * rng.weibull(1.5, SIZE))
    values = [f.objective if f.method.startswith("msa") else f.reliability for f in fits]
    return np.array(values), clock(lambda seed: fit.bootstrap(seed=seed))


def main() -> None:
    """Print a Markdown table."""
    expected, base = measure(ss.Weibull)
    print(
        "| given by | largest relative gap | time of the bootstrap, "
        "over the built-in's |\n|---|---|---|"
    )
    for name in FORMULAS:
        values, own = measure(defined_by(name))
        ratio = np.median(race(own, base).ratios)
        print(
            f"| {name} | {np.abs(values / expected - 1).max():.0e} | {ratio:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
