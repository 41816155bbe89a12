"""How often intervals hold. Failed fits and intervals are counted, and count as misses.

python experiments/coverage.py lower       # 95% lower bounds by the MLE
python experiments/coverage.py bootstrap   # the same, for the bootstrap kinds
python experiments/coverage.py smooth      # two-sided logit intervals of the smooth methods
"""

import argparse
from collections.abc import Callable

import numpy as np
from scipy import optimize, special

import ssjax as ss
from ssjax.designs.complete import Complete
from ssjax.designs.observations import Data
from ssjax.intervals import auto, resampling
from ssjax.intervals.base import Options
from ssjax.intervals.batch import FittedBatch
from ssjax.methods import METHODS
from ssjax.methods.ten import TEN

# The stress, and the strength as a function of the log of its size. All four parameters are fitted.
PAIRS: dict[str, tuple[ss.Distribution, Callable[[float], ss.Distribution]]] = {
    "Weibull": (ss.Weibull(4, 1), lambda u: ss.Weibull(8, np.exp(u))),
    "lognormal": (ss.LogNormal(0, 0.3), lambda u: ss.LogNormal(u, 0.15)),
    "gamma": (ss.Gamma(5, 5), lambda u: ss.Gamma(20, 20 * np.exp(-u))),
    "normal, Weibull": (ss.Normal(1, 0.25), lambda u: ss.Weibull(8, np.exp(u))),
}
TRUTHS = (0.5, 0.9, 0.999, 0.999999)


def pair_with(name: str, reliability: float) -> tuple[ss.Distribution, ss.Distribution]:
    """The pair of this kind that has a given R."""
    stress, strength = PAIRS[name]

    def miss(u: float) -> float:
        return np.log(
            ss.failure_probability(stress=stress, strength=strength(u)) / (1 - reliability)
        )

    return stress, strength(optimize.brentq(miss, -1, 3))


def simulate(
    name: str,
    reliability: float,
    n: int,
    method: str,
    kinds: list[str],
    tails: list[float],
    count: int,
) -> np.ndarray:
    """Limits less the true logit R, by sample, kind and tail probability."""
    stress, strength = pair_with(name, reliability)
    model, theta = ss.Model(type(stress), type(strength)), np.array(stress.values + strength.values)
    problem, designs = (
        model.problem(METHODS[method]),
        dict.fromkeys(("stress", "strength"), Complete(n)),
    )
    cell = (list(PAIRS).index(name), TRUTHS.index(reliability), n)

    def block(data: Data, index: np.ndarray) -> np.ndarray:
        batch = FittedBatch(problem, data, problem.fit(data, theta), designs, index)
        options = Options(lambda row: (1, *cell, row), {}, 500, "logit")
        requests = [(kind, problem.reliability) for kind in kinds]
        answers = auto.limits(batch, requests, np.array(tails), options)
        return np.stack([answer.result.values for answer in answers], axis=1)

    source = resampling.parametric(problem, theta, list(designs.values()), count, (0, *cell))
    return source._replace(rows=128).map(block) - special.logit(reliability)


def lower_bounds(names: list[str], sizes: list[int], kinds: list[str], count: int) -> None:
    """Print the coverage of each kind's lower bound."""
    print(
        f"| families | n | R | {' | '.join(kinds)} | most failures |\n{'|---' * (len(kinds) + 4)}|"
    )
    for name in names:
        for n in sizes:
            for reliability in TRUTHS:
                gaps = simulate(name, reliability, n, "mle", kinds, [0.05], count)[..., 0]
                cells = " | ".join(f"{v:.4f}" for v in np.mean(gaps <= 0, axis=0))
                print(
                    f"| {name} | {n} | {reliability} | {cells} | "
                    f"{np.isnan(gaps).sum(axis=0).max()} |",
                    flush=True,
                )


def smooth_methods(count: int) -> None:
    """Print the coverage of each smooth method's logit interval, for the Weibull at 50 + 50."""
    truths = TRUTHS[:3]
    print(f"| method | {' | '.join(f'R = {r}' for r in truths)} | failures |\n{'|---' * 5}|")
    for method in (m.name for m in TEN.values() if not m.absolute):
        gaps = np.array(
            [
                simulate("Weibull", r, 50, method, ["logit"], [0.025, 0.975], count)[:, 0]
                for r in truths
            ]
        )
        cells = " | ".join(
            f"{v:.4f}" for v in np.mean((gaps[..., 0] <= 0) & (gaps[..., 1] >= 0), axis=1)
        )
        print(f"| {method} | {cells} | {np.isnan(gaps[..., 0]).sum()} |", flush=True)


def main() -> None:
    """Print one Markdown table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=["lower", "bootstrap", "smooth"])
    parser.add_argument("--samples", type=int, default=10_000)
    args = parser.parse_args()
    if args.table == "lower":
        lower_bounds(list(PAIRS), [10, 30], ["auto", "profile", "logit", "wald"], args.samples)
    elif args.table == "bootstrap":
        kinds = [f"boot-{kind}" for kind in ("percentile", "basic", "bc", "bca", "t")]
        lower_bounds(["lognormal"], [10], [*kinds, "npboot-percentile", "npboot-bca"], args.samples)
    else:
        smooth_methods(args.samples)


if __name__ == "__main__":
    main()
