"""Doing what `ssjax fit` was asked for."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

from ssjax.analysis import comparison
from ssjax.analysis.bayes import bayes
from ssjax.analysis.checks import check_count, check_method
from ssjax.analysis.fitting import fit_in_company, rehearse_interval
from ssjax.analysis.intervals import tail_probabilities
from ssjax.distributions.registry import Family
from ssjax.errors import REFUSALS, DataError, ModelError, check_choice, collected_warnings
from ssjax.estimation.methods import DISTANCES, MLE, TEN, Method, as_method
from ssjax.files import notation
from ssjax.files.reader import Samples
from ssjax.inference.bayes import laws
from ssjax.inference.kinds import INTERVAL_KINDS, usual_bootstrap
from ssjax.models.model import SIDES
from ssjax.models.systems import KOutOfN
from ssjax.numerics import threads
from ssjax.report.outcome import CLOSE_AIC, Answer, Checks, Outcome

# The report's other methods: one that weighs spacings, one the tails, and one the middle.
_CONTRASTS = ("mle", "mps", "ad", "lse")
# Up to this many rows and resamples, compiling takes longer than fitting, and memory is no concern.
_SMALL_SAMPLE, _FEW_RESAMPLES = 1000, 20_000


class Request(NamedTuple):
    """What is wanted of each method."""

    interval: str
    level: float
    side: str
    resamples: int
    seed: int
    solver: str


def _ranking(
    data: Samples, candidates: Sequence[Sequence[Family]], system: KOutOfN | None, request: Request
) -> list[dict[str, Any]]:
    """The families by AIC, with a quick bound for those that fit about as well as the best."""
    samples = {side: data[side] for side in SIDES}
    return comparison.rows(
        candidates, samples, system, ("logit", request.level, request.side), CLOSE_AIC
    )


def begin(
    data: Samples,
    names: Sequence[str | None],
    shared: list[str] | None,
    fixed: list[str] | None,
    system: str | None,
    request: Request,
) -> Outcome:
    """Settle the model. A side whose family is not named gets the best of the usual ones."""
    tail_probabilities(request.level, request.side)
    check_choice("interval kind", request.interval, (*INTERVAL_KINDS, *laws.KINDS))
    check_count("--resamples", request.resamples)
    candidates = [
        [notation.family(n) for n in ([name] if name else comparison.USUAL)] for name in names
    ]
    chosen, ranking = [side[0] for side in candidates], []
    if None in names:
        if shared or fixed:
            raise ModelError(
                "--shared and --fixed name a family's parameters, so they need --family."
            )
        ranking = _ranking(data, candidates, notation.system(system), request)
        chosen = [row["class"] for row in ranking if row.get("rank") == 1]
    model = notation.model(chosen[0], chosen[1], shared, fixed, system)
    return Outcome(data, model, request.seed, ranking, notes=list(data.notes))


def _suits(method: Method, data: Samples) -> bool:
    try:
        for sample in data:
            check_method(method, sample.scheme, "sample")
    except ModelError:
        return False
    return True


def _is_small(data: Samples) -> bool:
    return all(sample.low.size <= _SMALL_SAMPLE for sample in data)


def _answer(
    outcome: Outcome,
    method: Method,
    request: Request,
    *,
    among: Sequence[Method],
    bootstrap: bool = False,
) -> Answer:
    """One method's answer. If it stands `among` others, a failure is recorded and not raised."""
    company: tuple[Method, ...] = ()
    if _is_small(outcome.data) and request.resamples <= _FEW_RESAMPLES:
        company = tuple(other for other in DISTANCES if other in among)
    found, data = Answer(method.name), outcome.data
    options: dict[str, Any] = {"n_resamples": request.resamples, "seed": request.seed}
    with collected_warnings() as found.warnings:
        try:
            found.fit = fit_in_company(
                outcome.model, data.stress, data.strength, method.name, request.solver, company
            )
            found.interval = found.fit.interval(
                request.interval, request.level, request.side, **options
            )
            if bootstrap:
                kind = f"{usual_bootstrap(found.fit.evidence.schemes)}-percentile"
                found.bootstrap_interval = found.fit.interval(
                    kind, request.level, request.side, **options
                )
            if not found.fit.boundary:
                found.se = found.fit.standard_error(**options)
        except REFUSALS as error:
            if len(among) < 2 or (found.fit is None and isinstance(error, DataError)):
                raise
            found.error = str(error)
    return found


