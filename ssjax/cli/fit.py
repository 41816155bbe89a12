"""`ssjax fit`: its options."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

EXAMPLES = """\b
Examples:
  ssjax fit --example carbon-fibre --family weibull --shared shape --method all
  ssjax fit tests.csv --stress load --strength capacity --family weibull --side lower
"""

Text = str | None
Texts = list[str] | None


def command(
    file: Annotated[Path | None, typer.Argument(help="A CSV file with a header.")] = None,
    example: Annotated[
        Text, Option(help="Built-in data in place of a file: carbon-fibre, wind.")
    ] = None,
    stress: Annotated[str, Option(help="The column of stresses.")] = "stress",
    strength: Annotated[str, Option(help="The column of strengths.")] = "strength",
    family: Annotated[
        str, Option(help="The family of both sides; see `ssjax families`.")
    ] = "weibull",
    stress_family: Annotated[Text, Option(help="The family of the stress.")] = None,
    strength_family: Annotated[Text, Option(help="The family of the strength.")] = None,
    shared: Annotated[Texts, Option(help="A parameter that both sides share. Repeatable.")] = None,
    fixed: Annotated[
        Texts, Option(help="A known parameter, as shape=2 or stress.shape=2. Repeatable.")
    ] = None,
    system: Annotated[Text, Option(help="parallel:3, series:3 or 2-out-of-3.")] = None,
    method: Annotated[
        str,
        Option(
            help="mle, lse, wlse, pce, mps, msade, msalde, cvm, ad, rtad, amle, a list, or all."
        ),
    ] = "mle",
    interval: Annotated[
        str,
        Option(
            help="auto, exact, rstar, profile, logit, wald, or boot- or npboot- followed by "
            "percentile, basic, bc, bca or t."
        ),
    ] = "auto",
    level: Annotated[float, Option(help="The confidence level.")] = 0.95,
    side: Annotated[str, Option(help="two-sided, lower or upper.")] = "two-sided",
    resamples: Annotated[int, Option(help="The number of bootstrap refits.")] = 2000,
    seed: Annotated[int, Option(help="The seed of all random draws.")] = 0,
    solver: Annotated[str, Option(help="newton or jaxopt.")] = "newton",
    as_json: Annotated[bool, Option("--json", help="Print JSON and nothing else.")] = False,
) -> None:
    """Estimate R from a sample of stresses and a sample of strengths."""
    from ssjax.cli import answers, inputs, parsing
    from ssjax.models.model import Model
    from ssjax.report import text

    data = inputs.load(file, example, stress, strength)
    model = Model(
        stress_family or family,
        strength_family or family,
        parsing.items(shared),
        parsing.assignments(parsing.items(fixed)),
        parsing.system(system),
    )
    request = answers.Request(interval, level, side, resamples, seed, solver)
    outcome = answers.answer(model, data, method, request)
    print(outcome.to_json() if as_json else text.render(outcome))
    outcome.raise_failures()
