"""Grouping stress ratios that differ only through the rounding of the stresses."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snfield.core import cycle
from snfield.support.checks import Floats

#: Nominal ratios are multiples of one over these, the simplest first.
_DENOMINATORS = (1, 2, 10, 3, 4, 20, 100, 1000)
_NOISE_DIGITS = 9


def tidy(values: Floats, digits: int = 12) -> Floats:
    """Computed values without the binary noise in their last digits."""
    with np.errstate(all="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(values)))
        shifted = values * 10.0**decimals
        found = np.round(shifted) / 10.0**decimals
        # The quotient has no noise if the power of ten is exact. Near a tie, the product's counts.
        sure = (decimals >= 0) & (decimals <= 22) & (np.abs(shifted % 1 - 0.5) > 0.01)
    distinct, places = np.unique(values[~sure], return_inverse=True)
    found[~sure] = np.array([float(f"{v:.{digits}g}") for v in distinct.tolist()])[places]
    return found + 0.0


def _distinct_within(groups: Floats, values: Floats) -> NDArray[np.int64]:
    """For each row, how many distinct values its group has."""
    return np.asarray(pd.Series(values).groupby(groups, dropna=False).transform("nunique"))


def without_noise(ratio: Floats) -> Floats:
    """Ratios in which 0.1 and 0.10000000000000002 are the same."""
    rounded = np.round(ratio, _NOISE_DIGITS) + 0.0
    return np.where(_distinct_within(rounded, ratio) > 1, rounded, ratio)


def _at_fixed_mean(stress_range: Floats, mean: Floats) -> NDArray[np.bool_]:
    """The tests of a series that holds the mean stress and varies the range."""
    mean = tidy(mean, _NOISE_DIGITS)
    levels = _distinct_within(mean, stress_range)
    return np.asarray((mean != 0) & (levels >= (2 if len(set(mean)) == 1 else 3)))


def nominal_ratios(
    ratio: Floats, *, stress_range: Floats, mean: Floats, corners: list[Floats]
) -> Floats:
    """The simple ratio that several tests share within their rounding; NaN for the others.

    `corners` holds the ratios that each test would have at the ends of its rounding.
    """
    angles = cycle.haigh_angle(np.array(corners))
    low, high = angles.min(axis=0) - 1e-12, angles.max(axis=0) + 1e-12
    nominal = np.full(len(ratio), np.nan)
    free = np.isfinite(ratio) & ~_at_fixed_mean(stress_range, mean)
    for denominator in _DENOMINATORS:
        simple = np.round(ratio * denominator) / denominator + 0.0
        angle = cycle.haigh_angle(simple)
        rows = np.flatnonzero(free & (low <= angle) & (angle <= high) & (simple != 1))
        rows = rows[_distinct_within(simple[rows], stress_range[rows]) > 1]
        nominal[rows], free[rows] = simple[rows], False
    return nominal
