"""The strain-life curve of Coffin, Manson and Basquin. Its "stress range" is a strain range."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve

LOG_TWO = float(np.log(2))
#: Newton's method starts within ln 2 of the strain, and has every digit after so many steps.
_NEWTON_STEPS = 6
#: ln of a strain that counts as none.
_NO_STRAIN = -200.0


@dataclass(frozen=True, kw_only=True)
class CoffinManson(Curve):
    """The strain amplitude is the sum of an elastic and a plastic power of the reversals 2N.

    Attributes
    ----------
    log_elastic, log_plastic
        ln(σ′f / E) and ln ε′f, the two amplitudes at one reversal.
    b, c
        Their exponents, which are negative.
    """

    equation = "εa = (σ′f / E) (2N)^b + ε′f (2N)^c"
    log_elastic: Array
    b: Array
    log_plastic: Array
    c: Array

    has_limit: ClassVar[bool] = False

    def effective(self, log_cycles: Array) -> Array:
        """ln of the life at which the two lines are read."""
        return log_cycles

    def parts(self, log_cycles: Array) -> tuple[Array, Array]:
        """ln of the elastic and of the plastic amplitude."""
        log_reversals = self.effective(log_cycles) + LOG_TWO
        return self.log_elastic + self.b * log_reversals, self.log_plastic + self.c * log_reversals

    def log_strength(self, log_cycles: Array) -> Array:
        return xp.logaddexp(*self.parts(log_cycles)) + LOG_TWO

    def log_rate(self, log_cycles: Array) -> Array:
        elastic, plastic = self.parts(log_cycles)
        return xp.log(-self.b - (self.c - self.b) * xp.sigmoid(plastic - elastic))

    def log_reversals(self, log_amplitude: Array) -> Array:
        """ln 2N at which the two lines add up to this amplitude."""
        # The sum is convex and lies above both lines, so the steps rise steadily to the root.
        at = xp.maximum(
            (log_amplitude - self.log_elastic) / self.b, (log_amplitude - self.log_plastic) / self.c
        )
        for _ in range(_NEWTON_STEPS):
            elastic, plastic = self.log_elastic + self.b * at, self.log_plastic + self.c * at
            rate = self.b + (self.c - self.b) * xp.sigmoid(plastic - elastic)
            at = at - (xp.logaddexp(elastic, plastic) - log_amplitude) / rate
        return at

    def log_life(self, stress_range: Array) -> Array:
        log_amplitude = xp.maximum(xp.log_positive(stress_range) - LOG_TWO, _NO_STRAIN)
        return self.log_reversals(log_amplitude) - LOG_TWO

    def log_elastic_at(self, log_amplitude: Array) -> Array:
        """The cyclic stress–strain curve: ln(σa / E) at this total strain."""
        return self.log_elastic + self.b * self.log_reversals(log_amplitude)

    def coefficients(self) -> dict[str, Array]:
        """The constants of solvers, with stresses as multiples of the modulus."""
        hardening = self.b / self.c
        log_transition = (self.log_plastic - self.log_elastic) / (self.b - self.c)
        return {
            "elastic_coefficient": xp.exp(self.log_elastic),
            "strength_exponent": self.b,
            "ductility_coefficient": xp.exp(self.log_plastic),
            "ductility_exponent": self.c,
            "cyclic_coefficient": xp.exp(self.log_elastic - hardening * self.log_plastic),
            "cyclic_hardening_exponent": hardening,
            "transition_cycles": xp.exp(xp.minimum(log_transition, 200.0)) / 2,
        }

    @classmethod
    def through(cls, chord: Chord, **_: Any) -> Self:
        raise NotImplementedError("A strain-life curve follows from two lines, not from a chord.")


@dataclass(frozen=True, kw_only=True)
class LevellingCoffinManson(CoffinManson):
    """The same curve at short lives, which levels out about the life exp(`log_knee`)."""

    equation = "εa = (σ′f / E) (2N*)^b + ε′f (2N*)^c, where 1 / N* = 1 / N + 1 / ND"
    log_knee: Array

    #: ln ND: its prior has 90 % between about 80,000 and 13 million cycles.
    bends: ClassVar[dict[str, tuple[float, float]]] = {"knee": (float(np.log(1e6)), 1.55)}

    def effective(self, log_cycles: Array) -> Array:
        return log_cycles - xp.softplus(log_cycles - self.log_knee)

    def log_rate(self, log_cycles: Array) -> Array:
        return super().log_rate(log_cycles) - xp.softplus(log_cycles - self.log_knee)

    def log_life(self, stress_range: Array) -> Array:
        effective = super().log_life(stress_range)
        return effective - xp.log_positive(-xp.expm1(xp.minimum(effective - self.log_knee, 0.0)))

    def beyond_knee(self, slope: Callable[[Array], Array]) -> Self:
        """The two lines, continued as if there were no knee."""
        return replace(self, log_knee=self.log_knee + np.inf)

    def coefficients(self) -> dict[str, Array]:
        return super().coefficients() | {"knee_cycles": xp.exp(self.log_knee)}
