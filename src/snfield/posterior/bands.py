"""Credible bands: quantiles of draws that may be infinite, and their tables."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.errors import InputError
from snfield.sampling.draws import DRAW_DIMS
from snfield.support import checks
from snfield.support.checks import Floats

BAND = ("median", "lower", "upper")


def quantiles(draws: Floats, levels: Any) -> Floats:
    """Linear quantiles along the first axis. NumPy's give NaN between two infinite lives.

    Between a finite and an infinite draw, a lower bound takes the finite one.
    """
    rows, place = np.moveaxis(draws, 0, -1).copy(), np.asarray(levels) * (len(draws) - 1)
    low, high = (whole(place).astype(int) for whole in (np.floor, np.ceil))
    if place.size == 1:
        # One quantile needs only two neighbours in their places, which takes half the time.
        rows.partition(high.item())
        rows[..., low.item()] = rows[..., : high.item() + (low == high).item()].max(axis=-1)
    else:
        rows.sort()
    below, above = rows[..., low], rows[..., high]
    keeps_lower = (below == above) | (np.isinf(above) & (np.asarray(levels) < 0.5))
    with np.errstate(invalid="ignore"):
        values = np.where(keeps_lower, below, below + (above - below) * (place % 1))
    return np.moveaxis(values, -1, 0) if place.ndim else values


def one_credibility(credibility: Any) -> float:
    """A credibility, checked."""
    return checks.one_probability("credibility", credibility)


def band_levels(credibility: float) -> Floats:
    """The quantile levels of the median and of an equal-tailed interval."""
    tail = (1 - one_credibility(credibility)) / 2
    return np.array([0.5, tail, 1 - tail])


def band(draws: xr.DataArray, *, credibility: float = 0.9) -> xr.Dataset:
    """The `median`, `lower` and `upper` end of the equal-tailed credible interval of draws.

    Unlike `DataArray.quantile`, it gives infinity, not NaN, where lives are infinite.
    """
    if not isinstance(draws, xr.DataArray) or not set(DRAW_DIMS) <= set(draws.dims):
        raise InputError("band takes a DataArray over chain and draw, such as a fit's life(...).")
    draws = draws.transpose(*DRAW_DIMS, ...)
    values = draws.values.reshape(draws.shape[0] * draws.shape[1], *draws.shape[2:])
    kept = {name: c for name, c in draws.coords.items() if not set(c.dims) & set(DRAW_DIMS)}
    ends = quantiles(values, band_levels(credibility))
    return xr.Dataset(
        {name: (draws.dims[2:], end) for name, end in zip(BAND, ends, strict=True)},
        kept,
        {**draws.attrs, "quantity": str(draws.name), "credibility": credibility},
    )


def _one_by_one(variables: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    """The variables; one with dimensions of the user's own, entry by entry."""
    for name, draws in variables.items():
        if draws.dims[2:] in ((), ("stress_ratio",)):
            yield str(name), draws
            continue
        for index in np.ndindex(draws.shape[2:]):
            entry = draws[:, :, *index]
            labels = (
                entry[d].item() if d in entry.coords else i
                for d, i in zip(draws.dims[2:], index, strict=True)
            )
            yield f"{name}[{', '.join(map(str, labels))}]", entry


def parameter_table(variables: xr.Dataset, credibility: float) -> pd.DataFrame:
    """One row per variable and ratio; the ratio is None for a variable that has one value."""
    rows = []
    for name, draws in _one_by_one(variables):
        ends = band(draws, credibility=credibility)
        ratios = draws["stress_ratio"].values.tolist() if draws.ndim > 2 else [None]
        columns = (np.atleast_1d(ends[end]) for end in BAND)
        rows += [(name, *row) for row in zip(ratios, *columns, strict=True)]
    table = pd.DataFrame(rows, columns=["parameter", "stress_ratio", *BAND], dtype=object)
    table = table.astype(dict.fromkeys(BAND, float))
    return table if "stress_ratio" in variables.dims else table.drop(columns="stress_ratio")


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
