"""The profile likelihood and r* (Fraser, Reid and Wu 1999), for R or for a parameter.

The maximum of the likelihood less a quadratic pull of the quantity towards some value lies on the
profile path. So the ordinary solver walks along that path, and a secant search on the pull finds
the point wanted. Signed roots here increase with the quantity.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.estimation import objectives
from ssjax.estimation.chart import Chart
from ssjax.estimation.objectives import Ranked
from ssjax.estimation.search import Data
from ssjax.models.layout import Layout
from ssjax.models.reliability import Target
from ssjax.numerics import newton
from ssjax.numerics.derivatives import Taylor, expand, linearise
from ssjax.numerics.linalg import log_abs_det, solve_definite
from ssjax.numerics.special import log_neg_log
from ssjax.numerics.status import Status, usable

# Inside this |r|, rounding swamps log(Q/r)/r, and r* is interpolated.
BRIDGE = 0.05
_STIFFNESS = 4.0
_FURTHEST_LOGIT = 700.0


class Goal(IntEnum):
    """Which of its three coordinates a point of the profile is sought by."""

    VALUE = 0
    ROOT = 1
    MODIFIED_ROOT = 2


class Profile(NamedTuple):
    """What is profiled: R, or the parameter at an index of `theta`. A key of compiled code."""

    layout: Layout
    quantity: Target | int
    modified: bool

    def tamed(self, value: Any, xp: Any = jnp) -> Any:
        """A scale on which the quantity is nearly linear in the parameters; r* ignores it."""
        return value if isinstance(self.quantity, int) else 4 * xp.arcsinh(value / 4)

    def ridges(self) -> np.ndarray:
        """For each way to set out, which free parameters are held.

        R can be moved by the stress or by the strength, and each way may have its own maximum.
        """
        slots = np.arange(self.layout.size)
        own = [np.isin(slots, list(set(side) - self.layout.shared)) for side in self.layout.slots]
        several = not isinstance(self.quantity, int) and not self.quantity.proportional
        return np.array(own if several and all(map(np.any, own)) else [slots < 0])

    def value(self, theta: Array) -> Array:
        """The quantity, on its tamed scale."""
        if isinstance(self.quantity, int):
            domain = self.layout.domains[self.layout.flat_slots[self.quantity]]
            return domain.release(theta[self.quantity])
        return self.tamed(self.quantity.odds(theta).logit)


class Point(NamedTuple):
    """A point of the profile. `endless` says that the goal lies beyond the range of float64."""

    theta: Any
    root: Any
    modified_root: Any
    endless: Any
    status: Any


def _canonical(chart: Chart, data: Data) -> Any:
    """phi and its Jacobian, as a function of the coordinates."""

    def pivots(u: Sequence[Array]) -> list[Array]:
        sides = zip(chart.distributions(u), data, strict=True)
        return [log_neg_log(*d.log_tails(side.x)[::-1]) for d, side in sides]

    # V: how each failure moves with the parameters when its probability is held.
    directions = []
    fitted = chart.distributions(chart.origin)
    for d, side, level, change in zip(fitted, data, *linearise(pivots, chart.origin), strict=True):
        log_slope = d.log_density(side.x) + jnp.exp(level) - level
        directions.append(-change * jnp.exp(-log_slope))

    def phi(u: Sequence[Array]) -> Array:
        total = jnp.zeros(())
        for d, side, direction in zip(chart.distributions(u), data, directions, strict=True):
            _, slopes = jax.jvp(
                lambda x, d=d, side=side: objectives.log_likelihood_terms(d, side._replace(x=x)),
                (side.x,),
                (jnp.ones_like(side.x),),
            )
            total = total + jnp.sum(slopes * direction, axis=-1)
        return total

    return lambda u: linearise(phi, u)


class _Top(NamedTuple):
    """At the MLE: the negative log-likelihood, phi, and the log of Q's constant factor."""

    value: Array
    phi: Array
    factor: Array


