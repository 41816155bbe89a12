"""Workbooks: their sheets, formulas, formats and notes."""

import io
import struct
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.workbook.defined_name import DefinedName
from reading import (
    CAP,
    LOAD,
    NAMES,
    STRENGTH,
    STRESS,
    saved,
    values,
    workbook,
)
from support import close

import ssjax as ss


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


def styled(**cells):
    """A workbook of loads and capacities, with some attributes of some cells set."""
    rows = [["id", "load", "capacity"], *zip(range(1, 11), LOAD, CAP, strict=True)]
    book = openpyxl.load_workbook(workbook(Data=rows))
    for place, attributes in cells.items():
        for name, value in attributes.items():
            setattr(book["Data"][place], name, value)
    book.defined_names["caps"] = DefinedName("caps", attr_text="Data!$C$2:$C$11")
    return saved(book)


@pytest.mark.parametrize(
    "formula",
    [
        "=SUBTOTAL(103,[capacity])",
        "=SUBTOTAL(101,Tests[Capacity])",
        "=AVERAGE(Tests[[#Data],[capacity]])",
        "=COUNT(B2:C11)",
        "=MAX(Data!C2:C11)",
        "=(C2+C3+C4)/3",
        "=MEDIAN(caps)",
    ],
)
def test_a_formula_over_its_own_column_is_refused(formula):
    with pytest.raises(ss.DataError, match=r"row 12, column 'capacity'.*a summary of its column"):
        ss.read_samples(styled(C12={"value": formula}), **NAMES)


@pytest.mark.parametrize(
    "formula",
    ["Tests[[#This Row],[stress]]*2", "[@stress]/MAX([stress])", "B3+$B$1", "Raw!B2+Raw!B3"],
)
def test_a_formula_for_one_row_is_a_value(formula):
    assert values(ss.read_samples(ending_in(f"><f>{formula}</f><v>8</v>")))[1] == [5, 7, 8]


@pytest.mark.parametrize(
    ("form", "run_outs"),
    [
        ('[Red]">"0.0', CAP),
        ('[>=60]">"0.0;0.0', [63.1, 66.8, 60.3, 61.9, 64.4]),
        ('[<64]0.0;[Blue]"≥ "0.0', [66.8, 64.4]),
        ('0.0"+"', CAP),
        (r"_(\>\ General", CAP),
        ('0.0;">"0.0', []),
        ("+0.0;-0.0", []),
        ("0.00E+00", []),
        ("[<60]0.0;0.00", []),
    ],
)
def test_a_mark_in_a_number_format(form, run_outs):
    file = styled(**{f"C{row}": {"number_format": form} for row in range(2, 12)})
    strength = ss.read_samples(file, **NAMES).strength
    assert strength.low.tolist() == CAP
    assert strength.low[np.isinf(strength.high)].tolist() == run_outs


def formatted(load, capacity):
    forms = {"B": load, "C": capacity}
    cells = {f"{c}{row}": {"number_format": forms[c]} for c in forms for row in range(2, 12)}
    return ss.read_samples(styled(**cells), **NAMES)


def test_units_written_as_currencies_are_converted():
    assert formatted("0.0 [$kN]", "0.0 [$kip]").stress.values == close(np.array(LOAD) / 4.448222)


def test_an_unknown_unit_in_a_number_format_is_warned_of():
    with pytest.warns(ss.FileWarning, match="not converted"):
        assert values(formatted('0.0 "кН"', '0.0 "тс"')) == [LOAD, CAP]


def test_units_in_number_formats_are_converted():
    cells = {f"B{row}": {"number_format": '0.0" kN"'} for row in range(2, 12)}
    for row, x in enumerate(CAP, 2):
        cells[f"C{row}"] = {"value": 1000 * x, "number_format": r"#,##0\ \N"}
    found = ss.read_samples(styled(**cells), **NAMES)
    assert found.stress.values == close(1000 * np.array(LOAD), 1e-12)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"C4": {"font": Font(strike=True)}}, "row 4, column 'capacity': '55.2' is struck out"),
        ({"A4": {"font": Font(strike=True)}}, "row 4, column 'id': '3' is struck out"),
        ({"C5": {"comment": Comment("slipped in grip", "lab")}}, "row 5.*note 'slipped in grip'"),
        ({"C5": {"number_format": '0.0" DL"'}}, "row 5.*'66.8' is shown with 'DL'"),
        ({"C5": {"number_format": "(0.0)"}}, r"row 5.*'66.8' is shown with '\( \)'"),
        ({"C5": {"number_format": ";;;"}}, "row 5.*'66.8' is hidden"),
    ],
)
def test_a_marked_cell_is_quoted(cells, message):
    with pytest.warns(ss.FileWarning, match=message):
        assert values(ss.read_samples(styled(**cells), **NAMES)) == [LOAD, CAP]


