"""Systems of unlike components, two limits, structure functions and cold standby."""

import functools
import itertools

import jax
import jax.numpy as jnp
import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats
from support import PARTS, close, slow

import ssjax as ss
from ssjax.files.study_file import read_study

# fmt: off
OTHER = [54.528, 44.24, 46.426, 51.073, 66.072, 45.705, 49.102, 51.918, 52.917, 43.469, 51.353,
         50.454, 52.47, 39.983]
LOW = [15.757, 27.373, 24.086, 24.168, 25.992, 26.755, 19.6, 23.276, 22.095, 21.287, 22.477,
       18.763, 24.657, 19.745, 16.216]
# fmt: on
WEIBULLS = {"a": "weibull", "b": "weibull"}
FOUR_OF_FIVE = ss.KOutOfN(4, {"a": 2, "b": 3})
BETWEEN = ss.Between("a", "b")


def fitted(system, strength, **options):
    model = ss.Model("weibull", dict.fromkeys(strength, "weibull"), system=system, **options)
    return ss.fit(model, stress=PARTS["stress"], strength=strength)


def both(stress, strength, system, **options):
    given = {"stress": stress, "strength": strength, "system": system} | options
    return [float(f(**given)) for f in (ss.failure_probability, ss.reliability)]


def test_fits_match_scipy():
    unlike = fitted(FOUR_OF_FIVE, {"a": PARTS["strength"], "b": OTHER})
    assert unlike.reliability == close(0.9951204525170885, 1e-8)
    between = fitted(BETWEEN, {"b": PARTS["strength"], "a": LOW})
    assert between.reliability == close(0.9377560945164535, 1e-8)
    for fit in (unlike, between):
        bound = fit.interval(side="lower")
        assert bound.kind == "rstar" and 0.8 < bound.low < fit.reliability


def race(stress, rates, holds):
    """Exact chances of failing and holding for exponentials: components fall until the stress."""
    with mp.workdps(120):
        total = mp.mpf(0)
        for up in itertools.product((0, 1), repeat=len(rates)):
            down = [r for r, is_up in zip(rates, up, strict=True) if not is_up]
            standing = mp.fsum(itertools.compress(rates, up))
            for n in range(len(down) + 1) if holds(up) else ():
                for some in itertools.combinations(down, n):
                    total += (-1) ** n * stress / (stress + standing + mp.fsum(some))
        return [float(1 - total), float(total)]


@pytest.mark.parametrize("k", [1, 2, 4, 6, slow(3), slow(5)])
def test_unlike_components_keep_their_digits_in_both_tails(k):
    rates, counts = {"a": 1.0, "b": 3.0, "c": 0.25}, {"c": 1, "a": 2, "b": 3}
    each = [rates[kind] for kind, n in counts.items() for _ in range(n)]
    strength = {kind: ss.Exponential(rate) for kind, rate in rates.items()}
    for stress in (1e-12, 2.0, 1e9):
        found = both(ss.Exponential(stress), strength, ss.KOutOfN(k, counts))
        assert found == close(race(stress, each, lambda up: sum(up) >= k), 1e-8)


@pytest.mark.parametrize("k", [3, 14, 29])
def test_many_unlike_components(k):
    counts, strength = {"a": 9, "b": 20, "c": 1}, [ss.Normal(mu, 1) for mu in (5, 6, 1)]
    each = [
        stats.binom(n, stats.norm.sf(3, d.mu))
        for n, d in zip(counts.values(), strength, strict=True)
    ]
    holding = functools.reduce(np.convolve, [d.pmf(np.arange(21)) for d in each])
    found = both(ss.Constant(3), dict(zip(counts, strength, strict=True)), ss.KOutOfN(k, counts))
    assert found == close([holding[:k].sum(), holding[k:].sum()], 1e-9)


def test_series_and_parallel_take_kinds_too():
    assert ss.Series({"b": 3, "a": 2}) == ss.KOutOfN(k=5, n={"a": 2, "b": 3})
    assert ss.Parallel({"a": 2, "b": 3}) == ss.KOutOfN(1, {"a": 2, "b": 3})


