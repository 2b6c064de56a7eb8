import json
import os
import subprocess
import sys

import pytest

import snfield as sn
from snfield.cli import app

FRAME = sn.datasets.st52().to_frame().query("stress_ratio == -3")


def test_demo_writes_every_result(cli, tmp_path):
    done = cli("demo", "--out", tmp_path, "--no-progress")
    assert done.status == 0
    assert "Sampling converged" in done.out
    names = {"fit.nc", "report.html", "psn.csv", "haigh.csv", "design.csv", "psn.png", "haigh.png"}
    assert {path.name for path in tmp_path.iterdir()} == names


def test_users_text_stays_text_and_poor_sampling_has_status_3(cli, tmp_path):
    FRAME.assign(specimen="<script>x</script>").to_csv(tmp_path / "$a^{.csv", index=False)
    done = cli(
        "fit", tmp_path / "$a^{.csv", "--curve", "basquin", "--draws", 20, "--out", tmp_path / "out"
    )
    page = (tmp_path / "out/report.html").read_text("utf-8")
    assert done.status == 3
    assert "<script>" not in page
    assert "&lt;script&gt;" in page
    assert "did NOT converge" in page


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ((), "needs the ultimate strength"),
        (("--ultimate-strength", 100), "above the ultimate strength"),
        (("--curve", "nice"), "Choose from"),
        (("--curve", "basquin", "--priors", "slope"), "not understood"),
    ],
)
def test_bad_input_leaves_earlier_results(cli, tmp_path, options, message):
    FRAME.to_csv(tmp_path / "tests.csv", index=False)
    (tmp_path / "fit.nc").write_text("earlier")
    done = cli("fit", tmp_path / "tests.csv", *options, "--out", tmp_path)
    assert done.status == 2
    assert message in done.err
    assert (tmp_path / "fit.nc").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2


def test_a_multiaxial_specification(cli, root, tmp_path):
    assert cli("fit", root / "models/multiaxial.toml", "--out", tmp_path).status == 0
    done = cli(
        "predict",
        tmp_path / "fit.nc",
        "--shear-amplitude",
        150,
        "--failure-probability",
        0.5,
        "--json",
    )
    assert json.loads(done.out)["predictions"][0]["median"] == pytest.approx(2e6 * 0.8**9, rel=0.3)


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_commands_agree_with_python(cli, st52_fit, st52_file, tmp_path):
    def answer(command, *options):
        assert cli(command, st52_file, *options).status == 0
        return json.loads(cli(command, st52_file, *options, "--json").out)

    at, flags = {"cycles": 1e6, "stress_ratio": -1}, ("--cycles", 1e6, "--stress-ratio", -1)
    FRAME[:2].drop(columns="runout").to_csv(tmp_path / "blocks.csv", index=False)
    pairs = [
        (answer("predict", *flags)["predictions"][1]["median"], st52_fit.strength(**at).median()),
        (
            answer("design", *flags)["design_values"][0]["design_value"],
            st52_fit.design_strength(**at, preset="R90/C90"),
        ),
        (
            answer("damage", tmp_path / "blocks.csv")["damage"][1]["median"],
            st52_fit.damage(tmp_path / "blocks.csv").median(),
        ),
        (
            answer("plan", *flags)["batch"][0]["narrowing"],
            st52_fit.plan_tests(**at).batch["narrowing"][0],
        ),
        (
            answer("export", "--to", "pylife", *flags[2:])["curve"][0]["SD"],
            st52_fit.to_pylife(stress_ratio=-1)["SD"],
        ),
    ]
    for printed, computed in pairs:
        assert printed == pytest.approx(float(computed))
    assert answer("predict", "--stress-range", 20, *flags[2:])["predictions"][0]["lower"] == "inf"
    assert (
        len(answer("simulate", "--stress-range", 150, *flags[2:], "--replicates", 3)["tests"]) == 3
    )


