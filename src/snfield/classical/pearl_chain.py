"""The pearl chain: a straight S-N line and its scatter, from single tests at many levels."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import special

from snfield.classical.basquin import Regression
from snfield.classical.groups import at_ratio, by_level, ratio_of
from snfield.core import Basquin
from snfield.core.cycle import ratio_label
from snfield.data import FatigueTests
from snfield.errors import MethodWarning, NoSolutionError
from snfield.support import checks


@dataclass(frozen=True, kw_only=True, eq=False)
class PearlChain:
    """The line through the finite-life failures of one stress ratio, with lognormal scatter.

    Attributes
    ----------
    curve
        The median line, in stress ranges.
    log_standard_deviation
        s, of log10 N, with the correction for few tests.
    tests
        The failures that were used.
    left_out
        The lines of the tests at or below the highest level with a run-out.
    """

    stress_ratio: float
    curve: Basquin
    log_standard_deviation: float
    tests: FatigueTests = field(repr=False)
    left_out: tuple[int, ...]

    @property
    def slope(self) -> float:
        """k, the exponent of the line."""
        return float(self.curve.exponent)

    @property
    def scatter_life(self) -> float:
        """TN, the life at 90 % failure probability over that at 10 %."""
        return float(10 ** (2 * special.ndtri(0.9) * self.log_standard_deviation))

    @property
    def scatter_strength(self) -> float:
        """TS, the same ratio in strength."""
        return float(self.scatter_life ** (1 / self.slope))

    def quantile_curve(self, *, failure_probability: float) -> Basquin:
        """The line of one failure probability. It is an estimate, not a confidence bound."""
        z = special.ndtri(checks.one_probability("failure_probability", failure_probability))
        shift = z * self.log_standard_deviation * np.log(10)
        return replace(self.curve, intercept=self.curve.intercept + shift)


def fit_pearl_chain(tests: Any, *, stress_ratio: float | None = None) -> PearlChain:
    """Regress log N on log Δσ over the finite-life region, and take the scatter about that line.

    The region holds the levels above the highest run-out. With the residuals r of its n failures,
    s = (n − 1.74) / (n − 2) · √(Σr² / (n − 2)).

    Parameters
    ----------
    tests
        Anything that `read_tests` takes.
    stress_ratio
        The ratio to fit, if the tests have several.

    Raises
    ------
    NoSolutionError
        If the region has fewer than three failures or two levels, or life rises with stress.

    Warns
    -----
    MethodWarning
        If tests are left out.
    """
    tests = at_ratio(tests, stress_ratio)
    place = ratio_label(ratio_of(tests))
    # Ranges of one level may differ in their last bits.
    finite = tests.stress_range > tests.stress_range[tests.runout].max(initial=0) * (1 + 1e-9)
    used = tests.select(finite)
    if len(used) < 3 or len(by_level(used)) < 2:
        raise NoSolutionError(
            f"{place}: the pearl chain needs three failures, at two levels or more above every "
            f"run-out (failures there: {len(used)}, levels: {len(by_level(used))}). Test more, "
            "leave out tests that were stopped early, or use maximum likelihood."
        )
    if not finite.all():
        warnings.warn(
            f"{place}: the pearl chain left out {len(tests) - len(used)} of {len(tests)} tests, "
            f"at or below the highest level with a run-out ({tests.where(~finite)}).",
            MethodWarning,
            stacklevel=2,
        )
    regression = Regression.through(used)
    correction = (len(used) - 1.74) / (len(used) - 2)
    return PearlChain(
        stress_ratio=ratio_of(tests),
        curve=regression.line,
        log_standard_deviation=float(correction * regression.deviation / np.log(10)),
        tests=used,
        left_out=tuple(tests.line[~finite].tolist()),
    )
