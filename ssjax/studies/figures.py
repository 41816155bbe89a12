"""From a study's tallies to the rows of its tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ssjax.analysis.intervals import both_ends
from ssjax.inference.scales import Plain
from ssjax.models import schemes
from ssjax.models.model import SIDES
from ssjax.models.reliability import expit
from ssjax.studies.definition import Definition
from ssjax.studies.replicates import Arrays, origins, unit

Cell = tuple[int, int, int]
Row = dict[str, Any]
_POINT = ("mean", "bias", "relative_bias", "mse", "sd", "posterior_sd")
_INTERVAL = ("coverage", "miss_low", "miss_high", "length", "low", "high")
FIGURES = (*_POINT, *_INTERVAL, "failed")
# These compare with the truth, and a parameter of a wrong model has none.
_NEED_TRUTH = ("bias", "relative_bias", "mse", "coverage", "miss_low", "miss_high")


def _mean(count: float, total: float, squares: float) -> np.ndarray:
    """A mean and its Monte Carlo error."""
    return np.array(
        [total / count, np.sqrt(np.maximum(squares - total**2 / count, 0.0) / (count - 1) / count)]
    )


def _point_figures(sums: np.ndarray, true: float, size: float) -> dict[str, np.ndarray]:
    n, (m1, m2, m3, m4) = sums[0], list(sums[1:] / sums[0])
    variance = np.maximum(m2 - m1**2, 0.0)
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    sd = np.sqrt(
        [variance * n / (n - 1), np.maximum(fourth - variance**2, 0.0) / (4 * variance * n)]
    )
    bias = size * _mean(*sums[:3])
    return {
        "mean": bias + np.array([true, 0.0]),
        "bias": bias,
        "relative_bias": bias / np.array([true, abs(true)]),
        "mse": size**2 * _mean(*sums[::2]),
        "sd": size * sd,
    }


def _interval_figures(sums: np.ndarray, true: float, size: float) -> dict[str, np.ndarray]:
    miss_low, miss_high, length, low, high = (_mean(*row) for row in sums)
    covered = sums[0, 0] - sums[0, 1] - sums[1, 1]
    ends = {"low": size * low + np.array([true, 0.0]), "high": size * high + np.array([true, 0.0])}
    return {
        "coverage": _mean(sums[0, 0], covered, covered),
        "miss_low": miss_low,
        "miss_high": miss_high,
        "length": size * length,
    } | ends


def labels(study: Definition, cell: Cell) -> Row:
    """The columns that say which truth, size and method a row is for."""
    truth, design = study.truths[cell[0]], study.sizes[cell[1]]
    row: Row = {"truth": cell[0]}
    if all(t.theta is not None for t in study.truths):
        assert truth.theta is not None
        values = study.model.parameters.named(truth.theta, fixed=False)
        row |= {f"true_{name}": value for name, value in values.items()}
    else:
        row |= {f"true_{side}": repr(d) for side, d in zip(SIDES, truth.sides, strict=True)}
    row |= {f"n_{side}": schemes.units(s) for side, s in zip(SIDES, design, strict=True)}
    if not all(isinstance(s, int) for size in study.sizes for s in size):
        row |= {
            f"scheme_{side}": "complete" if isinstance(s, int) else repr(s)
            for side, s in zip(SIDES, design, strict=True)
        }
    return row | {"method": study.estimators[cell[2]].name}


def rows(study: Definition, cell: Cell, tally: Arrays, column: int) -> Iterator[Row]:
    """A cell's rows for one quantity, one for each interval. Column 0 is R."""
    estimator, truth, quantity = (
        study.estimators[cell[2]],
        study.truths[cell[0]],
        study.quantities[column],
    )
    plain = Plain(study.domains[column], origins(study, cell[0])[column])
    true, known = (
        float(plain.domain.constrain(plain.estimate, np)),
        column == 0 or truth.theta is not None,
    )
    requests, total = study.requests(*cell[1:]), study.replications
    head = labels(study, cell)
    kinds: Sequence[str | None] = (
        estimator.intervals(study.intervals) if column == 0 or study.parameter_intervals else []
    )
    for kind in [*kinds] or [None]:
        figures = _point_figures(tally["errors"][column], true, unit(plain))
        succeeded, failed_refits = tally["errors"][column, 0], 0
        if column == 0:
            figures["posterior_sd"] = _mean(*tally["posterior_sd"])
        if kind and (kind, quantity) in requests:
            number = requests.index((kind, quantity))
            figures |= _interval_figures(tally["bounds"][number], true, unit(plain))
            succeeded, failed_refits = (
                tally["bounds"][number, 0, 0],
                int(tally["failed_refits"][number]),
            )
        row = head | {"interval": kind}
        if column == 0:
            row |= {
                "true_reliability": true,
                "true_failure_probability": float(expit(-truth.logit)),
            }
        else:
            row |= {
                "parameter": study.model.parameters.free[column - 1],
                "true": true if known else np.nan,
            }
        for name in FIGURES[:-1]:
            absent = name not in figures or (name in _NEED_TRUTH and not known)
            row[name], row[f"{name}_mcse"] = (np.nan, np.nan) if absent else figures[name].tolist()
        failed = int(total - succeeded)
        yield row | {
            "failed": failed,
            "failed_mcse": float(np.sqrt(failed * (1 - failed / total))),
            "boundary": int(tally["boundary"]),
            "failed_refits": failed_refits,
            "diverged": int(tally["diverged"]),
            "note": (kind and estimator.obstacle(study.sizes[cell[1]], kind, quantity)) or "",
        }


def raw_columns(study: Definition, cell: Cell, raw: Mapping[str, np.ndarray]) -> Iterator[Row]:
    """A cell's replications as columns, once for each of its intervals for R."""
    logits, free = raw["raw_estimates"][:, 0], study.model.parameters.free
    values = {
        n: d.constrain(v, np)
        for n, d, v in zip(free, study.domains[1:], raw["raw_estimates"].T[1:], strict=True)
    }
    head = labels(study, cell) | {"size": cell[1], "replication": np.arange(logits.size)}
    head |= {"reliability": expit(logits), "failure_probability": expit(-logits), **values}
    head |= {"posterior_sd": raw["raw_posterior_sd"]}
    requests = [(i, kind) for i, (kind, q) in enumerate(study.requests(*cell[1:])) if q is None]
    for number, kind in requests:
        low, high = both_ends(raw["raw_limits"][:, number], study.side)
        ends = {
            "low": expit(low),
            "high": expit(high),
            "failure_low": expit(-high),
            "failure_high": expit(-low),
        }
        yield head | {
            "interval": kind,
            **ends,
            "bootstrap_mean": raw["raw_bootstrap_mean"][:, number],
        }
    if not requests:
        yield head | {"interval": None}
