"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def progress_bar(
    title: str, total: float | None, *, shown: bool = True, done: float = 0, transient: bool = False
) -> Iterator[Callable[[float], None]]:
    """Show a bar with the time left, and give the function that advances it."""
    if not shown:
        yield lambda _: None
        return
    from rich import progress
    from rich.console import Console

    columns: tuple[Any, ...] = (
        *progress.Progress.get_default_columns(),
        "left,",
        progress.TimeElapsedColumn(),
        "spent",
    )
    with progress.Progress(
        *columns,
        console=Console(stderr=True),
        transient=transient,
        redirect_stdout=False,
        refresh_per_second=4,
        speed_estimate_period=300,
    ) as bar:
        task = bar.add_task(title, total=total, completed=int(done))
        yield lambda amount: bar.advance(task, amount)
