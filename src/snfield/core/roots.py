"""Root finding for whole arrays of monotone equations."""

from collections.abc import Callable

import numpy as np

from snfield.core.arrays import Array

_TOLERANCE = 1e-11
_MAX_STEPS = 200
_SECANT_STEPS, _LAST_STEP = 7, 1e-6


def solve_increasing(function: Callable[[Array], Array], lower: Array, upper: Array) -> Array:
    """The root of an increasing function, element by element, or the nearer end if there is none.

    This is false position with the Illinois weights, and bisection where a value is infinite.
    SciPy's elementwise solver shrinks its arrays as elements converge, which a function that
    closes over arrays of draws cannot follow.
    """
    low, high, at_low, at_high = np.broadcast_arrays(lower, upper, function(lower), function(upper))
    open_ = (at_low < 0) & (at_high > 0)
    root = np.where(at_low >= 0, low, high)
    moved_low = moved_high = np.zeros_like(open_)
    for _ in range(_MAX_STEPS):
        if not open_.any():
            return root
        with np.errstate(all="ignore"):
            share = at_low / (at_low - at_high)
            share = np.where((share > 1e-13) & (share < 1 - 1e-13), share, 0.5)
            root = np.where(open_, low + share * (high - low), root)
        value = function(root)
        below = value < 0
        at_low = np.where(below, value, np.where(moved_high, at_low / 2, at_low))
        at_high = np.where(below, np.where(moved_low, at_high / 2, at_high), value)
        low, high = np.where(below, root, low), np.where(below, high, root)
        moved_low, moved_high = below, ~below
        with np.errstate(invalid="ignore"):
            wide = high - low > _TOLERANCE * np.maximum(np.abs(root), 1)
            open_ = open_ & (np.abs(value) > _TOLERANCE) & wide
    raise ArithmeticError("A root search did not converge.")


def secant(function: Callable[[Array], Array], first: Array, second: Array) -> Array | None:
    """The roots near two close guesses; None unless all are found in a few steps."""
    with np.errstate(all="ignore"):
        before = function(first)
        for _ in range(_SECANT_STEPS):
            value = function(second)
            step = np.where(
                np.abs(value) < _TOLERANCE, 0.0, value * (second - first) / (value - before)
            )
            first, before, second = second, value, second - step
            if not np.isfinite(step).all():
                return None
            # The error that is left is far smaller than the last step.
            if np.abs(step).max() < _LAST_STEP:
                return second
    return None
