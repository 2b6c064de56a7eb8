"""Tables of nodes, through `assess_nodes`. Expected lives are asked for at typed-in stresses."""

import json

import numpy as np
import openpyxl
import pandas as pd
import pytest

import snfield as sn

pytestmark = pytest.mark.filterwarnings("ignore::snfield.errors.ExtrapolationWarning")

KSI = 6.894757293
HEAD = "node,stress_amplitude,stress_mean\n"
LISTING = """
 ***** NODAL STRESS LISTING *****
  LOAD STEP=     1  SUBSTEP=     1
    NODE    SMAX         SMIN
       1  0.12000E+03-0.40000E+02
 ***** NODAL STRESS LISTING *****
  LOAD STEP=     1  SUBSTEP=     1
    NODE    SMAX         SMIN
       2   90.000     -30.000

 MAXIMUM VALUES
 NODE          1           2
 VALUE    120.00     -30.000
"""


@pytest.fixture
def assess(st52_fit):
    return lambda nodes, **options: st52_fit.assess_nodes(nodes, preset="B-basis", **options)


@pytest.fixture
def lives(st52_fit):
    def at(*cycles):
        basis = {"preset": "B-basis"}
        found = (
            st52_fit.design_life(stress_amplitude=a, stress_mean=m, **basis) for a, m in cycles
        )
        return pytest.approx([life.item() for life in found], rel=1e-6)

    return at


@pytest.mark.parametrize(
    ("name", "options", "cycles"),
    [
        ("unit-column.csv", {}, [(12 * KSI, 6 * KSI), (9 * KSI, 4 * KSI)]),
        ("thousands.csv", {"decimal": "comma"}, [(12 * KSI, 6 * KSI), (9.5 * KSI, 4 * KSI)]),
        ("unit-once.csv", {}, [(12 * KSI, 12 * KSI), (9 * KSI, 9 * KSI)]),
        ("spaces.txt", {}, [(80.5, 40), (60, 30)]),
        ("abaqus-style.rpt", {}, [(80.5, 40), (60, 30)]),
        ("decimal-comma.csv", {}, [(80.5, 40), (60.25, 30)]),
        ("cp1252.csv", {}, [(80, 40), (60, 30)]),
        ("max-min.csv", {}, [(80, 40), (60, 30)]),
        ("trailing-comma.csv", {}, [(80, 40), (60, 30)]),
        ("duplicate.csv", {"columns": {"amplitude": 4, "mean": 5}}, [(90, 40), (70, 30)]),
    ],
)
def test_nodes_are_read_as_tests_are(name, options, cycles, inputs, assess, lives):
    found = assess(inputs / f"nodes-{name}", **options)
    assert found["design_life"].tolist() == lives(*cycles)
    assert found.iloc[:, 0].tolist() == ["1", "2"]


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (LISTING, {}),
        (HEAD + "1,80,40\n2,60,30\nTotal,140,70\n", {}),
        (HEAD + "1,80,40\n2,60,30\n3,x,\n", {"where": "node != 3"}),
        ("1 80 40\n2 60 30\n", {"columns": "node,stress_amplitude,stress_mean"}),
        ("node,r,theta,amplitude,mean,tau_a\n1,5,0,80,40,0\n2,7,9,60,30,0\n", {}),
        ("node,range\n1,160\n2,120\n", {"stress_ratio": "-1/3"}),
    ],
)
def test_only_the_nodes_of_a_listing_are_assessed(text, options, saved, assess, lives):
    assert assess(saved(text), **options)["design_life"].tolist() == lives((80, 40), (60, 30))


def test_a_sheet_is_chosen_by_its_name(inputs, assess, lives):
    path = inputs / "nodes-two-sheets.xlsx"
    cycles = pd.read_excel(path, "full load")[["stress_amplitude", "stress_mean"]].to_numpy()
    assert assess(path, sheet="full load")["design_life"].tolist() == lives(*cycles)


def test_a_frame_keeps_its_index_and_loses_its_total(assess, lives):
    frame = pd.DataFrame({"max": [120, 90, 210], "min": [-40, -30, -70]}, ["a", "b", "Total"])
    found = assess(frame)
    assert found.index.tolist() == ["a", "b"]
    assert found["design_life"].tolist() == lives((80, 40), (60, 30))


