"""The bound under each pair of candidate families."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from ssjax.api.intervals import Interval
from ssjax.api.plots.forest import forest, is_near_one
from ssjax.display import charts
from ssjax.intervals.envelope import FREE_GAP
from ssjax.report import text
from ssjax.report.blocks import LARGE, Block, Paragraph, Section, Table, picture
from ssjax.report.case import Case, Pair
from ssjax.report.outcome import CLOSE_AIC

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _draw(pairs: Sequence[Pair], answer: Interval | None, target: Any, ax: "Axes") -> "Axes":
    rows: dict[str, Any] = {pair.name: (pair.fit, pair.bound) for pair in pairs}
    forest(rows, ax)
    names = [", ".join(pair.families.values()) + f"  (+{pair.gap:.1f})" for pair in pairs]
    ax.set_yticks(range(len(pairs)), list(map(charts.literal, names)))
    flipped = is_near_one(rows)
    if answer is not None:
        ends: Any = (
            (answer.failure_high, answer.failure_low) if flipped else (answer.low, answer.high)
        )
        closed = [
            e for e, open_ in zip(ends, ("upper", "lower"), strict=True) if answer.side != open_
        ]
        for end, label in zip(closed, ("the answer", None), strict=False):
            end = ax.dataLim.x0 if flipped and end == 0 else end  # where a 0 is drawn
            ax.axvline(end, color=charts.COLOURS[1], linewidth=1.2, label=label)
    if target is not None:
        ax.axvline(1 - target if flipped else target, color="black", ls="--", lw=1, label="target")
    if answer is not None or target is not None:
        ax.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _cell(pair: Pair) -> str:
    if pair.bound is None:
        return f"ruled out (+{pair.gap:.1f})" if pair.gap > CLOSE_AIC else "no bound"
    return text.span(pair.bound)


def _table(pairs: Sequence[Pair]) -> Table:
    """A row for each family of the first side, and a column for each of the second's."""
    first, *others = pairs[0].families
    lines: dict[str, list[Pair]] = {}
    for pair in pairs:
        lines.setdefault(pair.families[first], []).append(pair)
    top = next(iter(lines.values()))
    header = [f"R, with a {p.families[side]} {side}" for p in top for side in others] or ["R"]
    return Table([[first, *header], *([name, *map(_cell, row)] for name, row in lines.items())])


def _opening(case: Case) -> str:
    assert case.answer is not None
    opening = (
        "Each side is fitted on its own by maximum likelihood, with nothing shared or fixed. "
        f"The AIC measures the misfit, and the data rule out what is over {CLOSE_AIC} above the "
        "best. Each bound is what naming those families would give."
    )
    if case.answer.interval and case.answer.interval.set_by:
        return (
            f"{opening} The answer is at least as cautious as every one within {FREE_GAP} of the "
            "best. The others count at a lower confidence, so their own bound may lie beyond it."
        )
    return f"{opening} The answer takes its own families as true, and does not allow for these."


def sections(case: Case) -> Iterator[Section]:
    """A plot of those that fit, from the least favourable on, and a table of all."""
    if len(pairs := case.checks.pairs) < 2 or case.answer is None:
        return
    spread = text.extremes(pair.bound for pair in pairs if pair.bound)
    blocks: list[Block] = [
        Paragraph(_opening(case) + f" In all, they give {spread}." * bool(spread))
    ]
    if bounded := sorted((p for p in pairs if p.bound), key=lambda p: text.caution_of(p.bound)):
        target = case.findings.decision and case.findings.decision.target
        blocks += picture(
            partial(_draw, bounded, case.answer.interval, target),
            (LARGE[0], 1.3 + 0.21 * len(bounded)),
            f"Each row names the family of the {' and then of the '.join(pairs[0].families)}, and "
            "their AIC above the best. A dot is the estimate, and a line runs to its limit.",
            said=case.cautions,
        )
    blocks.append(_table(pairs))
    doubts: dict[str, list[str]] = {}
    for pair in (pair for pair in pairs if pair.reason):
        doubts.setdefault(pair.reason, []).append(pair.name)
    blocks += [Paragraph(f"For {'; '.join(own)}: {why}", "remark") for why, own in doubts.items()]
    unfitted = (row for row in case.checks.ranking if "aic" not in row)
    blocks += [
        Paragraph(f"{row['family']} is left out for the {row['side']}. {row['reason']}", "remark")
        for row in unfitted
    ]
    subject = "pair of families" if len(pairs[0].families) > 1 else "family"
    yield Section(f"The bound under each {subject}", blocks)
