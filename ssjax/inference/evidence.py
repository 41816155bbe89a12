"""A batch of fits with their data, and every interval and test that needs no resampling."""

import math
from collections.abc import Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from ssjax.distributions.domains import UNIT_INTERVAL, Domain
from ssjax.errors import ModelError
from ssjax.estimation.fitting import Fits, Problem
from ssjax.estimation.search import Data
from ssjax.inference import delta, exact, likelihood
from ssjax.inference.kinds import Quantity
from ssjax.inference.likelihood import BRIDGE, Goal, Profile
from ssjax.inference.scales import Plain
from ssjax.models.reliability import Target, log_odds
from ssjax.models.schemes import Scheme
from ssjax.numerics import batching
from ssjax.numerics.status import Status

normal_quantile = np.vectorize(NormalDist().inv_cdf, otypes=[float])
normal_cdf = np.vectorize(lambda z: math.erfc(-z / math.sqrt(2)) / 2, otypes=[float])


class Significance(NamedTuple):
    """A test statistic, with the p-values against a larger and a smaller true value."""

    statistic: np.ndarray
    greater: np.ndarray
    less: np.ndarray


class Evidence:
    """Fits of one problem to a batch of data sets that were drawn under the same schemes.

    Quantities and limits are on the unbounded scale: logit R, or the log of a positive parameter.
    Whatever cannot be computed for a data set is NaN.
    """

    def __init__(
        self, problem: Problem, data: Data, fits: Fits, schemes: Sequence[Scheme | None]
    ) -> None:
        self.problem, self.data, self.fits, self.schemes = problem, data, fits, schemes
        self._roots: dict[str, np.ndarray] = {}
        self._errors: dict[tuple[Quantity, str], np.ndarray] = {}

    @property
    def target(self) -> Target:
        """R as a function of the parameters."""
        assert self.problem.target is not None
        return self.problem.target

    def subset(self, index: np.ndarray) -> "Evidence":
        """Some of the data sets."""
        data, fits = batching.rows((self.data, self.fits), index)
        return Evidence(self.problem, data, fits, self.schemes)

    def regular_schemes(self, remedy: str) -> list[Scheme]:
        """The schemes, if every sample has one."""
        known = [scheme for scheme in self.schemes if scheme is not None]
        if len(known) < len(self.schemes):
            side = ("stress ", "strength ")[list(self.schemes).index(None)] * (
                len(self.schemes) - 1
            )
            raise ModelError(
                f"The {side}sample's censoring is irregular: not Type I, Type II or progressive. "
                f"{remedy}"
            )
        return known

    def domain(self, quantity: Quantity) -> Domain:
        """The values that a quantity can take."""
        layout = self.problem.layout
        return UNIT_INTERVAL if quantity is None else layout.domains[layout.flat_slots[quantity]]

    def values(self, quantity: Quantity, fits: Fits | None = None) -> np.ndarray:
        """A quantity's estimates."""
        fits = fits or self.fits
        return (
            fits.logit
            if quantity is None
            else self.domain(quantity).release(fits.theta[:, quantity], np)
        )

    @property
    def spiked(self) -> np.ndarray:
        """Which fits have a threshold at the smallest value."""
        return self.problem.layout.spiked(self.fits.drift)

    def root(self, information: str = "observed") -> np.ndarray:
        """A root of each covariance. There is none on the boundary."""
        if information not in self._roots:
            schemes = None
            if information == "expected":
                schemes = self.regular_schemes('Use information="observed".')
            theta, inside = self.fits.theta, np.flatnonzero(self.fits.status == Status.OK)
            root = np.full((*theta.shape, self.problem.layout.size), np.nan)
            if inside.size:
                data = batching.rows(self.data, inside)
                root[inside] = delta.covariance_root(self.problem, data, theta[inside], schemes)
            self._roots[information] = root
        return self._roots[information]

    def se(self, quantity: Quantity = None, information: str = "observed") -> np.ndarray:
        """The delta-method standard error."""
        if (quantity, information) not in self._errors:
            root, se = self.root(information), np.full(self.fits.status.shape, np.nan)
            known = np.flatnonzero(np.isfinite(root).all(axis=(1, 2)))
            if quantity is not None:
                values = self.values(quantity)
                se = delta.norm(root[:, quantity]) / Plain(self.domain(quantity), values).slope(
                    values
                )
            elif known.size:
                se[known] = delta.logit_se(self.target, self.fits.theta[known], root[known])
            self._errors[quantity, information] = se
        return self._errors[quantity, information]

    def _valid(self, kind: str) -> np.ndarray:
        assert kind in ("profile", "rstar", "exact"), kind
        if kind == "profile":
            return np.flatnonzero(
                np.isin(self.fits.status, (Status.OK, Status.BOUNDARY)) & ~self.spiked
            )
        return np.flatnonzero(self.fits.status == Status.OK)

    def limits(
        self,
        kind: str,
        probabilities: np.ndarray,
        quantity: Quantity = None,
        information: str = "observed",
    ) -> np.ndarray:
        """For each data set, the limits that exceed the true value with these probabilities."""
        z, centre = normal_quantile(probabilities), self.values(quantity)[:, None]
        if kind in ("wald", "logit"):
            plain = Plain.named("plain" if kind == "wald" else kind, self.domain(quantity), centre)
            se = self.se(quantity, information)[:, None] * plain.slope(centre)
            return plain.back(plain.of(centre) + z * se)
        result, valid = np.full((centre.size, z.size), np.nan), self._valid(kind)
        if valid.size and kind == "exact":
            data, theta = batching.rows((self.data, self.fits.theta), valid)
            result[valid] = exact.RateRatio.of(self.target, data, theta).limits(probabilities)
        elif valid.size:
            goal = Goal.MODIFIED_ROOT if kind == "rstar" else Goal.ROOT
            rows, levels = np.repeat(valid, z.size), np.tile(z, valid.size)
            found = self.profile(quantity, rows, goal, levels, modified=kind == "rstar")
            result[valid] = found[:, Goal.VALUE].reshape(-1, z.size)
        return result

    def significance(self, kind: str, null: float, information: str = "observed") -> Significance:
        """Test logit R against a value."""
        if kind == "exact":
            return Significance(
                *exact.RateRatio.of(self.target, self.data, self.fits.theta).significance(null)
            )
        centre = self.fits.logit
        if kind in ("wald", "logit"):
            plain = Plain.named("plain" if kind == "wald" else kind, UNIT_INTERVAL, centre)
            z = (plain.of(centre) - plain.of(null)) / (
                self.se(None, information) * plain.slope(centre)
            )
        else:
            z, valid = np.full(centre.size, np.nan), self._valid(kind)
            if valid.size:
                levels = np.full(valid.size, null)
                z[valid] = -self.profile(None, valid, Goal.VALUE, levels, modified=kind == "rstar")[
                    :, -1
                ]
        return Significance(z, normal_cdf(-z), normal_cdf(z))

    def profile(
        self,
        quantity: Quantity,
        rows: np.ndarray,
        goal: Goal,
        levels: np.ndarray,
        *,
        modified: bool,
    ) -> np.ndarray:
        """Points of some data sets' profiles, as rows of the value, r and r* (or r again)."""
        found = self._walk(quantity, rows, goal, levels, modified)
        near = np.flatnonzero(np.abs(found[:, Goal.ROOT]) < BRIDGE)
        if modified and near.size:
            below, above = (
                self._walk(quantity, rows[near], Goal.ROOT, np.full(near.size, r), modified)
                for r in (-BRIDGE, BRIDGE)
            )
            share = (levels[near] - below[:, goal]) / (above[:, goal] - below[:, goal])
            found[near] = below + share[:, None] * (above - below)
        return found

    def _walk(
        self, quantity: Quantity, rows: np.ndarray, goal: Goal, levels: np.ndarray, modified: bool
    ) -> np.ndarray:
        profile = Profile(
            self.problem.layout, self.target if quantity is None else quantity, modified
        )
        held = profile.ridges()
        ways, count = len(held), rows.size
        rows, levels, held = np.tile(rows, ways), np.tile(levels, ways), np.repeat(held, count, 0)
        estimate, se = self.values(quantity)[rows], self.se(quantity)[rows]
        centre = profile.tamed(estimate, np)
        rough = 2 * np.sqrt(sum(1 / side.events.sum(axis=1)[rows] for side in self.data))
        se = np.where(
            se > 0, (profile.tamed(estimate + se, np) - profile.tamed(estimate - se, np)) / 2, rough
        )
        wanted = (profile.tamed(levels, np) - centre) / se if goal == Goal.VALUE else levels
        data, theta = batching.rows((self.data, self.fits.theta), rows)
        items = (data, theta, centre, se, np.full(rows.size, int(goal)), wanted, held)
        cost = self.problem.task.cost(data) + (self.target.cost if quantity is None else 0)
        point = batching.run(likelihood.find, profile, items, cost=cost)

        good = point.status == Status.OK
        if quantity is None:
            value, converged = log_odds(self.target, point.theta)
            value = np.where(point.endless, np.copysign(np.inf, point.root), value)
            good &= converged | point.endless
        else:
            with np.errstate(all="ignore"):
                value = self.domain(quantity).release(point.theta[:, quantity], np)
        found = np.stack([value, point.root, point.modified_root], axis=1)
        return likelihood.highest_ridge(
            found.reshape(ways, count, 3), good.reshape(ways, count), goal
        )
