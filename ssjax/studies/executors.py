"""Where pieces are computed: on this machine's cores and devices, or by a Dask client's workers."""

import pickle
import sys
import threading
from collections.abc import Generator
from functools import lru_cache
from typing import Any

from ssjax.distributions.base import Distribution
from ssjax.errors import ModelError
from ssjax.estimation.methods import Objective
from ssjax.numerics import threads
from ssjax.studies.definition import Definition, Piece
from ssjax.studies.replicates import Arrays, compute

_unpacking = threading.Lock()


def _packed(study: Definition) -> bytes:
    """The study with the code of users' families and objectives, which workers may not have."""
    import cloudpickle

    owned: list[Any] = [
        *study.model.parameters.layout.families,
        *(type(d) for t in study.truths for d in t.sides),
    ]
    for estimator in study.estimators:
        owned += [
            type(prior) for prior in estimator.choice or () if isinstance(prior, Distribution)
        ]
        if isinstance(estimator.problem.method.objective, Objective):
            owned.append(estimator.problem.method.objective.function)
    names = {getattr(item, "__module__", "") for item in owned} - set(
        cloudpickle.list_registry_pickle_by_value()
    )
    modules = [
        sys.modules[n] for n in names if n in sys.modules and not n.startswith(("ssjax.", "jax"))
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(study))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=8)
def _unpacked(packed: bytes) -> Definition:
    """Unpacked once in each worker, so that its pieces share compiled code."""
    return pickle.loads(packed)


def _on_worker(packed: bytes, piece: Piece, raw: bool) -> Arrays:
    with _unpacking:
        study = _unpacked(packed)
    return threads.alone(compute, study, piece, raw)


def computed(
    study: Definition, pieces: list[Piece], raw: bool, executor: Any
) -> Generator[Arrays, None, None]:
    """Each piece's result, in order."""
    if executor is None:
        return threads.parallel_map(lambda piece: compute(study, piece, raw), pieces, light=True)
    if not hasattr(executor, "submit"):
        raise ModelError(
            f"The executor must be a dask.distributed.Client or None, but is {executor!r:.60}."
        )
    packed = _packed(study)
    # Workers may join later, so keep plenty queued even if there are none yet.
    window = 256 + 8 * sum(executor.nthreads().values()) if hasattr(executor, "nthreads") else 256
    return threads.in_order(
        lambda piece: executor.submit(_on_worker, packed, piece, raw), pieces, window
    )
