"""The Weibull field of Castillo and Fernández-Canteli, and the fatigue limits that it gives."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit, logit

from snfield.classical.groups import at_ratio, by_ratio
from snfield.classical.likelihood.estimates import LikelihoodFit, Model, estimate
from snfield.classical.likelihood.space import CurveSpace, Parameters
from snfield.core import SMALLEST_EXTREME, CastilloCanteli, LifeDistribution, Residual
from snfield.core.arrays import Array, xp
from snfield.core.cycle import ratio_label
from snfield.data import read_uniaxial
from snfield.errors import MethodWarning, NoSolutionError
from snfield.support.text import number

#: With a free threshold, the Weibull likelihood is irregular below this shape, and unbounded
#: below a shape of 1.
_LOWEST_SHAPE = 2.0


@dataclass(frozen=True)
class CastilloCanteliField(LifeDistribution):
    """V = (ln N − B)(ln Δσ − C) is three-parameter Weibull, with the median `curve.product`."""

    curve: CastilloCanteli
    residual: Residual

    def _log_product(self, stress_range: Array, log_cycles: Array) -> Array:
        """ln(V / median V), and minus infinity beyond either asymptote."""
        return (
            xp.log_positive(log_cycles - self.curve.log_threshold)
            + xp.log_positive(np.log(stress_range / self.curve.limit))
            - np.log(self.curve.product)
        )

    def _quantile_curve(self, failure_probability: Array) -> CastilloCanteli:
        return CastilloCanteli(
            log_threshold=self.curve.log_threshold,
            product=self.curve.product * np.exp(self.residual.quantile(failure_probability)),
            limit=self.curve.limit,
        )

    def log_density(self, stress_range: Array, log_cycles: Array) -> Array:
        density = self.residual.log_density(self._log_product(stress_range, log_cycles))
        return density - xp.log_positive(log_cycles - self.curve.log_threshold)

    def log_survival(self, stress_range: Array, log_cycles: Array) -> Array:
        return self.residual.log_survival(self._log_product(stress_range, log_cycles))

    def log_life(self, stress_range: Array, failure_probability: Array) -> Array:
        return self._quantile_curve(failure_probability).log_life(stress_range)

    def log_strength(self, log_cycles: Array, failure_probability: Array) -> Array:
        return self._quantile_curve(failure_probability).log_strength(log_cycles)

    def log_median_strength(self, log_cycles: Array) -> Array:
        return self.curve.log_strength(log_cycles)

    def weibull(self) -> dict[str, float]:
        """The location, scale and shape of V: the paper's a, b and c."""
        location, sigma = self.curve.product * self.residual.threshold, self.residual.sigma
        scale = (self.curve.product - location) * np.exp(-sigma * SMALLEST_EXTREME.median)
        return {"location": location, "scale": scale, "shape": 1 / sigma}


def fit_castillo_canteli(tests: Any, *, stress_ratio: float | None = None) -> LikelihoodFit:
    """Fit the Castillo–Canteli Weibull field to one stress ratio by censored maximum likelihood.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes, with failures at three levels or more.
    stress_ratio
        The ratio to fit, if the tests have several.

    Returns
    -------
    LikelihoodFit
        `curve.limit` is the fatigue limit exp(C), as a range, and `curve.log_threshold` is B.
        `scatter` holds the Weibull location (zero or more), scale and shape (two or more) of V.

    Warns
    -----
    MethodWarning
        If the tests do not determine the fatigue limit.
    """
    tests = at_ratio(tests, stress_ratio)
    space = CurveSpace.around(tests, CastilloCanteli, move_lives=True, limit=None)

    def build(parameters: Parameters) -> LifeDistribution:
        curve: Array = space.curve(parameters)
        sigma = expit(parameters["Weibull shape"]) / _LOWEST_SHAPE
        threshold = expit(parameters["Weibull location"])
        return CastilloCanteliField(curve, Residual(SMALLEST_EXTREME, sigma, threshold))

    starts = [
        curve | {"Weibull shape": 0.0, "Weibull location": logit(share)}
        for curve in space.starts()
        for share in (0.1, 0.5)
    ]
    fit = estimate(Model(starts=starts, build=build, scatter=CastilloCanteliField.weibull), tests)
    # The Weibull location and shape often end on their bounds, which does the limit no harm.
    if "fatigue limit" in fit.undetermined:
        warnings.warn(
            f"{ratio_label(fit.stress_ratio)}: the tests do not determine a Castillo–Canteli "
            f"fatigue limit. The search ended at {number(fit.curve.coefficients()['limit'])}. "
            "Test at lower stresses, or give fatigue_limit.",
            MethodWarning,
            stacklevel=2,
        )
    return fit


def estimate_fatigue_limits(tests: Any) -> dict[float, float]:
    """The Castillo–Canteli fatigue limit, as a range, of every ratio that has enough tests.

    A `MethodWarning` names the other ratios. If no ratio has an estimate, that is a
    `NoSolutionError`.
    """
    limits, refused = {}, []
    for ratio, group in by_ratio(read_uniaxial(tests)).items():
        try:
            limits[ratio] = float(fit_castillo_canteli(group).curve.coefficients()["limit"])
        except NoSolutionError:
            refused.append(ratio_label(ratio))
    problem = (
        f"The Castillo–Canteli model gives no fatigue limit at {', '.join(refused)}. It needs "
        "failures that scatter about a falling curve, at three or more stress levels."
    )
    if not limits:
        raise NoSolutionError(f"{problem} Give fatigue_limit, as a range.")
    if refused:
        warnings.warn(problem, MethodWarning, stacklevel=2)
    return limits
