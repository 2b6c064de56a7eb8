"""The priors that apply unless the user gives others: wide defaults, and learned ones.

`benchmarks/learn_priors.py` derives the learned numbers from real campaigns.
"""

import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from snfield.model.angles import stretched
from snfield.model.laws import LAWS
from snfield.model.laws.haigh import MetalLine
from snfield.model.parameters import SENSITIVITY, STRESS_OPTIONS, Constants
from snfield.model.structure import Structure
from snfield.support.checks import Floats

#: (centre, standard deviation) of the default priors; None is a centre from the closed forms.
DEFAULT_PRIORS: dict[str, tuple[float | None, float]] = {
    "strength": (None, 1.0),
    "slope": (None, 1.0),
    "scatter": (None, 1.0),
    "limit": (0.0, 1.6),
    "trend": (0.0, 0.5),
    "threshold": (-0.5, 1.5),
    "limit_sigma": (-3.0, 1.0),
    **dict.fromkeys(STRESS_OPTIONS, (None, 1.0)),
}


class Drift(NamedTuple):
    """The Student-t prior of a variable's change from R = −1 to R = 0."""

    scale: float
    degrees_of_freedom: float


DRIFTS = {
    "strength": Drift(0.25, 4.0),
    "slope": Drift(0.25, 4.0),
    "limit": Drift(0.5, 10.0),
    "scatter": Drift(0.2, 10.0),
}


def drift_of(constants: Constants, name: str) -> Drift:
    """A variable's drift: learned, or else the default."""
    usual = DRIFTS[name]
    return usual._replace(scale=constants.drift_scales.get(name, usual.scale))


#: The degrees of freedom of each learned prior. Tails this heavy let an unusual material win.
FREEDOM = 4.0
MATERIALS = ("metal", "weld", "composite")
#: The numbers for each material, and under "any" for one that is not named.
POPULATIONS: dict[str, dict[str, Any]] = json.loads(
    (files("snfield.model") / "learned.json").read_text("utf-8")
)
#: The standard deviation of ln life is this many times the sigma of a Weibull distribution.
WEIBULL_SPREAD = np.pi / np.sqrt(6)


def population(material: str | None) -> dict[str, Any]:
    """What the campaigns of this material have in common."""
    return POPULATIONS[material or "any"]


def level_priors(
    structure: Structure, material: str | None, *, given_limit: bool
) -> dict[str, Any]:
    """The centre and scale of each variable that means here what it meant in the campaigns.

    They were fitted with Stüssi's curve, a free limit and Weibull scatter.
    """
    numbers, curve, found = population(material), structure.curve_class, {}
    # Slope and limit mean something else on the scale of a Haigh line.
    numbers = (numbers if structure.law.is_reduced else numbers["line"])["levels"]
    # Above a given limit, the slope is that of the excess over it.
    if not given_limit:
        found["slope"] = numbers["slope"]
    if structure.limit == "free" and (curve.takes_excess or curve.is_power_law):
        found["limit"] = numbers["limit"]
    if not curve.limit_scatters:
        centre, scale = numbers[f"scatter in {structure.scatter}"]
        wider = np.log(WEIBULL_SPREAD) if structure.distribution == "lognormal" else 0.0
        found["scatter"] = centre + wider, scale
    return found


def haigh_trends(material: str | None) -> dict[str, Any]:
    """As fields of `Constants`: the trends of strength and slope, and the drift about them."""
    haigh = population(material)["haigh"]
    return {
        "trend_angles": np.array(haigh["angles"]),
        "trends": {name: np.array(trend) for name, trend in haigh["trends"].items()},
        "drift_scales": {name: haigh["drifts"][name] for name in haigh["trends"]},
    }


def law_for(material: str | None) -> str:
    """The name of the law that has the Haigh line of this material."""
    lines = {name: law for name, law in LAWS.items() if isinstance(law, MetalLine)}
    return next(name for name, law in lines.items() if (material or "any") in law.materials)


def _line(law: MetalLine, material: str | None) -> dict[str, Any]:
    return POPULATIONS[material if material in law.materials else law.materials[0]]["line"]


def line_priors(law: MetalLine, material: str | None, asymmetry: float) -> dict[str, Any]:
    """The centre and the standard deviation of each learned variable of a Haigh line.

    `asymmetry` is ln of the compressive over the tensile strength, with which some centres move.
    """
    return shifted(_line(law, material)["priors"], asymmetry)


def shifted(priors: Mapping[str, Sequence[float]], asymmetry: float) -> dict[str, Any]:
    """The centre and the standard deviation of priors whose centres move at a rate of their own.

    A weak compressive branch lowers the strength at R = −1, and so M. A strong one does not raise
    it beyond the tensile branch, so M follows only the weak side of the asymmetry.
    """
    weak_side = (np.log(2) - np.logaddexp(0, -4 * asymmetry)) / 4
    return {
        name: (centre + rate * (weak_side if name == SENSITIVITY else asymmetry), sd)
        for name, (centre, sd, rate) in priors.items()
    }


def slope_trend(flattening: Sequence[float], places: Floats) -> Floats:
    """The usual change of ln k along the stretched angle: its odd and its even part."""
    return flattening[0] * np.tanh(places) + flattening[1] * np.tanh(places) ** 2


def line_trends(law: MetalLine, material: str | None, *, given: bool) -> dict[str, Any]:
    """As fields of `Constants`: the size of departures from a Haigh line, and the slope's trend.

    A `given` M holds at every life, so the slope then has no trend.
    """
    line = _line(law, material)
    found = {"drift_scales": dict(line["departures"])}
    if given or "flattening" not in line:
        return found
    places = np.linspace(-3, 3, 121)
    trends = {"slope": slope_trend(line["flattening"], places)}
    return found | {"trend_angles": places, "trends": trends}


def trends_at(constants: Constants, angles: Floats) -> dict[str, Floats]:
    """Each variable's learned trend at these angles."""
    return {
        name: np.interp(stretched(angles), constants.trend_angles, trend)
        for name, trend in constants.trends.items()
    }
