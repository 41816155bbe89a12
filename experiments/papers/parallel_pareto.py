"""Cheng (2018): a parallel system of two exponentiated Pareto components. It has no real data."""

import warnings

import pandas as pd
from common import Row, Run, distinct, figure

import ssjax as ss

CELL = ["n_stress", "n_strength_1", "alpha_strength", "beta_stress"]
FAMILY = ss.ExponentiatedPareto
KNOWN = ss.Model(FAMILY, FAMILY, fixed={"lam": 1}, system=ss.Parallel(2))
ESTIMATED = ss.Model(FAMILY, FAMILY, shared=["lam"], system=ss.Parallel(2))
METHODS = ["mle", ss.Bayes("empirical")]
COLUMNS = {
    "mean_lower": "low",
    "mean_upper": "high",
    "mean_length": "length",
    "coverage": "coverage",
}


def labels(row: Row) -> Row:
    """A printed row's cell in a study's terms. The two components' samples are pooled."""
    return {
        "true_stress.alpha": row["beta_stress"],
        "true_strength.alpha": row["alpha_strength"],
        "n_stress": row["n_stress"],
        "n_strength": row["n_strength_1"] + row["n_strength_2"],
    }


def simulate(
    model: ss.Model, printed: pd.DataFrame, *args: list, **options: object
) -> pd.DataFrame:
    """A study on the grid of a printed table."""
    cells = pd.DataFrame(map(labels, printed.to_dict("records")))
    truths = [(FAMILY(b, 1), FAMILY(a, 1)) for b, a in distinct(cells, *cells.columns[:2])]
    return (
        ss.Study(model, truths, distinct(cells, *cells.columns[2:]), *args, **options).run().table
    )


def main(run: Run) -> None:
    """Tables 1 to 3. Only the exact and Bayes endpoints of Table 2 can match, and only at 90%."""
    count, nested, resamples = run.pick((1000, 4, 50), (4000, 200, 500), (10_000, 10_000, 1000))
    first, second, third = (run.printed(n, cut_on=CELL) for n in (1, 2, 3))
    points = simulate(KNOWN, first, METHODS, replications=count)
    for row in first.to_dict("records"):
        for column in ("bias", "mse"):
            run.compare(
                row,
                column,
                *figure(points, column, method=row["method"], **labels(row)),
                (count, 10_000),
                5e-5,
                False,
            )

    known = {
        level: simulate(KNOWN, second, METHODS, ["auto"], level=level, replications=count)
        for level in (0.9, 0.95)
    }
    wald = simulate(ESTIMATED, second, ["mle"], ["wald"], replications=count)
    boot = simulate(
        ESTIMATED,
        third,
        ["mle"],
        ["boot-percentile", "boot-t"],
        replications=nested,
        n_resamples=resamples,
    )
    sources = {
        "exact": [(level, t[t.method == "mle"]) for level, t in known.items()],
        "bayes": [(level, t[t.method == "bayes"]) for level, t in known.items()],
        "asymptotic": [(0.95, wald)],
        "boot_p": [(0.95, boot[boot.interval == "boot-percentile"])],
        "boot_t": [(0.95, boot[boot.interval == "boot-t"])],
    }
    for row in (*second.to_dict("records"), *third.to_dict("records")):
        for level, table in sources[row["method"]]:
            named, counts = (
                row | {"method": f"{row['method']} {level:.0%}"},
                (nested if row["table"] == 3 else count, 10_000),
            )
            for column, ours in COLUMNS.items():
                can_match = level == 0.9 and column != "coverage"
                run.compare(
                    named, column, *figure(table, ours, **labels(row)), counts, 5e-4, can_match
                )
    rows = [
        {
            "interval": name,
            "level": level,
            **table[["coverage", "length"]].mean(),
            "failed": table.failed.sum(),
        }
        for name, tables in sources.items()
        for level, table in tables
    ]
    run.section(
        "Intervals, averaged over the cells",
        rows,
        f"{count} replications, and {nested} of {resamples} resamples for the bootstrap.",
    )
    run.finish()


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The empirical prior")  # it is the paper's, and under test
    main(Run("parallel-pareto", __doc__))
