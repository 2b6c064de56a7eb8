"""Applying the row filter: to the file's cells first, and then to what was computed from them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from snfield.core import cycle
from snfield.data.findings import Findings, listed, option, quoted
from snfield.data.layout.body import Body
from snfield.data.layout.columns import Column
from snfield.data.layout.header import position
from snfield.data.notation.flags import truth
from snfield.data.notation.headings import BARE_ROLES, FLAG_ROLES, RATIO_ROLES, ROLES, understand
from snfield.data.notation.numbers import settle
from snfield.data.options import Options, RowFilter
from snfield.data.quantities.numeric import Quantity, written_column

#: The roles that name one value of a test, whichever columns it was computed from.
_VALUES = set(ROLES) - set(BARE_ROLES)


def _report(condition: RowFilter, kept: NDArray[np.bool_], body: Body, findings: Findings) -> None:
    what = f"row{{s}} by the filter {quoted(str(condition))}"
    findings.left_out(what, body.line[~kept])
    if kept.all():
        findings.notes.append(f"The filter {quoted(str(condition))} left no row out.")
    findings.forget(body.line[~kept].tolist())


def _shown_marks(body: Body) -> set[str]:
    """The decimal marks that the loads and counts show."""
    written = (written_column(column) for column in body.columns if column.is_numeric)
    return body.marks.union(*(numbers.marks for numbers in written))


def _by_cells(
    condition: RowFilter, column: Column, body: Body, options: Options, findings: Findings
) -> NDArray[np.bool_]:
    written = written_column(column)
    shown = _shown_marks(body) if written.ambiguous.any() else set()
    numbers, _ = settle(written, decimal=options.decimal, shown=shown, separator=body.separator)
    if not column.role:
        numbers[[row for row, number in written.annotated.items() if number.after]] = np.nan
    kept = condition.holds(numbers, column.cells)
    unjudged = np.isnan(numbers)
    if not condition.is_order:
        # Whether "1.050" equals 1050 is open as long as the decimal mark is.
        readings = [condition.equals(found[0]) for found in written.readings.values()]
        spelt_so = condition.equals(numbers, column.cells)
        unjudged &= written.ambiguous & np.any(readings, axis=0) & ~spelt_so
    if not column.is_numeric:
        findings.problem(
            f"the filter needs a plain number in {column}. Correct the row, or give --decimal.",
            body.line[unjudged],
        )
    # A row that cannot be judged stays, and is refused for what is wrong with it.
    return kept | unjudged


def filter_cells(body: Body, options: Options, findings: Findings) -> list[RowFilter]:
    """Drop rows by their cells, and return the conditions that need computed values."""
    later = []
    for condition in options.where:
        name = condition.column
        found = [] if name.isdigit() else position([c.name for c in body.columns], name)
        column = body.columns[found[0]] if len(found) == 1 else None
        role = name if name in _VALUES else column.role if column else understand(name).role
        # Loads and counts wait until the whole table has settled their decimal mark.
        numeric = column is not None and column.is_numeric and column.role not in RATIO_ROLES
        if column and not (name == "runout" or (numeric and condition.is_numeric)):
            kept = _by_cells(condition, column, body, options, findings)
        elif name == "line" and condition.is_numeric:
            kept = condition.holds(body.line.astype(float))
            broken = np.setdiff1d(findings.troubled_lines(), body.line).astype(int)
            gone = broken[~condition.holds(broken.astype(float))].tolist()
            findings.left_out("malformed row{s} by the filter", gone)
            findings.forget(gone)
        elif role and len(found) < 2 and (condition.is_numeric or name == "runout"):
            written = column and {name, column.name}.isdisjoint(ROLES)
            later.append(condition._replace(column=column.name if column and written else role))
            continue
        else:
            raise findings.refusal(
                f"the filter's {quoted(name)} is not the name of one column. Choose from: "
                f"{listed(['line', *(c.name for c in body.columns)], 40)}, "
                f"as in {option('where', 'line != 7')}."
            )
        _report(condition, kept, body, findings)
        body.keep(kept)
    return later


def filter_values(
    conditions: list[RowFilter],
    values: dict[str, Any],
    quantities: list[Quantity],
    body: Body,
    findings: Findings,
) -> dict[str, Any]:
    """Drop rows by their loads, cycles or outcome, and return the values that remain.

    A role, such as cycles, means the value as understood; another heading, the value as written.
    """
    wanted = list(values)
    written = {q.column.name: q.as_written for q in quantities if q.column.name not in ROLES}
    values = written | {str(q.column.role): q.value for q in reversed(quantities)} | values
    for condition in conditions:
        name, measure = condition.column, condition.column.removeprefix("stress_")
        if name == "runout":
            flags = [truth(value) for value in condition.values]
            if None in flags:
                raise findings.refusal("the filter can compare runout only with 0 or 1.")
            condition = condition._replace(values=tuple(str(int(bool(flag))) for flag in flags))
        if name in values:
            numbers = values[name].astype(float)
        elif measure in cycle.MEASURES and "stress_ratio" in values:
            ratio = values["stress_ratio"]
            numbers = cycle.from_range(values["stress_range"], stress_ratio=ratio, measure=measure)
        else:
            raise findings.refusal(
                f"the filter cannot use {quoted(name)} here. Choose from: {listed(values)}."
                if name not in FLAG_ROLES
                else "the filter knows the outcome as runout == 0 or runout == 1."
            )
        kept = condition.holds(numbers) | np.isnan(numbers)
        _report(condition, kept, body, findings)
        body.keep(kept)
        values = {key: column[kept] for key, column in values.items()}
    return {key: values[key] for key in wanted}