def test_the_given_unit_is_that_of_a_column_that_names_none(inputs, assess, lives):
    found = assess(inputs / "nodes-unit-once.csv", unit="MPa")
    assert found["design_life"].tolist() == lives((12 * KSI, 12), (9 * KSI, 9))


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("thousands.csv", "--decimal"),
        ("with-shear.csv", '"shear_amplitude" holds shear'),
        ("duplicate.csv", "one load case at a time"),
        ("two-sheets.xlsx", "several sheets hold nodes"),
        ("cut-short.xlsx", "not a readable xlsx workbook"),
    ],
)
def test_a_file_that_can_be_read_in_two_ways_is_refused(name, words, inputs, assess):
    with pytest.raises(sn.InputError, match=words):
        assess(inputs / f"nodes-{name}")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (HEAD + "1,80,40\n\n\n2,x,30\n", 'line 5: "x"'),
        (HEAD + "1,80,40\n2,,\n3\nA4,,\n", "lines 3, 4, 5: a value is missing"),
        (HEAD + "toe,80,40\nroot,,\n", "line 3: a value is missing"),
        (HEAD + "1,0,\n", "line 2: a value is missing"),
        ("amplitude,mean,amplitude2,mean2\n8,4,90,40\n", "one load case"),
        ("amplitude,mean,stress_amplitude.1\n8,4,90\n", "one load case"),
        ("amplitude,mean,SXY amplitude\n8,4,90\n", "holds shear"),
        ("amplitude,mean,max\n80,40,300\n", "contradict"),
        (HEAD + "1,0.0008,0.0004\n", "states no unit"),
        (HEAD + "1,8e7,4e7\n", "states no unit"),
    ],
)
def test_nothing_that_changes_a_life_is_dropped(text, words, saved, assess):
    with pytest.raises(sn.InputError, match=words):
        assess(saved(text))


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   "])
def test_faults_deep_in_a_long_table_are_found(separator, saved, assess):
    rows = [[str(n), "80.5", "4e1"] for n in range(7000)]
    rows[4500], rows[6500][2] = ["Total", "x", "1"], "4x"
    text = "\n".join(map(separator.join, [HEAD.strip().split(","), *rows]))
    with pytest.raises(sn.InputError, match='csv, line 6502: "4x"'):
        assess(saved(text))


def test_the_command_shows_the_notes_and_the_unit_of_volume(inputs, cli, st52_file, tmp_path):
    table, out = inputs / "nodes-volume-unit.csv", tmp_path / "out.csv"
    options = "--preset", "B-basis", "--cycles", 1e5, "--specimen-volume", 1e-7, "--out", out
    done = cli("nodes", st52_file, table, *options, "--separator", "comma")
    assert "volumes are in m3" in done.out
    assert "with the separator comma" in done.err
    assert json.loads(cli("nodes", st52_file, table, *options, "--json").out)["volume_unit"] == "m3"


def test_the_command_writes_a_workbook_of_harmless_text(saved, cli, st52_file, tmp_path, lives):
    table, out = saved(HEAD + "007,80,40\n=1+1,60,30\n\x1b[2J,0,0\n"), tmp_path / "out.xlsx"
    done = cli("nodes", st52_file, table, "--preset", "B-basis", "--out", out)
    assert "\x1b" not in done.out + done.err
    _, *rows = openpyxl.load_workbook(out).active.iter_rows(max_row=3)
    assert [(row[0].value, row[0].data_type) for row in rows] == [("007", "s"), ("=1+1", "s")]
    assert [row[3].value for row in rows] == lives((80, 40), (60, 30))
    assert "or .xlsx" in cli("nodes", st52_file, table, "--out", tmp_path / "out.xls").err


def test_too_many_nodes_are_refused_before_they_are_read(tmp_path, saved, assess):
    with (path := tmp_path / "large.csv").open("wb") as file:
        file.truncate(318_000_000)
    for source, words in (
        (path, "larger than 100 MB"),
        (pd.DataFrame({"amplitude": np.zeros(2_000_001), "mean": np.nan}), "2,000,000 rows"),
        (saved(HEAD + "1,8," * 500_000), "1,000,000 characters"),
    ):
        with pytest.raises(sn.InputError, match=words):
            assess(source)
