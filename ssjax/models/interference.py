"""The integral for R, for any two distributions.

With a the stress and b the system's strength, the failure probability is the integral of f_a F_b
and R that of f_a S_b. The smaller is integrated, in log space. Monotonicity alone bounds it
from below by S_a F_b (or F_a S_b) at any point, and bounds what lies beyond a point by F_a F_b on
the left and S_a S_b on the right. So a search on the tails finds the range that matters, whatever
the units and however narrow one side is.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.distributions.base import Distribution
from ssjax.distributions.declaration import is_built_in
from ssjax.distributions.derived import only_density, tail_accuracy
from ssjax.distributions.domains import Line
from ssjax.models.systems import KOutOfN
from ssjax.numerics.quadrature import NODES, adaptive, gauss_kronrod
from ssjax.numerics.special import at_least, at_most, expm1, largest, log1mexp

TOLERANCE = 1e-8
_DEPTH = 30.0
_ZOOM = np.linspace(0.0, 1.0, 24)
_UNDERFLOW = -745.0
_ROUNDING = 1e-13


class Odds(NamedTuple):
    """logit R, which holds both R and the failure probability to full relative accuracy."""

    logit: Array
    converged: Array


class _Tails(NamedTuple):
    cdf_a: Array
    sf_a: Array
    cdf_b: Array
    sf_b: Array


class _Range(NamedTuple):
    first: Array
    last: Array
    centre: Array
    log_bound: Array
    is_failure: Array


class _Pair(NamedTuple):
    stress: Distribution
    strength: Distribution
    system: KOutOfN
    line: Line

    def strength_tails(self, x: Array) -> tuple[Array, Array]:
        return self.system.log_tails(*self.strength.log_tails(x))

    def tails(self, t: Array) -> _Tails:
        x = self.line.point(t)
        return _Tails(*self.stress.log_tails(x), *self.strength_tails(x))


def _overlap(stress: Distribution, strength: Distribution) -> Line:
    """A map onto the points that both can take."""
    a, b = stress.line, strength.line
    if a.low is None and b.low is None:
        logs = jnp.asarray(np.log([0.25, 0.75]))
        low, high = lax.stop_gradient(lax.stop_gradient(stress).quantile(logs, logs[::-1]))
        return a.around(low, high)
    lows, highs = ([v for v in ends if v is not None] for ends in zip(a[:2], b[:2], strict=True))
    return Line(at_least(lows[0], lows[-1]), min(highs, default=None))


def _locate(pair: _Pair) -> _Range:
    """Zoom in on the range outside which the integral is negligible."""

    def zoom(state: tuple[_Range, Array, Array]) -> tuple[_Range, Array, Array]:
        old, t, rounds = state
        tails = pair.tails(t)
        # A formula overflows only far out, on one side or the other of where it works.
        broken = jnp.isnan(sum(tails))
        left = t < -largest(jnp.where(broken, -jnp.inf, -t))
        cdf_a, sf_a, cdf_b, sf_b = (
            jnp.where(broken, jnp.where(left == (i % 2 == 0), -jnp.inf, 0.0), tail)
            for i, tail in enumerate(tails)
        )
        fails, holds = sf_a + cdf_b, cdf_a + sf_b
        is_failure = largest(fails) < largest(holds)
        bounds = jnp.where(is_failure, fails, holds)
        bound = largest(bounds)
        first = largest(jnp.where(cdf_a + cdf_b <= bound - _DEPTH, t, old.first))
        last = -largest(-jnp.where(sf_a + sf_b <= bound - _DEPTH, t, old.last))
        centre = largest(jnp.where(bounds == bound, t, old.first))
        first, last = jnp.minimum(first, last), jnp.maximum(first, last)
        shrinking = last - first < 0.25 * (old.last - old.first)
        found = _Range(first, last, centre, bound, is_failure)
        return found, first + (last - first) * _ZOOM, jnp.where(shrinking, 1, rounds - 1)

    first, last = pair.line.limits(1e-12)
    initial = _Range(first, last, first, jnp.zeros(()), jnp.asarray(True))
    # Most quantities are of moderate size, so the first grid is finest there. It is never the last.
    grid = jnp.sinh(jnp.arcsinh(first) + (jnp.arcsinh(last) - jnp.arcsinh(first)) * _ZOOM)
    start = initial, jnp.clip(grid, first, last), jnp.asarray(2)
    return lax.while_loop(lambda state: state[2] > 0, zoom, start)[0]


def _graded(found: _Range) -> Callable[[Array], Array]:
    """A map of [0, 1] onto the range that is slowest around the integrand's peak."""
    span = found.last - found.first
    left, right = found.centre - found.first, found.last - found.centre
    width = jnp.maximum(jnp.minimum(left, right), span / 15) / 2 + 1e-300
    start, end = -jnp.arcsinh(left / width), jnp.arcsinh(right / width)

    def warp(share: Array) -> Array:
        grown = jnp.exp(start + (end - start) * share)
        return jnp.clip(found.centre + width * (grown - 1 / grown) / 2, found.first, found.last)

    return warp


def _weight(found: _Range, cdf_b: Array, sf_b: Array) -> Array:
    return jnp.where(found.is_failure, cdf_b, sf_b)


def _integrand(pair: _Pair, found: _Range, t: Array) -> Array:
    """The integrand on the line, in units of the lower bound."""
    x = pair.line.point(t)
    log_density = pair.stress.log_density(x) + pair.line.log_slope(t) - found.log_bound
    log_value = log_density + _weight(found, *pair.strength_tails(x))
    return jnp.where(log_value != -jnp.inf, jnp.exp(log_value), 0.0)


