"""Figures of the closed forms. Each function takes optional axes, and returns the axes."""

from snfield.report.classical.class_curves import class_curve
from snfield.report.classical.haigh import constant_life, mean_stress_criteria
from snfield.report.classical.master import master_diagram
from snfield.report.classical.mohr import mohr_circles
from snfield.report.classical.staircase import staircase
from snfield.report.classical.surface import limiting_surface, sensitivity, surface_error_map
from snfield.report.classical.wohler import linearisation, wohler_curves

__all__ = [
    "class_curve",
    "constant_life",
    "limiting_surface",
    "linearisation",
    "master_diagram",
    "mean_stress_criteria",
    "mohr_circles",
    "sensitivity",
    "staircase",
    "surface_error_map",
    "wohler_curves",
]
