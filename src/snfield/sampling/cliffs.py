"""Finer steps for the sampler where a run-out puts a cliff in the likelihood.

A Weibull run-out costs nothing while the curve passes above it, and grows doubly exponentially
dearer once it passes below. NUTS diverges at such a cliff, so the position is stretched there.
Where a knot's failures hold its line, the curve gets to a run-out by its limit or by its slope;
where it has none, by its strength. A cliff that is placed badly costs time, not correctness.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.model.parameters import Parameters
from snfield.sampling import lines
from snfield.sampling.lines import Failures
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


class Cliff(NamedTuple):
    """The knots that have a cliff in one variable, and a matrix that picks each one's run-out."""

    knots: Array
    runouts: Array
    #: For a cliff in the limit: its usual place, and how fast the curve closes in on the run-out.
    logit: Array = None
    rate: Array = None


def _cliffs(severity: Floats) -> Cliff | None:
    """The cliff of each knot's severest test, if there is any.

    `severity` runs over (knot, test), and is positive for the run-outs that make a cliff.
    """
    if not (knots := severity.max(axis=1) > 0).any():
        return None
    picks = np.arange(severity.shape[1])[:, None] == severity.argmax(axis=1)
    return Cliff(knots, 1.0 * picks)


def _limit_cliffs(
    p: Parameters, failures: Failures, stress: Floats, runouts: Floats
) -> Cliff | None:
    """Each knot's run-out that a falling limit meets first, where, and how fast it closes in."""
    line = lines.through_failures(p.updated("limit", _LOGITS[:, None]), failures, stress)
    line = lines.KnotLines(*(part[..., runouts.argmax(axis=0)] for part in line))
    margin = (line.limit + xp.exp(line.log_excess(np.log(p.tests.cycles)))) / stress - 1
    crosses = (margin[:-1] < 0) & (margin[1:] >= 0)
    steps = runouts * (crosses * np.arange(1, len(_LOGITS))[:, None]).max(axis=0)
    step, test = steps.max(axis=1).astype(int), steps.argmax(axis=1)
    if (found := _cliffs(steps)) is None:
        return None
    rate = (margin[step, test] - margin[step - 1, test]) / np.diff(_LOGITS)[0]
    return found._replace(logit=_LOGITS[step], rate=np.where(step > 0, rate, 1.0))


def _slope_cliffs(
    p: Parameters, failures: Failures, stress: Floats, runouts: Floats
) -> Cliff | None:
    """Each knot's run-out, below its failures, that asks for the flattest straight line."""
    lowest = np.where(failures.members > 0, stress, np.inf).min(axis=1, keepdims=True)
    rise = np.log(p.tests.cycles) - failures.mean_log_life[:, None]
    fall = (np.log(stress) @ failures.averaging)[:, None] - np.log(stress)
    return _cliffs(np.where(runouts * (stress < lowest), rise / fall, 0.0))


@np.errstate(all="ignore")
def find_cliffs(p: Parameters, failures: Failures, members: Floats) -> dict[str, Cliff]:
    """The cliffs by variable, given a usual position. `members` is as for `Failures.of`."""
    if not p.tests.runout.any():
        return {}
    stress = lines.reduced_ranges(p)
    runouts, has_line = members * p.tests.runout, failures.any[:, None]
    found = {"slope": _slope_cliffs(p, failures, stress, runouts * has_line)}
    if p.structure.limit == "free":
        severity = np.argsort(np.lexsort([p.tests.cycles, stress])) + 1
        found["strength"] = _cliffs(runouts * ~has_line * severity)
        found["limit"] = _limit_cliffs(p, failures, stress, runouts * has_line)
    return {name: cliff for name, cliff in found.items() if cliff is not None}


