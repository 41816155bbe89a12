"""Compiling a kernel's loop: once, with options that suit small arrays, and in one piece."""

import re
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from typing import Any, NamedTuple

import jax
from jax.experimental.xla_metadata import set_xla_metadata

from ssjax.numerics import kernel_cache, runtime
from ssjax.numerics.buffers import FUSED_WRITES_COPY, Results

Source = Callable[..., Results]

_SKIPPED = "xla_disable_hlo_passes"
_CPU_OPTIONS: dict[str, Any] = {
    # Library reductions and the MLIR emitters cost more than they save on arrays this small.
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_use_fusion_emitters": False,
    "xla_cpu_prefer_vector_width": 512,
    # Spreading operations this small over threads costs more than they take.
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    _SKIPPED: "cpu-parallel-task-assigner",
    # Fourier transforms that run together would each wait for ever for the others' threads.
    "xla_cpu_multi_thread_eigen": False,
    # Higher levels compile for half as long again, and run no faster.
    "xla_backend_optimization_level": 1,
    "xla_cpu_parallel_codegen_split_count": 1,
}
_HASTY_OPTIONS: dict[str, Any] = {
    "xla_backend_optimization_level": 0,
    _SKIPPED: f"{_CPU_OPTIONS[_SKIPPED]},simplify-while-loops,while-loop-constant-sinking,"
    "while-loop-invariant-code-motion",
}

# On a CPU, XLA's runtime dispatches every operation by itself, which takes longer than the
# arithmetic of a small fit. A call with these marks becomes one native function instead. XLA aborts
# the process on a marked call that it cannot compile, so only tested versions get the marks.
_ONE_PIECE = {"xla_cpu_small_call": "true", "inlineable": "false"}
_TESTED = (0, 10) <= jax.__version_info__[:2] <= (0, 12)
_NEEDS_RUNTIME = re.compile(
    r"hlo\.(custom_call|sort|scatter|fft|cholesky|triangular_solve|dot|convolution|top_k|ragged)"
)


@cache
def _compiler_options(hasty: bool) -> dict[str, Any]:
    """The tuning options for a CPU that this version of XLA knows."""
    probe = jax.jit(lambda x: x).lower(0.0)

    def known(options: dict[str, Any]) -> bool:
        try:
            probe.compile(options)
        except Exception:  # the class differs between versions
            return False
        return True

    base, wanted = (_compiler_options(False), _HASTY_OPTIONS) if hasty else ({}, _CPU_OPTIONS)
    if known(base | wanted):
        return base | wanted
    return base | {name: value for name, value in wanted.items() if known({name: value})}


def _constants_embedded() -> AbstractContextManager[Any]:
    """JAX 0.12 would make large constants into arguments, which a marked call might not use."""
    # Only this private form of the setting is local to a thread.
    from jax._src import config

    limit = getattr(config, "embedded_constants_max_bytes", None)
    return nullcontext() if limit is None else limit(1 << 30)


def _in_one_piece(source: Source, args: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """The compiled function, or None if it cannot be one native function."""
    leaves = jax.tree.leaves(args)

    @jax.jit
    def one_piece(*args: Any) -> tuple[Any, Results]:
        # XLA needs every argument of a marked call to be used, and the mark on one result.
        return sum(a[(0,) * a.ndim].astype(float) for a in jax.tree.leaves(args)), source(*args)

    def marked(*args: Any) -> Results:
        used, results = one_piece(*args)
        return results.with_spare(set_xla_metadata(used, **_ONE_PIECE))

    if not _TESTED or any(a.size == 0 for a in leaves):
        return None
    marked.__name__ = source.__name__
    with _constants_embedded():
        lowered = jax.jit(marked).lower(*args)
    text = lowered.as_text()
    operands = re.search(r"call @one_piece\((.*?)\)", text)
    if _NEEDS_RUNTIME.search(text) or not operands or operands[1].count("%") != len(leaves):
        return None
    if FUSED_WRITES_COPY:
        # This pass would put each lone write into a fusion of its own.
        options = options | {_SKIPPED: f"{options.get(_SKIPPED, '')},fusion-wrapper"}
    with suppress(jax.errors.JaxRuntimeError):
        return lowered.compile(options)
    return None


class Recipe(NamedTuple):
    """How to compile a loop over items.

    It takes `one_piece_lanes` items at each step if it can be one native function, which None
    rules out, and otherwise `lanes`. A `hasty` one is compiled quickly rather than well.
    """

    lanes: int
    one_piece_lanes: int | None
    hasty: bool


class Compiled:
    """A loop that is compiled once for each device, even when threads call it together.

    `loop(lanes)` is the function to compile. `key` says what it computes, for the cache on disk.
    """

    def __init__(self, loop: Callable[[int], Source], key: Any, recipe: Recipe) -> None:
        self.loop, self._key, self._recipe = loop, (key, recipe), recipe
        self._lock = threading.Lock()
        self._by_device: dict[Any, Source] = {}

    def _compile(self, args: tuple[Any, ...]) -> Any:
        lanes, one_piece_lanes, hasty = self._recipe
        options = _compiler_options(hasty) if runtime.on_cpu() else {}
        native = one_piece_lanes and _in_one_piece(self.loop(one_piece_lanes), args, options)
        return native or jax.jit(self.loop(lanes)).lower(*args).compile(options)

    def __call__(self, *args: Any) -> Results:
        device = runtime.devices()[0]
        with self._lock:
            if device not in self._by_device:
                self._by_device[device] = kernel_cache.load_or_compile(
                    self._key, args, lambda: self._compile(args)
                )
        return self._by_device[device](*args)
