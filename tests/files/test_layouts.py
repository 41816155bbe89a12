"""Layouts, separators and encodings that are read with no warning."""

# ruff: noqa: RUF001
import io

import pytest
from reading import (
    CAP,
    CLEAN,
    GERMAN,
    LOAD,
    NAMES,
    STRENGTH,
    STRESS,
    read,
    strengths,
    values,
    workbook,
)

import ssjax as ss


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ", "),
        CLEAN.rstrip(",\n"),
        CLEAN.replace("\n9", "\n\n , \n9") + ",\n,\n",
        "Stress, strength and more\nOperator,7\n\n" + CLEAN,
        CLEAN.replace("stress,strength", " STRESS (MPa),Strength [MPa] "),
        CLEAN.replace("stress,strength", "stress_MPa,strength / MPa"),
        CLEAN.replace("strength\n", "strength\nMPa,(MPa)\n"),
        CLEAN.replace("1250.5", '"1,250.5"').replace("1410", '"1,410"'),
        CLEAN.replace("1250.5", "1.2505E+03"),
        CLEAN.replace("1250.5", '="1250.5"').replace("980", "\u200e980").replace("1410", "'1410"),
        CLEAN.replace("strength\n", "strength\nN/mm^2,MPa\n---,---\n"),
        CLEAN.replace("strength\n", "strength,date\nkN·m,kN m,dd/mm/yy\n"),
        CLEAN + "#end of test\n// rig 2\n",
        "|stress|strength|\n|---|--:|\n|1250.5|2310.25|\n|980.25|2480.5|\n|1410||",
        "stress,strength,,,\n1250.5,2310.25,,Mean,1213.6\n980.25,2480.5,,SD,217\n1410,,,,",
        "operator,stress,strength\nMax,1250.5,2310.25\nAnna,980.25,2480.5\nAnna,1410,",
        "id,stress,strength\nSD-1,1250.5,2310.25\nSD-2,980.25,2480.5\nHD-1,1410,",
        GERMAN,
        "sep=;\n" + GERMAN.replace("1250", "1.250").replace("1410", "1.410"),
        GERMAN.replace("1250", "1\u00a0250"),
        "id,kind,MPa\na,Stress,1250.5\nb,strength,2310.25\nc,stress,980.25\nd,stress,1410\ne,strength,2480.5",
    ],
)
def test_layouts(text):
    assert values(read(text)) == [STRESS, STRENGTH]


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("utf-8-sig", "Größe"),
        ("utf-16", "Größe"),
        ("utf-16-le", "Größe"),
        ("cp1252", "Größe"),
        ("cp1251", "Нагрузка"),
        ("cp932", "荷重"),
        ("gbk", "载荷"),
        ("cp949", "하중"),
        ("cp1250", "Obciążenie"),
        ("cp1254", "Yük ağırlığı"),
        ("cp866", "Нагрузка"),
        ("mac_roman", "Größe"),
        ("utf-16-be", "荷重"),
    ],
)
def test_encodings(encoding, name):
    assert values(read(CLEAN.replace("stress", name), encoding, stress=name)) == [STRESS, STRENGTH]


@pytest.mark.parametrize(
    "text",
    [
        "1250.5\n980.25\n1410\n",
        "1250,5\n980,25\n1410\n",
        "1,250.5\n980.25\n1,410\n",
        "1250.5, 980.25, 1410",
        "1250.5 980.25 1410",
        "Rig 2, March\n\nLoad (kN)\n1250.5\n980.25\n1410",
        "specimen;load\nA;1250,5\nB;980,25\nC;1410",
        "Operator;Bob\nSpeed;5\n\nSpecimen;Force\nA;1250,5\nB;980,25\nC;1410",
        "Stress,kN\nSpeed,5\n\nrun,stress\n1,1250.5\n2,980.25\n3,1410",
        "Rig 2\nSpecimen,MPa\nA,1250.5\nB,980.25\nC,1410",
        '"stress"\t"rig"\n"1"\t1250.5\t"a"\n"2"\t980.25\t"a"\n"3"\t1410\t"b"',
        "run,stress\n1,1250.5\n2,980.25\n3,1410",
    ],
)
def test_a_file_for_each_side(text, tmp_path):
    (tmp_path / "a.txt").write_text(text)
    found = ss.read_samples(
        stress=tmp_path / "a.txt", strength=workbook(One=[[v] for v in STRENGTH])
    )
    assert values(found) == [STRESS, STRENGTH]
    assert found.describe("stress").startswith("3 values from")


def test_three_decimals_are_decimals():
    text, expected = "stress,strength\n1.312,1.901\n1.314,2.132", [[1.312, 1.314], [1.901, 2.132]]
    assert values(read(text)) == expected
    with pytest.warns(ss.FileWarning, match="If the point marks thousands"):
        assert values(read(text.replace(",", ";"))) == expected
    assert values(read("stress;strength;area\n1,312;1,901;2,5\n1,314;2,132;3")) == expected


