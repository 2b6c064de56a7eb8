"""The low-cost two-point Stüssi method of Toasa Caiza, Sire, Ummenhofer and Uematsu (2021)."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snfield.classical.arguments import one_ratio
from snfield.classical.groups import at_ratio, by_level, failures_by_ratio, ratio_of
from snfield.classical.haigh import haigh_table
from snfield.classical.likelihood.castillo_canteli import estimate_fatigue_limits
from snfield.classical.pwm import FEWEST_LIVES
from snfield.classical.stussi import (
    Asymptotes,
    level_weibulls,
    quantile_curve,
    quantile_lives,
    regression_curve,
)
from snfield.core import Stussi
from snfield.core.cycle import ratio_label
from snfield.data import FatigueTests, read_uniaxial
from snfield.errors import InputError, MethodWarning, NoSolutionError
from snfield.support import checks
from snfield.support.checks import one_probability
from snfield.support.text import number

#: The share by which a two-point strength may exceed the regression's without a warning.
_ALLOWED_EXCESS = 0.1


class _Point(NamedTuple):
    stress_ratio: float
    stress_range: float
    cycles: float
    basis: str


@dataclass(frozen=True, kw_only=True, eq=False)
class LowCostFit:
    """Stüssi curves from one full campaign and two points at every other ratio.

    Attributes
    ----------
    curves
        {ratio: curve}: the regression at `reference_ratio`, the two-point curve elsewhere.
    regressions
        {ratio: curve} from all the failures of each ratio, which the paper calls the common method.
    points
        The two points of each other ratio, and what each rests on.
    fatigue_limit, estimated_limits
        The common limit, as a range, and the estimates of which it is the lowest (none if given).
    """

    curves: dict[float, Stussi]
    regressions: dict[float, Stussi]
    reference_ratio: float
    points: pd.DataFrame
    fatigue_limit: float
    estimated_limits: dict[float, float]

    def comparison(self, *, cycles: ArrayLike) -> pd.DataFrame:
        """The stress ranges of both methods at these lives, and the first's excess in percent."""
        table = haigh_table(self.curves, cycles=cycles)[["stress_ratio", "cycles", "stress_range"]]
        regression = haigh_table(self.regressions, cycles=cycles)["stress_range"]
        return table.assign(
            regression_range=regression,
            difference_percent=100 * (table["stress_range"] / regression - 1),
        )


def stussi_through(
    *,
    stress_range: ArrayLike,
    cycles: ArrayLike,
    stress_ratio: float,
    ultimate_strength: float,
    compressive_strength: float | None = None,
    fatigue_limit: float,
) -> Stussi:
    """The Stüssi curve through two points (the paper's equations 10 to 15).

    Parameters
    ----------
    stress_range, cycles
        Two values each: two tests, or two levels and an estimate of the life at each.
    stress_ratio, ultimate_strength, compressive_strength, fatigue_limit
        As for `fit_stussi`.
    """
    ranges, lives = checks.positive("stress_range", stress_range), checks.positive("cycles", cycles)
    if ranges.shape != (2,) or lives.shape != (2,) or ranges[0] == ranges[1]:
        raise InputError("Give two different values of stress_range, and the cycles of each.")
    bounds = Asymptotes.at(
        one_ratio(stress_ratio),
        ultimate_strength=ultimate_strength,
        compressive_strength=compressive_strength,
        fatigue_limit=fatigue_limit,
    )
    bounds.require_above_limit(ranges)
    bounds.require_below_ceiling(ranges)
    return bounds.curve(ranges, lives)


