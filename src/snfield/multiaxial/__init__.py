"""Multiaxial fatigue by three Bayesian criteria, and the classical Modified Wöhler Curves."""

from snfield.classical.multiaxial.calibration import Calibration, calibrate, calibration_from_curves
from snfield.classical.multiaxial.planes import CriticalPlane, critical_plane
from snfield.data import MultiaxialTests
from snfield.facade.multiaxial import MultiaxialFit, fit

__all__ = [
    "Calibration",
    "CriticalPlane",
    "MultiaxialFit",
    "MultiaxialTests",
    "calibrate",
    "calibration_from_curves",
    "critical_plane",
    "fit",
]
