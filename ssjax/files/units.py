"""Where a file says what unit its values are in."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ssjax.files import cells
from ssjax.files.grid import HEADER_DEPTH, Cell, at
from ssjax.files.table import Selection, Table

_BRACKETS = re.compile(r"[(\[{]([^(\[{]*?)[)\]}]")
# A multiplier, as in (x1000) or (10^3 N), which no conversion may overlook.
_MULTIPLIER = re.compile(r"(?:[x\u00d7*] ?|[(\[])(10\^-?\d|10[³⁶]|10{3,}|1e-?\d)", re.IGNORECASE)
# The 20 of "Strength 20 mm": what follows is a condition of the test, and no unit of the values.
_CONDITION = re.compile(r"^(?!10{3})[-+<>]?\d+([.,]\d+)? (?=\D)")
# These look like units, but in a heading are as likely to be labels or plain words.
_LABEL = re.compile(r"(?!K?N$)[A-Z]{1,2}(-?\d|-[A-Z])?|[^m]-?\d|(?i:a|in|min|bar|sec)")


class Unit(NamedTuple):
    """A unit as it is written. It is `sure` if it can hardly be anything else."""

    text: str
    sure: bool


def is_word(text: str) -> bool:
    """Whether a unit is written as a heading is, like "Cycles"."""
    return text.isalpha() and text.istitle() and len(text) > 3


def key(text: str) -> str:
    """A unit's text, less the spacing and case that do not change what it means."""
    text = _CONDITION.sub("", unicodedata.normalize("NFKC", text))
    text = re.sub(r"[ ^·*]", "", text).replace("N/mm2", "MPa")
    return text if re.fullmatch(r"[mM][NJWVg]m?", text) else text.casefold()


def _unit(text: str) -> Unit:
    text = text.strip()
    return Unit(text, cells.is_symbol(text) and not _LABEL.fullmatch(text) and not is_word(text))


def _tokens(text: str) -> list[str]:
    """A heading's words. A slash, point or hyphen between units stays; after a name it does not."""
    tokens = []
    for token in re.findall(r"[^\s_,;:=]+", re.sub(r"[ _]per[ _]| / ", "/", text)):
        name, *rest = re.split(r"[/-]|\.+(?!\d)", token.rstrip("."), maxsplit=1)
        tokens += [name, *rest] if rest and not cells.is_symbol(name) else [token.rstrip(".")]
    return tokens


def _among_words(text: str) -> Iterator[Unit]:
    """The units that stand without brackets anywhere in a heading."""
    before = ""
    for symbols, group in groupby(_tokens(text), cells.is_symbol):
        run = list(group)
        if not symbols:
            before = run[-1]
            continue
        if cells.read(before) and not _LABEL.fullmatch(run[0]):
            yield Unit(f"{before} {run.pop(0)}", False)
        while run and _LABEL.fullmatch(run[0]):
            run.pop(0)
        if run and is_word(run[0]):  # the N of "Cycles N" is their symbol
            del run[1:]
        while run and run[-1] != "in" and _LABEL.fullmatch(run[-1]):
            run.pop()
        if run:
            unit = _unit(" ".join(run))
            yield unit._replace(sure=unit.sure and (len(unit.text) > 1 or unit.text == "N"))


def of_heading(heading: Cell) -> Unit | None:
    """The unit in a heading: the last that is sure, or else what may be one."""
    text = re.sub(
        "[\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), cells.text(heading)[:200]
    )
    if len(text) < 2:  # N alone is as likely a count of cycles, a normal force or the north
        return None
    found = list(_among_words(_BRACKETS.sub(" | ", text)))
    for inside in _BRACKETS.findall(text):
        within = [unit for unit in _among_words(inside) if unit.sure]
        if len(within) == 1 and not cells.is_symbol(inside) and "/" not in inside:
            found += within
        elif re.search(r"[^\W\d]|%", inside) and "=" not in inside:
            found.append(_unit(inside))
    unit = max(reversed(found), key=lambda unit: unit.sure, default=None)
    if multiplier := _MULTIPLIER.search(text):
        return Unit(f"x{multiplier[1]} {unit.text if unit and unit.sure else ''}".strip(), False)
    return unit


def _above_header(table: Table, column: int) -> Unit | None:
    """The unit above a heading, in a row that has only units above the columns of numbers."""
    shown = {c: cells.text(at(table.above, c)) for c in table.numeric()} if table.above else {}
    filled = [text for c, text in shown.items() if text.strip("-") and (c or cells.is_unit(text))]
    own = cells.text(at(table.above, column))
    usual = any(cells.is_symbol(text.strip("()[]")) for text in filled)
    if usual and own in filled and all(map(cells.is_unit, filled)):
        return _unit(own.strip("()[]"))
    # The upper row of a header of two; a title has one cell, and a setting leaves the rest empty.
    unit = of_heading(own) if len(shown) > 1 and all(shown.values()) else None
    return unit if unit and unit.sure else None


