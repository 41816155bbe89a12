"""What a spreadsheet shows around a number, and which formulas summarise their own column."""

import operator
import re
from collections.abc import Collection
from functools import lru_cache

from ssjax.files.grid import Cell

_PIECE = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]|General|[eE][-+]|.', re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=) *([-+]?\d*\.?\d+(?:[eE][-+]?\d+)?)\]")
_COMPARE = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_RANGE = re.compile(r"(?<![!\w$.])\$?([A-Z]{1,3})\$?(\d*):\$?([A-Z]{1,3})\$?(\d*)(?![\w(])")
_RELATIVE = re.compile(r"(?<![!\w$.:])\$?([A-Z]{1,3})(\d+)(?![\w(:])")
# A whole column of an Excel table, as in Tests[capacity]; [@capacity] is one cell of it.
_TABLE_COLUMN = re.compile(r"(?<!@)(?<!@\[)(?<!This Row\],)\[([^\[\]#@]+)\]")


@lru_cache(maxsize=256)
def _sections(number_format: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for piece in _PIECE.findall(number_format):
        sections.append([]) if piece == ";" else sections[-1].append(piece)
    return sections[:3]


def _section(number_format: str, value: float) -> list[str]:
    """The part of a format that applies to a value: by its conditions, or else by the sign."""
    sections = _sections(number_format)
    tests = [next(filter(None, map(_CONDITION.fullmatch, s)), None) for s in sections]
    if not any(tests):
        index = 1 if value < 0 else 2 if value == 0 else 0
        return sections[index if index < len(sections) else 0]
    for section, test in zip(sections, tests, strict=True):
        if test is None or _COMPARE[test[1]](value, float(test[2])):
            return section
    return []


def added_text(number_format: str, value: float) -> tuple[str, str]:
    """The text that an Excel number format shows before a value, and after it."""
    if number_format == "General":
        return "", ""
    parts, scaled = ["", ""], ""
    digits = False
    for piece in _section(number_format, value):
        if piece in ("0", "#", "?", "General", "@"):
            digits, scaled, parts[1] = True, "", ""
        elif piece == ",":
            scaled += "000"
        elif piece[0] in '"\\':
            parts[digits] += piece.strip('"').removeprefix("\\")
        elif piece.startswith("[$"):  # a currency, which may be any text, and its locale
            parts[digits] += piece[2:-1].partition("-")[0]
        elif piece[0] not in "[_*.%" and not (value < 0 and piece in "()"):
            parts[digits] += piece
    # A trailing comma shows thousands, so the unit that follows is not the stored value's.
    return parts[0], "" if scaled and parts[1].strip() not in "+" else parts[1]


def hides(number_format: str, value: float) -> bool:
    """Whether an Excel number format shows nothing at all of a value."""
    return ";" in number_format and not _section(number_format, value)


def as_shown(value: float, before: str, after: str) -> tuple[Cell, str]:
    """A number with the mark of censoring that is shown with it, and any other text shown."""
    before, after = before.strip(), after.strip()
    mark = next((sign for sign in "<>≤≥" if sign in before), ">" if after[-1:] == "+" else "")
    text = f"{before.strip('<>≤≥=+-')} {after.rstrip('+')}".strip()
    return f"{mark}{value:.17e}" if mark else value, text


def summarises(formula: str, letter: str, row: int, headings: Collection[str]) -> bool:
    """Whether a formula in this column and row works on several cells of that column.

    `headings` are the texts above it, by which an Excel table names the column.
    """
    for first, _, last, end in _RANGE.findall(formula):
        within = (len(first), first) <= (len(letter), letter) <= (len(last), last)
        if first == last == letter or (within and end == str(row - 1)):
            return True
    own = {number for column, number in _RELATIVE.findall(formula) if column == letter}
    named = (name.replace("'", "").casefold() for name in _TABLE_COLUMN.findall(formula))
    return len(own) > 1 or any(name in headings for name in named)


def summary_cell(formula: str) -> str:
    """What stands in the grid for such a formula, so that it is refused by name."""
    return f"{formula[:34]} (a summary of its column)"


def note(text: str) -> str:
    """How a warning tells of a cell's note."""
    # Excel starts a threaded comment with a paragraph about itself.
    text = " ".join(text.rpartition("Comment:\n")[2].split())
    return f"the cell has the note {text!r:.100}"


def struck(text: str) -> str:
    """How a warning tells of a cell that is struck out."""
    return f"{text!r:.60} is struck out"
