"""The formulas of the Modified Wöhler Curve Method, for numbers, draws and the sampler alike."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from snfield.classical.multiaxial.planes import CriticalPlane
from snfield.core import Basquin
from snfield.core.arrays import Array, xp
from snfield.errors import InputError, choose
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import number

#: For each calibration: the names of the two coefficients that are linear in ρ.
CALIBRATIONS = {"susmel": ("tau_ref", "k"), "santos": ("A", "b")}


@dataclass(frozen=True, kw_only=True)
class Method:
    """The options of the method, checked. See `calibrate` for their meaning."""

    calibration: str = "susmel"
    reference_cycles: float = 2e6
    rho_limit: float | str | None = None
    mean_stress_sensitivity: float = 1.0

    def __post_init__(self) -> None:
        choose("calibration", self.calibration, CALIBRATIONS)
        rules: dict[str, Any] = {
            "reference_cycles": checks.positive,
            "mean_stress_sensitivity": checks.non_negative,
        }
        if self.rho_limit not in (None, "susmel"):
            rules["rho_limit"] = lambda _, v: checks.positive("rho_limit (or 'susmel')", v)
        for name, rule in rules.items():
            object.__setattr__(self, name, checks.single(name, rule(name, getattr(self, name))))
        if self.mean_stress_sensitivity > 1:
            raise InputError("mean_stress_sensitivity must lie between 0 and 1.")

    def capped(self, rho: Any) -> Floats:
        """ρ, held at the limit if there is one."""
        return np.minimum(rho, self.rho_limit if isinstance(self.rho_limit, float) else np.inf)

    def rho(self, plane: CriticalPlane) -> Floats:
        """The ρ that picks the curve of each load case."""
        return self.capped(plane.effective_rho(self.mean_stress_sensitivity))

    def coefficients(self, curve: Basquin) -> tuple[Array, Array]:
        """τ_ref and k, or A and b of τa = A N^b, of a curve of shear amplitude."""
        if self.calibration == "santos":
            return xp.exp(curve.log_strength(0.0)), -1 / curve.exponent
        return xp.exp(curve.log_strength(np.log(self.reference_cycles))), curve.exponent

    def curve(self, strength: Array, slope: Array) -> Basquin:
        """The inverse of `coefficients`."""
        paper = self.calibration == "santos"
        exponent, log_cycles = (
            (-1 / slope, 0.0) if paper else (slope, np.log(self.reference_cycles))
        )
        return Basquin(
            intercept=log_cycles + exponent * xp.log_positive(strength), exponent=exponent
        )

    def has_curve(self, strength: Array, slope: Array) -> Array:
        """Whether these coefficients give a positive strength that falls with life."""
        return (strength > 0) & (slope < 0 if self.calibration == "santos" else slope > 0)


class NoCurveError(InputError):
    """The straight lines in ρ give a load no curve."""


def refuse_rho(rho: Floats, wrong: np.ndarray, doubt: str = "is not") -> None:
    """Refuse load cases that lie where the straight lines in ρ give no curve."""
    if np.any(wrong):
        raise NoCurveError(
            f"At ρ = {number(np.broadcast_to(rho, wrong.shape)[wrong].flat[0])} the strength or "
            f"the slope {doubt} positive, so the method gives no life. Set rho_limit, lower "
            "mean_stress_sensitivity, or calibrate on tests nearer this ρ."
        )
