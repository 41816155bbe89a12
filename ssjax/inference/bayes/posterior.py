"""One entry to every way of finding a posterior."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ssjax.distributions.domains import UNIT_INTERVAL
from ssjax.errors import ModelError, check_choice
from ssjax.estimation.search import Data
from ssjax.inference.bayes import conjugate, lindley, mcmc
from ssjax.inference.bayes.laws import SCORES, Drawn, Law, Tabulated
from ssjax.inference.bayes.mcmc import Settings
from ssjax.inference.bayes.priors import Choice, Priors
from ssjax.inference.evidence import Evidence
from ssjax.inference.kinds import Quantity
from ssjax.inference.ranks import logit
from ssjax.inference.scales import Plain
from ssjax.models.layout import Layout
from ssjax.models.reliability import log_odds
from ssjax.models.schemes import Scheme
from ssjax.models.simulation import stream
from ssjax.numerics import batching
from ssjax.numerics.linalg import symmetric_power
from ssjax.numerics.status import Status, usable

METHODS = ("auto", "conjugate", "lindley", *mcmc.SAMPLERS)
# Chains side by side in bulk. Wider gains nothing: all wait for the longest NUTS trajectory.
WIDE = 16


class Summary(NamedTuple):
    """The logit of R's posterior mean, R's SD, and the means of `theta`. NaN is a failure."""

    logit: np.ndarray
    sd: np.ndarray
    theta: np.ndarray


def resolve(
    method: str, layout: Layout, choice: Choice, data: Data, schemes: Sequence[Scheme | None]
) -> str:
    """The method to use; "auto" is conjugate where that applies, and otherwise NUTS."""
    check_choice("Bayesian method", method, METHODS)
    reason = conjugate.obstacle(layout, choice, data, schemes)
    if method == "conjugate" and reason:
        raise ModelError(f'The posterior is not conjugate: {reason}. Use method="auto".')
    return method if method != "auto" else "nuts" if reason else "conjugate"


def by_lindley(found: Evidence, prior: Priors) -> tuple[Summary, np.ndarray]:
    """Lindley's approximation, NaN where it leaves [0, 1]; and R as the formula gave it."""
    sign = np.where(found.fits.logit > 0, -1.0, 1.0)
    items = (found.data, found.fits.theta, found.root(), prior, sign)
    cost = found.target.cost + found.problem.task.cost(found.data)
    small, sd, theta = batching.run(lindley.approximate, found.target, items, cost=cost)
    inside = (small > 0) & (small < 1)
    return Summary(np.where(inside, sign * logit(small), np.nan), sd, theta), (
        sign < 0
    ) + sign * small


def _starts(found: Evidence, prior: Priors) -> list[np.ndarray]:
    """The MLE, and the same with each parameter that has a prior at that prior's median."""
    layout = found.problem.layout
    known = np.where(np.isnan(found.problem.template), 1.0, found.problem.template)
    fitted = np.where(np.isnan(found.fits.theta), known, found.fits.theta)
    medians = fitted.copy()
    for slot, (one, domain) in enumerate(zip(prior, layout.domains, strict=True)):
        if one is not None:
            # The median of the part of the prior that lies in the parameter's domain.
            middle = np.mean(
                [np.asarray(one.cdf(end)) for end in (domain.low, domain.high)], axis=0
            )
            medians[:, layout.flat_slots == slot] = np.asarray(one.ppf(middle))[:, None]
    return [fitted] if all(one is None for one in prior) else [fitted, medians]


class Conjugate:
    """Conjugate posteriors."""

    def __init__(self, found: Evidence, prior: Priors) -> None:
        self._found, layout = found, found.problem.layout
        theta = found.fits.theta if usable(found.fits.status).all() else _starts(found, prior)[0]
        self.rates = conjugate.Rates.of(layout, prior, found.data, theta)
        # With no failure and no prior, the posterior is improper.
        self.rates = self.rates._replace(
            shape=np.where(self.rates.shape > 0, self.rates.shape, np.nan)
        )

    @cached_property
    def _table(self) -> np.ndarray:
        return conjugate.logit_table(self._found.target, self.rates)

    def law(self, quantity: Quantity) -> Law:
        """The posterior of R or of a parameter."""
        if quantity is None:
            return Tabulated(UNIT_INTERVAL, self._table)
        theta = self.rates.parameters(SCORES[None, :, None] * np.sign(self.rates.power)[:, None])
        return Tabulated(self._found.domain(quantity), np.log(theta[..., quantity]))


