"""Conjugate posteriors: a gamma prior on a pivot's rate gives a gamma posterior."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ssjax.distributions import audit
from ssjax.distributions.base import Distribution
from ssjax.distributions.domains import NON_NEGATIVE, POSITIVE
from ssjax.distributions.exponential import Exponential
from ssjax.distributions.gamma import Gamma
from ssjax.distributions.registry import Family
from ssjax.estimation.search import Data
from ssjax.inference import exact
from ssjax.inference.bayes.laws import SCORES, spline
from ssjax.inference.bayes.priors import EMPIRICAL, NONINFORMATIVE, Choice, Priors
from ssjax.models.layout import Layout
from ssjax.models.reliability import Target, log_odds
from ssjax.models.schemes import Progressive, Scheme
from ssjax.numerics import batching

_LEAST = 1e-280
# Lines, and steps along each.
_MESH, _FINE_MESH = (12, 37), (32, 217)


def _is_power(family: Family) -> bool:
    """Whether the log of the pivot's rate is linear in the log of its parameter."""
    assert family.pivot is not None
    name, d = family.pivot.parameter, audit.examples(family)[0]
    if family.parameters[name] not in (POSITIVE, NON_NEGATIVE):
        return False
    rates = family(**d.params | {name: np.geomspace(0.01, 100, 5)}).log_rate()
    return bool(np.allclose(np.diff(rates, 2), 0, atol=1e-9))


def obstacle(
    layout: Layout, choice: Choice, data: Data, schemes: Sequence[Scheme | None]
) -> str | None:
    """Why the posterior is not conjugate, or None if it is."""
    # The likelihood does not depend on why a unit was withdrawn, so any right censoring will do.
    right_only = all(side.below is None and side.between is None for side in data)
    like = [s if isinstance(s, int) or not right_only else Progressive([0]) for s in schemes]
    if reason := exact.pivot_obstacle(layout, like):
        return reason
    for family, prior in zip(layout.families, choice, strict=True):
        if not _is_power(family):
            return "the pivot's rate must be a power of a positive parameter"
        is_gamma = type(prior) in (Gamma, Exponential) or prior == EMPIRICAL
        if prior != NONINFORMATIVE and not (is_gamma and family.log_rate is Distribution.log_rate):
            return (
                "the prior must be noninformative, or a gamma on a parameter that is itself the "
                "pivot's rate"
            )
    return None


class Rates(NamedTuple):
    """Each side's gamma posterior, and the map from its rate back to the parameter.

    The rate is measured in units of its value at `theta`, and is the parameter to a `power`.
    """

    shape: np.ndarray
    total: np.ndarray
    theta: np.ndarray
    power: np.ndarray
    places: np.ndarray

    @classmethod
    def of(cls, layout: Layout, priors: Priors, data: Data, theta: np.ndarray) -> "Rates":
        """From the data; `theta` may be any point at which the totals do not overflow."""
        doubled, cost = theta.copy(), 2 * data[0].x.shape[1]
        doubled[:, layout.free] *= 2
        found, other = (
            batching.run(exact.totals, layout, (data, t), cost=cost) for t in (theta, doubled)
        )
        shape, total = found.failures.copy(), found.total.copy()
        for side, prior in enumerate(priors):
            if prior is not None:
                shape[:, side] += prior.params.get("shape", 1.0)
                total[:, side] += prior.params["rate"] * theta[:, layout.free[side]]
        return cls(shape, total, theta, (other.log_rate - found.log_rate) / np.log(2), layout.free)

    def stretch(self, scores: np.ndarray) -> np.ndarray:
        """The factor by which logit R is cut short where a rate is too small for float64.

        So far out, logit R is proportional to the log of that rate, which has a closed form.
        """
        from scipy.special import gammaln, log_ndtr

        shape = self.shape[:, None]
        log_rates = (log_ndtr(scores) + gammaln(shape + 1)) / shape
        return np.maximum(log_rates.min(axis=-1) / np.log(_LEAST), 1.0)

    def parameters(self, scores: np.ndarray) -> np.ndarray:
        """`theta` where the two rates have these normal scores, by data set and point."""
        from scipy.special import gammainccinv, gammaincinv, ndtr

        shape, small = self.shape[:, None], ndtr(-np.abs(scores))
        rates = np.where(scores < 0, gammaincinv(shape, small), gammainccinv(shape, small))
        rates = np.maximum(rates, _LEAST)
        theta = np.repeat(self.theta[:, None], rates.shape[1], axis=1)
        theta[..., self.places] *= (rates / self.total[:, None]) ** (1 / self.power[:, None])
        return theta

    def means(self) -> np.ndarray:
        """The two parameters' means. That of a negative power of the rate may be infinite."""
        from scipy.special import poch

        order = 1 / self.power
        mean = self.theta[:, self.places] * poch(self.shape, order) / self.total**order
        return np.where(self.shape + order < 1e-9, np.inf, mean)


