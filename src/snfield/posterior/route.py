"""The one route of every kind of model: from its statement to draws, and from a file back."""

from functools import partial
from typing import Any

from snfield.model.level import Level
from snfield.model.multiaxial import Multiaxial
from snfield.model.setup import Uniaxial
from snfield.model.statement import Statement
from snfield.posterior import storage
from snfield.posterior.level import LevelPosterior
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.sampled import Sampled
from snfield.posterior.uniaxial import Posterior
from snfield.sampling.coordinates.targets import target_of
from snfield.sampling.settings import Sampling
from snfield.support.files import PathLike

_POSTERIORS: dict[type, type[Any]] = {
    Uniaxial: Posterior,
    Multiaxial: MultiaxialPosterior,
    Level: LevelPosterior,
}


def sampled(statement: Statement[Any], sampling: Sampling, *, progress: bool = False) -> Any:
    """The posterior of a statement."""
    from snfield.sampling.nuts import sample

    kind = _POSTERIORS[type(statement)]
    report = partial(kind.variables, statement, sampling=sampling)
    return kind(statement, sample(target_of(statement), sampling, progress=progress, report=report))


def restored_from(path: PathLike) -> Sampled[Any]:
    """The posterior that `Sampled.save` wrote."""
    statement, draws = storage.read(path)
    return _POSTERIORS[type(statement)](statement, draws)
