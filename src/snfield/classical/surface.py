"""The limiting stress surface σa(σm, N) of Pawliczek and Rozumek (2021)."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from snfield.core import Basquin
from snfield.core.arrays import Array
from snfield.core.mean_stress import Sensitivity
from snfield.core.roots import solve_increasing
from snfield.errors import ExtrapolationWarning, NoSolutionError
from snfield.support import checks
from snfield.support.text import number

#: Lets a life that was computed at an end of the range count as inside it.
_ROUNDING = 1e-9


@dataclass(frozen=True, kw_only=True)
class LimitingSurface:
    """σa = σ₋₁(N) − ψ(N) σm, or the same in shear; see `limiting_surface`.

    It is valid within `life_range`, for means from zero to `highest_mean`, and refuses the rest.

    Attributes
    ----------
    reversed_line, pulsating_line
        The S-N lines at R = −1 and R = 0, in stress ranges. The second may be unknown.
    power_law
        ψ = η N^λ, as `eta` and `exponent`. None where the surface uses the exact ψ.
    life_range
        The shortest and the longest valid life.
    shear
        Whether the stresses are shear stresses, for which the sign of the mean does not matter.
    """

    reversed_line: Basquin
    pulsating_line: Basquin | None
    power_law: Sensitivity | None
    life_range: tuple[float, float]
    shear: bool = False

    def sensitivity(self, *, cycles: ArrayLike) -> Array:
        """ψ(N) as the surface uses it."""
        return self._sensitivity(self._log_cycles(cycles))[0]

    def exact_sensitivity(self, *, cycles: ArrayLike) -> Array:
        """ψ(N) = σ₋₁(N) / σ₀(N) − 1, the paper's equation 8."""
        return self._exact(self._log_cycles(cycles))[0]

    def highest_mean(self, *, cycles: ArrayLike) -> Array:
        """The mean at which the amplitude reaches zero or, if lower, stops falling with life."""
        log_cycles = self._log_cycles(cycles)
        spent = _quotient(self._reversed(log_cycles), self._sensitivity(log_cycles)[0])
        # The turning mean is a power of N, so its lowest value up to this life is at an end.
        shortest = self._turning_mean(np.log(self.life_range[0]))
        return np.minimum(spent, np.minimum(self._turning_mean(log_cycles), shortest))

    def is_valid(self, *, stress_mean: ArrayLike, cycles: ArrayLike) -> Array:
        """Whether each point lies in the valid region."""
        mean, lives = self._mean(stress_mean), checks.positive("cycles", cycles)
        highest = self.highest_mean(cycles=np.clip(lives, *self.life_range))
        return self._in_range(lives) & (mean >= 0) & (mean < highest)

    def amplitude(self, *, stress_mean: ArrayLike, cycles: ArrayLike) -> Array:
        """The limiting amplitude at this mean stress and life."""
        mean, log_cycles = np.broadcast_arrays(self._mean(stress_mean), self._log_cycles(cycles))
        self._require_valid(mean, log_cycles)
        amplitude = self._amplitude(mean, log_cycles)
        _warn_beyond_pulsating(mean, amplitude)
        return amplitude

    def life(self, *, stress_amplitude: ArrayLike, stress_mean: ArrayLike) -> Array:
        """The life at which the surface has this amplitude at this mean stress."""
        amplitude, mean, shortest, longest = np.broadcast_arrays(
            checks.positive("stress_amplitude", stress_amplitude),
            self._mean(stress_mean),
            *np.log(self.life_range),
        )
        self._require_valid(mean, shortest)
        last = solve_increasing(lambda x: self._rise(mean, x), shortest, longest)
        top, bottom = self._amplitude(mean, shortest), self._amplitude(mean, last)
        outside = (amplitude > top * (1 + _ROUNDING)) | (amplitude < bottom * (1 - _ROUNDING))
        if outside.any():
            at = np.flatnonzero(outside)[0]
            raise NoSolutionError(
                f"The amplitude {number(amplitude.flat[at])} has no life on the surface. At the "
                f"mean {number(mean.flat[at])} it is valid for amplitudes from "
                f"{number(max(bottom.flat[at], 0))} to {number(top.flat[at])}."
            )
        _warn_beyond_pulsating(mean, amplitude)
        return np.exp(
            solve_increasing(lambda x: 1 - self._amplitude(mean, x) / amplitude, shortest, last)
        )

    def _mean(self, stress_mean: ArrayLike) -> Array:
        mean = checks.finite("stress_mean", stress_mean)
        return np.abs(mean) if self.shear else mean

    def _in_range(self, lives: Array) -> Array:
        shortest, longest = self.life_range
        return (lives >= shortest * (1 - _ROUNDING)) & (lives <= longest * (1 + _ROUNDING))

    def _log_cycles(self, cycles: ArrayLike) -> Array:
        lives = checks.positive("cycles", cycles)
        if (outside := lives[~self._in_range(lives)]).size:
            shortest, longest = map(number, self.life_range)
            raise NoSolutionError(
                f"{number(outside[0])} cycles is outside the surface's lives, {shortest} to "
                f"{longest}. Widen life_range only as far as the S-N lines hold."
            )
        return np.log(lives)

    def _require_valid(self, mean: Array, log_cycles: Array) -> None:
        lives = np.exp(log_cycles)
        invalid = ~self.is_valid(stress_mean=mean, cycles=lives)
        if invalid.any():
            at = np.flatnonzero(invalid)[0]
            life = lives.flat[at]
            highest = float(self.highest_mean(cycles=life))
            raise NoSolutionError(
                f"The mean {number(mean.flat[at])} is outside the surface's valid region. At "
                f"{number(life)} cycles that runs from 0 to {number(highest)}. Above it the "
                "amplitude is negative or rises with life, and the method does not cover "
                "compression."
            )

    def _reversed(self, log_cycles: Array) -> Array:
        return np.exp(self.reversed_line.log_strength(log_cycles)) / 2

    def _exact(self, log_cycles: Array) -> tuple[Array, Array]:
        """The exact ψ and its derivative by ln N."""
        reversed_line, pulsating = self.reversed_line, self.pulsating_line
        if pulsating is None:
            raise NoSolutionError("The exact ψ needs the S-N line at R = 0, which was not given.")
        ratio = np.exp(reversed_line.log_strength(log_cycles) - pulsating.log_strength(log_cycles))
        return ratio - 1, ratio * (1 / pulsating.exponent - 1 / reversed_line.exponent)

    def _sensitivity(self, log_cycles: Array) -> tuple[Array, Array]:
        """ψ and its derivative by ln N."""
        if self.power_law is None:
            return self._exact(log_cycles)
        psi = self.power_law.at(log_cycles)
        return psi, psi * self.power_law.exponent

    def _amplitude(self, mean: Array, log_cycles: Array) -> Array:
        return self._reversed(log_cycles) - self._sensitivity(log_cycles)[0] * mean

    def _turning_mean(self, log_cycles: Array) -> Array:
        """The mean above which the amplitude rises with life."""
        fall = self._reversed(log_cycles) / self.reversed_line.exponent
        return _quotient(fall, -self._sensitivity(log_cycles)[1])

    def _rise(self, mean: Array, log_cycles: Array) -> Array:
        """Negative where the amplitude falls with life."""
        return mean / self._turning_mean(log_cycles) - 1


def _quotient(numerator: Array, denominator: Array) -> Array:
    """Infinite where the denominator is not positive."""
    with np.errstate(divide="ignore"):
        return np.where(denominator > 0, numerator / denominator, np.inf)


def _warn_beyond_pulsating(mean: Array, amplitude: Array) -> None:
    if np.any(mean > amplitude * (1 + _ROUNDING)):
        warnings.warn(
            "The mean exceeds the amplitude (R > 0). ψ comes from R = -1 and R = 0, so the surface "
            "is extrapolated there, and it knows nothing of yielding.",
            ExtrapolationWarning,
            stacklevel=3,
        )
