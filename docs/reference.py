"""Write docs/reference.md from the signatures and docstrings of the public names."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import ssjax as ss

# Users get these classes as results, and never call them.
RESULTS = ("Bootstrap", "DistributionFit", "Fit", "Posterior", "StudyResult")
# Members that the layers of ssjax use among themselves.
INTERNAL = {
    *("of", "ends", "significance", "keys", "observations", "parameters", "line", "batch"),
    *("checked_value", "unchecked", "definition", "guarded_density", "guarded_tails"),
    *("quantile_near", "log_offsets", "log_odds_below", "log_density", "log_tails", "quantile"),
    *("quantile_guess", "domain_factor", "is_plain", "value", "average_as_stress"),
    *("tails_as_strength", "declared", "is_declared", "design", "parts", "is_expandable"),
    *("common_stop", "counted_rows", "stop", "conjugate_tails", "exact_tails"),
}
INTERNAL_TO_MODEL = {"event", "given", "reliability", "problem"}
# Of each protocol, these alone are for users.
PROTOCOLS = {
    ss.Design: {"log_likelihood", "draw", "marks", "check", "observed", "sample", "n_uniforms"},
    ss.Event: {"log_tails"},
    ss.Quantity: {"name", "value"},
}


def is_public(cls: type, name: str) -> bool:
    """Whether a method or property is listed under a class."""
    for protocol, names in PROTOCOLS.items():
        if issubclass(cls, protocol):
            return name in (names if cls is protocol else ("observed", "n", "failures"))
    hidden = INTERNAL | INTERNAL_TO_MODEL if cls is ss.Model else INTERNAL
    return not name.startswith("_") and name not in hidden


def signature(item: Any) -> str:
    """The parameters, without annotations."""
    parameters = inspect.signature(item).parameters.values()
    kept = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return str(inspect.Signature(kept))


def bullet(title: str, item: Any) -> str:
    """One member, with its docstring on one line."""
    return f"- `{title}`: {' '.join((inspect.getdoc(item) or '').split())}"


def attributes(owner: type) -> list[str]:
    """The fields of a class, and what its `__init__` sets."""
    tree = ast.parse(textwrap.dedent(inspect.getsource(owner)))
    stored = [
        node.attr
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and getattr(node.value, "id", "") == "self"
    ]
    fields = [
        n for n, kind in inspect.get_annotations(owner).items() if "ClassVar" not in str(kind)
    ]
    return [name for name in (*fields, *stored) if name[0] != "_" and name not in INTERNAL]


def members(cls: type) -> Iterator[str]:
    """A class's public members; those of a public parent are listed there."""
    names: list[str] = []
    for owner in cls.__mro__:
        if owner is not cls and (
            owner.__name__ in ss.__all__ or not owner.__module__.startswith("ssjax.")
        ):
            break
        names += attributes(owner)
        for name, item in vars(owner).items():
            if not is_public(cls, name) or inspect.getattr_static(cls, name) is not item:
                continue
            is_property = isinstance(item, (property, cached_property))
            if is_property or inspect.isfunction(item) or isinstance(item, classmethod):
                call = "" if is_property else signature(getattr(cls, name))
                yield bullet(name + call, item)
    if names:
        yield f"- Attributes: {', '.join(f'`{name}`' for name in dict.fromkeys(names))}."


def entry(name: str) -> Iterator[str]:
    """The section for one name."""
    item = getattr(ss, name)
    if not (inspect.isfunction(item) or inspect.isclass(item) or inspect.ismodule(item)):
        domain = item.__metadata__[0].description
        yield f"## `{name}`\n\nThe annotation of a parameter that is {domain}."
    elif inspect.isclass(item) and issubclass(item, ss.Distribution) and item.parameters:
        yield f"## `{name}({', '.join(item.parameters)})`\n\n{inspect.getdoc(item)}"
    else:
        plain = (
            inspect.ismodule(item)
            or name in (*RESULTS, "Design", "Distribution", "Event", "Quantity")
            or name.endswith(("Error", "Warning"))
        )
        yield f"## `{name}{'' if plain else signature(item)}`\n\n{inspect.getdoc(item)}"
        result = inspect.get_annotations(item).get("return") if inspect.isfunction(item) else None
        if inspect.ismodule(item):
            yield "\n".join(bullet(f.__name__ + signature(f), f) for f in (item.load, item.names))
        elif getattr(result, "__module__", "").startswith("ssjax.") and (
            result.__name__ not in ss.__all__
        ):
            yield f"The result: {inspect.getdoc(result)}\n\n" + "\n".join(members(result))
        elif inspect.isclass(item) and (listed := "\n".join(members(item))):
            yield listed


def render() -> str:
    """The page."""
    sections = [part for name in sorted(ss.__all__, key=str.lower) for part in entry(name)]
    opening = (
        "# Reference\n\nThe public interface, reached as `ssjax.<name>`. "
        "Whatever is not in this manual may change."
    )
    return "\n\n".join([opening, *sections]) + "\n"


if __name__ == "__main__":
    Path(__file__).with_suffix(".md").write_text(render(), "utf-8")
