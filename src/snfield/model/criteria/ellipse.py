"""Gough and Pollard's ellipse, with terms for the means and for the phase."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from snfield.classical.multiaxial.loads import Loads
from snfield.core.arrays import Array, xp
from snfield.core.curves.combined import Elliptic
from snfield.model.criteria.two_lines import LINE_PRIORS, TwoLines, sds_of
from snfield.model.statement import State
from snfield.support.checks import Floats

_SENSITIVITIES = ("mean_sensitivity", "mean_shear_sensitivity")


@dataclass(frozen=True, kw_only=True)
class Ellipse(TwoLines):
    """Pure tests say nothing of g and p, whose priors then carry the doubt into the band."""

    name = "ellipse"
    title = "ellipse of axial and torsion strength"
    equation = (
        "the sum √(u² + v²) exp[w (g + p |sin δ|)] + Mσ max(σm, 0) / S + Mτ |τm| / T is 1, with "
        "u = σa / S, v = τa / T and w = 2uv / (u² + v²)"
    )
    takes_history = False
    prior_weight = 0.7
    priors: ClassVar = LINE_PRIORS | {
        "mean_sensitivity": (np.log(0.25), 0.6),
        "mean_shear_sensitivity": (np.log(0.1), 0.8),
        "interaction": (0.0, 0.08),
        "phase_effect": (0.0, 0.08),
    }
    prior_sds = sds_of(priors)

    def features(self, loads: Loads, constants: State) -> dict[str, Floats]:
        return {
            # A load that does not vary needs some curve, on which its size of zero lasts for ever.
            "normal": loads.per_size(loads["stress_amplitude"]) + (loads.size == 0),
            "shear": loads.per_size(loads["shear_amplitude"]),
            "tension": loads.per_size(np.maximum(loads["stress_mean"], 0.0)),
            "twist": loads.per_size(np.abs(loads["shear_mean"])),
            "lag": np.abs(np.sin(np.radians(loads["phase_deg"]))),
        }

    def curve(self, state: State, data: State, **lines: Array) -> Elliptic:
        return Elliptic(
            normal=data["normal"],
            shear=data["shear"],
            bulge=state["interaction"] + state["phase_effect"] * data["lag"],
            on_axial=xp.exp(state["mean_sensitivity"]) * data["tension"],
            on_torsion=xp.exp(state["mean_shear_sensitivity"]) * data["twist"],
            **lines,
        )

    def quantities(self, state: State, constants: State) -> dict[str, Array]:
        own = {name: xp.exp(state[name]) for name in _SENSITIVITIES}
        own |= {name: state[name] for name in ("interaction", "phase_effect")}
        return super().quantities(state, constants) | own
