"""Gauss rules, and adaptive refinement of a fixed pool of panels."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from numpy.polynomial import legendre


@cache
def gauss_legendre(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights of the n-point Gauss rule on (0, 1)."""
    nodes, weights = legendre.leggauss(n)
    return (nodes + 1) / 2, weights / 2


@cache
def gauss_kronrod(n: int = 10) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The 2n + 1 Kronrod nodes on (0, 1), their weights, and those less the Gauss weights."""
    fine, fine_weights = legendre.leggauss(2 * n + 2)
    basis = legendre.legvander(fine, n + 1)
    # The added nodes are the roots of the polynomial orthogonal to P_n P_k for all k <= n.
    products = (basis[:, : n + 1].T * fine_weights * basis[:, n]) @ basis
    stieltjes = np.append(np.linalg.solve(products[:, :-1], -products[:, -1]), 1.0)
    gauss, gauss_weights = legendre.leggauss(n)
    nodes = np.sort(np.concatenate([gauss, legendre.legroots(stieltjes).real]))
    weights = np.linalg.solve(legendre.legvander(nodes, 2 * n).T, 2 * np.eye(2 * n + 1)[0])
    difference = weights.copy()
    difference[1::2] -= gauss_weights
    return (nodes + 1) / 2, weights / 2, difference / 2


@cache
def tanh_sinh(n: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on (0, 1) for an integrand that may be singular at the ends."""
    t, step = np.linspace(-3.15, 3.15, n, retstep=True)
    v = np.pi / 2 * np.sinh(t)
    return 1 / (1 + np.exp(-2 * v)), step * np.pi / 4 * np.cosh(t) / np.cosh(v) ** 2


class Panels(NamedTuple):
    """Intervals that tile a range. Spare ones have zero width."""

    left: Array
    right: Array


def refine(
    error_of: Callable[[Panels], Array], panels: Panels, spare: int, tolerance: float
) -> Panels:
    """Bisect the worst panel until the errors sum to the tolerance or `spare` are used up."""
    count = panels.left.shape[0]
    # An unmeasured panel has infinite error, so one call site serves the first pass too.
    errors = jnp.concatenate([jnp.full(count, jnp.inf), jnp.zeros(spare)])
    filler = jnp.full(spare, panels.left[count // 2])
    pool = Panels(*(jnp.concatenate([ends, filler]) for ends in panels))
    index = jnp.arange(count + spare)

    def unfinished(state: tuple[Array, Panels, Array]) -> Array:
        used, _, errors = state
        return (used < count + spare) & (jnp.sum(errors) > tolerance)

    def bisect(state: tuple[Array, Panels, Array]) -> tuple[Array, Panels, Array]:
        used, pool, errors = state
        worst = jnp.argmax(errors)
        left, right = pool.left[worst], pool.right[worst]
        middle = (left + right) / 2
        halves = Panels(jnp.stack([left, middle]), jnp.stack([middle, right]))

        def place(old: Array, new: Array) -> Array:
            return jnp.where(index == worst, new[0], jnp.where(index == used, new[1], old))

        pool = Panels(place(pool.left, halves.left), place(pool.right, halves.right))
        return used + 1, pool, place(errors, error_of(halves))

    return lax.while_loop(unfinished, bisect, (jnp.asarray(count), pool, errors))[1]
