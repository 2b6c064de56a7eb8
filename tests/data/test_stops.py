"""Outcomes that are judged by how they follow the lives and the stresses."""

import re

import pytest

from snfield import InputError
from snfield.data import read_tests

FAILURES = [(300, 46454), (300, 113363), (270, 202807), (240, 555983), (220, 1279398)]


def table(heading, failure, runout, stops, failures=FAILURES):
    """Failures, and run-outs at these counts on ever lower levels."""
    lines = [f"{stress};-1;{life};{failure}" for stress, life in failures]
    lines += [f"{200 - 5 * i};-1;{count};{runout}" for i, count in enumerate(stops)]
    return "\n".join([f"Sa;R;N;{heading}", *lines])


def test_the_sample_with_a_reversed_flag(inputs):
    path = inputs / "reversed-flag-overshoot.csv"
    with pytest.raises(InputError, match=r"wrong way round.*--runout-value 0 .*turns"):
        read_tests(path)
    assert list(read_tests(path, runout_value=0).runout) == [False] * 13 + [True] * 3
    confirmed = read_tests(path, runout_value=1)
    assert confirmed.runout.sum() == 13
    assert any("wrong way round" in note for note in confirmed.notes)


@pytest.mark.parametrize(
    ("stops", "failures"),
    [
        ([10000245], FAILURES),
        ([2000031, 2000102, 10000245, 10243000], FAILURES),
        ([2000031, 2000102], [*FAILURES, (205, 3400000)]),
        ([5000000 + 7 * i for i in range(8)], FAILURES[:2]),
        ([], FAILURES),
    ],
)
@pytest.mark.parametrize(("heading", "failure", "runout"), [("runout", 0, 1), ("Bruch", "y", "n")])
def test_a_reversed_flag_is_refused(heading, failure, runout, stops, failures, read, refusal):
    assert read(table(heading, failure, runout, stops, failures)).runout.sum() == len(stops)
    reversed_ = table(heading, runout, failure, stops, failures)
    advice = re.search(r"wrong way round.*?--runout-value (\S+)", refusal(reversed_))[1]
    assert read(reversed_, runout_value=advice).runout.sum() == len(stops)


def test_a_reversed_flag_among_several_ratios(refusal):
    other = "\n150;0.5;60000;1\n120;0.5;400000;1\n100;0.5;2600000;1\n80;0.5;2000050;0"
    assert "wrong way round" in refusal(table("runout", 1, 0, [10000245]) + other)


def test_tests_that_were_broken_off_early_are_no_reversal(read):
    assert read(table("runout", 0, 1, [9000, 15000, 31000])).runout.sum() == 3


def test_the_sample_with_an_unknown_outcome_column(inputs):
    with pytest.raises(InputError, match=r'"assessment" may hold the outcomes.*--runout-value ok'):
        read_tests(inputs / "ok-nok.csv")
    assert list(read_tests(inputs / "ok-nok.csv", runout_value="ok").runout) == [0, 0, 0, 1, 1]
    assert not read_tests(inputs / "ok-nok.csv", columns={"label": "assessment"}).runout.any()


@pytest.mark.parametrize(
    ("failure", "runout"),
    [("n.i.O.", "i.O."), ("fail", "pass"), ("rotto", "integro"), ("1", "2"), ("B", ""), ("", "o")],
)
@pytest.mark.parametrize(
    ("stops", "failures"),
    [
        ([10243000], FAILURES),
        ([2300000, 5600000, 14482000], FAILURES),
        ([2300000, 5600000], [*FAILURES, (205, 3400000)]),
    ],
)
def test_any_two_values_may_be_outcomes(failure, runout, stops, failures, read, refusal):
    text = table("esito", failure, runout, stops, failures)
    assert "--runout-value" in refusal(text)
    assert read(text, runout_value=runout).runout.sum() == len(stops)


def test_a_blank_among_places_of_fracture_is_asked_about(refusal):
    text = table("Location", "weld", "", [2300000, 5600000]).replace("weld", "base", 2)
    assert "a blank" in refusal(text)


@pytest.mark.parametrize(
    "text",
    [
        table("batch", "A", "B", [2300000, 5600000]),
        table("d", "10", "12.5", [2300000, 5600000]),
        table("mark", "A", "B", [90000, 700000]),
        table("mark", "A", "B", [2300000, 5600000, 14482000, 61000000]),
    ],
)
def test_other_labels_raise_no_question(text, read):
    assert not read(text).runout.any()


@pytest.mark.parametrize(
    "stops", [(10043000, 10210000), (2500031, 2500102), (9999987, 10000004), (500012, 500040)]
)
def test_unmarked_stops_are_equal_within_the_overshoot(stops, read, refusal):
    text = table("id", "", "", stops, FAILURES[:3])
    assert f"--runout-cycles {stops[0]}" in refusal(text)
    assert read(text, runout_cycles=stops[0]).runout.sum() == 2


def test_a_machine_may_stop_just_short_of_its_count(read):
    assert read(table("id", "", "", [9999987, 10000004]), runout_cycles=1e7).runout.sum() == 2
    assert not read(table("runout", 0, 0, [9999987]), runout_cycles=1e7).runout.any()


def test_the_sample_whose_subset_lacks_the_mark(inputs):
    tests = read_tests(inputs / "blank-flag-subset.csv", where="series == A", runout_value="x")
    assert list(tests.runout) == [False] * 3


@pytest.mark.parametrize(
    ("heading", "failure", "runout", "value"),
    [("Typ", "B", "D", "D"), ("Comment", "", "gestoppt", "gestoppt"), ("runout", "F", "T", None)],
)
def test_a_subset_without_runouts(heading, failure, runout, value, read):
    tests = read(table(heading, failure, runout, [1e7]), where="line < 7", runout_value=value)
    assert list(tests.runout) == [False] * 5


def test_a_subset_without_failures_or_marks(read):
    assert list(read(table("Bruch", "x", "", [7e6]), where="line == 7").runout) == [True]
    marked = table("id", "", "", ["1e7*"])
    assert not read(marked, where="line < 7", runout_value="*").runout.any()
    assert not read(table("runout", "", "", []), runout_value="x").runout.any()
