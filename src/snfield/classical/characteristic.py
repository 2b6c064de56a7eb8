"""The class that tests of a weld support, and the check of a few tests against a given class."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from snfield.classical.arguments import yes_or_no
from snfield.classical.basquin import Regression, tolerance_factor
from snfield.classical.class_curves import (
    CLASS_CYCLES,
    CLASS_SLOPE,
    CLASSES,
    ClassCurve,
    assumed_unit,
    class_below,
    in_megapascals,
)
from snfield.classical.groups import at_ratio
from snfield.classical.regression import fit_line
from snfield.core.cycle import mean_ratio, ratio_label
from snfield.data import FatigueTests, read_uniaxial
from snfield.errors import InputError, NoSolutionError, choose
from snfield.support import checks
from snfield.support.text import Readable, number, with_unit

#: For a number of failures, each rule's k: the standard deviations that it takes off the mean.
RULES: dict[str, Callable[[int], float]] = {
    "prediction": lambda n: special.stdtrit(n - 1, 0.95) * np.sqrt(1 + 1 / n),
    "tolerance": lambda n: tolerance_factor(
        freedom=n - 1, error=1 / np.sqrt(n), failure_probability=0.05, confidence=0.75
    ),
    "two-sigma": lambda n: 2.0,
}
_FEWEST_FAILURES = 3
#: A free slope is far from the fixed one if it differs by more than this share of it.
_FAR_SLOPE = 0.2
#: Below this standard deviation of log10 N, a series is more uniform than welds usually are.
_SMALL_SCATTER = 0.1
#: The lives between which the first line of a class holds.
_STRAIGHT_LIVES = (1e4, 1e7)
#: Tests further apart than this in ln Δσ are at different levels, and can show a slope.
_LEAST_SPAN = 0.02
#: A strength of no stated unit above this is more likely in another unit than in MPa.
_HIGHEST_UNSTATED = 2 * CLASSES[0]


@dataclass(frozen=True, kw_only=True, eq=False)
class CharacteristicStrength(Readable):
    """What `characteristic_strength` found. Stresses are ranges at 2e6 cycles, in `unit`.

    Attributes
    ----------
    strength
        The characteristic value.
    detail_class
        The highest class, in MPa, that `strength` reaches. If it is None, a remark says why.
    median_strength
        The value for 50 % failure probability, with the same slope.
    log_standard_deviation
        s, of log10 N about the line.
    factor
        k, the number of standard deviations by which `strength` lies below the median in life.
    free_slope
        The slope of a free least-squares line, or None if the failures are at one level.
    tests
        The failures that were used.
    left_out
        The lines of the run-outs, which the rules cannot use.
    remarks
        Sentences that belong beside the value wherever it is quoted.
    """

    rule: str
    strength: float
    detail_class: int | None
    unit: str | None
    slope: float
    median_strength: float
    log_standard_deviation: float
    factor: float
    free_slope: float | None
    tests: FatigueTests = field(repr=False)
    left_out: tuple[int, ...]
    remarks: tuple[str, ...]

    @property
    def count(self) -> int:
        """n, the number of failures that were used."""
        return len(self.tests)

    @property
    def basis(self) -> str:
        """The sentence that says which tests were used."""
        return f"The evaluation uses {self.count} failures {_origin(self.tests)}."

    def __str__(self) -> str:
        value = with_unit(self.strength, self.unit)
        grade = f"class {self.detail_class}" if self.detail_class else "no class"
        result = (
            f"By the {self.rule} rule with the slope {self.slope:g}, the characteristic stress "
            f"range at 2e6 cycles is {value}, which gives {grade}."
        )
        return "\n".join([result, self.basis, *self.remarks])


def characteristic_strength(
    tests: Any,
    *,
    slope: float = 3,
    rule: str = "prediction",
    stress_ratio: float | None = None,
    pool_ratios: bool = False,
) -> CharacteristicStrength:
    """The characteristic stress range at 2e6 cycles on a line of fixed slope, and its class.

    Each failure gives x = log N + m log Δσ, and the characteristic line has mean(x) − k s.
    Run-outs are left out. Read the result's `remarks`, or print it, before quoting the value.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes, with three failures or more.
    slope
        m, which is 3 for the classes of welds under normal stress.
    rule
        "prediction": one more specimen outlives the line with 95 % probability.
        "tolerance": 95 % of all specimens outlive it, with 75 % confidence.
        "two-sigma": k = 2, however few the tests are.
    stress_ratio
        The ratio to use, if the tests have several.
    pool_ratios
        True evaluates the tests of all ratios together, by their ranges.

    Raises
    ------
    NoSolutionError
        If there are fewer than three failures, or they have no scatter.
    """
    factor_for, slope = choose("rule", rule, RULES), checks.one_positive("slope", slope)
    tests = _chosen(tests, stress_ratio, pool_ratios)
    failures = tests.select(~tests.runout)
    if len(failures) < _FEWEST_FAILURES:
        raise NoSolutionError(
            f"{tests.source}: a characteristic strength needs three failures or more, and these "
            f"tests have {len(failures)}. Test more specimens, or check them against a class "
            "whose scatter is known, with snfield class-check (check_class)."
        )
    fixed = Regression.through(failures, slope)
    if fixed.deviation < 1e-9:
        raise NoSolutionError(
            f"{tests.source}: the failures lie exactly on one line, so they show no scatter. "
            "Give the measured life of each specimen, not points of a curve."
        )
    factor = float(factor_for(len(failures)))
    median = float(fixed.line.strength(cycles=CLASS_CYCLES))
    strength = median * float(np.exp(-factor * fixed.deviation / slope))
    detail_class, on_class = _class_of(strength, slope, tests)
    free_slope, on_slope = _free_slope(failures, slope)
    remarks = [
        *_on_lives(tests),
        *on_slope,
        *_on_ratios(failures),
        *_on_labels(failures),
        *on_class,
    ]
    if (scatter := float(fixed.deviation / np.log(10))) < _SMALL_SCATTER:
        remarks.append(
            f"The standard deviation of log10 N is only {number(scatter, 2)}. Welds from several "
            "batches or workshops usually scatter more, and the value does not allow for that."
        )
    if rule == "two-sigma" and factor < (needed := RULES["prediction"](len(failures))):
        remarks.append(
            f"With {len(failures)} failures, two standard deviations do not reach 95 % survival. "
            f"The prediction rule takes {number(needed, 3)}."
        )
    return CharacteristicStrength(
        rule=rule,
        strength=strength,
        detail_class=detail_class,
        unit=tests.unit,
        slope=slope,
        median_strength=median,
        log_standard_deviation=scatter,
        factor=factor,
        free_slope=free_slope,
        tests=failures,
        left_out=tuple(tests.line[tests.runout].tolist()),
        remarks=tuple(remarks),
    )


def _chosen(tests: Any, stress_ratio: float | None, pool_ratios: bool) -> FatigueTests:
    """The tests of one ratio, or all of them if the user asks for that."""
    tests = read_uniaxial(tests)
    if not len(tests):
        raise NoSolutionError(f"{tests.source}: no test is selected. Check the selection.")
    if yes_or_no("pool_ratios", pool_ratios):
        if stress_ratio is not None:
            raise InputError("Choose one stress ratio or pool them all, but not both.")
        return tests
    if stress_ratio is None and len(tests.ratios) > 1:
        raise InputError(
            f"{tests.source} has tests at {_ratios(tests)}, and the ratio changes the strength. "
            "Choose one with --only-ratio (stress_ratio=...), or evaluate them together with "
            "--pool-ratios (pool_ratios=True)."
        )
    return at_ratio(tests, stress_ratio)


def _ratios(tests: FatigueTests) -> str:
    labels = [ratio_label(ratio) for ratio in tests.ratios]
    if len(labels) > 5:
        return f"{len(labels)} ratios from {labels[0]} to {labels[-1]}"
    return ", ".join(labels)


def _origin(tests: FatigueTests) -> str:
    return f"at {_ratios(tests)} ({tests.where(np.ones(len(tests), bool))})"


def _class_of(strength: float, slope: float, tests: FatigueTests) -> tuple[int | None, list[str]]:
    """The class of a strength in the tests' unit, and the remarks on it."""
    if (stress := in_megapascals(strength, tests.unit or "MPa")) is None:
        return None, [f"There is no class, because {tests.unit} is not a known unit of stress."]
    remarks = [] if tests.unit else [assumed_unit(tests.source, "MPa")]
    if not tests.unit and stress > _HIGHEST_UNSTATED:
        return None, [*remarks, "No class is given, because in MPa the strength is implausible."]
    if (step := class_below(stress)) is None:
        return None, [*remarks, f"The strength lies below the lowest class, {CLASSES[-1]} MPa."]
    if step == CLASSES[0]:
        remarks.append(f"The ladder ends at class {step}, however high the strength is.")
    if slope != CLASS_SLOPE:
        remarks.append(
            f"The class holds only with the slope {slope:g}. The usual curve of a class has the "
            "slope 3, and these tests have not been compared with it."
        )
    return step, remarks


