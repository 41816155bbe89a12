"""`umvue`: the minimum-variance unbiased estimate of R."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from ssjax.analysis.fitting import fit, two_samples
from ssjax.display.notebook import Shown
from ssjax.distributions.registry import Family
from ssjax.errors import DataError, FitWarning, ModelError, warn
from ssjax.inference import umvue as kernel
from ssjax.models.model import Model, as_model


@dataclass(frozen=True)
class Unbiased(Shown):
    """The UMVUEs of R, of the failure probability and of their variance; `se` is its root."""

    reliability: float
    failure_probability: float
    variance: float
    se: float

    def to_dict(self) -> dict[str, Any]:
        """The fields, as plain values."""
        return asdict(self)


def umvue(model: Model | Family | str, *, stress: Any, strength: Any) -> Unbiased:
    """The uniformly minimum-variance unbiased estimates of R and of its variance.

    Each side's only free parameter must be its family's pivot, such as the scale of a Weibull
    with a fixed shape. The fixed values may differ between the sides.
    """
    model = as_model(model)
    samples = two_samples(model, stress, strength)
    if reason := kernel.obstacle(model.target, [s.scheme for s in samples.values()]):
        raise ModelError(f"There is no UMVUE here: {reason}. Use ss.fit.")
    found = fit(model, stress=samples["stress"], strength=samples["strength"]).evidence
    failures = min(int(side.failed.sum()) for side in found.data)
    if failures < 2:
        raise DataError("The UMVUE needs at least 2 failures in each sample. Use ss.fit.")
    both = kernel.unbiased(found.target, found.data, found.fits.theta)[0]
    smaller = int(both.argmin())
    small, variance = float(both[smaller]), math.nan
    if failures > 2:
        square = kernel.unbiased(found.target, found.data, found.fits.theta, squared=True)[0]
        variance = small**2 - float(square[smaller])
    if small == 0:
        warn(
            "The samples are so far apart that the UMVUE is 0 or 1, with no variance. "
            "Use ss.fit for a bound.",
            FitWarning,
        )
    elif not variance >= 0:
        cause = (
            "needs 3 failures in each sample"
            if failures == 2
            else "is negative, as an unbiased one can be"
        )
        warn(f"There is no standard error: the UMVUE of the variance {cause}.", FitWarning)
    pair = (1 - small, small) if smaller else (small, 1 - small)
    return Unbiased(*pair, variance, math.sqrt(variance) if variance >= 0 else math.nan)
