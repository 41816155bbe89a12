"""Finding the table in a grid: its separator, its header and its columns."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ssjax.errors import DataError, unknown
from ssjax.files import cells
from ssjax.files.grid import SPACES, WHOLE, Cell, Grid, Row

# A header is looked for in this many rows.
_HEADER_DEPTH = 300
_SUMMARY = re.compile(
    r"\b((grand |sub)?totals?|sum|summe|mean|average|avg|median|std\.? ?(dev\.?)?|st\.?dev|sd"
    r"|(standard )?deviation|variance|mittelwert|standardabweichung|moyenne|[eé]cart.type)\b\.?",
    re.IGNORECASE,
)
# These mark a summary only as the whole of a row's first cell.
_BRIEF_SUMMARY = re.compile(
    r"(min|max)(imum|\.)?( value)?|count|range|c\.?o?\.?v\.?( ?\(?%\)?)?|n ?=.*", re.IGNORECASE
)
_NUMBERING = re.compile(
    r"(specimen|sample|test|run|item|coupon|row|index)|(\w+ )?(id|no|nr|number)"
)
_LEADING_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_DIGITS = re.compile(r"\d+(\.\d+)?")


class Table(NamedTuple):
    """A header and a row of units, either of which may be empty, and the rows below them."""

    name: str
    header: Sequence[Cell]
    rows: list[Row]
    delimiter: str | None
    units: Sequence[Cell] = ()

    @property
    def width(self) -> int:
        """The number of columns."""
        return max(len(self.header), *(len(row) for _, row in self.rows[:_HEADER_DEPTH]), 0)

    def label(self, column: int) -> str:
        """A column, as a message names it."""
        heading = cells.text(at(self.header, column))
        return f"column {heading!r:.60}" if heading else f"column {column + 1}"

    def unit(self, column: int) -> str:
        """A column's unit, if the file shows one."""
        below = cells.text(at(self.units, column)).strip("()[]-")
        return below or cells.unit_of(at(self.header, column))

    def where(self, row: Row, column: int) -> str:
        """A cell, as a message names it."""
        return (
            f"{self.name}, row {row[0]}, {self.label(column)}: "
            f"{cells.text(at(row[1], column))!r:.60}"
        )

    def column(self, name: str) -> int:
        """The column with this heading, or this number counting from 1."""
        found = cells.matches(name, self.header)
        if len(found) > 1:
            numbers = " and ".join(str(i + 1) for i in found)
            raise DataError(
                f"{self.name}: columns {numbers} are all called {name!r}. Choose one by its number."
            )
        if not found and _is_number(name) and int(name) <= self.width:
            return int(name) - 1
        if not found:
            headings = [cells.text(c)[:40] for c in self.header[:50] if c != ""] or list(
                map(str, range(1, min(self.width, 50) + 1))
            )
            raise DataError(
                f"{self.name}: {unknown('column', name, headings)} Name them with --stress and "
                "--strength, --value or --group."
            )
        return found[0]

    def numeric(self) -> list[int]:
        """The columns in which some of the first cells are numbers."""
        return [
            c
            for c in range(self.width)
            if any(cells.read(at(row, c)) for _, row in self.rows[:_HEADER_DEPTH])
        ]

    def is_numbering(self, column: int) -> bool:
        """Whether a column only numbers the rows, by its heading or by counting from 1."""
        first = [cells.text(at(row, column)) for _, row in self.rows[:_HEADER_DEPTH]]
        counts = len(first) > 2 and first == [str(i + 1) for i in range(len(first))]
        return counts or bool(_NUMBERING.fullmatch(" ".join(cells.words(at(self.header, column)))))


def at(row: Sequence[Cell], column: int) -> Cell:
    """A row's cell; a short row is empty beyond its end."""
    return row[column] if column < len(row) else ""


def _is_number(name: str) -> bool:
    return bool(re.fullmatch(r"[1-9][0-9]{0,5}", name))


def _filled(row: Sequence[Cell]) -> int:
    return max((i + 1 for i, cell in enumerate(row) if cell != ""), default=0)


def header_with(grid: Grid, names: Sequence[str]) -> int | None:
    """The index of the row that has all these headings, if one comes before the numbers do."""
    named = [name for name in names if not _is_number(name)]
    candidates = [
        i
        for i, (_, row) in enumerate(grid.rows[:_HEADER_DEPTH])
        if named and all(cells.matches(n, row) for n in named)
    ]
    # A title may use the same words; the header is the one with numbers under it.
    for i in candidates:
        if (
            any(cells.read(cell) for _, row in grid.rows[i + 1 : i + 3] for cell in row)
            and i + 1 not in candidates
        ):
            return i
    return candidates[0] if candidates else None