def _free_slope(failures: FatigueTests, slope: float) -> tuple[float | None, list[str]]:
    """The least-squares slope, and a remark if it is unknown or far from the fixed one."""
    log_stress, log_cycles = np.log(failures.stress_range), np.log(failures.cycles)
    if np.ptp(log_stress) < _LEAST_SPAN:
        return None, [f"The failures are at one level, so they cannot confirm the slope {slope:g}."]
    line = fit_line(log_stress, log_cycles)
    free, freedom = -line.slope, len(failures) - 2
    if abs(free - slope) <= _FAR_SLOPE * slope:
        return free, []
    error = np.sqrt((1 - line.r_squared) * log_cycles.var() / log_stress.var() / freedom)
    reach = special.stdtrit(freedom, 0.975) * error
    found = (
        f"A free line has the slope {number(free, 3)} (95 % interval {number(free - reach, 3)} to "
        f"{number(free + reach, 3)}), which is far from the fixed {slope:g}."
    )
    if abs(free - slope) <= reach:
        return free, [f"{found} The scatter of the tests can explain the difference."]
    side = "high" if free > slope else "low"
    return free, [f"{found} The fixed slope overstates the life at {side} stress ranges."]


def _on_lives(tests: FatigueTests) -> Iterator[str]:
    if tests.runout.any():
        yield (
            f"The rule cannot use run-outs, and leaves out {tests.runout.sum()} of {len(tests)} "
            f"tests ({tests.where(tests.runout)}). That usually lowers the mean, but can also "
            "narrow the scatter. Maximum likelihood and the Bayesian fit use them."
        )
    shortest, longest = _STRAIGHT_LIVES
    if (beyond := ~tests.runout & ((tests.cycles < shortest) | (tests.cycles > longest))).any():
        yield (
            "Failures before 1e4 or after 1e7 cycles are included, though one straight line "
            f"seldom holds there ({tests.where(beyond)})."
        )


