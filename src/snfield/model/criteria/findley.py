"""Findley's criterion: the plane on which τa + k σn,max is largest."""

from dataclasses import dataclass

import numpy as np

from snfield.classical.multiaxial.loads import Loads
from snfield.core.arrays import Array, xp
from snfield.core.curves.combined import Combined
from snfield.model.criteria.two_lines import TwoLines
from snfield.model.statement import State
from snfield.support.checks import Floats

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

    def features(self, loads: Loads, constants: State) -> dict[str, Floats]:
        sums = np.maximum(loads.per_size(loads.largest_sums(_WEIGHTS)), _LEAST_SUM)
        axial = np.minimum(loads.traits["axial"], 1.0)
        return {"first": sums[0], "steps": np.diff(sums, axis=0), "axial": axial}

    def curve(self, state: State, data: State, **lines: Array) -> Combined:
        x = _x(state)
        passed = xp.minimum(xp.maximum((x - _NODES[:-1]) / np.diff(_NODES), 0.0), 1.0)
        largest = data["first"] + xp.dot(passed, data["steps"])
        part = largest / (1 + data["axial"] * x)
        on_axial, on_torsion = 2 * data["axial"] * part, (1 - data["axial"]) * part
        return Combined(on_axial=on_axial, on_torsion=on_torsion, **lines)

    def quantities(self, state: State, constants: State) -> dict[str, Array]:
        x = _x(state)
        return super().quantities(state, constants) | {"findley_k": x / xp.sqrt(1 - x * x)}
