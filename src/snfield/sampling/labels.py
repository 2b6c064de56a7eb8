"""What the PyMC model calls each variable of a statement."""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from snfield.model import level
from snfield.model.effects import priors_of
from snfield.model.multiaxial import Multiaxial
from snfield.model.setup import Uniaxial
from snfield.model.statement import Statement
from snfield.model.terms import BATCH_SD
from snfield.model.values import LOG_STRESSES, SHARES
from snfield.sampling.draws import labelled
from snfield.support.checks import Floats

_LOGITS = ("limit", *SHARES)
_AS_THEY_ARE = ("trend", "psi_exponent", "interaction", "phase_effect")


class Label(NamedTuple):
    """The random variable `name` is the statement's variable plus `offset`."""

    name: str
    offset: float = 0.0


def _name(variable: str) -> str:
    return variable if variable in _AS_THEY_ARE else f"log{'it' * (variable in _LOGITS)}_{variable}"


def free_variables(
    statement: Statement[Any], state: Mapping[str, Floats], shape: tuple[int, int]
) -> xr.Dataset:
    """Draws of a statement's variables, as the free variables of its PyMC model."""
    along, coords, vectors = _vectors(statement)
    values = {
        label.name: (state[name] if name in vectors else state[name][:, 0]) + label.offset
        for name, label in labels_of(statement).items()
    }
    return labelled(values, shape, along, **({along: coords} if vectors else {}))


def _vectors(statement: Statement[Any]) -> tuple[str, Any, Collection[str]]:
    """The dimension of the variables that have several values, its labels, and their names."""
    if isinstance(statement, Uniaxial):
        return "knot", statement.setup.knots + 0.0, statement.setup.specification.model.varying
    if not isinstance(statement, Multiaxial):
        return "", None, ()
    ends = [statement.constants.get(f"rho_{end}") for end in ("low", "high")]
    return (
        "rho",
        ends,
        [name for name, sds in statement.criterion.prior_sds.items() if len(sds) > 1],
    )


def labels_of(statement: Statement[Any]) -> dict[str, Label]:
    """Each variable's label. Logarithms of stresses are in the unit of the tests."""
    if not isinstance(statement, Uniaxial):
        names = (
            statement.criterion.prior_sds if isinstance(statement, Multiaxial) else level.VARIABLES
        )
        return {name: Label(_name(name)) for name in names}
    setup = statement.setup
    model = setup.specification.model
    labels = {
        name: Label(f"bend_{name}")
        if name in model.curve_class.bends
        else Label(_name(name), np.log(setup.scale) * (name in LOG_STRESSES))
        for name in model.variables
    }
    return labels | {name: Label(name) for name in priors_of(model.terms) if name != BATCH_SD}
