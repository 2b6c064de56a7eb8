"""The textbook mean-stress criteria, with a safety factor."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from snfield.core import from_range
from snfield.core.arrays import Array
from snfield.core.cycle import mean_ratio
from snfield.core.mean_stress import Criterion, Elliptic, Linear, Parabolic, Walker
from snfield.core.roots import solve_increasing
from snfield.errors import InputError, MethodWarning, choose
from snfield.support import checks
from snfield.support.text import number

#: Each criterion's law, and the keyword that gives its constant.
_CRITERIA: dict[str, tuple[type[Linear | Parabolic | Elliptic | Walker], str | None]] = {
    "goodman": (Linear, "ultimate_strength"),
    "soderberg": (Linear, "yield_strength"),
    "gerber": (Parabolic, "ultimate_strength"),
    "asme": (Elliptic, "yield_strength"),
    "morrow": (Linear, "fatigue_strength_coefficient"),
    "swt": (Walker, None),
    "walker": (Walker, "walker_exponent"),
}
_SWT_EXPONENT = 0.5


@dataclass(frozen=True, kw_only=True)
class MeanStressCriterion:
    """A line of equal life in the Haigh diagram; see `mean_stress_criterion`.

    `reversed_amplitude` is Se, the fatigue strength at R = −1 for the wanted life. The safety
    factor n multiplies amplitude and mean alike. All arguments broadcast.
    """

    name: str
    law: Criterion
    #: The static strengths that were given, by keyword.
    strengths: dict[str, float]

    def equivalent_amplitude(self, *, stress_amplitude: ArrayLike, stress_mean: ArrayLike) -> Array:
        """The amplitude at R = −1 with the same life; infinite if the mean alone is too high."""
        return self.law.equivalent_amplitude(
            stress_amplitude=checks.positive("stress_amplitude", stress_amplitude),
            stress_mean=checks.finite("stress_mean", stress_mean),
        )

    def allowable_amplitude(
        self,
        *,
        stress_mean: ArrayLike,
        reversed_amplitude: ArrayLike,
        safety_factor: ArrayLike = 1,
    ) -> Array:
        """The amplitude with this safety factor at this mean; zero if the mean is too high."""
        factor = checks.positive("safety_factor", safety_factor)
        mean = factor * checks.finite("stress_mean", stress_mean)
        amplitude = limit_line(
            self.law, mean, checks.positive("reversed_amplitude", reversed_amplitude)
        )
        self._warn_of_static_failure(np.where(amplitude > 0, np.abs(mean) + amplitude, 0.0))
        return amplitude / factor

    def safety_factor(
        self, *, stress_amplitude: ArrayLike, stress_mean: ArrayLike, reversed_amplitude: ArrayLike
    ) -> Array:
        """The factor by which the whole cycle may grow before it reaches the line."""
        amplitude = checks.positive("stress_amplitude", stress_amplitude)
        slope = checks.finite("stress_mean", stress_mean) / amplitude
        on_line = self.law.amplitude_on_ray(
            reversed_amplitude=checks.positive("reversed_amplitude", reversed_amplitude),
            mean_ratio=slope,
        )
        self._warn_of_static_failure(on_line * (1 + np.abs(slope)))
        return on_line / amplitude

    def _warn_of_static_failure(self, peak: Array) -> None:
        exceeded = [name for name, strength in self.strengths.items() if np.any(peak > strength)]
        if exceeded:
            warnings.warn(
                f"The {self.name} line admits a peak stress above the "
                f"{exceeded[0].replace('_', ' ')} {number(self.strengths[exceeded[0]])} here, so "
                "the static check governs.",
                MethodWarning,
                stacklevel=3,
            )


def limit_line(law: Criterion, mean: Array, reversed_amplitude: Array) -> Array:
    """The amplitude on a criterion's line at this mean stress."""
    if not isinstance(law, Walker):
        # The other laws are proportional to the amplitude.
        return reversed_amplitude / law.equivalent_amplitude(stress_amplitude=1.0, stress_mean=mean)

    # The unknown is a share of the reversed amplitude, so that the search is alike in every unit.
    harmless = np.maximum(-mean, 1e-12 * reversed_amplitude)

    def excess(share: Array) -> Array:
        amplitude = harmless + share * reversed_amplitude
        equivalent = law.equivalent_amplitude(stress_amplitude=amplitude, stress_mean=mean)
        return equivalent / reversed_amplitude - 1

    return harmless + solve_increasing(excess, 0.0, 1.0) * reversed_amplitude


