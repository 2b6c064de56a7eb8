"""Files as rigs, counting programs and laboratories are in the habit of writing them."""

import json

import numpy as np
import pytest

import snfield as sn
from snfield.data.cells import Native
from snfield.data.notation.numbers import WrittenColumn


@pytest.mark.parametrize("heading", ["fail", "runout", "failed"])
def test_an_f_beside_ro_is_a_failure(heading, inputs, read):
    text = (inputs / "fail-F-RO.csv").read_text().replace("fail", heading)
    assert read(text).runout.tolist() == [False] * 4 + [True]


def test_no_advice_or_option_makes_every_test_a_runout(inputs, refusal):
    text = (inputs / "fail-F-RO.csv").read_text()
    assert "every test is a run-out" in refusal(text, runout_value="F")
    advice = refusal(text.replace(",F", ",B"))
    assert "--runout-value RO" in advice
    assert "--runout-value B" not in advice


@pytest.mark.parametrize("separator", ["\t", " ", ",", ";"])
def test_a_mark_may_stand_on_the_rows_of_runouts_alone(separator, inputs, read):
    text = (inputs / "ragged-runout-mark.txt").read_text().replace("\t", separator)
    tests = read(text, columns="stress_range,cycles,runout", stress_ratio=0)
    assert tests.runout.tolist() == [False, True] + [False] * 5


@pytest.mark.parametrize("columns", [None, "stress_range,runout,cycles"])
@pytest.mark.parametrize("separator", ["\t", " ", ";"])
def test_comments_do_not_choose_the_separator(separator, columns, inputs, read):
    text = (inputs / "comment-header.txt").read_text().replace("\t", separator)
    tests = read(text, stress_ratio=0, columns=columns)
    assert tests.cycles.tolist() == [51_000, 140_000, 520_000, 5e6]
    assert (tests.runout.sum(), tests.unit) == (1, "MPa")


def test_comments_without_headings_do_not_choose_it_either(read):
    text = "# steel, as welded, in air\n# rig 2, 20 Hz, May\n300\t0\t51000\n190\t1\t5000000\n"
    tests = read(text, stress_ratio=0, columns="stress_range,runout,cycles")
    assert tests.cycles.tolist() == [51_000, 5e6]


def test_empty_bins_are_left_out_of_a_spectrum(inputs):
    blocks = sn.read_spectrum(inputs / "spectrum-empty-bin.csv")
    assert (len(blocks), blocks.cycles.sum()) == (3, 985)
    assert "Left out 1 block without a range: line 2." in blocks.notes


def test_from_and_to_are_turning_points(inputs, saved):
    blocks = sn.read_spectrum(inputs / "spectrum-from-to.csv")
    assert blocks.stress_range.tolist() == [200, 160]
    blocks = sn.read_spectrum(saved("From [ksi];To [ksi];n\n10;30;5\n20;20;9\n40;0;1\n"))
    assert (blocks.stress("max").tolist(), blocks.unit) == (pytest.approx([30, 40]), "ksi")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("from,to,cycles\n0,50,900\n50,100,80\n", "bounds of classes"),
        ("range,mean,count\n0,900,1\n100,0,80\n", "line 2: the stress range must be positive"),
        ("max,min,count\n180,180,5\n200,-200,80\n", "line 2: the stress range must be positive"),
    ],
)
def test_blocks_that_may_mean_something_else_are_refused(text, words, saved):
    with pytest.raises(sn.InputError, match=words):
        sn.read_spectrum(saved(text))


def test_a_masked_value_is_no_stress():
    history = np.ma.masked_equal([0, 100, -9999, -50, 20.0], -9999)
    with pytest.raises(sn.InputError, match="line 3: the value is masked"):
        sn.count_cycles(history)
    assert sn.count_cycles(history.compressed()).stress_range.max() == 150


def test_an_array_has_the_limit_of_a_history(tmp_path):
    np.save(tmp_path / "long.npy", np.zeros(6_000_000, dtype=np.int8))
    with pytest.raises(sn.InputError, match="more than 5,000,000"):
        sn.read_history(tmp_path / "long.npy")


