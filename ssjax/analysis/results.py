"""The results of `fit` and `fit_distribution`."""

from typing import Any

import numpy as np

from ssjax.analysis.checks import check_probability
from ssjax.analysis.fitted import Fitted
from ssjax.analysis.intervals import ALTERNATIVES, HypothesisTest, show_probability
from ssjax.distributions.base import Distribution
from ssjax.errors import BoundaryWarning, check_choice, warn
from ssjax.inference import ranks
from ssjax.inference.kinds import DIRECT_KINDS
from ssjax.models.model import Model
from ssjax.models.reliability import expit


class DistributionFit(Fitted):
    """One family fitted to one sample. Its attributes mean what they do in a `Fit`."""

    @property
    def distribution(self) -> Distribution:
        """The fitted distribution."""
        return self.parameters.layout.distributions(self.evidence.fits.theta[0].tolist())[0]

    def to_dict(self) -> dict[str, Any]:
        """The estimate, as plain values."""
        return {"family": self.distribution.name, **super().to_dict()}

    def __repr__(self) -> str:
        return f"DistributionFit({self.distribution.name} by {self._summary()})"


class Fit(Fitted):
    """A model fitted to a sample of stresses and a sample of strengths.

    `stress` and `strength` are the fitted distributions. `params` lists the free parameters and
    then the fixed; `param_se` and `cov` cover the free, in that order. `boundary` names the
    parameters that are on an edge, and which. `warnings` holds what was warned of when fitting.
    """

    def __init__(self, model: Model, *parts: Any) -> None:
        super().__init__(*parts)
        self.model = model
        logit = self.evidence.fits.logit[0]
        self.reliability, self.failure_probability = float(expit(logit)), float(expit(-logit))
        self.stress, self.strength = self.parameters.layout.distributions(
            self.evidence.fits.theta[0].tolist()
        )

    def standard_error(
        self, information: str = "observed", *, n_resamples: int = 2000, seed: int = 0
    ) -> float:
        """The standard error of R, from the same source as `covariance`."""
        self._check_information(information)
        if self._rough:
            return self._plain_bootstrap(n_resamples, seed).se
        se = float(self.evidence.se(None, information)[0])
        if np.isnan(se):
            warn(f"There is no standard error: {self._why_irregular()}.", BoundaryWarning)
        return se * self.reliability * self.failure_probability

    @property
    def se(self) -> float:
        """The standard error of R."""
        return self.standard_error()

    def test(
        self,
        value: float,
        alternative: str = "greater",
        kind: str = "auto",
        *,
        information: str = "observed",
        n_resamples: int = 2000,
        seed: int = 0,
    ) -> HypothesisTest:
        """Test R = `value` against "greater", "less" or "two-sided", by inverting an interval.

        The statistic is F for the exact test, the estimate of R for a bootstrap, and otherwise a
        normal deviate.
        """
        null = float(ranks.logit(np.array(check_probability("The value of R", value))))
        check_choice("alternative", alternative, ALTERNATIVES)
        candidates = self._candidates(kind, None, information)
        scale = "logit" if kind == "auto" else "plain"
        for kind in candidates:
            if kind not in DIRECT_KINDS:
                break
            statistic, greater, less = (
                v[0] for v in self.evidence.significance(kind, null, information)
            )
            if not np.isnan(statistic):
                return HypothesisTest.of(statistic, greater, less, kind, alternative)
            self._give_up(kind, candidates)
        replicates, name = self._resampled(kind, n_resamples, seed)
        greater = replicates.significance(name, null, scale)
        return HypothesisTest.of(self.reliability, greater, 1 - greater, kind, alternative)

    def to_dict(self) -> dict[str, Any]:
        """The estimate, as plain values."""
        return {
            "reliability": self.reliability,
            "failure_probability": self.failure_probability,
            "stress_family": self.stress.name,
            "strength_family": self.strength.name,
            **super().to_dict(),
        }

    def __repr__(self) -> str:
        shown = show_probability(self.reliability, self.failure_probability)
        families = " and ".join(dict.fromkeys([self.stress.name, self.strength.name]))
        return (
            f"Fit(R={shown}, failure probability={self.failure_probability:.4g}, "
            f"{families} by {self._summary()})"
        )
