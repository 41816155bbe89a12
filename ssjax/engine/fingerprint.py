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

from ssjax.engine.threads import outside_trace
from ssjax.engine.tracing import nested


def _numbers(traced: Any) -> Iterator[Any]:
    """Every constant in a traced function and in those that it calls. Its text leaves some out."""
    for closed, jaxpr in nested(traced):
        yield from getattr(closed, "consts", ())
        atoms = (*(atom for equation in jaxpr.eqns for atom in equation.invars), *jaxpr.outvars)
        yield from (atom.val for atom in atoms if isinstance(atom, Literal))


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
        # An address tells one callback from another, and otherwise only differs between traces.
        text = text if "callback" in (text := str(traced)) else re.sub("0x[0-9a-f]+", "", text)
        return hashlib.sha256(
            b"".join([text.encode(), *map(_as_bytes, _numbers(traced))])
        ).hexdigest()

    return outside_trace(digest)
