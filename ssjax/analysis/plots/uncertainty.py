"""The uncertainty of R or of a parameter: profiles, replicates, posteriors and traces."""

from typing import TYPE_CHECKING

import numpy as np

from ssjax.display import charts
from ssjax.distributions.domains import Domain
from ssjax.errors import ModelError
from ssjax.inference import kinds
from ssjax.inference.evidence import Evidence, normal_quantile
from ssjax.inference.kinds import Quantity
from ssjax.inference.likelihood import Goal
from ssjax.models.reliability import expit
from ssjax.numerics.status import Status

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAILURE = "Failure probability"


def on_axis(values: np.ndarray, domain: Domain, name: str | None) -> tuple[np.ndarray, str]:
    """Values to draw, from the unbounded scale, and their label. An R near 1 is drawn as 1 - R."""
    if name is not None:
        return domain.constrain(values, np), name
    return (expit(-values), _FAILURE) if np.nanmedian(values) > 3 else (expit(values), "R")


def profile(found: Evidence, quantity: Quantity, name: str | None, ax: "Axes | None") -> "Axes":
    """The profile log-likelihood, with the cut of a 95% interval."""
    if kinds.obstacle(found.problem, found.schemes, "profile", quantity) or found.spiked[0]:
        raise ModelError('A profile likelihood needs an interior fit with method="mle".')
    roots = np.linspace(-3.1, 3.1, 32)
    # Where r* applies its kernel gives the same path, and the default interval has compiled it.
    modified = (
        kinds.obstacle(found.problem, found.schemes, "rstar", quantity) is None
        and found.fits.status[0] == Status.OK
    )
    points = found.profile(quantity, np.zeros(roots.size, int), Goal.ROOT, roots, modified=modified)
    x, label = on_axis(points[:, Goal.VALUE], found.domain(quantity), name)
    ax = charts.axes(ax, "Profile likelihood", label, "Log-likelihood, less its maximum")
    ax.plot(
        np.where(np.isfinite(points[:, Goal.VALUE]), x, np.nan),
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
    domain: Domain,
    name: str | None,
    title: str,
    mark: str,
    ax: "Axes | None",
) -> "Axes":
    """A histogram of replicates or draws, with a line at `centre`. The far 0.1% are left off."""
    shown, label = on_axis(np.append(values.ravel(), centre), domain, name)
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


def trace(values: np.ndarray, domain: Domain, name: str | None, ax: "Axes | None") -> "Axes":
    """Each chain's draws in order."""
    shown, label = on_axis(values, domain, name)
    ax = charts.axes(ax, "Trace of each chain", "Draw", label)
    for i, chain in enumerate(shown):
        ax.plot(chain, color=charts.COLOURS[i % len(charts.COLOURS)], linewidth=0.4, alpha=0.7)
    if label == _FAILURE:
        ax.set_yscale("log")
    return ax
