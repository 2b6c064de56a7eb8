import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from snfield import InputError, MethodWarning, NoSolutionError
from snfield.classical import evaluate_staircase
from snfield.report import classical as figures

pytestmark = pytest.mark.filterwarnings("error")

# Amplitudes 420 410 400 410 400 390 400 410 400 410 400 390 400 410 420 410.
OUTCOMES = "xxoxxooxoxxoooxx"
INPUTS = Path(__file__).parents[1] / "data" / "inputs"


@pytest.fixture
def staircase(campaign):
    """Tests from their outcomes: x a failure, o a run-out."""

    def build(outcomes, start=420, mean=0):
        runout = np.array([outcome == "o" for outcome in outcomes])
        amplitude = start + np.append(0, np.cumsum(np.where(runout, 10, -10))[:-1])
        ratio = (mean - amplitude) / (mean + amplitude)
        return campaign(2 * amplitude, np.where(runout, 1e7, 2e6), ratio, runout)

    return build


def test_dixon_mood_by_hand(staircase):
    # Run-outs are rarer: 2 at 390, 4 at 400 and 1 at 410, so N = 7, A = 6 and B = 8.
    result = evaluate_staircase(staircase(OUTCOMES))
    assert result.mean == pytest.approx(390 + 10 * (6 / 7 + 0.5))
    assert result.standard_deviation == pytest.approx(16.2 * ((7 * 8 - 6**2) / 7**2 + 0.029))
    assert (result.count, result.step, result.cycles) == (7, 10, 1e7)


def test_dixon_mood_counts_failures_where_they_are_rarer(staircase):
    # The mirror image of the sequence above, about 420.
    result = evaluate_staircase(staircase("ooxooxxoxooxxxoo"))
    assert result.mean == pytest.approx(450 - 10 * (6 / 7 + 0.5))


def test_pairs_by_hand(staircase):
    pairs = np.repeat([395, 405, 415], [2, 4, 1])
    result = evaluate_staircase(staircase(OUTCOMES), method="paired", measure="range")
    assert result.mean == pytest.approx(2 * pairs.mean())
    assert result.coefficient_of_variation == pytest.approx(pairs.std(ddof=1) / pairs.mean())
    # Student's t for 6 degrees of freedom is 2.447.
    assert result.allowed_variation == pytest.approx(0.05 * np.sqrt(7) / 2.447, rel=1e-3)


def test_a_poor_first_guess_changes_nothing(staircase):
    near, far = staircase(OUTCOMES), staircase("xxxxx" + OUTCOMES, start=470)
    assert evaluate_staircase(far).mean == pytest.approx(evaluate_staircase(near).mean)


def test_dixon_mood_recovers_normal_strengths(staircase):
    outcomes, amplitude = "", 420
    for strength in np.random.default_rng(0).normal(403, 12, 8000):
        outcomes += "o" if amplitude < strength else "x"
        amplitude += 10 if amplitude < strength else -10
    result = evaluate_staircase(staircase(outcomes))
    assert result.mean == pytest.approx(403, abs=0.6)
    assert result.standard_deviation == pytest.approx(12, rel=0.08)


def test_a_staircase_at_constant_mean_stress(staircase):
    result = evaluate_staircase(staircase(OUTCOMES, mean=150), measure="max")
    amplitude = 390 + 10 * (6 / 7 + 0.5)
    assert result.mean == pytest.approx(150 + amplitude)
    assert result.stress_ratio == pytest.approx((150 - amplitude) / (150 + amplitude))


@pytest.mark.parametrize(
    ("outcomes", "start", "method", "message"),
    [
        ("xoxoxoxo", 420, "dixon-mood", "too wide"),
        ("xoxoxoxo", 420, "paired", "same two levels"),
        (OUTCOMES, 100, "dixon-mood", "not known within 5 %"),
    ],
)
def test_weak_staircases_warn(staircase, outcomes, start, method, message):
    with pytest.warns(MethodWarning, match=message):
        evaluate_staircase(staircase(outcomes, start), method=method)


def test_a_broken_order_and_a_late_failure_warn(staircase, campaign):
    tests = staircase(OUTCOMES)
    with pytest.warns(MethodWarning, match="not one step down"):
        evaluate_staircase(tests.select(np.argsort(tests.stress_range)))
    late = np.append(2e7, tests.cycles[1:])
    with pytest.warns(MethodWarning, match="outlived a run-out"):
        evaluate_staircase(campaign(tests.stress_range, late, runout=tests.runout))


def test_refusals(staircase, campaign, st52):
    with pytest.raises(NoSolutionError, match="both failures and run-outs"):
        evaluate_staircase(staircase("xxxx"))
    with pytest.raises(NoSolutionError, match="two pairs"):
        evaluate_staircase(staircase("xxo"), method="paired")
    with pytest.raises(NoSolutionError, match="not equally spaced"):
        evaluate_staircase(campaign([430, 410, 400], [1e6, 1e6, 1e7], runout=[0, 0, 1]))
    with pytest.raises(InputError, match="one stress ratio at a time"):
        evaluate_staircase(st52)


