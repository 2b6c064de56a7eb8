"""Checks of the arguments that several closed forms take."""

from typing import Any

import numpy as np

from snfield.core import mean_ratio, static_range
from snfield.errors import InputError
from snfield.support import checks


def one_limit(fatigue_limit: Any) -> float:
    """A fatigue limit, which may be zero."""
    return checks.single("fatigue_limit", checks.non_negative("fatigue_limit", fatigue_limit))


def one_ratio(stress_ratio: Any) -> float:
    """A stress ratio as the tests hold it: −inf for a cycle from zero to compression."""
    ratio = checks.single("stress_ratio", checks.stress_ratio(stress_ratio))
    return -ratio if ratio == float("inf") else ratio + 0.0


def yes_or_no(name: str, value: Any) -> bool:
    """A switch. Text such as "no" is refused, because it would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, but is {value!r}.")
    return bool(value)


def two_lives(life_range: Any, name: str = "life_range") -> tuple[float, float]:
    """The shortest and the longest life of a range."""
    lives = checks.positive(name, life_range)
    if lives.shape != (2,) or lives[0] >= lives[1]:
        raise InputError(f"{name} must be two lives, the shorter first.")
    return float(lives[0]), float(lives[1])


def static_ceiling(
    stress_ratio: float, *, ultimate_strength: float | None, compressive_strength: float | None
) -> float:
    """T: the range at which a peak of the cycle reaches a static strength."""
    tensile = compressive = checks.one_positive("ultimate_strength", ultimate_strength)
    if compressive_strength is not None:
        compressive = checks.one_positive("compressive_strength", compressive_strength)
    slope = mean_ratio(stress_ratio)
    return float(static_range(mean_ratio=slope, tensile=tensile, compressive=compressive))
