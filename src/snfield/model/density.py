"""The log prior and the log-likelihood of the uniaxial model's variables."""

from snfield.core.arrays import Array, xp
from snfield.core.distributions import GAUSSIAN
from snfield.core.likelihood import log_likelihood
from snfield.model.default_priors import DRIFTS
from snfield.model.structure import Parameters

#: The variable that each quantity open to a user's prior is a function of.
_VARIABLE_OF = {"shape": "scatter", "sigma": "scatter"}


def variable_of(quantity: str) -> str:
    """The variable whose default prior gives way to a user's prior on this quantity."""
    return _VARIABLE_OF.get(quantity, quantity)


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
    if name in ("walker_exponent", "threshold"):
        return xp.sigmoid(value), value - 2 * xp.softplus(value)
    if name == "psi_exponent":
        return value, 0.0
    return xp.exp(value), value


def drift_size(p: Parameters, name: str) -> Array:
    """The squared size of a variable's changes between knots, in units of its prior's scale."""
    values = p.state[name]
    size = (xp.dot(values, p.constants["precision"]) * values).sum(axis=-1)
    return size / DRIFTS[name].scale ** 2


def log_level_prior(p: Parameters) -> Array:
    """The default priors of the single variables, and of the level of each varying one."""
    data = p.constants
    total: Array = 0.0
    for name in p.model.variables:
        level = p.state[name]
        if name in p.model.varying:
            level = xp.dot(level, data["levels"])
        total += GAUSSIAN.log_density((level - data[f"centre_{name}"]) / data[f"sd_{name}"]).sum(-1)
    return total


def log_drift_prior(p: Parameters) -> Array:
    """The prior of the differences between knots."""
    total: Array = 0.0
    for name in p.model.varying if "precision" in p.constants else ():
        freedom = DRIFTS[name].degrees_of_freedom
        total -= (freedom + p.constants["contrasts"]) / 2 * xp.log1p(drift_size(p, name) / freedom)
    return total


def user_scores(p: Parameters) -> dict[str, tuple[Array, Array]]:
    """For each of the user's priors: standard normal scores along a last axis, and a log rate."""
    model, data = p.model, p.constants
    found = {}
    for name, logarithmic in model.informed:
        value, log_rate = quantity(p, name)
        if logarithmic:
            value = xp.log_positive(value)
            log_rate = log_rate - value
        z = (value - data[f"user_centre_{name}"]) / data[f"user_sd_{name}"]
        found[name] = z[..., None], log_rate
    if model.anchored:
        strength = model.lives(p, p.site("anchor")).log_median_strength(data["anchor_log_cycles"])
        found["curve"] = xp.dot(strength - data["anchor_log_range"], data["anchor_whitening"]), 0.0
    return found


def log_user_prior(p: Parameters) -> Array:
    """The priors that the user gave."""
    terms = (GAUSSIAN.log_density(z).sum(axis=-1) + rate for z, rate in user_scores(p).values())
    return sum(terms, 0.0)


def pointwise_log_likelihood(p: Parameters) -> Array:
    """The log-likelihood of each test among the constants."""
    data = p.constants
    return log_likelihood(
        p.model.lives(p, p.site("test")),
        stress_range=data["stress_range"],
        cycles=data["cycles"],
        runout=data["runout"],
    )


def log_prior(p: Parameters) -> Array:
    """Every prior, up to a constant."""
    return log_level_prior(p) + log_drift_prior(p) + log_user_prior(p)
