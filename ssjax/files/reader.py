"""`read_samples`: two samples from files as people save them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from ssjax.errors import DataError, FileWarning, check_choice, unknown, warn
from ssjax.files import cells, columns, workbook
from ssjax.files.columns import Selection
from ssjax.files.grid import FileLike, Grid, Row, read_bytes, text_grid
from ssjax.files.layout import find_table, header_with
from ssjax.files.separator import choose_split
from ssjax.files.table import Remarks, Table, at
from ssjax.models.model import SIDES
from ssjax.models.sample import Sample

# One value for both sides, or a dict with one for "stress", "strength" or each.
BySide = str | Mapping[str, str] | None
_DECIMALS = {".": ".", ",": ",", "point": ".", "comma": ","}


@dataclass(frozen=True)
class Samples:
    """Two samples, where each came from, and `notes` on how the file was understood.

    `warnings` says what was passed over that may matter. It unpacks as a pair, and as keywords:
    `ss.fit(model, **samples)`.
    """

    stress: Sample
    strength: Sample
    sources: Mapping[str, str]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def keys(self) -> tuple[str, ...]:
        """The two sides."""
        return SIDES

    def __getitem__(self, side: str) -> Sample:
        return {"stress": self.stress, "strength": self.strength}[side]

    def __iter__(self) -> Iterator[Sample]:
        return iter((self.stress, self.strength))

    def describe(self, side: str) -> str:
        """How many values were read from where."""
        sample = self[side]
        censored = f" ({sample.n_censored} censored)" if sample.n_censored else ""
        return f"{sample.size} values{censored} from {self.sources[side]}"

    def __repr__(self) -> str:
        return f"Samples({'; '.join(f'{side}: {self.describe(side)}' for side in SIDES)})"


def _of_side(option: BySide, side: str) -> str | None:
    if isinstance(option, Mapping):
        for key in option:
            check_choice("side", key, SIDES)
        option = option.get(side)
    return None if option is None else str(option)


def _groups_in(table: Table, column: int, names: Sequence[str]) -> int:
    """How many of these names a column holds as groups."""
    seen = list({cells.text(at(row, column)) for _, row in table.rows})
    return sum(bool(cells.matches(name, seen)) for name in names) if len(seen) < 100 else 0


@dataclass
class _Reader:
    sheet: BySide
    value: BySide
    extras: Mapping[str, BySide]
    decimal: str | None
    delimiter: str | None
    encoding: str | None
    remarks: Remarks

    def grids(
        self, file: tuple[str, bytes], side: str, names: Sequence[str], words: Sequence[str]
    ) -> list[Grid]:
        """A text file's one grid, or a workbook's sheets that are not empty."""
        name, content = file
        if content.startswith(b"\xd0\xcf\x11\xe0"):
            raise DataError(
                f"{name} is an old or protected Excel file. Save it as xlsx, with no password."
            )
        if content.startswith(b"PK\x03\x04"):
            found = workbook.sheets(name, content, _of_side(self.sheet, side))
        else:
            choose = partial(
                choose_split, names=names, decimal=self.decimal, listed=names == ["all"]
            )
            found = [text_grid(*file, choose, [*names, *words], self.delimiter, self.encoding)]
        if not any(grid.rows for grid in found):
            raise DataError(
                f"{found[0].name if len(found) == 1 else name} is empty. "
                "Check that it was saved with its data."
            )
        return [grid for grid in found if grid.rows]

    def table(
        self, file: tuple[str, bytes], side: str, names: Sequence[str], words: Sequence[str] = ()
    ) -> Table:
        """The table with these headings, from the one sheet that can hold it."""
        sheets = self.grids(file, side, names, words)
        fitting = [g for g in sheets if header_with(g, names) is not None]
        fitting = (
            fitting
            or [g for g in sheets if any(cells.read(c) for _, row in g.rows[:300] for c in row)]
            or sheets[:1]
        )
        if len(fitting) > 1:
            raise DataError(
                f"The data could be in {' or '.join(g.name for g in fitting[:5])}. "
                "Choose with --sheet NAME, or with --sheet stress=NAME --sheet strength=NAME."
            )
        return find_table(fitting[0], names, words, self.remarks)

    def extra_columns(self, table: Table, side: str) -> dict[str, int]:
        """One side's status, removals and counts columns."""
        names = {kind: _of_side(option, side) for kind, option in self.extras.items()}
        return {kind: table.column(name) for kind, name in names.items() if name is not None}

    def value_column(self, table: Table, side: str, taken: Sequence[int]) -> int:
        """The column named for the values, or else the only one that holds numbers."""
        if (name := _of_side(self.value, side)) is not None:
            return table.column(name)
        for guess in (side, "value"):
            if set(cells.matches(guess, table.header)) - set(taken):
                return table.column(guess)
        numeric = [column for column in table.numeric() if column not in taken]
        if len(numeric) > 1:
            listed = ", ".join(table.label(column) for column in numeric[:10])
            raise DataError(
                f"{table.name} has numbers in {listed}. Choose the {side} with --value. "
                "A sample must run down a column, not along a row."
            )
        others = [c for c in range(table.width) if c not in (*taken, *numeric)]
        for column in others if numeric else ():
            if any(cells.is_measurement(at(row, column)) for _, row in table.rows[:300]):
                return column  # and its first such cell will be refused by name
        if numeric and others and table.is_numbering(numeric[0]):
            raise DataError(
                f"{table.name} has numbers only in {table.label(numeric[0])}, which seems to "
                f"number the rows. Check the other columns, or choose the {side} with --value."
            )
        return numeric[0] if numeric else table.width - 1

    def own_file(self, file: FileLike, side: str) -> Selection:
        """One side, from a file of its own."""
        named = _of_side(self.value, side)
        table = self.table(read_bytes(file), side, [named or side])
        if named == "all" or (named is None and len(table.rows) == 1 and len(table.header) <= 1):
            listed: list[Row] = [
                (number, [cell]) for number, row in table.rows for cell in row if cell != ""
            ]
            table = table._replace(header=[], rows=listed)
            return Selection(table, table.rows, 0, {}, table.name)
        extras = self.extra_columns(table, side)
        column = self.value_column(table, side, list(extras.values()))
        source = (
            f"{table.label(column)} of {table.name}"
            if table.header or table.width > 1
            else table.name
        )
        return Selection(table, table.rows, column, extras, source)

    def long(self, table: Table, group: int, labels: Sequence[str]) -> list[Selection]:
        """Both sides, from a column of values and one that says which side each is."""
        seen = list(dict.fromkeys(cells.text(at(row, group)) for _, row in table.rows))
        chosen = []
        for side, label in zip(SIDES, labels, strict=True):
            own = {name for name in seen if cells.matches(label, [name])}
            if not own:
                raise DataError(
                    f"{table.name}, {table.label(group)}: {unknown('group', label, seen[:30])} "
                    f"Name it with --{side}."
                )
            if len({tuple(cells.words(name)) for name in own}) > 1:
                own = {seen[i] for i in cells.matches(label, seen)}
            if len({tuple(cells.words(name)) for name in own}) > 1:
                raise DataError(
                    f"{table.name}, {table.label(group)}: {label!r} could be "
                    f"{' or '.join(map(repr, sorted(own)[:5]))}. Name one in full with --{side}."
                )
            extras = self.extra_columns(table, side)
            column = self.value_column(table, side, [group, *extras.values()])
            rows = [row for row in table.rows if cells.text(at(row[1], group)) in own]
            chosen.append(
                Selection(
                    table,
                    rows,
                    column,
                    extras,
                    f"{table.label(column)} of {table.name}, group {label!r}",
                    min(own),
                )
            )
        taken = {number for one in chosen for number, _ in one.rows}
        if len(taken) < sum(len(one.rows) for one in chosen):
            raise DataError(
                f"{table.name}: {labels[0]!r} and {labels[1]!r} name the same rows. "
                "Choose two different groups."
            )
        others = [row for row in table.rows if row[0] not in taken]
        if blank := next((row for row in others if at(row[1], group) == ""), None):
            raise DataError(
                f"{table.where(blank, group)} names no group. Fill it in, or clear the row."
            )
        if others:
            self.remarks.warnings.append(
                f"{len(others)} row(s) of other groups were not used; "
                f"the first is {table.where(others[0], group)}."
            )
        return chosen

    def one_file(self, file: FileLike, names: Sequence[str], group: str | None) -> list[Selection]:
        """Both sides, from a wide or a long table."""
        content = read_bytes(file)
        if isinstance(self.sheet, Mapping):
            tables = [
                self.table(content, side, [name]) for side, name in zip(SIDES, names, strict=True)
            ]
        else:
            headings = names if group is None else [group]
            tables = [self.table(content, SIDES[0], headings, names)] * 2
        table = tables[0]
        if group is not None:
            return self.long(table, table.column(group), names)
        if not any(cells.matches(name, table.header) for name in names) and not names[0].isdigit():
            found = [_groups_in(table, column, names) for column in range(table.width)]
            if any(found):
                return self.long(table, found.index(max(found)), names)
        for kind, option in self.extras.items():
            if isinstance(option, str) and tables[0] is tables[1]:
                raise DataError(
                    f"Each side has its own column, so say whose {kind} this is: "
                    f"--{kind} strength={option}."
                )
        return [
            Selection(
                t,
                t.rows,
                t.column(name),
                self.extra_columns(t, side),
                f"{t.label(t.column(name))} of {t.name}",
            )
            for t, side, name in zip(tables, SIDES, names, strict=True)
        ]


