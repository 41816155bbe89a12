"""The uncertainty of a quantity: profiles, replicates, posteriors and traces."""

from typing import TYPE_CHECKING

import numpy as np

from ssjax.api.intervals import Subject
from ssjax.display import charts
from ssjax.errors import ModelError
from ssjax.intervals.batch import FittedBatch
from ssjax.intervals.likelihood import profile_curve
from ssjax.numerics.host import expit, normal_quantile
from ssjax.quantities.estimand import Estimand

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAILURE = "Failure probability"


def on_axis(values: np.ndarray, subject: Subject) -> tuple[np.ndarray, str]:
    """Values to draw, from the unbounded scale, and their label. An R near 1 is drawn as 1 - R."""
    if subject.name is not None:
        return subject.domain.natural(values), subject.name
    return (expit(-values), _FAILURE) if np.nanmedian(values) > 3 else (expit(values), "R")


def profile(batch: FittedBatch, estimand: Estimand, ax: "Axes | None") -> "Axes":
    """The profile log-likelihood, with the cut of a 95% interval."""
    roots = np.linspace(-3.1, 3.1, 32)
    if (values := profile_curve(batch, estimand, roots)) is None:
        raise ModelError('A profile likelihood needs an interior fit with method="mle".')
    x, label = on_axis(values, Subject.of(estimand, batch.problem.reliability))
    ax = charts.axes(ax, "Profile likelihood", label, "Log-likelihood, less its maximum")
    ax.plot(
        np.where(np.isfinite(values), x, np.nan),
        -(roots**2) / 2,
        color=charts.COLOURS[0],
    )
    ax.axhline(
        -(float(normal_quantile(0.975)) ** 2) / 2,
        color="0.5",
        linestyle="--",
        linewidth=0.8,
        label="95% profile interval",
    )
    if label == _FAILURE:
        charts.log_scale(ax)
    return charts.with_legend(ax)


def spread(
    values: np.ndarray,
    centre: float,
    subject: Subject,
    title: str,
    mark: str,
    ax: "Axes | None",
) -> "Axes":
    """A histogram of replicates or draws, with a line at `centre`. The far 0.1% are left off."""
    shown, label = on_axis(np.append(values.ravel(), centre), subject)
    ends = np.quantile(np.maximum(shown, 1e-300) if label == _FAILURE else shown, [0.001, 0.999])
    ax = charts.axes(ax, title, label, "Count")
    edges = (np.geomspace if label == _FAILURE else np.linspace)(ends[0], ends[1], 41)
    ax.hist(
        shown[:-1], edges.tolist() if ends[0] < ends[1] else 1, color=charts.COLOURS[0], alpha=0.6
    )
    ax.axvline(shown[-1], color="black", linewidth=1, label=mark)
    if label == _FAILURE:
        charts.log_scale(ax)
    return charts.with_legend(ax)


def trace(values: np.ndarray, subject: Subject, ax: "Axes | None") -> "Axes":
    """Each chain's draws in order."""
    shown, label = on_axis(values, subject)
    ax = charts.axes(ax, "Trace of each chain", "Draw", label)
    for i, chain in enumerate(shown):
        ax.plot(chain, color=charts.COLOURS[i % len(charts.COLOURS)], linewidth=0.4, alpha=0.7)
    if label == _FAILURE:
        ax.set_yscale("log")
    return ax
