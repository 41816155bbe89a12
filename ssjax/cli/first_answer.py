"""Shortening the wait for compiling, in a process that gives one answer on small samples."""

from collections.abc import Sequence

import numpy as np

from ssjax.api.fitting import prepared
from ssjax.api.model import Model
from ssjax.engine.switch import Switch
from ssjax.files.samples import Samples
from ssjax.intervals import auto
from ssjax.intervals.base import Options
from ssjax.intervals.batch import FittedBatch
from ssjax.methods.base import Method
from ssjax.methods.fitting import Fits
from ssjax.methods.ten import MLE
from ssjax.numerics.status import Status

# Up to this many rows and resamples, compiling takes longer than fitting, and memory is no concern.
_SMALL_SAMPLE, _FEW_RESAMPLES = 1000, 20_000


def is_small(data: Samples) -> bool:
    """Whether the samples are so small that compiling is most of the work."""
    return all(sample.low.size <= _SMALL_SAMPLE for sample in data)


def sharing_code(methods: Sequence[Method], data: Samples, resamples: int) -> list[Method]:
    """The methods, with one set of kernels for all the smooth ones that the solver treats alike."""
    plain = [m.unit is None and not m.absolute and not m.closed_form for m in methods]
    objectives = tuple(m.objective for m, alike in zip(methods, plain, strict=True) if alike)
    if len(objectives) < 2 or not is_small(data) or resamples > _FEW_RESAMPLES:
        return list(methods)
    return [
        m._replace(objective=Switch(objectives, np.int64(objectives.index(m.objective))))
        if alike
        else m
        for m, alike in zip(methods, plain, strict=True)
    ]


def compile_interval(model: Model, data: Samples, name: str) -> None:
    """Compile an MLE's interval, by asking for it at blank parameters before the fit is known."""
    problem = model.problem(MLE)
    assert problem.reliability is not None
    _, rows, designs = prepared(
        problem, {role: data[role] for role in model.parameters.roles.sampled}
    )
    kind = auto.candidates(name, problem, designs, problem.reliability)[0]
    if not kind.resamples and kind.obstacle(problem, designs, problem.reliability) is None:
        # On the boundary no standard error is sought, which leaves those kernels to the fit.
        blank = np.full((1, problem.template.size), np.nan)
        fits = Fits(blank, blank[:, 0], blank, np.array([Status.BOUNDARY]), blank[:, 0])
        with np.errstate(all="ignore"):
            batch, options = (
                FittedBatch(problem, rows, fits, designs),
                Options(lambda _: (0,), {}, 0),
            )
            kind.limits(batch, problem.reliability, np.array([0.05]), options)
