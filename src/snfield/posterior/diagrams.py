"""S-N curves, Haigh lines and multiaxial lines of constant life, with credible bands.

They are drawn past the tests on purpose, so they flag extrapolated points and raise no warning.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.classical.multiaxial.calibration import as_multiaxial
from snfield.classical.multiaxial.loads import MultiaxialLoads
from snfield.classical.multiaxial.method import NoCurveError
from snfield.core import cycle
from snfield.errors import InputError
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import BAND, band_levels, quantiles
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Grid, Load, LoadCases
from snfield.posterior.multiaxial import wohler_method
from snfield.posterior.posterior import Posterior
from snfield.posterior.queries import Queries
from snfield.posterior.region import curve_cycles, haigh_cycles, warn_of_assumptions
from snfield.sampling.draws import even_shares
from snfield.support import checks
from snfield.support.checks import Floats

QUANTILE_CURVES = (0.05, 0.5, 0.95)
_HAIGH_ANGLES = np.radians(np.arange(-84, 85, 3))


def psn_curves(
    queries: Queries,
    *,
    cycles: Any = None,
    stress_ratio: Any = None,
    failure_probability: Any = QUANTILE_CURVES,
    measure: str = "range",
    credibility: float = 0.9,
) -> xr.Dataset:
    """The strength at each life; by default around the tested lives, at the tested ratios."""
    return queries.strength(
        curve_cycles(queries.tests.cycles) if cycles is None else cycles,
        shown_ratios(queries.tests) if stress_ratio is None else stress_ratio,
        failure_probability,
        measure,
    ).band(credibility)


def haigh_ratios(queries: Queries) -> Floats:
    """Rays from compression to tension, the tested ones among them, where the law holds."""
    law, tested = queries.field.leading.structure.law, shown_ratios(queries.tests)
    if not law.interpolates:
        return queries.tests.ratios[::-1] + 0.0
    angles, own = _HAIGH_ANGLES, cycle.haigh_angle(tested)
    angles = law.rays(angles[np.abs(angles[:, None] - own).min(axis=1) > 1e-6], own)
    others = cycle.ratio_from_angle(angles).round(6)
    ratios = np.concatenate([tested, others[~queries.field.spares(others)]])
    return ratios[np.argsort(cycle.haigh_angle(ratios))] + 0.0


def haigh_lines(
    queries: Queries,
    *,
    cycles: Any = None,
    stress_ratio: Any = None,
    failure_probability: Any = QUANTILE_CURVES,
    credibility: float = 0.9,
) -> xr.Dataset:
    """The amplitude and the mean stress of each life on each ray."""
    lines = psn_curves(
        queries,
        cycles=haigh_cycles(queries.region.tests.cycles) if cycles is None else cycles,
        stress_ratio=haigh_ratios(queries) if stress_ratio is None else stress_ratio,
        failure_probability=failure_probability,
        measure="amplitude",
        credibility=credibility,
    )
    slope = lines["stress_ratio"].copy(data=cycle.mean_ratio(lines["stress_ratio"].values))
    return lines.assign({f"mean_stress_{end}": lines[end] * slope for end in BAND})


_MOST_CURVES = 5
_RAYS = np.arange(0.0, 91.0, 3.0)
#: A test counts as under a load if none of their traits differs by more than this.
_ALIKE = 0.04


def alike(first: MultiaxialLoads, second: MultiaxialLoads) -> np.ndarray:
    """Whether each pair of loads is of one kind, whatever their sizes."""
    apart = [np.abs(values - second.traits[name]) for name, values in first.traits.items()]
    return np.max(apart, axis=0) <= _ALIKE


def tested_rho(posterior: Posterior) -> Floats:
    """Each test's ρ; NaN if the curve of that ρ is for another kind of load than the test's."""
    loads = posterior.model.loads
    if method := wohler_method(posterior.field):
        return method.rho_of(loads)
    return np.where(alike(loads, MultiaxialLoads.of_rho(loads.plane.rho)), loads.plane.rho, np.nan)


def rho_curves(
    posterior: Posterior,
    *,
    cycles: Any = None,
    rho: Any = None,
    failure_probability: Any,
    credibility: float,
) -> xr.Dataset:
    """The shear amplitude on the critical plane at each life; by default at the tested ρ."""
    if rho is None:
        tested = tested_rho(posterior)
        cut = np.trunc(np.round(tested[~np.isnan(tested)] * 100, 6)) / 100
        rho, counts = np.unique(cut, return_counts=True)
        if not wohler_method(posterior.field):
            rho = np.union1d(
                [0.0, 1.0], rho[np.argsort(-counts, kind="stable")[: _MOST_CURVES - 1]]
            )
        elif len(rho) > _MOST_CURVES:
            rho = np.linspace(rho[0], rho[-1], 3).round(3)
    cycles = curve_cycles(posterior.tests.cycles) if cycles is None else cycles
    return posterior.queries.shear_strength(cycles, rho, failure_probability).band(credibility)


def rays(angle_deg: Floats, phase_deg: Any, stress_ratio: Any, shear_ratio: Any) -> MultiaxialLoads:
    """The load on each ray whose von Mises amplitude, √(σa² + 3 τa²), is 1."""
    # Unlike the cosine of 90°, this is exactly zero.
    normal, shear = np.sin(np.radians([90 - angle_deg, angle_deg])) / [[1.0], [np.sqrt(3)]]
    loads = {"stress_amplitude": normal, "shear_amplitude": shear, "phase_deg": phase_deg}
    for part, ratio in (("stress", stress_ratio), ("shear", shear_ratio)):
        ratio = checks.single(f"{part}_ratio", checks.stress_ratio(ratio))
        loads[f"{part}_mean"] = loads[f"{part}_amplitude"] * cycle.mean_ratio(ratio)
    return MultiaxialLoads.of(loads)


@dataclass(frozen=True, eq=False)
class _VonMisesRays(Load):
    angle_deg: Any
    phase_deg: Any
    stress_ratio: float
    shear_ratio: float

    @property
    def arguments(self) -> dict[str, Any]:
        return {"angle_deg": self.angle_deg, "phase_deg": self.phase_deg}

    def on(self, grid: Grid) -> LoadCases:
        angles = grid.shared("angle_deg")
        if np.any((angles < 0) | (angles > 90)):
            raise InputError("angle_deg runs from 0, for axial load, to 90, for torsion.")
        loads = rays(angles, grid.shared("phase_deg"), self.stress_ratio, self.shear_ratio)
        return LoadCases.cyclic(loads.size, loads)

    def describe_factor(self, unit: str | None) -> tuple[str, dict[str, str]]:
        return "von_mises_amplitude", {"units": unit or ""}


def constant_life_lines(
    posterior: Posterior,
    *,
    cycles: Any = None,
    angle_deg: Any = None,
    phase_deg: Any = 0.0,
    stress_ratio: float = -1.0,
    shear_ratio: float | None = None,
    failure_probability: Any = 0.5,
    credibility: float = 0.9,
) -> xr.Dataset:
    """The von Mises amplitude of each life on each ray, and its two parts."""
    shear_ratio = stress_ratio if shear_ratio is None else shear_ratio
    load = _VonMisesRays(
        _RAYS if angle_deg is None else angle_deg, phase_deg, stress_ratio, shear_ratio
    )
    cycles = haigh_cycles(posterior.tests.cycles) if cycles is None else cycles
    query = posterior.queries.factor(load, cycles, failure_probability)
    lines = query.band(credibility).assign_coords(
        stress_ratio=stress_ratio, shear_ratio=shear_ratio
    )
    return lines.assign(
        {
            f"{part}_{end}": lines[end] * query.grid.per_point(query.rays[part])
            for part in ("stress_amplitude", "shear_amplitude")
            for end in BAND
        }
    )


def usual_lines(posterior: Posterior, **options: Any) -> dict[str, xr.Dataset | str]:
    """Fully reversed lines in phase and out of phase, by title; or why the model has none."""
    found: dict[str, xr.Dataset | str] = {}
    for title, phase in (("In phase", 0.0), ("90° out of phase", 90.0)):
        try:
            found[title] = constant_life_lines(posterior, phase_deg=phase, **options)
        except NoCurveError as error:
            found[title] = str(error)
    return found


def predicted_lives(
    posterior: Posterior, tests: Any = None, *, probability: float = 0.9, **reading: Any
) -> pd.DataFrame:
    """Multiaxial tests beside the median and the interval of a new specimen's life under each."""
    table = posterior.tests if tests is None else as_multiaxial(tests, **reading)
    if table.unit and posterior.unit and table.unit != posterior.unit:
        raise InputError(
            f"The tests are in {table.unit}, unlike the fit. Give unit={posterior.unit!r}."
        )
    levels = band_levels(checks.one_probability("probability", probability))
    loads, field = MultiaxialLoads.of_tests(table), posterior.field
    # Each draw gives one life, at a quantile that is spread evenly over each criterion's draws.
    shares = field.by_model(lambda model: even_shares(len(model)))[:, None]
    predicted, lower, upper = field.evaluate(
        Lives.life, loads, loads.size, shares, reduce=lambda lives: quantiles(lives, levels)
    )
    beyond, method = posterior.region.beyond(loads, size=loads.size), wohler_method(field)
    warn_of_assumptions(beyond.assumed)
    return table.to_frame().assign(
        rho=method.rho_of(loads) if method else loads.plane.rho,
        plane_shear_amplitude=loads.size,
        predicted=predicted,
        lower=lower,
        upper=upper,
        extrapolated=beyond.points,
    )