def fit_low_cost(
    tests: Any,
    *,
    ultimate_strength: float,
    compressive_strength: float | None = None,
    fatigue_limit: float | None = None,
    reference_ratio: float | None = None,
    failure_probability: float | None = None,
) -> LowCostFit:
    """Fit a full Stüssi curve at one ratio, and a two-point curve at every other.

    Parameters
    ----------
    tests, ultimate_strength, compressive_strength
        As for `fit_stussi`.
    fatigue_limit
        A stress range. None takes the lowest of `estimate_fatigue_limits`.
    reference_ratio
        The ratio of the full curve. By default, that with the most levels, then the most failures.
    failure_probability
        None takes the two tests with the shortest and the longest life. A number takes that PWM
        Weibull quantile at the highest and the lowest level. For 0.5 only, a level with one or
        two failures gives their geometric mean, and the regressions are the deterministic ones.
    """
    tests, share = read_uniaxial(tests), failure_probability
    if share is not None:
        share = one_probability("failure_probability", share)
    groups = failures_by_ratio(tests, "The low-cost method")
    if reference_ratio is None:
        reference = max(groups, key=lambda r: (len(by_level(groups[r])), len(groups[r])))
    else:
        reference = ratio_of(at_ratio(tests, reference_ratio))
    estimated = {}
    if fatigue_limit is None:
        estimated = estimate_fatigue_limits(tests)
        fatigue_limit = min(estimated.values())

    curves, regressions, points = {}, {}, []
    for ratio, failures in groups.items():
        bounds = Asymptotes.at(
            ratio,
            ultimate_strength=ultimate_strength,
            compressive_strength=compressive_strength,
            fatigue_limit=fatigue_limit,
        )
        regressions[ratio] = regression_curve(bounds, failures, None if share == 0.5 else share)
        if ratio == reference:
            curves[ratio] = regressions[ratio]
            continue
        curves[ratio], pair = (
            _from_tests(bounds, failures)
            if share is None
            else _from_levels(bounds, failures, share)
        )
        _warn_of_overrating(ratio, curves[ratio], regressions[ratio], failures)
        points += pair
    return LowCostFit(
        curves=curves,
        regressions=regressions,
        reference_ratio=reference,
        points=pd.DataFrame(points, columns=list(_Point._fields)),
        fatigue_limit=float(fatigue_limit),
        estimated_limits=estimated,
    )


def _warn_of_overrating(
    ratio: float, curve: Stussi, regression: Stussi, failures: FatigueTests
) -> None:
    lives = np.geomspace(failures.cycles.min(), failures.cycles.max(), 20)
    excess = curve.strength(cycles=lives) / regression.strength(cycles=lives) - 1
    if excess.max() > _ALLOWED_EXCESS:
        warnings.warn(
            f"{ratio_label(ratio)}: at {number(lives[excess.argmax()], 2)} cycles the two-point "
            f"curve is {100 * excess.max():.0f} % stronger than the regression through all "
            "failures. Use the regression.",
            MethodWarning,
            stacklevel=3,
        )


def _through(bounds: Asymptotes, pair: list[_Point]) -> Stussi:
    ranges, lives = np.array([(point.stress_range, point.cycles) for point in pair]).T
    return bounds.curve(ranges, lives)


def _from_tests(bounds: Asymptotes, failures: FatigueTests) -> tuple[Stussi, list[_Point]]:
    """The curve through the shortest and the longest life."""
    place = ratio_label(bounds.ratio)
    ends = failures.select([failures.cycles.argmin(), failures.cycles.argmax()])
    levels, chosen = by_level(failures), by_level(ends)
    if len(chosen) < 2:
        raise NoSolutionError(
            f"{place}: the shortest and the longest life are at the same stress level. "
            "Give failure_probability=0.5 to use the highest and the lowest level."
        )
    if any(len(levels[level]) > 1 for level in chosen):
        warnings.warn(
            f"{place}: the shortest and the longest of repeated tests make the curve too flat, "
            "which overrates long lives. Give failure_probability to use all tests at both levels.",
            MethodWarning,
            stacklevel=3,
        )
    pair = [
        _Point(bounds.ratio, stress_range, cycles, "single test")
        for stress_range, cycles in zip(ends.stress_range, ends.cycles, strict=True)
    ]
    return _through(bounds, pair), pair


def _from_levels(
    bounds: Asymptotes, failures: FatigueTests, share: float
) -> tuple[Stussi, list[_Point]]:
    """The curve through a quantile of the highest and of the lowest level."""
    ratio, levels = bounds.ratio, by_level(failures)
    ends = {level: levels[level] for level in (max(levels), min(levels))}
    weibulls = level_weibulls(
        ratio, {level: at for level, at in ends.items() if share != 0.5 or len(at) >= FEWEST_LIVES}
    )
    lives = dict(zip(weibulls, quantile_lives(ratio, weibulls, share), strict=True))
    pair = [
        _Point(ratio, level, lives[level], f"Weibull quantile of {len(at)}")
        if level in lives
        else _Point(ratio, level, np.exp(np.log(at.cycles).mean()), f"geometric mean of {len(at)}")
        for level, at in ends.items()
    ]
    return _through(bounds, pair) if share == 0.5 else quantile_curve(bounds, weibulls, share), pair
