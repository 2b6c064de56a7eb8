"""The classical calibrations: a straight S-N line per ρ, and its coefficients regressed on ρ."""

from __future__ import annotations

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snfield.classical.coverage import outside, warn_of_extrapolation
from snfield.classical.multiaxial.loads import MultiaxialLoads
from snfield.classical.multiaxial.method import CALIBRATIONS, Method, refuse_rho
from snfield.classical.multiaxial.planes import critical_plane, require_one_cycle
from snfield.classical.regression import SLOPES, Line, fit_line
from snfield.core import Basquin
from snfield.core.arrays import Array, xp
from snfield.data import FatigueTests, MultiaxialTests, read_tests
from snfield.data.reading import of_stresses
from snfield.errors import InputError, MethodWarning, NoSolutionError
from snfield.support import checks
from snfield.support.checks import Floats

#: Tests whose ρ differ by less than this belong to one curve; stresses are printed rounded.
_SAME_RHO = 0.02


@dataclass(frozen=True, kw_only=True, eq=False)
class Calibration:
    """The modified Wöhler curves of a material.

    Attributes
    ----------
    strength, slope
        τ_ref(ρ) and k(ρ), or A(ρ) and b(ρ): each with `intercept`, `slope` and `r_squared`.
    curves
        The curves that were regressed: `rho` and the two coefficients.
    method
        The options, with Susmel's limit on ρ as a number.
    """

    strength: Line
    slope: Line
    curves: pd.DataFrame
    method: Method

    def curve_at(self, rho: Floats) -> Basquin:
        """The curve of shear amplitude at each ρ, which is not held at the limit here."""
        strength, slope = (
            line.intercept + line.slope * rho for line in (self.strength, self.slope)
        )
        refuse_rho(rho, ~np.asarray(self.method.has_curve(strength, slope)))
        return self.method.curve(strength, slope)

    def shear_strength(self, *, cycles: ArrayLike, rho: ArrayLike) -> Array:
        """The shear amplitude on the critical plane that gives this life."""
        return self.curve_at(self.method.capped(checks.finite("rho", rho))).strength(cycles=cycles)

    def life(self, **loads: Any) -> Array:
        """The life under the loads of `critical_plane`; infinite without shear amplitude."""
        plane, known = critical_plane(**loads), self.curves["rho"]
        if loads.get("stress_history") is not None:
            require_one_cycle(loads["stress_history"])
        rho = np.where(plane.shear_amplitude > 0, self.method.rho(plane), known.iloc[0])
        curve = self.curve_at(rho)
        warn_of_extrapolation({"ρ": outside(np.ravel(rho), known.min(), known.max())})
        return xp.exp(curve.log_life(plane.shear_amplitude))


def as_multiaxial(source: Any, **reading: Any) -> MultiaxialTests:
    """A table of tests with shear columns, which are zero for a uniaxial one."""
    tests = of_stresses(read_tests(source, **reading))
    if not isinstance(tests, FatigueTests):
        return tests
    shared = {k: v for k, v in vars(tests).items() if k not in (*tests.load_columns, "measure")}
    shared |= dict.fromkeys(("shear_amplitude", "shear_mean", "phase_deg"), np.zeros(len(tests)))
    return MultiaxialTests(
        stress_amplitude=tests.stress("amplitude"),
        stress_mean=tests.stress("mean"),
        **shared,
    )


def _regressed(rho: Floats, curves: Basquin, method: Method) -> Calibration:
    if len(rho) < 2 or np.ptp(rho) < _SAME_RHO:
        raise NoSolutionError(
            "The method needs curves at two or more values of ρ, such as torsion and fully "
            "reversed tension, each with failures at two or more levels. Add tests at another ρ."
        )
    values = dict(zip(CALIBRATIONS[method.calibration], method.coefficients(curves), strict=True))
    strength, slope = (fit_line(rho, value) for value in values.values())
    table = pd.DataFrame({"rho": rho, **values})
    return Calibration(strength=strength, slope=slope, curves=table, method=method)


def _with_susmel_limit(rho: Floats, curves: Basquin, method: Method) -> Method:
    """τ0 / (2 τ0 − σ0), which is where τ_ref has fallen to half of the torsion strength."""
    line = _regressed(rho, curves, replace(method, calibration="susmel")).strength
    if line.slope >= 0 or line.intercept <= 0:
        raise NoSolutionError(
            "τ_ref does not fall with ρ here, so Susmel's limit on ρ does not exist. Give "
            "rho_limit as a number, or none."
        )
    return replace(method, rho_limit=-line.intercept / (2 * line.slope))


