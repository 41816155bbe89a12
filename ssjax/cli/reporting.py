"""The further work that a report needs: other methods, other families and tests of fit."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ssjax.api import choosing, comparison
from ssjax.api.choosing import Row
from ssjax.api.fitted import Fitted
from ssjax.api.model import Model
from ssjax.cli import answers
from ssjax.cli.answers import Request
from ssjax.cli.questions import Questions
from ssjax.designs.sample import Sample
from ssjax.errors import REFUSALS, collected_warnings
from ssjax.families.base import Distribution
from ssjax.families.candidates import ANY_FAMILY, candidates
from ssjax.families.registry import DISCRETE_FAMILIES, Family
from ssjax.families.truncated import Truncated, TruncatedFamily
from ssjax.intervals import AUTO
from ssjax.methods.own import as_method
from ssjax.progress import each, stage
from ssjax.report import text
from ssjax.report.basis import BasisOutcome
from ssjax.report.case import Case, Checks, Pair
from ssjax.report.cautions import doubts, merged
from ssjax.report.outcome import CLOSE_AIC, Outcome

# The report's other methods: one that weighs spacings, one the tails, and one the middle.
_CONTRASTS = ("mle", "mps", "ad", "lse")
# The level of the tests of fit, for all sides together; and the share of distinct values they need.
_TEST_LEVEL, _LEAST_DISTINCT = 0.05, 0.6


def _with_rivals(own: Any, side: str) -> list[Family]:
    """A family and the usual candidates, truncated as it is."""
    if own.is_discrete:
        return list(dict.fromkeys([own, *DISCRETE_FAMILIES.values()]))
    usual = candidates(ANY_FAMILY, side)
    if issubclass(own, TruncatedFamily):
        usual = tuple(Truncated(family, *own.settings) for family in usual)
    return list(dict.fromkeys([own, *usual]))


def _widened(model: Model) -> Model:
    """With rivals beside each family, and nothing shared or fixed."""
    sides = {"stress": model.stress, "strength": model.strength}
    stress, strength = (
        d if isinstance(d, Distribution) else _with_rivals(d, side) for side, d in sides.items()
    )
    return Model(
        stress,
        strength,
        system=model.system,
        loads=model.loads,
        ties=model.ties,
        copula=model.parameters.wiring.known.get("copula"),
    )


def _pairs(rows: Sequence[Row], model: Model, outcome: Outcome, request: Request) -> list[Pair]:
    """Every way to give each side a family that could be fitted, with what naming it gives."""
    samples = answers.samples_of(outcome.data, model)

    def named(pick: Sequence[Row]) -> Pair:
        gap = sum(row["delta_aic"] for row in pick)
        return Pair({row["side"]: row["family"] for row in pick}, gap)

    def bounded(pick: Sequence[Row]) -> Pair:
        if (pair := named(pick)).gap > CLOSE_AIC:
            return pair
        # With the best family on every other side, the ranking may have the answer already.
        figures, *others = sorted(pick, key=lambda row: -row["rank"])
        if (fit := figures.get("named")) is None or any(row["rank"] > 1 for row in others):
            own = model.with_families(row["class"] for row in pick)
            interval = AUTO, request.level, request.side
            figures, fit = comparison.figures_of(own, samples, interval, choosing.estimate_of(pick))
        return pair._replace(fit=fit, bound=figures.get("bound"), reason=figures["reason"])

    sides = ([row for row in rows if row["side"] == side and "aic" in row] for side in samples)
    return each(bounded, list(product(*sides)), lambda pick: f"bounding R for {named(pick).name}")


def _add_families(checks: Checks, outcome: Outcome, request: Request) -> None:
    """The ranking and the pairs. If every family was named, each gets the usual rivals."""
    model, data, rows = outcome.model, outcome.data, outcome.ranking
    # Each rival would be fitted to its own side alone, which pairs do not allow, and the
    # parameters that a regression names may not be a rival's.
    is_plain = not (model.parameters.layout.is_coupled or model.regressions.formulas)
    if not rows and is_plain and all(sample.design.shows_values for sample in data):
        model = _widened(model).given(answers.samples_of(data, model))
        rows = choosing.ranking(model.candidates.values(), answers.samples_of(data, model))
    checks.ranking, checks.pairs = rows, _pairs(rows, model, outcome, request) if rows else []


def _add_basis(checks: Checks, questions: Questions, request: Request) -> None:
    for row in checks.ranking if questions.shares else ():
        if row["side"] == "strength" and row.get("delta_aic", CLOSE_AIC + 1) <= CLOSE_AIC:
            checks.basis[row["family"]] = questions.basis(row["fit"], request)


def _is_coarse(sample: Sample, family: Family) -> bool:
    """Whether a continuous sample has so many ties that the tests of fit would see only those."""
    distinct, count = np.unique(sample.low[sample.exact]).size, sample.counts[sample.exact].sum()
    return not family.is_discrete and distinct < _LEAST_DISTINCT * count


def _add_tests(checks: Checks, fit: Fitted, request: Request) -> None:
    """The tests, and a warning for a side whose Anderson-Darling test fails."""
    with collected_warnings() as checks.on_the_tests, stage("goodness of fit"):
        try:
            tests = fit._tests(request.resamples, request.seed)
        except REFUSALS as error:
            checks.on_the_tests.append(str(error))
            checks.warnings.append("No test of fit applies here, so judge the model by the plots.")
            return
    for test in tests:
        side = "strength" if test.sample == "sample" else test.sample
        checks.goodness.append(test._replace(sample=side)._asdict())
        if test.test != "ad":
            continue
        if _is_coarse(fit.samples[test.sample], type(fit._roles[test.sample])):
            checks.on_the_tests.append(
                f"Many values of the {side} are tied, which makes these p-values too small. A "
                "check that allows for ties was also made, and passed unless the Decision warns."
            )
        elif test.pvalue < _TEST_LEVEL / len(fit.samples):
            checks.warnings.append(
                f"The Anderson-Darling test rejects the model for the {side} (p = "
                f"{test.pvalue:.2g}). Look at its plot, and at the other families."
            )


@contextmanager
def _attempt(checks: Checks, what: str) -> Iterator[None]:
    """A check that may be refused. That, and its warnings, are kept for the report."""
    with collected_warnings() as messages:
        try:
            yield
        except REFUSALS as error:
            messages.append(f"{what} could not be made. {error}")
    checks.warnings += messages


def case_of(outcome: Outcome, questions: Questions, request: Request, command: str) -> Case:
    """All that the report of a run shows."""
    checks, usual = Checks(list(outcome.answers)), request._replace(interval=AUTO)
    done, contrasts = {a.method for a in outcome.answers}, list(map(as_method, _CONTRASTS))
    others = [m for m in contrasts if m.name not in done and answers.suits(m, outcome)]
    one = partial(answers.answer_by, outcome, request=usual, among=contrasts, as_named=True)
    with _attempt(checks, "The fits by other methods"):
        checks.methods += each(one, others, lambda method: f"fitting by {method.name}")
    fit = next((answer.fit for answer in checks.methods if answer.fit), None)
    if fit is None or fit.status != "no estimate":
        with _attempt(checks, "The comparison of families"):
            _add_families(checks, outcome, usual)
            _add_basis(checks, questions, usual)
    if fit is not None and fit.status != "no estimate":
        _add_tests(checks, fit, usual)
    cautions = merged(text.cautions(outcome), [*checks.warnings, *doubts(outcome, checks.pairs)])
    asked = request.level, request.side, request.seed, command
    return Case(outcome.data, fit, outcome, outcome.findings, checks, cautions, *asked)


def case_of_strength(
    alone: BasisOutcome, model: Model, questions: Questions, request: Request, command: str
) -> Case:
    """The same for basis values with no stress."""
    checks, usual, sample = Checks(), request._replace(interval=AUTO), alone.data.strength
    if alone.fit.status != "no estimate":
        with _attempt(checks, "The comparison of families"):
            named = model.candidates.get("strength") or _with_rivals(model.strength, "strength")
            if sample.design.shows_values:
                checks.ranking = choosing.ranking([named], {"strength": sample})
            _add_basis(checks, questions, usual)
        _add_tests(checks, alone.fit, usual)
    cautions = merged(alone.cautions(), checks.warnings)
    asked = request.level, "lower", request.seed, command
    return Case(alone.data, alone.fit, None, alone.findings, checks, cautions, *asked)
