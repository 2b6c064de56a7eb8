"""Results as tidy tables, in which every row says what it holds."""

from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from snfield.core import cycle
from snfield.data.writing import write_csv, write_workbook
from snfield.decisions.design import design_table
from snfield.errors import InputError
from snfield.posterior.bands import BAND
from snfield.posterior.diagrams import haigh_lines, psn_curves
from snfield.posterior.uniaxial import Posterior
from snfield.support.files import PathLike

_FIRST = ("stress_ratio", "failure_probability")


def tidy(band: xr.Dataset) -> pd.DataFrame:
    """A band with one row per point, and its quantity, unit and credibility in columns."""
    band = band if band.dims else band.expand_dims("_")
    order = sorted(map(str, band.dims), key=lambda dim: (*_FIRST, dim).index(dim))
    table = band.to_dataframe(dim_order=order).reset_index().drop(columns="_", errors="ignore")
    values = [*BAND, *(name for name in band.data_vars if name not in BAND)]
    points = [name for name in table if name not in (*values, "extrapolated")]
    points.sort(key=lambda name: (*_FIRST, name).index(name))
    names = {
        "quantity": "quantity",
        "measure": "measure",
        "units": "unit",
        "credibility": "credibility",
        "at": "at",
    }
    about = {column: band.attrs[key] for key, column in names.items() if key in band.attrs}
    table = table.assign(**about)[[*points, *about, *values, "extrapolated"]]
    if "assumptions" not in band.attrs:
        return table
    return table.assign(assumptions=np.where(table["extrapolated"], band.attrs["assumptions"], ""))


def for_reading(table: pd.DataFrame, measure: str, unit: str | None) -> pd.DataFrame:
    """The table with its `stress_range` in this measure, under a heading that has the unit."""
    if "stress_range" not in table:
        return table
    ranges, ratios = (table[name].to_numpy() for name in ("stress_range", "stress_ratio"))
    measure = cycle.usable_measure(measure, ratios)
    shown = table.assign(
        stress_range=cycle.from_range(ranges, stress_ratio=ratios, measure=measure)
    )
    heading = f"stress_{measure} [{unit}]" if unit else f"stress_{measure}"
    return shown.rename(columns={"stress_range": heading})


def result_tables(
    posterior: Posterior, *, measure: str = "range", credibility: float = 0.9
) -> dict[str, pd.DataFrame]:
    """The P-S-N curves, Haigh lines and design values of a fit."""
    queries = posterior.queries
    return {
        "psn": tidy(psn_curves(queries, measure=measure, credibility=credibility)),
        "haigh": tidy(haigh_lines(queries, credibility=credibility)),
        "design": design_table(posterior, measure=measure),
    }


def export(posterior: Posterior, path: PathLike, *, measure: str, credibility: float) -> list[Path]:
    """Write the result tables as sheets of a workbook, or as CSV files in a folder."""
    path = Path(path)
    if path.suffix.lower() in (".csv", ".xls", ".txt"):
        raise InputError(f"{path} cannot hold several tables. Give an .xlsx file, or a folder.")
    tables = result_tables(posterior, measure=measure, credibility=credibility)
    if path.suffix.lower() == ".xlsx":
        about = {
            "model": posterior.describe(),
            "tests": posterior.tests.source,
            "seed": str(posterior.seed),
        }
        rows = [*about.items(), *(("finding", text) for text in posterior.diagnostics.findings)]
        write_workbook(tables | {"about": pd.DataFrame(rows, columns=["item", "text"])}, path)
        return [path]
    for name, table in tables.items():
        write_csv(table, path / f"{name}.csv")
    return [path / f"{name}.csv" for name in tables]
