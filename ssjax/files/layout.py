"""Finding the table in a grid, among titles, settings, units, comments and footnotes."""

import re
from collections.abc import Sequence

from ssjax.errors import DataError
from ssjax.files import cells
from ssjax.files.grid import HEADER_DEPTH, SPACES, WHOLE, Cell, Grid, Row, at, extent
from ssjax.files.preamble import after_settings, body
from ssjax.files.table import Remarks, Table, is_position

_LEADING_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
# Not the #N/A of a spreadsheet, nor specimen #1.
_COMMENT = re.compile(r"#+( |$)|#+[A-Z]?[a-z]{2}|//|% ")
_DIGITS = re.compile(r"\d+(\.\d+)?")


def header_with(grid: Grid, names: Sequence[str]) -> int | None:
    """The index of the row that has all these headings, if one comes before the numbers do."""
    named = [name for name in names if not is_position(name)]
    candidates = [
        i
        for i, (_, row) in enumerate(grid.rows[:HEADER_DEPTH])
        if named and all(cells.matches(n, row) for n in named)
    ]
    if grid.delimiter == SPACES and (data := body(grid.rows)):
        # Prose is split into words too, and may well have the headings among them.
        width = len(grid.rows[data.start][1])
        fitting = [i for i in candidates if i >= data.stop or abs(len(grid.rows[i][1]) - width) < 2]
        candidates = [i for i in fitting if i >= data.start - 3] or fitting
    # A title may use the same words; the header is the one with numbers under them, or near.
    for anywhere in (False, True):
        for i in candidates:
            columns = [c for n in named for c in cells.matches(n, grid.rows[i][1])]
            below = [
                cell
                for _, row in grid.rows[i + 1 : i + 3]
                for cell in (row if anywhere else [at(row, c) for c in columns])
            ]
            if any(map(cells.read, below)) and i + 1 not in candidates:
                return i
    return candidates[0] if candidates else None


def _is_data(rows: list[Row], index: int) -> bool:
    """Whether a row with no number is a mistyped observation, which must not pass for a heading."""
    row, below = rows[index][1], [row for _, row in rows[index + 1 : index + HEADER_DEPTH]]
    labelled = any(
        cell != "" and any(at(other, i) == cell for other in below) for i, cell in enumerate(row)
    )
    if extent(row) == 1:
        # "412 (retest)" is a value among others like it; "20 mm fibres" above 2.1 is a heading.
        leading = _LEADING_NUMBER.match(cells.text(row[0]))
        size = abs(float(leading[0].replace(",", "."))) if leading else None
        others = [abs(r.point or r.comma or 0) for o in below if (r := cells.read(o[0]))]
        like = size is not None and others and min(others) / 3 <= size <= 3 * max(others)
        return bool(like) or cells.is_mistyped(row[0]) or (labelled and len(row) > 1)
    return labelled or any(map(cells.is_mistyped, row))


def _numbers_columns(row: Sequence[Cell], below: Sequence[Cell]) -> bool:
    """Whether a row is a header such as "Lot,1,2,3": a word above a number, and then a count."""
    counts = [cells.text(cell) for cell in row[1:]] == [str(i) for i in range(1, len(row))]
    worded = row[0] != "" and cells.is_words(row[:1])
    return len(row) > 2 and counts and worded and bool(cells.read(below[0]))


def _unnamed_header(grid: Grid, groups: Sequence[str]) -> int:
    """The index of the last row before the numbers and their units, or -1 if there is none."""
    rows, start = grid.rows, after_settings(grid.rows, groups)
    if (data := body(rows)) and any(cells.has_number(row) for _, row in rows[start : data.start]):
        start = 1 + max(i for i in range(data.start) if cells.has_number(rows[i][1]))
    first = next((i for i in range(start, len(rows)) if cells.has_number(rows[i][1])), 1)
    if first + 1 < len(rows) and _numbers_columns(rows[first][1], rows[first + 1][1]):
        return first
    while start < first < len(rows) and _is_data(rows, first - 1):
        first -= 1
    units = (
        first > start + 1
        and extent(rows[first - 2][1]) >= extent(rows[first - 1][1])
        and _is_units(rows[first - 1][1], rows[first:])
    )
    return first - 1 - units


def _is_units(row: Sequence[Cell], below: list[Row]) -> bool:
    """Whether a row has units, and nothing else above numbers: "dd/mm/yy" may stand above dates."""
    shown = {i: cell for i, cell in enumerate(row) if cells.text(cell).strip("()[]-")}
    numeric = {i for i in shown if any(cells.read(at(other, i)) for _, other in below[:3])}
    return not cells.has_number(row) and all(cells.is_unit(shown[i]) for i in numeric or shown)


def _is_subheader(header: Sequence[Cell], rows: list[Row]) -> bool:
    """Whether the first of these rows is the header's second, and not a row of missing values."""
    (number, row), below = rows[0], rows[1:4]
    if _is_units(row, below):
        return True
    numeric = [c for c in range(len(row)) if any(cells.read(at(other, c)) for _, other in below)]
    shown = [row[c] for c in numeric if row[c] != ""]
    if len(shown) < 2 or not cells.is_words(row) or _is_data(rows, 0):
        return False
    set_apart = below[0][0] > number + 1
    return any(map(cells.is_symbol, shown)) or (set_apart and len(row) == len(header))


