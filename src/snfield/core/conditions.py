"""The lives of specimens that differ from the reference ones, or that come from unknown batches."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from snfield.core.arrays import Array, xp
from snfield.core.roots import secant, solve_increasing
from snfield.core.scatter import LifeDistribution

#: Normal scores and weights of the trapezoidal rule over batches. It gives a probability to 0.3 %
#: of itself while batches differ by up to four times the specimens' Weibull scale.
_SCORES = np.linspace(-5.2, 5.2, 27)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
#: ln of a life shorter, and longer, than any that matters.
_SHORTEST, _LONGEST = -30.0, 100.0


@dataclass(frozen=True)
class Altered(LifeDistribution):
    """The lives `base` for another strength, slope or size. None leaves each as it is.

    Attributes
    ----------
    log_strength_factor
        Multiplies the strength at every life.
    log_slope_factor, pivot
        Multiplies the slope k, by turning the curve about the life exp(`pivot`).
    log_size
        Of the size over that of `base`. A part survives only if each piece of it does.
    """

    base: LifeDistribution
    log_strength_factor: Array = None
    log_slope_factor: Array = None
    pivot: Array = None
    log_size: Array = None

    def base_stress(self, stress_range: Array) -> Array:
        """The stress that means the same to `base`."""
        factor = self.log_strength_factor
        return stress_range if factor is None else stress_range * xp.exp(-factor)

    def base_life(self, log_cycles: Array, direction: int = 1) -> Array:
        """ln of the life that means the same to `base`; or back, with a `direction` of -1."""
        if self.log_slope_factor is None:
            return log_cycles
        return self.pivot + (log_cycles - self.pivot) * xp.exp(-direction * self.log_slope_factor)

    def _base_share(self, share: Array) -> Array:
        if self.log_size is None:
            return share
        return np.minimum(-np.expm1(np.log1p(-share) * np.exp(-self.log_size)), 1 - 1e-16)

    def log_density(self, stress_range: Array, log_cycles: Array) -> Array:
        at = self.base_stress(stress_range), self.base_life(log_cycles)
        density = self.base.log_density(*at)
        if self.log_slope_factor is not None:
            density = density - self.log_slope_factor
        if self.log_size is None:
            return density
        return density + self.log_size + xp.expm1(self.log_size) * self.base.log_survival(*at)

    def log_survival(self, stress_range: Array, log_cycles: Array) -> Array:
        own = self.base.log_survival(self.base_stress(stress_range), self.base_life(log_cycles))
        return own if self.log_size is None else own * xp.exp(self.log_size)

    def log_life(self, stress_range: Array, failure_probability: Array) -> Array:
        share = self._base_share(failure_probability)
        return self.base_life(self.base.log_life(self.base_stress(stress_range), share), -1)

    def log_strength(self, log_cycles: Array, failure_probability: Array) -> Array:
        share, factor = self._base_share(failure_probability), self.log_strength_factor
        own = self.base.log_strength(self.base_life(log_cycles), share)
        return own if factor is None else own + factor

    def log_median_strength(self, log_cycles: Array) -> Array:
        return self.log_strength(log_cycles, 0.5)


@dataclass(frozen=True)
class OverBatches(LifeDistribution):
    """The lives of parts from many batches, whose ln strength is normal about that of `base`."""

    base: LifeDistribution
    sd: Array

    def _mean(self, function: Array, stress_range: Array, log_cycles: Array) -> Array:
        shape = np.broadcast_shapes(*map(np.shape, (stress_range, log_cycles, self.sd)))
        scores = _SCORES.reshape(-1, *[1] * len(shape))
        with np.errstate(all="ignore"):
            values = function(stress_range * np.exp(-self.sd * scores), log_cycles)
        return np.tensordot(_WEIGHTS, values, 1)

    def _failed(self, stress_range: Array, log_cycles: Array) -> Array:
        def failed(*at: Array) -> Array:
            return -np.expm1(self.base.log_survival(*at))

        return np.minimum(self._mean(failed, stress_range, log_cycles), 1.0)

    def _excess(self, stress_range: Array, log_cycles: Array, share: Array) -> Array:
        """By how much more than `share` has failed, on Weibull paper, where it is nearly linear."""
        with np.errstate(divide="ignore"):
            return np.log(self.log_survival(stress_range, log_cycles) / np.log1p(-share))

    def log_density(self, stress_range: Array, log_cycles: Array) -> Array:
        def density(*at: Array) -> Array:
            return np.exp(xp.undefined_as_impossible(self.base.log_density(*at)))

        return xp.log_positive(self._mean(density, stress_range, log_cycles))

    def log_survival(self, stress_range: Array, log_cycles: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log1p(-self._failed(stress_range, log_cycles))

    def log_life(self, stress_range: Array, failure_probability: Array) -> Array:
        # It lies between the lives of the weakest batch and of the strongest.
        weak, strong = (
            self.base.log_life(stress_range * np.exp(-self.sd * score), failure_probability)
            for score in _SCORES[[0, -1]]
        )
        root = solve_increasing(
            lambda life: self._excess(stress_range, life, failure_probability),
            *(end.clip(_SHORTEST, _LONGEST) for end in (weak, strong)),
        )
        return np.where(root >= _LONGEST, np.inf, np.where(root <= _SHORTEST, -np.inf, root))

    def log_strength(self, log_cycles: Array, failure_probability: Array) -> Array:
        own = self.base.log_strength(log_cycles, failure_probability)
        finite = np.where(np.isfinite(own), own, 0.0)

        def excess(log_stress: Array) -> Array:
            return self._excess(np.exp(log_stress), log_cycles, failure_probability)

        # From the sum of two normal variables, secants nearly always find the root in a few steps.
        score = special.ndtri(failure_probability)
        with np.errstate(all="ignore"):
            below = np.nan_to_num(
                own - self.base.log_median_strength(log_cycles), posinf=0, neginf=0
            )
        guess = finite - below + np.sign(score) * np.hypot(below, self.sd * score)
        root = secant(excess, guess, guess + 0.05 * self.sd)
        if root is None:
            root = solve_increasing(excess, *(finite + self.sd * z for z in _SCORES[[0, -1]]))
        return np.where(np.isfinite(own), root, own)

    def log_median_strength(self, log_cycles: Array) -> Array:
        return self.log_strength(log_cycles, 0.5)
