"""Fitting the candidates of an analysis, and weighing them by how well each predicts."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy import special

from snfield.model.candidates import Candidate
from snfield.posterior.comparison import is_clear, leave_one_out
from snfield.posterior.fitting import run_of
from snfield.posterior.posterior import Posterior, Weighing
from snfield.sampling.draws import PATIENCE, Sampling
from snfield.support.checks import Floats
from snfield.support.parallel import in_parallel

#: Leave-one-out scores count by this power. They judge predictions among the tests only, and a
#: design is often beyond them.
_TRUST = 0.5
_RESAMPLES = 4000
#: A candidate with less weight than this gets none.
_NEGLIGIBLE = 0.02
#: A candidate gets its prior weight of the patience of a whole fit, and at least this share.
_LEAST_PATIENCE = 0.3
_KEPT = (
    "Too few tests under combined loads, in phase or out of phase, can tell the criteria apart "
    "there. So {:.0f} % of the weight is shared out regardless of the fit to these tests."
)


def predictive_weights(scores: Floats, prior: Floats) -> Floats:
    """Pseudo-Bayesian model weights of (candidate, test) scores, by Yao et al. (2018).

    The Bayesian bootstrap over the tests keeps weight on a model that trails by chance alone.
    """
    ordered = scores[:, np.argsort(scores[0].round(6), kind="stable")]
    count = ordered.shape[1]
    resampled = np.random.default_rng(0).dirichlet(np.ones(count), _RESAMPLES) * count
    weights = special.softmax(_TRUST * resampled @ ordered.T + np.log(prior), axis=1).mean(axis=0)
    weights = np.where(weights < _NEGLIGIBLE, 0.0, weights).round(3)
    return weights / weights.sum()


def _reason(name: str, weight: float, lag: Floats) -> str:
    """`lag` is by how much each test is predicted worse than by the best candidate."""
    total, share = (
        lag.sum(),
        f"{name!r} has {100 * weight:.0f} %" if weight else f"{name!r} has none",
    )
    if not lag.any():
        return f"{share}: it predicts left-out tests best."
    if is_clear(total, np.sqrt(len(lag)) * lag.std(ddof=1)):
        return f"{share}: it predicts clearly worse, by {total:.1f} in log score."
    return f"{share}: it trails by {total:.1f} in log score, which may be chance."


@dataclass(frozen=True, eq=False)
class Attempt:
    """A candidate, its latest posterior, and its next retry if it has one."""

    candidate: Candidate
    posterior: Posterior
    retry: Any
    #: The log predictive density of each test, when it is left out.
    scores: Floats

    @classmethod
    def of(cls, candidate: Candidate, sampling: Sampling, retry: Any = None) -> Self:
        patience = PATIENCE * max(candidate.prior_weight, _LEAST_PATIENCE)
        posterior, retry = run_of(candidate.model, sampling, retry=retry, patience=patience)
        return cls(candidate, posterior, retry, leave_one_out(posterior)[0])


def _weights(attempts: Sequence[Attempt]) -> Floats:
    if len(attempts) == 1:
        return np.ones(1)
    prior = np.array([attempt.candidate.prior_weight for attempt in attempts])
    earned = predictive_weights(np.array([attempt.scores for attempt in attempts]), prior)
    kept = np.array([attempt.candidate.kept for attempt in attempts]) * prior / prior.sum()
    return kept + (1 - kept.sum()) * earned


def fit_candidates(
    candidates: Sequence[Candidate], sampling: Sampling, announce: Callable[[str], None]
) -> list[Attempt]:
    """Sample each candidate. One that did not converge is retried only if it would have weight."""
    announce(f"Fitting {len(candidates)} candidate model{'' if len(candidates) == 1 else 's'}")
    # The sampler, and what xarray imports on its first use, load once before any job is forked.
    import_module("snfield.sampling.nuts")
    xr.DataArray([0.0], {"draw": [0]})
    attempts = in_parallel([partial(Attempt.of, candidate, sampling) for candidate in candidates])
    given_up: list[Attempt] = []
    while alive := [attempt for attempt in attempts if attempt not in given_up]:
        pairs = zip(_weights(alive), alive, strict=True)
        if not (waiting := [(w, own) for w, own in pairs if w and not own.posterior.converged]):
            break
        _, attempt = max(waiting, key=lambda pair: pair[0])
        if attempt.retry is None:
            given_up.append(attempt)
        else:
            announce(f"Fitting {attempt.candidate.name} again, more finely")
            attempts[attempts.index(attempt)] = Attempt.of(
                attempt.candidate, sampling, attempt.retry
            )
    return attempts


def _findings(counted: Sequence[Attempt], weights: Floats) -> list[str]:
    if len(counted) == 1:
        return [f"The one candidate with weight is {counted[0].candidate.name!r}."]
    kept = counted[0].candidate.kept
    best = max((attempt.scores for attempt in counted), key=np.sum)
    return [
        "The bands include the doubt about the model. Each candidate's weight follows from how "
        "well it predicts each test when that test is left out, and from how well it served on "
        "other campaigns.",
        *([_KEPT.format(100 * kept)] if kept else []),
        *(
            _reason(e.candidate.name, w, best - e.scores)
            for e, w in zip(counted, weights, strict=True)
        ),
    ]


def weighed(
    attempts: Sequence[Attempt], keywords: dict[str, Any], refused: Sequence[str]
) -> Posterior:
    """The average of the candidates' posteriors. One that did not converge gets no weight."""
    # If none converged, the result says so, as a single fit does.
    counted = [attempt for attempt in attempts if attempt.posterior.converged] or list(attempts)
    weights = dict(zip(counted, _weights(counted), strict=True))
    findings, cautions = _findings(counted, np.array([*weights.values()])), list(refused)
    for attempt, deserved in zip(attempts, _weights(attempts), strict=True):
        if attempt not in weights:
            problems = "; ".join(attempt.posterior.draws.runs[-1].problems)
            text = f"{attempt.candidate.name!r} has no weight: it did not converge ({problems})."
            if deserved:
                cautions.append(
                    f"{text} It would have had about {100 * deserved:.0f} %, so the bands may be "
                    "off. Raise draws, which also allows more retries."
                )
            else:
                findings.append(f"{text} It also predicts far worse, so it was not tried again.")
    weighing = Weighing(
        names=[attempt.candidate.name for attempt in attempts],
        weights=[float(weights.get(attempt, 0.0)) for attempt in attempts],
        keywords=keywords,
        findings=findings,
        cautions=cautions,
    )
    return Posterior.of(*(attempt.posterior.leading for attempt in attempts), weighing=weighing)