def mean_stress_criterion(
    name: str,
    *,
    ultimate_strength: float | None = None,
    yield_strength: float | None = None,
    fatigue_strength_coefficient: float | None = None,
    walker_exponent: float | None = None,
) -> MeanStressCriterion:
    """Build a mean-stress criterion from the material constant that it needs.

    Under compressive mean stress, Goodman, Soderberg, Gerber, ASME and Morrow give neither credit
    nor penalty. SWT and Walker give credit, and call a cycle that never reaches tension harmless.

    Parameters
    ----------
    name
        "goodman", "gerber", "soderberg", "asme", "morrow", "swt" or "walker".
    ultimate_strength
        Rm, for Goodman and Gerber. With it, every criterion warns of a peak above Rm.
    yield_strength
        For Soderberg and ASME. With it, every criterion warns of a peak that yields.
    fatigue_strength_coefficient
        σ'f, or the true fracture strength, for Morrow.
    walker_exponent
        γ in σmax^(1 − γ) σa^γ, between 0 and 1, for Walker.
    """
    law, keyword = choose("criterion", name, _CRITERIA)
    given = {
        "ultimate_strength": ultimate_strength,
        "yield_strength": yield_strength,
        "fatigue_strength_coefficient": fatigue_strength_coefficient,
        "walker_exponent": walker_exponent,
    }
    constants = {
        key: checks.one_positive(key, value) for key, value in given.items() if value is not None
    }
    if keyword and keyword not in constants:
        raise InputError(f"The {name} criterion needs {keyword}.")
    if constants.get("walker_exponent", 0) >= 1:
        raise InputError(f"walker_exponent must be between 0 and 1, but is {walker_exponent:g}.")
    if constants.get("yield_strength", 0) > constants.get("ultimate_strength", np.inf):
        raise InputError("yield_strength is above ultimate_strength. Are the two swapped?")
    return MeanStressCriterion(
        name=name,
        law=law(constants[keyword] if keyword else _SWT_EXPONENT),
        strengths={key: value for key, value in constants.items() if key.endswith("_strength")},
    )


def possible_criteria(**constants: float | None) -> list[MeanStressCriterion]:
    """Every criterion that these keywords of `mean_stress_criterion` suffice for."""
    return [
        mean_stress_criterion(name, **constants)
        for name, (_, keyword) in _CRITERIA.items()
        if keyword is None or constants.get(keyword) is not None
    ]


def goodman_limit(
    *,
    stress_ratio: ArrayLike,
    reversed_amplitude: float,
    ultimate_strength: float,
    measure: str = "max",
) -> Array:
    """Goodman's fatigue limit at any stress ratio: equation 24 of Zhu et al. (2015).

    Under compressive mean stress (R < −1 or R > 1) the amplitude stays `reversed_amplitude`.

    Parameters
    ----------
    reversed_amplitude
        S₋₁, the fatigue limit at R = −1 as an amplitude.
    measure
        What to return: "max", as in the paper, "amplitude" or "range".
    """
    ratio = checks.stress_ratio(stress_ratio)
    strength = checks.one_positive("ultimate_strength", ultimate_strength)
    limit = checks.one_positive("reversed_amplitude", reversed_amplitude)
    if limit >= strength:
        raise InputError("reversed_amplitude is not below ultimate_strength. Are the two swapped?")
    amplitude = Linear(strength).amplitude_on_ray(
        reversed_amplitude=limit, mean_ratio=mean_ratio(ratio)
    )
    return from_range(2 * amplitude, stress_ratio=ratio, measure=measure)
