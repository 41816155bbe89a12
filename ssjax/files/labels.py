"""Rows whose labels show that they are not like the others."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ssjax.files import cells
from ssjax.files.columns import is_missing
from ssjax.files.grid import HEADER_DEPTH, at
from ssjax.files.table import Selection

# A pattern is the rule of a column if this share of its labels follow it.
_RULE = 0.7


def _patterns(labels: Sequence[str]) -> list[str]:
    """The labels with each number as 9 and each run of letters as a: "AB-12" is "a-9"."""
    text = "\n".join(label.replace("\n", " ") for label in labels)
    text = re.sub(r"(?m)(?:^[-+])?\d[\d.,]*(?:[eE][-+]\d+)?", "9", text)
    return re.sub(r"[^\W\d_]+", "a", text).split("\n")


def _is_lettering(label: str) -> bool:
    return len(label) == 1 and label.isalpha() and label.isascii()


def _worded_among_numbered(labels: Sequence[str], shapes: Sequence[str]) -> int | None:
    """The first label that is only words, if the others are numbered or lettered."""
    worded = [i for i, shape in enumerate(shapes) if "9" not in shape and "a" in shape]
    lettered = [i for i in worded if _is_lettering(labels[i])]
    if len(lettered) > 2:
        worded = [i for i in worded if not re.fullmatch(r"[A-Za-z]|A[A-Z]", labels[i])]
    regular = len(labels) - len(worded) - shapes.count("")
    worded = [i for i in worded if not cells.is_mistyped(labels[i])]
    # A block of summaries may be longer than a small sample, but it stands at one end.
    at_end = worded in (list(range(len(worded))), list(range(len(labels)))[-len(worded) :])
    return worded[0] if worded and regular > 1 and (at_end or regular >= len(worded)) else None


def _is_repeat(labels: Sequence[str], i: int) -> bool:
    """Whether a label is a neighbour's with a letter for a second test, as 3a is after 3."""
    near = [*labels[max(i - 1, 0) : i], *labels[i + 1 : i + 2]]
    base, letter = labels[i][:-1], labels[i][-1].lower()
    return letter in "abc" and any(other.rstrip("abcABC") == base for other in near)


def _extended(labels: Sequence[str]) -> int | None:
    """A label that adds a word to a lot's, on the lot's last row, as "B snitt" does after B."""
    counts = Counter(labels)
    for i in (i for i in range(1, len(labels)) if counts[labels[i]] == 1 < counts[labels[i - 1]]):
        lot, own = set(cells.words(labels[i - 1])), set(cells.words(labels[i]))
        if lot and lot < own and any(len(word) > 1 and word.isalpha() for word in own - lot):
            return i
    return None


def _against_the_rule(labels: Sequence[str], shapes: Sequence[str]) -> int | None:
    """The first label that breaks a pattern, as "X 4" does after 1, 2 and 3."""
    rule, count = Counter(filter(None, shapes)).most_common(1)[0]
    if "9" not in rule or count < 2 or count < min(_RULE * len(labels), len(labels) - 1):
        return None
    serials = len(set(map(len, labels))) == 1 and len(labels[0]) > 3 and "".join(labels).isalnum()
    odd = (
        i for i, shape in enumerate(shapes) if shape not in (rule, "") and not _is_repeat(labels, i)
    )
    return None if serials else next((i for i in odd if not is_missing(labels[i])), None)


def _longest_step(labels: Sequence[str], stems: Sequence[str], stem: str) -> int:
    """The greatest step between the numbers of the labels with one stem."""
    own = (label for label, start in zip(labels, stems, strict=False) if start == stem)
    numbers = sorted(int(digits) for label in own for digits in re.findall(r"\d{1,9}", label)[:1])
    return int(np.diff(numbers).max(initial=0))


def _other_stem(labels: Sequence[str]) -> int | None:
    """The first of a few labels with other letters than the rest, as "P95" after S1 to S9."""
    stems = [re.split(r"[\W\d_]", label)[0].casefold() for label in labels[:HEADER_DEPTH]]
    counts = Counter(stems).most_common()
    if len(counts) != 2 or counts[0][1] < 3 or not (counts[0][0] and counts[1][0]):
        return None
    odd = stems.index(counts[1][0])
    if counts[1][1] > 1:  # specimens are numbered in small steps, and percentiles are not
        most, few = (_longest_step(labels, stems, stem) for stem, _ in counts)
        return odd if few > 3 * most > 0 else None
    # B1 after A1, A2 and A3 starts another lot.
    next_lot = len(stems[odd]) < 3 and (len(labels) < 5 or re.search(r"\D0*1$", labels[odd]))
    return None if next_lot else odd


def _phrase_at_end(labels: Sequence[str]) -> int | None:
    """A first or last label of several words, where all the others are one."""
    phrases = [i for i, label in enumerate(labels) if " " in label]
    return phrases[0] if len(labels) > 4 and phrases in ([0], [len(labels) - 1]) else None


def _unlabelled(chosen: Selection, labels: Sequence[str], others: set[int]) -> int | None:
    """The first row with no label, if most have one and it is not the other side's that ended."""
    blank = [i for i, label in enumerate(labels) if not label]
    if not blank or 3 * len(blank) > len(labels) or len(labels) - len(blank) < 3:
        return None
    for other in others:
        if [i for i, cell in enumerate(chosen.cells_of(other)) if cell == ""] == blank:
            return None
    return blank[0]


def _identifies_rows(labels: Sequence[str]) -> bool:
    """Whether most of a column's cells are filled, and differ from one another."""
    filled = [label for label in labels if label]
    return 2 * len(filled) > len(labels) and len(set(filled)) > 0.6 * len(filled)


def _is_measured(labels: Sequence[str]) -> bool:
    """Whether a column holds measurements, and not names or whole numbers."""
    numbers = np.array([cells.rough(label) for label in labels[:HEADER_DEPTH]])
    return bool(2 * (numbers % 1 > 0).sum() > numbers.size)


def odd_rows(chosen: Selection, used: set[int]) -> Iterator[tuple[int, str]]:
    """For each column with a label unlike its others: that column, and a warning."""
    table, named = chosen.table, False
    for column in (c for c in range(table.width) if c not in used):
        top = [cells.text(at(row, column)) for _, row in chosen.rows[:HEADER_DEPTH]]
        numbered = 2 * sum(any(map(str.isdigit, label)) for label in top) >= len(top)
        identifies = _identifies_rows(top)
        labels = list(map(cells.text, chosen.cells_of(column))) if identifies or numbered else top
        shapes = _patterns(labels)
        suspects = [_worded_among_numbered(labels, shapes)] if identifies or numbered else []
        suspects += [_extended(top)] if column < chosen.column else []
        # Only the first column that names the rows is held to its pattern; dates and sizes vary.
        if identifies and not named and not _is_measured(labels):
            named = True
            suspects += [_against_the_rule(labels, shapes), _other_stem(labels)]
            if column < chosen.column:
                others = used - {chosen.column}
                suspects += [_phrase_at_end(labels), _unlabelled(chosen, labels, others)]
        odd = next((i for i in suspects if i is not None), None)
        if odd is not None:
            yield (
                column,
                f"{table.where(chosen.rows[odd], column)} is not numbered like the other rows, "
                "but its row was read as an observation. "
                "If it is a summary, a limit or a rejected test, remove it.",
            )
