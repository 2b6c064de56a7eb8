"""The quantities that users read, from the variables of the uniaxial model."""

import numpy as np

from snfield.core import cycle
from snfield.core.arrays import Array, xp
from snfield.data.table import FatigueTests
from snfield.model.angles import MAX_KNOTS
from snfield.model.laws.per_ratio import Smooth
from snfield.model.structure import Parameters
from snfield.model.terms import BATCH_SD
from snfield.model.values import STRESS_OPTIONS, Site
from snfield.support.checks import Floats

DESCRIPTIONS = {
    "reference_strength": "median stress range at the reference life",
    "slope": "that of the straight line through the median curve over all the tested lives",
    "shape": "Weibull shape at the reference life",
    "sigma": "standard deviation of ln life or ln strength",
    "fatigue_limit": "the range at which the median curve levels out",
    "scatter_trend": "relative change of the scatter from the reference life to long lives",
    "threshold": "shortest possible life or lowest strength, as a share of the median",
    "mean_stress_sensitivity": "M of the usual Haigh line, from which the tested ratios depart",
    "branch_ratio": "strength of the compressive over that of the tensile branch, at R = -1",
    "compressive_exponent": "Walker's exponent of the compressive peak in that branch",
    "laminate_weight": "share of the laminates' Haigh line, beside that of metals",
    "batch_sd": "standard deviation of ln strength between batches",
    "limit_sigma": "standard deviation of ln fatigue limit between specimens",
}


def shown_ratios(tests: FatigueTests) -> Floats:
    """The tested ratios, or a few that span them where each specimen has its own."""
    if len(tests.ratios) <= MAX_KNOTS:
        return tests.ratios + 0.0
    knots = Smooth().knots(tests.stress_ratio)[::-1]
    inner = np.array([float(f"{ratio:.2g}") for ratio in knots[1:-1]])
    inner = np.where(inner == 1, knots[1:-1], inner)
    ratios = np.unique([*tests.ratios[[0, -1]], *inner]) + 0.0
    return ratios[np.argsort(-cycle.haigh_angle(ratios))]


def nearest_shown(tests: FatigueTests, ratios: Floats | None = None) -> np.ndarray:
    """For each test, or each of these ratios, the position of the nearest of `shown_ratios`."""
    angles = cycle.haigh_angle(tests.stress_ratio if ratios is None else ratios)
    distance = cycle.haigh_angle(shown_ratios(tests))[:, None] - angles
    return np.abs(distance).argmin(axis=0)


def quantities(p: Parameters, site: Site) -> tuple[dict[str, Array], dict[str, Array]]:
    """Those that vary over the site's ratios, and those whose last axis has length one."""
    model = p.model
    curve = model.law.curve(p, site)
    coefficients = curve.coefficients()
    limit = coefficients.pop("limit", None)
    of_curve = {
        "reference_strength": xp.exp(curve.log_strength(p.log_middle)),
        "slope": model.slope(p, site),
        **({"fatigue_limit": limit} if model.limit == "free" else {}),
        **coefficients,
    }
    single = {name: p.stress(name) for name in STRESS_OPTIONS if name in p.state}
    single |= model.law.coefficients(p)
    residual = model.residual(p, site)
    scatter = of_curve if "scatter" in model.varying else single
    scatter[model.scatter_name] = model.scatter_value(p, site)
    if model.trend:
        single["scatter_trend"] = model.scatter_trend(p, residual.sigma).size.mean(-1)[..., None]
    for name in sorted({"threshold", "limit_sigma", BATCH_SD} & set(p.state)):
        single[name] = residual.threshold if name == "threshold" else xp.exp(p.state[name])

    return (of_curve, single) if model.varying else ({}, of_curve | single)
