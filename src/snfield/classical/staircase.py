"""The fatigue strength from a staircase (up-and-down) test."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from snfield.classical.groups import at_ratio, ratio_of
from snfield.classical.ladder import Ladder, Rungs, breaks_rule, nearest_ladder, staircase_rows
from snfield.core import ratio_from_mean
from snfield.core.cycle import ratio_label
from snfield.data import FatigueTests
from snfield.data.reading import read_staircase
from snfield.errors import InputError, MethodWarning, NoSolutionError, choose
from snfield.support.checks import Floats
from snfield.support.text import number

#: Dixon and Mood's standard deviation holds above this variance of the rungs.
_LOWEST_VARIANCE = 0.3
#: Hück's holds from this variance on.
_LOWEST_HUECK_VARIANCE = 0.5
#: Zhu et al. ask for the mean within 5 %, with 95 % confidence.
_ALLOWED_ERROR, _CONFIDENCE = 0.05, 0.95
#: The share of the largest amplitude by which a constant mean stress may vary.
_MEAN_TOLERANCE = 0.01
_RISING_MEASURES = dict.fromkeys(("amplitude", "range", "max", "peak"))


@dataclass(frozen=True, kw_only=True, eq=False)
class Staircase:
    """An evaluated staircase. Stresses are in `measure`.

    Attributes
    ----------
    stress_ratio
        That of the tests; at constant mean stress, that of the cycle at the fatigue strength.
        NaN if the table states neither.
    mean
        The fatigue strength at `cycles`, for 50 % failure probability.
    standard_deviation
        Dixon–Mood and Hück: of the specimens' strengths. Paired: of the pair means, which is
        smaller. At a constant step ratio it is the deviation in steps times `step`.
    cycles
        The life at which the earliest run-out was stopped; NaN if the table does not say.
    step
        The distance between levels; at a constant step ratio, the stress per step at the mean.
    count
        The events (Dixon–Mood), the pairs, or the tests with the appended one (Hück) that the
        estimate rests on.
    tests
        The tests of the staircase, in their order.
    step_ratio
        The ratio of neighbouring amplitudes, if that is constant instead of the step.
    log_standard_deviation
        At a constant step ratio, the standard deviation of log10 of the amplitude.
    left_out
        The lines of the finite-life tests that stand beside the staircase.
    """

    method: str
    stress_ratio: float
    measure: str
    mean: float
    standard_deviation: float
    cycles: float
    step: float
    count: int
    tests: FatigueTests = field(repr=False)
    step_ratio: float | None = None
    log_standard_deviation: float | None = None
    left_out: tuple[int, ...] = ()

    def stress_at(self, distance: Any) -> Any:
        """The stress that lies a number of steps above the mean."""
        if self.step_ratio is None:
            return self.mean + self.step * distance
        return self.mean + self.step * (self.step_ratio**distance - 1) / np.log(self.step_ratio)

    @property
    def coefficient_of_variation(self) -> float:
        """The standard deviation over the mean."""
        return self.standard_deviation / abs(self.mean)

    @property
    def allowed_variation(self) -> float:
        """The largest coefficient of variation for a mean within 5 %, with 95 % confidence."""
        # Hück counts both outcomes, and it takes two tests to tell as much as an event or a pair.
        count = self.count // 2 if self.method == "hueck" else self.count
        t = special.stdtrit(count - 1, (1 + _CONFIDENCE) / 2)
        return float(_ALLOWED_ERROR * np.sqrt(count) / t)


def evaluate_staircase(
    tests: Any,
    *,
    method: str = "dixon-mood",
    measure: str = "amplitude",
    stress_ratio: float | None = None,
) -> Staircase:
    """Estimate the fatigue strength from a staircase with constant steps or a constant step ratio.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes, in the order of testing, at one stress ratio or at one
        mean stress. Finite-life tests at higher levels may stand anywhere among them.
        Ranges or amplitudes and a column of outcomes are enough.
    method
        "dixon-mood" counts the rarer outcome, from the first reversal on. "paired" matches each
        failure with a run-out one step lower, as Zhu et al. (2015) do. "hueck" counts both
        outcomes, and the test that would have come next.
    measure
        The measure of the results: "amplitude", "range", "max" or "peak".
    stress_ratio
        The ratio to evaluate, if the tests have several.

    Raises
    ------
    NoSolutionError
        If neither the steps nor their ratios are equal, or there are fewer than two events or
        pairs. Hück's method also refuses tests that break the up-and-down rule.

    Warns
    -----
    MethodWarning
        If finite-life tests are left out, the order breaks the up-and-down rule, a failure
        outlived a run-out, the steps are too wide for a standard deviation, or the tests are too
        few for a mean within 5 %.
    """
    evaluate = choose("method", method, METHODS)
    choose("measure", measure, _RISING_MEASURES)
    tests = read_staircase(tests)
    if _lacks_ratio(tests):
        if stress_ratio is not None or measure not in ("amplitude", "range"):
            raise InputError(
                f"{tests.source} states no stress ratio, so none can be chosen, and the results "
                "can only be amplitudes or ranges. Add a column R, or give --stress-ratio."
            )
    elif stress_ratio is not None or _constant_mean(tests) is None:
        tests = at_ratio(tests, stress_ratio)
    place, stress = _place(tests), tests.stress(measure)
    if stress.min() <= 0:
        raise InputError(f"{place} has no tensile maximum stress. Choose another measure.")
    if tests.runout.all() or not tests.runout.any():
        raise NoSolutionError(f"{place}: a staircase needs both failures and run-outs.")
    # At one mean stress, it is the amplitudes that have a constant ratio, not the maxima.
    stress_mean = _constant_mean(tests)
    fixed = stress_mean or 0.0
    offset = {"max": fixed, "peak": abs(fixed)}.get(measure, 0.0)
    rows = staircase_rows(stress - offset, tests.runout)
    if not rows.all():
        _warn(
            f"{tests.where(~rows)}: left out as finite-life tests, because they failed at levels "
            "to which the staircase did not lead."
        )
    left_out, tests = tuple(tests.line[~rows].tolist()), tests.select(rows)
    ladder, rungs = _ladder(stress[rows] - offset, tests, needs_order=method == "hueck")
    base = float(np.fmin.reduce(tests.cycles[tests.runout]))
    if (late := ~tests.runout & (tests.cycles > base)).any():
        _warn(
            f"{tests.where(late)}: a failure outlived a run-out at {number(base)} cycles, and "
            "still counts as a failure. A staircase needs one stopping life for all tests."
        )

    centre, deviation, count = evaluate(rungs, tests)
    ratio = np.nan if _lacks_ratio(tests) else ratio_of(tests)
    level, step = float(ladder.level(centre)), ladder.spacing(centre)
    if stress_mean is not None:
        amplitude = level / 2 if measure == "range" else level
        ratio = float(ratio_from_mean(stress_amplitude=amplitude, stress_mean=stress_mean))
    result = Staircase(
        method=method,
        stress_ratio=ratio,
        measure=measure,
        mean=offset + level,
        standard_deviation=float(step * deviation),
        cycles=base,
        step=step,
        count=count,
        tests=tests,
        step_ratio=float(np.exp(ladder.step)) if ladder.logarithmic else None,
        log_standard_deviation=deviation * ladder.step / np.log(10) if ladder.logarithmic else None,
        left_out=left_out,
    )
    if result.coefficient_of_variation > result.allowed_variation:
        _warn(
            f"{place}: the coefficient of variation {number(result.coefficient_of_variation, 3)} "
            f"is above {number(result.allowed_variation, 3)}, so the mean is not known within "
            "5 % with 95 % confidence. Test more specimens."
        )
    return result


def _warn(message: str) -> None:
    warnings.warn(message, MethodWarning, stacklevel=3)


def _lacks_ratio(tests: FatigueTests) -> bool:
    return bool(np.isnan(tests.stress_ratio).all())


def _constant_mean(tests: FatigueTests) -> float | None:
    """The mean stress, if the tests share that instead of a ratio."""
    means = tests.stress("mean")
    if len(tests.ratios) > 1 and np.ptp(means) <= _MEAN_TOLERANCE * tests.stress("amplitude").max():
        return float(means.mean())
    return None


def _place(tests: FatigueTests) -> str:
    if _lacks_ratio(tests):
        return tests.source
    mean = _constant_mean(tests)
    return ratio_label(ratio_of(tests)) if mean is None else f"Mean stress {number(mean)}"


def _ladder(stress: Floats, tests: FatigueTests, *, needs_order: bool) -> tuple[Ladder, Rungs]:
    """The levels, and each test's rung from 0 upwards."""
    if (ladder := nearest_ladder(stress)) is None:
        raise NoSolutionError(
            f"{_place(tests)}: all tests are at one level, so there is no staircase."
        )
    if (uneven := ladder.misfit(stress) > 1).any():
        raise NoSolutionError(
            f"{tests.where(uneven)}: the levels are not equally spaced, in stress or in its "
            "logarithm. Keep only the staircase tests, or use maximum likelihood with scatter in "
            "strength."
        )
    rungs = ladder.rungs(stress)
    if (broken := breaks_rule(rungs, tests.runout)).any():
        problem = (
            f"{tests.where(broken)}: the level is not one step down after a failure or one step "
            "up after a run-out."
        )
        if needs_order:
            raise NoSolutionError(
                f"{problem} Hück's method needs the first and the last test. Put the tests in the "
                "order of testing, or use dixon-mood."
            )
        _warn(
            f"{problem} The estimate holds only if these tests are a staircase out of order, and "
            "it counts them all."
        )
    return ladder, rungs


