"""Whether a column that nobody asked for changes what the values mean.

Ids, dates, operators, lots and dimensions do not. Statuses, comments, counts and the other ends
of intervals do, and are told by how they are laid out, since they come in any language.
"""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from ssjax.files import cells, statuses, summaries, units
from ssjax.files.columns import EMPTY, PADDING, Values
from ssjax.files.grid import HEADER_DEPTH, Cell, at

_SUGGESTIVE = re.compile(
    r"status|censor|event|run.?out|suspen|surviv|remov|counts?\b|frequen|quantity|outcome"
    r"|failed|broke|^(fail(ure)?|n|qty|freq)\W*$",
    re.IGNORECASE,
)
_BLANK = {"", ".", "-", "--", "\u2013", "\u2014", "n/a", "N/A", *PADDING}
_STATUS = "If it marks survivors, pass --status and --censored; if rejected tests, remove them."
_REMARK = (
    "That row was read like the others. If it is a run-out, write > before its value; "
    "if the test does not count, remove it."
)
# A status has at most this many values.
_LEVELS = 4


def _is_planned(column: Sequence[Cell]) -> bool:
    """Whether values come in blocks or in rotation, as lots do and outcomes do not."""
    runs = [len(list(run)) for _, run in groupby(column)]
    period = len(set(column))
    rotating = len(column) > period and column[period:] == column[:-period]
    return rotating or (len(runs) == period and min(runs) > 1)


def _is_lettering(levels: Sequence[str]) -> bool:
    """Whether these are letters in sequence, as lots A, B and C are."""
    codes = sorted(ord(level) for level in levels if len(level) == 1 and level.isalpha())
    return len(codes) == len(levels) and codes == list(range(codes[0], codes[0] + len(codes)))


def _heading(side: Values, column: int) -> str:
    return cells.text(at(side.chosen.table.header, column))


def _known_status(side: Values, column: int, counts: Counter[Cell]) -> Cell | None:
    """A cell of a column whose words or heading are the usual ones for a status or a count."""
    levels, heading = [cell for cell in counts if cell not in _BLANK], _heading(side, column)
    if not levels or len(levels) > HEADER_DEPTH:
        return None
    words = list(set(map(statuses.word, levels)))
    rarest = min(levels, key=counts.__getitem__)
    unit = units.of_heading(heading)
    if _SUGGESTIVE.search(heading) and not (unit and unit.sure):
        measured = any(cells.rough(cell) % 1 > 0 for cell in levels)
        harmless = (
            len(counts) == 1
            and not statuses.look_known(levels)
            and (
                words[0] in ("0", "1")
                or not (
                    words[0].isdecimal() or words[0] in ("no", "false", "n", "yes", "true", "y")
                )
            )
        )
        return None if measured or harmless else rarest
    if not statuses.look_known(levels) or (_is_lettering(words) and words[0] != "x"):
        return None
    return next((cell for cell in levels if statuses.look_known([cell])), rarest)


def _comment(
    sides: Sequence[Values], column: int, own: Sequence[list[Cell]]
) -> tuple[int, Cell] | None:
    """The side and the text of a remark that only a few rows have."""
    if (
        any(len(some) > 1 and _BLANK.isdisjoint(some) for some in own)
        and sides[0].chosen.group_column is None
    ):
        return None
    for index, (side, some) in enumerate(zip(sides, own, strict=True)):
        chosen = side.chosen
        filled = [i for i, cell in enumerate(some) if cell not in _BLANK]
        if not filled or len(filled) == len(some):
            continue
        texts = [cells.text(some[i]) for i in filled]
        # A lot that is written once, at the top of its block of rows.
        heads_blocks = (
            column < chosen.column
            and filled[0] == 0
            and (any(map(str.isdigit, texts[0])) or 1 < len(set(texts)) == len(texts))
        )
        gappy_labels = 2 * len(filled) > len(some) and len(set(texts)) <= 0.5 * len(texts)
        for i, text in (
            zip(filled, texts, strict=True) if not (heads_blocks or gappy_labels) else ()
        ):
            remark = not any(map(str.isdigit, text)) or len(re.findall(r"[^\W\d_]{2,}", text)) > 1
            if remark and not summaries.is_aside(
                chosen.table, chosen.rows[i], column, chosen.column
            ):
                return index, some[i]
    return None


def _top_level(x: np.ndarray, column: list[Cell]) -> tuple[Cell, bool] | None:
    """The value that only the rows with the greatest numbers have, and whether those are tied."""
    level = column[int(x.argmax())]
    has = np.array([cell == level for cell in column])
    if has.all() or x[has].min() < x[~has].max() or x[has].max() == x[~has].max():
        return None
    return level, bool(has.sum() > 1 and np.ptp(x[has]) == 0)


def _outcome(side: Values, column: int, some: list[Cell], counts: Counter[Cell]) -> Cell | None:
    """The rarer value of a column that behaves as outcomes do."""
    (_, most), *_, (rarest, _) = counts.most_common()
    if len(counts) > _LEVELS and 2 * most < len(some):
        return None
    top = _top_level(side.x, some)
    if top and top[1]:
        return top[0]
    texts = [cells.text(cell).casefold() for cell in counts if cell not in _BLANK]
    named = any(map(str.isdigit, "".join(texts))) or _is_lettering(texts or ["a"])
    if named or len(texts) < 2 or summaries.PERSON.search(_heading(side, column)):
        return None
    # "Bruch" and "kein Bruch", or "OK" and "NOK".
    if any(
        a != b and b.endswith(a) and (len(a) > 1 or not a.isascii()) for a in texts for b in texts
    ):
        return rarest
    share = 1 - most / len(some)
    if top and counts[top[0]] <= len(some) / 3 and len(counts) == 2:
        return top[0]
    # Names start with capitals, so other words need be less rare to be doubted.
    capitals = all(cells.text(cell)[:1].isupper() for cell in counts)
    rare = share <= (1 / 3 if capitals else 0.45)
    return rarest if rare and not _is_planned(some) and rarest not in _BLANK else None


