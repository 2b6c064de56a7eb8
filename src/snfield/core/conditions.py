"""The lives of specimens that differ from the reference, or whose batch or load is unknown."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from snfield.core.arrays import Array, xp
from snfield.core.roots import secant, solve_increasing
from snfield.core.scatter import LifeDistribution

#: Normal scores and weights of a trapezoidal rule. It reaches further on the weak side, so that it
#: gives a probability of 1e-6 to within 0.5 % of itself.
_SCORES = np.linspace(-7.6, 4.4, 31)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()
#: ln of a life shorter, and longer, than any that matters.
_SHORTEST, _LONGEST = -30.0, 100.0
_STEP = 1e-3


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


def _excess(failed: Array, share: Array) -> Array:
    """By how much more than `share` has failed, on Weibull paper, where it is nearly linear."""
    with np.errstate(divide="ignore"):
        return np.log(np.log1p(-failed) / np.log1p(-share))


@dataclass(frozen=True)
class OverParts(LifeDistribution):
    """The lives of parts whose ln strength or ln load is normal, as between batches or customers.

    Attributes
    ----------
    sd
        Of both together.
    ceiling
        The range above which a part breaks at once.
    """

    base: LifeDistribution
    sd: Array
    ceiling: Array = np.inf

    def _scores(self, *arrays: Array) -> Array:
        return _SCORES.reshape(-1, *[1] * max(map(np.ndim, (*arrays, self.sd))))

    def _over_factors(self, stress_range: Array, log_cycles: Array) -> Array:
        stress = stress_range * np.exp(-self.sd * self._scores(stress_range, log_cycles))
        failed = -np.expm1(self.base.log_survival(stress, log_cycles))
        return np.tensordot(_WEIGHTS, np.where(stress > self.ceiling, 1.0, failed), 1)

    def _failed_at(self, log_cycles: Array, like: Array) -> Callable[[Array], Array]:
        """The share that has failed by this life, as a function of stresses shaped `like` these.

        It integrates over the narrower of the two scatters, so that the integrand is smooth.
        """
        with np.errstate(all="ignore"):
            low, high = (self.base.log_strength(log_cycles, share) for share in (0.1, 0.5))
            narrow, strengths = high - low < self.sd, None
            if narrow.any():
                shares = special.ndtr(self._scores(like, log_cycles))
                strengths = np.minimum(
                    self.base.log_strength(log_cycles, shares), np.log(self.ceiling)
                )

        def failed(stress_range: Array) -> Array:
            with np.errstate(all="ignore"):
                found = 0.0 if narrow.all() else self._over_factors(stress_range, log_cycles)
                if strengths is not None:
                    beyond = special.ndtr((np.log(stress_range) - strengths) / self.sd)
                    found = np.where(narrow, np.tensordot(_WEIGHTS, beyond, 1), found)
            return np.minimum(found, 1.0)

        return failed

    def log_density(self, stress_range: Array, log_cycles: Array) -> Array:
        early, late = (self.log_survival(stress_range, log_cycles + h) for h in (-_STEP, _STEP))
        return xp.log_positive((np.exp(early) - np.exp(late)) / (2 * _STEP))

    def log_survival(self, stress_range: Array, log_cycles: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.log1p(-self._failed_at(log_cycles, stress_range)(stress_range))

    def log_life(self, stress_range: Array, failure_probability: Array) -> Array:
        # It lies between the lives of the weakest part and of the strongest.
        weak, strong = (
            self.base.log_life(stress_range * np.exp(-self.sd * score), failure_probability)
            for score in _SCORES[[0, -1]]
        )
        may_break = stress_range * np.exp(-self.sd * _SCORES[0]) > self.ceiling
        root = solve_increasing(
            lambda life: _excess(
                self._failed_at(life, stress_range)(stress_range), failure_probability
            ),
            np.where(may_break, _SHORTEST, weak.clip(_SHORTEST, _LONGEST)),
            strong.clip(_SHORTEST, _LONGEST),
        )
        return np.where(root >= _LONGEST, np.inf, np.where(root <= _SHORTEST, -np.inf, root))

    def log_strength(self, log_cycles: Array, failure_probability: Array) -> Array:
        own = self.base.log_strength(log_cycles, failure_probability)
        finite = np.where(np.isfinite(own), own, 0.0)
        failed = self._failed_at(log_cycles, finite)

        def excess(log_stress: Array) -> Array:
            return _excess(failed(np.exp(log_stress)), failure_probability)

        # From the sum of two normal variables, secants nearly always find the root in a few steps.
        score = special.ndtri(failure_probability)
        with np.errstate(all="ignore"):
            below = np.nan_to_num(
                own - self.base.log_median_strength(log_cycles), posinf=0, neginf=0
            )
        guess = finite - below + np.sign(score) * np.hypot(below, self.sd * score)
        root = secant(excess, guess, guess + 0.05 * self.sd)
        if root is None:
            capped = np.minimum(finite, np.log(self.ceiling))
            root = solve_increasing(excess, *(capped + self.sd * z for z in _SCORES[[0, -1]]))
        return np.where(np.isfinite(own), root, own)

    def log_median_strength(self, log_cycles: Array) -> Array:
        return self.log_strength(log_cycles, 0.5)
