"""Which posterior goes with which statement."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import xarray as xr

from snfield.model.level import Level
from snfield.model.multiaxial import Multiaxial
from snfield.model.setup import Uniaxial
from snfield.model.statement import Statement
from snfield.posterior.average import Average
from snfield.posterior.averaging import Averaged, Weighing
from snfield.posterior.level import LevelPosterior
from snfield.posterior.multiaxial import MultiaxialAverage, MultiaxialPosterior
from snfield.posterior.uniaxial import Posterior
from snfield.sampling.draws import Draws
from snfield.sampling.settings import Sampling

_POSTERIORS: dict[type, type[Any]] = {
    Uniaxial: Posterior,
    Multiaxial: MultiaxialPosterior,
    Level: LevelPosterior,
}


def reporter(statement: Statement[Any], sampling: Sampling) -> Callable[..., xr.Dataset]:
    """From draws of a statement's variables to the quantities that users read."""
    variables = _POSTERIORS[type(statement)].variables
    return partial(variables, statement, seed=sampling.seed, shape=sampling.shape)


def with_draws(statement: Statement[Any], draws: Draws) -> Any:
    """The posterior of the statement's kind."""
    return _POSTERIORS[type(statement)](statement, draws)


def average_of(members: Sequence[Any], weighing: Weighing) -> Averaged:
    """The average of the members' kind."""
    kind = MultiaxialAverage if isinstance(members[0], MultiaxialPosterior) else Average
    return kind.of(members, weighing)
