"""The published closed forms: the centres of priors, and point checks."""

from snfield.classical.basquin import tolerance_life, tolerance_strength
from snfield.classical.characteristic import (
    CharacteristicStrength,
    ClassCheck,
    characteristic_strength,
    check_class,
)
from snfield.classical.class_curves import ClassCurve
from snfield.classical.criteria import MeanStressCriterion, goodman_limit, mean_stress_criterion
from snfield.classical.demonstration import DemonstrationPlan, demonstration_plan
from snfield.classical.haigh import haigh_table
from snfield.classical.likelihood.castillo_canteli import (
    estimate_fatigue_limits,
    fit_castillo_canteli,
)
from snfield.classical.likelihood.estimates import LikelihoodFit
from snfield.classical.likelihood.fitting import fit_maximum_likelihood
from snfield.classical.low_cost import LowCostFit, fit_low_cost, stussi_through
from snfield.classical.pearl_chain import PearlChain, fit_pearl_chain
from snfield.classical.pwm import fit_weibull_pwm
from snfield.classical.rsn import RSN, fit_rsn, rsn_from_coefficients
from snfield.classical.staircase import Staircase, evaluate_staircase
from snfield.classical.stussi import fit_level_weibulls, fit_stussi
from snfield.classical.surface import LimitingSurface
from snfield.classical.surface_fitting import (
    fit_limiting_surface,
    limiting_surface,
    surface_errors,
)

__all__ = [
    "RSN",
    "CharacteristicStrength",
    "ClassCheck",
    "ClassCurve",
    "DemonstrationPlan",
    "LikelihoodFit",
    "LimitingSurface",
    "LowCostFit",
    "MeanStressCriterion",
    "PearlChain",
    "Staircase",
    "characteristic_strength",
    "check_class",
    "demonstration_plan",
    "estimate_fatigue_limits",
    "evaluate_staircase",
    "fit_castillo_canteli",
    "fit_level_weibulls",
    "fit_limiting_surface",
    "fit_low_cost",
    "fit_maximum_likelihood",
    "fit_pearl_chain",
    "fit_rsn",
    "fit_stussi",
    "fit_weibull_pwm",
    "goodman_limit",
    "haigh_table",
    "limiting_surface",
    "mean_stress_criterion",
    "rsn_from_coefficients",
    "stussi_through",
    "surface_errors",
    "tolerance_life",
    "tolerance_strength",
]
