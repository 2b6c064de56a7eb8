"""A table of finite-element nodes: an amplitude and a mean stress each, and perhaps a volume."""

import re
import warnings
from codecs import BOM_UTF16_BE, BOM_UTF16_LE
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from snfield.data.table import describe_lines
from snfield.data.units import unit_factor
from snfield.errors import InputError
from snfield.support.checks import Floats

_HEADING = re.compile(
    r"\s*(?:stress[ _])?(amplitude|mean|volume)(?:[ _]stress)?\s*(?:[\[(](.*)[\])])?\s*", re.I
)


class Nodes(NamedTuple):
    """The user's table, and its numbers in the unit of the fit."""

    table: pd.DataFrame
    amplitude: Floats
    mean: Floats
    volume: Floats | None


def _table(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame | dict):
        return source if isinstance(source, pd.DataFrame) else pd.DataFrame(source)
    try:
        if Path(source).suffix.lower() == ".xlsx":
            return pd.read_excel(source, dtype=str, keep_default_na=False)
        with open(source, "rb") as raw:
            encoding = "utf-16" if raw.read(2) in (BOM_UTF16_LE, BOM_UTF16_BE) else "utf-8-sig"
        with open(source, encoding=encoding) as file:
            separator = max(",;\t", key=file.readline().count)
        # As text, node numbers and names come back out as they went in.
        options: dict[str, Any] = {"dtype": str, "keep_default_na": False, "index_col": False}
        with warnings.catch_warnings(action="error", category=pd.errors.ParserWarning):
            table = pd.read_csv(source, sep=separator, encoding=encoding, **options)
        # Spreadsheets write rows of bare separators.
        return table[(table != "").any(axis=1)]
    except (OSError, TypeError, ValueError, pd.errors.ParserWarning) as error:
        raise InputError(
            f"Cannot read the nodes in {source}: {error}. Give a DataFrame, a workbook, or CSV in "
            "UTF-8 with one heading for each column."
        ) from None


def _numbers(table: pd.DataFrame, heading: Any, *, signed: bool) -> Floats:
    values = pd.to_numeric(table[heading], errors="coerce").to_numpy(float, na_value=np.nan)
    if (wrong := ~np.isfinite(values) | ((values < 0) & (not signed))).any():
        rows = describe_lines(np.flatnonzero(wrong) + 1).replace("line", "row")
        raise InputError(
            f"Nodes, {rows}: {heading!r} needs a number{'' if signed else ' of 0 or more'}, with a "
            "point as its decimal mark. Correct the table."
        )
    return values


def read_nodes(source: Any, unit: str | None, fit_unit: str | None) -> Nodes:
    """`unit` is that of stresses whose heading names none."""
    table = _table(source)
    matches = [(heading, m) for heading in table if (m := _HEADING.fullmatch(str(heading)))]
    found = {m[1].lower(): (heading, m[2]) for heading, m in matches}
    if len(found) < len(matches) or not {"amplitude", "mean"} <= set(found) or table.empty:
        raise InputError(
            "The nodes need rows, one column stress_amplitude and one stress_mean, and may have "
            f"one volume. The table has {len(table)} rows, and these columns: "
            f"{', '.join(map(str, table))}."
        )
    stresses = []
    for name in ("amplitude", "mean"):
        heading, own = found[name]
        own = own or unit or table.attrs.get("unit")
        if own and not fit_unit:
            raise InputError(
                f"The nodes are in {own}, and the fit's tests state no unit. Fit with their unit."
            )
        factor = unit_factor(own, fit_unit) if own and fit_unit else 1.0
        stresses.append(factor * _numbers(table, heading, signed=name == "mean"))
    volume = _numbers(table, found["volume"][0], signed=False) if "volume" in found else None
    return Nodes(table, stresses[0], stresses[1], volume)
