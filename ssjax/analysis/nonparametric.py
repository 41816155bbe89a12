"""Estimates that assume no family: the empirical R and the total time on test."""

from typing import Any, NamedTuple

import numpy as np

from ssjax.analysis.bootstrap import Bootstrap
from ssjax.analysis.checks import check_count
from ssjax.analysis.intervals import Interval, show_probability, tail_probabilities
from ssjax.display.notebook import Shown
from ssjax.distributions.domains import UNIT_INTERVAL
from ssjax.errors import DataError, FitWarning, check_choice, warn
from ssjax.inference import ranks
from ssjax.inference.evidence import normal_quantile
from ssjax.inference.kinds import BOOTSTRAP_KINDS
from ssjax.models.observations import unit_rows
from ssjax.models.sample import Sample, as_sample

_KINDS = ("auto", "logit", "wald", "binomial", *(f"npboot-{kind}" for kind in BOOTSTRAP_KINDS))


class Empirical(Shown):
    """The share of (stress, strength) pairs that hold, with a tie counted as half."""

    def __init__(self, stress: Sample, strength: Sample) -> None:
        self._samples = stress, strength
        counts = stress.counts, strength.counts
        found = ranks.Placements.of(stress.values, strength.values, counts)
        self.reliability, self.se = float(found.reliability), float(found.se)
        self.failure_probability = float(
            ranks.Placements.of(strength.values, stress.values, counts[::-1]).reliability
        )

    def bootstrap(
        self, n_resamples: int = 2000, resample: str = "nonparametric", seed: int = 0
    ) -> Bootstrap:
        """Resample both samples. A degenerate result warns, and refuses to give an interval."""
        check_choice("resample", resample, ["nonparametric"])
        count = check_count("n_resamples", n_resamples)
        result = Bootstrap(ranks.RankReplicates(self._samples, count, (seed,)), None)
        if result.degenerate:
            warn("The bootstrap is degenerate: every replicate is the same.", FitWarning)
        return result

    def _binomial(self, probabilities: np.ndarray) -> np.ndarray:
        """Clopper-Pearson limits from as many pairs as are independent."""
        from scipy.special import betaincinv

        n = min(sample.size for sample in self._samples)
        held, upper = n * self.reliability, probabilities > 0.5
        a, b = held + upper, n * self.failure_probability + ~upper
        return ranks.logit(np.where(a * b > 0, betaincinv(a, b, probabilities), 1.0 * upper))

    def interval(
        self,
        kind: str = "auto",
        level: float = 0.95,
        side: str = "two-sided",
        *,
        scale: str = "plain",
        n_resamples: int = 2000,
        seed: int = 0,
    ) -> Interval:
        """A logit, wald, binomial or npboot interval.

        "auto" is logit, unless the standard error is zero or rests on one value; then it is the
        cautious binomial interval, which needs none.
        """
        check_choice("interval kind", kind, _KINDS)
        probabilities = tail_probabilities(level, side)
        if kind.startswith("npboot-"):
            return self.bootstrap(n_resamples, seed=seed).interval(kind, level, side, scale=scale)
        if (self.se == 0 or min(s.size for s in self._samples) < 2) and kind != "binomial":
            cause = (
                "The samples do not overlap or are too few, so the standard error and the "
                "bootstrap are degenerate"
            )
            if kind != "auto":
                raise DataError(f'{cause}. Use kind="binomial", or fit a model.')
            warn(
                f"{cause}. A cautious binomial interval is given; a model would give a closer one.",
                FitWarning,
            )
            kind = "binomial"
        estimate, z = np.array(self.reliability), normal_quantile(probabilities)
        if kind == "binomial":
            limits = self._binomial(probabilities)
        elif kind == "wald":
            limits = ranks.logit(estimate + z * self.se)
        else:
            kind, limits = (
                "logit",
                ranks.logit(estimate) + z * ranks.logit_se(estimate, np.array(self.se)),
            )
        return Interval.of(limits, UNIT_INTERVAL, kind, level, side)

    def to_dict(self) -> dict[str, Any]:
        """The estimate, as plain values."""
        return {name: getattr(self, name) for name in ("reliability", "failure_probability", "se")}

    def __repr__(self) -> str:
        return (
            f"Empirical(R={show_probability(self.reliability, self.failure_probability)}, "
            f"se={self.se:.3g})"
        )


def _not_empty(data: Any, label: str) -> Sample:
    sample = as_sample(data, label)
    if sample.size == 0:
        raise DataError(f"The {label} is empty. Give at least one value.")
    return sample


def empirical(*, stress: Any, strength: Any) -> Empirical:
    """The Mann-Whitney estimate of R, from two complete samples."""
    samples = []
    for label, data in (("stress sample", stress), ("strength sample", strength)):
        samples.append(_not_empty(data, label))
        if not samples[-1].exact.all():
            raise DataError(
                f"The {label} is censored, so some pairs cannot be ordered. Use ss.fit."
            )
    return Empirical(*samples)


class TotalTimeOnTest(NamedTuple):
    """The scaled total time on test at each failure, against the share of failures so far."""

    fraction: np.ndarray
    scaled: np.ndarray


def total_time_on_test(data: Any) -> TotalTimeOnTest:
    """The scaled total-time-on-test transform of a complete or right-censored sample.

    It is concave for a rising hazard, convex for a falling one, and straight for a constant one.
    """
    rows = unit_rows(_not_empty(data, "sample").observations())
    failed = rows.failed > 0
    if rows.below is not None or rows.between is not None or not (failed & (rows.x > 0)).any():
        raise DataError(
            "The total time on test needs positive failures, and right censoring at most."
        )
    if rows.x[0] < 0:
        raise DataError(
            f"The sample has the negative value {rows.x[0]:g}. Shift it to start at zero."
        )
    totals = np.cumsum(np.diff(rows.x, prepend=0.0) * np.arange(rows.x.size, 0, -1))[failed]
    return TotalTimeOnTest(np.arange(1, totals.size + 1) / totals.size, totals / totals[-1])
