"""The fit of tests in strain control."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.data.table import StrainTests
from snfield.decisions import design, strain_life
from snfield.errors import InputError
from snfield.facade.common import AxialFit
from snfield.posterior.diagrams import QUANTILE_CURVES
from snfield.posterior.loads import StrainLoad, UnitStrain
from snfield.posterior.posterior import At
from snfield.posterior.region import curve_cycles
from snfield.report.blocks import Cover
from snfield.support.files import PathLike


class StrainFit(AxialFit):
    """The posterior strain-life curve, as `analyse` and `fit` give it for strain tests.

    It answers as `Fit` does. A load is a fully reversed `strain_amplitude` or `strain_range`, as a
    fraction: 0.004 for 0.4 %. Lives are in cycles, and not in reversals. A spectrum is a table of
    such strains and their cycles.
    """

    @property
    def tests(self) -> StrainTests:
        """The tests as they were understood."""
        return self._posterior.recorded

    def life(
        self,
        *,
        failure_probability: ArrayLike = 0.5,
        at: At = None,
        load_scatter: float = 0.0,
        **strain: Any,
    ) -> xr.DataArray:
        """The cycles by which this share of specimens has failed under a strain."""
        queries = self._posterior.at(at, load_scatter).queries
        return queries.life(StrainLoad.of(strain), failure_probability).draws()

    def failure_probability(
        self, *, cycles: ArrayLike, at: At = None, load_scatter: float = 0.0, **strain: Any
    ) -> xr.DataArray:
        """The share of specimens that fails within `cycles` of a strain."""
        queries = self._posterior.at(at, load_scatter).queries
        return queries.failure_probability(StrainLoad.of(strain), cycles).draws()

    def strength(
        self,
        *,
        cycles: ArrayLike,
        failure_probability: ArrayLike = 0.5,
        measure: str = "amplitude",
        at: At = None,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """The strain, as an "amplitude" or a "range", at which this share fails within `cycles`."""
        queries = self._posterior.at(at, load_scatter).queries
        return queries.factor(UnitStrain(measure), cycles, failure_probability).draws()

    def psn(
        self,
        *,
        cycles: ArrayLike | None = None,
        failure_probability: ArrayLike = QUANTILE_CURVES,
        measure: str = "amplitude",
        credibility: float = 0.9,
        at: At = None,
    ) -> xr.Dataset:
        """Quantile curves: the `median`, `lower` and `upper` strain at each life."""
        cycles = curve_cycles(self.tests.cycles) if cycles is None else cycles
        query = self._posterior.at(at).queries.factor(
            UnitStrain(measure), cycles, failure_probability
        )
        return query.band(credibility)

    def design_life(
        self,
        *,
        failure_probability: ArrayLike | None = None,
        credibility: ArrayLike | None = None,
        preset: str | None = None,
        at: At = None,
        load_scatter: float = 0.0,
        **strain: Any,
    ) -> xr.DataArray:
        """As `Fit.design_life`, under a strain."""
        posterior = self._posterior.at(at, load_scatter)
        basis = design.basis_of(preset, failure_probability, credibility)
        query = posterior.queries.life(StrainLoad.of(strain), basis.failure_probability)
        return design.safe_bound(posterior, query, basis)

    def design_strength(
        self,
        *,
        cycles: ArrayLike,
        failure_probability: ArrayLike | None = None,
        credibility: ArrayLike | None = None,
        preset: str | None = None,
        measure: str = "amplitude",
        at: At = None,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """As `design_life`, for the strain at `cycles`."""
        posterior = self._posterior.at(at, load_scatter)
        basis = design.basis_of(preset, failure_probability, credibility)
        query = posterior.queries.factor(UnitStrain(measure), cycles, basis.failure_probability)
        return design.safe_bound(posterior, query, basis)

    def design_table(
        self,
        *,
        cycles: ArrayLike | None = None,
        failure_probability: float | None = None,
        credibility: float | None = None,
        preset: str | None = None,
        measure: str = "amplitude",
        at: At = None,
        load_scatter: float = 0.0,
        **strain: Any,
    ) -> pd.DataFrame:
        """Design strains at `cycles`, or design lives under a strain, for each basis."""
        bases = design.bases_of(preset, failure_probability, credibility)
        load = StrainLoad.of(strain) if strain else None
        return design.strain_design_table(
            self._posterior.at(at, load_scatter), bases, load, cycles, measure
        )

    def key_figures(self, *, at: At = None) -> xr.Dataset:
        """Draws of σ′f, b, ε′f, c, K′, n′ and the transition life.

        They are `strength_coefficient`, `strength_exponent`, `ductility_coefficient`,
        `ductility_exponent`, `cyclic_strength_coefficient`, `cyclic_hardening_exponent` and
        `transition_cycles`. The two stresses need the modulus; `elastic_coefficient` is σ′f over
        it. The coordinate `undetermined` says why the tests do not determine a figure.
        """
        return strain_life.strain_key_figures(self._posterior.at(at))

    def solver_constants(
        self,
        *,
        preset: str | None = None,
        failure_probability: float | None = None,
        credibility: float | None = None,
        cycles: tuple[float, float] | None = None,
        at: At = None,
    ) -> pd.Series:
        """One set of constants for a solver: of the median curve, or of a design basis.

        They follow that curve between the two `cycles`, which are by default the tested lives.
        Those of a design curve never lie above it there. `.attrs` holds the largest relative errors
        in strain and in life. K′ and n′ are given only if stresses were fitted, and are always
        those of the median cyclic curve.
        """
        asked = preset, failure_probability, credibility
        is_median = all(value is None for value in asked)
        basis = design.Basis(0.5, 0.5) if is_median else design.basis_of(*asked)
        return strain_life.solver_constants(self._posterior.at(at), basis, cycles)

    def cyclic_stress(self, **strain: Any) -> xr.DataArray:
        """Draws of the stabilised stress amplitude under a strain, by the cyclic curve."""
        posterior = self._posterior.at(self._posterior.model.first_tested)
        return strain_life.cyclic_stress(posterior, StrainLoad.of(strain))

    def report(
        self,
        path: PathLike,
        *,
        preset: str | None = None,
        failure_probability: float | None = None,
        credibility: float | None = None,
        title: str | None = None,
        author: str | None = None,
        client: str | None = None,
        **options: Any,
    ) -> None:
        """Write the report as a PDF or an HTML page. The options are those of `Fit.report`."""
        if given := [k for k in ("stress_ratio", "endurance_cycles") if options.get(k) is not None]:
            raise InputError(f"{given[0]} is for a fit of stresses. Leave it out.")
        basis = preset, failure_probability, credibility
        self._write_report(path, Cover(title, author, client), basis, **options)

    def export(
        self, path: PathLike, *, measure: str = "amplitude", credibility: float = 0.9, at: At = None
    ) -> list[Path]:
        """Write the curves, design values and constants to an .xlsx file or a folder."""
        return super().export(path, measure=measure, credibility=credibility, at=at)

    def predictive_check(self, *, by: str = "level") -> pd.DataFrame:
        """As `Fit.predictive_check`, by "level" or by a column."""
        table = super().predictive_check(by=by).drop(columns="stress_ratio", errors="ignore")
        if "stress_range" in table:
            table.insert(0, "strain_amplitude", table.pop("stress_range") / 2)
        return table
