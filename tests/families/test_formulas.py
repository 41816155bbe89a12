"""Families defined by one formula, as users write them."""

import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import integrate, stats
from support import CARBON, A, close, reference

import ssjax as ss

WAYS = {
    "logpdf": lambda d, x: (
        jnp.log(d.shape / d.scale) + (d.shape - 1) * jnp.log(x / d.scale) - (x / d.scale) ** d.shape
    ),
    "pdf": lambda d, x: (
        d.shape / d.scale * (x / d.scale) ** (d.shape - 1) * jnp.exp(-((x / d.scale) ** d.shape))
    ),
    "cdf": lambda d, x: 1 - jnp.exp(-((x / d.scale) ** d.shape)),
    "logcdf": lambda d, x: jnp.log(-jnp.expm1(-((x / d.scale) ** d.shape))),
    "sf": lambda d, x: jnp.where(x > 0, jnp.exp(-((x / d.scale) ** d.shape)), 1.0),
    "logsf": lambda d, x: -((x / d.scale) ** d.shape),
}


def family(support=ss.Positive, parameters=None, **formulas):
    annotations = parameters or {"shape": ss.Positive, "scale": ss.Positive}
    return type(
        "Mine", (ss.Distribution,), {"__annotations__": annotations, "support": support, **formulas}
    )


WEIBULLS = {way: family(**{way: formula}) for way, formula in WAYS.items()}


@pytest.mark.parametrize(
    ("way", "method"),
    [
        ("logpdf", "ad"),
        ("pdf", "mle"),
        ("cdf", "pce"),
        ("logcdf", "msalde"),
        ("sf", "mps"),
        ("logsf", "wlse"),
    ],
)
def test_each_way_gives_the_weibull(way, method):
    mine, x = WEIBULLS[way], np.array([1e-40, 1e-3, 1.0, 3.0, 12.0, 70.0])
    d, peer = mine(2.0, 3.0), stats.weibull_min(2, scale=3)
    assert np.asarray(d.logpdf(x)) == close(peer.logpdf(x), 1e-12)
    assert np.asarray(d.cdf(x)) == close(peer.cdf(x), 1e-9)
    assert np.asarray(d.sf(x)) == close(peer.sf(x), 1e-9)
    fit = ss.fit(ss.Model(mine, mine, shared=["shape"]), **CARBON, method=method)
    assert fit.reliability == close(reference("ten-methods")[method]["R"])


@pytest.mark.parametrize("way", ["pdf", "cdf"])
def test_derived_tails_to_third_order(way):
    def log_sf(shape, x):
        return WEIBULLS[way](shape, 1.0).logsf(x)

    x = np.array([0.3, 2.0, 9.0])
    found = jax.jit(jax.jacfwd(jax.jacfwd(jax.jacfwd(log_sf))))(2.0, x)
    assert np.asarray(found) == close(-(x**2) * np.log(x) ** 3, 1e-7)


class Chen(ss.Distribution):
    beta: ss.Positive
    lam: ss.Positive

    def logsf(self, x):
        return -self.lam * jnp.expm1(x**self.beta)


def test_first_use_may_be_inside_jit():
    assert jax.jit(lambda b: Chen(b, 0.5).cdf(2.0))(0.5) == close(
        1 - math.exp(-0.5 * math.expm1(2**0.5))
    )


def test_start_values_for_a_family_whose_rate_has_awkward_units():
    mine = family(logsf=lambda d, x: -d.scale * x**d.shape)
    for unit in (1e-9, 1e9):
        assert ss.fit_distribution(mine, unit * A).params["shape"] == close(1.616934)


def test_a_cdf_that_jax_itself_cannot_differentiate_in_its_parameters():
    mine = family(cdf=lambda d, x: jax.scipy.special.gammainc(d.shape, x / d.scale))
    sample = ss.Sample(
        [2, 3.5, 4, 6, 7.5, 8], censored=[0, 0, 0, 0, 0, 1], counts=[1, 1, 1, 1, 1, 3]
    )
    assert ss.fit_distribution(mine, sample).params == close(
        {"shape": 2.83508, "scale": 2.59085}, 3e-6
    )


