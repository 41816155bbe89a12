"""The table of goodness-of-fit tests."""

from typing import TYPE_CHECKING

import numpy as np

from ssjax.analysis.bootstrap import count_failures, report_failures
from ssjax.estimation import fitting
from ssjax.estimation.search import Data
from ssjax.inference import goodness, resampling
from ssjax.inference.evidence import Evidence
from ssjax.models.observations import aligned, unit_rows
from ssjax.models.schemes import TypeI
from ssjax.numerics import batching
from ssjax.numerics.status import usable

if TYPE_CHECKING:
    import pandas as pd


def table(found: Evidence, labels: list[str], count: int, seed: int) -> "pd.DataFrame":
    """Each sample's three statistics, with p-values from `count` refits."""
    import pandas as pd

    problem, theta = found.problem, found.fits.theta
    schemes = found.regular_schemes("These tests cannot redraw it; compare families by AIC.")
    sides = zip(batching.rows(found.data, 0), schemes, strict=True)
    rows = [unit_rows(side) if isinstance(scheme, TypeI) else side for side, scheme in sides]
    data = tuple(batching.rows(aligned([side], problem.method.padded)[0], None) for side in rows)
    observed = goodness.statistics(problem.layout, data, theta, schemes)[0]

    def refit(data: Data, _: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        fits = fitting.estimate(problem.task, data, problem.template, theta[0])
        known = np.where(usable(fits.status)[:, None], fits.theta, theta)
        return goodness.statistics(problem.layout, data, known, schemes), fits.status

    simulated, status = resampling.parametric(problem, theta[0], schemes, count, (seed,)).map(refit)
    report_failures(count_failures(status), count, "goodness-of-fit refits")
    kept = simulated[usable(status)]
    pvalues = (1 + np.sum(kept >= observed, axis=0)) / (1 + len(kept))
    records = [
        (
            label,
            test,
            observed[i, j],
            pvalues[i, j],
            *goodness.plain_pvalues(test, observed[i, j], int(data[i].failed.sum())),
            count - len(kept),
        )
        for i, label in enumerate(labels)
        for j, test in enumerate(goodness.TESTS)
    ]
    columns = [
        "sample",
        "test",
        "statistic",
        "pvalue",
        "plain_pvalue",
        "plain_asymptotic_pvalue",
        "failed",
    ]
    return pd.DataFrame(records, columns=columns)
