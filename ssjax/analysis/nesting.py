"""The likelihood-ratio test between nested fits."""

import numpy as np

from ssjax.analysis.fitted import Fitted
from ssjax.analysis.intervals import HypothesisTest
from ssjax.distributions.registry import FAMILIES
from ssjax.errors import BoundaryWarning, ConvergenceError, FitWarning, ModelError, warn
from ssjax.models.layout import FIXED

# (special case, general family): whether the special case lies inside, or on an edge.
_INSIDE = {
    ("exponential", "weibull"): True,
    ("exponential", "gamma"): True,
    ("exponential", "generalized-exponential"): True,
    ("rayleigh", "weibull"): True,
    ("lindley", "weighted-lindley"): True,
    ("weibull", "weibull3"): True,
    ("rayleigh", "weibull3"): True,
    ("exponential", "weibull3"): False,
    ("exponential", "lomax"): False,
    ("exponential", "peng-yan-weibull"): False,
    ("rayleigh", "peng-yan-weibull"): False,
    ("weibull", "peng-yan-weibull"): False,
}


def _same_data(a: Fitted, b: Fitted) -> bool:
    def rows(fit: Fitted) -> list[np.ndarray]:
        merged = []
        for s in fit.samples.values():
            ends, which = np.unique(np.stack([s.low, s.high], axis=1), axis=0, return_inverse=True)
            merged += [ends, np.bincount(which.ravel(), s.counts)]
        return merged

    return len(a.samples) == len(b.samples) and all(map(np.array_equal, rows(a), rows(b)))


def _keeps_constraints(restricted: Fitted, full: Fitted) -> bool:
    """For the same families: whether all that `full` fixes or shares holds in `restricted`."""
    narrow, wide = restricted.parameters, full.parameters
    fixed = wide.layout.flat_slots == FIXED
    pairs = (np.flatnonzero(wide.layout.flat_slots == slot) for slot in wide.layout.shared)
    slots, values = narrow.layout.flat_slots, narrow.template
    return np.array_equal(values[fixed], wide.template[fixed]) and all(
        slots[i] == slots[j] != FIXED or values[i] == values[j] for i, j in pairs
    )


def _check_nested(restricted: Fitted, full: Fitted) -> bool:
    """Refuse models that are known not to be nested; say whether the null lies inside."""
    pairs = list(
        zip(restricted.parameters.layout.families, full.parameters.layout.families, strict=True)
    )
    changed = [(a, b) for a, b in pairs if a is not b]
    if not changed and not _keeps_constraints(restricted, full):
        raise ModelError(
            "The models are not nested: the full one fixes or shares something that the restricted "
            "one does not. Compare them by AIC."
        )
    for a, b in changed:
        if not {a, b} <= set(FAMILIES.values()):
            warn(f"The test holds only if {a.name} is a special case of {b.name}.", FitWarning)
        elif (a.name, b.name) not in _INSIDE:
            raise ModelError(
                f"The models are not nested: {a.name} is no special case of {b.name}. "
                "Compare them by AIC."
            )
    domains = [d for family, _ in pairs for d in family.parameters.values()]
    on_edge = [v == d.low for v, d in zip(restricted.parameters.template, domains, strict=True)]
    freed = not changed and np.isnan(full.parameters.template[on_edge]).any()
    return not freed and all(_INSIDE.get((a.name, b.name), True) for a, b in changed)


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
    if full.evidence.spiked[0] or restricted.evidence.spiked[0]:
        raise ModelError(
            "A likelihood is unbounded in its threshold, so the ratio has no meaning. "
            "Fix the threshold."
        )
    if not _check_nested(restricted, full) or full.boundary or restricted.boundary:
        warn(
            "A model lies on a boundary, so the chi-square p-value is approximate, "
            "and as a rule too large.",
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
