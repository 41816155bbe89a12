"""Bounds when the data choose the family."""

import json
import pickle

import jax
import numpy as np
import pytest
from scipy import stats
from support import CAP, LOAD, PARTS, close, slow

import ssjax as ss
from ssjax.cli.main import run

# The rule in docs/unknown-family.md.
GAPS, CHARGES = (5, 7), (0, 1)
Y = PARTS["strength"]
SKEWED = np.exp(stats.norm.ppf((np.arange(30) + 0.5) / 30) * 0.55 + 3)


def tolerance_limit(x, p, level):
    """The exact lower bound on a normal quantile, by the noncentral t."""
    k = stats.nct.ppf(level, x.size - 1, -stats.norm.ppf(p) * np.sqrt(x.size)) / np.sqrt(x.size)
    return x.mean() - k * x.std(ddof=1)


def normal_over_lognormal(x):
    """The gap in AIC."""
    return 2 * (
        stats.norm.nnlf(stats.norm.fit(x), x) - stats.lognorm.nnlf(stats.lognorm.fit(x, floc=0), x)
    )


@pytest.mark.parametrize(("power", "least", "most"), [(0.3, 0, 3), (0.76, 5.1, 6.9), (1.6, 12, 99)])
def test_a_family_is_free_then_charged_then_left_out(power, least, most):
    x = SKEWED**power
    gap = normal_over_lognormal(x)
    assert least < gap < most
    charge = np.interp(gap, GAPS, CHARGES)
    limits = {"lognormal": np.exp(tolerance_limit(np.log(x), 0.01, 0.95))}
    if gap < GAPS[-1]:
        limits["normal"] = tolerance_limit(x, 0.01, stats.norm.cdf(stats.norm.ppf(0.95) - charge))
    fit = ss.fit_distribution(["normal", "lognormal"], x)
    bound = fit.interval(of=ss.Quantile(0.01), side="lower")
    assert (fit.distribution.name, bound.kind) == ("lognormal", "envelope")
    assert bound.set_by == (min(limits, key=limits.get),)
    assert bound.low == pytest.approx(min(limits.values()), abs=0.004 * x.std())
    assert fit.test(bound.low, of=ss.Quantile(0.01)).pvalue == close(0.05, 1e-4)


def test_the_ranking_is_scipys_and_the_estimate_is_the_best_pairs():
    twins = {"weibull": (stats.weibull_min, {"floc": 0}), "gumbel-min": (stats.gumbel_l, {})}
    twins |= {"normal": (stats.norm, {}), "lognormal": (stats.lognorm, {"floc": 0})}
    aic = {name: 4 + 2 * d.nnlf(d.fit(Y, **fixed), Y) for name, (d, fixed) in twins.items()}
    fit = ss.fit("auto", **PARTS)
    rows = [row for row in fit.ranking if row["side"] == "strength"]
    assert {row["family"]: row["aic"] for row in rows} == close(aic)
    assert fit.strength.name == rows[0]["family"] == min(aic, key=aic.get)
    assert fit.reliability == close(ss.fit(fit.model, **PARTS).reliability)


@pytest.mark.parametrize("seed", [0, slow(1), slow(2)])
def test_screening_finds_the_outermost_of_all_the_pairs(seed):
    rng = np.random.default_rng(seed)
    data = {"stress": rng.gumbel(30, 3, 12), "strength": 55 * rng.weibull(11, 12)}
    fit, z = ss.fit("auto", **data), stats.norm.ppf(0.95)
    stresses, strengths = ([r for r in fit.ranking if r["side"] == side] for side in data)
    every = []
    for a in stresses:
        for b in strengths:
            if (gap := a["delta_aic"] + b["delta_aic"]) <= GAPS[-1]:
                level = 2 * stats.norm.cdf(z - np.interp(gap, GAPS, CHARGES)) - 1
                one = ss.fit(ss.Model(a["family"], b["family"]), **data).interval(level=level)
                every.append([one.failure_low, one.failure_high])
    found = fit.interval(level=0.9)
    assert [found.failure_low, found.failure_high] == close([np.min(every), np.max(every)], 1e-5)


def test_a_known_stress_and_a_family_that_the_data_rule_out():
    y = Y - 50
    fit = ss.fit(ss.Model("auto", ["lognormal", "normal"]), stress=ss.Constant(-8), strength=y)
    assert [(row["family"], row["status"]) for row in fit.ranking] == [
        ("normal", "converged"),
        ("lognormal", "failed"),
    ]
    bound = fit.interval(side="lower")
    assert tolerance_limit(y, bound.failure_high, 0.95) == pytest.approx(-8, abs=0.03)


def test_another_method_or_kind_or_a_parameter():
    model = ss.Model("normal", ["normal", "lognormal"])
    by_mle, by_mps = (ss.fit(model, stress=LOAD, strength=CAP, method=m) for m in ("mle", "mps"))
    assert by_mps.interval() == by_mle.interval()
    assert by_mps.reliability < by_mle.reliability
    for options in ({"kind": "rstar"}, {"parameter": "stress.mu"}):
        with pytest.warns(ss.FitWarning, match="takes the families that were chosen as true"):
            assert by_mle.interval(**options).kind == "rstar"
    with pytest.raises(ss.ModelError, match="belongs to one family"):
        by_mle.interval("envelope", parameter="stress.mu")


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (lambda: ss.Model([], "normal"), "is empty"),
        (
            lambda: ss.Model("auto", "normal", fixed={"strength.mu": 1}),
            "each role needs one family",
        ),
        (lambda: ss.Model(["normal", "wiebull"], "normal"), "Did you mean 'weibull'"),
        (lambda: ss.bayes("auto", **PARTS), "needs one family for each role"),
        (lambda: ss.umvue("auto", **PARTS), "needs one family for each role"),
        (lambda: ss.fit_distribution("auto", Y, fixed={"mu": 1}), "one family's parameters"),
        (lambda: ss.Study("auto", [{"mu": 1}], [9]), "must be a distribution for each role"),
        (lambda: ss.Study("auto", [TRUTH], [9], ["bayes"]), "needs one family for each role"),
        (lambda: ss.Study("auto", [TRUTH], [9], parameter_intervals=True), "belongs to one family"),
    ],
)
def test_what_needs_one_family_says_so(use, message):
    with pytest.raises(ss.ModelError, match=message):
        use()