def add_fits(outcome: Outcome, methods: str, request: Request) -> None:
    """Fit by each method. Several also get the same bootstrap interval, so that they compare."""
    if methods.lower() == "all":
        chosen = [method for method in TEN if _suits(method, outcome.data)]
        if skipped := ", ".join(method.name for method in TEN if method not in chosen):
            outcome.notes.append(
                f"Left out, as they have no meaning under this censoring: {skipped}."
            )
    else:
        chosen = [as_method(name) for name in notation.items([methods]) or [methods]]
    data, common = outcome.data, len(chosen) > 1 and request.interval == "auto"
    with ThreadPoolExecutor(1) as other_core:
        if _is_small(data) and MLE in chosen and threads.cores() > 1:
            # Whatever goes wrong there goes wrong in the fit too, and is reported then.
            other_core.submit(
                threads.on_this_device(rehearse_interval),
                outcome.model,
                data.stress,
                data.strength,
                request.interval,
            )
        # The slowest go first, so that no core is left idle at the end.
        ordered = sorted(chosen, key=lambda method: not method.absolute)
        answer = partial(_answer, outcome, request=request, among=chosen, bootstrap=common)
        answers = list(threads.parallel_map(answer, ordered, light=_is_small(data)))
    outcome.answers += [answers[ordered.index(method)] for method in chosen]
    if all(found.fit is None for found in outcome.answers):
        outcome.raise_failures()


def add_posterior(
    outcome: Outcome, priors: list[str], sampler: str, draws: int, request: Request
) -> None:
    """Find the posterior and its credible interval."""
    kind = laws.KINDS[0] if request.interval == "auto" else request.interval
    check_choice("credible interval", kind, laws.KINDS)
    if sampler == "lindley" and (request.interval, request.side) != ("auto", "two-sided"):
        raise ModelError("Lindley's approximation gives no interval or bound. Use --sampler auto.")
    found, data, prior = (
        Answer("bayes"),
        outcome.data,
        notation.priors(priors, outcome.model.parameters.free),
    )
    with collected_warnings() as found.warnings:
        found.posterior = bayes(
            outcome.model,
            stress=data.stress,
            strength=data.strength,
            prior=prior,
            method=sampler,
            seed=request.seed,
            draws=draws,
        )
        if sampler != "lindley":
            found.interval = found.posterior.interval(kind, request.level, request.side)
    outcome.answers.append(found)


def checks(outcome: Outcome, request: Request) -> Checks:
    """What a report adds: other methods, other families and the goodness of fit."""
    found, model, data = Checks(list(outcome.answers), outcome.ranking), outcome.model, outcome.data
    done, request = {answer.method for answer in outcome.answers}, request._replace(interval="auto")
    contrasts = list(map(as_method, _CONTRASTS))
    others = [m for m in contrasts if m.name not in done and _suits(m, data)]
    with collected_warnings() as found.warnings:
        try:
            found.methods += threads.parallel_map(
                lambda m: _answer(outcome, m, request, among=contrasts), others
            )
            if len(found.ranking) < 2 * len(comparison.USUAL):
                usual = list(map(notation.family, comparison.USUAL))
                candidates = [
                    list(dict.fromkeys([own, *usual])) for own in (model.stress, model.strength)
                ]
                found.ranking = _ranking(data, candidates, model.system, request)
            if found.fit is not None:
                found.goodness = found.fit.goodness_of_fit(request.seed, request.resamples).to_dict(
                    "records"
                )
        except REFUSALS as error:
            found.warnings.append(f"Some checks could not be made. {error}")
    return found
