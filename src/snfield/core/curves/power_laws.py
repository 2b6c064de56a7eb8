"""Curves that are straight lines between a logarithm of life and a logarithm of stress."""

from dataclasses import dataclass, replace
from typing import ClassVar, Self

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve


@dataclass(frozen=True, kw_only=True)
class Basquin(Curve):
    """ln N = intercept − exponent · ln Δσ. The exponent is the slope k of design codes."""

    equation = "ln N = a − k ln Δσ"
    intercept: Array
    exponent: Array

    has_limit: ClassVar[bool] = False
    is_power_law: ClassVar[bool] = True

    def log_life(self, stress_range: Array) -> Array:
        return self.intercept - self.exponent * xp.log_positive(stress_range)

    def log_strength(self, log_cycles: Array) -> Array:
        return (self.intercept - log_cycles) / self.exponent

    def log_rate(self, log_cycles: Array) -> Array:
        return xp.zeros_like(log_cycles) - xp.log(self.exponent)

    @classmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        intercept, exponent = chord.line(xp.log(chord.high), xp.log(chord.low))
        return cls(intercept=intercept, exponent=exponent)


@dataclass(frozen=True, kw_only=True)
class Stromeyer(Curve):
    """ln N = intercept − exponent · ln(Δσ − limit)."""

    equation = "ln N = a − b ln(Δσ − Δσ∞)"
    intercept: Array
    exponent: Array
    limit: Array

    is_power_law: ClassVar[bool] = True

    def log_excess(self, log_cycles: Array) -> Array:
        """Log of the stress range above the limit."""
        return (self.intercept - log_cycles) / self.exponent

    def log_life(self, stress_range: Array) -> Array:
        return self.intercept - self.exponent * xp.log_positive(stress_range - self.limit)

    def log_strength(self, log_cycles: Array) -> Array:
        return xp.log(self.limit + xp.exp(self.log_excess(log_cycles)))

    def log_rate(self, log_cycles: Array) -> Array:
        return self.log_excess(log_cycles) - self.log_strength(log_cycles) - xp.log(self.exponent)

    @classmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        intercept, exponent = chord.line(xp.log(chord.high - limit), xp.log(chord.low - limit))
        return cls(intercept=intercept, exponent=exponent, limit=limit)


class ScatteredLimit(Stromeyer):
    """Stromeyer's curve for the median specimen of a population whose limits are lognormal."""

    equation = "ln N = a − b ln(Δσ − Δσ∞), where Δσ∞ is lognormal between specimens"
    limit_is_factor: ClassVar[bool] = True
    limit_scatters: ClassVar[bool] = True
    is_power_law: ClassVar[bool] = False


def add_cycles(log_cycles: Array, offset: Array) -> Array:
    """ln(N + offset) from ln N."""
    return xp.logaddexp(log_cycles, xp.log_positive(offset))


def subtract_cycles(log_cycles: Array, offset: Array) -> Array:
    """ln(N − offset) from ln N; minus infinity where nothing is left."""
    left = xp.log_positive(-xp.expm1(xp.minimum(xp.log_positive(offset) - log_cycles, 0.0)))
    return log_cycles + left


def offset_chord(chord: Chord, offset: Array) -> Chord:
    """The chord with `offset` cycles added to both lives."""
    return replace(
        chord,
        log_short=add_cycles(chord.log_short, offset),
        log_long=add_cycles(chord.log_long, offset),
    )


@dataclass(frozen=True, kw_only=True)
class Palmgren(Curve):
    """Δσ = b (N + offset)^(−a) + limit: Stromeyer's curve in N + offset.

    Here a = 1 / exponent and ln b = intercept / exponent.
    """

    equation = "Δσ = b (N + N0)^−a + Δσ∞"
    intercept: Array
    exponent: Array
    offset: Array
    limit: Array

    bends: ClassVar[dict[str, tuple[float, float]]] = {"offset": (-3.0, 1.5)}

    @property
    def _shifted(self) -> Stromeyer:
        return Stromeyer(intercept=self.intercept, exponent=self.exponent, limit=self.limit)

    def log_life(self, stress_range: Array) -> Array:
        return subtract_cycles(self._shifted.log_life(stress_range), self.offset)

    def log_strength(self, log_cycles: Array) -> Array:
        return self._shifted.log_strength(add_cycles(log_cycles, self.offset))

    def log_rate(self, log_cycles: Array) -> Array:
        shifted = add_cycles(log_cycles, self.offset)
        return self._shifted.log_rate(shifted) + log_cycles - shifted

    @classmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        offset = chord.short_life_offset(bends["offset"])
        line = Stromeyer.through(offset_chord(chord, offset), limit=limit, ceiling=ceiling)
        return cls(intercept=line.intercept, exponent=line.exponent, offset=offset, limit=limit)
