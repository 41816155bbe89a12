"""The two samples that were read, and the figures by which a person can check them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ssjax.designs.sample import Sample
from ssjax.designs.summary import Summary
from ssjax.files.measure import Measure
from ssjax.links import ROLES

# Medians further apart than this suggest different units.
_FAR_APART = 50


@dataclass(frozen=True)
class Samples:
    """The two samples that `read_samples` found.

    It unpacks as a pair, and as keywords: `ss.fit(model, **samples)`. A side that was not read is
    None, and is left out of those.

    Attributes:
        stress: The `Sample` of stresses.
        strength: The `Sample` of strengths.
        sources: Where each side was read from, in words.
        notes: How the file was understood.
        warnings: What was passed over and may matter.
        measures: Each side's name and unit, as its header gave them.
        checksums: The SHA-256 of each file that was read, by its name.
    """

    stress: Any
    strength: Any
    sources: Mapping[str, str]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    measures: Mapping[str, Measure] = field(default_factory=dict, compare=False)
    checksums: Mapping[str, str] = field(default_factory=dict, compare=False)

    def keys(self) -> tuple[str, ...]:
        """The sides that were read."""
        return tuple(side for side in ROLES if self[side] is not None)

    def __getitem__(self, side: str) -> Sample:
        return {"stress": self.stress, "strength": self.strength}[side]

    def __iter__(self) -> Iterator[Sample]:
        return map(self.__getitem__, self.keys())

    def describe(self, side: str) -> str:
        """How many values were read from where."""
        sample = self[side]
        censored = f" ({sample.n_censored} censored)" if sample.n_censored else ""
        design, is_plain = sample.design, sample.design.exchangeable
        if not design.shows_values:
            mean, sd = Summary.figures(sample)
            shown = f"mean {mean:.7g} and SD {sd:.7g}"
            return f"{sample.size} values with {shown}, from {self.sources[side]}"
        how = "" if is_plain else f", {design.words},"
        return f"{sample.size} values{censored}{how} from {self.sources[side]}"

    def __repr__(self) -> str:
        return f"Samples({'; '.join(f'{side}: {self.describe(side)}' for side in self.keys())})"


class Figures(NamedTuple):
    """A sample as it was read. A run-out counts at its value, and an interval at its upper end."""

    n: int
    least: float
    median: float
    greatest: float
    run_outs: int


def figures(sample: Sample) -> Figures:
    """The count, least, median, greatest and run-outs, with each row weighted by its count.

    Of a summary, only the count is known, and the mean stands for the median.
    """
    if not sample.design.shows_values:
        return Figures(sample.size, np.nan, Summary.figures(sample)[0], np.nan, 0)
    survived = np.isposinf(sample.high)
    x = np.where(survived, sample.low, sample.high)
    order = np.argsort(x)
    ranks = (sample.size + 1) // 2, sample.size // 2 + 1
    middle = x[order[np.searchsorted(np.cumsum(sample.counts[order]), ranks)]]
    run_outs = int(sample.counts[survived].sum())
    return Figures(sample.size, float(x.min()), float(sum(middle / 2)), float(x.max()), run_outs)


def implausible(samples: Mapping[str, Sample]) -> Iterator[str]:
    """Warnings of signs and sizes that suggest a mistake, whatever the headings say."""
    if not all(sample.size for sample in samples.values()):
        return
    both = list(map(figures, samples.values()))
    negative = [
        side for side, own in zip(samples, both, strict=True) if own.greatest <= 0 > own.least
    ]
    if negative:
        yield (
            f"Every value of the {' and the '.join(negative)} is negative. R is "
            "P(stress < strength) with signs as they stand, so -60 is weaker than -40. "
            "If the sign only marks compression, give the magnitudes."
        )
    small, large = (f(abs(own.median) for own in both) for f in (min, max))
    # The median of values of both signs says nothing of their size.
    if large >= _FAR_APART * small > 0 and not any(own.least < 0 < own.greatest for own in both):
        yield (
            f"The median stress is {both[0].median:.6g} and the median strength "
            f"{both[1].median:.6g}, {large / small:,.0f} times apart. "
            "Check that they are the right columns, and in the same unit."
        )