@pytest.fixture
def from_levels(campaign):
    """Tests from pairs of an amplitude and an outcome."""

    def build(tests, mean=0):
        amplitude = np.array([level for level, _ in tests], dtype=float)
        runout = np.array([outcome == "o" for _, outcome in tests])
        ratio = (mean - amplitude) / (mean + amplitude)
        return campaign(2 * amplitude, np.where(runout, 1e7, 2e6), ratio, runout)

    return build


@pytest.fixture
def may_be_weak():
    """Let the warnings about few tests and wide steps pass."""
    warnings.filterwarnings("ignore", ".*(not known within|too wide)", MethodWarning)


def walk(outcomes, level):
    """The amplitudes of a staircase that starts at rung 0, with their outcomes."""
    rungs = np.cumsum([0, *(1 if outcome == "o" else -1 for outcome in outcomes[:-1])])
    return [(level(int(rung)), outcome) for rung, outcome in zip(rungs, outcomes, strict=True)]


def test_the_sample_with_a_step_ratio():
    with pytest.warns(MethodWarning, match="not known within 5 %"):
        result = evaluate_staircase(INPUTS / "staircase-log-steps.csv")
    assert result.mean == pytest.approx(234.6, abs=0.05)
    assert result.step_ratio == pytest.approx(1.08, abs=1e-3)


@pytest.mark.usefixtures("may_be_weak")
@pytest.mark.parametrize("ratio", [1.02, 1.1, 1.25])
@pytest.mark.parametrize(("mean", "measure"), [(0, "amplitude"), (900, "max")])
def test_a_step_ratio_by_hand(from_levels, ratio, mean, measure):
    # As in the tests by hand above, whose lowest level is three steps below the start.
    tests = from_levels(walk(OUTCOMES, lambda rung: 420 * ratio**rung), mean)
    result = evaluate_staircase(tests, measure=measure)
    amplitude, steps = 420 * ratio ** (6 / 7 + 0.5 - 3), 1.62 * ((7 * 8 - 6**2) / 7**2 + 0.029)
    assert result.mean == pytest.approx(mean + amplitude)
    assert result.stress_ratio == pytest.approx((mean - amplitude) / (mean + amplitude))
    assert result.log_standard_deviation == pytest.approx(steps * np.log10(ratio))
    assert result.stress_at(2) == pytest.approx(mean + amplitude * ratio**2)
    pairs = 420 * ratio ** np.repeat([-2.5, -1.5, -0.5], [2, 4, 1])
    paired = evaluate_staircase(tests, method="paired", measure=measure)
    assert paired.mean == pytest.approx(mean + np.exp(np.log(pairs).mean()))


def test_the_sample_with_finite_life_tests():
    with pytest.warns(MethodWarning, match="lines 16, 17, 18: left out as finite-life"):
        result = evaluate_staircase(INPUTS / "staircase-plus-finite-life.csv")
    assert result.mean == pytest.approx(201.8, abs=0.05)
    assert (result.step, result.step_ratio, result.left_out) == (5, None, (16, 17, 18))


@pytest.mark.usefixtures("may_be_weak")
@pytest.mark.parametrize("method", ["dixon-mood", "paired"])
@pytest.mark.parametrize("place", [0, 5, 99])
@pytest.mark.parametrize("rungs", [[40] * 3, [12.3, 12.3, 7.7, 21], [4, 3, 3]])
@pytest.mark.parametrize("outcomes", [OUTCOMES, "xxx" + OUTCOMES[2:] + "oo", "oo" + OUTCOMES[2:-2]])
@pytest.mark.parametrize("level", [lambda k: 420 + 10 * k, lambda k: round(420 * 1.05**k, 1)])
def test_finite_life_tests_change_nothing(from_levels, level, outcomes, rungs, place, method):
    own = walk(outcomes, level)
    finite = [(level(rung + 2), "x") for rung in rungs]
    alone = evaluate_staircase(from_levels(own), method=method)
    tests = from_levels(own[:place] + finite + own[place:])
    with pytest.warns(MethodWarning) as caught:
        result = evaluate_staircase(tests, method=method)
    assert "left out as finite-life" in str(caught[0].message)
    assert (result.mean, result.standard_deviation) == (alone.mean, alone.standard_deviation)
    assert list(result.left_out) == list(tests.line[min(place, len(own)) :][: len(finite)])


