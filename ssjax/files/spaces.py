"""Columns that are laid out with spaces, whose headings may hold spaces too."""

import re
from collections.abc import Sequence

from ssjax.files import cells
from ssjax.files.grid import Row
from ssjax.files.preamble import body

# Between spaces, a heading keeps the unit in brackets that follows it.
TOKEN = re.compile(r'"[^"]{0,200}"(?!\S)|' r"[^\W\d]\S{0,80} [(\[][^)\]]{0,20}[)\]](?!\S)|\S+")
_PHRASE = re.compile(r"\S+(?: \S+)*")
_HEADER_ROWS = 3


def _over_columns(line: str, data: str) -> list[str] | None:
    """A line's phrases, each in the column of `data` that it stands over; None if they do not."""
    phrases, columns = list(_PHRASE.finditer(line)), list(TOKEN.finditer(data))
    if len(phrases) == len(columns):
        return [phrase[0].strip('"') for phrase in phrases]
    row = [""] * len(columns)
    for phrase in phrases:
        under = [
            i
            for i, c in enumerate(columns)
            if c.start() < phrase.end() and phrase.start() < c.end()
        ]
        if len(phrases) < 2 or len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = phrase[0].strip('"')
    return row


def with_aligned_header(rows: list[Row], lines: Sequence[str]) -> list[Row]:
    """The rows, with those of the header split where the columns are and not at every space."""
    data = body(rows)
    if not data or rows[data.start][0] > len(lines):
        return rows
    rows, (first, values) = list(rows), rows[data.start]
    for i in reversed(range(max(0, data.start - _HEADER_ROWS), data.start)):
        number, row = rows[i]
        if len(row) != len(values) > 1 and not cells.has_number(row):
            rows[i] = number, _over_columns(lines[number - 1], lines[first - 1]) or row
    return rows
