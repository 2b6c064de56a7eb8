"""Whether the other kind of scatter would fit the tests clearly better, without sampling it."""

from dataclasses import replace

import numpy as np

from snfield.errors import InputError
from snfield.model.preparation import prepare
from snfield.model.setup import Uniaxial
from snfield.model.spec import Specification
from snfield.model.structure import SCATTERS
from snfield.posterior.lives import Lives
from snfield.posterior.model_field import ModelField
from snfield.sampling.coordinates.targets import target_of
from snfield.sampling.draws import spread_out
from snfield.sampling.target import Target, best_start

#: The gain in log-likelihood, less one for each further parameter, that counts as clear.
_CLEAR = 4.0
_STEPS, _DIFFERENCE, _DRAWS = 40, 1e-5, 400
#: A step is tried at these lengths at once.
_LENGTHS = 2.0 ** np.arange(2, -9, -1)


def _best_log_likelihood(target: Target) -> float:
    """The log-likelihood near the posterior's mode, by Berndt, Hall, Hall and Hausman's steps.

    Their curvature is the square of the tests' scores, so each step takes two calls of NumPy.
    """
    at, size = best_start(target), len(target.start)
    moves = _DIFFERENCE * np.vstack([np.zeros(size), np.eye(size)])
    with np.errstate(all="ignore"):
        for _ in range(_STEPS):
            prior, each = target.log_terms(target.structure, at + moves, target.data)
            scores = (each[1:] - each[0]) / _DIFFERENCE
            gradient = scores.sum(axis=1) + (prior[1:] - prior[0]) / _DIFFERENCE + target.tilt
            if not np.isfinite(gradient).all():
                break
            step = np.linalg.solve(scores @ scores.T + np.eye(size), gradient)
            trials = np.outer([*_LENGTHS, 0.0], step)
            values = target.log_density(at + trials) + (trials * target.tilt).sum(axis=1)
            at = at + trials[values.argmax()]
            if values.max() - values[-1] < 0.02:
                break
        return float(target.log_terms(target.structure, at, target.data)[1].sum())


def _with_other_scatter(spec: Specification) -> Specification:
    """The same model otherwise, without the priors that describe this scatter."""
    priors = {name: prior for name, prior in spec.priors.items() if name != spec.model.scatter_name}
    if spec.curve_prior is not None:
        priors["curve"] = replace(spec.curve_prior, scatter_prior=None, scatter_model=None)
    (other,) = set(SCATTERS) - {spec.scatter}
    return replace(spec, scatter=other, scatter_trend=None, priors=priors)


def gain_of_other_scatter(statement: Uniaxial, field: ModelField) -> float:
    """Roughly what a leave-one-out comparison would give; minus infinity if there is no other."""
    tests, spec = statement.tests, statement.setup.specification
    try:
        other = _with_other_scatter(spec)
        best = _best_log_likelihood(target_of(Uniaxial.of(prepare(other, tests), tests)))
    except InputError:
        return -np.inf
    draws = field.as_sampled().select(spread_out(len(field), _DRAWS))
    own = draws.at_tests(Lives.log_likelihood, tests, tests.cycles, tests.runout).sum(axis=1)
    return best - own.max() - (len(other.model.variables) - len(spec.model.variables))


def other_scatter_caution(statement: Uniaxial, field: ModelField) -> list[str]:
    """A caution if the other kind of scatter fits clearly better."""
    if not _CLEAR < gain_of_other_scatter(statement, field) < np.inf:
        return []
    spec = statement.setup.specification
    other = _with_other_scatter(spec).scatter
    return [
        f"Scatter in {other} fits these tests clearly better than scatter in {spec.scatter}, so "
        "low quantiles and design values may be far off. Use analyse, which weighs both, or "
        f"scatter {other!r}."
    ]
