"""What a cell says: a number in either convention, a censoring mark, a unit or a heading."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ssjax.errors import DataError
from ssjax.files.grid import Cell

_MARKED = re.compile(r"(>=?|≥|<=?|≤)?\s*(.*)", re.DOTALL)
_BRACKETED = re.compile(r"[(\[{][^(\[{]*[)\]}]\s*$")
# What a unit looks like. Pint says what it means, but takes too long to load for every heading.
_UNIT_NAME = r"(?:kilo|mega)?(?:newton|pascal|ton(?:ne)?|pound)"
_SIMPLE_UNIT = (
    r"(?:(?:[kmgcµμu]|da)?(?:pa|n|g|m|s|v|a|w|j|nm|hz|bar|ε)|psi|ksi|kips?|lb[fs]?|kgf|kp|in|ft|t|h"
    rf"|{_UNIT_NAME}s?|tf"
    r"|hrs?|hours|sec|min|days|years|cycles|mph|rpm|knots|%|°[cfk]|[мк]?па|к?н|мм)(?:\^?-?[23²³])?"
)
_SYMBOL = re.compile(rf"{_SIMPLE_UNIT}(?:[/·*. -]{_SIMPLE_UNIT}){{0,3}}", re.IGNORECASE)
_UNITS = re.compile(rf"[(\[].*[)\]]|units?|{_SYMBOL.pattern}", re.IGNORECASE)
_PLAIN = re.compile(r"-?[0-9]{1,30}(\.[0-9]{1,2}|\.[0-9]{4,30})?")
_MISTYPED = re.compile(
    r"=.*|[-+<>~≈.,*$'\[{]*\s*\d\S*( \S{1,4})?|\S{1,8} ?\d+[.,]\d+"
    r"|[OlI][.,]\d+|\(\d+\)|(about|approx\.?|ca?\.?) ?\d+"
    r"|n/?a|nan|none|null|-?inf(inity)?|#[a-z/0]+[!?]?|[-?]+",
    re.IGNORECASE,
)
_APOSTROPHES = "'\u2019"
# Dashes for a minus sign, a thin space, and the invisible marks that come with pasted text.
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2009", "-- ", "\u200b\u200e\u200f\u2060\ufeff")
# A sign is part of a name: "-40" is not "40", nor "A+" "A-".
_WORD = re.compile(r"[^\W_]+|(?<![^\W_])[-\u2212](?=\d)|(?<=\w)-$|[+<>]")


def _convention(point: str, grouping: str) -> tuple[re.Pattern[str], dict[int, int | None]]:
    """What a number looks like with this decimal sign, and how to make it Python's."""
    ignored = f" {_APOSTROPHES}{grouping}"
    western = rf"[1-9][0-9]{{0,2}}(?P<by>[{ignored}])[0-9]{{3}}(?:(?P=by)[0-9]{{3}})*"
    indian = rf"[1-9][0-9]?(?:[{grouping}][0-9]{{2}})+[{grouping}][0-9]{{3}}"
    digits = rf"(?:[0-9]+|{western}|{indian})(?:[{point}][0-9]*)?|[{point}][0-9]+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eE][-+]?[0-9]+)?"), str.maketrans(point, ".", ignored)


_CONVENTIONS = {".": _convention(".", ","), ",": _convention(",", ".")}


class Reading(NamedTuple):
    """A cell's mark, ">", "<" or none, and its value with a decimal point and with a comma."""

    mark: str
    point: float | None
    comma: float | None


def read(cell: Cell) -> Reading | None:
    """The ways to read a cell as a finite number, or None if there is none."""
    if isinstance(cell, float):
        return Reading("", cell, cell) if math.isfinite(cell) else None
    if len(cell) > 100:
        return None
    if plain := _PLAIN.fullmatch(cell):
        return Reading("", value := float(cell), None if plain[1] else value)
    mark = ""
    if not cell.isascii():
        # Width forms only: folding more would turn "10²" into 102.
        cell = "".join(
            unicodedata.normalize("NFKC", c)
            if unicodedata.decomposition(c).startswith(("<wide>", "<noBreak>"))
            else c
            for c in cell
        )
        cell = cell.translate(_TYPOGRAPHY)
    if cell.startswith(("'", '="')):  # how spreadsheets keep a number as text
        cell = cell.removeprefix("=").strip("'\"")
    if cell[:1] in "<>≤≥" and (marked := _MARKED.fullmatch(cell)) and marked[1]:
        mark, cell = ">" if marked[1][0] in ">≥" else "<", marked[2]
    elif cell.endswith("+"):
        mark, cell = ">", cell[:-1].rstrip()
    values = [
        float(cell.translate(table)) if pattern.fullmatch(cell) else math.nan
        for pattern, table in _CONVENTIONS.values()
    ]
    point, comma = (v if math.isfinite(v) else None for v in values)
    return None if point is None and comma is None else Reading(mark, point, comma)


def has_number(row: Sequence[Cell]) -> bool:
    """Whether any cell of a row is a number."""
    return any(map(read, row))


