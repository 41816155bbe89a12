"""Where the prose and the machine's settings at the top of a file end."""

import re
from collections.abc import Sequence
from itertools import takewhile

from ssjax.files import cells
from ssjax.files.grid import HEADER_DEPTH, Cell, Row, extent


def _numeric(row: Sequence[Cell]) -> set[int]:
    """Where a row has numbers, but for one that numbers a paragraph, as "1." does."""
    return {i for i, cell in enumerate(row) if cells.read(cell) and str(cell)[-1] != "."}


def _may_be_data(
    row: Sequence[Cell], numeric: set[int], first: Sequence[Cell], columns: set[int]
) -> bool:
    """Whether a row with numbers in some places is like the `first` row of data and its columns."""
    setting = any(cells.text(cell).endswith(("=", ":")) for cell in row)
    alike = columns <= numeric or (extent(row) == extent(first) and bool(columns & numeric))
    return not setting and (alike or (0 in numeric and 2 * len(numeric) >= len(row)))


def body(rows: Sequence[Row]) -> range:
    """The indexes of the longest run of like rows of numbers that follows a row of words.

    It is empty if there is none, or if a row above it may be data too.
    """
    top = [row for _, row in rows[:HEADER_DEPTH]]
    shapes = [(len(row), _numeric(row)) for row in top]
    best = range(0)
    for i in range(1, len(top)):
        columns = shapes[i][1]
        if columns and not shapes[i - 1][1]:
            run = len(list(takewhile(shapes[i].__eq__, shapes[i:])))
            above = zip(top[:i], shapes, strict=False)
            if run > max(1, len(best)) and not any(
                _may_be_data(row, numeric, top[i], columns) for row, (_, numeric) in above
            ):
                best = range(i, i + run)
    return best


def after_settings(rows: list[Row], groups: Sequence[str]) -> int:
    """Where a table starts, after a blank row and settings such as "Speed;5"; or else 0."""
    names: list[Cell] = []
    for i, (number, row) in enumerate(rows[:HEADER_DEPTH]):
        filled = [cell for cell in row if cell != ""]
        if filled[0] in names or any(cells.matches(group, row) for group in groups):
            break
        apart = i > 0 and number > rows[i - 1][0] + 1
        if apart and len(filled) > 1 and cells.is_words(row):
            below = [other for _, other in rows[i + 1 : i + 3]]
            if any(extent(other) == extent(row) and cells.has_number(other) for other in below):
                return i
        if cells.has_number(row) and not re.fullmatch(r"\D{3,}", cells.text(filled[0])):
            break
        names.append(filled[0])
    return 0
