"""The sheets of an xlsx workbook, with their formulas, formats and notes."""

import io
import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from ssjax.files import formats
from ssjax.files.grid import Cell, Markup, Row, check_cells

_FORMULA = re.compile(rb"<(\w+:)?f[ >]")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row r="(\d+)"[^>]* hidden="(?:1|true)"')


class Workbook:
    """An xlsx file, read by openpyxl."""

    unseen = ""

    def __init__(self, name: str, content: bytes, archive: zipfile.ZipFile) -> None:
        import openpyxl

        self._name, self._archive = name, archive
        self._values, self._formulas = (
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=only)
            for only in (True, False)
        )
        # In a book that asks to be recalculated, 0 stands for no result.
        self._stale = any(
            re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(part))
            for part in archive.namelist()
            if part == "xl/workbook.xml"
        )
        self.visible = {p.title: p.sheet_state == "visible" for p in self._values.worksheets}

    def sheet(self, title: str, markup: Markup) -> Iterator[Row]:
        """A sheet's rows. What else it shows is added to `markup`."""
        # openpyxl shows no hidden rows, notes or count of cells without loading the whole sheet.
        path = self._values[title]._worksheet_path
        xml = self._archive.read(path)
        check_cells(self._name, xml.count(b"<c ") + xml.count(b"<row "))
        markup.hidden.update(map(int, _HIDDEN_ROW.findall(xml)))
        pages = [self._values[title], *([self._formulas[title]] if _FORMULA.search(xml) else [])]
        for page in pages:
            page.reset_dimensions()
        headings: dict[int, set[str]] = defaultdict(set)
        both = zip(*(page.iter_rows(min_row=1, min_col=1) for page in pages), strict=True)
        for number, row in enumerate(both, 1):
            cells = []
            for column, (stored, written) in enumerate(zip(row[0], row[-1], strict=True)):
                refused = self._formula(stored, written, title, headings[column])
                cells.append(cell := refused or _value(stored, markup))
                if isinstance(cell, str) and len(pages) > 1:
                    headings[column].add(cell.replace("'", "").casefold())
            while cells and cells[-1] == "":
                cells.pop()
            yield number, cells
        self._add_notes(path, markup)

    def _formula(self, stored: Any, written: Any, title: str, headings: set[str]) -> str | None:
        """What stands for a formula whose result must not be read as a value."""
        if written.data_type != "f":
            return None
        formula = str(getattr(written.value, "text", written.value))
        plain = re.sub(r"[^\W\d][\w.]*(?![\w.(\[!])", self._range_named, formula)
        plain = plain.replace(f"'{title}'!", "").replace(f"{title}!", "")
        if formats.summarises(plain, written.column_letter, written.row, headings):
            return formats.summary_cell(formula)
        value = stored.value
        if (value is None and stored.data_type != "str") or (self._stale and value == 0):
            return f"{formula} (a formula never calculated)"
        return None

    def _range_named(self, word: re.Match[str]) -> str:
        defined = self._formulas.defined_names.get(word[0])
        return word[0] if defined is None else str(defined.attr_text)

    def _add_notes(self, path: str, markup: Markup) -> None:
        from openpyxl.utils import coordinate_to_tuple

        folder, file = posixpath.split(path)
        if (links := f"{folder}/_rels/{file}.rels") not in self._archive.namelist():
            return
        for link in ElementTree.fromstring(self._archive.read(links)):
            if link.get("Type", "").endswith("/comments"):
                part = posixpath.normpath(posixpath.join(folder, link.get("Target", "")))
                notes = ElementTree.fromstring(self._archive.read(part.lstrip("/")))
                for note in notes.iterfind(".//{*}comment"):
                    row, column = coordinate_to_tuple(note.get("ref"))
                    text = "".join(t.text or "" for t in note.iterfind(".//{*}t"))
                    markup.flagged[row, column - 1] = formats.note(text)


def _value(stored: Any, markup: Markup) -> Cell:
    """A cell's stored value, with any mark of censoring that its format shows."""
    value = stored.value
    if value is None:
        return ""
    place = stored.row, stored.column - 1
    if stored.font is not None and stored.font.strike:
        markup.flagged[place] = formats.struck(str(value))
    if type(value) not in (int, float):
        return str(value).strip()
    if formats.hides(stored.number_format, value):
        markup.flagged[place] = f"{str(value)!r} is hidden by its number format"
    cell, text = formats.as_shown(float(value), *formats.added_text(stored.number_format, value))
    if text:
        markup.shown[place] = text
    return cell
