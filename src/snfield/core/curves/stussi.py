"""The Stüssi curve."""

from dataclasses import dataclass
from typing import ClassVar, Self

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve


@dataclass(frozen=True, kw_only=True)
class Stussi(Curve):
    """Δσ = (T + α N^β Δσ∞) / (1 + α N^β), after Toasa Caiza et al. (2022).

    Attributes
    ----------
    log_alpha, beta
        ln α and β.
    ceiling
        T, the range at which a peak reaches a static strength; see `static_range`.
    limit
        Δσ∞, the fatigue limit as a range.
    """

    equation = "Δσ = (T + α N^β Δσ∞) / (1 + α N^β)"
    log_alpha: Array
    beta: Array
    ceiling: Array
    limit: Array

    has_ceiling: ClassVar[bool] = True
    takes_excess: ClassVar[bool] = True

    @property
    def alpha(self) -> Array:
        """The paper's α."""
        return xp.exp(self.log_alpha)

    @staticmethod
    def linearised(stress_range: Array, *, ceiling: Array, limit: Array) -> Array:
        """X = ln((T − Δσ) / (Δσ − Δσ∞)), in which ln N is a straight line."""
        return xp.log_positive(ceiling - stress_range) - xp.log_positive(stress_range - limit)

    def log_life(self, stress_range: Array) -> Array:
        x = self.linearised(stress_range, ceiling=self.ceiling, limit=self.limit)
        return (x - self.log_alpha) / self.beta

    def log_strength(self, log_cycles: Array) -> Array:
        x = self.log_alpha + self.beta * log_cycles
        return xp.log_positive(self.limit + (self.ceiling - self.limit) * xp.sigmoid(-x))

    def log_rate(self, log_cycles: Array) -> Array:
        x = self.log_alpha + self.beta * log_cycles
        log_fall = xp.log(self.beta * (self.ceiling - self.limit)) + x - 2 * xp.softplus(x)
        return log_fall - self.log_strength(log_cycles)

    @classmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        at_high = cls.linearised(chord.high, ceiling=ceiling, limit=limit)
        at_low = cls.linearised(chord.low, ceiling=ceiling, limit=limit)
        return cls._on_line(*chord.line(-at_high, -at_low), limit=limit, ceiling=ceiling)

    @classmethod
    def through_excess(cls, chord: Chord, *, limit: Array, ceiling: Array) -> Self:
        """This stays exact for a curve so steep that its stress ranges round to an asymptote."""
        offset = xp.log(ceiling * ceiling / (ceiling - limit))
        line = chord.line(xp.log(chord.high) - offset, xp.log(chord.low) - offset)
        return cls._on_line(*line, limit=limit, ceiling=ceiling)

    @classmethod
    def _on_line(cls, intercept: Array, exponent: Array, *, limit: Array, ceiling: Array) -> Self:
        return cls(log_alpha=-intercept / exponent, beta=1 / exponent, ceiling=ceiling, limit=limit)

    def coefficients(self) -> dict[str, Array]:
        return {"alpha": self.alpha, "beta": self.beta, "limit": self.limit}
