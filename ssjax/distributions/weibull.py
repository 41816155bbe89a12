"""The Weibull family."""

import jax.numpy as jnp
from jax import Array

from ssjax.distributions.base import Distribution, Pivot
from ssjax.distributions.domains import Positive
from ssjax.numerics.special import data_log, hazard_tails, log_neg_log


class Weibull(Distribution):
    """F = 1 - exp(-(x/scale)^shape)

    The rate of Almarashi, Algarni and Nassar (2020) is scale^-shape.
    """

    shape: Positive
    scale: Positive
    pivot = Pivot("scale")

    def _log_hazard_integral(self, x: Array) -> Array:
        return self.shape * (data_log(x) - jnp.log(self.scale))

    def log_density(self, x: Array) -> Array:
        z = self._log_hazard_integral(x)
        return jnp.log(self.shape) - data_log(x) + z - jnp.exp(z)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return hazard_tails(self._log_hazard_integral(x))

    def quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        return self.scale * jnp.exp(log_neg_log(log_sf, log_cdf) / self.shape)

    def log_rate(self) -> Array:
        return -self.shape * jnp.log(self.scale)
