"""Which rows of a column of statuses are failures, and which are survivors."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterable

import numpy as np

from ssjax.errors import DataError
from ssjax.files import cells
from ssjax.files.grid import Cell, at
from ssjax.files.table import Remarks, Selection

_FAILED = {"f", "fail", "failed", "failure", "broke", "broken"}
_SURVIVED = {
    "s",
    "c",
    "survived",
    "survivor",
    "suspended",
    "suspension",
    "censored",
    "runout",
    "run-out",
    "run out",
    "ro",
    "no failure",
    "not failed",
    "unbroken",
    "intact",
}
_SURVIVAL = re.compile(
    r"surviv|suspen|(?<!un)censor|run.?out|\bro\b|\bnot? (fail|br[eo])|unbroken|intact|durchl[aä]"
)
# Each is a no and its yes.
_OPPOSITES = [("0", "1"), ("false", "true"), ("no", "yes"), ("n", "y")]


def word(cell: Cell) -> str:
    """A status in lower case; 1.0 is "1"."""
    text = cells.text(cell).strip().casefold()
    return text[0] if re.fullmatch(r"\d[.,]0+", text) else text


def opposites(status: str) -> tuple[str, ...]:
    """The no and the yes of which a status is one, if it is."""
    return next((pair for pair in _OPPOSITES if status in pair), ())


def look_known(seen: Iterable[Cell]) -> bool:
    """Whether cells are the usual statuses or censoring marks, and not all of them failures."""
    words = set(map(word, seen)) - {""}
    mixed = len(words) <= 3 and bool(words & _FAILED)
    marked = words in map(set, _OPPOSITES) or bool(words & {"*", "+", "<", ">", "≤", "≥"})
    spelt_out = any(map(_SURVIVAL.search, words))
    return not words <= _FAILED and (mixed or marked or spelt_out or words <= _SURVIVED)


def _both_readings(where: str, pair: tuple[str, ...], counts: Counter[str]) -> DataError:
    readings = [
        f"--censored {survivor} gives {counts[failure]} failure(s) "
        f"and {counts[survivor]} run-out(s)"
        for survivor, failure in (pair, pair[::-1])
    ]
    return DataError(
        f"{where} could mark a failure or a survivor. Say which value marks a survivor: "
        f"{'; '.join(readings)}."
    )


def _names_a_failure(status: str, wanted: str, present: Collection[str]) -> bool:
    """Whether an unknown status is a failure, given that `wanted` marks the survivors."""
    missing = cells.is_mistyped(status) and status != "-" and not status.isdecimal()
    if wanted not in present or missing:
        return False
    if len(set(present) - {wanted}) == 1:
        return True
    # Among several, one may be the survivors' word mistyped, or a code with another meaning.
    unclear = (
        not status[:1].isalpha()
        or _SURVIVAL.search(status)
        or difflib.get_close_matches(status, [wanted], cutoff=0.75)
        or any(len(other) == 1 and other in _SURVIVED for other in set(present) - {wanted})
    )
    return not unclear


def _survived(
    status: str, wanted: str, where: str, counts: Counter[str], present: set[str]
) -> bool:
    pair = opposites(status)
    if wanted and (status == wanted or wanted in pair):
        return status == wanted
    if (wanted, status) == ("f", "t"):
        return False
    if wanted in _FAILED:
        raise DataError(
            f"{where} is in a column where --censored {wanted} would make failures into "
            "survivors. Name the value that marks a survivor, or leave --censored out."
        )
    if status in _FAILED | _SURVIVED:
        return status in _SURVIVED
    if wanted and _names_a_failure(status, wanted, present):
        return False
    if pair:
        raise _both_readings(where, pair, counts)
    remedy = (
        f"With --censored {wanted}, each row must have that value or name a failure."
        if wanted
        else "Use F for a failure and S for a survivor, or name the survivors with --censored."
    )
    raise DataError(f"{where} is not a status. {remedy} The column holds {_listed(counts)}.")


def _listed(counts: Counter[str]) -> str:
    return ", ".join(f"{status!r:.40} ({n})" for status, n in counts.most_common(8))


def _contradicts_heading(heading: str, wanted: str) -> bool:
    """Whether a column headed like "censored" or "failed" is said to mean the opposite."""
    pair = opposites(wanted)
    if not pair or wanted in cells.words(heading):  # a heading may give its own key: 0 = censored
        return False
    if _SURVIVAL.search(heading):
        return wanted == pair[0]
    return wanted == pair[1] and bool({"event", *_FAILED} & set(cells.words(heading)))


def _check_sense(
    chosen: Selection, wanted: str, survived: np.ndarray, x: np.ndarray, remarks: Remarks
) -> None:
    """Warn if --censored seems to have swapped the failures and the survivors."""
    table, column = chosen.table, chosen.extras["status"]
    failed = x[~survived]
    if _contradicts_heading(word(at(table.header, column)), wanted):
        cause = "its heading suggests the opposite"
    elif survived.any() and failed.size > 1 and failed.min() == failed.max() > x[survived].max():
        cause = "the failures all have the greatest value, as run-outs do"
    else:
        return
    remarks.warnings.append(
        f"{table.name}, {table.label(column)}: --censored {wanted} gives {failed.size} failure(s) "
        f"and {survived.sum()} run-out(s), but {cause}. Check that they are not swapped."
    )


def survivors(
    chosen: Selection, x: np.ndarray, censored: str | None, remarks: Remarks
) -> np.ndarray | None:
    """Which rows are survivors by their status, or None for a group that has no statuses."""
    table, column, wanted = chosen.table, chosen.extras["status"], word(censored or "")
    spelt = {cell: word(cell) for cell in {at(row, column) for _, row in table.rows}}
    own = [spelt[cell] for cell in chosen.cells_of(column)]
    counts, every = Counter(own), set(spelt.values())
    if chosen.group and set(counts) == {""} != every:
        return None
    present = set(counts) | every - {""}
    meaning = {
        status: _survived(
            status, wanted, table.where(chosen.rows[own.index(status)], column), counts, present
        )
        for status in counts
    }
    survived = np.array([meaning[status] for status in own])
    if wanted:
        _check_sense(chosen, wanted, survived, x, remarks)
    failures = Counter({status: n for status, n in counts.items() if not meaning[status]})
    if len(failures) > 1:
        remarks.notes.append(f"{chosen.source}: read as failures were {_listed(failures)}.")
    return survived