def _require_two(count: int, what: str, tests: FatigueTests) -> None:
    if count < 2:
        raise NoSolutionError(
            f"{_place(tests)}: the staircase needs two {what} or more, and has "
            f"{count}. Test more specimens."
        )


def _dixon_mood(rungs: Rungs, tests: FatigueTests) -> tuple[float, float, int]:
    """The mean and standard deviation in steps, and the number of events."""
    runout = tests.runout
    if not breaks_rule(rungs, runout).any():
        # The approach to the first reversal shows only how far off the first guess was.
        first = np.argmax(runout != runout[0]) - 1
        rungs, runout = rungs[first:], runout[first:]
    use_runouts = runout.sum() < (~runout).sum()
    events = rungs[runout == use_runouts]
    _require_two(len(events), "run-outs" if use_runouts else "failures", tests)
    if events.var() < _LOWEST_VARIANCE:
        _warn(
            f"{_place(tests)}: the steps are too wide for Dixon and Mood's standard "
            "deviation. It is given as 0.53 steps, the lowest value at which their formula holds."
        )
    deviation = 1.62 * (max(events.var(), _LOWEST_VARIANCE) + 0.029)
    return events.mean() + (0.5 if use_runouts else -0.5), deviation, len(events)


def _paired(rungs: Rungs, tests: FatigueTests) -> tuple[float, float, int]:
    """The mean and standard deviation of the pair means in steps, and the number of pairs."""
    survived, failed = (
        np.bincount(rungs[outcome], minlength=rungs.max() + 1)
        for outcome in (tests.runout, ~tests.runout)
    )
    pair_means = np.repeat(np.arange(rungs.max()) + 0.5, np.minimum(survived[:-1], failed[1:]))
    _require_two(len(pair_means), "pairs", tests)
    if np.ptp(pair_means) == 0:
        _warn(
            f"{_place(tests)}: all pairs lie between the same two levels. Their standard deviation "
            "of zero shows only that the steps are too wide to measure the scatter."
        )
    return pair_means.mean(), pair_means.std(ddof=1), len(pair_means)


