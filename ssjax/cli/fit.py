"""`ssjax fit`: its options."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ssjax.cli.options import Fixed, Json, Seed, Shared, System, Text, Texts
from ssjax.errors import ModelError

EXAMPLES = """\b
Examples:
  ssjax fit --example carbon-fibre --family weibull --shared shape --method all
  ssjax fit tests.csv --stress load --strength capacity --family weibull --side lower
"""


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
    shared: Shared = None,
    fixed: Fixed = None,
    system: System = None,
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
    bayes: Annotated[
        bool,
        Option("--bayes", help="Give the posterior of R; --interval is then equal-tailed or hpd."),
    ] = False,
    prior: Annotated[
        Texts,
        Option(
            help='noninformative, empirical, "gamma(2, 0.2)", or "shape=gamma(2, 1)". Repeatable.'
        ),
    ] = None,
    sampler: Annotated[
        str, Option(help="With --bayes: auto, conjugate, lindley, nuts or gibbs.")
    ] = "auto",
    draws: Annotated[int, Option(help="With --bayes: the draws in each of four chains.")] = 2000,
    seed: Seed = 0,
    solver: Annotated[str, Option(help="newton or jaxopt.")] = "newton",
    as_json: Json = False,
) -> None:
    """Estimate R from a sample of stresses and a sample of strengths."""
    if (prior or sampler != "auto") and not bayes:
        raise ModelError("--prior and --sampler need --bayes.")
    if bayes and method != "mle":
        raise ModelError("--method does not go with --bayes. Use --sampler.")
    from ssjax.cli import answers, inputs
    from ssjax.files import notation
    from ssjax.report import text

    data = inputs.load(file, example, stress, strength)
    families = [notation.family(name or family) for name in (stress_family, strength_family)]
    model = notation.model(families[0], families[1], shared, fixed, system)
    request = answers.Request(interval, level, side, resamples, seed, solver)
    if bayes:
        priors = notation.priors(prior or [], model.parameters.free)
        outcome = answers.bayesian(model, data, priors, sampler, draws, request)
    else:
        outcome = answers.answer(model, data, method, request)
    print(outcome.to_json() if as_json else text.render(outcome))
    outcome.raise_failures()
