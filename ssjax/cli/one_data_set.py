"""The steps of `ssjax fit` on one data set."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ssjax.api.model import Model
from ssjax.cli import answers, inputs
from ssjax.cli.answers import BayesOptions, ModelOptions, Request
from ssjax.cli.questions import Questions
from ssjax.errors import ModelError
from ssjax.files import notation
from ssjax.files.reader import IF_ANY
from ssjax.files.samples import Samples
from ssjax.progress import stage
from ssjax.report import text
from ssjax.report.basis import BasisOutcome
from ssjax.report.outcome import Outcome


class Source(NamedTuple):
    """The arguments of `inputs.load`."""

    file: str | None
    example: str | None
    names: Mapping[str, Any]
    summaries: Mapping[str, str | None]
    options: Mapping[str, Any]

    def of_pairs(self) -> "Source":
        """The same, read so that each row stays a pair."""
        if self.example or any(self.summaries.values()):
            raise ModelError(
                "--copula needs a file whose rows are pairs, and an example or a summary has none. "
                'To assume a dependence, give its value, as in --copula "clayton(1.5)".'
            )
        return self._replace(options={**self.options, "paired": True})

    def load(self, needs_stress: bool) -> Samples:
        """The samples. A stress that was not named may be missing, unless it is needed."""
        optional = self.names["stress"] == "stress" and not needs_stress
        names = {**self.names, "stress": IF_ANY} if optional else self.names
        # Whoever types the data in must see what they type.
        with stage("reading the data", shown="-" not in (self.file, *self.names.values())):
            return inputs.load(*self._replace(names=names))


def run(
    source: Source,
    options: ModelOptions,
    questions: Questions,
    method: str,
    posterior: BayesOptions | None,
    request: Request,
    report: tuple[Path, str] | None,
    *,
    as_json: bool,
) -> bool:
    """Print the answer, and say whether a target was met.

    `report` has its path and the command.
    """
    if questions.need_a_fit and (
        posterior or method.lower() == "all" or len(notation.items([method])) > 1
    ):
        raise ModelError(
            "--target, --basis and a list of --loads are for one fit. "
            + ("Leave out --bayes." if posterior else "Give one --method.")
        )
    with stage(""):
        if options.copula and options.model().parameters.layout.is_coupled:
            source = source.of_pairs()
        data = source.load(needs_stress=not questions.shares or bool(options.copula))
        if data.stress is None and options.known[0] is None:
            if data.strength is None:
                raise ModelError(
                    "This needs a stress. Name its column with --stress, or give --stress-known."
                )
            # With no stress, its family does not matter.
            model = options._replace(families=[options.families[1]] * 2).model()
            alone = questions.of_strength_alone(data, model, method, request)
            if report:
                note = _reported(alone, model, questions, request, *report)
                alone = alone._replace(data=replace(alone.data, notes=(*alone.data.notes, note)))
            shown = alone.to_json() if as_json else alone.render()
            outcome = None
        else:
            outcome = answers.begin(data, options.model(), request)
            if posterior:
                answers.add_posterior(outcome, posterior, request)
            else:
                answers.add_fits(outcome, method, request)
            if questions.need_a_fit and (first := outcome.answers[0]).fit:
                outcome.findings = questions.findings(first.fit, request, first.warnings)
            if report and not outcome.failures:
                outcome.notes.append(_reported(outcome, outcome.model, questions, request, *report))
            shown = (
                outcome.to_json()
                if as_json
                else text.render(outcome, from_files=source.example is None)
            )
    print(shown)
    if outcome is None:
        return False
    outcome.raise_failures()
    return bool(outcome.findings.decision and outcome.findings.decision.meets)


def _reported(
    found: Outcome | BasisOutcome,
    model: Model,
    questions: Questions,
    request: Request,
    path: Path,
    command: str,
) -> str:
    """Write the report, and give a note that says where."""
    with stage("checking the fit"):
        from ssjax.cli import reporting
        from ssjax.report import page

        if isinstance(found, Outcome):
            case = reporting.case_of(found, questions, request, command)
        else:
            case = reporting.case_of_strength(found, model, questions, request, command)
    page.write(path, case)
    return f"The report is in {path}."
