"""How options and study files write models and distributions. Text is parsed, never evaluated."""

import re
import runpy
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ssjax.distributions import registry
from ssjax.distributions.base import Distribution
from ssjax.distributions.registry import Family
from ssjax.errors import ModelError
from ssjax.models.model import Model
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


def family(text: str, folder: Path = Path()) -> Family:
    """A built-in family by name, or a user's as "file.py:Class", which runs that file."""
    file, _, name = text.rpartition(":") if not text.endswith(".py") else (text, "", "")
    if not file.endswith(".py"):
        return registry.family(text)
    found = _families_in((folder / file).resolve())
    if name in found or (not name and len(found) == 1):
        return found[name or next(iter(found))]
    raise ModelError(
        f"Name a family as {file}:Class. The file defines: {', '.join(found) or 'none'}."
    )


@cache
def _families_in(path: Path) -> dict[str, Family]:
    try:
        names = runpy.run_path(str(path), run_name=f"user_family_{path.stem}")
    except Exception as error:
        raise ModelError(f"{path} could not be run: {type(error).__name__}: {error}") from error
    classes = {
        n: c for n, c in names.items() if isinstance(c, type) and issubclass(c, Distribution)
    }
    return {name: cls for name, cls in classes.items() if not cls.__module__.startswith("ssjax.")}


def distribution(text: str, folder: Path = Path()) -> Distribution:
    """A distribution, from text such as "normal(mu=20, sigma=6)" or "weibull(8, 60)"."""
    name, opened, rest = text.strip().rpartition("(")
    if not opened or not rest.endswith(")"):
        raise ModelError(
            f"Cannot read the distribution {text!r:.60}. Write it as normal(mu=20, sigma=6)."
        )
    cls, given = family(name.strip(), folder), items([rest[:-1]])
    names = list(cls.parameters)
    if len(given) > len(names):
        raise ModelError(
            f"{text!r:.60} has {len(given)} values, but the parameters are {', '.join(names)}. "
            "Write numbers with a decimal point, and with no commas inside them."
        )
    values = assignments(
        item if "=" in item else f"{n}={item}" for item, n in zip(given, names, strict=False)
    )
    return cls(**values)


def prior(text: str, folder: Path = Path()) -> Distribution | str:
    """A distribution, or the name of a prior."""
    return distribution(text, folder) if "(" in text else text.strip()


def priors(texts: list[str], free: Iterable[str]) -> dict[str, Distribution | str]:
    """Priors by parameter, from texts such as "gamma(2, 0.2)" for all and "shape=gamma(2, 1)"."""
    named = [re.fullmatch(r"\s*([\w.]+)\s*=(.*)", text, re.DOTALL) for text in texts]
    general = [text for text, match in zip(texts, named, strict=True) if not match]
    if len(general) > 1:
        raise ModelError(
            "Two priors are given for every parameter. Name one, as in shape=gamma(2, 1)."
        )
    chosen = {match[1]: prior(match[2]) for match in named if match}
    if len(chosen) + len(general) < len(texts):
        raise ModelError("Two priors are given for one parameter. Keep one.")
    rest = [name for name in free if name.rpartition(".")[2] not in chosen]
    return dict.fromkeys(rest, prior(general[0]) if general else "noninformative") | chosen


def model(
    stress: Family,
    strength: Family,
    shared: list[str] | None,
    fixed: list[str] | None,
    parts: str | None,
) -> Model:
    """A model, from the command line's options."""
    return Model(stress, strength, items(shared), assignments(items(fixed)), system(parts))
