"""What a study keeps of each fit, and all of it as one Dataset."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from snfield.data.writing import write_csv
from snfield.decisions.design import Basis, safe_bound
from snfield.decisions.groups import governing
from snfield.decisions.key_figures import key_figures
from snfield.decisions.strain_life import strain_key_figures
from snfield.errors import InputError, SnfieldWarning
from snfield.facade.entry import as_fit
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import BAND, band
from snfield.posterior.loads import UnitStrain
from snfield.posterior.posterior import Posterior
from snfield.posterior.storage import write_netcdf

Summarise = Callable[[Any], Mapping[str, Any]]

_NO_FIT = {
    "converged": False,
    "retries": 0,
    "divergences": 0,
    "max_rhat": np.nan,
    "min_ess": np.nan,
}


def _reduced(value: Any) -> xr.DataArray:
    array = xr.DataArray(value)
    if "draw" in array.dims:
        array = band(array).to_dataarray("statistic")
    return array.reset_coords(drop=True)


def _own_results(fit: Posterior, summarise: Summarise) -> tuple[dict[str, Any], list[str]]:
    """What `summarise` returns, and the warnings that it raised."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SnfieldWarning)
        arrays = {name: _reduced(value) for name, value in summarise(as_fit(fit)).items()}
    # Their dimensions must not be merged with the fit's tested ratios.
    own = {
        name: array.rename({dim: f"{name}_{dim}" for dim in array.dims if dim != "statistic"})
        for name, array in arrays.items()
    }
    return own, list(dict.fromkeys(str(item.message) for item in caught))


class Wanted(NamedTuple):
    """What a study gives of each fit: the life and basis of its design values, and any more."""

    cycles: float | None
    basis: Basis
    summarise: Summarise | None


def _for_design(fit: Posterior, wanted: Wanted) -> dict[str, Any]:
    """The key figures and the design strength of an axial fit, for its weakest group."""
    if wanted.cycles is None or fit.model.kind not in ("uniaxial", "strain"):
        return {}
    fit, ratios = governing(fit, None), shown_ratios(fit.tests)
    if fit.model.kind == "strain":
        figures, load = strain_key_figures(fit), UnitStrain(fit.measure)
        query = fit.queries.factor(load, wanted.cycles, wanted.basis.failure_probability)
    else:
        figures = key_figures(fit, stress_ratio=ratios, cycles=wanted.cycles, measure=fit.measure)
        share = wanted.basis.failure_probability
        query = fit.queries.strength(wanted.cycles, ratios, share, fit.measure, safe=True)
    design = safe_bound(fit, query, wanted.basis, warn=False)
    bands = xr.Dataset({name: _reduced(draws) for name, draws in figures.items()})
    found = {
        "key_figures": bands.to_dataarray("figure"),
        "undetermined": figures["undetermined"].sel(figure=list(bands)).astype(object),
        "design_strength": design,
        "design_extrapolated": design["extrapolated"],
    }
    # Their ratios must not be merged with those of the parameters.
    arrays = {
        name: array.reset_coords(drop=True).rename(
            {"stress_ratio": "tested_ratio"} if "stress_ratio" in array.dims else {}
        )
        for name, array in found.items()
    }
    return arrays | {"design_cycles": wanted.cycles, "design_quantity": query.name}


def of_fit(fit: Posterior, wanted: Wanted) -> xr.Dataset:
    """A fit's diagnostics and design values, and the median and 90 % band of its other results."""
    try:
        own, warned = ({}, []) if wanted.summarise is None else _own_results(fit, wanted.summarise)
    # The fit is worth saving even if the caller's function fails on it.
    except Exception as error:
        return of_failure(error)
    try:
        with warnings.catch_warnings(action="ignore", category=SnfieldWarning):
            own = _for_design(fit, wanted) | own
    except (InputError, ArithmeticError) as error:
        warned.append(f"There are no key figures. {error}")
    found, posterior = fit.diagnostics, fit.draws.posterior
    values: dict[Any, Any] = {name: _reduced(draws) for name, draws in posterior.items()}
    values |= {name: getattr(found, "ok" if name == "converged" else name) for name in _NO_FIT}
    words = {"findings": " ".join([*found.findings, *warned]), "error": ""}
    values |= {"cautions": len(found.cautions), "unit": fit.recorded.unit or ""}
    return xr.Dataset(values | posterior.attrs | own | words)


def of_failure(error: BaseException) -> xr.Dataset:
    """The record of a fit that could not be made."""
    text = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return xr.Dataset(_NO_FIT | {"cautions": 0, "unit": "", "findings": "", "error": text})


def gathered(results: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """The results along the dimension `group`. What a group lacks is NaN."""
    joined = xr.concat(
        [result.expand_dims(group=[name]) for name, result in results.items()],
        "group",
        coords="minimal",
        compat="override",
        join="outer",
        combine_attrs="drop",
    )
    return joined.sel(statistic=list(BAND)) if "statistic" in joined.dims else joined


def write_study(study: xr.Dataset, folder: Path) -> pd.DataFrame:
    """Write study.nc with everything, and study.csv with one row per group, which is returned."""
    write_netcdf(study, folder / "study.nc")
    columns = ["tests", *_NO_FIT, "seed", "file", "findings", "error", "cautions", "unit"]
    table = study[columns].to_dataframe().reset_index()
    write_csv(table, folder / "study.csv")
    return table
