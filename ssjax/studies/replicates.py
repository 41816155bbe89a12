"""Computing one piece of a study: draw, estimate, bound and tally."""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from ssjax.analysis.intervals import both_ends, tail_probabilities
from ssjax.distributions.base import Distribution
from ssjax.inference import ranks, umvue
from ssjax.inference.bayes import diagnostics, posterior, priors
from ssjax.inference.bayes.priors import EMPIRICAL
from ssjax.inference.evidence import Evidence
from ssjax.inference.intervals import Limits, batch_limits
from ssjax.inference.scales import Plain
from ssjax.models.simulation import QuantileTable, quantile_table, stream
from ssjax.numerics.status import Status, usable
from ssjax.studies.definition import Definition, Piece

Arrays = dict[str, np.ndarray]
# Chains that disagree by more than this count as a failure.
_WORST_RHAT = 1.1
_DATA, _RESAMPLES = 0, 1


class _Found(NamedTuple):
    """By replication: each quantity's estimate on its unbounded scale, and what goes with it."""

    estimates: np.ndarray
    limits: Limits
    posterior_sd: np.ndarray
    diverged: np.ndarray


@lru_cache(maxsize=128)
def _table(distribution: Distribution) -> QuantileTable:
    return quantile_table(type(distribution), np.array(distribution.values))


def _seed(study: Definition, piece: Piece, row: int) -> tuple[int, ...]:
    return study.seed, _RESAMPLES, piece.truth, piece.size, piece.first + row


def _frequentist(study: Definition, piece: Piece, found: Evidence) -> _Found:
    estimates = np.stack([found.values(q) for q in study.quantities], axis=1)
    estimates[~usable(found.fits.status)] = np.nan
    if study.estimators[piece.method].unbiased:
        both = umvue.unbiased(found.target, found.data, found.fits.theta)
        estimates[:, 1:] = np.nan
        logit = np.where(both[:, 0] < both[:, 1], ranks.logit(both[:, 0]), -ranks.logit(both[:, 1]))
        estimates[:, 0] = np.where(usable(found.fits.status), logit, np.nan)
    requests, probabilities = (
        study.requests(piece.size, piece.method),
        tail_probabilities(study.level, study.side),
    )
    limits = batch_limits(
        found,
        requests,
        probabilities,
        study.n_resamples,
        lambda row: _seed(study, piece, row),
        study.scale,
    )
    return _Found(estimates, limits, np.full(piece.length, np.nan), np.zeros(piece.length, bool))


def _bayesian(study: Definition, piece: Piece, found: Evidence) -> _Found:
    estimator, requests = study.estimators[piece.method], study.requests(piece.size, piece.method)
    assert estimator.choice is not None
    method, prior = (
        estimator.bayesian_method(study.sizes[piece.size]),
        priors.for_batch(estimator.choice, found),
    )
    probabilities = tail_probabilities(study.level, study.side)
    limits, diverged = (
        Limits.blank(len(requests), piece.length, probabilities.size),
        np.zeros(piece.length, bool),
    )
    failed = found.fits.status == Status.OUTSIDE
    if EMPIRICAL in estimator.choice:
        failed |= found.fits.status != Status.OK
    if method == "lindley":
        summary = posterior.by_lindley(found, prior)[0]
    else:
        seed_of = partial(_seed, study, piece)
        source = posterior.source(str(method), found, prior, estimator.settings, seed_of)
        if isinstance(source, posterior.Sampled):
            failed |= ~(diagnostics.rhat(source.plain_values(None)) <= _WORST_RHAT)
            diverged = source.diverged.any(axis=(1, 2))
        summary = posterior.summarise(source, found)
        for number, (kind, quantity) in enumerate(requests):
            limits.values[number] = source.law(quantity).limits(kind, probabilities)
    free = zip(study.domains[1:], found.problem.layout.free, strict=True)
    estimates = np.stack(
        [summary.logit, *(d.release(summary.theta[:, i], np) for d, i in free)], axis=1
    )
    failed |= np.isnan(summary.logit)
    estimates[failed], limits.values[:, failed] = np.nan, np.nan
    return _Found(estimates, limits, np.where(failed, np.nan, summary.sd), diverged)


def origins(study: Definition, truth: int) -> np.ndarray:
    """What each quantity is measured from: its true value where it has one, and otherwise zero."""
    known = study.truths[truth]
    free = zip(study.domains[1:], study.model.parameters.layout.free, strict=True)
    with np.errstate(divide="ignore"):
        values = [0.0 if known.theta is None else d.release(known.theta[i], np) for d, i in free]
    return np.array([known.logit, *values])


def unit(plain: Plain) -> float:
    """The unit in which errors are tallied, so that their fourth powers stay in range."""
    return float(plain.slope(plain.estimate)) or 1.0


def _power_sums(values: np.ndarray, orders: int) -> np.ndarray:
    """The count and the sums of powers of the values that are not NaN."""
    known = values[~np.isnan(values)]
    return np.array([known.size, *np.cumprod(np.tile(known, (orders, 1)), axis=0).sum(axis=1)])


def _tally(study: Definition, piece: Piece, found: _Found) -> Arrays:
    """Sums over the piece, from which every figure and its Monte Carlo error follow."""
    scales = [Plain(d, v) for d, v in zip(study.domains, origins(study, piece.truth), strict=True)]

    def error(column: int, values: np.ndarray) -> np.ndarray:
        plain = scales[column]
        return (plain.of(values) - plain.of(plain.estimate)) / unit(plain)

    bounds = []
    for (_, quantity), limits in zip(
        study.requests(piece.size, piece.method), found.limits.values, strict=True
    ):
        kept = limits[~np.isnan(limits).any(axis=1)]
        low, high = (
            error(study.quantities.index(quantity), end) for end in both_ends(kept, study.side)
        )
        bounds.append([_power_sums(1.0 * v, 2) for v in (low > 0, high < 0, high - low, low, high)])
    return {
        "errors": np.array([_power_sums(error(i, v), 4) for i, v in enumerate(found.estimates.T)]),
        "bounds": np.array(bounds).reshape(-1, 5, 3),
        "failed_refits": found.limits.failed_refits.sum(axis=1),
        "posterior_sd": _power_sums(found.posterior_sd, 2),
        "diverged": np.array(found.diverged.sum()),
    }


def compute(study: Definition, piece: Piece, raw: bool) -> Arrays:
    """A piece's tallies and, if `raw`, every replication's values under names that start "raw_"."""
    estimator, truth = study.estimators[piece.method], study.truths[piece.truth]
    keys = [stream(study.seed, _DATA, piece.truth, piece.size, side) for side in (0, 1)]
    index = np.arange(piece.first, piece.first + piece.length)
    data = study.design(piece.size, piece.method).draw(
        [_table(d) for d in truth.sides], keys, index
    )
    found = Evidence(
        estimator.problem, data, estimator.problem.fit(data, truth.theta), study.sizes[piece.size]
    )
    # A failed replication is NaN throughout, and an open end is infinite.
    with np.errstate(all="ignore"):
        result = (_frequentist if estimator.choice is None else _bayesian)(study, piece, found)
        arrays = _tally(study, piece, result)
    on_edge = (found.fits.status == Status.BOUNDARY) & (estimator.choice is None)
    arrays["boundary"] = np.array(on_edge.sum())
    if raw:
        arrays |= {"raw_estimates": result.estimates, "raw_posterior_sd": result.posterior_sd}
        arrays |= {
            "raw_limits": result.limits.values.swapaxes(0, 1),
            "raw_bootstrap_mean": result.limits.bootstrap_mean.T,
        }
    return arrays
