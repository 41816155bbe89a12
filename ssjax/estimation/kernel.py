"""The fitting kernel: one local minimisation of one data set, as a pure function."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ssjax.distributions.base import Distribution
from ssjax.estimation.chart import Chart
from ssjax.estimation.methods import Method
from ssjax.estimation.objectives import Ranked
from ssjax.models.layout import Layout
from ssjax.models.observations import Observations
from ssjax.numerics import absolute, batching, jaxopt_solver, newton, simplex
from ssjax.numerics.absolute import Residuals
from ssjax.numerics.derivatives import Taylor, take
from ssjax.numerics.newton import Solution
from ssjax.numerics.special import fitting_data
from ssjax.numerics.status import Status, usable

SOLVERS = ("newton", "jaxopt")


class Task(NamedTuple):
    """What is minimised, and how. It is a key of compiled code.

    The methods in a `company` share their kernels, which choose the objective as they run.
    """

    layout: Layout
    method: Method
    solver: str = "newton"
    company: tuple[Method, ...] = ()

    def run(
        self, function: Callable[..., Any], data: tuple[Observations, ...], theta: Any, reused: bool
    ) -> Any:
        """`function(task, data, theta, choice)` for each data set of a batch."""
        company = self.company if self.method in self.company else (self.method,)
        key, choice = self._replace(method=company[0], company=company), company.index(self.method)
        common, cost = (np.array(choice),), self.cost(data)
        return batching.run(function, key, (data, theta), common, cost=cost, reused=reused)

    def chosen(self, choice: Array) -> Callable[[Distribution, Ranked], Array]:
        """The objective of one of the company."""
        first, *others = (method.objective for method in self.company)
        return partial(lax.switch, choice, [first, *others]) if others else first

    def cost(self, data: tuple[Observations, ...]) -> int:
        """Roughly how many numbers one evaluation handles."""
        return sum(
            side.x.shape[-1] * self.method.cost(family, side.censored)
            for family, side in zip(self.layout.families, data, strict=True)
        )


class Estimate(NamedTuple):
    """Parameters and the objective there, with a `Status`.

    `drift` is -1 or 1 for a parameter whose coordinate is on its way to that end.
    """

    theta: Any
    objective: Any
    drift: Any
    status: Any


def objective(task: Task, data: tuple[Observations, ...], theta: Array) -> Array:
    """The objective at given parameters."""
    sides = zip(task.layout.distributions(theta), data, strict=True)
    terms = [task.method.objective(d, Ranked.of(side)) for d, side in sides]
    return sum((jnp.sum(jnp.abs(t)) if task.method.absolute else t for t in terms), jnp.zeros(()))


def _estimate(chart: Chart, solution: Solution) -> Estimate:
    drift = take(solution.drift, chart.layout.flat_slots)
    return Estimate(chart.theta(solution.point), solution.value, drift, solution.status)


@fitting_data()
def descend(
    task: Task, data: tuple[Observations, ...], start: Array, choice: Array
) -> tuple[Estimate, Array]:
    """Minimise a smooth objective from a start. Also gives the Hessian, in the chart."""
    chart, samples = Chart(task.layout, start, data), [Ranked.of(side) for side in data]

    def evaluate(u: Array) -> Taylor:
        return chart.expand(task.chosen(choice), u, samples)

    minimise = newton.minimise if task.solver == "newton" else jaxopt_solver.minimise
    solution = minimise(evaluate, chart.origin, chart.box, unit=task.method.unit)
    return _estimate(chart, solution), solution.hessian


def descend_kinked(task: Task, data: tuple[Observations, ...], start: Array) -> Estimate:
    """Minimise an objective from a start, without derivatives."""
    chart = Chart(task.layout, start, data)
    solution = simplex.minimise(
        lambda u: objective(task, data, chart.theta(u)), chart.origin, chart.box
    )
    return _estimate(chart, solution)


class Run(NamedTuple):
    """How many `starts` to descend from, one after another, and how.

    A start is given up once it heads for a point within `near` standard errors of an earlier
    one's minimum. `smoothing` and `iterations` are as in `minimise_absolute`.
    """

    starts: Any
    near: Any
    smoothing: Any
    iterations: Any


def descend_absolute(
    task: Task,
    data: tuple[Observations, ...],
    centre: Array,
    offsets: Array,
    information: Array,
    run: Run,
) -> Estimate:
    """Minimise a sum of absolute values from starts at `offsets` from `centre`; a row for each.

    The offsets and the `information`, which measures distances, are in the chart.
    """
    chart, samples = Chart(task.layout, centre, data), [Ranked.of(side) for side in data]
    residuals = task.method.objective
    sides = list(zip(task.layout.distributions(centre), samples, strict=True))
    rows = max(jax.eval_shape(residuals, *side).shape[0] for side in sides)
    typical: Any
    if task.method.padded:
        # It is never a constant, so that the division by it below is not folded away.
        n, unit = samples[0].n, task.method.unit
        typical = 1 / (n + 1) if unit is None else unit + 0.0 * n
    else:
        typical = sum(jnp.mean(jnp.abs(residuals(*side))) for side in sides) + 1e-300

    def term(d: Distribution, sample: Ranked, signs: Array) -> tuple[Array, Array]:
        r = residuals(d, sample)
        r = jnp.pad(r, (0, rows - r.size))
        return r, jnp.sum(signs * r)

    def evaluate(u: Array, signs: Array) -> Residuals:
        (r, _), (jacobian, _), (_, curvature) = chart.expand_sides(term, u, samples, signs)
        # Dividing last makes XLA keep the Jacobian, and not compute it again for each use.
        return Residuals(r / typical, jacobian / typical, jnp.sum(curvature, axis=-1) / typical)

    minimise = (
        absolute.minimise_absolute if task.solver == "newton" else jaxopt_solver.minimise_absolute
    )

    def descend_from(i: Array, found: Solution) -> Solution:
        minima = jnp.where(usable(found.status), found.point.T, jnp.nan)

        def is_known(u: Array) -> Array:
            gaps = minima - u[:, None]
            return jnp.any(
                jnp.sum(information[:, :, None] * gaps * gaps[:, None], axis=(0, 1)) < run.near**2
            )

        solution = minimise(
            evaluate,
            (len(sides), rows),
            chart.origin + offsets[i],
            chart.box,
            smoothing=run.smoothing,
            max_iterations=run.iterations,
            is_known=is_known,
        )
        return jax.tree.map(
            partial(lax.dynamic_update_index_in_dim, index=i, axis=0), found, solution
        )

    room, size = offsets.shape
    untried = jnp.full(room, jnp.inf), jnp.zeros((room, size, size)), jnp.zeros((room, size))
    blank = Solution(offsets, *untried, jnp.full(room, int(Status.REPEATED), int))
    found = lax.fori_loop(0, run.starts, descend_from, blank)
    return jax.vmap(partial(_estimate, chart))(found._replace(value=found.value * typical))