def calibrated(rho: Floats, curves: Basquin, method: Method) -> Calibration:
    """The calibration through these curves of shear amplitude."""
    if method.rho_limit == "susmel":
        method = _with_susmel_limit(rho, curves, method)
    return _regressed(method.capped(rho), curves, method)


def rho_groups(rho: Floats) -> list[np.ndarray]:
    """The positions of the tests at each ρ, from the smallest to the largest."""
    order = np.argsort(rho)
    return np.split(order, np.flatnonzero(np.diff(rho[order]) > _SAME_RHO) + 1)


def lines_by_rho(tests: MultiaxialTests, method: Method) -> tuple[Floats, Basquin, np.ndarray]:
    """Each ρ whose failures give a falling line, those lines, and the tests that went into them."""
    plane = MultiaxialLoads.of_tests(tests).plane
    rho = plane.effective_rho(method.mean_stress_sensitivity)
    failures = np.flatnonzero(~tests.runout)
    used, found = np.zeros(len(tests), bool), []
    for group in rho_groups(rho[failures]):
        rows = failures[group]
        log_shear = np.log(plane.shear_amplitude[rows])
        if len(rows) > 1 and np.ptp(log_shear) > 1e-3:
            line = fit_line(log_shear, np.log(tests.cycles[rows]))
            # Levels that lie too close together give slopes that no material has.
            if line.slope < -SLOPES[0]:
                used[rows] = True
                found.append((rho[rows].mean(), line.intercept, -line.slope))
    centres, intercept, exponent = np.reshape(found, (-1, 3)).T
    return centres, Basquin(intercept=intercept, exponent=exponent), used


def calibrate(
    tests: Any,
    *,
    calibration: str = "susmel",
    reference_cycles: float = 2e6,
    rho_limit: float | str | None = None,
    mean_stress_sensitivity: float = 1.0,
    **reading: Any,
) -> Calibration:
    """Calibrate the method on tests at two or more values of ρ.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes. Uniaxial tests at several ratios will do.
    calibration
        "susmel": τ_ref (at `reference_cycles`) and k are linear in ρ. "santos": A and b of
        τa = A N^b are, as in Santos and Ferreira's paper.
    rho_limit
        Larger ρ count as this one. "susmel" is τ0 / (2 τ0 − σ0), from the calibration itself.
    mean_stress_sensitivity
        Susmel's m, in ρ = (m σn,m + σn,a) / τa.
    """
    method = Method(
        calibration=calibration,
        reference_cycles=reference_cycles,
        rho_limit=rho_limit,
        mean_stress_sensitivity=mean_stress_sensitivity,
    )
    table = as_multiaxial(tests, **reading)
    rho, curves, used = lines_by_rho(table, method)
    result = calibrated(rho, curves, method)
    if not used.all():
        warnings.warn(
            f"The calibration left out {np.sum(~used)} of {len(used)} tests "
            f"({table.where(~used)}): "
            f"{table.runout.sum()} run-outs, and those whose ρ has no falling line. "
            "The Bayesian fit uses them all.",
            MethodWarning,
            stacklevel=2,
        )
    return result


def calibration_from_curves(
    *, rho: ArrayLike, shear_strength: ArrayLike, slope: ArrayLike, **options: Any
) -> Calibration:
    """Calibrate the method on two or more known curves. The options are those of `calibrate`.

    Parameters
    ----------
    rho, shear_strength, slope
        For each curve: ρ, the shear amplitude on the critical plane at `reference_cycles`, and k.
        Torsion has ρ = 0; tension has ρ = 2 / (1 − R) and half of its stress amplitude.
    """
    method = Method(**options)
    values = [
        checks.finite("rho", rho),
        *map(checks.positive, ("shear_strength", "slope"), (shear_strength, slope)),
    ]
    if {value.shape for value in values} != {(values[0].size,)}:
        raise InputError("Give rho, shear_strength and slope as lists with one entry per curve.")
    return calibrated(values[0], replace(method, calibration="susmel").curve(*values[1:]), method)