def _unseen(pair: _Pair, found: _Range, left: Array, right: Array) -> Array:
    """A bound on the share of a narrow peak: the stress's mass in a panel that its nodes miss."""
    nodes, weights, _ = gauss_kronrod(NODES)
    t, ends = left + (right - left) * nodes, pair.tails(jnp.stack([left, right]))
    is_lower = ends.cdf_a[1] < ends.sf_a[0]
    inner, outer = jnp.where(is_lower, ends.cdf_a, ends.sf_a[::-1])
    log_density = pair.stress.log_density(pair.line.point(t)) + pair.line.log_slope(t)
    seen = (right - left) * jnp.sum(weights * jnp.exp(log_density - outer))
    # A peak can hide in the rounding of a tail too, where that tail is large beside the answer.
    missed = -expm1(inner - outer) - seen + _ROUNDING
    weight = _weight(found, ends.cdf_b, ends.sf_b) - found.log_bound
    most = jnp.exp(outer + jnp.max(weight))
    # The tails' own error is allowed for, but never beyond that share of the answer.
    answer = jnp.exp(jnp.maximum(inner + jnp.min(weight), 0.0))
    error = missed * most - tail_accuracy(type(pair.stress)) * jnp.minimum(most, 2 * answer)
    return jnp.where(error > 0, error, 0.0)


def _tails_at_ends(distribution: Distribution, line: Line) -> tuple[Array, Array]:
    """log F and log S at the two ends of a line that has a lower one.

    Each end is taken alone. In an array, both can become one repeated constant, over which XLA's
    simplifier labours until it complains.
    """
    low = distribution.guarded_tails(jnp.asarray(line.low, float))
    high: Any = (0.0, -np.inf)
    if line.high is not None:
        high = distribution.guarded_tails(jnp.asarray(line.high, float))
    return jnp.array([low[0], high[0]]), jnp.array([low[1], high[1]])


def _beyond(pair: _Pair, found: _Range) -> tuple[Array, Array]:
    """What lies outside the range, taking the strength's tail as constant there; and its error."""
    bounds = pair.stress.bounds
    same_support = bounds == pair.strength.bounds and not bounds.threshold
    if same_support:
        # The strength's tail then matters only through the error, so it needs no derivatives.
        pair = pair._replace(strength=lax.stop_gradient(pair.strength))
    ends = pair.tails(jnp.stack([found.first, found.last]))
    is_left = np.array([True, False])

    def outwards(log_cdf: Array, log_sf: Array) -> Array:
        return jnp.where(is_left, log_cdf, log_sf)

    def scaled(log_term: Array) -> Array:
        return jnp.where(
            log_term - found.log_bound > -1e3, jnp.exp(log_term - found.log_bound), 0.0
        )

    mass, weight = outwards(ends.cdf_a, ends.sf_a), _weight(found, ends.cdf_b, ends.sf_b)
    reach = outwards(ends.cdf_b, ends.sf_b)
    if same_support:
        return jnp.sum(scaled(mass + weight)), jnp.sum(scaled(mass + reach))

    # Past the end of one support the strength's tail is known, so only a sliver is in doubt.
    strength = pair.system.log_tails(*_tails_at_ends(pair.strength, pair.line))
    past = outwards(*_tails_at_ends(pair.stress, pair.line))

    def share_within(outer: Array, inner: Array) -> Array:
        return jnp.where(inner > -jnp.inf, -expm1(at_most(inner - outer, 0.0)), 1.0)

    sliver = share_within(mass, past)
    value = sliver * scaled(mass + weight) + scaled(past + _weight(found, *strength))
    error = sliver * share_within(reach, outwards(*strength)) * scaled(mass + reach)
    return jnp.sum(value), jnp.sum(error)


def integrate(stress: Distribution, strength: Distribution, system: KOutOfN) -> Odds:
    """logit R by quadrature, differentiable forwards in both distributions."""
    line = _overlap(stress, strength)
    pair = _Pair(stress, strength, system, line)
    frozen = _Pair(*lax.stop_gradient((stress, strength)), system, lax.stop_gradient(line))
    found = _locate(frozen)
    one_peak = is_built_in(type(stress)) or only_density(type(stress))
    unseen = None if one_peak else partial(_unseen, frozen, found)
    within, error = adaptive(
        partial(_integrand, pair, found), _graded(found), TOLERANCE / 8, unseen
    )
    rest, rest_error = _beyond(pair, found)
    total = within + rest
    log_small = at_most(found.log_bound + jnp.log(total), -1e-17)
    # The bound also exposes a spike that every node missed.
    converged = (error + rest_error <= TOLERANCE * total) & (total >= 1 - TOLERANCE)

    # Beyond the range of float64, the bound is the answer for every practical purpose.
    negligible = found.log_bound < _UNDERFLOW
    log_small = jnp.where(
        negligible & ~(converged & jnp.isfinite(total)), found.log_bound, log_small
    )
    logit = jnp.where(found.is_failure, 1.0, -1.0) * (log1mexp(log_small) - log_small)
    converged = (converged & jnp.isfinite(total)) | negligible
    if line.high is not None:
        apart = line.low >= line.high
        stress_above = stress.line.low is not None and stress.line.low >= line.high
        logit = jnp.where(apart, jnp.where(stress_above, -jnp.inf, jnp.inf), logit)
        converged |= apart
    return Odds(logit, converged)
