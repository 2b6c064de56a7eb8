"""Whether groups of tests, such as ratios, follow a law that ties their curves together.

A wrong law widens the fitted scatter, and can then pass a predictive check. This F test measures
the groups' departures in level and slope against the scatter about each group's own line.
"""

from collections.abc import Iterable

import numpy as np
from scipy import special

from snfield.checks import Floats

_SURPRISING = 0.005


def lacks_fit(
    scores: Floats, groups: Iterable[np.ndarray], *, stress: Floats, runout: np.ndarray, fitted: int
) -> bool:
    """Whether the lives' normal scores differ between the groups, given as positions.

    `fitted` counts the law's coefficients for the levels and slopes of all groups.
    """
    contrasts = []
    for rows in groups:
        contrasts.append((rows, np.ones(len(rows))))
        if np.ptp(log_stress := np.log(stress[rows])) > 1e-3:
            contrasts.append((rows, log_stress - log_stress.mean()))
    between, within = len(contrasts) - fitted, len(scores) - len(contrasts)
    if min(between, within) < 1:
        return False
    explained = sum((scores[rows] @ c) ** 2 / (c @ c) for rows, c in contrasts)
    # A run-out's score is a mean, whose own variance is at most one.
    left = max(scores @ scores - explained + runout.sum(), 1e-12)
    return special.fdtrc(between, within, explained / between / (left / within)) < _SURPRISING
