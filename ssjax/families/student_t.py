"""Student's t family, with a location and a scale."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.families.base import Distribution
from ssjax.families.domains import Positive, Real
from ssjax.families.facts import Facts, Proper
from ssjax.families.quantiles import invert
from ssjax.numerics.beta import lower_first, tail_by_fraction
from ssjax.numerics.gamma import log_peak
from ssjax.numerics.special import LOG_SQRT_2PI, at_least, both_tails, log, log1p


class StudentT(Distribution):
    """F = T_df((x - loc) / scale), Student's t with df degrees of freedom

    It tends to a normal as df grows. Its likelihood has a spike at every value, where df and
    scale go to 0, so the estimate is the best maximum that is not one of those.
    """

    df: Positive
    loc: Real
    scale: Positive
    support = Real
    facts = Facts(
        special_cases={"normal": {"df": np.inf}},
        proper=(Proper(fixed=("df", "scale")),),
        # Much further on, the slope in df is lost in rounding, and looks like a maximum.
        largest={"df": 1e9},
        spikes_in="scale",
    )

    def _standard(self, x: Array) -> tuple[Array, Array, Array]:
        """The score t, its log density, and t^2 / df, which is capped before it overflows."""
        t, half = (x - self.loc) / self.scale, jnp.asarray(self.df, float) / 2
        beyond = at_least(jnp.abs(t) * 1e-50, 1.0)
        ratio = (t / beyond) ** 2 / self.df
        peaks = log_peak(jnp.stack([half, half + 0.5]))
        fall = (half + 0.5) * (log1p(ratio) + 2 * log(beyond) - jnp.log1p(1 / self.df))
        return t, (peaks[0] - peaks[1] - 0.5 - LOG_SQRT_2PI) - fall, ratio

    def log_density(self, x: Array) -> Array:
        return self._standard(x)[1] - jnp.log(self.scale)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        # P(|T| > |t|) is an incomplete beta function whose kernel is |t| f(t).
        t, log_density, ratio = self._standard(x)
        given, is_far = lower_first(self.df / 2, 0.5, 1 / (1 + ratio), ratio / (1 + ratio))
        log_share, size = log_density + tail_by_fraction(*given), jnp.where(t < 0, -t, t)
        far = log(jnp.where(is_far, size, 1.0)) + log_share
        near = log1p(jnp.where(is_far, 0.0, -size * jnp.exp(log_share)))
        return both_tails(jnp.where(is_far, far, near) - np.log(2), t < 0)

    def quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        standard = self.unchecked((self.df, 0.0, 1.0))
        return self.loc + self.scale * invert(standard, log_cdf, log_sf)
