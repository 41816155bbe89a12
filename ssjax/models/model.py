"""Models: families for the two sides, and what is shared, fixed or separate."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any

import numpy as np

from ssjax.distributions.conformance import require_pivot
from ssjax.distributions.registry import Family, family
from ssjax.errors import ModelError, unknown
from ssjax.models.layout import FIXED, Layout
from ssjax.models.reliability import Target
from ssjax.models.systems import KOutOfN, as_system

SIDES = ("stress", "strength")


class ByName(dict[str, Any]):
    """A dict in which a parameter of both sides also answers to "stress.name"."""

    def __missing__(self, key: str) -> Any:
        side, _, name = str(key).partition(".")
        if side in SIDES and name in self:
            return self[name]
        raise KeyError(unknown("parameter", key, self))


class Parameters:
    """The names of a layout's parameters, and the values of the fixed ones.

    With two sides a bare name means both and "stress.scale" means one.
    """

    def __init__(
        self, families: tuple[Family, ...], shared: Iterable[str], fixed: Mapping[str, Any]
    ) -> None:
        prefixes = [f"{side}." for side in SIDES] if len(families) == 2 else [""]
        self._entries = [
            (prefix + name, name, cls)
            for prefix, cls in zip(prefixes, families, strict=True)
            for name in cls.parameters
        ]
        if not isinstance(fixed, Mapping):
            raise ModelError(f"`fixed` is {fixed!r}; give a dict, such as {{'shape': 2.0}}.")
        self.template = self.vector(fixed)
        shared = [self._checked_shared(name) for name in shared]

        labels = [bare if bare in (*shared, *fixed) else full for full, bare, _ in self._entries]
        free = [label for label, v in zip(labels, self.template, strict=True) if np.isnan(v)]
        self.free = tuple(dict.fromkeys(sorted(free, key=lambda label: label not in shared)))
        self.labels = tuple(labels)
        slots = iter(self.free.index(label) if label in free else FIXED for label in labels)
        self.layout = Layout(
            families, tuple(tuple(next(slots) for _ in cls.parameters) for cls in families)
        )

    def places(self, name: str) -> list[int]:
        """The entries of `theta` that a name refers to."""
        found = [i for i, entry in enumerate(self._entries) if name in entry[:2]]
        if not found:
            valid = dict.fromkeys([e[1] for e in self._entries] + [e[0] for e in self._entries])
            raise ModelError(unknown("parameter", name, valid))
        return found

    def vector(self, values: Mapping[str, Any]) -> np.ndarray:
        """`theta` from values by name, NaN where none is given."""
        theta = np.full(len(self._entries), np.nan)
        for name, value in values.items():
            for i in self.places(name):
                full, bare, cls = self._entries[i]
                checked = cls.checked_value(bare, value)
                if not isinstance(checked, float):
                    raise ModelError(f"The value of {name} must be one number, but is {value!r}.")
                if not np.isnan(theta[i]) and theta[i] != checked:
                    raise ModelError(f"{full} is given as both {theta[i]} and {checked}; keep one.")
                theta[i] = checked
        return theta

    def _checked_shared(self, name: str) -> str:
        places = self.places(name)
        domains = [self._entries[i][2].parameters[self._entries[i][1]] for i in places]
        if len(places) < 2:
            bare = [entry[1] for entry in self._entries]
            common = [n for n in dict.fromkeys(bare) if bare.count(n) == 2]
            raise ModelError(
                f"{name!r} cannot be shared: it belongs to one side only. "
                f"The parameters that both sides have are: {', '.join(common) or 'none'}."
            )
        ends = [self._entries[i][2].bounds.threshold == name for i in places]
        if domains[0] != domains[1] or ends[0] != ends[1]:
            raise ModelError(f"{name!r} cannot be shared: the two families use it differently.")
        first, second = self.template[places]
        if first != second and not (np.isnan(first) and np.isnan(second)):
            raise ModelError(
                f"{name!r} is shared, but not fixed alike on both sides. Fix it by its bare name, "
                "or take it out of `shared`."
            )
        return name

    def place(self, name: str) -> int:
        """The entry of `theta` for one free parameter."""
        labels = {self.labels[i] for i in self.places(name)}
        if len(labels) > 1 or not labels <= set(self.free):
            raise ModelError(unknown("free parameter", name, self.free))
        return self.places(name)[0]

    def named(self, theta: np.ndarray, *, fixed: bool = True) -> "ByName":
        """Each parameter's entry by name: the free in order, then the fixed."""
        values = dict(zip(self.labels, theta.tolist(), strict=True))
        return ByName({name: values[name] for name in self.free} | (values if fixed else {}))


@dataclass(frozen=True, init=False)
class Model:
    """Families for stress and strength, their shared and fixed parameters, and the system.

    A bare parameter name means both sides; "stress.beta" means one.
    """

    stress: Family
    strength: Family
    shared: tuple[str, ...]
    _fixed: tuple[tuple[str, float], ...]
    system: KOutOfN | None

    def __init__(
        self,
        stress: Family | str,
        strength: Family | str,
        shared: Iterable[str] | str | None = (),
        fixed: Mapping[str, float] | None = None,
        system: KOutOfN | None = None,
    ) -> None:
        families = family(stress), family(strength)
        names = (shared,) if isinstance(shared, str) else tuple(dict.fromkeys(shared or ()))
        fixed = {} if fixed is None else fixed
        parameters = Parameters(families, names, fixed)
        as_system(system)
        vars(self).update(
            stress=families[0],
            strength=families[1],
            shared=names,
            _fixed=tuple((name, float(value)) for name, value in fixed.items()),
            system=system,
            _parameters=parameters,
        )

    @property
    def fixed(self) -> Mapping[str, float]:
        """The fixed parameters."""
        return MappingProxyType(dict(self._fixed))

    @property
    def parameters(self) -> Parameters:
        """The map between names and vectors."""
        return vars(self)["_parameters"]

    @property
    def target(self) -> Target:
        """R as a function of the parameters."""
        layout, pivot, system = self.parameters.layout, self.stress.pivot, as_system(self.system)
        for one in layout.families:
            require_pivot(one)
        proportional = self.stress is self.strength and pivot is not None and system.is_plain
        if proportional and pivot is not None:
            others = [name for name in self.stress.parameters if name != pivot.parameter]
            values = [self.parameters.template[self.parameters.places(name)] for name in others]
            proportional = all(
                name in self.shared or a == b for name, (a, b) in zip(others, values, strict=True)
            )
        return Target(layout, system, proportional)

    def __repr__(self) -> str:
        parts = [f"stress={self.stress.name!r}", f"strength={self.strength.name!r}"]
        options = {"shared": list(self.shared), "fixed": dict(self.fixed), "system": self.system}
        parts += [f"{name}={value!r}" for name, value in options.items() if value]
        return f"Model({', '.join(parts)})"


def as_model(model: Model | Family | str) -> Model:
    """A model; a family or its name stands for that family on both sides, nothing shared."""
    return model if isinstance(model, Model) else Model(model, model)
