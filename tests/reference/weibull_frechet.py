"""The Weibull-Fréchet: S = exp(-z^shape), z = w e^w, w = -log(1 - exp(-nu/x)).

The stress's shape is delta and the strength's is eta. A sample is its values and its removals.
"""

import numpy as np
from calculus import (
    Within,
    Z,
    dataset,
    delta_se,
    differences,
    gradient,
    hessian,
    log_grid,
    maximum,
    root,
    simulated,
)
from scipy import interpolate, optimize, special

# Synthetic: drawn with delta = 1.5, eta = 3 and nu = 2, and rounded.
DATA = {
    "stress": [
        *(0.8351, 0.8647, 0.9062, 1.1462, 1.4507, 1.477, 1.5361, 1.5932),
        *(1.605, 1.747, 1.8014, 1.8737, 1.9995, 1.9998, 2.027),
    ],
    "stress_removals": [2, 0, 0, 1, 0, 0, 2, 0, 0, 0, 1, 0, 0, 0, 4],
    "strength": [
        *(1.8289, 2.0234, 2.048, 2.0735, 2.0776, 2.2502),
        *(2.3298, 2.3885, 2.4043, 2.4239, 2.6671, 2.6959),
    ],
    "strength_removals": [1, 0, 1, 0, 1, 0, 1, 0, 1, 0, 0, 3],
}
SAMPLES = [(np.array(DATA[s]), np.array(DATA[f"{s}_removals"])) for s in ("stress", "strength")]
# From each model's free parameters to (delta, nu) and (eta, nu), and a start.
MODELS = {
    "nu_known_2": (lambda p: ((p[0], 2), (p[1], 2)), [2, 2]),
    "nu_common": (lambda p: ((p[0], p[2]), (p[1], p[2])), [2, 2, 2]),
    "nu_separate": (lambda p: ((p[0], p[2]), (p[1], p[3])), [2, 2, 2, 2]),
}
PRIOR_SHAPE, PRIOR_RATE = 2, 0.2
X, WEIGHTS = log_grid(0.01, 1e3, 0.02)
STEP = 0.08
SHAPES, NUS = log_grid(0.003, 40, STEP)[0], log_grid(0.2, 40, 0.02)[0]


def log_z(x, nu):
    """log z, and the logarithm of its derivative in x."""
    t = nu / x
    far = np.real(t) > 18  # there w = e^-t (1 + e^-t / 2) to rounding
    near = -np.log(1 - np.exp(-np.where(far, 1, t)))
    log_w = np.where(far, np.exp(-t) / 2 - t, np.log(near))
    w = np.exp(log_w)
    return log_w + w, np.log((1 + w) * t / x) - t + w - log_w


def log_hazard_and_total(x, shape, nu):
    u, log_slope = log_z(x, nu)
    return np.log(shape) + log_slope + shape * u, np.exp(shape * u)


def density(x, *params):
    log_hazard, total = log_hazard_and_total(x, *params)
    return np.exp(log_hazard - total)


def survival(x, *params):
    return np.exp(-log_hazard_and_total(x, *params)[1])


def loglik(sample, *params):
    log_hazard, total = log_hazard_and_total(sample[0], *params)
    return np.sum(log_hazard - (1 + sample[1]) * total, axis=-1)


def reliability(stress, strength):
    return WEIGHTS @ (density(X, *stress) * survival(X, *strength))


def reliability_by_ratio(ratio):
    """For a common nu, R depends on eta / delta alone."""
    t, weights = log_grid(1e-16, 50, 0.01)
    return np.exp(-t - np.exp(np.minimum(np.multiply.outer(ratio, np.log(t)), 50))) @ weights


def functions(model, samples):
    """The log-likelihood and R, of a model's free parameters."""
    sides = MODELS[model][0]
    return (
        lambda p: sum(loglik(s, *params) for s, params in zip(samples, sides(p), strict=True)),
        lambda p: reliability(*sides(p)),
    )


def prior(grid):
    """The prior's mass at the points of a grid that is even in the logarithm, up to a factor."""
    return grid**PRIOR_SHAPE * np.exp(-PRIOR_RATE * grid)


def masses(sample, nus):
    """The likelihood times the shape's prior, by shape and nu."""
    log = loglik(sample, SHAPES[:, None, None], nus[:, None])
    return np.exp(log - log.max()) * prior(SHAPES)[:, None]


LAGS = np.arange(1 - SHAPES.size, SHAPES.size)
R_BY_LAG = reliability_by_ratio(np.exp(STEP * LAGS))


def ratio_posterior(samples, nus):
    """The posterior mass of log(eta / delta) at each of STEP * LAGS, for a common nu."""
    joint = (masses(samples[0], nus) * prior(nus)) @ masses(samples[1], nus).T
    return np.array([joint.trace(lag) for lag in LAGS]) / joint.sum()


def predictive(sample, function):
    mass = masses(sample, NUS) * prior(NUS)
    rows = zip(mass, SHAPES, strict=True)
    return sum(row @ function(X, shape, NUS[:, None]) for row, shape in rows) / mass.sum()


def posterior(model):
    """The mean and SD of R. With nothing shared, the mean is the R of the two predictive laws."""
    if model == "nu_separate":
        return WEIGHTS @ (predictive(SAMPLES[0], density) * predictive(SAMPLES[1], survival)), None
    mass = ratio_posterior(SAMPLES, NUS if model == "nu_common" else np.array([2.0]))
    mean = mass @ R_BY_LAG
    return mean, np.sqrt(mass @ (R_BY_LAG - mean) ** 2)


