"""The lives that are chosen when the user names none, and the measure that a person reads."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import snfield as sn

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.xdist_group("defaults"),
]
FEW = {"seed": 1, "progress": False, "draws": 100, "chains": 2, "retry": False}
STRESSES = [500, 480, 450, 420, 400, 380, 360, 350]
LIVES = [5e4, 1e5, 2e5, 4e5, 6e5, 9e5, 2e6, 2.8e6]


def test_a_suspended_test_sets_neither_the_endurance_life_nor_the_stop():
    fit = sn.analyse(Path(__file__).with_name("suspended-test-simulated.csv"), **FEW)
    figures = fit.key_figures()
    # All four specimens at 215 broke, the last after 4.5 million cycles.
    assert figures.attrs["cycles"] == 5e6
    assert 190 < figures["endurance_strength"].median() < 220
    needed = fit.specimens_needed(cycles=5e6, precision=0.02)
    assert needed.tests["runout_cycles"].min() >= 5e6


@pytest.mark.parametrize(
    ("more", "life"),
    [
        ([], 3e6),
        ([(400, 2e5, True)], 3e6),
        ([(340, 1e9, True)], 3e6),
        ([(340, 1e9, False)], 3e6),
        ([(340, 1e7, True)], 1e7),
        ([(340, 4.88e7, True), (335, 4.1e7, True)], 5e7),
        ([(20, 1e8, True), (10, 1e8, True)], 3e6),
    ],
)
def test_the_endurance_life_is_round_and_ignores_one_odd_test(campaign, more, life):
    stress, cycles, runout = zip(
        *zip(STRESSES, LIVES, [False] * 8, strict=True), *more, strict=True
    )
    fit = sn.fit(campaign(stress, cycles, runout=runout), curve="basquin", **FEW)
    assert fit.key_figures().attrs["cycles"] == life
    assert fit.design_table()["cycles"].max() <= 5e7


def test_a_report_keeps_to_one_life_that_every_ratio_reaches(campaign, tmp_path):
    stress = np.outer([1, 0.7], [*STRESSES, 340, 335]).ravel()
    cycles = [*LIVES, 1e9, 1e9, *LIVES, 1e7, 1e7]
    tests = campaign(stress, cycles, np.repeat([-1, 0], 10), np.greater(cycles, 5e6))
    fit = sn.fit(tests, curve="basquin", **FEW)
    table = fit.key_table().set_index("figure")
    assert (table.loc["endurance_strength", "undetermined"] == "").all()
    fit.report(tmp_path / "report.html")
    text = (tmp_path / "report.html").read_text("utf-8")
    assert re.findall(r"(?:survive|range at) ([\d,]+) cycles", text) == ["10,000,000"] * 2


@pytest.fixture(scope="module")
def in_amplitudes(st52, tmp_path_factory):
    path = tmp_path_factory.mktemp("amplitudes") / "fit.nc"
    sn.analyse(st52, measure="amplitude", ultimate_strength=579, **FEW).save(path)
    return path


def shows(text, value):
    """Whether the text has this value, rounded for reading."""
    numbers = map(float, re.findall(r"(?<![\w,.])\d+\.?\d*(?![\d,])", text))
    return any(number == pytest.approx(value, rel=0.01) for number in numbers)


AT = "--cycles", 3e5, "--stress-ratio", 0


@pytest.mark.parametrize(
    ("command", "key", "column"),
    [
        (("design", "--preset", "B-basis"), "design_values", "design_value"),
        (("predict",), "predictions", "median"),
        (("plan",), "batch", "stress_range"),
        (("specimens", "--precision", 0.03), "tests", "stress_range"),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_people_read_the_measure_of_the_analysis_and_programs_read_ranges(
    in_amplitudes, cli, command, key, column
):
    def run(*more):
        return cli(command[0], in_amplitudes, *command[1:], *AT, *more).out

    stress_range = json.loads(run("--json"))[key][0][column]
    shown = run()
    assert "range" not in shown
    assert "amplitude" in shown and "MPa" in shown
    assert shows(shown, stress_range / 2)
    assert shows(run("--measure", "range"), stress_range)
    given = json.loads(run("--json", "--measure", "amplitude"))[key][0]
    assert given.get("stress_amplitude", given[column]) == pytest.approx(stress_range / 2)


def test_the_blocks_of_a_spectrum_and_a_printed_plan_are_in_that_measure(
    in_amplitudes, cli, tmp_path
):
    (path := tmp_path / "blocks.csv").write_text("stress_range,stress_ratio,cycles\n246,0,10\n")
    assert re.search(r"stress_amplitude \[MPa\].*\n +123 ", cli("damage", in_amplitudes, path).out)
    found = json.loads(cli("damage", in_amplitudes, path, "--json").out)
    assert found["blocks"][0]["stress_range"] == 246
    plan = sn.load(in_amplitudes).plan_tests(cycles=3e5, stress_ratio=0)
    assert f"{plan.interval[0] / 2:.0f} to {plan.interval[1] / 2:.0f} MPa" in repr(plan)


def test_a_result_measure_is_saved_and_gives_way_where_it_is_no_size(cli, root, tmp_path):
    options = "--draws", 100, "--no-retry", "--no-progress", "--out", tmp_path
    cli(
        "fit",
        root / "models" / "three-ratios-simulated.csv",
        "--curve",
        "basquin",
        *options,
        "--result-measure",
        "max",
    )
    assert "stress_max" in cli("design", tmp_path / "fit.nc", *AT).out
    assert "stress_peak" in cli("design", tmp_path / "fit.nc", "--stress-ratio=-inf").out


def test_a_study_prints_amplitudes_and_writes_ranges(st52, cli, tmp_path):
    table = st52.to_frame().query("stress_ratio == -1").assign(series="A")
    table["stress_amplitude"] = table.pop("stress_range") / 2
    table.to_csv(tmp_path / "tests.csv", index=False)
    options = "--by", "series", "--cycles", 3e5, "--workers", 1, "--out", tmp_path, "--seed", 1
    shown = cli("study", tmp_path / "tests.csv", "--curve", "basquin", *options).out
    written = pd.read_csv(tmp_path / "strengths.csv")
    assert "range" not in shown
    assert shows(shown, written["median"][0] / 2)
