"""The expected Fisher information, by quadrature.

For any right-censoring scheme it is the integral, over the cumulative hazard H, of the outer
product of the gradient of the log hazard, times the expected number at risk (Efron and Johnstone
1990). In log H the integrand is smooth and decays fast, so the trapezoid rule serves.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.errors import ModelError
from ssjax.estimation.chart import Chart
from ssjax.estimation.search import Data
from ssjax.models.layout import Layout
from ssjax.models.observations import bucket
from ssjax.models.schemes import Progressive, Scheme, TypeI, units
from ssjax.numerics import batching
from ssjax.numerics.derivatives import linearise
from ssjax.numerics.special import hazard_tails, log1mexp

_LARGEST_PROGRESSIVE = 5000


def _at_risk(scheme: Progressive, hazard: np.ndarray) -> np.ndarray:
    """The expected number at risk: a pure death process, uniformised at its first rate."""
    from scipy import stats

    rates = np.cumsum(np.array(scheme.removals[::-1]) + 1.0)[::-1]
    leaving, state, means = rates / rates[0], np.eye(1, rates.size)[0], []
    while (mean := state @ rates) > 1e-17:
        means.append(mean)
        moved = state * leaving
        state = state - moved + np.append(0.0, moved[:-1])
    jumps = np.arange(len(means))
    return np.array([stats.poisson.pmf(jumps, rates[0] * h) @ means for h in hazard])


@lru_cache(maxsize=64)
def _rule(scheme: Scheme) -> tuple[np.ndarray, np.ndarray]:
    """Nodes in log H, and their weights."""
    rows = len(scheme.removals) if isinstance(scheme, Progressive) else 1
    if rows > 1 and units(scheme) > _LARGEST_PROGRESSIVE:
        raise ModelError(
            f"The expected information is limited to censored samples of {_LARGEST_PROGRESSIVE} "
            'units. Use information="observed", which is as good at this size.'
        )
    # The number at risk drops to zero over a width of about 1 / sqrt(rows).
    nodes, step = np.linspace(
        -40.0, 4.0, bucket(int(44 * max(5, 1.5 * math.sqrt(rows)))), retstep=True
    )
    hazard = np.exp(nodes)
    if isinstance(scheme, Progressive):
        return nodes, step * hazard * _at_risk(scheme, hazard)
    return nodes, step * hazard * units(scheme) * np.exp(-hazard)


def _expected(
    layout: Layout,
    data: Data,
    theta: Array,
    rules: list[tuple[Array, Array]],
    stops: list[Array | None],
) -> tuple[Array, Array]:
    chart, total = Chart(layout, theta, data), jnp.zeros(())
    for side, (d, (nodes, weights), stop) in enumerate(
        zip(layout.distributions(theta), rules, stops, strict=True)
    ):
        log_cdf, log_sf = hazard_tails(nodes)
        if stop is not None:
            seen = d.guarded_tails(stop)[0]
            log_cdf, weights = log_cdf + seen, weights * jnp.exp(seen)
            log_sf = log1mexp(jnp.minimum(log_cdf, -1e-300))
        x = d.quantile(log_cdf, log_sf)

        def log_hazard(u: Sequence[Array], side: int = side, x: Array = x) -> Array:
            member = chart.distributions(u)[side]
            return member.log_density(x) - member.log_tails(x)[1]

        score = linearise(log_hazard, chart.origin)[1]
        resolved = jnp.isfinite(jnp.sum(score, axis=0))
        terms = jnp.where(resolved, score[:, None] * score * weights, 0.0)
        part = jnp.sum(terms, axis=-1)
        # Near a threshold the integral can diverge; that shows as weight on the first nodes.
        lost = jnp.sum(jnp.where(resolved, 0.0, weights)) > 1e-7 * jnp.sum(weights)
        early = jnp.trace(jnp.sum(terms[..., : nodes.size // 8], axis=-1)) > 1e-4 * jnp.trace(part)
        total = total + jnp.where(lost | early, jnp.nan, part)
    return linearise(chart.theta, chart.origin)[1].T, total


def expected(
    layout: Layout, data: Data, theta: np.ndarray, schemes: Sequence[Scheme]
) -> tuple[np.ndarray, np.ndarray]:
    """For each fit, the Jacobian of `theta` in the chart and the expected information there."""
    rules = [_rule(scheme) for scheme in schemes]
    stops = [np.float64(s.time) if isinstance(s, TypeI) else None for s in schemes]
    cost = sum(rule[0].size * f.tail_cost for rule, f in zip(rules, layout.families, strict=True))
    return batching.run(
        _expected, layout, (data, theta), (rules, stops), cost=cost + data[0].x.shape[1]
    )
