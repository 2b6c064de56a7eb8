"""Reading a stress history: one long column of numbers."""

import io
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from snfield.data.cells import MAX_HISTORY_ROWS, as_cell
from snfield.data.findings import Findings, listed, quoted
from snfield.data.layout.series import Series, choose_column, column_name, read_series
from snfield.data.notation.signals import Signal, of_heading, of_unit, require_stress
from snfield.data.options import Options, checked_options
from snfield.data.sources.opening import file_content, limit_rows, open_grids, source_name
from snfield.data.units import unit_factor, unit_note
from snfield.errors import InputError
from snfield.support.checks import Floats

__all__ = ["History", "described_history", "read_history"]


class History(NamedTuple):
    """The values of a history, their unit, their file's name, and how it was read."""

    values: Floats
    unit: str | None
    source: str
    notes: tuple[str, ...]


def _from_array(values: Any, label: Any, column: str | None, findings: Findings) -> Series:
    """One column of an array; `label` is the name of a pandas Series."""
    if values.dtype.kind not in "iuf" or values.ndim not in (1, 2):
        raise findings.refusal("a history is an array of real numbers with one or two dimensions.")
    limit_rows(len(values), MAX_HISTORY_ROWS, findings)
    table = values.reshape(len(values), 1) if values.ndim == 1 else values
    labels = label if isinstance(label, tuple) else [label]
    heading = [as_cell(part) for part in labels if isinstance(part, str) and part]
    width, index = min(table.shape[1], 10_000), 0
    if column or width != 1:
        index = choose_column([heading] * width, range(width), column, findings)
    masked = np.ma.getmaskarray(table[:, index]).ravel()
    history: Floats = np.asarray(table[:, index], dtype=float).ravel()
    findings.problem(
        "the value is masked, and a gap may hide a peak. Fill it in, or close the gaps with the "
        "array's compressed().",
        np.flatnonzero(masked) + 1,
    )
    findings.problem(
        "the value is not a finite number. Correct it.",
        np.flatnonzero(~np.isfinite(history) & ~masked) + 1,
    )
    return Series(history, column_name(heading, index), of_heading(heading))


def _load_npy(content: bytes, findings: Findings) -> Any:
    try:
        return np.lib.format.read_array(io.BytesIO(content), allow_pickle=False)
    except Exception as error:  # A damaged header raises whatever its parser meets.
        raise findings.refusal(
            f"this .npy file is damaged or holds Python objects ({quoted(str(error))}). "
            "Save a plain array of numbers."
        ) from error


def _series(source: Any, column: str | None, options: Options) -> tuple[Series, Findings]:
    if isinstance(source, np.ndarray | pd.Series | list | tuple):
        findings = Findings("history")
        array = source if isinstance(source, np.ndarray) else pd.DataFrame(source).to_numpy()
        return _from_array(array, getattr(source, "name", None), column, findings), findings
    findings = Findings(source_name(source))
    content = source if isinstance(source, pd.DataFrame) else file_content(source, findings)
    if isinstance(content, bytes) and content.startswith(np.lib.format.MAGIC_PREFIX):
        return _from_array(_load_npy(content, findings), None, column, findings), findings
    grids = open_grids(content, options, findings, MAX_HISTORY_ROWS)
    series = read_series(grids, column, options, findings)
    if isinstance(source, pd.DataFrame) and len(series.values) < len(source):
        findings.problem("the first or last rows hold no number. Remove them.")
    return series, findings


def _in_one_unit(
    series: Series, carried: str | None, wanted: str | None, findings: Findings
) -> tuple[Floats, str | None]:
    """The values in the wanted unit, or else in the first one met, and that unit.

    `carried` is the unit that a DataFrame or a Series carries beside its values.
    """
    signal, own = series.signal, dict.fromkeys(series.units)
    texts = [*filter(None, own), *([str(carried)] if carried and not signal.unit else [])]
    stated = {text: of_unit(text) or Signal(None, text) for text in texts}
    met = [unit for unit in (signal.unit, *(s.unit for s in stated.values())) if unit]
    default = next(iter(met), None)
    for said in (signal._replace(unit=default), *stated.values()):
        require_stress(said, series.name, wanted, findings)
    if "" in own and not signal.unit and len(set(met)) > 1:
        findings.problem(f"some values name no unit, while others mix {listed(met)}. Add it.")
    target, values = wanted or default, series.values * signal.factor
    by_row = np.array(series.units, dtype=object)
    for text in own or [""]:
        unit = stated[text].unit if text else default
        if unit and target and unit != target:
            try:
                values[by_row == text if own else slice(None)] *= unit_factor(unit, target)
            except InputError as error:
                raise findings.refusal(f"in {series.name}: {error}") from None
            findings.notes.append(f"Converted from {unit} to {target}.")
    findings.notes.append(unit_note(target, stated=bool(met)))
    return values, target


def history_and_others(
    source: Any, *, column: str | int | None = None, **options: Any
) -> tuple[History, Mapping[str, list[str]]]:
    """The history, and the first few different cells of each other column of its source."""
    checked = checked_options(options, ("sheet", "unit", "decimal", "separator", "encoding"))
    if isinstance(column, bool) or not isinstance(column, str | int | None):
        raise InputError(f"column must be a heading or a position from 1, but is {column!r}.")
    series, findings = _series(source, None if column is None else str(column), checked)
    scale = f", times {series.signal.factor:g}" if series.signal.factor != 1 else ""
    findings.notes.append(f"The history is {series.name}{scale}: {len(series.values):,} values.")
    carried = source.attrs.get("unit") if isinstance(source, pd.DataFrame | pd.Series) else None
    values, unit = _in_one_unit(series, carried, checked.unit, findings)
    if len(values) < 2:
        findings.problem("a history needs at least two values.")
    findings.refuse_if_troubled()
    return History(values, unit, findings.source, tuple(findings.notes)), series.others


def described_history(source: Any, *, column: str | int | None = None, **options: Any) -> History:
    """As `read_history`, with the unit and the notes on how it was read."""
    return history_and_others(source, column=column, **options)[0]


def read_history(source: Any, *, column: str | int | None = None, **options: Any) -> Floats:
    """Read a stress history, in the order of time.

    Parameters
    ----------
    source
        The path of a text file, xlsx workbook or .npy file, "-" for standard input, a DataFrame,
        a Series or an array.
    column : str or int, optional
        The heading, or position from 1, if several columns may hold the stress.
    unit : str, optional
        The unit to convert to, if the source names another.
    sheet, decimal, separator, encoding : optional
        As for `read_tests`.

    Returns
    -------
    ndarray
        At least two finite values.

    Raises
    ------
    InputError
        If a value is missing, or the column holds another quantity, such as a strain.
    """
    return described_history(source, column=column, **options).values
