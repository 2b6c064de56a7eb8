"""The methods of a fit for uncertainty studies, test plans and finite-element results."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.data.nodes import Nodes, read_nodes
from snfield.data.notation.headings import name_and_unit
from snfield.data.quantities.labels import label_named
from snfield.data.units import VOLUME_UNITS
from snfield.decisions import design, planning, sample_size, uncertainty
from snfield.decisions import nodes as assessment
from snfield.decisions.spectrum import candidate_levels, require_condition, require_scale
from snfield.errors import InputError
from snfield.model.terms import Size
from snfield.posterior.loads import Load
from snfield.posterior.queries import Query
from snfield.posterior.sampled import Fitted
from snfield.posterior.uniaxial import At, Posterior


def _target(posterior: Posterior, cycles: Any, load: Load | None, ratio: Any, share: Any) -> Query:
    if (cycles is None) == (load is None):
        raise InputError(
            "The target is the strength at `cycles` or the life at a stress. Give one."
        )
    if load is not None:
        return posterior.queries.life(load, share)
    return posterior.queries.strength(cycles, ratio, share, "range")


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


def _nodes_for(posterior: Posterior, source: Any, reading: dict[str, Any]) -> Nodes:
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


class Studies(Fitted[Posterior]):
    """Part of `Fit`."""

    def uncertainty_shares(
        self, *, cycles: ArrayLike, stress_ratio: ArrayLike | None = None, at: At = None
    ) -> xr.DataArray:
        """How the variance of a part's ln strength divides, along the dimension `source`.

        The sources are the scatter between "specimens" and between "batches", and the doubt about
        the "parameters", an untested "ratio" and the "model". The coordinate `sd` is the whole
        standard deviation, and the attribute `advice` says what more tests would remove.
        """
        return uncertainty.uncertainty_shares(self._posterior.at(at), cycles, stress_ratio)

    def plan_tests(
        self,
        *,
        cycles: float | None = None,
        stress_range: float | None = None,
        stress_amplitude: float | None = None,
        stress_max: float | None = None,
        stress_ratio: float | None = None,
        stress_mean: float | None = None,
        failure_probability: float = 0.05,
        specimens: int = 4,
        candidates: Any = None,
        runout_cycles: float | None = None,
        per_cycle: bool = False,
        total_cycles: float | None = None,
        at: At = None,
    ) -> planning.Plan:
        """Rank further tests by how much they would narrow a target, and propose a batch.

        Parameters
        ----------
        cycles, stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean
            The target: the strength at `cycles`, or the life at a stress.
        failure_probability
            The target's quantile.
        specimens
            The size of the batch.
        candidates
            A DataFrame or dict with a stress and `stress_ratio`, or a file of them. The
            default is seven levels at each tested ratio and the target's.
        runout_cycles
            Where the new tests stop. The default is where most of the campaign's did, or 1e7.
        per_cycle
            Whether machine time is the cost to be spared, not specimens.
        total_cycles
            The machine cycles that the whole batch is expected to take at most.
        """
        posterior = self._posterior.at(at)
        load = Load.if_any(stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean)
        return planning.plan(
            posterior,
            _target(posterior, cycles, load, stress_ratio, failure_probability),
            specimens=specimens,
            candidates=candidate_levels(posterior, candidates),
            runout_cycles=runout_cycles,
            per_cycle=per_cycle,
            total_cycles=total_cycles,
        )

    def specimens_needed(
        self,
        *,
        precision: float,
        cycles: float | None = None,
        stress_ratio: float | None = None,
        failure_probability: float = 0.05,
        candidates: Any = None,
        runout_cycles: float | None = None,
        at: At = None,
        **stress: float,
    ) -> sample_size.SampleSize:
        """How many more tests a precision takes, and where; or that no number will do.

        `precision` is half the width of the 90 % interval of the target's logarithm, so 0.05 is
        about ±5 %. The target and the other options are as for `plan_tests`.
        """
        posterior, load = self._posterior.at(at), Load.if_any(stress_ratio=stress_ratio, **stress)
        return sample_size.specimens_needed(
            posterior,
            _target(posterior, cycles, load, stress_ratio, failure_probability),
            precision=precision,
            candidates=candidate_levels(posterior, candidates),
            runout_cycles=runout_cycles,
        )

    def assess_nodes(
        self,
        nodes: Any,
        *,
        preset: str | None = None,
        failure_probability: float | None = None,
        credibility: float | None = None,
        cycles: float | None = None,
        specimen_volume: float | None = None,
        unit: str | None = None,
        at: At = None,
        load_scatter: float = 0.0,
        **reading: Any,
    ) -> pd.DataFrame:
        """The design life of each node of a finite-element model, and its failure probability.

        Parameters
        ----------
        nodes
            A DataFrame, dict, text file or workbook with `stress_amplitude` and `stress_mean`, or
            any other pair that fixes the cycle, and optionally `volume`. Its other columns are
            kept. One that is named like a factor, covariate, batch or size must agree with `at`.
        preset, failure_probability, credibility
            The basis of `design_life`.
        cycles
            Adds each node's `failure_probability` by this life, as a mean over the draws.
        specimen_volume
            The stressed volume of one specimen, in the unit of the nodes' volumes, unless the fit
            has a `size`. With it, `attrs` has the weakest-link `part_failure_probability`, with
            its 90 % interval.
        unit
            Of the nodes' stresses, if it is not the fit's and no heading names it.
        **reading
            `columns`, `sheet`, `measure`, `stress_ratio`, `where`, `decimal`, `separator` and
            `encoding`, as for `read_tests`.

        Returns
        -------
        DataFrame
            The nodes with their results. In `attrs`, `notes` says how they were read, and
            `volume_unit` is the unit in the heading of their volumes.
        """
        basis = design.basis_of(preset, failure_probability, credibility)
        posterior = self._posterior.at(at, load_scatter)
        table = _nodes_for(posterior, nodes, reading | {"unit": unit})
        found = assessment.assess(
            posterior, table, basis, cycles=cycles, specimen_volume=specimen_volume
        )
        found.attrs |= {"notes": list(table.notes), "volume_unit": table.volume_unit}
        return found
