"""Finite-element results: each node's design life and risk, and the risk of the whole part."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from snfield.data.nodes import Nodes, read_nodes
from snfield.data.notation.headings import name_and_unit
from snfield.data.quantities.labels import label_named
from snfield.data.units import VOLUME_UNITS
from snfield.decisions import node_grids
from snfield.decisions.design import Basis, warn_of_thin_tail
from snfield.decisions.node_grids import CRITICAL, DIRECT, SAMPLE
from snfield.decisions.spectrum import require_condition, require_scale
from snfield.errors import InputError, MethodWarning
from snfield.model.terms import Size
from snfield.posterior.bands import BAND, band_levels, quantiles
from snfield.posterior.lives import Lives
from snfield.posterior.loads import LoadCases, UniaxialLoad
from snfield.posterior.posterior import Posterior
from snfield.sampling.draws import spread_out
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import number, percent

#: The errors of a sample of the nodes count for probabilities above this.
_SMALLEST_CHECKED = 1e-6
#: An interpolated life, or probability, that is off by more than this share gives a warning.
_TOLERANCES = {"lives": node_grids.LIFE_TOLERANCE, "failure probabilities": 0.10}
_ADDED = ("design_life", "failure_probability", "extrapolated")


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
    posterior.model.specification.require_weakest_link("The risk of the whole part")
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


def _static_risks(posterior: Posterior, steady: Floats) -> tuple[Floats, Floats]:
    """Each steady stress's mean failure probability, and each draw's −ln survival of them all."""
    field, ratio = posterior.field, posterior.tests.ratios[:1]
    ends = np.array([steady.min(initial=0.0), steady.max(initial=0.0)])
    worst = field.evaluate(Lives.broken_by, ratio.repeat(2), ends).max(axis=1)
    if not worst.any():
        return np.zeros(len(steady)), worst
    values, place = np.unique(steady, return_inverse=True)
    each = field.evaluate(
        Lives.broken_by, ratio.repeat(len(values)), values, reduce=lambda v: v.mean(0)[None]
    )
    return each[0, place], np.where(worst > 0, np.inf, 0.0)


def _cyclic_risks(
    posterior: Posterior, ranges: Floats, ratios: Floats, cycles: float, volumes: Floats
) -> tuple[Floats, Floats, float]:
    """`node_grids.hazards`, and the largest share by which a sample's grid values are too low."""

    def direct(rows: Any) -> tuple[Floats, Floats]:
        return node_grids.hazards(
            posterior.field, ranges[rows], ratios[rows], cycles, volumes[rows]
        )

    if len(ranges) <= DIRECT:
        return *direct(slice(None)), 0.0
    grid, each = node_grids.HazardGrid.of(posterior, ranges, ratios, cycles), np.empty(len(ranges))
    critical, rest = np.split(np.argsort(-grid.height), [CRITICAL])
    each[critical], total = direct(critical)
    each[rest], of_rest = grid.hazards(rest, volumes[rest])
    # A node whose value is far too low must not escape the sample by that.
    likely = rest[: np.flatnonzero(each[rest] > _SMALLEST_CHECKED / 10).max(initial=-1) + 1]
    sample = likely[spread_out(len(likely), SAMPLE)]
    interpolated, each[sample] = each[sample], direct(sample)[0]
    counted = each[sample] > _SMALLEST_CHECKED
    error = (1 - interpolated[counted] / each[sample][counted]).max(initial=0.0)
    return each, total + of_rest, float(error)


def _risks(
    posterior: Posterior, loads: LoadCases, cycles: float, volumes: Floats
) -> tuple[Floats, Floats, float]:
    """Each node's mean failure probability, draws of the part's, and the interpolation error."""
    each, active = np.empty(len(volumes)), ~loads.idle
    each[loads.idle], static = _static_risks(posterior, loads.steady[loads.idle])
    each[active], total, error = _cyclic_risks(
        posterior,
        loads.size[0, active],
        loads.rays[active],
        cycles,
        volumes[active],
    )
    return each, -np.expm1(-total - static), error


def _warn_of_error(quantity: str, error: float) -> None:
    if error > _TOLERANCES[quantity]:
        warnings.warn(
            f"Interpolated {quantity} are off by up to {percent(round(error, 3))} in a sample of "
            f"the nodes. Those of the {CRITICAL} most critical nodes are exact, as are all in a "
            f"table of up to {DIRECT} nodes.",
            MethodWarning,
            stacklevel=4,
        )


