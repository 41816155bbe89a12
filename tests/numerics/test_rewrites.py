"""Rearranging a user's formula loses no accuracy, in the value, its log or its derivative."""

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from support import close

import ssjax as ss
from ssjax.numerics import expression, stable

SIZES = np.array([1e-300, 1e-20, 1e-9, 0.3, 0.999, 1.7, 25.0, 300.0])
RULES = {
    "tanh": (jnp.tanh, mp.tanh),
    "1 - tanh": (lambda x: 1 - jnp.tanh(x), lambda x: 1 - mp.tanh(x)),
    "1 + tanh": (lambda x: 1 + jnp.tanh(x), lambda x: 1 + mp.tanh(x)),
    "log1p tanh": (lambda x: jnp.log1p(jnp.tanh(x)), lambda x: mp.log1p(mp.tanh(x))),
    "expm1": (jnp.expm1, mp.expm1),
    "log1p": (lambda x: jnp.log1p(x / 400), lambda x: mp.log1p(x / 400)),
    "logistic": (jax.nn.sigmoid, lambda x: 1 / (1 + mp.exp(-x))),
    "exp": (jnp.exp, mp.exp),
    "sqrt": (jnp.sqrt, mp.sqrt),
    "rsqrt": (jax.lax.rsqrt, lambda x: 1 / mp.sqrt(x)),
    "pow": (lambda x: x**0.7, lambda x: x ** mp.mpf(0.7)),
    "log": (jnp.log, mp.log),
    "ratio": (lambda x: x / (x + 500), lambda x: x / (x + 500)),
    "small constants": (
        lambda x: x * ((jnp.log1p(1e-3 * 2.0**-60) + jnp.expm1(2.0**-70)) * 2.0**70),
        lambda x: x * (1 + mp.mpf(1e-3) * 2**10),
    ),
}
FALLING = ("1 - tanh", "rsqrt")
POSITIVE_ONLY = ("sqrt", "rsqrt", "pow", "log")


@pytest.mark.parametrize("name", RULES)
def test_against_mpmath(name):
    ours, exact = RULES[name]
    for low, x in [(0, SIZES)] + [(-np.inf, np.append(-SIZES, SIZES))] * (
        name not in POSITIVE_ONLY
    ):
        variables = [expression.variable(0, low, np.inf)]
        node = expression.trace(ours, variables)
        # A density is the derivative of a formula, and is used by its log.
        derivative = stable.derivative(node, variables)
        rising = expression.negate(derivative) if name in FALLING else derivative
        nodes = [node, expression.log(rising), expression.log(node)]
        value, log_slope, log = map(np.asarray, stable.evaluate(nodes, x))
        with mp.workdps(1000):
            points = [mp.mpf(v) for v in x]
            values = [exact(v) for v in points]
            slopes = [abs(mp.diff(exact, v, h=abs(v) / 10**40)) for v in points]
            log_slopes = [float(mp.log(v)) for v in slopes]
            logs = np.array([float(mp.log(abs(v))) for v in values])
        values = np.array(values, float)
        # A general power is an exp of a log, whose rounding grows with that log.
        assert value == close(values, 2e-13 if name == "pow" else 2e-15)
        assert log_slope == pytest.approx(log_slopes, rel=0, abs=1e-12)
        assert log[values > 0] == pytest.approx(logs[values > 0], rel=1e-13, abs=4e-16)


def test_a_family_by_tanh_has_both_tails():
    class HalfLogistic(ss.Distribution):
        scale: ss.Positive

        def cdf(self, x):
            return jnp.tanh(x / self.scale)

    d = HalfLogistic(1.0)
    assert np.asarray([d.cdf(1e-20), d.sf(200.0)]) == close([1e-20, 2 * np.exp(-400.0)], 1e-13)
    ss.check_distribution(HalfLogistic)
