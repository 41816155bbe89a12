"""The built-in families again, in NumPy and SciPy, with the ranges that experiments draw from.

Nothing here uses ssjax.
"""

from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np
from numpy import exp, expm1, log, log1p
from scipy import special, stats

Formula = Callable[..., np.ndarray]


def complement(log_p: np.ndarray) -> np.ndarray:
    """log(1 - p) from log p."""
    return np.where(log_p < -0.7, log1p(-exp(log_p)), log(-expm1(log_p)))


class Positive(NamedTuple):
    """A log-uniform range. `has_units` marks a scale or its inverse."""

    low: float
    high: float
    has_units: bool = False


class Linear(NamedTuple):
    """A uniform range, for a real shape or a probability. It is never stretched."""

    low: float
    high: float


class Location(NamedTuple):
    """A multiple of the parameter at the index `scale`: from -3 to 10, or at most `far` from 0."""

    scale: int = 1
    far: float = 100


class Twin(NamedTuple):
    """A family: log f, the pair of log F and log S, and each parameter's range.

    `ends` is a support that moves, and `spike` says where the likelihood is unbounded. If a family
    `is_ordered`, its parameters are two ends, and the second range is that of their distance.
    """

    logpdf: Formula
    tails: Callable[..., tuple[np.ndarray, np.ndarray]]
    ranges: tuple[Positive | Linear | Location, ...]
    closed_quantile: Formula | None = None
    ends: Callable[..., tuple[float, float]] = lambda *theta: (-np.inf, np.inf)
    spike: Callable[..., bool] = lambda *theta: False
    is_ordered: bool = False
    is_discrete: bool = False

    def quantile(self, log_cdf: np.ndarray, log_sf: np.ndarray, *theta: float) -> np.ndarray:
        """The point with these tails; by bisection on the positive line if there is no formula."""
        if self.closed_quantile:
            return self.closed_quantile(log_cdf, log_sf, *theta)
        t = np.zeros_like(log_cdf)
        for step in 256 * 0.5 ** np.arange(60):
            lower, upper = self.tails(exp(t), *theta)
            t += np.where(np.where(log_cdf < log_sf, lower < log_cdf, upper > log_sf), step, -step)
        return exp(t)

    def draw(
        self,
        rng: np.random.Generator,
        stretch: float = 1.0,
        *,
        any_units: bool = False,
        first: float | None = None,
    ) -> np.ndarray:
        """Parameters, from positive ranges that are `stretch` times as wide at each end.

        With `any_units`, scales are from 1e-6 to 1e6 and locations may be far from 0.
        `first` sets the first parameter.
        """

        def one(span: Positive | Linear | Location) -> float:
            if not isinstance(span, Positive):
                return rng.uniform(*(span if isinstance(span, Linear) else (0, 0)))
            if any_units and span.has_units:
                return 10 ** rng.uniform(-6, 6)
            return exp(rng.uniform(log(span.low / stretch), log(span.high * stretch)))

        theta = np.array([one(span) for span in self.ranges])
        for i, span in enumerate(self.ranges):
            if isinstance(span, Location):
                multiples = (-span.far, span.far) if any_units else (-3, 10)
                theta[i] = theta[span.scale] * rng.uniform(*multiples)
        if first is not None:
            theta[0] = first
        return np.cumsum(theta) if self.is_ordered else theta

    def moved(self, centre: np.ndarray, steps: np.ndarray, like: np.ndarray) -> np.ndarray:
        """Parameters after steps that have no units. A location moves by the scale in `like`."""
        if self.is_ordered:
            return centre + (like[1] - like[0]) * steps
        theta = centre * exp(steps)
        for i, span in enumerate(self.ranges):
            if not isinstance(span, Positive):
                unit = (
                    like[span.scale] if isinstance(span, Location) else (span.high - span.low) / 2
                )
                theta[i] = centre[i] + unit * steps[i]
        return theta


