"""Reading what JAX has traced."""

from collections.abc import Iterator
from typing import Any


def nested(item: Any) -> Iterator[tuple[Any, Any]]:
    """A traced function and all that it calls, each as it is held and as its bare equations."""
    if isinstance(item, (tuple, list)):
        for part in item:
            yield from nested(part)
    elif hasattr(jaxpr := getattr(item, "jaxpr", item), "eqns"):
        yield item, jaxpr
        for equation in jaxpr.eqns:
            yield from nested(list(equation.params.values()))


def footprint(traced: Any) -> int:
    """The most numbers that a traced function computes in one array."""
    results = (v for _, jaxpr in nested(traced) for e in jaxpr.eqns for v in e.outvars)
    return max((getattr(v.aval, "size", 1) for v in results), default=1)
