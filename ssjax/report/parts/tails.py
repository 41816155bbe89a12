"""Each side on its own probability paper, and how far beyond the data the answer lies."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ssjax.api.plots import tail
from ssjax.inference.failure_zone import FailureZone
from ssjax.links import ROLES
from ssjax.report.blocks import LARGE, Block, Paragraph, Section, picture
from ssjax.report.case import Case
from ssjax.report.findings import basis_title
from ssjax.report.outcome import CLOSE_AIC

# A warning is given if over this share of the failures lies beyond the data.
_MOST = 0.75


def _share(p: float) -> str:
    return "over 99%" if p > 0.99 else "under 1%" if p < 0.01 else f"about {p:.0%}"


def _furthest(case: Case, side: str) -> float | None:
    """The greatest stress or the least strength, if values were given."""
    fit: Any = case.fit
    sample = fit._plotted_samples().get(case.role(side))
    if sample is None or not sample.design.shows_values:
        return None
    return float(sample.values.max() if side == "stress" else sample.values.min())


def _share_beyond(zone: FailureZone, side: str, end: float) -> float:
    return 1 - zone.share_below(end) if side == "stress" else zone.share_below(end)


def warnings(case: Case) -> Iterator[str]:
    """Which answers lie beyond the data, unless the run has said so."""
    if case.fit is None or case.fit.status == "no estimate":
        return
    rests = "so it rests on the fitted tail, beyond the data."
    is_said = any("beyond the data" in line for line in case.cautions)
    for side in ROLES if case.outcome and not is_said else ():
        zone, end = tail.zone_of(case.fit, side), _furthest(case, side)
        if zone and end is not None and (share := _share_beyond(zone, side, end)) > _MOST:
            yield (
                f"Warning: R is decided where no {side} was seen, in {_share(share)} of the "
                f"failures, {rests}"
            )
    least = _furthest(case, "strength") if case.findings.basis else None
    for one in case.findings.basis:
        if least is not None and one.estimate < least:
            yield f"Warning: The {basis_title(one)} is below the least strength, {rests}"


def _beyond_the_data(case: Case, side: str) -> str:
    """Where the failures lie, and how many of them beyond the furthest value that was seen."""
    fit: Any = case.fit
    if (zone := tail.zone_of(fit, side)) is None:
        return ""
    low, high = (case.amount(side, zone.quantile(p)) for p in tail.ZONE_ENDS)
    subject = "the largest load" if side == "stress" and fit.model.loads != 1 else f"the {side}"
    share = np.ptp(tail.ZONE_ENDS)
    said = f"By the fit, {subject} is between {low} and {high} in {share:.0%} of failures."
    if (end := _furthest(case, side)) is None:
        return said
    sample, beyond = fit._plotted_samples()[side], _share_beyond(zone, side, end)
    words = "above the greatest" if side == "stress" else "below the least"
    is_open = np.isinf(sample.high if side == "stress" else sample.low).any()
    value = "value or limit in the data" if is_open else "value in the data"
    value = "of the values as moved" if fit.samples[side].design.has_covariates else value
    return f"{said} In {_share(beyond)} of them it is {words} {value}, {case.amount(side, end)}."


def _caption(case: Case, side: str) -> str:
    fit: Any = case.fit
    role = case.role(side)
    sample, notes = fit.samples.get(role), []
    if sample is None:
        return f"The {side} is taken as known, so it has no data and no band."
    if not tail.is_estimated(fit._roles[role]):
        if side == "stress":
            return (
                "Every load is a run-out. They show that loads reach this line, and set no limit."
            )
        return "Nothing failed, so the line is the weakest distribution that the test leaves open."
    if fit.model.regressions.of_role(side) if case.outcome else False:
        notes.append(f"Each value is moved, by the fit, to {fit.model.regressions.shown}.")
    if sample.design.hides_units:
        notes.append("The sample is truncated; the share that it could not show is the fit's.")
    if not sample.design.shows_values:
        notes.append("Only a summary was given, so there are no points to check the family by.")
    chosen = "every family that fits" if fit.ranking else "this family alone"
    edges = f", so each edge is a {50 * (1 + case.band_level):.10g}% bound"
    notes.append(
        f"The band is the {100 * case.band_level:.10g}% interval for the value at each share"
        f"{edges}. It allows for {chosen}."
    )
    return " ".join(notes)


def _side(case: Case, side: str) -> Iterator[Block]:
    fit: Any = case.fit
    role = case.role(side)
    if not (d := fit._roles[role]).has_density:
        return
    if d.is_discrete:
        if role in fit.samples:
            plot = partial(fit.plot, "cdf", sample=role)
            caption = f"Counts have no probability paper. The steps are the {side} data."
            yield from picture(plot, LARGE, caption, said=case.cautions, xlabel=case.label(side))
        return
    rows = (row for row in case.checks.ranking if row["side"] == side)
    rivals = [row["fit"].distribution for row in rows if row.get("delta_aic", np.inf) <= CLOSE_AIC]
    caption = " ".join(filter(None, [_beyond_the_data(case, side), _caption(case, side)]))
    basis = case.findings.basis if side == "strength" else []
    bounds = [(basis_title(one), one.setting, one.bound.low) for one in basis]
    if any(rival.name != d.name for rival in rivals):
        caption += " Broken lines are other families that the data do not rule out."
    yield from picture(
        partial(tail.draw, fit, role, level=case.band_level, rivals=rivals, bounds=bounds),
        LARGE,
        caption,
        said=case.cautions,
        title=f"{side.capitalize()} on {d.name} paper",
        xlabel=case.label(side),
    )


def sections(case: Case) -> Iterator[Section]:
    """The strength comes first, as its tail is usually the less known."""
    if case.fit is None:
        return
    sides = reversed(ROLES) if case.outcome else ["strength"]
    opening = "Failures come from the weakest parts and the largest loads." * bool(case.outcome)
    if not case.fit.parameters.layout.has_discrete:
        opening += (
            " On this paper the fitted family is a straight line, and points should follow it."
        )
    if case.answer and case.answer.posterior:
        opening += " The plots are of the maximum-likelihood fit, and not of the posterior."
    if blocks := [block for side in sides for block in _side(case, side)]:
        title = "Which tail decides" if case.outcome else "The lower tail"
        yield Section(title, [Paragraph(opening.strip()), *blocks])
