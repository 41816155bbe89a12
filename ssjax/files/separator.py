"""Choosing the separator of a text, where a comma or a space may also stand inside a number."""

import re
from collections.abc import Sequence
from itertools import pairwise

from ssjax.errors import DataError
from ssjax.files import cells
from ssjax.files.grid import SPACES, WHOLE, Grid
from ssjax.files.table import header_with

_THOUSANDS = re.compile(r"[0-9]{1,3}([ ,])[0-9]{3}(?:\1[0-9]{3})*(?:[.,][0-9]*)?")


def _doubt(name: str, row: int, text: str, sign: str) -> DataError:
    return DataError(
        f"{name}, row {row}: {text!r} could be one number or several. Settle it with --delimiter "
        f"{'space' if sign == SPACES else sign}, or with --delimiter none for one number a line."
    )


def _may_be_several(numbers: list[str], sign: str) -> bool:
    """Whether what reads as thousands may be a list, or values after their specimens' numbers."""
    groups = [text.split(sign) for text in numbers]
    if all(len(g) > 1 for g in groups):
        leading = [int(g[0]) for g in groups if g[0].isdecimal()]
        rising = len(leading) == len(groups) and all(a < b for a, b in pairwise(leading))
        if rising and (len(groups) > 2 or leading[0] == 1) and {len(g) for g in groups} == {2}:
            return len(groups) > 1
    # Large numbers written out in full mostly end in zeros, or start with fewer digits.
    wide = [g for g in groups if len(g) > (1 if sign == SPACES else 2)]
    longest = max(map(len, groups))
    return any(g[-1] != "000" for g in wide) and (
        len(groups) == 1
        or longest > 3
        or (2 * len(wide) >= len(groups) and min(len(g[0]) for g in wide) == 3)
        or (longest == 3 and min(len(g[0]) for g in wide) > 1 and min(map(len, groups)) == 1)
    )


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
    paired = all(text.count(",") == 1 for text in numbers)
    if paired and decimal != ",":
        heading = above[-1] if above else ""
        columns = heading.count(",") == 1 and not cells.is_unit(heading.partition(",")[2].strip())
        if columns and ", " not in heading:
            return ways[","]
        before = [text.partition(",")[0] for text in numbers]
        counted = len(before) > 2 and before in [
            [str(i + first) for i in range(len(before))] for first in (0, 1)
        ]
        if columns or counted or len(names) > 1:
            raise _doubt(whole.name, *lines[0], ",")
    for row, text in lines:
        if (found := _THOUSANDS.fullmatch(text)) and found[1] != decimal:
            several = _may_be_several(numbers, sign := found[1])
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


def choose_split(
    grids: list[Grid], names: Sequence[str], decimal: str | None, listed: bool
) -> Grid:
    """The way to split a text: the one that shows the headings sought, or else by its numbers.

    `listed` says that the user expects several values on a line.
    """
    ways = {grid.delimiter: grid for grid in grids}
    lines = [(n, str(row[0])) for n, row in ways[WHOLE].rows if re.search(r"\d", str(row[0]))]
    numbers = [(n, text) for n, text in lines if cells.read(text)]
    with_commas = any(r and r.point is None for r in (cells.read(text) for _, text in numbers))
    single = 2 * len(numbers) >= len(lines) > 0 and not (decimal == "." and with_commas)
    for sign, way in ways.items():
        index = header_with(way, names)
        if index is None or len(header := way.rows[index][1]) == 1:
            continue
        # One heading may itself hold a space or a comma: "Strength, MPa".
        line = str(dict(ways[WHOLE].rows).get(way.rows[index][0], [""])[0])
        prose = sign == "," and single and (", " in line or cells.is_unit(header[1]))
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
    return ways[WHOLE]
