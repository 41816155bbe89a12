"""What the five scripts share: their options, and setting a result beside the printed one."""

import argparse
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

HERE = Path(__file__).parent
SETTINGS = ("quick", "standard", "full")
Row = dict[str, Any]


class Run:
    """One script's options, and the report that it builds up."""

    def __init__(self, paper: str, description: str | None, *paths: str) -> None:
        parser = argparse.ArgumentParser(description=description)
        parser.add_argument(
            "--setting", choices=SETTINGS, default="standard", help="full is the paper's own"
        )
        parser.add_argument("--output", type=Path, default=HERE / "results")
        for name in paths:
            parser.add_argument(f"--{name}", type=Path)
        self.paper, self.options = paper, parser.parse_args()
        self.cells: list[Row] = []
        self.lines = [f"# {paper}", "", f"Setting: {self.options.setting}."]

    def pick(self, *by_setting: Any) -> Any:
        """The value for this run's setting."""
        return by_setting[SETTINGS.index(self.options.setting)]

    def printed(self, *numbers: int, cut_on: Iterable[str] = ()) -> pd.DataFrame:
        """Printed tables. A quick run keeps only the rows that match the first in `cut_on`."""
        paths = {n: HERE / "printed" / f"{self.paper}-table{n}.csv" for n in numbers}
        tables = pd.concat(
            [pd.read_csv(p).assign(table=n) for n, p in paths.items()], ignore_index=True
        )
        first = (tables[list(cut_on)] == tables.iloc[0][list(cut_on)]).all(axis=1)
        return tables[first] if self.options.setting == "quick" else tables

    def section(self, title: str, table: pd.DataFrame | list[Row], note: str = "") -> None:
        """Add a table to the report."""
        frame = pd.DataFrame(table)
        rows = [list(frame), ["---"] * frame.shape[1], *frame.astype(object).to_numpy()]
        cells = [
            ["" if pd.isna(v) else f"{v:.4g}" if isinstance(v, float) else str(v) for v in row]
            for row in rows
        ]
        self.lines += ["", f"## {title}", "", *([note, ""] if note else [])]
        self.lines += [f"| {' | '.join(row)} |" for row in cells]

    def compare(
        self,
        row: Row,
        column: str,
        value: float,
        mcse: float,
        counts: tuple[int, int],
        rounding: float,
        can_match: bool = True,
    ) -> None:
        """Set a figure beside `row[column]`. `counts` are our replications and the paper's.

        They agree within three combined standard errors plus the rounding. The paper's error is
        ours scaled to its replications; for a coverage, both come from the pooled share.
        """
        error = mcse * np.sqrt(1 + counts[0] / counts[1])
        if column == "coverage":
            pooled = np.average([value, row[column]], weights=counts)
            error = np.sqrt(pooled * (1 - pooled) * (1 / counts[0] + 1 / counts[1]))
        labels = list(row)[: list(row).index("method")]
        self.cells.append(
            {
                "table": row["table"],
                "cell": " ".join(f"{row[k]:g}" for k in labels if pd.notna(row[k])),
                "method": row["method"],
                "figure": column,
                "printed": row[column],
                "ssjax": value,
                "mcse": mcse,
                "can_match": can_match,
                "agrees": bool(abs(value - row[column]) <= 3 * error + rounding),
            }
        )

    def finish(self) -> None:
        """Summarise the agreement, and write the report and every compared cell."""
        self.options.output.mkdir(parents=True, exist_ok=True)
        if self.cells:
            cells = pd.DataFrame(self.cells)
            cells.to_csv(
                self.options.output / f"{self.paper}.csv", index=False, float_format="%.4g"
            )
            summary = (
                cells.groupby(["can_match", "table"])
                .agrees.agg(cells="size", agree="sum")
                .reset_index()
            )
            note = (
                "Of the cells that a correct program can match, "
                f"{cells[cells.can_match].agrees.mean():.1%} agree. "
                f"`{self.paper}.csv` has every cell, labelled by the leading columns of its "
                "printed table."
            )
            self.section("Agreement with the printed tables", summary, note)
        text = "\n".join([*self.lines, ""])
        (self.options.output / f"{self.paper}.md").write_text(text)
        print(text)


def find(table: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """The rows with these values."""
    return table[(table[list(values)] == pd.Series(values)).all(axis=1)]


def figure(table: pd.DataFrame, name: str, **values: Any) -> tuple[float, float]:
    """A study's figure and its Monte Carlo error, from the first row with these values."""
    row = find(table, **values).iloc[0]
    return row[name], row[f"{name}_mcse"]


def distinct(table: pd.DataFrame, *columns: str) -> list[tuple[Any, ...]]:
    """The different combinations of some columns, in order."""
    return list(table[list(columns)].drop_duplicates().itertuples(index=False, name=None))


def span(interval: Any) -> str:
    """An interval's ends."""
    return f"({interval.low:.4f}, {interval.high:.4f})"
