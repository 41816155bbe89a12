"""Lindley's (1980) approximation to posterior means, for any number of parameters.

E[u] = u + tr(u'' S)/2 + u' S (p' + t/2) at the MLE, where S is the inverse information, p the log
prior and t_k = sum_ij l_ijk S_ij. It is invariant under linear maps, so it is evaluated in
coordinates in which S is the identity.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from ssjax.estimation.objectives import log_likelihood_terms
from ssjax.estimation.search import Data
from ssjax.inference.bayes import priors
from ssjax.inference.bayes.priors import Priors
from ssjax.models.reliability import Target
from ssjax.numerics.derivatives import linearise


class Approximation(NamedTuple):
    """The mean of the smaller of R and 1 - R, its first-order SD, and the means of `theta`."""

    small: Any
    sd: Any
    theta: Any


def _along(f: Any, direction: Array) -> Any:
    """The value of `f` and its derivative in one direction."""
    return lambda z: jax.jvp(f, (z,), (direction,))


def approximate(
    target: Target, data: Data, theta: Array, root: Array, prior: Priors, sign: Array
) -> Approximation:
    """The approximation at the MLE `theta`. The smaller tail is R where `sign` is 1."""
    layout, origin = target.layout, jnp.zeros(root.shape[1])
    basis = jnp.eye(origin.size)

    def moved(z: Array) -> Array:
        return theta + jnp.sum(root * z, axis=1)

    def loglik(z: Array) -> Array:
        sides = zip(layout.distributions(moved(z)), data, strict=True)
        return jnp.asarray(sum(jnp.sum(log_likelihood_terms(d, side)) for d, side in sides))

    def two_derivatives(f: Any, z: Array) -> Any:
        return jax.vmap(lambda e: _along(_along(f, e), e)(z))(basis)

    def tilt(steps: Sequence[Array]) -> Array:
        z = jnp.stack(steps)
        return (
            priors.log_density(layout, prior, moved(z))
            + jnp.sum(two_derivatives(loglik, z)[1][1]) / 2
        )

    def small_tail(z: Array) -> Array:
        logit, converged = target.odds(moved(z))
        return jnp.exp(jax.nn.log_sigmoid(sign * logit)) * jnp.where(converged, 1.0, jnp.nan)

    shift = linearise(tilt, origin)[1]
    (value, slope), (_, curvature) = two_derivatives(small_tail, origin)
    mean = value[0] + jnp.sum(curvature / 2 + slope * shift)
    return Approximation(mean, value[0] * jnp.linalg.norm(slope / value[0]), moved(shift))