def _read(
    file: FileLike | None,
    stress: Any,
    strength: Any,
    group: str | None,
    censored: str | int | None,
    reader: _Reader,
) -> Samples:
    if file is not None:
        chosen = reader.one_file(file, [str(stress), str(strength)], group)
    elif (stress, strength) == SIDES or group is not None or stress == strength == "-":
        raise DataError(
            "Give one file with both samples, or a file for each of stress and strength."
        )
    else:
        chosen = [
            reader.own_file(f, side) for f, side in zip((stress, strength), SIDES, strict=True)
        ]
    if chosen[0] == chosen[1]:
        raise DataError(
            f"Stress and strength are both {chosen[0].source}. Choose two different columns."
        )
    headings = [[at(one.table.header, one.column)] for one in reversed(chosen)]
    if file is None and all(map(cells.matches, SIDES, headings)):
        reader.remarks.warnings.append(
            "The stress is headed as the strength, and the strength as the stress. "
            "Check that the two files are not swapped."
        )
    units = [one.unit for one in chosen]
    if all(units) and not cells.same_unit(*units):
        reader.remarks.warnings.append(
            f"The stress is headed {units[0]!r} and the strength {units[1]!r}. "
            "No units are converted, so they must be the same."
        )
    together = [chosen] if chosen[0].table is chosen[1].table else [chosen[:1], chosen[1:]]
    survivor = None if censored is None else str(censored)
    first, second = (
        s
        for part in together
        for s in columns.samples(part, reader.decimal, survivor, reader.remarks)
    )
    return Samples(
        first,
        second,
        {side: one.source for side, one in zip(SIDES, chosen, strict=True)},
        *(tuple(dict.fromkeys(r)) for r in reader.remarks),
    )


