"""Whether an unused column says how each test ended. In any language, its layout shows that."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby, permutations

import numpy as np

from ssjax.files import cells, headings, statuses, summaries
from ssjax.files.columns import PADDING
from ssjax.files.grid import HEADER_DEPTH, Cell

_SUGGESTIVE = re.compile(
    r"status|censor|event|run.?out|suspen|surviv|remov|counts?\b|frequen|quantity|outcome"
    r"|failed|broke|^(fail(ure)?|n|qty|freq)\W*$",
    re.IGNORECASE,
)
BLANK = {"", ".", "-", "--", "\u2013", "\u2014", "n/a", "N/A", *PADDING}
# A status has at most this many values, unless one of them is on most rows.
_LEVELS = 4


def is_planned(column: Sequence[Cell]) -> bool:
    """Whether values come in blocks or in rotation, as lots do and outcomes do not."""
    runs = [len(list(run)) for _, run in groupby(column)]
    period = len(set(column))
    rotating = len(column) > period and column[period:] == column[:-period]
    return rotating or (len(runs) == period and min(runs) > 1)


def _is_lettering(levels: Sequence[str]) -> bool:
    """Whether these are letters in sequence, as lots A, B and C are."""
    codes = sorted(ord(level) for level in levels if len(level) == 1 and level.isalpha())
    return len(codes) == len(levels) and codes == list(range(codes[0], codes[0] + len(codes)))


def _says_nothing(counts: Counter[Cell]) -> bool:
    """Whether every row has one value that makes it no run-out and no group, such as "Valid"."""
    word = statuses.word(next(iter(counts)))
    plain = not (word.isdecimal() or statuses.opposites(word) or statuses.look_known([word]))
    return len(counts) == 1 and (plain or word in ("0", "1"))


def usual_status(heading: str, counts: Counter[Cell]) -> Cell | None:
    """A cell of a column whose words or heading are the usual ones for a status or a count."""
    levels = [cell for cell in counts if cell not in BLANK]
    if not levels or len(levels) > HEADER_DEPTH:
        return None
    rarest, unit = min(levels, key=counts.__getitem__), headings.of_heading(heading)
    if _SUGGESTIVE.search(heading) and not (unit and unit.sure):
        measured = any(cells.rough(cell) % 1 > 0 for cell in levels)
        return None if measured or _says_nothing(counts) else rarest
    lots = _is_lettering(list(set(map(statuses.word, levels)))) and BLANK.isdisjoint(counts)
    if lots or summaries.PERSON.search(heading) or not statuses.look_known(levels):
        return None
    return next((cell for cell in levels if statuses.look_known([cell])), rarest)


def _top_level(x: np.ndarray, column: list[Cell]) -> tuple[Cell | None, bool]:
    """The value that only the rows with the greatest numbers have, and whether those are tied."""
    level = column[int(x.argmax())]
    has = np.array([cell == level for cell in column])
    if level in BLANK or x[has].min() < x[~has].max() or x[has].max() == x[~has].max():
        return None, False
    return level, bool(has.sum() > 1 and np.ptp(x[has]) == 0)


def _negates(texts: Sequence[str]) -> bool:
    """Whether one text is another with more before it, as "kein Bruch" and "NOK" are."""
    pairs = permutations(texts[:_LEVELS], 2)
    return any(b.endswith(a) and (len(a) > 1 or not a.isascii()) for a, b in pairs)


def unusual_status(
    heading: str, column: list[Cell], counts: Counter[Cell], x: np.ndarray, offset: int
) -> Cell | None:
    """The rarer value of a column that behaves as outcomes do, beside the values `x`.

    It stands `offset` columns to their right. What was known before a test is mostly to the left.
    """
    ranked = [(cell, n) for cell, n in counts.most_common() if cell not in BLANK]
    if len(ranked) < 2 or len(counts) == len(column):
        return None
    most, rarest = ranked[0][1], ranked[-1][0]
    if len(ranked) > _LEVELS and 2 * most < len(column):
        return None
    top, tied = _top_level(x, column)
    if tied:
        return top
    texts = list(dict.fromkeys(cells.text(cell).casefold() for cell, _ in ranked))
    # R codes a survivor as 1 and a failure as 2.
    as_in_r = offset == 1 and set(texts) == {"1", "2"}
    coded = (any(map(str.isdigit, texts[0])) and not as_in_r) or _is_lettering(texts)
    if coded or len(texts) < 2 or summaries.PERSON.search(heading):
        return None
    if _negates(texts):
        return rarest
    if top is not None and len(ranked) == 2 and (offset < 0) < counts[top] <= len(column) / 3:
        return top
    # Names start with capitals, so other words need be less rare to be doubted.
    capitals = all(cells.text(cell)[:1].isupper() for cell, _ in ranked)
    limit = (0.21 if offset < 0 else 0.34) if capitals else 0.45
    rare = 1 - most / sum(n for _, n in ranked) <= limit
    beside = offset == 1 and len(ranked) == 2
    if rare and beside and all(cells.text(cell).islower() for cell, _ in ranked):
        return rarest  # the run-outs may have been sorted to the end
    return rarest if (rare or beside) and not is_planned(column) else None