def by_scipy(law: Any, arguments: Callable[..., tuple], ranges: tuple, **facts: Any) -> Twin:
    """From a SciPy distribution, and its positional arguments as a function of the parameters."""
    is_discrete = isinstance(law, stats.rv_discrete)

    def logpdf(x: np.ndarray, *theta: float) -> np.ndarray:
        return (law.logpmf if is_discrete else law.logpdf)(x, *arguments(*theta))

    def tails(x: np.ndarray, *theta: float) -> tuple[np.ndarray, np.ndarray]:
        return law.logcdf(x, *arguments(*theta)), law.logsf(x, *arguments(*theta))

    def quantile(log_cdf: np.ndarray, log_sf: np.ndarray, *theta: float) -> np.ndarray:
        given = arguments(*theta)
        return np.where(
            log_cdf < log_sf, law.ppf(exp(log_cdf), *given), law.isf(exp(log_sf), *given)
        )

    def ends(*theta: float) -> tuple[float, float]:
        return law.support(*arguments(*theta))

    return Twin(logpdf, tails, ranges, quantile, ends, is_discrete=is_discrete)._replace(**facts)


def by_hazard(
    log_integral: Formula, log_rate: Formula, ranges: tuple, inverse: Formula | None, order: int = 1
) -> Twin:
    """From log H, log|H'| and the inverse of H, where H is -log S; or -log F if `order` is -1."""

    def tails(x: np.ndarray, *theta: float) -> tuple[np.ndarray, np.ndarray]:
        z = log_integral(x, *theta)
        return (np.where(z < -40, z, complement(-exp(z))), -exp(z))[::order]

    def quantile(log_cdf: np.ndarray, log_sf: np.ndarray, *theta: float) -> np.ndarray:
        return inverse(-(log_sf if order == 1 else log_cdf), *theta)

    def logpdf(x: np.ndarray, *theta: float) -> np.ndarray:
        return log_rate(x, *theta) - exp(log_integral(x, *theta))

    return Twin(logpdf, tails, ranges, quantile if inverse else None)


def _score(log_cdf: np.ndarray, log_sf: np.ndarray) -> np.ndarray:
    return np.where(log_cdf < log_sf, special.ndtri_exp(log_cdf), -special.ndtri_exp(log_sf))


def _normal_tails(x: np.ndarray, m: float, s: float) -> tuple[np.ndarray, np.ndarray]:
    return special.log_ndtr((x - m) / s), special.log_ndtr((m - x) / s)


def _normal(x: np.ndarray, m: float, s: float) -> np.ndarray:
    return -(((x - m) / s) ** 2) / 2 - log(s * np.sqrt(2 * np.pi))


def _gamma(x: np.ndarray, a: float, b: float) -> np.ndarray:
    return a * log(b * x) - b * x - special.gammaln(a) - log(x)


def _mixed_gamma_tails(x: np.ndarray, a: float, b: float, share: float = 0) -> tuple:
    """With a `share` of the gamma whose shape is greater by one."""
    return tuple(
        log((1 - share) * f(a, b * x) + share * f(a + 1, b * x))
        for f in (special.gammainc, special.gammaincc)
    )


def _log_w(z: np.ndarray) -> np.ndarray:
    """log(-log(1 - exp(-z)))."""
    return np.where(z > 40, -z, log(-complement(-z)))


def _frechet_rate(x: np.ndarray, k: float, s: float) -> np.ndarray:
    v = _log_w(s / x)
    return log(k * s / x**2) + (k - 1) * v + (k + 1) * exp(v) + log1p(exp(v)) - s / x


