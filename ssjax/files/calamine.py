"""The sheets of xls, xlsb and ods workbooks. python-calamine gives their stored values."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ssjax.files import formats
from ssjax.files.grid import Cell, Markup, Place, Row, check_cells

_NUMBER = re.compile(r"[-+\u2212]?\d(?:[\d.,'\s]*\d)?(?:[eE][-+]?\d+)?%?")


class Workbook:
    """An xls or xlsb file."""

    unseen = (
        "only stored values can be read from this format. Formulas, number formats, notes, "
        "struck-out cells and hidden rows are not seen; save it as xlsx to have them checked"
    )

    def __init__(self, name: str, content: bytes) -> None:
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        self._name, self._book = name, CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.visible = {
            page.name: page.visible == SheetVisibleEnum.Visible
            for page in self._book.sheets_metadata
            if page.typ == SheetTypeEnum.WorkSheet
        }

    def sheet(self, title: str, markup: Markup) -> Iterator[Row]:
        """A sheet's rows."""
        page = self._book.get_sheet_by_name(title)
        check_cells(self._name, (page.total_height + 1) * (page.total_width + 1))
        for number, row in enumerate(page.to_python(skip_empty_area=False), 1):
            cells: list[Cell] = [
                float(v)
                if isinstance(v, (int, float)) and not isinstance(v, bool)
                else str(v).strip()
                for v in row
            ]
            yield number, cells


def _attribute(element: Element, name: str) -> str:
    """An attribute, by the end of its name: the namespaces' addresses are long."""
    return next((v for k, v in element.attrib.items() if k.endswith(f"}}{name}")), "")


def _paragraphs(element: Element) -> str:
    return " ".join("".join(p.itertext()) for p in element.iterfind("{*}p"))


class _Written(NamedTuple):
    """A cell of an ods sheet as its XML has it."""

    element: Element
    hidden: bool


def _written(name: str, table: Element) -> dict[Place, _Written]:
    """A sheet's cells that are not empty. A run of like rows or cells is written only once."""
    by_place, number, width = {}, 1, 0
    for row in table.iterfind(".//{*}table-row"):
        height, column = int(_attribute(row, "number-rows-repeated") or 1), 0
        hidden = _attribute(row, "visibility") in ("collapse", "filter")
        for cell in row:
            run = int(_attribute(cell, "number-columns-repeated") or 1)
            if len(cell) or _attribute(cell, "value-type") or _attribute(cell, "formula"):
                width = max(width, column + run)
                check_cells(name, (number + height) * width)
                for place in product(range(number, number + height), range(column, column + run)):
                    by_place[place] = _Written(cell, hidden)
            column += run
        number += height
    return by_place


class OpenDocument(Workbook):
    """An ods file, whose XML also shows formulas, formats, notes and hidden rows."""

    unseen = ""

    def __init__(self, name: str, content: bytes, archive: zipfile.ZipFile) -> None:
        root = ElementTree.fromstring(archive.read("content.xml"))
        tables = root.iterfind(".//{*}spreadsheet/{*}table")
        self._written = {_attribute(table, "name"): _written(name, table) for table in tables}
        self._struck = {
            _attribute(style, "name")
            for style in root.iterfind(".//{*}style")
            for text in style.iterfind("{*}text-properties")
            if _attribute(text, "text-line-through-style") not in ("", "none")
        }
        super().__init__(name, content)

    def sheet(self, title: str, markup: Markup) -> Iterator[Row]:
        """A sheet's rows. What else it shows is added to `markup`."""
        rows = {number: list(row) for number, row in super().sheet(title, markup)}
        for (number, column), (element, hidden) in self._written[title].items():
            row = rows.setdefault(number, [])
            row += [""] * (column + 1 - len(row))
            row[column] = self._cell(row[column], element, (number, column), markup)
            if hidden:
                markup.hidden.add(number)
        return iter(sorted(rows.items()))

    def _cell(self, value: Cell, element: Element, place: Place, markup: Markup) -> Cell:
        from openpyxl.utils import get_column_letter

        shown = _paragraphs(element)
        if _attribute(element, "style-name") in self._struck:
            markup.flagged[place] = formats.struck(shown)
        if (note := element.find("{*}annotation")) is not None:
            markup.flagged[place] = formats.note(_paragraphs(note))
        # of:=SUM([.B2:.B9]) is =SUM(B2:B9).
        formula = re.sub(r"^\w+:|\[\.|(?<=:)\.|\]", "", _attribute(element, "formula"))
        if formula and formats.summarises(formula, get_column_letter(place[1] + 1), place[0], ()):
            return formats.summary_cell(formula)
        if formula and not (shown or _attribute(element, "value-type")):
            return f"{formula} (a formula never calculated)"
        if isinstance(value, str):
            return shown.strip() if formula or note is not None else value
        number = _NUMBER.search(shown)
        around = (shown[: number.start()], shown[number.end() :]) if number else ("", "")
        cell, text = formats.as_shown(value, *around)
        if text:
            markup.shown[place] = text
        return cell
