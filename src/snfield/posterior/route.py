"""The one route of every kind of model: from its statement to draws, and from a file back."""

from typing import Any

from snfield.model.statement import Statement
from snfield.posterior import storage
from snfield.posterior.kinds import reporter, with_draws
from snfield.posterior.sampled import Sampled
from snfield.sampling.coordinates.targets import target_of
from snfield.sampling.settings import Sampling
from snfield.sampling.target import UntranslatableError
from snfield.support.files import PathLike


def sampled(statement: Statement[Any], sampling: Sampling, *, progress: bool = False) -> Any:
    """The posterior of a statement."""
    from snfield.sampling.nuts import sample

    report = reporter(statement, sampling)
    try:
        draws = sample(target_of(statement), sampling, progress=progress, report=report)
    except UntranslatableError as error:
        from snfield.posterior.of_models import by_compilation
        from snfield.sampling.pymc_model.building import build

        return by_compilation(build(statement), sampling, error, progress=progress)
    return with_draws(statement, draws)


def restored_from(path: PathLike) -> Sampled[Any]:
    """The posterior that `Sampled.save` wrote."""
    return with_draws(*storage.read(path))
