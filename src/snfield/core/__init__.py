"""Stress cycles, curves, distributions and the censored likelihood, in NumPy and SciPy only.

Everything broadcasts, so one call serves many specimens and many posterior draws.
"""

from snfield.core.arrays import xp
from snfield.core.curves import (
    Basquin,
    Bastenaire,
    Bilinear,
    CastilloCanteli,
    Chord,
    Curve,
    KohoutVechet,
    Palmgren,
    Stromeyer,
    Stussi,
)
from snfield.core.cycle import (
    from_range,
    haigh_angle,
    mean_ratio,
    ratio_from_extremes,
    ratio_from_mean,
    static_range,
    to_range,
)
from snfield.core.distributions import GAUSSIAN, SMALLEST_EXTREME, Residual, Weibull
from snfield.core.likelihood import log_likelihood
from snfield.core.random_limit import RandomLimit
from snfield.core.scatter import LifeDistribution, LifeScatter, StrengthScatter

__all__ = [
    "GAUSSIAN",
    "SMALLEST_EXTREME",
    "Basquin",
    "Bastenaire",
    "Bilinear",
    "CastilloCanteli",
    "Chord",
    "Curve",
    "KohoutVechet",
    "LifeDistribution",
    "LifeScatter",
    "Palmgren",
    "RandomLimit",
    "Residual",
    "StrengthScatter",
    "Stromeyer",
    "Stussi",
    "Weibull",
    "from_range",
    "haigh_angle",
    "log_likelihood",
    "mean_ratio",
    "ratio_from_extremes",
    "ratio_from_mean",
    "static_range",
    "to_range",
    "xp",
]