def test_other_sheets_and_a_note_on_a_heading_are_named():
    book = openpyxl.load_workbook(styled(C1={"comment": Comment("at 20 C", "lab")}))
    book.create_sheet("About").append(["Rig 2"])
    book.create_sheet("Old").sheet_state = "hidden"
    notes = " ".join(ss.read_samples(saved(book), **NAMES).notes)
    assert all(name in notes for name in ("'About'", "'Old'", "at 20 C"))


def xls(rows):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for r, row in enumerate(rows, 2):
        for c, cell in enumerate(row, 1):
            sheet.write(r, c, cell)
    return saved(book)


def test_xls():
    rows = [["load", "capacity"], *zip(LOAD, CAP, strict=True)]
    found = ss.read_samples(xls(rows), **NAMES)
    assert values(found) == [LOAD, CAP]
    assert "only stored values" in found.notes[0]
    with pytest.raises(ss.DataError, match=r"row 14, column 'capacity': 'broke'"):
        ss.read_samples(xls([*rows, [40, "broke"]]), **NAMES)
    with pytest.raises(ss.DataError, match="not a readable xls"):
        ss.read_samples(io.BytesIO(xls(rows).read(700)), **NAMES)


def record(kind, body=b""):
    """A record of xlsb that is shorter than 128 bytes. Its kind is written seven bits a byte."""
    return (
        bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body
    )


def test_xlsb():
    def wide(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, 10, 0, 1)) + record(145)
    for r, row in enumerate([["load", "capacity"], *zip(LOAD, CAP, strict=True)]):
        sheet += record(0, struct.pack("<I", r) + bytes(21))
        for c, cell in enumerate(row):
            place = struct.pack("<II", c, 0)
            sheet += (
                record(5, place + struct.pack("<d", cell)) if r else record(6, place + wide(cell))
            )
    entry = record(156, struct.pack("<II", 0, 1) + wide("rId1") + wide("Data"))
    links = '<Relationships><Relationship Id="rId1" Type="{}" Target="{}"/></Relationships>'
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("_rels/.rels", links.format(f"{kinds}/officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", record(143) + entry + record(144) + record(132))
        archive.writestr(
            "xl/_rels/workbook.bin.rels",
            links.format(f"{kinds}/worksheet", "worksheets/sheet1.bin"),
        )
        archive.writestr("xl/worksheets/sheet1.bin", sheet + record(146) + record(130))
    assert values(ss.read_samples(io.BytesIO(buffer.getvalue()), **NAMES)) == [LOAD, CAP]


def number(value, shown=None, attributes="", inside=""):
    return (
        f'<table:table-cell office:value-type="float" office:value="{value}" {attributes}>'
        f"{inside}<text:p>{shown or value}</text:p></table:table-cell>"
    )


def ods(last, row_attributes=""):
    """An ods file whose last capacity is this cell, given as XML."""
    words = "".join(
        f'<table:table-cell office:value-type="string"><text:p>{w}</text:p></table:table-cell>'
        for w in NAMES.values()
    )
    rows = [words, *(number(a) + number(b) for a, b in zip(LOAD[:3], CAP[:3], strict=True))]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text", "style")
    )
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>"
        '<style:style style:name="out"><style:text-properties '
        'style:text-line-through-style="solid"/></style:style></office:automatic-styles>'
        '<office:body><office:spreadsheet><table:table table:name="Data">'
        + "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
        + f"<table:table-row {row_attributes}>{number(LOAD[3])}{last}</table:table-row>"
        '<table:table-row table:number-rows-repeated="1048000">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
        "</table:table></office:spreadsheet></office:body></office:document-content>"
    )
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", content)
    return io.BytesIO(buffer.getvalue())


def test_ods():
    assert values(ss.read_samples(ods(number(66.8)), **NAMES)) == [LOAD[:4], CAP[:4]]
    run_out = ss.read_samples(ods(number(66.8, "&gt;66,8")), **NAMES).strength
    assert run_out.high.tolist() == [*CAP[:3], np.inf]
    with pytest.raises(ss.DataError, match=r"row 5.*a summary of its column"):
        ss.read_samples(ods(number(58.9, None, 'table:formula="of:=AVERAGE([.B2:.B4])"')), **NAMES)
    with pytest.raises(ss.DataError, match="cells"):
        ss.read_samples(ods(number(1), 'table:number-rows-repeated="900000000"'), **NAMES)


NOTE = "<office:annotation><text:p>slipped</text:p></office:annotation>"


@pytest.mark.parametrize(
    ("last", "row", "message"),
    [
        (number(66.8, inside=NOTE), "", "row 5.*note 'slipped'"),
        (number(66.8, attributes='table:style-name="out"'), "", "'66.8' is struck out"),
        (number(66.8), 'table:visibility="filter"', "hidden or filtered.*row 5"),
    ],
    ids=["note", "struck", "hidden"],
)
def test_what_ods_shows_besides_values(last, row, message):
    with pytest.warns(ss.FileWarning, match=message):
        assert values(ss.read_samples(ods(last, row), **NAMES)) == [LOAD[:4], CAP[:4]]
