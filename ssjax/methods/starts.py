"""Start values for any family, from the data alone.

A family is matched to a few sample quantiles on a scale that has no plateau, so that Gauss-Newton
steps lead somewhere useful from the best of a coarse set of candidates. One kernel serves every
method and sample size.
"""

from functools import partial, reduce
from itertools import chain
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.designs.observations import Observations, alike
from ssjax.engine import batching
from ssjax.engine.vector import log
from ssjax.families.base import Distribution
from ssjax.families.domains import Domain
from ssjax.families.registry import Family
from ssjax.links.layout import FIXED, Layout
from ssjax.methods.chart import Frame, constrain, limits
from ssjax.numerics import newton
from ssjax.numerics.derivatives import Taylor, linearise

_CANDIDATES = 64
# The median comes twice, once without weight, so that the quantiles fill a processor's vector.
_LEVELS = np.array([0.0, 0.1, 0.3, 0.5, 0.5, 0.7, 0.9, 1.0])
_ALL, _INNER, _ENDS = np.array(
    [[1, 1, 1, 1, 0, 1, 1, 1], [0, 1, 1, 1, 0, 1, 1, 0], [1, 0, 0, 0.03, 0, 0, 0, 1]]
)
# One row a start: the weight of each quantile, and how strongly it is held to its candidate.
# The inner quantiles ignore outliers; the ends keep every observation's density finite; a firm
# hold keeps a family with spare parameters away from the edge of its space. In a sample of
# three or four, only a start from one half ignores an outlier.
_WEIGHTS = np.array(
    [_ALL, _ALL, _INNER, _ENDS, _ALL, _INNER, _ENDS, _ALL, _LEVELS < 0.6, _LEVELS > 0.4]
)
_HOLD = np.array([1e-7, 1e-2, 1e-4, 1e-4, 1e-3, 1e-2, 1e-7, 1e-1, 1e-4, 1e-4])
# How much of the first role's value a shared parameter takes.
_SHARE = np.resize([0.5, 0.5, 0.5, 0.5, 0.0, 1.0], len(_HOLD))
STARTS = len(_HOLD)


def _compressed(logit: Array) -> Array:
    """3 arsinh(logit / 3), in operations that vectorise."""
    sign = jnp.where(logit < 0, -3.0, 3.0)
    size = logit / sign
    large = lax.stop_gradient(jnp.maximum(size, 1.0))
    return sign * log(size + large * jnp.sqrt((size / large) ** 2 + large**-2))


class _Summary(NamedTuple):
    """A few failure values of a sample, the logit of the estimated F there, and its `Frame`."""

    x: Any
    logit: Any
    frame: Any

    @classmethod
    def of(cls, data: Observations) -> "_Summary":
        """Summarise each sample of a batch."""
        events = data.events
        at_risk = data.units[:, ::-1].cumsum(axis=1)[:, ::-1]
        after = (1 - events / (at_risk + 1)).cumprod(axis=1)
        sf = after * (1 + np.maximum(events - 1, 0) / 2 / (at_risk + 1 - events))
        running = events.cumsum(axis=1)
        ranks = 1 + _LEVELS * (running[:, -1:] - 1)
        chosen = np.arange(len(sf))[:, None], (running[:, None] < ranks.round()[..., None]).sum(2)
        x, sf = (data.x if data.high is None else data.high)[chosen], sf[chosen]
        if data.survived is not None:
            # Survivors beyond the last failure fix the slope when the failures alone cannot.
            later, beyond = data.x[:, -1] > x[:, -1], 1 - 0.5 / (1 + at_risk.max(axis=1))
            x[:, -1] = np.where(later, data.x[:, -1], x[:, -1])
            sf[:, -1] = np.where(later, after[:, -1] * beyond, sf[:, -1])
        return cls(x, np.log1p(-sf) - np.log(sf), np.array(Frame.of(data, np)).T)


def _references(family: Family, x: Array, frame: Frame) -> list[list[tuple[Any, Any]]]:
    """For each parameter, the coordinates that it may lie near, and how near.

    They are the sizes that a parameter can have: none, or a power of the data's.
    """
    width = jnp.where(x[-2] > x[1], (x[-2] - x[1]) / 2, frame.spread)
    log_width, log_size = jnp.log(width), jnp.log(jnp.maximum(jnp.abs(frame.middle), 1e-3 * width))
    ratio = log_size - log_width
    relative = jnp.exp(-jnp.maximum(ratio, 0.0))

    def of(name: str, domain: Domain) -> list[tuple[Any, Any]]:
        if name == family.bounds.threshold:
            return [(jnp.log(frame.spread) - 1 if domain.is_real else -1, 2)]
        if domain.is_real:
            located = [(frame.middle, stride) for stride in (width, width, frame.extent)]
            return [*located, (log_size, 1), (log_size, relative), (0, 2)]
        if domain.high == 1:
            return [(0, 3)]
        sizes = [0, 0, 0, log_size, log_size, -log_size, -log_size, log_width, -log_width]
        sizes += [ratio, -ratio, 2 * ratio, ratio - log_width, jnp.log(frame.extent)]
        # A scale must be within the spread of the data before a large shape can be found.
        return [(v, 3) for v in sizes] + [(v, relative) for v in (log_size, log_size, -log_size)]

    return [of(*item) for item in family.parameters.items()]