class Sampled:
    """MCMC draws, by data set, chain and step. A data set whose chains cannot start has NaN.

    `lanes` chains run side by side. `seed_of` gives the stream of each data set.
    """

    def __init__(
        self,
        found: Evidence,
        prior: Priors,
        settings: Settings,
        seed_of: Callable[[int], Sequence[int]],
        lanes: int,
    ) -> None:
        self._found, layout, count = found, found.problem.layout, found.fits.status.size
        cost = found.problem.task.cost(found.data)
        modes = batching.concatenate(
            [
                batching.run(mcmc.mode, layout, (found.data, prior, start), cost=cost)
                for start in _starts(found, prior)
            ]
        )
        heights = np.nan_to_num(modes[1].value, nan=np.inf).reshape(-1, count)
        centre, best = batching.rows(modes, heights.argmin(axis=0) * count + np.arange(count))
        self.started = np.isfinite(best.value) & (best.status != Status.NOT_FINITE)
        root = symmetric_power(best.hessian, -0.5, definite=False)
        # Where the mode is flat or on an edge, the curvature says nothing of the width.
        root /= np.where(
            best.status == Status.OK, 1.0, np.maximum(np.abs(root).max(axis=(1, 2)), 1.0)
        )[:, None, None]

        seeds = np.concatenate(
            [
                np.random.default_rng(stream(*seed_of(row))).integers(
                    2**32, size=(settings.chains, 2), dtype=np.uint32
                )
                for row in range(count)
            ]
        )
        items = batching.rows(
            (found.data, prior, centre, root), np.repeat(np.arange(count), settings.chains)
        )
        theta, troubles = batching.run(
            mcmc.chain, (layout, settings), (*items, seeds), cost=cost, lanes=lanes
        )
        self.theta = theta.reshape(count, settings.chains, settings.draws, -1)
        self.diverged, self.truncated = (v.reshape(self.theta.shape[:-1]) for v in troubles)
        logits, converged = log_odds(found.target, theta.reshape(-1, theta.shape[-1]))
        self.unconverged = np.sum(~converged.reshape(count, -1), axis=1)
        self.logits = np.where(
            self.started[:, None, None], logits.reshape(self.diverged.shape), np.nan
        )

    def values(self, quantity: Quantity) -> np.ndarray:
        """The draws of a quantity, on its unbounded scale."""
        if quantity is None:
            return self.logits
        with np.errstate(divide="ignore"):
            return self._found.domain(quantity).release(self.theta[..., quantity], np)

    def plain_values(self, quantity: Quantity) -> np.ndarray:
        """The draws on the quantity's own scale; for an R near 1, less 1."""
        values = self.values(quantity)
        middle = np.median(values, axis=(1, 2), keepdims=True)
        return Plain(self._found.domain(quantity), middle).of(values)

    def law(self, quantity: Quantity) -> Law:
        """The posterior of R or of a parameter."""
        return Drawn(self._found.domain(quantity), self.values(quantity))


def source(
    method: str,
    found: Evidence,
    prior: Priors,
    settings: Settings,
    seed_of: Callable[[int], Sequence[int]],
    lanes: int = WIDE,
) -> Conjugate | Sampled:
    """The posterior by a method that gives all of it, which Lindley's does not."""
    if method == "conjugate":
        return Conjugate(found, prior)
    return Sampled(found, prior, settings._replace(sampler=method), seed_of, lanes)


def summarise(posterior: Conjugate | Sampled, found: Evidence) -> Summary:
    """The posterior means, and the SD of R."""
    layout = found.problem.layout
    theta = np.tile(found.problem.template, (found.fits.status.size, 1))
    with np.errstate(all="ignore"):
        for slot, (place, domain) in enumerate(
            zip(layout.free.tolist(), layout.domains, strict=True)
        ):
            if isinstance(posterior, Conjugate):
                mean = posterior.rates.means()[:, slot]
            else:
                mean = domain.constrain(posterior.law(place).moments()[0], np)
            theta[:, layout.flat_slots == slot] = mean[:, None]
        return Summary(*posterior.law(None).moments(), theta)