def _stretched(z: Array, *, below: Array, width: Array, wanted: float) -> tuple[Array, Array]:
    """Map `z` so that it moves slowly across a cliff, and give the log-Jacobian.

    `z` lies `below` the edge of a cliff that is `width` wide, and the sampler should see one that
    is `wanted` wide. Far from the cliff, or if it is wide enough already, `z` hardly changes.
    """
    held, depth = 1 - xp.tanh(width / wanted), below / wanted
    lag = xp.softplus(depth) - xp.softplus(depth - _STRETCH)
    slowed = xp.sigmoid(depth) - xp.sigmoid(depth - _STRETCH)
    return z + held * wanted * lag, xp.log1p(-held * slowed)


def _limit(p: Parameters, failures: Failures, cliff: Cliff, stress: Array) -> tuple[Array, Array]:
    """One Newton step from the usual place of the cliff finds it for this line."""
    z = p.state["limit"]
    line = lines.through_failures(p.updated("limit", cliff.logit), failures, stress)
    runout = xp.dot(stress, cliff.runouts)
    excess = xp.exp(line.log_excess(xp.dot(xp.log(p.tests.cycles), cliff.runouts))) / runout
    edge = cliff.logit - (line.limit / runout + excess - 1) / cliff.rate
    # The run-out's cost is a power of its excess, and a low power makes no cliff.
    scatter = xp.minimum(xp.exp(p.state["scatter"] - line.log_slope), _WIDEST_SCATTER)
    growth = xp.expm1(_DEEP * scatter)
    width = excess * growth / _DEEP / cliff.rate
    return _stretched(z, below=edge - z, width=width, wanted=_LIMIT_WIDTH)


def _positive(x: Array, knee: Array) -> Array:
    """max(x, 0), rounded off."""
    return (x + xp.sqrt(x * x + knee * knee)) / 2


def _slope(p: Parameters, failures: Failures, cliff: Cliff, stress: Array) -> tuple[Array, Array]:
    """The cliff is the slope of the line that passes through the run-out."""
    sigma = xp.exp(p.state["scatter"])
    line = lines.through_failures(p, failures, stress)
    runout = xp.dot(stress, cliff.runouts)
    rise = _positive(xp.dot(xp.log(p.tests.cycles), cliff.runouts) - line.log_life, sigma)
    fall = line.mean_log_excess - xp.log(_positive(runout - line.limit, _AT_THE_LIMIT * runout))
    return _stretched(
        p.state["slope"],
        below=(xp.log(rise / _positive(fall, _AT_THE_LIMIT)) - line.log_slope) / line.slope_error,
        width=sigma / rise / line.slope_error,
        wanted=_SLOPE_WIDTH,
    )


def _strength(p: Parameters, _: Failures, cliff: Cliff, stress: Array) -> tuple[Array, Array]:
    """The cliff is where the curve meets the run-out: the flatter the curve, the steeper."""
    z = p.state["strength"]
    height, rate = lines.unit_curve(p, xp.dot(xp.log(p.tests.cycles), cliff.runouts))
    edge = xp.log(xp.dot(stress, cliff.runouts)) - height
    width = xp.exp(p.state["scatter"]) * rate
    strength = edge + width * z + _STRENGTH_WIDTH * xp.softplus(z)
    return strength, xp.log(width + _STRENGTH_WIDTH * xp.sigmoid(z))


# What is computed for a knot without that cliff may be undefined, and is not used.
@np.errstate(all="ignore")
def place_cliffs(
    p: Parameters, failures: Failures, cliffs: Mapping[str, Cliff], stress: Array
) -> tuple[Parameters, Array]:
    """The position that `place_lines` takes, and the log-Jacobian."""
    log_jacobian: Array = 0.0
    for name, stretch in (("limit", _limit), ("slope", _slope), ("strength", _strength)):
        if (cliff := cliffs.get(name)) is not None:
            value, shift = stretch(p, failures, cliff, stress)
            p = lines.replaced(p, name, cliff.knots, value)
            log_jacobian += xp.where(cliff.knots, shift, 0.0).sum(axis=-1)
    return p, log_jacobian
