"""The criteria that rest on a straight axial and a straight torsion curve: ellipse and Findley."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from snfield.classical.multiaxial.loads import MultiaxialLoads
from snfield.core import Residual, StrengthScatter
from snfield.core.arrays import Array, xp
from snfield.core.curves.combined import Combined, EllipticCurve
from snfield.core.distributions import DISTRIBUTIONS
from snfield.data import MultiaxialTests
from snfield.model.base import State, rounded
from snfield.model.criteria.criterion import Criterion, CriterionConstants
from snfield.support.checks import Floats

#: The normal priors of ln(T / S), ln kσ, ln(kτ / kσ) and ln sigma: centre and standard deviation.
LINE_PRIORS = {
    "strength_ratio": (np.log(0.65), 0.25),
    "slope": (np.log(10), 0.7),
    "slope_ratio": (0.0, 0.4),
    "scatter": (-2.64, 0.55),
}
#: With less spread in the axial share of the load than this, the tests show one curve only.
_LEAST_SPREAD = 0.2


def sds_of(priors: dict[str, tuple[float, float]]) -> dict[str, tuple[float, ...]]:
    """The `prior_sds` of a criterion with these priors beside that of its strength."""
    return {"strength": (1.0,)} | {name: (sd,) for name, (_, sd) in priors.items()}


@dataclass(frozen=True, kw_only=True)
class TwoLines(Criterion):
    """Specimens scatter in strength, by one factor under every load."""

    priors: ClassVar[dict[str, tuple[float, float]]] = LINE_PRIORS
    prior_sds = sds_of(priors)

    @abstractmethod
    def curve(self, state: State, features: State, **lines: Array) -> Combined:
        """The median curve of each load, given the fields of `Combined` for the two lines."""

    def prepared(self, tests: MultiaxialTests) -> tuple[Self, CriterionConstants, list[str]]:
        loads, failed = MultiaxialLoads.of_tests(tests), ~tests.runout
        centres = {name: centre for name, (centre, _) in self.priors.items()}
        centres["strength"] = np.log(2 * loads.size[failed] / loads.size.max()).mean()
        rounds = {name: np.round([value], 6) for name, value in centres.items()}
        note = (
            "All failures have about the same ratio of shear to normal stress, so at any other "
            "ratio the strength comes from the prior. Add axial or torsion tests."
        )
        notes = [note] if np.ptp(loads.traits["axial"][failed]) < _LEAST_SPREAD else []
        middle = float(rounded(np.log(tests.cycles[failed]).mean()))
        return self, CriterionConstants(log_middle=middle, centres=rounds), notes

    def _lines(self, state: State, constants: CriterionConstants) -> dict[str, Array]:
        return {
            "log_middle": constants.log_middle,
            "log_axial": state["strength"],
            "log_ratio": -state["strength_ratio"],
            "axial_rate": xp.exp(-state["slope"]),
            "torsion_rate": xp.exp(-state["slope"] - state["slope_ratio"]),
        }

    def lives(
        self, state: State, constants: CriterionConstants, features: State
    ) -> StrengthScatter:
        residual = Residual(DISTRIBUTIONS[self.distribution], xp.exp(state["scatter"]))
        return StrengthScatter(
            self.curve(state, features, **self._lines(state, constants)), residual
        )

    def quantities(self, state: State, constants: CriterionConstants) -> dict[str, Array]:
        lines = self._lines(state, constants)
        later = np.log(self.reference_cycles) - lines["log_middle"]
        levels = {"axial": lines["log_axial"], "torsion": lines["log_axial"] - lines["log_ratio"]}
        values: dict[str, Array] = {}
        for name, level in levels.items():
            rate = lines[f"{name}_rate"]
            values |= {f"{name}_strength": xp.exp(level - rate * later), f"{name}_slope": 1 / rate}
        name, log_scatter = self.scatter_quantity(state["scatter"])
        return values | {name: xp.exp(log_scatter)}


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

    def features(self, loads: MultiaxialLoads, constants: CriterionConstants) -> dict[str, Floats]:
        return {
            # A load that does not vary needs some curve, on which its size of zero lasts for ever.
            "normal": loads.per_size(loads["stress_amplitude"]) + (loads.size == 0),
            "shear": loads.per_size(loads["shear_amplitude"]),
            "tension": loads.per_size(np.maximum(loads["stress_mean"], 0.0)),
            "twist": loads.per_size(np.abs(loads["shear_mean"])),
            "lag": np.abs(np.sin(np.radians(loads["phase_deg"]))),
        }

    def curve(self, state: State, features: State, **lines: Array) -> EllipticCurve:
        return EllipticCurve(
            normal=features["normal"],
            shear=features["shear"],
            interaction=state["interaction"] + state["phase_effect"] * features["lag"],
            on_axial=xp.exp(state["mean_sensitivity"]) * features["tension"],
            on_torsion=xp.exp(state["mean_shear_sensitivity"]) * features["twist"],
            **lines,
        )

    def quantities(self, state: State, constants: CriterionConstants) -> dict[str, Array]:
        own = {name: xp.exp(state[name]) for name in _SENSITIVITIES}
        own |= {name: state[name] for name in ("interaction", "phase_effect")}
        return super().quantities(state, constants) | own


#: The largest sum over √(1 + k²) is found at these values of x = k / √(1 + k²), and joined by
#: straight lines. For fully reversed loads in phase it is a straight line in x.
_NODES = np.sin(np.linspace(0, 1, 17) ** 1.5 * np.pi / 2)
_WEIGHTS = np.column_stack([np.sqrt(1 - _NODES**2), _NODES])
#: The sum of a load that leaves every plane in compression, as a share of its size.
_LEAST_SUM = 1e-3
#: x is held between 0 and this, by corners of this width.
_MOST_X, _CORNER = 0.99, 0.01


def _x(state: State) -> Array:
    """2 T / S − 1, as far as some k gives that."""
    free = 2 * xp.exp(state["strength_ratio"]) - 1
    return _CORNER * (xp.softplus(free / _CORNER) - xp.softplus((free - _MOST_X) / _CORNER))


@dataclass(frozen=True, kw_only=True)
class Findley(TwoLines):
    """k follows from S / T at the middle life, or is the nearest k if that is not from 1 to 2.

    Where the two lines differ in slope, a load's curve follows each by its share in the load.
    That is Findley's rule with a k for each life if the load is fully reversed and in phase.
    With a mean stress, that rule itself could let strength rise with life.
    """

    name = "findley"
    title = "Findley's criterion"
    equation = "the largest τa + k σn,max on any plane is T √(1 + k²)"
    prior_weight = 0.2

    def features(self, loads: MultiaxialLoads, constants: CriterionConstants) -> dict[str, Floats]:
        sums = np.maximum(loads.per_size(loads.largest_sums(_WEIGHTS)), _LEAST_SUM)
        axial = np.minimum(loads.traits["axial"], 1.0)
        return {"first": sums[0], "steps": np.diff(sums, axis=0), "axial": axial}

    def curve(self, state: State, features: State, **lines: Array) -> Combined:
        x = _x(state)
        passed = xp.minimum(xp.maximum((x - _NODES[:-1]) / np.diff(_NODES), 0.0), 1.0)
        largest = features["first"] + xp.dot(passed, features["steps"])
        part = largest / (1 + features["axial"] * x)
        on_axial, on_torsion = 2 * features["axial"] * part, (1 - features["axial"]) * part
        return Combined(on_axial=on_axial, on_torsion=on_torsion, **lines)

    def quantities(self, state: State, constants: CriterionConstants) -> dict[str, Array]:
        x = _x(state)
        return super().quantities(state, constants) | {"findley_k": x / xp.sqrt(1 - x * x)}
