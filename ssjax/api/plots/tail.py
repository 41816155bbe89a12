"""One side on its family's paper, out to the tail that decides R."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from ssjax.api.plots.data import Role, role_of, thinned
from ssjax.api.plots.paper import Paper, logit_at, quantiles
from ssjax.designs.sample import Sample
from ssjax.display import charts
from ssjax.errors import REFUSALS, FitWarning, ModelError, collected_warnings, warn
from ssjax.families.base import Distribution
from ssjax.inference.failure_zone import FailureZone, failure_zone
from ssjax.intervals.envelope import WIDEST_GAP
from ssjax.numerics.host import expit, logit
from ssjax.progress import each
from ssjax.quantities.quantile import Quantile

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS, _MOST_RIMMED = 100, 150
# The logit of 1e-12. Further out, the data would be a speck.
_FURTHEST = 27.7
# The shares of the failures that lie below the ends of the zone that is marked.
ZONE_ENDS = 0.1, 0.9
_RIVAL_STYLES = list(zip(charts.COLOURS[2:], cycle(["--", "-.", ":"])))


def is_estimated(d: Distribution) -> bool:
    """Whether it has a value for every parameter, as it has unless no unit failed."""
    return not np.isnan(np.array(d.values, float)).any()


def zone_of(fit: Any, name: str) -> FailureZone | None:
    """Where one side's failures lie; None unless the fit is for one part with a plain R."""
    if not hasattr(fit, "model") or fit.model.system or fit.copula or not fit.failure_probability:
        return None
    sides = fit.stress, fit.strength
    if any(d.is_discrete or not is_estimated(d) for d in sides):
        return None
    return failure_zone(*sides, fit.model.loads, fit.failure_probability, name == "stress")


def _at_its_limit(fit: Any, name: str, level: float) -> Distribution:
    """For a side in which nothing failed, the weakest distribution that the test leaves open."""
    d = fit._roles[name]
    (free,) = (own for own, value in d.params.items() if np.isnan(value))
    label = next(n for n in (f"{name}.{free}", free) if n in fit.parameters.free)
    ends = fit.interval(level=level, parameter=label)
    limit = ends.low if d.parameters[free].low < ends.low else ends.high
    return d.unchecked(list((d.params | {free: limit}).values()))


def _rivals(fit: Any, name: str) -> list[Distribution]:
    """The other families that were tried, and fit about as well."""
    if (selection := fit.batch.selection) is None or name not in selection.designs:
        return []
    place = list(selection.designs).index(name)
    tried = zip(selection.candidates[place], selection.gaps()[place][:, 0], strict=True)
    return [c.family.unchecked(c.fits.theta[0].tolist()) for c, gap in tried if gap <= WIDEST_GAP]


def _band(fit: Any, name: str, logits: np.ndarray, level: float) -> np.ndarray:
    """The fit's default interval for the quantile at each probability."""

    def ends(p: float) -> tuple[float, float]:
        try:
            interval = fit.interval(level=level, of=Quantile(p, name))
        except REFUSALS:
            return np.nan, np.nan
        return interval.low, interval.high

    with collected_warnings() as messages:
        band = np.array(each(ends, expit(logits).tolist(), lambda _: f"the band of the {name}"))
    if missing := np.isnan(band).any(axis=1).sum():
        messages.append(f"The band could not be found at {missing} of its {len(band)} points.")
    for message in dict.fromkeys(messages):
        warn(message, FitWarning)
    return band


def _knots(low: float, high: float, is_stress: bool) -> np.ndarray:
    """The logits at which the band is found. Those of the basis values are among them.

    Its edges bend outwards, so straight lines between these err on the wide side.
    """
    tail = logit(np.array([0.01, 0.1, 0.5])) * (-1 if is_stress else 1)
    return np.unique([low, *tail, high])


def _range(other: Role) -> Any:
    """The ends of the other side, and what they are; None if nothing is known of it."""
    if other.sample.size and other.sample.design.shows_values:
        return (
            other.sample.values.min(),
            other.sample.values.max(),
            f"{other.name}: range of the data",
        )
    if not is_estimated(other.distribution):
        return None
    low, high = quantiles(other.distribution, logit(np.array([0.01, 0.99])))
    return low, high, f"{other.name}: {'1% to 99%' if low < high else 'known'}"


