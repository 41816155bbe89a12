"""A study's checked definition: all that a worker needs to compute any piece of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from ssjax.distributions import derived
from ssjax.distributions.domains import UNIT_INTERVAL, Domain
from ssjax.inference import kinds
from ssjax.inference.bayes.mcmc import SAMPLERS
from ssjax.inference.kinds import Quantity
from ssjax.models import schemes
from ssjax.models.model import Model
from ssjax.models.simulation import Design
from ssjax.numerics.runtime import on_cpu
from ssjax.studies.grid import Estimator, Schemes, Truth

# Below this many fits of a method, padding small samples costs less than another compilation.
_FEW_FITS, _SMALL_ROWS = 200_000, 64

# The plain-valued fields of a `Definition`. Study files and checkpoints store them by these names.
OPTIONS = (
    "intervals",
    "level",
    "side",
    "replications",
    "n_resamples",
    "seed",
    "scale",
    "parameter_intervals",
)


class Piece(NamedTuple):
    """`length` consecutive replications of one truth, size and method."""

    truth: int
    size: int
    method: int
    first: int
    length: int


@dataclass(frozen=True, eq=False)
class Definition:
    """The arguments of `Study`, checked and in one form."""

    model: Model
    truths: list[Truth]
    sizes: list[Schemes]
    estimators: list[Estimator]
    intervals: tuple[str, ...]
    level: float
    side: str
    replications: int
    n_resamples: int
    seed: int
    scale: str
    parameter_intervals: bool

    def as_it_stands(self) -> "Definition":
        """With the user's own code keyed on what it computes now: it may read variables."""
        target = self.model.target
        sizes = [[schemes.removals(scheme).size for scheme in size] for size in self.sizes]
        estimators = [
            e._replace(problem=e.problem._replace(target=target).as_it_stands(sizes))
            for e in self.estimators
        ]
        truths = self.truths
        if target != self.estimators[0].problem.target:
            truths = [Truth.of(truth.sides, self.model) for truth in truths]
        for distribution in (d for truth in truths for d in truth.sides):
            derived.require_unchanged(type(distribution))
        return replace(self, estimators=estimators, truths=truths)

    @property
    def quantities(self) -> list[Quantity]:
        """R, then each free parameter."""
        return [None, *self.model.parameters.layout.free.tolist()]

    @property
    def domains(self) -> list[Domain]:
        """The domain of each quantity."""
        return [UNIT_INTERVAL, *self.model.parameters.layout.domains]

    def requests(self, size: int, method: int) -> list[tuple[str, Quantity]]:
        """The kinds and quantities for which one cell computes limits."""
        estimator = self.estimators[method]
        return [
            (kind, quantity)
            for kind in estimator.intervals(self.intervals)
            for quantity in (self.quantities if self.parameter_intervals else [None])
            if estimator.obstacle(self.sizes[size], kind, quantity) is None
        ]

    def _nested(self, size: int, method: int) -> bool:
        """Whether each replication has a bootstrap of its own."""
        estimator, used = self.estimators[method], {kind for kind, _ in self.requests(size, method)}
        if "auto" in used and not kinds.preferred(estimator.problem, self.sizes[size]):
            used.add("boot")
        return estimator.choice is None and any("boot" in kind for kind in used)

    def design(self, size: int, method: int) -> Design:
        """How one cell's samples are drawn and padded."""
        chosen = self.estimators[method].problem.method
        design = Design(self.sizes[size], chosen.padded)
        light = (
            not chosen.absolute
            and self.estimators[method].choice is None
            and not self._nested(size, method)
        )
        if light and len(self.truths) * len(self.sizes) * self.replications < _FEW_FITS:
            small = [rows for s in self.sizes if (rows := Design(s).rows) <= _SMALL_ROWS]
            return design._replace(least_rows=max(small, default=0))
        return design

    def piece_length(self, size: int, method: int) -> int:
        """How many replications make a piece: a second or so of work, in bounded memory."""
        estimator, design = self.estimators[method], self.sizes[size]
        if self._nested(size, method):
            return 4 if estimator.problem.method.absolute else 32
        boost = 1 if on_cpu() else 32
        if estimator.bayesian_method(design) in SAMPLERS:
            draws = estimator.settings.chains * estimator.settings.draws
            return max(1, min(128 // estimator.settings.chains, (1 << 19) // draws)) * boost
        slow = (
            estimator.problem.method.absolute
            or estimator.unbiased
            or estimator.choice
            or self.requests(size, method)
        )
        return max(1, min(1024 if slow else 16384, (1 << 19) // Design(design).rows)) * boost

    def cells(self) -> Iterator[tuple[int, int, int]]:
        """Every truth, size and method, by index."""
        for truth in range(len(self.truths)):
            for size in range(len(self.sizes)):
                yield from ((truth, size, method) for method in range(len(self.estimators)))

    def pieces(self, lengths: list[list[int]]) -> list[Piece]:
        """All the work, mixed so that any stretch of it takes about as long as any other."""
        found = [
            Piece(truth, size, method, first, min(lengths[size][method], self.replications - first))
            for truth, size, method in self.cells()
            for first in range(0, self.replications, lengths[size][method])
        ]
        return sorted(found, key=lambda piece: piece.first)