TRUTH = ss.Normal(30, 4), ss.Normal(60, 6)
TWO = ss.Model("normal", ["normal", "lognormal"])


def test_a_study_holds_where_the_best_pair_alone_does_not(tmp_path):
    model = ss.Model(ss.Constant(35), ["normal", "lognormal"])
    study = ss.Study(
        model, [[TRUTH[1]]], [20], intervals=["auto", "rstar"], side="lower", replications=1500
    )
    enveloped, best = study.run(tmp_path, progress=False).table.itertuples()
    assert enveloped.true_failure_probability == close(stats.norm.cdf(-25 / 6))
    assert (enveloped.failed, enveloped.note) == (0, "")
    assert 0.935 < enveloped.coverage < 0.965
    assert best.coverage < 0.9
    assert "does not allow for the choice of family" in best.note
    other = ss.Model(ss.Constant(35), ["normal", "weibull"])
    with pytest.raises(ss.DataError, match="candidates"):
        ss.Study(
            other, [[TRUTH[1]]], [20], intervals=["auto", "rstar"], side="lower", replications=1500
        ).run(tmp_path)


@pytest.mark.slow
def test_a_plan_needs_more_specimens_for_an_unknown_family():
    def size(strength):
        model = ss.Model(ss.Constant(42), strength)
        return ss.plan(model, [TRUTH[1]], 0.98, replications=200).n_strength

    assert size(["normal", "gumbel-min"]) > size("normal")


def test_a_study_file(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(
        'truths = [{ stress = "normal(30, 4)", strength = "normal(60, 6)" }]\nsizes = [12]\n'
        'intervals = ["envelope"]\nreplications = 20\n'
        '[model]\nstress = "normal"\nstrength = ["normal", "lognormal"]\n'
    )
    assert run(["study", str(tmp_path / "s.toml"), "--json"]) == 0
    expected = ss.Study(TWO, [TRUTH], [12], intervals=["auto"], replications=20).run(progress=False)
    assert json.loads(capsys.readouterr().out)["table"][0]["low"] == close(expected.table.low[0])


@pytest.mark.slow
def test_the_command_shows_one_bound_for_each_model(tmp_path, capsys):
    path = tmp_path / "d.csv"
    np.savetxt(path, np.c_[LOAD, CAP], delimiter=",", header="stress,strength", comments="")

    def output(*options):
        assert run(["fit", str(path), "--side", "lower", *options]) == 0
        return capsys.readouterr().out

    found, text = json.loads(output("--json")), " ".join(output().split())
    best = [f"--{side}-family={found[f'{side}_family']}" for side in ("stress", "strength")]
    named = json.loads(output("--json", *best))["interval"]
    assert (found["interval"]["kind"], named["kind"]) == ("envelope", "rstar")
    assert (
        found["interval"]["low"]
        == ss.fit("auto", stress=LOAD, strength=CAP).interval(side="lower").low
    )
    assert found["interval"]["low"] < named["low"] == close(found["families"][0]["low"])
    assert f"the bound is set by {found['interval']['set_by'][0]}" in text
    assert f"would give R >= {str(named['low'])[:5]}" in text


def test_a_lower_bound_is_the_lowest_at_any_level():
    fit = ss.fit(TWO, stress=LOAD, strength=CAP)
    for level in (0.3, 0.7):
        bound = fit.interval(side="lower", level=level, of=ss.Quantile(0.01))
        assert bound.low == pytest.approx(tolerance_limit(CAP, 0.01, level), abs=0.06)
        assert bound.set_by == ("normal strength",)


def test_a_value_that_one_candidate_cannot_take():
    fit = ss.fit_distribution(["lognormal", "normal"], x := SKEWED[::3] ** 0.6)
    negative = fit.interval(side="upper", of=ss.Probability(lambda d: d.cdf(0.0)))
    assert (negative.kind, negative.set_by) == ("envelope", ("normal",))
    assert tolerance_limit(x, negative.high, 0.95) == pytest.approx(0, abs=0.03)
    t, shift = x.mean() / x.std(ddof=1) * np.sqrt(10), stats.norm.ppf(0.9) * np.sqrt(10)
    assert fit.test(0, of=ss.Quantile(0.1)).pvalue == close(stats.nct.sf(t, 9, shift), 0.1)


def test_it_pickles_runs_under_jit_and_says_what_takes_the_choice_as_true():
    fit = pickle.loads(pickle.dumps(ss.fit(TWO, stress=LOAD, strength=CAP)))
    assert fit.interval().kind == "envelope"
    scaled = jax.jit(lambda a: a * ss.fit(TWO, stress=LOAD, strength=CAP).reliability)
    assert float(scaled(2.0)) == close(2 * fit.reliability)
    with pytest.warns(ss.FitWarning, match="The bootstrap takes the families"):
        fit.bootstrap(20)
    with pytest.raises(ss.ModelError, match="must apply to every candidate family"):
        ss.fit_distribution(["weibull", "normal"], Y).interval(of=lambda d: d.scale)
