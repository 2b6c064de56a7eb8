"""Censored maximum likelihood for every curve, distribution and kind of scatter."""

from typing import Any

import numpy as np

from snfield.classical.arguments import one_limit, static_ceiling
from snfield.classical.groups import at_ratio, ratio_of
from snfield.classical.likelihood.estimates import (
    LikelihoodFit,
    Model,
    estimate,
    warn_of_undetermined,
)
from snfield.classical.likelihood.space import CurveSpace, Parameters
from snfield.classical.stussi import Asymptotes
from snfield.core import (
    LifeDistribution,
    LifeScatter,
    RandomLimit,
    Residual,
    StrengthScatter,
)
from snfield.core.arrays import Array
from snfield.core.curves import CURVES
from snfield.core.distributions import DISTRIBUTIONS, Standard
from snfield.core.scatter import ScatterTrend
from snfield.data import FatigueTests
from snfield.errors import InputError, choose
from snfield.support import checks

_STANDARDS = {name: DISTRIBUTIONS[name] for name in ("weibull", "lognormal")}
_SCATTERS_IN_LIFE = {"life": True, "strength": False}
_LIMIT_SIGMA_START = 0.05


def fit_maximum_likelihood(
    tests: Any,
    *,
    curve: str = "stussi",
    distribution: str = "weibull",
    scatter: str = "life",
    varying_scatter: bool = False,
    stress_ratio: float | None = None,
    fatigue_limit: float | None = None,
    ultimate_strength: float | None = None,
    compressive_strength: float | None = None,
    slope: float | None = None,
) -> LikelihoodFit:
    """Fit a P-S-N field to the failures and run-outs of one stress ratio.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes.
    curve
        "stussi", "basquin", "stromeyer", "palmgren", "bastenaire", "kohout-vechet",
        "castillo-canteli", "bilinear", or "random-limit" (Pascual and Meeker).
    distribution
        "weibull" or "lognormal".
    scatter
        "life": life at a stress scatters about the curve. "strength": strength at a life does.
    varying_scatter
        Let the scatter in life change with the stress, as Ling and Pan do.
    stress_ratio
        The ratio to fit, if the tests have several.
    fatigue_limit
        A stress range that fixes the limit (the median limit of "random-limit"). None estimates it.
    ultimate_strength, compressive_strength
        Static strengths, as magnitudes, for the Stüssi curve. The second defaults to the first.
    slope
        Fixes the slope k of the "basquin" line. The other curves bend, and refuse it.

    Raises
    ------
    NoSolutionError
        If there are too few levels or failures for the curve, or the search does not converge.

    Warns
    -----
    MethodWarning
        If the tests leave a parameter undetermined.
    """
    family = choose("curve", curve, CURVES)
    standard = choose("distribution", distribution, _STANDARDS)
    in_life = choose("scatter", scatter, _SCATTERS_IN_LIFE)
    random_limit = family.limit_scatters
    if random_limit and (varying_scatter or not in_life):
        raise InputError(
            f"The {curve} model has its own scatter. Leave scatter and varying_scatter out."
        )
    if varying_scatter and not in_life:
        raise InputError('varying_scatter needs scatter="life". Scatter in strength varies anyway.')
    if slope is not None:
        slope = checks.one_positive("slope", slope)
        if curve != "basquin":
            raise InputError(
                f"The {curve} curve bends, so it has no one slope to fix. Choose the curve "
                '"basquin", or leave slope out.'
            )

    tests = at_ratio(tests, stress_ratio)
    limit, ceiling = _checked_limit(curve, fatigue_limit), np.inf
    if family.has_ceiling:
        if ultimate_strength is None:
            raise InputError(f"Curve {curve!r} needs ultimate_strength. Give it, or another curve.")
        ceiling = static_ceiling(
            ratio_of(tests),
            ultimate_strength=ultimate_strength,
            compressive_strength=compressive_strength,
        )
    move_lives = in_life and not random_limit
    bounds = Asymptotes(ratio=ratio_of(tests), ceiling=ceiling, limit=limit or 0.0)
    failures = tests.select(~tests.runout)
    bounds.require_below_ceiling(tests.stress_range, tests)
    if move_lives:
        bounds.require_above_limit(failures.stress_range, failures)

    space = CurveSpace.around(
        tests, family, move_lives=move_lives, limit=limit, ceiling=ceiling, slope=slope
    )
    if random_limit:
        model = _random_limit_model(space, standard)
    elif in_life:
        model = _life_model(space, standard, failures, varying=varying_scatter)
    else:
        model = _strength_model(space, standard, failures)
    fit = estimate(model, tests)
    warn_of_undetermined(fit)
    return fit


