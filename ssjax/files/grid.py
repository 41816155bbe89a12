"""A file's bytes, and the rows of cells that every format is read into."""

import os
import re
import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, NamedTuple

from ssjax.errors import DataError

MAX_BYTES = 128 << 20
MAX_CELLS = 20_000_000
# A header is looked for in this many rows.
HEADER_DEPTH = 300
Cell = str | float
Row = tuple[int, Sequence[Cell]]
# A row's number, from 1, and a column's index, from 0.
Place = tuple[int, int]
FileLike = str | os.PathLike[str] | IO[Any]
# Two special delimiters: any run of white space, and a character that leaves lines whole.
SPACES, WHOLE = " ", "\x1f"
_RULE = re.compile(r"|[-=_+:*|][-=_+:*| ]{2,}")


@dataclass
class Markup:
    """What a sheet shows besides its values.

    `flagged` says of a cell that it is struck out or has a note. `shown` is the text that a
    cell's number format adds to it, such as a unit.
    """

    hidden: set[int] = field(default_factory=set)
    flagged: dict[Place, str] = field(default_factory=dict)
    shown: dict[Place, str] = field(default_factory=dict)


class Grid(NamedTuple):
    """The rows that are not blank, each with its number. A workbook's numbers stay numbers."""

    name: str
    rows: list[Row]
    delimiter: str | None = None
    markup: Markup = Markup()


def at(row: Sequence[Cell], column: int) -> Cell:
    """A row's cell; a short row is empty beyond its end."""
    return row[column] if column < len(row) else ""


def extent(row: Sequence[Cell]) -> int:
    """A row's length, less the empty cells at its end."""
    return max((i + 1 for i, cell in enumerate(row) if cell != ""), default=0)


def read_bytes(file: FileLike) -> tuple[str, bytes]:
    """A name for the file, and its content. "-" is standard input."""
    if not isinstance(file, (str, os.PathLike)) and not hasattr(file, "read"):
        raise DataError(
            f"A file must be a path or an open file, but is {file!r:.40}. "
            "Pass arrays straight to ss.fit."
        )
    name = (
        "standard input"
        if file == "-"
        else str(getattr(file, "name", "the data") if hasattr(file, "read") else file)
    )
    too_large = DataError(
        f"{name} is over the limit of {MAX_BYTES >> 20} MiB. "
        "Remove the columns that are not needed, or pass arrays to ss.fit."
    )
    try:
        if isinstance(file, (str, os.PathLike)) and file != "-":
            if Path(file).stat().st_size > MAX_BYTES:
                raise too_large
            with Path(file).open("rb") as opened:
                content = opened.read(MAX_BYTES + 1)
        else:
            stream: Any = getattr(sys.stdin, "buffer", sys.stdin) if file == "-" else file
            content = stream.read(MAX_BYTES + 1)
    except DataError:
        raise
    except OSError as error:
        raise DataError(
            f"Cannot read {name}: {error.strerror or error}. Check the path."
        ) from error
    except ValueError as error:  # closed, or opened as text in the wrong encoding
        raise DataError(
            f"Cannot read {name}: {error}. Give its path, or open it as 'rb'."
        ) from error
    if len(content) > MAX_BYTES:
        raise too_large
    return name, content.encode(errors="replace") if isinstance(content, str) else content


def check_cells(name: str, count: int) -> None:
    """Refuse a file with too many cells."""
    if count > MAX_CELLS:
        raise DataError(f"{name} has over {MAX_CELLS:,} cells. Remove what is not needed.")


def is_rule(row: Sequence[Cell]) -> bool:
    """Whether a row is blank or a ruled line."""
    return all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row)


def bounded(name: str, rows: Iterable[Row]) -> list[Row]:
    """The rows that are neither blank nor a ruled line, within the limit on cells."""
    kept, count = [], 0
    for row in rows:
        count += len(row[1]) + 1
        check_cells(name, count)
        if not is_rule(row[1]):
            kept.append(row)
    return kept
