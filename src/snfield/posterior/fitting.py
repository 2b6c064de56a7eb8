"""From a model of any kind to its posterior, by sampling."""

from collections.abc import Iterator
from typing import Any

from snfield.model.base import Model
from snfield.posterior.kinds import member_of, reporter
from snfield.posterior.posterior import Posterior
from snfield.sampling.draws import PATIENCE, Sampling
from snfield.sampling.target import UntranslatableError, target_of


def runs_of(
    model: Model[Any],
    sampling: Sampling,
    *,
    progress: bool = False,
    patience: float = PATIENCE,
) -> Iterator[Posterior]:
    """The posterior of a model after a first run, and after each retry that is asked for."""
    from snfield.sampling.nuts import attempts

    target, report = target_of(model), reporter(model, sampling)
    try:
        for draws in attempts(
            target, sampling, progress=progress, report=report, patience=patience
        ):
            yield Posterior.of(member_of(model, draws))
    except UntranslatableError as error:
        from snfield.posterior.pymc_draws import by_compilation
        from snfield.sampling.pymc_models import build

        yield by_compilation(build(model), sampling, error, progress=progress)


def sampled(model: Model[Any], sampling: Sampling, *, progress: bool = False) -> Posterior:
    """The posterior of a model, after as many retries as it takes."""
    *_, last = runs_of(model, sampling, progress=progress)
    return last
