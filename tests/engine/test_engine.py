"""The batching engine, and the agreement of batched fits with single ones."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats
from support import SHARED_SHAPE, close, weibull_pair

import ssjax as ss
from ssjax.engine import batching, internals, threads, tuning
from ssjax.intervals import resampling


def squares(_, x, shift):
    return {"sum": (x**2).sum() + shift}


@pytest.mark.parametrize("count", [1, 63, 64, 1025, 5000])
def test_every_item_gets_its_own_result(count, route):
    x = np.random.default_rng(0).random((count, 3))
    found = batching.run(squares, None, (x,), (np.float64(2),))
    assert found["sum"] == close((x**2).sum(axis=1) + 2, 1e-14)


@pytest.mark.parametrize("resample", ["parametric", "nonparametric"])
def test_results_do_not_depend_on_blocks_or_threads(monkeypatch, resample, route):
    def replicates(count):
        return ss.fit(SHARED_SHAPE, **weibull_pair(0)).bootstrap(count, resample, seed=3).replicates

    whole = replicates(2500)
    monkeypatch.setattr(tuning, "items_in_a_call", lambda _: 32)
    monkeypatch.setenv("SSJAX_THREADS", "1")
    assert np.array_equal(replicates(700), whole[:700])


@pytest.mark.parametrize("method", ["mle", "msade"])
def test_a_batched_fit_equals_a_single_one(method):
    fit = ss.fit(SHARED_SHAPE, **weibull_pair(0), method=method)
    source = resampling.parametric(
        fit.batch.problem, fit.batch.fits.theta[0], list(fit.batch.designs.values()), 5, (0,)
    )
    stress, strength = (side.x[:, :10] for side in source.make(np.arange(5)))
    single = [
        ss.fit(SHARED_SHAPE, stress=x, strength=y, method=method).reliability
        for x, y in zip(stress, strength, strict=True)
    ]
    assert fit.bootstrap(5).replicates == close(single)


def test_the_parametric_bootstrap_has_the_exact_law():
    # For exponential samples, the odds of the estimate are the true odds times an F variable.
    fit = ss.fit("exponential", stress=[1, 2, 3, 2, 2], strength=[12, 30, 18, 25, 15, 20, 20])
    boot = fit.bootstrap(20_000)
    assert (
        stats.kstest(boot.replicates / boot.failure_replicates / 10, stats.f(14, 10).cdf).pvalue
        > 0.01
    )


def test_new_data_and_new_fixed_values_trace_nothing(route):
    def analyse(seed, n, shape):
        model = ss.Model("weibull", "weibull", fixed={"shape": shape})
        return ss.fit(model, **weibull_pair(seed, n)).interval("logit")

    analyse(0, 10, 2.0)
    events = []

    def listener(name, *_, **__):
        events.append(name)

    jax.monitoring.register_event_duration_secs_listener(listener)
    analyse(1, 13, 2.5)
    assert [name for name in events if "compile" in name] == []
    jax.jit(lambda x: x + 1)(1.0)
    jax.monitoring.unregister_event_duration_listener(listener)
    assert any("jaxpr_trace" in name for name in events)


def test_importing_loads_no_heavy_extras():
    code = "import sys, ssjax, jax; ssjax.fit; print(jax.numpy.ones(1).dtype, *sys.modules)"
    dtype, *loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert dtype == "float64"
    assert not {"pandas", "matplotlib", "scipy.stats", "jaxopt", "blackjax", "typer"} & set(loaded)


def middle(_, x, unused):
    return jnp.sort(x)[1]


def test_a_kernel_that_needs_the_runtime_or_ignores_an_argument(route):
    x = np.random.default_rng(0).random((70, 3))
    assert np.array_equal(batching.run(middle, None, (x, x)), np.median(x, axis=1))
    found = batching.run(lambda _, x, *unused: 2 * x, None, (x, x), (np.ones(2),))
    assert np.array_equal(found, 2 * x)
    assert np.array_equal(batching.run(lambda _, x, empty: x, None, (x, x[:, :0])), x)


@pytest.mark.slow
def test_the_route_without_private_interfaces_gives_the_same(monkeypatch, compiled):
    def limits():
        fit = ss.fit(SHARED_SHAPE, **weibull_pair(0))
        integral = ss.reliability(stress=ss.Weibull(2, 1), strength=ss.Weibull(3, 2))
        lows = (fit.interval(kind, n_resamples=70, level=0.8).low for kind in ("rstar", "boot-t"))
        return [float(integral), *lows]

    native = limits()
    monkeypatch.setenv("SSJAX_PLAIN_JAX", "1")
    monkeypatch.setattr(batching, "_compiled", lru_cache(batching._compiled.__wrapped__))
    for private in ("_constants_embedded", "_CPU_OPTIONS", "_ONE_PIECE", "serialised"):
        monkeypatch.delattr(internals, private)
    assert limits() == close(native, 1e-7)


@pytest.mark.skipif(not internals.available(), reason="this JAX gets no native functions")
def test_a_large_constant_does_not_keep_a_kernel_from_being_one_native_function(
    monkeypatch, compiled
):
    made, make = [], internals.in_one_piece
    monkeypatch.setattr(internals, "in_one_piece", lambda *a: made.append(make(*a)) or made[-1])
    table, x = np.sqrt(np.arange(1000.0)), np.arange(3.0)
    assert batching.run(lambda _, v: v * table, None, (x,)) == close(np.outer(x, table))
    assert len(made) == 1
    assert made[0] is not None


def assorted(_, x):
    return {"same": x, "large": x[0] > 0.5, "rank": jnp.argmax(x), "table": x[:, None] * x}


def test_results_keep_their_types_and_outlive_later_calls_on_any_thread(route):
    rng = np.random.default_rng(0)
    batches = [rng.random((count, 3)) for count in rng.integers(1, 9000, 40)]
    batches += [batches[0][::-2], np.asfortranarray(batches[1])]
    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(lambda x: batching.run(assorted, None, (x,)), batches))
    for x, found in zip(batches, results, strict=True):
        np.testing.assert_array_equal(found["same"], x, strict=True)
        np.testing.assert_array_equal(found["large"], x[:, 0] > 0.5, strict=True)
        np.testing.assert_array_equal(found["rank"], x.argmax(axis=1), strict=True)
        np.testing.assert_array_equal(found["table"], x[:, :, None] * x[:, None], strict=True)


def test_an_item_larger_than_the_workspace():
    x = np.random.default_rng(0).random((2, 2_200_001))
    found = batching.run(squares, None, (x,), (np.float64(0),))
    assert found["sum"] == close((x**2).sum(axis=1), 1e-11)


@pytest.mark.parametrize(("total", "tasks"), [(101, 3), (300, 3), (301, 6), (1000, 12)])
def test_every_core_gets_the_same_number_of_tasks(monkeypatch, total, tasks):
    monkeypatch.setenv("SSJAX_THREADS", "3")
    step = threads.even_step(total, 100)
    assert step <= 100
    assert len(range(0, total, step)) == tasks


def test_private_interfaces_stay_in_one_file():
    package = Path(ss.__file__).parent
    users = {
        path.relative_to(package).as_posix()
        for path in package.rglob("*.py")
        if any(
            word in path.read_text("utf-8") for word in ("jax._src", "jax.experimental", '"xla_')
        )
    }
    assert users == {"engine/internals.py"}


def scaled(static, x):
    return static[0](x) * static[1]


def test_numbers_in_a_key_are_not_compiled_for(compiled):
    x, before = np.arange(3.0), batching._compiled.cache_info().misses
    for factor in (2.0, 3.0):
        assert batching.run(scaled, (jnp.square, np.float64(factor)), (x,)) == close(factor * x**2)
    assert batching._compiled.cache_info().misses == before + 1
