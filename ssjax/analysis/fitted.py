"""What a fit to one sample and a fit to two have in common."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ssjax.analysis import goodness
from ssjax.analysis.bootstrap import Bootstrap, quantity_of
from ssjax.analysis.checks import check_count
from ssjax.analysis.intervals import Interval, tail_probabilities
from ssjax.analysis.plots import data as data_plots
from ssjax.analysis.plots import uncertainty
from ssjax.display import charts
from ssjax.display.notebook import Shown
from ssjax.errors import (
    BoundaryWarning,
    ConvergenceError,
    FitWarning,
    ModelError,
    check_choice,
    warn,
)
from ssjax.estimation import kernel
from ssjax.estimation.methods import AMLE, MLE
from ssjax.inference import delta, kinds
from ssjax.inference.bootstrap import Refits
from ssjax.inference.evidence import Evidence
from ssjax.inference.kinds import DIRECT_KINDS, INTERVAL_KINDS, RESAMPLES, Quantity
from ssjax.models.model import Parameters
from ssjax.models.sample import Sample
from ssjax.numerics import batching
from ssjax.numerics.status import Status

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

INFORMATION = ("observed", "expected")


def is_unbounded(found: Evidence) -> bool:
    """Whether a single MLE has a threshold at the smallest value, where the density is infinite."""
    if found.problem.method is not MLE or not found.spiked[0]:
        return False
    sides = found.problem.layout.distributions(found.fits.theta[0].tolist())
    return any(d.bounds.threshold and d.logpdf(d.line.low) == np.inf for d in sides)


class Fitted(Shown):
    """Fitted parameters with their uncertainty. Whatever takes time is computed on first use."""

    def __init__(
        self,
        found: Evidence,
        parameters: Parameters,
        samples: Mapping[str, Sample],
        boundary: Mapping[str, str],
        warnings: tuple[str, ...],
    ) -> None:
        self.evidence, self.parameters, self.samples = found, parameters, samples
        self.boundary, self.warnings = boundary, warnings
        self.method = found.problem.method.name
        self.params: Mapping[str, float] = parameters.named(found.fits.theta[0])
        self.objective = float(found.fits.objective[0])
        self._bootstraps: dict[tuple[int, str, int], Bootstrap] = {}

    @property
    def status(self) -> str:
        """ "converged" or "boundary". A fit that failed is an error, not a result."""
        return "boundary" if self.boundary else "converged"

    @property
    def unbounded(self) -> bool:
        """Whether the likelihood grows without bound as a threshold nears the smallest value."""
        return is_unbounded(self.evidence)

    @cached_property
    def loglik(self) -> float:
        """The log-likelihood at the estimate, without a censoring scheme's constant."""
        if self.evidence.problem.method in (MLE, AMLE):
            return -self.objective
        task, data = kernel.Task(self.parameters.layout, MLE), self.evidence.data
        items = (data, self.evidence.fits.theta)
        return -float(batching.run(kernel.objective, task, items, cost=task.cost(data))[0])

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return 2 * len(self.parameters.free) - 2 * self.loglik

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting every unit on test."""
        units = sum(sample.size for sample in self.samples.values())
        return len(self.parameters.free) * math.log(units) - 2 * self.loglik

    @property
    def _rough(self) -> bool:
        """Whether standard errors must come from the bootstrap."""
        kinked = self.evidence.fits.status[0] == Status.KINK
        return bool(kinked or (self.evidence.problem.method.absolute and not self.boundary))

    def _check_information(self, information: str) -> None:
        check_choice("information", information, INFORMATION)
        if information == "expected" and self.evidence.problem.method is not MLE:
            raise ModelError('information="expected" applies to method="mle" only.')

    def _root(self, information: str) -> np.ndarray:
        """A root of the free parameters' covariance; NaN, with a warning, if there is none."""
        self._check_information(information)
        if self._rough:
            replicates = np.array(list(self._plain_bootstrap().param_replicates.values()))
            return (replicates - replicates.mean(axis=1, keepdims=True)) / math.sqrt(
                replicates.shape[1] - 1
            )
        root = self.evidence.root(information)[0, self.parameters.layout.free]
        if np.isnan(root).any():
            warn(f"There is no standard error: {self._why_irregular()}.", BoundaryWarning)
        return root

    def _why_irregular(self) -> str:
        if self.boundary:
            return f"the estimate is on the boundary ({', '.join(self.boundary)})"
        if self.evidence.fits.status[0] == Status.KINK:
            return "the objective has a kink at its optimum"
        return "the information is singular or infinite, or the integral for R did not converge"

    def covariance(self, information: str = "observed") -> np.ndarray:
        """The covariance of the free parameters.

        For the MLE it is the inverse of the "observed" or "expected" information; for other
        smooth methods, the delta method's; for an objective with kinks, the bootstrap's.
        """
        root = self._root(information)
        return root @ root.T

    @property
    def cov(self) -> np.ndarray:
        """The covariance of the free parameters."""
        return self.covariance()

    @property
    def param_se(self) -> Mapping[str, float]:
        """The standard errors of the free parameters."""
        errors = delta.norm(self._root("observed"))
        return self.parameters.named(errors[self.parameters.layout.flat_slots], fixed=False)

    def bootstrap(
        self, n_resamples: int = 2000, resample: str = "parametric", seed: int = 0
    ) -> Bootstrap:
        """Refit draws from the fit, under the samples' schemes, or "nonparametric" resamples."""
        check_choice("resample", resample, RESAMPLES.values())
        key = (
            check_count("n_resamples", n_resamples),
            resample,
            check_count("The seed", seed, 0, 2**64),
        )
        if key not in self._bootstraps:
            result = Bootstrap(Refits(self.evidence, resample, key[0], (seed,)), self.parameters)
            # The last few are kept, so that several intervals can share their refits.
            self._bootstraps = dict([*self._bootstraps.items(), (key, result)][-3:])
        return self._bootstraps[key]

    def _plain_bootstrap(self, n_resamples: int = 2000, seed: int = 0) -> Bootstrap:
        resample = RESAMPLES[kinds.usual_bootstrap(self.evidence.schemes)]
        return self.bootstrap(n_resamples, resample, seed)

    def _candidates(self, kind: str, quantity: Quantity, information: str) -> list[str]:
        """The kinds to try in turn; a kind that does not apply is refused."""
        check_choice("interval kind", kind, INTERVAL_KINDS)
        self._check_information(information)
        problem, schemes = self.evidence.problem, self.evidence.schemes
        if self.boundary and kind in DIRECT_KINDS and kind != "profile":
            raise ModelError(
                f'A {kind} interval is not valid here: {self._why_irregular()}. Use kind="auto".'
            )
        if kind == "profile" and self.evidence.spiked[0]:
            raise ModelError(
                "There is no profile interval: the likelihood has no interior maximum in the "
                'threshold. Use kind="auto", or method="mps".'
            )
        if kind in DIRECT_KINDS and (reason := kinds.obstacle(problem, schemes, kind, quantity)):
            raise ModelError(f'There is no {kind} interval here: {reason}. Use kind="auto".')
        if self.boundary:
            warn(
                f"The level is only approximate: {self._why_irregular()}. Fixing that parameter, "
                "or a simpler family, gives a regular model.",
                BoundaryWarning,
            )
        if kind != "auto":
            return [kind]
        last = kinds.last_resort(problem, schemes, not self.boundary)
        return [*kinds.preferred(problem, schemes, quantity), last]

    def _give_up(self, kind: str, candidates: list[str]) -> None:
        """Raise if a kind that could not be computed was the only one, and otherwise say so."""
        cause = (
            self._why_irregular()
            if kind in ("wald", "logit") or self._rough
            else "the profile could not be followed"
        )
        if len(candidates) == 1:
            raise ConvergenceError(f'The {kind} interval failed: {cause}. Use kind="auto".')
        if not self.boundary and not self._rough:
            warn(
                f"The {kind} interval failed ({cause}). The next best kind is used; "
                "it may be too narrow.",
                FitWarning,
            )

    def _resampled(self, kind: str, n_resamples: int, seed: int) -> tuple[Bootstrap, str]:
        prefix, _, name = kind.partition("-")
        return self.bootstrap(n_resamples, RESAMPLES[prefix], seed), name

    def interval(
        self,
        kind: str = "auto",
        level: float = 0.95,
        side: str = "two-sided",
        *,
        parameter: str | None = None,
        information: str = "observed",
        scale: str = "plain",
        n_resamples: int = 2000,
        seed: int = 0,
    ) -> Interval:
        """A confidence interval, or a "lower" or "upper" bound, for R or for one parameter.

        "auto" is the first that applies of exact, rstar, profile, logit and a bootstrap; the
        result names it. `information` is for wald and logit; `scale`, `n_resamples` and `seed`
        are for the kinds that start with "boot-" or "npboot-".
        """
        probabilities, quantity = (
            tail_probabilities(level, side),
            quantity_of(self.parameters, parameter),
        )
        candidates = self._candidates(kind, quantity, information)
        scale = "logit" if kind == "auto" else scale
        for kind in candidates:
            if kind not in DIRECT_KINDS:
                break
            limits = self.evidence.limits(kind, probabilities, quantity, information)[0]
            if not np.isnan(limits).any():
                return Interval.of(
                    limits, self.evidence.domain(quantity), kind, level, side, parameter
                )
            self._give_up(kind, candidates)
        replicates, name = self._resampled(kind, n_resamples, seed)
        return replicates.interval(name, level, side, scale=scale, parameter=parameter)

    def goodness_of_fit(self, seed: int = 0, n_resamples: int = 2000) -> "pd.DataFrame":
        """Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling tests, a row for each sample.

        `pvalue` comes from a parametric bootstrap that refits. `plain_pvalue` and
        `plain_asymptotic_pvalue` treat the parameters as known, as many papers do: they are too
        large, and are there for comparison only.
        """
        return goodness.table(
            self.evidence, list(self.samples), check_count("n_resamples", n_resamples), seed
        )

    def plot(
        self,
        kind: str = "interference",
        ax: "Axes | None" = None,
        *,
        sample: str | None = None,
        parameter: str | None = None,
    ) -> "Axes":
        """Draw "interference", "histogram", "cdf", "pp", "qq", "probability", "ttt" or "profile".

        `sample` keeps to "stress" or "strength"; `parameter` is profiled in place of R.
        """
        check_choice("plot", kind, [*data_plots.PLOTS, "profile"])
        if kind == "profile":
            return uncertainty.profile(
                self.evidence, quantity_of(self.parameters, parameter), parameter, ax
            )
        if sample is not None:
            check_choice("sample", sample, self.samples)
        fitted = self.parameters.layout.distributions(self.evidence.fits.theta[0].tolist())
        sides = [
            data_plots.Side(name, s, d)
            for (name, s), d in zip(self.samples.items(), fitted, strict=True)
        ]
        return charts.with_legend(
            data_plots.PLOTS[kind]([s for s in sides if sample in (None, s.name)], ax)
        )

    def to_dict(self) -> dict[str, Any]:
        """The estimate, as plain values."""
        return {
            "method": self.method,
            "status": self.status,
            "params": dict(self.params),
            "objective": self.objective,
            "boundary": dict(self.boundary),
            "warnings": list(self.warnings),
        }

    def _summary(self) -> str:
        values = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        edge = f", on the boundary in {', '.join(self.boundary)}" if self.boundary else ""
        return f"{self.method}: {values}{edge}"
