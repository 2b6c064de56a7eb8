"""The log prior and the log-likelihood of the uniaxial model, and draws from that prior."""

from collections.abc import Callable

import numpy as np
import scipy
from scipy import special

from snfield.core.arrays import Array, xp
from snfield.core.distributions import GAUSSIAN
from snfield.model import effects
from snfield.model.learned import DRIFTS, FREEDOM, drift_of
from snfield.model.parameters import SHARES, SIGNED, Constants, Parameters, Spread
from snfield.model.structure import Structure
from snfield.model.uniaxial import UniaxialModel
from snfield.support.checks import Floats

_LOG_STUDENT_PEAK = float(-special.betaln(FREEDOM / 2, 0.5) - np.log(FREEDOM) / 2)
#: The variable that each quantity open to a user's prior is a function of.
_VARIABLE_OF = {"shape": "scatter", "sigma": "scatter"}


def described_variables(structure: Structure) -> set[str]:
    """The variables whose default prior gives way to one of the user's."""
    named = {_VARIABLE_OF.get(name, name) for name, _ in structure.informed}
    return named | ({"strength", "slope"} if structure.anchored else set())


def quantity(p: Parameters, name: str) -> tuple[Array, Array]:
    """A quantity that a user's prior can describe, and ln of its derivative by its variable.

    Slope and scatter are geometric means over the knots. The slope of a curve that bends is
    nearly, not exactly, proportional to the exponential of its variable.
    """
    if name in ("slope", "shape", "sigma"):
        evaluate = p.structure.slope if name == "slope" else p.structure.scatter_value
        log_value = xp.log(evaluate(p, p.constants.knots)).mean(axis=-1)
        return xp.exp(log_value), log_value
    value = p.state[name][..., 0]
    if name in SHARES:
        return xp.sigmoid(value), value - 2 * xp.softplus(value)
    if name in SIGNED:
        return value, 0.0
    return xp.exp(value), value


def variable_at(name: str, value: Floats) -> Floats:
    """The inverse of `quantity`, for one that depends on its own variable alone."""
    if name in SHARES:
        return special.logit(value)
    return value if name in SIGNED else np.log(value)


def departures(p: Parameters, name: str) -> Array:
    """A varying variable at the knots, less its learned trend."""
    trend = p.constants.trends_at_knots.get(name)
    return p.state[name] if trend is None else p.state[name] - trend


def drift_size(p: Parameters, name: str) -> Array:
    """The squared size of a variable's changes between knots, in units of its prior's scale."""
    values = departures(p, name)
    size = (xp.dot(values, p.constants.precision) * values).sum(axis=-1)
    return size / drift_of(p.constants, name).scale ** 2


def level_score(p: Parameters, name: str) -> Array:
    """How far a single variable, or the level of a varying one, lies from its prior's centre."""
    constants, level = p.constants, p.state[name]
    if name in p.structure.varying:
        level = xp.dot(level, constants.levels)
    centre, scale = level_prior(constants, name)
    return (level - centre) / scale


def level_prior(constants: Constants, name: str) -> Spread:
    """The prior of a variable's level: the learned one if there is one, and else the default."""
    return constants.learned_priors.get(name, constants.priors[name])


def log_student(z: Array) -> Array:
    """The log density of a learned prior's standard variable."""
    return _LOG_STUDENT_PEAK - (FREEDOM + 1) / 2 * xp.log1p(z * z / FREEDOM)


def log_level(p: Parameters, name: str) -> Array:
    """The log prior of a variable's level, which is its mean over the knots, up to a constant."""
    log_density = log_student if name in p.constants.learned_priors else GAUSSIAN.log_density
    return log_density(level_score(p, name)).sum(-1)


def drifts(structure: Structure, constants: Constants, name: str) -> bool:
    """Whether a prior ties this variable's knots together."""
    return name in structure.varying and constants.precision is not None


def drift_penalty(p: Parameters, name: str) -> Array:
    """Minus the log prior of a variable's differences between knots, up to a constant."""
    freedom = DRIFTS[name].degrees_of_freedom
    return (freedom + p.constants.contrasts) / 2 * xp.log1p(drift_size(p, name) / freedom)


def log_level_prior(p: Parameters) -> Array:
    """`log_level` of every variable."""
    return sum((log_level(p, name) for name in p.structure.variables), 0.0)


def log_drift_prior(p: Parameters) -> Array:
    """The prior of the differences between knots."""
    total: Array = 0.0
    for name in p.structure.varying:
        if drifts(p.structure, p.constants, name):
            total -= drift_penalty(p, name)
    return total


def user_score(p: Parameters, name: str) -> tuple[Array, Array]:
    """How far the quantity of a user's prior lies from its centre, and the log-Jacobian.

    The distances are standard normal scores, along a last axis.
    """
    structure, constants = p.structure, p.constants
    if name == "curve":
        anchors = constants.anchors
        assert anchors is not None
        strength = structure.lives(p, anchors.site).log_median_strength(anchors.log_cycles)
        return xp.dot(strength - anchors.log_range, anchors.whitening), 0.0
    value, log_rate = quantity(p, name)
    if dict(structure.informed)[name]:
        value = xp.log_positive(value)
        log_rate = log_rate - value
    centre, sd = constants.user_priors[name]
    return ((value - centre) / sd)[..., None], log_rate


