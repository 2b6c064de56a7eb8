"""`snfield classical` and `snfield staircase`, and the cases in models/classical."""

import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

CASES = Path(__file__).parents[2] / "models" / "classical"
STUSSI, STAIRCASE = CASES / "stussi-2022.toml", CASES / "staircase-simulated.csv"


@pytest.fixture
def run(cli):
    """Run a command that must succeed, and parse its JSON."""

    def parsed(*arguments):
        outcome = cli(*arguments, "--json")
        assert outcome.status == 0, outcome.err
        return json.loads(outcome.out)

    return parsed


@pytest.fixture
def st52_file(st52, tmp_path):
    st52.to_frame().to_csv(tmp_path / "st52.csv", index=False)
    return tmp_path / "st52.csv"


@pytest.mark.parametrize(
    ("case", "table", "where", "column", "expected"),
    [
        ("stussi-2022", "quantile_strengths", "cycles == 1e5", "stress_amplitude", 102.3),
        (
            "low-cost-2021",
            "strengths",
            "cycles == 1e5 and stress_ratio == 0.3",
            "stress_mean",
            10.46,
        ),
        ("surface-2021-bending", "coefficients", "eta > 0", "eta", 3.119),
        ("surface-2021-torsion", "coefficients", "eta > 0", "eta", 0.816),
        ("rsn-2015", "lives", "stress_ratio == -1", "cycles", 10**27.47 / 450**8.25),
        ("criteria", "safety", "stress_mean == 100", "safety_factor", 1 / (80 / 200 + 100 / 579)),
    ],
)
def test_each_case_gives_its_papers_value(run, case, table, where, column, expected):
    rows = pd.DataFrame(run("classical", CASES / f"{case}.toml")[table])
    assert rows.query(where)[column].iloc[0] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("command", "file", "pictures"),
    [
        ("classical", "low-cost-2021.toml", "haigh linearisation master wohler wohler-max"),
        ("classical", "surface-2021-bending.toml", "amplitudes errors sensitivity"),
        ("classical", "likelihood.toml", "haigh wohler wohler-peak"),
        ("classical", "criteria.toml", "haigh"),
        ("classical", "rsn-2015.toml", "haigh wohler wohler-max"),
        (
            "classical",
            STUSSI.name,
            "criteria haigh haigh-quantiles linearisation master wohler wohler-quantiles "
            "wohler-peak wohler-peak-quantiles",
        ),
        ("staircase", STAIRCASE.name, "course"),
    ],
)
def test_out_writes_the_figures_and_every_table(run, tmp_path, command, file, pictures):
    result = run(command, CASES / file, "--out", tmp_path)
    method = result["method"]
    drawn = {path.stem.removeprefix(f"{method}-") for path in tmp_path.glob("*.png")}
    assert drawn == set(pictures.split())
    for name in result.keys() - {"method", "unit", "warnings"}:
        assert len(pd.read_csv(tmp_path / f"{method}-{name}.csv")) == len(result[name])


def test_a_table_from_a_file_and_options(cli, st52_file):
    material = ("--ultimate-strength", 579, "--fatigue-limit", 58.57)
    outcome = cli("classical", st52_file, "--method", "stussi", *material, "--only-ratio", "-inf")
    assert outcome.status == 0
    assert "0.8223" in outcome.out and "0.6185" not in outcome.out


def test_options_override_the_case_and_extrapolation_is_marked(run):
    result = run("classical", STUSSI, "--cycles", 2e5, "--cycles", 1e6, "--only-ratio", 0)
    marks = [(row["cycles"], row["extrapolated"]) for row in result["strengths"]]
    assert marks == [(2e5, False), (1e6, True)]


def test_warnings_come_once_on_stderr_and_in_the_json(cli):
    outcome = cli("classical", STUSSI, "--json")
    warnings = json.loads(outcome.out)["warnings"]
    assert len(warnings) == 3
    assert [outcome.err.count(f"Warning: {text}") for text in warnings] == [1, 1, 1]


def test_curves_that_cross_at_a_wanted_life_warn(run):
    # By Table 9, the curves of R = −3 cross at 33 000 cycles.
    (warning,) = run("classical", STUSSI, "--only-ratio", -3, "--cycles", 1e4)["warnings"]
    assert "R = -3: the 5 % and 50 % curves cross" in warning


