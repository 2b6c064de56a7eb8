"""Positions that keep the curve among the tests while an unknown ultimate strength moves.

The variables describe the reduced range, which grows without bound as the ultimate strength nears
the highest peak. So strength and slope are shifted by as much as the failures' reduced ranges are.
"""

from dataclasses import replace
from typing import Any

from snfield.core.arrays import Array, xp
from snfield.model.structure import Parameters
from snfield.sampling.coordinates import lines, pivots
from snfield.support.checks import Floats

#: Keeps the spread of failures that are all at one level from being zero.
_LEAST_VARIANCE = 1e-4
_SOFT_GAP = 0.1


def layout(p: Parameters, weights: Floats) -> dict[str, Any]:
    """What `place` needs, given a usual position and the (knot, test) weights."""
    shares = pivots.shares(p.constants, weights)
    arrays = {
        "ceiling_shares": (shares / shares.sum(axis=1, keepdims=True)).T,
        "ceiling_counts": shares.sum(axis=1),
    }
    level, spread = _moments(replace(p, constants={**p.constants, **arrays}))
    return arrays | {"ceiling_level": level, "ceiling_spread": spread.item()}


def _reduced_ranges(p: Parameters) -> Array:
    """Terms can move a test to the ceiling and beyond, so with them the gap is kept open."""
    if not p.model.terms:
        return lines.reduced_ranges(p)
    stress = p.constants["stress_range"]
    gap = 1 - stress * p.model.law.inverse_ceiling(p, p.site("test"))
    return 2 * stress / (gap + (gap * gap + _SOFT_GAP**2) ** 0.5)


def _moments(p: Parameters) -> tuple[Array, Array]:
    """Of the failures' ln reduced range: each knot's mean, and ln of the spread about them all."""
    data, logs = p.constants, xp.log(_reduced_ranges(p))
    mean, square = (xp.dot(power, data["ceiling_shares"]) for power in (logs, logs * logs))
    variance = ((square - mean * mean) * data["ceiling_counts"]).sum(axis=-1)[..., None]
    return mean, xp.log(variance + _LEAST_VARIANCE) / 2


def place(p: Parameters) -> Parameters:
    """Strength and slope from their places in the position. The Jacobian is 1."""
    data, (level, spread) = p.constants, _moments(p)
    p = p.updated("strength", p.state["strength"] + level - data["ceiling_level"])
    return p.updated("slope", p.state["slope"] - spread + data["ceiling_spread"])
