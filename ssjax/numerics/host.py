"""The few special functions that every answer needs, in NumPy.

SciPy has them all, but importing `scipy.special` takes longer than a whole run whose kernels come
from the cache spends on its work. Whatever only some answers need is imported from SciPy on use.
"""

import math
from statistics import NormalDist

import numpy as np

normal_quantile = np.vectorize(NormalDist().inv_cdf, otypes=[float])
normal_cdf = np.vectorize(lambda z: math.erfc(-z / math.sqrt(2)) / 2, otypes=[float])


def expit(logit: np.ndarray | float) -> np.ndarray:
    """1 / (1 + exp(-logit)), to full relative accuracy."""
    return np.exp(np.minimum(logit, 0.0)) / (1 + np.exp(-np.abs(logit)))


def logit(p: np.ndarray) -> np.ndarray:
    """log(p / (1 - p)), infinite at the ends and beyond them."""
    p = np.clip(p, 0.0, 1.0)
    with np.errstate(divide="ignore"):
        return np.log(p) - np.log1p(-p)


def norm(vectors: np.ndarray) -> np.ndarray:
    """The length along the last axis, without overflow."""
    return np.hypot.reduce(vectors, axis=-1, initial=0.0)
