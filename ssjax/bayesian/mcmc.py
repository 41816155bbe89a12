"""MCMC on BlackJAX, in coordinates whitened by the curvature at the posterior mode."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.bayesian import priors
from ssjax.bayesian.priors import Priors
from ssjax.designs.likelihood import log_likelihood
from ssjax.designs.observations import Data
from ssjax.engine import tuning
from ssjax.links.layout import Layout
from ssjax.methods.chart import Chart
from ssjax.numerics import newton
from ssjax.numerics.derivatives import expand, forward_only

SAMPLERS = ("nuts", "gibbs")
# NUTS doubles a trajectory at most this many times.
MAX_DEPTH = 8
LogDensity = Callable[[Array], Array]


class Settings(NamedTuple):
    """The sampler, and the length and number of its chains."""

    sampler: str = "nuts"
    draws: int = 2000
    warmup: int = 500
    chains: int = 4


class Troubles(NamedTuple):
    """For each draw: whether its trajectory diverged, or was cut short at the depth limit."""

    diverged: Any
    truncated: Any


def _log_posterior(chart: Chart, data: Data, prior: Priors, u: Sequence[Array] | Array) -> Array:
    loglik = log_likelihood(chart.distributions(u), data)
    return loglik + priors.log_density(chart.layout, prior, chart.theta(u)) + chart.log_jacobian(u)


def mode(layout: Layout, data: Data, prior: Priors, start: Array) -> tuple[Array, newton.Solution]:
    """The posterior mode in the chart, as `theta`, and how the search for it ended."""
    chart = Chart(layout, start, data)
    solution = newton.minimise(
        lambda u: expand(lambda v: -_log_posterior(chart, data, prior, v), u),
        chart.origin,
        chart.box,
    )
    return chart.theta(solution.point), solution


def _nuts(
    density: LogDensity, start: Array, key: Array, settings: Settings
) -> tuple[Array, Troubles]:
    import blackjax
    from blackjax.adaptation.base import get_filter_adapt_info_fn

    density, (first, rest) = forward_only(density), jax.random.split(key)
    adaptation = blackjax.window_adaptation(
        blackjax.nuts,
        density,
        target_acceptance_rate=0.9,
        adaptation_info_fn=get_filter_adapt_info_fn(),
        max_num_doublings=MAX_DEPTH,
    )
    (state, tuned), _ = adaptation.run(first, start, num_steps=settings.warmup)
    kernel = blackjax.nuts(density, **tuned)

    def step(state: Any, key: Array) -> tuple[Any, tuple[Array, Troubles]]:
        state, info = kernel.step(key, state)
        ended = info.is_turning | info.is_divergent
        truncated = (info.num_trajectory_expansions >= MAX_DEPTH) & ~ended
        return state, (state.position, Troubles(info.is_divergent, truncated))

    return lax.scan(step, state, jax.random.split(rest, settings.draws))[1]


def _gibbs(
    density: LogDensity, start: Array, key: Array, settings: Settings
) -> tuple[Array, Troubles]:
    """A normal proposal for each coordinate in turn, tuned in the warm-up to accept 44%."""
    from blackjax.mcmc import random_walk

    kernel, size = random_walk.build_rmh(), start.shape[0]
    sweeps, (for_moves, for_tests) = settings.warmup + settings.draws, jax.random.split(key)
    gains = np.where(np.arange(sweeps) < settings.warmup, (np.arange(sweeps) + 5.0) ** -0.7, 0.0)

    def sweep(carry: tuple[Any, Array], inputs: tuple[Any, ...]) -> tuple[Any, Array]:
        (state, widths), (moves, keys, gain), rates = carry, inputs, []
        for i in range(size):
            move = np.eye(size)[i] * widths[i] * moves[i]
            state, info = kernel(keys[i], state, density, lambda _, z, move=move: z + move)
            rates.append(info.acceptance_rate)
        return (state, widths * jnp.exp(gain * (jnp.stack(rates) - 0.44))), state.position

    inputs = (
        jax.random.normal(for_moves, (sweeps, size)),
        jax.random.split(for_tests, (sweeps, size)),
        gains,
    )
    positions = lax.scan(sweep, (random_walk.init(start, density), jnp.full(size, 2.4)), inputs)[1]
    none = jnp.zeros(settings.draws, bool)
    return positions[settings.warmup :], Troubles(none, none)


@tuning.long_running
def chain(
    key: tuple[Layout, Settings], data: Data, prior: Priors, centre: Array, root: Array, seed: Array
) -> tuple[Array, Troubles]:
    """One chain's draws of `theta`, and their troubles."""
    layout, settings = key
    chart = Chart(layout, centre, data)

    def point(z: Array) -> Array:
        return chart.origin + jnp.sum(root * z, axis=1)

    def density(z: Array) -> Array:
        value = _log_posterior(chart, data, prior, point(z))
        return jnp.where(jnp.isfinite(value), value, -jnp.inf)

    for_start, for_chain = jax.random.split(jax.random.wrap_key_data(seed, impl="threefry2x32"))
    # Chains start far apart, so that their agreement means something.
    start = 2 * jax.random.normal(for_start, chart.origin.shape)
    start = jnp.where(density(start) > density(0 * start) - 100, start, 0.0)
    sample = _nuts if settings.sampler == "nuts" else _gibbs
    positions, troubles = sample(density, start, for_chain, settings)
    return jax.vmap(lambda z: chart.theta(point(z)))(positions), troubles
