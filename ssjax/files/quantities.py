"""What units mean, by Pint. It takes most of a second to load, so it is loaded on first use."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

# Engineers write these in any case, where Pint would refuse "KN" and read "Nm" as a yarn count.
_SPELLINGS = {s.casefold(): s for s in ("N", "kN", "daN", "Pa", "kPa", "MPa", "GPa", "mm", "t")} | {
    "nm": "N*m",
    "knm": "kN*m",
    "kp": "kgf",
    "c": "degC",
    "f": "degF",
}
_LATIN = str.maketrans("кКнНмМпПаАгГ", "kKnNmMpPaAgG")
# A ton is 1000 kg, 2000 lb or 2240 lb, by the country; a difference of temperatures has no zero.
# mt is more often a metric ton than a thousandth of one, and mPa a slip for MPa.
_UNSETTLED = re.compile(r"(?i:\b(tons?|mt)\b|delta_)|\bmPa\b")
_WELL_FORMED = re.compile(
    r"(?:[^\W\d]+|°[A-Za-z]|%)(?:\^-?[1-9])?(?:[*/ ][^\W\d]+(?:\^-?[1-9])?){0,3}"
)


class Conversion(NamedTuple):
    """How to turn values into another unit, and whether a mass was taken for its weight."""

    apply: Callable[[np.ndarray], np.ndarray]
    by_weight: bool


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _spellings(text: str) -> Iterator[str]:
    """The ways in which Pint might be meant to read a unit, the likeliest first."""
    text = unicodedata.normalize("NFKC", text).translate(_LATIN).replace("\u2212", "-")
    text = re.sub(r"(?<=[^\W\d])\^?(-?\d)", r"^\1", text)
    text = re.sub(r"[·.]|-(?!\d)", "*", re.sub(r" ?/ ?", "/", text))
    if _WELL_FORMED.fullmatch(text) and not _UNSETTLED.search(text):
        usual = re.sub(r"(?<!°)\b[^\W\d]+", lambda m: _SPELLINGS.get(m[0].casefold(), m[0]), text)
        lower = text if re.fullmatch("M.", text) else text.lower()  # mega must not become milli
        # The space of a heading such as stress_N_mm2 stands for a slash.
        yield from dict.fromkeys([usual, text, lower, usual.replace(" ", "/")])
        yield from [usual[3:]] * usual.startswith("in ")
        yield from ["knot"] * (text == "kn")


def _meanings(text: str) -> list[Any]:
    registry = _registry()
    meanings = []
    for spelling in _spellings(text):
        try:
            meanings.append(registry.parse_units(spelling))
        except (AttributeError, KeyError, TypeError, ValueError):  # Pint's errors are of these
            continue
    # Shocks are measured in g, which is otherwise the gram.
    return meanings + [registry.standard_gravity] * (text in ("g", "G"))


def is_named(text: str) -> bool:
    """Whether a word is a unit as it stands. With a prefix, "dry" is a tenth of a rydberg."""
    readings = _registry().parse_unit_name(text) if text.islower() else ()
    return bool(_UNSETTLED.search(text)) or any(not prefix for prefix, _, _ in readings)


def are_unlike(first: str, second: str) -> bool:
    """Whether two known units surely measure different things, as rpm and Hz do not."""
    pairs = list(product(_meanings(first), _meanings(second)))
    return bool(pairs) and all(
        a.dimensionality != b.dimensionality or a.dimensionless for a, b in pairs
    )


def conversion(source: str, target: str) -> Conversion | None:
    """The conversion between two units, or None if one is unknown or they measure unlike things."""
    registry = _registry()
    gravity = registry.standard_gravity
    for power, old, new in product((0, 1, -1), _meanings(source), _meanings(target)):
        if power and "[mass]" not in (old if power > 0 else new).dimensionality:
            continue
        weighed = old * gravity**power if power else old
        # Root units keep an angle apart from a ratio: Pint takes a cycle for a full turn.
        if registry.get_root_units(weighed)[1] == registry.get_root_units(new)[1]:
            return Conversion(_converter(weighed, new), bool(power))
    return None


def _converter(old: Any, new: Any) -> Callable[[np.ndarray], np.ndarray]:
    return lambda values: np.asarray(_registry().convert(values, old, new))
