"""Which parameters are free, shared or fixed: the structure that compiled code is keyed on."""

from collections.abc import Sequence
from itertools import accumulate, count, pairwise
from typing import Any, NamedTuple

import numpy as np

from ssjax.engine.keys import remembered
from ssjax.engine.staging import bp
from ssjax.families import ends
from ssjax.families.base import Distribution
from ssjax.families.domains import Domain
from ssjax.families.formulas import core_of
from ssjax.families.registry import Family

FIXED = -1
# The drift of the parameters that move a wall, when that rests on the data.
AT_WALL = -2.0


class Layout(NamedTuple):
    """The family of each sampled role, and for each parameter its index among the free ones.

    A vector `theta` lists every parameter of every role, the fixed and the shared included.
    """

    families: tuple[Family, ...]
    slots: tuple[tuple[int, ...], ...]

    @classmethod
    @remembered
    def separate(cls, *families: Family) -> "Layout":
        """Every parameter free, none shared."""
        numbers = count()
        return cls(families, tuple(tuple(next(numbers) for _ in f.parameters) for f in families))

    @property
    @remembered
    def flat_slots(self) -> np.ndarray:
        """The slot of each entry of `theta`."""
        return np.array([slot for role in self.slots for slot in role])

    @property
    @remembered
    def size(self) -> int:
        """The number of free parameters."""
        return max(max(role) for role in self.slots) + 1

    @property
    @remembered
    def role_sizes(self) -> list[int]:
        """The number of free parameters of each role, the shared ones included."""
        return [sum(slot != FIXED for slot in role) for role in self.slots]

    @property
    @remembered
    def free(self) -> np.ndarray:
        """For each free parameter, its first place in `theta`."""
        slots = self.flat_slots.tolist()
        return np.array([slots.index(slot) for slot in range(self.size)], int)

    @property
    @remembered
    def domains(self) -> list[Domain]:
        """The domain of each free parameter."""
        every = [d for family in self.families for d in family.parameters.values()]
        return [every[i] for i in self.free]

    @property
    @remembered
    def shared(self) -> frozenset[int]:
        """The slots that several roles use."""
        return frozenset(np.flatnonzero(np.bincount(self.flat_slots + 1)[1:] > 1).tolist())

    @property
    @remembered
    def columns(self) -> list[slice]:
        """Each role's part of `theta`."""
        ends = list(accumulate(map(len, self.slots), initial=0))
        return [slice(a, b) for a, b in pairwise(ends)]

    @property
    @remembered
    def end_slots(self) -> dict[int, int]:
        """The free parameters that are an end of a support: 0 for the low end, 1 for the high."""
        return {
            slot: family.bounds.named_ends.index(name)
            for family, role in zip(self.families, self.slots, strict=True)
            for name, slot in zip(family.parameters, role, strict=True)
            if slot != FIXED and name in family.bounds.named_ends
        }

    @property
    @remembered
    def free_ends(self) -> np.ndarray:
        """By role and end of its support, whether a free parameter moves it."""
        free = (
            {name for name, slot in zip(f.parameters, role, strict=True) if slot != FIXED}
            for f, role in zip(self.families, self.slots, strict=True)
        )
        roles = zip(self.families, free, strict=True)
        return np.array([[bool(own & {*end}) for end in f.bounds.moved_by] for f, own in roles])

    @property
    @remembered
    def free_walls(self) -> np.ndarray:
        """The same for the ends that are walls."""
        return self.free_ends & np.array([[*map(bool, f.bounds.walls)] for f in self.families])

    @property
    def has_free_end(self) -> bool:
        """Whether the support depends on a free parameter."""
        return bool(self.free_ends.any())

    @property
    def has_mixture(self) -> bool:
        """Whether any role has several populations."""
        return any(family.mixed for family in self.families)

    @property
    def has_discrete(self) -> bool:
        """Whether any role takes whole numbers."""
        return any(family.is_discrete for family in self.families)

    @property
    def is_coupled(self) -> bool:
        """Whether the last role is a copula, whose sample is the pairs of the other two."""
        return self.families[-1].is_copula

    @property
    def margins(self) -> "Layout":
        """Without any copula, whose slots are the last."""
        return Layout(self.families[:-1], self.slots[:-1]) if self.is_coupled else self

    def holding(self, *roles: int) -> "Layout":
        """With the parameters of these roles fixed, and the others renumbered in order."""
        free = sorted(
            {s for i, own in enumerate(self.slots) if i not in roles for s in own} - {FIXED}
        )
        slots = (tuple(free.index(s) if s in free else FIXED for s in own) for own in self.slots)
        return Layout(self.families, tuple(slots))

    def distributions(self, theta: Sequence[Any] | Any) -> list[Distribution]:
        """Each role's distribution."""
        return [f.unchecked(theta[c]) for f, c in zip(self.families, self.columns, strict=True)]

    def role(self, index: int) -> "Layout":
        """One role alone, with its free parameters renumbered in order."""
        numbers = count()
        slots = tuple(FIXED if slot == FIXED else next(numbers) for slot in self.slots[index])
        return Layout((self.families[index],), (slots,))

    @remembered
    def blocks(self) -> list[tuple["Layout", list[int], slice]]:
        """The parts that can be fitted independently, with their roles and columns of `theta`."""
        if self.shared or self.is_coupled:
            return [(self, list(range(len(self.slots))), slice(None))]
        return [(self.role(i), [i], columns) for i, columns in enumerate(self.columns)]

    def end_order(self, theta: np.ndarray) -> np.ndarray:
        """For rows of parameters, the least order of a tail at an end that is free."""
        least = bp.full(len(theta), np.inf)
        for family, own, free in zip(self.families, self.columns, self.free_ends, strict=True):
            if free.any():
                found = bp.where(free, ends.orders(family, theta[:, own]), np.inf)
                least = bp.minimum(least, found.min(axis=1))
        return least

    @property
    def spiking_spreads(self) -> np.ndarray:
        """Which entries of `theta` make the likelihood unbounded as they go to 0."""
        return np.array(
            [name == core_of(f).facts.spikes_in for f in self.families for name in f.parameters]
        )

    def spiked(self, drift: np.ndarray) -> np.ndarray:
        """Whether an end is on its way to the nearest value, from each entry's drift."""
        named = np.isin(self.flat_slots, list(self.end_slots))
        return ((named & (drift < 0)) | (drift == AT_WALL)).any(axis=-1)
