"""Priors learned from real campaigns. `benchmarks/learn_priors.py` derives their numbers."""

import json
from collections.abc import Mapping, Sequence
from importlib.resources import files
from typing import Any

import numpy as np

from snfield.model.angles import stretched
from snfield.model.laws import LAWS
from snfield.model.laws.haigh import MetalLine
from snfield.model.statement import State
from snfield.model.structure import Model
from snfield.model.values import SENSITIVITY
from snfield.support.checks import Floats

#: The degrees of freedom of each learned prior. Tails this heavy let an unusual material win.
FREEDOM = 4.0
MATERIALS = ("metal", "weld", "composite")
#: The numbers for each material, and under "any" for one that is not named.
POPULATIONS: dict[str, dict[str, Any]] = json.loads(
    (files("snfield.model") / "learned.json").read_text("utf-8")
)
#: The standard deviation of ln life is this many times the sigma of a Weibull distribution.
_WEIBULL_SPREAD = np.pi / np.sqrt(6)


def population(material: str | None) -> dict[str, Any]:
    """What the campaigns of this material have in common."""
    return POPULATIONS[material or "any"]


def level_priors(model: Model, material: str | None, *, given_limit: bool) -> dict[str, Any]:
    """The centre and scale of each variable that means here what it meant in the campaigns.

    They were fitted with Stüssi's curve, a free limit and Weibull scatter.
    """
    numbers, curve, found = population(material), model.curve_class, {}
    # Slope and limit mean something else on the scale of a Haigh line.
    numbers = (numbers if model.law.is_reduced else numbers["line"])["levels"]
    # Above a given limit, the slope is that of the excess over it.
    if not given_limit:
        found["slope"] = numbers["slope"]
    if model.limit == "free" and (curve.takes_excess or curve.is_power_law):
        found["limit"] = numbers["limit"]
    if not curve.limit_scatters:
        centre, scale = numbers[f"scatter in {model.scatter}"]
        wider = np.log(_WEIBULL_SPREAD) * (model.distribution == "lognormal")
        found["scatter"] = centre + wider, scale
    return found


def haigh_constants(material: str | None) -> dict[str, Any]:
    """The usual course of strength and slope along the Haigh angle, and the drift about it."""
    haigh = population(material)["haigh"]
    constants = {"course_angles": np.array(haigh["angles"])}
    for name, course in haigh["courses"].items():
        constants |= {f"course_{name}": np.array(course), f"drift_{name}": haigh["drifts"][name]}
    return constants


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


def slope_course(flattening: Sequence[float], places: Floats) -> Floats:
    """The usual change of ln k along the stretched angle: its odd and its even part."""
    return flattening[0] * np.tanh(places) + flattening[1] * np.tanh(places) ** 2


def line_constants(law: MetalLine, material: str | None, *, given: bool) -> dict[str, Any]:
    """The size of the departures from a Haigh line, and the usual course of the slope.

    A `given` M holds at every life, so the slope then has no course.
    """
    line = _line(law, material)
    constants = {f"drift_{name}": scale for name, scale in line["departures"].items()}
    if given or "flattening" not in line:
        return constants
    places = np.linspace(-3, 3, 121)
    course = slope_course(line["flattening"], places)
    return constants | {"course_angles": places, "course_slope": course}


def courses(constants: State, angles: Floats) -> dict[str, Floats]:
    """Each variable's usual course at these angles; none without learned priors."""
    names = [key.removeprefix("course_") for key in constants if key.startswith("course_")]
    return {
        name: np.interp(stretched(angles), constants["course_angles"], constants[f"course_{name}"])
        for name in names
        if name != "angles"
    }