def test_a_unit_that_was_given_is_not_reported_as_read(inputs, read):
    counted = sn.count_cycles(inputs / "history-no-unit.txt", unit="MPa")
    for table in (counted, read("range,R,cycles\n400,0,61200\n", unit="MPa")):
        assert "No unit is stated, so the values are taken to be in MPa." in table.notes


@pytest.mark.filterwarnings("ignore::snfield.errors.ExtrapolationWarning")
def test_loads_far_from_the_tests_need_a_unit(inputs, st52_fit):
    path = inputs / "history-no-unit.txt"
    with pytest.raises(sn.InputError, match=r"states no unit.* 0\.0009"):
        st52_fit.damage(sn.count_cycles(path))
    assert st52_fit.damage(sn.count_cycles(path, unit="MPa")).max() == 0


def test_the_command_asks_for_the_unit_of_a_tiny_history(inputs, cli, st52_file):
    done = cli("damage", st52_file, inputs / "history-no-unit.txt", "--history")
    assert (done.status, "states no unit" in done.err) == (2, True)


@pytest.mark.filterwarnings("ignore::snfield.errors.ExtrapolationWarning")
def test_the_load_factor_counts_towards_the_size_of_the_loads(st52_fit):
    scaled = st52_fit.damage(sn.count_cycles([0, 0.002]), load_factor=1e5)
    np.testing.assert_allclose(scaled, st52_fit.damage(sn.count_cycles([0, 200])))


def test_a_staircase_needs_neither_cycles_nor_a_ratio(inputs, cli, saved):
    path = inputs / "staircase-no-cycles.csv"
    # The failures at 290, 300 (three) and 310 have the mean 300; less half a step.
    found = json.loads(cli("staircase", path, "--json").out)["strength"][0]
    assert (found["mean"], found["cycles"], found["stress_ratio"]) == (295, None, None)
    assert "no stress ratio" in cli("staircase", path, "--result-measure", "max").err
    assert "line 4: a value" in cli("staircase", saved("Sa,failed\n300,1\n290,0\n,1\n")).err


def test_a_staircase_without_cycles_is_drawn(inputs, cli, tmp_path):
    assert cli("staircase", inputs / "staircase-no-cycles.csv", "--out", tmp_path).status == 0
    assert (tmp_path / "staircase-course.png").exists()


def test_no_terminal_code_of_a_file_is_printed(cli, tmp_path):
    path = tmp_path / "lab.csv"
    path.write_text("range,R,cycles,note\x1b[2J\n400,0,61200,\x1b]0;x\x9b1m\n", "utf-8")
    done, failed = cli("check", path), cli("check", tmp_path / "\x1b[2J.csv")
    assert r"\x1b]0;x\x9b1m" in done.out
    assert not {"\x1b", "\x9b"} & set(done.out + done.err + failed.err)


def test_a_progress_bar_keeps_its_own_codes(cli, inputs, tmp_path, monkeypatch):
    for name, value in (("FORCE_COLOR", "1"), ("TTY_COMPATIBLE", "1"), ("TERM", "xterm")):
        monkeypatch.setenv(name, value)
    options = "--by", "cycles", "--where", "line == 2", "--workers", 1, "--out", tmp_path
    shown = cli("study", inputs / "groups-clean.csv", *options, "--curve", "basquin").err
    assert "\x1b[2K" in shown
    assert r"\x1b" not in shown


def test_the_help_gives_flags_no_value(cli):
    assert "<bool>" not in cli("--help").out + cli("nodes", "--help").out


@pytest.mark.parametrize(
    "cells",
    [
        ["1.050", "-61.200", "0.125", "1234.567", "+3.", "7", "1.200e3", "2E-03", Native("1.050")],
        ["1,050", "-0,125", "12,5", "3,e+001", "007,125"],
    ],
)
def test_whole_columns_are_parsed_as_single_cells_are(cells):
    # A word among the cells sends them all to the parser of single cells.
    whole, single = WrittenColumn.of(cells), WrittenColumn.of([*cells, "word"])
    for mark in ".,":
        np.testing.assert_array_equal(whole.readings[mark], single.readings[mark][:, :-1])
