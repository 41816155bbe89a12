"""All that one run of `ssjax fit` found, ready to be shown in any form."""

import json
import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ssjax.analysis.intervals import Interval
from ssjax.analysis.posterior import Posterior
from ssjax.analysis.results import Fit
from ssjax.errors import ConvergenceError
from ssjax.models.model import Model
from ssjax.models.sample import Sample


class Input(NamedTuple):
    """A sample, and where it was read from."""

    sample: Sample
    source: str

    def describe(self) -> str:
        """How many values came from where."""
        censored = self.sample.size - int(self.sample.counts[self.sample.exact].sum())
        return (
            f"{self.sample.size} values{f' ({censored} censored)' if censored else ''} from "
            f"{self.source}"
        )


@dataclass
class Answer:
    """One method's result, or the error that stopped it."""

    method: str
    fit: Fit | None = None
    posterior: Posterior | None = None
    se: float = math.nan
    interval: Interval | None = None
    bootstrap_interval: Interval | None = None
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The result, as plain values."""
        found = {"method": self.method} | (self.fit.to_dict() | {"se": self.se} if self.fit else {})
        if self.posterior:
            found |= self.posterior.to_dict() | {"interval": None}
        for name in ("interval", "bootstrap_interval"):
            if interval := getattr(self, name):
                found[name] = interval.to_dict()
        return found | {"warnings": self.warnings} | ({"error": self.error} if self.error else {})


def to_json(value: Any) -> str:
    """Strict JSON: a number that is not finite becomes null."""
    return json.dumps(json.loads(json.dumps(value), parse_constant=lambda _: None), indent=2)


@dataclass
class Outcome:
    """The data, the model and an answer for each method."""

    data: dict[str, Input]
    model: Model
    answers: list[Answer]
    seed: int
    notes: list[str] = field(default_factory=list)

    def to_json(self) -> str:
        """One object, or a list of them for several methods."""
        data = {
            side: {"n": given.sample.size, "source": given.source}
            for side, given in self.data.items()
        }
        common = {"data": data, "model": repr(self.model), "seed": self.seed, "notes": self.notes}
        found = [answer.to_dict() | common for answer in self.answers]
        return to_json(found if len(found) > 1 else found[0])

    def raise_failures(self) -> None:
        """Fail, after the rest has been shown, if any method did."""
        if failed := [f"{a.method}: {a.error}" for a in self.answers if a.error]:
            raise ConvergenceError(" ".join(failed))
