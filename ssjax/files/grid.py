"""A file's bytes, and a text as rows of cells, whatever its encoding or separator."""

import codecs
import csv
import io
import os
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from ssjax.errors import DataError

MAX_BYTES = 128 << 20
MAX_CELLS = 20_000_000
Cell = str | float
Row = tuple[int, Sequence[Cell]]
FileLike = str | os.PathLike[str] | IO[Any]
# Two special delimiters: any run of white space, and a character that leaves lines whole.
SPACES, WHOLE = " ", "\x1f"
_NAMED = {"tab": "\t", "\\t": "\t", "comma": ",", "space": SPACES, "none": WHOLE}
# Between spaces, a heading keeps the unit in brackets that follows it.
_TOKEN = re.compile(r'"[^"]{0,200}"(?!\S)|' r"[^\W\d]\S{0,80} [(\[][^)\]]{0,20}[)\]](?!\S)|\S+")
_RULE = re.compile(r"|[-=_+:*|][-=_+:*| ]{2,}")
_END = "\ufdd0"  # not a character, so in no text
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
    "big5",
)


class Grid(NamedTuple):
    """The rows that are not blank, each with its number. A workbook's numbers stay numbers."""

    name: str
    rows: list[Row]
    delimiter: str | None = None
    hidden: frozenset[int] = frozenset()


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


def _decoded(name: str, content: bytes, encoding: str | None, words: Sequence[str]) -> str:
    """The text. Digits are alike in every code page, so one is chosen by the `words` sought."""
    encoding = encoding or next((e for mark, e in _MARKS if content.startswith(mark)), None)
    head = content[:200]
    if encoding is None and 3 * head.count(0) > len(head):
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding:
            raise DataError(
                f"{name} cannot be read as {encoding}: {error}. Check --encoding."
            ) from None
        foreign = [word.casefold() for word in words if not word.isascii()]
        fitting = (
            p
            for p in ("utf-8", *_CODE_PAGES)
            if any(w in content[:65536].decode(p, "replace").casefold() for w in foreign)
        )
        text = content.decode(next(fitting, _CODE_PAGES[0]), "replace")
    if "\0" in text or text.startswith("%PDF"):
        raise DataError(f"{name} is not a text file or an xlsx workbook. Save it as CSV or xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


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
        tokens = ([token.strip('"') for token in _TOKEN.findall(line)] for line in lines)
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
        rows.extend(islice(_split("", text[: 1 << 18], delimiter), 300))
    return rows


def text_grid(
    name: str,
    content: bytes,
    choose: Callable[[list[Grid]], Grid],
    words: Sequence[str],
    delimiter: str | None,
    encoding: str | None,
) -> Grid:
    """A text file's grid.

    `choose` picks among the ways to split its first lines; `words` are the names sought.
    """
    text = _decoded(name, content, encoding, words)
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    delimiter = _NAMED.get(delimiter or "", delimiter) or (declared[1] if declared else None)
    if delimiter is None:
        ways = [Grid(name, _first_rows(text, d), d) for d in ("\t", ";", ",", "|", SPACES, WHOLE)]
        delimiter = str(choose(ways).delimiter)
    if len(delimiter) != 1 or delimiter in '\r\n"':
        raise DataError(
            f"The delimiter must be one character, tab, space or none, but is {delimiter!r}."
        )
    check_cells(name, _cell_count(text, delimiter))
    return Grid(name, bounded(name, _split(name, text, delimiter)), delimiter)


def _cell_count(text: str, delimiter: str) -> int:
    """About what `bounded` would count, but at once."""
    lines = max(text.count("\n"), text.count("\r"))
    if delimiter != SPACES:
        return 2 * lines + text.count(delimiter)
    return lines + sum(len(text[i : i + 65536].split()) for i in range(0, len(text), 65536))


def check_cells(name: str, count: int) -> None:
    """Refuse a file with too many cells."""
    if count > MAX_CELLS:
        raise DataError(f"{name} has over {MAX_CELLS:,} cells. Remove what is not needed.")


def bounded(name: str, rows: Iterator[Row]) -> list[Row]:
    """The rows that are neither blank nor a ruled line, within the limit on cells."""
    kept, count = [], 0
    for row in rows:
        count += len(row[1]) + 1
        check_cells(name, count)
        if not all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in row[1]):
            kept.append(row)
    return kept
