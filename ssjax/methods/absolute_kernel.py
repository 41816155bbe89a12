"""The kernel for a sum of absolute values: several descents that share the work on one data set."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ssjax.designs.observations import Data
from ssjax.engine import tuning
from ssjax.families.base import Distribution
from ssjax.methods.base import Method
from ssjax.methods.chart import Chart
from ssjax.methods.kernel import Estimate, Task
from ssjax.methods.objectives import Ranked
from ssjax.numerics import absolute, jaxopt_solver
from ssjax.numerics.absolute import Residuals
from ssjax.numerics.newton import Solution
from ssjax.numerics.status import Status, usable

Sampled = Sequence[tuple[Distribution, Ranked]]


class Run(NamedTuple):
    """How many `starts` to descend from, one after another, and how.

    A start is given up once it heads for a point within `near` standard errors of an earlier
    one's minimum. `smoothing` and `iterations` are as in `minimise_absolute`.
    """

    starts: Any
    near: Any
    smoothing: Any
    iterations: Any


def _typical_residual(method: Method, roles: Sampled) -> Any:
    """The size in which residuals are measured."""
    if not method.well_behaved:
        return sum(jnp.mean(jnp.abs(method.objective(*role))) for role in roles) + 1e-300
    # It is never a constant, so that the division by it is not folded away.
    n = roles[0][1].n
    return 1 / (n + 1) if method.unit is None else method.unit + 0.0 * n


def _residuals(
    method: Method, chart: Chart, samples: Sequence[Ranked], rows: int, typical: Any
) -> Callable[[Array, Array], Residuals]:
    """The function that gives every role's residuals, `rows` for each, at a point."""

    def term(d: Distribution, sample: Ranked, signs: Array) -> tuple[Array, Array]:
        r = method.objective(d, sample)
        r = jnp.pad(r, (0, rows - r.size))
        return r, jnp.sum(signs * r)

    def evaluate(u: Array, signs: Array) -> Residuals:
        (r, _), (jacobian, _), (_, curvature) = chart.expand_roles(term, u, samples, signs)
        # Dividing last makes XLA keep the Jacobian, and not compute it again for each use.
        return Residuals(r / typical, jacobian / typical, jnp.sum(curvature, axis=-1) / typical)

    return evaluate


def _is_near(earlier: Solution, information: Array, near: Array) -> Callable[[Array], Array]:
    """The test of whether a point is within `near` standard errors of an earlier minimum."""
    minima = jnp.where(usable(earlier.status), earlier.point.T, jnp.nan)

    def test(u: Array) -> Array:
        gaps = minima - u[:, None]
        return jnp.any(
            jnp.sum(information[:, :, None] * gaps * gaps[:, None], axis=(0, 1)) < near**2
        )

    return test


def _untried(offsets: Array) -> Solution:
    """A row for each start, before any has been descended from."""
    room, size = offsets.shape
    value, status = jnp.full(room, jnp.inf), jnp.full(room, int(Status.REPEATED), int)
    return Solution(offsets, value, jnp.zeros((room, size, size)), jnp.zeros((room, size)), status)


@tuning.inner_loop
def descend_absolute(
    task: Task, data: Data, centre: Array, offsets: Array, information: Array, run: Run
) -> Estimate:
    """Minimise a sum of absolute values from starts at `offsets` from `centre`; a row for each.

    The offsets and the `information`, which measures distances, are in the chart.
    """
    chart, samples = Chart(task.layout, centre, data), [Ranked.of(sample) for sample in data]
    roles = list(zip(task.layout.distributions(centre), samples, strict=True))
    rows = max(jax.eval_shape(partial(task.method.objective), *role).shape[0] for role in roles)
    typical = _typical_residual(task.method, roles)
    solver: Any = absolute if task.solver == "newton" else jaxopt_solver

    def descend_from(i: Array, earlier: Solution) -> Solution:
        solution = solver.minimise_absolute(
            _residuals(task.method, chart, samples, rows, typical),
            (len(roles), rows),
            chart.origin + offsets[i],
            chart.box,
            smoothing=run.smoothing,
            max_iterations=run.iterations,
            is_known=_is_near(earlier, information, run.near),
        )
        return jax.tree.map(
            partial(lax.dynamic_update_index_in_dim, index=i, axis=0), earlier, solution
        )

    ends = lax.fori_loop(0, run.starts, descend_from, _untried(offsets))
    return jax.vmap(partial(Estimate.of, chart))(ends._replace(value=ends.value * typical))
