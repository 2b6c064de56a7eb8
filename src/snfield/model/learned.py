"""Priors learned from real campaigns. `benchmarks/learn_priors.py` derives their numbers."""

import json
from importlib.resources import files
from typing import Any

import numpy as np

from snfield.model.angles import stretched
from snfield.model.statement import State
from snfield.model.structure import Model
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
    numbers, curve, found = population(material)["levels"], model.curve_class, {}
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


def courses(constants: State, angles: Floats) -> dict[str, Floats]:
    """Each variable's usual course at these angles; none without learned priors."""
    names = [key.removeprefix("course_") for key in constants if key.startswith("course_")]
    return {
        name: np.interp(stretched(angles), constants["course_angles"], constants[f"course_{name}"])
        for name in names
        if name != "angles"
    }