def test_a_cdf_whose_tail_cancels():
    parameters = {"loc": ss.Real, "scale": ss.Positive}
    cauchy = family(
        ss.Real, parameters, cdf=lambda d, x: 0.5 + jnp.arctan((x - d.loc) / d.scale) / jnp.pi
    )
    x = np.array([-1e20, -3.0, 1.0, 2.0, 1e25])
    assert np.asarray(cauchy(1.0, 2.0).cdf(x)) == close(stats.cauchy.cdf(x, 1, 2), 1e-9)
    assert np.asarray(cauchy(1.0, 2.0).sf(x)) == close(stats.cauchy.sf(x, 1, 2), 1e-9)


@pytest.mark.slow
def test_a_density_on_the_unit_interval_that_is_unbounded_at_both_ends():
    beta = family(
        ss.UnitInterval,
        pdf=lambda d, x: (
            x ** (d.shape - 1)
            * (1 - x) ** (d.scale - 1)
            / jnp.exp(jax.scipy.special.betaln(d.shape, d.scale))
        ),
    )
    x = np.array([1e-20, 0.1, 0.5, 0.9, 1 - 1e-12])
    assert np.asarray(beta(0.4, 0.3).sf(x)) == close(stats.beta.sf(x, 0.4, 0.3), 1e-7)


LAPLACE = family(
    ss.Real,
    {"loc": ss.Real, "scale": ss.Positive},
    logpdf=lambda d, x: -jnp.abs(x - d.loc) / d.scale - jnp.log(2 * d.scale),
)


def test_the_integral_adapts_to_a_kink_in_the_density():
    parts = (
        integrate.quad(
            lambda x: stats.laplace.pdf(x, 0.3) * stats.norm.cdf(x, 2), *span, epsrel=1e-12
        )[0]
        for span in ((-40, 0.3), (0.3, 60))
    )
    assert ss.failure_probability(stress=LAPLACE(0.3, 1.0), strength=ss.Normal(2, 1)) == close(
        sum(parts), 1e-8
    )


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"pdf": lambda d, x: jnp.exp(-x / d.scale)}, r"integrates to 2\.3"),
        ({"pdf": lambda d, x: (x - 1) * jnp.exp(-x)}, "negative or NaN"),
        ({"cdf": lambda d, x: jnp.exp(-x / d.scale)}, "not monotone"),
        ({"cdf": lambda d, x: 1 - jnp.exp(-x) * (1 + 0.9 * jnp.sin(5 * x) ** 2)}, "not monotone"),
        ({"cdf": lambda d, x: 0.8 * (1 - jnp.exp(-x))}, "runs from .* to 0.8"),
        ({"sf": lambda d, x: np.exp(-x / d.scale)}, r"NumPy.*jax\.numpy"),
        ({"sf": lambda d, x: math.exp(-d.scale) ** x}, r"jax\.numpy"),
        ({"sf": lambda d, x: jnp.exp(-x) if x > 0 else 1.0}, "where"),
        ({"sf": lambda d, x: 1 - d.cdf(x)}, "derived from it"),
        ({"sf": lambda d, x: jnp.exp(-x), "pdf": lambda d, x: 2 * jnp.exp(-2 * x)}, "disagree"),
        ({}, "one of these methods"),
    ],
)
def test_a_formula_that_is_no_distribution(formulas, message):
    with pytest.raises(ss.ModelError, match=message):
        ss.fit_distribution(family(**formulas), A)


def test_a_constant_that_is_right_only_at_some_parameters_is_caught_after_the_fit():
    mine = family(
        parameters={"rate": ss.Positive},
        pdf=lambda d, x: jnp.maximum(d.rate, 1.0) * jnp.exp(-d.rate * x),
    )
    with pytest.raises((ss.ModelError, ss.ConvergenceError)):
        ss.fit_distribution(mine, A)


