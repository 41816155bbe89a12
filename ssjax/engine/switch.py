"""One compilation for several functions."""

from collections.abc import Callable
from typing import Any, NamedTuple

from jax import lax


class Switch(NamedTuple):
    """The function at `place`, a NumPy integer, chosen as the code runs.

    Kernels that differ only in it share their code: quicker to compile, and slower to run.
    """

    functions: tuple[Callable[..., Any], ...]
    place: Any

    def __call__(self, *args: Any) -> Any:
        return lax.switch(self.place, self.functions, *args)
