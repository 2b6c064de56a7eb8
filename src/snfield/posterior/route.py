"""The one route of every kind of model: from its statement to draws, and from a file back."""

from collections.abc import Iterator
from typing import Any

from snfield.model.statement import Statement
from snfield.posterior import storage
from snfield.posterior.averaging import Weighing
from snfield.posterior.kinds import average_of, reporter, with_draws
from snfield.posterior.sampled import Sampled
from snfield.sampling.coordinates.targets import target_of
from snfield.sampling.settings import PATIENCE, Sampling
from snfield.sampling.target import UntranslatableError
from snfield.support.files import PathLike


def runs_of(
    statement: Statement[Any],
    sampling: Sampling,
    *,
    progress: bool = False,
    patience: float = PATIENCE,
) -> Iterator[Any]:
    """The posterior of a statement after a first run, and after each retry that is asked for."""
    from snfield.sampling.nuts import attempts

    target, report = target_of(statement), reporter(statement, sampling)
    try:
        for draws in attempts(
            target, sampling, progress=progress, report=report, patience=patience
        ):
            yield with_draws(statement, draws)
    except UntranslatableError as error:
        from snfield.posterior.of_models import by_compilation
        from snfield.sampling.pymc_model.building import build

        yield by_compilation(build(statement), sampling, error, progress=progress)


def sampled(statement: Statement[Any], sampling: Sampling, *, progress: bool = False) -> Any:
    """The posterior of a statement, after as many retries as it takes."""
    *_, last = runs_of(statement, sampling, progress=progress)
    return last


def restored_from(path: PathLike) -> Sampled[Any]:
    """The posterior that `Sampled.save` wrote."""
    saved = storage.read(path)
    if saved.average is None:
        return with_draws(*saved.fits[0])
    return average_of([with_draws(*pair) for pair in saved.fits], Weighing(**saved.average))
