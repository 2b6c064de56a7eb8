"""Positions as departures from the least-squares line through each knot's failures.

Tests fix lives at their own stresses. The model's variables are strengths at fixed lives, whose
uncertainty collapses as the limit nears the lowest failure or the scatter nears zero: funnels, in
which NUTS diverges. Given the limit, Stüssi's curve is a straight line of ln N on the logarithm
of the reduced range's excess over the limit. So the sampler moves the limit, as a share of the
lowest failure, and that line's height and slope, in standard errors from the least-squares line.
For similar curves the line is a stand-in, which makes sampling less efficient but no less exact.
"""

from typing import NamedTuple, Self

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.model.parameters import Parameters, Site
from snfield.support.checks import Floats

#: How well, relatively, a knot's slope is taken to be known without its own failures.
_SLOPE_SD = 0.35
#: Only Stüssi's curve refuses a failure at the ceiling, where the reduced range is infinite.
_NEARLY_ONE = 1 - 1e-9


class KnotLines(NamedTuple):
    """Per knot: the reduced limit, and the straight line of the log excess over it."""

    limit: Array
    #: The failures' mean log excess, and the line's life there.
    mean_log_excess: Array
    log_life: Array
    log_slope: Array
    #: The units of the position, in ln slope and ln life.
    slope_error: Array
    life_error: Array

    def log_excess(self, log_cycles: Array) -> Array:
        return self.mean_log_excess + (self.log_life - log_cycles) * xp.exp(-self.log_slope)


class Failures(NamedTuple):
    """What the lines need of each knot's failures."""

    #: Whether the knot has any, and their number, which counts as at least one.
    any: Array
    number: Array
    #: 1 where a (knot, test) is one of them.
    members: Array
    #: (test, knot) weights that give their mean, and their covariance with minus ln N.
    averaging: Array
    covarying: Array
    mean_log_life: Array
    #: The slope that the prior suggests.
    usual_slope: Array

    @classmethod
    def of(cls, p: Parameters, members: Floats) -> Self:
        """`members` is 1 where a (knot, test) belong together."""
        failures = members * ~p.tests.runout
        count = np.maximum(failures.sum(axis=1), 1)
        averaging, log_cycles = failures.T / count, np.log(p.tests.cycles)
        middle = log_cycles @ averaging
        slope = np.broadcast_to(np.exp(p.constants.priors["slope"].centre), count.shape)
        covarying = averaging * (middle - log_cycles[:, None])
        return cls(failures.any(axis=1), count, failures, averaging, covarying, middle, slope)


def _given_limit(p: Parameters, site: Site) -> Array:
    """A limit that is not free, as a reduced range."""
    if p.structure.limit == "none":
        return 0.0
    law = p.structure.law
    return law.unbounded(law.given_limit(p, site), law.inverse_ceiling(p, site))


def _limit(p: Parameters, failures: Failures, stress: Array) -> tuple[Array, Array, Array]:
    """The reduced limit at each knot and each failure, and the slopes that the priors suggest."""
    slope = failures.usual_slope
    if p.structure.limit != "free":
        at_knots = _given_limit(p, p.constants.knots) + 0 * p.state["strength"]
        return at_knots, _given_limit(p, p.tests.site), slope
    inverse = xp.where(p.tests.runout, 0.0, 1 / stress)[..., None, :] * failures.members
    lowest = 1 / xp.where(failures.any, xp.largest(inverse), 1.0)
    span, odds = p.constants.log_long - p.constants.log_short, xp.exp(p.state["limit"])
    limit = lowest * odds / (1 + odds)
    slope = span / xp.log1p(xp.expm1(span / slope) * (1 + odds))
    return limit, xp.dot(limit, failures.members), slope


def reduced_ranges(p: Parameters) -> Array:
    """Each test's reduced range, as its knot's curve sees it."""
    law, site = p.structure.law, p.tests.site
    seen = law.stress_map(p, site).equivalent_range(p.tests.stress, xp.log(p.tests.cycles))
    # A run-out in compression can be no stress at all to a one-curve law.
    seen = xp.maximum(seen, 1 - _NEARLY_ONE)
    return law.unbounded(seen, xp.minimum(law.inverse_ceiling(p, site), _NEARLY_ONE / seen))


