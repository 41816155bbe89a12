"""Whether what two headings say are different units, or only descriptions."""

import re
from collections.abc import Sequence

from ssjax.files import cells, quantities
from ssjax.files.headings import Unit, key, may_be_unit, numbered

_POWER_OF_TEN = re.compile(r"|10*|0[.,]0*1|000")


def differ(first: Unit, second: Unit) -> bool:
    """Whether two texts may be different units. Letters in sequence, as (A) and (B), are labels."""
    (m, a), (n, b) = numbered(first.text), numbered(second.text)
    if key(a) != key(b):
        return not (len(a) == len(b) == 1 and (a + b).isupper() and abs(ord(a) - ord(b)) == 1)
    # (10 N) and (N) are different scales; (20 mm) and (10 mm) are conditions of the tests.
    scales = (m or "1") != (n or "1") and all(map(_POWER_OF_TEN.fullmatch, (m, n)))
    rests = first.rest.split()[:2], second.rest.split()[:2]
    return scales or (rests[0] != rests[1] and all(rest[:1] == ["per"] for rest in rests))


def _is_unit(unit: Unit, other: Unit) -> bool:
    """Whether a text is written as a unit, or may be a rare one beside a usual `other`."""
    text = unit.text
    if unit.sure or unit.vague or may_be_unit(text):
        return True
    if len(text) < 2 or text.casefold() == "min":  # a label, or a minimum
        return False
    if cells.is_symbol(text):
        return True
    if not (cells.is_symbol(other.text) and text.isalnum()):
        return False
    # Names of units are plural, and descriptions are not.
    plural = bool(re.fullmatch("[a-z]{2,}[^su]s", text))
    return plural or not (text.isalpha() or other.sure) or quantities.is_named(text)


def are_units(first: Unit, second: Unit) -> bool:
    """Whether two texts that differ, and cannot be converted, seem to be units all the same."""
    (m, a), (n, b) = numbered(first.text), numbered(second.text)
    if m or n:  # a condition of the test, unless it is of the other's kind
        odd = not all(map(cells.is_symbol, (a, b))) and all(map(may_be_unit, (a, b)))
        usual = all(map(may_be_unit, (a, b))) or all(map(cells.is_symbol, (a, b)))
        return key(a) == key(b) or odd or (usual and quantities.conversion(a, b) is not None)
    # Scales of one family, as HRC and HV are.
    family = (a + b).isalpha() and (a + b).isupper() and a[0] == b[0] and min(len(a), len(b)) > 1
    return family or (_is_unit(first, second) and _is_unit(second, first))


def _is_short(word: str) -> bool:
    """Whether a word in another script is as short as a unit's symbol."""
    return 1 < len(word) < 4 and min(word) > "\u036f" and word[0].islower()


def guessed(words: Sequence[str], other: Unit) -> Unit | None:
    """The spare word of a heading that may be a unit of the same kind as the `other` side's."""
    if not cells.is_symbol(other.text):
        return None
    for word in reversed(words):
        if (other.sure or cells.is_symbol(word)) and quantities.conversion(word, other.text):
            return Unit(word, False, loose=True, vague=len(word) == 1 or not other.sure)
        if cells.starts_as_unit(word) or (_is_short(word) and not other.bracketed):
            return Unit(word, False, vague=True)
    return None


def guessed_pair(first: Sequence[str], second: Sequence[str]) -> list[Unit]:
    """The last spare words of two headings with no unit, if together they look like units."""
    pair = [*first[-1:], *second[-1:]]
    if len(set(pair)) < 2:
        return []
    named = all(_is_short(word) or cells.starts_as_unit(word) for word in pair)
    usual = any(all(cells.is_symbol(sign + word) for word in pair) for sign in ("", "°"))
    if named or (usual and quantities.conversion(*pair)):
        return [Unit(word, False, vague=True) for word in pair]
    return []
