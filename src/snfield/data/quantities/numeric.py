"""The numeric columns as numbers in one unit, with what each could be before rounding."""

import math
from dataclasses import dataclass
from itertools import chain

import numpy as np
from numpy.typing import NDArray

from snfield.data.cells import distinct, is_blank, picked
from snfield.data.findings import Findings, listed, quoted
from snfield.data.layout.body import Body
from snfield.data.layout.columns import Column, with_role
from snfield.data.notation.flags import marks_runout
from snfield.data.notation.headings import LOAD_ROLES, RATIO_ROLES, STRAIN_ROLES, understand
from snfield.data.notation.numbers import Written, WrittenColumn, decimal_question, scaled, settle
from snfield.data.notation.remarks import stated_unit
from snfield.data.notation.strains import strain_unit
from snfield.data.options import Options
from snfield.data.units import known_unit, unit_factor, unit_note
from snfield.errors import InputError
from snfield.support.checks import Floats

_LARGEST = 1e100
#: So many unusable cells of a column are quoted.
_MOST_QUOTED = 100
_DEGREES = ("°", "deg", "grad")


@dataclass
class Quantity:
    """A numeric column. Blank and refused cells are NaN."""

    column: Column
    value: Floats
    #: Half the last written digit.
    rounding: Floats
    #: Counts that carry a run-out mark, such as ">".
    marked: NDArray[np.bool_]
    #: The unit written in each cell, where there is one.
    units: dict[int, str]
    #: The values before any factor, logarithm or change of unit.
    as_written: Floats

    def scale(self, factor: float, rows: NDArray[np.bool_] | slice = slice(None)) -> None:
        """Multiply values by a factor."""
        self.value[rows] = scaled(self.value[rows], factor)
        self.rounding[rows] *= factor


def _accept(quantity: Quantity, row: int, number: Written, options: Options) -> bool:
    """Take what stands around a number into account, if it has a meaning in this column."""
    role, before, after = str(quantity.column.role), number.before, number.after
    if role == "cycles":
        words = understand(f"{after} cycles")
        if after and marks_runout(after, options.runout_value):
            quantity.marked[row] = True
        elif (
            words.role != "cycles"
            or words.logarithm
            or (after and not after[-1].isalpha() and after[-1] != ".")
        ):
            return False
        elif words.factor != 1:
            if quantity.column.heading.factor != 1:
                return False
            quantity.scale(words.factor, slice(row, row + 1))
        quantity.marked[row] |= before.startswith((">", "≥"))
        return before in ("", ">", ">=", "≥")
    if role in RATIO_ROLES:
        infinite = np.isinf(quantity.value[row])
        return not after and (before[:1] in ("", "r") or (before == "±" and infinite))
    if role == "phase_deg":
        return not before and after in _DEGREES and quantity.column.heading.factor == 1
    if role == "volume":
        return False
    if unit := (strain_unit if role in STRAIN_ROLES else known_unit)(after):
        quantity.units[row] = unit
    return bool(unit or not after) and (not before or (before == "±" and "amplitude" in role))


def _quantity(
    column: Column,
    written: WrittenColumn,
    values: tuple[Floats, Floats],
    body: Body,
    options: Options,
    findings: Findings,
) -> Quantity:
    quantity = Quantity(column, *values, np.zeros(len(body.line), dtype=bool), {}, values[0].copy())
    usable = (np.abs(quantity.value) < _LARGEST) | (column.role in RATIO_ROLES)
    doubtful = written.is_number & np.isnan(quantity.value)
    wrong = ~doubtful & ~(usable & written.is_number)
    for row, number in written.annotated.items():
        if not (wrong[row] or doubtful[row]):
            wrong[row] = not _accept(quantity, row, number, options)
    rows = np.flatnonzero(wrong)
    quantity.value[rows] = np.nan
    cells = zip(body.line[rows].tolist(), picked(column.cells, rows), strict=True)
    for count, (line, cell) in enumerate(item for item in cells if not is_blank(item[1])):
        findings.problem(
            f"{quoted(cell) if count < _MOST_QUOTED else 'a cell'} in the column {column} is not "
            "a usable number. Correct or remove the row, or leave it out with --where.",
            [line],
        )
    shown = f"the column {column} has {listed(picked(column.cells, np.flatnonzero(doubtful)), 2)}"
    findings.problem(
        f"{shown}, which does not go with the decimal mark {options.decimal!r}. Correct one of "
        "them."
        if options.decimal
        else decimal_question(shown),
        body.line[doubtful],
    )
    if column.heading.logarithm:
        base = math.e if column.heading.logarithm == "ln" else 10.0
        with np.errstate(over="ignore"):
            quantity.value = base**quantity.value
            quantity.rounding = quantity.value * (base**quantity.rounding - 1)
    quantity.scale(column.heading.factor)
    return quantity