def _in_preamble(table: Table, column: int) -> Unit | None:
    """The unit in a line above the table, such as "Load in kN" or "Load unit;kN"."""
    name = re.escape(cells.text(at(table.header, column)))
    statement = re.compile(rf"\b{name}\W+(?:(?:in|units?)\W+)?([^\s,;)\]]+)", re.IGNORECASE)
    for _, row in table.preamble if name else ():
        for text in statement.findall(" ".join(map(cells.text, row))[:1000]):
            if (unit := _unit(text.rstrip("."))).sure:
                return unit
    return None


def of_column(table: Table, column: int) -> Unit | None:
    """The unit that a column has in its heading, under it or above it."""
    below = cells.text(at(table.subheader, column))
    found = [
        _unit(below.strip("()[]")) if cells.is_unit(below) and below.strip("()[]-") else None,
        of_heading(at(table.header, column)),
        of_heading(below),
        _above_header(table, column),
        _in_preamble(table, column),
    ]
    if any(cells.is_symbol(cell) for cell in table.subheader) and below.strip("()[]-"):
        found.append(_unit(below))
    units = [unit for unit in found if unit and unit.text.casefold() not in ("unit", "units")]
    multiplied = [unit for unit in units if _MULTIPLIER.search(unit.text)]
    return max(multiplied or units, key=lambda unit: unit.sure, default=None)


def spare_words(chosen: Selection) -> list[str]:
    """The words of a side's name but the first, one of which may be a rarer unit."""
    name = chosen.group or cells.text(at(chosen.table.header, chosen.column))
    tokens = _tokens(name[:200])
    return [
        word
        for before, word in pairwise(tokens)
        if word.isalpha() and not cells.read(before) and not re.fullmatch("[A-Z]", word)
    ]


def _texts(table: Table, column: int) -> list[str]:
    texts = (cells.text(at(row, column)).strip("()[]") for _, row in table.rows[:HEADER_DEPTH])
    return [text for text in texts if text]


def _holds_usual_units(texts: Sequence[str]) -> bool:
    """Whether most cells are units, and not all letters: N may say "no", and A2 be a specimen."""
    symbols = [text for text in texts if cells.is_symbol(text)]
    plain = any(len(text) > 1 and not _LABEL.fullmatch(text) for text in symbols)
    return plain and 2 * len(symbols) >= len(texts)


def _unit_columns(table: Table, unused: Sequence[int]) -> list[int]:
    """The columns of usual units, and those of rarer ones that are headed as they are."""
    texts = {column: _texts(table, column) for column in unused}
    stems = {c: {word[:4] for word in cells.words(at(table.header, c))} for c in unused}
    usual = [c for c in unused if _holds_usual_units(texts[c])]
    known = {"unit"}.union(*(stems[c] for c in usual))
    known -= {word[:4] for c in table.numeric() for word in cells.words(at(table.header, c))}

    def is_rarer(column: int) -> bool:
        own = set(texts[column])
        short = all(text.isalpha() and not re.fullmatch("[A-MO-Z]", text) for text in own)
        alike = len(own) == 1 or (len(own) > 1 and all(map(cells.is_symbol, own)))
        return bool(stems[column] & known) and short and alike

    return [c for c in unused if c in usual or is_rarer(c)]


def _owners(table: Table, column: int, unit_columns: Sequence[int], values: set[int]) -> set[int]:
    """The columns whose units a column gives: by its heading, or else by where it stands."""
    numeric = [c for c in table.numeric() if c in values or not table.is_numbering(c)]
    own = set(cells.words(at(table.header, column)))
    named = {c for c in numeric if own > set(cells.words(at(table.header, c))) > set()}
    if named:
        return named
    before = [c for c in numeric if c < column]
    if len(unit_columns) == len(numeric):
        return {numeric[unit_columns.index(column)]}
    if before and before[-1] not in values:
        return {before[-1]}
    if len(unit_columns) == 1:
        return {c for c in values if not of_column(table, c)} or set(before[-1:])
    return set(before[-1:] or numeric[:1])


def columns_of_units(table: Table, sides: Sequence[Selection]) -> dict[int, int]:
    """For the sides' columns of values, the columns that give each row's unit."""
    used, values = set().union(*(side.used for side in sides)), {side.column for side in sides}
    found = _unit_columns(table, [c for c in range(table.width) if c not in used])
    return {
        owner: column
        for column in reversed(found)
        for owner in _owners(table, column, found, values) & values
    }


def of_side(chosen: Selection) -> Unit | None:
    """The unit in the group's name, or else the column's."""
    found = filter(None, (of_heading(chosen.group), of_column(chosen.table, chosen.column)))
    return max(found, key=lambda unit: unit.sure, default=None)


def of_rows(chosen: Selection, column: int | None) -> list[Unit | None]:
    """Each row's unit, from a `column` of units or its number format; empty if no row has one."""
    shown = chosen.table.markup.shown
    if column is not None:
        texts = [cells.text(cell).strip("()[]") for cell in chosen.cells_of(column)]
    else:
        texts = [shown.get((n, chosen.column), "") for n, _ in chosen.rows] if shown else []
        texts = texts if any(map(cells.is_symbol, set(texts))) else []
    units = {text: _unit(text) if text else None for text in set(texts)}
    return [units[text] for text in texts] if any(units) else []
