"""The log prior and the log-likelihood of the uniaxial model's variables."""

import numpy as np
from scipy import special

from snfield.core.arrays import Array, xp
from snfield.core.distributions import GAUSSIAN
from snfield.core.likelihood import log_likelihood
from snfield.model import effects
from snfield.model.default_priors import DRIFTS, drift_of
from snfield.model.learned import FREEDOM
from snfield.model.statement import State
from snfield.model.structure import Model, Parameters
from snfield.model.values import SHARES
from snfield.support.checks import Floats

_LOG_STUDENT_PEAK = float(-special.betaln(FREEDOM / 2, 0.5) - np.log(FREEDOM) / 2)
#: The variable that each quantity open to a user's prior is a function of.
_VARIABLE_OF = {"shape": "scatter", "sigma": "scatter"}


def described_variables(model: Model) -> set[str]:
    """The variables whose default prior gives way to one of the user's."""
    named = {_VARIABLE_OF.get(name, name) for name, _ in model.informed}
    return named | ({"strength", "slope"} if model.anchored else set())


def quantity(p: Parameters, name: str) -> tuple[Array, Array]:
    """A quantity that a user's prior can describe, and the log of its rate with its variable.

    Slope and scatter are geometric means over the knots. The slope of a curve that bends is
    nearly, not exactly, proportional to the exponential of its variable.
    """
    if name in ("slope", "shape", "sigma"):
        evaluate = p.model.slope if name == "slope" else p.model.scatter_value
        log_value = xp.log(evaluate(p, p.site("knot"))).mean(axis=-1)
        return xp.exp(log_value), log_value
    value = p.state[name][..., 0]
    if name in SHARES:
        return xp.sigmoid(value), value - 2 * xp.softplus(value)
    if name == "psi_exponent":
        return value, 0.0
    return xp.exp(value), value


def variable_at(name: str, value: Floats) -> Floats:
    """The inverse of `quantity`, for one that depends on its own variable alone."""
    if name in SHARES:
        return special.logit(value)
    return value if name == "psi_exponent" else np.log(value)


def drift_size(p: Parameters, name: str) -> Array:
    """The squared size of a variable's changes between knots, in units of its prior's scale."""
    values = p.state[name]
    if f"usual_{name}" in p.constants:
        values = values - p.constants[f"usual_{name}"]
    size = (xp.dot(values, p.constants["precision"]) * values).sum(axis=-1)
    return size / drift_of(p.constants, name).scale ** 2


def level_score(p: Parameters, name: str) -> Array:
    """How far a single variable, or the level of a varying one, lies from its prior's centre."""
    data, level = p.constants, p.state[name]
    if name in p.model.varying:
        level = xp.dot(level, data["levels"])
    centre, scale = level_prior(data, name)
    return (level - centre) / scale


def is_learned(constants: State, name: str) -> bool:
    """Whether a variable's level has a learned, Student-t prior in place of the normal one."""
    return f"learned_centre_{name}" in constants


def level_prior(constants: State, name: str) -> tuple[Array, Array]:
    """The centre and the scale of the prior of a variable's level."""
    kind = "learned_" * is_learned(constants, name)
    return constants[f"{kind}centre_{name}"], constants[f"{kind}sd_{name}"]


def log_student(z: Array) -> Array:
    """The log density of a learned prior's standard variable."""
    return _LOG_STUDENT_PEAK - (FREEDOM + 1) / 2 * xp.log1p(z * z / FREEDOM)


def log_level(p: Parameters, name: str) -> Array:
    """The prior of a variable's level, without the logarithm of its scale."""
    log_density = log_student if is_learned(p.constants, name) else GAUSSIAN.log_density
    return log_density(level_score(p, name)).sum(-1)


def drifts(model: Model, constants: State, name: str) -> bool:
    """Whether a prior ties this variable's knots together."""
    return name in model.varying and "precision" in constants


def drift_penalty(p: Parameters, name: str) -> Array:
    """Minus the log prior of a variable's differences between knots, up to a constant."""
    freedom = DRIFTS[name].degrees_of_freedom
    return (freedom + p.constants["contrasts"]) / 2 * xp.log1p(drift_size(p, name) / freedom)


def log_level_prior(p: Parameters) -> Array:
    """`log_level` of every variable."""
    return sum((log_level(p, name) for name in p.model.variables), 0.0)


def log_drift_prior(p: Parameters) -> Array:
    """The prior of the differences between knots."""
    total: Array = 0.0
    for name in p.model.varying:
        if drifts(p.model, p.constants, name):
            total -= drift_penalty(p, name)
    return total


def user_score(p: Parameters, name: str) -> tuple[Array, Array]:
    """Of one of the user's priors: standard normal scores along a last axis, and a log rate."""
    model, data = p.model, p.constants
    if name == "curve":
        strength = model.lives(p, p.site("anchor")).log_median_strength(data["anchor_log_cycles"])
        return xp.dot(strength - data["anchor_log_range"], data["anchor_whitening"]), 0.0
    value, log_rate = quantity(p, name)
    if dict(model.informed)[name]:
        value = xp.log_positive(value)
        log_rate = log_rate - value
    z = (value - data[f"user_centre_{name}"]) / data[f"user_sd_{name}"]
    return z[..., None], log_rate


def log_user(p: Parameters, name: str) -> Array:
    """One of the user's priors, up to a constant."""
    z, log_rate = user_score(p, name)
    return GAUSSIAN.log_density(z).sum(axis=-1) + log_rate


def log_user_prior(p: Parameters) -> Array:
    """The priors that the user gave."""
    return sum((log_user(p, name) for name in p.model.user_priors), 0.0)


def pointwise_log_likelihood(p: Parameters) -> Array:
    """The log-likelihood of each test among the constants."""
    data = p.constants
    return log_likelihood(
        effects.of_tests(p.model.lives(p, p.site("test")), p),
        stress_range=data["stress_range"],
        cycles=data["cycles"],
        runout=data["runout"],
    )


def log_prior(p: Parameters) -> Array:
    """Every prior, up to a constant."""
    return log_level_prior(p) + log_drift_prior(p) + log_user_prior(p)
