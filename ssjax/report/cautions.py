"""The warnings that a report adds to those of its run."""

from collections.abc import Iterator, Sequence
from typing import Any

from ssjax.report import text
from ssjax.report.case import Pair
from ssjax.report.outcome import CLOSE_AIC, Outcome

# Families within this AIC of others fit as well, and this many times the failures is much more.
_AS_WELL, _MUCH = 2, 2


def doubts(outcome: Outcome, pairs: Sequence[Pair]) -> Iterator[str]:
    """If the families were named: a message if others fit much better, or as well and give less."""
    answer, decision = outcome.answers[0].interval, outcome.findings.decision
    names = {side: family.name for side, family in outcome.model.parameters.roles.families.items()}
    own = next((p for p in pairs if p.families.items() <= names.items()), None)
    if answer is None or outcome.ranking or own is None:
        return
    if own.gap > CLOSE_AIC:
        best = min(pairs, key=lambda pair: pair.gap)
        yield (
            f"The data speak against a {own.name}: the AIC is {own.gap:.1f} above that of a "
            f"{best.name}."
        )
    close = [pair for pair in pairs if pair.bound and pair.gap <= own.gap + _AS_WELL]
    if answer.side == "upper" or not close:
        return
    worst: Any = min(close, key=lambda pair: text.caution_of(pair.bound))
    misses = decision and decision.meets and worst.bound.low < decision.target
    if worst is not own and (
        misses or worst.bound.failure_high > _MUCH * (answer.failure_high or 0)
    ):
        yield (
            f"The data fit a {worst.name} about as well or better, and R would then only be shown "
            f"to be at least {worst.bound.ends()[0]}. The answer rests on its families being right."
        )


def merged(own: Sequence[str], added: Sequence[str]) -> list[str]:
    """The run's own, and then those that the checks add."""
    new = (message for message in dict.fromkeys(added) if not any(message in line for line in own))
    return [*own, *(f"Warning: {message}" for message in new)]
