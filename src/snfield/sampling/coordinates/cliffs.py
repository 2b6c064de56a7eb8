"""Finer steps for the sampler where a run-out puts a cliff in the likelihood.

A Weibull run-out costs nothing while the curve passes above it, and grows doubly exponentially
dearer once it passes below. NUTS diverges at such a cliff, so the position is stretched there.
Where a knot's failures hold its line, the curve gets to a run-out by its limit or by its slope;
where it has none, by its strength. A cliff that is placed badly costs time, not correctness.
"""

from typing import Any

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.model.structure import Parameters
from snfield.sampling.coordinates import lines, pivots
from snfield.support.checks import Floats

#: The limit's places, as logits of its share of the lowest failure, at which cliffs are sought.
_LOGITS = np.linspace(-4, 8, 241)
#: How wide a cliff is made: in the limit's logit, the slope's standard errors, and ln strength.
_LIMIT_WIDTH, _SLOPE_WIDTH, _STRENGTH_WIDTH = 0.4, 0.5, 0.2
#: A cliff's width is measured over this many units of the Weibull's standard variable.
_DEEP = 4.0
#: A width is wide enough long before the scatter in ln excess is this large, and would overflow.
_WIDEST_SCATTER = 4.0
#: The stretch ends after this many widths, so that a misplaced one adds no long tail.
_STRETCH = 16.0
#: A run-out within this share of the limit no longer bears on the slope.
_AT_THE_LIMIT = 0.02


def _cliffs(name: str, severity: Floats) -> dict[str, Any]:
    """The knots that have a cliff, and a matrix that picks each one's severest test.

    `severity` runs over (knot, test), and is positive for the run-outs that make a cliff.
    """
    if not (knots := severity.max(axis=1) > 0).any():
        return {}
    picks = np.arange(severity.shape[1])[:, None] == severity.argmax(axis=1)
    return {f"{name}_cliff": knots, f"{name}_runout": 1.0 * picks}


def _limit_cliffs(p: Parameters, stress: Floats, runouts: Floats) -> dict[str, Any]:
    """Each knot's run-out that a falling limit meets first, where, and how fast it closes in."""
    line = lines.through_failures(p.updated("limit", _LOGITS[:, None]), stress)
    line = lines.Line(*(part[..., runouts.argmax(axis=0)] for part in line))
    margin = (line.limit + xp.exp(line.log_excess(np.log(p.constants["cycles"])))) / stress - 1
    crosses = (margin[:-1] < 0) & (margin[1:] >= 0)
    steps = runouts * (crosses * np.arange(1, len(_LOGITS))[:, None]).max(axis=0)
    step, test = steps.max(axis=1).astype(int), steps.argmax(axis=1)
    if not (found := _cliffs("limit", steps)):
        return {}
    rate = (margin[step, test] - margin[step - 1, test]) / np.diff(_LOGITS)[0]
    return found | {"limit_logit": _LOGITS[step], "limit_rate": np.where(step > 0, rate, 1.0)}


def _slope_cliffs(p: Parameters, stress: Floats, runouts: Floats) -> dict[str, Any]:
    """Each knot's run-out, below its failures, that asks for the flattest straight line."""
    data = p.constants
    lowest = np.where(data["line_failures"] > 0, stress, np.inf).min(axis=1, keepdims=True)
    rise = np.log(data["cycles"]) - data["line_middle"][:, None]
    fall = (np.log(stress) @ data["line_averaging"])[:, None] - np.log(stress)
    return _cliffs("slope", np.where(runouts * (stress < lowest), rise / fall, 0.0))


@np.errstate(all="ignore")
def layout(p: Parameters, members: Floats) -> dict[str, Any]:
    """What `place` needs of the tests, given a usual position. `members` is as in `lines`."""
    if not p.constants["runout"].any():
        return {}
    data, stress = p.constants, lines.reduced_ranges(p)
    runouts, has_line = members * data["runout"], data["has_line"][:, None]
    arrays = _slope_cliffs(p, stress, runouts * has_line)
    if p.model.limit == "free":
        severity = np.argsort(np.lexsort([data["cycles"], stress])) + 1
        arrays |= _cliffs("strength", runouts * ~has_line * severity)
        arrays |= _limit_cliffs(p, stress, runouts * has_line)
    return arrays


