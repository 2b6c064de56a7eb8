"""Characteristic strengths, class curves and the check against a class. The tests are made up."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import snfield as sn
from snfield import ClassCurve, InputError, MethodWarning, NoSolutionError
from snfield.classical import characteristic_strength, check_class, tolerance_strength

pytestmark = pytest.mark.filterwarnings("error")
KSI = 6.894757293168


@pytest.fixture
def welds(campaign):
    """Tests whose x = log N + 3 log Δσ has exactly this median range and standard deviation."""

    def build(count=10, median=100.0, deviation=0.2, ratio=0.1, unit="MPa", slope=3):
        scores = stats.zscore(np.resize([1, 1, -1, -1], count) + np.arange(count) / 50, ddof=1)
        stress = median * np.resize([1.2, 2.4], count)
        cycles = 2e6 * (median / stress) ** slope * 10 ** (deviation * scores)
        tests = campaign(stress, np.round(cycles), ratio)
        return replace(tests, cycles=cycles, unit=unit)

    return build


def remarks(result):
    return " ".join(result.remarks)


@pytest.mark.parametrize(
    ("rule", "factors"),
    [
        # EN 1990, Table D.1, as secondary sources quote it. Its 2.33 is 2.335 cut short.
        ("prediction", [2.33, 1.92, 1.76, 1.73]),
        ("tolerance", [2.46, 2.10, 1.93, 1.87]),
        ("two-sigma", [2, 2, 2, 2]),
    ],
)
def test_the_rules_have_their_reference_factors(welds, rule, factors):
    for count, factor in zip((5, 10, 20, 30), factors, strict=True):
        found = characteristic_strength(welds(count), rule=rule)
        assert found.factor == pytest.approx(factor, abs=0.015 if rule == "prediction" else 0.005)
        assert found.strength == pytest.approx(100 * 10 ** (-found.factor * 0.2 / 3))
        assert (found.count, found.log_standard_deviation) == (count, pytest.approx(0.2))


def test_every_route_with_a_fixed_slope_gives_the_exact_tolerance_bound(welds):
    factor = stats.nct.ppf(0.75, 9, stats.norm.ppf(0.95) * np.sqrt(10)) / np.sqrt(10)
    exact, tests = pytest.approx(100 * 10 ** (-factor * 0.2 / 3), rel=1e-6), welds()
    query = {"cycles": 2e6, "failure_probability": 0.05, "confidence": 0.75}
    assert characteristic_strength(tests, rule="tolerance").strength == exact
    assert tolerance_strength(tests, slope=3, **query) == exact
    for scatter in ("life", "strength"):
        fit = sn.classical.fit_maximum_likelihood(
            tests, curve="basquin", distribution="lognormal", scatter=scatter, slope=3
        )
        assert fit.strength_bound(**query, method="profile") == exact


@pytest.mark.parametrize(
    ("strength", "unit", "expected", "remark"),
    [
        (89.99, "MPa", 80, ""),
        (90, "MPa", 90, ""),
        (90 / KSI, "ksi", 90, ""),
        (90e6, "Pa", 90, ""),
        (300, "MPa", 160, "ladder ends"),
        (35.9, "MPa", None, "below the lowest class"),
        (90, "kN", None, "not a known unit of stress"),
        (90, None, 90, "taken to be in MPa"),
        (13_000, None, None, "implausible"),
    ],
)
def test_the_class_is_rounded_down_in_megapascals(welds, strength, unit, expected, remark):
    tests = welds(median=strength * 10 ** (0.4 / 3), unit=unit)
    found = characteristic_strength(tests, rule="two-sigma")
    assert (found.strength, found.detail_class) == (pytest.approx(strength), expected)
    assert remark in remarks(found) and bool(remark) == bool(found.remarks)


def test_run_outs_are_left_out_and_named(welds):
    tests = welds(12)
    stopped = replace(tests, runout=np.arange(12) >= 10)
    found = characteristic_strength(stopped)
    assert found.strength == characteristic_strength(tests.select(np.arange(10))).strength
    assert found.left_out == (11, 12) and "2 of 12 tests (table, lines 11, 12)" in remarks(found)


def test_remarks_on_the_slope_the_ratio_and_the_scatter(welds):
    flat = welds(slope=5, deviation=0.05)
    found = characteristic_strength(flat)
    free = stats.linregress(np.log(flat.stress_range), np.log(flat.cycles))
    assert found.free_slope == pytest.approx(-free.slope)
    assert f"interval {-free.slope - stats.t.ppf(0.975, 8) * free.stderr:.3g} to" in remarks(found)
    assert "overstates the life at high" in remarks(found)
    assert "only with the slope 5" in remarks(characteristic_strength(flat, slope=5))
    assert "only 0.05" in remarks(characteristic_strength(flat, slope=5))
    assert "one level" in remarks(characteristic_strength(welds().select(np.arange(0, 10, 2))))
    assert "do not reach 95 %" in remarks(characteristic_strength(welds(5), rule="two-sigma"))
    for ratio in (-1, -np.inf, 10):
        assert "compression" in remarks(characteristic_strength(welds(ratio=ratio)))


def test_ratios_are_pooled_only_on_purpose(st52):
    with pytest.raises(InputError, match="pool_ratios=True"):
        characteristic_strength(st52)
    assert characteristic_strength(st52, stress_ratio=0).count == 9
    assert "pooled" in remarks(characteristic_strength(st52, pool_ratios=True))
    for keywords in ({"pool_ratios": "no"}, {"pool_ratios": True, "stress_ratio": 0}):
        with pytest.raises(InputError):
            characteristic_strength(st52, **keywords)


def test_too_little_is_refused(welds):
    cases = [(welds().select([0, 1]), "three failures"), (welds(deviation=0), "no scatter")]
    for tests, message in [*cases, (welds().select(np.zeros(10, bool)), "no test")]:
        with pytest.raises(NoSolutionError, match=message):
            characteristic_strength(tests)


def test_the_corners_of_the_usual_curves():
    curve = ClassCurve(100, knee_cycles=5e6, cutoff_cycles=1e8)
    at_class, knee, cutoff, beyond = curve.strength(cycles=[2e6, 5e6, 1e8, 1e12])
    assert (at_class, beyond) == (100, cutoff)
    assert (knee / 100, cutoff / knee) == pytest.approx((0.737, 0.549), abs=5e-4)
    assert curve.life(stress_range=[cutoff, 0.999 * cutoff]) == pytest.approx([1e8, np.inf])
    assert ClassCurve(100).strength(cycles=32e7) == pytest.approx(100 * 0.2 ** (1 / 3) / 2)
    assert ClassCurve(100, knee_cycles=None).life(stress_range=1) == pytest.approx(2e12)
    lives = np.geomspace(1e-3, 1e30, 40)
    for each in (ClassCurve(36), ClassCurve(100, slope=5, second_slope=22).in_unit("Pa")):
        assert each.life(stress_range=each.strength(cycles=lives)) == pytest.approx(lives)


def test_damage_by_hand_in_any_unit():
    blocks = pd.DataFrame(
        {"stress_range": [180, 50, 20, 300], "R": [0, -1, 10, 0], "cycles": [1e3, 1e6, 1e9, 0]}
    )
    knee = 90 * 0.4 ** (1 / 3)
    expected = 1e3 / (2e6 / 8) + 1e6 / (5e6 * (knee / 50) ** 5)
    curve = ClassCurve(90, knee_cycles=5e6, cutoff_cycles=1e8)
    in_ksi = blocks.assign(stress_range=blocks["stress_range"] / KSI)
    assert curve.damage(in_ksi, unit="ksi", repetitions=2) == pytest.approx(2 * expected)
    assert curve.in_unit("psi").damage(blocks, unit="MPa") == pytest.approx(expected)
    assert curve.damage(blocks[:1], unit="MPa", load_factor=2) == pytest.approx(8 * 0.004)
    with pytest.warns(MethodWarning, match="taken to be in MPa"):
        assert curve.damage(blocks) == pytest.approx(expected)
    with pytest.raises(InputError, match="cannot be converted"):
        curve.damage(blocks, unit="kN")


@pytest.mark.parametrize(
    ("value", "keywords", "message"),
    [
        (85, {}, "custom=True"),
        (90, {"unit": "ksi"}, "in_unit"),
        (-90, {"custom": True}, "positive"),
        (90, {"knee_cycles": 1e6}, "this order"),
        (90, {"cutoff_cycles": 5e6}, "this order"),
        (90, {"second_slope": 2}, "swapped"),
        (90, {"knee_cycles": None, "second_slope": 5}, "needs a knee"),
    ],
)
def test_an_impossible_curve_is_refused(value, keywords, message):
    with pytest.raises(InputError, match=message):
        ClassCurve(value, **keywords)


@pytest.mark.parametrize(("margin", "passed"), [(1.001, True), (0.999, False)])
@pytest.mark.parametrize(("unit", "size"), [("MPa", 1), ("ksi", KSI)])
def test_the_check_against_a_class_by_hand(welds, margin, passed, unit, size):
    needed = 2 * 0.2 + 1.645 * 0.2 / np.sqrt(4)
    tests = welds(4, median=margin * 90 * 10 ** (needed / 3) / size, unit=unit)
    found = check_class(tests, ClassCurve(90), log_standard_deviation=0.2)
    assert found.passed is passed and found.remarks == ()
    assert found.life_ratio == pytest.approx(margin**3 * 10**needed)


def test_the_check_counts_run_outs_and_doubts_a_wrong_scatter(welds):
    tests = welds(deviation=0.5)
    found = check_class(replace(tests, runout=np.arange(10) == 0), 90, log_standard_deviation=0.2)
    assert found.life_ratio == pytest.approx((100 / 90) ** 3)
    assert all(text in remarks(found) for text in ("Run-outs", "below the class", "significantly"))
    with pytest.raises(InputError, match="below the cut-off"):
        check_class(welds(median=20), ClassCurve(90, cutoff_cycles=1e8), log_standard_deviation=0.2)
