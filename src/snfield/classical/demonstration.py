"""Plans that prove a reliability by testing parts: how many, for how long, and at what load."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from snfield.core.arrays import Array
from snfield.core.distributions import SMALLEST_EXTREME
from snfield.errors import InputError, NoSolutionError
from snfield.support import checks
from snfield.support.text import Readable, number, percent

_MOST_SPECIMENS = 10**9
#: A plan that misses its confidence by this share of the risk does so only by rounding.
_ROUNDING = 1e-9


def pass_probability(*, specimens: ArrayLike, failures: ArrayLike, failing: ArrayLike) -> Array:
    """The probability of at most `failures`, if each part fails with the probability `failing`."""
    return 1 - special.betainc(np.add(failures, 1), np.subtract(specimens, failures), failing)


def provable_share(*, specimens: ArrayLike, failures: ArrayLike, confidence: ArrayLike) -> Array:
    """The upper bound on a part's probability of failing the test, once the plan is passed."""
    return special.betaincinv(np.add(failures, 1), np.subtract(specimens, failures), confidence)


def fewest_specimens(*, failures: int, failing: ArrayLike, confidence: float) -> int:
    """The fewest parts that pass with a probability of at most 1 − `confidence`.

    `failing` is each part's probability of failing the test. Several values count as equally
    likely, as the draws of a fit do, and the probability of passing is their average.
    """

    def is_enough(specimens: int) -> bool:
        risk = pass_probability(specimens=specimens, failures=failures, failing=failing)
        return bool(np.mean(risk) <= (1 - confidence) * (1 + _ROUNDING))

    too_few, enough = failures, _MOST_SPECIMENS
    if too_few >= enough or not is_enough(enough):
        raise NoSolutionError(
            "This plan would need more than 1e9 specimens. Test for longer or at a higher load."
        )
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if is_enough(middle) else (middle, enough)
    return enough


def share_failing(
    *, failure_probability: ArrayLike, log_lives: ArrayLike, shape: ArrayLike
) -> Array:
    """The Weibull share that fails in exp(`log_lives`) lives, given the share that fails in one."""
    z = SMALLEST_EXTREME.quantile(failure_probability) + np.multiply(shape, log_lives)
    with np.errstate(over="ignore"):
        return -np.expm1(SMALLEST_EXTREME.log_survival(z))


def log_lives_until(
    *, failure_probability: ArrayLike, failing: ArrayLike, shape: ArrayLike
) -> Array:
    """The inverse of `share_failing`: ln of the lives within which the share `failing` fails."""
    quantile = SMALLEST_EXTREME.quantile
    return (quantile(failing) - quantile(failure_probability)) / shape


@dataclass(frozen=True, kw_only=True)
class DemonstrationPlan(Readable):
    """A test that proves a reliability if at most `failures` of its `specimens` fail.

    Attributes
    ----------
    solved_for
        "specimens", "life_factor" or "load_factor".
    life_factor, load_factor
        The length of each test over the required life, and its load over the service load.
    failure_probability, confidence
        A pass shows with this confidence that at most this share fails within the required life.
    achieved_confidence
        That of the plan itself, which is higher where the specimens were rounded up.
    test_failure_probability
        The probability that a part fails the test, if the design only just meets the requirement.
    remarks
        Sentences on what the plan assumes.
    pass_probability
        In a plan from a fit and a service stress: the chance that the fitted parts pass.
    """

    solved_for: str
    specimens: int
    failures: int
    life_factor: float
    load_factor: float
    failure_probability: float
    confidence: float
    achieved_confidence: float
    test_failure_probability: float
    shape: float | None
    slope: float | None
    remarks: tuple[str, ...]
    pass_probability: float | None = None

    def __str__(self) -> str:
        parts = "1 part" if self.specimens == 1 else f"{self.specimens} parts"
        outcome = {0: "none fails", 1: "at most one fails"}.get(
            self.failures, f"at most {self.failures} fail"
        )
        life, load = (
            "the" if factor == 1 else f"{number(factor)} times the"
            for factor in (self.life_factor, self.load_factor)
        )
        plan = (
            f"Test {parts} for {life} required life, at {load} service load. "
            f"If {outcome}, that shows with "
            f"{percent(self.confidence)} confidence that at most "
            f"{percent(self.failure_probability)} of parts fail within the required life."
        )
        return "\n".join([plan, *self.remarks])