def _stretched(z: Array, *, below: Array, width: Array, wanted: float) -> tuple[Array, Array]:
    """A value that is `below` a cliff of this width, slowed there, and the log-Jacobian.

    Far from the cliff, or at one that is as wide as wanted already, it keeps nearly its pace.
    """
    held, depth = 1 - xp.tanh(width / wanted), below / wanted
    lag = xp.softplus(depth) - xp.softplus(depth - _STRETCH)
    slowed = xp.sigmoid(depth) - xp.sigmoid(depth - _STRETCH)
    return z + held * wanted * lag, xp.log1p(-held * slowed)


def _limit(p: Parameters, stress: Array) -> tuple[Array, Array]:
    """One Newton step from the usual place of the cliff finds it for this line."""
    data, z = p.constants, p.state["limit"]
    line = lines.through_failures(p.updated("limit", data["limit_logit"]), stress)
    runout = xp.dot(stress, data["limit_runout"])
    excess = xp.exp(line.log_excess(xp.dot(xp.log(data["cycles"]), data["limit_runout"]))) / runout
    cliff = data["limit_logit"] - (line.limit / runout + excess - 1) / data["limit_rate"]
    # The run-out's cost is a power of its excess, and a low power makes no cliff.
    scatter = xp.minimum(xp.exp(p.state["scatter"] - line.log_slope), _WIDEST_SCATTER)
    growth = xp.expm1(_DEEP * scatter)
    width = excess * growth / _DEEP / data["limit_rate"]
    return _stretched(z, below=cliff - z, width=width, wanted=_LIMIT_WIDTH)


def _positive(x: Array, knee: Array) -> Array:
    """max(x, 0), rounded off."""
    return (x + xp.sqrt(x * x + knee * knee)) / 2


def _slope(p: Parameters, stress: Array) -> tuple[Array, Array]:
    """The cliff is the slope of the line that passes through the run-out."""
    data, sigma = p.constants, xp.exp(p.state["scatter"])
    line = lines.through_failures(p, stress)
    runout = xp.dot(stress, data["slope_runout"])
    rise = _positive(xp.dot(xp.log(data["cycles"]), data["slope_runout"]) - line.log_life, sigma)
    fall = line.mean_log_excess - xp.log(_positive(runout - line.limit, _AT_THE_LIMIT * runout))
    return _stretched(
        p.state["slope"],
        below=(xp.log(rise / _positive(fall, _AT_THE_LIMIT)) - line.log_slope) / line.slope_error,
        width=sigma / rise / line.slope_error,
        wanted=_SLOPE_WIDTH,
    )


def _strength(p: Parameters, stress: Array) -> tuple[Array, Array]:
    """The cliff is where the curve meets the run-out: the flatter the curve, the steeper."""
    data, z = p.constants, p.state["strength"]
    height, rate = pivots.unit_curve(p, xp.dot(xp.log(data["cycles"]), data["strength_runout"]))
    cliff = xp.log(xp.dot(stress, data["strength_runout"])) - height
    width = xp.exp(p.state["scatter"]) * rate
    strength = cliff + width * z + _STRENGTH_WIDTH * xp.softplus(z)
    return strength, xp.log(width + _STRENGTH_WIDTH * xp.sigmoid(z))


# What is computed for a knot without that cliff may be undefined, and is not used.
@np.errstate(all="ignore")
def place(p: Parameters, stress: Array) -> tuple[Parameters, Array]:
    """The position that `lines.place` takes, and the log-Jacobian."""
    log_jacobian: Array = 0.0
    for name, stretch in (("limit", _limit), ("slope", _slope), ("strength", _strength)):
        if (knots := p.constants.get(f"{name}_cliff")) is not None:
            value, shift = stretch(p, stress)
            p = lines.replaced(p, name, knots, value)
            log_jacobian += xp.where(knots, shift, 0.0).sum(axis=-1)
    return p, log_jacobian
