"""What must hold for any data."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import SHARED_SHAPE, close, ends

import ssjax as ss

pytestmark = pytest.mark.filterwarnings("ignore::ssjax.FitWarning")
quick = settings(max_examples=25, derandomize=True, database=None, deadline=None)
samples = st.lists(st.integers(1, 2000), min_size=2, max_size=7, unique=True).map(
    lambda v: np.array(v) / 100
)
methods = st.sampled_from(["mle", "mps", "ad"])


@quick
@given(samples, samples, methods)
def test_swapping_the_samples_gives_the_complement(x, y, method):
    forward, backward = (
        ss.fit(SHARED_SHAPE, stress=a, strength=b, method=method) for a, b in ((x, y), (y, x))
    )
    assert forward.reliability == close(backward.failure_probability)


@quick
@given(samples, samples, methods, st.integers(-12, 12))
@pytest.mark.slow
def test_order_and_units_do_not_matter(x, y, method, power):
    changed = ss.fit(
        SHARED_SHAPE,
        stress=x[::-1] * 10.0**power,
        strength=np.roll(y, 1) * 10.0**power,
        method=method,
    )
    assert changed.reliability == close(
        ss.fit(SHARED_SHAPE, stress=x, strength=y, method=method).reliability
    )


@quick
@given(samples, st.integers(1, 2))
@pytest.mark.slow
def test_counts_equal_repeats_under_censoring(x, count):
    flags = x == x.max()
    counted = ss.Sample(x, flags, np.full(x.size, count))
    repeated = ss.Sample(np.repeat(x, count), np.repeat(flags, count))
    assert ss.fit_distribution("weibull", counted).params == close(
        ss.fit_distribution("weibull", repeated).params
    )


@quick
@given(st.lists(st.floats(0.2, 60), min_size=4, max_size=4))
def test_series_is_weakest_and_parallel_strongest(values):
    pair = {"stress": ss.Weibull(*values[:2]), "strength": ss.Weibull(*values[2:])}
    series, single, parallel = (
        float(ss.failure_probability(**pair, system=s))
        for s in (ss.Series(3), None, ss.Parallel(4))
    )
    assert parallel <= single <= series


@quick
@given(samples, samples, st.sampled_from(["logit", "rstar", "boot-percentile"]))
def test_intervals_nest_by_level(x, y, kind):
    fit = ss.fit(SHARED_SHAPE, stress=x, strength=y)
    (a, b), (c, d) = (ends(fit.interval(kind, level, n_resamples=200)) for level in (0.8, 0.95))
    assert c <= a <= b <= d