def written_column(column: Column) -> WrittenColumn:
    """A numeric column's cells, parsed. Ratios, phases and logarithms have no thousands."""
    small = column.role in (*RATIO_ROLES, "phase_deg") or bool(column.heading.logarithm)
    small |= column.role in STRAIN_ROLES and strain_unit(column.name) not in (None, "microstrain")
    return WrittenColumn.of(column.cells, small=small)


def read_quantities(
    body: Body, options: Options, findings: Findings, *, whole_cycles: bool
) -> list[Quantity]:
    """Every numeric column as numbers."""
    written = {column: written_column(column) for column in body.columns if column.is_numeric}
    body.marks |= {mark for numbers in written.values() for mark in numbers.marks}
    quantities = []
    for column, numbers in written.items():
        values = settle(
            numbers,
            decimal=options.decimal,
            shown=body.marks,
            separator=body.separator,
            whole=whole_cycles and column.role == "cycles" and column.heading.factor <= 1,
        )
        quantities.append(_quantity(column, numbers, values, body, options, findings))
    return quantities


def _row_units(body: Body, findings: Findings) -> list[str] | None:
    """The units in a column of their own, which becomes a label if it names test rigs."""
    for column in with_role(body.columns, "unit"):
        names = {cell: known_unit(cell) for cell in distinct(column.cells)}
        own = column.name == "unit" and len(names) == 1 and not column.cells[0].isdigit()
        if any(names.values()) or own or column.declared:
            units = [names[cell] or cell for cell in column.cells]
            if any(units):
                blank = body.line[[not unit for unit in units]]
                findings.problem(f"the column {column} names no unit. Fill it in.", blank)
                return units
        column.role = None
    return None


def unify_units(
    quantities: list[Quantity],
    body: Body,
    wanted: str | None,
    known: str | None,
    findings: Findings,
) -> str | None:
    """Convert all loads to the wanted unit, or else to the first one met, and name it.

    `known` is the unit that a DataFrame carries beside its columns.
    """
    loads = [quantity for quantity in quantities if quantity.column.role in LOAD_ROLES]
    by_row = _row_units(body, findings)
    stated = []
    for load in loads:
        heading = load.column.heading.unit
        units = np.array(by_row or [heading or ""] * len(body.line), dtype=object)
        if by_row and heading:
            findings.problem(
                f"the unit differs from that in the heading {load.column}. Remove one of the two.",
                body.line[(units != heading) & (units != "")],
            )
        units[list(load.units)] = list(load.units.values())
        stated.append(units)
    met = [unit for unit in dict.fromkeys(chain.from_iterable(stated)) if unit]
    default = (met[0] if met else known or stated_unit(body.remarks)) or wanted
    target = wanted or default
    for load, units in zip(loads, stated, strict=True):
        unnamed = (units == "") & ~np.isnan(load.value)
        if len(met) > 1 and not by_row:
            findings.problem(
                f"the column {load.column} names no unit, while the table mixes {listed(met)}. "
                "Add the unit to its heading.",
                body.line[unnamed],
            )
        units[units == ""] = default
        for unit in dict.fromkeys(units.tolist()):
            if unit != target:
                try:
                    load.scale(unit_factor(unit, str(target)), units == unit)
                except InputError as error:
                    raise findings.refusal(f"in the column {load.column}: {error}") from None
                findings.notes.append(f"Converted {load.column} from {unit} to {target}.")
    findings.notes.append(unit_note(target, stated=bool(met or known or stated_unit(body.remarks))))
    return target