def _warn_of_overloads(posterior: Posterior, nodes: Nodes, overloaded: np.ndarray) -> None:
    if overloaded.any():
        peak = (np.abs(nodes.mean) + nodes.amplitude)[overloaded].min()
        shown = f"{number(peak)} {posterior.unit or ''}".strip()
        warnings.warn(
            f"Static overload: {overloaded.sum()} of the {len(overloaded)} nodes have a design "
            f"life of 0, at peak stresses from {shown}. On this basis, too many parts would break "
            "there in the first cycle. Check those nodes against the static strength, and check "
            "the unit of their stresses.",
            MethodWarning,
            stacklevel=4,
        )


def _in_unit_of_size(nodes: Nodes, posterior: Posterior) -> Nodes:
    """The nodes with their volumes in the unit of the fit's size, where both state one."""
    for size in (term for term in posterior.terms if isinstance(term, Size)):
        own, tested = nodes.volume_unit, name_and_unit(label_named(posterior.tests, size.column))[1]
        if nodes.volume is None or not own or not tested or own == tested:
            continue
        if not {own, tested} <= set(VOLUME_UNITS):
            raise InputError(
                f"{nodes.source}: the volumes are in {own!r}, and the tests' {size.column!r} is in "
                f"{tested!r}. Give the nodes' sizes in that unit."
            )
        return nodes._replace(
            volume=nodes.volume * VOLUME_UNITS[own] / VOLUME_UNITS[tested],
            notes=(*nodes.notes, f"Converted the volumes from {own} to the tests' {tested}."),
        )
    return nodes


def nodes_for(posterior: Posterior, source: Any, reading: dict[str, Any]) -> Nodes:
    """The nodes in the fit's units, unless they seem to be meant for another condition."""

    def is_term(heading: str) -> bool:
        return any(term.is_named_by(heading) for term in posterior.terms)

    nodes = read_nodes(source, posterior.unit, is_term, **reading)
    require_condition(posterior, nodes.source, nodes.labels)
    # Volumes are used node by node as a size, but not as a covariate or a factor of that name.
    named = [term for term in posterior.terms if term.is_named_by(nodes.volume_heading)]
    if nodes.volume is not None and named and not isinstance(named[0], Size):
        require_condition(posterior, nodes.source, {nodes.volume_heading: nodes.volume.tolist()})
    if nodes.unit is None:
        require_scale(posterior.tests, nodes.source, np.max(nodes.amplitude + np.abs(nodes.mean)))
    return _in_unit_of_size(nodes, posterior)


def assess(
    posterior: Posterior, nodes: Nodes, basis: Basis, *, cycles: Any, specimen_volume: Any
) -> pd.DataFrame:
    """The nodes' table with its results, and those of the part in `attrs`."""
    if taken := [name for name in _ADDED if name in nodes.table]:
        raise InputError(f"The nodes have a column {taken[0]!r} already. Rename it.")
    basis = Basis(*map(checks.one_probability, Basis._fields, basis[:2]))
    cycles = None if cycles is None else checks.one_positive("cycles", cycles)
    volume = _specimen_volume(posterior, nodes, specimen_volume, cycles)
    load = UniaxialLoad("stress_amplitude", nodes.amplitude, stress_mean=nodes.mean)
    loads = load.cases(nodes.amplitude[None], nodes.mean)
    warn_of_thin_tail(posterior, basis.credibility)
    lives, error = node_grids.design_lives(posterior, loads, basis)
    _warn_of_error("lives", error)
    _warn_of_overloads(posterior, nodes, lives == 0)
    table = nodes.table.assign(design_life=lives)
    about: dict[str, Any] = {"definition": basis.definition, "interpolation_error": error}
    about["static_overloads"] = int(np.sum(lives == 0))
    if cycles is not None:
        weights = (
            np.zeros(len(lives))
            if volume is None or nodes.volume is None
            else nodes.volume / volume
        )
        table["failure_probability"], part, error = _risks(posterior, loads, cycles, weights)
        _warn_of_error("failure probabilities", error)
        about |= {"cycles": cycles, "probability_error": error}
        if volume is not None:
            ends = quantiles(part, band_levels(0.9)).tolist()
            about["part_failure_probability"] = dict(zip(BAND, ends, strict=True))
    beyond = posterior.region.beyond(loads.rays, size=loads.size[0])
    (beyond := beyond.only(~loads.idle)).warn()
    table["extrapolated"] = beyond.points
    table.attrs = about | posterior.queries.about
    return table
