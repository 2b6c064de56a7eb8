"""Columns and titles that were not taken as loads, but would change the answer."""

import re

import numpy as np
import pandas as pd

from snfield.data.cells import distinct, folded, is_blank
from snfield.data.findings import Findings, option
from snfield.data.layout.body import Body
from snfield.data.layout.columns import Column, which_measure, with_role
from snfield.data.notation.headings import (
    BARE_ROLES,
    LABEL_PREFIX,
    LOAD_ROLES,
    RATIO_ROLES,
    understand,
)
from snfield.data.notation.numbers import WrittenColumn, settle
from snfield.data.notation.signals import Signal, of_heading, of_unit, require_stress, with_titles
from snfield.data.quantities.numeric import Quantity
from snfield.data.table import AnyTests
from snfield.errors import InputError

#: Stresses that describe a specimen, and not its load.
_PROPERTY = re.compile(
    r"strength|festigkeit|modul|yield|streck|proof|ultimate|residual|eigen|limit|grenze"
    r"|\b(?:uts|ucs|r ?[mpe]|rp ?0|e|[sσ]_?[uy])\b"
)
#: What tells load cases apart in a heading, as in "amplitude LC2" and "stress_mean.1".
_CASE = re.compile(
    r"(?:(?<![a-z])(?:lc|lf|load ?case|case|lastfall|step))?[ _.#-]*(?:\d+|\b[b-d]$)"
)
#: Shear components as solvers head them.
_COMPONENT = re.compile(r"(?<![a-z])(?:s|t|sig|sigma|σ)[ _]?(?:xy|yz|xz|zx|12|13|23)(?!\d)")
#: A measured stress may differ by this share between the tests of one level.
_SAME_LEVEL = 0.05


def _numeric_labels(body: Body) -> list[Column]:
    """The labels that hold numbers, unless the user has set them aside."""
    found = []
    for column in with_role(body.columns, None):
        cells = [cell for cell in set(column.cells) if not is_blank(cell)]
        if cells and not column.declared and all(c.lstrip("+-−")[:1].isdigit() for c in cells):
            found.append(column)
    return found


def _aside(column: Column) -> str:
    return f"set it aside with {option('columns', f'label={column.name}')}"


def check_shear_and_counts(body: Body, findings: Findings, *, multiaxial: bool) -> None:
    """Refuse a label that looks like a shear load, or like a number of specimens."""
    for column in _numeric_labels(body):
        cells = {cell for cell in set(column.cells) if not is_blank(cell)}
        shear = column.heading.hint == "shear" or str(column.heading.role).startswith("shear")
        if shear and not multiaxial and any(cell.strip("0.,") for cell in cells):
            findings.problem(
                f"the column {column} looks like a shear load. Name its role, as in "
                f"{option('columns', f'shear_amplitude={column.name}')}, or {_aside(column)}."
            )
        elif column.heading.hint == "count" and cells != {"1"}:
            findings.problem(
                f"the column {column} may say how many specimens a row stands for. "
                f"Write one row per specimen, or {_aside(column)}."
            )


def _splits_levels(column: Column, quantities: list[Quantity]) -> bool:
    """Whether a column differs between tests to which all columns of loads give one cycle."""
    values = settle(WrittenColumn.of(column.cells, small=True), decimal=None)[0]
    loads = [q.value for q in quantities if q.column.role in (*LOAD_ROLES, *RATIO_ROLES)]
    levels = pd.Series(values).groupby([np.zeros(len(values)), *loads])
    return bool((levels.max() - levels.min() > _SAME_LEVEL * levels.max().abs()).any())


def check_stresses(
    quantities: list[Quantity], body: Body, findings: Findings, *, fixed: bool
) -> None:
    """Refuse a label that seems to be the stress which sets the levels.

    `fixed` says that the table needs no further column to give each test its cycle.
    """
    loads = with_role(body.columns, *LOAD_ROLES)
    sized = any(not str(column.role).endswith(("_min", "_mean")) for column in loads)
    forces = all(column.heading.force for column in loads)
    for column in _numeric_labels(body):
        heading = column.heading
        # A force differs with the section, and has given way to the stresses.
        bare = heading.role in BARE_ROLES and (forces or not heading.force)
        # Beside a range or a maximum, "Stress level" may just number the levels.
        needed = not fixed and (not sized or (bare and bool(heading.unit)))
        unknown = (
            not sized
            and not heading.role
            and of_heading([column.name]).quantity in ("stress", "force")[: 1 + forces]
            and not _PROPERTY.search(folded(column.name))
        )
        if (bare or unknown) and (needed or _splits_levels(column, quantities)):
            findings.problem(
                f"{which_measure(column)} If it is no load, {_aside(column)}."
                if bare
                else f"the column {column} looks like the load. Name its role, as in "
                f"{option('columns', f'stress_max={column.name}')}, or {_aside(column)}."
            )


