"""`ssjax study`."""

import sys
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ssjax.cli.options import Json, Text
from ssjax.errors import ModelError, check_choice
from ssjax.storage import check_writable

EXAMPLES = """\b
Examples:
  ssjax study study.toml --checkpoint run --output table.csv --output table.tex
  ssjax study study.toml --scheduler tcp://127.0.0.1:8786
"""
_WRITERS = {".csv": "to_csv", ".md": "to_markdown", ".tex": "to_latex"}


def _client(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    try:
        from distributed import Client
    except ImportError as error:
        raise ModelError("--scheduler needs Dask: install ssjax with its `dask` extra.") from error
    try:
        return Client(address, timeout=20)
    except (OSError, ValueError) as error:
        raise OSError(f"No Dask scheduler answers at {address}: {error}") from error


def command(
    file: Annotated[Path, typer.Argument(help="The study, in TOML.")],
    checkpoint: Annotated[
        Path | None, Option(help="A folder to store progress in, and resume from.")
    ] = None,
    output: Annotated[
        list[Path] | None, Option(help="A .csv, .md or .tex file for the table. Repeatable.")
    ] = None,
    scheduler: Annotated[Text, Option(help="The address of a Dask scheduler.")] = None,
    replications: Annotated[int | None, Option(help="In place of the file's number.")] = None,
    as_json: Json = False,
) -> None:
    """Run a Monte Carlo study."""
    for path in output or ():
        check_choice("kind of output file", path.suffix.lower(), _WRITERS)
        check_writable(path)
    from ssjax.files.study_file import read_study
    from ssjax.report.outcome import to_json

    study = read_study(file, **({} if replications is None else {"replications": replications}))
    with _client(scheduler) as executor:
        result = study.run(checkpoint, executor, progress=sys.stderr.isatty())
    print(to_json(result.to_dict()) if as_json else result)
    for path in output or ():
        getattr(result, _WRITERS[path.suffix.lower()])(path)