def test_samples_of_one_kind_are_pooled():
    whole = fitted(FOUR_OF_FIVE, {"a": PARTS["strength"], "b": OTHER})
    split = {"a": PARTS["strength"], "b": [OTHER[:4], OTHER[4:9], OTHER[9:]]}
    assert fitted(FOUR_OF_FIVE, split).reliability == close(whole.reliability)


@pytest.mark.slow
def test_a_kind_that_does_not_vary():
    def holds(limit):
        strength = {"a": ss.Constant(limit), "b": ss.Exponential(1.0)}
        system = ss.Series({"a": 1, "b": 1})
        return ss.reliability(stress=ss.Exponential(2.0), strength=strength, system=system)

    limits = np.array([-1, 1e-9, 0.4, 50])
    assert np.asarray(holds(limits)) == close(-2 / 3 * np.expm1(-3 * limits.clip(0)), 1e-8)
    assert float(jax.grad(holds)(0.4)) == close(2 * np.exp(-1.2), 1e-7)


def bridge(a, b):
    """Four `a` at the corners, and a `b` across."""
    return b * (1 - (1 - a) ** 2) ** 2 + (1 - b) * (1 - (1 - a * a) ** 2)


def test_a_structure_function_keeps_its_digits():
    def holds(up):
        a, b, c, d, across = up
        return (a and c) or (b and d) or (across and (a or b) and (c or d))

    strength = {"b": ss.Exponential(3.0), "a": ss.Exponential(1.0)}
    for stress in (1e-14, 2.0, 1e14):
        found = both(ss.Exponential(stress), strength, ss.Structure(bridge))
        assert found == close(race(stress, [1, 1, 1, 1, 3], holds), 1e-8)


def test_a_structure_with_a_switch_that_may_fail():
    system = ss.Structure(lambda p: p + 0.7 * (1 - p) * p)
    for stress in (2.0, 1e13):
        one, two = (race(stress, [1, 1], rule)[0] for rule in (lambda up: up[0], any))
        found = both(ss.Exponential(stress), ss.Exponential(1.0), system)[0]
        assert found == close(0.3 * one + 0.7 * two, 1e-8)


def test_a_structure_that_is_no_polynomial_gives_only_the_digits_that_it_has():
    system, strength = ss.Structure(lambda p: jnp.sqrt(p) * p), ss.Exponential(1.0)
    assert both(ss.Exponential(2.0), strength, system)[0] == close(1.5 / 3.5, 1e-8)
    with pytest.raises(ss.ConvergenceError, match="no polynomial"):
        both(ss.Exponential(1e13), strength, system)


def test_a_structure_takes_the_variables_of_the_moment():
    spares = [1]
    system = ss.Structure(lambda p: 1 - (1 - p) ** spares[0])
    for spares[0] in (1, 2):
        found = both(ss.Exponential(1.0), ss.Exponential(1.0), system)[0]
        assert found == close(1 / (spares[0] + 1), 1e-8)


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ((-1, 0.5), (2, 1)),
        ((-12, 1), (13, 1)),
        ((9, 1), (14, 1)),
        ((-14, 1), (-9, 1)),
        ((0.5, 1e-5), (0.5001, 1e-5)),
        ((4, 0.5), (-4, 0.5)),
    ],
)
def test_between_keeps_the_digits_of_both_chances(low, high):
    def of(chance):
        points = sorted(
            {*np.linspace(-20, 20, 41), *(m + s * z for m, s in (low, high) for z in (-9, 0, 9))}
        )
        return integrate.quad(
            lambda x: stats.norm.pdf(x) * chance(x),
            -25,
            25,
            points=points,
            epsabs=0,
            epsrel=1e-11,
            limit=500,
        )[0]

    def below(x, limit):
        return special.ndtr((limit[0] - x) / limit[1]), special.ndtr((x - limit[0]) / limit[1])

    fails = of(lambda x: below(x, high)[1] + below(x, high)[0] * below(x, low)[0])
    holds = of(lambda x: below(x, low)[1] * below(x, high)[0])
    strength = {"a": ss.Normal(*low), "b": ss.Normal(*high)}
    assert both(ss.Normal(0, 1), strength, BETWEEN) == close([fails, holds], 1e-8)


