"""The batching engine: one pure function, run over many items on every core.

A compiled loop with a run-time count walks over the items, so one compilation serves one item or
a million, and results do not depend on how work is divided. Each step takes a chunk of items under
`vmap`: thousands on a GPU, and as many as stay in cache on a CPU. Where the whole loop can be one
native function, a step takes one item, whose own rows fill the vector units.
"""

import math
from collections.abc import Callable, Hashable
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax import lax

from ssjax.numerics.compiling import Compiled, Plan
from ssjax.numerics.precision import require_float64
from ssjax.numerics.threads import parallel_map

# Above this many numbers an item, dispatching each operation costs little beside its work.
_SMALL = 1 << 16
_ALIGNMENT = 64
_hasty_items = 0


def _on_cpu() -> bool:
    return jax.default_backend() == "cpu"


def _fitting(budget: int, cost: int, most: int) -> int:
    """The largest power of two of items that fits a budget of numbers."""
    return min(most, 1 << max(0, (budget // max(cost, 1)).bit_length() - 1))


def _call_shape(cost: int) -> tuple[int, int]:
    """Items per call and per step, for items that each touch `cost` numbers."""
    if not _on_cpu():
        return (_fitting(1 << 20, cost, 8192),) * 2
    return _fitting(1 << 18, cost, 4096), _fitting(2048, cost, 32)


def block_size(cost: int) -> int:
    """How many items fill one call, on this kind of device."""
    return _call_shape(cost)[0]


def _loop(function: Callable[..., Any], static: Any, lanes: int) -> Callable[..., Any]:
    """The function that gets compiled: the first `count` items, `lanes` at a time."""

    def steps(count: jax.Array, items: tuple[Any, ...], common: tuple[Any, ...]) -> Any:
        def one(*item: Any) -> Any:
            return function(static, *item, *common)

        def take(array: jax.Array, i: jax.Array | int) -> jax.Array:
            part = lax.dynamic_slice_in_dim(array, i * lanes, lanes, allow_negative_indices=False)
            return part if lanes > 1 else lax.squeeze(part, [0])

        def put(array: jax.Array, part: jax.Array, i: jax.Array) -> jax.Array:
            return lax.dynamic_update_index_in_dim(
                array, part, i * lanes, 0, allow_negative_indices=False
            )

        step = jax.jit(jax.vmap(one) if lanes > 1 else one, inline=True)

        def compute(i: jax.Array | int) -> Any:
            return step(*jax.tree.map(partial(take, i=i), items))

        capacity = jax.tree.leaves(items)[0].shape[0]
        empty = jax.tree.map(
            lambda s: lax.full((capacity, *s.shape[lanes > 1 :]), 0, s.dtype),
            jax.eval_shape(compute, 0),
        )
        return lax.fori_loop(
            0,
            lax.div(count + (lanes - 1), lanes),
            lambda i, results: jax.tree.map(partial(put, i=i), results, compute(i)),
            empty,
        )

    steps.__name__ = function.__name__
    return steps


@lru_cache(maxsize=512)
def _compiled(function: Callable[..., Any], static: Any, plan: Plan, _: Hashable) -> Compiled:
    return Compiled(partial(_loop, function, static), (function, static), plan)


def favour_first_answer() -> None:
    """From now on, compile the kernels of small single fits quickly rather than well.

    That suits a process that gives one answer and ends.
    """
    global _hasty_items
    _hasty_items = 16


def _misalignment(array: np.ndarray) -> int:
    return -array.ctypes.data % _ALIGNMENT


def _pack(array: np.ndarray, capacity: int, lanes: int) -> np.ndarray:
    """Fill the last step with copies of the last item, and leave later steps unset.

    JAX uses aligned memory in place, so the steps that are not taken cost nothing.
    """
    count, shape = array.shape[0], (capacity, *array.shape[1:])
    if count == capacity and array.flags.c_contiguous and not _misalignment(array):
        return array
    memory = np.empty(math.prod(shape) * array.itemsize + _ALIGNMENT, np.uint8)
    packed = np.ndarray(shape, array.dtype, memory, _misalignment(memory))
    packed[:count] = array
    packed[count : count + -count % lanes] = array[-1]
    return packed


def run(
    function: Callable[..., Any],
    static: Any,
    items: tuple[Any, ...],
    common: tuple[Any, ...] = (),
    *,
    cost: int = 1,
    lanes: int | None = None,
    reused: bool = False,
) -> Any:
    """Evaluate `function(static, *item, *common)` for every item; NumPy arrays in and out.

    `items` is a tuple of trees whose leaves share a leading axis. `cost` is roughly how many
    numbers the function handles at once for one item. Items that each run for long name
    their `lanes`: each such chunk is then a task of its own. A kernel that may be `reused` by a
    bootstrap is never compiled hastily, and so only once.
    """
    require_float64()
    leaves, tree = jax.tree.flatten(items)
    total, small = leaves[0].shape[0], _on_cpu() and cost <= _SMALL
    hasty = small and not (lanes or reused) and total <= min(_hasty_items, _SMALL // cost)
    capacity, width = (lanes, lanes) if lanes else _call_shape(cost)
    plan = Plan(width, (lanes or 1) if small else None, hasty)
    others, other_tree = jax.tree.flatten(common)
    shapes = [(a.shape[1:], a.dtype) for a in leaves] + [(a.shape, a.dtype) for a in others]
    compiled = _compiled(function, static, plan, (tree, other_tree, capacity, *shapes))

    def call(first: int) -> Any:
        count = min(capacity, total - first)
        packed = [_pack(a[first : first + count], capacity, width) for a in leaves]
        results = compiled(np.int64(count), jax.tree.unflatten(tree, packed), common)
        return jax.tree.map(lambda a: np.asarray(a)[:count], results)

    return concatenate(list(parallel_map(call, range(0, total, capacity), light=small)))


def concatenate(parts: list[Any]) -> Any:
    """Join trees of NumPy arrays along the leading axis."""
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *a: np.concatenate(a), *parts)


def rows(tree: Any, index: Any) -> Any:
    """Index the leading axis of every leaf."""
    return jax.tree.map(lambda a: a[index], tree)


def replace_rows(tree: Any, index: np.ndarray, new: Any) -> Any:
    """A copy of the tree with some rows of every leaf replaced."""

    def replace(old: np.ndarray, values: np.ndarray) -> np.ndarray:
        result = old.copy()
        result[index] = values
        return result

    return jax.tree.map(replace, tree, new)
