"""Which tests tell where a curve lies, and which points lie outside them."""

import warnings
from collections.abc import Mapping

import numpy as np

from snfield.classical.regression import DEFAULT_SLOPE, common_slope
from snfield.errors import ExtrapolationWarning, NoSolutionError
from snfield.support.checks import Floats
from snfield.support.text import in_a_row

#: A run-out below this share of the lowest failure leaves the curve between them open.
_WIDEST_GAP = 0.6
#: A run-out may lie this many standard deviations of ln strength below the failures' line.
_REACH = 3.0
#: A few failures can fall on a line by chance, so that deviation is at least this.
_LEAST_DEVIATION = 0.04
_SLACK = 1e-6


def bear_on_curve(
    *, stress: Floats, cycles: Floats, runout: np.ndarray, group: Floats
) -> np.ndarray:
    """The failures, and the run-outs that might have failed by the failures' straight line.

    A test that was stopped early, or ran far below every failure, says almost nothing.
    Tests with the same value of `group`, such as a Haigh angle, share a line. A group without
    failures is judged by the nearest one that has some.
    """
    failed = ~runout
    if failed.all() or not failed.any():
        return failed
    places = np.unique(group[failed])
    line = np.abs(places[:, None] - group).argmin(axis=0)
    log_stress, log_cycles = np.log(stress), np.log(cycles)
    try:
        slope = common_slope(log_stress[failed], log_cycles[failed], line[failed])
    except NoSolutionError:
        slope = DEFAULT_SLOPE
    height = log_stress + log_cycles / slope
    members = [failed & (line == index) for index in range(len(places))]
    above = height - np.array([height[rows].mean() for rows in members])[line]
    lowest = np.array([stress[rows].min() for rows in members])[line]
    deviation = max(above[failed].std(), _LEAST_DEVIATION)
    return failed | ((above >= -_REACH * deviation) & (stress >= _WIDEST_GAP * lowest))


def outside(values: Floats, low: Floats | float, high: Floats | float) -> np.ndarray:
    """Whether each point lies beyond the bounds. Draws of a point count by their median."""
    typical = np.median(values, axis=0) if np.ndim(values) == 2 else values
    return (typical < low - _SLACK) | (typical > high + _SLACK)


def warn_of_extrapolation(kinds: Mapping[str, np.ndarray], assumed: str = "") -> None:
    """Warn if any point lies outside the tested "ratios", "stresses" or the like."""
    if names := [kind for kind, flags in kinds.items() if flags.any()]:
        warnings.warn(
            f"This query goes outside the tested {in_a_row(names)}. There the answer rests on "
            "the form of the model, and the band does not include the error of that form."
            + (f" {assumed}" if assumed else ""),
            ExtrapolationWarning,
            stacklevel=6,
        )