def demonstration_plan(
    *,
    failure_probability: float,
    confidence: float,
    specimens: int | None = None,
    life_factor: float | None = None,
    load_factor: float | None = None,
    failures: int = 0,
    shape: float | None = None,
    slope: float | None = None,
) -> DemonstrationPlan:
    """Plan a test which proves that at most `failure_probability` of parts fail in their life.

    Without `specimens`, their number is solved for. With them, the load factor is solved for if
    there is a `slope` and no `load_factor`, and otherwise the life factor. A factor that is
    neither given nor solved for is 1.

    Parameters
    ----------
    failure_probability, confidence
        What is to be proved: 0.1 and 0.9 for 90 % reliability with 90 % confidence.
    specimens
        The number of parts to test.
    life_factor
        The length of each test, as a multiple of the required life.
    load_factor
        The test load, as a multiple of the service load. It needs `slope`.
    failures
        How many parts may fail. This must be settled before the test.
    shape
        The Weibull shape of the lives. Only a test of one life at the service load needs none.
    slope
        k of the S-N line, so that a load factor L counts as L^k lives.
    """
    share = checks.one_probability("failure_probability", failure_probability)
    confidence = checks.one_probability("confidence", confidence)
    failures = checks.count("failures", failures, minimum=0)
    solved_for = _open_quantity(specimens, life_factor, load_factor, slope)
    life = 1.0 if life_factor is None else checks.one_positive("life_factor", life_factor)
    load = 1.0 if load_factor is None else checks.one_positive("load_factor", load_factor)
    slope = None if slope is None else checks.one_positive("slope", slope)
    shape = None if shape is None else checks.one_positive("shape", shape)
    if shape is None and (specimens is not None or life != 1 or load != 1):
        raise InputError(
            "A test that is not of one life at the service load needs the Weibull shape of the "
            "lives. Give shape, from earlier tests of such parts."
        )
    # Where one of these is missing, the factor that it would act on is 1.
    exponent, weibull = slope or 1.0, {"failure_probability": share, "shape": shape or 1.0}
    log_lives = np.log(life) + exponent * np.log(load)
    if specimens is None:
        failing = share_failing(log_lives=log_lives, **weibull)
        specimens = fewest_specimens(failures=failures, failing=failing, confidence=confidence)
    else:
        specimens = more_than(failures, specimens)
        failing = provable_share(specimens=specimens, failures=failures, confidence=confidence)
        with np.errstate(over="ignore", divide="ignore"):
            missing = log_lives_until(failing=failing, **weibull) - log_lives
            if solved_for == "life_factor":
                life = float(np.exp(missing))
            else:
                load = float(np.exp(missing / exponent))
        if not 0 < life * load < np.inf:
            raise NoSolutionError(f"No {solved_for} proves this. Check shape and slope.")
        log_lives += missing
    risk = pass_probability(specimens=specimens, failures=failures, failing=failing)
    remarks = []
    if share > 0.5:
        remarks.append(
            f"The plan lets {percent(share)} of parts fail. If that is the reliability, give "
            f"{number(1 - share)} as the failure probability."
        )
    if abs(log_lives) > _ROUNDING:
        side = "smaller" if log_lives > 0 else "larger"
        remarks.append(
            f"The plan takes the Weibull shape {shape:g} as known. If the true shape is {side}, "
            "it proves less than it says."
        )
    if load != 1:
        side = "smaller" if load > 1 else "larger"
        remarks.append(
            f"The plan takes the slope {slope:g} as known, and the way of failing as the same at "
            f"both loads. If the true slope is {side}, it proves less than it says."
        )
    return DemonstrationPlan(
        solved_for=solved_for,
        specimens=specimens,
        failures=failures,
        life_factor=life,
        load_factor=load,
        failure_probability=share,
        confidence=confidence,
        achieved_confidence=float(1 - risk),
        test_failure_probability=float(failing),
        shape=shape,
        slope=slope,
        remarks=tuple(remarks),
    )


def more_than(failures: int, specimens: int) -> int:
    """The number of specimens of a plan, checked."""
    if (specimens := checks.count("specimens", specimens)) <= failures:
        raise InputError(
            f"A test of {specimens} specimens that allows {failures} failures proves nothing. "
            "Give more specimens than failures."
        )
    return specimens


def _open_quantity(
    specimens: int | None, life_factor: float | None, load_factor: float | None, slope: float | None
) -> str:
    """The name of the quantity that the user left to be solved for."""
    if load_factor not in (None, 1) and slope is None:
        raise InputError("load_factor needs the slope of the S-N line. Give slope too.")
    if slope is not None and load_factor is None:
        if specimens is None:
            raise InputError(
                "With a slope, both specimens and load_factor are open. Give one of them, or "
                "leave slope out to test at the service load."
            )
        return "load_factor"
    if specimens is None:
        return "specimens"
    if life_factor is not None:
        raise InputError(
            "Nothing is left to solve for. Leave out specimens or life_factor, or give a slope "
            "without a load_factor to find the load."
        )
    return "life_factor"
