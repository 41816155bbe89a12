"""The sheets of an xlsx workbook, as grids."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from ssjax.errors import DataError, unknown
from ssjax.files.grid import Cell, Grid, Row, bounded, check_cells

MAX_UNPACKED_BYTES = 512 << 20
_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>]* hidden="(?:1|true)"')
# A range in one column of the formula's own sheet, such as B2:B9.
_RANGE = re.compile(r"(?<![!\w$])\$?([A-Z]{1,3})\$?\d+:\$?\1\$?\d+")
_SHOWN_MARK = re.compile(r'["\\]?([<>≤≥])')


def _cell(stored: Any, written: Any, stale: bool) -> Cell:
    """A cell, from its stored value and its formula. In a `stale` book, 0 stands for no result."""
    value = stored.value
    if written.data_type == "f":
        formula = str(getattr(written.value, "text", written.value))
        if (value is None and stored.data_type != "str") or (stale and value == 0):
            return f"{formula} (a formula never calculated)"
        if written.column_letter in _RANGE.findall(formula):
            return f"{formula} (a summary of its column)"
    if type(value) not in (int, float):
        return "" if value is None else str(value).strip()
    mark = _SHOWN_MARK.match(stored.number_format)
    return f"{mark[1]}{value:.17e}" if mark else float(value)


def _rows(pages: list[Any], stale: bool) -> Iterator[Row]:
    for page in pages:
        page.reset_dimensions()
    both = zip(*(page.iter_rows(min_row=1, min_col=1) for page in pages), strict=True)
    for number, row in enumerate(both, 1):
        cells = [_cell(*pair, stale) for pair in zip(row[0], row[-1], strict=True)]
        while cells and cells[-1] == "":
            cells.pop()
        yield number, cells


def _titles(name: str, book: Any, sheet: str | None) -> list[str]:
    """The sheet with this title or number, or else all that are not hidden."""
    titles = [page.title for page in book.worksheets]
    if sheet is None:
        return [page.title for page in book.worksheets if page.sheet_state == "visible"]
    chosen = [t for t in titles if t.strip().casefold() == sheet.strip().casefold()]
    chosen = chosen or [t for i, t in enumerate(titles, 1) if str(i) == sheet]
    if not chosen:
        raise DataError(f"{name}: {unknown('sheet', sheet, titles)}")
    return chosen


def _grids(name: str, content: bytes, archive: zipfile.ZipFile, sheet: str | None) -> list[Grid]:
    import openpyxl

    if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise DataError(
            f"{name} unpacks to over {MAX_UNPACKED_BYTES >> 20} MiB. Save the columns as CSV."
        )
    if not any(part.startswith("xl/") and "workbook.xml" in part for part in archive.namelist()):
        raise DataError(
            f"{name} is a zip archive, or a document other than xlsx (such as ods or xlsb). "
            "Unpack it, or save it as xlsx or CSV."
        )
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
        for only in (True, False)
    )
    stale = any(
        re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(part))
        for part in archive.namelist()
        if part == "xl/workbook.xml"
    )
    found = []
    for title in _titles(name, values, sheet):
        # openpyxl shows neither hidden rows nor a count of cells without loading the whole sheet.
        xml = archive.read(values[title]._worksheet_path)
        check_cells(name, xml.count(b"<c ") + xml.count(b"<row "))
        pages = [values[title], *([formulas[title]] if _FORMULA.search(xml) else [])]
        hidden = frozenset(map(int, _HIDDEN_ROW.findall(xml)))
        rows = bounded(name, _rows(pages, stale))
        found.append(Grid(f"{name}, sheet {title!r}", rows, hidden=hidden))
    return found


def sheets(name: str, content: bytes, sheet: str | None) -> list[Grid]:
    """The grid of one sheet, or of each that is not hidden."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            return _grids(name, content, archive, sheet)
    except DataError:
        raise
    except Exception as error:  # damage shows as almost any error of zipfile, XML or openpyxl
        raise DataError(
            f"{name} is not a readable xlsx workbook ({error!r:.80}). Save it again as xlsx or CSV."
        ) from error