def _censored(sample: Sample) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each kind of value that is not exact: its marker, its name and its rows."""
    if sample.size and sample.design.shows_values:
        yield ">", "run-outs", np.isposinf(sample.high)
        yield "<", "below a limit", np.isneginf(sample.low)


def _mark_censored(ax: "Axes", role: Role) -> None:
    """Along the foot, with the count of any that coincide."""
    foot = ax.get_xaxis_transform()
    for row, (marker, name, rows) in enumerate(k for k in _censored(role.sample) if k[2].any()):
        x, which = np.unique(role.sample.values[rows], return_inverse=True)
        counts, y = np.bincount(which, role.sample.counts[rows]), 0.03 + 0.07 * row
        shown, label = x[thinned(x.size)], f"{name} ({counts.sum():,.0f})"
        ax.plot(shown, 0 * shown + y, marker, color="black", ms=6, transform=foot, label=label)
        for value, count in zip(x, counts, strict=True) if x.size <= 8 else ():
            if count > 1:
                ax.text(value, y + 0.022, f"{count:,.0f}", ha="center", size=8, transform=foot)


def _mark_values(ax: "Axes", role: Role, paper: Paper, points: Any, values: str) -> None:
    if points[0].size:
        is_exact = role.sample.exact | np.isposinf(role.sample.high)
        label = values if is_exact.all() else "estimated from the intervals"
        x, y = points[0], paper.height(logit(points[1]))
        size, rim = (5, 0.5) if x.size <= _MOST_RIMMED else (2.5, 0)
        ax.plot(x, y, "o", color=role.colour, ms=size, mec="white", mew=rim, label=label, zorder=5)
    elif role.sample.design.shows_values and role.sample.exact.any():
        x = np.sort(role.sample.low[role.sample.exact])
        x, foot = x[thinned(x.size)], ax.get_xaxis_transform()
        ax.plot(x, 0 * x + 0.97, "|", color=role.colour, transform=foot, label=values)
    _mark_censored(ax, role)


def _mark_other(ax: "Axes", other: Role, span: Any, paper: Paper) -> None:
    """Its range as a strip, and hatching where some of its values may lie beyond that."""
    (low, high), (left, right) = paper.value_at(paper.placed(span[:2])), ax.get_xlim()
    if span[0] < span[1]:
        ax.axvspan(low, high, color=other.colour, alpha=0.13, lw=0, label=span[2], zorder=0)
    else:
        ax.axvline(low, color=other.colour, linewidth=1.5, label=span[2])
    style: Any = {"fill": False, "hatch": "//", "color": other.colour, "alpha": 0.45, "lw": 0}
    for marker, name, rows in _censored(other.sample):
        ends = (high, right) if marker == ">" else (left, low)
        if rows.any() and ends[0] < ends[1]:
            ax.axvspan(*ends, label=f"{other.name}: {name} may lie here", zorder=0, **style)


def _reach(role: Role, wanted: Sequence[float], shares: Sequence[float]) -> tuple[float, float]:
    """The logits at the ends of the paper, which reaches these values and these shares."""
    usual = -logit(min(0.005, 0.25 / max(role.sample.size, 1)))
    far = [*logit(np.array(shares, float))]
    far += [*logit_at(role.distribution, np.array(wanted, float))] if len(wanted) else []
    finite = [value for value in far if np.isfinite(value)]
    low, high = min([-usual, *(v - 0.5 for v in finite)]), max([usual, *(v + 0.5 for v in finite)])
    return max(low, -_FURTHEST), min(high, _FURTHEST)


def _view(paper: Paper, needed: Sequence[float], optional: Sequence[float]) -> np.ndarray:
    """The ends of the axis. It takes in the optional values as far as leaves room for the rest."""
    places = paper.placed([x for x in needed if np.isfinite(x) and (x > 0 or not paper.in_logs)])
    low, high = places.min(), places.max()
    further = np.clip(paper.placed(optional), low - 0.3 * (high - low), high + 0.3 * (high - low))
    low, high = np.nanmin([low, *further]), np.nanmax([high, *further])
    return paper.value_at(np.array([low, high]) + np.array([-0.03, 0.03]) * (high - low))


def _mark_band(
    ax: "Axes", fit: Any, role: Role, paper: Paper, knots: np.ndarray, level: float
) -> list[float]:
    """Shade the band, and give the values at its edges."""
    band = _band(fit, role.name, knots, level)
    if not np.isnan(band).all():
        edges = paper.value_at(paper.placed(band.clip(-1e300, 1e300))).T
        label = f"{100 * level:.10g}% band"
        ax.fill_betweenx(paper.height(knots), *edges, color=role.colour, alpha=0.16, label=label)
    return band.ravel().tolist()


def _mark_rivals(ax: "Axes", rivals: Sequence[Distribution], paper: Paper, logits: Any) -> None:
    for d, (colour, dashes) in zip(rivals, cycle(_RIVAL_STYLES)):
        x = paper.value_at(paper.placed(quantiles(d, logits)))
        style: Any = {"color": colour, "linewidth": 1.2, "zorder": 3}
        ax.plot(x, paper.height(logits), dashes, label=d.name, **style)


def _mark_zone(ax: "Axes", ends: Sequence[float], paper: Paper) -> None:
    label = f"where {100 * np.ptp(ZONE_ENDS):.0f}% of failures lie"
    style: Any = {"linewidth": 7, "alpha": 0.3, "solid_capstyle": "butt", "zorder": 2}
    ax.plot(ends, paper.placed(ends), color="black", label=label, **style)


def draw(
    fit: Any,
    name: str,
    ax: "Axes | None",
    level: float,
    rivals: Sequence[Distribution] | None = None,
    bounds: Sequence[tuple[str, float, float]] = (),
) -> "Axes":
    """One role's data and fit, with a pointwise band, rival families and the other side's range.

    The `rivals` are by default the other candidates that fit. `bounds` are limits on quantiles to
    be marked, each with its name, its probability and its value.
    """
    samples, is_stress = fit._plotted_samples(), name == "stress"
    sides = fit.parameters.roles.sides
    roles = {n: role_of(n, fit._roles[n], samples, sides) for n in sides}
    role = roles.pop(name)
    if role.distribution.is_discrete or not role.distribution.has_density:
        raise ModelError(
            f'The {role.distribution.name} {name} has no probability paper. Use "cdf" or '
            '"interference".'
        )
    line = f"{role.distribution.name}, {'fitted' if name in samples else 'known'}"
    if not (has_estimate := is_estimated(role.distribution)):
        role = role._replace(distribution=_at_its_limit(fit, name, level))
        line = f"{role.distribution.name}, at its {50 * (1 + level):.10g}% lower bound"
    paper, zone = Paper(role.distribution), zone_of(fit, name)
    other = next((r for r in roles.values() if is_stress or r.name == "stress"), None)
    span: Any = other and _range(other)
    marked = [zone.quantile(p) for p in ZONE_ENDS] if zone else []
    nearest = [span[0 if is_stress else 1]] if span else []
    points = role.points()
    low, high = _reach(role, marked or nearest, [*points[1], *(p for _, p, _ in bounds)])
    bottom, top = paper.height([low, high])
    even = paper.value_at(np.linspace(bottom, top, _CURVE_POINTS))
    logits = logit_at(role.distribution, even).clip(low, high)
    x, y = quantiles(role.distribution, logits), paper.height(logits)

    subject = name.capitalize()
    share = "Share that is higher" if is_stress else "Share that is lower"
    ax = charts.axes(ax, f"{subject} on {paper.name} paper", subject, share)
    is_moved = name in samples and fit.samples[name].design.has_covariates
    _mark_values(ax, role, paper, points, "moved to the condition" if is_moved else "measured")
    ax.plot(x, y, color=role.colour, linewidth=1.8, label=line, zorder=4)
    optional = list(span[:2]) if span else []
    if name in samples and has_estimate and _is_free(fit, name):
        optional += _mark_band(ax, fit, role, paper, _knots(low, high, is_stress), level)
    others = _rivals(fit, name) if rivals is None else rivals
    _mark_rivals(ax, [d for d in others if d.name != role.distribution.name], paper, logits)
    if marked and low < logit_at(role.distribution, np.mean(marked)) < high:
        _mark_zone(ax, marked, paper)
    for (title, p, value), marker in zip(bounds, cycle("DsPX")):
        ax.plot(value, paper.height([logit(p)])[0], marker, color="black", label=title, zorder=6)
    needed = [x[0], x[-1], *marked, *nearest, *(value for *_, value in bounds)]
    shown: Any = role.sample.values if role.sample.design.shows_values else []
    ax.set_xlim(*_view(paper, [*needed, *shown], optional))
    if other and span:
        _mark_other(ax, other, span, paper)
    if paper.in_logs:
        charts.log_scale(ax)
    paper.rule(ax, low, high, exceeding=is_stress)
    ax.legend(fontsize="small", loc="upper left", framealpha=0.85, edgecolor="none")
    return ax


def _is_free(fit: Any, name: str) -> bool:
    roles = fit.parameters.roles
    return bool(roles.layout.role_sizes[roles.sampled.index(name)])
