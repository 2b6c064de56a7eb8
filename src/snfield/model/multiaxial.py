"""The Bayesian modified Wöhler curves.

The variables describe the curve at the smallest and at the largest tested ρ. Between them the
method's straight lines in ρ are then positive by construction.
"""

from dataclasses import asdict, dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from snfield.classical.multiaxial.calibration import calibrated, lines_by_rho
from snfield.classical.multiaxial.method import CALIBRATIONS, Method
from snfield.classical.multiaxial.planes import CriticalPlane, plane_of_tests
from snfield.classical.regression import DEFAULT_SLOPE, SLOPES
from snfield.core import GAUSSIAN, Basquin, LifeScatter, Residual, log_likelihood
from snfield.core.arrays import Array, xp
from snfield.core.distributions import DISTRIBUTIONS
from snfield.data.table import MultiaxialTests
from snfield.errors import InputError, NoSolutionError, choose
from snfield.model import centres as closed_forms
from snfield.model import validation
from snfield.model.spec import Specification, stress_option, typical
from snfield.model.statement import State, Statement, rounded
from snfield.support.checks import Floats

#: At both ends: ln shear strength at the reference life, ln k and ln sigma. For each, the prior
#: standard deviations of its mean and of the difference between the ends.
PRIOR_SDS = {"strength": (1.0, 1.0), "slope": (1.0, 0.7), "scatter": (1.0, 0.3)}

_LEAST_RHO_SPAN = 0.05


def _between(ends: Array, share: Array) -> Array:
    return ends[..., :1] + (ends[..., 1:] - ends[..., :1]) * share


def _share(constants: State, rho: Array) -> Array:
    return (rho - constants["rho_low"]) / (constants["rho_high"] - constants["rho_low"])


def coefficients(method: Method, state: State, constants: State, rho: Array) -> list[Array]:
    """The method's two coefficients at each ρ."""
    exponent = xp.exp(state["slope"])
    intercept = constants["log_middle"] + exponent * state["strength"]
    at_ends = method.coefficients(Basquin(intercept=intercept, exponent=exponent))
    return [_between(ends, _share(constants, rho)) for ends in at_ends]


def lives(
    method: Method, distribution: str, state: State, constants: State, rho: Array
) -> LifeScatter:
    """The distribution of life against shear amplitude, at each ρ."""
    tested_share = xp.minimum(xp.maximum(_share(constants, rho), 0.0), 1.0)
    sigma = xp.exp(_between(state["scatter"], tested_share))
    curve = method.curve(*coefficients(method, state, constants, rho))
    return LifeScatter(curve, Residual(DISTRIBUTIONS[distribution], sigma))


def pointwise(structure: tuple[Method, str], state: State, data: State) -> Array:
    """The log-likelihood of each test."""
    return log_likelihood(
        lives(*structure, state, data, data["rho"]),
        stress_range=data["shear_amplitude"],
        cycles=data["cycles"],
        runout=data["runout"],
    )


def log_prior_terms(name: str, offset: Array) -> tuple[Array, Array]:
    """The prior of a variable's mean over the two ends, and of their difference, about its centre.

    Their sum lacks the logarithms of both standard deviations.
    """
    level_sd, difference_sd = PRIOR_SDS[name]
    level = GAUSSIAN.log_density(offset.sum(axis=-1) / (2 * level_sd))
    return level, GAUSSIAN.log_density((offset[..., 1] - offset[..., 0]) / difference_sd)


def log_prior(state: State, constants: State) -> Array:
    """Every prior, up to a constant."""
    offsets = {name: state[name] - constants[f"centre_{name}"] for name in PRIOR_SDS}
    return sum((term for pair in offsets.items() for term in log_prior_terms(*pair)), 0.0)


@dataclass(frozen=True, eq=False)
class Multiaxial(Statement[MultiaxialTests]):
    """The modified Wöhler curves. Saved strengths are in the unit of the tests."""

    kind = "multiaxial"

    @cached_property
    def method(self) -> Method:
        return Method(**self.settings["method"])

    @property
    def distribution(self) -> str:
        return self.settings["distribution"]

    @cached_property
    def plane(self) -> CriticalPlane:
        """The critical plane of each test."""
        return plane_of_tests(self.tests)

    @property
    def specification(self) -> dict[str, Any]:
        return asdict(self.method) | {"distribution": self.distribution}

    def describe(self) -> str:
        calibration = self.method.calibration
        return f"modified Wöhler curves, {calibration} calibration, {self.distribution} lives"

    def lives(self, state: State, rho: Array) -> LifeScatter:
        """The distribution of life against shear amplitude, at each ρ."""
        return lives(self.method, self.distribution, state, self.constants, rho)

    def centre(self, name: str) -> Floats:
        """The centre of a variable's prior at both ends."""
        unit = np.log(self.constants["scale"]) * (name == "strength")
        return self.constants[f"centre_{name}"] + unit

    def prior_draws(self, name: str, random: np.random.Generator, count: int) -> Floats:
        """(draw, end) values of one variable under its prior."""
        level, difference = random.normal(0.0, PRIOR_SDS[name], (count, 2)).T
        return self.centre(name) + level[:, None] + np.outer(difference, [-0.5, 0.5])

    def quantities(self, state: State) -> dict[str, Array]:
        """What users read, each with a last axis of length one."""
        lines = coefficients(self.method, state, self.constants, np.array([0.0, 1.0]))
        values = {}
        for label, line in zip(CALIBRATIONS[self.method.calibration], lines, strict=True):
            values[f"{label}_at_rho_0"] = line[..., :1]
            values[f"{label}_per_rho"] = line[..., 1:] - line[..., :1]
        label, power = ("shape", -1) if self.distribution == "weibull" else ("sigma", 1)
        ends = xp.exp(power * state["scatter"])
        return values | {
            f"{label}_at_lowest_rho": ends[..., :1],
            f"{label}_at_highest_rho": ends[..., 1:],
        }


