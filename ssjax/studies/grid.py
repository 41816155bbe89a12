"""The axes of a study: truths, sizes and estimators."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ssjax.analysis.bayes import checked_settings
from ssjax.analysis.checks import check_count, check_method
from ssjax.distributions import derived
from ssjax.distributions.base import Distribution
from ssjax.errors import ModelError
from ssjax.estimation import amle
from ssjax.estimation.fitting import Problem
from ssjax.estimation.methods import AMLE, MLE, MethodLike, as_method
from ssjax.inference import kinds, umvue
from ssjax.inference.bayes import laws, posterior, priors
from ssjax.inference.bayes.mcmc import Settings
from ssjax.inference.bayes.priors import NONINFORMATIVE, Choice, PriorLike
from ssjax.inference.kinds import Quantity
from ssjax.models import schemes
from ssjax.models.layout import FIXED, Layout
from ssjax.models.model import SIDES, Model
from ssjax.models.observations import MAX_UNITS
from ssjax.models.reliability import Target, log_odds, unconverged
from ssjax.models.schemes import Progressive, Scheme, TypeI

TruthLike = Mapping[str, Any] | Sequence[Distribution]
Schemes = tuple[Scheme, ...]


class Truth(NamedTuple):
    """The distributions that data are drawn from, and their logit R.

    `theta` is the same in the fitted model's terms, or None if the model does not contain it.
    """

    sides: tuple[Distribution, ...]
    logit: float
    theta: np.ndarray | None

    @classmethod
    def of(cls, given: TruthLike, model: Model) -> "Truth":
        """From parameter values by name, or from a distribution for each side."""
        parameters, layout = model.parameters, model.parameters.layout
        if isinstance(given, Mapping) and set(given) == set(SIDES):
            given = [given[side] for side in SIDES]
        if isinstance(given, Mapping):
            theta = parameters.vector(given)
            theta = np.where(np.isnan(theta), parameters.template, theta)
            if missing := dict.fromkeys(np.array(parameters.labels)[np.isnan(theta)].tolist()):
                raise ModelError(
                    f"The truth {dict(given)} lacks {', '.join(missing)}. Give each a value."
                )
            given = layout.distributions(theta.tolist())
        pair = isinstance(given, Sequence) and len(given) == 2
        if not pair or not all(
            isinstance(d, Distribution) and not any(map(np.ndim, d.values)) for d in given
        ):
            raise ModelError(
                f"The truth {given!r:.80} must be a dict of parameter values, or a pair of "
                "distributions, (stress, strength)."
            )
        sides, theta = tuple(given), np.array([v for d in given for v in d.values])
        for distribution in sides:
            derived.verify(distribution)
        families = tuple(map(type, sides))
        inside = families == layout.families and np.array_equal(
            theta,
            np.where(
                layout.flat_slots == FIXED,
                parameters.template,
                theta[layout.free][layout.flat_slots],
            ),
        )
        target = (
            model.target
            if inside
            else Target(Layout.separate(*families), model.target.system, False)
        )
        logit, converged = log_odds(target, theta[None])
        if not converged[0]:
            raise unconverged(*sides)
        if not abs(logit[0]) < 150:
            raise ModelError(
                f"R is within 1e-65 of 0 or 1 for {sides}. Bring the two sides closer."
            )
        return cls(sides, float(logit[0]), theta if inside else None)


def as_schemes(size: Any) -> Schemes:
    """A scheme for each side, from a pair of them or one for both."""
    pair = tuple(size) if isinstance(size, (tuple, list, np.ndarray)) else (size, size)
    if len(pair) != 2:
        raise ModelError(
            f"The size {size!r} must be a pair, (stress, strength), of numbers or schemes."
        )

    def one(scheme: Any) -> Scheme:
        if not isinstance(scheme, (Progressive, TypeI)):
            return check_count("A sample size", scheme, 1, MAX_UNITS)
        check_count("A sample size", scheme.n, 1, MAX_UNITS)
        return scheme.n if isinstance(scheme, Progressive) and not any(scheme.removals) else scheme

    return tuple(map(one, pair))


@dataclass(frozen=True)
class Bayes:
    """The posterior mean as one of a study's methods, called `name` in its table.

    The other arguments mean what they do in `bayes`, but the chains are fewer and shorter.
    """

    prior: PriorLike = NONINFORMATIVE
    method: str = "auto"
    name: str | None = None
    draws: int = 1000
    warmup: int = 300
    chains: int = 2


class Estimator(NamedTuple):
    """One of a study's methods. For the UMVUE and for Bayes, `problem` is the MLE's."""

    name: str
    problem: Problem
    unbiased: bool = False
    choice: Choice | None = None
    settings: Settings = Settings()

    @classmethod
    def of(cls, given: MethodLike | Bayes, model: Model) -> "Estimator":
        """From a method's name, a user's objective or a `Bayes`."""
        mle = Problem(model.parameters.layout, model.parameters.template, model.target, MLE)
        given = Bayes() if given == "bayes" else given
        if isinstance(given, Bayes):
            settings = checked_settings(given.method, given.draws, given.warmup, given.chains)
            name = given.name or ("bayes" if given.method == "auto" else f"bayes-{given.method}")
            return cls(name, mle, False, priors.choose(given.prior, model.parameters), settings)
        if given == "umvue":
            return cls("umvue", mle, True)
        method = as_method(given)
        return cls(method.name, mle._replace(method=method))

    def bayesian_method(self, design: Schemes) -> str | None:
        """How the posterior is found under these schemes; None for any other estimator."""
        if self.choice is None:
            return None
        return posterior.resolve(
            self.settings.sampler, self.problem.layout, self.choice, (), design
        )

    def check(self, design: Schemes) -> None:
        """Refuse an estimator that has no meaning under these schemes."""
        layout, target = self.problem.layout, self.problem.target
        assert target is not None
        for side, scheme, free in zip(SIDES, design, layout.side_sizes, strict=True):
            check_method(self.problem.method, scheme, f"{side} sample")
            least = max(free, 2 * self.unbiased)
            if schemes.removals(scheme).size < least:
                raise ModelError(
                    f"A {side} sample of {scheme} is too short for {self.name}. "
                    f"It needs {least} failures."
                )
        if self.problem.method is AMLE:
            amle.check(layout)
        if self.unbiased and (reason := umvue.obstacle(target, design)):
            raise ModelError(f"There is no UMVUE here: {reason}. Leave it out of `methods`.")
        self.bayesian_method(design)

    def intervals(self, asked: Sequence[str]) -> list[str]:
        """Those of the study's intervals that are of this estimator's school."""
        if self.choice is not None:
            return [kind for kind in asked if kind in ("auto", *laws.KINDS)]
        return [kind for kind in asked if kind not in laws.KINDS and not self.unbiased]

    def obstacle(self, design: Schemes, kind: str, quantity: Quantity) -> str | None:
        """Why one of its `intervals` does not apply, or None if it does."""
        if self.choice is None:
            return kinds.obstacle(self.problem, design, kind, quantity)
        return (
            "Lindley's approximation gives no interval"
            if self.settings.sampler == "lindley"
            else None
        )
