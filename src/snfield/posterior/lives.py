"""Life, strength and failure probability for each draw of one model, along some rays."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from snfield.core import LifeDistribution, log_likelihood
from snfield.core.arrays import Array, xp
from snfield.core.curves import Curve
from snfield.core.equivalence import MappedLives
from snfield.support.checks import Floats

#: ln of a life longer than any.
_LOG_FOREVER = 100.0


@dataclass(frozen=True)
class Lives:
    """Draws run along the rows, and points along the columns.

    Attributes
    ----------
    ceiling
        The range at which a cycle reaches a known static strength, and breaks the specimen at once.
    static
        The tensile and the compressive strength.
    span
        ln of a short and a long life, between which the tests fix the slope.
    steady
        Where the ratio is so near 1 that the amplitude is only noise. Such a load does no fatigue
        damage, and breaks a specimen only above the ceiling.
    spread
        The standard deviation between parts, of ln strength and ln load together.
    condition
        From lives under the reference condition to those that are asked for.
    curveless
        Where a draw has no curve for the load, if any has none. The specimen then fails at once,
        which can only lower a bound.
    """

    distribution: LifeDistribution
    ceiling: Array = np.inf
    static: tuple[Array, Array] = (np.inf, np.inf)
    span: tuple[float, float] = (np.nan, np.nan)
    steady: Array = False
    spread: Array = 0.0
    condition: Callable[[LifeDistribution], LifeDistribution] | None = None
    curveless: Array = None

    @property
    def actual(self) -> LifeDistribution:
        """The distribution under the condition."""
        return self.distribution if self.condition is None else self.condition(self.distribution)

    def _ask(self, question: Callable[..., Floats], *point: Array) -> Floats:
        """ln of a life, a strength or a survival probability, which is zero without a curve."""
        if self.curveless is None:
            with np.errstate(invalid="ignore"):
                return question(*point)
        with np.errstate(all="ignore"):
            return np.where(self.curveless, -np.inf, question(*point))

    def life(self, stress_range: Array, failure_probability: Array) -> Floats:
        log_life = self._ask(self.actual.log_life, stress_range, failure_probability)
        life = np.where(stress_range > self.ceiling, 0.0, xp.exp(log_life))
        if not np.any(self.steady):
            return life
        broken = self._overloaded(stress_range / self.ceiling) > failure_probability
        return np.where(self.steady, np.where(broken, 0.0, np.inf), life)

    def strength(self, cycles: Array, failure_probability: Array) -> Floats:
        log_range = self._ask(self.actual.log_strength, np.log(cycles), failure_probability)
        return np.minimum(xp.exp(log_range), self.ceiling)

    def hazard(self, stress_range: Array, cycles: Array) -> Floats:
        """−ln of the share that survives. Unlike that share, it keeps its digits near certainty."""
        log_survival = self._ask(self.actual.log_survival, stress_range, np.log(cycles))
        hazard = np.where(stress_range > self.ceiling, np.inf, 0.0 - log_survival)
        if not np.any(self.steady):
            return hazard
        with np.errstate(divide="ignore"):
            static = 0.0 - np.log1p(-self._overloaded(stress_range / self.ceiling))
        return np.where(self.steady, static, hazard)

    def failure_probability(self, stress_range: Array, cycles: Array) -> Floats:
        return -np.expm1(-self.hazard(stress_range, cycles))

    def log_likelihood(self, stress_range: Array, cycles: Array, runout: Array) -> Floats:
        return log_likelihood(self.actual, stress_range=stress_range, cycles=cycles, runout=runout)

    def broken_by(self, steady: Array) -> Floats:
        """The share of parts in which a stress that does not vary exceeds a static strength."""
        return self._overloaded(np.maximum(steady / self.static[0], -steady / self.static[1]))

    def _overloaded(self, utilisation: Array) -> Floats:
        """The share of parts that break at once, given the peak over the static strength."""
        with np.errstate(divide="ignore", invalid="ignore"):
            scattered = special.ndtr(np.log(utilisation) / self.spread)
        return np.where(self.spread > 0, scattered, utilisation > 1)

    def spared(self, cycles: Array = None) -> np.ndarray:
        """Where the mean-stress law calls the cycle harmless at this life, or for ever."""
        log_cycles = _LOG_FOREVER if cycles is None else np.log(cycles)
        return np.asarray(self._mapped.stress_map.equivalent_range(1.0, log_cycles) <= 0)

    def safe_life(self, stress_range: Array, failure_probability: Array) -> Floats:
        """The life for a design value. A cycle that the law calls harmless counts as reversed."""
        life = self.life(stress_range, failure_probability)
        if not (spared := self.spared() & np.isinf(life)).any():
            return life
        return np.where(spared, self._reversed.life(stress_range, failure_probability), life)

    def safe_strength(self, cycles: Array, failure_probability: Array) -> Floats:
        """As `safe_life`, for `strength`."""
        strength = self.strength(cycles, failure_probability)
        if not (spared := self.spared(cycles)).any():
            return strength
        return np.where(spared, self._reversed.strength(cycles, failure_probability), strength)

    @property
    def curve(self) -> Curve:
        """The central curve, before the mean-stress law."""
        return self._mapped.base.curve

    def about(self, curve: Curve) -> Self:
        """The same scatter and mean-stress law about another curve."""
        base = replace(self._mapped.base, curve=curve)  # type: ignore[arg-type]
        return replace(self, distribution=replace(self._mapped, base=base))

    @property
    def _mapped(self) -> MappedLives:
        assert isinstance(self.distribution, MappedLives)
        return self.distribution

    @property
    def _reversed(self) -> Self:
        return replace(self, distribution=self._mapped.base)
