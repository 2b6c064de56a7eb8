"""The Bayesian modified Wöhler curves.

The variables describe the curve at the smallest and at the largest tested ρ. Between them the
method's straight lines in ρ are then positive by construction.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from snfield.classical.multiaxial.calibration import calibrated, lines_by_rho
from snfield.classical.multiaxial.loads import MultiaxialLoads
from snfield.classical.multiaxial.method import CALIBRATIONS, Method
from snfield.classical.regression import DEFAULT_SLOPE, SLOPES
from snfield.core import Basquin, LifeScatter, Residual
from snfield.core.arrays import Array, xp
from snfield.core.distributions import DISTRIBUTIONS
from snfield.data import MultiaxialTests
from snfield.errors import InputError, NoSolutionError
from snfield.model import centres as closed_forms
from snfield.model.base import Observations, State
from snfield.model.criteria.criterion import Criterion, CriterionConstants, in_standard_form
from snfield.support.checks import Floats

_LEAST_RHO_SPAN = 0.05
_MEAN_SHEAR = (
    "Some tests have a mean shear stress. The method ignores it on the critical plane, so where "
    "it shortens lives, the scatter widens and predictions can be far too long."
)


def _between(ends: Array, share: Array) -> Array:
    return ends[..., :1] + (ends[..., 1:] - ends[..., :1]) * share


def _share(constants: CriterionConstants, rho: Array) -> Array:
    """Where ρ lies between the ends of the tested ones, which are 0 and 1."""
    return (rho - constants.rho_low) / (constants.rho_high - constants.rho_low)


@dataclass(frozen=True, kw_only=True)
class ModifiedWohler(Method, Criterion):
    """The method as published. With `hold_rho`, a ρ beyond the tests counts as the nearest."""

    hold_rho: bool = False

    name = "mwcm"
    title = "modified Wöhler curves"
    equation = "the largest τa on any plane reaches the curve of that plane's ρ = σn,max / τa"
    prior_weight = 0.1
    #: ln shear strength at the middle life, ln k and ln sigma.
    prior_sds: ClassVar = {"strength": (1.0, 1.0), "slope": (1.0, 0.7), "scatter": (1.0, 0.3)}

    def __post_init__(self) -> None:
        Method.__post_init__(self)
        Criterion.__post_init__(self)
        if not isinstance(self.hold_rho, bool):
            raise InputError(f"hold_rho is True or False, and not {self.hold_rho!r}.")

    def describe(self) -> str:
        held = ", ρ held within the tests" if self.hold_rho else ""
        return f"{self.title}, {self.calibration} calibration{held}, {self.distribution} lives"

    def rho_of(self, loads: MultiaxialLoads) -> Floats:
        """The ρ of each load, within any `rho_limit`."""
        return self.rho(loads.plane) if loads.rho is None else self.capped(loads.rho)

    def features(self, loads: MultiaxialLoads, constants: CriterionConstants) -> dict[str, Floats]:
        rho = self.rho_of(loads)
        ends = constants.rho_low, constants.rho_high
        # Without shear amplitude nothing fails, on whichever curve.
        return {"rho": np.where(loads.size > 0, rho.clip(*ends) if self.hold_rho else rho, ends[0])}

    def at_rho(self, state: State, constants: CriterionConstants, rho: Array) -> list[Array]:
        """The method's two coefficients at each ρ."""
        exponent = xp.exp(state["slope"])
        intercept = constants.log_middle + exponent * state["strength"]
        at_ends = self.coefficients(Basquin(intercept=intercept, exponent=exponent))
        return [_between(ends, _share(constants, rho)) for ends in at_ends]

    def lives(self, state: State, constants: CriterionConstants, features: State) -> LifeScatter:
        tested_share = xp.minimum(xp.maximum(_share(constants, features["rho"]), 0.0), 1.0)
        sigma = xp.exp(_between(state["scatter"], tested_share))
        curve = self.curve(*self.at_rho(state, constants, features["rho"]))
        return LifeScatter(curve, Residual(DISTRIBUTIONS[self.distribution], sigma))

    def exists(self, state: State, constants: CriterionConstants, features: State) -> Any:
        return self.has_curve(*self.at_rho(state, constants, features["rho"]))

    def quantities(self, state: State, constants: CriterionConstants) -> dict[str, Array]:
        lines = self.at_rho(state, constants, np.array([0.0, 1.0]))
        values = {}
        for label, line in zip(CALIBRATIONS[self.calibration], lines, strict=True):
            values[f"{label}_at_rho_0"] = line[..., :1]
            values[f"{label}_per_rho"] = line[..., 1:] - line[..., :1]
        label, logs = self.scatter_quantity(state["scatter"])
        return values | {
            f"{label}_at_lowest_rho": xp.exp(logs[..., :1]),
            f"{label}_at_highest_rho": xp.exp(logs[..., 1:]),
        }

    def errs(self, trait: str) -> str:
        if trait == "mean_shear":
            return "The method all but ignores it, so its lives tend to be too long: unsafe."
        if self.hold_rho or self.rho_limit is not None:
            return "With a limit on ρ, the method's lives there may be too long or too short."
        return "The method's lives there tend to be too short, often by a factor of 10 or more."

    def prepared(self, tests: MultiaxialTests) -> tuple[Self, CriterionConstants, list[str]]:
        if self.rho_limit == "susmel":
            limit = calibrated(*lines_by_rho(tests, self)[:2], self).method.rho_limit
            return replace(self, rho_limit=limit).prepared(tests)
        loads = MultiaxialLoads.of_tests(tests)
        data = in_standard_form(tests, loads.size, {"rho": self.rho(loads.plane)})
        rho = data.features["rho"]
        if np.ptp(rho) < _LEAST_RHO_SPAN:
            raise NoSolutionError(
                f"{tests.source} has one value of ρ only ({rho[0]:.3g}), so it cannot show how the "
                "curve changes with ρ. Add tests of another kind, such as torsion beside tension."
            )
        log_middle = np.log(data.cycles[~data.runout]).mean()
        constants = CriterionConstants(log_middle=log_middle, rho_low=rho.min(), rho_high=rho.max())
        centres = self._centres(tests, data, constants, loads.size.max())
        notes = [*centres.notes, _MEAN_SHEAR] if tests.shear_mean.any() else centres.notes
        return self, replace(constants, centres=centres.values), notes

    def _centres(
        self,
        tests: MultiaxialTests,
        data: Observations,
        constants: CriterionConstants,
        scale: float,
    ) -> closed_forms.Centres:
        """The classical calibration at both ends, or one line for all ρ if it has no solution."""
        centres, failed = closed_forms.Centres(), ~data.runout
        log_shear, log_cycles = np.log(data.stress[failed]), np.log(data.cycles[failed])
        ends = np.array([constants.rho_low, constants.rho_high])
        try:
            curve = calibrated(*lines_by_rho(tests, self)[:2], self).curve_at(ends)
            slope = curve.exponent.clip(*SLOPES)
            strength = curve.log_strength(constants.log_middle) - np.log(scale)
        except InputError:
            centres.notes.append(
                "The classical calibration has no solution over the tested ρ, so the priors are "
                "centred on one line with a default slope. Where a ρ has failures at one level "
                "only, its slope comes from the prior and from the other tests."
            )
            slope, strength = np.full(2, DEFAULT_SLOPE), np.full(2, log_shear.mean())
        k, log_strength = (
            np.interp(data.features["rho"][failed], ends, v) for v in (slope, strength)
        )
        residuals = log_cycles - constants.log_middle - k * (log_strength - log_shear)
        standard = DISTRIBUTIONS[self.distribution]
        sigma = np.full(2, closed_forms.life_sigma(residuals, len(k) - 4, standard, centres))
        values = {"strength": strength, "slope": np.log(slope), "scatter": np.log(sigma)}
        centres.values = {name: np.round(value, 6) for name, value in values.items()}
        return centres
