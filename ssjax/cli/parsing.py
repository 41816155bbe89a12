"""The small languages of the command line. Text is parsed, never evaluated."""

import re
from collections.abc import Iterable

from ssjax.errors import ModelError
from ssjax.models.systems import KOutOfN, Parallel, Series


def items(options: Iterable[str] | None) -> list[str]:
    """The values of a repeatable option, each of which may be a comma-separated list."""
    return [item.strip() for option in options or () for item in option.split(",") if item.strip()]


def assignments(texts: Iterable[str]) -> dict[str, float]:
    """Values by name, from texts such as "shape=2"."""
    values: dict[str, float] = {}
    for text in texts:
        name, _, number = (part.strip() for part in text.partition("="))
        if name in values:
            raise ModelError(f"{name} is given twice. Keep one.")
        try:
            values[name] = float(number)
        except ValueError:
            raise ModelError(
                f"Cannot read {text!r:.60}. Write a name and a number, as in shape=2.5."
            ) from None
    return values


def system(text: str | None) -> KOutOfN | None:
    """A system, from "parallel:3", "series:3" or "2-out-of-3"."""
    if text is None:
        return None
    if found := re.fullmatch(r"(parallel|series)[:=( ]\s*([0-9]{1,9})\)?", text.strip().lower()):
        return (Parallel if found[1] == "parallel" else Series)(int(found[2]))
    if found := re.fullmatch(
        r"([0-9]{1,9})[- ]?(?:out[- ]?)?of[- ]?([0-9]{1,9})", text.strip().lower()
    ):
        return KOutOfN(int(found[1]), int(found[2]))
    raise ModelError(
        f"Cannot read the system {text!r:.60}. Write parallel:3, series:3 or 2-out-of-3."
    )
