"""The sampler's coordinates for a strain-life curve.

Tests fix the sum of the elastic and the plastic line well, and each line badly. So in the places of
the four variables, the position holds what the curve has at the middle life: ln of the total
amplitude, ln of its rate of fall, ln(plastic / elastic amplitude), and ln(c / b). The Jacobian of
that change is 1.
"""

from dataclasses import replace

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.curves.coffin_manson import LOG_TWO
from snfield.model.parameters import Parameters
from snfield.model.strain import CURVE_VARIABLES, LOG_ELASTIC_AT, LOG_PLASTIC_AT
from snfield.sampling.coordinates import Layout, batch_of, place_batches
from snfield.support.checks import Floats


def place_strain_lines(p: Parameters, layout: Layout) -> tuple[Parameters, Array]:
    """The variables at a position, and the log-Jacobian."""
    log_jacobian: Array = 0.0
    if (batch := batch_of(p.structure)) is not None:
        p, log_jacobian = place_batches(p, batch, layout.batch_error)
    total, log_rate, odds, log_ratio = (p.state[name] for name in CURVE_VARIABLES)
    middle = p.structure.law.curve(p, p.constants.knots).effective(p.log_middle)
    # A curve that levels out falls more slowly than its lines, by the ratio of these two lives.
    log_b = log_rate + p.log_middle - middle + xp.softplus(odds) - xp.softplus(odds + log_ratio)
    elastic, reversals = total - xp.softplus(odds), middle + LOG_TWO
    values = (
        elastic + xp.exp(log_b) * (reversals - LOG_ELASTIC_AT),
        log_b,
        elastic + odds + xp.exp(log_b + log_ratio) * (reversals - LOG_PLASTIC_AT),
        log_b + log_ratio,
    )
    state = {**p.state, **dict(zip(CURVE_VARIABLES, values, strict=True))}
    return replace(p, state=state), log_jacobian


def strain_start(p: Parameters) -> Floats:
    """The position of the prior's usual curve, moved to the middle of the failures."""
    start = {name: np.atleast_1d(p.constants.priors[name].centre) for name in p.structure.single}
    curve = p.structure.law.curve(replace(p, state=start), p.constants.knots)
    elastic, plastic = curve.parts(p.log_middle)
    total = np.log(p.tests.stress[~p.tests.runout] / 2).mean(keepdims=True)
    values = total, curve.log_rate(p.log_middle), plastic - elastic, np.log(curve.c / curve.b)
    return np.concatenate(list((start | dict(zip(CURVE_VARIABLES, values, strict=True))).values()))
