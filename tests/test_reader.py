import io
import zipfile

import numpy as np
import openpyxl
import pytest

import ssjax as ss
from ssjax.files import grid

STRESS, STRENGTH = [1250.5, 980.25, 1410.0], [2310.25, 2480.5]
CLEAN = "stress,strength\n1250.5,2310.25\n980.25,2480.5\n1410,\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(text, encoding_used="utf-8", **options):
    return ss.read_samples(io.BytesIO(text.encode(encoding_used)), **options)


def values(samples):
    return [sample.values.tolist() for sample in samples]


def workbook(**sheets):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer)
    return io.BytesIO(buffer.getvalue())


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


def test_workbooks():
    rows = [
        ["Tests"],
        [],
        [None, "Load", "Capacity"],
        [None, 1250.5, "2310.25"],
        [None, 980.25, 2480.5],
        [None, 1410],
    ]
    names = {"stress": "load", "strength": "capacity"}
    assert values(ss.read_samples(workbook(Notes=[["see data"]], Data=rows), **names)) == [
        STRESS,
        STRENGTH,
    ]
    with pytest.raises(ss.DataError, match="--sheet"):
        ss.read_samples(workbook(A=rows, B=rows[:4]), **names)
    assert values(ss.read_samples(workbook(A=rows, B=rows[:4]), sheet="b", **names)) == [
        STRESS[:1],
        STRENGTH[:1],
    ]
    for bad, message in (("#DIV/0!", "#DIV/0!"), ("=B4*2", "never calculated"), (True, "True")):
        with pytest.raises(ss.DataError, match=f"row 7, column 'Load'.*{message}"):
            ss.read_samples(workbook(A=[*rows, [None, bad]]), **names)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("stress,strength\n1,5\n2,>9\n3,7", {}),
        ("stress,strength,end\n1,5,F\n2,9,s\n3,7,failed", {"status": {"strength": "end"}}),
        (
            "stress,strength,end\n1,5,1\n2,9,0\n3,7,1",
            {"status": {"strength": "end"}, "censored": 0},
        ),
        (
            "g,x,end\nstress,1,0\nstrength,5,0\nstrength,9,1\nstrength,7,0",
            {"status": "end", "censored": "1"},
        ),
        ("g,x,end\nstress,1,\nstrength,5,F\nstrength,9,S\nstrength,7,F", {"status": "end"}),
        *(
            (
                f"stress,strength,end\n1,5,{no}\n2,9,{yes}\n3,7,{no}",
                {"status": {"strength": "end"}, "censored": given},
            )
            for no, yes, given in (("", "x", "x"), ("Bruch", "DL", "dl"), ("1.0", "0.0", 0))
        ),
    ],
)
def test_survivors(text, options):
    assert read(text, **options).strength.high.tolist() == [5, np.inf, 7]


def test_limits_removals_and_counts():
    found = read(
        "stress,n,strength,r\n<0.5,2,5,0\n2,3,9,4",
        counts={"stress": "n"},
        removals={"strength": "r"},
    )
    assert (found.stress.low.tolist(), found.stress.counts.tolist()) == ([-np.inf, 2], [2, 3])
    assert found.strength.scheme == ss.Progressive([0, 4])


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
        ("stress,strength\n1,9+", {}, "write >9"),
        ("stress,strength\n1 kN,9 kN", {}, "Move the unit"),
        (CLEAN + CLEAN, {}, "row 5.*repeated header"),
        ("stress,1,2,3\nstrength,5,6,7", {}, "down a column"),
        ('"stress,strength"\n"1,5"', {}, "each one cell"),
        ("g,x\nload,1\nstrength,5", {}, "Unknown group 'stress'.*load"),
        ("g,x\na,1\nb,5", {"group": "g", "stress": "a", "strength": "A"}, "the same rows"),
        (
            "stress,strength,s\n1,5,a\n2,6,b\n3,7,x",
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


def test_the_flag_settles_an_ambiguous_number():
    text = "stress;strength\n1,234;2,500"
    assert values(read(text, decimal="point")) == [[1234], [2500]]
    assert values(read(text, decimal="comma")) == [[1.234], [2.5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("stress,strength\n1,\n2,5", "1 empty cell.*row 2"),
        ("stress,strength,outcome\n1,5,F\n2,6,S", "'outcome' was not used"),
        ("stress (kN),strength (N)\n1,5", "No units are converted"),
        ("g,x\nstress,\nstress,1\nstrength,5", "1 empty cell.*row 2"),
        ("stress_kN,strength_N\n1,5", "No units are converted"),
        ("stress,strength\nMPa,ksi\n1,5", "No units are converted"),
        ("g,x\nstress (MPa),1\nstrength (ksi),5", "No units are converted"),
        ("stress,strength,failed\n1,5,1\n2,6,0", "'failed' was not used"),
        ("stress,strength,result\n1,5,F\n2,6,stopped", "'result' was not used"),
        ("g,x,unit\nstress,1,MPa\nstrength,5,ksi", "holds MPa and ksi"),
        ("stress,strength,d\n1,5,1\n2,6,0", "'d' was not used"),
        ("stress,strength,\n1,5,\n2,6,*", "column 3 was not used"),
        ("stress,strength,note\n1,5,\n2,6,did not fail", "'note' was not used"),
        ("id,stress,strength\n1,1,5\n2,2,6\nLimit,7,9", "row 4.*not numbered"),
        ("id,stress,strength\n1,1,5\n2,2,6\n3,4,8\n,2.33,", "row 5.*is the mean"),
        ("stress,strength\n1,5\n3,6\n\n2,", "row 5.*is the mean"),
        ("id,stress,strength\n# 1,1,5\n2,2,6", "1 comment line"),
        ("g,x\nstress,1\nstrength,2\nstrenght,3", "other groups.*row 4"),
    ],
)
def test_what_is_passed_over_is_warned_of(text, message):
    with pytest.warns(ss.FileWarning, match=message):
        read(text)


def test_a_file_over_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(grid.MAX_BYTES + 1)
    with pytest.raises(ss.DataError, match="128 MiB"):
        ss.read_samples(tmp_path / "huge.csv")


def strengths(text, **options):
    files = {
        "stress": io.StringIO("value\n5\n7"),
        "strength": io.StringIO(text.replace(" | ", "\n")),
    }
    return ss.read_samples(**files, **options).strength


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
        ("id,MPa,note | l,412,below average | m,398, | n,405,", {}, [412, 398, 405]),
    ],
)
def test_separators_inside_numbers_and_headings(text, options, expected):
    assert strengths(text, **options).values.tolist() == expected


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


