"""What every S-N curve can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import ClassVar, Self

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.support import checks

_STEP = 2.0**-10


@dataclass(frozen=True, kw_only=True)
class Chord:
    """Two points of a curve, as stress ranges and log lives: a short life and a long one."""

    high: Array
    low: Array
    log_short: Array
    log_long: Array

    def line(self, at_high: Array, at_low: Array) -> tuple[Array, Array]:
        """Intercept and exponent of ln N = intercept − exponent · x, given x at both points."""
        exponent = (self.log_long - self.log_short) / (at_high - at_low)
        return self.log_short + exponent * at_high, exponent

    def short_life_offset(self, log_share: Array) -> Array:
        """A number of cycles that is exp(`log_share`) times the short life."""
        return xp.exp(self.log_short + log_share)


class Curve(ABC):
    """A falling curve of stress range against life. Parameters broadcast against arguments."""

    #: The curve in symbols, for reports. Δσ is the stress range, and N the life.
    equation: ClassVar[str] = ""
    #: Whether the curve levels out at a fatigue limit.
    has_limit: ClassVar[bool] = True
    #: Whether stresses are measured as multiples of the limit, which then cannot be zero.
    limit_is_factor: ClassVar[bool] = False
    #: Whether the limit differs between specimens.
    limit_scatters: ClassVar[bool] = False
    #: The least share of the chord's low stress at which a search for the limit may end.
    lowest_limit: ClassVar[float] = 0.0
    #: Whether the curve starts from the static strength, which it then needs.
    has_ceiling: ClassVar[bool] = False
    #: Whether fits build it by `through_excess`.
    takes_excess: ClassVar[bool] = False
    #: Whether ln N is a straight line of ln(Δσ − limit) for every specimen.
    is_power_law: ClassVar[bool] = False
    #: Unbounded numbers beyond a chord and a limit that `through` takes, as name: (typical
    #: value, spread). They are free of units.
    bends: ClassVar[dict[str, tuple[float, float]]] = {}

    @abstractmethod
    def log_life(self, stress_range: Array) -> Array:
        """ln N: plus infinity at or below the limit, minus infinity above the curve's top."""

    @abstractmethod
    def log_strength(self, log_cycles: Array) -> Array:
        """Log of the stress range at ln N."""

    def log_rate(self, log_cycles: Array) -> Array:
        """ln |d ln S / d ln N|, which is minus the log of the local slope k.

        This central difference serves a curve that gives no closed form.
        """
        fall = self.log_strength(log_cycles - _STEP) - self.log_strength(log_cycles + _STEP)
        return xp.log_positive(fall / (2 * _STEP))

    @classmethod
    @abstractmethod
    def through(cls, chord: Chord, *, limit: Array, ceiling: Array, **bends: Array) -> Self:
        """The curve that a chord fixes, given its asymptotes (where it has them) and bends.

        Tests determine a chord well and the published coefficients badly, so fits work in it.
        """

    @classmethod
    def through_excess(cls, chord: Chord, *, limit: Array, ceiling: Array) -> Self:
        """As `through`, for a chord of Δσ / (1 − Δσ / T) less that value at the limit."""
        raise NotImplementedError(f"{cls.__name__} sets takes_excess, but lacks through_excess.")

    def beyond_knee(self, slope: Callable[[Array], Array]) -> Self | None:
        """For a curve with a knee of its own: the one that goes on from there with `slope(k)`."""
        return None

    def life(self, *, stress_range: Array) -> Array:
        """Cycles to failure; infinite at or below the fatigue limit."""
        return xp.exp(self.log_life(checks.positive("stress_range", stress_range)))

    def strength(self, *, cycles: Array) -> Array:
        """The stress range that gives this life."""
        return xp.exp(self.log_strength(np.log(checks.positive("cycles", cycles))))

    def coefficients(self) -> dict[str, Array]:
        """The curve's parameters by name."""
        return {field.name: getattr(self, field.name) for field in fields(self)}  # type: ignore[arg-type]
