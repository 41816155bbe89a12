"""The two routes give the same answers, and the engine takes the one that suits the work."""

from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import PARTS, SHARED_SHAPE, close, ends, slow, weibull_pair

import ssjax as ss
from ssjax.engine import batching, routes
from ssjax.families import audit
from ssjax.families.registry import FAMILIES

pytestmark = pytest.mark.filterwarnings("ignore::ssjax.BoundaryWarning")


@pytest.fixture(autouse=True)
def left_to_the_engine(monkeypatch):
    monkeypatch.delenv("SSJAX_ROUTE", raising=False)


@pytest.fixture
def same_on_both(monkeypatch):
    def check(work):
        figures = []
        for route in (routes.DIRECT, routes.COMPILED):
            monkeypatch.setenv("SSJAX_ROUTE", route)
            figures.append(np.asarray(work(), float))
        assert figures[0] == close(figures[1], 1e-8)

    return check


@contextmanager
def jax_events():
    """The names of JAX's stages of tracing and compiling, as they happen."""
    events = []

    def listener(name, *_, **__):
        events.append(name.rpartition("/")[2])

    jax.monitoring.register_event_duration_secs_listener(listener)
    try:
        yield events
    finally:
        jax.monitoring.unregister_event_duration_listener(listener)


@pytest.mark.parametrize(
    "name", [name if i % 8 == 0 else slow(name) for i, name in enumerate(FAMILIES)]
)
def test_every_family(name, same_on_both):
    x = audit.examples(FAMILIES[name])[0].ppf(np.arange(0.5, 30) / 30)

    def figures():
        fit = ss.fit_distribution(name, x)
        return [*fit.params.values(), *([] if fit.boundary else fit.param_se.values()), fit.loglik]

    same_on_both(figures)


@pytest.mark.parametrize(
    ("model", "kind", "strength"),
    [
        (ss.Model("weibull", "weibull"), "rstar", PARTS["strength"]),
        slow(ss.Model("gumbel", "gamma", system=ss.KOutOfN(2, 3)), "logit", PARTS["strength"]),
        slow(
            ss.Model("weibull", "lognormal"),
            "profile",
            ss.Sample(np.minimum(PARTS["strength"], 67), censored=PARTS["strength"] > 67),
        ),
    ],
)
def test_intervals(model, kind, strength, same_on_both):
    def figures():
        fit = ss.fit(model, stress=1.3 * PARTS["stress"], strength=strength)
        bound = fit.interval(kind)
        return [fit.failure_probability, bound.failure_low, bound.failure_high]

    same_on_both(figures)


@pytest.mark.parametrize("method", ["mle", "mps", "pce", "ad", "msalde"])
@pytest.mark.optimised
def test_a_seed_gives_the_same_replicates(method, same_on_both):
    same_on_both(
        lambda: ss.fit(SHARED_SHAPE, **weibull_pair(0), method=method).bootstrap(40).replicates
    )


@pytest.mark.optimised
def test_a_study_gives_the_same_table(same_on_both):
    truth = ss.Weibull(2, 1), ss.Weibull(2, 2)
    study = ss.Study(SHARED_SHAPE, [truth], [10], ["mle"], ["rstar", "logit"], replications=60)
    same_on_both(lambda: study.run(progress=False).table[["bias", "mse", "coverage", "length"]])


def test_a_first_answer_compiles_nothing():
    class PowerLindley(ss.Distribution):
        a: ss.Positive
        b: ss.Positive

        def sf(self, x):
            return (1 + self.b / (self.b + 1) * x**self.a) * jnp.exp(-self.b * x**self.a)

    with jax_events() as events:
        fit = ss.fit(PowerLindley, **weibull_pair(0, 28))
        assert fit.interval().kind == "rstar"
        assert fit.stress.cdf(fit.stress.ppf(0.3)) == close(0.3)
    assert set(events) == {"jaxpr_trace_duration"}


def test_a_new_pair_or_size_traces_nothing():
    def bound(stress, strength, n):
        levels = np.arange(0.5, n) / n
        x, y = stress(3, 1).ppf(levels), strength(4, 2).ppf(levels)
        return ss.fit(ss.Model(stress, strength), stress=x, strength=y).interval()

    for family in (ss.Weibull, ss.LogLogistic):
        bound(family, family, 28)
    with jax_events() as events:
        bound(ss.LogLogistic, ss.Weibull, 28)
        bound(ss.Weibull, ss.LogLogistic, 300)
    assert events == []


def compilations():
    return batching._compiled.cache_info().misses


def test_bulk_work_and_a_long_loop_are_compiled():
    def bulk(_, x):
        return 2 * x

    def looped(_, x):
        return 3 * x

    before = compilations()
    assert (batching.run(bulk, None, (np.ones((100, 3)),)) == 2).all()
    assert compilations() == before
    assert (batching.run(bulk, None, (np.ones((300_000, 3)),)) == 2).all()
    assert compilations() == before + 1
    assert all(batching.run(looped, None, (np.array([i]),)) == 3 * i for i in range(1000))
    assert compilations() == before + 2


def test_a_search_that_goes_on_and_on_is_handed_to_the_compiler():
    def count(_, n):
        return jax.lax.while_loop(lambda i: i < n, lambda i: i + 1, 0)

    before = compilations()
    assert batching.run(count, None, (np.array([50]),)) == 50
    assert compilations() == before
    assert batching.run(count, None, (np.array([10**7]),)) == 10**7
    assert compilations() == before + 1


@pytest.mark.parametrize("count", [300, 2000])
def test_a_seed_gives_the_same_bits_whatever_ran_before(count):
    fits = [ss.fit(SHARED_SHAPE, **weibull_pair(0)) for _ in range(2)]
    first = fits[0].bootstrap(count).replicates
    for seed in range(1, 9):
        fits[0].bootstrap(20_000, seed=seed)
    assert np.array_equal(fits[1].bootstrap(count).replicates, first)


def test_an_unknown_route_is_refused(monkeypatch):
    monkeypatch.setenv("SSJAX_ROUTE", "fast")
    with pytest.raises(ss.ModelError, match='"direct", "compiled" or "device"'):
        ends(ss.fit("weibull", **weibull_pair(0)).interval())
