"""Samples against their fitted distributions."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ssjax.analysis.nonparametric import total_time_on_test
from ssjax.display import charts
from ssjax.distributions.base import Distribution
from ssjax.inference import product_limit
from ssjax.inference.evidence import normal_quantile
from ssjax.models.sample import Sample

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS, _MOST_MARKERS = 400, 1000


class Side(NamedTuple):
    """A sample and its fitted distribution."""

    name: str
    sample: Sample
    distribution: Distribution

    @property
    def colour(self) -> str:
        """Stress is warm and strength cool, in every plot."""
        return charts.COLOURS[self.name == "stress"]

    def curve(self, function: str, x: np.ndarray) -> np.ndarray:
        """A function of the distribution, in blocks of one size so that it compiles once."""
        blocks = np.resize(x, (-(-x.size // _POINTS), _POINTS))
        return np.concatenate([getattr(self.distribution, function)(b) for b in blocks])[: x.size]

    def grid(self) -> np.ndarray:
        """Points that span the data and the bulk of the fit."""
        ends = self.curve("ppf", np.array([0.002, 0.998]))
        least, most = self.sample.values.min(), self.sample.values.max()
        reach = most - least or abs(most)
        return np.linspace(
            max(min(ends[0], least), least - reach), min(max(ends[1], most), most + reach), _POINTS
        )

    def points(self) -> tuple[np.ndarray, np.ndarray]:
        """Failure values and their plotting positions, thinned in the middle if there are many."""
        found = product_limit.steps(self.sample)
        kept = _thinned(found.x.size)
        return found.x[kept], found.positions[kept]

    def scatter(self, ax: "Axes", x: np.ndarray, y: np.ndarray) -> None:
        """Draw points."""
        marker = charts.MARKERS[self.name == "stress"]
        ax.plot(
            x, y, marker, color=self.colour, markersize=4, markerfacecolor="none", label=self.name
        )


def _thinned(count: int) -> np.ndarray:
    if count <= _MOST_MARKERS:
        return np.arange(count)
    return np.unique(
        np.round(
            (count - 1) / (1 + np.exp(np.linspace(1, -1, _MOST_MARKERS) * np.log(3 * count)))
        ).astype(int)
    )


def _diagonal(ax: "Axes", low: float, high: float) -> None:
    ax.plot([low, high], [low, high], color="0.6", linewidth=0.8, zorder=0)


def interference(sides: Sequence[Side], ax: "Axes | None") -> "Axes":
    """The fitted densities, with the data as ticks and the survivors as arrows."""
    ax = charts.axes(ax, "Fitted densities", "Value", "Density")
    grids = [side.grid() for side in sides]
    x = np.unique(np.concatenate([*grids, np.linspace(np.min(grids), np.max(grids), _POINTS)]))
    densities = np.array([side.curve("pdf", x) for side in sides])
    top = max(np.quantile(side.curve("pdf", g), 0.98) for side, g in zip(sides, grids, strict=True))
    for i, (side, density) in enumerate(zip(sides, densities, strict=True)):
        label = f"{side.name}: {side.distribution.name}"
        ax.plot(x, density, "--" if side.name == "stress" else "-", color=side.colour, label=label)
        sample = side.sample
        for marker, shown in (
            ("|", sample.exact),
            (">", np.isinf(sample.high)),
            ("_", ~sample.exact & np.isfinite(sample.high - sample.low)),
            ("<", np.isinf(sample.low)),
        ):
            values = np.sort(sample.values[shown])[_thinned(int(shown.sum()))]
            ax.plot(
                values,
                np.full(values.size, -0.04 * (i + 1) * top),
                marker,
                color=side.colour,
                markersize=5,
            )
    if len(sides) == 2:
        ax.fill_between(
            x, densities.min(axis=0), color="0.8", label="overlap (not the failure probability)"
        )
    ax.set_ylim(-0.12 * top, 1.4 * top)
    return ax


def histogram(sides: Sequence[Side], ax: "Axes | None") -> "Axes":
    """Histograms, weighted for censoring, under the fitted densities."""
    ax = charts.axes(ax, "Data and fitted density", "Value", "Density")
    for side in sides:
        found, grid = product_limit.steps(side.sample), side.grid()
        mass, edges = np.histogram(
            found.x, int(np.clip(np.sqrt(found.x.size) + 1, 3, 40)), weights=found.mass
        )
        ax.stairs(mass / np.diff(edges), edges, fill=True, alpha=0.3, color=side.colour)
        ax.plot(grid, side.curve("pdf", grid), color=side.colour, label=side.name)
    return ax


def cdf(sides: Sequence[Side], ax: "Axes | None") -> "Axes":
    """The empirical and the fitted distribution functions."""
    ax = charts.axes(ax, "Empirical and fitted distribution", "Value", "Probability")
    for side in sides:
        found, grid = product_limit.steps(side.sample), side.grid()
        kept = _thinned(found.x.size)
        x, height = found.x[kept], np.cumsum(found.mass)[kept]
        ax.step(
            [*x[:1], *x, side.sample.values.max()],
            [0, *height, height[-1]],
            where="post",
            color=side.colour,
            linewidth=0.8,
        )
        ax.plot(grid, side.curve("cdf", grid), color=side.colour, label=side.name)
    return ax


def pp(sides: Sequence[Side], ax: "Axes | None") -> "Axes":
    """Fitted against empirical probabilities."""
    ax = charts.axes(ax, "P-P plot", "Fitted probability", "Empirical probability")
    for side in sides:
        x, positions = side.points()
        side.scatter(ax, side.curve("cdf", x), positions)
    _diagonal(ax, 0, 1)
    return ax


def qq(sides: Sequence[Side], ax: "Axes | None") -> "Axes":
    """The data against the fitted quantiles."""
    ax = charts.axes(ax, "Q-Q plot", "Fitted quantile", "Observed value")
    for side in sides:
        x, positions = side.points()
        side.scatter(ax, side.curve("ppf", positions), x)
        _diagonal(ax, x.min(), x.max())
    return ax


def probability(sides: Sequence[Side], ax: "Axes | None") -> "Axes":
    """Probability paper: the family's own if the sides share one that has it, else normal paper."""
    papers: dict[str, Callable[[np.ndarray], np.ndarray]] = {
        "weibull": lambda p: np.log(-np.log1p(-p)),
        "gumbel": lambda p: -np.log(-np.log(p)),
        "loglogistic": lambda p: np.log(p / (1 - p)),
    }
    names = {side.distribution.name for side in sides}
    paper = names.pop() if len(names) == 1 and names <= set(papers) else "normal"
    height = papers.get(paper, normal_quantile)
    ax = charts.axes(ax, f"Probability plot ({paper} paper)", "Value", "Probability")
    fewest = min(0.01, *(0.4 / side.sample.size for side in sides))
    line = 1 / (1 + np.exp(np.linspace(-1, 1, _POINTS) * np.log(fewest)))
    for side in sides:
        x, positions = side.points()
        side.scatter(ax, x, height(positions))
        ax.plot(side.curve("ppf", line), height(line), color=side.colour, linewidth=1)
    ticks = np.array([1e-6, 1e-4, 0.001, 0.01, 0.1, 0.5, 0.9, 0.99, 0.9999])
    ticks = ticks[(ticks >= fewest) & (ticks <= 1 - fewest)]
    ax.set_yticks(height(ticks), [f"{100 * p:g}%" for p in ticks])
    if all(side.distribution.bounds.low == 0 for side in sides):
        charts.log_scale(ax)
    return ax


def ttt(sides: Sequence[Side], ax: "Axes | None") -> "Axes":
    """The scaled total time on test, which lies above the diagonal if the hazard rises."""
    curves = [np.array(total_time_on_test(side.sample)) for side in sides]
    ax = charts.axes(ax, "Total time on test", "Share of failures", "Scaled total time on test")
    for side, curve in zip(sides, curves, strict=True):
        side.scatter(ax, *curve[:, _thinned(curve.shape[1])])
    _diagonal(ax, 0, 1)
    return ax


PLOTS = {f.__name__: f for f in (interference, histogram, cdf, pp, qq, probability, ttt)}
