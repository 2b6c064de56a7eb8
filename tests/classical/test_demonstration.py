"""Demonstration plans against the success-run formula and SciPy's distributions."""

import numpy as np
import pytest
from scipy import stats

from snfield import InputError
from snfield.classical import demonstration_plan
from snfield.classical.demonstration import fewest_specimens

pytestmark = pytest.mark.filterwarnings("error")
R90_C90 = {"failure_probability": 0.1, "confidence": 0.9}


@pytest.mark.parametrize(
    ("given", "specimens"),
    [
        # ln(1 − C) / (L^shape · ln R), rounded up.
        ({}, 22),
        ({"life_factor": 2, "shape": 2}, 6),
        ({"life_factor": 1e6, "shape": 100}, 1),
        ({"failure_probability": 0.05, "confidence": 0.95}, 59),
        ({"failure_probability": 1e-6}, 2_302_584),
        ({"failure_probability": 0.5, "confidence": 0.875}, 3),
        # The tabulated sizes of distribution-free tolerance limits.
        ({"failures": 1}, 38),
        ({"failure_probability": 0.05, "confidence": 0.95, "failures": 2}, 124),
    ],
)
def test_the_number_of_specimens(given, specimens):
    assert demonstration_plan(**R90_C90 | given).specimens == specimens


@pytest.mark.parametrize("failures", [0, 2])
@pytest.mark.parametrize(
    ("given", "solved_for"),
    [
        ({"specimens": 5}, "life_factor"),
        ({"specimens": 500, "load_factor": 1.2, "slope": 5}, "life_factor"),
        ({"specimens": 5, "life_factor": 0.5, "slope": 5}, "load_factor"),
        ({"life_factor": 0.5, "load_factor": 1.2, "slope": 5}, "specimens"),
    ],
)
def test_a_design_on_the_limit_passes_as_rarely_as_stated(given, solved_for, failures):
    plan = demonstration_plan(**R90_C90, **given, shape=1.5, failures=failures)
    lives = stats.weibull_min(1.5, scale=1 / stats.weibull_min(1.5).ppf(0.1))
    failing = lives.cdf(plan.life_factor * plan.load_factor**5)
    risk, with_one_fewer = stats.binom.cdf(failures, plan.specimens - np.arange(2), failing)
    assert (plan.solved_for, plan.achieved_confidence) == (solved_for, pytest.approx(1 - risk))
    assert risk < 0.1 + 1e-9 < with_one_fewer
    assert solved_for == "specimens" or risk == pytest.approx(0.1)


def test_several_shares_are_averaged():
    expected = next(n for n in range(1, 99) if (0.9**n + 0.5**n) / 2 <= 0.1)
    assert fewest_specimens(failures=0, failing=[0.1, 0.5], confidence=0.9) == expected


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"life_factor": 2}, "Give shape"),
        ({"load_factor": 1.2, "shape": 2}, "Give slope"),
        ({"slope": 5, "shape": 2}, "both specimens and load_factor"),
        ({"specimens": 5, "life_factor": 2, "shape": 2}, "Nothing is left"),
        ({"specimens": 2, "failures": 2, "shape": 2}, "proves nothing"),
        ({"specimens": 2.5, "shape": 2}, "whole number"),
        ({"life_factor": 1e-6, "shape": 3}, "more than 1e9"),
        ({"specimens": 1, "shape": 1e-4}, "Check shape"),
        ({"confidence": 90}, "between 0 and 1"),
    ],
)
def test_an_unclear_plan_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        demonstration_plan(**R90_C90 | given)
