"""One pass through every library that snfield uses. `make test-oldest` runs it alone."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import snfield as sn

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")


def test_from_a_workbook_to_a_report_and_its_answers(cli, st52, tmp_path):
    st52.to_frame().query("stress_ratio > -9").to_excel(tmp_path / "tests.xlsx", index=False)
    done = cli("analyse", tmp_path / "tests.xlsx", "--seed", 1, "--out", tmp_path, "--no-progress")
    assert done.status == 0, done.err
    assert "Key figures" in (tmp_path / "report.html").read_text("utf-8")
    fit, load = tmp_path / "fit.nc", ("--stress-range", 140, "--stress-ratio", 0)
    found = json.loads(cli("predict", fit, *load, "--failure-probability", 0.5, "--json").out)
    # The tests at this ratio and range lasted 300,000 to 650,000 cycles.
    assert 3e5 < found["predictions"][0]["median"] < 6.5e5
    assert cli("export", fit, "--out", tmp_path / "tables.xlsx").status == 0
    assert len(pd.read_excel(tmp_path / "tables.xlsx", "design")) > 0
    (tmp_path / "history.csv").write_text("Spannung [N/mm²]\n0\n150\n-20\n90\n10\n", "cp1252")
    assert cli("damage", fit, tmp_path / "history.csv", "--history").status == 0


def test_the_closed_forms_and_the_help(cli, root):
    assert cli("classical", root / "models" / "classical" / "stussi-2022.toml").status == 0
    assert "analyse" in cli("--help").out


def test_the_pymc_model_has_a_density(st52):
    model = sn.build_model(st52, ultimate_strength=579)
    density = model.compile_logp(mode="FAST_COMPILE")(model.initial_point())
    assert -2000 < density < 0


def test_the_program_runs_in_a_process_of_its_own(root, tmp_path):
    def run(*arguments):
        command = [sys.executable, "-m", "snfield", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    run("analyse", root / "models/st52-analysis.toml", "--out", tmp_path, "--pdf")
    assert (tmp_path / "report.pdf").read_bytes().startswith(b"%PDF")
    assert "MPa" in run("predict", tmp_path / "fit.nc", "--cycles", 3e5, "--stress-ratio", 0)
