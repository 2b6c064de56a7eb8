"""Building the limiting surface from coefficients or tests, and checking it against tests."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snfield.classical.arguments import two_lives
from snfield.classical.basquin import basquin_line, from_decimal_line
from snfield.classical.groups import by_ratio, failures_by_ratio, without_runouts
from snfield.classical.regression import fit_line
from snfield.classical.surface import LimitingSurface
from snfield.core import Basquin, ratio_from_mean
from snfield.core.cycle import ratio_label
from snfield.core.mean_stress import Sensitivity
from snfield.data import FatigueTests, read_tests
from snfield.data.reading import of_stresses
from snfield.errors import ExtrapolationWarning, InputError, MethodWarning, NoSolutionError
from snfield.support import checks
from snfield.support.text import number

#: The lives that the paper's results span.
_PAPER_LIVES = (5e4, 2.5e6)
_METHOD = "The limiting surface"


def limiting_surface(
    *,
    reversed_intercept: float,
    reversed_slope: float,
    pulsating_intercept: float | None = None,
    pulsating_slope: float | None = None,
    eta: float | None = None,
    sensitivity_exponent: float | None = None,
    life_range: ArrayLike = _PAPER_LIVES,
    exact: bool = False,
    shear: bool = False,
) -> LimitingSurface:
    """Build the limiting surface from S-N lines in the paper's form, lg N = B + A lg σa.

    Parameters
    ----------
    reversed_intercept, reversed_slope
        B and A (negative) at R = −1.
    pulsating_intercept, pulsating_slope
        B and A at R = 0. Give these, or the next two, or all four.
    eta, sensitivity_exponent
        η and λ of ψ = η N^λ. Without them, that law passes through the exact ψ at both ends of
        `life_range`.
    life_range
        The shortest and the longest life at which the lines hold.
    exact
        Use the exact ψ instead of the power law.
    shear
        The stresses are shear stresses.
    """
    pulsating = None
    if pulsating_intercept is not None or pulsating_slope is not None:
        pulsating = _paper_line("pulsating", pulsating_intercept, pulsating_slope)
    surface = LimitingSurface(
        reversed_line=_paper_line("reversed", reversed_intercept, reversed_slope),
        pulsating_line=pulsating,
        power_law=None,
        life_range=two_lives(life_range),
        shear=shear,
    )
    if eta is None and sensitivity_exponent is None:
        if pulsating is None:
            raise InputError(
                "Give pulsating_intercept and pulsating_slope, or eta and sensitivity_exponent."
            )
        return _completed(surface, exact=exact)
    if exact:
        raise InputError(
            "The exact ψ has no eta or sensitivity_exponent. Leave those or exact out."
        )
    exponent = _one_finite("sensitivity_exponent", sensitivity_exponent)
    return replace(
        surface, power_law=Sensitivity(eta=checks.one_positive("eta", eta), exponent=exponent)
    )


def fit_limiting_surface(
    tests: Any, *, life_range: ArrayLike | None = None, exact: bool = False, shear: bool = False
) -> LimitingSurface:
    """Fit the limiting surface to the failures at R = −1 and R = 0.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes: normal stress alone, or shear stress alone. Tests at
        other ratios are not fitted, which leaves them as a check for `surface_errors`.
    life_range
        By default, the shortest and the longest life of the fitted failures.
    exact, shear
        As for `limiting_surface`. Tests with shear columns are taken as shear anyway.
    """
    tests, in_shear = one_component(tests)
    if missing := [ratio_label(ratio) for ratio in (-1.0, 0.0) if ratio not in by_ratio(tests)]:
        raise NoSolutionError(
            f"{_METHOD} needs tests at R = -1 and R = 0, and there are none at "
            f"{' or '.join(missing)}. Give the coefficients of the two S-N lines instead."
        )
    groups = failures_by_ratio(tests.select(np.isin(tests.stress_ratio, (-1, 0))), _METHOD)
    lives = np.concatenate([failures.cycles for failures in groups.values()])
    surface = LimitingSurface(
        reversed_line=basquin_line(groups[-1]),
        pulsating_line=basquin_line(groups[0]),
        power_law=None,
        life_range=two_lives((lives.min(), lives.max()) if life_range is None else life_range),
        shear=shear or in_shear,
    )
    return _completed(surface, exact=exact)


def surface_errors(surface: LimitingSurface, tests: Any) -> pd.DataFrame:
    """The surface's relative error at each failure: the paper's equation 16.

    Returns
    -------
    DataFrame
        `line`, `stress_mean`, `cycles`, `stress_amplitude`, the surface's `model_amplitude`, and
        `error_percent`, which is positive where the surface is unsafe.

    Warns
    -----
    MethodWarning
        Of run-outs, and of failures outside the valid region. Both are left out.
    """
    tests, in_shear = one_component(tests)
    if in_shear and not surface.shear:
        raise InputError(
            f"{tests.source} has shear stresses, but the surface is for normal stress."
        )
    failures = without_runouts(tests, "The error map")
    valid = np.zeros(0, dtype=bool)
    if len(failures):
        valid = surface.is_valid(stress_mean=failures.stress("mean"), cycles=failures.cycles)
    if not valid.any():
        raise NoSolutionError(f"{tests.source} has no failure in the surface's valid region.")
    if not valid.all():
        warnings.warn(
            f"The error map left out {np.sum(~valid)} of {len(valid)} failures, which lie outside "
            f"the surface's valid region ({failures.where(~valid)}).",
            MethodWarning,
            stacklevel=2,
        )
    failures = failures.select(valid)
    mean, amplitude = failures.stress("mean"), failures.stress("amplitude")
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        model = surface.amplitude(stress_mean=mean, cycles=failures.cycles)
    return pd.DataFrame(
        {
            "line": failures.line,
            "stress_mean": mean,
            "cycles": failures.cycles,
            "stress_amplitude": amplitude,
            "model_amplitude": model,
            "error_percent": 100 * (model / amplitude - 1),
        }
    )


def one_component(source: Any) -> tuple[FatigueTests, bool]:
    """Tests under normal stress alone or shear stress alone, and whether it is shear."""
    tests = of_stresses(read_tests(source))
    if isinstance(tests, FatigueTests):
        return tests, False
    shear = bool(tests.shear_amplitude.any())
    normal_loads = (tests.stress_amplitude, tests.stress_mean)
    shear_loads = (tests.shear_amplitude, np.abs(tests.shear_mean))
    (amplitude, mean), other = (shear_loads, normal_loads) if shear else (normal_loads, shear_loads)
    tests.refuse(
        np.any(other, axis=0),
        "the limiting surface takes normal stress alone or shear stress alone, and the file has "
        "both. Split it, or use the multiaxial method.",
    )
    return FatigueTests(
        stress_range=2 * amplitude,
        stress_ratio=ratio_from_mean(stress_amplitude=amplitude, stress_mean=mean),
        cycles=tests.cycles,
        runout=tests.runout,
        line=tests.line,
        unit=tests.unit,
        source=tests.source,
    ), shear


def _one_finite(name: str, value: Any) -> float:
    return checks.single(name, checks.finite(name, value))


def _paper_line(name: str, intercept: float | None, slope: float | None) -> Basquin:
    slope = _one_finite(f"{name}_slope", slope)
    if slope >= 0:
        raise InputError(f"{name}_slope is A in lg N = B + A lg σa, so it must be negative.")
    intercept = _one_finite(f"{name}_intercept", intercept)
    return from_decimal_line(intercept=intercept, exponent=-slope, per_range=0.5)


def _completed(surface: LimitingSurface, *, exact: bool) -> LimitingSurface:
    """The surface with η N^λ through the exact ψ at both ends (equations 9 and 10), if wanted."""
    ends = surface.exact_sensitivity(cycles=surface.life_range)
    worst = int(np.abs(ends - 0.5).argmax())
    found = f"ψ is {number(ends[worst], 3)} at {number(surface.life_range[worst])} cycles"
    if not exact and ends.min() <= 0:
        raise NoSolutionError(
            f"ψ is {number(ends.min(), 3)} at {number(surface.life_range[ends.argmin()])} cycles, "
            "where the R = 0 line is not below the R = -1 line, and η N^λ cannot be negative. "
            "Narrow life_range, or use the exact ψ."
        )
    if not 0 <= ends[worst] <= 1:
        meaning = "raises the strength" if ends[worst] < 0 else "harms more than as much amplitude"
        warnings.warn(
            f"{found}, so a mean stress {meaning}. Check the two S-N lines.",
            MethodWarning,
            stacklevel=3,
        )
    if exact:
        return surface
    line = fit_line(np.log(surface.life_range), np.log(ends))
    power_law = Sensitivity(eta=float(np.exp(line.intercept)), exponent=line.slope)
    return replace(surface, power_law=power_law)
