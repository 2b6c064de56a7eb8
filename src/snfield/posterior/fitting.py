"""From a model of any kind to its posterior, by sampling."""

from typing import Any

from snfield.model.base import Model
from snfield.posterior.kinds import member_of, reporter
from snfield.posterior.posterior import Posterior
from snfield.sampling.draws import PATIENCE, Sampling
from snfield.sampling.target import UntranslatableError, target_of
from snfield.support.text import announcer


def run_of(
    model: Model[Any], sampling: Sampling, *, retry: Any = None, patience: float = PATIENCE
) -> tuple[Posterior, Any]:
    """The posterior of a model after a first run or a `retry`, and the next retry, if any."""
    from snfield.sampling.nuts import run

    target, report = target_of(model), reporter(model, sampling)
    try:
        draws, retry = run(target, sampling, report=report, retry=retry, patience=patience)
    except UntranslatableError as error:
        from snfield.posterior.pymc_draws import by_compilation
        from snfield.sampling.pymc_models import build

        return by_compilation(build(model), sampling, error, progress=False), None
    return Posterior.of(member_of(model, draws)), retry


def sampled(model: Model[Any], sampling: Sampling, *, progress: bool = False) -> Posterior:
    """The posterior of a model, after as many retries as it takes."""
    announce = announcer(progress)
    announce("Sampling")
    posterior, retry = run_of(model, sampling)
    while retry is not None:
        announce("Sampling again, more finely")
        posterior, retry = run_of(model, sampling, retry=retry)
    return posterior
