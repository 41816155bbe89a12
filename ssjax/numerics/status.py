"""The outcome of a computation, as a value that can pass through `jit` and `vmap`."""

from enum import IntEnum
from typing import Any


class Status(IntEnum):
    """`OK`, `KINK` and `BOUNDARY` come with a usable value; only `OK` with a usable curvature."""

    RUNNING = -1
    OK = 0
    KINK = 1
    BOUNDARY = 2
    NOT_FINITE = 3
    STALLED = 4
    ITERATIONS = 5
    INTEGRAL = 6
    DEGENERATE = 7
    NO_ROOT = 8
    OUTSIDE = 9
    REPEATED = 10

    @property
    def reason(self) -> str:
        """What happened, as a clause."""
        return _REASONS[self]


def usable(status: Any) -> Any:
    """Which statuses come with a value."""
    return status <= int(Status.BOUNDARY)


_REASONS = {
    Status.OK: "converged",
    Status.KINK: "the optimum is at a kink of the objective",
    Status.BOUNDARY: "the optimum is on the edge of the parameter space",
    Status.NOT_FINITE: "the objective is not finite at any start value",
    Status.STALLED: "no step improved the objective, though its gradient is not zero",
    Status.ITERATIONS: "the objective was still improving at the iteration limit",
    Status.INTEGRAL: "the integral for R did not converge",
    Status.DEGENERATE: "a sample has too few distinct failures",
    Status.OUTSIDE: "a value lies outside the family's support",
    Status.REPEATED: "the search was heading for a minimum already found",
    Status.NO_ROOT: "the estimating equation has no root",
}