def _proportional(target: Target, rates: Rates) -> np.ndarray:
    """R is monotone in the ratio of the rates, which is a scaled beta prime variable."""
    from scipy.special import betainccinv, betaincinv, ndtr

    pivot = target.layout.families[0].pivot
    assert pivot is not None
    a, b = rates.shape.T[:, :, None]
    scores = SCORES if pivot.tail == "sf" else -SCORES
    near, far = (np.where(scores < 0, *pair) for pair in ((a, b), (b, a)))
    small = ndtr(-np.abs(scores))
    share, rest = (
        np.maximum(v, _LEAST) for v in (betaincinv(near, far, small), betainccinv(far, near, small))
    )
    log_ratio = np.where(scores < 0, 1, -1) * np.log(share / rest)
    log_ratio += np.log(rates.total[:, 1:] / rates.total[:, :1])
    theta = np.repeat(rates.theta[:, None], SCORES.size, axis=1)
    for side, sign in enumerate((1, -1)):
        theta[..., rates.places[side]] *= np.exp(
            sign * log_ratio / (2 * rates.power[:, side, None])
        )
    return _logits(target, theta)


def _logits(target: Target, theta: np.ndarray) -> np.ndarray:
    logit, converged = log_odds(target, theta.reshape(-1, theta.shape[-1]))
    return np.where(converged, logit, np.nan).reshape(theta.shape[:-1])


def _marginal(lines: np.ndarray, along: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The quantile table of a value that increases along each of several weighted normal lines."""
    from scipy.special import log_ndtr, logsumexp, ndtri_exp

    tamed = np.arcsinh(lines / 4)
    if not (np.diff(tamed) > 0).all():
        return SCORES * np.nan
    levels = tamed[len(tamed) // 2]
    # Past its ends a line carries no weight that float64 can hold.
    scores = np.array([spline(line, along)(np.clip(levels, line[0], line[-1])) for line in tamed])
    below, above = (logsumexp(log_ndtr(s * scores), b=weights[:, None], axis=0) for s in (1, -1))
    marginal = np.where(below < above, 1, -1) * ndtri_exp(np.minimum(below, above))
    kept = np.abs(marginal) < 7.5
    if kept.sum() < 6 or not (np.diff(marginal[kept]) > 0).all():
        return SCORES * np.nan
    curve, within = spline(marginal[kept], levels[kept]), np.clip(SCORES, *marginal[kept][[0, -1]])
    return 4 * np.sinh(curve(within) + curve(within, 1) * (SCORES - within))


def logit_table(target: Target, rates: Rates) -> np.ndarray:
    """The posterior quantiles of logit R at `SCORES`; NaN where they cannot be found.

    With unequal shapes, R is monotone in each rate. So along its gradient in their two normal
    scores it is monotone too, and across that it hardly changes: a few lines integrate it.
    """
    if target.proportional:
        return _proportional(target, rates)

    def at(scores: np.ndarray) -> np.ndarray:
        return _logits(target, rates.parameters(scores)) * rates.stretch(scores)

    probes = at(np.array([[[1.0, 0], [0, 1], [-1, 0], [0, -1]]]))
    # A gamma whose shape is under 1 bends so sharply that the gradient turns from one axis to the
    # other. It gets more lines and steps, along the diagonal.
    bent, slope = (rates.shape < 1).any(axis=1, keepdims=True), probes[:, :2] - probes[:, 2:]
    slope = np.where(bent, np.sign(slope), slope)
    mesh = _FINE_MESH if bent.any() else _MESH
    along = (slope / np.hypot(*slope.T)[:, None])[:, None, None]
    nodes, weights = np.polynomial.hermite_e.hermegauss(mesh[0])
    steps = np.linspace(-9.0, 9.0, mesh[1])
    scores = steps[:, None] * along + nodes[:, None, None] * (along[..., ::-1] * [1, -1])
    by_line = at(scores.reshape(len(slope), -1, 2)).reshape(len(slope), *mesh)
    by_line[(rates.shape < 0.25).all(axis=1)] = np.nan  # vague on both sides: no mesh resolves it
    return np.array([_marginal(lines, steps, weights / weights.sum()) for lines in by_line])
