"""The one path from a file or a DataFrame to a validated table."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from snfield.core.cycle import usable_measure
from snfield.data.cells import MAX_NODES, MAX_ROWS, CellGrid
from snfield.data.findings import Findings, listed, option
from snfield.data.layout.body import Body, read_body
from snfield.data.layout.columns import assign_roles, named_columns, with_role
from snfield.data.layout.header import Header, find_header, lacking
from snfield.data.notation.headings import LOAD_ROLES, MEASURES, STRAIN_ROLES
from snfield.data.notation.strains import understand_strain
from snfield.data.options import Options, Purpose, RowFilter, checked_options
from snfield.data.outcomes.runouts import read_outcomes
from snfield.data.outcomes.stops import RecordedLives
from snfield.data.quantities.components import order_turning_points, read_loading
from snfield.data.quantities.counts import drop_static_tests, empty_bins, read_counts
from snfield.data.quantities.labels import read_labels
from snfield.data.quantities.numeric import read_quantities, unify_units
from snfield.data.quantities.selection import filter_cells, filter_values
from snfield.data.quantities.strains import read_strains
from snfield.data.quantities.unread import check_spectrum
from snfield.data.sources.opening import file_content, open_grids, source_name
from snfield.data.table import AnyTests, FatigueTests, MultiaxialTests, StrainTests, peak_stresses
from snfield.errors import InputError

__all__ = ["read_lives", "read_spectrum", "read_tests", "read_uniaxial"]

_PYLIFE_COLUMNS = {"load", "cycles", "fracture"}


def describe_columns(body: Body, findings: Findings) -> None:
    """Note what each column was taken for."""
    for column in body.columns:
        heading = column.heading
        if column.role and column.role != column.name and not heading.unordered:
            scale = f", times {heading.factor:g}" if heading.factor != 1 else ""
            logarithm = f"the {heading.logarithm} of " if heading.logarithm else ""
            findings.notes.append(f"The column {column} is {logarithm}{column.role}{scale}.")
    if others := with_role(body.columns, None):
        findings.notes.append(f"Kept as labels: {listed(column.name for column in others)}.")


def require_rows(body: Body, findings: Findings, purpose: Purpose) -> None:
    """Refuse a table of which no row is left, and say why."""
    if not len(body.line):
        findings.refuse_if_troubled()
        reasons = " ".join(note for note in findings.notes if note.startswith("Left out"))
        raise findings.refusal(f"there are no {purpose.row}s. {reasons or 'Add one row for each.'}")


def _lives(values: dict[str, Any]) -> RecordedLives:
    """The cycles beside one measure of each load, which for shear is von Mises' amplitude."""
    if "strain_amplitude" in values:
        size = values["strain_amplitude"]
        return RecordedLives(values["cycles"], size, np.zeros_like(size))
    if "stress_range" in values:
        return RecordedLives(values["cycles"], values["stress_range"], values["stress_ratio"])
    size = np.hypot(values["stress_amplitude"], np.sqrt(3) * values["shear_amplitude"])
    return RecordedLives(values["cycles"], size, np.zeros_like(size))


def _size_measure(given: list[str], ratios: Any) -> str:
    """The first of these measures that is positive for every test, or else the peak."""
    usable = ("range", "amplitude", usable_measure("max", ratios))
    return next((name for name in given if name in usable), "peak" if given else "range")


def _header(
    grids: list[CellGrid], options: Options, findings: Findings, purpose: Purpose
) -> tuple[Header, Purpose]:
    """The header, and whether the table is read as strains: if asked, or if it has no stress."""
    named = any(role in STRAIN_ROLES for role, _ in options.columns)
    if named or options.control == "strain":
        if not (purpose := purpose.in_strain).is_strain or options.control == "stress":
            raise findings.refusal("this method takes stresses, so no column can be a strain.")
        return find_header(grids, options.columns, findings, purpose), purpose
    try:
        # A refusal is kept apart, since it does not count if the table holds strains.
        header = find_header(
            grids, options.columns, Findings(findings.source, findings.notes), purpose
        )
        return header, purpose
    except InputError:
        if purpose.in_strain.is_strain and options.control is None:
            with suppress(InputError):
                return find_header(
                    grids, options.columns, findings, purpose.in_strain
                ), purpose.in_strain
        raise


def _unused_strain(body: Body, options: Options, findings: Findings) -> None:
    """In a table of stresses, say how a column of strains would be used."""
    if options.strain_unit:
        raise findings.refusal(
            "this table is read as stresses, so strain_unit has no effect. Leave it out, or add "
            f"{option('control', 'strain')}."
        )
    for column in body.columns if options.control is None else ():
        if understand_strain(column.name).role in ("strain_amplitude", "strain_range"):
            text = (
                f"The column {column} holds strains, but the tests are read as controlled in "
                f"stress. If the strain was controlled, give {option('control', 'strain')}."
            )
            findings.notes.append(text)
            if findings.troubled:
                findings.problem(text[0].lower() + text[1:])


