"""Putting all the values of both sides into one unit."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from ssjax.errors import DataError
from ssjax.files import cells, quantities, units
from ssjax.files.columns import Values
from ssjax.files.table import Remarks
from ssjax.files.units import Unit
from ssjax.links import ROLES


def _rows_by_unit(side: Values, remarks: Remarks) -> dict[Unit, np.ndarray]:
    """The indexes of a side's rows in each of its units, the commonest first."""
    chosen = side.chosen
    headed, each = units.of_side(chosen), units.of_rows(chosen, side.unit_column)
    counts = Counter(filter(None, each))
    if not counts:
        return {headed: np.arange(side.x.size)} if headed else {}
    keys = {units.key(unit.text) for unit in counts}
    if headed and headed.sure and None not in each and units.key(headed.text) not in keys:
        remarks.warnings.append(
            f"{chosen.source} is headed {headed.text!r}, but its rows say "
            f"{next(iter(counts)).text!r}, which was believed. Correct the one that is wrong."
        )
    if None in each and not headed and len(keys) > 1:
        raise DataError(
            f"{chosen.table.where(chosen.rows[each.index(None)], chosen.column)} has no unit, and "
            "the other rows have several. Give it one."
        )
    each = [unit or headed or next(iter(counts)) for unit in each]
    order = {unit: i for i, (unit, _) in enumerate(Counter(each).most_common())}
    codes = np.array([order[unit] for unit in each])
    return {unit: np.flatnonzero(codes == i) for unit, i in order.items() if unit}


def _guessed(side: Values, other: Unit) -> dict[Unit, np.ndarray]:
    """A word of a side's heading that Pint knows as a unit of the same kind as the other side's."""
    for word in reversed(units.spare_words(side.chosen)):
        if quantities.conversion(word, other.text):
            return {Unit(word, False): np.arange(side.x.size)}
    return {}


def _differ(first: str, second: str) -> bool:
    """Whether two texts may be different units. Letters in sequence, as (A) and (B), are labels."""
    both = first + second
    labels = len(both) == 2 and both.isupper() and abs(ord(first) - ord(second)) == 1
    return not labels and units.key(first) != units.key(second)


def _converted(
    name: str, side: Values, rows: np.ndarray, unit: Unit, target: Unit, remarks: Remarks
) -> bool:
    """Convert some rows in place, and say so. Whether it could be done."""
    source = side.chosen.source
    found = quantities.conversion(unit.text, target.text)
    if found is None:
        if all(u.sure and quantities.is_known(u.text) for u in (unit, target)):
            raise DataError(
                f"The {name} ({source}) is in {unit.text!r}, which cannot be converted to "
                f"{target.text!r}: they measure different things. Choose columns of one quantity, "
                "or correct the unit."
            )
        remarks.warnings.append(
            f"The {name} ({source}) is marked {unit.text!r}, and other values {target.text!r}. "
            "They were not converted. If these are different units, write them as kN, MPa, "
            "tonnes or lbf are written, or convert the values."
        )
        return False
    for values in (side.x, side.low):
        if values is not None:
            values[rows] = found.apply(values[rows])
    part = "" if rows.size == side.x.size else f" in {rows.size} of its {side.x.size} rows"
    weight = ", taking a mass for its weight under standard gravity" * found.by_weight
    remarks.notes.append(
        f"The {name} was converted from {unit.text} to {target.text}{part}{weight}."
    )
    return True


def _gap(sides: Sequence[Values]) -> float:
    """How far apart the sides' sizes are, on a log scale."""
    return float(np.ptp(np.log([np.median(np.abs(side.x)) for side in sides])))


def to_one_unit(sides: Sequence[Values], remarks: Remarks) -> dict[str, str]:
    """Convert the values in place to the strength's unit, or the stress's if it has none.

    The result gives the new unit of each side that was converted.
    """
    stated = [_rows_by_unit(side, remarks) for side in sides]
    if not any(stated):
        return {}
    first = next(iter(stated[1] or stated[0]))
    if first.sure:
        stated = [own or _guessed(side, first) for side, own in zip(sides, stated, strict=True)]
    target, changed = next(iter(stated[1] or stated[0])), {}
    for name, side, own in zip(ROLES, sides, stated, strict=True):
        for unit in (unit for unit in own if _differ(unit.text, target.text)):
            before = _gap(sides)
            if not _converted(name, side, own[unit], unit, target, remarks):
                continue
            changed[name] = target.text
            doubtful = next((u for u in (unit, target) if not u.sure), None)
            if doubtful and _gap(sides) > before + np.log(2):
                remarks.warnings.append(
                    f"{doubtful.text!r} was taken for a unit, which moved the samples apart. "
                    "If it is none, change the heading."
                )
    if changed and not all(stated):
        remarks.warnings.append(
            "One side has several units and the other has none, so that was taken to be in "
            f"{target.text}. Put its unit in its heading."
        )
    return changed


def check_shown_text(side: Values, remarks: Remarks) -> None:
    """Warn where a number format adds a text other than a unit to only some of the values."""
    chosen, shown = side.chosen, side.chosen.table.markup.shown
    texts = [shown.get((n, chosen.column), "") for n, _ in chosen.rows] if shown else []
    if len(set(texts)) > 1 and not any(map(cells.is_symbol, set(texts))):
        i = next(i for i, text in enumerate(texts) if text)
        remarks.warnings.append(
            f"{chosen.table.where(chosen.rows[i], chosen.column)} is shown with {texts[i]!r}, but "
            "was read as a plain number. If it is a run-out, write > before it."
        )
