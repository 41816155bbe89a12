"""Does every family fit without start values, across its practical range?

Each sample of 30 comes from fresh parameters, in any units and from the stretched ranges of the
family's twin. A fit is good if its objective is no worse than that at the true parameters. A miss
is a fit that is worse and says nothing of it. A discrete family is fitted by the MLE alone.

    python experiments/fit_sweep.py --samples 1000 --methods mle
"""

import argparse
import time

import numpy as np
from differential.twins import twins_of

import ssjax as ss
from ssjax.designs.observations import Observations
from ssjax.engine import batching
from ssjax.families.registry import DISCRETE_FAMILIES, FAMILIES
from ssjax.links.layout import Layout
from ssjax.methods import fitting, kernel
from ssjax.methods.own import as_method
from ssjax.methods.ten import TEN
from ssjax.numerics.status import Status

SIZE, PADDED = 30, 32
TWINS = twins_of([*FAMILIES, *DISCRETE_FAMILIES], discrete=True)


def sweep(name: str, method: str, count: int, stretch: float) -> dict[str, int]:
    """Count the outcomes for one family and method."""
    family, rng = ss.family(name), np.random.default_rng(0)
    theta = np.array([TWINS[name].draw(rng, stretch, any_units=True) for _ in range(count)])
    x = np.sort(family(*theta.T).ppf(rng.random((SIZE, count))).T, axis=1)
    rows = np.minimum(np.arange(PADDED), SIZE - 1)
    data = (Observations(x[:, rows], np.tile(1.0 * (np.arange(PADDED) < SIZE), (count, 1))),)
    task = kernel.Task.of(Layout.separate(family), as_method(method))
    found = fitting.estimate(task, data, np.full(theta.shape[1], np.nan))
    at_truth = batching.run(kernel.objective, task, (data, theta))
    good = found.objective <= at_truth + 1e-9 * np.abs(at_truth)
    inside, boundary = found.status == Status.OK, found.status == Status.BOUNDARY
    return {
        "good": int(good.sum()),
        "of which boundary": int((good & boundary).sum()),
        "worse, boundary": int((~good & boundary).sum()),
        "failed": int((~inside & ~boundary).sum()),
        "missed": int((~good & inside).sum()),
    }


def main() -> None:
    """Print one Markdown row for each family and method."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000)
    parser.add_argument("--families", nargs="+", choices=TWINS, default=list(TWINS))
    parser.add_argument("--stretch", type=float, default=2, help="of each end of a range")
    parser.add_argument("--methods", nargs="+", default=list(TEN))
    args = parser.parse_args()
    print("| family | method | good | of which boundary | worse, boundary | failed | missed | s |")
    print("|---" * 8 + "|")
    for name in args.families:
        for method in args.methods:
            if TWINS[name].is_discrete and method != "mle":
                continue
            start = time.perf_counter()
            counts = " | ".join(map(str, sweep(name, method, args.samples, args.stretch).values()))
            print(
                f"| {name} | {method} | {counts} | {time.perf_counter() - start:.0f} |", flush=True
            )


if __name__ == "__main__":
    main()
