"""Figures. Each function takes optional matplotlib axes as `ax`, and returns the axes."""

from snfield.report.classical import (
    class_curve,
    constant_life,
    limiting_surface,
    linearisation,
    master_diagram,
    mean_stress_criteria,
    mohr_circles,
    sensitivity,
    staircase,
    surface_error_map,
    wohler_curves,
)
from snfield.report.field_figures import gassner, psn, service_life
from snfield.report.group_figures import groups
from snfield.report.haigh_figures import haigh
from snfield.report.model_checks import (
    predictive,
    prior_and_posterior,
    prior_curves,
    residuals,
    uncertainty_shares,
)
from snfield.report.multiaxial import (
    coefficient_against_rho,
    modified_wohler,
    predicted_against_observed,
    shear_against_normal,
)
from snfield.report.strain_figures import cyclic_curve, strain_life

__all__ = [
    "class_curve",
    "coefficient_against_rho",
    "constant_life",
    "cyclic_curve",
    "gassner",
    "groups",
    "haigh",
    "limiting_surface",
    "linearisation",
    "master_diagram",
    "mean_stress_criteria",
    "modified_wohler",
    "mohr_circles",
    "predicted_against_observed",
    "predictive",
    "prior_and_posterior",
    "prior_curves",
    "psn",
    "residuals",
    "sensitivity",
    "service_life",
    "shear_against_normal",
    "staircase",
    "strain_life",
    "surface_error_map",
    "uncertainty_shares",
    "wohler_curves",
]
