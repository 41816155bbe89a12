"""Posteriors of systems with several kinds of strength."""

import numpy as np
import pytest
from scipy import special, stats
from support import close

import ssjax as ss

E = "exponential"
A, B = np.array([1.9, 0.8, 1.0, 2.5, 1.4]), np.array([2, 3.1, 1.2, 2.2, 4, 8, 9])
SERIES = ss.Model(E, {"a": E, "b": E}, system=ss.Series({"a": 1, "b": 1}))
DATA = {"stress": [1.0, 2, 3], "strength": {"a": A, "b": B}}


def gamma_rule(shape, rate):
    """Gauss's, for the mean over a gamma."""
    nodes, weights = special.roots_genlaguerre(40, shape - 1)
    return nodes / rate, weights / weights.sum()


def test_an_expectation_in_the_tail_of_three_rates():
    post = ss.bayes(SERIES, **DATA)
    (a, wa), (b, wb) = gamma_rule(5, A.sum()), gamma_rule(7, B.sum())
    for q in (1.5, 2.5):
        # R = s / (s + a + b), and the power of s joins its gamma's.
        s, ws = gamma_rule(3 - q, 6)
        mean = np.einsum("ijk,i,j,k", (s[:, None, None] + a[:, None] + b) ** q, ws, wa, wb)
        mean *= 6**q * special.gamma(3 - q) / special.gamma(3)
        assert post.estimate(loss=ss.Entropy(q)) == close(mean ** (-1 / q), 2e-3)
    with pytest.raises(ss.ConvergenceError, match="farthest tail"):
        post.estimate(loss=ss.Entropy(2.9))


@pytest.mark.slow
def test_draws_that_have_no_variance_are_refused():
    with pytest.raises(ss.ConvergenceError, match="few draws"):
        ss.bayes(SERIES, **DATA, method="gibbs").estimate(loss=ss.Entropy(2.5))


def test_a_small_failure_probability_with_a_heavy_tail():
    model = ss.Model(E, {"a": E, "b": E}, system=ss.Parallel({"a": 2, "b": 1}))
    post = ss.bayes(model, stress=[0.03, 0.09, 0.05, 0.14], strength={"a": 100 * A, "b": 100 * B})
    logs, step = np.linspace(-14, 6, 300, retstep=True)
    s = np.exp(logs)[:, None, None]
    (a, wa), (b, wb) = gamma_rule(5, 100 * A.sum()), gamma_rule(7, 100 * B.sum())
    a = a[:, None]
    both = 2 * a * a / (s * (s + a) * (s + 2 * a))
    fails = s * both * -np.expm1(-sum(np.log1p(b / (s + k * a)) for k in range(3)))
    weights = stats.gamma.pdf(s, 4, scale=1 / 0.31) * s * step * wa[:, None] * wb
    assert post.failure_probability == close(np.sum(fails * weights), 5e-3)
    assert np.isnan(post.sd) or post.sd == close(np.sqrt(np.sum(fails**2 * weights)), 0.05)


@pytest.mark.slow
def test_a_rate_in_which_r_is_not_monotone():
    x = np.array([0.3, 0.9, 0.5, 1.4, 0.2, 0.7])
    model = ss.Model(E, {"a": ss.Constant(0.1), "b": ss.Constant(2)}, system=ss.Between("a", "b"))
    assert ss.bayes(model, stress=x).reliability == close((4 / 4.1) ** 6 - (4 / 6) ** 6, 1e-4)


def test_a_shared_parameter_has_one_prior():
    model = ss.Model(E, {"a": E, "b": E}, [("a.rate", "b.rate")], system=SERIES.system)
    priors = {"rate": ss.Gamma(2, 1), "a.rate": ss.Gamma(3, 1)}
    post = ss.bayes(model, **DATA, prior=priors, method="tierney-kadane")
    assert post.estimate("b.rate") == close(15 / (1 + A.sum() + B.sum()), 2e-3)
    with pytest.raises(ss.ModelError, match="two priors"):
        ss.bayes(model, **DATA, prior=priors | {"b.rate": ss.Gamma(4, 1)})
