"""Programs written against the release of commit 255f960, and what it stored, keep working.

This file uses only that release's public names and flags, and does not change with the package.
Expected values are closed forms, SciPy's, or what the release itself stored.
"""

import io
import json
import runpy
import shutil
import subprocess
import sys
from functools import reduce
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ssjax as ss

HERE = Path(__file__).parent
STORED = HERE / "stored"
RECORDER = runpy.run_path(str(HERE / "record.py"))
INTERFACE = json.loads((STORED / "interface.json").read_text())
command = RECORDER["command"]
# A later release may find more to warn of, but must not find stored data damaged.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ssjax.SsjaxWarning", "error::ssjax.CheckpointWarning"
)

TIMES = {"stress": [1, 2, 3, 2, 2], "strength": [12, 30, 18, 25, 15]}
# For exponential samples, the odds of the estimate are the true odds times an F variable.
ODDS_LOW = 10 * stats.f.ppf(0.05, 10, 10)
EXACT_LOW = ODDS_LOW / (1 + ODDS_LOW)
# Almarashi, Algarni and Nassar (2020), computed again with SciPy.
CARBON_R = 0.7623614


def close(expected, rel=1e-6):
    return pytest.approx(expected, rel=rel, abs=0)


def has(item, names):
    assert [name for name in names.split() if not hasattr(item, name)] == []


def test_every_name_takes_the_arguments_that_it_took():
    for name, then in INTERFACE["names"].items():
        item = reduce(getattr, name.split("."), ss)
        if "family" in then:
            assert list(item.parameters) == then["family"]
        if "parameters" not in then:
            continue
        now = RECORDER["parameters"](item)
        for place, (argument, kind, default) in enumerate(then["parameters"]):
            (found,) = [p for p in now if p[0] == argument]
            assert "empty" in default or found[2] == default, (name, argument)
            if kind == "POSITIONAL_OR_KEYWORD":
                assert now[place][:2] == [argument, kind], (name, argument)
        added = [p for p in now if p[0] not in [q[0] for q in then["parameters"]]]
        assert [p for p in added if "empty" in p[2] and "VAR" not in p[1]] == [], name


@pytest.mark.parametrize("name", INTERFACE["flags"])
def test_every_flag_is_still_there(name):
    assert set(INTERFACE["flags"][name]) <= set(RECORDER["flags"](name))


def test_the_readme():
    loads = ss.datasets.load("carbon_fibre_20mm") - 0.75
    capacities = ss.datasets.load("carbon_fibre_10mm") - 0.75
    model = ss.Model(stress=ss.Weibull, strength=ss.Weibull, shared=["shape"])
    fit = ss.fit(model, stress=loads, strength=capacities)
    assert fit.reliability == close(CARBON_R)
    assert list(fit.params) == ["shape", "stress.scale", "strength.scale"]
    assert (model.stress, model.shared, dict(model.fixed), model.system) == (
        ss.Weibull,
        ("shape",),
        {},
        None,
    )
    bound = fit.interval(side="lower")
    assert (bound.kind, bound.side, bound.level, bound.high) == ("rstar", "lower", 0.95, 1)
    assert bound.low == pytest.approx(fit.reliability - 1.645 * fit.se, abs=0.01)
    assert fit.bootstrap(2000).interval("bca", 0.9).low == pytest.approx(bound.low, abs=0.02)


