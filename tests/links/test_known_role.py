"""A distribution in place of a sample."""

import numpy as np
import pytest
from scipy import optimize, stats
from support import CAP, LOAD, PARTS, close

import ssjax as ss
from ssjax.files.study_file import read_study

STRENGTH = PARTS["strength"]


def test_a_known_stress():
    fit = ss.fit("weibull", stress=ss.Gumbel(30, 3), strength=STRENGTH)
    assert fit.failure_probability == close(0.0012661730354882699)
    assert (fit.stress, list(fit.params)) == (
        ss.Gumbel(30, 3),
        ["strength.shape", "strength.scale"],
    )
    in_model = ss.fit(ss.Model(ss.Gumbel(30, 3), "weibull"), strength=STRENGTH)
    assert in_model.reliability == fit.reliability
    assert fit.aic == close(ss.fit_distribution("weibull", STRENGTH).aic)
    assert len(fit.plot().get_legend().get_texts()) == 3


def test_its_bounds_are_those_of_a_side_that_is_fixed():
    for fit in (
        ss.fit("normal", stress=ss.Normal(41, 4), strength=CAP),
        ss.fit("normal", stress=-CAP, strength=ss.Normal(-41, 4)),
    ):
        assert fit.interval(side="lower").failure_high == close(0.011720, 1e-4)
        assert fit.interval("profile", side="lower").failure_high == close(0.006506, 1e-4)


def test_a_design_load_against_the_noncentral_t():
    n, z = STRENGTH.size, (STRENGTH.mean() - 42) / STRENGTH.std(ddof=1)
    shift = optimize.brentq(lambda d: stats.nct.cdf(z * n**0.5, n - 1, d) - 0.95, 0, 20)
    for fit in (
        ss.fit("normal", stress=ss.Constant(42), strength=STRENGTH),
        ss.fit("normal", stress=-STRENGTH, strength=ss.Constant(-42)),
    ):
        assert fit.failure_probability == close(0.002198400614939524)
        assert fit.interval(side="lower").failure_high == close(stats.norm.sf(shift / n**0.5), 0.01)
    assert "strength: known" in [t.get_text() for t in fit.plot().get_legend().get_texts()]


@pytest.mark.parametrize(
    ("stress", "strength", "system", "expected"),
    [
        (ss.Constant(2), ss.Exponential(1), ss.Parallel(2), (1 - np.exp(-2)) ** 2),
        (ss.Constant(1e-30), ss.Exponential(1), ss.Series(3), 3e-30),
        (ss.Exponential(1), ss.Constant(200), ss.KOutOfN(2, 3), np.exp(-200)),
        (ss.Constant(-1), ss.Exponential(1), None, 0),
        (ss.Exponential(1), ss.Constant(-1), None, 1),
        (ss.Constant(2), ss.Constant(2), None, 1),
        (ss.Constant(2), ss.Constant(3), None, 0),
    ],
)
def test_constants_in_systems_and_beyond_a_support(stress, strength, system, expected):
    found = ss.failure_probability(stress=stress, strength=strength, system=system)
    assert float(found) == close(expected, 1e-12)


def test_the_bootstraps_and_bayes():
    # Against a constant c, R = exp(-rate c), and the rate has a gamma law.
    data = {"stress": ss.Constant(3), "strength": CAP}
    law = stats.gamma(10, scale=1 / CAP.sum())
    exact, fit = -np.expm1(-3 * law.ppf(0.95)), ss.fit("exponential", **data)
    assert fit.interval(side="lower").failure_high == close(exact, 1e-3)
    assert fit.interval("boot-t", side="lower", scale="logit").failure_high == close(exact, 0.03)
    assert fit.interval("npboot-bca").low < fit.reliability
    posterior = ss.bayes("exponential", **data)
    assert posterior.interval(side="lower").failure_high == close(exact, 1e-5)
    assert posterior.reliability == close((1 + 3 / CAP.sum()) ** -10)
    assert posterior.draws["reliability"].mean() == close(posterior.reliability, 1e-3)
    for method in ("gibbs", "lindley"):
        assert ss.bayes("exponential", **data, method=method).reliability == close(
            posterior.reliability, 2e-3
        )
    table = ss.compare(["exponential"], **data)
    assert (list(table.side), table.failure_high[0]) == (["strength"], close(exact, 1e-3))


def test_studies_plans_and_study_files(tmp_path):
    known, options = ss.Constant(1), {"intervals": ["auto"], "side": "lower", "replications": 3000}
    model = ss.Model(known, "exponential")
    (tmp_path / "s.toml").write_text(
        'sizes = [8]\ntruths = [{rate = 0.1}]\nintervals = ["auto"]\nside = "lower"\n'
        'replications = 3000\nmodel = {stress = "constant(1)", strength = "exponential"}'
    )
    first, *others = (
        study.run(progress=False).table
        for study in (
            ss.Study(model, [{"strength.rate": 0.1}], [8], **options),
            ss.Study(model, [(known, ss.Exponential(0.1))], [(None, 8)], **options),
            ss.Study("exponential", [{"rate": 0.1}], [(known, 8)], **options),
            read_study(tmp_path / "s.toml"),
        )
    )
    assert all(first.equals(other) for other in others)
    assert first.true_reliability[0] == close(np.exp(-0.1))
    assert abs(first.coverage[0] - 0.95) < 4 * first.coverage_mcse[0]
    plan = ss.plan(model, {"rate": 0.02}, 0.95)
    n = plan.n_strength
    power = stats.gamma.sf(stats.gamma.ppf(0.95, n) * 0.02 / -np.log(0.95), n)
    assert (plan.n_stress, plan.power) == (0, pytest.approx(power, abs=4 * plan.power_mcse))

    ss.Study(model, [{"rate": 0.1}], [8], replications=4).run(tmp_path / "run", progress=False)
    other = ss.Study(
        ss.Model(ss.Constant(2), "exponential"), [(known, ss.Exponential(0.1))], [8], replications=4
    )
    with pytest.raises(ss.DataError, match="known differ"):
        other.run(tmp_path / "run")


@pytest.mark.parametrize(
    ("use", "message"),
    [
        (
            lambda: ss.fit("normal", stress=ss.Normal(1, 1), strength=ss.Constant(3)),
            "ss.reliability",
        ),
        (
            lambda: ss.fit(ss.Model(ss.Normal(1, 1), "normal"), stress=LOAD, strength=CAP),
            "no sample",
        ),
        (lambda: ss.fit("normal", strength=CAP), "no stress sample"),
        (lambda: ss.fit("normal", stress=ss.Normal([1, 2], 1), strength=CAP), "one distribution"),
        (lambda: ss.Model(ss.Normal(1, 1), "normal", shared="sigma"), "stress is known"),
        (lambda: ss.Model(ss.Normal(1, 1), "normal", fixed={"stress.mu": 2}), "stress is known"),
        (
            lambda: ss.umvue("exponential", stress=ss.Constant(1), strength=CAP),
            "sample of the stress",
        ),
        (lambda: ss.fit(ss.Constant, stress=LOAD, strength=CAP), "cannot be fitted"),
        (
            lambda: ss.bayes("exponential", stress=LOAD, strength=CAP, prior=ss.Constant(1)),
            "`fixed`",
        ),
        (lambda: ss.Study("normal", [(ss.Constant(1), ss.Normal(3, 1))], [5]), "Make it known"),
    ],
)
def test_refusals(use, message):
    with pytest.raises((ss.ModelError, ss.DataError), match=message):
        use()
