"""Splitting a campaign into the ratios, levels and failures that the closed forms work on."""

import warnings
from typing import Any

import numpy as np

from snfield.classical.arguments import one_ratio
from snfield.classical.regression import Line, fit_line
from snfield.core.cycle import ratio_label
from snfield.data import FatigueTests, read_uniaxial
from snfield.errors import InputError, MethodWarning, NoSolutionError
from snfield.support import checks


def by_ratio(tests: FatigueTests) -> dict[float, FatigueTests]:
    """The tests of each ratio, from the most tensile to the most compressive."""
    return {float(r) + 0.0: tests.select(tests.stress_ratio == r) for r in tests.ratios}


def by_level(tests: FatigueTests) -> dict[float, FatigueTests]:
    """The tests of one ratio at each stress range, from the highest to the lowest."""
    # A range computed from other measures may differ between specimens in its last bits.
    levels = np.array([float(f"{value:.10g}") for value in tests.stress_range])
    return {float(level): tests.select(levels == level) for level in np.unique(levels)[::-1]}


def level_label(ratio: float, stress_range: float) -> str:
    """A stress level as text for messages."""
    return f"{ratio_label(ratio)}, stress range {stress_range:g}"


def without_runouts(tests: Any, method: str) -> FatigueTests:
    """The failures, with a warning that counts the run-outs left out."""
    tests = read_uniaxial(tests)
    if count := int(tests.runout.sum()):
        warnings.warn(
            f"{method} cannot use run-outs and left out {count} of {len(tests)} tests "
            f"({tests.where(tests.runout)}). Maximum likelihood and the Bayesian fit use them.",
            MethodWarning,
            stacklevel=4,
        )
    return tests.select(~tests.runout)


def failures_by_ratio(tests: Any, method: str) -> dict[float, FatigueTests]:
    """The failures of each tested ratio, which must be enough for a slope."""
    tests = read_uniaxial(tests)
    failures = without_runouts(tests, method)
    groups = {ratio: failures.select(failures.stress_ratio == ratio) for ratio in by_ratio(tests)}
    for ratio, group in groups.items():
        if (count := len(by_level(group))) < 2:
            raise NoSolutionError(
                f"{ratio_label(ratio)}: a curve needs failures at two or more stress levels, and "
                f"there {'is one' if count else 'are none'}. Test another level, or leave this "
                "ratio out. The Bayesian fit borrows from neighbouring ratios."
            )
    return groups


def at_ratio(tests: Any, stress_ratio: float | None) -> FatigueTests:
    """The tests at the given ratio, which may be left out if the campaign has only one."""
    groups = by_ratio(read_uniaxial(tests))
    tested = ", ".join(map(ratio_label, groups))
    if stress_ratio is None:
        if len(groups) > 1:
            raise InputError(
                f"This method takes one stress ratio at a time, and the tests have {tested}. "
                "Choose one of them."
            )
        return next(iter(groups.values()))
    wanted = one_ratio(stress_ratio)
    if wanted in groups:
        return groups[wanted]
    # A ratio such as 1/3 can be typed only as messages print it.
    close = [group for r, group in groups.items() if ratio_label(r) == ratio_label(wanted)]
    if len(close) != 1:
        raise NoSolutionError(f"There are no tests at {ratio_label(wanted)}, only at {tested}.")
    return close[0]


def falling_line(stress: checks.Floats, life: checks.Floats, *, place: str) -> Line:
    """Regress a logarithm of life on a rising function of stress, and refuse if life rises."""
    line = fit_line(stress, life)
    if line.slope >= 0:
        raise NoSolutionError(
            f"{place}: life does not fall as the stress rises, so there is no S-N curve. "
            "Check the tests, or test levels that lie further apart."
        )
    return line


def ratio_of(tests: FatigueTests) -> float:
    """The ratio that these tests share."""
    return float(tests.stress_ratio[0]) + 0.0
