"""Straight S-N lines by least squares, and their exact tolerance bounds."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from snfield.classical.groups import at_ratio, failures_by_ratio, falling_line, ratio_of
from snfield.core import Basquin
from snfield.core.arrays import Array
from snfield.core.cycle import ratio_label
from snfield.core.roots import solve_increasing
from snfield.data import FatigueTests
from snfield.errors import NoSolutionError
from snfield.support import checks
from snfield.support.checks import Floats

#: How far from the tests' mean, in ln Δσ, a strength is sought.
_SEARCH_OFFSETS = np.sinh(np.linspace(np.arcsinh(-500), np.arcsinh(500), 81)) / 100


def basquin_line(failures: FatigueTests) -> Basquin:
    """Regress ln N on ln Δσ over the failures of one ratio."""
    place = ratio_label(ratio_of(failures))
    line = falling_line(np.log(failures.stress_range), np.log(failures.cycles), place=place)
    return Basquin(intercept=line.intercept, exponent=-line.slope)


def from_decimal_line(*, intercept: float, exponent: float, per_range: float) -> Basquin:
    """The line lg N = intercept − exponent · lg S, where S is `per_range` times the range."""
    return Basquin(
        intercept=intercept * np.log(10) - exponent * np.log(per_range), exponent=exponent
    )


@dataclass(frozen=True, kw_only=True)
class _Regression:
    line: Basquin
    count: int
    centre: float
    sum_of_squares: float
    deviation: float
    place: str

    @classmethod
    def of(cls, tests: Any, stress_ratio: float | None) -> Self:
        tests = at_ratio(tests, stress_ratio)
        tests.refuse(
            tests.runout,
            "the tolerance bound is exact only without run-outs. Leave out the levels that have "
            "them, or use maximum likelihood or the Bayesian fit.",
        )
        failures_by_ratio(tests, "The tolerance bound")
        place = ratio_label(ratio_of(tests))
        if len(tests) < 3:
            raise NoSolutionError(f"{place}: a tolerance bound needs three failures or more.")
        line, x = basquin_line(tests), np.log(tests.stress_range)
        residuals = np.log(tests.cycles) - line.log_life(tests.stress_range)
        return cls(
            line=line,
            count=len(x),
            centre=x.mean(),
            sum_of_squares=len(x) * x.var(),
            deviation=np.sqrt(residuals @ residuals / (len(x) - 2)),
            place=place,
        )

    def log_bound(self, log_stress: Array, share: Floats, confidence: Floats) -> Array:
        error = np.sqrt(1 / self.count + (log_stress - self.centre) ** 2 / self.sum_of_squares)
        factor = error * special.nctdtrit(self.count - 2, -special.ndtri(share) / error, confidence)
        return self.line.log_life(np.exp(log_stress)) - factor * self.deviation


def tolerance_life(
    tests: Any,
    *,
    stress_range: ArrayLike,
    failure_probability: ArrayLike,
    confidence: ArrayLike,
    stress_ratio: float | None = None,
) -> Array:
    """The exact one-sided tolerance bound on life, for a Basquin line with lognormal lives.

    With this `confidence`, no more than the share `failure_probability` fails before the bound.
    The factor comes from the noncentral t distribution with n − 2 degrees of freedom.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes: three failures or more, and no run-outs.
    stress_range, failure_probability, confidence
        Numbers, or arrays that broadcast.
    stress_ratio
        The ratio to use, if the tests have several.
    """
    log_bound = _Regression.of(tests, stress_ratio).log_bound(
        np.log(checks.positive("stress_range", stress_range)),
        checks.probability("failure_probability", failure_probability),
        checks.probability("confidence", confidence),
    )
    return np.exp(log_bound)


def tolerance_strength(
    tests: Any,
    *,
    cycles: ArrayLike,
    failure_probability: ArrayLike,
    confidence: ArrayLike,
    stress_ratio: float | None = None,
) -> Array:
    """The stress range at which `tolerance_life` is `cycles`.

    Where the slope is uncertain the bound on life turns back at low stress. This is the stress
    on its falling branch.

    Raises
    ------
    NoSolutionError
        If the bound reaches `cycles` at no stress.
    """
    regression = _Regression.of(tests, stress_ratio)
    target, share, level = (
        values[..., None]
        for values in np.broadcast_arrays(
            np.log(checks.positive("cycles", cycles)),
            checks.probability("failure_probability", failure_probability),
            checks.probability("confidence", confidence),
        )
    )

    def shortfall(log_stress: Array) -> Array:
        return target - regression.log_bound(log_stress, share, level)

    grid = regression.centre + _SEARCH_OFFSETS
    falls_short = shortfall(grid) > 0
    crossing = ~falls_short[..., :-1] & falls_short[..., 1:]
    if not crossing.any(axis=-1).all():
        raise NoSolutionError(
            f"{regression.place}: the tolerance bound reaches this life at no stress, because the "
            "tests fix the slope too poorly. Test levels further apart, or lower the confidence."
        )
    first = crossing.argmax(axis=-1)[..., None]
    return np.exp(solve_increasing(shortfall, grid[first], grid[first + 1])[..., 0])
