"""Failure probabilities far into the tails: the stress's density times the strength's CDF."""

import numpy as np
from calculus import log_grid
from scipy import stats

X, WEIGHTS = log_grid(1e-100, 1e40, 0.004)


def of(frozen):
    with np.errstate(over="ignore"):
        return np.exp(frozen.logpdf(X)), frozen.cdf(X)


def weighted_lindley(shape, rate):
    first, second = (np.array(of(stats.gamma(c, scale=1 / rate))) for c in (shape, shape + 1))
    return (rate * first + shape * second) / (rate + shape)


def exponentiated_pareto(alpha, lam):
    base = -np.expm1(-lam * np.log1p(X))
    return alpha * lam * base ** (alpha - 1) * (1 + X) ** (-lam - 1), base**alpha


def peng_yan(alpha, beta, lam):
    total = alpha * X**beta * np.exp(-lam / X)
    return total * (beta + lam / X) / X * np.exp(-total), -np.expm1(-total)


# Each family's parameters, and its density and CDF at X.
FAMILIES = {
    "weibull": (("shape", "scale"), lambda c, s: of(stats.weibull_min(c, scale=s))),
    "lognormal": (("mu", "sigma"), lambda m, s: of(stats.lognorm(s, scale=np.exp(m)))),
    "gamma": (("shape", "rate"), lambda c, r: of(stats.gamma(c, scale=1 / r))),
    "weighted-lindley": (("shape", "rate"), weighted_lindley),
    "exponentiated-pareto": (("alpha", "lam"), exponentiated_pareto),
    "peng-yan-weibull": (("alpha", "beta", "lam"), peng_yan),
}
CASES = [
    (("weibull", 2, 1), ("weibull", 3, 2)),
    (("weibull", 4, 100), ("weibull", 20, 400)),
    (("weibull", 0.3, 1), ("weibull", 0.5, 1e6)),
    (("weibull", 2, 3e8), ("weibull", 40, 2e9)),
    (("lognormal", 0, 0.2), ("weibull", 30, 9)),
    (("weibull", 2, 50), ("lognormal", 6, 0.05)),
    (("lognormal", 0, 3), ("lognormal", 9, 0.05)),
    (("gamma", 0.2, 1), ("gamma", 60, 1)),
    (("weighted-lindley", 0.75, 1), ("weighted-lindley", 0.75, 2.5)),
    (("exponentiated-pareto", 2, 0.6), ("weibull", 3, 1e5)),
    (("peng-yan-weibull", 1, 0.4, 10), ("peng-yan-weibull", 1, 0.4, 500)),
    (("weibull", 5, 9), ("weibull", 5, 1)),
]


def described(family, *params):
    return {"family": family, **dict(zip(FAMILIES[family][0], params, strict=True))}


def case(stress, strength):
    (density, _), (_, cdf) = (FAMILIES[name][1](*params) for name, *params in (stress, strength))
    return {
        "stress": described(*stress),
        "strength": described(*strength),
        "failure_probability": WEIGHTS @ (density * cdf),
    }


def values():
    return {str(number): case(*pair) for number, pair in enumerate(CASES)}
