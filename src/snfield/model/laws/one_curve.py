"""Laws that map every cycle onto one curve for fully reversed stress."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy import special

from snfield.core import cycle
from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Curve
from snfield.core.equivalence import CriterionMap, SensitivityMap, StressMap
from snfield.core.mean_stress import Criterion, Elliptic, Linear, Parabolic, Sensitivity, Walker
from snfield.model import centres as closed_forms
from snfield.model.centres import Points
from snfield.model.laws.law import Law
from snfield.model.parameters import Parameters, Site
from snfield.support.checks import Floats


@dataclass(frozen=True)
class StaticCriterion(Law):
    """Goodman, Gerber, Soderberg or ASME, through the static strength `needs`."""

    description = "One reversed curve holds for all ratios, through the named static criterion."
    shape: type[Linear | Parabolic | Elliptic]
    needs: str

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        return CriterionMap(self.shape(p.value(self.needs)), site.mean_ratio)


class SmithWatsonTopper(Law):
    """The equivalent amplitude is the root of maximum times amplitude."""

    description = "One reversed curve holds for all ratios, in the amplitude √(σmax σa)."
    spares = "every cycle without tension"
    keeps_slope = True

    def criterion(self, p: Parameters) -> Criterion:
        return Walker(0.5)

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        return CriterionMap(self.criterion(p), site.mean_ratio)


class WalkerLaw(SmithWatsonTopper):
    """Walker's exponent γ is estimated, as its logit."""

    description = "One reversed curve holds for all ratios, in the amplitude σmax^(1 − γ) σa^γ."
    variables: ClassVar[dict[str, tuple[float, float]]] = {"walker_exponent": (0.0, 1.5)}

    def centres(self, points: Points, log_lives: Floats) -> dict[str, float]:
        rays = cycle.mean_ratio(points.stress_ratio)
        tensile = rays > -1
        exponent = closed_forms.walker_exponent(
            points.stress_range[tensile], rays[tensile], points.log_cycles[tensile]
        )
        return {"walker_exponent": special.logit(exponent)}

    def criterion(self, p: Parameters) -> Criterion:
        return Walker(self.coefficients(p)["walker_exponent"])

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        return {"walker_exponent": xp.sigmoid(p.state["walker_exponent"])}


class Psi(Law):
    """Pawliczek and Rozumek's σa = σ₋₁(N) − η N^λ σm, as ln ψ at the reference life, and λ."""

    description = "One reversed curve holds for all ratios, in the amplitude σa + η N^λ σm."
    variables: ClassVar[dict[str, tuple[float, float]]] = {
        "psi": (-1.2, 1.0),
        "psi_exponent": (0.0, 0.15),
    }
    spares = "a cycle whose compressive mean, times ψ, outweighs its amplitude"
    depends_on_life = True

    def conflict(self, curve: type[Curve]) -> str | None:
        if not curve.limit_scatters:
            return None
        return (
            "needs the slope of each quantile curve in closed form, which curve 'random-limit' "
            "lacks. Use 'stromeyer' with scatter 'strength'."
        )

    def centres(self, points: Points, log_lives: Floats) -> dict[str, float]:
        rays = cycle.mean_ratio(points.stress_ratio)
        psi = closed_forms.sensitivities(points.stress_range, rays, points.log_cycles, log_lives)
        # Under compressive mean stress, a larger ψ would call a failure's cycle harmless.
        log_psi = np.log(np.minimum(psi, 0.5 / max(-rays.min(), 1e-9)))
        exponent = np.clip(np.diff(log_psi) / np.diff(log_lives), -0.2, 0.2)[0]
        return {"psi": log_psi.mean(), "psi_exponent": exponent}

    def _sensitivity(self, p: Parameters) -> Sensitivity:
        at_one_cycle = Sensitivity(eta=xp.exp(p.state["psi"]), exponent=p.state["psi_exponent"])
        return replace(at_one_cycle, eta=at_one_cycle.at(-p.log_middle))

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        first, last = p.constants.log_first, p.constants.log_last
        return SensitivityMap(self._sensitivity(p), site.mean_ratio, first, last)

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        sensitivity = self._sensitivity(p)
        return {
            "psi": sensitivity.at(p.log_middle),
            "psi_eta": sensitivity.eta,
            "psi_exponent": sensitivity.exponent,
        }
