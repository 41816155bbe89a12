"""A value keeps its covariates, batch, partner, group and unit, whatever the rows around it."""

import io
from contextlib import suppress

import numpy as np
import pytest
from fuzzing import examples, mistyped
from hypothesis import given
from hypothesis import strategies as st
from reading import read, values
from scipy import stats

import ssjax as ss
from ssjax.designs.summary import Summary
from ssjax.files.groups import read_groups

pytestmark = pytest.mark.filterwarnings("ignore::ssjax.SsjaxWarning")
quick = examples(20)
# No two are equal, so that a value shows which row it came from.
VALUES = st.lists(
    st.integers(1000, 9999).map(lambda i: i / 100), min_size=12, max_size=12, unique=True
)
SIGNS = st.sampled_from([",.", ";,", "\t.", "\t,"])
BLANKS = st.sets(st.integers(0, 11), max_size=2)
OPTIONS = dict.fromkeys(
    [
        "group",
        "value",
        "sheet",
        "status",
        "censored",
        "removals",
        "counts",
        "low",
        "decimal",
        "delimiter",
        "encoding",
        "skip",
    ]
)


def text_of(rows, signs=",.", order=None):
    """A file of some dicts, with a separator and a decimal sign."""
    names = order or list(rows[0])
    lines = [names, *([str(row[name]).replace(".", signs[1]) for name in names] for row in rows)]
    return "\n".join(map(signs[0].join, lines)) + "\n"


def files(**texts):
    return {side: io.StringIO(text) for side, text in texts.items()}


def grouped(text, **options):
    found = read_groups(io.StringIO(text), "stress", "strength", ["part"], OPTIONS | options)
    return {group.name: group for group in found.groups}


def batches(sample):
    numbers = np.array(sample.design._numbers)
    return {frozenset(sample.low[numbers == i].tolist()) for i in set(numbers)}


@quick
@given(VALUES, BLANKS, BLANKS, BLANKS, SIGNS, st.permutations(["strength", "heat", "maker", "n"]))
def test_values_keep_their_covariates(x, blanks, run_outs, uncounted, signs, order):
    rows = [
        {
            "strength": "" if i in blanks else ">" * (i in run_outs) + str(v),
            "heat": 7.5 * i - 20,
            "maker": ["Acme", "Birk", "Cole"][i % 3],
            "n": "" if i in blanks else 0 if i in uncounted else 1 + i % 2,
        }
        for i, v in enumerate(x)
    ]
    text = text_of(rows, signs, order)
    found = read(text, stress=None, counts="n", covariates=["heat", "maker"]).strength
    own = found.low, ~found.exact, found.counts, *map(found.covariates.get, ("heat", "maker"))
    assert list(zip(*own, strict=True)) == [
        (x[i], i in run_outs, row["n"], row["heat"], row["maker"])
        for i, row in enumerate(rows)
        if row["n"]
    ]


@quick
@given(VALUES, BLANKS, BLANKS, SIGNS)
def test_values_keep_their_truncation_points(x, blanks, open_, signs):
    points = ["" if i in open_ else i + 0.25 - 3 for i in range(12)]
    rows = [{"strength": "" if i in blanks else x[i], "proof": points[i]} for i in range(12)]
    found = read(text_of(rows, signs), stress=None, truncated_below="proof").strength
    assert list(zip(found.low, found.design.below, strict=True)) == [
        (x[i], points[i] or -np.inf) for i in range(12) if i not in blanks
    ]


