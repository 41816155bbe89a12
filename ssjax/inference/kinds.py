"""The kinds of confidence interval, and which applies where."""

from collections.abc import Sequence

from ssjax.estimation.fitting import Problem
from ssjax.estimation.methods import MLE
from ssjax.inference import exact
from ssjax.models.schemes import Progressive, Scheme

DIRECT_KINDS = ("wald", "logit", "profile", "rstar", "exact")
BOOTSTRAP_KINDS = ("percentile", "basic", "bc", "bca", "t")
RESAMPLES = {"boot": "parametric", "npboot": "nonparametric"}
INTERVAL_KINDS = (
    "auto",
    *DIRECT_KINDS,
    *(f"{r}-{kind}" for r in RESAMPLES for kind in BOOTSTRAP_KINDS),
)
# What an interval is for: None is R, and a number is that entry of `theta`.
Quantity = int | None


def obstacle(
    problem: Problem, schemes: Sequence[Scheme | None], kind: str, quantity: Quantity = None
) -> str | None:
    """Why a kind does not apply to this model, method and censoring, or None if it does."""
    method = problem.method
    if kind == "exact":
        if quantity is not None or problem.target is None:
            return "it is for R only"
        return exact.obstacle(problem.target, schemes)
    if kind in ("wald", "logit") and method.absolute:
        return f"{method.name} is not smooth, so it has no delta-method variance"
    if kind in ("profile", "rstar") and method is not MLE:
        return 'it needs method="mle"'
    if kind == "rstar" and not all(isinstance(s, (int, Progressive)) for s in schemes):
        return "it holds for complete, Type II and progressive samples only"
    if kind == "rstar" and problem.layout.has_threshold:
        return "it does not hold when the support depends on a free parameter"
    return None


def preferred(
    problem: Problem, schemes: Sequence[Scheme | None], quantity: Quantity = None
) -> list[str]:
    """The kinds that "auto" tries, in order, before it turns to `last_resort`."""
    kinds = ["exact", "rstar", "profile"]
    # A user's objective may be smooth enough to minimise and still too rough to linearise.
    if problem.method is not MLE and problem.method.padded:
        kinds.append("logit")
    return [kind for kind in kinds if obstacle(problem, schemes, kind, quantity) is None]


def usual_bootstrap(schemes: Sequence[Scheme | None]) -> str:
    """The prefix of the parametric bootstrap, unless the censoring cannot be redrawn."""
    return "npboot" if None in schemes else "boot"


def last_resort(problem: Problem, schemes: Sequence[Scheme | None], interior: bool) -> str:
    """The bootstrap that "auto" uses, on the logit scale: studentised, where that can be done."""
    studentised = problem.method.absolute and problem.method.padded and interior
    return f"{usual_bootstrap(schemes)}-{'t' if studentised else 'bc'}"
