"""The one path from a file or a DataFrame to a validated table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snfield.data.cells import MAX_ROWS
from snfield.data.findings import Findings, listed
from snfield.data.layout.body import Body, read_body
from snfield.data.layout.columns import assign_roles, named_columns, with_role
from snfield.data.layout.header import find_header
from snfield.data.notation.headings import LABEL_PREFIX, LOAD_ROLES, MEASURES
from snfield.data.outcomes.runouts import read_outcomes
from snfield.data.outcomes.stops import Lives
from snfield.data.quantities.components import read_loading
from snfield.data.quantities.counts import drop_static_tests, read_counts
from snfield.data.quantities.numeric import read_quantities, unify_units
from snfield.data.quantities.selection import filter_cells, filter_values
from snfield.data.quantities.unread import check_spectrum
from snfield.data.request.keywords import Options, Purpose, checked_options
from snfield.data.sources.opening import file_content, open_grids, source_name
from snfield.data.table import AnyTests, FatigueTests, MultiaxialTests
from snfield.data.units import unit_note
from snfield.errors import InputError

__all__ = ["read_lives", "read_spectrum", "read_tests", "read_uniaxial"]

_PYLIFE_COLUMNS = {"load", "cycles", "fracture"}


def _labels(body: Body) -> dict[str, NDArray[np.object_]]:
    """The other columns, under names that a second reading will not take for anything else."""
    labels: dict[str, NDArray[np.object_]] = {}
    for column in with_role(body.columns, None):
        name = column.name
        meaningful = column.heading.role or column.heading.hint in ("shear", "count")
        if (meaningful or column.declared) and not name.startswith(LABEL_PREFIX):
            name = LABEL_PREFIX + name
        while name in labels:
            name += "'"
        labels[name] = np.array([str(cell) for cell in column.cells], dtype=object)
    return labels


def _describe(body: Body, unit: str | None, findings: Findings) -> None:
    for column in body.columns:
        if column.role and column.role != column.name:
            scale = f", times {column.heading.factor:g}" * (column.heading.factor != 1)
            logarithm = f"the {column.heading.logarithm} of " * bool(column.heading.logarithm)
            findings.notes.append(f"The column {column} is {logarithm}{column.role}{scale}.")
    if others := with_role(body.columns, None):
        findings.notes.append(f"Kept as labels: {listed(column.name for column in others)}.")
    findings.notes.append(unit_note(unit))


def _require_rows(body: Body, findings: Findings) -> None:
    if not len(body.line):
        findings.refuse_if_troubled()
        reasons = " ".join(note for note in findings.notes if note.startswith("Left out"))
        raise findings.refusal(f"there are no tests. {reasons or 'Add one row for each.'}")


def _lives(values: dict[str, Any]) -> Lives:
    """The cycles beside one measure of each load, which for shear is von Mises' amplitude."""
    if "stress_range" in values:
        return Lives(values["cycles"], values["stress_range"], values["stress_ratio"])
    size = np.hypot(values["stress_amplitude"], np.sqrt(3) * values["shear_amplitude"])
    return Lives(values["cycles"], size, np.zeros_like(size))


def _size_measure(given: list[str], ratios: Any) -> str:
    """The first of these measures that is positive for every test, or else the peak."""
    usable = ["range", "amplitude", *["max"] * bool(np.all(np.isfinite(ratios) & (ratios < 1)))]
    return next((name for name in given if name in usable), "peak" if given else "range")


def _read(source: Any, options: Options, purpose: Purpose) -> AnyTests:
    spectrum = purpose is Purpose.SPECTRUM
    findings = Findings(source_name(source))
    is_frame = isinstance(source, pd.DataFrame)
    content = source if is_frame else file_content(source, findings)
    grids = open_grids(content, options, findings, MAX_ROWS)
    header = find_header(grids, options.columns, findings, purpose)
    findings.notes.insert(0, header.grid.note)
    columns = named_columns(header.names)
    pylife = is_frame and set(header.names) >= _PYLIFE_COLUMNS
    assign_roles(columns, options, findings, purpose, pylife=pylife)
    loaded = purpose is Purpose.LIVES or with_role(columns, *LOAD_ROLES)
    if not with_role(columns, "cycles") or not loaded:
        raise findings.refusal("no column is left for the stress or the cycles. Check --columns.")

    body = read_body(header, columns, findings, spectrum=spectrum)
    later = filter_cells(body, options, findings)
    if not spectrum:
        drop_static_tests(body, findings)
    _require_rows(body, findings)

    quantities = read_quantities(body, options, findings, whole_cycles=not spectrum)
    carried = source.attrs.get("unit") if is_frame else None
    if spectrum:
        carried = check_spectrum(quantities, body, carried, options.unit, findings)
    unit = unify_units(quantities, body, options.unit, carried, findings)
    values: dict[str, Any] = read_loading(quantities, body, options, findings, purpose)
    values["cycles"], marked = read_counts(quantities, body, options, findings, spectrum=spectrum)
    values["runout"] = (
        marked if spectrum else read_outcomes(body, _lives(values), marked, options, findings)
    )
    values = filter_values(later, values, quantities, body, findings)
    _require_rows(body, findings)
    findings.refuse_if_troubled()

    _describe(body, unit, findings)
    kind = MultiaxialTests if "shear_amplitude" in values else FatigueTests
    if kind is FatigueTests:
        given = [name for name in MEASURES if with_role(body.columns, f"stress_{name}")]
        values["measure"] = _size_measure(given, values["stress_ratio"])
    return kind(
        **values,
        line=body.line,
        unit=unit,
        source=findings.source,
        labels=_labels(body),
        notes=tuple(findings.notes),
    )


