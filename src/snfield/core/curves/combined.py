"""Curves of a load of normal and shear stress, between an axial and a torsion curve."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve
from snfield.core.roots import solve_increasing

#: ln of a life that counts as infinite.
_FAR = 150.0


@dataclass(frozen=True, kw_only=True)
class Combined(Curve):
    """The size of a load at which on_axial / S(N) + on_torsion / T(N) is 1.

    Attributes
    ----------
    on_axial, on_torsion
        What a load of size 1 asks of the axial strength S, and of the torsion strength T.
    log_axial, log_ratio
        ln S and ln(S / T) at the life `log_middle`.
    axial_rate, torsion_rate
        One over the slope k of each straight line.
    """

    on_axial: Array
    on_torsion: Array
    log_middle: Array
    log_axial: Array
    log_ratio: Array
    axial_rate: Array
    torsion_rate: Array

    has_limit: ClassVar[bool] = False

    def equivalent(self, ratio: Array) -> tuple[Array, Array]:
        """The axial amplitude that equals a load of size 1, and its derivative in ln(S / T)."""
        return self.on_axial + self.on_torsion * ratio, self.on_torsion * ratio

    def _at(self, log_cycles: Array) -> tuple[Array, Array]:
        drift = (self.torsion_rate - self.axial_rate) * (log_cycles - self.log_middle)
        return self.equivalent(xp.exp(self.log_ratio + drift))

    def log_strength(self, log_cycles: Array) -> Array:
        log_axial = self.log_axial - self.axial_rate * (log_cycles - self.log_middle)
        return log_axial - xp.log(self._at(log_cycles)[0])

    def log_rate(self, log_cycles: Array) -> Array:
        value, change = self._at(log_cycles)
        difference = self.torsion_rate - self.axial_rate
        return xp.log_positive(self.axial_rate + difference * change / value)

    def log_life(self, stress_range: Array) -> Array:
        log_size = np.log(np.where(stress_range > 0, stress_range, 1.0))
        # The curve's rate lies between those of the two lines, or very nearly so.
        margin = self.log_strength(self.log_middle) - log_size
        ends = margin / self.axial_rate, margin / self.torsion_rate
        slack = np.abs(ends[0] - ends[1]) + 1e-3
        lower, upper = (
            np.clip(self.log_middle + end, -_FAR, _FAR)
            for end in (np.minimum(*ends) - slack, np.maximum(*ends) + slack)
        )
        found = solve_increasing(lambda x: log_size - self.log_strength(x), lower, upper)
        return np.where((stress_range > 0) & (found < _FAR), found, np.inf)

    @classmethod
    def through(cls, chord: Chord, **_: Any) -> Self:
        raise NotImplementedError("A combined curve follows from two lines, and not from a chord.")


@dataclass(frozen=True, kw_only=True)
class EllipticCurve(Combined):
    """`Combined`, with an ellipse of the shares u = normal / S and v = shear / T added to its sum.

    The ellipse is √(u² + v²) exp(interaction · 2uv / (u² + v²)).
    """

    normal: Array
    shear: Array
    interaction: Array

    def equivalent(self, ratio: Array) -> tuple[Array, Array]:
        shear = self.shear * ratio
        square = self.normal * self.normal + shear * shear
        exponent, share = (
            self.interaction * 2 * self.normal * shear / square,
            shear * shear / square,
        )
        amplitude = xp.sqrt(square) * xp.exp(exponent)
        means, change = super().equivalent(ratio)
        return means + amplitude, change + amplitude * (share + exponent * (1 - 2 * share))
