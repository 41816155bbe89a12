"""The batching engine: one pure function, run over many items on every core.

A compiled loop with a run-time count walks over the items, so one compilation serves one item or
a million, and results do not depend on how work is divided. Each step takes a chunk of items under
`vmap`: thousands on a GPU, and as many as stay in cache on a CPU. Where the whole loop can be one
native function, a step takes one item, whose own rows fill the vector units.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import lru_cache, partial
from typing import Any

import jax
import numpy as np
from jax import lax

from ssjax.numerics.buffers import Results, packed
from ssjax.numerics.compiling import Compiled, Recipe
from ssjax.numerics.runtime import on_cpu, require_runtime
from ssjax.numerics.threads import even_step, parallel_map

# Above this many numbers an item, dispatching each operation costs little beside its work.
_SMALL = 1 << 16
_hasty_items = 0


def _fitting(budget: int, cost: int, most: int) -> int:
    """The largest power of two of items that fits a budget of numbers."""
    return min(most, 1 << max(0, (budget // max(cost, 1)).bit_length() - 1))


def _call_shape(cost: int) -> tuple[int, int]:
    """Items per call and per step, for items that each touch `cost` numbers."""
    if not on_cpu():
        return (_fitting(1 << 20, cost, 8192),) * 2
    return _fitting(1 << 18, cost, 4096), _fitting(2048, cost, 32)


def block_size(cost: int) -> int:
    """How many items fill one call, on this kind of device."""
    return _call_shape(cost)[0]


def _loop(function: Callable[..., Any], static: Any, lanes: int) -> Callable[..., Results]:
    """The function that gets compiled: the first `count` items, `lanes` at a time."""

    def steps(count: jax.Array, items: tuple[Any, ...], common: tuple[Any, ...]) -> Results:
        def take(array: jax.Array, first: jax.Array | int) -> jax.Array:
            part = lax.dynamic_slice_in_dim(array, first, lanes, allow_negative_indices=False)
            return part if lanes > 1 else lax.squeeze(part, [0])

        one = jax.jit(lambda *item: function(static, *item, *common), inline=True)

        def step(i: jax.Array, results: Results) -> Results:
            given = jax.tree.map(partial(take, first=i * lanes), items)
            return results.with_items(i * lanes, (jax.vmap(one) if lanes > 1 else one)(*given))

        item = jax.tree.map(lambda a: jax.ShapeDtypeStruct(a.shape[1:], a.dtype), items)
        blank = Results.blank(jax.eval_shape(one, *item), len(jax.tree.leaves(items)[0]))
        return lax.fori_loop(0, lax.div(count + (lanes - 1), lanes), step, blank)

    steps.__name__ = function.__name__
    return steps


@lru_cache(maxsize=512)
def _compiled(function: Callable[..., Any], static: Any, recipe: Recipe, _: Hashable) -> Compiled:
    return Compiled(partial(_loop, function, static), (function, static), recipe)


def favour_first_answer() -> None:
    """From now on, compile the kernels of small single fits quickly rather than well.

    That suits a process that gives one answer and ends.
    """
    global _hasty_items
    _hasty_items = 16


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
    require_runtime()
    leaves, tree = jax.tree.flatten(items)
    total, small = leaves[0].shape[0], on_cpu() and cost <= _SMALL
    hasty = small and not (lanes or reused) and total <= min(_hasty_items, _SMALL // cost)
    capacity, width = (lanes, lanes) if lanes else _call_shape(cost)
    recipe = Recipe(width, (lanes or 1) if small else None, hasty)
    others, other_tree = jax.tree.flatten(common)
    shapes = [(a.shape[1:], a.dtype) for a in leaves] + [(a.shape, a.dtype) for a in others]
    compiled = _compiled(function, static, recipe, (tree, other_tree, capacity, *shapes))

    def call(part: list[np.ndarray]) -> Any:
        with packed(part, capacity, width) as arrays:
            count = len(part[0])
            return compiled(np.array(count), jax.tree.unflatten(tree, arrays), common).first(count)

    if total <= capacity:
        return call(leaves)
    step = capacity if lanes else even_step(total, capacity)
    parts = [[a[first : first + step] for a in leaves] for first in range(0, total, step)]
    return gathered(parallel_map(call, parts, light=small), total)


def concatenate(parts: Sequence[Any]) -> Any:
    """Join trees of NumPy arrays along the leading axis."""
    return parts[0] if len(parts) == 1 else jax.tree.map(lambda *a: np.concatenate(a), *parts)


def gathered(parts: Iterable[Any], total: int) -> Any:
    """`concatenate`, for parts with `total` rows that are copied while the rest are being made."""
    whole, done = None, 0
    for part in parts:
        leaves = jax.tree.leaves(part)
        if whole is None:
            whole = jax.tree.map(lambda a: np.empty((total, *a.shape[1:]), a.dtype), part)
        for array, leaf in zip(jax.tree.leaves(whole), leaves, strict=True):
            array[done : done + len(leaf)] = leaf
        done += len(leaves[0])
    assert done == total
    return whole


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
