"""A list of values that wraps over lines, as `--value all` reads it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ssjax.errors import DataError
from ssjax.files import arithmetic, cells, headings, units
from ssjax.files.columns import EMPTY
from ssjax.files.grid import HEADER_DEPTH, Row, at
from ssjax.files.table import Remarks, Selection, Table


def _numbers(table: Table, column: int) -> np.ndarray:
    x = np.array([cells.rough(at(row, column)) for _, row in table.rows[:HEADER_DEPTH]])
    return x[~np.isnan(x)]


def _numbers_the_rows(table: Table, column: int, rest: np.ndarray) -> bool:
    """Whether a column holds ids: by its heading, or as numbers in step and unlike the `rest`."""
    x = _numbers(table, column)
    if x.size < 2 or (x % 1 != 0).any() or (np.diff(x) <= 0).any():
        return False
    in_step, apart = (np.diff(x) == 1).all(), _stands_apart(x, rest)
    if table.is_numbering(column):
        return bool(in_step or apart)
    return bool(in_step and apart and (x.size > 2 or table.header))


def _stands_apart(x: np.ndarray, rest: np.ndarray) -> bool:
    """Whether a column's numbers are all of another size than the rest."""
    x, rest = np.abs(x), np.abs(rest)
    return x.size > 1 and bool(2 * x.max() < rest.min() or x.min() > 2 * rest.max())


def _with_rest(table: Table, columns: Sequence[int]) -> Iterator[tuple[int, np.ndarray]]:
    """Each column of numbers, with the numbers in all the others."""
    numbers = {c: x for c in columns[:HEADER_DEPTH] if (x := _numbers(table, c)).size}
    for column in numbers if len(numbers) > 1 and len(table.rows) > 1 else ():
        yield column, np.concatenate([x for c, x in numbers.items() if c != column])


def _leave_out_ids(table: Table, column: int, remarks: Remarks) -> None:
    for row in table.rows:
        if not cells.read(at(row[1], column)):
            raise DataError(
                f"{table.where(row, column)} is not numbered like the other rows. "
                "If its row is a summary or a limit, remove it; if not, number it."
            )
    remarks.notes.append(f"{table.name}, {table.label(column)} numbers the rows, and was not used.")


def _summarises_rows(table: Table, columns: Sequence[int]) -> Iterator[str]:
    """A warning of a column that is the mean or the sum of those to its left."""
    rows, columns = table.rows[:HEADER_DEPTH], columns[:HEADER_DEPTH]
    x = np.array([[cells.rough(at(row, c)) for c in columns] for _, row in rows])
    for i in range(2, len(columns) if len(rows) > 1 else 0):
        own = x[~np.isnan(x[:, : i + 1]).any(axis=1), : i + 1]
        left, last = own[:, :-1], own[:, -1]
        rounding = 0.501 * 10.0 ** -max(map(arithmetic.places, last), default=0)
        if len(own) < 2 or np.ptp(left, axis=1).max() < 4 * rounding:
            continue
        for kind, exact in (("mean", left.mean(axis=1)), ("sum", left.sum(axis=1))):
            if (np.abs(last - exact) <= rounding).all():
                yield (
                    f"{table.name}, {table.label(columns[i])} is the {kind} of the columns before "
                    "it, but --value all read it too. If it is a summary, remove it."
                )
                return


def _value_columns(table: Table, remarks: Remarks) -> list[int]:
    """The columns, less those that number the rows. One that is unlike the others is warned of."""
    kept = list(range(max((len(row) for _, row in table.rows), default=0)))
    for column, rest in _with_rest(table, kept.copy()):
        if _numbers_the_rows(table, column, rest) and len(kept) > 1:
            _leave_out_ids(table, column, remarks)
            kept.remove(column)
    for column, rest in _with_rest(table, kept):
        if _stands_apart(_numbers(table, column), rest):
            remarks.warnings.append(
                f"{table.where(table.rows[0], column)} and the rest of its column are unlike the "
                "other values, but --value all read them. If they are ids or sizes, remove them."
            )
            break
    remarks.warnings.extend(_summarises_rows(table, kept))
    return kept


def gathered(table: Table, remarks: Remarks) -> Selection:
    """Every value of a table, row by row, as one column."""
    kept = _value_columns(table, remarks)
    stated = [
        u.text
        for c in kept[:HEADER_DEPTH]
        if (u := units.of_column(table, c)) and headings.rank(u)[0]
    ]
    stated += [
        text
        for (_, column), text in table.markup.shown.items()
        if column in kept and cells.is_symbol(text)
    ]
    if len(kinds := {headings.key(text): text for text in stated}) > 1:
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
    table = table._replace(
        header=[],
        rows=rows,
        subheader=[f"({text})" for text in stated[:1]],
        preamble=(),
        markup=markup,
    )
    return Selection(table, rows, 0, {}, table.name)
