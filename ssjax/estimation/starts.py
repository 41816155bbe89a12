"""Start values for any family, from the data alone.

A family is matched to a few sample quantiles on a scale that has no plateau, so that Gauss-Newton
steps lead somewhere useful from the best of a coarse set of candidates. One kernel per family
serves every method, model and sample size.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.distributions.base import Distribution
from ssjax.distributions.registry import Family
from ssjax.estimation.chart import Frame, constrain, limits
from ssjax.models.layout import FIXED, Layout
from ssjax.models.observations import Observations
from ssjax.numerics import batching, newton
from ssjax.numerics.derivatives import Taylor, linearise
from ssjax.numerics.special import log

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
STARTS = len(_HOLD)


def _tamed(logit: Array) -> Array:
    """3 arsinh(logit / 3), in operations that vectorise."""
    sign = jnp.where(logit < 0, -3.0, 3.0)
    size = logit / sign
    large = lax.stop_gradient(jnp.maximum(size, 1.0))
    return sign * log(size + large * jnp.sqrt((size / large) ** 2 + large**-2))


def _match(
    family: Family,
    x: Array,
    logit: Array,
    weight: Array,
    hold: Array,
    candidates: Array,
    known: Array,
    frame: Frame,
) -> Array:
    """The parameters that best match some quantiles. `known` is NaN where a parameter is free."""
    size = len(family.parameters)

    def member(u: Any) -> Distribution:
        return constrain(family, list(u), known, jnp.isnan(known), [True] * size, frame)

    def residual(d: Distribution, x: Array, weight: Array, wanted: Array) -> Array:
        log_cdf, log_sf = d.log_tails(x)
        return jnp.where(weight > 0, weight * (_tamed(log_cdf - log_sf) - wanted), 0.0)

    quantiles = x, weight, _tamed(logit)

    box = newton.Box(*(jnp.array(v, float) for v in zip(*limits(family, frame), strict=True)))
    candidates = jnp.clip(candidates, box.lower, box.upper)

    def misses(quantile: tuple[Array, ...]) -> Array:
        return jax.vmap(lambda u: residual(member(u), *quantile))(candidates)

    misfit = jnp.sum(lax.map(misses, quantiles) ** 2, axis=0)
    first = candidates[jnp.argmin(jnp.where(jnp.isnan(misfit), jnp.inf, misfit))]
    spring = hold / box.scale**2

    def evaluate(u: Array) -> Taylor:
        r, jacobian = linearise(lambda v: residual(member(v), *quantiles), u)
        return Taylor(
            (jnp.sum(r**2) + jnp.sum(spring * (u - first) ** 2)) / 2,
            jnp.sum(jacobian * r, axis=-1) + spring * (u - first),
            jnp.sum(jacobian[:, None] * jacobian, axis=-1) + spring * np.eye(size),
        )

    best = newton.minimise(evaluate, first, box, unit=1e3, max_iterations=60, reach=5.0)
    return jnp.stack(member(best.point).values)


def _quantiles(data: Observations) -> tuple[np.ndarray, np.ndarray]:
    """A few failure values of each sample in a batch, with the logit of the estimated F there."""
    events, units = data.events, data.units
    at_risk = np.cumsum(units[:, ::-1], axis=1)[:, ::-1]
    after = np.cumprod(1 - events / (at_risk + 1), axis=1)
    sf = after * (1 + np.maximum(events - 1, 0) / 2 / (at_risk + 1 - events))
    running = np.cumsum(events, axis=1)
    ranks = 1 + _LEVELS * (running[:, -1:] - 1)
    index = np.count_nonzero(running[:, None] < ranks.round()[..., None], axis=2)
    x = data.x if data.high is None else data.high
    x, sf = (v[np.arange(len(v))[:, None], index] for v in (x, sf))
    if data.survived is not None:
        # Survivors beyond the last failure fix the slope when the failures alone cannot.
        later = data.x[:, -1] > x[:, -1]
        x[:, -1] = np.where(later, data.x[:, -1], x[:, -1])
        sf[:, -1] = np.where(later, after[:, -1] * (1 - 0.5 / (1 + at_risk.max(axis=1))), sf[:, -1])
    return x, np.log1p(-sf) - np.log(sf)


@cache
def _lottery(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The same draws every time: which reference each candidate takes, and its jitter."""
    generator = np.random.Generator(np.random.PCG64(size))
    shape = (STARTS, _CANDIDATES, size)
    return generator.random(shape), generator.uniform(-1, 1, shape) * generator.random(shape)