def _on_labels(tests: FatigueTests) -> Iterator[str]:
    """Name the columns that divide the tests into a few series of three or more."""
    for column, values in tests.labels.items():
        counts = np.unique(values.astype(str), return_counts=True)[1]
        if 1 < len(counts) <= len(tests) / _FEWEST_FAILURES and counts.min() >= _FEWEST_FAILURES:
            yield (
                f"The tests differ in the column {column!r}, and are pooled. If it tells different "
                "welds apart, the result can be too favourable for the weakest of them."
            )


def _on_ratios(tests: FatigueTests) -> Iterator[str]:
    if len(tests.ratios) > 1:
        yield (
            f"Tests at {_ratios(tests)} are pooled by their ranges, so the result can be too "
            "favourable for the most tensile ratio."
        )
    if (mean_ratio(tests.stress_ratio) < 1 - 1e-9).any():
        yield (
            "Tests with compression in their cycle are included. A weld under tension, or with "
            "high residual stress, can be much weaker than they show."
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class ClassCheck(Readable):
    """What `check_class` found.

    Attributes
    ----------
    passed
        Whether `life_ratio` reaches `required_ratio`.
    life_ratio
        The geometric mean, over the tests, of the life divided by the life on the class curve.
    required_ratio
        The ratio that the tests must reach on average. A single test need not reach it.
    curve
        The class curve, in the unit of the tests.
    tests
        The tests that were used, which includes the run-outs.
    remarks
        Sentences that belong beside the result wherever it is quoted.
    """

    passed: bool
    life_ratio: float
    required_ratio: float
    curve: ClassCurve
    tests: FatigueTests = field(repr=False)
    remarks: tuple[str, ...]

    def __str__(self) -> str:
        verdict = "confirm" if self.passed else "do not confirm"
        result = (
            f"The tests {_origin(self.tests)} {verdict} {self.curve.name}. On average they "
            f"lasted {number(self.life_ratio, 3)} times the life on its curve, and "
            f"{number(self.required_ratio, 3)} times is needed."
        )
        return "\n".join([result, *self.remarks])


def check_class(
    tests: Any,
    curve: ClassCurve | float,
    *,
    log_standard_deviation: float,
    deviations_below_mean: float = 2.0,
    confidence: float = 0.95,
    stress_ratio: float | None = None,
    pool_ratios: bool = False,
) -> ClassCheck:
    """Check whether a few tests confirm a class whose scatter is known.

    The tests' mean log life must exceed that of the class by z s / √n, where z is 1.645 at 95 %
    confidence. A run-out counts as if it had failed when it was stopped, which is on the safe side.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes. One test is enough.
    curve
        A `ClassCurve`, or the number of a class.
    log_standard_deviation
        s, the known standard deviation of log10 N, such as 0.2.
    deviations_below_mean
        How many times s the class curve lies below the mean life of its class.
    confidence
        The probability that welds which are only just as good as the class do not pass.
    stress_ratio, pool_ratios
        As for `characteristic_strength`.
    """
    known = checks.one_positive("log_standard_deviation", log_standard_deviation)
    if known > 1:
        raise InputError(
            f"log_standard_deviation is that of log10 of the life, such as 0.2, but is {known:g}."
        )
    name = "deviations_below_mean"
    below = checks.single(name, checks.non_negative(name, deviations_below_mean))
    z = special.ndtri(checks.one_probability("confidence", confidence))
    tests = _chosen(tests, stress_ratio, pool_ratios)
    curve = curve if isinstance(curve, ClassCurve) else ClassCurve(curve)
    remarks = [] if tests.unit else [assumed_unit(tests.source, curve.unit)]
    curve = curve.in_unit(tests.unit or curve.unit)
    allowed = curve.life(stress_range=tests.stress_range)
    tests.refuse(
        np.isinf(allowed),
        "the range lies below the cut-off, where the curve has no life to compare with. "
        "Leave these tests out.",
    )
    margins = np.log10(tests.cycles / allowed)
    required = known * (below + z / np.sqrt(len(tests)))
    if tests.runout.any():
        remarks.append(
            "Run-outs count as failures at the cycles where they were stopped, which is on the "
            f"safe side ({tests.where(tests.runout)})."
        )
    if (short := ~tests.runout & (margins < 0)).any():
        remarks.append(f"Some failures lie below the class curve itself ({tests.where(short)}).")
    failed = margins[~tests.runout]
    if len(failed) > 1 and len(failed) * failed.var() > known**2 * special.chdtri(
        len(failed) - 1, 0.05
    ):
        remarks.append(
            f"The failures have a standard deviation of {number(failed.std(ddof=1), 3)}, which is "
            f"significantly more than the known {known:g}. The check holds only for that scatter."
        )
    return ClassCheck(
        passed=bool(margins.mean() >= required),
        life_ratio=float(10 ** margins.mean()),
        required_ratio=float(10**required),
        curve=curve,
        tests=tests,
        remarks=(*remarks, *_on_ratios(tests)),
    )
