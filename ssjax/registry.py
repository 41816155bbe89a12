"""Where the parts of one kind are found by name.

A registry holds the path of each part, and imports it on first use. So the command's help can list
the names without loading JAX.
"""

import importlib
from collections.abc import Iterator, Mapping
from typing import Any, Generic, TypeVar

from ssjax.errors import ModelError, check_choice

Item = TypeVar("Item")


class Registry(Mapping[str, Item], Generic[Item]):
    """Parts by name, from paths such as "records.Records" within a package.

    A path may lead to a dict of several parts, which is then asked for the name.
    """

    def __init__(self, what: str, package: str, paths: Mapping[str, str]) -> None:
        self._what, self._package = what, package
        self._entries: dict[str, Any] = dict(paths)

    def __getitem__(self, name: str) -> Item:
        entry = self._entries[name]
        if isinstance(entry, str):
            module, _, attribute = entry.rpartition(".")
            entry = getattr(importlib.import_module(f"{self._package}.{module}"), attribute)
            entry = self._entries[name] = entry[name] if isinstance(entry, dict) else entry
        return entry

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._entries

    def named(self, name: Any) -> Item:
        """The part with this name; any other name is refused with the valid ones."""
        check_choice(self._what, name, self)
        return self[name]

    def add(self, name: str, item: Item) -> None:
        """Register a part that is defined elsewhere."""
        if name in self:
            raise ModelError(f"There is already a {self._what} called {name!r}. Choose another.")
        self._entries[name] = item
