"""Two columns of numbers from a CSV file."""

import csv
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ssjax.errors import DataError, unknown


def read_columns(path: Path, names: Sequence[str]) -> list[np.ndarray]:
    """The named columns of a comma-separated file with a header. They may differ in length."""
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            header, *rows = list(csv.reader(file)) or [[]]
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise DataError(f"{path} cannot be read as a UTF-8 CSV file: {error}") from error
    header = [cell.strip().lower() for cell in header]
    columns: list[list[float]] = [[] for _ in names]
    for name in names:
        if header.count(name.lower()) != 1:
            raise DataError(f"{path}: {unknown('or repeated column', name, header)}")
    for number, row in enumerate(rows, 2):
        if any(cell.strip() for cell in row[len(header) :]):
            raise DataError(
                f"{path}, row {number} has more cells than the header. Check its commas."
            )
        cells = dict(zip(header, row, strict=False))
        for name, column in zip(names, columns, strict=True):
            if cell := cells.get(name.lower(), "").strip():
                try:
                    column.append(float(cell))
                except ValueError:
                    raise DataError(
                        f"{path}, row {number}, column {name!r}: {cell!r} is not a number. "
                        "Correct or remove it."
                    ) from None
    return [np.array(column) for column in columns]
