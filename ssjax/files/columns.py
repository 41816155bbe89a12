"""From a table's columns to samples."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ssjax.errors import DataError
from ssjax.files import cells
from ssjax.files.grid import Row
from ssjax.files.table import Table, at
from ssjax.models.sample import Sample

_SUGGESTIVE = re.compile(
    r"status|censor|event|run.?out|suspen|surviv|remov|counts?\b|frequen|quantity|outcome"
    r"|failed|broke|^fail(ure)?\W*$",
    re.IGNORECASE,
)


class Remarks(NamedTuple):
    """Notes on how a file was understood, and warnings of what was passed over and may matter."""

    notes: list[str]
    warnings: list[str]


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


def _present(chosen: Selection, remarks: Remarks) -> list[Row]:
    """The rows that have a value. A gap is noted; the short end of a column is not."""
    rows = [row for row in chosen.rows if at(row[1], chosen.column) != ""]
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


def _reading(table: Table, row: Row, column: int) -> cells.Reading:
    found = cells.read(at(row[1], column))
    if found is None:
        raise DataError(
            f"{table.where(row, column)} is not a number. Correct it, or clear the cell."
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
    if "status" in extras:
        column = extras["status"]
        said = np.array(
            [cells.survived(at(row[1], column), censored, table.where(row, column)) for row in rows]
        )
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


def samples(
    chosen: Sequence[Selection], decimal: str | None, censored: str | None, remarks: Remarks
) -> list[Sample]:
    """The samples in some selections of one table, whose numbers follow one convention."""
    table, present = chosen[0].table, [_present(one, remarks) for one in chosen]
    places = [(row, one.column) for one, rows in zip(chosen, present, strict=True) for row in rows]
    readings = [_reading(table, *place) for place in places]
    sign = cells.convention(readings, lambda i: table.where(*places[i]), decimal, table.delimiter)
    if sign == "," and decimal is None:
        remarks.notes.append(f"{table.name} was read with decimal commas.")
    ends = np.cumsum([len(rows) for rows in present])[:-1]
    values = np.split(np.array([r.point if sign == "." else r.comma for r in readings]), ends)
    marks = np.split(np.array([r.mark for r in readings]), ends)
    for one, rows, x in zip(chosen, present, values, strict=True):
        if x.size > 4 and abs(x[-1] - x[:-1].sum()) < 1e-9 * abs(x[-1]):
            remarks.warnings.append(
                f"{table.where(rows[-1], one.column)} is the sum of the values above it. "
                "If it is a total, remove it."
            )
    used = {column for one in chosen for column in (one.column, *one.extras.values())}
    for column in set(range(table.width)) - used:
        if _SUGGESTIVE.search(cells.text(at(table.header, column))) or cells.is_status(
            at(row, column) for _, row in table.rows
        ):
            remarks.warnings.append(
                f"{table.name}, {table.label(column)} was not used. "
                "If it marks survivors or counts, pass --status, --removals or --counts."
            )
    return [_sample(*side, censored) for side in zip(chosen, present, values, marks, strict=True)]