def _unchanged(tests: AnyTests, options: dict[str, Any]) -> AnyTests:
    unit = checked_options(options).unit
    given = [name for name, value in options.items() if value is not None]
    if given := [name for name in given if name != "unit" or unit != tests.unit]:
        raise InputError(
            f"{tests.source} has been read already, so {', '.join(given)} cannot apply. "
            "Give reading options with the file, or with tests.to_frame()."
        )
    return tests


def _uniaxial(tests: AnyTests) -> FatigueTests:
    if not isinstance(tests, FatigueTests):
        raise InputError(
            f"{tests.source} has shear stresses, and this method is uniaxial. "
            "Use a multiaxial method, or a table without shear columns."
        )
    return tests


def read_tests(source: Any, **options: Any) -> AnyTests:
    """Read and validate a table of constant-amplitude fatigue tests.

    Parameters
    ----------
    source
        The path of a text file or xlsx workbook, "-" for standard input, a DataFrame, or a
        table that has been read already, which is returned as it is.
    columns : dict or list, optional
        The heading, or position from 1, of each role: ``{"stress_max": "S1", "cycles": 3}``.
        The role "label" sets columns aside. For a file without a header, the roles in order.
    sheet : str or int, optional
        The name, or position from 1, of a workbook's sheet.
    measure : {"range", "amplitude", "max", "min", "mean", "peak"}, optional
        What a column called just "stress" or "load" holds; "peak" is the largest magnitude.
    stress_ratio, shear_ratio, phase_deg : float, optional
        One value for the whole file.
    runout_value : str, number or list, optional
        What marks a run-out in the column of outcomes.
    runout_cycles : float or "none", optional
        Tests that reach this count are run-outs; "none" says that unmarked tests all failed.
    cycles_unit : {"cycles", "thousands", "millions", "reversals", "log10", "ln"}, optional
        What the column of cycles counts, whatever its heading says.
    where : str, list or dict, optional
        The rows to keep, such as ``"specimen != A7 and R == -1"`` or ``{"batch": ["A", "B"]}``.
    unit : str, optional
        The stress unit. Where the file names another, its values are converted to this one.
    decimal, separator, encoding : str, optional
        The decimal mark, separator and encoding of a text file, where it does not show them.

    Returns
    -------
    FatigueTests or MultiaxialTests
        The latter if there is a shear column. `notes` says how the source was read.

    Raises
    ------
    InputError
        With every problem that could be seen, its lines, and the option that settles it.
    """
    if isinstance(source, AnyTests):
        return _unchanged(source, options)
    return _read(source, checked_options(options), Purpose.TESTS)


def read_for_results(source: Any, **options: Any) -> AnyTests:
    """`read_tests`, where `measure` is that of the results, and of a column that names none."""
    measure = checked_options(options).measure
    if isinstance(source, AnyTests):
        tests = _unchanged(source, options | {"measure": None})
    else:
        tests = _read(source, replace(checked_options(options), measure_yields=True), Purpose.TESTS)
    if measure and isinstance(tests, FatigueTests):
        return replace(tests, measure=_size_measure([measure], tests.stress_ratio))
    return tests


def read_uniaxial(source: Any, **options: Any) -> FatigueTests:
    """`read_tests` for methods that cannot use shear stress."""
    return _uniaxial(read_tests(source, **options))


def read_lives(source: Any, **options: Any) -> FatigueTests:
    """`read_uniaxial` for methods that use no stress, so that the table needs none.

    Placeholders stand for what it lacks: the ratio −1, and the range 1. A column of stresses
    still gives different levels different ranges, even if its measure is unknown.
    """
    if isinstance(source, AnyTests):
        return read_uniaxial(source, **options)
    return _uniaxial(_read(source, checked_options(options), Purpose.LIVES))


def read_spectrum(source: Any, **options: Any) -> AnyTests:
    """Read a load spectrum: blocks with a stress, a ratio and a count of applied cycles.

    It takes the sources and options of `read_tests`, except those for run-outs. Counts may be
    fractional or zero, and `runout` is False throughout. Shear columns make it multiaxial.
    """
    checked = checked_options(options)
    if checked.runout_value or checked.runout_cycles:
        raise InputError("A spectrum has no run-outs. Leave runout_value and runout_cycles out.")
    if not isinstance(source, AnyTests):
        return _read(source, checked, Purpose.SPECTRUM)
    blocks = _unchanged(source, options)
    return replace(blocks, runout=np.zeros_like(blocks.runout)) if blocks.runout.any() else blocks
