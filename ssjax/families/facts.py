"""What is known of a family beyond its formulas."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

NONINFORMATIVE, JEFFREYS = "noninformative", "jeffreys"


class Proper(NamedTuple):
    """A case in which the posterior is proper under these `priors`. docs/mathematics.md says why.

    The parameters in `fixed` must be so. There must be as many distinct failures as free
    parameters, and a `spare` number more, and one must lie strictly between `one_within`. The
    likelihood's integral over any of the free parameters is then bounded in the rest, so those may
    be shared or have proper priors. A case that `needs_counts` is not known to hold for records.
    """

    priors: tuple[str, ...] = NONINFORMATIVE, JEFFREYS
    fixed: tuple[str, ...] = ()
    spare: int = 0
    one_within: tuple[float, float] = -np.inf, np.inf
    needs_counts: bool = False


class Facts(NamedTuple):
    """A family's facts. None of them passes to a subclass.

    `special_cases` gives, by the name of a simpler family, the values that reduce this one to it.
    `proper` has the cases in which a posterior under an improper prior is known to be proper. In
    any other, a noninformative prior on a parameter in `improper_in` is known to fail.

    `normal_in` is "x" or "log" if that is normal, with the parameters as its mean and deviation.
    With `has_sufficient_moments`, the likelihood needs only a sample's mean, deviation and count.
    `edges` has, for a parameter that often ends on its edge and does no harm there, what to say.
    `largest` has, for a positive parameter, a value at which a search takes it to be infinite.
    `spikes_in` is a spread which, as it shrinks about one value, makes any likelihood unbounded.
    """

    special_cases: Mapping[str, Mapping[str, float]] = MappingProxyType({})
    proper: tuple[Proper, ...] = ()
    improper_in: tuple[str, ...] = ()
    normal_in: str | None = None
    has_sufficient_moments: bool = False
    edges: Mapping[str, str] = MappingProxyType({})
    largest: Mapping[str, float] = MappingProxyType({})
    spikes_in: str | None = None