def _is_data(rows: list[Row], index: int) -> bool:
    """Whether a row with no number is a mistyped observation, which must not pass for a heading."""
    row, below = rows[index][1], [row for _, row in rows[index + 1 : index + _HEADER_DEPTH]]
    labelled = any(
        cell != "" and any(at(other, i) == cell for other in below) for i, cell in enumerate(row)
    )
    if _filled(row) == 1:
        # "412 (retest)" is a value among others like it; "20 mm fibres" above 2.1 is a heading.
        leading = _LEADING_NUMBER.match(cells.text(row[0]))
        size = abs(float(leading[0].replace(",", "."))) if leading else None
        others = [abs(r.point or r.comma or 0) for o in below if (r := cells.read(o[0]))]
        like = size is not None and others and min(others) / 3 <= size <= 3 * max(others)
        return bool(like) or cells.is_mistyped(row[0]) or (labelled and len(row) > 1)
    return labelled or any(map(cells.is_mistyped, row))


def find_table(grid: Grid, names: Sequence[str], groups: Sequence[str], notes: list[str]) -> Table:
    """The table under the row with these headings, or else under the last row before any number.

    `groups` are labels that the user asked for, and so mark no summary.
    """
    index = header_with(grid, names)
    if index is None:
        first = next(
            (i for i, (_, row) in enumerate(grid.rows) if any(map(cells.read, row))), len(grid.rows)
        )
        while 0 < first < len(grid.rows) and _is_data(grid.rows, first - 1):
            first -= 1
        units = first > 1 and all(
            cell == "" or cells.is_unit(cell) for cell in grid.rows[first - 1][1]
        )
        index = first - 1 - units
    header, rows = grid.rows[index][1] if index >= 0 else [], grid.rows[index + 1 :]
    if grid.delimiter == SPACES and header[:1] == ["#"]:
        header = header[1:]
    if _filled(header) == 1 and _LEADING_NUMBER.match(cells.text(header[0])):
        notes.append(f"{grid.name}, row {grid.rows[index][0]} was read as a heading.")
    unit_row: Sequence[Cell] = ()
    if header and rows and all(cell in ("", "-") or cells.is_unit(cell) for cell in rows[0][1]):
        notes.append(f"{grid.name}, row {rows[0][0]} was read as units.")
        unit_row, rows = rows[0][1], rows[1:]
    comments = {
        number for number, row in rows if cells.text(row[0]).startswith("# ") or row[0] == "#"
    }
    if comments:
        notes.append(
            f"{grid.name}: {len(comments)} comment line(s) skipped, from row {min(comments)}."
        )
    kept = [row for row in rows if row[0] not in comments]
    table = Table(grid.name, header, kept, grid.delimiter, unit_row)
    if header and table.delimiter not in (None, WHOLE):
        _check_widths(table)
    _check_summaries(table, groups)
    return table


def _check_widths(table: Table) -> None:
    """Refuse rows whose cells may be in the wrong columns."""
    width, headed = len(table.header), _filled(table.header)
    ragged = any(len(row) == width for _, row in table.rows)
    for number, row in table.rows:
        filled = _filled(row) if len(row) > headed else 0
        # A comma in a number pushes digits into a spare column, or the row past its fellows' end.
        pushed = table.delimiter == "," and (
            (filled > headed and _DIGITS.fullmatch(str(row[headed])))
            or (ragged and len(row) > width > 2 and re.search(r"\b\d{1,3},\d{3}\b", _line(row)))
        )
        if filled > width or pushed:
            raise DataError(
                f"{table.name}, row {number} has {filled if filled > headed else len(row)} cells "
                f"but the header has {headed}. "
                "If its numbers hold commas, quote them or save the file with semicolons."
            )
        if table.delimiter == SPACES and len(row) < width:
            raise DataError(
                f"{table.name}, row {number} is short, and spaces do not show which column is "
                "empty. Use commas or tabs."
            )


def _line(row: Sequence[Cell]) -> str:
    return ",".join(map(cells.text, row))


def _check_summaries(table: Table, groups: Sequence[str]) -> None:
    """Refuse totals, means and the like, which would pass for observations."""
    for column in range(table.width):
        seen = {at(row, column) for _, row in table.rows}
        words = [c for c in seen if isinstance(c, str) and c[:1].isalpha() and len(c) < 60]
        labels = {c for c in words if _SUMMARY.fullmatch(c.rstrip(":"))}
        if column == 0:
            labels |= {
                c for c in words if _SUMMARY.search(c) or _BRIEF_SUMMARY.fullmatch(c.rstrip(":"))
            }
            # "n" is a count, unless the rows are lettered or say yes and no.
            labels |= {c for c in words if c in "nN"} if seen.isdisjoint("mMyY") else set()
        labels = {c for c in labels if not any(cells.matches(group, [c]) for group in groups)}
        if labels and labels != seen:
            number, row = next(row for row in table.rows if at(row[1], column) in labels)
            raise DataError(
                f"{table.name}, row {number} is labelled {row[column]!r}, "
                "so it is not an observation. Remove it, or else change the label."
            )
