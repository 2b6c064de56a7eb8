"""Draws from the prior of the uniaxial model."""

from collections.abc import Callable

import numpy as np
from scipy import optimize, special

from snfield.model import density
from snfield.model.default_priors import drift_of
from snfield.model.learned import FREEDOM
from snfield.model.setup import Setup
from snfield.model.structure import Parameters, unpack
from snfield.support.checks import Floats

PRIOR_DRAWS = 2000
_MOVES = 25
#: A few draws in a thousand of a learned prior are held back at so many scales from its centre.
#: Further out, a curve can be too steep for floating-point numbers.
_FURTHEST = 8.0


def default_draws(setup: Setup, name: str, random: np.random.Generator, count: int) -> Floats:
    """(draw, knot) values of one variable under its default prior."""
    model, data = setup.specification.model, setup.constants
    centre, scale = density.level_prior(data, name)
    shape = count, np.size(centre)
    if density.is_learned(data, name):
        values = centre + scale * random.standard_t(FREEDOM, shape)
    else:
        values = random.normal(centre, scale, shape)
    if not (density.drifts(model, data, name) and data["contrasts"]):
        return values
    scale, freedom = drift_of(data, name)
    stiffness, modes = np.linalg.eigh(data["precision"])
    normal = random.normal(size=(count, len(stiffness) - 1)) / np.sqrt(stiffness[1:])
    amplitude = scale * np.sqrt(freedom / random.chisquare(freedom, (count, 1)))
    usual = data.get(f"usual_{name}", np.zeros(1))
    return values + amplitude * normal @ modes[:, 1:].T + (usual - usual.mean())


def log_normaliser(setup: Setup, name: str) -> float:
    """What `log_level` and `drift_penalty` of a variable lack to integrate to 1."""
    model, data = setup.specification.model, setup.constants
    centre, scale = density.level_prior(data, name)
    total = -np.size(centre) * np.log(scale)
    if not density.drifts(model, data, name):
        return total
    (scale, freedom), contrasts = drift_of(data, name), data["contrasts"]
    stiffness = np.linalg.eigvalsh(data["precision"])[1:]
    total += special.gammaln((freedom + contrasts) / 2) - special.gammaln(freedom / 2)
    return (
        total + (np.log(stiffness / (freedom * np.pi * scale**2)).sum() - np.log(contrasts + 1)) / 2
    )


def informed_values(setup: Setup, name: str, scores: Floats) -> tuple[Floats, Floats]:
    """A single variable at these normal scores of the user's prior, and its default prior there.

    The default is far wider than the user's, and zero where the quantity cannot be.
    """
    model, data = setup.specification.model, setup.constants
    value = data[f"user_centre_{name}"] + data[f"user_sd_{name}"] * scores
    with np.errstate(all="ignore"):
        values = density.variable_at(name, np.exp(value) if dict(model.informed)[name] else value)
        weights = np.exp(density.log_level(Parameters(model, {name: values[:, None]}, data), name))
    return values, np.nan_to_num(weights)


def _tempered(
    positions: Floats,
    log_terms: Callable[[Floats], tuple[Floats, Floats]],
    random: np.random.Generator,
) -> Floats:
    """Sequential Monte Carlo from the first of two log densities to their sum."""
    count, size = positions.shape
    power = 0.0
    while power < 1:
        extra = log_terms(positions)[1]
        wanted = np.isfinite(extra).sum() / 2

        def surplus(step: float, extra: Floats = extra, wanted: float = wanted) -> float:
            return 1 / np.sum(special.softmax(step * extra) ** 2) - wanted

        step = 1 - power
        if surplus(step) < 0:
            step = np.exp(optimize.brentq(lambda x: surplus(np.exp(x)), -200, np.log(step)))
        positions = positions[random.choice(count, count, p=special.softmax(step * extra))]
        power = 1.0 if step == 1 - power else power + step
        current = np.dot([1, power], log_terms(positions))
        for _ in range(_MOVES):
            jump = positions[random.permutation(count)] - positions[random.permutation(count)]
            proposal = positions + jump * random.uniform(0.1, 1.7, (count, 1)) / np.sqrt(size)
            proposed = np.dot([1, power], log_terms(proposal))
            accept = proposed - current > -random.exponential(size=count)
            positions = np.where(accept[:, None], proposal, positions)
            current = np.where(accept, proposed, current)
    return positions


def _computable_draws(setup: Setup, name: str, random: np.random.Generator) -> Floats:
    values = default_draws(setup, name, random, PRIOR_DRAWS)
    if not density.is_learned(setup.constants, name):
        return values
    centre, scale = density.level_prior(setup.constants, name)
    return values.clip(centre - _FURTHEST * scale, centre + _FURTHEST * scale)


def prior_state(setup: Setup, random: np.random.Generator) -> dict[str, Floats]:
    """Draws of every variable: exact for the defaults, tempered towards the user's priors."""
    model = setup.specification.model

    def log_terms(positions: Floats) -> tuple[Floats, Floats]:
        p = unpack(model, positions, setup.constants)
        with np.errstate(all="ignore"):
            user = density.log_user_prior(p)
        default = density.log_level_prior(p) + density.log_drift_prior(p)
        return default, np.where(np.isfinite(user), user, -np.inf)

    names = (*model.single, *model.varying)
    positions = np.hstack([_computable_draws(setup, name, random) for name in names])
    if model.user_priors:
        positions = _tempered(positions, log_terms, random)
    return dict(unpack(model, positions, setup.constants).state)
