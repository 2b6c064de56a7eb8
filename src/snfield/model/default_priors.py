"""The default priors of the uniaxial model."""

from typing import NamedTuple

from snfield.model.statement import State
from snfield.model.values import STRESS_OPTIONS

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


def drift_of(constants: State, name: str) -> Drift:
    """A variable's drift: learned, or else the default."""
    usual = DRIFTS[name]
    return usual._replace(scale=constants.get(f"drift_{name}", usual.scale))
