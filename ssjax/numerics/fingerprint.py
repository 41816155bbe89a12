"""What a user's function computes now, as part of a key of compiled code.

A function is the same object after a variable that it reads has changed, so its identity is not
enough. What JAX traces from it is.
"""

import hashlib
import re
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np
from jax.extend.core import Literal

from ssjax.numerics.threads import outside_trace


def _numbers(item: Any) -> Iterator[Any]:
    """Every constant in a traced function and in those that it calls. Its text leaves some out."""
    if isinstance(item, (tuple, list)):
        for part in item:
            yield from _numbers(part)
        return
    yield from getattr(item, "consts", ())
    jaxpr = getattr(item, "jaxpr", item)
    for equation in getattr(jaxpr, "eqns", ()):
        yield from (atom.val for atom in equation.invars if isinstance(atom, Literal))
        yield from _numbers(list(equation.params.values()))
    yield from (atom.val for atom in getattr(jaxpr, "outvars", ()) if isinstance(atom, Literal))


def _as_bytes(value: Any) -> bytes:
    is_key = isinstance(value, jax.Array) and jax.dtypes.issubdtype(
        value.dtype, jax.dtypes.prng_key
    )
    return np.asarray(jax.random.key_data(value) if is_key else value).tobytes()


def fingerprint(function: Callable[..., Any], *examples: Any) -> str:
    """A digest of what a function does to arguments of the examples' shapes."""

    def digest() -> str:
        # JAX remembers the trace of a function that it has seen, so it is given a new one.
        traced = jax.make_jaxpr(lambda *args: function(*args))(*examples)
        text = re.sub("0x[0-9a-f]+", "", str(traced))
        return hashlib.sha256(
            b"".join([text.encode(), *map(_as_bytes, _numbers(traced))])
        ).hexdigest()

    return outside_trace(digest)


def changed(what: str) -> str:
    """The message for code that no longer computes what its key says."""
    return (
        f"{what} reads a variable that has changed since this result was made, so more cannot be "
        "computed for it. Restore the variable, or make the fit again."
    )
