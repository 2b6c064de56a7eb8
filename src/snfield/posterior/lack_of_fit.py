"""Classical tests on the normal scores of the lives, in groups such as the ratios.

A wrong law, a wrong prior or one wrong life widens the fitted scatter, and can then pass a
predictive check. These tests measure departures against the scatter about each group's own line.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special, stats

from snfield.support.checks import Floats

#: The nominal share of right models in which each test raises a false alarm.
FALSE_ALARMS = 0.005
_TINY = 1e-12


def _p_value(explained: Any, between: int, left: Any, within: int) -> Any:
    if min(between, within) < 1:
        return np.ones_like(explained)
    return special.fdtrc(between, within, explained * within / (between * np.maximum(left, _TINY)))


@dataclass(frozen=True, eq=False)
class _Line:
    """The regression of one group's scores on a level and, if stress varies, a slope."""

    rows: np.ndarray
    scores: Floats
    runout: np.ndarray
    #: Orthonormal (test, coefficient) columns.
    basis: Floats

    @property
    def coefficients(self) -> int:
        return self.basis.shape[1]

    @property
    def freedom(self) -> int:
        return len(self.rows) - self.coefficients

    @property
    def explained(self) -> float:
        return np.sum((self.scores @ self.basis) ** 2)

    @property
    def left(self) -> float:
        # A run-out's score is a mean, whose own variance is at most one.
        return self.scores @ self.scores - self.explained + self.runout.sum()

    def outlier_p_values(self) -> Floats:
        residuals = self.scores - self.basis @ (self.scores @ self.basis)
        own = residuals**2 / np.maximum(1 - np.sum(self.basis**2, axis=1), 1e-9)
        return _p_value(own, 1, self.left - own - self.runout, self.freedom - 1)


class GroupLines:
    """A line through the scores of each group of tests, given as positions."""

    def __init__(
        self, scores: Floats, groups: Iterable[np.ndarray], *, stress: Floats, runout: np.ndarray
    ) -> None:
        self._lines = []
        for rows in groups:
            log_stress = np.log(stress[rows])
            basis, _ = np.linalg.qr(np.vander(log_stress, 1 + int(np.ptp(log_stress) > 1e-3)))
            self._lines.append(_Line(rows, scores[rows], runout[rows], basis))

    def differ(self, *, fitted: int) -> bool:
        """Whether the groups depart from a law that has `fitted` coefficients for all of them."""
        explained, coefficients, left, freedom = (
            sum(getattr(line, name) for line in self._lines)
            for name in ("explained", "coefficients", "left", "freedom")
        )
        return bool(_p_value(explained, coefficients - fitted, left, freedom) < FALSE_ALARMS)

    def stray_group(self) -> np.ndarray | None:
        """The positions of a group that lies clearly off its curve, if there is one."""
        p_values = [_p_value(x.explained, x.coefficients, x.left, x.freedom) for x in self._lines]
        clear = min(p_values) * len(p_values) < FALSE_ALARMS
        return self._lines[np.argmin(p_values)].rows if clear else None

    def outlier(self) -> int | None:
        """The position of a test that lies clearly off the rest of its group, if there is one."""
        p_values = np.concatenate([line.outlier_p_values() for line in self._lines])
        rows = np.concatenate([line.rows for line in self._lines])
        return rows[p_values.argmin()] if p_values.min() * len(rows) < FALSE_ALARMS else None


def beyond_threshold_weibull(log_lives: Floats, runout: np.ndarray) -> list[str]:
    """A caution if these lives scatter more than a Weibull shape above 1 allows."""
    if np.ptp(log_lives) < 1 or np.sum(~runout) < 2:
        return []
    _, sigma = stats.gumbel_l.fit(stats.CensoredData.right_censored(log_lives, runout))
    if sigma <= 1:
        return []
    return [
        "The three-parameter Weibull distribution keeps its shape above 1, but these lives scatter "
        f"more widely: their two-parameter shape is {1 / sigma:.2g}. Its low quantiles may be far "
        "too long. Use fit with distribution 'weibull' or 'lognormal', or with scatter 'strength'."
    ]
