"""From a table's columns to samples."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ssjax.errors import DataError
from ssjax.files import cells, summaries
from ssjax.files.grid import Cell, Row
from ssjax.files.table import Remarks, Table, at
from ssjax.models.sample import Sample

_SUGGESTIVE = re.compile(
    r"status|censor|event|run.?out|suspen|surviv|remov|counts?\b|frequen|quantity|outcome"
    r"|failed|broke|^(fail(ure)?|n|qty|freq)\W*$",
    re.IGNORECASE,
)
# What R, pandas, MATLAB and Excel put in the rest of the shorter column.
_PADDING = {"NA", "NaN", "nan", "#N/A"}


class Selection(NamedTuple):
    """One side's cells: rows of a column, and any "status", "removals" and "counts" columns."""

    table: Table
    rows: list[Row]
    column: int
    extras: Mapping[str, int]
    source: str
    group: str = ""

    @property
    def unit(self) -> str:
        """The unit in the group's name, or else the column's."""
        return cells.unit_of(self.group) or self.table.unit(self.column)


def _is_padding(chosen: Selection, row: Row) -> bool:
    own = [at(row[1], c) for c in (chosen.column, *chosen.extras.values())]
    return all(cell == "" or cell in _PADDING for cell in own) and any(map(cells.read, row[1]))


def _present(chosen: Selection, remarks: Remarks) -> list[Row]:
    """The rows that have a value. A gap is noted; the short end of a column is not."""
    rows = [row for row in chosen.rows if at(row[1], chosen.column) != ""]
    padding = []
    while not chosen.group and rows and _is_padding(chosen, rows[-1]):
        padding.append(rows.pop())
    if padding:
        remarks.warnings.append(
            f"{chosen.source}: {len(padding)} missing value(s) at its end skipped, "
            f"from row {padding[-1][0]}."
        )
    if hidden := [n for n, _ in rows if n in chosen.table.hidden]:
        remarks.warnings.append(
            f"{chosen.source}: {len(hidden)} hidden or filtered row(s) were read, the first "
            f"row {hidden[0]}. Delete them if they are not wanted."
        )
    last = rows[-1][0] if rows else 0
    for row in chosen.rows if chosen.extras else ():
        if at(row[1], chosen.column) == "" and any(
            at(row[1], c) != "" for c in chosen.extras.values()
        ):
            raise DataError(
                f"{chosen.table.where(row, chosen.column)} is empty, "
                "but its row has a status or a count. Fill it in, or clear the row."
            )
    gaps = [
        n
        for n, row in chosen.rows
        if at(row, chosen.column) == "" and (n < last or chosen.rows is not chosen.table.rows)
    ]
    if gaps:
        remarks.warnings.append(
            f"{chosen.source}: {len(gaps)} empty cell(s) skipped, the first in row {gaps[0]}."
        )
    if not rows:
        raise DataError(
            f"There are no values in {chosen.source}. Check the column, "
            "and that the file was saved with its data."
        )
    return rows


def _remedy(table: Table, row: Row, column: int) -> str:
    """What to do about a cell that is not a number."""
    cell = cells.text(at(row[1], column))
    if cell.endswith("never calculated)"):
        return "Open the workbook in a spreadsheet, recalculate it and save it."
    if cell in table.header:
        return "Remove the repeated header, or keep one table a file."
    if cell[-1:] in "+*" and cells.read(cell[:-1].strip()):
        return f"If it marks a survivor, write >{cell[:-1].strip()}."
    if cells.is_measurement(cell) and not cell.startswith("="):
        return "Move the unit to the heading."
    return "Correct it, or clear the cell."


def _reading(table: Table, row: Row, column: int) -> cells.Reading:
    found = cells.read(at(row[1], column))
    if found is None:
        raise DataError(
            f"{table.where(row, column)} is not a number. {_remedy(table, row, column)}"
        )
    return found


def _whole(table: Table, rows: list[Row], column: int) -> list[float]:
    values = []
    for row in rows:
        mark, point, comma = _reading(table, row, column)
        whole = {v for v in (point, comma) if v is not None and v >= 0 and v.is_integer()}
        if mark or len(whole) != 1:
            raise DataError(
                f"{table.where(row, column)} must be a whole number, zero or more. Correct it."
            )
        values.append(whole.pop())
    return values


def _survivors(chosen: Selection, rows: list[Row], censored: str | None) -> np.ndarray | None:
    """Which rows are survivors by their status, or None for a group that has no statuses."""
    table, column = chosen.table, chosen.extras["status"]
    own, every = (
        set(map(cells.status_word, {at(row, column) for _, row in some}))
        for some in (rows, table.rows)
    )
    if chosen.group and own == {""} != every:
        return None
    wanted = cells.status_word(censored or "")
    binary = bool(wanted) and wanted in every and len((own | every - {""}) - {wanted}) == 1
    return np.array(
        [
            cells.survived(at(row[1], column), censored, table.where(row, column), binary)
            for row in rows
        ]
    )


