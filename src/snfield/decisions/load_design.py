"""Design values under multiaxial loads, as tables."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.classical.multiaxial.loads import COLUMNS, Loads
from snfield.decisions.design import PRESETS, Basis, safe_bound
from snfield.decisions.tables import tidy
from snfield.posterior.default_lives import haigh_cycles
from snfield.posterior.diagrams import QUANTILE_CURVES
from snfield.posterior.load_diagrams import rho_curves, usual_lines
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.region import warn_of_assumptions


def _bounds(
    posterior: MultiaxialPosterior, name: str, basis: Basis, loads: dict[str, Any], cycles: Any
) -> pd.DataFrame:
    queries, share = posterior.queries, basis.single().failure_probability
    query = (
        queries.life(loads, share) if cycles is None else queries.load_factor(loads, cycles, share)
    )
    warn_of_assumptions(query.beyond.assumed)
    values = {
        "design_value": safe_bound(posterior, query, basis, warn=False),
        "posterior_median": query.band(0.5)["median"],
    }
    table = xr.Dataset(values).expand_dims(basis=[name]).to_dataframe().reset_index()
    table = table.assign(quantity=query.name, stress_unit=posterior.unit or "")
    first, last = ["basis", *Basis._fields[:2]], [*values, "extrapolated"]
    order = [*first, *(column for column in table if column not in first + last), *last]
    return table[order].assign(definition=basis.promise)


def usual_loads(posterior: MultiaxialPosterior) -> Loads:
    """A typical test of each load path: the one with the middle share of axial stress."""
    loads, rows = posterior.loads, []
    paths, traits = loads.paths, loads.traits
    order = np.lexsort([traits[name].round(6) for name in ("phase", "mean", "axial")])
    for path in np.unique(paths):
        own = order[paths[order] == path]
        rows.append(own[len(own) // 2])
    return Loads(loads.values[rows])


def design_table(
    posterior: MultiaxialPosterior,
    bases: dict[str, Basis] = PRESETS,
    loads: dict[str, Any] | None = None,
    cycles: Any = None,
) -> pd.DataFrame:
    """One row per basis and point: design lives, or with `cycles` safety factors.

    Without loads, the rows hold the design load of each tested path.
    """
    if loads:
        tables = [_bounds(posterior, *pair, loads, cycles) for pair in bases.items()]
        return pd.concat(tables, ignore_index=True)
    usual, tables = usual_loads(posterior), []
    on_paths = {
        name: xr.DataArray(values, {"load_path": usual.paths.astype(str)})
        for name, values in usual.columns.items()
    }
    for name, basis in bases.items():
        lives = basis.cycles or haigh_cycles(posterior.tests.cycles) if cycles is None else cycles
        tables.append(_bounds(posterior, name, basis, on_paths, lives))
    table = pd.concat(tables, ignore_index=True)
    carried = Loads.of({name: table[name] for name in COLUMNS}).scaled(table["design_value"])
    order = ["basis", *Basis._fields[:2], "load_path", "cycles", *COLUMNS, "stress_unit"]
    return table.assign(**carried.columns)[[*order, "extrapolated", "definition"]]


def result_tables(posterior: MultiaxialPosterior, credibility: float) -> dict[str, pd.DataFrame]:
    """The curves, constant-life lines, design loads and predicted lives of a fit."""
    bands: dict[str, Any] = {"failure_probability": QUANTILE_CURVES, "credibility": credibility}
    tables = {
        "psn": tidy(rho_curves(posterior, **bands)),
        "predicted": posterior.predict(),
        "design": design_table(posterior),
    }
    found = usual_lines(posterior, **bands).values()
    if lines := [tidy(line) for line in found if not isinstance(line, str)]:
        tables["constant_life"] = pd.concat(lines)
    return tables
