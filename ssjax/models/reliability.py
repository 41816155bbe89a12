"""R and the failure probability of two known distributions."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.distributions import derived
from ssjax.distributions.base import Distribution
from ssjax.distributions.conformance import require_pivot
from ssjax.errors import ConvergenceError, ModelError
from ssjax.models import interference
from ssjax.models.interference import Odds
from ssjax.models.layout import Layout
from ssjax.models.systems import SINGLE, KOutOfN, as_system
from ssjax.numerics import batching, quadrature, threads
from ssjax.numerics.derivatives import forward_only
from ssjax.numerics.runtime import require_runtime


class Target(NamedTuple):
    """What R is, as a function of a layout's parameters. It is a key of compiled code.

    `proportional` says that the two sides differ only in the rate of their family's pivot.
    """

    layout: Layout
    system: KOutOfN
    proportional: bool

    def odds(self, theta: Array) -> Odds:
        """logit R, in closed form where there is one."""
        stress, strength = self.layout.distributions(theta)
        closed = None
        if self.proportional:
            assert stress.pivot is not None
            log_ratio = stress.log_rate() - strength.log_rate()
            closed = self.system.proportional_log_odds(log_ratio, stress.pivot.tail)
        elif type(stress) is type(strength) and self.system == SINGLE:
            closed = stress.log_odds_below(strength)
        if closed is not None:
            return Odds(closed, ~jnp.isnan(closed))
        return interference.integrate(stress, strength, self.system)

    @property
    def cost(self) -> int:
        """Roughly how many numbers one evaluation handles."""
        if self.proportional:
            return self.system.n
        per_node = self.layout.families[1].tail_cost
        if self.system.k not in (1, self.system.n):
            per_node += self.system.n
        return quadrature.NODES * per_node

    def run(self, function: Callable[["Target", Array], Any], theta: np.ndarray) -> Any:
        """A function of the target, for each row."""
        # With nothing shared or fixed in its key, the code serves every model of these families.
        target = self._replace(layout=Layout.separate(*self.layout.families))
        return batching.run(function, target, (theta,), cost=target.cost)


def log_odds(target: Target, theta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """logit R and whether it converged, for each row of parameters."""
    return target.run(Target.odds, theta)


def expit(logit: np.ndarray | float) -> np.ndarray:
    """1 / (1 + exp(-logit)), to full relative accuracy."""
    return np.exp(np.minimum(logit, 0.0)) / (1 + np.exp(-np.abs(logit)))


def unconverged(stress: Distribution, strength: Distribution) -> ConvergenceError:
    """The error for an integral that missed its tolerance."""
    return ConvergenceError(
        f"The integral for R did not reach a relative {interference.TOLERANCE:g} for stress "
        f"{stress!r} and strength {strength!r}. One of them may be too narrow beside its mean, or "
        "have mass beyond the range of float64; shift or rescale the quantity."
    )


@partial(jax.jit, static_argnums=(0, 1))
def _traced(target: Target, sign: int, theta: Array) -> Array:
    def probability(theta: Array) -> Array:
        logit, converged = target.odds(theta)
        # A factor, unlike a `where`, turns the derivatives into NaN as well.
        poison = jnp.where(converged, 1.0, jnp.nan)
        for distribution in target.layout.distributions(theta):
            poison *= distribution.domain_factor()
        return jnp.exp(jax.nn.log_sigmoid(sign * logit)) * poison

    return jnp.vectorize(forward_only(probability), signature="(p)->()")(theta)


def _probability(
    stress: Distribution, strength: Distribution, system: KOutOfN | None, sign: int
) -> Array:
    require_runtime()
    for side, given in (("stress", stress), ("strength", strength)):
        if not isinstance(given, Distribution):
            raise ModelError(
                f"The {side} must be a distribution, such as ss.Weibull(shape=2, scale=3), "
                f"but is a {type(given).__name__}. To estimate R from data, use ss.fit."
            )
        derived.require_unchanged(type(given))
        derived.verify_integrals(given)
    family, values = type(stress), (*stress.values, *strength.values)
    system = as_system(system)
    only_rate = family is type(strength) and family.pivot is not None and len(values) == 2
    only_rate &= system.is_plain
    if only_rate:
        require_pivot(family)
    try:
        shape = np.broadcast_shapes(*map(np.shape, values))
    except ValueError:
        shapes = ", ".join(str(np.shape(v)) for v in values)
        raise ModelError(
            f"The parameters have the shapes {shapes}, which do not broadcast. "
            "Give arrays of one length, or single numbers."
        ) from None
    if 0 in shape:
        return jnp.zeros(shape)
    target = Target(Layout.separate(family, type(strength)), system, only_rate)
    if any(isinstance(v, jax.core.Tracer) for v in values):
        theta = jnp.stack(jnp.broadcast_arrays(*values), axis=-1).astype(float)
        return _traced(target, sign, theta)

    stacked = np.stack(np.broadcast_arrays(*values), axis=-1).astype(float)
    flat = stacked.reshape(-1, len(values))
    # JAX can rebuild a distribution with any values, as an optimiser's step does.
    for given in target.layout.distributions(flat.T):
        for name, value in given.params.items():
            if (outside := ~given.parameters[name].contains(value)).any():
                given.checked_value(name, value[outside][0].item())
    logit, converged = threads.outside_trace(log_odds, target, flat)
    if not converged.all():
        raise unconverged(*target.layout.distributions(flat[converged.argmin()].tolist()))
    return jax.device_put(expit(sign * logit).reshape(shape))


def reliability(
    *, stress: Distribution, strength: Distribution, system: KOutOfN | None = None
) -> Array:
    """R = P(stress < strength) for independent stress and strength.

    It works under `jit`, `vmap` and `grad`. An integral that has not converged raises
    `ConvergenceError`. Where the parameters are traced, that or an invalid one gives NaN.
    """
    return _probability(stress, strength, system, 1)


def failure_probability(
    *, stress: Distribution, strength: Distribution, system: KOutOfN | None = None
) -> Array:
    """1 - R, computed directly, so that it keeps its digits when R rounds to 1."""
    return _probability(stress, strength, system, -1)
