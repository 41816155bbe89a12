"""What all plots share."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Told apart by most people with a colour deficiency, and by their markers in print.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#888888")
MARKERS = "os^Dv<>pPX*h"


def axes(given: "Axes | None", title: str, xlabel: str, ylabel: str) -> "Axes":
    """The given axes, or new ones, labelled."""
    if given is None:
        import matplotlib.pyplot as plt

        given = plt.subplots(layout="constrained")[1]
    given.set(title=literal(title), xlabel=literal(xlabel), ylabel=literal(ylabel))
    given.spines[["top", "right"]].set_visible(False)
    return given


def literal(text: str) -> str:
    """Text that Matplotlib will not read as mathematics."""
    return text.replace("$", r"\$")
