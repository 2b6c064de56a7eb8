"""Profile-likelihood bounds on a quantile, with a critical value that allows for few failures.

The profile is the highest log-likelihood among the parameters that give the quantile a certain
value. A bound is the value at which r = √(2 · (maximum − profile)) reaches a critical value.
"""

from collections.abc import Sequence

import numpy as np
import scipy
from scipy import special

from snfield.classical.likelihood.optimiser import Maximum, Objective, maximise
from snfield.support.checks import Floats

#: The width, in standard errors, of the penalty that holds the quantile near a trial value.
_HOLD = 0.3
#: How far from the estimate, in standard errors, a bound is sought.
_FARTHEST = 300.0
#: A rise in log-likelihood that shows another maximum, and not just a more exact search.
_ANOTHER_MAXIMUM = 1e-3


class _NotFound(Exception):
    """The profile could not be followed as far as the bound."""


def critical_root(*, confidence: float, failures: int, freedom: int, correlation: float) -> float:
    """The r at which a lognormal straight line has its exact tolerance bound.

    The usual critical value is the normal quantile of `confidence`. That is too small for few
    failures, mainly because maximum likelihood underestimates the scatter. The line that stands in
    for the real model has the same number of failures, the same degrees of `freedom`, and the same
    `correlation` between the estimates of the quantile and of ln scatter. With many failures, the
    result tends to the usual value.
    """
    n = failures
    noncentrality = -np.sqrt(2 * n) * correlation / np.sqrt(1 - correlation**2)
    # The distance from the median to the bound, in estimated standard errors of the median.
    distance = special.nctdtrit(freedom, noncentrality, confidence) * np.sqrt(n / freedom)
    # The estimated scatter over the one that is likeliest if the quantile lies at the bound.
    product, total = distance * noncentrality, n + distance**2
    ratio = (product + np.sqrt(product**2 + 4 * n * total)) / (2 * total)
    square = n * (ratio**2 - 1 - 2 * np.log(ratio)) + (distance * ratio - noncentrality) ** 2
    return float(np.sign(distance - noncentrality) * np.sqrt(max(square, 0.0)))


def profile_bound(
    log_likelihood: Objective,
    quantile: Objective,
    *,
    estimate: Floats,
    error: float,
    root: float,
    starts: Sequence[Floats],
) -> float | None:
    """The quantile at which r is `root`: below its estimate if that is positive, else above it.

    `error` is the quantile's standard error, and `starts` lead to the other maxima, if there are
    any. The result is None where the profile never falls that far, or the search fails.
    """

    def at(function: Objective, position: Floats) -> float:
        return float(function(position[None])[0])

    top, centre = at(log_likelihood, estimate), at(quantile, estimate)

    def held(distance: float, origin: Floats) -> Maximum | None:
        # Whatever quantile the penalised maximum has, no other parameters with that quantile are
        # likelier. So it lies exactly on the profile, and the search needs no constraint.
        target = centre - np.sign(root) * distance * error

        def penalised(positions: Floats) -> Floats:
            miss = (quantile(positions) - target) / (_HOLD * error)
            return log_likelihood(positions) - miss**2 / 2

        return maximise(penalised, [origin])

    def follow(position: Floats, far: float) -> tuple[float, Maximum]:
        """Trace the profile from this position to the bound."""
        path: dict[float, Maximum] = {}

        def point(distance: float) -> Maximum:
            if distance not in path:
                nearest = min(path, key=lambda known: abs(known - distance), default=None)
                found = held(distance, position if nearest is None else path[nearest].position)
                if found is None:
                    raise _NotFound
                path[distance] = found
            return path[distance]

        def excess(distance: float) -> float:
            drop = top - at(log_likelihood, point(distance).position) if distance else 0.0
            return np.sqrt(2 * max(drop, 0.0)) - abs(root)

        near = 0.0
        while excess(far) < 0:
            near, far = far, 1.6 * far
            if far > _FARTHEST:
                raise _NotFound
        distance = scipy.optimize.brentq(excess, near, far, xtol=1e-5)
        if abs(excess(distance)) > 0.01:
            # The search has jumped between two ridges, and ended on neither's bound.
            raise _NotFound
        return distance, point(distance)

    if abs(root) < 1e-3:
        return centre - root * error
    try:
        distance, end = follow(estimate, 1.3 * abs(root))
        # A curve with a limit or a bend can have a second ridge, which reaches further.
        for start in starts if len(starts) > 1 else ():
            rival = held(distance, start)
            if rival is not None and rival.value > end.value + _ANOTHER_MAXIMUM:
                distance, end = follow(rival.position, distance)
    except _NotFound:
        return None
    return at(quantile, end.position)
