"""Two straight lines with a rounded knee, as design codes draw them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve

#: Width of the knee in ln Δσ. A sharp knee would put a jump into the likelihood.
_ROUNDING = 0.03


def _beyond_knee(drop: Array) -> Array:
    """max(drop, 0), rounded to a hyperbola so that it can be inverted in closed form."""
    return (drop + xp.sqrt(drop * drop + _ROUNDING**2)) / 2


@dataclass(frozen=True, kw_only=True)
class Bilinear(Curve):
    """Slope `exponent` (k1) above the knee and the flatter `second_exponent` (k2) below it.

    The two straight lines meet at `knee_range` and exp(`log_knee`) cycles.
    """

    equation = "N = ND (Δσ / ΔσD)^−k, with k1 above the rounded knee and k2 below it"
    exponent: Array
    second_exponent: Array
    knee_range: Array
    log_knee: Array

    has_limit: ClassVar[bool] = False
    bends: ClassVar[dict[str, tuple[float, float]]] = {"knee": (0.0, 0.7), "flattening": (0.0, 1.2)}

    def _drop(self, log_cycles: Array) -> Array:
        """ln(knee_range / Δσ), the smaller root of the hyperbola's equation."""
        first, second = self.exponent, self.second_exponent
        u = log_cycles - self.log_knee
        root = (second - first) * xp.sqrt(u * u + first * second * _ROUNDING**2)
        return ((first + second) * u - root) / (2 * first * second)

    def log_life(self, stress_range: Array) -> Array:
        drop = xp.log(self.knee_range) - xp.log_positive(stress_range)
        # The floor keeps an infinite stress from giving infinity minus infinity.
        bend = (self.second_exponent - self.exponent) * _beyond_knee(xp.maximum(drop, -1e6))
        return self.log_knee + self.exponent * drop + bend

    def log_strength(self, log_cycles: Array) -> Array:
        return xp.log(self.knee_range) - self._drop(log_cycles)

    def log_rate(self, log_cycles: Array) -> Array:
        drop = self._drop(log_cycles)
        share = _beyond_knee(drop) / xp.sqrt(drop * drop + _ROUNDING**2)
        return -xp.log(self.exponent + (self.second_exponent - self.exponent) * share)

    def beyond_knee(self, slope: Callable[[Array], Array]) -> Self:
        return replace(self, second_exponent=xp.maximum(slope(self.exponent), self.exponent))

    @classmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        """`knee` runs from 0 at the low stress to 1 at the high; k2 / k1 = 1 + e^flattening."""
        span = xp.log(chord.high / chord.low)
        above_low = bends["knee"] * span
        gain = xp.exp(bends["flattening"])
        at_high, at_low = (-d - gain * _beyond_knee(d) for d in (above_low - span, above_low))
        log_knee, exponent = chord.line(at_high, at_low)
        return cls(
            exponent=exponent,
            second_exponent=exponent * (1 + gain),
            knee_range=chord.low * xp.exp(above_low),
            log_knee=log_knee,
        )