def fit(model):
    ell, r = functions(model, SAMPLES)
    at = maximum(ell, MODELS[model][1])
    information, slope = -hessian(ell, at), gradient(r, at)
    cov = np.linalg.inv(information)
    skew = np.einsum("ijk,ij->k", differences(lambda p: hessian(ell, p), at), cov)
    pull = (PRIOR_SHAPE - 1) / at - PRIOR_RATE + skew / 2
    mean, sd = posterior(model)
    return {
        "mle": at,
        "loglik": ell(at),
        "R": r(at),
        "observed_information": [
            [Within(v, 1e-8 * abs(v) + 1e-20) for v in i] for i in information
        ],
        "se": delta_se(slope, information),
        "lindley_gamma_2_rate0p2": r(at) + np.sum(hessian(r, at) * cov) / 2 + slope @ cov @ pull,
        "posterior_mean_gamma_2_rate0p2": mean,
        "posterior_sd": sd,
    }


def at_risk(removals):
    return np.cumsum(removals[::-1] + 1)[::-1]


def amle(*samples):
    """The shape that these transformed samples share, and each one's location."""
    lines, d, e, n = [], 0, 0, 0
    for u, removals in samples:
        h = np.cumsum(np.log1p(1 / at_risk(removals)))
        w = (removals + 1) * h
        c = 1 - w * (1 - np.log(h))
        a = w @ u / w.sum()
        lines.append((a, c.sum() / w.sum()))
        d, e, n = d + c @ (u - a), e + w @ (u - a) ** 2, n + u.size
    shape = (d + np.sqrt(d**2 + 4 * n * e)) / (2 * e)
    return shape, *(a - b / shape for a, b in lines)


def amle_given(sample, nu):
    return amle((log_z(sample[0], nu)[0], sample[1]))


def amle_scale(*samples):
    return root(lambda nu: sum(np.prod(amle_given(s, nu)) for s in samples), 0.01, 100)


def amle_fit(*nus):
    delta, eta = (amle_given(s, nu)[0] for s, nu in zip(SAMPLES, nus, strict=True))
    return {
        "delta_stress": delta,
        "eta_strength": eta,
        "nu_stress": nus[0],
        "nu_strength": nus[1],
        "R": reliability((delta, nus[0]), (eta, nus[1])),
    }


def weibull_amle():
    logs = [np.log(dataset(f"carbon_fibre_{length}mm") - 0.75) for length in (20, 10)]
    samples = [(u, np.zeros(u.size)) for u in logs]
    (a, stress), (b, strength) = map(amle, samples)
    t, weights = log_grid(1e-16, 50, 0.01)
    separate = weights @ np.exp(-t - np.exp(b * (stress - strength)) * t ** (b / a))
    shape, stress, strength = amle(*samples)
    return {
        "R_separate_shapes": separate,
        "common_shape": {"R": special.expit(shape * (strength - stress))},
    }


def shortest_length(mass):
    """Of the intervals that hold 95% of R, given the masses of `ratio_posterior`."""
    fine = np.linspace(LAGS[0], LAGS[-1], 20 * LAGS.size)
    cdf = interpolate.CubicSpline(LAGS, mass).antiderivative()(fine)
    r, below = interpolate.CubicSpline(LAGS, R_BY_LAG)(fine), np.linspace(0.001, 0.049, 97)
    return np.min(np.interp(below + 0.95, cdf, r) - np.interp(below, cdf, r))


def replicate(rng):
    """One pair of samples with every parameter 2, and one unit removed at each of 20 failures."""
    removals = np.ones(20)
    totals = np.cumsum(rng.exponential(size=(2, 20)) / at_risk(removals), axis=1)
    w = special.lambertw(np.sqrt(totals)).real
    samples = [(x, removals) for x in -2 / np.log(-np.expm1(-w))]
    ell, r = functions("nu_common", samples)
    at = optimize.minimize(lambda p: -ell(p), [2, 2, 2], bounds=[(0.1, 20)] * 3).x
    nu, mass = amle_scale(*samples), ratio_posterior(samples, NUS[(NUS > 1) & (NUS < 4)])
    return {
        "mle_mse": (r(at) - 0.5) ** 2,
        "amle_mse": (reliability(*((amle_given(s, nu)[0], nu) for s in samples)) - 0.5) ** 2,
        "bayes_mse": (mass @ R_BY_LAG - 0.5) ** 2,
        "wald_length": 2 * Z[1] * delta_se(gradient(r, at), -hessian(ell, at)),
        "hpd_length": shortest_length(mass),
    }


def design():
    """The first cell of the paper's design: each figure's mean, and its SD in one replication."""
    rng = np.random.default_rng(0)
    rows = [replicate(rng) for _ in range(1000)]
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return {
        name: {"mean": simulated(np.mean, draws), "sd": simulated(np.std, draws)}
        for name, draws in columns.items()
    }


def values():
    common = amle_scale(*SAMPLES)
    return {
        "data": DATA,
        **{model: fit(model) for model in MODELS},
        "amle": {
            "nu_known_2": amle_fit(2, 2),
            "nu_common": amle_fit(common, common),
            "nu_separate": amle_fit(*map(amle_scale, SAMPLES)),
            "weibull_carbon_minus_0p75_stress20mm_strength10mm": weibull_amle(),
        },
        "design_mc1000": design(),
    }
