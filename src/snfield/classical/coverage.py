"""Which tests tell where a curve lies."""

import numpy as np

from snfield.checks import Floats
from snfield.classical.regression import DEFAULT_SLOPE, common_slope
from snfield.errors import NoSolutionError

#: A run-out below this share of the lowest failure leaves the curve between them open.
_WIDEST_GAP = 0.6
#: A run-out may lie this many standard deviations of ln strength below the failures' line.
_REACH = 3.0
#: A few failures can fall on a line by chance, so that deviation is at least this.
_LEAST_DEVIATION = 0.04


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
