"""What the PyMC model calls each variable of a model."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from snfield.model import level
from snfield.model.base import Model
from snfield.model.effects import priors_of
from snfield.model.multiaxial import MultiaxialModel
from snfield.model.parameters import LOG_STRESSES, SHARES, SIGNED
from snfield.model.terms import BATCH_SD
from snfield.model.uniaxial import UniaxialModel
from snfield.sampling.draws import labelled
from snfield.support.checks import Floats

_LOGITS = ("limit", *SHARES)
_AS_THEY_ARE = ("trend", *SIGNED, "interaction", "phase_effect")


class Label(NamedTuple):
    """The random variable `name` is the model's variable plus `offset`."""

    name: str
    offset: float = 0.0


def _name(variable: str) -> str:
    if variable in _AS_THEY_ARE:
        return variable
    return f"logit_{variable}" if variable in _LOGITS else f"log_{variable}"


def free_variables(
    model: Model[Any], state: Mapping[str, Floats], shape: tuple[int, int]
) -> xr.Dataset:
    """Draws of a model's variables, as the free variables of its PyMC model."""
    along, coords, vectors = _vectors(model)
    values = {
        label.name: (state[name] if name in vectors else state[name][:, 0]) + label.offset
        for name, label in labels_of(model).items()
    }
    return labelled(values, shape, along, **({along: coords} if vectors else {}))


def _vectors(model: Model[Any]) -> tuple[str, Any, Collection[str]]:
    """The dimension of the variables that have several values, its labels, and their names."""
    if isinstance(model, UniaxialModel):
        return "knot", model.knots + 0.0, model.structure.varying
    if not isinstance(model, MultiaxialModel):
        return "", None, ()
    ends = [model.constants.rho_low, model.constants.rho_high]
    return (
        "rho",
        ends,
        [name for name, sds in model.criterion.prior_sds.items() if len(sds) > 1],
    )


def labels_of(model: Model[Any]) -> dict[str, Label]:
    """Each variable's label. Logarithms of stresses are in the unit of the tests."""
    if not isinstance(model, UniaxialModel):
        names = model.criterion.prior_sds if isinstance(model, MultiaxialModel) else level.VARIABLES
        return {name: Label(_name(name)) for name in names}
    structure = model.structure
    labels = {
        name: Label(f"bend_{name}")
        if name in structure.curve_class.bends
        else Label(_name(name), np.log(model.scale) if name in LOG_STRESSES else 0.0)
        for name in structure.variables
    }
    return labels | {name: Label(name) for name in priors_of(structure.terms) if name != BATCH_SD}
