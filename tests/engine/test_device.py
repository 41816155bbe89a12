"""The route that stays on the device, forced on a CPU."""

import json
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import TIMES, UNOPTIMISED, close, slow

import ssjax as ss
from ssjax.engine import compiling, device, internals, routes, runtime, tuning
from ssjax.numerics.streams import PCG, THREEFRY
from ssjax.studies import pieces
from ssjax.studies.definition import Definition

TRUTH = {"stress.rate": 3, "strength.rate": 1}
KNOWN_STRESS = ss.Model(ss.Constant(0.2), "exponential")


@contextmanager
def on_the_device():
    """Force the route, refuse any transfer that is not explicit, and count the bytes of the rest.

    Every program is also lowered for CUDA.
    """
    moved, build = [], device._Loaded._compile

    def counted(transfer):
        def call(tree, *args):
            copies = len(args[0].device_set) if args and args[0] else 1
            moved.append(copies * sum(np.size(a) * a.itemsize for a in jax.tree.leaves(tree)))
            return transfer(tree, *args)

        return call

    def also_for_cuda(self, args):
        traced = device.program(self._work, self._key, self._chunks, self._mesh).trace(*args)
        assert "callback" not in traced.lower(lowering_platforms=("cuda",)).as_text()
        return build(self, args)

    with pytest.MonkeyPatch.context() as patch, jax.transfer_guard("disallow"):
        patch.setenv("SSJAX_ROUTE", routes.DEVICE)
        patch.setattr(internals, "_CPU_OPTIONS", internals._CPU_OPTIONS | UNOPTIMISED)
        patch.setattr(device._Loaded, "_compile", also_for_cuda)
        patch.delattr(compiling.Compiled, "__call__")
        for name in ("device_put", "device_get"):
            patch.setattr(jax, name, counted(getattr(jax, name)))
        yield moved


def same_as_by_kernels(study, monkeypatch):
    """With the same random numbers, the program and Python's joining must give the same."""
    with on_the_device():
        found = study.run(progress=False, keep_replicates=True)
    monkeypatch.setattr(Definition, "usual_generator", lambda _: THREEFRY)
    monkeypatch.delenv("SSJAX_ROUTE", raising=False)
    wanted = study.run(progress=False, keep_replicates=True)
    for name in ("table", "replicates"):
        pd.testing.assert_frame_equal(getattr(found, name), getattr(wanted, name), atol=1e-6)
    return found.table


def on_four_devices():
    assert len(jax.devices()) == 4
    study = ss.Study("exponential", [TRUTH], [5], intervals=["exact"], replications=100_000)
    with on_the_device() as moved:
        found = study.run(progress=False).table.iloc[0]
    assert 0 < sum(moved) < 10_000
    usual = study.run(progress=False).table.iloc[0]
    mean = integrate.quad(lambda f: stats.f.pdf(f, 10, 10) * 3 * f / (1 + 3 * f), 0, np.inf)[0]
    assert abs(found["mean"] - mean) < 4 * found.mean_mcse
    assert abs(found.coverage - 0.95) < 4 * found.coverage_mcse
    for name in ("bias", "mse", "coverage", "length"):
        assert 0 < abs(found[name] - usual[name]) < 4 * np.sqrt(2) * usual[f"{name}_mcse"]

    mesh, split = jax.make_mesh((4,), ["parts"]), jax.sharding.PartitionSpec("parts")
    y = np.random.default_rng(0).exponential(size=(8, 6))
    estimate = ss.estimator(KNOWN_STRESS)
    each = jax.vmap(jax.value_and_grad(lambda y: estimate(None, y).reliability))
    sharded = jax.shard_map(each, mesh=mesh, in_specs=split, out_specs=split)
    values, slopes = jax.jit(sharded)(jax.device_put(y, jax.NamedSharding(mesh, split)))
    assert len(values.devices()) == 4
    assert np.asarray(values) == close(r := np.exp(-0.2 / y.mean(axis=1)), 1e-8)
    assert np.asarray(slopes)[:, 0] == close(0.2 * r / y.mean(axis=1) ** 2 / 6, 1e-7)


@pytest.mark.slow
def test_a_study_and_an_estimator_on_four_devices():
    paths = os.pathsep.join(map(str, [Path(__file__).parent, Path(__file__).parents[1], *sys.path]))
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "4", "PYTHONPATH": paths}
    environment["JAX_DISABLE_MOST_OPTIMIZATIONS"] = "1"
    code = "import test_device; test_device.on_four_devices()"
    subprocess.run([sys.executable, "-c", code], env=environment, check=True)


def test_a_bootstrap_moves_only_its_results():
    fit, n = ss.fit(KNOWN_STRESS, strength=TIMES["strength"]), len(TIMES["strength"])
    with on_the_device() as moved:
        rates = fit.bootstrap(2000).param_replicates["strength.rate"]
    # Five numbers a refit, and a few to start the program.
    assert 2000 * 5 * 8 <= sum(moved) < 1.1 * 2000 * 5 * 8
    assert stats.kstest(n * fit.params["strength.rate"] / rates, stats.gamma(n).cdf).pvalue > 0.01


