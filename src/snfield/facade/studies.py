"""The methods of a fit for uncertainty studies, test plans and finite-element results."""

from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.data.nodes import read_nodes
from snfield.decisions import design, planning, sample_size, uncertainty
from snfield.decisions import nodes as assessment
from snfield.errors import InputError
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
            A DataFrame or dict with a stress and `stress_ratio`, or a spectrum's file. The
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
            candidates=candidates,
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
            candidates=candidates,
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
    ) -> pd.DataFrame:
        """The design life of each node of a finite-element model, and its failure probability.

        Parameters
        ----------
        nodes
            A DataFrame, CSV file or workbook with `stress_amplitude` and `stress_mean`, and
            optionally `volume`. Its other columns are kept.
        preset, failure_probability, credibility
            The basis of `design_life`.
        cycles
            Adds each node's `failure_probability` by this life, as a mean over the draws.
        specimen_volume
            The stressed volume of one specimen, unless the fit has a `size`. With it, `attrs` has
            the weakest-link `part_failure_probability`, with its 90 % interval.
        unit
            Of the nodes' stresses, if it is not the fit's and no heading names it.
        """
        basis = design.basis_of(preset, failure_probability, credibility)
        posterior = self._posterior.at(at, load_scatter)
        table = read_nodes(nodes, unit, posterior.unit)
        return assessment.assess(
            posterior, table, basis, cycles=cycles, specimen_volume=specimen_volume
        )