def test_a_fit_and_all_that_follows_from_it():
    fit = ss.fit("exponential", **TIMES)
    assert (fit.reliability, fit.failure_probability) == close((10 / 11, 1 / 11))
    assert (fit.stress, fit.method, fit.status) == (
        ss.Exponential(fit.stress.rate),
        "mle",
        "converged",
    )
    assert dict(fit.params) == close({"stress.rate": 0.5, "strength.rate": 0.05})
    assert fit.loglik == close(5 * np.log(0.5 * 0.05) - 10)
    assert fit.cov == pytest.approx(np.diag([0.25, 0.0025]) / 5, abs=1e-9)
    assert fit.se == fit.standard_error("observed") == close(10 / 121 * np.sqrt(0.4))
    assert fit.samples["stress"].scheme == 5
    has(fit, "model strength objective boundary warnings unbounded aic bic param_se")

    bound = fit.interval("auto", 0.95, "lower")
    assert (bound.low, bound.failure_high, bound.kind) == (
        close(EXACT_LOW),
        close(1 - EXACT_LOW),
        "exact",
    )
    assert set(bound.to_dict()) >= {
        "low",
        "high",
        "failure_low",
        "failure_high",
        "kind",
        "level",
        "side",
    }
    assert fit.test(EXACT_LOW, "greater").pvalue == close(0.05)
    assert fit.interval("rstar", side="lower").low == close(EXACT_LOW, 1e-3)
    rate = fit.interval("logit", parameter="stress.rate", information="expected")
    assert (rate.high, rate.parameter) == (
        close(0.5 * np.exp(1.959964 / np.sqrt(5))),
        "stress.rate",
    )

    boot = fit.bootstrap(4000, "parametric", 1)
    assert boot.interval("percentile", side="lower").low == close(EXACT_LOW, 0.02)
    assert boot.replicates.size == boot.param_replicates["stress.rate"].size == 4000
    has(boot, "failure_replicates mean bias se degenerate failures failed at_boundary resample")
    assert fit.interval("npboot-bca", n_resamples=500, seed=2).n_resamples == 500
    assert list(fit.goodness_of_fit(0, 50).test) == ["ks", "cvm", "ad"] * 2
    assert fit.plot("probability", sample="stress").get_title() is not None


def test_other_estimates_of_the_same_r():
    posterior = ss.bayes("exponential", **TIMES)
    assert posterior.method == "conjugate"
    assert posterior.interval("equal-tailed", 0.95, "lower").low == close(EXACT_LOW, 1e-5)
    has(posterior, "sd params rhat ess mcse divergences diagnostics warnings model median draws")
    assert ss.empirical(stress=[1, 3], strength=[2, 4]).reliability == 0.75
    # Tong (1974): with totals 10 and 100, the sum of (-0.1)^j C(4, j) / C(4 + j, j).
    terms = [1, -0.1 * 4 / 5, 0.01 * 6 / 15, -0.001 * 4 / 35, 0.0001 / 70]
    assert ss.umvue("exponential", **TIMES).reliability == close(sum(terms))
    table = ss.compare(["exponential"], **TIMES)
    assert list(table.low) == close([EXACT_LOW] * 2)
    common = ss.fit(ss.Model("exponential", "exponential", "rate"), stress=[1, 3], strength=[2, 4])
    apart = ss.fit("exponential", stress=[1, 3], strength=[2, 4])
    assert ss.likelihood_ratio_test(common, apart).statistic == close(4 * np.log(6.25 / 6))


def test_samples_schemes_and_systems():
    censored = ss.Sample([2, 4, 9], censored=[0, 0, 1], counts=[1, 1, 2])
    assert (censored.size, censored.n_censored, censored.scheme) == (4, 2, ss.TypeI(4, 9))
    assert ss.fit_distribution("exponential", censored).params["rate"] == close(2 / 24)
    staged = ss.Sample.progressive([1, 2, 4], removals=[2, 0, 1])
    assert (staged.scheme, staged.failures().tolist()) == (ss.Progressive([2, 0, 1]), [1, 2, 4])
    assert ss.fit_distribution(ss.Exponential, staged).distribution.rate == close(3 / 13)
    assert ss.Sample.intervals([-np.inf, 4, 7], [1, 4, np.inf]).scheme is None
    drawn = ss.TypeII(n=20, failures=12).sample(ss.Exponential(3), jax.random.key(0))
    assert (drawn.size, drawn.n_censored, drawn.scheme.removals) == (20, 8, (0,) * 11 + (8,))

    sides = {"stress": ss.Exponential(4), "strength": ss.Exponential(1)}
    for system, expected in (
        (None, 4 / 5),
        (ss.Series(2), 4 / 6),
        (ss.Parallel(2), 2 * 4 / 5 - 4 / 6),
        (ss.KOutOfN(2, 3), 3 * 4 / 6 - 2 * 4 / 7),
    ):
        assert float(ss.reliability(**sides, system=system)) == close(expected)
    assert ss.Series(2) == ss.KOutOfN(2, 2)
    model = ss.Model("exponential", "exponential", system=ss.Series(2))
    assert ss.fit(model, stress=[1, 3], strength=[[6, 10], [8]]).reliability == close(4 / 6)


