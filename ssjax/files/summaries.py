"""Totals, means and the like, which would pass for observations."""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

import numpy as np

from ssjax.errors import DataError
from ssjax.files import cells
from ssjax.files.grid import Row
from ssjax.files.table import Table, at

_SUMMARY = re.compile(
    r"\b((grand |sub)?totals?|sum|mean|average|avg|median|std\.? ?(dev\.?)?|st\.?dev|s\.?d(?!-)"
    r"|(standard )?deviation|variance|summe|gesamt|mittelwert|standardabweichung|somme|moyenne"
    r"|[eé]cart.type|suma|somma|totale|promedio|gemiddelde|medelvärde|średnia|среднее|итого"
    r"|平均[値值]?|合[計计]|標準偏差|标准差|평균|합계)\b\.?",
    re.IGNORECASE,
)
# These mark a summary only as the whole of a cell that comes before the value.
_BRIEF = re.compile(
    r"(min|max)(imum|\.)?( value)?|count|range|c\.?o?\.?v\.?( ?%)?|n ?=.*|m[eé]dia|x\u0304",
    re.IGNORECASE,
)
_PERSON = re.compile(r"operator|tester|technician|inspector|prüfer|\bby\b", re.IGNORECASE)
# A block of summaries is looked for in this many last rows.
_TAIL = 12


def _labels(table: Table, column: int, leading: bool) -> set[str]:
    """The cells of a column that name a summary. `leading` says that it precedes the values."""
    seen = Counter(at(row, column) for _, row in table.rows)
    words = {
        c: c.partition("(")[0].strip(": ")
        for c in seen
        if isinstance(c, str) and c[:1].isalpha() and len(c) < 60
    }
    labels = {c for c, word in words.items() if _SUMMARY.fullmatch(word)}
    if (leading or column == 0) and not _PERSON.search(cells.text(at(table.header, column))):
        labels |= {
            c
            for c, word in words.items()
            if (column == 0 or seen[c] == 1) and (_SUMMARY.search(c) or _BRIEF.fullmatch(word))
        }
        # "n" is a count, unless the rows are lettered, say yes and no, or give directions.
        if column == 0 and seen.keys().isdisjoint("mMyYEW"):
            labels |= words.keys() & {"n", "N"}
    return set() if labels == seen.keys() else labels


def _is_aside(table: Table, row: Row, label: int, column: int) -> bool:
    """Whether a label belongs to a number of its own, in a block beside the table."""
    if label + 1 == column or at(row[1], label + 1) == "":
        return False
    unheaded = at(table.header, label) == at(table.header, label + 1) == ""
    return (label > column and unheaded) or any(
        all(at(other, between) == "" for _, other in table.rows)
        for between in range(min(label + 2, column + 1), max(label, column))
    )


def refuse_labelled(table: Table, rows: list[Row], column: int, group: str) -> None:
    """Refuse a value whose row is labelled as a summary, unless the user asked for that `group`."""
    worded = {c for _, row in rows for c, cell in enumerate(row) if str(cell)[:1].isalpha()}
    for other in sorted(worded - {column}):
        labels = _labels(table, other, other < column)
        labels = {label for label in labels if cells.words(label) != cells.words(group)}
        for row in rows if labels else ():
            if at(row[1], other) in labels and not _is_aside(table, row, other, column):
                raise DataError(
                    f"{table.name}, row {row[0]} is labelled {row[1][other]!r}, "
                    "so it is not an observation. Remove it, or else change the label."
                )


def _places(value: float) -> int:
    """The number of decimal places that a value shows."""
    return max(0, -int(Decimal(f"{value:.10g}").as_tuple().exponent))


def _is_mean(table: Table, rows: list[Row], x: np.ndarray, i: int) -> bool:
    """Whether a value is the mean of those above it, and stands out too much for chance."""
    rounding = 0.5 * 10.0 ** -_places(x[i])
    if abs(x[i] - x[:i].mean()) > rounding or np.ptp(x[:i]) == 0:
        return False
    (previous, above), (number, row) = rows[i - 1], rows[i]
    after_blank = (
        number > previous + 1
        and previous == rows[i - 2][0] + 1
        and all(n != number - 1 for n, _ in table.rows)
    )
    name = at(above, 0)
    unnamed = at(row, 0) == "" != name and (cells.text(name) == str(i) or not cells.read(name))
    finer = i > 3 and _places(x[i]) > max(map(_places, x[:i][-300:]))
    return after_blank or unnamed or finer


def suspects(table: Table, rows: list[Row], column: int, x: np.ndarray) -> Iterator[str]:
    """Warnings of last values that look like summaries, though no known label says so."""
    tail = range(max(2, x.size - _TAIL), x.size)
    with np.errstate(all="ignore"):
        total = x.size > 4 and abs(x[-1] - x[:-1].sum()) < 1e-9 * abs(x[-1])
        means = [i for i in tail if _is_mean(table, rows, x, i)]
    for i, kind in [(-1, "sum")] * int(total) + [(i, "mean") for i in means[:1]]:
        yield (
            f"{table.where(rows[i], column)} is the {kind} of the values above it. "
            "If it is a summary, remove it."
        )
    for other in range(column) if tail else ():
        names = (cells.text(at(row, other)) for _, row in rows)
        end = next((i for i, name in enumerate(names) if not re.search(r"\d", name)), 0)
        label = cells.text(at(rows[end][1], other))
        if end in tail and label[:1].isalpha() and not cells.is_mistyped(label):
            yield (
                f"{table.where(rows[end], other)} is not numbered like the rows above it, but "
                "was read as an observation. If it is a summary or a limit, remove it."
            )
