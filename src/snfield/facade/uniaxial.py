"""The fit of a uniaxial campaign."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.classical.class_curves import ClassCurve
from snfield.classical.demonstration import DemonstrationPlan
from snfield.data import FatigueTests
from snfield.decisions import demonstration, design, node_grids, planning, uncertainty, welds
from snfield.decisions.damage_rules import ORIGINAL
from snfield.decisions.exports import segments, solver_table, to_fatpack, to_pylife
from snfield.decisions.key_figures import key_figures, wohler_curve
from snfield.decisions.nodes import assess, nodes_for
from snfield.decisions.planning import SampleSize, specimens_needed
from snfield.decisions.spectrum import candidate_levels
from snfield.errors import InputError
from snfield.facade.common import AxialFit
from snfield.posterior.diagrams import (
    QUANTILE_CURVES,
    haigh_lines,
    psn_curves,
)
from snfield.posterior.loads import UniaxialLoad
from snfield.posterior.posterior import At
from snfield.posterior.priors import prior_sensitivity
from snfield.posterior.region import warn_of_assumptions
from snfield.report.blocks import Cover
from snfield.support.files import PathLike

if TYPE_CHECKING:
    from fatpack import BiLinearEnduranceCurve


class Fit(AxialFit):
    """The posterior P-S-N field of a campaign, as `snfield.fit` and `snfield.load` return it.

    Queries give one value per draw, as a DataArray over (chain, draw, ...). A list adds a
    dimension named after its argument, and DataArrays broadcast by name. A stress is one of
    `stress_range`, `stress_amplitude` and `stress_max`. It goes with `stress_ratio`, which may
    be left out if only one was tested, or with `stress_mean`. A point without amplitude lives for
    ever. The coordinate `extrapolated` marks points that no test informs, and the attribute
    `assumptions` says what they rest on.

    `failure_probability` is scatter between specimens; `credibility` is uncertainty from
    having few tests.

    With factors, covariates, a batch or a size, `at` says which values an answer is for, as in
    ``at={"surface": "peened", "temperature": 200}``. Without a batch, it is for batches not yet
    tested. A report without `at` is for the weakest tested group.

    `load_scatter` is the standard deviation of ln load between parts, about the given load. It
    adds to the scatter, so a failure probability is then that of all parts under all their loads.
    """

    @property
    def tests(self) -> FatigueTests:
        """The tests as they were understood."""
        return self._posterior.tests

    def key_figures(
        self,
        *,
        stress_ratio: ArrayLike | None = None,
        cycles: float | None = None,
        measure: str | None = None,
        at: At = None,
    ) -> xr.Dataset:
        """Draws of k, the knee, the endurance strength, TN, TS and M, as the glossary defines them.

        Parameters
        ----------
        stress_ratio
            By default, each tested ratio.
        cycles
            The life of the endurance strength, TS and M. By default it is the longest round
            life that the tests reach at each of their ratios.
        measure
            Of the endurance strength. By default it is the one that the tests' file had.

        Returns
        -------
        Dataset
            `slope`, `knee_cycles`, `endurance_strength`, `scatter_life`, `scatter_strength` and,
            with several ratios, `mean_stress_sensitivity`. The coordinate `undetermined` holds, by
            `figure` and ratio, why the tests do not determine a figure; it is empty where they do.
        """
        return key_figures(
            self._posterior.at(at), stress_ratio=stress_ratio, cycles=cycles, measure=measure
        )

    def report(
        self,
        path: PathLike,
        *,
        measure: str | None = None,
        preset: str | None = None,
        failure_probability: float | None = None,
        credibility: float | None = None,
        cycles: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        endurance_cycles: float | None = None,
        spectrum: Any = None,
        below_limit: str = ORIGINAL,
        knee_cycles: float | None = None,
        at: At = None,
        against: Mapping[str, Any] | None = None,
        detail_class: float | None = None,
        title: str | None = None,
        author: str | None = None,
        client: str | None = None,
        **service: Any,
    ) -> None:
        """Write the report: as a PDF if `path` ends in .pdf, and otherwise as one HTML page.

        Parameters
        ----------
        title, author, client
            For the head of the report. The author is also named in the signature block.
        measure
            Of the stresses. By default it is the range, and for an analysis that of its file.
        preset, failure_probability, credibility
            Your design basis, as for `design_strength`. By default every preset is shown.
        cycles, stress_ratio
            The lives and the ratios of the design values. The defaults follow the tests.
        endurance_cycles
            The `cycles` of the `key_figures`.
        spectrum, below_limit, knee_cycles
            With a spectrum, the conclusion gives its `design_repetitions`, whose default rule
            holds here too.
        against
            The level of each factor that the others are set against. By default it is the first.
        detail_class
            The class that a weld is required to reach. The conclusion says whether it does.
        **service
            `repetitions`, how often the part must bear the spectrum; and the other options of
            `design_repetitions`, such as `critical_damage`.
        """
        self._write_report(
            path,
            Cover(title, author, client),
            (preset, failure_probability, credibility),
            at,
            measure=measure,
            cycles=cycles,
            stress_ratio=stress_ratio,
            endurance_cycles=endurance_cycles,
            spectrum=spectrum,
            against=against,
            detail_class=detail_class,
            below_limit=below_limit,
            knee_cycles=knee_cycles,
            **service,
        )

    def life(
        self,
        *,
        stress_range: ArrayLike | None = None,
        stress_amplitude: ArrayLike | None = None,
        stress_max: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        stress_mean: ArrayLike | None = None,
        failure_probability: ArrayLike = 0.5,
        at: At = None,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """The cycles by which this share of specimens has failed.

        It is infinite below the fatigue limit, and zero beyond a static strength.
        """
        load = UniaxialLoad.of(
            stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean
        )
        return self._posterior.at(at, load_scatter).queries.life(load, failure_probability).draws()

    def strength(
        self,
        *,
        cycles: ArrayLike,
        stress_ratio: ArrayLike | None = None,
        failure_probability: ArrayLike = 0.5,
        measure: str = "range",
        at: At = None,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """The stress at which this share of specimens fails within `cycles`.

        `measure` is "range", "amplitude", "max", "min", "mean" or "peak" (largest magnitude).
        """
        return (
            self._posterior.at(at, load_scatter)
            .queries.strength(cycles, stress_ratio, failure_probability, measure)
            .draws()
        )

    def failure_probability(
        self,
        *,
        cycles: ArrayLike,
        stress_range: ArrayLike | None = None,
        stress_amplitude: ArrayLike | None = None,
        stress_max: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        stress_mean: ArrayLike | None = None,
        at: At = None,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """The share of specimens that fails within `cycles`."""
        load = UniaxialLoad.of(
            stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean
        )
        return (
            self._posterior.at(at, load_scatter).queries.failure_probability(load, cycles).draws()
        )

    def psn(
        self,
        *,
        cycles: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        failure_probability: ArrayLike = QUANTILE_CURVES,
        measure: str = "range",
        credibility: float = 0.9,
        prior: bool = False,
        at: At = None,
    ) -> xr.Dataset:
        """Quantile curves: the `median`, `lower` and `upper` strength at each life.

        The defaults are the tested ratios and a span around the tested lives. With `prior`, the
        curves are those of the prior, before the tests count. For a band on life at given
        stresses, use `snfield.band(fit.life(...))`.
        """
        posterior = self._posterior.at(at)
        curves = psn_curves(
            posterior.prior_queries if prior else posterior.queries,
            cycles=cycles,
            stress_ratio=stress_ratio,
            failure_probability=failure_probability,
            measure=measure,
            credibility=credibility,
        )
        warn_of_assumptions(curves.attrs.get("assumptions"))
        return curves

    def haigh(
        self,
        *,
        cycles: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        failure_probability: ArrayLike = QUANTILE_CURVES,
        credibility: float = 0.9,
        at: At = None,
    ) -> xr.Dataset:
        """Lines of constant life: the `median`, `lower` and `upper` **amplitude** on each ray.

        The matching mean stresses are `mean_stress_median`, `mean_stress_lower` and
        `mean_stress_upper`. The default rays run from compression to tension.
        """
        lines = haigh_lines(
            self._posterior.at(at).queries,
            cycles=cycles,
            stress_ratio=stress_ratio,
            failure_probability=failure_probability,
            credibility=credibility,
        )
        warn_of_assumptions(lines.attrs.get("assumptions"))
        return lines

    def prior_sensitivity(self) -> pd.DataFrame:
        """How far each quantity would move if the priors counted twice.

        `shift` is in posterior standard deviations. The 5 % strength is also given at a few
        untested ratios, where `untested_share` is the share of its variance that comes from the
        prior of the change between ratios. If either is above 0.5, `sensitive` is true.
        """
        return prior_sensitivity(self._posterior)

    def design_life(
        self,
        *,
        stress_range: ArrayLike | None = None,
        stress_amplitude: ArrayLike | None = None,
        stress_max: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        stress_mean: ArrayLike | None = None,
        failure_probability: ArrayLike | None = None,
        credibility: ArrayLike | None = None,
        preset: str | None = None,
        at: At = None,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """The life before which, with this one-sided credibility, no more than this share fails.

        Give both probabilities, or a `preset`: "R90/C90", "A-basis", "B-basis" or "weld". The
        lives of more than 5000 loads are interpolated, except the 500 shortest. The attribute
        `interpolation_error` is then the largest error in a sample, and is at most 3 %.
        """
        posterior = self._posterior.at(at, load_scatter)
        basis = design.basis_of(preset, failure_probability, credibility)
        load = UniaxialLoad.of(
            stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean
        )
        return node_grids.design_life(posterior, load, basis)

    def design_strength(
        self,
        *,
        cycles: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        failure_probability: ArrayLike | None = None,
        credibility: ArrayLike | None = None,
        preset: str | None = None,
        measure: str = "range",
        at: At = None,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """As `design_life`, for the stress at `cycles`. The preset "weld" implies 2e6 cycles."""
        posterior = self._posterior.at(at, load_scatter)
        basis = design.basis_of(preset, failure_probability, credibility)
        cycles = basis.cycles if cycles is None else cycles
        query = posterior.queries.strength(
            cycles, stress_ratio, basis.failure_probability, measure, safe=True
        )
        return design.safe_bound(posterior, query, basis)

    def design_table(
        self,
        *,
        cycles: ArrayLike | None = None,
        stress_range: ArrayLike | None = None,
        stress_amplitude: ArrayLike | None = None,
        stress_max: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        stress_mean: ArrayLike | None = None,
        failure_probability: float | None = None,
        credibility: float | None = None,
        preset: str | None = None,
        measure: str = "range",
        at: At = None,
        load_scatter: float = 0.0,
    ) -> pd.DataFrame:
        """Design strengths at `cycles`, or design lives at a stress, with their definitions.

        The defaults are every preset and the tested ratios. `classical_bound` is the exact
        tolerance bound of a straight line with lognormal lives through that ratio's tests alone.
        It is None at untested ratios, and where there are run-outs or too few tests.
        """
        bases = design.bases_of(preset, failure_probability, credibility)
        load = UniaxialLoad.if_any(
            stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean
        )
        return design.design_table(
            self._posterior.at(at, load_scatter),
            bases,
            cycles=cycles,
            load=load,
            stress_ratio=stress_ratio,
            measure=measure,
        )

    def weld_classes(self, *, against: Mapping[str, Any] | None = None) -> pd.DataFrame:
        """The class of each group at each tested ratio, beside the posterior's own value.

        Parameters
        ----------
        against
            The level of each factor that the gains refer to. By default it is the first.

        Returns
        -------
        DataFrame
            `strength`, `detail_class` and `remarks` are those of `characteristic_strength` with
            its defaults, from the row's own failures. That is the value to quote.
            `posterior_strength` is the design strength of the preset "weld". With factors, `gain`
            is the posterior's median strength at 2e6 cycles over that of the reference level,
            and `gain_lower` and `gain_upper` are the ends of its 90 % interval.
        """
        return welds.weld_classes(self._posterior, against)

    def qualify(
        self,
        curve: ClassCurve | float,
        *,
        stress_ratio: float | None = None,
        failure_probability: float = 0.05,
        cycles: tuple[float, float] | None = None,
        log_standard_deviation: float | None = None,
        at: At = None,
    ) -> welds.Qualification:
        """The probability that the 5 % curve lies above a class curve, and where it is closest.

        Parameters
        ----------
        curve
            A `ClassCurve`, or the number of a class.
        cycles
            The shortest and the longest life to compare. By default they are the tested ones.
        log_standard_deviation
            The known scatter of log10 N in that class. It adds the classical `check_class`.
        """
        return welds.qualify(
            self._posterior.at(at),
            curve,
            stress_ratio=stress_ratio,
            failure_probability=failure_probability,
            cycles=cycles,
            log_standard_deviation=log_standard_deviation,
        )

    def demonstration_plan(
        self,
        *,
        cycles: float,
        failure_probability: float,
        confidence: float,
        specimens: int | None = None,
        life_factor: float | None = None,
        load_factor: float | None = None,
        failures: int = 0,
        stress_ratio: float | None = None,
        at: At = None,
        **stress: float,
    ) -> DemonstrationPlan:
        """As `classical.demonstration_plan`, with this fit's doubt about scatter and slope.

        `cycles` is the required life. Without `specimens`, their number is solved for. With them,
        it is the life factor, or the load factor if a life factor is given. A service stress, such
        as `stress_range`, adds `pass_probability`: the chance that parts like the fitted ones pass.
        """
        return demonstration.demonstration_plan(
            self._posterior.at(at),
            UniaxialLoad.if_any(stress_ratio=stress_ratio, **stress),
            cycles=cycles,
            stress_ratio=stress_ratio,
            failure_probability=failure_probability,
            confidence=confidence,
            specimens=specimens,
            life_factor=life_factor,
            load_factor=load_factor,
            failures=failures,
        )

    def equivalent_stress(
        self,
        spectrum: Any,
        *,
        cycles: ArrayLike | None = None,
        stress_ratio: ArrayLike | None = None,
        failure_probability: ArrayLike = 0.5,
        measure: str = "range",
        **options: Any,
    ) -> xr.DataArray:
        """Draws of the constant stress that does one repetition's damage in so many `cycles`.

        By default those are the spectrum's own cycles. The other options are those of `damage`,
        whose rule holds for the constant stress too.
        """
        if "critical_damage" in options:
            raise InputError("critical_damage does not change an equivalent stress. Leave it out.")
        miner = self._miner(spectrum, **options)
        return miner.equivalent_stress(cycles, stress_ratio, failure_probability, measure)

    def solver_table(
        self,
        *,
        stress_ratio: float | None = None,
        failure_probability: float = 0.5,
        credibility: float = 0.5,
        measure: str = "amplitude",
        cycles: ArrayLike | None = None,
        at: At = None,
    ) -> pd.DataFrame:
        """One curve as two columns, `cycles` and the stress, for a solver that takes a table.

        It is the posterior median of that quantile curve, or its lower bound with a higher
        one-sided `credibility`. The default lives are ten per decade, around the tested ones.
        """
        basis = design.Basis(failure_probability, credibility)
        return solver_table(self._posterior.at(at), stress_ratio, basis, measure, cycles)

    def wohler_curve(
        self, *, stress_ratio: float | None = None, cycles: float | None = None, at: At = None
    ) -> pd.Series:
        """The bilinear curve with the report's own k, ND, SD, TN and TS, in **amplitudes**.

        The keys are those of pyLife's `WoehlerCurve`. `cycles` is the life of SD, as for
        `key_figures`. `k_2` is infinite if the tests show a knee. If they do not, it equals `k_1`,
        so that no solver takes SD for a fatigue limit. `.attrs` holds `max_life_error`, the largest
        relative miss of the median life over the middle of the finite-life region.
        """
        return wohler_curve(self._posterior.at(at), stress_ratio, cycles)

    def to_pylife(
        self,
        *,
        stress_ratio: float | None = None,
        failure_probability: float = 0.5,
        credibility: float = 0.5,
        cycles: tuple[float, float] | None = None,
        at: At = None,
    ) -> pd.Series:
        """One quantile curve as pyLife's `WoehlerCurve` parameters, in **amplitudes**.

        The curve is the posterior median, or the lower bound with a higher one-sided
        `credibility`. Two straight segments follow it between the two `cycles` (by default the
        lives tested at that ratio), and `.attrs` holds `max_life_error` and `max_strength_error`.
        pyLife reads `SD` as an endurance limit, so it is never above the curve at the longest life
        that broke. pyLife shifts a curve to another failure probability as if lives were
        lognormal, so export each quantile that you need. For the report's own figures, use
        `wohler_curve`.
        """
        posterior = self._posterior.at(at)
        lines = segments(
            posterior, stress_ratio, failure_probability, credibility, cycles, endurance=True
        )
        return to_pylife(posterior, lines)

    def to_fatpack(
        self,
        *,
        stress_ratio: float | None = None,
        failure_probability: float = 0.5,
        credibility: float = 0.5,
        cycles: tuple[float, float] | None = None,
        at: At = None,
    ) -> BiLinearEnduranceCurve:
        """As `to_pylife`, as fatpack's `BiLinearEnduranceCurve`, in **ranges**.

        Its knee is no endurance limit, so by default it follows all the campaign's lives.
        """
        return to_fatpack(
            segments(self._posterior.at(at), stress_ratio, failure_probability, credibility, cycles)
        )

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
        load = UniaxialLoad.if_any(
            stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean
        )
        return planning.plan(
            posterior,
            planning.target_query(posterior, cycles, load, stress_ratio, failure_probability),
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
    ) -> SampleSize:
        """How many more tests a precision takes, and where; or that no number will do.

        `precision` is half the width of the 90 % interval of the target's logarithm, so 0.05 is
        about ±5 %. The target and the other options are as for `plan_tests`.
        """
        posterior, load = (
            self._posterior.at(at),
            UniaxialLoad.if_any(stress_ratio=stress_ratio, **stress),
        )
        return specimens_needed(
            posterior,
            planning.target_query(posterior, cycles, load, stress_ratio, failure_probability),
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
        table = nodes_for(posterior, nodes, reading | {"unit": unit})
        found = assess(posterior, table, basis, cycles=cycles, specimen_volume=specimen_volume)
        found.attrs |= {"notes": list(table.notes), "volume_unit": table.volume_unit}
        return found
