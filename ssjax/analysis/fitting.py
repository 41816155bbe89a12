"""`fit` and `fit_distribution`: from users' data to a checked result."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ssjax.analysis.checks import checked_samples
from ssjax.analysis.fitted import is_unbounded
from ssjax.analysis.results import DistributionFit, Fit
from ssjax.distributions import derived
from ssjax.distributions.registry import Family
from ssjax.distributions.registry import family as find_family
from ssjax.errors import BoundaryWarning, ConvergenceError, FitWarning, check_choice, warn
from ssjax.estimation import amle
from ssjax.estimation.fitting import Fits, Problem
from ssjax.estimation.kernel import SOLVERS
from ssjax.estimation.methods import AMLE, MLE, PCE, Method, MethodLike, as_method
from ssjax.estimation.search import Data
from ssjax.inference import kinds, ranks
from ssjax.inference.evidence import Evidence
from ssjax.inference.likelihood import Goal
from ssjax.models.layout import Layout
from ssjax.models.model import Model, Parameters, as_model
from ssjax.models.observations import aligned
from ssjax.models.reliability import Target, expit, log_odds, unconverged
from ssjax.models.sample import Sample, as_sample, pooled
from ssjax.models.systems import SINGLE, as_system
from ssjax.numerics import batching
from ssjax.numerics.status import Status, usable


def _edges(parameters: Parameters, fits: Fits) -> dict[str, str]:
    """Where each parameter that has not settled is heading."""
    layout, edges = parameters.layout, {}
    for slot, (name, domain) in enumerate(zip(parameters.free, layout.domains, strict=True)):
        if drift := fits.drift[0, layout.free[slot]]:
            ends = [f"{end:g}".replace("inf", "infinity") for end in (domain.low, domain.high)]
            if slot in layout.thresholds:
                ends = ["the smallest value", ends[0]]
            edges[name] = ends[int(drift > 0)]
    return edges


def _boundary_message(found: Evidence, edges: Mapping[str, str]) -> str:
    where = ", ".join(f"{name} tends to {end}" for name, end in edges.items())
    if is_unbounded(found):
        return (
            "The likelihood is unbounded, with no interior maximum: "
            "it rises to the boundary, "
            f"where {where}. The other parameters depend on how close the search went, so do not "
            'rely on them. Use method="mps", or fix the threshold.'
        )
    return (
        f"The optimum is on the boundary of the parameter space: {where}. The estimate is that "
        "limit, and has no standard error or Wald interval. Fix the parameter, "
        "or use a simpler family."
    )


def _failure(found: Evidence, edges: Mapping[str, str]) -> ConvergenceError:
    status, problem = Status(found.fits.status[0]), found.problem
    if status == Status.INTEGRAL:
        return unconverged(*problem.layout.distributions(found.fits.theta[0].tolist()))
    families = " and ".join(dict.fromkeys(f.name for f in problem.layout.families))
    message = f"The {problem.method.name} fit of {families} failed: {status.reason}."
    if status == Status.ITERATIONS and edges:
        where = ", ".join(f"{name} towards {end}" for name, end in edges.items())
        message += f" It was moving {where}, so the objective may be unbounded."
    if not problem.method.padded and not problem.method.absolute:
        message += (
            " If the objective sums absolute values, use ss.Objective(residuals, absolute=True)."
        )
    return ConvergenceError(
        f"{message} Rescale the data, fix a parameter, or try another family or method."
    )


def _prepared(problem: Problem, samples: dict[str, Sample]) -> tuple[list[Sample], Data]:
    """The checked samples, and the same as a batch of one."""
    labelled = {name if name == "sample" else f"{name} sample": s for name, s in samples.items()}
    checked, rows = checked_samples(labelled, problem.layout, problem.template, problem.method)
    if problem.method is AMLE:
        amle.check(problem.layout)
    return checked, batching.rows(aligned(rows, problem.method.padded), None)


def rehearse_interval(model: Model, stress: Sample, strength: Sample, kind: str) -> None:
    """Compile an MLE's likelihood interval, on blank parameters, before the fit is known."""
    problem = Problem(model.parameters.layout, model.parameters.template, model.target, MLE)
    checked, data = _prepared(problem, two_samples(model, stress, strength))
    schemes, blank = [s.scheme for s in checked], np.full((1, problem.template.size), np.nan)
    kind = kinds.preferred(problem, schemes)[0] if kind == "auto" else kind
    if kind in ("rstar", "profile") and not kinds.obstacle(problem, schemes, kind):
        # On the boundary no standard error is sought, which leaves those kernels to the fit.
        fits = Fits(blank, blank[:, 0], blank, np.array([Status.BOUNDARY]), blank[:, 0])
        Evidence(problem, data, fits, schemes).profile(
            None, np.array([0]), Goal.ROOT, np.ones(1), modified=kind == "rstar"
        )


