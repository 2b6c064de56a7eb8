"""Bastenaire's curve."""

from dataclasses import dataclass
from typing import ClassVar, Self

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve
from snfield.core.curves.power_laws import add_cycles, offset_chord, subtract_cycles


@dataclass(frozen=True, kw_only=True)
class Bastenaire(Curve):
    """N = A / (Δσ − E) · exp(−C (Δσ − E)) − B.

    Attributes
    ----------
    intercept, decay, offset, limit
        ln A, C (positive), B and E.
    """

    equation = "N = A / (Δσ − Δσ∞) · exp(−C (Δσ − Δσ∞)) − B"
    intercept: Array
    decay: Array
    offset: Array
    limit: Array

    bends: ClassVar[dict[str, tuple[float, float]]] = {"offset": (-3.0, 1.5)}

    def _scaled_excess(self, log_cycles: Array) -> Array:
        """C (Δσ − E)."""
        shifted = add_cycles(log_cycles, self.offset)
        return xp.wright_omega(self.intercept + xp.log(self.decay) - shifted)

    def log_life(self, stress_range: Array) -> Array:
        excess = stress_range - self.limit
        shifted = self.intercept - xp.log_positive(excess) - self.decay * excess
        return subtract_cycles(shifted, self.offset)

    def log_strength(self, log_cycles: Array) -> Array:
        return xp.log(self.limit + self._scaled_excess(log_cycles) / self.decay)

    def log_rate(self, log_cycles: Array) -> Array:
        excess = self._scaled_excess(log_cycles)
        log_fall = xp.log_positive(excess / (self.decay * (1 + excess)))
        log_share = log_cycles - add_cycles(log_cycles, self.offset)
        return log_fall + log_share - self.log_strength(log_cycles)

    @classmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        """Passes through the long-life point, and the other unless that needs C near or below 0."""
        offset = chord.short_life_offset(bends["offset"])
        shifted = offset_chord(chord, offset)
        high, low = chord.high - limit, chord.low - limit
        unexplained = shifted.log_long - shifted.log_short - xp.log(high / low)
        decay = (xp.softplus(4 * unexplained) / 4 + 1e-9) / (high - low)
        intercept = shifted.log_long + xp.log(low) + decay * low
        return cls(intercept=intercept, decay=decay, offset=offset, limit=limit)
