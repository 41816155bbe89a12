"""What cannot be read safely is refused, with its cause."""

import io

import pytest
from reading import (
    CLEAN,
    read,
    strengths,
)

import ssjax as ss
from ssjax.files import grid


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (
            'stress,strength\n"1,234",5',
            {},
            "row 2, column 'stress': '1,234' could be 1234 or 1.234.*--decimal",
        ),
        ("stress;strength\n1.234;980", {}, "could be 1.234 or 1234"),
        ("stress;strength\n1.5;2,5", {}, "decimal point, but.*decimal comma"),
        ("stress,strength\n1,2\n3,n/a", {}, "row 3, column 'strength': 'n/a' is not a number"),
        ("stress,strength\n1,1e999", {}, "not a number"),
        ("stress,strength\n1,10²", {}, "not a number"),
        ("stress,strength\n1,5,2,5", {}, "row 2 has 4 cells"),
        ('stress,strength,note\n1,2,"open\n3,4,x', {}, "row 2: a quotation mark"),
        ("stress strength\n1 2\n3", {}, "row 3 is short"),
        ("id,stress,strength\na,1,2\nTotal,1,2", {}, "labelled 'Total'"),
        ("load,capacity\n1,2", {}, "Choose from: load, capacity"),
        ("stress,stress,strength\n1,2,3", {}, "columns 1 and 2"),
        ("side,x\nstress,n/a\nstress,1\nstrength,2", {}, "row 2, column 'x'"),
        ("stress,strength,s\n1,2,0", {"status": {"strength": "s"}}, "--censored"),
        ("stress,strength,s\n1,2,F", {"status": "s"}, "--status strength=s"),
        (CLEAN, {"strength": "stress"}, "two different columns"),
        ("stress;strength;area\n1.234;5.678;2,5", {}, "could be 1.234 or 1234"),
        ("stress;strength\n1.5;1 234,567", {}, "decimal point, but.*decimal comma"),
        ('stress,strength,note\n1,5,"\n2,6,"\n3,7,x', {}, "row 2: a quotation mark"),
        ("Stress;;Strength;\n1;200;1;400\n2;210;2;410", {}, "may span columns 1 and 2"),
        ("Max stress,Tensile strength\n1,5", {}, "Choose from: Max stress, Tensile strength"),
        ("stress,strength\n1,9*", {}, "write >9"),
        ("stress,strength\n1 kN,9 kN", {}, "Move the unit"),
        (CLEAN + CLEAN, {}, "row 5.*repeated header"),
        ("stress,1,2,3\nstrength,5,6,7", {}, "down a column"),
        ('"stress,strength"\n"1,5"', {}, "each one cell"),
        ("g,x\nload,1\nstrength,5", {}, "Unknown group 'stress'.*load"),
        ("g,x\na,1\nb,5", {"group": "g", "stress": "a", "strength": "A"}, "the same rows"),
        (
            "stress,strength,s\n1,5,a\n2,6,?\n3,7,x",
            {"status": {"strength": "s"}, "censored": "x"},
            "not a status",
        ),
        *(
            (f"lot,id,stress,strength\n,1,1,5\n,2,2,6\n,{label},2,6", {}, "row 4 is labelled")
            for label in ("Max", "Mean (MPa)", "S.D.", "x\u0304", "Media", "Среднее", "平均")
        ),
        ("", {}, "is empty"),
        ("PK\x03\x04 broken", {}, "not a readable xlsx"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(ss.DataError, match=message):
        read(text, **options)


@pytest.mark.parametrize("first", ["12.5x", "about 12.5", "n/a", "#N/A", "O.5", "=A1", "*12"])
def test_a_mistyped_first_value_is_not_taken_for_a_heading(first):
    with pytest.raises(ss.DataError, match="row 1"):
        ss.read_samples(stress=io.StringIO(f"{first}\n1\n2"), strength=io.StringIO("3\n4"))


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grid.MAX_BYTES + 1)
    with pytest.raises(ss.DataError, match="128 MiB"):
        ss.read_samples(tmp_path / "huge.csv")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("specimen,strength | 1,412 MPa | 2,398 MPa", {}, "row 2, column 'strength'"),
        ("temperature;force | 20;412 kN | 25;398 kN", {}, "row 2, column 'force'"),
        ("specimen;force | 7;high | 9;low", {}, "number the rows"),
        ("1 412 | 2 398 | 3 405", {}, "one number or several"),
        ("No Strength | 1 412.5 | 2 398.1 | 3 405.0", {}, "one number or several"),
        ("412 398 405 | 420 415 399", {}, "one number or several"),
        ("412,398,405 | 420,415,399 | 410", {}, "one number or several"),
        ("1,412.5 | 2,398.1 | 4,405.3", {}, "one number or several"),
        ("Strength, batch A | 412,5 | 398,1", {}, "one number or several"),
        *(
            (f"id,strength | A,412 | {label},405" + " | B,398" * 12, {}, "row 3 is labelled")
            for label in ("Mean value", "Standard deviation", "Max", "n", "COV", "Batch 1 mean")
        ),
        ("[412, 398, 405]", {}, r"'\[412' is not a number"),
        ("412 (retest) | 398 | 405", {}, "row 1"),
        ("412.5 N/mm2 | 398 | 405", {}, "row 1"),
        ("strength,failed | 412,1 | 398,0", {"censored": 0}, "--status"),
        ("x,s | 4,F | 3,S", {"status": {"strength": "s"}, "censored": "F"}, "failures into"),
    ],
)
def test_what_could_pass_for_other_values_is_refused(text, options, message):
    with pytest.raises(ss.DataError, match=message):
        strengths(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("stress,strength,\n200,1,250\n210,990,", {}, "row 2 has 3 cells"),
        ("stress,strength,note\n200,1,250,\n210,990,", {}, "row 2 has 4 cells"),
        ("Load A,Load B,strength\n1,2,3", {"stress": "load"}, "columns 1 and 2"),
        ("g,x\nstress,1\nstrength (20 C),2\nstrength (200 C),3", {}, "Name one in full"),
        ("id,type,value\n1,stress,200 MPa\n2,strength,300 MPa", {}, "row 2, column 'value'"),
    ],
)
def test_columns_and_groups_are_not_confused(text, options, message):
    with pytest.raises(ss.DataError, match=message):
        read(text, **options)


@pytest.mark.parametrize("file", [3, [1.0, 2.0], "a\0b"])
def test_what_is_no_file_is_refused(file):
    with pytest.raises(ss.DataError, match="path"):
        ss.read_samples(file)


@pytest.mark.parametrize("sign", ", ")
def test_too_many_cells_are_refused_before_they_are_split(sign, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 100)
    monkeypatch.setattr("ssjax.files.text.bounded", None)
    with pytest.raises(ss.DataError, match="over 100 cells"):
        read(("stress,strength\n" + "1,2\n" * 40).replace(",", sign))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("side,x,end\n,1,F\n,5,S", {"status": "end"}, "no group column.*'side' is empty"),
        ("side,x\n,1\n,5", {}, "no group column.*'side' is empty"),
        ("x,end\n1,F\n5,S", {"status": "end"}, "no group column"),
        ("side,x\n,1\n,5", {"group": "side"}, "'side' is empty"),
        (CLEAN, {"skip": -1}, "--skip must be a whole number"),
        (CLEAN, {"skip": 40}, "nothing after line 40"),
    ],
)
def test_the_cause_is_named(text, options, message):
    with pytest.raises(ss.DataError, match=message):
        read(text, **options)