def test_between_fixed_limits():
    stress = ss.Exponential(1.0)
    for low, high in ((1e-12, 40), (1, 2), (1, 1.001), (-1, 3), (30, 31), (2, 1)):
        strength = {"a": ss.Constant(low), "b": ss.Constant(high)}
        holds = max(np.exp(-max(low, 0)) - np.exp(-high), 0)
        fails = min(-np.expm1(-max(low, 0)) + np.exp(-high), 1)
        assert both(stress, strength, BETWEEN) == close([fails, holds], 1e-8)
    model = ss.Model("normal", {"a": ss.Constant(20), "b": ss.Constant(45)}, system=BETWEEN)
    fit, normal = (
        ss.fit(model, stress=PARTS["stress"]),
        stats.norm(*stats.norm.fit(PARTS["stress"])),
    )
    assert fit.failure_probability == close(normal.cdf(20) + normal.sf(45), 1e-6)
    assert fit.interval(side="lower").low < fit.reliability


@pytest.mark.parametrize("ties", ["failure", "success", slow("half")])
def test_a_tie_with_either_limit_counts_alike(ties):
    k, strength = np.arange(80), {"a": ss.Poisson(2.0), "b": ss.Poisson(9.0)}
    strict = stats.poisson.cdf(k - 1, 2) * stats.poisson.sf(k, 9)
    loose = stats.poisson.cdf(k, 2) * stats.poisson.sf(k - 1, 9)
    holds = {"failure": strict, "success": loose, "half": (strict + loose) / 2}[ties]
    found = both(ss.Poisson(5.0), strength, BETWEEN, ties=ties)[1]
    assert found == close(stats.poisson.pmf(k, 5) @ holds, 1e-8)
    assert both(ss.Constant(4), strength, BETWEEN, ties=ties)[1] == close(holds[4], 1e-8)
    within = np.diff(stats.norm.cdf(np.arange(81), 5, 2)) @ (
        stats.poisson.cdf(k, 2) * stats.poisson.sf(k, 9)
    )
    assert both(ss.Normal(5, 2), strength, BETWEEN, ties=ties)[1] == close(within, 1e-8)


def test_standby_strengths_add_up(route):
    system = ss.ColdStandby({"a": 1, "b": 2})
    for rate in (0.02, 1.0, 1e4):
        strength = {"a": ss.Exponential(1.0), "b": ss.Exponential(0.2)}
        fails = 1 / (1 + rate) * (0.2 / (0.2 + rate)) ** 2
        assert both(ss.Exponential(rate), strength, system) == close([fails, 1 - fails], 1e-8)


@pytest.mark.parametrize(
    ("stress", "unit", "units", "fails"),
    [
        (ss.Normal(20, 3), ss.Normal(10, 1), 5, special.ndtr(-30 / np.sqrt(14))),
        (ss.Constant(0.3), ss.Weibull(1, 1), 12, special.gammainc(12, 0.3)),
        (ss.Gamma(2, 1), ss.Gamma(0.6, 0.5), 3, special.betainc(1.8, 2, 1 / 3)),
        slow(ss.Constant(8.5), ss.Exponential2(loc=2, scale=0.5), 3, special.gammainc(3, 5)),
    ],
)
def test_standby_against_closed_forms(stress, unit, units, fails):
    assert both(stress, unit, ss.ColdStandby(units)) == close([fails, 1 - fails], 1e-8)


