"""The least-squares line behind every closed form."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from snfield.errors import InputError, NoSolutionError
from snfield.support import checks

#: Values closer than this share of their size differ only by rounding.
_ROUNDING = 1e-12
#: The slopes k that materials have, and a usual one for tests that give none.
SLOPES, DEFAULT_SLOPE = (1.0, 60.0), 5.0


@dataclass(frozen=True, kw_only=True)
class Line:
    """y = intercept + slope · x, and the share `r_squared` of y's variance that it explains."""

    intercept: float
    slope: float
    r_squared: float


def fit_line(x: ArrayLike, y: ArrayLike) -> Line:
    """Regress y on x by ordinary least squares.

    Raises
    ------
    NoSolutionError
        If x has fewer than two distinct values.
    """
    if np.ndim(x) != 1 or np.shape(x) != np.shape(y):
        raise InputError("x and y must be two lists of the same length.")
    if np.size(x) < 2 or _constant(checks.finite("x", x)):
        raise NoSolutionError("A straight line needs at least two distinct values of x.")
    x, y = checks.finite("x", x), checks.finite("y", y)
    if _constant(y):
        return Line(intercept=float(y[0]), slope=0.0, r_squared=1.0)
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    return Line(
        intercept=float(y.mean() - slope * x.mean()),
        slope=slope,
        r_squared=min(float(slope * (dx @ dy) / (dy @ dy)), 1.0),
    )


def _constant(values: checks.Floats) -> bool:
    return bool(np.ptp(values) <= _ROUNDING * np.abs(values).max())


def _about_group_mean(values: checks.Floats, group: np.ndarray) -> checks.Floats:
    means = np.bincount(group, values) / np.maximum(np.bincount(group), 1)
    return np.round(values - means[group], 9)


def common_slope(log_stress: checks.Floats, log_cycles: checks.Floats, group: np.ndarray) -> float:
    """The slope k of parallel lines, one per group.

    With ln(Δσ − Δσ∞) − ln(T − Δσ) as the stress, this is the Stüssi linearisation's 1 / β.
    """
    line = fit_line(_about_group_mean(log_stress, group), _about_group_mean(log_cycles, group))
    if line.slope >= 0:
        raise NoSolutionError("life does not fall with stress")
    return float(np.clip(-line.slope, *SLOPES))
