"""Lives at any stress ratio, from the lives under fully reversed stress and a mean-stress law."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.mean_stress import Criterion, Sensitivity
from snfield.core.random_limit import RandomLimit
from snfield.core.roots import solve_increasing
from snfield.core.scatter import AboutCurve, LifeDistribution

_SCAN_POINTS = 12


class StressMap:
    """From a cycle's range to the range that the curve sees. This one changes nothing."""

    def equivalent_range(self, stress_range: Array, log_cycles: Array) -> Array:
        """The range that the curve sees."""
        return stress_range

    def log_actual_range(self, log_equivalent: Array, log_cycles: Array) -> Array:
        """The inverse of `equivalent_range`, in logarithms."""
        return log_equivalent

    def log_stretch(self, base: Any, stress_range: Array, log_cycles: Array) -> Array:
        """The log-density's extra term where the equivalent range depends on life."""
        return 0.0

    def log_life(self, base: LifeDistribution, stress_range: Array, share: Array) -> Array:
        """ln N of a quantile, given the lives `base` at the equivalent range."""
        return base.log_life(self.equivalent_range(stress_range, None), share)


@dataclass(frozen=True)
class CriterionMap(StressMap):
    """A criterion such as Goodman's, along the ray with this mean over amplitude."""

    criterion: Criterion
    mean_ratio: Array

    def equivalent_range(self, stress_range: Array, log_cycles: Array) -> Array:
        amplitude = stress_range / 2
        return 2 * self.criterion.equivalent_amplitude(
            stress_amplitude=amplitude, stress_mean=amplitude * self.mean_ratio
        )

    def log_actual_range(self, log_equivalent: Array, log_cycles: Array) -> Array:
        with np.errstate(divide="ignore"):
            amplitude = self.criterion.amplitude_on_ray(
                reversed_amplitude=xp.exp(log_equivalent) / 2, mean_ratio=self.mean_ratio
            )
        return xp.log_positive(2 * amplitude)


@dataclass(frozen=True, kw_only=True)
class ScaledMap(StressMap):
    """The curve of another ratio, scaled in stress and rounded into the static line of this one.

    An uncapped range F and a ceiling T give the range S by S^−n = F^−n + T^−n, with n = `corner`.
    The map takes the old ceiling off, multiplies by `factor`, and puts the new ceiling on.

    Attributes
    ----------
    was_capped
        Whether the curve stays below the old ceiling. One that does not, such as a straight line,
        never gains more than the factor.
    """

    factor: Array
    old_ceiling: Array
    new_ceiling: Array
    corner: int
    was_capped: bool

    @cached_property
    def _squeeze(self) -> Array:
        """What the change of ceiling adds to (T / S)^n."""
        squeeze = 1 - (self.new_ceiling / (self.factor * self.old_ceiling)) ** self.corner
        return squeeze if self.was_capped else np.maximum(squeeze, 0.0)

    def equivalent_range(self, stress_range: Array, log_cycles: Array) -> Array:
        room = np.maximum(
            1 - self._squeeze * (stress_range / self.new_ceiling) ** self.corner, 1e-200
        )
        return stress_range / self.factor * room ** (-1 / self.corner)

    def log_actual_range(self, log_equivalent: Array, log_cycles: Array) -> Array:
        power = xp.exp(self.corner * (np.log(self.new_ceiling / self.factor) - log_equivalent))
        # Scatter in strength takes the upper quantiles above the old ceiling.
        power = np.maximum(power + self._squeeze, np.where(self._squeeze < 0, 1.0, 0.0))
        return np.log(self.new_ceiling) - xp.log_positive(power) / self.corner


@dataclass(frozen=True)
class SensitivityMap(StressMap):
    """σa + ψ(N) σm, with ψ held constant outside the lives from `log_first` to `log_last`.

    Unbounded, η N^λ makes strength rise with life at short lives.
    """

    sensitivity: Sensitivity
    mean_ratio: Array
    log_first: Array
    log_last: Array

    def _mean_term(self, log_cycles: Array) -> Array:
        held = xp.minimum(xp.maximum(log_cycles, self.log_first), self.log_last)
        return self.sensitivity.at(held) * self.mean_ratio

    def _log_gain(self, log_cycles: Array) -> Array:
        return xp.log_positive(1 + self._mean_term(log_cycles))

    def equivalent_range(self, stress_range: Array, log_cycles: Array) -> Array:
        return stress_range * xp.exp(self._log_gain(log_cycles))

    def log_actual_range(self, log_equivalent: Array, log_cycles: Array) -> Array:
        return log_equivalent - self._log_gain(log_cycles)

    def log_stretch(self, base: Any, stress_range: Array, log_cycles: Array) -> Array:
        varies = (log_cycles > self.log_first) & (log_cycles < self.log_last)
        log_rate = base.log_rate(self.equivalent_range(stress_range, log_cycles), log_cycles)
        drift = self.sensitivity.exponent * self._mean_term(log_cycles)
        # The cap matters only where the curve is flat, and keeps a run-out's unused term finite.
        leverage = xp.exp(xp.minimum(-log_rate - self._log_gain(log_cycles), 50.0))
        return xp.where(varies, xp.log_positive(1 + drift * leverage), 0.0)

    def log_life(self, base: LifeDistribution, stress_range: Array, share: Array) -> Array:
        """The shortest life at which the cycle meets the surface."""

        def life_with_psi_of(log_cycles: Array) -> Array:
            return base.log_life(self.equivalent_range(stress_range, log_cycles), share)

        grid = np.linspace(self.log_first, self.log_last, _SCAN_POINTS)
        early, late = life_with_psi_of(grid[0]), life_with_psi_of(grid[-1])
        upper = np.full(np.shape(early), np.inf)
        for point in grid[:0:-1]:
            upper = np.where(life_with_psi_of(point) <= point, point, upper)
        end = np.minimum(upper, grid[-1])
        root = solve_increasing(lambda x: x - life_with_psi_of(x), end - (grid[1] - grid[0]), end)
        return np.where(early <= grid[0], early, np.where(np.isinf(upper), late, root))


@dataclass(frozen=True)
class MappedLives(LifeDistribution):
    """The lives `base`, at the range that `stress_map` gives."""

    base: AboutCurve | RandomLimit
    stress_map: StressMap

    def log_density(self, stress_range: Array, log_cycles: Array) -> Array:
        seen = self.stress_map.equivalent_range(stress_range, log_cycles)
        stretch = self.stress_map.log_stretch(self.base, stress_range, log_cycles)
        return self.base.log_density(seen, log_cycles) + stretch

    def log_survival(self, stress_range: Array, log_cycles: Array) -> Array:
        seen = self.stress_map.equivalent_range(stress_range, log_cycles)
        return self.base.log_survival(seen, log_cycles)

    def log_life(self, stress_range: Array, failure_probability: Array) -> Array:
        return self.stress_map.log_life(self.base, stress_range, failure_probability)

    def log_strength(self, log_cycles: Array, failure_probability: Array) -> Array:
        seen = self.base.log_strength(log_cycles, failure_probability)
        return self.stress_map.log_actual_range(seen, log_cycles)

    def log_median_strength(self, log_cycles: Array) -> Array:
        seen = self.base.log_median_strength(log_cycles)
        return self.stress_map.log_actual_range(seen, log_cycles)
