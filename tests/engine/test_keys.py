"""Compiled code is never used for anything but what it was compiled from."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import TIMES, close

import ssjax as ss
from ssjax.engine.fingerprint import fingerprint

SETTINGS = {"factor": 1.0}
TRUTH = {"stress.rate": 3, "strength.rate": 1}


def mean_times_factor(d, x):
    return jnp.log(d.rate * SETTINGS["factor"] * jnp.mean(x)) ** 2


def test_each_study_gets_its_objective_as_it_stands(monkeypatch, tmp_path):
    def rates(factor):
        monkeypatch.setitem(SETTINGS, "factor", factor)
        study = ss.Study("exponential", [TRUTH], [5], ["mle", mean_times_factor], replications=8)
        result = study.run(tmp_path / str(factor), progress=False, keep_replicates=True)
        return result.replicates["stress.rate"].to_numpy().reshape(2, -1)

    for factor in (1.0, 2.0, 1.0, 2.0):
        mle, own = rates(factor)
        assert own == close(mle / factor)


def test_a_fit_is_not_continued_with_another_objective(monkeypatch):
    monkeypatch.setitem(SETTINGS, "factor", 3.0)
    fit = ss.fit("exponential", **TIMES, method=mean_times_factor)
    assert pickle.loads(pickle.dumps(fit)).params["stress.rate"] == close(1 / 6)
    monkeypatch.setitem(SETTINGS, "factor", 4.0)
    with pytest.raises(ss.ModelError, match="variable that has changed"):
        fit.standard_error()


def test_a_change_that_only_the_second_family_meets(monkeypatch):
    def objective(d, x):
        if isinstance(d, ss.Rayleigh):
            return jnp.log(d.scale / SETTINGS["factor"]) ** 2
        return jnp.log(d.rate * jnp.mean(x)) ** 2

    for factor in (15.0, 16.0):
        monkeypatch.setitem(SETTINGS, "factor", factor)
        fit = ss.fit(ss.Model("exponential", "rayleigh"), **TIMES, method=objective)
        assert fit.strength.scale == close(factor)


def test_a_fingerprint_sees_every_constant():
    def of(table):
        return fingerprint(lambda x: jax.jit(lambda v: v * table)(x), np.ones(3000))

    table = np.arange(3000.0)
    changed = table + 1e-9 * (table == 1500)
    assert of(table) == of(table.copy()) != of(changed)


class Weakest(ss.KOutOfN):
    """The weakest of `parts` components, whatever k and n say."""

    def __init__(self, k, parts):
        super().__init__(k, k)
        self.parts = parts

    def log_tails(self, log_cdf, log_sf):
        log_sf = self.parts * SETTINGS["factor"] * log_sf
        return jnp.log(-jnp.expm1(log_sf)), log_sf


@pytest.mark.parametrize("k", [1, 2])
def test_a_subclass_of_a_system_gets_its_own_rule(k, monkeypatch):
    sides = {"stress": ss.Exponential(4), "strength": ss.Exponential(1)}
    assert float(ss.reliability(**sides, system=ss.Series(k))) == close(4 / (4 + k))
    for parts, factor in ((5, 1.0), (7, 1.0), (7, 2.0)):
        monkeypatch.setitem(SETTINGS, "factor", factor)
        found = ss.reliability(**sides, system=Weakest(k, parts))
        assert float(found) == close(4 / (4 + parts * factor))
    assert ss.Series(k) != Weakest(k, 5) != Weakest(k, 7) == Weakest(k, 7)


def test_no_closed_form_stands_in_for_a_subclass(tmp_path):
    model = ss.Model("exponential", "exponential", system=Weakest(2, 5))
    fit = ss.fit(model, **TIMES)
    assert fit.reliability == close(10 / 15)
    with pytest.raises(ss.ModelError, match="rule of its own"):
        fit.interval("exact")
    with pytest.raises(ss.ModelError, match="no UMVUE"):
        ss.umvue(model, **TIMES)
    normals = {"stress": ss.Normal(0, 1), "strength": ss.Normal(0, 1)}
    assert float(ss.reliability(**normals, system=Weakest(1, 3))) == close(1 / 4)

    def run(system):
        model = ss.Model("exponential", "exponential", system=system)
        return ss.Study(model, [TRUTH], [5], replications=4).run(tmp_path, progress=False)

    run(ss.Series(2))
    with pytest.raises(ss.DataError, match="different study"):
        run(Weakest(2, 5))


def test_a_family_whose_formula_has_changed_is_refused(monkeypatch):
    class Scaled(ss.Distribution):
        rate: ss.Positive

        def logsf(self, x):
            return -SETTINGS["factor"] * self.rate * x

    assert float(Scaled(2).sf(1.0)) == close(np.exp(-2))
    monkeypatch.setitem(SETTINGS, "factor", 2.0)
    for use in (
        lambda: ss.fit(Scaled, **TIMES),
        lambda: ss.bayes(Scaled, **TIMES),
        lambda: ss.reliability(stress=Scaled(2), strength=ss.Exponential(1)),
    ):
        with pytest.raises(ss.ModelError, match="changed since its first use"):
            use()