def _are_ids(x: np.ndarray) -> bool:
    """Whether whole numbers are all different, and too many or too close together for counts."""
    if (x % 1 != 0).any() or np.unique(x).size < x.size:
        return False
    span = np.ptp(x) + 1
    if (np.diff(x) > 0).all():
        return span <= 1.5 * x.size or (x.size > 5 and span <= 5 * x.size)
    return span == x.size or (x.size > 6 and span <= 2 * x.size)


def _are_counts(side: Values, numbers: np.ndarray) -> bool:
    """Whether small whole numbers vary as the counts of a frequency table do."""
    levels = np.unique(numbers)
    small = levels.size > 1 and 0 <= levels[0] <= 20 and 2 * levels[0] <= levels[-1] < 1e5
    if numbers.size < 3 or not small or (levels % 1 != 0).any():
        return False
    gaps = levels[-1] - levels[0] >= levels.size
    if _is_planned(numbers.tolist()) and not (gaps and levels[0] == 1):
        return False
    steps = np.diff(side.x)
    tabulated = bool((steps >= 0).all() or (steps < 0).all())
    mostly_one = 2 * (numbers == 1).sum() >= numbers.size
    return tabulated or (levels[0] == 1 and bool(gaps or mostly_one) and levels[-1] < 100)


def _are_other_ends(x: np.ndarray, ends: np.ndarray) -> bool:
    """Whether numbers lie on one side of the values and meet them, as inspections' times do."""
    widths = x - ends
    if not ((widths >= 0).all() or (widths <= 0).all()) or not widths.any():
        return False
    inner = np.unique(ends[(ends != 0) & (widths != 0)])
    return inner.size > 0 and np.unique(ends).size > 1 and 2 * np.isin(inner, x).sum() >= inner.size


def _numeric_doubt(side: Values, column: int, some: list[Cell]) -> tuple[Cell, str] | None:
    """A cell and the remedy, for a column of numbers that may be counts or ends of intervals."""
    chosen, top = side.chosen, some[:HEADER_DEPTH]
    given = np.array([cell not in EMPTY and cell not in PADDING for cell in top])
    numbers = np.array([cells.rough(cell) for cell in top])[given]
    every = np.array([cells.rough(at(row, column)) for _, row in chosen.table.rows[:HEADER_DEPTH]])
    if numbers.size < 2 or np.isnan(numbers).any() or chosen.table.is_numbering(column):
        return None
    if _are_ids(every[~np.isnan(every)]):
        return None
    x = side.x[:HEADER_DEPTH][given]
    if "low" not in chosen.extras and _are_other_ends(x, numbers):
        return top[given.argmax()], (
            "If each value is one end of an interval and this the other, give the lower with --low."
        )
    unit = units.of_column(chosen.table, column)
    asked = chosen.extras.keys() & {"counts", "removals"}
    if (
        given.all()
        and not (unit and unit.sure)
        and not asked
        and _are_counts(side._replace(x=x), numbers)
    ):
        return top[numbers.argmax()], (
            "If it says how many units a row stands for, pass --counts or --removals."
        )
    return None


def _warning(side: Values, column: int, some: list[Cell], cell: Cell, remedy: str) -> str:
    table, row = side.chosen.table, side.chosen.rows[some.index(cell)]
    return (
        f"{table.name}, {table.label(column)} was not used, and has {cells.text(cell)!r:.80} "
        f"in row {row[0]}. {remedy}"
    )


def _without_padding(some: list[Cell]) -> list[Cell]:
    """A column's cells. A star among numbers or other stars is an empty cell, and not a mark."""
    padded = "*" in some and (cells.has_number(some[:HEADER_DEPTH]) or set(some) == {"*"})
    return ["" if cell == "*" else cell for cell in some] if padded else some


def doubt(sides: Sequence[Values], column: int) -> str | None:
    """A warning that quotes a cell of an unused column, if the column may matter."""
    own = [_without_padding(side.chosen.cells_of(column)) for side in sides]
    for side, some in zip(sides, own, strict=True):
        counts = Counter(some)
        if (cell := _known_status(side, column, counts)) is not None:
            remedy = "If it marks survivors or counts, pass --status, --removals or --counts."
            return _warning(side, column, some, cell, remedy)
        with np.errstate(all="ignore"):
            if found := _numeric_doubt(side, column, some):
                return _warning(side, column, some, *found)
        if (
            1 < len(counts) < len(some)
            and (cell := _outcome(side, column, some, counts)) is not None
            and cell not in _BLANK
        ):
            return _warning(side, column, some, cell, _STATUS)
    if not summaries.PERSON.search(_heading(sides[0], column)) and (
        remark := _comment(sides, column, own)
    ):
        remedy = _REMARK
        return _warning(sides[remark[0]], column, own[remark[0]], remark[1], remedy)
    return None
