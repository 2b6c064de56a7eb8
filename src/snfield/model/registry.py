"""Curves of the user's own."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from snfield.core.curves import CURVES, Chord, Curve
from snfield.errors import InputError
from snfield.model.laws import LAWS
from snfield.model.learned import DEFAULT_PRIORS
from snfield.model.structure import DESCRIPTIONS

_BUILT_IN = frozenset(CURVES)
_VARIABLES = {*DEFAULT_PRIORS, *(name for law in LAWS.values() for name in law.variables)}
_CHORD = Chord(high=np.array([300.0]), low=np.array([200.0]), log_short=11.0, log_long=14.0)
_LOG_LIVES = np.array([11.0, 12.5, 14.0, 16.0])


def _example(curve: type[Curve]) -> Curve:
    bends = {name: np.array([typical]) for name, (typical, _) in curve.bends.items()}
    limit = np.array([150.0]) if curve.has_limit else None
    ceiling = np.array([1000.0]) if curve.has_ceiling else None
    return curve.through(_CHORD, limit=limit, ceiling=ceiling, **bends)


def register_curve(name: str, curve: type[Curve]) -> None:
    """Make a curve of your own available as `curve=name`, here and in `fit_many`'s workers.

    Parameters
    ----------
    curve
        A frozen dataclass that derives from `snfield.core.Curve`, with `log_life`, `log_strength`
        and `through`. Write its formulas with `snfield.core.xp` in place of NumPy. If it has a
        fatigue limit, the field that holds it is called `limit`.
    """
    if not isinstance(name, str) or not name or name in _BUILT_IN:
        raise InputError(f"{name!r} cannot name a new curve. Give a text that no built-in one has.")
    if not (isinstance(curve, type) and issubclass(curve, Curve) and is_dataclass(curve)):
        raise InputError("curve must be a dataclass that derives from snfield.core.Curve.")
    if missing := sorted(curve.__abstractmethods__):
        raise InputError(f"{curve.__name__} lacks {' and '.join(missing)}. Add that.")
    own = {item.name for item in fields(curve)}
    if curve.has_limit and "limit" not in own:
        raise InputError(f"{curve.__name__} needs a field called limit, or has_limit = False.")
    if taken := (own & {*DESCRIPTIONS, "cycles"}) | (set(curve.bends) & _VARIABLES):
        raise InputError(
            f"snfield uses the name {min(taken)} itself. Rename it in {curve.__name__}."
        )
    example = _example(curve)
    log_ranges = example.log_strength(_LOG_LIVES)
    if not np.all(np.diff(log_ranges) < 0):
        raise InputError(
            f"{curve.__name__} does not fall with life. Check log_strength and through."
        )
    if not np.allclose(example.log_life(np.exp(log_ranges)), _LOG_LIVES, rtol=1e-6):
        raise InputError(
            f"{curve.__name__}'s log_life is not the inverse of its log_strength. Correct one."
        )
    if curve.has_limit and not np.all(example.log_life(np.array([100.0])) == np.inf):
        raise InputError(
            f"{curve.__name__}'s log_life must be infinite below the limit. xp.log_positive gives "
            "minus infinity for what is not positive."
        )
    CURVES[name] = curve


def registered_curves() -> dict[str, type[Curve]]:
    """The curves that the user has registered, by name."""
    return {name: curve for name, curve in CURVES.items() if name not in _BUILT_IN}


def fingerprint(name: str) -> dict[str, Any] | None:
    """What a saved fit keeps to know a registered curve again; None for a built-in one."""
    if name in _BUILT_IN:
        return None
    curve = CURVES[name]
    return {"class": curve.__name__, "example": _example(curve).log_strength(_LOG_LIVES).tolist()}


def require_registered(name: str, saved: dict[str, Any]) -> None:
    """Refuse a fit whose curve is not registered, or is registered with other formulas."""
    remedy = f"Call snfield.register_curve({name!r}, {saved['class']}) with the fit's own class."
    present = fingerprint(name) if name in CURVES else None
    if present is None:
        raise InputError(f"This fit uses the curve {name!r}, which is not built in. {remedy}")
    if not np.allclose(present["example"], saved["example"], rtol=1e-7):
        raise InputError(f"The curve registered as {name!r} is not this fit's. {remedy}")
