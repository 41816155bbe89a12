"""The unit in a heading, with all that the heading adds to it."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from ssjax.files import cells
from ssjax.files.grid import Cell

_BRACKETS = re.compile(r"[(\[{]((?:[^(\[{)\]}]|\([^()]*\))*)[)\]}]")
# A multiplier, as in (x1000) or (10^3 N), which no conversion may overlook.
MULTIPLIER = re.compile(r"(?:[x\u00d7*] ?|[(\[])(10\^-?\d|10[³⁶]|10{3,}|1e-?\d)", re.IGNORECASE)
_OPERATOR = re.compile(r"√.*|sqrt|log\d*|ln", re.IGNORECASE)
# The 20 of "Strength 20 mm": what follows is a condition of the test, or a step of the scale.
_NUMBERED = re.compile(r"(?:([-+<>]?\d+(?:[.,]\d+)?) ?(?=[^\W\d]|[°%]))?(.*)", re.DOTALL)
_PER = re.compile(r"(?<![^\W_])per[ _]([^\W_]+)", re.IGNORECASE)
# These look like units, but in a heading are as likely to be labels or plain words.
LABEL = re.compile(r"(?!K?N$)[A-Z]{1,2}(-?\d|-[A-Z])?|[^m]-?\d|(?i:a|in|min|bar|sec)")


class Unit(NamedTuple):
    """A unit as it is written. It is `sure` if it can hardly be anything else.

    `rest` is the words that may qualify it, which two units must share to be converted. A `loose`
    unit is converted only if the values bear that out, and a `vague` one never.
    """

    text: str
    sure: bool
    rest: str = ""
    loose: bool = False
    vague: bool = False
    bracketed: bool = False


def is_word(text: str) -> bool:
    """Whether a unit is written as a heading is, like "Cycles"."""
    return text.isalpha() and text.istitle() and len(text) > 3


def key(text: str) -> str:
    """A unit's text, less the spacing and case that do not change what it means."""
    text = re.sub(r"[ ^·*]", "", unicodedata.normalize("NFKC", text)).replace("N/mm2", "MPa")
    return text if re.fullmatch(r"[mM][NJWVgΩ]m?|m[A-Z].*", text) else text.casefold()


def numbered(text: str) -> tuple[str, str]:
    """The number, if any, that stands before a unit, and the unit."""
    parts = _NUMBERED.findall(text)[0]
    return parts[0], parts[1]


def as_unit(text: str) -> Unit:
    """A text that is all one unit, if it is one."""
    text = text.strip()
    return Unit(text, cells.is_symbol(text) and not LABEL.fullmatch(text) and not is_word(text))


def tokens(text: str) -> list[str]:
    """A heading's words. A slash, point or hyphen between units stays; after a name it does not."""
    # Chinese, Japanese and Korean put no space before a unit.
    text = re.sub("(?<=[\u2e80-\ud7af])(?=[A-Za-zµμ°%])|(?=√)", " ", text)
    words = []
    for word in re.findall(r"[^\s_,;:=()]+", re.sub(r"[ _]per[ _]| / ", "/", text)):
        name, *rest = re.split(r"[/-]|\.+(?!\d)", word.rstrip("."), maxsplit=1)
        words += [name, *rest] if rest and not cells.is_symbol(name) else [word.rstrip(".")]
    return words


def _is_term(word: str) -> bool:
    """Whether a word is a usual unit or starts a compound one, as m^0.5 and kN/bolt do."""
    first = re.split(r"[/·*^½]|(?<=[a-z])\d", word)[0]
    return as_unit(first).sure and (len(first) > 1 or first == "m" or word.startswith("N/"))


def _terms(words: Sequence[str]) -> list[str]:
    """The words that are parts of units, and not of conditions such as "20 mm"."""
    plain = [word for item in words for word in tokens(item)]
    pairs = pairwise(["", *plain])
    return [w for b, w in pairs if _OPERATOR.fullmatch(w) or (_is_term(w) and not cells.read(b))]


def may_be_unit(text: str) -> bool:
    """Whether a text is written as units are, and not as descriptions such as "dry" or "UTS"."""
    if _terms([text]) or MULTIPLIER.search(text) or re.search("[%‰°\"'\u2032\u2033/^]", text):
        return True
    if re.match(".?[a-z][A-Z]", text) or any(map(cells.starts_as_unit, text.split())):
        return True
    if not text.isalpha():
        return bool(re.search(r"[^\W\d] N$|^N \S?.?\d", text))
    if max(text) > "\u036f":  # another script, in which only the length tells
        return len(text) < 5
    abbreviated = text.isascii() and not text.isupper() and set(text.lower()).isdisjoint("aeiouy")
    return abbreviated or (len(text) > 3 and cells.is_symbol(text[:-1]))  # psf; psig


def _glued(word: str) -> Unit | None:
    """The unit that ends a word such as LoadKN. PeakN shows that it may be misread."""
    ends = (word[i:] for i in range(3, len(word)) if word[i - 1].islower())
    unit = next(
        (u for u in map(as_unit, ends) if u.sure and u.text[:2] != u.text[:2].lower()), None
    )
    return unit and Unit(unit.text, False, loose=True)


