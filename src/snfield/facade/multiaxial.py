"""The fit of a multiaxial campaign."""

from __future__ import annotations

from typing import Any

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.classical.multiaxial.calibration import as_multiaxial
from snfield.data import MultiaxialTests
from snfield.decisions import design
from snfield.decisions.damage_rules import ORIGINAL
from snfield.decisions.design import multiaxial_design_table
from snfield.facade.common import CurveFit, warned_of
from snfield.facade.fit_options import split_options
from snfield.model.multiaxial import DEFAULT_CRITERION, prepare_multiaxial
from snfield.posterior.diagrams import (
    QUANTILE_CURVES,
    constant_life_lines,
    predicted_lives,
    rho_curves,
)
from snfield.posterior.fitting import sampled
from snfield.posterior.loads import MultiaxialLoad
from snfield.posterior.queries import Queries
from snfield.posterior.region import warn_of_assumptions
from snfield.report.blocks import Cover
from snfield.support.files import PathLike


class MultiaxialFit(CurveFit):
    """The posterior of one multiaxial criterion, or of an average of several.

    Loads are the keywords of `critical_plane`, and broadcast like the arguments of `Fit`'s queries.
    A `stress_history` with leading axes adds the dimension `case`. A spectrum is a table with the
    same columns as the tests. `load_scatter` is the standard deviation of ln load between parts, as
    for `Fit`; it scales all stresses of a load together.
    """

    @property
    def tests(self) -> MultiaxialTests:
        """The tests as they were understood."""
        return self._posterior.tests

    def _queries(self, load_scatter: float) -> Queries:
        return self._posterior.at(None, load_scatter).queries

    def report(
        self,
        path: PathLike,
        *,
        preset: str | None = None,
        failure_probability: float | None = None,
        credibility: float | None = None,
        cycles: ArrayLike | None = None,
        spectrum: Any = None,
        below_limit: str = ORIGINAL,
        knee_cycles: float | None = None,
        title: str | None = None,
        author: str | None = None,
        client: str | None = None,
        **service: Any,
    ) -> None:
        """Write the report, with the design loads and their evidence, as a PDF or an HTML page.

        The options are those of `Fit.report`. The design basis is the B-basis unless you give one.
        """
        self._write_report(
            path,
            Cover(title, author, client),
            (preset, failure_probability, credibility),
            cycles=cycles,
            spectrum=spectrum,
            below_limit=below_limit,
            knee_cycles=knee_cycles,
            **service,
        )

    def life(
        self, *, failure_probability: ArrayLike = 0.5, load_scatter: float = 0.0, **loads: Any
    ) -> xr.DataArray:
        """The cycles by which this share of specimens has failed under each load, per draw."""
        return self._queries(load_scatter).life(MultiaxialLoad(loads), failure_probability).draws()

    def failure_probability(
        self, *, cycles: ArrayLike, load_scatter: float = 0.0, **loads: Any
    ) -> xr.DataArray:
        """The share of specimens that fails within `cycles` under each load, per draw."""
        return (
            self._queries(load_scatter).failure_probability(MultiaxialLoad(loads), cycles).draws()
        )

    def strength(
        self,
        *,
        cycles: ArrayLike,
        rho: ArrayLike,
        failure_probability: ArrayLike = 0.5,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """The shear amplitude on the critical plane at which this share fails, per draw.

        ρ is 0 in torsion, and 1 under a fully reversed axial load of twice this amplitude. For a
        criterion other than "mwcm", a ρ between these stands for the fully reversed load in
        phase, and any other for an axial load with a mean. `load_factor` takes any load.
        """
        return self._queries(load_scatter).shear_strength(cycles, rho, failure_probability).draws()

    def load_factor(
        self,
        *,
        cycles: ArrayLike,
        failure_probability: ArrayLike = 0.5,
        load_scatter: float = 0.0,
        **loads: Any,
    ) -> xr.DataArray:
        """The factor on a load's amplitudes and means at which this share fails, per draw."""
        return (
            self._queries(load_scatter)
            .factor(MultiaxialLoad(loads), cycles, failure_probability)
            .draws()
        )

    def design_life(
        self,
        *,
        failure_probability: ArrayLike | None = None,
        credibility: ArrayLike | None = None,
        preset: str | None = None,
        load_scatter: float = 0.0,
        **loads: Any,
    ) -> xr.DataArray:
        """The life before which, with this one-sided credibility, no more than this share fails.

        Give both probabilities, or a `preset`: "R90/C90", "A-basis", "B-basis" or "weld".
        """
        basis = design.basis_of(preset, failure_probability, credibility)
        query = self._queries(load_scatter).life(MultiaxialLoad(loads), basis.failure_probability)
        return design.safe_bound(self._posterior, query, basis)

    def safety_factor(
        self,
        *,
        cycles: ArrayLike | None = None,
        failure_probability: ArrayLike | None = None,
        credibility: ArrayLike | None = None,
        preset: str | None = None,
        load_scatter: float = 0.0,
        **loads: Any,
    ) -> xr.DataArray:
        """The factor on a load's amplitudes and means at which `cycles` is its `design_life`."""
        basis = design.basis_of(preset, failure_probability, credibility)
        cycles = basis.cycles if cycles is None else cycles
        query = self._queries(load_scatter).factor(
            MultiaxialLoad(loads), cycles, basis.failure_probability
        )
        return design.safe_bound(self._posterior, query, basis)

    def design_strength(
        self,
        *,
        rho: ArrayLike,
        cycles: ArrayLike | None = None,
        failure_probability: ArrayLike | None = None,
        credibility: ArrayLike | None = None,
        preset: str | None = None,
        load_scatter: float = 0.0,
    ) -> xr.DataArray:
        """As `design_life`, for `strength`. The preset "weld" implies 2e6 cycles."""
        basis = design.basis_of(preset, failure_probability, credibility)
        cycles = basis.cycles if cycles is None else cycles
        query = self._queries(load_scatter).shear_strength(cycles, rho, basis.failure_probability)
        return design.safe_bound(self._posterior, query, basis)

    def design_table(
        self,
        *,
        cycles: ArrayLike | None = None,
        failure_probability: float | None = None,
        credibility: float | None = None,
        preset: str | None = None,
        load_scatter: float = 0.0,
        **loads: Any,
    ) -> pd.DataFrame:
        """Design lives under the loads, or with `cycles` their safety factors, for every preset.

        Without loads, it gives the design load of each tested load path.
        """
        bases = design.bases_of(preset, failure_probability, credibility)
        return multiaxial_design_table(self._posterior.at(None, load_scatter), bases, loads, cycles)

    def constant_life(
        self,
        *,
        cycles: ArrayLike | None = None,
        angle_deg: ArrayLike | None = None,
        phase_deg: ArrayLike = 0.0,
        stress_ratio: float = -1.0,
        shear_ratio: float | None = None,
        failure_probability: ArrayLike = 0.5,
        credibility: float = 0.9,
    ) -> xr.Dataset:
        """Lines of σa against τa: the `median`, `lower` and `upper` √(σa² + 3 τa²) on each ray.

        A ray has tan(`angle_deg`) = √3 τa / σa. Its two amplitudes are `stress_amplitude_median`,
        `shear_amplitude_lower` and so on. `shear_ratio` defaults to `stress_ratio`.
        """
        lines = constant_life_lines(
            self._posterior,
            cycles=cycles,
            angle_deg=angle_deg,
            phase_deg=phase_deg,
            stress_ratio=stress_ratio,
            shear_ratio=shear_ratio,
            failure_probability=failure_probability,
            credibility=credibility,
        )
        warn_of_assumptions(lines.attrs.get("assumptions"))
        return lines

    def psn(
        self,
        *,
        cycles: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        failure_probability: ArrayLike = QUANTILE_CURVES,
        credibility: float = 0.9,
    ) -> xr.Dataset:
        """τa–N curves: the `median`, `lower` and `upper` shear amplitude on the critical plane."""
        return rho_curves(
            self._posterior,
            cycles=cycles,
            rho=rho,
            failure_probability=failure_probability,
            credibility=credibility,
        )

    def predict(
        self, tests: Any = None, *, probability: float = 0.9, **reading: Any
    ) -> pd.DataFrame:
        """Tests (by default the fitted ones) beside the posterior predictive life of each.

        `predicted` is the median, and `lower` and `upper` hold a new specimen's life with this
        `probability`: scatter and uncertainty together.
        """
        return predicted_lives(self._posterior, tests, probability=probability, **reading)


def fit(
    tests: Any, *, criterion: str = DEFAULT_CRITERION, progress: bool = True, **options: Any
) -> MultiaxialFit:
    """Fit one multiaxial criterion, with Weibull scatter and run-outs.

    `snfield.fit` does the same for a table with shear columns; this takes uniaxial ones too.
    `snfield.analyse` averages the criteria, which is the safer choice.

    Parameters
    ----------
    criterion
        "mwcm" (the Modified Wöhler Curve Method), "ellipse" or "findley".
    **options
        `distribution` ("weibull" or "lognormal"); `reference_cycles`, the life of the reported
        strengths; the sampler's keywords of `snfield.fit`, such as `seed`; and
        `ultimate_strength`, which only checks the tests. "mwcm" also takes those of `calibrate`,
        and `hold_rho=True` to count a ρ beyond the tests as the nearest tested one.
    """
    reading, sampling, keywords = split_options(options | {"criterion": criterion})
    model = prepare_multiaxial(as_multiaxial(tests, **reading), keywords)
    return MultiaxialFit(warned_of(sampled(model, sampling, progress=progress)))
