"""Al-Mutairi, Ghitany and Kundu (2015): a mixture of Gamma(c, rate) and Gamma(c + 1, rate)."""

import numpy as np
from calculus import (
    Z,
    anderson_darling,
    dataset,
    delta_se,
    differences,
    hessian,
    ks_distance,
    simulated,
    simulated_interval,
)
from scipy import special, stats

STRENGTH, STRESS = dataset("carbon_fibre_20mm"), dataset("carbon_fibre_50mm")
RESAMPLES, ROUNDS = 50_000, 4


def parts(c, rate):
    """The weight and the shape of each gamma."""
    return (rate / (rate + c), c), (c / (rate + c), c + 1)


def loglik(x, c, rate):
    constant = (c + 1) * np.log(rate) - np.log(rate + c) - special.loggamma(c)
    return np.sum(constant + (c - 1) * np.log(x) + np.log1p(x) - rate * x)


def shared_loglik(p):
    return loglik(STRENGTH, p[0], p[1]) + loglik(STRESS, p[0], p[2])


def reliability(p):
    c, strength, stress = p
    return sum(
        u * v * special.betainc(a, b, stress / (stress + strength))
        for u, a in parts(c, stress)
        for v, b in parts(c, strength)
    )


def mle(*samples):
    """The shared c and each sample's rate. Samples lie along the last axis.

    Given c, a rate matches the mean and so solves a quadratic. Bisection finds c.
    """
    summaries = [(x.shape[-1], x.mean(axis=-1), np.log(x).mean(axis=-1)) for x in samples]
    low, high = 1.0, 1000.0
    for _ in range(60):
        c, score, rates = (low + high) / 2, 0, []
        for n, mean, mean_log in summaries:
            b = c * (mean - 1)
            rates.append((np.sqrt(b**2 + 4 * mean * c * (c + 1)) - b) / (2 * mean))
            score += n * (np.log(rates[-1]) - 1 / (rates[-1] + c) - special.digamma(c) + mean_log)
        low, high = np.where(score > 0, c, low), np.where(score > 0, high, c)
    return np.array([c, *rates])


def anderson_darling_pvalue(z):
    """The approximation of Marsaglia and Marsaglia (2004) to the limiting law, for z below 2."""
    series = [2.00012, 0.247105, -0.0649821, 0.0347962, -0.011672, 0.00168691]
    return 1 - np.exp(-1.2337141 / z) / np.sqrt(z) * np.polynomial.polynomial.polyval(z, series)


def goodness_of_fit(x, c, rate):
    cdf = sum(weight * special.gammainc(shape, rate * x) for weight, shape in parts(c, rate))
    return {
        "ks": ks_distance(cdf),
        "ks_p_asymptotic": special.kolmogorov(np.sqrt(x.size) * ks_distance(cdf)),
        "ad": anderson_darling(cdf),
        "ad_p_asymptotic_approx": anderson_darling_pvalue(anderson_darling(cdf)),
    }


def refits(rng, c, *rates):
    shapes = [(RESAMPLES, x.size) for x in (STRENGTH, STRESS)]
    resamples = {
        "parametric": [
            rng.gamma(c + (rng.random(shape) < c / (rate + c))) / rate
            for rate, shape in zip(rates, shapes, strict=True)
        ],
        "nonparametric": list(map(rng.choice, (STRENGTH, STRESS), shapes)),
    }
    return {name: reliability(mle(*pair)) for name, pair in resamples.items()}


def bootstraps(at):
    rng = np.random.default_rng(0)
    rounds = [refits(rng, *at) for _ in range(ROUNDS)]
    pooled = {name: np.concatenate([found[name] for found in rounds]) for name in rounds[0]}
    return {
        name: {
            "mean": simulated(np.mean, r, ROUNDS),
            "sd": simulated(np.std, r, ROUNDS),
            "percentile": simulated_interval(r, ROUNDS),
        }
        for name, r in pooled.items()
    }


def values():
    at = mle(STRENGTH, STRESS)
    ratio = 2 * (sum(loglik(x, *mle(x)) for x in (STRENGTH, STRESS)) - shared_loglik(at))
    r, information = reliability(at), -hessian(shared_loglik, at)
    se = delta_se(differences(reliability, at), information)
    return {
        "lr": {"statistic": ratio, "p": stats.chi2.sf(ratio, 1)},
        "information": information,  # of c, the strength's rate and the stress's
        "interval_observed": {
            "wald": r + Z * se,
            "logit_wald": special.expit(special.logit(r) + Z * se / (r * (1 - r))),
        },
        "gof_strength": goodness_of_fit(STRENGTH, at[0], at[1]),
        "gof_stress": goodness_of_fit(STRESS, at[0], at[2]),
        "bootstrap_monte_carlo_B50000": bootstraps(at),
    }
