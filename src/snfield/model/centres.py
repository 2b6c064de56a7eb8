"""The centres of the default priors, from the closed forms.

Each estimate falls back to a weak default where its closed form has no solution, and says so.
"""

import warnings
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy import special

from snfield.classical.pwm import fit_weibull_pwm
from snfield.classical.regression import SLOPES, fit_line
from snfield.core.distributions import SMALLEST_EXTREME, Standard
from snfield.errors import MethodWarning, NoSolutionError
from snfield.support.checks import Floats

#: Where the tests give no slope, its prior has k between 2 and 13 with 90 % probability.
DEFAULT_SLOPE_SD = 0.6
_DEFAULT_LOG_LIFE_SD = 0.5
_LOG_LIFE_SDS = (0.08, 2.0)
_QUARTILES = np.array([0.25, 0.75])


class Points(NamedTuple):
    """The failures and a curve prior's points, which together centre the priors."""

    stress_range: Floats
    stress_ratio: Floats
    log_cycles: Floats


@dataclass
class Centres:
    """Prior centres by variable, and what had to be assumed to find them."""

    values: dict[str, float | Floats] = field(default_factory=dict)
    #: Standard deviations that differ from the usual ones.
    sds: dict[str, float] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def life_sigma(residuals: Floats, freedom: int, standard: Standard, centres: Centres) -> float:
    """Sigma of log life, with the quartiles of the PWM Weibull estimate of the residual lives."""
    width = float(np.diff(standard.quantile(_QUARTILES))[0])
    normal_width = 2 * special.ndtri(0.75)
    if freedom < 3 or np.ptp(residuals) == 0:
        centres.notes.append(
            "There are too few failures for a closed-form scatter, so its prior is a weak default."
        )
        return _DEFAULT_LOG_LIFE_SD * normal_width / width
    residuals = residuals * np.sqrt(len(residuals) / freedom)
    spread = residuals.std() * normal_width
    if standard is SMALLEST_EXTREME:
        try:
            with warnings.catch_warnings():
                # Only the quartiles are used, which a negative threshold does not harm.
                warnings.simplefilter("ignore", MethodWarning)
                low, high = fit_weibull_pwm(np.exp(residuals)).quantile(_QUARTILES)
            if low <= 0:
                raise NoSolutionError
            spread = np.log(high / low)
        except NoSolutionError:
            centres.notes.append(
                "The PWM Weibull estimate has no usable solution here, so the prior of the "
                "scatter is centred on the standard deviation of log life."
            )
    return float(np.clip(spread / normal_width, *_LOG_LIFE_SDS)) * normal_width / width


def walker_exponent(stress_range: Floats, mean_ratio: Floats, log_cycles: Floats) -> float:
    """γ from regressing ln N on ln σa and ln(σmax / σa)."""
    design = np.column_stack([np.ones_like(log_cycles), np.log(stress_range), np.log1p(mean_ratio)])
    (_, amplitude, maximum), _, rank, _ = np.linalg.lstsq(design, log_cycles, rcond=1e-8)
    if rank < 3 or amplitude >= 0:
        raise NoSolutionError("the tests do not separate mean stress from amplitude")
    return float(np.clip(1 - maximum / amplitude, 0.1, 0.9))


def sensitivities(
    stress_range: Floats, mean_ratio: Floats, log_cycles: Floats, log_lives: Floats
) -> Floats:
    """ψ at each of `log_lives`: minus the slope of amplitude on mean, over the ratios' lines.

    With tests at R = −1 and R = 0 this is σ₋₁(N) / σ₀(N) − 1.
    """
    rays, strengths = [], []
    for ray in np.unique(mean_ratio):
        on_ray = mean_ratio == ray
        if len(np.unique(stress_range[on_ray])) > 1:
            line = fit_line(np.log(stress_range[on_ray]), log_cycles[on_ray])
            if line.slope < -SLOPES[0] / 2:
                rays.append(ray)
                strengths.append(np.exp((log_lives - line.intercept) / line.slope))
    if len(rays) < 2:
        raise NoSolutionError("fewer than two ratios have a falling line")
    psi = np.array(
        [-fit_line(rays * at_life, at_life).slope for at_life in np.transpose(strengths)]
    )
    if (psi <= 0).any():
        raise NoSolutionError("strength does not fall with mean stress")
    return np.clip(psi, 0.03, 1.0)
