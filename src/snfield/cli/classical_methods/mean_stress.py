"""The mean-stress criteria and the limiting surface, as tables and figures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from snfield.classical import (
    LimitingSurface,
    fit_limiting_surface,
    limiting_surface,
    mean_stress_criterion,
    surface_errors,
)
from snfield.classical.criteria import possible_criteria
from snfield.cli.classical_methods.campaign import Campaign, grid
from snfield.cli.classical_results import Results
from snfield.errors import InputError
from snfield.support.text import number


def criteria(
    campaign: Campaign,
    *,
    reversed_amplitude: float,
    stress_mean: Sequence[float],
    stress_amplitude: Sequence[float] = (),
    criterion: Sequence[str] = (),
    safety_factor: float = 1,
    ultimate_strength: float | None = None,
    yield_strength: float | None = None,
    fatigue_strength_coefficient: float | None = None,
    walker_exponent: float | None = None,
) -> Results:
    """The named criteria, or all whose constants are given."""
    if campaign.tests is not None:
        raise InputError(
            "The criteria use no tests. Leave the file out, or choose the stussi method, which "
            "draws them beside the tested ratios."
        )
    constants = {
        "ultimate_strength": ultimate_strength,
        "yield_strength": yield_strength,
        "fatigue_strength_coefficient": fatigue_strength_coefficient,
        "walker_exponent": walker_exponent,
    }
    chosen = [mean_stress_criterion(name, **constants) for name in criterion]
    chosen = chosen or possible_criteria(**constants)
    results, line, points = Results(), {"reversed_amplitude": reversed_amplitude}, {}

    def tabulate(queries: pd.DataFrame, **columns: dict[str, float]) -> pd.DataFrame:
        """Each column is the method of that name, with these further arguments."""
        tables = []
        for each in chosen:
            values = {
                name: getattr(each, name)(**queries, **more) for name, more in columns.items()
            }
            tables.append(pd.DataFrame({"criterion": each.name, **queries, **values}))
        return pd.concat(tables)

    means = grid(stress_mean=stress_mean)
    table = tabulate(means, allowable_amplitude=line | {"safety_factor": safety_factor})
    results.table("allowable", f"Amplitudes with the safety factor {number(safety_factor)}", table)
    if stress_amplitude:
        cycles = grid(stress_mean=stress_mean, stress_amplitude=stress_amplitude)
        table = tabulate(cycles, equivalent_amplitude={}, safety_factor=line)
        results.table("safety", "Safety factors of the given cycles", table)
        points["given cycles"] = cycles.to_numpy().T
    results.figure(
        "haigh",
        "mean_stress_criteria",
        chosen,
        safety_factor=safety_factor,
        points=points,
        unit=campaign.unit,
        **line,
    )
    return results


def surface(
    campaign: Campaign,
    *,
    reversed_intercept: float | None = None,
    reversed_slope: float | None = None,
    pulsating_intercept: float | None = None,
    pulsating_slope: float | None = None,
    eta: float | None = None,
    sensitivity_exponent: float | None = None,
    life_range: Sequence[float] = (),
    exact: bool = False,
    shear: bool = False,
    cycles: Sequence[float] = (),
    stress_mean: Sequence[float] = (),
    stress_amplitude: Sequence[float] = (),
) -> Results:
    """The surface fitted to the tests, or built from the coefficients if any is given."""
    published: dict[str, Any] = {
        "reversed_intercept": reversed_intercept,
        "reversed_slope": reversed_slope,
        "pulsating_intercept": pulsating_intercept,
        "pulsating_slope": pulsating_slope,
        "eta": eta,
        "sensitivity_exponent": sensitivity_exponent,
    }
    choices: dict[str, Any] = {"exact": exact, "shear": shear}
    if life_range:
        choices["life_range"] = life_range
    if any(value is not None for value in published.values()):
        model = limiting_surface(**published, **choices)
    elif campaign.tests is not None:
        model = fit_limiting_surface(campaign.tests, **choices)
    else:
        raise InputError(
            "The surface needs a file of tests, or a case that gives its coefficients."
        )
    if stress_amplitude and not stress_mean:
        raise InputError("A life on the surface needs stress_mean beside stress_amplitude.")

    results, lives = Results(), list(cycles or np.geomspace(*model.life_range, 3))
    results.table(
        "coefficients", "lg N = intercept + slope lg σa, and ψ = η N^λ", _coefficients(model)
    )
    results.table(
        "sensitivity", "ψ(N), and the end of the valid region", _sensitivities(model, lives)
    )
    if stress_mean:
        table = grid(stress_mean=stress_mean, cycles=lives)
        table["stress_amplitude"] = model.amplitude(**table)
        results.table("amplitudes", "Median limiting amplitudes", table)
    if stress_amplitude:
        table = grid(stress_mean=stress_mean, stress_amplitude=stress_amplitude)
        results.table("lives", "Median lives", table.assign(cycles=model.life(**table)))
    results.figure("sensitivity", "sensitivity", model)
    results.figure(
        "amplitudes", "limiting_surface", model, tests=campaign.tests, unit=campaign.unit
    )
    if campaign.tests is not None:
        errors = surface_errors(model, campaign.tests)
        results.table("errors", "Errors against the tests; positive is unsafe", errors)
        results.figure("errors", "surface_error_map", model, errors=errors, unit=campaign.unit)
    return results


def _coefficients(model: LimitingSurface) -> pd.DataFrame:
    """One row, under the names that a case file gives them."""
    row: dict[str, float] = {}
    for name, line in (("reversed", model.reversed_line), ("pulsating", model.pulsating_line)):
        if line is not None:
            # The intercept is lg N at the amplitude 1, which is the range 2.
            row |= {
                f"{name}_intercept": line.log_life(2.0) / np.log(10),
                f"{name}_slope": -line.exponent,
            }
    if model.power_law is not None:
        row |= {"eta": model.power_law.eta, "sensitivity_exponent": model.power_law.exponent}
    return pd.DataFrame([row])


def _sensitivities(model: LimitingSurface, lives: list[float]) -> pd.DataFrame:
    table = pd.DataFrame({"cycles": lives, "psi": model.sensitivity(cycles=lives)})
    if model.pulsating_line is not None:
        table["exact_psi"] = model.exact_sensitivity(cycles=lives)
    table["reversed_amplitude"] = model.amplitude(stress_mean=0, cycles=lives)
    return table.assign(highest_mean=model.highest_mean(cycles=lives))
