"""Systems of identical, independent components under one common stress."""

import copy
import math
from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import logsumexp

from ssjax.errors import ModelError
from ssjax.numerics.fingerprint import changed, fingerprint
from ssjax.numerics.special import at_most, both_tails, log_inv_cloglog, log_neg_log, softplus

MAX_COMPONENTS = 10_000


@dataclass(frozen=True, eq=False)
class KOutOfN:
    """A system that holds while at least `k` of its `n` components hold."""

    k: int
    n: int

    def __post_init__(self) -> None:
        whole = all(isinstance(v, (int, np.integer)) and v is not True for v in (self.k, self.n))
        if not whole or not 1 <= self.k <= self.n <= MAX_COMPONENTS:
            raise ModelError(
                f"A system needs whole numbers with 1 <= k <= n <= {MAX_COMPONENTS}, "
                f"but k is {self.k!r} and n is {self.n!r}."
            )

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, KOutOfN):
            return False
        alike = type(self) is type(other) or (self.is_plain and other.is_plain)
        return alike and vars(self) == vars(other)

    def __hash__(self) -> int:
        return hash((self.k, self.n))

    @property
    def is_plain(self) -> bool:
        """Whether it follows the k-out-of-n rule, on which the closed forms rest."""
        return getattr(self.log_tails, "__func__", None) is KOutOfN.log_tails

    def log_tails(self, log_cdf: Array, log_sf: Array) -> tuple[Array, Array]:
        """The log tails of the system's strength, from those of one component's."""
        if self.n == 1:
            return log_cdf, log_sf
        if self.k == self.n:
            level = log_neg_log(log_sf, log_cdf) + math.log(self.n)
            return log_inv_cloglog(level), self.n * log_sf
        if self.k == 1:
            return Series(self.n).log_tails(log_sf, log_cdf)[::-1]
        holding = np.arange(self.n + 1.0)
        log_factorial = np.array([math.lgamma(j + 1) for j in holding])
        finite = [jnp.maximum(v, -1e300)[..., None] for v in (log_cdf, log_sf)]
        terms = log_factorial[-1] - log_factorial - log_factorial[::-1]
        terms = terms + holding * finite[1] + (self.n - holding) * finite[0]
        fails, holds = logsumexp(terms[..., : self.k], -1), logsumexp(terms[..., self.k :], -1)
        return both_tails(at_most(fails, holds), fails < holds)

    def proportional_log_odds(self, log_ratio: Array, tail: str) -> Array:
        """logit R when both sides share a pivot and differ only in its rate.

        `log_ratio` is the log of the stress's rate over the strength's. On the pivot's scale all
        are exponential, so the components fall one by one in a race with the stress.
        """
        count = np.arange(self.k if tail == "sf" else self.n - self.k + 1, self.n + 1.0)
        if count.size == 1:
            odds = log_ratio - math.log(count[0])
        else:
            log_none = -jnp.sum(softplus(log_ratio[..., None] - np.log(count)), axis=-1)
            tiny = log_ratio + math.log(np.sum(1 / count))
            level = log_neg_log(log_none, tiny)
            odds = log_inv_cloglog(level) - log_none
        return odds if tail == "sf" else -odds


class Parallel(KOutOfN):
    """`k` components, of which one must hold."""

    def __init__(self, k: int) -> None:
        super().__init__(1, k)

    def __repr__(self) -> str:
        return f"Parallel({self.n})"


class Series(KOutOfN):
    """`k` components, all of which must hold."""

    def __init__(self, k: int) -> None:
        super().__init__(k, k)

    def __repr__(self) -> str:
        return f"Series({self.n})"


class OwnSystem(KOutOfN):
    """A user's subclass as a key of compiled code: known by what its rule computes now."""

    given: KOutOfN
    fingerprint: str

    def __init__(self, given: KOutOfN) -> None:
        super().__init__(given.k, given.n)
        self.given = copy.copy(given)
        self.fingerprint = self._current()

    def _current(self) -> str:
        return fingerprint(self.given.log_tails, np.zeros(3), np.zeros(3))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnSystem) and self._key() == other._key()

    def _key(self) -> tuple[object, ...]:
        return type(self.given), self.k, self.n, self.fingerprint

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[object, ...]:
        return OwnSystem, (self.given,)

    def log_tails(self, log_cdf: Array, log_sf: Array) -> tuple[Array, Array]:
        if self._current() != self.fingerprint:
            raise ModelError(changed(f"The system {self.given!r}"))
        return self.given.log_tails(log_cdf, log_sf)


SINGLE = KOutOfN(1, 1)


def as_system(system: KOutOfN | None) -> KOutOfN:
    """The system as a key of compiled code, with None standing for a single component."""
    if system is None:
        return SINGLE
    if not isinstance(system, KOutOfN):
        raise ModelError(
            f"The system is {system!r}. Use ss.Parallel(k), ss.Series(k), ss.KOutOfN(k, n) or None."
        )
    return KOutOfN(system.k, system.n) if system.is_plain else OwnSystem(system)
