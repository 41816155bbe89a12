"""Results as plain text."""

import textwrap
from collections.abc import Sequence

from ssjax.analysis.intervals import Interval, show_probability
from ssjax.models.model import Model
from ssjax.report.outcome import Answer, Outcome

_KINDS = {
    "exact": "exact F",
    "rstar": "modified likelihood root r*",
    "profile": "profile likelihood",
    "logit": "delta method on the logit scale",
    "wald": "delta method",
}


def printable(text: str) -> str:
    """Text from a user's file, with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows in aligned columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join(cell.ljust(w) for cell, w in zip(row, widths, strict=True)).rstrip()
        for row in rows
    ]


def describe_kind(interval: Interval) -> str:
    """An interval's kind, in words."""
    if interval.n_resamples is None:
        return _KINDS.get(interval.kind, interval.kind)
    prefix, _, kind = interval.kind.partition("-")
    source = "parametric" if prefix == "boot" else "nonparametric"
    return f"{source} bootstrap, {kind}, from {interval.n_resamples:,} refits"


def describe_model(model: Model) -> str:
    """A model, in words."""
    parts = [f"{model.stress.name} stress, {model.strength.name} strength"]
    parts += [f"shared {name}" for name in model.shared]
    parts += [f"{name} fixed at {value:g}" for name, value in model.fixed.items()]
    return "; ".join(parts + ([f"system {model.system!r}"] if model.system else []))


def claim(interval: Interval) -> str:
    """What an interval says of R and the failure probability, as a sentence."""
    (low, high), least, most = interval.ends(), interval.failure_low, interval.failure_high
    statement = {
        "lower": f"R is at least {low} (failure probability at most {most:.3g})",
        "upper": f"R is at most {high} (failure probability at least {least:.3g})",
    }.get(
        interval.side,
        f"R is between {low} and {high} (failure probability {least:.3g} to {most:.3g})",
    )
    return f"With {100 * interval.level:.10g}% confidence, {statement}."


def _span(interval: Interval | None) -> str:
    return "-" if interval is None else "({}, {})".format(*interval.ends())


def _single(answer: Answer) -> tuple[list[str], list[str]]:
    fit, interval = answer.fit, answer.interval
    assert fit is not None and interval is not None
    failed = "" if interval.failed is None else f", {interval.failed} failed"
    headline = [
        "R = P(stress < strength) is estimated at "
        f"{show_probability(fit.reliability, fit.failure_probability, 7)}; "
        f"the failure probability is {fit.failure_probability:.4g}.",
        claim(interval),
        f"Method: {fit.evidence.problem.method.title}. Interval: "
        f"{describe_kind(interval)}{failed} ({interval.kind}).",
    ]
    return headline, table(
        [("parameter", "estimate"), *((n, f"{v:.7g}") for n, v in fit.params.items())]
    )


def _several(answers: list[Answer]) -> tuple[list[str], list[str]]:
    fitted = [(a, a.fit) for a in answers if a.fit is not None]
    names = fitted[0][1].parameters.free
    estimates = [("method", *names, "R", "failure probability")]
    estimates += [
        (
            a.method,
            *(f"{fit.params[n]:.6g}" for n in names),
            show_probability(fit.reliability, fit.failure_probability, 7),
            f"{fit.failure_probability:.6g}",
        )
        for a, fit in fitted
    ]
    intervals = [(a.method, a.interval, a.bootstrap_interval) for a in answers if a.interval]
    if not intervals:
        return table(estimates), []
    _, first, common = intervals[0]
    rows = [["method", "interval", "kind", "failed refits"] + ["bootstrap interval"] * bool(common)]
    for method, own, other in intervals:
        failed = (other or own).failed
        rows.append(
            [method, _span(own), own.kind, "-" if failed is None else str(failed)]
            + [_span(other)] * bool(common)
        )
    lines = [f"{100 * first.level:.10g}% {first.side} intervals for R:", *table(rows)]
    if drawn := next((i for i in (common, first) if i and i.n_resamples), None):
        lines.append(f"Bootstrap interval: {describe_kind(drawn)} for each method.")
    return table(estimates), lines


def render(outcome: Outcome) -> str:
    """The answer first, then the details, then whatever needs care."""
    answers = outcome.answers
    headline, details = _single(answers[0]) if len(answers) == 1 else _several(answers)
    setting = [
        (f"{side.capitalize()}:", printable(given.describe()))
        for side, given in outcome.data.items()
    ]
    setting.append(("Model:", describe_model(outcome.model)))
    cautions = [f"Note: {note}" for note in outcome.notes]
    for message in dict.fromkeys(w for a in answers for w in a.warnings):
        where = ", ".join(a.method for a in answers if message in a.warnings)
        cautions.append(f"Warning{f' ({where})' if len(answers) > 1 else ''}: {message}")
    cautions += [f"Failed ({a.method}): {a.error}" for a in answers if a.error]
    wrapped = [textwrap.fill(printable(line), 100, subsequent_indent="  ") for line in cautions]
    return "\n\n".join(
        "\n".join(block) for block in (headline, details, table(setting), wrapped) if block
    )