@pytest.mark.slow
def test_rstar_with_failed_fits_among_them(monkeypatch):
    size = [(ss.TypeI(6, 0.4),)]
    study = ss.Study(KNOWN_STRESS, [{"rate": 1}], size, intervals=["rstar"], replications=300)
    failed = same_as_by_kernels(study, monkeypatch).failed[0]
    assert stats.binomtest(failed, 300, np.exp(-6 * 0.4)).pvalue > 0.01


@pytest.mark.parametrize("kinds", [["boot-percentile"], slow(["npboot-bca", "boot-t"])])
@pytest.mark.slow
def test_nested_bootstraps(kinds, monkeypatch):
    study = ss.Study(
        KNOWN_STRESS, [{"rate": 1}], [7], intervals=kinds, replications=6, n_resamples=40
    )
    assert (same_as_by_kernels(study, monkeypatch).failed == 0).all()


@pytest.mark.slow
def test_chains_in_a_study(monkeypatch):
    chains = ss.Bayes(ss.Gamma(2, 1), "gibbs", draws=200, warmup=50)
    study = ss.Study(KNOWN_STRESS, [{"rate": 1}], [7], [chains], ["hpd"], replications=20)
    assert same_as_by_kernels(study, monkeypatch).failed[0] < 3


@pytest.mark.slow
def test_all_the_chains_of_a_posterior_are_one_program():
    y = np.array(TIMES["strength"])
    with on_the_device():
        post = ss.bayes(KNOWN_STRESS, strength=y, method="nuts", chains=24, draws=800, warmup=100)
    assert post.reliability == pytest.approx((1 + 0.2 / y.sum()) ** -y.size, abs=4 * post.mcse)


@pytest.mark.slow
def test_what_a_program_leaves_is_finished_with_the_same_numbers(monkeypatch):
    study = ss.Study(KNOWN_STRESS, [{"rate": 1}], [7], intervals=["logit"], replications=50)
    outcome = pieces.Replications.outcome

    def leaving_some(self, index, *fallbacks):
        found = outcome(self, index, *fallbacks)[0]
        left = (index % 17 == 3) & bool(fallbacks)
        return found._replace(estimates=found.estimates + 9 * left[:, None]), left

    monkeypatch.setattr(pieces.Replications, "outcome", leaving_some)
    assert same_as_by_kernels(study, monkeypatch).failed[0] == 0


@pytest.mark.parametrize(("first", "second"), [(THREEFRY, PCG), (PCG, THREEFRY)])
@pytest.mark.parametrize("lost", ["piece-0-0-0-0-*", "manifest.json"])
@pytest.mark.filterwarnings("ignore::ssjax.CheckpointWarning")
def test_a_checkpoint_keeps_its_generator(first, second, lost, tmp_path, monkeypatch):
    study = ss.Study("exponential", [TRUTH, {"rate": 1}], [5], replications=30)
    tables = []
    for generator in (first, second):
        monkeypatch.setattr(Definition, "usual_generator", lambda _, name=generator: name)
        tables.append(study.run(tmp_path, progress=False).table)
        assert json.loads((tmp_path / "manifest.json").read_text())["generator"] == first
        for pattern in (lost, "piece-1-*"):
            next(tmp_path.glob(pattern)).unlink()
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    assert (study.run(progress=False).table.bias != tables[0].bias).all()


def test_an_accelerator_takes_the_route_for_all_but_small_work(monkeypatch):
    monkeypatch.delenv("SSJAX_ROUTE", raising=False)
    small, large = (
        ss.Study("exponential", [TRUTH], [5], replications=n)._definition for n in (20, 5000)
    )
    assert large.usual_generator() == PCG
    monkeypatch.setattr(routes, "on_cpu", lambda: False)
    assert (small.usual_generator(), large.usual_generator()) == (PCG, THREEFRY)
    assert replace(large, generator=THREEFRY).stays_on_device(0, 0)


@pytest.mark.parametrize("devices", [1, 2, 4, 8])
@pytest.mark.parametrize("on_cpu", [True, False])
def test_under_a_fifth_of_the_lanes_are_padding(devices, on_cpu, monkeypatch):
    monkeypatch.setattr(runtime, "devices", lambda: [None] * devices)
    monkeypatch.setattr(runtime, "memory", lambda: 1 << 34)
    monkeypatch.setattr(tuning, "on_cpu", lambda: on_cpu)
    for total in [*range(1, 300), *np.geomspace(300, 1e7, 300).astype(int).tolist()]:
        for size in (16, 64, 32_000):
            lanes = np.prod(tuning.Chunks.of(total, size))
            assert 0.8 * lanes < total <= lanes


def outer_sum(index):
    x = jnp.sin(index[:, None] + jnp.arange(64.0))
    return jnp.sort((x[:, :, None] * x[:, None]).reshape(index.size, -1)).sum(axis=1)


def test_chunks_narrow_until_the_program_fits_in_memory(monkeypatch):
    monkeypatch.setattr(runtime, "memory", lambda: 1 << 20)
    tried, program = [], device.program
    monkeypatch.setattr(device, "program", lambda *a: tried.append(a[2].lanes) or program(*a))
    found = device.gathered(outer_sum, (), 500, 1)
    assert tried[0] >= 500 > (1 << 20) / (8 * 64**2) >= tried[-1]
    wanted = np.sin(np.arange(500)[:, None] + np.arange(64)).sum(axis=1) ** 2
    assert found == pytest.approx(wanted, abs=1e-9)
