"""Results as plain text."""

import textwrap

from ssjax.analysis.intervals import Interval, show_probability
from ssjax.analysis.posterior import Posterior
from ssjax.analysis.results import Fit
from ssjax.display.tables import aligned as table
from ssjax.display.tables import printable
from ssjax.inference.bayes import laws
from ssjax.models.model import Model
from ssjax.report.outcome import Answer, Outcome
from ssjax.studies.planning import Plan

_KINDS = {
    "exact": "exact F",
    "rstar": "modified likelihood root r*",
    "profile": "profile likelihood",
    "logit": "delta method on the logit scale",
    "wald": "delta method",
    "equal-tailed": "quantiles of the posterior",
    "hpd": "highest posterior density",
}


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
    sense = "posterior probability" if interval.kind in laws.KINDS else "confidence"
    return f"With {100 * interval.level:.10g}% {sense}, {statement}."


def _span(interval: Interval | None) -> str:
    return "-" if interval is None else "({}, {})".format(*interval.ends())


def _posterior_method(posterior: Posterior) -> str:
    name = {
        "nuts": "NUTS",
        "gibbs": "Metropolis-within-Gibbs",
        "lindley": "Lindley's approximation",
    }
    text = f"posterior mean ({name.get(posterior.method, posterior.method)}), SD {posterior.sd:.3g}"
    if posterior.rhat is None:
        return text
    return (
        f"{text}; R-hat {posterior.rhat:.3f}, effective draws {posterior.ess:.0f}, "
        f"Monte Carlo error {posterior.mcse:.1g}, {posterior.divergences} divergences"
    )


def headline(answer: Answer) -> list[str]:
    """The answer in words: R, the failure probability, the bound, its level and its method."""
    result, interval = answer.fit or answer.posterior, answer.interval
    assert result is not None
    shown = show_probability(result.reliability, result.failure_probability, 7)
    lines = [
        f"R = P(stress < strength) is estimated at {shown}; "
        f"the failure probability is {result.failure_probability:.4g}."
    ]
    method = (
        result.evidence.problem.method.title
        if isinstance(result, Fit)
        else _posterior_method(result)
    )
    if interval is None:
        return [*lines, f"Method: {method}."]
    failed = "" if interval.failed is None else f", {interval.failed} failed"
    return [
        *lines,
        claim(interval),
        f"Method: {method}. Interval: {describe_kind(interval)}{failed} ({interval.kind}).",
    ]


def _single(answer: Answer) -> tuple[list[str], list[str]]:
    result = answer.fit or answer.posterior
    assert result is not None
    values = ((name, f"{value:.7g}") for name, value in result.params.items())
    return headline(answer), table([("parameter", "estimate"), *values])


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
    first, details = _single(answers[0]) if len(answers) == 1 else _several(answers)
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
        "\n".join(block) for block in (first, details, table(setting), wrapped) if block
    )


def render_plan(plan: Plan) -> str:
    """A plan in words, and the sizes that were tried."""
    true = show_probability(plan.true_reliability, 1 - plan.true_reliability)
    lines = [
        f"Test {plan.n_stress} stress and {plan.n_strength} strength specimens.",
        f"If R is {true}, the {100 * plan.confidence:.10g}% lower bound then exceeds "
        f"{plan.target:.15g} with "
        f"probability {plan.power:.3f} (Monte Carlo error {plan.power_mcse:.3f}, "
        f"{plan.failed} failed fits).",
    ]
    return "\n".join([*lines, "", *table([("specimens", "power"), *plan.tried.items()])])
