"""A list of values that wraps over lines, as `--value all` reads it."""

from dataclasses import replace

import numpy as np

from ssjax.errors import DataError
from ssjax.files import cells, units
from ssjax.files.columns import EMPTY
from ssjax.files.grid import HEADER_DEPTH, Row, at
from ssjax.files.table import Remarks, Selection, Table


def _numbers(table: Table, column: int) -> np.ndarray:
    x = np.array([cells.rough(at(row, column)) for _, row in table.rows[:HEADER_DEPTH]])
    return x[~np.isnan(x)]


def _numbers_the_rows(table: Table, column: int, rest: np.ndarray) -> bool:
    """Whether a column holds ids: by its heading, or as numbers in step and unlike the `rest`."""
    x = _numbers(table, column)
    if table.is_numbering(column):
        return True
    in_step = x.size > 1 and (x % 1 == 0).all() and (np.diff(x) == 1).all()
    apart = 2 * x.max(initial=0) < rest.min() or x.min(initial=np.inf) > 2 * rest.max()
    return bool(in_step and apart and (x.size > 2 or table.header))


def _stands_apart(x: np.ndarray, rest: np.ndarray) -> bool:
    """Whether a column's numbers are all of another size than the rest."""
    x, rest = np.abs(x), np.abs(rest)
    return x.size > 1 and bool(2 * x.max() < rest.min() or x.min() > 2 * rest.max())


def _value_columns(table: Table, remarks: Remarks) -> list[int]:
    """The columns, less those that number the rows. One that is unlike the others is warned of."""
    width = max((len(row) for _, row in table.rows), default=0)
    kept = list(range(width))
    numbers = {c: _numbers(table, c) for c in table.numeric()} if len(table.rows) > 1 else {}
    for check_ids in (True, False):
        for column in list(numbers) if len(numbers) <= HEADER_DEPTH else ():
            others = [x for c, x in numbers.items() if c != column]
            if not others:
                break
            rest = np.concatenate(others)
            if check_ids and _numbers_the_rows(table, column, rest):
                kept.remove(column)
                del numbers[column]
                remarks.notes.append(
                    f"{table.name}, {table.label(column)} numbers the rows, and was not used."
                )
            elif not check_ids and _stands_apart(numbers[column], rest):
                remarks.warnings.append(
                    f"{table.where(table.rows[0], column)} and the rest of its column are unlike "
                    "the other values, but --value all read them. If they are ids or sizes, "
                    "remove the column."
                )
                break
    return kept


def gathered(table: Table, remarks: Remarks) -> Selection:
    """Every value of a table, row by row, as one column."""
    kept = _value_columns(table, remarks)
    stated = [u.text for c in kept[:HEADER_DEPTH] if (u := units.of_column(table, c)) and u.sure]
    stated += [
        text
        for (_, column), text in table.markup.shown.items()
        if column in kept and cells.is_symbol(text)
    ]
    if len(kinds := {units.key(text): text for text in stated}) > 1:
        raise DataError(
            f"{table.name} has columns in {' and '.join(kinds.values())}, and --value all would "
            "mix them. Choose one column with --value, or give them all one unit."
        )
    wanted = set(kept)
    rows: list[Row] = [
        (number, [cell])
        for number, row in table.rows
        for column, cell in enumerate(row)
        if column in wanted and cell not in EMPTY
    ]
    markup = replace(table.markup, shown={})
    table = table._replace(header=[], rows=rows, subheader=stated[:1], preamble=(), markup=markup)
    return Selection(table, rows, 0, {}, table.name)
