"""Which kind of member goes with which kind of model."""

from collections.abc import Callable
from typing import Any

import xarray as xr

from snfield.model.base import Model
from snfield.model.level import LevelModel
from snfield.model.multiaxial import MultiaxialModel
from snfield.model.strain import StrainModel
from snfield.model.uniaxial import UniaxialModel
from snfield.posterior.level import LevelMember
from snfield.posterior.member import Member
from snfield.posterior.multiaxial import MultiaxialMember
from snfield.posterior.strain import StrainMember
from snfield.posterior.uniaxial import UniaxialMember
from snfield.sampling.draws import Draws, Sampling
from snfield.support.checks import Floats

_MEMBERS: dict[type[Model[Any]], type[Member]] = {
    UniaxialModel: UniaxialMember,
    StrainModel: StrainMember,
    MultiaxialModel: MultiaxialMember,
    LevelModel: LevelMember,
}
#: Each kind of model by its name in a saved fit.
MODELS = {model.kind: model for model in _MEMBERS}


def member_of(model: Model[Any], draws: Draws) -> Member:
    """The model with its draws."""
    return _MEMBERS[type(model)](model, draws)


def reporter(model: Model[Any], sampling: Sampling) -> Callable[[dict[str, Floats]], xr.Dataset]:
    """A function from draws of the model's variables to the quantities that users read."""
    draws_of = _MEMBERS[type(model)].draws_of
    return lambda state: draws_of(model, state, sampling.seed).variables(sampling.shape)
