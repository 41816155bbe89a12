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


@tuning.long_running
def _rhat(_: None, draws: Array) -> Array:
    from blackjax import diagnostics

    return diagnostics.rhat(draws)


@tuning.long_running
def _diagnose(_: None, draws: Array) -> Diagnostics:
    from blackjax import diagnostics

    # A mean's error depends on the draws themselves, and not on their ranks.
    half = draws.shape[1] // 2
    spread = jnp.std(draws, ddof=1)
    halves = jnp.concatenate([draws[:, :half], draws[:, -half:]]) / spread
    mcse = spread / jnp.sqrt(diagnostics.effective_sample_size(halves))
    return Diagnostics(diagnostics.rhat(draws), diagnostics.ess_bulk(draws), mcse)


def rhat(draws: np.ndarray) -> np.ndarray:
    """The larger of the bulk and the folded R-hat, from draws by series, chain and step."""
    return batching.run(_rhat, None, (draws,))


def diagnose(draws: np.ndarray) -> Diagnostics:
    """From draws by series, chain and step, on the scale on which they are reported."""
    # A power of two changes no digit, and keeps the squares of a tiny probability in range.
    unit = 2.0 ** (np.frexp(np.abs(draws).max(axis=(1, 2)))[1] - 1)
    figures = batching.run(_diagnose, None, (draws / unit[:, None, None],))
    return figures._replace(mcse=figures.mcse * unit)