def _candidates(family: Family, x: np.ndarray, frame: Frame) -> np.ndarray:
    """Coordinates near the sizes that a parameter can have: none, or a power of the data's."""
    choice, jitter = _lottery(len(family.parameters))
    width = np.where(x[:, -2] > x[:, 1], (x[:, -2] - x[:, 1]) / 2, frame.spread)
    log_width, log_size = np.log(width), np.log(np.maximum(np.abs(frame.middle), 1e-3 * width))
    zero, columns, ratio = np.zeros_like(width), [], log_size - log_width
    relative = np.exp(-np.maximum(ratio, 0.0))
    for i, (name, domain) in enumerate(family.parameters.items()):
        if name == family.bounds.threshold:
            gap = np.log(frame.spread) if domain.is_real else zero
            references, strides = [gap - 1], [zero + 2]
        elif domain.is_real:
            references, strides = (
                [frame.middle, frame.middle, frame.middle, log_size, log_size, zero],
                [width, width, frame.extent, zero + 1, relative, zero + 2],
            )
        elif domain.high == 1:
            references, strides = [zero], [zero + 3]
        else:
            references = [zero, zero, zero, log_size, log_size, -log_size, -log_size, log_width]
            references += [
                -log_width,
                ratio,
                -ratio,
                2 * ratio,
                ratio - log_width,
                np.log(frame.extent),
            ]
            strides = [zero + 3] * len(references)
            # A scale must be within the spread of the data before a large shape can be found.
            references += [log_size, log_size, -log_size]
            strides += [relative] * 3
        which = (choice[..., i] * len(references)).astype(int)
        centre, stride = (np.array(v).T[:, which] for v in (references, strides))
        columns.append(centre + stride * jitter[..., i])
    return np.stack(columns, axis=-1)


def _matcher(
    family: Family, sides: Sequence[Observations], only: int | None
) -> Callable[[np.ndarray], np.ndarray]:
    """The function from the known values to the starts, each by side, sample and start."""
    if len({tuple(getattr(column, "shape", None) for column in side) for side in sides}) > 1:
        each = [_matcher(family, [side], only) for side in sides]
        return lambda known: np.concatenate([f(k[None]) for f, k in zip(each, known, strict=True)])
    data = batching.concatenate(list(sides))
    x, logit = _quantiles(data)
    frame, count = Frame.of(data, np), x.shape[0]
    candidates = _candidates(family, x, frame).reshape(count * STARTS, _CANDIDATES, -1)
    if only is not None:
        candidates = candidates[:, np.full(_CANDIDATES, only)]
    sample, start = np.divmod(np.arange(count * STARTS), STARTS)
    given = (x[sample], logit[sample], _WEIGHTS[start], _HOLD[start], candidates)
    frame = batching.rows(frame, sample)

    def match(known: np.ndarray) -> np.ndarray:
        items = (*given, known.reshape(count * STARTS, -1), frame)
        return batching.run(_match, family, items, cost=512 * family.tail_cost).reshape(known.shape)

    return match


def start_values(
    layout: Layout, data: tuple[Observations, ...], template: np.ndarray, only: int | None = None
) -> np.ndarray:
    """Several values of `theta` for each data set in a batch. `template` has the fixed values.

    The best candidates may all lie on one plateau. With `only`, each start takes the candidate of
    that number instead, good or not.
    """
    known = np.where(layout.flat_slots == FIXED, template, np.nan)
    known = np.tile(known, (data[0].x.shape[0], STARTS, 1))
    # Sides of one family share a call.
    groups = [
        [i for i, f in enumerate(layout.families) if f is one] for one in set(layout.families)
    ]
    matchers = [_matcher(layout.families[g[0]], [data[i] for i in g], only) for g in groups]

    def matched() -> np.ndarray:
        theta, columns = np.empty_like(known), layout.columns
        for group, match in zip(groups, matchers, strict=True):
            found = match(np.stack([known[..., columns[i]] for i in group]))
            for i, values in zip(group, found, strict=True):
                theta[..., columns[i]] = values
        return theta

    theta = matched()
    if not layout.shared:
        return theta
    # Settle the shared parameters between the two sides, then match the others to them.
    share = np.resize([0.5, 0.5, 0.5, 0.5, 0.0, 1.0], STARTS)
    for slot in layout.shared:
        places, domain = np.flatnonzero(layout.flat_slots == slot), layout.domains[slot]
        with np.errstate(all="ignore"):
            a, b = (domain.release(theta[..., i], np) for i in places)
            u = np.minimum(a, b) if slot in layout.thresholds else share * a + (1 - share) * b
            known[..., places] = domain.constrain(u, np)[..., None]
    return matched()