def open_table(
    source: Any, options: Options, findings: Findings, purpose: Purpose
) -> tuple[Body, list[RowFilter]]:
    """A source's cells, in columns with their roles, and the filters that need its numbers."""
    is_frame = isinstance(source, pd.DataFrame)
    content = source if is_frame else file_content(source, findings)
    most = MAX_NODES if purpose is Purpose.NODES else MAX_ROWS
    grids = open_grids(content, options, findings, most)
    del content
    header, purpose = _header(grids, options, findings, purpose)
    findings.notes.insert(0, header.grid.note)
    columns = named_columns(header.names, purpose)
    pylife = is_frame and set(header.names) >= _PYLIFE_COLUMNS
    assign_roles(columns, options, findings, purpose, pylife=pylife)
    if missing := lacking({column.role for column in columns}, purpose):
        words = " or the ".join(word for word, _ in missing)
        raise findings.refusal(f"no column is left for the {words}. Check --columns.")
    body = read_body(header, columns, findings, purpose)
    if is_frame and source.attrs.get("decimal") == ".":
        body.marks.add(".")
    return body, filter_cells(body, options, findings)


def _read(source: Any, options: Options, purpose: Purpose) -> AnyTests:
    spectrum = purpose.is_blocks
    findings = Findings(source_name(source))
    body, later = open_table(source, options, findings, purpose)
    purpose = purpose.in_strain if with_role(body.columns, *STRAIN_ROLES) else purpose
    if not spectrum:
        drop_static_tests(body, findings)
    require_rows(body, findings, purpose)

    quantities = read_quantities(body, options, findings, whole_cycles=not spectrum)
    carried = source.attrs if isinstance(source, pd.DataFrame) else {}
    unit = carried.get("unit")
    if spectrum and not purpose.is_strain:
        unit = check_spectrum(quantities, body, unit, options.unit, findings)
    if with_role(body.columns, *LOAD_ROLES) or not purpose.is_strain:
        unit = unify_units(quantities, body, options.unit, unit, findings)
    values: dict[str, Any] = {}
    if purpose.is_strain:
        options = replace(options, strain_unit=options.strain_unit or carried.get("strain_unit"))
        values |= read_strains(quantities, body, options, findings, purpose)
        unit = options.unit or unit
    else:
        order_turning_points(quantities, findings)
        values |= read_loading(quantities, body, options, findings, purpose)
        if purpose is Purpose.TESTS:
            _unused_strain(body, options, findings)
    values["cycles"], marked = read_counts(quantities, body, options, findings, purpose)
    values["runout"] = (
        marked if spectrum else read_outcomes(body, _lives(values), marked, options, findings)
    )
    empty = np.array([], dtype=np.int64)
    if spectrum and purpose.is_strain:
        empty = body.line[values["strain_amplitude"] == 0]
    elif spectrum:
        empty = empty_bins(quantities, values["cycles"], peak_stresses(values), body)
    values = filter_values(later, values, quantities, body, findings)
    if (gone := np.isin(body.line, empty)).any():
        findings.left_out("block{s} without a range", body.line[gone])
        findings.forget(body.line[gone].tolist())
        body.keep(~gone)
        values = {name: column[~gone] for name, column in values.items()}
    require_rows(body, findings, purpose)
    findings.refuse_if_troubled()

    describe_columns(body, findings)
    labels, doubtful = read_labels(body, options, findings)
    kind: Any = MultiaxialTests if "shear_amplitude" in values else FatigueTests
    kind = StrainTests if purpose.is_strain else kind
    if kind is FatigueTests:
        given = [name for name in MEASURES if with_role(body.columns, f"stress_{name}")]
        values["measure"] = _size_measure(given, values["stress_ratio"])
    return kind(
        **values,
        line=body.line,
        unit=unit,
        source=findings.source,
        labels=labels,
        doubtful=doubtful,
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


def of_stresses(tests: AnyTests) -> FatigueTests | MultiaxialTests:
    """Refuse a table of strains."""
    if isinstance(tests, StrainTests):
        raise InputError(
            f"{tests.source} holds strains, and this takes stresses. Strains go with the fit of "
            "strain-controlled tests that analyse gives."
        )
    return tests


def _uniaxial(tests: AnyTests) -> FatigueTests:
    if not isinstance(tests := of_stresses(tests), FatigueTests):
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
    control : {"stress", "strain"}, optional
        What the test machine controlled. A table with both is read as stresses by default.
    strain_unit : {"fraction", "percent", "permille", "microstrain"}, optional
        The unit of the strains, where the file does not state it.

    Returns
    -------
    FatigueTests, MultiaxialTests or StrainTests
        The second if there is a shear column, and the third in strain control. `notes` says how the
        source was read.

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


def read_staircase(source: Any, **options: Any) -> FatigueTests:
    """`read_uniaxial` for a staircase, whose cycles and ratio are NaN if the table has none."""
    if isinstance(source, AnyTests):
        return read_uniaxial(source, **options)
    return _uniaxial(_read(source, checked_options(options), Purpose.STAIRCASE))


def read_levels(source: Any) -> AnyTests:
    """`read_spectrum` for the loads of planned tests, which need no column of cycles."""
    return source if isinstance(source, AnyTests) else _read(source, Options(), Purpose.LEVELS)


def read_spectrum(source: Any, **options: Any) -> AnyTests:
    """Read a load spectrum: blocks with a stress, a ratio and a count of applied cycles.

    It takes the sources and options of `read_tests`, except those for run-outs. Counts may be
    fractional or zero, and `runout` is False throughout. Shear columns make it multiaxial.
    Columns "from" and "to" are the turning points of a cycle. Empty bins are left out.
    """
    checked = checked_options(options)
    if checked.runout_value or checked.runout_cycles:
        raise InputError("A spectrum has no run-outs. Leave runout_value and runout_cycles out.")
    if not isinstance(source, AnyTests):
        return _read(source, checked, Purpose.SPECTRUM)
    blocks = _unchanged(source, options)
    return replace(blocks, runout=np.zeros_like(blocks.runout)) if blocks.runout.any() else blocks
