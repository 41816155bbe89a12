"""The result of `bayes`."""

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ssjax.analysis.bootstrap import quantity_of
from ssjax.analysis.intervals import Interval, show_probability, tail_probabilities
from ssjax.analysis.plots import uncertainty
from ssjax.display.notebook import Shown
from ssjax.errors import ModelError, PosteriorWarning, check_choice, warn
from ssjax.inference import ranks
from ssjax.inference.bayes import diagnostics, laws, mcmc
from ssjax.inference.bayes.posterior import Conjugate, Sampled, Summary
from ssjax.inference.evidence import Evidence
from ssjax.models.model import ByName, Model
from ssjax.models.reliability import expit, log_odds
from ssjax.models.simulation import stream

if TYPE_CHECKING:
    from matplotlib.axes import Axes

WORST_RHAT, LEAST_ESS = 1.01, 400


class Posterior(Shown):
    """The posterior of R. `reliability` and `params` are means, the estimates under squared loss.

    For MCMC, `rhat` is the largest over R and the parameters; `ess` and `mcse` are R's effective
    sample size and the Monte Carlo error of its mean; and `diagnostics` has each series' figures.
    `divergences` and `truncated` count the draws that diverged, or met NUTS's depth limit.
    Without MCMC they are None.
    """

    def __init__(
        self,
        model: Model,
        method: str,
        summary: Summary,
        source: Conjugate | Sampled | None,
        found: Evidence,
        seed: int,
        cautions: list[str],
    ) -> None:
        self.model, self.method = model, method
        self._source, self._found, self._seed = source, found, seed
        self.reliability, self.failure_probability = (
            float(expit(s * summary.logit[0])) for s in (1, -1)
        )
        self.sd = float(summary.sd[0])
        self.params: Mapping[str, float] = model.parameters.named(summary.theta[0])
        self.rhat: float | None = None
        self.ess: float | None = None
        self.mcse: float | None = None
        self.divergences: int | None = None
        self.truncated: int | None = None
        self.diagnostics: dict[str, dict[str, float]] | None = None
        self.warnings = (
            *cautions,
            *(
                f"The posterior of {name} has no finite mean: there are too few failures. "
                "Use an interval for it. R is not affected."
                for name in model.parameters.free
                if math.isinf(self.params[name])
            ),
            *(self._diagnose(source) if isinstance(source, Sampled) else ()),
        )

    def _diagnose(self, source: Sampled) -> list[str]:
        parameters = self.model.parameters
        quantities = (None, *parameters.layout.free.tolist())
        found = diagnostics.diagnose(np.stack([source.plain_values(q)[0] for q in quantities]))
        self.diagnostics = {
            name: {figure: float(values[i]) for figure, values in found._asdict().items()}
            for i, name in enumerate(("reliability", *parameters.free))
        }
        self.rhat, self.ess = float(found.rhat.max()), float(found.ess[0])
        self.mcse, least = float(found.mcse[0]), found.ess.min()
        self.divergences, self.truncated = int(source.diverged.sum()), int(source.truncated.sum())
        unconverged = source.unconverged[0]
        faults = {
            f"R-hat is {self.rhat:.3f} (over {WORST_RHAT})": not self.rhat <= WORST_RHAT,
            f"the effective sample size is {least:.0f} (under {LEAST_ESS})": not least >= LEAST_ESS,
            f"{self.divergences} draws diverged": self.divergences > 0,
            f"{self.truncated} draws were cut short at NUTS's depth limit of {mcmc.MAX_DEPTH}": (
                self.truncated > 0
            ),
            f"the integral for R missed its tolerance in {unconverged} draws": unconverged > 0,
        }
        messages = []
        if problems := [text for text, bad in faults.items() if bad]:
            messages.append(
                f"The chains may not represent the posterior: {'; '.join(problems)}. "
                "Raise `draws` and "
                "`warmup`, or use firmer priors."
            )
        if self.mcse > 0.2 * min(self.reliability, self.failure_probability):
            messages.append(
                "The posterior mean of so small a probability rests on a few draws, and its Monte "
                "Carlo error is over a fifth of it. Use the median and a bound, or raise `draws`."
            )
        return messages

    def _distribution(self) -> Conjugate | Sampled:
        if self._source is None:
            raise ModelError(
                'Lindley\'s approximation gives only the mean and SD. Use method="auto".'
            )
        return self._source

    @property
    def median(self) -> float:
        """The posterior median of R."""
        return float(expit(self._distribution().law(None).median[0]))

    def interval(
        self,
        kind: str = "equal-tailed",
        level: float = 0.95,
        side: str = "two-sided",
        *,
        parameter: str | None = None,
    ) -> Interval:
        """An "equal-tailed" or "hpd" credible interval, for R or for one parameter.

        A "lower" or "upper" bound is a quantile of the posterior, whichever the kind.
        """
        check_choice("credible interval", kind, laws.KINDS)
        probabilities = tail_probabilities(level, side)
        law = self._distribution().law(quantity_of(self.model.parameters, parameter))
        if (
            self.ess is not None
            and self.ess * np.minimum(probabilities, 1 - probabilities).min() < 5
        ):
            warn(
                "Too few draws lie beyond this limit to place it. "
                "Raise `draws` or lower the level.",
                PosteriorWarning,
            )
        return Interval.of(
            law.limits(kind, probabilities)[0], law.domain, kind, level, side, parameter
        )

    def pdf(self, reliability: Any) -> np.ndarray:
        """The density of a conjugate posterior at values of R."""
        law = self._distribution().law(None)
        if not isinstance(law, laws.Tabulated):
            raise ModelError("Only a conjugate posterior has a density formula. Use `draws`.")
        r = np.asarray(reliability, float)
        inside = np.where((r > 0) & (r < 1), r, 0.5)
        return np.where(
            inside == r, np.exp(law.log_density(ranks.logit(inside))) / (inside * (1 - inside)), 0.0
        )

    @cached_property
    def draws(self) -> Mapping[str, np.ndarray]:
        """R, the failure probability and each free parameter, by chain and step.

        A conjugate posterior gives independent draws.
        """
        source, parameters = self._distribution(), self.model.parameters
        if isinstance(source, Sampled):
            theta, logits = source.theta[0], source.logits[0]
        else:
            scores = np.random.default_rng(stream(self._seed)).standard_normal((1, 8000, 2))
            theta = source.rates.parameters(scores).reshape(4, 2000, -1)
            logits = log_odds(self._found.target, theta.reshape(8000, -1))[0].reshape(4, 2000)
        found = {"reliability": expit(logits), "failure_probability": expit(-logits)}
        return ByName(
            found | {name: theta[..., parameters.place(name)] for name in parameters.free}
        )

    def to_arviz(self) -> Any:
        """The draws as InferenceData (a DataTree from ArviZ 1.0). Needs the `arviz` extra."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", FutureWarning)
                import arviz
        except ImportError as error:
            raise ModelError("This needs ArviZ: install ssjax with its `arviz` extra.") from error
        groups = {"posterior": dict(self.draws)}
        if isinstance(self._source, Sampled):
            groups["sample_stats"] = {
                "diverging": self._source.diverged[0],
                "reached_max_treedepth": self._source.truncated[0],
            }
        from_dict: Any = arviz.from_dict
        return from_dict(**groups) if arviz.__version__.startswith("0.") else from_dict(groups)

    def plot(
        self, kind: str = "posterior", ax: "Axes | None" = None, *, parameter: str | None = None
    ) -> "Axes":
        """Draw the "posterior" of R or of one parameter, or the "trace" of its chains."""
        check_choice("plot", kind, ("posterior", "trace"))
        source, quantity = self._distribution(), quantity_of(self.model.parameters, parameter)
        law = source.law(quantity)
        if kind == "posterior":
            values = law.quantiles((np.arange(8000) + 0.5) / 8000)
            return uncertainty.spread(
                values, law.median[0], law.domain, parameter, "Posterior", "median", ax
            )
        if not isinstance(source, Sampled):
            raise ModelError("A conjugate posterior has no chains to trace.")
        return uncertainty.trace(source.values(quantity)[0], law.domain, parameter, ax)

    def to_dict(self) -> dict[str, Any]:
        """The summary, as plain values."""
        names = ["reliability", "failure_probability", "sd", "method"]
        names += ["median"] * (self._source is not None)
        names += ["rhat", "ess", "mcse", "divergences", "truncated"] * isinstance(
            self._source, Sampled
        )
        found = {name: getattr(self, name) for name in names}
        return found | {"params": dict(self.params), "warnings": list(self.warnings)}

    def __repr__(self) -> str:
        shown = show_probability(self.reliability, self.failure_probability)
        checks = "" if self.rhat is None else f", R-hat={self.rhat:.3f}, ESS={self.ess:.0f}"
        return f"Posterior(mean R={shown}, sd={self.sd:.3g}, {self.method}{checks})"
