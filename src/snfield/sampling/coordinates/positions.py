"""From the sampler's unbounded position to the uniaxial variables, with the log-Jacobian.

The position holds the single variables, then each varying variable at every knot. With NumPy it
may have leading axes, which evaluates many positions at once. Nothing here changes the posterior,
and saved fits hold variables, not positions.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.model import bounds, effects
from snfield.model.structure import Model, Parameters, unpack
from snfield.sampling.coordinates import batches, ceilings, cliffs, lines, pivots
from snfield.support.checks import Floats

_FREEDOM_PER_CURVE = 2.5


def _near_lines(model: Model) -> bool:
    """Whether the curves are near those of `lines` and `pivots`, and no prior fixes them."""
    by_prior = model.anchored or "slope" in dict(model.informed)
    plain = not (model.curve_class.limit_scatters or model.curve_class.bends)
    return plain and model.law.separable and not by_prior


def membership(data: Mapping[str, Any]) -> dict[str, Any]:
    """What `bounded` needs: which tests each knot bears on."""
    weights = data.get("test_weights", np.ones((1, len(data["cycles"]))))
    separate = np.isin(weights, (0, 1)).all()
    return {
        "members": weights if separate else np.ones_like(weights),
        "member_share": 1.0 if separate else 1 / len(weights),
    }


def layout(model: Model, data: Mapping[str, Any]) -> dict[str, Any]:
    """The arrays that `constrain` needs beside these constants and tests."""
    arrays = membership(data) | batches.layout(model, data)
    weights = data.get("test_weights", arrays["members"])
    separate = np.array_equal(weights, arrays["members"])
    if not _near_lines(model):
        return arrays
    # Terms can move a test above the ceiling. Lines suit only a likelihood that rules this out.
    walled = not model.terms or (model.curve_class.has_ceiling and model.varying)
    if not (separate and model.scatter == "life" and walled):
        if not model.varying:
            return arrays
        unknown = "ultimate_strength" in set(model.uncertain) - set(model.user_priors)
        if unknown and model.law.is_reduced:
            arrays |= ceilings.layout(
                unpack(model, search_start(model, {**data, **arrays})[0], data), weights
            )
        return arrays | pivots.layout(data, weights)
    arrays |= lines.layout(data, weights)
    data = {**data, **arrays}
    return arrays | cliffs.layout(unpack(model, search_start(model, data)[0], data), weights)


def _with_usual_strength(p: Parameters, sign: int) -> Parameters:
    """The position holds each knot's whole strength, which its tests fix, whatever the line does.

    The variable is its departure from the line. The Jacobian between the two is 1.
    """
    usual = p.model.law.usual_strength(p)
    return p if usual is None else p.updated("strength", p.state["strength"] + sign * usual)


def search_start(model: Model, data: Mapping[str, Any]) -> tuple[Floats, Floats]:
    """A position near the mode, and the `Target.tilt` of the search from it."""
    start = {name: np.atleast_1d(data[f"centre_{name}"]) for name in model.single}
    start |= {name: data[f"start_{name}"] for name in model.varying}
    start["strength"] = _with_usual_strength(Parameters(model, start, data), 1).state["strength"]
    # Few failures can be interpolated, which puts the mode at zero scatter, where the posterior
    # has no mass. Counting the curve's degrees of freedom, as REML does, finds the bulk.
    freedom = min(_FREEDOM_PER_CURVE * len(data["members"]), np.sum(~data["runout"]) - 0.5)
    if "pivot" in data:
        rise = pivots.unit_curve(Parameters(model, start, data), data["pivot"])[0]
        start["strength"] = start["strength"] + rise
    if "line_failures" in data:
        start |= {name: np.where(data["has_line"], 0.0, start[name]) for name in lines.VARIABLES}
        # The lines' Jacobian counts their own.
        freedom = max(freedom - np.minimum(data["line_failures"].sum(axis=1), 2).sum(), 0.0)
    scatter = np.concatenate([np.full(len(x), name == "scatter") for name, x in start.items()])
    return np.concatenate(list(start.values())), freedom * scatter / scatter.sum()


def squeeze(value: Array, pressure: Array) -> tuple[Array, Array]:
    """Map the real line below −ln(pressure / e^value), and give the log-Jacobian.

    The data put hard bounds on a limit or a threshold. A sampler that steps over such a wall
    diverges, so it moves in a coordinate in which the wall is infinitely far away.
    """
    shift = -xp.log1p(xp.maximum(pressure, 0.0))
    return value + shift, shift


def pressure(p: Parameters, name: str, resistance: Array) -> Array:
    """The largest exp(variable) · resistance among the failures that each value bears on."""
    data = p.constants
    each = xp.where(data["runout"], 0.0, resistance * xp.exp(p.at(name, p.site("test"))))
    if name not in p.model.varying:
        return xp.largest(each)[..., None]
    return xp.largest(each[..., None, :] * data["members"])


def bounded(p: Parameters, name: str, resistance: Array) -> tuple[Array, Array]:
    """The variable with its `pressure` brought below 1, and the log-Jacobian."""
    value, shift = squeeze(p.state[name], pressure(p, name, resistance))
    if name in p.model.varying:
        # Knots that share tests move together, and then count once in the Jacobian.
        shift = shift * p.constants["member_share"]
    return value, shift.sum(axis=-1)


def _bound(p: Parameters, name: str) -> tuple[Parameters, Array]:
    value, log_jacobian = bounded(p, name, bounds.resistance(p, name))
    return p.updated(name, value), log_jacobian


def constrain(p: Parameters) -> tuple[Parameters, Array]:
    """The variables at a position, inside the bounds that the tests set, and the log-Jacobian."""
    model, data, hard = p.model, p.constants, bounds.hard_bounded(p.model)
    log_jacobian: Array = 0.0
    if "batch_error" in data:
        p, log_jacobian = batches.place(p)
    # The curve is placed among the tests as the terms have moved them.
    p = replace(p, constants=effects.reference_data(p))
    for name in model.uncertain:
        least = data[f"least_{name}"]
        if model.terms and "line_failures" in data:
            peaks = data[f"share_of_{name}"] * p.constants["stress_range"]
            least = xp.maximum(least, xp.largest(peaks)[..., None])
        value, shift = squeeze(-p.state[name], least * xp.exp(-p.state[name]))
        p, log_jacobian = p.updated(name, -value), log_jacobian + shift.sum(axis=-1)
    if "ceiling_level" in data:
        p = ceilings.place(p)
    if "pivot" in data:
        p = pivots.place(p)
    if "fatigue_limit" in hard:
        p, shift = _bound(p, "fatigue_limit")
        log_jacobian = log_jacobian + shift
    if "line_failures" in data:
        p, reduced_ranges = lines.with_given_limits(p), lines.reduced_ranges(p)
        for place in (cliffs.place, lines.place):
            p, shift = place(p, reduced_ranges)
            log_jacobian = log_jacobian + shift
    p = _with_usual_strength(p, -1)
    if "limit" in hard and "line_failures" not in data:
        p, shift = _bound(p, "limit")
        log_jacobian = log_jacobian + shift
    if "threshold" in hard:
        p, shift = _bound(p, "threshold")
        log_jacobian = log_jacobian + shift
    return replace(p, constants=data), log_jacobian