def test_a_search_does_not_climb_on_the_rounding_of_a_gamma_function():
    def logpdf(d, x):
        constant = d.shape * jnp.log(d.shape / d.scale) - jax.scipy.special.gammaln(d.shape)
        return constant + (d.shape - 1) * jnp.log(x) - d.shape * x / d.scale

    with pytest.warns(ss.SsjaxWarning) as caught:
        fit = ss.fit_distribution(family(logpdf=logpdf), 1 + 1e-4 * np.array([-1.0, 0.3, 0.7]))
    assert "shape tends to infinity" in str(caught[0].message)
    assert fit.params["scale"] == close(1.0, 1e-7)


def test_check_distribution():
    assert ss.check_distribution(Chen) is None
    wrong = family(logsf=WAYS["logsf"], pivot=ss.Pivot("shape"))
    with pytest.raises(ss.ModelError, match="not proportional"):
        ss.check_distribution(wrong, {"shape": 2, "scale": 1})


def test_bad_declarations():
    with pytest.raises(ss.ModelError, match="no domain"):
        family(parameters={"a": float})
    with pytest.raises(ss.ModelError, match="support"):
        family(support="lco")


def test_a_mixture_with_separate_peaks():
    parameters, norm = {"a": ss.Real, "b": ss.Real}, jax.scipy.stats.norm
    by_cdf = family(
        ss.Real, parameters, cdf=lambda d, x: 0.3 * norm.cdf(x, d.a) + 0.7 * norm.cdf(x, d.b)
    )
    x = np.array([80.0, 101, 150, 199, 220])
    assert np.asarray(by_cdf(100, 200).sf(x)) == close(
        0.3 * stats.norm.sf(x, 100) + 0.7 * stats.norm.sf(x, 200), 1e-9
    )
    by_pdf = family(
        ss.Real, parameters, pdf=lambda d, x: 0.3 * norm.pdf(x, d.a) + 0.7 * norm.pdf(x, d.b)
    )
    assert np.asarray(by_pdf(100, 200).sf(x)) == close(
        0.3 * stats.norm.sf(x, 100) + 0.7 * stats.norm.sf(x, 200), 1e-9
    )


def test_separate_peaks_that_are_no_sum_are_refused():
    def pdf(d, x):
        return jnp.exp(-0.5 * (jnp.abs(x) - d.a) ** 2) / (math.sqrt(8 * math.pi) * norm.cdf(d.a))

    norm = jax.scipy.stats.norm
    with pytest.raises((ss.ModelError, ss.ConvergenceError), match="separate peaks"):
        family(ss.Real, {"a": ss.Real}, pdf=pdf, examples=[{"a": 0.0}])(30.0).sf(1.0)


def test_a_cdf_written_with_tanh():
    logistic = family(
        ss.Real, {"loc": ss.Real}, cdf=lambda d, x: 0.5 + 0.5 * jnp.tanh((x - d.loc) / 2)
    )
    x = np.array([-60.0, -33, 0, 5])
    assert np.asarray(logistic(0.0).cdf(x)) == close(stats.logistic.cdf(x), 1e-9)


@pytest.mark.slow
def test_a_likelihood_with_a_kink():
    x = np.array([3.1, 4.7, 5.2, 5.9, 6.3, 7.7, 9.4, 5.5, 4.1])
    fit = ss.fit_distribution(LAPLACE, x)
    assert fit.params == close({"loc": 5.5, "scale": np.abs(x - 5.5).mean()})
    assert fit.interval(parameter="loc", n_resamples=200).kind == "boot-bc"


def test_a_bounded_likelihood_at_a_threshold():
    shifted = family(
        "loc", {"loc": ss.Real, "scale": ss.Positive}, logsf=lambda d, x: -(x - d.loc) / d.scale
    )
    with pytest.warns(ss.BoundaryWarning, match="optimum is on the boundary"):
        fit = ss.fit_distribution(shifted, [11, 12, 14, 15, 19, 25])
    assert fit.params == close({"loc": 11, "scale": 5})
