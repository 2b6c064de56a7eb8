"""What the PyMC model calls each variable of a statement."""

from typing import Any, NamedTuple

import numpy as np

from snfield.model import level
from snfield.model.effects import priors_of
from snfield.model.multiaxial import Multiaxial
from snfield.model.setup import Uniaxial
from snfield.model.statement import Statement
from snfield.model.terms import BATCH_SD
from snfield.model.values import LOG_STRESSES, SHARES

_LOGITS = ("limit", *SHARES)
_AS_THEY_ARE = ("trend", "psi_exponent", "interaction", "phase_effect")


class Label(NamedTuple):
    """The random variable `name` is the statement's variable plus `offset`."""

    name: str
    offset: float = 0.0


def _name(variable: str) -> str:
    return variable if variable in _AS_THEY_ARE else f"log{'it' * (variable in _LOGITS)}_{variable}"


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