def _dominated(layout: Layout, theta: np.ndarray, labels: Iterable[str], data: Data) -> str | None:
    """A message if rounding leaves a sum of squares with fewer values than parameters."""
    for label, d, free, side in zip(
        labels, layout.distributions(theta.tolist()), layout.side_sizes, data, strict=True
    ):
        if free < 2 or d.line.low is None:
            continue
        largest = side.x[side.failed > 0][-free:] - float(d.line.low)
        if largest[0] < 1e-4 * largest[-1]:
            return (
                f"The largest value of the {label} dwarfs the others, which the percentile method "
                "then all but ignores. The estimate may not be its minimum; use another method."
            )
    return None


def _fitted(
    parameters: Parameters,
    target: Target | None,
    samples: dict[str, Sample],
    method: MethodLike,
    solver: str,
    company: tuple[Method, ...] = (),
) -> tuple[Evidence, Parameters, dict[str, Sample], dict[str, str], list[str]]:
    check_choice("solver", solver, SOLVERS)
    problem = Problem(
        parameters.layout, parameters.template, target, as_method(method), solver, company
    )
    checked, data = _prepared(problem, samples)
    problem = problem.as_it_stands([[side.x.shape[1] for side in data]])
    found = Evidence(problem, data, problem.fit(data, thorough=True), [s.scheme for s in checked])
    status, theta = found.fits.status[0], found.fits.theta[0]
    edges, notes = _edges(parameters, found.fits), []
    if np.isfinite(theta).all():
        for distribution in problem.layout.distributions(theta.tolist()):
            derived.verify(distribution)
    if not usable(status):
        raise _failure(found, edges)
    if status == Status.BOUNDARY:
        edges = edges or dict.fromkeys(parameters.free, "no one value")
        notes.append(_boundary_message(found, edges))
        warn(notes[-1], BoundaryWarning)
    if problem.method is PCE and (message := _dominated(problem.layout, theta, samples, data)):
        notes.append(message)
        warn(message, FitWarning)
    return found, parameters, dict(zip(samples, checked, strict=True)), edges, notes


def _implausible(found: Evidence, stress: Sample, strength: Sample) -> str | None:
    """A message if one component's R is far from the share of pairs that hold.

    The two use the same data, so a gap of two standard errors of that share is very rare.
    """
    logit = found.fits.logit
    if found.target.system != SINGLE:
        logit = log_odds(found.target._replace(system=SINGLE), found.fits.theta)[0]
    fitted, ends = float(expit(logit[0])), ranks.possible_range(stress, strength)
    least, most = (float(end.reliability) for end in (ends[0], ends[-1]))
    nearest, n, m = min(max(fitted, least), most), stress.size, strength.size
    middle, gap = (fitted + nearest) / 2, (abs(fitted - nearest) - 0.5 / (n * m)) / 2
    rough_se = math.sqrt(middle * (1 - middle) * (n + m + 1) / (3 * n * m))
    if gap <= rough_se or gap <= min(end.se for end in ends):
        return None
    bound = "" if least == most else "at least " if nearest > fitted else "at most "
    return (
        f"The fitted R of one component, {fitted:.4g}, is far from the empirical estimate, "
        f"{bound}{nearest:.4g}. The model may not be able to describe these data: share or fix "
        "fewer parameters, or try other families with ss.compare."
    )


def two_samples(model: Model, stress: Any, strength: Any) -> dict[str, Sample]:
    """The two samples by side, with a system's component samples pooled."""
    return {
        "stress": as_sample(stress, "stress sample"),
        "strength": pooled(strength, "strength sample", as_system(model.system).n),
    }


def fit(
    model: Model | Family | str,
    *,
    stress: Any,
    strength: Any,
    method: MethodLike = "mle",
    solver: str = "newton",
) -> Fit:
    """Estimate R = P(stress < strength) from two independent samples.

    `model` is a `Model`, or a family or its name for both sides with nothing shared. Each sample
    is an array-like or a `Sample`; for a system, `strength` may be one sample for each component.
    `method` is a method's name or an objective of your own (see `Objective`). No start values are
    needed. A fit that fails raises `ConvergenceError`; one on a boundary warns.
    """
    return fit_in_company(as_model(model), stress, strength, method, solver, ())


def fit_in_company(
    model: Model,
    stress: Any,
    strength: Any,
    method: MethodLike,
    solver: str,
    company: tuple[Method, ...],
) -> Fit:
    """`fit`, with kernels that serve several `DISTANCES`: quicker to compile, slower to run."""
    samples = two_samples(model, stress, strength)
    found, parameters, samples, edges, notes = _fitted(
        model.parameters, model.target, samples, method, solver, company
    )
    if message := _implausible(found, *samples.values()):
        notes.append(message)
        warn(message, FitWarning)
    return Fit(model, found, parameters, samples, edges, tuple(notes))


def fit_distribution(
    family: Family | str,
    data: Any,
    method: MethodLike = "mle",
    fixed: Mapping[str, float] | None = None,
    *,
    solver: str = "newton",
) -> DistributionFit:
    """Fit one family to one sample, with any parameters in `fixed` held at their values."""
    parameters = Parameters((find_family(family),), (), {} if fixed is None else fixed)
    found, parameters, samples, edges, notes = _fitted(
        parameters, None, {"sample": as_sample(data, "sample")}, method, solver
    )
    return DistributionFit(found, parameters, samples, edges, tuple(notes))
