"""The estimation methods, by name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ssjax.distributions.base import Distribution
from ssjax.distributions.registry import Family
from ssjax.errors import ModelError, unknown
from ssjax.estimation import objectives
from ssjax.estimation.objectives import Ranked
from ssjax.numerics.fingerprint import changed, fingerprint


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

    def __reduce__(self) -> tuple[Any, ...]:
        # Built-in methods are compared by identity, also in another process.
        if isinstance(self.objective, _Snapshot):
            return _snapshot_of, (self.objective.given, self.objective.cases)
        return as_method, (self.name if self.padded else self.objective,)

    def as_it_stands(self, cases: Iterable[tuple[Family, int]]) -> "Method":
        """Keyed on what a user's objective computes now, for these families and sample sizes."""
        if self.padded:
            return self
        given = self.objective.given if isinstance(self.objective, _Snapshot) else self.objective
        return replace(self, objective=_Snapshot.of(given, tuple(dict.fromkeys(cases))))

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
        return self.value(distribution, sample.data.x)

    def value(self, distribution: Distribution, x: Array) -> Array:
        """The function's result, checked."""
        try:
            result = jnp.asarray(self.function(distribution, x), float)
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


@dataclass(frozen=True)
class _Snapshot:
    """An objective with a fingerprint of what it computed, as it may read variables that change."""

    given: Any
    cases: tuple[tuple[Family, int], ...]
    fingerprint: str

    @classmethod
    def of(cls, given: Any, cases: tuple[tuple[Family, int], ...]) -> "_Snapshot":
        def values(sides: list[tuple[Distribution, Array]]) -> list[Array]:
            return [given.value(*side) for side in sides]

        examples = [(f.unchecked([1.0] * len(f.parameters)), np.ones(n)) for f, n in cases]
        return cls(given, cases, fingerprint(values, examples))

    @property
    def function(self) -> Callable[[Distribution, Array], Any]:
        return self.given.function

    def __call__(self, distribution: Distribution, sample: Ranked) -> Array:
        if self.of(self.given, self.cases).fingerprint != self.fingerprint:
            raise ModelError(changed("The objective"))
        return self.given(distribution, sample)


def _snapshot_of(given: Objective, cases: tuple[tuple[Family, int], ...]) -> Method:
    return as_method(given).as_it_stands(cases)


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
