"""The exponential family."""

import jax.numpy as jnp
from jax import Array

from ssjax.distributions.base import Distribution, Pivot
from ssjax.distributions.domains import Positive
from ssjax.numerics.special import data_log, log_inv_cloglog


class Exponential(Distribution):
    """F = 1 - exp(-rate x)"""

    rate: Positive
    pivot = Pivot("rate")

    def log_density(self, x: Array) -> Array:
        return jnp.log(self.rate) - self.rate * x

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return log_inv_cloglog(jnp.log(self.rate) + data_log(x)), -self.rate * x

    def quantile(self, log_cdf: Array, log_sf: Array) -> Array:
        return -log_sf / self.rate