def standard_columns(
    tests: MultiaxialTests, method: Method, plane: CriticalPlane
) -> dict[str, Any]:
    """The tests in a form that row order and unit do not change."""
    rho = np.round(method.rho(plane), 9)
    shear = rounded(plane.shear_amplitude / plane.shear_amplitude.max())
    order = np.lexsort([tests.runout, tests.cycles, shear, rho])
    columns = {"rho": rho, "shear_amplitude": shear, "cycles": tests.cycles, "runout": tests.runout}
    return {name: values[order] for name, values in columns.items()}


def _method(tests: MultiaxialTests, options: dict[str, Any]) -> tuple[Method, str]:
    own = {item.name for item in fields(Method)}
    usual = Specification.defaults()
    for name, value in options.items():
        if name not in (*own, "distribution", "ultimate_strength") and value != usual[name]:
            raise InputError(
                f"{name} does not apply to {tests.source}, which has shear stresses and is fitted "
                "by the Modified Wöhler Curve Method. Leave it out."
            )
    distribution = options.get("distribution", "weibull")
    choose("multiaxial distribution", distribution, dict.fromkeys(("weibull", "lognormal")))
    ultimate = stress_option("ultimate_strength", options.get("ultimate_strength"))
    tests.refuse(
        np.abs(tests.stress_mean) + tests.stress_amplitude > (typical(ultimate) or np.inf),
        "the peak stress is above the ultimate strength. Check the columns, or raise it.",
    )
    return Method(**{name: v for name, v in options.items() if name in own}), distribution


def _centres(
    tests: MultiaxialTests, method: Method, distribution: str, data: dict[str, Any], scale: float
) -> closed_forms.Centres:
    """The classical calibration at both ends, or one line for all ρ if it has no solution."""
    centres, failed = closed_forms.Centres(), ~data["runout"]
    log_shear, log_cycles = np.log(data["shear_amplitude"][failed]), np.log(data["cycles"][failed])
    ends = np.array([data["rho_low"], data["rho_high"]])
    try:
        curve = calibrated(*lines_by_rho(tests, method)[:2], method).curve_at(ends)
        slope = curve.exponent.clip(*SLOPES)
        strength = curve.log_strength(data["log_middle"]) - np.log(scale)
    except InputError:
        centres.notes.append(
            "The classical calibration has no solution over the tested ρ, so the priors are "
            "centred on one line with a default slope. Where a ρ has failures at one level only, "
            "its slope comes from the prior and from the other tests."
        )
        slope, strength = np.full(2, DEFAULT_SLOPE), np.full(2, log_shear.mean())
    k, log_strength = (np.interp(data["rho"][failed], ends, v) for v in (slope, strength))
    residuals = log_cycles - data["log_middle"] - k * (log_strength - log_shear)
    sigma = closed_forms.life_sigma(residuals, len(k) - 4, DISTRIBUTIONS[distribution], centres)
    values = {"strength": strength, "slope": np.log(slope), "scatter": np.full(2, np.log(sigma))}
    centres.values = {name: np.round(value, 6) for name, value in values.items()}
    return centres


def prepare_multiaxial(tests: MultiaxialTests, options: dict[str, Any]) -> Multiaxial:
    """Check the tests against the options, and centre the priors on the classical calibration."""
    method, distribution = _method(tests, options)
    validation.require_failures(tests)
    if method.rho_limit == "susmel":
        method = calibrated(*lines_by_rho(tests, method)[:2], method).method
    plane = plane_of_tests(tests)
    scale, data = float(plane.shear_amplitude.max()), standard_columns(tests, method, plane)
    rho = data["rho"]
    if np.ptp(rho) < _LEAST_RHO_SPAN:
        raise NoSolutionError(
            f"{tests.source} has one value of ρ only ({rho[0]:.3g}), so it cannot show how the "
            "curve changes with ρ. Add tests of another kind, such as torsion beside tension."
        )
    log_middle = np.log(data["cycles"][~data["runout"]]).mean()
    constants = {"rho_low": rho.min(), "rho_high": rho.max(), "log_middle": log_middle}
    centres = _centres(tests, method, distribution, data | constants, scale)
    if tests.shear_mean.any():
        centres.notes.append(
            "Some tests have a mean shear stress. The method ignores it on the critical plane, "
            "so where it shortens lives, the scatter widens and predictions can be far too long."
        )
    constants |= {f"centre_{name}": value for name, value in centres.values.items()}

    settings = {"method": asdict(method), "distribution": distribution, "notes": centres.notes}
    return Multiaxial(tests, settings, constants | {"scale": scale})
