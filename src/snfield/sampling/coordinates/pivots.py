"""Positions as each knot's strength at the mean life of its own failures.

The strength variable stands at the reference life of the whole campaign. A knot with a few
failures far from there ties it to the slope along a thin, bent ridge, on which NUTS diverges. So
where `lines` cannot be used, the sampler turns each curve about the life that its tests fix.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.model.structure import Parameters
from snfield.support.checks import Floats


def shares(data: Mapping[str, Any], weights: Floats) -> Floats:
    """How much each (knot, test) counts, given their weights. Run-outs do where nothing failed."""
    return weights**2 * np.where(data["runout"], 1e-3, 1.0) + 1e-9


def layout(data: Mapping[str, Any], weights: Floats) -> dict[str, Any]:
    """Each knot's pivot, given the (knot, test) weights."""
    counts = shares(data, weights)
    return {"pivot": counts @ np.log(data["cycles"]) / counts.sum(axis=1)}


def unit_curve(p: Parameters, log_cycles: Array) -> tuple[Array, Array]:
    """Per knot, of the curve whose strength variable is zero: ln strength, and its rate of fall.

    The curve is Stüssi's in the reduced range, which stands in for similar ones.
    """
    data, rate = p.constants, xp.exp(-p.state["slope"])
    if p.model.limit != "free":
        return (p.log_middle - log_cycles) * rate, rate
    span, logit = data["log_long"] - data["log_short"], p.state["limit"]
    half_fall = span / 2 * rate
    limit, at_long = xp.sigmoid(logit) * xp.exp(-half_fall), -half_fall - xp.softplus(logit)
    rate = (xp.log(xp.exp(half_fall) - limit) - at_long) / span
    excess = xp.exp(at_long - rate * (log_cycles - data["log_long"]))
    return xp.log(limit + excess), rate * excess / (limit + excess)


def place(p: Parameters) -> Parameters:
    """The strength variable from its place in the position. The Jacobian is 1."""
    return p.updated("strength", p.state["strength"] - unit_curve(p, p.constants["pivot"])[0])
