"""The three-parameter Weibull distribution by probability-weighted moments."""

from __future__ import annotations

import warnings

import numpy as np
import scipy
from numpy.typing import ArrayLike
from scipy import special

from snfield.core import Weibull
from snfield.errors import InputError, MethodWarning, NoSolutionError
from snfield.support import checks
from snfield.support.text import number

FEWEST_LIVES = 3
#: The range of 1 / shape that is searched. Beyond it, rounding decides the equation.
_INVERSE_SHAPES = (1e-7, 30.0)


def fit_weibull_pwm(lives: ArrayLike) -> Weibull:
    """Estimate a three-parameter Weibull distribution by probability-weighted moments (PWM).

    Parameters
    ----------
    lives
        Three or more cycles to failure at one stress level and ratio. No run-outs.

    Returns
    -------
    Weibull
        With `location` (the threshold a), `scale` (b), `shape` (c) and `quantile`.

    Raises
    ------
    NoSolutionError
        If no Weibull distribution has these moments, which is common in small samples.

    Warns
    -----
    MethodWarning
        If the threshold is negative, or above an observed life.
    """
    return weibull_at(lives, place="These lives")


def weibull_at(lives: ArrayLike, *, place: str) -> Weibull:
    """`fit_weibull_pwm`, with `place` at the head of its messages."""
    ordered = checks.positive("lives", lives)
    if ordered.ndim > 1:
        raise InputError("lives must be one flat list, from one stress level.")
    ordered = np.sort(ordered, axis=None)

    def refusal(cause: str) -> NoSolutionError:
        return NoSolutionError(
            f"{place}: probability-weighted moments (PWM) have no solution, because {cause}. "
            "Test more specimens, or pool the levels by maximum likelihood or the Bayesian fit."
        )

    if (n := len(ordered)) < FEWEST_LIVES:
        raise refusal(f"they need three failures and have {n}")
    if ordered[0] == ordered[-1]:
        raise refusal("all lives are equal")

    # Moments about the shortest life keep their digits where the scatter is small.
    excess, longer = ordered - ordered[0], np.arange(n - 1, -1, -1)
    m0, m1, m2 = (
        np.mean(excess * special.comb(longer, s)) / special.comb(n - 1, s) for s in range(3)
    )
    observed = (3 * m2 - m0) / (2 * m1 - m0)

    def miss(inverse_shape: float) -> float:
        return special.powm1(3, -inverse_shape) / special.powm1(2, -inverse_shape) - observed

    if miss(_INVERSE_SHAPES[0]) <= 0:
        raise refusal("the sample leans further towards short lives than any Weibull distribution")
    if miss(_INVERSE_SHAPES[1]) >= 0:
        raise refusal("all lives but the longest are equal")
    inverse_shape = scipy.optimize.brentq(miss, *_INVERSE_SHAPES, xtol=1e-15)
    mean_above_threshold = (2 * m1 - m0) / special.powm1(2, -inverse_shape)
    weibull = Weibull(
        location=float(ordered[0] + m0 - mean_above_threshold),
        scale=float(mean_above_threshold / special.gamma(1 + inverse_shape)),
        shape=float(1 / inverse_shape),
    )
    _warn_of_threshold(weibull.location, shortest=ordered[0], place=place)
    return weibull


def _warn_of_threshold(threshold: float, *, shortest: float, place: str) -> None:
    if threshold < 0:
        problem = "is negative, so the lowest quantiles are negative lives"
    elif threshold > shortest:
        problem = f"is above the observed life {number(shortest)}, so low quantiles are unsafe"
    else:
        return
    message = f"{place}: the Weibull threshold {number(threshold)} {problem}."
    warnings.warn(message, MethodWarning, stacklevel=4)
