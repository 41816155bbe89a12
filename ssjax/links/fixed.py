"""Parameters with known values."""

from collections.abc import Mapping

import numpy as np

from ssjax.errors import ModelError
from ssjax.links.base import Link, Wiring


class Fixed(Link):
    """Values by name. A bare name fixes that parameter in every role that has it."""

    examples = (
        {"setting": {"shape": 2.0}},
        {"setting": {"stress.shape": 2.0, "stress.scale": 1.5}},
    )

    def apply(self, wiring: Wiring) -> None:
        if not isinstance(self.setting, Mapping):
            raise ModelError(f"`fixed` is {self.setting!r}; give a dict, such as {{'shape': 2.0}}.")
        for entry, value in zip(wiring.entries, wiring.vector(self.setting), strict=True):
            if not np.isnan(value):
                entry.value = value
                entry.label = entry.name if entry.name in self.setting else entry.label
