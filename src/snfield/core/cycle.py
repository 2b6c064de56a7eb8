"""One stress cycle in all its measures, for every stress ratio R = minimum / maximum.

R = ±inf both mean a cycle from zero to compression; R > 1 is wholly compressive.
"""

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.errors import InputError, choose

#: An amplitude up to this share of its mean stress is rounding noise on a steady load.
NOISE = 1e-4


def mean_ratio(stress_ratio: Array) -> Array:
    """Mean stress over amplitude, (1 + R) / (1 − R), which is −1 at R = ±inf."""
    return 2 / (1 - np.asarray(stress_ratio, dtype=float)) - 1


def ratio_from_extremes(*, stress_max: Array, stress_min: Array) -> Array:
    """R of a cycle, with −inf where the maximum is zero."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(np.equal(stress_max, 0), -np.inf, np.divide(stress_min, stress_max)) + 0.0


def ratio_from_mean(*, stress_amplitude: Array, stress_mean: Array) -> Array:
    """R of a cycle with this amplitude and mean."""
    return ratio_from_extremes(
        stress_max=np.add(stress_mean, stress_amplitude),
        stress_min=np.subtract(stress_mean, stress_amplitude),
    )


def with_held_mean(stress_range: Array, stress_ratio: Array, mean: Array) -> tuple[Array, Array]:
    """The range and the ratio, with a ripple on a large mean raised to a millionth of that mean.

    A smaller one has a ratio so near 1 that the mean is lost in rounding. It is `NOISE` either way.
    """
    least = 1e-6 * np.abs(mean)
    raised = ratio_from_mean(stress_amplitude=least / 2, stress_mean=mean)
    tiny = stress_range < least
    return np.where(tiny, least, stress_range), np.where(tiny, raised, stress_ratio)


def haigh_angle(stress_ratio: Array) -> Array:
    """atan2(mean, amplitude): 0 at R = −1, π/4 at R = 0, and continuous through R = ±inf."""
    return np.arctan(mean_ratio(stress_ratio))


def ratio_from_angle(angle: Array) -> Array:
    """R on the ray at this Haigh angle."""
    return ratio_from_mean(stress_amplitude=1.0, stress_mean=np.round(np.tan(angle), 14))


#: Each measure of a cycle as a multiple of its range, given mean over amplitude.
MEASURES = {
    "range": lambda q: np.ones_like(q),
    "amplitude": lambda q: np.full_like(q, 0.5),
    "max": lambda q: (q + 1) / 2,
    "min": lambda q: (q - 1) / 2,
    "mean": lambda q: q / 2,
    "peak": lambda q: (np.abs(q) + 1) / 2,
}


def from_range(stress_range: Array, *, stress_ratio: Array, measure: str) -> Array:
    """A range as another measure: amplitude, max, min, mean or peak (the largest magnitude)."""
    return stress_range * choose("measure", measure, MEASURES)(mean_ratio(stress_ratio))


def to_range(value: Array, *, stress_ratio: Array, measure: str) -> Array:
    """The range of the cycle that has this value of `measure` at this ratio."""
    value, ratio, share = np.broadcast_arrays(
        value, stress_ratio, from_range(1.0, stress_ratio=stress_ratio, measure=measure)
    )
    impossible = ~(value * share > 0)
    if impossible.any():
        first = np.flatnonzero(impossible)[0]
        sign = {0: "zero whatever the range", 1: "positive", -1: "negative"}
        raise InputError(
            f"A stress {measure} of {value.flat[first]:g} does not define a cycle at "
            f"{ratio_label(ratio.flat[first])}, where the {measure} is "
            f"{sign[int(np.sign(share.flat[first]))]}. Give the range or the amplitude instead."
        )
    return value / share


def usable_measure(measure: str, stress_ratio: Array) -> str:
    """The measure if it gives the size of a cycle at all of these ratios, and otherwise the peak.

    The maximum does not, for a cycle without tension.
    """
    sizes = from_range(1.0, stress_ratio=stress_ratio, measure=measure)
    return measure if np.all(sizes > 0) else "peak"


def static_range(*, mean_ratio: Array, tensile: Array, compressive: Array) -> Array:
    """The range T at which a peak of the cycle reaches a static strength (both magnitudes)."""
    return 2 / xp.maximum((1 + mean_ratio) / tensile, (1 - mean_ratio) / compressive)


def ratio_label(stress_ratio: float) -> str:
    """A ratio as text for messages and legends, such as "R = -1"."""
    return "R = -inf" if np.isinf(stress_ratio) else f"R = {stress_ratio + 0.0:.4g}"