def test_spaced_headings_keep_their_units_and_a_group_may_be_called_a_mean():
    assert values(read("Stress (kN)   Strength (kN)\n1 5\n2 6")) == [[1, 2], [5, 6]]
    assert values(read("g,x\nmean load,1\nstrength,5", stress="mean load")) == [[1], [5]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("1410,", "1410,NA"), "1 missing value.*row 4"),
        (CLEAN + "\nTested at 20 C\nEnd of report", "from row 6 on was skipped"),
    ],
)
def test_what_follows_the_values_is_skipped(text, message):
    with pytest.warns(ss.FileWarning, match=message):
        assert values(read(text)) == [STRESS, STRENGTH]


@pytest.mark.parametrize(("first", "second"), [("-40", "40"), ("A+", "A-"), ("<5 mm", ">5 mm")])
def test_a_sign_tells_groups_apart(first, second):
    text = f"g,x\n{first},1\n{second},5"
    assert values(read(text, group="g", stress=first, strength=second)) == [[1], [5]]


def test_a_stray_byte_does_not_hide_a_heading():
    file = io.BytesIO("Größe,strength,note\n1,5,".encode() + b"\xe9")
    assert values(ss.read_samples(file, stress="Größe")) == [[1], [5]]


def test_files_for_each_side_that_may_mislead():
    with pytest.warns(ss.FileWarning, match="swapped"):
        ss.read_samples(stress=io.StringIO("strength\n5\n6"), strength=io.StringIO("stress\n1\n2"))
    with pytest.warns(ss.FileWarning, match="If it is a heading"):
        strengths("0 | 412.5 | 398.1")


@pytest.mark.parametrize("file", [3, [1.0, 2.0], "a\0b"])
def test_what_is_no_file_is_refused(file):
    with pytest.raises(ss.DataError, match="path"):
        ss.read_samples(file)


@pytest.mark.parametrize("sign", ", ")
def test_too_many_cells_are_refused_before_they_are_split(sign, monkeypatch):
    monkeypatch.setattr(grid, "MAX_CELLS", 100)
    monkeypatch.setattr(grid, "bounded", None)
    with pytest.raises(ss.DataError, match="over 100 cells"):
        read(("stress,strength\n" + "1,2\n" * 40).replace(",", sign))


def ending_in(cell):
    """A workbook whose last strength is this cell, given as XML."""
    book = workbook(A=[["stress", "strength"], [1, 5], [2, 7], [4, 99]])
    changed = io.BytesIO()
    with zipfile.ZipFile(book) as old, zipfile.ZipFile(changed, "w") as new:
        for name in old.namelist():
            part = old.read(name).replace(b't="n"><v>99</v>', cell.encode())
            new.writestr(name, part)
    return io.BytesIO(changed.getvalue())


def test_formulas():
    assert values(ss.read_samples(ending_in("><f>SUM(A2:A4)</f><v>7</v>")))[1] == [5, 7, 7]
    assert values(ss.read_samples(ending_in('t="str"><f>T(A4)</f><v></v>')))[1] == [5, 7]
    with pytest.raises(ss.DataError, match=r"row 4.*a summary of its column"):
        ss.read_samples(ending_in("><f>STDEV(B$2:B3)</f><v>1.41</v>"))
    with pytest.raises(ss.DataError, match="recalculate"):
        ss.read_samples(ending_in("><f>A4*2</f><v>0</v>"))


def test_what_a_workbook_hides_or_shows_by_format(tmp_path):
    rows = [["stress", "strength"], [1, 5], [2, 9], [3, 7]]
    book = openpyxl.load_workbook(workbook(Data=rows, Old=rows[:2]))
    book["Old"].sheet_state = "hidden"
    book["Data"].row_dimensions[2].hidden = True
    book["Data"]["B3"].number_format = '">"0'
    book.save(tmp_path / "a.xlsx")
    with pytest.warns(ss.FileWarning, match=r"1 hidden or filtered row.*row 2"):
        assert ss.read_samples(tmp_path / "a.xlsx").strength.high.tolist() == [5, np.inf, 7]
