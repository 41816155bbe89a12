"""The likelihood-ratio test between nested fits."""

from typing import Any

import numpy as np

from ssjax.analysis.fitted import Fitted
from ssjax.analysis.intervals import HypothesisTest
from ssjax.distributions.declaration import is_built_in
from ssjax.errors import BoundaryWarning, ConvergenceError, FitWarning, ModelError, warn
from ssjax.models.layout import FIXED

# (special case, general family): the general family's values that give the special case.
_SPECIAL_CASES: dict[tuple[str, str], dict[str, float]] = {
    ("exponential", "weibull"): {"shape": 1},
    ("exponential", "gamma"): {"shape": 1},
    ("exponential", "generalized-exponential"): {"shape": 1},
    ("exponential", "lomax"): {"shape": np.inf, "scale": np.inf},
    ("exponential", "weibull3"): {"shape": 1, "loc": 0},
    ("exponential", "peng-yan-weibull"): {"beta": 1, "lam": 0},
    ("rayleigh", "weibull"): {"shape": 2},
    ("rayleigh", "weibull3"): {"shape": 2, "loc": 0},
    ("rayleigh", "peng-yan-weibull"): {"beta": 2, "lam": 0},
    ("lindley", "weighted-lindley"): {"shape": 1},
    ("weibull", "weibull3"): {"loc": 0},
    ("weibull", "peng-yan-weibull"): {"lam": 0},
}


def _same_data(a: Fitted, b: Fitted) -> bool:
    def rows(fit: Fitted) -> list[np.ndarray]:
        merged = []
        for s in fit.samples.values():
            ends, which = np.unique(np.stack([s.low, s.high], axis=1), axis=0, return_inverse=True)
            merged += [ends, np.bincount(which.ravel(), s.counts)]
        return merged

    return len(a.samples) == len(b.samples) and all(map(np.array_equal, rows(a), rows(b)))


def _restated(restricted: Fitted, full: Fitted) -> list[tuple[Any, float]]:
    """For each parameter of the full model: its tie in the restricted one, and its value there.

    The value is NaN unless the restricted model fixes it.
    """
    narrow, entries = restricted.parameters, []
    for side, (a, b) in enumerate(
        zip(narrow.layout.families, full.parameters.layout.families, strict=True)
    ):
        if a is not b and (a.name, b.name) not in _SPECIAL_CASES:
            raise ModelError(
                f"The models are not nested: {a.name} is no special case of {b.name}. "
                "Compare them by AIC."
            )
        pinned, slots = _SPECIAL_CASES.get((a.name, b.name), {}), narrow.layout.slots[side]
        own = dict(
            zip(
                a.parameters,
                zip(slots, narrow.template[narrow.layout.columns[side]], strict=True),
                strict=True,
            )
        )
        for name in b.parameters:
            # A parameter with a new name is some function of the special case's parameters.
            renamed = (side, name) if FIXED in slots else (name, slots)
            entries.append(
                (FIXED, pinned[name]) if name in pinned else own.get(name, (renamed, np.nan))
            )
    return entries


def _check_nested(restricted: Fitted, full: Fitted) -> bool:
    """Refuse models that are known not to be nested; say whether the null lies inside."""
    wide = full.parameters
    for a, b in zip(restricted.parameters.layout.families, wide.layout.families, strict=True):
        if a is not b and not (is_built_in(a) and is_built_in(b)):
            warn(
                f"The test holds only if the {a.name} model is a special case of the {b.name} one.",
                FitWarning,
            )
            return True
    ties, values = zip(*_restated(restricted, full), strict=True)
    fixed = np.flatnonzero(wide.layout.flat_slots == FIXED)
    pairs = (np.flatnonzero(wide.layout.flat_slots == slot) for slot in wide.layout.shared)
    if any(values[i] != wide.template[i] for i in fixed) or not all(
        ties[i] == ties[j] != FIXED or values[i] == values[j] for i, j in pairs
    ):
        raise ModelError(
            "The models are not nested: the full one fixes or shares something that the restricted "
            "one does not. Compare them by AIC."
        )
    return not any(
        values[i] in (d.low, d.high)
        for i, d in zip(wide.layout.free, wide.layout.domains, strict=True)
    )


def likelihood_ratio_test(restricted: Fitted, full: Fitted) -> HypothesisTest:
    """Test a model against one that contains it. Both are MLEs from the same data."""
    from scipy.special import chdtrc

    if not all(isinstance(f, Fitted) and f.method == "mle" for f in (restricted, full)):
        raise ModelError('A likelihood-ratio test needs two fits made with method="mle".')
    if not _same_data(restricted, full):
        raise ModelError("The two fits are to different data. Fit both models to the same samples.")
    df = len(full.parameters.free) - len(restricted.parameters.free)
    if df < 1:
        raise ModelError(
            "The models are not nested in this order: the restricted one comes first, and must "
            "have fewer free parameters."
        )
    if full.unbounded or restricted.unbounded:
        raise ModelError(
            "A likelihood is unbounded in its threshold, so the ratio has no meaning. "
            "Fix the threshold."
        )
    if not _check_nested(restricted, full) or full.boundary or restricted.boundary:
        warn(
            "A model lies on a boundary, so the chi-square p-value is only approximate.",
            BoundaryWarning,
        )
    statistic = 2 * (full.loglik - restricted.loglik)
    if statistic < -1e-6:
        raise ConvergenceError(
            "The full model fits worse than the restricted one, "
            "so they are not nested or a fit is only a local maximum."
        )
    statistic = max(statistic, 0.0)
    return HypothesisTest(statistic, float(chdtrc(df, statistic)), "likelihood-ratio", df=df)