def test_the_flag_settles_an_ambiguous_number():
    text = "stress;strength\n1,234;2,500"
    assert values(read(text, decimal="point")) == [[1234], [2500]]
    assert values(read(text, decimal="comma")) == [[1.234], [2.5]]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("412 398 405 | 420 415", {"value": {"strength": "all"}}, [412, 398, 405, 420, 415]),
        ("412,398,405,420", {}, [412, 398, 405, 420]),
        ("412 398 405 420", {}, [412, 398, 405, 420]),
        ("412,5 398,1 405,3", {}, [412.5, 398.1, 405.3]),
        ("1 250,5 | 980,25 | 1 410", {}, [1250.5, 980.25, 1410]),
        ("1,250,000 | 310,000 | 2,400,000", {}, [1250000, 310000, 2400000]),
        ("1 412 | 2 398 | 3 405", {"delimiter": "none"}, [1412, 2398, 3405]),
        ("No Strength | 1 412 | 2 398", {"delimiter": "space"}, [412, 398]),
        ("Strength, MPa | 412,5 | 398,1", {}, [412.5, 398.1]),
        ("Strength, batch A | 412,5 | 398,1", {"decimal": "comma"}, [412.5, 398.1]),
        ("strength,batch | 412,5 | 398,1", {}, [412, 398]),
        ("20 mm fibres | 2.1 | 2.4", {}, [2.1, 2.4]),
        ("id,MPa,note | l,412,dry | m,398,dry | n,405,dry", {}, [412, 398, 405]),
    ],
)
def test_separators_inside_numbers_and_headings(text, options, expected):
    assert strengths(text, round(expected[0]), **options).values.tolist() == expected


def test_spaced_headings_keep_their_units_and_a_group_may_be_called_a_mean():
    assert values(read("Stress (kN)   Strength (kN)\n1 5\n2 6")) == [[1, 2], [5, 6]]
    assert values(read("g,x\nmean load,1\nstrength,5", stress="mean load")) == [[1], [5]]


@pytest.mark.parametrize(("first", "second"), [("-40", "40"), ("A+", "A-"), ("<5 mm", ">5 mm")])
def test_a_sign_tells_groups_apart(first, second):
    text = f"g,x\n{first},1\n{second},5"
    assert values(read(text, group="g", stress=first, strength=second)) == [[1], [5]]


def test_a_stray_byte_does_not_hide_a_heading():
    file = io.BytesIO("Größe,strength,note\n1,5,".encode() + b"\xe9")
    assert values(ss.read_samples(file, stress="Größe")) == [[1], [5]]


@pytest.mark.parametrize("comma", [",", ", "])
def test_two_headings_are_two_columns(comma):
    text = f"Load (kN){comma}Cycles | 20,5000 | 30,800"
    assert strengths(text, value={"strength": "Cycles"}).values.tolist() == [5000, 800]


PROSE = [
    "Pull tests of anchors, series 4, March 1998",
    "This file gives the load and the capacity of 10 anchors,",
    "with 3 variables on each line; see report 98/12.",
    "1. Response variable = capacity",
    "Number of observations = 10",
] * 4
BODY = [f"{i:6}{a:13}{b:13}" for i, (a, b) in enumerate(zip(LOAD, CAP, strict=True), 1)]


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["Anchor      Service     Ultimate", "number         load     capacity"], NAMES),
        (["Anchor         Load     Capacity", "number      applied     measured"], NAMES),
        (["Anchor         Load     Capacity", "               (kN)         (kN)"], NAMES),
        (
            ["            Service     Ultimate", "Anchor         load         load"],
            {"stress": "service load", "strength": "ultimate load"},
        ),
        (["Anchor    Peak load    Pull-out force"], {"stress": "peak load", "strength": "3"}),
        (["A B C", "a b c"], {"stress": "2", "strength": "3"}),
    ],
)
def test_columns_split_by_spaces_under_prose(header, names):
    text = "\n".join([*PROSE, "", *header, "-" * 32, *BODY])
    assert values(read(text, **names)) == [LOAD, CAP]
    assert strengths(text, 40, value={"strength": names["strength"]}).values.tolist() == CAP


def test_skip_settles_where_the_table_starts():
    text = '"Rig 2\n10\n0.5\nstrength\n412\n398'
    assert strengths(text, skip={"strength": 3}).values.tolist() == [412, 398]
    with pytest.raises(ss.DataError, match=r"row 7.*'x'"):
        strengths(text + "\nx", skip={"strength": 3})
    rows = [["stress", "strength"], [0, 0], ["stress", "strength"], [1, 5], [2, 6]]
    assert values(ss.read_samples(workbook(A=rows), skip=2)) == [[1, 2], [5, 6]]


def test_numbers_above_the_header_are_warned_of():
    with pytest.warns(ss.FileWarning, match="row 1 has only numbers.*'3 7'"):
        read("3,7\nstress,strength\n1,5\n2,6")
