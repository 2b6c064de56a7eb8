"""The bounds that the failures put on a variable. Beyond them the likelihood is zero."""

from snfield.core.arrays import Array, xp
from snfield.model.structure import SCATTERS, Model, Parameters


def hard_bounded(model: Model) -> list[str]:
    """The variables that the failures bound from above. A later one's bound needs the earlier."""
    limits = {"prior": ["fatigue_limit"], "free": ["limit"]} if model.limit_is_hard else {}
    return limits.get(model.limit, []) + ["threshold"] * ("threshold" in model.variables)


def resistance(p: Parameters, name: str) -> Array:
    """For each test, c such that a failure there needs exp(variable) · c < 1."""
    model, data, site = p.model, p.constants, p.site("test")
    stress, log_cycles = data["stress_range"], xp.log(data["cycles"])
    if name == "fatigue_limit":
        return 1 / model.law.limit_stress(p, site, stress, log_cycles)
    if name == "limit":
        return model.law.limit_pressure(p, site, stress, log_cycles)
    about = SCATTERS[model.scatter](model.law.curve(p, site), model.residual(p, site))
    seen = model.law.stress_map(p, site).equivalent_range(stress, log_cycles)
    return xp.expm1(-xp.where(data["runout"], 0.0, about.deviation(seen, log_cycles)))
