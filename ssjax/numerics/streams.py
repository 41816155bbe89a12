"""Random numbers that depend only on a seed, a stream and a replicate's index."""

import jax
import numpy as np
from jax import Array
from numpy.lib.stride_tricks import sliding_window_view

from ssjax.errors import ModelError


def stream(seed: int, *path: int) -> np.ndarray:
    """The key data of one independent stream of random numbers."""
    if isinstance(seed, bool) or not isinstance(seed, (int, np.integer)) or seed < 0:
        raise ModelError(f"The seed must be a whole number, zero or more, but is {seed!r}.")
    return np.random.SeedSequence(int(seed), spawn_key=path).generate_state(4)


def uniforms(key: np.ndarray, index: np.ndarray, size: int, width: int) -> np.ndarray:
    """`size` numbers in [0, 1) for each of some consecutive replicates, in rows of `width`.

    A wider row runs on into the next replicate's numbers, which saves a copy. NumPy's generator,
    which can jump ahead, is several times faster here than JAX's.
    """
    generator = np.random.Generator(np.random.PCG64DXSM(key).advance(int(index[0]) * size))
    return sliding_window_view(generator.random((index.size - 1) * size + width), width)[::size]


def key_data(key: Array | int) -> np.ndarray:
    """The stream of a JAX random key, or of an integer seed."""
    return np.asarray(jax.random.key_data(key)) if isinstance(key, Array) else stream(key)


def substream(key: np.ndarray, number: int) -> np.ndarray:
    """One of the independent streams within a stream."""
    return np.random.SeedSequence(key.tolist(), spawn_key=(number,)).generate_state(4)
