"""Positions as departures from the least-squares line through each knot's failures.

Tests fix lives at their own stresses. The model's variables are strengths at fixed lives, whose
uncertainty collapses as the limit nears the lowest failure or the scatter nears zero: funnels, in
which NUTS diverges. Given the limit, Stüssi's curve is a straight line of ln N on the logarithm
of the reduced range's excess over the limit. So the sampler moves the limit, as a share of the
lowest failure, and that line's height and slope, in standard errors from the least-squares line.
For similar curves the line is a stand-in, which makes sampling less efficient but no less exact.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.model.structure import Parameters
from snfield.support.checks import Floats

#: The variables whose places in the position hold the line's height and slope.
VARIABLES = ("strength", "slope")
#: How well, relatively, a knot's slope is taken to be known without its own failures.
_SLOPE_SD = 0.35
#: Only Stüssi's curve refuses a failure at the ceiling, where the reduced range is infinite.
_NEARLY_ONE = 1 - 1e-9


class Line(NamedTuple):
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


def layout(data: Mapping[str, Any], members: Floats) -> dict[str, Any]:
    """What `place` needs of the tests. `members` is 1 where a (knot, test) belong together."""
    failures = members * ~data["runout"]
    count = np.maximum(failures.sum(axis=1), 1)
    averaging, log_cycles = failures.T / count, np.log(data["cycles"])
    middle = log_cycles @ averaging
    return {
        "has_line": failures.any(axis=1),
        "line_failures": failures,
        "line_count": count,
        "line_averaging": averaging,
        "line_middle": middle,
        "line_slope": np.broadcast_to(np.exp(data["centre_slope"]), count.shape),
        "line_covarying": averaging * (middle - log_cycles[:, None]),
    }


def with_given_limits(p: Parameters) -> Parameters:
    """The parameters with a limit that is not free, reduced, at the knots and at the tests."""
    law, limits = p.model.law, {"knot_limit": 0.0, "test_limit": 0.0}
    if p.model.limit in ("fixed", "prior"):
        for name in ("knot", "test"):
            site = p.site(name)
            limits[f"{name}_limit"] = law.unbounded(
                law.given_limit(p, site), law.inverse_ceiling(p, site)
            )
    return replace(p, constants={**p.constants, **limits})


def _limit(p: Parameters, stress: Array) -> tuple[Array, Array, Array]:
    """The reduced limit at each knot and each failure, and the slopes that the priors suggest."""
    data, slope = p.constants, p.constants["line_slope"]
    if p.model.limit != "free":
        return data["knot_limit"] + 0 * p.state["strength"], data["test_limit"], slope
    inverse = xp.where(data["runout"], 0.0, 1 / stress)[..., None, :] * data["line_failures"]
    lowest = 1 / xp.where(data["has_line"], xp.largest(inverse), 1.0)
    span, odds = data["log_long"] - data["log_short"], xp.exp(p.state["limit"])
    limit = lowest * odds / (1 + odds)
    slope = span / xp.log1p(xp.expm1(span / slope) * (1 + odds))
    return limit, xp.dot(limit, data["line_failures"]), slope


def reduced_ranges(p: Parameters) -> Array:
    """Each test's reduced range, as its knot's curve sees it."""
    law, data, site = p.model.law, p.constants, p.site("test")
    seen = law.stress_map(p, site).equivalent_range(data["stress_range"], xp.log(data["cycles"]))
    # A run-out in compression can be no stress at all to a one-curve law.
    seen = xp.maximum(seen, 1 - _NEARLY_ONE)
    return law.unbounded(seen, xp.minimum(law.inverse_ceiling(p, site), _NEARLY_ONE / seen))


def through_failures(p: Parameters, stress: Array) -> Line:
    """The lines at a position, given the tests' reduced ranges."""
    data = p.constants
    limit, at_failures, usual_slope = _limit(p, stress)
    log_excess = xp.log(xp.where(data["runout"], 1.0, stress - at_failures))
    count, sigma = data["line_count"], xp.exp(p.state["scatter"])
    mean = xp.dot(log_excess, data["line_averaging"])
    variance = xp.dot(log_excess * log_excess, data["line_averaging"]) - mean * mean
    covariance = xp.maximum(xp.dot(log_excess, data["line_covarying"]), 0.0)
    # Shrinking towards the usual slope also serves failures that are all at one level.
    weight = count * (_SLOPE_SD / sigma) ** 2
    trust = weight * usual_slope**2
    fitted = (trust * covariance + usual_slope) / (trust * variance + 1)
    slope_error = _SLOPE_SD / xp.sqrt(1 + weight * variance * fitted**2)
    life_error = sigma / xp.sqrt(count)
    log_slope = xp.log(fitted) + slope_error * p.state["slope"]
    log_life = data["line_middle"] + life_error * p.state["strength"]
    return Line(limit, mean, log_life, log_slope, slope_error, life_error)


def replaced(p: Parameters, name: str, knots: Array, value: Array) -> Parameters:
    """The parameters with a variable's new value at these knots."""
    placed = xp.where(knots, value, p.state[name])
    # PyTensor broadcasts only an axis that it knows to have length one.
    return p.updated(name, placed if p.model.varying else placed[..., 0][..., None])


# What is computed for a knot without failures may be undefined, and is not used.
@np.errstate(all="ignore")
def place(p: Parameters, stress: Array) -> tuple[Parameters, Array]:
    """Strength, slope and a free limit from their places in the position, and the log-Jacobian.

    A knot without failures has no line and no bound, so its variables stay as they are.
    """
    data, line = p.constants, through_failures(p, stress)
    values = {"strength": line.log_excess(p.log_middle), "slope": line.log_slope}
    log_jacobian = xp.log(line.slope_error * line.life_error) - line.log_slope
    if p.model.limit == "free":
        # The chord then describes the whole reduced range, not its excess.
        span = data["log_long"] - data["log_short"]
        at_short, at_long = (line.log_excess(data[end]) for end in ("log_short", "log_long"))
        high, low = (xp.log(line.limit + xp.exp(end)) for end in (at_short, at_long))
        values = {
            "strength": (high + low) / 2,
            "slope": xp.log(span / (high - low)),
            "limit": xp.log(line.limit) - at_long,
        }
        log_jacobian += xp.log(span / (high - low)) - line.log_slope + at_short - high
        log_jacobian -= xp.softplus(p.state["limit"])
    for name, value in values.items():
        p = replaced(p, name, data["has_line"], value)
    return p, xp.where(data["has_line"], log_jacobian, 0.0).sum(axis=-1)
