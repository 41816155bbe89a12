"""Almarashi, Algarni and Nassar (2020): ten estimators of R for Weibulls with a shared shape."""

import jax.numpy as jnp
import pandas as pd
from common import Run, distinct, figure, find, span
from jax import Array

import ssjax as ss

MODEL = ss.Model(ss.Weibull, ss.Weibull, shared=["shape"])
METHODS = ["mle", "lse", "wlse", "pce", "mps", "msade", "msalde", "cvm", "ad", "rtad"]
CELL = ("rate_stress", "rate_strength", "n_stress")


def spacings(d: ss.Distribution, x: Array) -> Array:
    """The first n spacings, times n + 1. The paper's programs left out the last, 1 - F(max)."""
    return -(x.size + 1) * jnp.diff(d.sf(x), prepend=1.0)


WITHOUT_LAST = [
    ss.Objective(lambda d, x: -jnp.sum(jnp.log(spacings(d, x))), name="mps-no-last"),
    ss.Objective(lambda d, x: spacings(d, x) - 1, absolute=True, name="msade-no-last"),
    ss.Objective(lambda d, x: jnp.log(spacings(d, x)), absolute=True, name="msalde-no-last"),
]


def simulate(printed: pd.DataFrame, methods: list, **options: object) -> pd.DataFrame:
    """A study on the grid of some printed tables, with their labels."""
    rates = distinct(printed, *CELL[:2])
    truths = [
        {"shape": 1.5, "stress.scale": a ** (-1 / 1.5), "strength.scale": b ** (-1 / 1.5)}
        for a, b in rates
    ]
    table = (
        ss.Study(MODEL, truths, distinct(printed, "n_stress", "n_strength"), methods, **options)
        .run()
        .table
    )
    return table.join(pd.DataFrame(rates, columns=CELL[:2]), on="truth")


def example(run: Run) -> None:
    """The carbon fibres."""
    x, y = (ss.datasets.load(f"carbon_fibre_{n}mm") - 0.75 for n in (20, 10))
    printed = [0.7624, 0.7576, 0.7669, 0.7597, 0.7729, 0.7580, 0.7531, 0.7622, 0.7612, 0.7509]
    rows = []
    for method, value in list(zip(METHODS, printed, strict=True))[: run.pick(2, 10, 10)]:
        fit = ss.fit(MODEL, stress=x, strength=y, method=method)
        intervals = {kind: span(fit.interval(f"boot-{kind}")) for kind in ("percentile", "bc")}
        rows.append({"method": method, "printed R": value, "R": fit.reliability, **intervals})
    run.section("Carbon fibres", rows)


def point_estimates(run: Run) -> None:
    """Tables 1 to 3, and the ranking of the methods by their MSE."""
    printed, count = run.printed(1, 2, 3, cut_on=CELL), run.pick(50, 1000, 1000)
    table = simulate(printed, [*METHODS, *WITHOUT_LAST], replications=count)
    for row in printed.to_dict("records"):
        altered = f"{row['method']}-no-last" in set(table.method)
        for name in [row["method"], *[f"{row['method']}-no-last"] * altered]:
            ours = find(table, method=name, **{k: row[k] for k in CELL}).iloc[0]
            can_match = not altered or name in ("mps-no-last", "msalde-no-last")
            rest = ((count, 1000), 5e-5, can_match)
            bias = abs(ours.relative_bias), ours.relative_bias_mcse
            run.compare(row | {"method": name}, "abs_relative_bias", *bias, *rest)
            run.compare(
                row | {"method": name},
                "mse_over_R",
                *(ours[["mse", "mse_mcse"]] / ours.true_reliability),
                *rest,
            )

    altered = table[~table.method.isin(["mps", "msade", "msalde"])]
    versions = {
        "printed": printed.assign(mse=printed.mse_over_R),
        "last spacing left out": altered.assign(method=altered.method.str.removesuffix("-no-last")),
        "as defined": table[table.method.isin(METHODS)],
    }
    ranks = {
        k: v.groupby(list(CELL)).mse.rank().groupby(v.method).mean() for k, v in versions.items()
    }
    note = (
        f"The mean rank of the MSE over the cells of Tables 1 to 3; {count} replications, "
        f"{table.failed.sum()} failed fits."
    )
    run.section("Ranking", pd.DataFrame(ranks).sort_values("as defined").reset_index(), note)


def interval_lengths(run: Run) -> None:
    """Tables 4 to 6, which scatter like single samples and so cannot be matched."""
    printed, methods = run.printed(4, 5, 6, cut_on=CELL), METHODS[: run.pick(2, 10, 10)]
    printed = printed[printed.method.isin(methods)]
    count, resamples = run.pick((2, 20), (8, 300), (1000, 1000))
    table = simulate(
        printed,
        methods,
        intervals=["boot-percentile", "boot-bc"],
        replications=count,
        n_resamples=resamples,
    )
    for row in printed.to_dict("records"):
        for column, kind in (("length_boot_p", "boot-percentile"), ("length_boot_bc", "boot-bc")):
            ours = figure(table, "length", interval=kind, **{k: row[k] for k in (*CELL, "method")})
            run.compare(row, column, *ours, (count, 1000), 5e-5, can_match=False)
    means = table.pivot_table("length", "method", ["n_stress", "interval"], sort=False)
    means.columns = [f"{kind}, n = {n}" for n, kind in means]
    run.section(
        "Mean lengths",
        means.reset_index(),
        f"Over the truths; {count} replications of {resamples} resamples.",
    )


if __name__ == "__main__":
    this = Run("ten-methods", __doc__)
    example(this)
    point_estimates(this)
    interval_lengths(this)
    this.finish()