def test_a_standby_fit_and_its_error():
    x, y = np.array([3.0, 9, 4, 12, 7, 1]), np.array([5.0, 8, 2, 14, 6, 9, 11])
    model = ss.Model("exponential", "exponential", system=ss.ColdStandby(2))
    fit, one = ss.fit(model, stress=x, strength=y), x.mean() / (x.mean() + y.mean())
    assert fit.failure_probability == close(one**2, 1e-7)
    assert fit.se == close(2 * one**2 * (1 - one) * np.sqrt(1 / 6 + 1 / 7), 1e-6)
    # The ratio of the means has an F law, which r* matches closely.
    ratio = x.mean() / y.mean() * stats.f.ppf(0.95, 14, 12)
    assert fit.interval(side="lower").failure_high == close((ratio / (1 + ratio)) ** 2, 2e-3)


def test_standby_units_that_each_meet_a_new_stress():
    strength = {"a": ss.Exponential(1.0), "b": ss.Exponential(3.0)}
    system = ss.ColdStandby({"a": 2, "b": 1}, new_stress=True)
    assert both(ss.Exponential(1e6), strength, system)[0] == close(3 / (1e6 + 1) ** 2 / (1e6 + 3))


def test_a_parameter_that_some_roles_share():
    samples = {"a": np.array(PARTS["strength"]), "b": np.array(OTHER)}

    def profile(shape):
        scales = [np.mean(x**shape) ** (1 / shape) for x in samples.values()]
        each = zip(samples.values(), scales, strict=True)
        return -sum(stats.weibull_min.logpdf(x, shape, scale=s).sum() for x, s in each)

    shape = optimize.minimize_scalar(profile, bounds=(5, 15), options={"xatol": 1e-9}).x
    for shared in ([("a.shape", "b.shape")], ["a.shape", "b.shape"], "a.shape = b.shape"):
        fit = fitted(FOUR_OF_FIVE, samples, shared=shared)
        assert [fit.params[name] for name in ("a.shape", "b.shape")] == close([shape] * 2, 1e-6)
    alone = stats.weibull_min.fit(PARTS["stress"], floc=0)[0]
    assert fit.params["stress.shape"] == close(alone, 1e-4)
    assert fit.interval(of="b.shape").low < fit.estimate("a.shape=b.shape") == close(shape, 1e-6)
    truth = {name.partition("=")[0]: value for name, value in fit.params.items()}
    study = ss.Study(fit.model, [truth], [12], intervals=[], replications=5)
    assert study.run(progress=False).table["true_reliability"][0] == close(fit.reliability)
    with pytest.raises(ss.ModelError, match="same in every role"):
        ss.fit(fit.model, stress=PARTS["stress"], strength=samples, method="amle")
    test = ss.likelihood_ratio_test(fit, fitted(FOUR_OF_FIVE, samples))
    apart = sum(
        stats.weibull_min.nnlf(stats.weibull_min.fit(x, floc=0), x) for x in samples.values()
    )
    assert test.statistic == close(2 * (profile(shape) - apart), 1e-4)


def test_parameters_with_different_names_can_be_one():
    model = ss.Model(
        "exponential", "gamma", [("stress.rate", "strength.shape")], {"strength.rate": 1}
    )
    x, y = np.array([0.2, 0.5, 0.1, 0.9]), np.array([2.0, 3.5, 1.2])

    def score(v):
        return 4 / v - x.sum() + np.log(y).sum() - 3 * special.digamma(v)

    fit = ss.fit(model, stress=x, strength=y)
    assert fit.params["stress.rate"] == close(optimize.brentq(score, 0.1, 20), 1e-6)


def test_a_study_file_with_kinds(tmp_path):
    (path := tmp_path / "study.toml").write_text(
        """
        truths = [{"stress.rate" = 1, "Low.rate" = 6, "High.rate" = 0.1}]
        sizes = [{stress = 8, High = 10, Low = 9}]
        replications = 20
        intervals = []
        [model]
        stress = "exponential"
        strength = {Low = "exponential", High = "exponential"}
        system = "between(Low, High)"
        """
    )
    (row,) = read_study(path).run(progress=False).table.itertuples()
    assert (row.n_Low, row.n_High, row.failed) == (9, 10, 0)
    assert row.true_reliability == close(1 / 1.1 - 1 / 7.1, 1e-8)


