"""Checks that a table of tests and a specification can hold together."""

import numpy as np

from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.data.table import AnyTests
from snfield.errors import InputError
from snfield.model.priors import Prior
from snfield.model.spec import Specification, option
from snfield.support.checks import Floats
from snfield.support.text import number

#: A prior rules out a static strength this many standard deviations above its centre.
_RULED_OUT = 4.0


def require_failures(tests: AnyTests) -> None:
    """Refuse a campaign in which nothing broke."""
    if tests.runout.all():
        raise InputError(
            f"{tests.source} has no failures, only run-outs, so no curve can be fitted. Check "
            "which value marks a run-out, or add tests at higher stress."
        )


def demands(spec: Specification, tests: FatigueTests) -> dict[str, tuple[str, Floats]]:
    """For each static strength: the stress of each test that must stay below it, and its name."""
    if spec.compressive_strength is None:
        found = {"ultimate_strength": ("peak", tests.stress("peak"))}
    else:
        found = {
            "ultimate_strength": ("peak", tests.stress("max")),
            "compressive_strength": ("compressive peak", -tests.stress("min")),
        }
    through_yield = spec.model.law.needs == "yield_strength"
    return found | {"yield_strength": ("mean", tests.stress("mean") * through_yield)}


def _highest_plausible(value: float | Prior) -> float:
    if not isinstance(value, Prior):
        return value
    shape = value.bell
    return shape._replace(centre=shape.centre + _RULED_OUT * shape.sd).median


def check_static_strengths(spec: Specification, tests: FatigueTests) -> None:
    """Refuse tests that would have broken, or yielded, in their first cycle."""
    for name, (kind, stress) in demands(spec, tests).items():
        if getattr(spec, name) is None:
            continue
        strength = _highest_plausible(getattr(spec, name))
        # At the strength itself, Stüssi's life is zero and a criterion's allowance is too.
        reaching_counts = spec.model.curve_class.has_ceiling or spec.model.law.needs == name
        beyond = stress > strength * (1 - 1e-9 if reaching_counts else 1 + 1e-9)
        tests.refuse(
            beyond,
            f"the {kind} stress {number(stress.max())} is at or above the "
            f"{name.replace('_', ' ')} {number(strength)}. Check whether the stresses are "
            f"amplitudes or ranges and share its unit, or raise {option(name)}.",
        )


def check_seen_stresses(
    spec: Specification, tests: FatigueTests, *, seen: Floats, for_limit: Floats, ceiling: Floats
) -> None:
    """Refuse tests outside the curve, given their ranges after the mean-stress law."""
    model, failed = spec.model, ~tests.runout
    law = f"mean_stress {spec.mean_stress!r}"
    tests.refuse(
        failed & (seen <= 0),
        f"a specimen failed in a compressive cycle that {law} calls harmless. "
        "Use mean_stress 'smooth'.",
    )
    if not model.law.samples_its_map:
        tests.refuse(
            (seen >= ceiling) & model.curve_class.has_ceiling,
            f"under {law} the equivalent amplitude is above the ultimate strength, where the "
            "curve ends. Use another curve, or mean_stress 'smooth'.",
        )
    if model.limit != "fixed":
        return
    limit = spec.typical("fatigue_limit")
    assert limit is not None
    if model.limit_is_hard and not model.law.samples_its_map:
        below = failed & (for_limit <= limit * (1 + 1e-9))
        kind = "stress range" if np.allclose(for_limit, tests.stress_range) else "equivalent range"
        tests.refuse(
            below,
            f"a specimen failed at the {kind} {number(for_limit[failed].min())}, at or below the "
            f"fixed fatigue limit {number(limit)} (a range). Lower {option('fatigue_limit')}, "
            "leave it out to estimate it, or use scatter 'strength'.",
        )
    if not model.law.moves_limit:
        too_high = failed & (limit >= ceiling)
        tests.refuse(
            too_high,
            f"the fixed fatigue limit {number(limit)} is above the range at which the static "
            f"strength is reached at {cycle.ratio_label(tests.stress_ratio[too_high.argmax()])}. "
            f"Lower {option('fatigue_limit')}, or leave it out to estimate it.",
        )