def log_user(p: Parameters, name: str) -> Array:
    """One of the user's priors, up to a constant."""
    z, log_rate = user_score(p, name)
    return GAUSSIAN.log_density(z).sum(axis=-1) + log_rate


def log_user_prior(p: Parameters) -> Array:
    """The priors that the user gave."""
    return sum((log_user(p, name) for name in p.structure.user_priors), 0.0)


def pointwise_log_likelihood(p: Parameters) -> Array:
    """The log-likelihood of each test."""
    return p.tests.log_likelihood(effects.of_tests(p.structure.lives(p, p.tests.site), p))


def log_prior(p: Parameters) -> Array:
    """Every prior, up to a constant."""
    return log_level_prior(p) + log_drift_prior(p) + log_user_prior(p)


PRIOR_DRAWS = 2000
_MOVES = 25
#: A few draws in a thousand of a learned prior are held back at so many scales from its centre.
#: Further out, a curve can be too steep for floating-point numbers.
_FURTHEST = 8.0


def default_draws(
    model: UniaxialModel, name: str, random: np.random.Generator, count: int
) -> Floats:
    """(draw, knot) values of one variable under its default prior."""
    structure, constants = model.structure, model.constants
    centre, scale = level_prior(constants, name)
    shape = count, np.size(centre)
    if name in constants.learned_priors:
        values = centre + scale * random.standard_t(FREEDOM, shape)
    else:
        values = random.normal(centre, scale, shape)
    if not (drifts(structure, constants, name) and constants.contrasts):
        return values
    scale, freedom = drift_of(constants, name)
    stiffness, modes = np.linalg.eigh(constants.precision)
    normal = random.normal(size=(count, len(stiffness) - 1)) / np.sqrt(stiffness[1:])
    amplitude = scale * np.sqrt(freedom / random.chisquare(freedom, (count, 1)))
    usual = constants.trends_at_knots.get(name, np.zeros(1))
    return values + amplitude * normal @ modes[:, 1:].T + (usual - usual.mean())


def log_normaliser(model: UniaxialModel, name: str) -> float:
    """The constant that makes a variable's prior, `log_level` less `drift_penalty`, a density."""
    structure, constants = model.structure, model.constants
    centre, scale = level_prior(constants, name)
    total = -np.size(centre) * np.log(scale)
    if not drifts(structure, constants, name):
        return total
    (scale, freedom), contrasts = drift_of(constants, name), constants.contrasts
    stiffness = np.linalg.eigvalsh(constants.precision)[1:]
    total += special.gammaln((freedom + contrasts) / 2) - special.gammaln(freedom / 2)
    return (
        total + (np.log(stiffness / (freedom * np.pi * scale**2)).sum() - np.log(contrasts + 1)) / 2
    )


def informed_values(model: UniaxialModel, name: str, scores: Floats) -> tuple[Floats, Floats]:
    """A single variable at these normal scores of the user's prior, and its default prior there.

    The default is far wider than the user's, and zero where the quantity cannot be.
    """
    structure, constants = model.structure, model.constants
    value = constants.user_priors[name].centre + constants.user_priors[name].sd * scores
    with np.errstate(all="ignore"):
        values = variable_at(name, np.exp(value) if dict(structure.informed)[name] else value)
        weights = np.exp(log_level(Parameters(structure, {name: values[:, None]}, constants), name))
    return values, np.nan_to_num(weights)


def tempered(
    positions: Floats,
    log_terms: Callable[[Floats], tuple[Floats, Floats]],
    random: np.random.Generator,
) -> Floats:
    """Turn draws from the first of two log densities into draws from their sum.

    This is sequential Monte Carlo. The second density is brought in by steps that each keep half of
    the draws effective, and Metropolis moves then set the copies of a draw apart again.
    """
    count, size = positions.shape
    power = 0.0
    while power < 1:
        extra = log_terms(positions)[1]
        wanted = np.isfinite(extra).sum() / 2

        def surplus(step: float, extra: Floats = extra, wanted: float = wanted) -> float:
            return 1 / np.sum(special.softmax(step * extra) ** 2) - wanted

        step = 1 - power
        if surplus(step) < 0:
            step = np.exp(scipy.optimize.brentq(lambda x: surplus(np.exp(x)), -200, np.log(step)))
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


def _computable_draws(model: UniaxialModel, name: str, random: np.random.Generator) -> Floats:
    values = default_draws(model, name, random, PRIOR_DRAWS)
    if name not in model.constants.learned_priors:
        return values
    centre, scale = level_prior(model.constants, name)
    return values.clip(centre - _FURTHEST * scale, centre + _FURTHEST * scale)


def prior_state(model: UniaxialModel, random: np.random.Generator) -> dict[str, Floats]:
    """Draws of every variable: exact for the defaults, tempered towards the user's priors."""
    structure = model.structure

    def log_terms(positions: Floats) -> tuple[Floats, Floats]:
        p = Parameters.unpacked(structure, positions, model.constants)
        with np.errstate(all="ignore"):
            user = log_user_prior(p)
        default = log_level_prior(p) + log_drift_prior(p)
        return default, np.where(np.isfinite(user), user, -np.inf)

    names = (*structure.single, *structure.varying)
    positions = np.hstack([_computable_draws(model, name, random) for name in names])
    if structure.user_priors:
        positions = tempered(positions, log_terms, random)
    return dict(Parameters.unpacked(structure, positions, model.constants).state)