def test_lognormal_basquin_without_run_outs_is_least_squares(run, st52):
    result = run("classical", CASES / "likelihood.toml", "--distribution", "lognormal")
    tests = st52.select(st52.stress_ratio == 0)
    line = np.polyfit(np.log(tests.stress_range), np.log(tests.cycles), 1)
    low, median = result["lives"][:2]
    assert median["cycles"] == pytest.approx(np.exp(np.polyval(line, np.log(180))), rel=1e-5)
    assert low["cycles_bound"] < low["cycles"] < median["cycles_bound"]
    assert "only 9 failures" in result["warnings"][0]


def test_rsn_is_fitted_to_the_chosen_ratios(run, st52_file):
    ratios = [word for ratio in (0, -1, -3) for word in ("--only-ratio", ratio)]
    result = run("classical", st52_file, "--method", "rsn", *ratios, "--stress-amplitude", 110)
    assert result["lives"][0]["cycles"] == pytest.approx(np.cbrt(94700 * 108600 * 124070))


def test_limits_of_the_max_form_come_from_a_case(run, tmp_path):
    (tmp_path / "case.toml").write_text(
        'method = "rsn"\nform = "max"\na = [-5.66, -0.40, 10.93]\nb = [-1.98, 0.04, 2.61]\n'
        'tested_ratios = [-1, 0.06, 0.5]\nlimits_max = {"-1" = 400, "0.06" = 600, "0.5" = 750}'
    )
    rows = run("classical", tmp_path / "case.toml")["coefficients"]
    assert [row["limit_max"] for row in rows] == pytest.approx([750, 600, 400])


def test_castillo_canteli_finds_a_limit_below_the_failures(run, reference_campaign, tmp_path):
    reference_campaign("laminate_panel").to_frame().to_csv(tmp_path / "tests.csv", index=False)
    result = run("classical", tmp_path / "tests.csv", "--method", "castillo-canteli")
    assert 0 < result["coefficients"][0]["limit"] < 270


def test_staircase(run):
    # The file's run-outs are 5 at 390, 3 at 400 and 2 at 410, each with a failure one step up.
    for method in ("dixon-mood", "paired"):
        (row,) = run("staircase", STAIRCASE, "--method", method, "--result-measure", "range")[
            "strength"
        ]
        assert row["mean"] == pytest.approx(2 * (5 * 395 + 3 * 405 + 2 * 415) / 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "Give --method"),
        (["--method", "stusi"], "Did you mean 'stussi'"),
        (["--method", "stussi"], "needs --ultimate-strength and --fatigue-limit"),
        (["--method", "likelihood"], "needs tests"),
        (["--method", "surface"], "needs a file of tests"),
        (["--method", "surface", "--only-ratio", 0], "applies to a file of tests"),
        (["missing.toml"], "Cannot read"),
        ([STUSSI, "--safety-factor", 2], "no use for safety_factor"),
        ([STUSSI, "--fatigue-limit", 150], "stress range 140"),
        ([STUSSI, "--cycles", -1], "cycles must be a positive number"),
        ([STUSSI, "--only-ratio", 0.5], "no tests at R = 0.5"),
        ([STUSSI, "--yield-strength", 700], "swapped"),
        ([CASES / "rsn-2015.toml", "--at-ratio", "inf"], "undefined"),
        ([CASES / "surface-2021-torsion.toml", "--stress-mean", 600], "valid region"),
    ],
)
def test_bad_input_exits_with_2_and_keeps_earlier_results(cli, tmp_path, arguments, message):
    earlier = tmp_path / "stussi-coefficients.csv"
    earlier.write_text("earlier")
    outcome = cli("classical", *arguments, "--out", tmp_path)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err
    assert list(tmp_path.iterdir()) == [earlier] and earlier.read_text() == "earlier"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ('exact = "no"', "exact has 'no'"),
        ("cycles = [true]", "cycles has True"),
        ("cycles = []", "cycles is empty"),
        ("cylces = 1e5", "Did you mean 'cycles'"),
    ],
)
def test_a_mistyped_case_is_refused(cli, tmp_path, line, message):
    (tmp_path / "case.toml").write_text(f'method = "surface"\ndata = "builtin:st52"\n{line}')
    outcome = cli("classical", tmp_path / "case.toml")
    assert outcome.status == 2 and message in outcome.err


