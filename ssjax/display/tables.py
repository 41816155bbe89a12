"""Tables as text. Whatever a user named stays text in each format."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

_LATEX = str.maketrans(
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
)
_MARKDOWN = str.maketrans({c: f"\\{c}" for c in "\\|*`[]<>&"})
Rows = Iterable[Sequence[Any]]


def printable(text: str) -> str:
    """Text with nothing that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def _missing(value: Any) -> bool:
    return value is None or (isinstance(value, float) and math.isnan(value))


def cell(value: Any) -> str:
    """A value to four digits, or to more where it would otherwise round to 1."""
    if isinstance(value, float) and 0.99 < value < 1:
        return f"{value:.{min(16, 1 - math.floor(math.log10(1 - value)))}f}"
    return (
        ""
        if _missing(value)
        else f"{value:.4g}"
        if isinstance(value, float)
        else printable(str(value))
    )


def aligned(rows: Rows) -> list[str]:
    """Lines with aligned columns."""
    cells = [[cell(value) for value in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(c.ljust(w) for c, w in zip(row, widths, strict=True)).rstrip() for row in cells
    ]


def markdown(rows: Rows) -> str:
    """A Markdown table; the first row is its header."""
    header, *body = ([cell(value).translate(_MARKDOWN) for value in row] for row in rows)
    return "".join(f"| {' | '.join(row)} |\n" for row in (header, ["---"] * len(header), *body))


def latex(rows: Rows) -> str:
    """A LaTeX `tabular` that needs no package; the first row is its header."""
    header, *body = ([cell(value).translate(_LATEX) for value in row] for row in rows)
    first, *rest = (" & ".join(row) + r" \\" for row in (header, *body))
    lines = [rf"\begin{{tabular}}{{{'l' * len(header)}}}", r"\hline", first, r"\hline", *rest]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])


def comma_separated(rows: Rows) -> str:
    """CSV at full precision. Text that a spreadsheet would run as a formula gets an apostrophe."""

    def safe(value: Any) -> Any:
        if isinstance(value, str):
            return "'" * value.lstrip().startswith(("=", "+", "-", "@")) + printable(value)
        return "" if _missing(value) else value

    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(
        [safe(value) for value in row] for row in rows
    )
    return output.getvalue()
