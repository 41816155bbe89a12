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
    r"(grand |sub)?totals?|sum|summe|mean|average|avg|median|std\.? ?(dev\.?)?|sd", re.IGNORECASE
)


class Table(NamedTuple):
    """A header, which may be empty, and the rows below it."""

    name: str
    header: Sequence[Cell]
    rows: list[Row]
    delimiter: str | None

    @property
    def width(self) -> int:
        """The number of columns."""
        return max(len(self.header), *(len(row) for _, row in self.rows[:_HEADER_DEPTH]), 0)

    def label(self, column: int) -> str:
        """A column, as a message names it."""
        heading = cells.text(at(self.header, column))
        return f"column {heading!r:.60}" if heading else f"column {column + 1}"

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


def choose_split(ways: list[Grid], names: Sequence[str], decimal: str | None) -> Grid:
    """The way to split a text: the one that shows the headings sought, or else by its numbers."""
    whole = ways[-1]
    for way in ways if len(names) > 1 else ways[:4]:
        index = header_with(way, names)
        if index is not None and len(way.rows[index][1]) > 1:
            return way
    lines = [
        (number, str(row[0])) for number, row in whole.rows if any(c.isdigit() for c in str(row[0]))
    ]
    numbers = [text for _, text in lines if cells.read(text)]
    with_commas = any(r and r.point is None for r in map(cells.read, numbers))
    if numbers and 2 * len(numbers) >= len(lines) and not (decimal == "." and with_commas):
        # Most lines are one number, unless its comma stands between two columns.
        before = [text.partition(",")[0] for text in numbers]
        above = [
            str(row[0]) for n, row in whole.rows if not cells.read(row[0]) and n < lines[-1][0]
        ]
        paired = all(text.count(",") == 1 for text in numbers)
        if (
            paired
            and above
            and above[-1].count(",") == 1
            and not cells.is_unit(above[-1].partition(",")[2].strip())
        ):
            return ways[2]
        counted = len(before) > 2 and before in [
            [str(i + first) for i in range(len(before))] for first in (0, 1)
        ]
        if paired and decimal is None and (counted or len(names) > 1):
            raise DataError(
                f"{whole.name}, row {lines[0][0]}: {numbers[0]!r} could be one number or two. "
                "Settle it with --decimal comma or --delimiter ,"
            )
        return whole
    for way in ways[:-1]:
        numeric = [row for _, row in way.rows if any(map(cells.read, row))]
        if numeric and 2 * sum(len(row) > 1 for row in numeric) >= len(numeric):
            return way
    return whole


def _is_data(rows: list[Row], index: int) -> bool:
    """Whether a row with no number is a mistyped observation, which must not pass for a heading."""
    row, below = rows[index][1], [row for _, row in rows[index + 1 : index + _HEADER_DEPTH]]
    if _filled(row) == 1:
        return cells.is_mistyped(row[0])
    labelled = any(
        cell != "" and any(at(other, i) == cell for other in below) for i, cell in enumerate(row)
    )
    return labelled or any(map(cells.is_mistyped, row))


def find_table(grid: Grid, names: Sequence[str], notes: list[str]) -> Table:
    """The table under the row with these headings, or else under the last row before any number."""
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
    if header and rows and all(cell in ("", "-") or cells.is_unit(cell) for cell in rows[0][1]):
        notes.append(f"{grid.name}, row {rows[0][0]} was read as units.")
        rows = rows[1:]
    comments = {
        number for number, row in rows if cells.text(row[0]).startswith("# ") or row[0] == "#"
    }
    if comments:
        notes.append(
            f"{grid.name}: {len(comments)} comment line(s) skipped, from row {min(comments)}."
        )
    table = Table(
        grid.name, header, [row for row in rows if row[0] not in comments], grid.delimiter
    )
    _check_rows(table)
    return table


def _check_rows(table: Table) -> None:
    """Refuse rows whose cells may be in the wrong columns, and totals that would pass for data."""
    width = len(table.header)
    for number, row in table.rows:
        if width and table.delimiter not in (None, WHOLE):
            if len(row) > width and _filled(row) > width:
                raise DataError(
                    f"{table.name}, row {number} has {_filled(row)} cells but the header has "
                    f"{width}. "
                    "If its numbers hold commas, quote them or save the file with semicolons."
                )
            if table.delimiter == SPACES and len(row) < width:
                raise DataError(
                    f"{table.name}, row {number} is short, and spaces do not show which column is "
                    "empty. Use commas or tabs."
                )
    for number, row in table.rows[-10:]:
        for cell in row:
            if isinstance(cell, str) and _SUMMARY.fullmatch(cell.rstrip(":")):
                raise DataError(
                    f"{table.name}, row {number} is labelled {cell!r}, "
                    "so it is not an observation. Remove it."
                )
