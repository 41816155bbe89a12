"""The same minimisations through JAXopt's BFGS, as an independent check on the solvers here."""

import warnings
from collections.abc import Callable
from typing import Any

import jax.numpy as jnp
from jax import Array, lax

from ssjax.errors import ModelError
from ssjax.numerics import newton
from ssjax.numerics.absolute import Residuals
from ssjax.numerics.derivatives import Taylor
from ssjax.numerics.newton import Box, Solution
from ssjax.numerics.status import Status


def _bfgs(
    value_and_gradient: Callable[[Array], tuple[Array, Array]],
    start: Array,
    stride: Array,
    max_iterations: Array | int = 150,
) -> Array:
    """Run BFGS in coordinates whose unit is `stride`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            import jaxopt
    except ImportError as error:
        raise ModelError(
            'solver="jaxopt" needs JAXopt: install ssjax with its `jaxopt` extra.'
        ) from error

    def scaled(z: Array) -> tuple[Array, Array]:
        value, gradient = value_and_gradient(start + stride * z)
        finite = jnp.isfinite(value + jnp.sum(gradient))
        return jnp.where(finite, value, 1e100), jnp.where(finite, gradient * stride, 0.0)

    solver: Any = jaxopt.BFGS(
        scaled,
        value_and_grad=True,
        tol=1e-9,
        maxiter=max_iterations,
        linesearch="backtracking",
        implicit_diff=False,
        unroll=False,
        jit=True,
    )
    return start + stride * solver.run(jnp.zeros_like(start)).params


def minimise(
    evaluate: Callable[[Array], Taylor], start: Array, box: Box, *, unit: float | None = 1.0
) -> Solution:
    """As `newton.minimise`, and judged by the same rules."""
    first = evaluate(start)
    size = unit or jnp.abs(first.value) + 1e-300

    def value_and_gradient(u: Array) -> tuple[Array, Array]:
        value, gradient, _ = evaluate(jnp.clip(u, box.lower, box.upper))
        return (value - first.value) / size, gradient / size

    stride = jnp.minimum(jnp.sqrt(size / jnp.abs(jnp.diagonal(first.hessian))), box.scale)
    point = jnp.clip(_bfgs(value_and_gradient, start, stride), box.lower, box.upper)
    value, gradient, hessian = evaluate(point)
    heading = newton.direction(point, gradient, hessian, box, 3.0, -gradient)
    level = heading.decrement / size <= newton.FLAT_DECREMENT
    interior = heading.definite & (heading.size <= newton.SMALL_STEP) & jnp.all(heading.pinned == 0)
    status = newton.first_status(
        (~jnp.isfinite(value), Status.NOT_FINITE),
        (level & interior, Status.OK),
        (level, Status.BOUNDARY),
        (~level, Status.STALLED),
    )
    return Solution(point, value, hessian, newton.drift(heading, box), status)


def minimise_absolute(
    evaluate: Callable[[Array, Array], Residuals],
    shape: tuple[int, int],
    start: Array,
    box: Box,
    *,
    smoothing: Array,
    max_iterations: Array,
    is_known: Callable[[Array], Array],
) -> Solution:
    """As `absolute.minimise_absolute`, with one BFGS run for each level of smoothing.

    It never stops early, so `is_known` is not asked.
    """

    def residuals(u: Array) -> Residuals:
        return evaluate(jnp.clip(u, box.lower, box.upper), jnp.zeros(shape))

    def level(point: Array, epsilon: Array) -> tuple[Array, Array]:
        def value_and_gradient(u: Array) -> tuple[Array, Array]:
            r, jacobian, _ = residuals(u)
            smooth = jnp.sqrt(r**2 + epsilon**2)
            return jnp.sum(smooth), jnp.sum(jacobian * r / smooth, axis=(1, 2))

        stride = jnp.sqrt(epsilon / jnp.sum(residuals(point).jacobian ** 2, axis=(1, 2)))
        moved = _bfgs(
            value_and_gradient, point, jnp.minimum(stride, box.scale), max_iterations // 3
        )
        return moved, jnp.max(jnp.abs(moved - point) / box.scale)

    point, moves = lax.scan(level, start, jnp.geomspace(smoothing[0], smoothing[1], 9))
    point = jnp.clip(point, box.lower, box.upper)
    r = residuals(point)
    value, tolerance = jnp.sum(jnp.abs(r.value)), newton.SMALL_STEP + 1e3 * smoothing[1]
    status = newton.first_status(
        (~jnp.isfinite(value), Status.NOT_FINITE),
        (moves[-1] <= tolerance, Status.OK),
        (moves[-1] > tolerance, Status.STALLED),
    )
    return Solution(point, value, r.curvature, jnp.zeros_like(point), status)