UNIT, SHAPE, RATE = Positive(0.01, 100, has_units=True), Positive(0.4, 30), Positive(0.01, 100)
TWINS = {
    "weibull": by_hazard(
        lambda x, k, s: k * log(x / s),
        lambda x, k, s: log(k / s) + (k - 1) * log(x / s),
        (SHAPE, UNIT),
        lambda h, k, s: s * h ** (1 / k),
    ),
    "normal": Twin(
        _normal, _normal_tails, (Location(), UNIT), lambda a, b, m, s: m + s * _score(a, b)
    ),
    "lognormal": Twin(
        lambda x, m, s: _normal(log(x), m, s) - log(x),
        lambda x, m, s: _normal_tails(log(x), m, s),
        (Location(far=3), Positive(0.05, 2)),
        lambda a, b, m, s: exp(m + s * _score(a, b)),
    ),
    "exponential": by_hazard(
        lambda x, r: log(r * x), lambda x, r: log(r) + 0 * x, (UNIT,), lambda h, r: h / r
    ),
    "gamma": Twin(
        _gamma,
        _mixed_gamma_tails,
        (Positive(0.4, 100), UNIT),
        lambda p, q, a, b: (
            np.where(p < q, special.gammaincinv(a, exp(p)), special.gammainccinv(a, exp(q))) / b
        ),
    ),
    "peng-yan-weibull": by_hazard(
        lambda x, a, b, c: log(a) + b * log(x) - c / x,
        lambda x, a, b, c: log(a * (b + c / x)) + (b - 1) * log(x) - c / x,
        (Positive(0.05, 5), Positive(0.4, 5), Positive(0.1, 30)),
        lambda h, a, b, c: c / b / special.wrightomega(log(c / b) - log(h / a) / b),
    ),
    "exponentiated-pareto": by_hazard(
        lambda x, a, c: log(a) + _log_w(c * log1p(x)),
        lambda x, a, c: log(a * c) - (c + 1) * log1p(x) - complement(-c * log1p(x)),
        (SHAPE, Positive(0.5, 20)),
        lambda h, a, c: expm1(-complement(-h / a) / c),
        -1,
    ),
    "weighted-lindley": Twin(
        lambda x, a, b: _gamma(x, a, b) + log1p(x) + log(b / (a + b)),
        lambda x, a, b: _mixed_gamma_tails(x, a, b, a / (a + b)),
        (SHAPE, RATE),
    ),
    "weibull-frechet": by_hazard(
        lambda x, k, s: k * (_log_w(s / x) + exp(_log_w(s / x))),
        _frechet_rate,
        (SHAPE, UNIT),
        lambda h, k, s: -s / complement(-special.wrightomega(log(h) / k)),
    ),
    "gumbel": by_hazard(
        lambda x, m, s: (m - x) / s,
        lambda x, m, s: (m - x) / s - log(s),
        (Location(), UNIT),
        lambda h, m, s: m - s * log(h),
        -1,
    ),
    "gumbel-min": by_hazard(
        lambda x, m, s: (x - m) / s,
        lambda x, m, s: (x - m) / s - log(s),
        (Location(), UNIT),
        lambda h, m, s: m + s * log(h),
    ),
    "frechet": by_hazard(
        lambda x, k, s: -k * log(x / s),
        lambda x, k, s: log(k / s) - (k + 1) * log(x / s),
        (Positive(1, 30), UNIT),
        lambda h, k, s: s * h ** (-1 / k),
        -1,
    ),
    "loglogistic": Twin(
        lambda x, k, s: log(k / x) - sum(np.logaddexp(0, c * log(x / s)) for c in (k, -k)),
        lambda x, k, s: tuple(special.log_expit(c * log(x / s)) for c in (k, -k)),
        (Positive(1, 30), UNIT),
        lambda a, b, k, s: s * exp((a - b) / k),
    ),
    "rayleigh": by_hazard(
        lambda x, s: 2 * log(x / s) - log(2),
        lambda x, s: log(x / s**2),
        (UNIT,),
        lambda h, s: s * np.sqrt(2 * h),
    ),
    "lindley": Twin(
        lambda x, b: log(b**2 / (1 + b)) + log1p(x) - b * x,
        lambda x, b: _mixed_gamma_tails(x, 1, b, 1 / (1 + b)),
        (RATE,),
    ),
    "generalized-exponential": by_hazard(
        lambda x, a, r: log(a) + _log_w(r * x),
        lambda x, a, r: log(a * r) - r * x - complement(-r * x),
        (SHAPE, UNIT),
        lambda h, a, r: -complement(-h / a) / r,
        -1,
    ),
    "burr-xii": by_hazard(
        lambda x, c, k: (
            log(k) + np.where(c * log(x) < -40, c * log(x), log(np.logaddexp(0, c * log(x))))
        ),
        lambda x, c, k: log(c * k / x) + special.log_expit(c * log(x)),
        (Positive(0.7, 20), Positive(0.4, 20)),
        lambda h, c, k: expm1(h / k) ** (1 / c),
    ),
    "lomax": by_hazard(
        lambda x, k, s: log(k * log1p(x / s)),
        lambda x, k, s: log(k / (s + x)),
        (Positive(0.5, 10), UNIT),
        lambda h, k, s: s * expm1(h / k),
    ),
    "kumaraswamy": by_hazard(
        lambda x, a, b: log(b) + _log_w(-a * log(np.minimum(x, 1))),
        lambda x, a, b: log(a * b) + (a - 1) * log(x) - complement(a * log(x)),
        (Positive(0.4, 20), Positive(1, 50)),
        lambda h, a, b: exp(complement(-h / b) / a),
    ),
    "weibull3": by_hazard(
        lambda x, k, s, m: k * log(np.maximum(x - m, 0) / s),
        lambda x, k, s, m: log(k / s) + (k - 1) * log((x - m) / s),
        (Positive(1.5, 6), UNIT, Location()),
        lambda h, k, s, m: m + s * h ** (1 / k),
    )._replace(ends=lambda k, s, m: (m, np.inf), spike=lambda k, s, m: k < 1),
    "gev": by_scipy(
        stats.genextreme,
        lambda m, s, k: (-k, m, s),
        (Location(), UNIT, Linear(-0.4, 0.5)),
        spike=lambda m, s, k: k < -1,
    ),
    "generalized-pareto": by_scipy(
        stats.genpareto,
        lambda m, s, k: (k, m, s),
        (Location(), UNIT, Linear(-0.4, 0.5)),
        spike=lambda m, s, k: k < -1,
    ),
    "birnbaum-saunders": by_scipy(
        stats.fatiguelife, lambda a, s: (a, 0, s), (Positive(0.05, 3), UNIT), closed_quantile=None
    ),
    "inverse-gaussian": by_scipy(
        stats.invgauss,
        lambda m, k: (m / k, 0, k),
        (Positive(0.1, 10), Positive(0.3, 100)),
        closed_quantile=None,
    ),
    "generalized-gamma": by_scipy(
        stats.gengamma, lambda a, p, s: (a, p, 0, s), (Positive(0.5, 10), Positive(0.5, 6), UNIT)
    ),
    "beta": by_scipy(stats.beta, lambda a, b: (a, b), (SHAPE, Positive(1, 30))),
    "student-t": by_scipy(
        stats.t, lambda df, m, s: (df, m, s), (Positive(2, 30), Location(2), UNIT)
    )._replace(spike=lambda df, m, s: s < 1e-6 and df < 1),
    "uniform": by_scipy(
        stats.uniform,
        lambda a, b: (a, b - a),
        (Location(), UNIT),
        ends=lambda a, b: (a, b),
        is_ordered=True,
    ),
    "pareto": by_scipy(stats.pareto, lambda k, s: (k, 0, s), (Positive(0.7, 30), UNIT)),
    "exponential2": by_scipy(stats.expon, lambda s, m: (m, s), (UNIT, Location(0))),
    "poisson": by_scipy(stats.poisson, lambda rate: (rate,), (Positive(0.5, 200),)),
    "geometric": by_scipy(stats.geom, lambda p: (p,), (Linear(0.02, 0.7),)),
}


def twins_of(names: Collection[str], *, discrete: bool = False) -> dict[str, Twin]:
    """The twins of these families, all of which must have one. Discrete ones only on request."""
    if missing := [name for name in names if name not in TWINS]:
        raise SystemExit(
            f"No twin for {', '.join(missing)}. "
            "Add one, with its ranges, to TWINS in experiments/differential/twins.py."
        )
    return {
        n: twin for n, twin in TWINS.items() if n in names and (discrete or not twin.is_discrete)
    }
