"""A stress and a strength that are joined by a copula."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from ssjax.report.blocks import LARGE, Paragraph, Section, picture
from ssjax.report.case import Case


def _of_pairs(case: Case, fit: Any) -> Section:
    stress, strength = fit.samples.values()
    failed = int(stress.counts[stress.low >= strength.high].sum())
    some = f"{failed:,}" if failed else "none"
    finding = (
        f"Each of the {stress.size:,} rows is one part with its own load, and in {some} of "
        f"them the stress is known to reach the strength. Under the {fit.copula.name} copula, "
        f"Kendall's tau is {fit.copula.kendall_tau:.2f}, where 0 is independence and 1 is perfect "
        "agreement. The bound takes that kind of copula as true."
    )
    caption = "The points should scatter as the contours do, above all near the region of failure."
    labels = {"xlabel": case.label("stress"), "ylabel": case.label("strength")}
    plot = picture(partial(fit.plot, "pairs"), LARGE, caption, said=case.cautions, **labels)
    return Section("Pairs", [Paragraph(finding), *plot])


def _of_assumption(case: Case, fit: Any) -> Section:
    finding = (
        f"The samples are not pairs, so they say nothing of dependence. {fit.copula!r} was "
        f"assumed, whose Kendall's tau is {fit.copula.kendall_tau:.2f}. The plot shows what other "
        "values would give."
    )
    plot = picture(partial(fit.plot, "tau", level=case.level), LARGE, said=case.cautions)
    return Section("The assumed dependence", [Paragraph(finding), *plot])


def sections(case: Case) -> Iterator[Section]:
    """Pairs show their dependence. For other samples it is assumed."""
    if case.fit is not None and getattr(case.fit, "copula", None) is not None:
        is_paired = case.fit.parameters.layout.is_coupled
        yield (_of_pairs if is_paired else _of_assumption)(case, case.fit)
