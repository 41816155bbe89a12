"""The decision, what it assumes, and what needs care."""

from collections.abc import Iterator

from ssjax.api.model import Model
from ssjax.families.truncated import TruncatedFamily
from ssjax.links import ROLES
from ssjax.report import text
from ssjax.report.blocks import Block, Box, Paragraph, Section, Table
from ssjax.report.case import Case
from ssjax.report.outcome import Answer, Outcome
from ssjax.report.parts import tails


def _of_reliability(answer: Answer) -> tuple[list[str], str]:
    """The bound and then the estimate; and the method."""
    *figures, method = text.headline(answer)
    return [*figures[-1:], *figures[:-1]] if answer.interval else figures, method


def _basis_of(case: Case, outcome: Outcome, method: str) -> list[tuple[str, str]]:
    model, known = outcome.model, outcome.model.parameters.wiring.known
    independent = " Stress and strength are assumed independent." * (model.copula is None)
    sources = {side: f"known, {case.given(side, known[side])}" for side in ROLES if side in known}
    rows = [
        *((side.capitalize(), sources.get(side) or case.data.describe(side)) for side in ROLES),
        ("Model", f"{text.describe_model(model)}.{independent}"),
        ("Families", text.describe_choice(outcome)),
        ("Method", method.removeprefix("Method: ")),
    ]
    return [row for row in rows if row[1]]


def _scope(case: Case, model: Model) -> list[str]:
    """What R is the chance of, if not of one part bearing one load."""
    parts = [f"the system {model.system!r}"] if model.system else []
    parts += [f"{model.loads:,.15g} loads"] * (model.loads != 1)
    parts += [model.regressions.shown] if model.regressions.formulas else []
    strength = case.fit and case.fit._roles.get("strength")
    if isinstance(strength, TruncatedFamily) and (proof := strength.settings[0]) is not None:
        load = f"{proof:.15g} {case.unit('strength')}".strip()
        parts.append(f"parts that have passed a proof test at {load}")
    return [f"R is for {', and for '.join(parts)}."] if parts else []


def leads(case: Case) -> list[str]:
    """The verdict on a target. Without one it is the bound, or with no stress the basis values."""
    if case.answer is None:
        return case.findings.allowables(case.unit("strength"))
    return case.findings.verdict()[:1] or _of_reliability(case.answer)[0][:1]


def sections(case: Case) -> Iterator[Section]:
    """The answer, the warnings, and what the answer rests on."""
    first, rest = leads(case), []
    if case.outcome and case.answer:
        figures, method = _of_reliability(case.answer)
        rest = [*figures, *_scope(case, case.outcome.model), *case.findings.verdict()]
        rest = [line for line in rest if line not in first]
        rest += case.findings.allowables(case.unit("strength"))
        facts = _basis_of(case, case.outcome, method)
    else:
        assert case.fit is not None
        facts = [
            ("Strength", case.data.describe("strength")),
            ("Family", text.describe_family(case.fit)),
            ("Method", f"{case.fit.batch.problem.method.title}."),
        ]
    decision = case.findings.decision
    style = "answer" if decision is None else f"answer {'met' if decision.meets else 'unmet'}"
    blocks: list[Block] = [
        Box([*(Paragraph(line, "lead") for line in first), *map(Paragraph, rest)], style)
    ]
    warnings = [line for line in case.cautions if not line.startswith("Note")]
    if warnings := [*warnings, *tails.warnings(case)]:
        blocks.append(Box(list(map(Paragraph, warnings)), "cautions"))
    yield Section("Decision", [*blocks, Table(facts, "facts")])
