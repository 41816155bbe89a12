"""Whether an unused column of numbers counts units, or holds the other ends of intervals."""

import re

import numpy as np

from ssjax.files import cells, units
from ssjax.files.columns import Values, is_missing
from ssjax.files.grid import HEADER_DEPTH, Cell, at
from ssjax.files.outcomes import is_planned
from ssjax.files.table import Table

_ENDS = "If each value is one end of an interval and this the other, give the lower with --low."
_COUNTS = "If it says how many units a row stands for, pass --counts or --removals."


def _are_ids(x: np.ndarray) -> bool:
    """Whether whole numbers are all different, and too many or too close together for counts."""
    if (x % 1 != 0).any() or np.unique(x).size < x.size:
        return False
    span = np.ptp(x) + 1
    if (np.diff(x) > 0).all():
        return x.size > 4 or span <= (2 * x.size if x.size == 4 else x.size + 1)
    return span == x.size or (x.size > 6 and span <= 2 * x.size)


def _names_specimens(table: Table) -> bool:
    """Whether the first column names single specimens, which a frequency table does not."""
    first = [cells.text(at(row, 0)) for _, row in table.rows[:HEADER_DEPTH]]
    if cells.has_number(first):
        return table.is_numbering(0) and at(table.header, 0) != ""
    return len(set(first)) == len(first) and all(re.fullmatch(r"[^\W\d]\S*\d", c) for c in first)


def _has_one_peak(numbers: np.ndarray) -> bool:
    """Whether numbers rise and then fall, as a histogram's do."""
    steps = np.sign(np.diff(numbers))
    turns = steps[steps != 0]
    return bool(
        4 * turns.size >= 3 * steps.size and turns[0] > turns[-1] and (np.diff(turns) <= 0).all()
    )


def _are_counts(table: Table, x: np.ndarray, numbers: np.ndarray, censored: bool) -> bool:
    """Whether small whole numbers vary as counts do: mostly 1, or beside values in order."""
    levels = np.unique(numbers)
    small = levels.size > 1 and 0 <= levels[0] <= 20 and 2 * levels[0] <= levels[-1] < 1e5
    if numbers.size < 3 or not small or (levels % 1 != 0).any():
        return False
    gaps = levels[-1] - levels[0] >= levels.size
    if is_planned(numbers.tolist()) and not (gaps and levels[0] == 1):
        return False
    # Lots 1, 1, 1, 2, 2, 3 count up. So does a last row for two survivors, but there is a status.
    if not gaps and not censored and (np.diff(numbers) >= 0).all():
        return False
    steps = np.diff(x)
    in_order = (steps >= 0).all() or (steps <= 0).all()
    # A value stands twice in a frequency table only for its failures and its survivors.
    if in_order and (censored or steps.all()) and not _names_specimens(table):
        # Sizes, unlike counts, take a few values again and again, and 1 is seldom among them.
        varied = levels.size > 4 or levels.size == numbers.size
        if (
            censored
            or varied
            or levels[0] <= 1
            or np.allclose(steps, steps[0])
            or _has_one_peak(numbers)
        ):
            return True
    if levels.size > 5 and levels[-1] > 4 * levels[0] and _has_one_peak(numbers):
        return True
    mostly_one = 3 * (numbers == 1).sum() >= 2 * numbers.size
    return bool(levels[0] == 1 and (gaps or mostly_one) and levels[-1] < 100)


def _are_other_ends(x: np.ndarray, ends: np.ndarray) -> bool:
    """Whether numbers lie on one side of the values and meet them, as inspections' times do."""
    widths = x - ends
    if not ((widths >= 0).all() or (widths <= 0).all()) or not widths.any():
        return False
    inner = np.unique(ends[(ends != 0) & (widths != 0)])
    return inner.size > 0 and np.unique(ends).size > 1 and 2 * np.isin(inner, x).sum() >= inner.size


def doubt(side: Values, column: int, some: list[Cell]) -> tuple[Cell, str] | None:
    """A cell to quote and the remedy, if `some` cells of a column may be counts or ends."""
    table, asked, top = side.chosen.table, side.chosen.extras, some[:HEADER_DEPTH]
    given = np.array([not is_missing(cell) for cell in top])
    numbers, x = np.array(list(map(cells.rough, top)))[given], side.x[:HEADER_DEPTH][given]
    if numbers.size < 2 or np.isnan(numbers).any() or table.is_numbering(column):
        return None
    every = np.array([cells.rough(at(row, column)) for _, row in table.rows[:HEADER_DEPTH]])
    if _are_ids(numbers if np.isnan(every).all() else every[~np.isnan(every)]):
        return None
    if "low" not in asked and _are_other_ends(x, numbers):
        return top[given.argmax()], _ENDS
    unit = units.of_column(table, column)
    if "counts" in asked or "removals" in asked or (unit and unit.sure) or not given.all():
        return None
    censored = "status" in asked or bool((side.marks != "").any())
    return (top[numbers.argmax()], _COUNTS) if _are_counts(table, x, numbers, censored) else None
