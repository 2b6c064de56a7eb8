"""The hyperbola of Castillo and Fernández-Canteli."""

from dataclasses import dataclass
from typing import ClassVar, Self

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve


def _reciprocal(x: Array) -> Array:
    """1 / x, and infinity where x is not positive."""
    return xp.exp(-xp.log_positive(x))


@dataclass(frozen=True, kw_only=True)
class CastilloCanteli(Curve):
    """(ln N − B)(ln Δσ − C) = V, one quantile curve of the Castillo–Canteli field.

    Attributes
    ----------
    log_threshold, product, limit
        B (the log of the shortest life), V, and exp(C).
    """

    equation = "(ln N − B)(ln Δσ − C) = V"
    log_threshold: Array
    product: Array
    limit: Array

    limit_is_factor: ClassVar[bool] = True
    # The hyperbola straightens only with the logarithm of its limit, so that a search on straight
    # data would never arrive.
    lowest_limit: ClassVar[float] = 0.01

    def log_life(self, stress_range: Array) -> Array:
        log_excess = xp.log_positive(stress_range / self.limit)
        return self.log_threshold + self.product * _reciprocal(log_excess)

    def log_strength(self, log_cycles: Array) -> Array:
        return xp.log(self.limit) + self.product * _reciprocal(log_cycles - self.log_threshold)

    def log_rate(self, log_cycles: Array) -> Array:
        return xp.log(self.product) - 2 * xp.log_positive(log_cycles - self.log_threshold)

    @classmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        log_threshold, product = chord.line(
            -1 / xp.log(chord.high / limit), -1 / xp.log(chord.low / limit)
        )
        return cls(log_threshold=log_threshold, product=product, limit=limit)