def _candidates(words: Sequence[str]) -> Iterator[tuple[Unit, int, int]]:
    """What may be units among a heading's words and brackets, with where each starts and stops."""
    for symbols, group in groupby(enumerate(words), lambda pair: cells.is_symbol(pair[1])):
        run = list(group)
        if not symbols:
            for i, word in run:
                if word.startswith("("):
                    if re.search('[^\\W\\d]|[%‰°"\u2033]', word) and "=" not in word:
                        yield as_unit(word[1:-1])._replace(bracketed=True), i, i + 1
                elif _is_term(word) and not (i and cells.read(words[i - 1])):
                    yield Unit(word, False), i, i + 1
                elif unit := _glued(word):
                    yield unit, i, i + 1
            continue
        start, first = run[0]
        if start and cells.read(words[start - 1]) and not LABEL.fullmatch(first):
            yield Unit(f"{words[start - 1]} {run.pop(0)[1]}", False), start - 1, start + 1
        while run and LABEL.fullmatch(run[0][1]):
            run.pop(0)
        if run and is_word(run[0][1]):  # the N of "Cycles N" is their symbol
            yield Unit(run[0][1], False), run[0][0], run[-1][0] + 1
            continue
        while run and run[-1][1] != "in" and LABEL.fullmatch(run[-1][1]):
            run.pop()
        if run:
            unit = as_unit(" ".join(word for _, word in run))
            sure = unit.sure and (len(unit.text) > 1 or unit.text == "N")
            yield Unit(unit.text, sure, loose=not sure), run[0][0], run[-1][0] + 1


def outside_brackets(text: str) -> list[str]:
    """A heading's words, less those in brackets."""
    return [word for word in _words(text) if not word.startswith("(")]


def _words(text: str) -> list[str]:
    """A heading's words, and as one word in brackets each part of what it has in brackets."""
    words = []
    for i, piece in enumerate(_BRACKETS.split(text)):
        parts = (re.split(r" at | ?@", p)[0].strip() for p in re.split(r"[,;:](?!\d)", piece))
        words += [f"({part})" for part in parts] if i % 2 else tokens(piece)
    return words


def _qualified(unit: Unit, before: Sequence[str], after: Sequence[str], text: str) -> Unit:
    """A unit with what the words before it and after it, in the heading `text`, add to it."""
    after = after[: next((i for i, w in enumerate(after) if w == "at" or w[:1] == "@"), None)]
    earlier = [term for term in _terms(before) if key(term) != key(unit.text)]
    later = [term for term in _terms(after) if key(term) != key(unit.text)]
    if before and (sign := before[-1][-1:]).isalpha() and sign.isnumeric():  # 万 is 10,000
        later.append(sign)
    if later or any(map(_OPERATOR.fullmatch, earlier)):
        return Unit(" ".join([*earlier, unit.text, *later]), False, vague=True, bracketed=True)
    divisors = [word for word in _PER.findall(text) if word not in unit.text]
    if divisors and _is_term(divisors[0]) and "/" not in unit.text:
        return Unit(f"{unit.text}/{divisors[0]}", False, vague=True, bracketed=True)
    plain = [word for word in after if not word.startswith("(")]
    rest = [f"per {word}" for word in divisors] + [w for w in earlier + plain if w not in divisors]
    asides = any(word.startswith("(") for word in (*before, *after))
    # Without brackets, nothing shows that "hundreds of" belongs to the unit and not to the name.
    wordy = not unit.bracketed and sum(word != "in" for word in before) > 1
    return unit._replace(rest=" ".join(rest).casefold(), loose=unit.loose or asides or wordy)


def under(heading: Cell, unit: Unit) -> Unit:
    """A unit that stands outside a heading, with what the heading adds to it."""
    text = cells.text(heading)[:200]
    return _qualified(unit._replace(bracketed=True), tokens(text), [], text)


def rank(unit: Unit) -> tuple[bool, bool]:
    """How good a claim a text has to be the unit of the values."""
    condition = bool(numbered(unit.text)[0])
    whole = unit.sure or (unit.bracketed and not condition and bool(_terms([unit.text])))
    return whole, not condition and (cells.is_symbol(unit.text) or may_be_unit(unit.text))


def of_heading(heading: Cell) -> Unit | None:
    """The unit in a heading, or else what may be one."""
    text = re.sub(
        "[\uff01-\uff5e]", lambda m: unicodedata.normalize("NFKC", m[0]), cells.text(heading)[:200]
    )
    if len(text) < 2:  # N alone is as likely a count of cycles, a normal force or the north
        return None
    text = re.sub(r"[^\W\d]+ ?= ?(?=\d)", "= ", text)  # the N of N=4 is no unit
    text = re.sub(r"= ?(?=[^\W\d])", ":", text)
    # What follows a bracket as arithmetic belongs inside it.
    text = re.sub(r"([)\]]) ?\(?([²³]|[x\u00d7*/^] ?\d[^\s)\]]*)\)?", r" \2\1", text)
    text = re.sub(
        r"([)\]])(?: per |/)(\w+)",
        lambda m: f"/{m[2]}{m[1]}" if cells.is_symbol(m[2]) else f"{m[1]} per {m[2]}",
        text,
    )
    words, unit = _words(text), None
    if candidates := list(_candidates(words)):
        unit, start, stop = max(candidates, key=lambda c: (*rank(c[0]), c[0].bracketed))
        if rank(unit)[1]:
            unit = _qualified(unit, words[:start], words[stop:], text)
    if multiplier := MULTIPLIER.search(text):
        scaled = " ".join(_terms([unit.text]) or [unit.text] * unit.sure) if unit else ""
        return Unit(f"x{multiplier[1]} {scaled}".strip(), False, vague=True)
    return unit


def units_in(text: str) -> list[str]:
    """The usual units that a line of prose names, but for those of quantities such as "5 mm"."""
    return [term for term in _terms([text]) if cells.is_symbol(term)]