def test_compare_takes_saved_fits_and_specifications(cli, root, st52_fit, st52_file, tmp_path):
    (tmp_path / "tests.csv").write_bytes((root / "src/snfield/data/st52_welded.csv").read_bytes())
    (tmp_path / "wrong.toml").write_text(
        'data = "tests.csv"\nmean_stress = "goodman"\nultimate_strength = 579\nseed = 1\n'
    )
    done = cli("compare", tmp_path / "wrong.toml", st52_file, "--json", "--no-progress")
    assert done.status == 0
    # A welded joint is far less sensitive to tensile mean stress than Goodman's line is.
    assert json.loads(done.out)["verdict"].startswith(f"{str(st52_file)!r} predicts")
    assert cli("compare", st52_file).status == 2


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_level_takes_one_level_only(cli, tmp_path):
    FRAME.to_csv(tmp_path / "tests.csv", index=False)
    assert cli("level", tmp_path / "tests.csv").status == 2
    done = cli(
        "level", tmp_path / "tests.csv", "--where", "stress_range == 220", "--seed", 1, "--json"
    )
    expected = sn.fit_level(FRAME.query("stress_range == 220"), seed=1, progress=False).summary()
    printed = [row["median"] for row in json.loads(done.out)["parameters"]]
    assert printed == pytest.approx(expected["median"].tolist())


def test_help_and_predict_import_neither_pymc_nor_matplotlib(st52_file):
    blocked = "import sys; sys.modules.update(pymc=None, matplotlib=None)"
    blocked += "; from snfield.cli import main; main()"
    for arguments in (["--help"], ["predict", st52_file, "--cycles", "1e6"]):
        assert (
            subprocess.run(
                [sys.executable, "-c", blocked, *arguments], capture_output=True
            ).returncode
            == 0
        )


def test_a_mean_stress_serves_every_command(cli, st52_file):
    by_mean = "--stress-amplitude", 80, "--stress-mean", 80
    by_ratio = "--stress-range", 160, "--stress-ratio", 0
    for command, table, column in (
        (["predict"], "predictions", "median"),
        (["design"], "design_values", "design_value"),
        (["plan"], "batch", "narrowing"),
        (["simulate", "--seed", 1], "tests", "cycles"),
    ):
        first, second = (
            json.loads(cli(*command, st52_file, *load, "--json").out)[table][0][column]
            for load in (by_mean, by_ratio)
        )
        assert first == pytest.approx(second)


@pytest.mark.parametrize(
    "options",
    [
        ("--out", "tables", "--stress-ratio", 0),
        ("--out", "tables", "--failure-probability", 0.1),
        ("--to", "pylife", "--stress-ratio", 0, "--measure", "range"),
    ],
)
def test_an_option_without_effect_is_refused(cli, st52_file, options, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = cli("export", st52_file, *options)
    assert done.status == 2
    assert "Leave" in done.err


def test_every_command_works_on_a_cp1252_console(root):
    names = [command.callback.__name__.replace("_", "-") for command in app.registered_commands]
    runs = [[name, "--help"] for name in names]
    runs.append(["classical", str(root / "models/classical/stussi-2022.toml")])
    script = f"""
from snfield.cli import main
for arguments in {runs!r}:
    try:
        main(arguments)
    except SystemExit as stop:
        assert stop.code == 0, arguments
"""
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, env=environment)
    assert done.returncode == 0, done.stderr
    assert b"Deltasigma = (ceiling + alpha" in done.stdout


def test_level_needs_nothing_but_lives(cli, tmp_path):
    (tmp_path / "lives.csv").write_text("cycles\n51000\n62000\n70000\n83000\n")
    done = cli("level", tmp_path / "lives.csv", "--seed", 1, "--json", "--no-progress")
    # The geometric mean of the four lives is 65,470.
    assert json.loads(done.out)["parameters"][-1]["median"] == pytest.approx(65_470, rel=0.03)


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_a_history_keeps_its_unit_and_its_quantity(cli, st52_fit, st52_file, tmp_path):
    path, stresses = tmp_path / "history.csv", [0, 15, -15, 12, -12]
    path.write_text("\n".join(map(str, ["stress [ksi]", *stresses])))
    in_mpa = sn.count_cycles([6.894757 * stress for stress in stresses])
    expected = st52_fit.repetitions_to_failure(in_mpa).median().item()
    counted = st52_fit.repetitions_to_failure(sn.count_cycles(path))
    assert counted.median().item() == pytest.approx(expected, rel=1e-4)
    done = cli("damage", st52_file, path, "--history", "--json")
    assert json.loads(done.out)["damage"][-1]["median"] == pytest.approx(expected, rel=1e-4)
    assert "ksi" in done.err

    path.write_text("\n".join(map(str, ["strain [µm/m]", *stresses])), encoding="utf-8")
    assert cli("damage", st52_file, path, "--history").status == 2