def _log_q(top: _Top, phi: Array, jacobian: Array, slope: Array, hessian: Array) -> Array:
    # On the path, `slope` is parallel to the quantity's gradient g, and `hessian` is that of
    # the Lagrangian plus a multiple of g g'. Q depends on neither factor.
    bordered = jnp.block([[jacobian, slope[:, None]], [top.phi - phi, jnp.zeros(1)]])
    solved, log_det = solve_definite(hessian, slope)
    return log_abs_det(bordered) + top.factor - (log_det + jnp.log(jnp.sum(slope * solved))) / 2


class _State(NamedTuple):
    top: _Top
    pull: Array
    last_pull: Array
    last_miss: Array
    low: Array
    high: Array
    point: Array
    root: Array
    correction: Array
    endless: Array
    iteration: Array
    status: Array


def find(
    profile: Profile,
    data: Data,
    theta: Array,
    centre: Array,
    se: Array,
    goal: Array,
    level: Array,
    held: Array,
) -> Point:
    """The point of the profile at which `goal` equals `level`.

    `theta` is the MLE, and `centre` and `se` the tamed quantity there and roughly its standard
    error. A goal of `VALUE` is in those standard errors from the centre. The free parameters
    marked in `held` sit out the first pull, which decides the ridge that is followed.
    """
    chart, samples = Chart(profile.layout, theta, data), [Ranked.of(side) for side in data]

    @partial(jax.jit, inline=True)
    def likelihood(u: Array) -> Taylor:
        return chart.expand(objectives.negative_log_likelihood, u, samples)

    canonical = _canonical(chart, data) if profile.modified else None

    def iterate(s: _State) -> _State:
        def penalised(u: Array) -> Taylor:
            own = expand(lambda v: (profile.value(chart.theta(v)) - centre) / se, u)
            force, base = _STIFFNESS * (own.value - s.pull), likelihood(u)
            bending = force * own.hessian + _STIFFNESS * own.gradient[:, None] * own.gradient
            return Taylor(
                base.value + force * (own.value - s.pull) / 2,
                base.gradient + force * own.gradient,
                base.hessian + bending,
            )

        # The first pass has no pull and measures the MLE, so that one piece of code serves both.
        at_top, setting_out = s.iteration == 0, (s.iteration == 1) & held.any()
        ends = (jnp.where(setting_out & held, chart.origin, end) for end in chart.box[:2])
        found = newton.minimise(
            penalised,
            s.point,
            newton.Box(next(ends), next(ends), chart.box.scale),
            max_iterations=jnp.where(at_top, 1, 150),
            small=1e-12,
            level=1e-5,
        )
        point = jnp.where(at_top, chart.origin, found.point)
        there, side = likelihood(point), jnp.sign(s.pull)
        own = _Top(there.value, *s.top[1:])
        if canonical:
            phi, jacobian = canonical(point)
            factor = solve_definite(there.hessian, there.gradient)[1] / 2 - log_abs_det(jacobian)
            own = _Top(there.value, phi, factor)
        drop = there.value - s.top.value
        root = side * jnp.sqrt(2 * jnp.maximum(drop, 0.0))
        value = s.pull - side * jnp.sqrt(2 * jnp.maximum(found.value - there.value, 0) / _STIFFNESS)
        correction = s.correction
        if canonical:
            log_q = _log_q(s.top, phi, jacobian, there.gradient, found.hessian)
            fresh = (log_q - jnp.log(jnp.abs(root))) / root
            correction = jnp.where(jnp.abs(root) < BRIDGE / 2, correction, fresh)
        miss = jnp.stack([value, root, root + correction])[goal] - level

        good = usable(found.status) & jnp.isfinite(miss) & ~at_top & ~setting_out
        # A bracket that is narrow for its miss was set on a ridge that the search has since left.
        stale = good & (s.high - s.low < 0.05 * jnp.abs(miss)) & (s.iteration < 25)
        low = jnp.where(good & (miss < 0), s.pull, jnp.where(stale, -jnp.inf, s.low))
        high = jnp.where(good & (miss > 0), s.pull, jnp.where(stale, jnp.inf, s.high))
        slope = (miss - s.last_miss) / (s.pull - s.last_pull)
        slope = jnp.where(jnp.isfinite(slope), slope, _STIFFNESS / (1 + _STIFFNESS))
        furthest = 1 + 2 * jnp.abs(s.pull)
        pull = s.pull - jnp.clip(miss / jnp.maximum(slope, 1e-9), -furthest, furthest)
        pull = jnp.where((pull > low) & (pull < high), pull, (low + high) / 2)
        pull = jnp.where(good, pull, (s.pull + s.last_pull) / 2)
        pull = jnp.where(at_top, jnp.clip(level, -4.0, 4.0) * (1 + 1 / _STIFFNESS) + 1e-9, pull)

        pull = jnp.where(setting_out, s.pull, pull)
        endless = jnp.asarray(False)
        if not isinstance(profile.quantity, int):
            endless = (
                good
                & (side * miss < 0)
                & (side * (centre + se * value) > profile.tamed(_FURTHEST_LOGIT))
            )
        # A bracket that has closed is as near as rounding allows, or sits on a jump between two
        # ridges. There only the cautious end will do: the wider limit, or the larger p-value.
        cautious = jnp.where(goal == int(Goal.VALUE), -side, side) * miss > -1e-4
        tolerance = jnp.where(found.status == int(Status.OK), 1e-7, 1e-4)
        close = (jnp.abs(miss) < tolerance) | (
            cautious & (high - low < 1e-7 * (1 + jnp.abs(s.pull)))
        )
        status = newton.first_status(
            (good & (drop < -1e-4), Status.STALLED),
            ((good & close) | endless, Status.OK),
            (s.iteration >= 60, Status.ITERATIONS),
        )
        kept = newton.select(
            good,
            (s.pull, miss, found.point, root, correction),
            (s.last_pull, s.last_miss, s.point, s.root, s.correction),
        )
        reached = jnp.where(setting_out & jnp.isfinite(found.value), found.point, kept[2])
        top = newton.select(at_top, own, s.top)
        return _State._make(
            [top, pull, *kept[:2], low, high, reached, *kept[3:], endless, s.iteration + 1, status]
        )

    zero = jnp.zeros(())
    initial = _State(
        top=_Top(zero, jnp.zeros_like(chart.origin), zero),
        pull=zero,
        last_pull=zero,
        last_miss=zero + jnp.nan,
        low=zero - jnp.inf,
        high=zero + jnp.inf,
        point=chart.origin,
        root=zero,
        correction=zero,
        endless=jnp.asarray(False),
        iteration=jnp.zeros((), int),
        status=jnp.full((), int(Status.RUNNING)),
    )
    end = lax.while_loop(lambda s: s.status == int(Status.RUNNING), iterate, initial)
    return Point(
        chart.theta(end.point), end.root, end.root + end.correction, end.endless, end.status
    )


def highest_ridge(found: np.ndarray, good: np.ndarray, goal: Goal) -> np.ndarray:
    """From rows of the value, r and r* by ridge and data set, those of the profile itself.

    It reaches furthest for a given root, and has the least root at a given value. The result is
    NaN where no search ended well, or where one that did not had already got further.
    """
    value, root = found[..., Goal.VALUE], found[..., Goal.ROOT]
    with np.errstate(invalid="ignore"):
        merit = -np.abs(root) if goal == Goal.VALUE else np.sign(root) * value
        best = found[np.where(good, merit, -np.inf).argmax(axis=0), np.arange(found.shape[1])]
        further = np.sign(best[:, Goal.ROOT]) * (value - best[:, Goal.VALUE]) > 1e-3
    beaten = ~good & further & (np.abs(root) < np.abs(best[:, Goal.ROOT]))
    return np.where((good.any(axis=0) & ~beaten.any(axis=0))[:, None], best, np.nan)
