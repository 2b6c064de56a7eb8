"""Multiaxial S-N curves and constant-life lines with bands. They flag points and do not warn."""

from typing import Any

import numpy as np
import xarray as xr

from snfield.classical.multiaxial.loads import Loads
from snfield.classical.multiaxial.method import NoCurveError
from snfield.core import cycle
from snfield.errors import InputError
from snfield.posterior.bands import BAND
from snfield.posterior.default_lives import curve_cycles, haigh_cycles
from snfield.posterior.grid import Grid
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.support import checks
from snfield.support.checks import Floats

_MOST_CURVES = 5
_RAYS = np.arange(0.0, 91.0, 3.0)
#: A test counts as under a load if none of their traits differs by more than this.
_ALIKE = 0.04


def alike(first: Loads, second: Loads) -> np.ndarray:
    """Whether each pair of loads is of one kind, whatever their sizes."""
    apart = [np.abs(values - second.traits[name]) for name, values in first.traits.items()]
    return np.max(apart, axis=0) <= _ALIKE


def tested_rho(posterior: MultiaxialPosterior) -> Floats:
    """Each test's ρ; NaN if the curve of that ρ is for another kind of load than the test's."""
    loads = posterior.loads
    if posterior.method:
        return posterior.method.rho_of(loads)
    return np.where(alike(loads, Loads.of_rho(loads.plane.rho)), loads.plane.rho, np.nan)


def rho_curves(
    posterior: MultiaxialPosterior,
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
        if not posterior.method:
            rho = np.union1d(
                [0.0, 1.0], rho[np.argsort(-counts, kind="stable")[: _MOST_CURVES - 1]]
            )
        elif len(rho) > _MOST_CURVES:
            rho = np.linspace(rho[0], rho[-1], 3).round(3)
    cycles = curve_cycles(posterior.tests.cycles) if cycles is None else cycles
    return posterior.queries.strength(cycles, rho, failure_probability).band(credibility)


def rays(angle_deg: Floats, phase_deg: Any, stress_ratio: Any, shear_ratio: Any) -> Loads:
    """The load on each ray whose von Mises amplitude, √(σa² + 3 τa²), is 1."""
    # Unlike the cosine of 90°, this is exactly zero.
    normal, shear = np.sin(np.radians([90 - angle_deg, angle_deg])) / [[1.0], [np.sqrt(3)]]
    loads = {"stress_amplitude": normal, "shear_amplitude": shear, "phase_deg": phase_deg}
    for part, ratio in (("stress", stress_ratio), ("shear", shear_ratio)):
        ratio = checks.single(f"{part}_ratio", checks.stress_ratio(ratio))
        loads[f"{part}_mean"] = loads[f"{part}_amplitude"] * cycle.mean_ratio(ratio)
    return Loads.of(loads)


def constant_life_lines(
    posterior: MultiaxialPosterior,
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
    arguments = {
        "cycles": haigh_cycles(posterior.tests.cycles) if cycles is None else cycles,
        "angle_deg": _RAYS if angle_deg is None else angle_deg,
        "phase_deg": phase_deg,
        "failure_probability": failure_probability,
    }
    grid = Grid(posterior.shape, arguments)
    angles = grid.shared("angle_deg")
    if np.any((angles < 0) | (angles > 90)):
        raise InputError("angle_deg runs from 0, for axial load, to 90, for torsion.")
    shear_ratio = stress_ratio if shear_ratio is None else shear_ratio
    loads = rays(angles, grid.shared("phase_deg"), stress_ratio, shear_ratio)
    query = posterior.queries.factor("von_mises_amplitude", grid, loads, units=posterior.unit or "")
    lines = query.band(credibility).assign_coords(
        stress_ratio=stress_ratio, shear_ratio=shear_ratio
    )
    return lines.assign(
        {
            f"{part}_{end}": lines[end] * grid.per_point(loads[part])
            for part in ("stress_amplitude", "shear_amplitude")
            for end in BAND
        }
    )


def usual_lines(posterior: MultiaxialPosterior, **options: Any) -> dict[str, xr.Dataset | str]:
    """Fully reversed lines in phase and out of phase, by title; or why the model has none."""
    found: dict[str, xr.Dataset | str] = {}
    for title, phase in (("In phase", 0.0), ("90° out of phase", 90.0)):
        try:
            found[title] = constant_life_lines(posterior, phase_deg=phase, **options)
        except NoCurveError as error:
            found[title] = str(error)
    return found