def test_a_checkpoint_knows_which_kind_is_which(tmp_path):
    def study(order, system):
        model = ss.Model("exponential", dict.fromkeys(order, "exponential"), system=system)
        truth = dict(
            zip(["stress.rate", *(f"{kind}.rate" for kind in order)], [2, 3, 0.1], strict=True)
        )
        return ss.Study(model, [truth], [5], intervals=[], replications=5)

    for i, system in enumerate([FOUR_OF_FIVE, BETWEEN, ss.ColdStandby({"a": 1, "b": 2}, True)]):
        study("ab", system).run(progress=False, checkpoint=tmp_path / str(i))
        with pytest.raises(ss.DataError, match="different study"):
            study("ba", system).run(progress=False, checkpoint=tmp_path / str(i))


KINDS = {"a": ss.Exponential(1.0), "b": ss.Exponential(2.0)}


@pytest.mark.parametrize(
    ("make", "strength", "message"),
    [
        (lambda: ss.KOutOfN(6, {"a": 2, "b": 3}), KINDS, "from 1 to 5"),
        (lambda: ss.KOutOfN(1, {"a": 2.5}), KINDS, "each kind's name with its number"),
        (lambda: ss.KOutOfN(300, {"a": 400, "b": 400}), KINDS, "within 200"),
        (lambda: ss.Series({"a": 1, "c": 1}), KINDS, "kinds a, c, but the strength has a, b"),
        (lambda: FOUR_OF_FIVE, KINDS["a"], "strength has one kind"),
        (lambda: ss.Between("a", "a"), KINDS, "two kinds"),
        (lambda: ss.Between(1, 2), KINDS, "ss.Constant"),
        (lambda: ss.Structure(lambda p, q: p * q), KINDS, "arguments named a, b"),
        (lambda: ss.Structure(lambda a, b: a + b), KINDS, "between 0 and 1"),
        (lambda: ss.Structure(lambda a, b: 1 - a * b), KINDS, "safer when a component is weaker"),
        (lambda: ss.Structure(lambda a, b: max(a, b)), KINDS, "cannot be traced"),
        (lambda: ss.ColdStandby(0), KINDS["a"], "from 1 to 20 units"),
        (lambda: ss.ColdStandby(2), ss.Beta(2, 3), "no upper end"),
        (lambda: ss.ColdStandby({"a": 1, "b": 1}), KINDS | {"b": ss.Normal(0, 1)}, "one sort"),
    ],
)
def test_a_system_that_cannot_be_is_refused(make, strength, message):
    with pytest.raises(ss.ModelError, match=message):
        ss.reliability(stress=ss.Exponential(1.0), strength=strength, system=make())


def test_a_lower_limit_has_the_candidates_of_a_stress():
    model = ss.Model("auto", {"a": "auto", "b": "auto"}, system=BETWEEN)
    assert model.candidates["a"] == model.candidates["stress"] != model.candidates["b"]


def test_what_has_no_meaning_between_limits_is_refused():
    with pytest.raises(ss.ModelError, match="one load"):
        both(ss.Exponential(1.0), KINDS, BETWEEN, loads=3)
    fit = fitted(BETWEEN, {"a": LOW, "b": PARTS["strength"]})
    with pytest.raises(ss.ModelError, match="no load factor"):
        fit.estimate(of=ss.LoadFactor(0.9))


@pytest.mark.parametrize(
    ("shared", "message"),
    [
        ([("a.shape", "a.scale")], "two parameters of one role"),
        (["shape", ("a.shape", "b.scale")], "shared both as"),
        ([3], "Give names"),
        (["a.shape"], "one side only"),
    ],
)
def test_sharing_that_cannot_be_is_refused(shared, message):
    with pytest.raises(ss.ModelError, match=message):
        ss.Model("weibull", WEIBULLS, shared, system=BETWEEN)
