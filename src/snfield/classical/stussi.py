"""Stüssi curves at any stress ratio, after Toasa Caiza, Sire, Ummenhofer and Uematsu (2022)."""

import warnings
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from snfield.classical.arguments import one_limit, static_ceiling
from snfield.classical.groups import (
    by_level,
    by_ratio,
    failures_by_ratio,
    falling_line,
    level_label,
    without_runouts,
)
from snfield.classical.pwm import weibull_at
from snfield.core import Stussi, Weibull
from snfield.core.cycle import ratio_label
from snfield.data import FatigueTests
from snfield.errors import MethodWarning, NoSolutionError
from snfield.support.checks import Floats, one_probability
from snfield.support.text import number, percent

#: Quantile curves with common asymptotes nearly always cross somewhere. It matters at the
#: tested lives and at these, where parts are designed.
_DESIGN_LIVES = (1e5, 1e9)


@dataclass(frozen=True, kw_only=True)
class Asymptotes:
    """The two stress ranges between which the Stüssi curve of one ratio runs."""

    ratio: float
    ceiling: float
    limit: float

    @classmethod
    def at(
        cls,
        ratio: float,
        *,
        ultimate_strength: float,
        compressive_strength: float | None,
        fatigue_limit: float,
    ) -> Self:
        limit = one_limit(fatigue_limit)
        ceiling = static_ceiling(
            ratio, ultimate_strength=ultimate_strength, compressive_strength=compressive_strength
        )
        return cls(ratio=ratio, ceiling=ceiling, limit=limit)

    def __post_init__(self) -> None:
        if self.limit >= self.ceiling:
            raise NoSolutionError(
                f"{ratio_label(self.ratio)}: the fatigue limit {number(self.limit)} is not below "
                f"the range {number(self.ceiling)} at which a peak reaches the static strength. "
                "Check both. Near R = 1 that range is small, and the ratio needs its own limit."
            )

    def require_above_limit(self, stress_range: Floats, tests: FatigueTests | None = None) -> None:
        """Refuse a failure at or below the limit, and name its lines if `tests` has them."""
        problem = (
            f"has a failure, but is not above the fatigue limit {number(self.limit)}. Give a "
            "lower limit. It is a range, like the level."
        )
        self._refuse(stress_range, stress_range <= self.limit, tests, problem)

    def require_below_ceiling(
        self, stress_range: Floats, tests: FatigueTests | None = None
    ) -> None:
        """Refuse a test at or above the ceiling, and name its lines if `tests` has them."""
        problem = (
            f"is not below {number(self.ceiling)}, where a peak reaches the static strength. "
            "Check the strengths, and whether the stresses are amplitudes or ranges."
        )
        self._refuse(stress_range, stress_range >= self.ceiling, tests, problem)

    def _refuse(
        self, stress_range: Floats, outside: Any, tests: FatigueTests | None, problem: str
    ) -> None:
        if outside.any():
            lines = "" if tests is None else f"{tests.where(outside)}: "
            place = level_label(self.ratio, stress_range[outside][0])
            raise NoSolutionError(f"{lines}{place} {problem}")

    def curve(self, stress_range: Floats, cycles: Floats) -> Stussi:
        """The least-squares curve, which passes through the points if there are two."""
        x = Stussi.linearised(stress_range, ceiling=self.ceiling, limit=self.limit)
        line = falling_line(-x, np.log(cycles), place=ratio_label(self.ratio))
        return Stussi(
            log_alpha=line.intercept / line.slope,
            beta=-1 / line.slope,
            ceiling=self.ceiling,
            limit=self.limit,
        )


def level_weibulls(ratio: float, levels: dict[float, FatigueTests]) -> dict[float, Weibull]:
    """The PWM estimate at each of these levels of one ratio."""
    return {
        level: weibull_at(failures.cycles, place=level_label(ratio, level))
        for level, failures in levels.items()
    }


def quantile_lives(ratio: float, weibulls: dict[float, Weibull], share: float) -> Floats:
    """The life at each level by which `share` of the specimens has failed."""
    lives = np.array([weibull.quantile(share) for weibull in weibulls.values()])
    for level, life in zip(weibulls, lives, strict=True):
        if life <= 0:
            raise NoSolutionError(
                f"{level_label(ratio, level)}: the {percent(share)} life is {number(life)}, "
                "because the Weibull threshold is negative. Choose a higher failure probability, "
                "or use maximum likelihood or the Bayesian fit."
            )
    return lives


