"""Checks of the numbers that callers pass as arguments."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snfield.errors import InputError

Floats = NDArray[np.float64]


def _require(name: str, value: Any, valid: Callable[[Floats], Any], rule: str) -> Floats:
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be {rule}, but is {value!r}.") from None
    if numbers.size == 0:
        raise InputError(f"{name} is empty. Give at least one value.")
    wrong = numbers[~valid(numbers)]
    if wrong.size:
        shown = "None" if value is None else f"{wrong.flat[0]:g}"
        raise InputError(f"{name} must be {rule}, but is {shown}.")
    return numbers


def finite(name: str, value: Any) -> Floats:
    """`value` as an array of finite numbers."""
    return _require(name, value, np.isfinite, "a finite number")


def positive(name: str, value: Any) -> Floats:
    """`value` as an array of finite, positive numbers."""
    return _require(name, value, lambda x: np.isfinite(x) & (x > 0), "a positive number")


def non_negative(name: str, value: Any) -> Floats:
    """`value` as an array of finite numbers of zero or more."""
    return _require(name, value, lambda x: np.isfinite(x) & (x >= 0), "zero or a positive number")


def probability(name: str, value: Any) -> Floats:
    """`value` as an array of numbers strictly between 0 and 1."""
    return _require(name, value, lambda x: (x > 0) & (x < 1), "between 0 and 1 (0.05 for 5 %)")


def stress_ratio(value: Any) -> Floats:
    """`value` as an array of stress ratios; ±inf is a cycle from zero to compression."""
    return _require(
        "stress_ratio",
        value,
        lambda x: ~np.isnan(x) & (x != 1),
        "a number other than 1 (which is a static load)",
    )


def single(name: str, values: Floats) -> float:
    """The one number in `values`."""
    if values.ndim:
        raise InputError(f"{name} must be one number, not a list.")
    return float(values)


def one_probability(name: str, value: Any) -> float:
    """`value` as one number strictly between 0 and 1."""
    return single(name, probability(name, value))


def count(name: str, value: Any, minimum: int = 1) -> int:
    """`value` as a whole number of at least `minimum`."""
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < minimum:
        raise InputError(f"{name} must be a whole number of at least {minimum}, but is {value!r}.")
    return int(value)


def one_positive(name: str, value: Any) -> float:
    """`value` as one finite, positive number."""
    return single(name, positive(name, value))
