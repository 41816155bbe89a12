"""A file as rows of cells, whatever its encoding, separator or format."""

import codecs
import csv
import io
import os
import re
import sys
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

from ssjax.errors import DataError, unknown

MAX_BYTES = 128 << 20
MAX_UNPACKED_BYTES = 512 << 20
MAX_CELLS = 20_000_000
Cell = str | float
Row = tuple[int, Sequence[Cell]]
FileLike = str | os.PathLike[str] | IO[Any]
# Two special delimiters: any run of white space, and a character that leaves lines whole.
SPACES, WHOLE = " ", "\x1f"
_NAMED = {"tab": "\t", "\\t": "\t", "space": SPACES, "none": WHOLE}
# Between spaces, a heading keeps the unit in brackets that follows it.
_TOKEN = re.compile(r"[^\W\d]\S{0,80} [(\[][^)\]]{0,20}[)\]](?!\S)|\S+")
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


def read_bytes(file: FileLike) -> tuple[str, bytes]:
    """A name for the file, and its content. "-" is standard input."""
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
    except OSError as error:
        raise DataError(f"Cannot read {name}: {error.strerror}. Check the path.") from error
    if len(content) > MAX_BYTES:
        raise too_large
    return name, content.encode() if isinstance(content, str) else content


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
            for p in _CODE_PAGES
            if any(w in content[:65536].decode(p, "replace").casefold() for w in foreign)
        )
        text = content.decode(next(fitting, _CODE_PAGES[0]), "replace")
    if "\0" in text:
        raise DataError(f"{name} is not a text file or an xlsx workbook. Save it as CSV or xlsx.")
    return text.lstrip("\ufeff").rstrip("\x1a")


def _split(name: str, text: str, delimiter: str) -> Iterator[Row]:
    """Rows of cells. A quotation mark left open would swallow the rest of the file unseen."""
    lines = io.StringIO(f"{text}\n{_END}", newline=None)
    if delimiter == SPACES:
        numbered: Any = enumerate(map(_TOKEN.findall, lines), 1)
    else:
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        numbered = ((reader.line_num, cells) for cells in reader)
    last = 0
    try:
        for number, cells in numbered:
            if cells == [_END]:
                return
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
        f"{name}, row {last + 1}: a quotation mark is never closed, "
        "or a cell is over 128 KiB long. Correct it."
    )


def _first_rows(text: str, delimiter: str) -> list[Row]:
    rows: list[Row] = []
    with suppress(DataError):
        rows.extend(islice(_split("", text[: 1 << 18], delimiter), 300))
    return rows


def _text_grid(
    name: str, text: str, delimiter: str | None, choose: Callable[[list[Grid]], Grid]
) -> Grid:
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    delimiter = _NAMED.get(delimiter or "", delimiter) or (declared[1] if declared else None)
    if delimiter is None:
        ways = [Grid(name, _first_rows(text, d), d) for d in ("\t", ";", ",", "|", SPACES, WHOLE)]
        delimiter = str(choose(ways).delimiter)
    if len(delimiter) != 1 or delimiter in '\r\n"':
        raise DataError(
            f"The delimiter must be one character, tab, space or none, but is {delimiter!r}."
        )
    return Grid(name, _bounded(name, _split(name, text, delimiter)), delimiter)


def _bounded(name: str, rows: Iterator[Row]) -> list[Row]:
    kept, cells = [], 0
    for row in rows:
        cells += len(row[1]) + 1
        if cells > MAX_CELLS:
            raise DataError(f"{name} has over {MAX_CELLS:,} cells. Remove what is not needed.")
        if any(cell != "" for cell in row[1]):
            kept.append(row)
    return kept


def _cell(value: Any, formula: Any) -> Cell:
    if value is None:
        return "" if formula is None else f"{formula} (a formula never calculated)"
    return float(value) if type(value) in (int, float) else str(value).strip()


def _sheets(name: str, content: bytes, sheet: str | None) -> list[Grid]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise DataError(
                    f"{name} unpacks to over {MAX_UNPACKED_BYTES >> 20} MiB. "
                    "Save the columns as CSV."
                )
            parts = (archive.read(n) for n in archive.namelist() if n.startswith("xl/worksheets/"))
            # A formula with no stored result reads as empty; only a second pass can tell.
            passes = (
                [True, False]
                if any(re.search(rb"<(\w+:)?f[ >]", part) for part in parts)
                else [True]
            )
            books = [
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=v)
                for v in passes
            ]
            titles = [page.title for page in books[0].worksheets]
            chosen = [
                t
                for t in titles
                if sheet is None or t.strip().casefold() == sheet.strip().casefold()
            ]
            if not chosen and sheet not in [str(i + 1) for i in range(len(titles))]:
                raise DataError(f"{name}: {unknown('sheet', sheet, titles)}")
            grids = []
            for title in chosen or [titles[int(str(sheet)) - 1]]:
                pages = [book[title] for book in books]
                for page in pages:
                    page.reset_dimensions()
                both = zip(
                    *(page.iter_rows(min_row=1, min_col=1, values_only=True) for page in pages),
                    strict=True,
                )
                rows = ((n, list(map(_cell, row[0], row[-1]))) for n, row in enumerate(both, 1))
                grids.append(Grid(f"{name}, sheet {title!r}", _bounded(name, rows)))
            return grids
    except DataError:
        raise
    except Exception as error:  # damage shows as almost any error of zipfile, XML or openpyxl
        raise DataError(
            f"{name} is not a readable xlsx workbook ({error!r:.80}). Save it again as xlsx or CSV."
        ) from error


def grids(
    name: str,
    content: bytes,
    choose: Callable[[list[Grid]], Grid],
    words: Sequence[str],
    sheet: str | None,
    delimiter: str | None,
    encoding: str | None,
) -> list[Grid]:
    """A text file's one grid, or a workbook's sheets that are not empty.

    `choose` picks among the ways to split a text's first lines; `words` are the names sought.
    """
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            f"{name} is an old or protected Excel file. Save it as xlsx, with no password."
        )
    if content.startswith(b"PK\x03\x04"):
        found = _sheets(name, content, sheet)
    else:
        found = [_text_grid(name, _decoded(name, content, encoding, words), delimiter, choose)]
    if not any(grid.rows for grid in found):
        raise DataError(
            f"{found[0].name if len(found) == 1 else name} is empty. "
            "Check that it was saved with its data."
        )
    return [grid for grid in found if grid.rows]