def _checked_limit(curve: str, fatigue_limit: float | None) -> float | None:
    """The fixed limit: zero for a curve that has none, None where it is to be estimated."""
    if fatigue_limit is None:
        return None if CURVES[curve].has_limit else 0.0
    if not CURVES[curve].has_limit:
        raise InputError(f"The {curve} curve has no fatigue limit. Leave fatigue_limit out.")
    limit = one_limit(fatigue_limit)
    if limit == 0 and CURVES[curve].limit_is_factor:
        raise InputError(f"The {curve} curve needs a fatigue_limit above zero.")
    return limit


def _log_spread(residuals: Array) -> float:
    """A starting ln sigma. It is on the wide side, because a narrow Weibull overflows."""
    finite = residuals[np.isfinite(residuals)]
    return float(np.log(np.sqrt(np.sum(finite**2) / max(len(finite), 1)) + 0.01))


def _residual(standard: Standard, parameters: Parameters) -> Residual:
    return Residual(standard, np.exp(parameters["scatter"]))


def _life_model(
    space: CurveSpace, standard: Standard, failures: FatigueTests, *, varying: bool
) -> Model:
    anchor = space.anchor

    def start(curve: Parameters) -> Parameters:
        residuals = np.log(failures.cycles) - space.curve(curve).log_life(failures.stress_range)
        return curve | {"scatter": _log_spread(residuals)} | ({"trend": 0.0} if varying else {})

    def build(parameters: Parameters) -> LifeDistribution:
        trend = None
        if varying:
            trend = ScatterTrend(
                size=np.tanh(parameters["trend"]),
                centre=(anchor.log_short + anchor.log_long) / 2,
                width=(anchor.log_long - anchor.log_short) / 2,
            )
        return LifeScatter(space.curve(parameters), _residual(standard, parameters), trend)

    def scatter(lives: LifeScatter) -> dict[str, float]:
        trend = vars(lives.trend) if lives.trend else {}
        return {"sigma": lives.residual.sigma} | {f"trend_{k}": v for k, v in trend.items()}

    return Model(starts=[start(curve) for curve in space.starts()], build=build, scatter=scatter)


def _strength_model(space: CurveSpace, standard: Standard, failures: FatigueTests) -> Model:
    def start(curve: Parameters) -> Parameters:
        log_strength = space.curve(curve).log_strength(np.log(failures.cycles))
        return curve | {"scatter": _log_spread(np.log(failures.stress_range) - log_strength)}

    return Model(
        starts=[start(curve) for curve in space.starts()],
        build=lambda values: StrengthScatter(space.curve(values), _residual(standard, values)),
        scatter=lambda lives: {"sigma": lives.residual.sigma},
    )


def _random_limit_model(space: CurveSpace, standard: Standard) -> Model:
    spreads = {"scatter": np.log(0.5), "scatter of the limit": np.log(_LIMIT_SIGMA_START)}

    def build(parameters: Parameters) -> LifeDistribution:
        curve: Array = space.curve(parameters)
        limit_sigma = np.exp(parameters["scatter of the limit"])
        return RandomLimit(curve, _residual(standard, parameters), limit_sigma)

    return Model(
        starts=[curve | spreads for curve in space.starts()],
        build=build,
        scatter=lambda lives: {"sigma": lives.residual.sigma, "limit_sigma": lives.limit_sigma},
    )
