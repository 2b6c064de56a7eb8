"""The Kohout–Věchet curve."""

from dataclasses import dataclass
from typing import ClassVar, Self

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve
from snfield.core.curves.power_laws import add_cycles, offset_chord, subtract_cycles


@dataclass(frozen=True, kw_only=True)
class KohoutVechet(Curve):
    """Δσ = limit · ((N + N1) / (N + N2))^b, with b = −1 / exponent and N1 < N2.

    Attributes
    ----------
    offset, log_knee
        N1, where the curve leaves its top, and ln N2, where it bends towards the limit.
    """

    equation = "Δσ = Δσ∞ ((N + N1) / (N + N2))^b"
    exponent: Array
    offset: Array
    log_knee: Array
    limit: Array

    limit_is_factor: ClassVar[bool] = True
    bends: ClassVar[dict[str, tuple[float, float]]] = {"offset": (-3.0, 1.5)}

    @property
    def _log_span(self) -> Array:
        """ln(N2 − N1)."""
        return subtract_cycles(self.log_knee, self.offset)

    @staticmethod
    def _log_gap(stress_range: Array, exponent: Array, limit: Array) -> Array:
        """ln((Δσ / limit)^exponent − 1), which is ln((N2 − N1) / (N + N1))."""
        return subtract_cycles(exponent * xp.log_positive(stress_range / limit), 1.0)

    def log_life(self, stress_range: Array) -> Array:
        shifted = self._log_span - self._log_gap(stress_range, self.exponent, self.limit)
        return subtract_cycles(shifted, self.offset)

    def log_strength(self, log_cycles: Array) -> Array:
        log_gap = self._log_span - add_cycles(log_cycles, self.offset)
        return xp.log(self.limit) + xp.softplus(log_gap) / self.exponent

    def log_rate(self, log_cycles: Array) -> Array:
        bends = add_cycles(log_cycles, self.offset) + xp.logaddexp(log_cycles, self.log_knee)
        return log_cycles + self._log_span - bends - xp.log(self.exponent)

    @classmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        """Passes through the long-life point, and through the other where the knee lies far off.

        The exponent that meets both points has no closed form, so it is that of the straight part.
        """
        offset = chord.short_life_offset(bends["offset"])
        shifted = offset_chord(chord, offset)
        _, exponent = shifted.line(xp.log(chord.high), xp.log(chord.low))
        log_span = shifted.log_long + cls._log_gap(chord.low, exponent, limit)
        log_knee = add_cycles(log_span, offset)
        return cls(exponent=exponent, offset=offset, log_knee=log_knee, limit=limit)