def through_failures(p: Parameters, failures: Failures, stress: Array) -> KnotLines:
    """The lines at a position, given the tests' reduced ranges."""
    limit, at_failures, usual_slope = _limit(p, failures, stress)
    log_excess = xp.log(xp.where(p.tests.runout, 1.0, stress - at_failures))
    count, sigma = failures.number, xp.exp(p.state["scatter"])
    mean = xp.dot(log_excess, failures.averaging)
    variance = xp.dot(log_excess * log_excess, failures.averaging) - mean * mean
    covariance = xp.maximum(xp.dot(log_excess, failures.covarying), 0.0)
    # Shrinking towards the usual slope also serves failures that are all at one level.
    weight = count * (_SLOPE_SD / sigma) ** 2
    trust = weight * usual_slope**2
    fitted = (trust * covariance + usual_slope) / (trust * variance + 1)
    slope_error = _SLOPE_SD / xp.sqrt(1 + weight * variance * fitted**2)
    life_error = sigma / xp.sqrt(count)
    log_slope = xp.log(fitted) + slope_error * p.state["slope"]
    log_life = failures.mean_log_life + life_error * p.state["strength"]
    return KnotLines(limit, mean, log_life, log_slope, slope_error, life_error)


def replaced(p: Parameters, name: str, knots: Array, value: Array) -> Parameters:
    """The parameters with a variable's new value at these knots."""
    placed = xp.where(knots, value, p.state[name])
    # PyTensor broadcasts only an axis that it knows to have length one.
    return p.updated(name, placed if p.structure.varying else placed[..., 0][..., None])


# What is computed for a knot without failures may be undefined, and is not used.
@np.errstate(all="ignore")
def place_lines(p: Parameters, failures: Failures, stress: Array) -> tuple[Parameters, Array]:
    """Strength, slope and a free limit from their places in the position, and the log-Jacobian.

    A knot without failures has no line and no bound, so its variables stay as they are.
    """
    line = through_failures(p, failures, stress)
    values = {"strength": line.log_excess(p.log_middle), "slope": line.log_slope}
    log_jacobian = xp.log(line.slope_error * line.life_error) - line.log_slope
    if p.structure.limit == "free":
        # The chord then describes the whole reduced range, not its excess.
        span = p.constants.log_long - p.constants.log_short
        at_short, at_long = map(line.log_excess, (p.constants.log_short, p.constants.log_long))
        high, low = (xp.log(line.limit + xp.exp(end)) for end in (at_short, at_long))
        values = {
            "strength": (high + low) / 2,
            "slope": xp.log(span / (high - low)),
            "limit": xp.log(line.limit) - at_long,
        }
        log_jacobian += xp.log(span / (high - low)) - line.log_slope + at_short - high
        log_jacobian -= xp.softplus(p.state["limit"])
    for name, value in values.items():
        p = replaced(p, name, failures.any, value)
    return p, xp.where(failures.any, log_jacobian, 0.0).sum(axis=-1)


def unit_curve(p: Parameters, log_cycles: Array) -> tuple[Array, Array]:
    """Per knot, of the curve whose strength variable is zero: ln strength, and its rate of fall.

    The curve is Stüssi's in the reduced range, which stands in for similar ones.
    """
    rate = xp.exp(-p.state["slope"])
    if p.structure.limit != "free":
        return (p.log_middle - log_cycles) * rate, rate
    span, logit = p.constants.log_long - p.constants.log_short, p.state["limit"]
    half_fall = span / 2 * rate
    limit, at_long = xp.sigmoid(logit) * xp.exp(-half_fall), -half_fall - xp.softplus(logit)
    rate = (xp.log(xp.exp(half_fall) - limit) - at_long) / span
    excess = xp.exp(at_long - rate * (log_cycles - p.constants.log_long))
    return xp.log(limit + excess), rate * excess / (limit + excess)
