"""Cheng (2018): F = (1 - (1 + x)^-lam)^power, for a stress and two components in parallel.

The stress's power is beta and a component's is alpha, so R = 2 alpha / (2 alpha + beta).
"""

import numpy as np
from calculus import ENDS, Z, delta_se, gradient, hessian, maximum, quad
from scipy import integrate, stats

DATA = {  # synthetic
    "stress": [0.42, 0.87, 1.15, 1.63, 2.31, 2.94, 4.08, 5.77, 9.35, 21.6],
    "strength_1": [0.31, 0.95, 1.48, 2.65, 3.72, 7.9, 14.2],
    "strength_2": [0.58, 1.21, 1.96, 3.15, 5.04, 33.5],
}
X, Y = np.array(DATA["stress"]), np.array(DATA["strength_1"] + DATA["strength_2"])
# With lam = 1, each of these totals is a gamma variable whose rate is the side's power.
V, W = (np.log1p(1 / sample).sum() for sample in (X, Y))


def log_density(x, power, lam):
    return np.log(power * lam) - (lam + 1) * np.log1p(x) + (power - 1) * np.log(1 - (1 + x) ** -lam)


def loglik(p):
    beta, alpha, lam = p
    return log_density(X, beta, lam).sum() + log_density(Y, alpha, lam).sum()


def reliability(p):
    return 2 * p[1] / (2 * p[1] + p[0])


def posterior(stress_shape, stress_rate, strength_shape, strength_rate):
    """R, when the powers are independent gammas: their ratio is then a multiple of an F."""
    ratio = (strength_shape / strength_rate) / (stress_shape / stress_rate)
    law = stats.f(2 * strength_shape, 2 * stress_shape, scale=ratio)
    mean, square = (
        quad(lambda t, k=k: reliability([1, t]) ** k * law.pdf(t), 0, np.inf) for k in (1, 2)
    )
    ends = reliability([1, law.ppf(ENDS)])
    return {"mean": mean, "sd": np.sqrt(square - mean**2), "equal_tailed_95": ends}


def expected_information(at):
    """The variance of the score."""

    def one_value(side):
        def integrand(x):
            score = gradient(lambda p: log_density(x, p[side], p[2]), at)
            return np.outer(score, score) * np.exp(log_density(x, at[side], at[2]))

        return integrate.quad_vec(integrand, 0, np.inf, epsrel=1e-11)[0]

    return X.size * one_value(0) + Y.size * one_value(1)


def known():
    at = np.array([X.size / V, Y.size / W])
    pivot = stats.f.ppf(ENDS, 2 * Y.size, 2 * X.size)
    return {
        "R": reliability(at),
        "loglik": loglik([*at, 1]),
        "se": delta_se(gradient(reliability, at), np.diag([X.size, Y.size] / at**2)),
        "exact_95": reliability([at[0], at[1] * pivot]),
    }


def unknown():
    at = maximum(loglik, [2, 2, 1])
    r, slope = reliability(at), gradient(reliability, at)
    return {
        "alpha_strength": at[1],
        "beta_stress": at[0],
        "lam": at[2],
        "R": r,
        "loglik": loglik(at),
        "wald_observed": r + Z * delta_se(slope, -hessian(loglik, at)),
        "wald_expected": r + Z * delta_se(slope, expected_information(at)),
    }


def values():
    return {
        "data": DATA,
        "lambda_known_1": known(),
        "bayes_empirical": posterior(2 * X.size + 1, 2 * V, 2 * Y.size + 1, 2 * W),
        "bayes_jeffreys": posterior(X.size, V, Y.size, W),
        "lambda_unknown": unknown(),
    }