def quantile_curve(bounds: Asymptotes, weibulls: dict[float, Weibull], share: float) -> Stussi:
    """The curve through a quantile of each level, with a warning if it crosses the median's."""
    levels = np.array(list(weibulls))
    lives = quantile_lives(bounds.ratio, weibulls, share)
    try:
        curve = bounds.curve(levels, lives)
    except NoSolutionError as error:
        raise NoSolutionError(f"At {percent(share)} failure probability, {error}") from None
    if share != 0.5:
        medians = quantile_lives(bounds.ratio, weibulls, 0.5)
        median = bounds.curve(levels, medians)
        ends = [min(lives.min(), _DESIGN_LIVES[0]), max(lives.max(), _DESIGN_LIVES[1])]
        warn_of_crossing({share: curve, 0.5: median}, ratio=bounds.ratio, cycles=np.array(ends))
    return curve


def warn_of_crossing(curves: dict[float, Stussi], *, ratio: float, cycles: Floats) -> None:
    """Warn if two curves, keyed by failure probability, are out of order at any of `cycles`."""
    (low_share, low), (high_share, high) = sorted(curves.items())
    lead, gain = low.log_alpha - high.log_alpha, low.beta - high.beta
    if (lead + gain * np.log(cycles) >= 0).all():
        return
    with np.errstate(over="ignore", divide="ignore"):
        crossing = float(np.exp(np.divide(-lead, gain)))
    warnings.warn(
        f"{ratio_label(ratio)}: the {percent(low_share)} and {percent(high_share)} curves cross "
        f"at {number(crossing, 3)} cycles. At {'shorter' if gain > 0 else 'longer'} lives the "
        f"{percent(low_share)} curve is the higher one, so do not design from it there.",
        MethodWarning,
        stacklevel=4,
    )


def regression_curve(
    bounds: Asymptotes, failures: FatigueTests, failure_probability: float | None
) -> Stussi:
    """The curve of one ratio, through all failures or through a quantile of every level."""
    bounds.require_above_limit(failures.stress_range, failures)
    bounds.require_below_ceiling(failures.stress_range, failures)
    if failure_probability is None:
        return bounds.curve(failures.stress_range, failures.cycles)
    share = one_probability("failure_probability", failure_probability)
    return quantile_curve(bounds, level_weibulls(bounds.ratio, by_level(failures)), share)


def fit_level_weibulls(tests: Any) -> dict[float, dict[float, Weibull]]:
    """The PWM Weibull estimates behind the probabilistic curves, as {ratio: {range: Weibull}}."""
    return {
        ratio: level_weibulls(ratio, by_level(failures))
        for ratio, failures in by_ratio(without_runouts(tests, "Stüssi regression")).items()
    }


def fit_stussi(
    tests: Any,
    *,
    ultimate_strength: float,
    compressive_strength: float | None = None,
    fatigue_limit: float,
    failure_probability: float | None = None,
) -> dict[float, Stussi]:
    """Fit one Stüssi curve per stress ratio by linear regression.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes. Each ratio needs failures at two levels or more.
    ultimate_strength, compressive_strength
        Static strengths, as magnitudes. The second defaults to the first, Rm.
    fatigue_limit
        Δσ∞, a stress range, common to all ratios.
    failure_probability
        None regresses all failures. A number regresses that quantile of each level's PWM Weibull
        estimate, which needs three failures at every level.

    Returns
    -------
    dict
        A curve with `alpha`, `beta`, `life` and `strength` for each ratio.

    Raises
    ------
    NoSolutionError
        Naming the ratio or level that has too few failures, lies outside the asymptotes, or has
        no PWM estimate.

    Warns
    -----
    MethodWarning
        Of run-outs left out, negative thresholds, and a curve that crosses the median curve.
    """
    curves = {}
    for ratio, failures in failures_by_ratio(tests, "Stüssi regression").items():
        bounds = Asymptotes.at(
            ratio,
            ultimate_strength=ultimate_strength,
            compressive_strength=compressive_strength,
            fatigue_limit=fatigue_limit,
        )
        curves[ratio] = regression_curve(bounds, failures, failure_probability)
    return curves
