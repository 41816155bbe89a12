"""Intervals for the Mann-Whitney estimate of R, which has no fit behind it."""

from collections.abc import Callable, Sequence

import numpy as np

from ssjax.designs.observations import expandable
from ssjax.designs.sample import Sample
from ssjax.errors import DataError, FitWarning, check_choice, warn
from ssjax.families.domains import UNIT_INTERVAL
from ssjax.intervals import AUTO, BOOTSTRAP_RULES
from ssjax.intervals.delta import LOGIT, WALD
from ssjax.intervals.replicates import Replicates, jackknife_acceleration
from ssjax.intervals.resampling import NONPARAMETRIC
from ssjax.intervals.scales import Scale
from ssjax.numerics.host import logit
from ssjax.numerics.placements import Placements
from ssjax.numerics.streams import stream

_BINOMIAL = "binomial"
_DELTA = {kind.name: kind for kind in (LOGIT, WALD)}
_BOOTSTRAP = {f"{NONPARAMETRIC.prefix}-{rule}": rule for rule in BOOTSTRAP_RULES}


def _logit_se(reliability: np.ndarray, se: np.ndarray) -> np.ndarray:
    """A standard error on the logit scale; NaN where the samples do not overlap."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return se / (reliability * (1 - reliability))


class RankReplicates(Replicates):
    """The nonparametric bootstrap of the estimate."""

    def __init__(self, samples: Sequence[Sample], count: int, seed: Sequence[int]) -> None:
        values = [s.values for s in samples]
        self._original = Placements.of(values[0], values[1], [s.counts for s in samples])
        generator, results = np.random.default_rng(stream(*seed)), []
        step = max(1, (1 << 20) // sum(v.size for v in values))
        for first in range(0, count, step):
            size = min(step, count - first)
            counts = [generator.multinomial(s.size, s.counts / s.size, size) for s in samples]
            drawn = Placements.of(values[0], values[1], counts)
            results.append((drawn.reliability, drawn.se))
        shares, errors = np.concatenate(results, axis=1)
        self._errors = _logit_se(shares, errors)
        super().__init__(
            UNIT_INTERVAL, float(logit(self._original.reliability)), logit(shares), count
        )

    def errors(self) -> tuple[float, np.ndarray]:
        return float(_logit_se(self._original.reliability, self._original.se)), self._errors

    def acceleration(self, scale: Scale) -> float:
        shares = [np.repeat(s, expandable(c)) for s, c in zip(*self._original, strict=True)]
        left_out = [logit((v.sum() - v) / (v.size - 1)) for v in shares if v.size > 1]
        return jackknife_acceleration([scale.of(values) for values in left_out])


def _binomial(pairs: int, holds: float, fails: float, probabilities: np.ndarray) -> np.ndarray:
    """Clopper-Pearson limits from as many pairs as are independent."""
    from scipy.special import betaincinv

    upper = probabilities > 0.5
    a, b = pairs * holds + upper, pairs * fails + ~upper
    return logit(np.where(a * b > 0, betaincinv(a, b, probabilities), 1.0 * upper))


def limits(
    name: str,
    shares: tuple[float, float],
    se: float,
    pairs: int,
    probabilities: np.ndarray,
    scale: str,
    bootstrap: Callable[[], Replicates],
) -> tuple[np.ndarray, str, Replicates | None]:
    """The limits, the name of the kind that gave them, and any replicates that they came from.

    `shares` are those of the pairs that hold and that fail, and `pairs` the smaller sample's size.
    """
    check_choice("interval kind", name, (AUTO, *_DELTA, _BINOMIAL, *_BOOTSTRAP))
    if name in _BOOTSTRAP:
        replicates = bootstrap()
        return replicates.checked_limits(_BOOTSTRAP[name], probabilities, scale), name, replicates
    if name != _BINOMIAL and se > 0 and pairs > 1:
        kind, estimate = _DELTA.get(name, LOGIT), np.array(shares[0])
        error = _logit_se(estimate, np.array(se))
        return kind.around(UNIT_INTERVAL, logit(estimate), error, probabilities), kind.name, None
    cause = (
        "The samples do not overlap or are too few, so the standard error and the bootstrap are "
        "degenerate"
    )
    if name in _DELTA:
        raise DataError(f'{cause}. Use kind="binomial", or fit a model.')
    if name == AUTO:
        warn(
            f"{cause}. A cautious binomial interval is given; a model would give a closer one.",
            FitWarning,
        )
    return _binomial(pairs, *shares, probabilities), _BINOMIAL, None
