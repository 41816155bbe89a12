"""Choosing the separator of a text, where a comma or a space may also stand inside a number."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ssjax.errors import DataError
from ssjax.files import cells, headings
from ssjax.files.grid import SPACES, WHOLE, Grid
from ssjax.files.layout import header_with
from ssjax.files.preamble import body

_THOUSANDS = re.compile(r"[0-9]{1,3}([ ,])[0-9]{3}(?:\1[0-9]{3})*(?:[.,][0-9]*)?")


def _doubt(name: str, row: int, text: str, sign: str) -> DataError:
    return DataError(
        f"{name}, row {row}: {text!r} could be one number or several. Settle it with --delimiter "
        f"{'space' if sign == SPACES else 'comma'}, or with --delimiter none for one number a line."
    )


def _are_numbered(lines: list[list[str]]) -> bool:
    """Whether each line is two groups, the first of which rises as specimens' numbers do."""
    if not all(len(groups) == 2 and groups[0].isdecimal() for groups in lines):
        return False
    first = [int(groups[0]) for groups in lines]
    return all(a < b for a, b in pairwise(first)) and (len(first) > 2 or first[0] == 1)


def _may_be_several(numbers: list[str], sign: str) -> bool:
    """Whether what reads as thousands may be a list, or values after their specimens' numbers."""
    lines = [text.split(sign) for text in numbers]
    if _are_numbered(lines):  # 1 412, then 2 398
        return len(lines) > 1
    # One comma alone is left to the choice of the decimal sign.
    split = [groups for groups in lines if len(groups) >= (2 if sign == SPACES else 3)]
    if all(groups[-1] == "000" for groups in split):  # round, as in 1,250,000
        return False
    lengths = {len(groups) for groups in lines}
    # Some of a column of large numbers start with fewer than three digits.
    shortest_start = min(len(groups[0]) for groups in split)
    alone = len(lines) == 1  # 412 398
    too_large = max(lengths) > 3  # 412 398 405 420
    even = shortest_start == 3 and 2 * len(split) >= len(lines)  # 412 398, then 405 420
    wrapped = shortest_start > 1 and {1, 3} <= lengths  # 98 398 405, then 420
    return alone or too_large or even or wrapped


def _is_one_heading(first: str, second: str) -> bool:
    """Whether what follows a comma is the unit of what precedes it, as in "Strength,MPa"."""
    return cells.is_unit(second) and not headings.is_word(second) and not headings.of_heading(first)


def _for_single_numbers(
    ways: dict[str | None, Grid],
    lines: list[tuple[int, str]],
    names: Sequence[str],
    decimal: str | None,
    listed: bool,
) -> Grid:
    """The split for lines that can each be read as one number."""
    whole, numbers = ways[WHOLE], [text for _, text in lines]
    above = [str(row[0]) for n, row in whole.rows if n < lines[0][0]]
    heading, commas = above[-1] if above else "", {text.count(",") for text in numbers}
    if commas == {heading.count(",")} and min(commas) > 1 and ", " not in heading:
        return ways[","]
    if commas == {1} and decimal != ",":
        first, _, second = (part.strip() for part in heading.partition(","))
        columns = heading.count(",") == 1 and not _is_one_heading(first, second)
        if columns and (
            ", " not in heading or (headings.of_heading(first) and headings.of_heading(second))
        ):
            return ways[","]
        before = [text.partition(",")[0] for text in numbers]
        counted = len(before) > 2 and before in [
            [str(i + first) for i in range(len(before))] for first in (0, 1)
        ]
        if columns or counted or len(names) > 1:
            raise _doubt(whole.name, *lines[0], ",")
    for row, text in lines:
        if (grouped := _THOUSANDS.fullmatch(text)) and grouped[1] != decimal:
            several = _may_be_several(numbers, sign := grouped[1])
            if several and (listed or (len(lines) == 1 and text.count(sign) > 2)):
                return ways[sign]
            if several or listed:
                raise _doubt(whole.name, row, text, sign)
            break
    return whole


def _spaced_decimal_commas(ways: dict[str | None, Grid]) -> bool:
    """Whether the text is like "412,5 398,1", which a split at commas would make into 5 398."""
    numeric = [row for _, row in ways[SPACES].rows if cells.read(row[-1])]
    return any(len(row) > 1 for row in numeric) and all(
        cells.read(cell) and not str(cell).endswith(",") for row in numeric for cell in row
    )


def _splits_like_its_data(way: Grid, number: int) -> bool:
    """Whether a line has several cells, and so has a line of numbers soon after it."""
    rows = [row for n, row in way.rows if n >= number][:4]
    return any(len(row) == len(rows[0]) > 1 and any(map(cells.read, row)) for row in rows[1:])


def _without_prose(grid: Grid, start: int) -> Grid:
    """The grid from its header on, given the row at which its numbers `start`."""
    first = sum(number < start for number, _ in grid.rows)
    return grid._replace(rows=grid.rows[max(first - 1, 0) :])


def choose_split(
    grids: list[Grid], names: Sequence[str], decimal: str | None, listed: bool
) -> Grid:
    """The way to split a text: the one that shows the headings sought, or else by its numbers.

    `listed` says that the user expects several values on a line.
    """
    data, best = max(((body(grid.rows), grid) for grid in grids), key=lambda pair: len(pair[0]))
    start = best.rows[data.start][0] if data else 0
    ways = {grid.delimiter: _without_prose(grid, start) for grid in grids}
    lines = [(n, str(row[0])) for n, row in ways[WHOLE].rows if re.search(r"\d", str(row[0]))]
    numbers = [(n, text) for n, text in lines if cells.read(text)]
    with_commas = any(r and r.point is None for r in (cells.read(text) for _, text in numbers))
    single = 2 * len(numbers) >= len(lines) > 0 and not (decimal == "." and with_commas)
    untrimmed = {grid.delimiter: grid for grid in grids}
    for sign, way in untrimmed.items():
        index = header_with(way, names)
        if index is None or len(header := way.rows[index][1]) == 1:
            continue
        # The "stress" of "Max stress;Tensile strength" is no heading.
        if sign == SPACES and any(
            _splits_like_its_data(untrimmed[s], way.rows[index][0]) for s in "\t;,"
        ):
            continue
        # One heading may itself hold a space or a comma: "Strength, MPa".
        line = str(dict(untrimmed[WHOLE].rows).get(way.rows[index][0], [""])[0])
        prose = sign == "," and single and (", " in line or _is_one_heading(*map(str, header[:2])))
        if len(names) > 1 or not (prose or sign == SPACES):
            return way
    if single:
        return _for_single_numbers(ways, numbers, names, decimal, listed)
    for sign, way in ways.items():
        numeric = [row for _, row in way.rows if any(map(cells.read, row))]
        if sign == "," and _spaced_decimal_commas(ways):
            continue
        if numeric and 2 * sum(len(row) > 1 for row in numeric) >= len(numeric):
            return way
    # With no numbers to go by, even columns let the error name the cell at fault.
    even = (ways[s] for s in "\t;," if len({len(row) for _, row in ways[s].rows}) == 1)
    return next((way for way in even if len(way.rows[0][1]) > 1), ways[WHOLE])
