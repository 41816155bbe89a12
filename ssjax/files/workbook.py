"""The sheets of a workbook, as grids."""

import io
import warnings
import zipfile
from collections.abc import Mapping

from ssjax.errors import DataError, unknown
from ssjax.files import calamine, xlsx
from ssjax.files.grid import Grid, Markup, bounded
from ssjax.files.table import Remarks

MAX_UNPACKED_BYTES = 512 << 20
_ZIP, _COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    """Whether a file starts as workbooks do, whatever its name."""
    return content.startswith((_ZIP, _COMPOUND))


def _open(name: str, content: bytes) -> xlsx.Workbook | calamine.Workbook:
    if content.startswith(_COMPOUND):
        return calamine.Workbook(name, content)
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = archive.namelist()
    if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise DataError(
            f"{name} unpacks to over {MAX_UNPACKED_BYTES >> 20} MiB. Save the columns as CSV."
        )
    if "xl/workbook.bin" in parts:
        return calamine.Workbook(name, content)
    if any(part.startswith("xl/") and "workbook.xml" in part for part in parts):
        return xlsx.Workbook(name, content, archive)
    if "mimetype" in parts and b"spreadsheet" in archive.read("mimetype"):
        return calamine.OpenDocument(name, content, archive)
    raise DataError(
        f"{name} is a zip archive, or a document other than a workbook. "
        "Unpack it, or save it as xlsx or CSV."
    )


def _titles(name: str, visible: Mapping[str, bool], sheet: str | None) -> list[str]:
    """The sheet with this title or number, or else all that are not hidden."""
    if sheet is None:
        return [title for title, shown in visible.items() if shown]
    chosen = [t for t in visible if t.strip().casefold() == sheet.strip().casefold()]
    chosen = chosen or [t for i, t in enumerate(visible, 1) if str(i) == sheet]
    if not chosen:
        raise DataError(f"{name}: {unknown('sheet', sheet, visible)}")
    return chosen


def _grids(name: str, content: bytes, sheet: str | None, remarks: Remarks) -> list[Grid]:
    book, grids = _open(name, content), []
    for title in _titles(name, book.visible, sheet):
        markup = Markup()
        rows = bounded(name, book.sheet(title, markup))
        grids.append(Grid(f"{name}, sheet {title!r}", rows, markup=markup))
    if book.unseen:
        remarks.notes.append(f"{name}: {book.unseen}.")
    if sheet is None and (hidden := [repr(t) for t, shown in book.visible.items() if not shown]):
        remarks.notes.append(f"{name}: the hidden sheet(s) {', '.join(hidden[:10])} were not read.")
    return grids


def sheets(name: str, content: bytes, sheet: str | None, remarks: Remarks) -> list[Grid]:
    """The grid of one sheet, or of each that is not hidden."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
            return _grids(name, content, sheet, remarks)
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    # Damage shows as almost any error, and as a panic in calamine, which is no Exception.
    except BaseException as error:
        kind = "xlsx or ods" if content.startswith(_ZIP) else "xls"
        raise DataError(
            f"{name} is not a readable {kind} workbook ({error!r:.80}). "
            "Save it again as xlsx or CSV, with no password."
        ) from error
