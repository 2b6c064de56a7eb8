"""The sample files, the real campaigns, and `snfield check`."""

import io
import subprocess
import sys
from typing import Any

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from snfield import InputError
from snfield.cli.reading import reading_options
from snfield.data import READING_OPTIONS, MultiaxialTests, datasets, read_tests, read_uniaxial

READABLE = {
    "expected.csv": None,
    "read_amplitude_mean.csv": None,
    "read_german_marks.csv": "MPa",
    "read_max_min_status.csv": "MPa",
    "read_two_header_rows.xlsx": "MPa",
    "read_unicode_kilocycles.txt": "MPa",
}


@pytest.fixture
def expected(inputs):
    return list(pd.read_csv(inputs / "expected.csv").itertuples(index=False, name=None))


@pytest.mark.parametrize(("name", "unit"), READABLE.items())
def test_sample_reads_exactly_and_round_trips(name, unit, inputs, expected, rows, cli, read):
    tests = read_tests(inputs / name)
    assert (rows(tests), tests.unit) == (expected, unit)
    printed = cli("check", inputs / name)
    assert printed.status == 0
    assert printed.out.startswith("stress_range,stress_ratio,cycles,runout")
    assert "10 tests, 2 of them run-outs" in printed.err
    for again in (read_tests(tests.to_frame()), read(printed.out)):
        pd.testing.assert_frame_equal(again.to_frame(), tests.to_frame(), check_exact=True)
        assert again.unit == unit


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("which_stress", ["Stress [MPa]", "factor of two", "--measure"]),
        ("which_way_censor", ["censor", "both ways", "--runout-value"]),
        ("ratio_disagrees", ["line 3", "contradict", "Correct the row"]),
        ("positive_max_in_compression", ["R > 1", "--measure peak"]),
        ("text_in_cycles", ["line 3", "grip broke", "Correct or remove"]),
    ],
)
def test_ambiguous_sample_is_refused_with_its_way_out(name, words, inputs, cli):
    outcome = cli("check", inputs / f"refuse_{name}.csv")
    assert (outcome.status, outcome.out) == (2, "")
    assert [word for word in words if word not in outcome.err] == []


def test_each_way_out_works(inputs, expected, rows):
    assert rows(read_tests(inputs / "refuse_which_stress.csv", measure="range")) == expected
    assert rows(read_tests(inputs / "refuse_which_way_censor.csv", runout_value=0)) == expected
    peaks = read_tests(inputs / "refuse_positive_max_in_compression.csv", measure="peak")
    assert list(peaks.stress_range) == [180, 162, 144]
    for name in ("ratio_disagrees", "text_in_cycles"):
        assert list(read_tests(inputs / f"refuse_{name}.csv", where="line != 3").line) == [2, 4]


def test_check_reads_standard_input_with_options(cli, monkeypatch):
    text = "A;B\n200;61200\n150;2000000\n100;2000000\n".encode("utf-16")
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
    options = "--columns stress_max=A --columns cycles=2 --stress-ratio -1/2 --runout-cycles 2e6"
    outcome = cli("check", "-", *options.split(), "--unit", "ksi", "--where", "A > 100")
    assert outcome.out.splitlines() == [
        "stress_range,stress_ratio,cycles,runout,unit",
        "300.0,-0.5,61200.0,0,ksi",
        "225.0,-0.5,2000000.0,1,ksi",
    ]


def test_a_clashing_option_is_prefixed_in_the_command_and_in_advice(saved):
    app, seen = typer.Typer(), []

    @app.command()
    @reading_options
    def query(file: str, reading: dict[str, Any], stress_ratio: float = 0) -> None:
        seen.append((stress_ratio, read_tests(file, **reading).stress_ratio[0]))

    path = str(saved("Sa,N\n100,5000\n"))
    CliRunner().invoke(app, [path, "--stress-ratio", "0.5", "--file-stress-ratio", "-1"])
    assert seen == [(0.5, -1)]
    assert "--file-stress-ratio -1" in str(CliRunner().invoke(app, [path]).exception)
    offered = {parameter.name for parameter in typer.main.get_command(app).params}
    assert offered >= set(READING_OPTIONS)


