"""Al-Mutairi, Ghitany and Kundu (2015): the weighted Lindley with a shared shape."""

import pandas as pd
from common import Run, distinct, find, span
from scipy.special import expit, logit

import ssjax as ss

MODEL = ss.Model(ss.WeightedLindley, ss.WeightedLindley, shared=["shape"])
TRUTH, SIZE = ["c", "theta_stress", "theta_strength"], ["n_stress", "n_strength"]
PREFIXES = {"parametric_boot": "boot", "nonparametric_boot": "npboot"}


def reflected(estimate: pd.Series, low: pd.Series) -> pd.Series:
    """The upper end of the paper's "t-boot": the percentile lower end, mirrored in logit R."""
    return expit(2 * logit(estimate) - logit(low))


def example(run: Run) -> None:
    """The 50 mm and 20 mm carbon fibres."""
    data = {
        "stress": ss.datasets.load("carbon_fibre_50mm"),
        "strength": ss.datasets.load("carbon_fibre_20mm"),
    }
    fit, separate = ss.fit(MODEL, **data), ss.fit(ss.WeightedLindley, **data)
    rows = [
        ("R", "0.6235", f"{fit.reliability:.4f}"),
        (
            "separate rates",
            "11.3519, 8.2277",
            f"{separate.stress.rate:.4f}, {separate.strength.rate:.4f}",
        ),
        ("likelihood ratio", "0.6808", f"{ss.likelihood_ratio_test(fit, separate).statistic:.4f}"),
        ("Wald interval", "(0.5164, 0.7307)", span(fit.interval("wald"))),
        ("logit interval", "(0.5286, 0.7099)", span(fit.interval("logit"))),
    ]
    for (name, prefix), printed in zip(PREFIXES.items(), ("0.7116", "0.7033"), strict=True):
        percentile = fit.interval(f"{prefix}-percentile")
        rows.append((f"{name}, percentile", "", span(percentile)))
        rows.append(
            (
                f"{name}, upper end of t-boot",
                printed,
                f"{reflected(fit.reliability, percentile.low):.4f}",
            )
        )
        rows.append((f"{name}, BCa", "", span(fit.interval(f"{prefix}-bca"))))
    run.section("Carbon fibres", pd.DataFrame(rows, columns=["quantity", "printed", "ssjax"]))


def as_printed(raw: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The replicates of each of the paper's columns. Its bootstrap estimate is the refits' mean."""
    found = {"mle": raw[raw.interval == "logit"]}
    for name, prefix in PREFIXES.items():
        percentile = raw[raw.interval == f"{prefix}-percentile"]
        found[name] = percentile.assign(reliability=percentile.bootstrap_mean)
        found[f"{name}_p"], found[f"{name}_bca"] = percentile, raw[raw.interval == f"{prefix}-bca"]
        found[f"{name}_t"] = percentile.assign(
            high=reflected(percentile.reliability, percentile.low)
        )
    return found


def tables(run: Run) -> None:
    """Tables 1 to 6."""
    printed = run.printed(*range(1, 7), cut_on=TRUTH + SIZE)
    count, nested, resamples = run.pick((200, 16, 200), (3000, 32, 1000), (3000, 3000, 1000))
    keys = distinct(printed, *TRUTH)
    grid = (
        MODEL,
        [{"shape": c, "stress.rate": a, "strength.rate": b} for c, a, b in keys],
        distinct(printed, *SIZE),
    )
    kinds = [f"{prefix}-{kind}" for prefix in PREFIXES.values() for kind in ("percentile", "bca")]
    studies = (
        ss.Study(*grid, intervals=["logit"], replications=count),
        ss.Study(*grid, intervals=kinds, replications=nested, n_resamples=resamples, scale="logit"),
    )
    results = [study.run(keep_replicates=True) for study in studies]
    columns = as_printed(pd.concat([result.replicates for result in results], ignore_index=True))
    for row in printed.to_dict("records"):
        truth = keys.index(tuple(row[k] for k in TRUTH))
        true = find(results[0].table, truth=truth).true_reliability.iloc[0]
        raw = find(columns[row["method"]], truth=truth, **{k: row[k] for k in SIZE}).dropna(
            subset="low"
        )
        error, held = raw.reliability - true, (raw.low <= true) & (true <= raw.high)
        values = {
            "bias": error,
            "mse": error**2,
            "coverage": 1.0 * held,
            "mean_length": raw.high - raw.low,
        }
        for column, v in values.items():
            if pd.notna(row[column]):
                run.compare(row, column, v.mean(), v.sem(), (len(v), 3000), 5e-5)
    failed = sum(result.table.failed.sum() for result in results)
    run.lines += [
        "",
        f"{count} replications, and {nested} of {resamples} resamples for the bootstrap; "
        f"{failed} failures.",
    ]


if __name__ == "__main__":
    this = Run("weighted-lindley", __doc__)
    example(this)
    tables(this)
    this.finish()