def test_the_commands_and_the_library_import_nothing_heavy():
    script = (
        "import sys, snfield.cli\n"
        "assert 'pandas' not in sys.modules\n"
        "import snfield.classical\n"
        "assert not {'matplotlib', 'pymc', 'pytensor'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def test_weld_class_from_a_case(run, st52, tmp_path):
    (tmp_path / "case.toml").write_text('data = "builtin:st52"\nonly_ratio = [0]\nslope = 4')
    result = run("weld-class", tmp_path / "case.toml", "--slope", 3, "--out", tmp_path)
    x = np.log10(st52.cycles * st52.stress_range**3)[st52.stress_ratio == 0]
    assert [row["rule"] for row in result["rules"]] == ["prediction", "tolerance", "two-sigma"]
    expected = np.cbrt(10 ** (x.mean() - 2 * x.std(ddof=1)) / 2e6)
    assert result["rules"][2]["strength"] == pytest.approx(expected)
    assert "9 failures at R = 0" in result["remarks"][0]
    assert {"weld-class-curve.png", "weld-class-remarks.csv"} <= {
        path.name for path in tmp_path.iterdir()
    }


def test_class_check_and_class_damage(run, st52_file, tmp_path):
    known = ("--detail-class", 50, "--log-standard-deviation", 0.2)
    (row,) = run("class-check", st52_file, "--only-ratio", 0, *known)["check"]
    assert row["passed"] is True
    assert row["required_ratio"] == pytest.approx(10 ** (0.4 + 1.645 * 0.2 / 3), rel=1e-4)
    (tmp_path / "blocks.csv").write_text("stress_range [MPa],R,cycles\n180,0,1000\n")
    result = run("class-damage", tmp_path / "blocks.csv", "--detail-class", 90, "--repetitions", 5)
    assert result["damage"][0]["damage"] == pytest.approx(5000 * 8 / 2e6)
    assert result["damage"][0]["repetitions_to_sum_of_one"] == pytest.approx(250)


def test_demonstrate(run, cli):
    goal = ("demonstrate", "--failure-probability", 0.1, "--confidence", 0.9)
    assert run(*goal, "--failures", 1)["specimens"] == 38
    assert "Test 6 parts for 2 times" in cli(*goal, "--life-factor", 2, "--shape", 2).out


def test_a_fixed_slope_with_profile_bounds_and_the_pearl_chain(run, st52, st52_file):
    tests = st52.select(st52.stress_ratio == 0)
    query = (st52_file, "--only-ratio", 0, "--cycles", 2e6, "--failure-probability", 0.05)
    model = ("--curve", "basquin", "--distribution", "lognormal", "--slope", 3)
    bounds = ("--confidence", 0.95, "--bounds", "profile")
    result = run("classical", *query, "--method", "likelihood", *model, *bounds)
    # 3.031 is the tabulated one-sided tolerance factor for n = 9, 95 % and 95 %.
    x = np.log(tests.cycles * tests.stress_range**3)
    expected = np.cbrt(np.exp(x.mean() - 3.031 * x.std(ddof=1)) / 2e6)
    assert result["strengths"][0]["range_bound"] == pytest.approx(expected, rel=1e-4)
    assert result["warnings"] == []
    (row,) = run("classical", *query, "--method", "pearl-chain")["coefficients"]
    slope = -np.polyfit(np.log(tests.stress_range), np.log(tests.cycles), 1)[0]
    assert row["slope"] == pytest.approx(slope)


@pytest.mark.parametrize(
    ("command", "options", "message"),
    [
        ("weld-class", [], "--pool-ratios"),
        ("class-check", [], "--detail-class 90"),
        ("class-check", ["--detail-class", 90], "--log-standard-deviation 0.2"),
        ("class-damage", ["--detail-class", 85], "--custom"),
        ("classical", ["--method", "likelihood", "--bounds", "profile"], "needs --confidence"),
        ("staircase", ["--method", "huek"], "Did you mean 'hueck'"),
    ],
)
def test_the_laboratory_commands_name_the_remedy(cli, st52_file, command, options, message):
    outcome = cli(command, st52_file, *options)
    assert outcome.status == 2 and message in outcome.err