def rough(cell: Cell) -> float:
    """A cell's number, with a decimal point if it can be so read; NaN if it has none."""
    if (reading := read(cell)) is None:
        return math.nan
    return reading.point if reading.point is not None else reading.comma or 0.0


def _has_point(reading: Reading) -> bool:
    """Whether a cell that can be read both ways is like 1.234."""
    return abs(reading.point or 0) < abs(reading.comma or 0)


def convention(
    readings: Sequence[Reading],
    where: Callable[[int], str],
    given: str | None,
    delimiter: str | None,
    others: Iterable[Cell],
) -> str:
    """The decimal sign of some cells: as given, or as those that can be read only one way show.

    `others` are the table's other cells, which may show that it was saved with decimal commas.
    """
    only = {
        ".": next((i for i, r in enumerate(readings) if r.comma is None), None),
        ",": next((i for i, r in enumerate(readings) if r.point is None), None),
    }
    if given is not None:
        if (wrong := only["," if given == "." else "."]) is not None:
            raise DataError(
                f"{where(wrong)} is not a number with the decimal sign {given!r}. Correct it, "
                "or --decimal."
            )
        return given
    match only["."], only[","]:
        case int(first), int(second):
            raise DataError(
                f"{where(first)} has a decimal point, but {where(second)} has a decimal comma. "
                "Write them alike."
            )
        case int(), None:
            return "."
        case None, int():
            return ","
    # What is left is like 1,234 or 1.234. The second is a decimal, unless decimal commas stand in
    # other columns, or whole hundreds in its own and the separator allows a decimal comma.
    beside = [r for r in map(read, others) if r]
    commas = any(r.point is None for r in beside) and all(r.comma is not None for r in beside)
    if commas and delimiter != "," and not any(map(_has_point, readings)):
        return ","
    among_hundreds = delimiter != "," and any(
        r.point == r.comma and abs(r.point or 0) >= 100 and r.point == round(r.point or 0)
        for r in readings
    )
    for i, (_, point, comma) in enumerate(readings):
        if point != comma and (commas or among_hundreds or not _has_point(readings[i])):
            raise DataError(
                f"{where(i)} could be {point:.10g} or {comma:.10g}. "
                "Settle it with --decimal point or --decimal comma."
            )
    return "."


def text(cell: Cell) -> str:
    """A cell as text; a workbook's 1.0 is "1"."""
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def is_measurement(cell: Cell) -> bool:
    """Whether a cell stands for a value but is no number: "412 MPa", or a formula."""
    suffixed = re.fullmatch(r"[-+]?[\d.,]+( \S+|[^\d\s]\S+)", text(cell)[:100])
    return text(cell).startswith("=") or bool(suffixed and is_unit(suffixed[1].strip()))


def is_symbol(cell: Cell) -> bool:
    """Whether a cell is one of the usual units, and nothing else."""
    return isinstance(cell, str) and bool(_SYMBOL.fullmatch(cell[:100])) and not is_mistyped(cell)


def starts_as_unit(word: str) -> bool:
    """Whether a word starts as a unit's name does, as "Tonnen" and "kilogramos" do."""
    return bool(re.match(f"{_UNIT_NAME}|kilo", word, re.IGNORECASE))


def is_unit(cell: Cell) -> bool:
    """Whether a cell can stand in a row of units: a usual one, or anything in brackets."""
    return (
        isinstance(cell, str)
        and bool(_UNITS.fullmatch(cell[:100]))
        and not is_mistyped(cell.strip("()[]"))
    )


def is_mistyped(cell: Cell) -> bool:
    """Whether a cell looks like a mistyped or missing number."""
    return isinstance(cell, str) and bool(_MISTYPED.fullmatch(cell[:100]))


def is_words(row: Sequence[Cell]) -> bool:
    """Whether a row has no number, nor anything meant for one."""
    return not any(read(c) or is_mistyped(c) or is_measurement(c) for c in row)


def words(heading: Cell) -> list[str]:
    """A heading's words, in lower case."""
    return _WORD.findall(unicodedata.normalize("NFKC", text(heading)[:200]).casefold())


def matches(name: str, row: Sequence[Cell]) -> list[int]:
    """The cells that are this name: exactly, else in any case and spacing, else with a unit."""
    wanted = words(name)
    tests: tuple[Callable[[str], bool], ...] = (
        lambda cell: cell == name,
        lambda cell: words(cell) == wanted,
        lambda cell: words(_BRACKETED.sub("", cell[:200])) == wanted,
        lambda cell: (
            words(cell)[: len(wanted)] == wanted
            and is_unit("/".join(w for w in words(cell)[len(wanted) :] if w != "in"))
        ),
    )
    for test in tests if wanted else tests[:1]:
        if columns := [i for i, cell in enumerate(row) if test(text(cell))]:
            # The A of "Load A" is no unit if "Load B" stands beside it.
            lettered = [
                i
                for i, w in enumerate(map(words, row))
                if w and w[:-1] == wanted and len(w[-1]) == 1
            ]
            return lettered if test is tests[-1] and columns[0] in lettered else columns
    return []
