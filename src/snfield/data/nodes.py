"""A table of finite-element nodes: a stress cycle each, and perhaps a volume."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from snfield.data.cells import distinct
from snfield.data.findings import Findings
from snfield.data.layout.body import Body
from snfield.data.layout.columns import with_role
from snfield.data.notation.headings import LOAD_ROLES, name_and_unit
from snfield.data.options import Options, Purpose, checked_options
from snfield.data.quantities.components import read_node_loading
from snfield.data.quantities.labels import settled_cells
from snfield.data.quantities.numeric import Quantity, read_quantities, unify_units
from snfield.data.quantities.selection import filter_values
from snfield.data.quantities.unread import check_nodes, check_spectrum
from snfield.data.reading import describe_columns, open_table, require_rows
from snfield.data.sources.opening import source_name
from snfield.data.units import unit_factor
from snfield.errors import InputError
from snfield.support.checks import Floats

_OPTIONS = (
    *("columns", "sheet", "measure", "stress_ratio", "where"),
    *("unit", "decimal", "separator", "encoding"),
)


class Nodes(NamedTuple):
    """The user's table, and its numbers in the unit of the fit."""

    table: pd.DataFrame
    amplitude: Floats
    mean: Floats
    volume: Floats | None
    #: The unit that the source or the user states for the stresses.
    unit: str | None = None
    volume_heading: str = ""
    #: The file's name, and how it was read.
    source: str = "table"
    notes: tuple[str, ...] = ()
    #: The different cells of the other columns that were asked for, by heading.
    labels: Mapping[str, list[str]] = {}

    @property
    def volume_unit(self) -> str | None:
        """The unit in the heading of the volumes."""
        return name_and_unit(self.volume_heading)[1]


def _frame(columns: Mapping[str, Any]) -> pd.DataFrame:
    try:
        return pd.DataFrame(dict(columns))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The nodes are no table ({error}). Give each column a list with one value per node."
        ) from None


def _with_given_unit(body: Body, unit: str | None) -> None:
    """Beside headings that name a unit, give the user's to those that name none."""
    loads = with_role(body.columns, *LOAD_ROLES)
    if unit and any(column.heading.unit for column in loads):
        for column in loads:
            column.heading = replace(column.heading, unit=column.heading.unit or unit)


def _volumes(volume: Quantity, body: Body, findings: Findings) -> Floats:
    wrong = ~(volume.value >= 0) & ~np.isin(body.line, findings.troubled_lines())
    findings.problem(
        f"the column {volume.column} needs a number of 0 or more. Correct the row.",
        body.line[wrong],
    )
    return volume.value


def _as_table(body: Body, numbers: Mapping[Any, Floats]) -> pd.DataFrame:
    """A file's columns: these as numbers, and the others as the text that they were."""
    table: dict[str, Any] = {}
    for column in body.columns:
        name = column.name
        while name in table:
            name += "'"
        table[name] = numbers[column] if column in numbers else list(map(str, column.cells))
    return pd.DataFrame(table, copy=False)


def _labels(body: Body, wanted: Callable[[str], bool], options: Options) -> dict[str, list[str]]:
    labels: dict[str, list[str]] = {}
    for column in with_role(body.columns, None):
        if wanted(column.name):
            cells = sorted(distinct(column.cells))
            texts, _ = settled_cells(
                column.name, cells, options.decimal, body.marks, body.separator
            )
            labels.setdefault(column.name, []).extend(texts)
    return labels


def read_nodes(
    source: Any, fit_unit: str | None, wanted: Callable[[str], bool], /, **reading: Any
) -> Nodes:
    """Read nodes as `read_tests` reads tests, and convert their stresses to the fit's unit.

    `wanted` says of a heading whether the column belongs among the result's `labels`.
    """
    options = checked_options(reading, _OPTIONS)
    source = _frame(source) if isinstance(source, Mapping) else source
    is_frame = isinstance(source, pd.DataFrame)
    findings = Findings(source_name(source), place="row" if is_frame else "line")
    body, later = open_table(source, options, findings, Purpose.NODES)
    require_rows(body, findings, Purpose.NODES)
    check_nodes(body, findings)

    _with_given_unit(body, options.unit)
    quantities = read_quantities(body, options, findings, whole_cycles=False)
    carried = source.attrs.get("unit") if is_frame and not options.unit else None
    carried = check_spectrum(quantities, body, carried, options.unit, findings)
    unit = unify_units(quantities, body, options.unit, carried, findings)
    values, volume_heading = read_node_loading(quantities, body, options, findings), ""
    for quantity in quantities:
        if quantity.column.role == "volume":
            values["volume"] = _volumes(quantity, body, findings)
            volume_heading = quantity.column.name
    lines = body.line
    values = filter_values(later, values, quantities, body, findings)
    require_rows(body, findings, Purpose.NODES)
    findings.refuse_if_troubled()

    describe_columns(body, findings)
    if volume_heading:
        volume_unit = name_and_unit(volume_heading)[1] or "no stated unit"
        findings.notes.append(f"The volumes are in {volume_unit}.")
    if unit and not fit_unit:
        raise findings.refusal(
            f"the nodes are in {unit}, and the fit's tests state no unit. Fit with their unit."
        )
    factor = 1.0
    if unit and fit_unit and unit != fit_unit:
        factor = unit_factor(unit, fit_unit)
        findings.notes.append(f"Converted from {unit} to the fit's {fit_unit}.")
    if not is_frame:
        kept = np.isin(lines, body.line)
        table = _as_table(body, {q.column: q.as_written[kept] for q in quantities if not q.units})
    else:
        table = source if len(body.line) == len(source) else source.iloc[body.line - 1]
    return Nodes(
        table,
        amplitude=factor * values["stress_amplitude"],
        mean=factor * values["stress_mean"],
        volume=values.get("volume"),
        unit=unit,
        volume_heading=volume_heading,
        source=findings.source,
        notes=tuple(findings.notes),
        labels=_labels(body, wanted, options),
    )