def _quoted(rows: Sequence[Row]) -> str:
    return f"{' '.join(cells.text(cell) for cell in rows[0][1] if cell != '')!r:.60}"


def _account_for_preamble(table: Table, remarks: Remarks) -> None:
    """Name the rows above the header, with a warning if one has only numbers."""
    if not (rows := table.preamble):
        return
    remarks.notes.append(
        f"{table.name}: {len(rows)} row(s) above the table were skipped, from row {rows[0][0]}: "
        f"{_quoted(rows)}."
    )
    for row in rows:
        if extent(row[1]) == extent(table.header) and all(map(cells.read, row[1])):
            remarks.warnings.append(
                f"{table.name}, row {row[0]} has only numbers, but is above the header and was "
                f"skipped: {_quoted([row])}. If it is data, move it; if not, pass --skip N."
            )
            return


def _without_remarks(name: str, rows: list[Row], remarks: Remarks) -> list[Row]:
    """The rows, less comments, and less any prose that follows the numbers after a blank row."""
    comments = {n: row for n, row in rows if isinstance(row[0], str) and _COMMENT.match(row[0])}
    if comments:
        # "# 2,412" may be a specimen's number and its value.
        doubtful = any(row[0] != "#" and cells.has_number(row) for row in comments.values())
        (remarks.warnings if doubtful else remarks.notes).append(
            f"{name}: {len(comments)} comment line(s) skipped, from row {min(comments)}: "
            f"{_quoted(list(comments.items()))}."
        )
    end = len(rows)
    for i in range(len(rows) - 1, max(0, len(rows) - HEADER_DEPTH), -1):
        if rows[i][0] not in comments:
            if not cells.is_words(rows[i][1]):
                break
            end = i if rows[i][0] > rows[i - 1][0] + 1 else end
    if end < len(rows):
        remarks.warnings.append(
            f"{name}: the text from row {rows[end][0]} on was skipped: {_quoted(rows[end:])}."
        )
    return [row for row in rows[:end] if row[0] not in comments]


def _has_row_numbers(header: Sequence[Cell], rows: list[Row]) -> bool:
    """Whether rows start with a number that has no heading, as R and pandas print them."""
    return len(rows) > 1 and any(
        all(
            extent(row) == len(header) + 1 and row[0] == str(i)
            for i, (_, row) in enumerate(rows, first)
        )
        for first in (0, 1)
    )


def find_table(grid: Grid, names: Sequence[str], groups: Sequence[str], remarks: Remarks) -> Table:
    """The table under the row with these headings, or else under the last row before its numbers.

    `groups` are labels that the user asked for, and so mark rows of data.
    """
    index = header_with(grid, names)
    if index is None:
        index = _unnamed_header(grid, groups)
    header, rows = grid.rows[index][1] if index >= 0 else [], grid.rows[index + 1 :]
    if grid.delimiter == SPACES and header[:1] == ["#"]:
        header = header[1:]
    numbered = bool(rows) and bool(header) and _numbers_columns(header, rows[0][1])
    if numbered or (extent(header) == 1 and _LEADING_NUMBER.match(cells.text(header[0]))):
        remarks.notes.append(f"{grid.name}, row {grid.rows[index][0]} was read as a heading.")
    second: Sequence[Cell] = ()
    if header and rows and _is_subheader(header, rows):
        remarks.notes.append(
            f"{grid.name}, row {rows[0][0]} was read as part of the header: {_quoted(rows)}."
        )
        second, rows = rows[0][1], rows[1:]
    rows = _without_remarks(grid.name, rows, remarks)
    if (
        header
        and not second
        and grid.delimiter in (SPACES, "\t")
        and _has_row_numbers(header, rows)
    ):
        header = ["", *header]
    preamble = grid.rows[: max(index, 0)]
    table = Table(grid.name, header, rows, grid.delimiter, second, preamble, grid.markup)
    if header and table.delimiter not in (None, WHOLE):
        _check_widths(table)
    _account_for_preamble(table, remarks)
    return table


def _check_widths(table: Table) -> None:
    """Refuse rows whose cells may be in the wrong columns."""
    width, headed = len(table.header), extent(table.header)
    ragged = any(len(row) == width for _, row in table.rows)
    for number, row in table.rows:
        filled = extent(row) if len(row) > headed else 0
        # A comma in a number pushes digits into a spare column, or the row past its fellows' end.
        pushed = table.delimiter == "," and (
            (filled > headed and _DIGITS.fullmatch(str(row[headed])))
            or (ragged and len(row) > width > 2 and re.search(r"\b\d{1,3},\d{3}\b", _line(row)))
        )
        if filled > width or pushed:
            raise DataError(
                f"{table.name}, row {number} has {filled if filled > headed else len(row)} cells "
                f"but the header has {headed}. "
                "Give each column a heading, and keep one table a file. If its numbers hold "
                "commas, quote them or save the file with semicolons. "
                "If the table starts further down, pass --skip N."
            )
        if table.delimiter == SPACES and len(row) < width:
            raise DataError(
                f"{table.name}, row {number} is short, and spaces do not show which column is "
                "empty. Use commas or tabs. If the table starts further down, pass --skip N."
            )


def _line(row: Sequence[Cell]) -> str:
    return ",".join(map(cells.text, row))