def _is_shear(column: Column) -> bool:
    """Whether a heading names a shear load: "tau_a", "torque" or "SXY amplitude"."""
    if str(column.role or column.heading.role).startswith("shear"):
        return True
    rest, components = _COMPONENT.subn("stress", folded(column.name))
    cyclic = understand(rest).role in ("stress_amplitude", "stress_range")
    return column.heading.hint == "shear" or (bool(components) and cyclic)


def check_nodes(body: Body, findings: Findings) -> None:
    """Refuse shear and a second load case, since a node is assessed under one normal stress."""
    unusable = False
    for column in body.columns:
        if _is_shear(column) and (str(column.role).startswith("shear") or not column.declared):
            column.role = None
            if (np.abs(WrittenColumn.of(column.cells).values(".", strict=False)[0]) > 0).any():
                findings.problem(
                    f"the column {column} holds shear, and nodes are assessed under one normal "
                    "stress. Give an equivalent amplitude and mean. If the other stresses include "
                    f"the shear already, {_aside(column)}."
                )
                unusable = True
    if not with_role(body.columns, *LOAD_ROLES):
        raise findings.refusal("no column holds a normal stress. Add stress_amplitude.")
    for column in with_role(body.columns, "phase_deg", "shear_ratio"):
        column.role = None
    for number, column in enumerate(body.columns, start=1):
        role = column.role
        if not (role or column.heading.role or column.declared):
            role = understand(_CASE.sub(" ", folded(column.name), count=1)).role
        first = next(iter(with_role(body.columns, role)), column)
        if role in (*LOAD_ROLES, "volume") and first is not column and not first.declared:
            findings.problem(
                f"both {first} and {column} hold the {role}. Assess one load case at a time, and "
                f"choose its columns by position, as in {option('columns', f'{role}={number}')}."
            )
            unusable = True
    if unusable or with_role(body.columns, *BARE_ROLES):
        raise findings.refusal()


def check_spectrum(
    quantities: list[Quantity],
    body: Body,
    carried: str | None,
    wanted: str | None,
    findings: Findings,
) -> str | None:
    """Refuse blocks of another quantity, and give the unit that headings, titles or cells state.

    `carried` is the unit that a DataFrame carries beside its columns.
    """
    titles = [remark.text for remark in body.remarks]
    loads = [quantity for quantity in quantities if quantity.column.role in LOAD_ROLES]
    texts = [cell for column in with_role(body.columns, "unit") for cell in distinct(column.cells)]
    texts += [unit for load in loads for unit in set(load.units.values())]
    beside = [of_unit(text) or Signal() for text in filter(None, [*texts, carried])]
    signals = {load.column: of_heading([load.column.name]) for load in loads}
    if not any(signal.unit for signal in [*signals.values(), *beside]):
        signals = {column: with_titles(signal, titles) for column, signal in signals.items()}
    unit = next((signal.unit for signal in [*signals.values(), *beside] if signal.unit), None)
    multiaxial = any(str(column.role).startswith("shear") for column in signals)
    for column, signal in signals.items():
        for said in (signal._replace(unit=unit), *beside):
            if not (multiaxial and said.quantity == "shear stress"):
                require_stress(said, f"the column {column}", wanted, findings)
    return carried or unit


def refuse_unread_shear(table: AnyTests) -> None:
    """Refuse multiaxial blocks that have a torque, or the like, among their labels."""
    for label, cells in table.labels.items():
        name = label.removeprefix(LABEL_PREFIX)
        loaded = any(cell.lstrip("+-−0.,")[:1].isdigit() for cell in cells)
        if loaded and of_heading([name]).quantity in ("moment", "shear stress"):
            raise InputError(
                f"{table.source}: the column {name!r} looks like a load, but was not read as a "
                "stress. Give it as shear_amplitude, in the unit of the stresses, or remove it."
            )
