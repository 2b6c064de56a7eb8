"""Finite-element results: each node's design life and risk, and the risk of the whole part."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.data.nodes import Nodes
from snfield.decisions import node_grids
from snfield.decisions.design import Basis, safe_bound
from snfield.errors import InputError, MethodWarning
from snfield.model.terms import Size
from snfield.posterior.bands import BAND, band_levels, quantiles
from snfield.posterior.loads import Cycles, Load
from snfield.posterior.uniaxial import Posterior
from snfield.sampling.draws import spread_out
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import percent

#: Up to so many nodes are worked out one by one. Of more, the most critical are, and a sample.
_DIRECT, _CRITICAL, _SAMPLE = 2000, 500, 300
_RISK_DRAWS = 1000
#: The sample's error counts for lives below this, and warns above that.
_LONGEST_CHECKED, _TOLERANCE = 1e9, 0.03
_ADDED = ("design_life", "failure_probability", "extrapolated")


def _load(nodes: Nodes, rows: Any) -> Load:
    amplitude, mean = (xr.DataArray(a[rows], dims="node") for a in (nodes.amplitude, nodes.mean))
    return Load("stress_amplitude", amplitude, stress_mean=mean)


def _design_lives(
    posterior: Posterior, nodes: Nodes, loads: Cycles, basis: Basis
) -> tuple[Floats, float]:
    """The lives, and the largest relative error of interpolation in a sample of the nodes."""

    def direct(rows: np.ndarray) -> Floats:
        query = posterior.queries.life(_load(nodes, rows), basis.failure_probability, safe=True)
        return np.abs(safe_bound(posterior, query, basis, warn=False).values)

    count, active = len(loads.idle), np.flatnonzero(~loads.idle)
    if count <= _DIRECT:
        return direct(np.arange(count)), 0.0
    # Only a static strength can end the life of a node without amplitude, so the extremes tell.
    lives, idle = np.full(count, np.inf), np.flatnonzero(loads.idle)
    if len(idle) and not np.isinf(direct(idle[np.argsort(nodes.mean[idle])[[0, -1]]])).all():
        lives[idle] = np.nan
    if len(active):
        at = loads.stress_range[0, active], loads.stress_ratio[active]
        lives[active] = node_grids.design_lives(posterior, basis, *at)
    order = np.argsort(lives)
    checked = order[_CRITICAL : np.sum(lives < _LONGEST_CHECKED)]
    sample = checked[spread_out(len(checked), _SAMPLE)]
    rows = np.unique([*sample, *order[:_CRITICAL], *np.flatnonzero(np.isnan(lives))]).astype(int)
    interpolated = lives[sample]
    for part in np.array_split(rows, -(-len(rows) // _DIRECT)):
        lives[part] = direct(part)
    with np.errstate(divide="ignore"):
        return lives, float(np.abs(interpolated / lives[sample] - 1).max(initial=0.0))


def _specimen_volume(posterior: Posterior, nodes: Nodes, given: Any, cycles: Any) -> float | None:
    """The volume that the fit's probabilities are for, if the whole part's is wanted."""
    values = posterior.condition.values if posterior.condition else {}
    sizes = [(term.column, value) for term, value in values.items() if isinstance(term, Size)]
    if given is not None and (nodes.volume is None or cycles is None or sizes):
        raise InputError(
            "specimen_volume needs cycles, nodes with a column volume, and a fit without a size of "
            "its own. Leave it out."
        )
    if nodes.volume is None or cycles is None:
        return None
    if given is None and not sizes:
        raise InputError(
            "The nodes have volumes. Give specimen_volume (--specimen-volume): the stressed volume "
            "of one specimen, in the same unit. Or rename the column."
        )
    if posterior.field.leading.spread.any():
        raise InputError(
            "All nodes of a part share its batch and its load, so their risks do not add up over "
            "new batches or scattered loads. Name a batch in at, leave load_scatter out, or rename "
            "the column volume."
        )
    if not sizes:
        return checks.one_positive("specimen_volume", given)
    column, size = sizes[0]
    warnings.warn(
        f"The nodes' volumes are taken to be of the same kind and unit as the tests' {column!r}. "
        "If that is a length or an area, the part's failure probability is wrong.",
        MethodWarning,
        stacklevel=4,
    )
    return size


def _risks(
    posterior: Posterior, loads: Cycles, broken: np.ndarray, cycles: float, weights: Floats
) -> tuple[Floats, Floats]:
    """Each node's mean failure probability, and draws of the part's."""
    field, active = posterior.field, ~loads.idle
    at = loads.stress_range[0, active], loads.stress_ratio[active], cycles, weights[active]
    each, total = broken.astype(float), np.zeros(1)
    if active.sum() > _DIRECT:
        field = field.select(spread_out(len(field), _RISK_DRAWS))
        each[active], total = node_grids.gridded_hazards(posterior, field, *at)
    elif active.any():
        each[active], total = node_grids.hazards(field, *at)
    return each, np.where((broken & loads.idle).any(), 1.0, -np.expm1(-total))


def assess(
    posterior: Posterior, nodes: Nodes, basis: Basis, *, cycles: Any, specimen_volume: Any
) -> pd.DataFrame:
    """The nodes' table with its results, and those of the part in `attrs`."""
    if taken := [name for name in _ADDED if name in nodes.table]:
        raise InputError(f"The nodes have a column {taken[0]!r} already. Rename it.")
    basis = Basis(*map(checks.one_probability, Basis._fields, basis[:2]))
    cycles = None if cycles is None else checks.one_positive("cycles", cycles)
    volume = _specimen_volume(posterior, nodes, specimen_volume, cycles)
    loads = _load(nodes, slice(0)).cycles(nodes.amplitude[None], nodes.mean)
    lives, error = _design_lives(posterior, nodes, loads, basis)
    if error > _TOLERANCE:
        warnings.warn(
            f"Interpolated lives are off by up to {percent(round(error, 3))} in a sample of the "
            f"nodes. The {_CRITICAL} shortest are exact, as are all in a table of {_DIRECT} nodes.",
            MethodWarning,
            stacklevel=3,
        )
    table = nodes.table.assign(design_life=lives)
    about: dict[str, Any] = {"definition": basis.definition, "interpolation_error": error}
    if cycles is not None:
        weights = (
            np.zeros(len(lives))
            if volume is None or nodes.volume is None
            else nodes.volume / volume
        )
        table["failure_probability"], part = _risks(posterior, loads, lives == 0, cycles, weights)
        about["cycles"] = cycles
        if volume is not None:
            ends = quantiles(part, band_levels(0.9)).tolist()
            about["part_failure_probability"] = dict(zip(BAND, ends, strict=True))
    beyond = posterior.queries.beyond(loads.stress_ratio, stress_range=loads.stress_range[0])
    (beyond := beyond.only(~loads.idle)).warn()
    table["extrapolated"] = beyond.points
    table.attrs = about | posterior.queries.about
    return table
