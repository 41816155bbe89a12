"""Running the methods that `ssjax fit` was asked for."""

from typing import Any, NamedTuple

from ssjax.analysis.bayes import bayes
from ssjax.analysis.checks import check_count, check_method
from ssjax.analysis.fitting import fit
from ssjax.analysis.intervals import tail_probabilities
from ssjax.errors import ConvergenceError, DataError, ModelError, check_choice, collected_warnings
from ssjax.estimation.methods import TEN, Method, as_method
from ssjax.files.notation import items
from ssjax.inference.bayes import laws
from ssjax.inference.bayes.priors import PriorLike
from ssjax.inference.kinds import INTERVAL_KINDS
from ssjax.models.model import Model
from ssjax.numerics import batching
from ssjax.report.outcome import Answer, Input, Outcome


class Request(NamedTuple):
    """What is wanted of each method."""

    interval: str
    level: float
    side: str
    resamples: int
    seed: int
    solver: str


def _methods(text: str, data: dict[str, Input]) -> tuple[list[Method], list[str]]:
    """The methods named; for "all", those of the ten that suit the data, and a note on the rest."""
    if text.lower() != "all":
        return [as_method(name) for name in items([text]) or [text]], []

    def suits(method: Method) -> bool:
        try:
            for side, given in data.items():
                check_method(method, given.sample.scheme, side)
        except ModelError:
            return False
        return True

    skipped = [method.name for method in TEN if not suits(method)]
    note = f"Left out, as they have no meaning under this censoring: {', '.join(skipped)}."
    return [method for method in TEN if method.name not in skipped], [note] if skipped else []


def answer(model: Model, data: dict[str, Input], methods: str, request: Request) -> Outcome:
    """Fit by each method. Several also get the same bootstrap interval, so that they compare."""
    check_choice("interval kind", request.interval, INTERVAL_KINDS)
    tail_probabilities(request.level, request.side)
    options: dict[str, Any] = {
        "n_resamples": check_count("--resamples", request.resamples),
        "seed": request.seed,
    }
    chosen, notes = _methods(methods, data)
    several, stress, strength = len(chosen) > 1, data["stress"].sample, data["strength"].sample
    common = "npboot-percentile" if None in (stress.scheme, strength.scheme) else "boot-percentile"

    def one(method: Method) -> Answer:
        found = Answer(method.name)
        with collected_warnings() as found.warnings:
            try:
                found.fit = fit(
                    model,
                    stress=stress,
                    strength=strength,
                    method=method.name,
                    solver=request.solver,
                )
                found.interval = found.fit.interval(
                    request.interval, request.level, request.side, **options
                )
                if several and request.interval == "auto":
                    found.bootstrap_interval = found.fit.interval(
                        common, request.level, request.side, **options
                    )
                if not found.fit.boundary:
                    found.se = found.fit.standard_error(**options)
            except (ConvergenceError, ModelError, DataError) as error:
                if not several or (found.fit is None and isinstance(error, DataError)):
                    raise
                found.error = str(error)
        return found

    answers = list(batching.parallel_map(one, chosen))
    if all(found.fit is None for found in answers):
        raise ModelError(answers[0].error)
    return Outcome(data, model, answers, request.seed, notes)


def bayesian(
    model: Model,
    data: dict[str, Input],
    prior: PriorLike,
    sampler: str,
    draws: int,
    request: Request,
) -> Outcome:
    """Find the posterior and its credible interval."""
    kind = laws.KINDS[0] if request.interval == "auto" else request.interval
    check_choice("credible interval", kind, laws.KINDS)
    tail_probabilities(request.level, request.side)
    found, stress, strength = Answer("bayes"), data["stress"].sample, data["strength"].sample
    with collected_warnings() as found.warnings:
        found.posterior = bayes(
            model,
            stress=stress,
            strength=strength,
            prior=prior,
            method=sampler,
            seed=request.seed,
            draws=draws,
        )
        if sampler != "lindley":
            found.interval = found.posterior.interval(kind, request.level, request.side)
    return Outcome(data, model, [found], request.seed)
