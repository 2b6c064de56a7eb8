"""The distributions of life and strength, on the log scale so that far tails keep their digits."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np
from scipy import special

from snfield.core.arrays import Array, xp
from snfield.support import checks


class Standard(Protocol):
    """A distribution on the real line without parameters."""

    median: float

    def log_density(self, z: Array) -> Array: ...
    def log_survival(self, z: Array) -> Array: ...
    def quantile(self, failure_probability: Array) -> Array: ...


class SmallestExtreme:
    """The smallest-extreme-value distribution: that of the logarithm of a Weibull variable."""

    median = float(np.log(np.log(2.0)))

    def log_density(self, z: Array) -> Array:
        return z + self.log_survival(z)

    def log_survival(self, z: Array) -> Array:
        return -xp.exp(z)

    def quantile(self, failure_probability: Array) -> Array:
        return np.log(-np.log1p(-np.asarray(failure_probability)))


class Gaussian:
    """The standard normal distribution: that of the logarithm of a lognormal variable."""

    median = 0.0

    def log_density(self, z: Array) -> Array:
        return -0.5 * z * z - 0.5 * float(np.log(2 * np.pi))

    def log_survival(self, z: Array) -> Array:
        return xp.log_ndtr(-z)

    def quantile(self, failure_probability: Array) -> Array:
        return special.ndtri(failure_probability)


SMALLEST_EXTREME = SmallestExtreme()
GAUSSIAN = Gaussian()

#: The standard distribution of log life behind each family's name.
DISTRIBUTIONS: dict[str, Standard] = {
    "weibull": SMALLEST_EXTREME,
    "weibull3": SMALLEST_EXTREME,
    "lognormal": GAUSSIAN,
}


@dataclass(frozen=True)
class Residual:
    """The distribution of r = ln(value / median), for a life or a strength.

    Attributes
    ----------
    standard
        `SMALLEST_EXTREME` for Weibull values, `GAUSSIAN` for lognormal ones.
    sigma
        Scale on the log axis: one over the Weibull shape, or the lognormal standard deviation.
    threshold
        The smallest possible value as a fraction of the median, for three-parameter families.
    """

    standard: Standard
    sigma: Array
    threshold: Array = None

    def scaled(self, factor: Array) -> Self:
        """The same family with `sigma` multiplied by `factor`."""
        return replace(self, sigma=self.sigma * factor)

    def _above_threshold(self, r: Array) -> Array:
        if self.threshold is None:
            return r
        return xp.log_positive(xp.exp(r) - self.threshold) - xp.log1p(-self.threshold)

    def log_density(self, r: Array) -> Array:
        above = self._above_threshold(r)
        density = self.standard.log_density(above / self.sigma + self.standard.median)
        if self.threshold is not None:
            density = density + r - above - xp.log1p(-self.threshold)
        return density - xp.log(self.sigma)

    def log_survival(self, r: Array) -> Array:
        z = self._above_threshold(r) / self.sigma + self.standard.median
        return self.standard.log_survival(z)

    def quantile(self, failure_probability: Array) -> Array:
        r = self.sigma * (self.standard.quantile(failure_probability) - self.standard.median)
        if self.threshold is None:
            return r
        return np.log(self.threshold + (1 - self.threshold) * np.exp(r))


@dataclass(frozen=True, kw_only=True)
class Weibull:
    """Weibull lives at one stress: F(N) = 1 − exp(−((N − location) / scale) ** shape).

    Attributes
    ----------
    scale, shape, location
        The papers' b, c and a. A location of zero gives the two-parameter distribution.
    """

    scale: Array
    shape: Array
    location: Array = 0.0

    def _standardised(self, cycles: Array) -> Array:
        return self.shape * xp.log_positive((np.asarray(cycles) - self.location) / self.scale)

    def log_density(self, cycles: Array) -> Array:
        """Log of the density per cycle; minus infinity at and below the location."""
        z = self._standardised(cycles)
        with np.errstate(invalid="ignore"):
            density = SMALLEST_EXTREME.log_density(z) - z / self.shape
        return np.where(np.isfinite(z), density + np.log(self.shape / self.scale), -np.inf)

    def log_survival(self, cycles: Array) -> Array:
        """Log of the probability of outliving `cycles`."""
        return SMALLEST_EXTREME.log_survival(self._standardised(cycles))

    def failure_probability(self, cycles: Array) -> Array:
        """The probability of failing within `cycles`."""
        return -np.expm1(self.log_survival(cycles))

    def quantile(self, failure_probability: Array) -> Array:
        """The life by which this share of specimens has failed."""
        share = checks.probability("failure_probability", failure_probability)
        return self.location + self.scale * np.exp(SMALLEST_EXTREME.quantile(share) / self.shape)
