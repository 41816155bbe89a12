"""The extended Weibull family of Peng and Yan."""

import jax.numpy as jnp
from jax import Array

from ssjax.distributions.base import Distribution, Pivot
from ssjax.distributions.domains import NonNegative, Positive
from ssjax.numerics.special import data_log, hazard_tails, log_neg_log


class PengYanWeibull(Distribution):
    """F = 1 - exp(-alpha x^beta exp(-lam/x))

    As in Jovanović, Milošević, Obradović and Vidović (2021). At lam = 0 it is a Weibull.
    """

    alpha: Positive
    beta: Positive
    lam: NonNegative
    pivot = Pivot("alpha")

    def _log_hazard_integral(self, x: Array) -> Array:
        return jnp.log(self.alpha) + self.beta * data_log(x) - self.lam / x

    def log_density(self, x: Array) -> Array:
        z = self._log_hazard_integral(x)
        return jnp.log(self.beta + self.lam / x) - data_log(x) + z - jnp.exp(z)

    def log_tails(self, x: Array) -> tuple[Array, Array]:
        return hazard_tails(self._log_hazard_integral(x))

    def quantile_guess(self, log_cdf: Array, log_sf: Array) -> Array:
        # Solve beta log x - lam / x = c with lam / x = w, from the two limits of w + beta log w.
        c = log_neg_log(log_sf, log_cdf) - jnp.log(self.alpha)
        level = self.beta * jnp.log(self.lam) - c
        return jnp.where(level > self.beta, self.lam / level, jnp.exp(c / self.beta))

    def log_offsets(self, typical: Array) -> dict[str, Array]:
        return {"alpha": self.lam / typical - self.beta * jnp.log(typical)}
