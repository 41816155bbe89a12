"""The covariance of an estimate, for every smooth method, and the delta method for R.

A covariance is held as a root: a matrix with a row for each entry of `theta`, whose product with
its transpose is the covariance. That cannot overflow, whatever the units.
"""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.distributions.base import Distribution
from ssjax.estimation import amle, objectives
from ssjax.estimation.chart import Chart
from ssjax.estimation.fitting import Problem
from ssjax.estimation.kernel import Task
from ssjax.estimation.methods import AMLE, MLE, MPS
from ssjax.estimation.objectives import Ranked
from ssjax.estimation.search import Data
from ssjax.inference import information
from ssjax.models.layout import Layout
from ssjax.models.observations import Observations
from ssjax.models.reliability import Target
from ssjax.models.schemes import Scheme
from ssjax.numerics import batching
from ssjax.numerics.derivatives import linearise
from ssjax.numerics.linalg import solve_definite, symmetric_power


def _observed(layout: Layout, data: Data, theta: Array) -> tuple[Array, Array]:
    """The Jacobian of `theta` in the chart, and the observed information there."""
    chart, samples = Chart(layout, theta, data), [Ranked.of(side) for side in data]
    found = chart.expand(objectives.negative_log_likelihood, chart.origin, samples)
    return linearise(chart.theta, chart.origin)[1].T, found.hessian


def _idealised(d: Distribution, data: Observations) -> tuple[Observations, Array]:
    """The sample with each value at its expected order statistic, and dx/dU there."""
    p, q, _ = data.positions()
    x = d.quantile_near(jnp.log(p), jnp.log(q), data.x)
    return data._replace(x=x), jnp.exp(-d.log_density(x))


def _order_covariance(sensitivity: Array, data: Observations) -> Array:
    """The covariance of `sensitivity @ U` for the uniform order statistics U, in O(n).

    For i <= j, Cov(U_i, U_j) = q_i q_j c_i with c increasing, so it is a sum over c's increments.
    """
    _, q, variance = data.positions()
    increments = jnp.diff(variance / q**2, prepend=0.0)
    tails = jnp.cumsum((sensitivity * q)[:, ::-1], axis=1)[:, ::-1]
    return jnp.sum(tails[:, None] * tails * increments, axis=-1)


def _linearised(task: Task, data: Data, theta: Array, choice: Array) -> tuple[Array, Array]:
    """The Jacobian of `theta` in the chart, and the covariance there of any smooth estimator.

    The inverse Hessian of a distance is no covariance. Instead the estimate is linearised in the
    uniform order statistics, whose covariance is known, around their means.
    """
    layout = task.layout
    ideal, stretch = zip(*map(_idealised, layout.distributions(theta), data), strict=True)
    chart, values = Chart(layout, theta, ideal), [side.x for side in ideal]

    def with_values(values: Sequence[Array]) -> Data:
        return tuple(side._replace(x=x) for side, x in zip(ideal, values, strict=True))

    if task.method is AMLE:
        slopes = jax.jacrev(
            lambda x: chart.coordinates(amle.solve(layout, with_values(x), theta)[0])
        )(values)
    else:
        samples = [Ranked.of(side) for side in ideal]

        def total(u: Sequence[Array], values: Sequence[Array]) -> Array:
            sides = zip(chart.distributions(u), samples, values, strict=True)
            return sum((task.chosen(choice)(d, s.at(x)) for d, s, x in sides), jnp.zeros(()))

        def gradients(u: Sequence[Array]) -> tuple[Array, list[Array]]:
            return jax.grad(total, argnums=(0, 1))(jnp.stack(u), values)

        hessian, mixed = linearise(gradients, chart.origin)[1]
        slopes = [-solve_definite(hessian, part)[0] for part in mixed]
    parts = zip(slopes, stretch, ideal, strict=True)
    covariance = sum(_order_covariance(slope * dx, side) for slope, dx, side in parts)
    return linearise(chart.theta, chart.origin)[1].T, jnp.asarray(covariance)


def covariance_root(
    problem: Problem, data: Data, theta: np.ndarray, schemes: Sequence[Scheme] | None = None
) -> np.ndarray:
    """A root of each fit's covariance; NaN where there is none.

    With `schemes`, the MLE's comes from the expected information. A method that is not smooth
    gets that of maximum spacings, which is the same up to a factor: enough to studentise with.
    """
    layout, method = problem.layout, MPS if problem.method.absolute else problem.method
    root, first = np.zeros((*theta.shape, layout.size)), 0
    for block, sides, columns in layout.blocks():
        if block.size == 0:
            continue
        task = Task(block, method, company=problem.company)
        items = tuple(data[i] for i in sides), theta[:, columns]
        if method is not MLE:
            jacobian, matrix = task.run(_linearised, *items, reused=method is MPS)
        elif schemes is None:
            jacobian, matrix = batching.run(_observed, block, items, cost=task.cost(items[0]))
        else:
            jacobian, matrix = information.expected(block, *items, [schemes[i] for i in sides])
        own = jacobian @ symmetric_power(matrix, -0.5 if method is MLE else 0.5, definite=True)
        root[:, columns, first : first + block.size], first = own, first + block.size
    return root


def _odds_gradient(target: Target, theta: Array) -> tuple[Array, Array]:
    """theta times the gradient of logit R (or the gradient, where theta is zero)."""
    size = jnp.where(theta == 0, 1.0, theta)

    def odds(steps: Sequence[Array]) -> tuple[Array, Array]:
        logit, converged = target.odds(theta + size * jnp.stack(steps))
        return logit, 1.0 * converged

    (_, converged), (gradient, _) = linearise(odds, jnp.zeros_like(theta))
    return gradient, converged > 0


def norm(vectors: np.ndarray) -> np.ndarray:
    """The length along the last axis, without overflow."""
    return np.hypot.reduce(vectors, axis=-1, initial=0.0)


def logit_se(target: Target, theta: np.ndarray, root: np.ndarray) -> np.ndarray:
    """The standard error of logit R for each fit."""
    gradient, converged = target.run(_odds_gradient, theta)
    relative = root / np.where(theta == 0, 1.0, theta)[..., None]
    return np.where(converged, norm(np.einsum("bp,bpk->bk", gradient, relative)), np.nan)