def _candidates(family: Family, x: Array, frame: Frame) -> Array:
    """Coordinates by start, parameter and candidate. The draws are the same every time."""
    references = _references(family, x, frame)
    counts = np.array([len(own) for own in references])
    generator, shape = (
        np.random.Generator(np.random.PCG64(counts.size)),
        (STARTS, _CANDIDATES, counts.size),
    )
    choice = (generator.random(shape) * counts).astype(np.int32) + (counts.cumsum() - counts)
    jitter = generator.uniform(-1, 1, shape) * generator.random(shape)
    centre, stride = (
        jnp.array(column, float).at[choice.mT].get(mode="promise_in_bounds")
        for column in zip(*chain(*references), strict=True)
    )
    return centre + stride * jitter.mT


def _match(family: Family, sample: _Summary, known: Array, only: Array) -> Array:
    """For each start, the parameters that best match a sample's quantiles.

    `known` has a row for each start, which is NaN where a parameter is free.
    """
    size, frame, wanted = len(family.parameters), Frame(*sample.frame), _compressed(sample.logit)
    box = newton.Box(*(jnp.array(v, float) for v in zip(*limits(family, frame), strict=True)))

    def one(known: Array, weight: Array, hold: Array, candidates: Array) -> Array:
        def member(u: Any) -> Distribution:
            return constrain(family, list(u), known, jnp.isnan(known), [True] * size, frame)

        def residual(u: Any, x: Array, weight: Array, wanted: Array) -> Array:
            log_cdf, log_sf = member(u).log_tails(x)
            return jnp.where(weight > 0, weight * (_compressed(log_cdf - log_sf) - wanted), 0.0)

        def misses(quantile: tuple[Array, ...]) -> Array:
            each = jax.vmap(lambda u: residual(u, *quantile), 1)
            return lax.cond(quantile[1] > 0, each, lambda _: jnp.zeros(_CANDIDATES), candidates)

        quantiles = sample.x, weight, wanted
        candidates = jnp.clip(candidates, box.lower[:, None], box.upper[:, None])
        misfit = jnp.sum(lax.map(misses, quantiles) ** 2, axis=0)
        best = jnp.argmin(jnp.where(jnp.isnan(misfit), jnp.inf, misfit))
        first, spring = candidates[:, jnp.where(only < 0, best, only)], hold / box.scale**2

        def evaluate(u: Array) -> Taylor:
            r, jacobian = linearise(lambda v: residual(v, *quantiles), u)
            return Taylor(
                (jnp.sum(r**2) + jnp.sum(spring * (u - first) ** 2)) / 2,
                jnp.sum(jacobian * r, axis=-1) + spring * (u - first),
                jnp.sum(jacobian[:, None] * jacobian, axis=-1) + spring * np.eye(size),
            )

        solution = newton.minimise(evaluate, first, box, unit=1e3, max_iterations=60, reach=5.0)
        return jnp.stack(member(solution.point).values)

    starts = known, _WEIGHTS, _HOLD, _candidates(family, sample.x, frame)
    return lax.map(lambda start: one(*start), starts)


def _starts(layout: Layout, roles: _Summary, known: Array, only: Array) -> Array:
    """The starts of one data set. `known` is a `theta` that is NaN where a parameter is free."""

    def matched(known: Array, _: None) -> tuple[Array, Array]:
        given = [known[:, columns] for columns in layout.columns]
        if len(given) > 1 and len(set(layout.families)) == 1:
            match = partial(_match, layout.families[0], only=only)
            parts = list(lax.map(lambda role: match(*role), (roles, jnp.stack(given))))
        else:
            parts = [
                _match(family, batching.rows(roles, i), given[i], only)
                for i, family in enumerate(layout.families)
            ]
        theta = jnp.concatenate(parts, axis=1)
        # Settle the shared parameters among the roles, for the others to be matched to.
        for slot in layout.shared:
            places, domain = layout.flat_slots == slot, layout.domains[slot]
            first, *others = (domain.release(theta[:, i]) for i in np.flatnonzero(places))
            u = _SHARE * first + (1 - _SHARE) * sum(others) / len(others)
            u = reduce(jnp.minimum, others, first) if slot in layout.thresholds else u
            known = jnp.where(places, domain.constrain(u)[:, None], known)
        return known, theta

    known = jnp.broadcast_to(known, (STARTS, known.size))
    return lax.scan(matched, known, length=2 if layout.shared else 1)[1][-1]


def start_values(
    layout: Layout, data: tuple[Observations, ...], template: np.ndarray, only: int = -1
) -> np.ndarray:
    """Several values of `theta` for each data set in a batch. `template` has the fixed values.

    The best candidates may all lie on one plateau. With `only`, each start takes the candidate of
    that number instead, good or not.
    """
    if alike(data):
        summary = _Summary.of(batching.concatenate(data))
    else:
        summary = batching.concatenate([_Summary.of(role) for role in data])
    roles = _Summary(*(v.reshape(len(data), -1, v.shape[1]).swapaxes(0, 1) for v in summary))
    common = np.where(layout.flat_slots == FIXED, template, np.nan), np.array(only)
    # The fixed values come as data, so one kernel serves whichever of them are fixed.
    key = layout if layout.shared else Layout.separate(*layout.families)
    return batching.run(_starts, key, (roles,), common)