def test_a_users_family_and_objective_and_jax():
    own = runpy.run_path(str(STORED / "own_family.py"))
    fit = ss.fit(own["Mean"], **TIMES, method=ss.Objective(own["match_the_mean"], name="mean"))
    assert (fit.reliability, fit.method) == (close(10 / 11), "mean")
    assert float(own["Mean"](scale=2).ppf(0.5)) == close(2 * np.log(2))

    def failure(mu):
        return ss.failure_probability(stress=ss.Normal(mu, 3), strength=ss.Normal(20, 4))

    assert float(jax.jit(jax.grad(failure))(jnp.asarray(10.0))) == close(stats.norm.pdf(2) / 5)


def test_errors_keep_their_classes():
    with pytest.raises(ss.DataError):
        ss.fit("exponential", stress=[-1, 2], strength=[3, 4])
    with pytest.raises(ss.ModelError):
        ss.family("no such family")
    assert issubclass(ss.DataError, ValueError)
    assert issubclass(ss.FileWarning, ss.SsjaxWarning)


def test_a_file_through_the_library_and_the_command(tmp_path):
    rows = zip(*TIMES.values(), "FFFFS", strict=True)
    text = "Load;Capacity;End\n" + "".join(f"{a},0;{b};{c}\n" for a, b, c in rows)
    samples = ss.read_samples(
        io.StringIO(text), stress="load", strength="capacity", status={"strength": "end"}
    )
    assert samples.describe("strength").startswith("5 values (1 censored)")
    assert ss.fit("exponential", **samples).reliability == close(25 / 27)

    (tmp_path / "d.csv").write_text(text)
    options = "--stress load --strength capacity --status strength=end --decimal comma"
    options += " --family exponential --interval logit --level 0.9 --side lower --seed 1 --json"
    found = json.loads(command("fit", tmp_path / "d.csv", *options.split()))
    assert found["reliability"] == close(25 / 27)
    odds = 12.5 * np.exp(stats.norm.ppf(0.1) * np.sqrt(1 / 5 + 1 / 4))
    assert found["interval"]["low"] == close(odds / (1 + odds))
    keys = (
        "failure_probability se params objective method status boundary model seed warnings notes"
    )
    assert set(found) >= {*keys.split(), "stress_family", "strength_family"}
    assert {k: found["data"]["strength"][k] for k in ("n", "censored")} == {"n": 5, "censored": 1}


def test_the_other_commands():
    sides = ["--stress", "exponential(rate=30)", "--strength", "exponential(1)"]
    found = json.loads(command("reliability", *sides, "--system", "series:2", "--json"))
    assert found["reliability"] == close(30 / 32)
    families = {row["name"]: row for row in json.loads(command("families", "--json"))}
    assert families["weibull"]["parameters"] == ["shape", "scale"]
    plan = json.loads(command("plan", *sides, "--target", 0.9, "--replications", 2000, "--json"))
    n = plan["n_strength"]
    power = stats.f.sf(9 / 30 / stats.f.ppf(0.05, 2 * n, 2 * n), 2 * n, 2 * n)
    assert plan["power"] == pytest.approx(power, abs=4 * plan["power_mcse"])
    bad = subprocess.run([sys.executable, "-m", "ssjax", "fit", "no.csv"], capture_output=True)
    assert bad.returncode == 1


def assert_resumed(folder, original, table, expected):
    """The stored pieces were used as they are, the others were made, and the table is the same."""
    for path in original.iterdir():
        assert (folder / path.name).read_bytes() == path.read_bytes()
    assert len(list(folder.iterdir())) > len(list(original.iterdir()))
    then, now = pd.read_csv(expected), pd.read_csv(io.StringIO(table))
    pd.testing.assert_frame_equal(
        now[then.columns.drop("note")], then.drop(columns="note"), rtol=1e-6
    )


def test_a_study_file_resumes_its_partly_finished_checkpoint(tmp_path):
    folder, table = shutil.copytree(STORED / "checkpoint", tmp_path / "run"), tmp_path / "t.csv"
    options = [STORED / "study.toml", "--checkpoint", folder, "--output", table]
    done = subprocess.run([sys.executable, "-m", "ssjax", "study", *options], capture_output=True)
    assert (done.returncode, b"damaged" in done.stderr) == (0, False)
    assert_resumed(folder, STORED / "checkpoint", table.read_text(), STORED / "table.csv")


def test_a_study_of_a_users_code_resumes_too(tmp_path):
    folder = shutil.copytree(STORED / "own-checkpoint", tmp_path / "run")
    table = RECORDER["own_study"]().run(folder, progress=False).to_csv()
    assert_resumed(folder, STORED / "own-checkpoint", table, STORED / "own-table.csv")