@pytest.mark.parametrize("extra", [[430, 430, 440], [420, 420, 420]])
def test_finite_life_tests_on_the_ladder_are_left_out(from_levels, extra):
    own = walk(OUTCOMES, lambda rung: 420 + 10 * rung)
    with pytest.warns(MethodWarning, match="left out as finite-life"):
        result = evaluate_staircase(from_levels(own + [(level, "x") for level in extra]))
    assert result.mean == pytest.approx(390 + 10 * (6 / 7 + 0.5))
    assert len(result.left_out) >= 3


def test_an_uneven_top_step_is_not_taken_for_finite_life(from_levels):
    tests = [
        (435 if level == 420 else level, o) for level, o in walk(OUTCOMES, lambda k: 420 + 10 * k)
    ]
    with pytest.raises(NoSolutionError, match="not equally spaced"):
        evaluate_staircase(from_levels(tests))


def test_the_command_takes_a_case_and_names_what_it_left_out(cli, tmp_path):
    case = tmp_path / "case.toml"
    case.write_text(
        f"data = '{INPUTS / 'staircase-plus-finite-life.csv'}'\n"
        "result_measure = 'range'\nmethod = 'stussi'\n[reading]\nunit = 'MPa'\n"
    )
    warnings.simplefilter("always", MethodWarning)
    outcome = cli("staircase", case, "--json")
    result = json.loads(outcome.out)
    assert (result["unit"], result["left-out"]) == ("MPa", [{"line": n} for n in (16, 17, 18)])
    assert result["strength"][0]["mean"] == pytest.approx(403.6, abs=0.05)
    assert "Not used from case.toml: method" in outcome.err
    result = json.loads(cli("staircase", case, "--json", "--result-measure", "max").out)
    assert result["strength"][0]["mean"] == pytest.approx(201.8, abs=0.05)
    case.write_text(case.read_text().replace("stussi", "pared"))
    assert "Did you mean 'paired'" in cli("staircase", case).err


@pytest.mark.usefixtures("may_be_weak")
def test_the_figure_follows_a_step_ratio(from_levels):
    result = evaluate_staircase(from_levels(walk(OUTCOMES, lambda rung: 400 * 1.25**rung)))
    ax = figures.staircase(result, ax=Figure().add_subplot())
    np.testing.assert_allclose(ax.get_yticks(), [204.8, 256, 320, 400])
    low, high = ax.patches[0].get_bbox().intervaly
    assert high / result.mean == pytest.approx(result.mean / low)


# Ekaputra et al. (2020) give only the counts: 3 run-outs at 260, 4 run-outs and 2 failures at 280,
# and 3 failures at 300. Every order that follows the rule starts at 260 and leads next to 300.
PUBLISHED = list(
    zip([260, 280, 260, 280, 300, 280, 260, 280, 300, 280, 300, 280], "oxooxxooxoxo", strict=True)
)


def test_the_published_staircase(from_levels):
    with pytest.warns(MethodWarning, match="0.53 steps"):
        result = evaluate_staircase(from_levels(PUBLISHED))
    assert result.mean == pytest.approx(282)
    # The paper takes 0.53 steps, which is 1.62 · 0.329 to two digits.
    assert result.standard_deviation / 20 == pytest.approx(10.6 / 20, abs=0.005)


@pytest.mark.parametrize("opening", [[], [(220, "o"), (240, "o")]])
def test_hueck_by_hand(from_levels, opening):
    # With the appended test, the levels hold 3, 6 and 4 tests: F = 13, A = 14 and B = 22.
    variance = (13 * 22 - 14**2) / 13**2
    steps = 10 ** (4.579494 * 13**-0.889521) * variance ** (7.235548 * 13**-0.405229)
    result = evaluate_staircase(from_levels(opening + PUBLISHED), method="hueck")
    assert (result.count, result.mean) == (13, pytest.approx(260 + 20 * 14 / 13))
    assert result.standard_deviation == pytest.approx(20 * steps)
    geometric = [(260 * 1.2 ** ((level - 260) / 20), end) for level, end in opening + PUBLISHED]
    with pytest.warns(MethodWarning, match="coefficient of variation"):
        result = evaluate_staircase(from_levels(geometric), method="hueck")
    assert result.mean == pytest.approx(260 * 1.2 ** (14 / 13))
    assert result.log_standard_deviation == pytest.approx(np.log10(1.2) * steps)


def test_hueck_gives_half_a_step_where_the_steps_are_wide(staircase):
    with pytest.warns(MethodWarning, match="too wide for Hück"):
        result = evaluate_staircase(staircase("xoxoxoxo"), method="hueck")
    assert (result.mean, result.standard_deviation) == pytest.approx((410 + 10 * 5 / 9, 5))


def test_hueck_needs_the_order_and_enough_tests(from_levels, staircase):
    with pytest.raises(NoSolutionError, match="order of testing"):
        evaluate_staircase(from_levels(sorted(PUBLISHED)), method="hueck")
    with pytest.raises(NoSolutionError, match="after its opening tests"):
        evaluate_staircase(staircase("xxxxo"), method="hueck")
