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


def tolerance_factor(
    *, freedom: int, error: Array, failure_probability: Array, confidence: Array
) -> Array:
    """The standard deviations by which a one-sided tolerance bound lies below a normal mean.

    `error` is the standard error of that mean, in standard deviations.
    """
    noncentrality = -special.ndtri(failure_probability) / error
    return error * special.nctdtrit(freedom, noncentrality, confidence)


@dataclass(frozen=True, kw_only=True)
class Regression:
    """A least-squares line through failures, and the standard deviation of ln N about it."""

    line: Basquin
    count: int
    freedom: int
    centre: float
    #: Of ln Δσ about `centre`. It is infinite for a fixed slope, which has no error.
    sum_of_squares: float
    deviation: float
    place: str

    @classmethod
    def through(cls, failures: FatigueTests, slope: float | None = None) -> Self:
        """The line with this slope, or with a free one."""
        x, y = np.log(failures.stress_range), np.log(failures.cycles)
        if slope is None:
            line, freedom, sum_of_squares = basquin_line(failures), len(x) - 2, len(x) * x.var()
        else:
            line = Basquin(intercept=np.mean(y + slope * x), exponent=slope)
            freedom, sum_of_squares = len(x) - 1, np.inf
        residuals = y - line.log_life(failures.stress_range)
        return cls(
            line=line,
            count=len(x),
            freedom=freedom,
            centre=x.mean(),
            sum_of_squares=sum_of_squares,
            deviation=np.sqrt(residuals @ residuals / freedom),
            place=ratio_label(ratio_of(failures)),
        )

    def log_bound(self, log_stress: Array, share: Floats, confidence: Floats) -> Array:
        """The tolerance bound on ln N."""
        error = np.sqrt(1 / self.count + (log_stress - self.centre) ** 2 / self.sum_of_squares)
        factor = tolerance_factor(
            freedom=self.freedom, error=error, failure_probability=share, confidence=confidence
        )
        return self.line.log_life(np.exp(log_stress)) - factor * self.deviation


def _exact_regression(tests: Any, stress_ratio: float | None, slope: float | None) -> Regression:
    """The regression of tests for which the tolerance bound is exact."""
    tests = at_ratio(tests, stress_ratio)
    tests.refuse(
        tests.runout,
        "the tolerance bound is exact only without run-outs. Leave out the levels that have "
        "them, or use maximum likelihood or the Bayesian fit.",
    )
    if slope is None:
        failures_by_ratio(tests, "The tolerance bound")
    else:
        slope = checks.one_positive("slope", slope)
    if len(tests) < 3:
        place = ratio_label(ratio_of(tests))
        raise NoSolutionError(f"{place}: a tolerance bound needs three failures or more.")
    return Regression.through(tests, slope)


def tolerance_life(
    tests: Any,
    *,
    stress_range: ArrayLike,
    failure_probability: ArrayLike,
    confidence: ArrayLike,
    stress_ratio: float | None = None,
    slope: float | None = None,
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
    slope
        Fixes the slope k. The factor then has n − 1 degrees of freedom, and one level is enough.
    """
    log_bound = _exact_regression(tests, stress_ratio, slope).log_bound(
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
    slope: float | None = None,
) -> Array:
    """The stress range at which `tolerance_life` is `cycles`.

    Where the slope is uncertain the bound on life turns back at low stress. This is the stress
    on its falling branch.

    Raises
    ------
    NoSolutionError
        If the bound reaches `cycles` at no stress.
    """
    regression = _exact_regression(tests, stress_ratio, slope)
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
