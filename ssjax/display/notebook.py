"""How results show in a notebook."""

from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

from ssjax.display.tables import cell


def _flat(values: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    for name, value in values.items():
        if isinstance(value, Mapping):
            yield from ((f"{name}: {inner}", text) for inner, text in _flat(value))
        elif isinstance(value, (list, tuple)):
            yield from ((name, cell(item)) for item in value)
        else:
            yield str(name), cell(value)


class Shown:
    """Gives a result that has `to_dict` a table in a notebook, under its repr."""

    def to_dict(self) -> dict[str, Any]:
        """The result, as plain values."""
        raise NotImplementedError

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{escape(n)}</th><td>{escape(v)}</td></tr>" for n, v in _flat(self.to_dict())
        )
        return f"<p><code>{escape(repr(self))}</code></p><table>{rows}</table>"
