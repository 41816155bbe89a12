"""Where a command's two samples come from."""

from pathlib import Path

from ssjax import datasets
from ssjax.errors import DataError, check_choice
from ssjax.files.columns import read_columns
from ssjax.models.sample import as_sample
from ssjax.report.outcome import Input

# For each side: the data set, what is subtracted from it, and how it is described.
_EXAMPLES = {
    "carbon-fibre": (
        ("carbon_fibre_20mm", 0.75, "20 mm carbon fibres, less 0.75 (Bader and Priest 1982)"),
        ("carbon_fibre_10mm", 0.75, "10 mm carbon fibres, less 0.75 (Bader and Priest 1982)"),
    ),
    "wind": (
        ("wind_a_coruna", 0.0, "wind speeds at A Coruña (ECA&D)"),
        ("wind_bergen", 0.0, "wind speeds at Bergen (ECA&D)"),
    ),
}


def load(file: Path | None, example: str | None, stress: str, strength: str) -> dict[str, Input]:
    """The samples by side."""
    if (file is None) == (example is None):
        raise DataError("Give a data file or --example, and not both. See `ssjax fit --help`.")
    if file is not None:
        columns = read_columns(file, (stress, strength))
        found = [
            (v, f"column {n!r} of {file}") for v, n in zip(columns, (stress, strength), strict=True)
        ]
    else:
        check_choice("example", example, _EXAMPLES)
        found = [
            (datasets.load(name) - shift, text) for name, shift, text in _EXAMPLES[str(example)]
        ]
    return {
        side: Input(as_sample(values, f"{side} sample"), source)
        for side, (values, source) in zip(("stress", "strength"), found, strict=True)
    }
