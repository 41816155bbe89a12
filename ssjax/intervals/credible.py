"""The kinds of credible interval."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ssjax.intervals import AUTO, CREDIBLE_KINDS
from ssjax.intervals.laws import Law


class CredibleKind(NamedTuple):
    """`limits(law, probabilities)` gives the ends for each data set, on the unbounded scale."""

    name: str
    title: str
    limits: Callable[[Law, np.ndarray], np.ndarray]


def _quantiles(law: Law, probabilities: np.ndarray) -> np.ndarray:
    return law.quantiles(probabilities)


def _shortest(law: Law, probabilities: np.ndarray) -> np.ndarray:
    # A one-sided bound is a quantile.
    if probabilities.size == 1:
        return law.quantiles(probabilities)
    return law.shortest(probabilities[1] - probabilities[0])


EQUAL_TAILED = CredibleKind("equal-tailed", "quantiles of the posterior", _quantiles)
HPD = CredibleKind("hpd", "highest posterior density", _shortest)


def credible_kind(name: str) -> CredibleKind:
    """The kind with this name, or the default."""
    return CREDIBLE_KINDS.named(next(iter(CREDIBLE_KINDS)) if name == AUTO else name)
