"""The Stüssi regression and the low-cost method, as tables and figures."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from snfield.classical import fit_level_weibulls, fit_low_cost, fit_stussi, haigh_table
from snfield.classical.criteria import possible_criteria
from snfield.classical.stussi import warn_of_crossing
from snfield.cli.classical_methods.campaign import (
    LIVES,
    Campaign,
    add_curve_figures,
    labelled,
    strengths,
)
from snfield.cli.classical_results import Results
from snfield.core import Stussi
from snfield.errors import InputError
from snfield.support.text import number, percent

_FORMULA = "Δσ = (ceiling + α N^β limit) / (1 + α N^β)"


def _coefficients(curves: Mapping[float, Stussi], **first: Any) -> pd.DataFrame:
    return pd.DataFrame(
        first | {"stress_ratio": ratio} | curve.coefficients() | {"ceiling": curve.ceiling}
        for ratio, curve in curves.items()
    )


def _haigh_scale(yield_strength: float | None, *, normalise: bool) -> float | None:
    if normalise and yield_strength is None:
        raise InputError("normalise divides by the yield strength. Give --yield-strength.")
    return yield_strength if normalise else None


def _add_diagrams(
    results: Results,
    campaign: Campaign,
    curves: Mapping[float, Stussi],
    cycles: Sequence[float],
    **static: float | None,
) -> None:
    """Add the linearisation, the master diagram and, at the longest life, the criteria."""
    results.figure("linearisation", "linearisation", curves, tests=campaign.tests)
    results.figure("master", "master_diagram", curves, cycles=cycles, unit=campaign.unit)
    criteria = possible_criteria(**static)
    if -1 in curves:
        life = max(cycles)
        points = haigh_table(curves, cycles=life)[["stress_mean", "stress_amplitude"]].to_numpy().T
        results.figure(
            "criteria",
            "mean_stress_criteria",
            criteria,
            reversed_amplitude=curves[-1].strength(cycles=life) / 2,
            points={f"Stüssi, {number(life)} cycles": points},
            unit=campaign.unit,
        )


def stussi(
    campaign: Campaign,
    *,
    ultimate_strength: float,
    fatigue_limit: float,
    compressive_strength: float | None = None,
    yield_strength: float | None = None,
    normalise: bool = False,
    failure_probability: Sequence[float] = (),
    cycles: Sequence[float] = LIVES,
) -> Results:
    """The regression through all failures, and the curve of each failure probability."""
    tests, results = campaign.uniaxial(), Results()
    scale, shares = (
        _haigh_scale(yield_strength, normalise=normalise),
        sorted({*failure_probability}),
    )
    families = {
        share: fit_stussi(
            tests,
            ultimate_strength=ultimate_strength,
            compressive_strength=compressive_strength,
            fatigue_limit=fatigue_limit,
            failure_probability=share,
        )
        for share in (None, *shares)
    }
    curves = families.pop(None)
    results.table(
        "coefficients", f"Regression through all failures: {_FORMULA}", _coefficients(curves)
    )
    results.table(
        "strengths", "Strengths of the regression", strengths({None: curves}, cycles, tests)
    )
    add_curve_figures(results, campaign, {"curves": curves}, cycles=cycles, yield_strength=scale)
    _add_diagrams(
        results,
        campaign,
        curves,
        cycles,
        ultimate_strength=ultimate_strength,
        yield_strength=yield_strength,
    )
    if not shares:
        return results

    for pair in pairwise(shares):
        for ratio in curves:
            neighbours = {share: families[share][ratio] for share in pair}
            warn_of_crossing(neighbours, ratio=ratio, cycles=np.array(cycles))
    levels = pd.DataFrame(
        {"stress_ratio": ratio, "stress_range": level}
        | {name: getattr(weibull, name) for name in ("location", "scale", "shape")}
        | {f"life_{share:g}": weibull.quantile(share) for share in shares}
        for ratio, weibulls in fit_level_weibulls(tests).items()
        for level, weibull in weibulls.items()
    )
    coefficients = pd.concat(_coefficients(families[s], failure_probability=s) for s in shares)
    results.table("weibull", "Weibull lives by probability-weighted moments", levels)
    results.table("quantile_coefficients", "Curves through the Weibull quantiles", coefficients)
    results.table(
        "quantile_strengths", "Strengths of those curves", strengths(families, cycles, tests)
    )
    add_curve_figures(
        results,
        campaign,
        labelled(families),
        cycles=cycles,
        yield_strength=scale,
        suffix="-quantiles",
    )
    return results


def low_cost(
    campaign: Campaign,
    *,
    ultimate_strength: float,
    compressive_strength: float | None = None,
    yield_strength: float | None = None,
    normalise: bool = False,
    fatigue_limit: float | None = None,
    reference_ratio: float | None = None,
    failure_probability: Sequence[float] = (),
    cycles: Sequence[float] = LIVES,
) -> Results:
    """The two-point curves, and how far they lie from the full regressions."""
    tests, results = campaign.uniaxial(), Results()
    scale = _haigh_scale(yield_strength, normalise=normalise)
    if len(failure_probability) > 1:
        raise InputError("The low-cost method takes one failure_probability. Run it once for each.")
    share = failure_probability[0] if failure_probability else None
    fit = fit_low_cost(
        tests,
        ultimate_strength=ultimate_strength,
        compressive_strength=compressive_strength,
        fatigue_limit=fatigue_limit,
        reference_ratio=reference_ratio,
        failure_probability=share,
    )
    if fit.estimated_limits:
        limits = pd.DataFrame(fit.estimated_limits.items(), columns=["stress_ratio", "limit"])
        results.table(
            "limits", "Castillo–Canteli fatigue limits (ranges); the lowest is used", limits
        )
    if len(fit.points):
        results.table("points", "The two points of each further ratio", fit.points)
    coefficients = _coefficients(fit.curves)
    coefficients["reference"] = coefficients["stress_ratio"] == fit.reference_ratio
    results.table("coefficients", _FORMULA, coefficients)
    results.table("strengths", "Strengths", strengths({share: fit.curves}, cycles, tests))
    results.table(
        "comparison",
        "Against the regression through all failures, which is no check where there are only two",
        fit.comparison(cycles=cycles),
    )
    label = "low-cost" if share is None else f"low-cost, {percent(share)} failed"
    drawn = {"curves": fit.curves, "label": label, "compare": {"full regression": fit.regressions}}
    add_curve_figures(results, campaign, drawn, cycles=cycles, yield_strength=scale)
    _add_diagrams(
        results,
        campaign,
        fit.curves,
        cycles,
        ultimate_strength=ultimate_strength,
        yield_strength=yield_strength,
    )
    return results
