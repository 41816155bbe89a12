"""The outcome of a computation, as a value that can pass through `jit` and `vmap`."""

from enum import IntEnum


class Status(IntEnum):
    """Only `OK` and `BOUNDARY` come with a usable value."""

    RUNNING = -1
    OK = 0
    BOUNDARY = 1
    NOT_FINITE = 2
    STALLED = 3
    ITERATIONS = 4
    INTEGRAL = 5
    DEGENERATE = 6
    NO_ROOT = 7

    @property
    def reason(self) -> str:
        """What happened, as a clause."""
        return _REASONS[self]


_REASONS = {
    Status.OK: "converged",
    Status.BOUNDARY: "the optimum is on the edge of the parameter space",
    Status.NOT_FINITE: "the objective is not finite at any start value",
    Status.STALLED: "no step improved the objective, though its gradient is not zero",
    Status.ITERATIONS: "the objective was still improving at the iteration limit",
    Status.INTEGRAL: "the integral for R did not converge",
    Status.DEGENERATE: "a sample has too few distinct failures",
    Status.NO_ROOT: "the estimating equation has no root",
}
