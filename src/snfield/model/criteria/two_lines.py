"""What criteria share that rest on a straight axial and a straight torsion curve."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from snfield.classical.multiaxial.loads import Loads
from snfield.core import Residual, StrengthScatter
from snfield.core.arrays import Array, xp
from snfield.core.curves.combined import Combined
from snfield.core.distributions import DISTRIBUTIONS
from snfield.data import MultiaxialTests
from snfield.model.criteria.criterion import Criterion
from snfield.model.statement import State, rounded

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
    def curve(self, state: State, data: State, **lines: Array) -> Combined:
        """The median curve of each load, given the fields of `Combined` for the two lines."""

    def prepared(self, tests: MultiaxialTests) -> tuple[Self, dict[str, Any], list[str]]:
        loads, failed = Loads.of_tests(tests), ~tests.runout
        centres = {name: centre for name, (centre, _) in self.priors.items()}
        centres["strength"] = np.log(2 * loads.size[failed] / loads.size.max()).mean()
        constants = {f"centre_{name}": np.round([value], 6) for name, value in centres.items()}
        note = (
            "All failures have about the same ratio of shear to normal stress, so at any other "
            "ratio the strength comes from the prior. Add axial or torsion tests."
        )
        notes = [note] * bool(np.ptp(loads.traits["axial"][failed]) < _LEAST_SPREAD)
        middle = float(rounded(np.log(tests.cycles[failed]).mean()))
        return self, constants | {"log_middle": middle}, notes

    def _lines(self, state: State, constants: State) -> dict[str, Array]:
        return {
            "log_middle": constants["log_middle"],
            "log_axial": state["strength"],
            "log_ratio": -state["strength_ratio"],
            "axial_rate": xp.exp(-state["slope"]),
            "torsion_rate": xp.exp(-state["slope"] - state["slope_ratio"]),
        }

    def lives(self, state: State, data: State) -> StrengthScatter:
        residual = Residual(DISTRIBUTIONS[self.distribution], xp.exp(state["scatter"]))
        return StrengthScatter(self.curve(state, data, **self._lines(state, data)), residual)

    def quantities(self, state: State, constants: State) -> dict[str, Array]:
        lines = self._lines(state, constants)
        later = np.log(self.reference_cycles) - lines["log_middle"]
        levels = {"axial": lines["log_axial"], "torsion": lines["log_axial"] - lines["log_ratio"]}
        values: dict[str, Array] = {}
        for name, level in levels.items():
            rate = lines[f"{name}_rate"]
            values |= {f"{name}_strength": xp.exp(level - rate * later), f"{name}_slope": 1 / rate}
        name, log_scatter = self.scatter_quantity(state["scatter"])
        return values | {name: xp.exp(log_scatter)}