@quick
@given(VALUES, BLANKS, SIGNS, st.booleans(), st.booleans(), st.permutations(range(12)))
def test_values_keep_their_batches(x, blanks, signs, at_tops, is_long, shuffled):
    rows = [
        {"lot": "" if at_tops and i % 4 else "ABC"[i // 4], "strength": "" if i in blanks else x[i]}
        for i in (range(12) if at_tops else shuffled)
    ]
    if is_long:
        rows = [{"side": "strength", "value": row["strength"], "lot": row["lot"]} for row in rows]
        rows += [{"side": "stress", "value": v, "lot": ""} for v in (11.5, 12.5)]
    else:
        rows = [row | {"stress": 11.5} for row in rows]
    expected = {frozenset(x[i] for i in range(j, j + 4) if i not in blanks) for j in (0, 4, 8)}
    assert batches(read(text_of(rows, signs), batch="lot").strength) == expected


def test_a_label_beside_a_blank_value_still_starts_its_batch():
    text = "lot,strength\nA,51\n,53\nB,\n,61\n,64\nC,72\n,75\n"
    found = read(text, stress=None, batch="lot").strength
    assert batches(found) == set(map(frozenset, [(51, 53), (61, 64), (72, 75)]))


def test_a_label_is_not_carried_past_one_of_the_other_side():
    text = "lot,side,value\nA,strength,51\n,strength,53\nB,stress,31\n,strength,61\nC,strength,72\n"
    with pytest.raises(ss.DataError, match=r"row 5.*names no batch"):
        read(text, batch="lot")


@examples(30)
@given(
    VALUES,
    st.sampled_from(["wide", "long", "apart"]),
    st.just(set()) | BLANKS,
    st.just(list(range(6))) | st.permutations(range(6)),
    st.sampled_from(["unit id", "Unit ID"]),
)
def test_values_keep_their_partners_or_are_refused(x, layout, blanks, order, heading):
    cells = ["" if i in blanks else ">" * (i == 8) + str(v) for i, v in enumerate(x)]
    stress = [{"unit id": f"P{i}", "value": cells[i]} for i in range(6)]
    strength = [{"unit id": f"P{i}", "value": cells[6 + i]} for i in order]
    if layout == "wide":
        source = files(
            file=text_of([{"stress": cells[i], "strength": cells[6 + i]} for i in order])
        )
    elif layout == "long":
        sides = {"stress": stress, "strength": strength}
        source = files(file=text_of([{"side": s} | row for s in sides for row in sides[s]]))
    else:
        source = files(
            stress=text_of(stress), strength=text_of(strength).replace("unit id", heading)
        )
    try:
        found = ss.read_samples(**source, paired=True)
    except ss.DataError:
        assert blanks or (layout != "wide" and order != sorted(order))
    else:
        whole = [(x[i], x[6 + i]) for i in range(6) if not {i, 6 + i} <= blanks]
        assert sorted(zip(found.stress.low, found.strength.low, strict=True)) == sorted(whole)


def test_ids_are_compared_under_a_heading_in_any_case():
    both = files(stress="id,value\nA,31\nB,32\nC,35\n", strength="ID,value\nB,61\nA,64\nC,62\n")
    with pytest.raises(ss.DataError, match="one order"):
        ss.read_samples(**both, paired=True)


@quick
@given(VALUES, BLANKS, BLANKS, SIGNS, st.permutations(range(12)), st.none() | st.integers(0, 11))
def test_values_keep_their_groups(x, blanks, run_outs, signs, order, spoilt):
    cells = ["" if i in blanks else ">" * (i in run_outs) + str(v) for i, v in enumerate(x)]
    rows = [
        {"part": "ABC"[i % 3], "stress": i + 0.5, "strength": "lost" if i == spoilt else cells[i]}
        for i in order
    ]
    for name, group in grouped(text_of(rows, signs)).items():
        own = [i for i in order if "ABC"[i % 3] == name]
        assert bool(group.error) == (spoilt in own)
        if not group.error:
            stress, strength = group.samples.values()
            assert stress.low.tolist() == [i + 0.5 for i in own]
            assert list(zip(strength.low, ~strength.exact, strict=True)) == [
                (x[i], i in run_outs) for i in own if i not in blanks
            ]


@quick
@given(VALUES, BLANKS, st.lists(st.sampled_from(["N", "kN", "MN"]), min_size=12, max_size=12))
def test_values_keep_their_units(x, blanks, units):
    rows = [{"stress": "" if i in blanks else x[i], "unit": units[i]} for i in range(12)]
    found = ss.read_samples(**files(stress=text_of(rows), strength="strength (kN)\n60\n61\n"))
    factors = {"N": 1e-3, "kN": 1, "MN": 1e3}
    expected = [x[i] * factors[units[i]] for i in range(12) if i not in blanks]
    assert values(found)[0] == pytest.approx(expected)


@quick
@given(
    VALUES,
    st.integers(2, 500),
    st.sampled_from([("mean", "sd", "n"), ("Average", "Std. Dev.", "No. of specimens")]),
    st.permutations(range(4)),
    SIGNS,
    st.booleans(),
)
def test_figures_keep_their_labels(x, n, labels, order, signs, across):
    labels = [label.replace(".", "") for label in (*labels, "Max")]
    sides = {"stress": [x[0], x[1], n, x[2]], "strength": [x[3], x[4], n + 1, x[5]]}
    if across:
        rows = [{"side": s} | {labels[i]: own[i] for i in order} for s, own in sides.items()]
    else:
        rows = [{"figure": labels[i]} | {s: own[i] for s, own in sides.items()} for i in order]
    for sample, own in zip(read(text_of(rows, signs)), sides.values(), strict=True):
        assert [*Summary.figures(sample), sample.size] == pytest.approx(own[:3])


def test_a_unit_in_the_label_of_a_mean_is_converted():
    form = "figure,value\nmean ({0}),{1}\nsd ({0}),{2}\nn,10\n"
    both = files(stress=form.format("N", 41000, 3000), strength=form.format("kN", 60, 4))
    assert Summary.figures(ss.read_samples(**both).stress) == pytest.approx((41, 3))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("figure,strength\nmean,60\nSD (%),7\nn,10\n", {}),
        ("figure,strength\nmean (kN),60\nSD (N),700\nn,10\n", {}),
        ("mean (kN),SD (N),n\n60,700,10\n", {}),
        ("figure,strength (N)\nmean (kN),60\nSD,7\nn,10\n", {}),
        ("strength (N),proof (kN)\n6100,5\n6400,5\n", {"truncated_below": "proof"}),
        ("strength (N),passed (kN)\n6100,5\n6400,6\n", {"low": "passed"}),
    ],
)
def test_figures_and_ends_in_another_unit_are_refused(text, options):
    with pytest.raises(ss.DataError, match=r"one unit|is labelled"):
        read(text, stress=None, **options)