def test_heavy_libraries_load_only_when_needed():
    code = (
        "import sys, snfield.cli.check; assert 'pandas' not in sys.modules;"
        "import snfield.data; snfield.data.datasets.st52();"
        "assert not {'openpyxl', 'scipy.stats', 'matplotlib', 'pymc'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_a_table_already_read_is_returned_as_it_is():
    tests = datasets.st52()
    assert read_tests(tests, unit="N/mm²", sheet=None) is tests
    with pytest.raises(InputError, match="read already, so where"):
        read_tests(tests, where="R == 0")


def test_the_sign_error_in_p2b_is_named_and_can_be_left_out(reference_data):
    path = reference_data / "snl_p2b.csv"
    line = next(i for i, text in enumerate(path.read_text().splitlines(), 1) if "P2B-592" in text)
    with pytest.raises(InputError, match=rf"snl_p2b.csv, line {line}: .*contradict"):
        read_tests(path)
    tests = read_tests(path, where="specimen != P2B-592")
    assert (len(tests), tests.runout.sum(), len(tests.ratios)) == (91, 4, 6)


@pytest.mark.parametrize(
    ("name", "size", "runouts", "formula"),
    [
        ("st52_welded", 54, 0, "stress_range"),
        ("snl_qq1", 164, 2, "stress_max - stress_min"),
        ("hcf_three_ratios", 46, 7, "stress_max * (1 - stress_ratio)"),
        ("laminate_panel", 125, 10, "2 * stress"),
        ("concrete", 75, 0, "2 * stress_level"),
        ("steel_452", 452, 92, "2 * stress"),
        ("steel_30", 30, 8, "2 * stress"),
    ],
)
def test_real_campaigns(name, size, runouts, formula, reference_data):
    path = reference_data / f"{name}.csv"
    raw = pd.read_csv(path)
    options = {} if "stress_ratio" in raw else {"measure": "amplitude", "stress_ratio": -1}
    tests = read_tests(path, **options)
    assert (len(tests), tests.runout.sum()) == (size, runouts)
    np.testing.assert_allclose(tests.stress_range, raw.eval(formula), rtol=1e-11)
    np.testing.assert_array_equal(tests.stress_ratio, raw.get("stress_ratio", -1))
    np.testing.assert_array_equal(tests.cycles, raw["cycles"])


def test_ratios_of_a_real_campaign_follow_from_its_rounded_stresses(reference_data):
    raw = pd.read_csv(reference_data / "snl_qq1.csv")
    rounded = raw.drop(columns="stress_ratio").round({"stress_max": 0, "stress_min": 0})
    np.testing.assert_array_equal(read_tests(rounded).stress_ratio, raw["stress_ratio"])


def test_real_multiaxial_campaign(reference_data, cli, read):
    path = reference_data / "al7075_multiaxial.csv"
    raw = pd.read_csv(path)
    for tests in (read_tests(path), read(cli("check", path).out)):
        for name in (*MultiaxialTests.load_columns, "cycles"):
            np.testing.assert_array_equal(getattr(tests, name), raw[name])
    with pytest.raises(InputError, match="uniaxial"):
        read_uniaxial(path)


@pytest.mark.parametrize("options", [{}, {"stress_ratio": 0.1}])
def test_a_bare_stress_beside_a_preload_is_asked_about(options, inputs):
    with pytest.raises(InputError, match=r'"Stress \[MPa\]" may hold ranges.*--measure'):
        read_tests(inputs / "preload.csv", **options)
    tests = read_tests(inputs / "preload.csv", measure="max")
    assert list(tests.stress_range) == [380, 330, 280, 230]


@pytest.mark.parametrize(
    ("headings", "words"),
    [
        ("Stress,Max stress", "--measure"),
        ("Load [kN],Min load [kN]", "--measure"),
        ("Hot spot stress [MPa],Min stress", "looks like the load"),
    ],
)
def test_a_label_that_sets_the_levels_is_asked_about(headings, words, refusal):
    assert words in refusal(f"{headings},N\n100,500,9000\n200,500,80000", stress_ratio=0.1)


@pytest.mark.parametrize(
    "headings", ["Stress level,Sa", "Stress,Min stress", "Yield stress [MPa],Min stress"]
)
def test_a_label_that_adds_nothing_stays_one(headings, read):
    assert len(read(f"{headings},N\n1,50,9000\n2,40,80000", stress_ratio=0.1)) == 2


def test_check_takes_the_data_of_a_toml_file(cli, root, saved, tmp_path):
    for case in ("st52.toml", "classical/stussi-2022.toml"):
        assert "54 tests" in cli("check", root / "models" / case).err
    saved("Stress,N\n100,5000\n")
    spec = tmp_path / "spec.toml"
    spec.write_text('data = "lab.csv"\nseed = 1\n[reading]\nmeasure = "max"\nstress_ratio = 0.5\n')
    assert cli("check", spec).out.splitlines()[1] == "50.0,0.5,5000.0,0"
    outcome = cli("check", spec, "--stress-ratio", 0)
    assert outcome.out.splitlines()[1] == "100.0,0.0,5000.0,0"
    assert "Not checked in spec.toml: seed" in outcome.err
    for text, words in (("seed = 1", "names no tests"), ("data = ", "not valid TOML")):
        spec.write_text(text)
        assert words in cli("check", spec).err