def read_samples(
    file: FileLike | None = None,
    *,
    stress: FileLike = "stress",
    strength: FileLike = "strength",
    group: str | None = None,
    value: BySide = None,
    sheet: BySide = None,
    status: BySide = None,
    censored: str | int | None = None,
    removals: BySide = None,
    counts: BySide = None,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
) -> Samples:
    """Read the two samples from CSV, TSV, plain lists of numbers or xlsx; "-" is standard input.

    With `file`, `stress` and `strength` name its columns, or the two values of its `group` column.
    Without, they are two files, and `value` names their column if there are several. `status`,
    `removals` and `counts` name further columns, and `censored` the status that marks a survivor.
    These and `sheet` may be a dict by side. The rest is detected; what is ambiguous is refused.
    """
    if decimal is not None:
        check_choice("decimal sign", decimal, _DECIMALS)
    if censored is not None and status is None:
        raise DataError("--censored names a value of the status column. Name that with --status.")
    extras = {"status": status, "removals": removals, "counts": counts}
    reader = _Reader(
        sheet, value, extras, _DECIMALS.get(decimal or ""), delimiter, encoding, Remarks([], [])
    )
    found = _read(file, stress, strength, group, censored, reader)
    for message in found.warnings:
        warn(message, FileWarning)
    return found