def test_lower_ends_of_groups_in_another_unit_are_refused():
    text = "part,stress (N),strength (N),passed (kN)\nA,3100,6100,5\nA,3300,6400,6\n"
    with pytest.raises(ss.DataError, match="one unit"):
        grouped(text, low={"strength": "passed"})


@pytest.mark.parametrize("form", ["length ({})", "length {}", "length_{}"])
def test_a_covariate_in_two_units_is_refused(form):
    stress, strength = (f"value,{form.format(unit)}\n31,1\n35,2\n" for unit in ("mm", "cm"))
    covariates = {"stress": ["length"], "strength": ["length"]}
    with pytest.raises(ss.DataError, match="one unit"):
        ss.read_samples(**files(stress=stress, strength=strength), covariates=covariates)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["Acme", "acme", "Birk"], "case or spacing"),
        (["Acme", "n/a", "Birk"], "missing value"),
        (["1.200", "1.500", "2.400"], "thousands"),
    ],
)
def test_doubtful_covariates_are_warned_of(cells, message):
    text = text_of([{"strength": 60 + i, "c": cell} for i, cell in enumerate(cells)], ";.")
    assert message in " ".join(read(text, stress=None, covariates=["c"]).warnings)


@pytest.mark.parametrize(("odd", "kind"), [(np.mean, "mean"), (np.sum, "sum")])
@examples(10)
@given(x=VALUES)
def test_a_summary_after_a_blank_row_is_warned_of(odd, kind, x):
    text = "strength\n" + "\n".join(map(str, x)) + f"\n\n{odd(x):.3f}\n"
    assert f"is the {kind}" in " ".join(read(text, stress=None).warnings)


def test_a_conversion_that_overflows_is_no_crash():
    rows = "".join(f"A,{v},6{i}\n" for i, v in enumerate([1, 2, 3, 5, 8, 1e308]))
    with suppress(ss.DataError):
        grouped("part,stress (MN),strength (N)\n" + rows)


FILES = [
    "part,stress,strength,x\nA,31.5,61,1\nA,28,>64,1\nA,30,59,2\nB,33,70,2\nB,35,72,3\nB,29,71,3\n",
    "part;side;value;x\nA;stress;31,5;1\nA;strength;61;1\nB;stress;28;2\nB;strength;64;2\n",
    "part,stress,strength,x\nmean,41,60,1\nsd,3,4,1\nn,10,12,1\n",
]
PIECES = [*',;\n>" -.0', "", "NA", "1e308", "1e-320", "nan", "inf", "mean", "\n\n", "(%)"]
USES = [
    {},
    {"paired": True},
    {"batch": "part"},
    {"covariates": ["x", "part"]},
    {"staircase": True},
    {"truncated_below": "x"},
    {"truncated_below": "nan"},
    None,
]


@examples(60)
@given(mistyped(FILES, PIECES), st.sampled_from(USES))
def test_any_file_gives_samples_or_a_refusal(text, options):
    with suppress(ss.DataError):
        grouped(text) if options is None else ss.read_samples(io.StringIO(text), **options)


@examples(60)
@given(st.integers(0, 99), st.sampled_from([0, 1, 2, 9]), st.booleans())
def test_lots_that_differ_are_warned_of(seed, among, only_at_the_top):
    rng = np.random.default_rng(seed)
    lots = (300 + among * rng.normal(size=(3, 1)) + rng.normal(size=(3, 4))).round(2)
    rows = [
        {"stress": 200 + i, "strength": x, "lot": "" if only_at_the_top and i else name}
        for name, lot in zip("ABC", lots, strict=True)
        for i, x in enumerate(lot)
    ]
    differ = stats.f_oneway(*lots).pvalue <= 0.02
    assert ("--batch lot" in " ".join(read(text_of(rows)).warnings)) == differ


def test_lots_with_no_spread_of_their_own_are_warned_of():
    rows = [{"stress": 200 + i % 4, "strength": 300 + i // 4, "lot": i // 4} for i in range(12)]
    assert "'lot'" in " ".join(read(text_of(rows)).warnings)