def _sample(
    chosen: Selection, rows: list[Row], values: np.ndarray, marks: np.ndarray, censored: str | None
) -> Sample:
    table, extras = chosen.table, chosen.extras
    if "removals" in extras:
        if len(extras) > 1 or (marks != "").any():
            raise DataError(
                f"{chosen.source} has removals, so every row must be one failure: no marks, "
                "status or counts."
            )
        return Sample.progressive(values, np.array(_whole(table, rows, extras["removals"])))
    survived = marks == ">"
    if "status" in extras and (said := _survivors(chosen, rows, censored)) is not None:
        if (clash := (marks != "") & (survived != said)).any():
            raise DataError(
                f"{table.where(rows[clash.argmax()], chosen.column)} contradicts its status. "
                "Keep one of the two."
            )
        survived = said
    counts = _whole(table, rows, extras["counts"]) if "counts" in extras else None
    return Sample.intervals(
        np.where(marks == "<", -np.inf, values), np.where(survived, np.inf, values), counts
    )


def _unused(table: Table, used: set[int], rows: list[Row]) -> Iterator[str]:
    """Warnings of other columns that change what the values in these rows mean."""
    others: dict[int, set[Cell]] = {column: set() for column in range(len(table.header))}
    for _, row in rows:
        for column, cell in enumerate(row):
            if column not in used:
                others.setdefault(column, set()).add(cell)
    for column in sorted(others.keys() - used):
        heading, seen = cells.text(at(table.header, column)), others[column] - {""}
        if seen and (_SUGGESTIVE.search(heading) or cells.is_status(seen)):
            yield (
                f"{table.name}, {table.label(column)} was not used. "
                "If it marks survivors or counts, pass --status, --removals or --counts."
            )
        elif all(map(cells.is_unit, seen)) and any(len(str(unit)) > 1 for unit in seen):
            units = sorted(map(str, seen))
            if not all(cells.same_unit(units[0], unit) for unit in units):
                yield (
                    f"{table.name}, {table.label(column)} holds {' and '.join(units[:5])}. "
                    "No units are converted, so they must be the same."
                )


def _decimal_sign(
    table: Table,
    places: list[tuple[Row, int]],
    readings: list[cells.Reading],
    given: str | None,
    remarks: Remarks,
) -> str:
    """The decimal sign of the cells in these places, remarked on unless it is plain."""
    others = (cell for _, row in table.rows[:300] for cell in row)
    sign = cells.convention(
        readings, lambda i: table.where(*places[i]), given, table.delimiter, others
    )
    if given is None and sign == ",":
        remarks.notes.append(f"{table.name} was read with decimal commas.")
    elif given is None and table.delimiter == ";" and all(r.comma is not None for r in readings):
        for place, reading in zip(places, readings, strict=True):
            if reading.point != reading.comma:
                remarks.warnings.append(
                    f"{table.where(*place)} was read as a decimal. If the point marks thousands, "
                    "pass --decimal comma; if not, --decimal point."
                )
                break
    return sign


def samples(
    chosen: Sequence[Selection], decimal: str | None, censored: str | None, remarks: Remarks
) -> list[Sample]:
    """The samples in some selections of one table, whose numbers follow one convention."""
    table, present = chosen[0].table, [_present(one, remarks) for one in chosen]
    for one, rows in zip(chosen, present, strict=True):
        summaries.refuse_labelled(table, rows, one.column, one.group)
    places = [(row, one.column) for one, rows in zip(chosen, present, strict=True) for row in rows]
    readings = [_reading(table, *place) for place in places]
    sign = _decimal_sign(table, places, readings, decimal, remarks)
    ends = np.cumsum([len(rows) for rows in present])[:-1]
    values = np.split(np.array([r.point if sign == "." else r.comma for r in readings]), ends)
    marks = np.split(np.array([r.mark for r in readings]), ends)
    for one, rows, x in zip(chosen, present, values, strict=True):
        remarks.warnings.extend(summaries.suspects(table, rows, one.column, x))
        if not table.header and rows[0][1] == ["0"] and x.size > 2 and x[1:].min() > np.ptp(x[1:]):
            remarks.warnings.append(
                f"{table.where(rows[0], 0)} was read as a value. If it is a heading, as pandas "
                "writes one, remove it."
            )
    used = {column for one in chosen for column in (one.column, *one.extras.values())}
    remarks.warnings.extend(_unused(table, used, [row for row, _ in places]))
    return [_sample(*side, censored) for side in zip(chosen, present, values, marks, strict=True)]
