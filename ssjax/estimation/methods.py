"""The estimation methods, by name."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.distributions.base import Distribution
from ssjax.errors import ModelError, unknown
from ssjax.estimation import objectives
from ssjax.estimation.objectives import Ranked
from ssjax.models.observations import Observations


@dataclass(frozen=True)
class Method:
    """An objective for one sample, and what the solver and the checks need to know of it.

    An `absolute` objective gives residuals, whose absolute values are summed, and a refit of it
    needs `starts` starts. `unit` is a change in the objective, or in a residual, that matters;
    None has it found. `censoring` is the most general kind of sample on which the method has a
    meaning. `padded` is False for users' objectives, which get the bare sample.
    """

    name: str
    title: str
    objective: Callable[[Distribution, Ranked], Array]
    absolute: bool = False
    unit: float | None = None
    censoring: Literal["none", "progressive", "any"] = "none"
    padded: bool = True
    starts: int = 8
    fingerprint: int = 0

    def __reduce__(self) -> tuple[Any, ...]:
        # Built-in methods are compared by identity, also in another process.
        return as_method, (self.name if self.padded else self.objective,)

    def as_it_stands(self, family: type[Distribution], rows: int) -> "Method":
        """Keyed on what a user's objective computes now: it may read variables that change."""
        if self.padded:
            return self

        def objective(theta: Array, x: Array) -> Array:
            sample = Ranked.of(Observations(x, jnp.ones(rows)))
            return self.objective(family.unchecked(theta), sample)

        traced = jax.make_jaxpr(objective)(np.ones(len(family.parameters)), np.ones(rows))
        constants = (
            np.asarray(c).tobytes() for c in traced.consts if isinstance(c.dtype, np.dtype)
        )
        return replace(self, fingerprint=hash((re.sub("0x[0-9a-f]+", "", str(traced)), *constants)))

    def cost(self, family: type[Distribution], censored: bool) -> int:
        """Roughly how many numbers the objective handles for one observation."""
        return 1 if self is MLE and not censored else family.tail_cost


MLE = Method("mle", "maximum likelihood", objectives.negative_log_likelihood, False, 1.0, "any")
PCE = Method("pce", "percentile", objectives.percentile, censoring="progressive")
MPS = Method(
    "mps", "maximum product of spacings", objectives.product_of_spacings, False, 0.03, "progressive"
)
AMLE = Method(
    "amle",
    "approximate maximum likelihood",
    objectives.negative_log_likelihood,
    censoring="progressive",
)
TEN = (
    MLE,
    Method("lse", "least squares", objectives.least_squares, censoring="progressive"),
    Method(
        "wlse", "weighted least squares", objectives.weighted_least_squares, censoring="progressive"
    ),
    PCE,
    MPS,
    Method("msade", "minimum spacing absolute distance", objectives.spacing_distances, True),
    Method(
        "msalde",
        "minimum spacing absolute-log distance",
        objectives.log_spacing_distances,
        True,
        1.0,
        starts=2,
    ),
    Method("cvm", "Cramér-von Mises", objectives.cramer_von_mises),
    Method("ad", "Anderson-Darling", objectives.anderson_darling),
    Method("rtad", "right-tail Anderson-Darling", objectives.right_tail_anderson_darling),
)
# The smooth distances, which the solver treats alike.
DISTANCES = tuple(method for method in TEN if method.unit is None and not method.absolute)
METHODS = {method.name: method for method in (*TEN, AMLE)}


@dataclass(frozen=True)
class Objective:
    """A user's own estimation method.

    `function(distribution, x)` gets one side's distribution and its sorted sample, and returns
    the number to minimise, in `jax.numpy`; a bare function may be passed as `method` too. With
    `absolute=True` it returns an array of residuals, and their absolute values are summed: use
    that for any sum of absolute values, on which Newton's method stalls.
    """

    function: Callable[[Distribution, Array], Any]
    absolute: bool = False
    name: str | None = None

    def __hash__(self) -> int:
        return hash((self.absolute, self.name))  # the function itself may be unhashable

    def __call__(self, distribution: Distribution, sample: Ranked) -> Array:
        try:
            result = jnp.asarray(self.function(distribution, sample.data.x), float)
        except (TypeError, jax.errors.JAXTypeError) as error:
            raise ModelError(
                "The objective cannot be traced. It must take (distribution, x) and use "
                f"jax.numpy only, with no `if` on values. {str(error).splitlines()[0]}"
            ) from error
        if self.absolute:
            return result.ravel()
        if result.shape != ():
            raise ModelError(
                f"The objective returns shape {result.shape}. Return one number, or wrap it in "
                "ss.Objective(function, absolute=True) to sum absolute residuals."
            )
        return result


MethodLike = str | Objective | Callable[[Distribution, Array], Any]


def as_method(method: MethodLike | Method) -> Method:
    """The method with this name, or one made from a user's objective."""
    if isinstance(method, Method):
        return method
    if callable(method):
        own = method if isinstance(method, Objective) else Objective(method)
        name = own.name or getattr(own.function, "__name__", "objective")
        return Method(name, f"the objective {name}", own, own.absolute, padded=False)
    if not isinstance(method, str) or method.lower() not in METHODS:
        raise ModelError(unknown("method", method, METHODS))
    return METHODS[method.lower()]
