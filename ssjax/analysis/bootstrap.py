"""The result of a bootstrap."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ssjax.analysis.intervals import Interval, tail_probabilities
from ssjax.analysis.plots import uncertainty
from ssjax.display.notebook import Shown
from ssjax.errors import (
    ConvergenceError,
    DataError,
    ModelError,
    ResamplingWarning,
    check_choice,
    warn,
)
from ssjax.inference.bootstrap import Refits, Replicates
from ssjax.inference.kinds import BOOTSTRAP_KINDS, RESAMPLES, Quantity
from ssjax.models.model import ByName, Parameters
from ssjax.models.reliability import expit
from ssjax.numerics.status import Status, usable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SCALES = ("plain", "logit")


def quantity_of(parameters: Parameters | None, name: str | None) -> Quantity:
    """What a `parameter` argument asks for: R if it is None."""
    if parameters is None:
        if name is not None:
            raise ModelError("An empirical estimate has no parameters.")
        return None
    if name is None and len(parameters.layout.families) == 1:
        raise ModelError(
            f"One sample has no R. Pass `parameter`, one of: {', '.join(parameters.free)}."
        )
    return None if name is None else parameters.place(name)


def count_failures(status: np.ndarray) -> dict[str, int]:
    """How many fits failed, by reason."""
    codes, counts = np.unique(status[~usable(status)], return_counts=True)
    return {Status(code).reason: int(count) for code, count in zip(codes, counts, strict=True)}


def report_failures(failures: Mapping[str, int], total: int, what: str) -> None:
    """Warn of failed refits, or raise if they are the majority."""
    failed = sum(failures.values())
    reasons = "; ".join(f"{count} because {reason}" for reason, count in failures.items())
    message = f"{failed} of {total} {what} failed ({reasons})"
    if 2 * failed > total:
        raise ConvergenceError(f"{message}. Use more data, or a model with fewer free parameters.")
    if failed:
        warn(f"{message}. They are left out, which can shift the result.", ResamplingWarning)


class Bootstrap(Shown):
    """Replicates of an estimate, and the intervals that they give.

    `replicates` holds R from each refit that succeeded. `failed` counts the others, and
    `failures` gives their reasons. `at_boundary` counts the refits, kept, that ended on an edge.
    """

    def __init__(self, source: Replicates, parameters: Parameters | None) -> None:
        self._source, self._parameters = source, parameters
        self.resample, self.n_resamples = source.resample, source.count
        status = source.fits.status if isinstance(source, Refits) else np.zeros(0, int)
        self.failures = count_failures(status)
        self.failed = sum(self.failures.values())
        self.at_boundary = int(np.sum(status == Status.BOUNDARY))
        report_failures(self.failures, self.n_resamples, "bootstrap refits")

    def _logits(self) -> np.ndarray:
        return self._source.values(quantity_of(self._parameters, None))

    @property
    def replicates(self) -> np.ndarray:
        """R in each refit."""
        return expit(self._logits())

    @property
    def failure_replicates(self) -> np.ndarray:
        """The failure probability in each refit."""
        return expit(-self._logits())

    @property
    def param_replicates(self) -> Mapping[str, np.ndarray]:
        """Each free parameter in each refit."""
        if self._parameters is None or not isinstance(self._source, Refits):
            return {}
        theta = self._source.fits.theta[usable(self._source.fits.status)]
        return ByName(
            {name: theta[:, self._parameters.place(name)] for name in self._parameters.free}
        )

    def _small_tail(self) -> tuple[float, np.ndarray]:
        """The sign of R in its smaller tail, and that tail's replicates."""
        sign = -1.0 if self._source.estimate(None) > 0 else 1.0
        return sign, expit(sign * self._logits())

    @property
    def mean(self) -> float:
        """The mean of the replicates."""
        return float(self.replicates.mean())

    @property
    def bias(self) -> float:
        """The mean of the replicates less the estimate."""
        sign, small = self._small_tail()
        return float(sign * (small.mean() - expit(sign * self._source.estimate(None))))

    @property
    def se(self) -> float:
        """The standard deviation of the replicates."""
        return float(self._small_tail()[1].std(ddof=1))

    @property
    def degenerate(self) -> bool:
        """Whether all the replicates of R are equal, so that they say nothing of its error."""
        return not self._source.informative(quantity_of(self._parameters, None))

    def interval(
        self,
        kind: str = "percentile",
        level: float = 0.95,
        side: str = "two-sided",
        *,
        scale: str = "plain",
        parameter: str | None = None,
    ) -> Interval:
        """A percentile, basic, bc, bca or t interval, for R or for one parameter.

        `scale="logit"` forms it on the logit of R (the log of a positive parameter), which changes
        the basic and t intervals, and BCa's acceleration.
        """
        prefix = next(p for p, name in RESAMPLES.items() if name == self.resample)
        kind = kind.removeprefix(f"{prefix}-") if isinstance(kind, str) else kind
        check_choice("bootstrap interval", kind, BOOTSTRAP_KINDS)
        check_choice("scale", scale, SCALES)
        probabilities, quantity = (
            tail_probabilities(level, side),
            quantity_of(self._parameters, parameter),
        )
        values = self._source.values(quantity)
        if not self._source.informative(quantity):
            raise DataError(
                f"The bootstrap is degenerate: all {values.size} replicates are equal, so it gives "
                'no interval. The samples are too small or do not overlap; use kind="auto".'
            )
        limits, levels = self._source.limits(kind, probabilities, quantity, scale)
        if np.isnan(limits).any():
            cause = (
                "the fit has no standard error"
                if kind == "t"
                else "every replicate is on one side of the estimate"
            )
            raise DataError(f'The bootstrap is degenerate for {kind!r}: {cause}. Use "percentile".')
        self._caution(kind, quantity, levels, values.size)
        counts = {"n_resamples": self.n_resamples, "failed": self.failed}
        domain = self._source.domain(quantity)
        return Interval.of(limits, domain, f"{prefix}-{kind}", level, side, parameter, **counts)

    def _caution(self, kind: str, quantity: Quantity, levels: np.ndarray, count: int) -> None:
        if np.minimum(levels, 1 - levels).min() * (count + 1) < 1:
            warn(
                f"This {kind} limit lies beyond the most extreme of {count} replicates, so it is "
                "too close. Raise n_resamples or lower the level.",
                ResamplingWarning,
            )
        if kind == "t" and (missing := int(np.isnan(self._source.errors(quantity)[1]).sum())):
            warn(
                f"{missing} of {count} replicates have no standard error and are left out.",
                ResamplingWarning,
            )
        if kind == "bca" and isinstance(self._source, Refits) and self._source.left_out:
            status = np.concatenate([fits.status for fits in self._source.left_out])
            report_failures(count_failures(status), status.size, "jackknife refits")

    def significance(self, kind: str, logit: float, scale: str) -> float:
        """The level at which the lower limit for logit R reaches a value: a one-sided p-value."""
        self.interval(kind, 0.5)
        count = self._logits().size
        grid = np.arange(1, count + 1) / (count + 1)
        reached = self._source.limits(kind, grid, None, scale)[0] <= logit
        return float(np.clip((reached.sum() + 0.5) / (count + 1), grid[0], grid[-1]))

    def plot(self, ax: "Axes | None" = None, *, parameter: str | None = None) -> "Axes":
        """A histogram of the replicates of R, or of one parameter."""
        source, quantity = self._source, quantity_of(self._parameters, parameter)
        title = f"{self.resample.capitalize()} bootstrap"
        return uncertainty.spread(
            source.values(quantity),
            source.estimate(quantity),
            source.domain(quantity),
            parameter,
            title,
            "estimate",
            ax,
        )

    def to_dict(self) -> dict[str, Any]:
        """The summary, as plain values."""
        names = ["resample", "n_resamples", "failed", "failures", "at_boundary"]
        if self._parameters is None or len(self._parameters.layout.families) == 2:
            names += ["mean", "bias", "se"]
        return {name: getattr(self, name) for name in names}

    def __repr__(self) -> str:
        return f"Bootstrap({self.resample}, {self.n_resamples} refits, {self.failed} failed)"