def _hueck(rungs: Rungs, tests: FatigueTests) -> tuple[float, float, int]:
    """The mean and standard deviation in steps, and the number F of tests that count."""
    # The opening tests at levels that are never reached again show only a poor first guess.
    first = next((i for i, rung in enumerate(rungs) if rung in rungs[i + 1 :]), len(rungs))
    runout = tests.runout[first:]
    _require_two(int(runout.sum()), "run-outs after its opening tests", tests)
    _require_two(int((~runout).sum()), "failures after its opening tests", tests)
    counted = np.append(rungs[first:], rungs[-1] + (1 if runout[-1] else -1))
    count, variance = len(counted), counted.var()
    if variance < _LOWEST_HUECK_VARIANCE - 1e-12:
        _warn(
            f"{_place(tests)}: the steps are too wide for Hück's standard deviation. It is given "
            "as 0.5 steps, as his rule prescribes."
        )
        return counted.mean(), 0.5, count
    deviation = 10 ** (4.579494 * count**-0.889521) * variance ** (7.235548 * count**-0.405229)
    if deviation > np.ptp(counted):
        _warn(
            f"{_place(tests)}: Hück's standard deviation is {number(deviation, 3)} steps, which is "
            "more than the whole staircase spans. The tests are too few to measure it."
        )
    return counted.mean(), deviation, count


METHODS = {"dixon-mood": _dixon_mood, "paired": _paired, "hueck": _hueck}
