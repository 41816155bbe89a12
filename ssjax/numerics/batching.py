"""The batching engine: one pure function, run over many items on every core.

Items go through `vmap` in chunks small enough to stay in cache, and a compiled loop with a
run-time count walks over the chunks. So one compilation serves one item or a million, and since
the chunk width depends only on an item's size, results do not depend on how work is divided.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Hashable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import cache, lru_cache
from itertools import cycle
from typing import Any, TypeVar

import jax
import numpy as np
from jax import lax

from ssjax.numerics import kernel_cache
from ssjax.numerics.precision import require_float64

Task = TypeVar("Task")
Result = TypeVar("Result")

_CPU_OPTIONS: dict[str, Any] = {
    # Library reductions and the MLIR emitters cost more than they save on arrays this small.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
    # Spreading operations this small over threads costs more than they take.
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    # Higher levels compile for half as long again, and run no faster.
    "xla_backend_optimization_level": 1,
    "xla_cpu_parallel_codegen_split_count": 1,
}
_HASTY_OPTIONS = {"xla_backend_optimization_level": 0}
_hasty_items = 0
_CHUNKS_PER_CALL = 32
_worker = threading.local()


def cores() -> int:
    """The number of threads to use: `SSJAX_THREADS`, or every core that this process may use."""
    setting = os.environ.get("SSJAX_THREADS", "")
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise ValueError(f"SSJAX_THREADS is {setting!r}; set it to a whole number above 0.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def alone(f: Callable[..., Result], *args: Any) -> Result:
    """Call `f` on this thread only, as a task of some outer parallel loop."""
    was_busy, _worker.busy = getattr(_worker, "busy", False), True
    try:
        return f(*args)
    finally:
        _worker.busy = was_busy


def in_order(
    submit: Callable[[Task], Any], tasks: Iterable[Task], window: int
) -> Generator[Any, None, None]:
    """The results of the futures that `submit` gives, in order, with `window` of them in flight."""
    pending: deque[Any] = deque()
    try:
        for task in tasks:
            pending.append(submit(task))
            if len(pending) > window:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def parallel_map(
    f: Callable[[Task], Result], tasks: Iterable[Task]
) -> Generator[Result, None, None]:
    """`map` on a thread per core, in order, with only a few tasks in flight.

    Inside a task it is a plain `map`, so the outermost loop is the parallel one.
    """
    threads = max(cores(), jax.local_device_count())
    single = isinstance(tasks, (list, tuple, range)) and len(tasks) < 2
    if threads == 1 or single or getattr(_worker, "busy", False):
        yield from map(f, tasks)
        return

    def work(device: Any, task: Task) -> Result:
        with jax.default_device(device) if jax.local_device_count() > 1 else nullcontext():
            return alone(f, task)

    devices = cycle(jax.local_devices())
    with ThreadPoolExecutor(threads, thread_name_prefix="ssjax") as pool:
        yield from in_order(
            lambda task: pool.submit(work, next(devices), task), tasks, 16 * threads
        )


@cache
def _compiler_options() -> dict[str, Any]:
    """The tuning options that this version of XLA knows."""
    if jax.default_backend() != "cpu":
        return {}
    probe = jax.jit(lambda x: x).lower(0.0)

    def known(options: dict[str, Any]) -> bool:
        try:
            probe.compile(options)
        except Exception:  # the class differs between versions
            return False
        return True

    if known(_CPU_OPTIONS):
        return _CPU_OPTIONS
    return {name: value for name, value in _CPU_OPTIONS.items() if known({name: value})}


def chunk_shape(cost: int) -> tuple[int, int]:
    """Chunks per call and items per chunk, for items that each touch `cost` numbers."""
    budget, widest = (2048, 64) if jax.default_backend() == "cpu" else (1 << 20, 8192)
    lanes = min(widest, 1 << max(0, (budget // max(cost, 1)).bit_length() - 1))
    return max(
        1, min(_CHUNKS_PER_CALL * 32 // max(lanes, 32), _CHUNKS_PER_CALL * budget // (lanes * cost))
    ), lanes


def block_size(cost: int) -> int:
    """How many items fill one call, on this kind of device."""
    chunks, lanes = chunk_shape(cost)
    return chunks * lanes


def looped(function: Callable[..., Any], static: Any) -> Callable[..., Any]:
    """The function that gets compiled: the first `count` chunks, one after another."""

    def chunks(count: jax.Array, items: tuple[Any, ...], common: tuple[Any, ...]) -> Any:
        one_chunk = jax.jit(jax.vmap(lambda *item: function(static, *item, *common)), inline=True)

        def compute(i: jax.Array | int) -> Any:
            return one_chunk(
                *jax.tree.map(lambda a: lax.dynamic_index_in_dim(a, i, 0, False), items)
            )

        def store(i: jax.Array, results: Any) -> Any:
            return jax.tree.map(
                lambda all_, new: lax.dynamic_update_index_in_dim(all_, new, i, 0),
                results,
                compute(i),
            )

        capacity = jax.tree.leaves(items)[0].shape[0]
        empty = jax.tree.map(
            lambda s: lax.full((capacity, *s.shape), 0, s.dtype), jax.eval_shape(compute, 0)
        )
        return lax.fori_loop(0, count, store, empty)

    chunks.__name__ = function.__name__
    return chunks


class _Compiled:
    """A kernel that is compiled once even when several threads call it together."""

    def __init__(self, function: Callable[..., Any], static: Any, hasty: bool) -> None:
        self.source, self._key = looped(function, static), (function, static, hasty)
        self._lock = threading.Lock()
        self._function: Callable[..., Any] | None = None

    def __call__(self, *args: Any) -> Any:
        with self._lock:
            if self._function is None:
                options = _compiler_options() | (_HASTY_OPTIONS if self._key[2] else {})
                jitted = jax.jit(self.source, compiler_options=options)
                function = kernel_cache.load_or_compile(self._key, jitted, args)
                result, self._function = function(*args), function
                return result
        return self._function(*args)


@lru_cache(maxsize=512)
def _compiled(
    function: Callable[..., Any], static: Any, hasty: bool, _signature: Hashable
) -> _Compiled:
    return _Compiled(function, static, hasty)


def favour_first_answer() -> None:
    """From now on, compile the kernels of small single fits quickly rather than well.

    That suits a process that gives one answer and ends.
    """
    global _hasty_items
    _hasty_items = 16


def _pack(array: np.ndarray, chunks: int, lanes: int) -> np.ndarray:
    """Fill the last chunk with copies of the last item, and leave later chunks blank."""
    count = array.shape[0]
    if count < chunks * lanes:
        padded = np.zeros((chunks * lanes, *array.shape[1:]), array.dtype)
        padded[:count] = array
        padded[count : count + -count % lanes] = array[-1]
        array = padded
    return array.reshape(chunks, lanes, *array.shape[1:])


def run(
    function: Callable[..., Any],
    static: Any,
    items: tuple[Any, ...],
    common: tuple[Any, ...] = (),
    *,
    cost: int = 1,
    lanes: int | None = None,
) -> Any:
    """Evaluate `function(static, *item, *common)` for every item; NumPy arrays in and out.

    `items` is a tuple of trees whose leaves share a leading axis. `cost` is roughly how many
    numbers the function handles at once for one item. Items that each run for long take `lanes`
    instead, the width of a chunk: each chunk is then a task of its own.
    """
    require_float64()
    leaves, tree = jax.tree.flatten(items)
    total = leaves[0].shape[0]
    hasty = lanes is None and total <= _hasty_items and total * cost <= 1 << 16
    hasty = hasty and jax.default_backend() == "cpu"
    chunks, lanes = chunk_shape(cost) if lanes is None else (1, lanes)
    lanes = min(lanes, 2) if hasty else lanes
    shapes = [(a.shape[1:], a.dtype) for a in leaves] + [
        (a.shape, a.dtype) for a in jax.tree.leaves(common)
    ]
    signature = (tree, jax.tree.structure(common), *shapes, chunks, lanes)
    compiled, capacity = _compiled(function, static, hasty, signature), chunks * lanes

    def call(first: int) -> Any:
        count = min(capacity, total - first)
        packed = [_pack(a[first : first + count], chunks, lanes) for a in leaves]
        results = compiled(np.int32(-(-count // lanes)), jax.tree.unflatten(tree, packed), common)
        return jax.tree.map(
            lambda a: np.asarray(a).reshape(capacity, *a.shape[2:])[:count], results
        )

    return concatenate(list(parallel_map(call, range(0, total, capacity))))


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


def outside_trace(f: Callable[..., Result], *args: Any) -> Result:
    """Call `f` on concrete values even inside a caller's `jit`: tracing is per thread."""
    with ThreadPoolExecutor(1) as fresh:
        return fresh.submit(f, *args).result()
