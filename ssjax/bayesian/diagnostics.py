"""Whether chains have converged, by the measures of Vehtari et al. (2021), as ArviZ gives them."""

from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.engine import batching, tuning


class Diagnostics(NamedTuple):
    """For each series: R-hat, the bulk effective sample size, and the error of its mean."""

    rhat: Any
    ess: Any
    mcse: Any


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[2] // 2
    return np.concatenate([draws[..., :half], draws[..., -half:]], axis=1)


def _scores(halves: np.ndarray) -> np.ndarray:
    """The normal scores of the draws, and of their distances from the median, by series.

    BlackJAX would rank them too, but XLA sorts several times more slowly than NumPy.
    """
    from scipy.special import ndtri
    from scipy.stats import rankdata

    flat = halves.reshape(len(halves), -1)
    with np.errstate(invalid="ignore"):
        both = np.stack([flat, np.abs(flat - np.median(flat, axis=1, keepdims=True))], axis=1)
    scores = ndtri((rankdata(both, axis=2) - 0.375) / (flat.shape[1] + 0.25))
    return scores.reshape(len(halves), 2, *halves.shape[1:])


@tuning.long_running
def _rhat(_: None, scores: Array) -> Array:
    from blackjax import diagnostics

    return jnp.max(diagnostics.potential_scale_reduction(scores, chain_axis=1, sample_axis=2))


@tuning.long_running
def _effective_size(_: None, halves: Array) -> Array:
    from blackjax import diagnostics

    return diagnostics.effective_sample_size(halves / jnp.std(halves))


def rhat(draws: np.ndarray) -> np.ndarray:
    """The larger of the bulk and the folded R-hat, from draws by series, chain and step."""
    return batching.run(_rhat, None, (_scores(_halves(draws)),))


def diagnose(draws: np.ndarray) -> Diagnostics:
    """From draws by series, chain and step, on the scale on which they are reported."""
    # A power of two changes no digit, and keeps the squares of a tiny probability in range.
    unit = 2.0 ** (np.frexp(np.abs(draws).max(axis=(1, 2)))[1] - 1)
    draws = draws / unit[:, None, None]
    scores = _scores(halves := _halves(draws))
    # A mean's error depends on the draws themselves, and not on their ranks.
    sizes = batching.run(_effective_size, None, (np.concatenate([scores[:, 0], halves]),))
    bulk, of_mean = np.split(sizes, 2)
    with np.errstate(all="ignore"):
        mcse = unit * draws.std(axis=(1, 2), ddof=1) / np.sqrt(of_mean)
    return Diagnostics(batching.run(_rhat, None, (scores,)), bulk, mcse)
