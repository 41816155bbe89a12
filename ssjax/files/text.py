"""A text as rows of cells, whatever its separator."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from ssjax.errors import DataError
from ssjax.files.grid import HEADER_DEPTH, SPACES, WHOLE, Grid, Row, bounded, check_cells, is_rule
from ssjax.files.spaces import TOKEN, with_aligned_header

_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "space": SPACES, "none": WHOLE}
_END = "\ufdd0"  # not a character, so in no text
_HEAD = 1 << 18


def _swallows_row(cells: list[str], delimiter: str) -> bool:
    """Whether stray quotation marks, such as ditto marks, have joined lines of data in one cell."""
    return any(
        cell.count(delimiter) >= max(1, len(cells) - 1)
        and any(
            re.fullmatch(r"[-+<> ]*[\d.,]+", part)
            for part in re.split(f"[\n{re.escape(delimiter)}]", cell)
        )
        for cell in cells
        if "\n" in cell
    )


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    """Rows of cells. A quotation mark left open would swallow the rest of the file unseen."""
    lines = io.StringIO(f"{text}\n{_END}", newline=None)
    if delimiter == SPACES:
        tokens = ([token.strip('"') for token in TOKEN.findall(line)] for line in lines)
        numbered: Any = enumerate(tokens, 1)
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        numbered = ((reader.line_num, cells) for cells in reader)
    last = 0
    try:
        for number, cells in numbered:
            if cells == [_END]:
                return
            if number > last + 1 and _swallows_row(cells, delimiter):
                break
            if any(cells := [cell.strip() for cell in cells]) and not cells[0].startswith(
                ("```", "sep=")
            ):
                if cells[-1].endswith(_END):
                    break
                yield last + 1, cells
            last = number
    except csv.Error:
        pass
    raise DataError(
        f"{name}, row {last + 1}: a quotation mark is not closed in its row, "
        "or a cell is over 128 KiB long. Close or remove the mark, or shorten the cell."
    )


def _first_rows(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(DataError):
        rows.extend(islice(_split("", text[:_HEAD], delimiter), HEADER_DEPTH))
    return [row for row in rows if not is_rule(row[1])]


def _grid(name: str, rows: list[Row], text: str, delimiter: str) -> Grid:
    if delimiter == SPACES:
        rows = with_aligned_header(rows, io.StringIO(text[:_HEAD], newline=None).readlines())
    return Grid(name, rows, delimiter)


def _blanked(text: str, skip: int) -> str:
    """The text with its first lines emptied, so that the others keep their numbers."""
    *skipped, rest = re.split(r"\r\n?|\n", text, maxsplit=min(skip, len(text) + 1))
    return "\n" * skip + rest if len(skipped) == skip else ""


def text_grid(
    name: str, text: str, choose: Callable[[list[Grid]], Grid], delimiter: str | None, skip: int
) -> Grid:
    """A text's grid, less `skip` lines. `choose` picks among the ways to split its first lines."""
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    delimiter = _NAMED.get(delimiter or "", delimiter) or (declared[1] if declared else None)
    text = _blanked(text, skip) if skip else text
    if delimiter is None:
        signs = ("\t", ";", ",", "|", SPACES, WHOLE)
        delimiter = str(
            choose([_grid(name, _first_rows(text, d), text, d) for d in signs]).delimiter
        )
    if len(delimiter) != 1 or delimiter in '\r\n"':
        raise DataError(
            f"The delimiter must be one character, tab, space or none, but is {delimiter!r}."
        )
    check_cells(name, _cell_count(text, delimiter))
    return _grid(name, bounded(name, _split(name, text, delimiter)), text, delimiter)


def _cell_count(text: str, delimiter: str) -> int:
    """About what `bounded` would count, but at once."""
    lines = max(text.count("\n"), text.count("\r"))
    if delimiter != SPACES:
        return 2 * lines + text.count(delimiter)
    return lines + sum(len(text[i : i + 65536].split()) for i in range(0, len(text), 65536))
