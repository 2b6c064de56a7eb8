import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import snfield as sn

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
LOAD = {"stress_amplitude": 170, "stress_mean": 40, "shear_amplitude": 90, "shear_mean": 20}
BLOCKS = pd.DataFrame(
    {
        "stress_amplitude": [190.0, 0, 150],
        "stress_mean": [0.0, 0, 60],
        "shear_amplitude": [110.0, 170, 80],
        "shear_mean": [0.0, 0, 30],
        "phase_deg": [0, 0, 70],
        "cycles": [300, 100, 2000],
    }
)


@pytest.fixture(params=["analysis", "ellipse", "findley", "mwcm"])
def fit(request, analysis):
    return analysis.candidates.get(request.param, analysis)


def test_design_life_and_safety_factor_are_one_bound(fit):
    lives = fit.life(failure_probability=0.1, phase_deg=30, **LOAD)
    design = fit.design_life(preset="B-basis", phase_deg=30, **LOAD)
    assert design == pytest.approx(np.quantile(lives, 0.05))
    factor = fit.safety_factor(cycles=1e6, preset="B-basis", phase_deg=30, **LOAD).item()
    carried = {name: factor * value for name, value in LOAD.items()}
    assert fit.design_life(preset="B-basis", phase_deg=30, **carried) == pytest.approx(
        1e6, rel=5e-3
    )
    torsion = fit.safety_factor(preset="weld", shear_amplitude=1)
    assert fit.design_strength(preset="weld", rho=0) == pytest.approx(torsion.item())


def test_damage_is_miners_sum(fit):
    rows = BLOCKS.drop(columns="cycles").to_dict("records")
    parts = [
        count / fit.life(failure_probability=0.1, **row).values
        for count, row in zip(BLOCKS["cycles"], rows, strict=True)
    ]
    damage = fit.damage(BLOCKS, failure_probability=0.1)
    np.testing.assert_allclose(damage, sum(parts))
    assert damage["extrapolated"] and "out of phase" in damage.attrs["assumptions"]
    shares = fit.damage_shares(BLOCKS, failure_probability=0.1).set_index("cycles")["share"]
    np.testing.assert_allclose(shares[BLOCKS["cycles"]], (parts / sum(parts)).mean(axis=(1, 2)))


def test_one_block_is_a_constant_load(fit):
    block = pd.DataFrame([LOAD | {"phase_deg": 0, "cycles": 1000}])
    np.testing.assert_allclose(
        fit.allowable_load_factor(block, repetitions=500, failure_probability=0.1),
        fit.load_factor(cycles=5e5, failure_probability=0.1, **LOAD),
    )
    service = fit.service_failure_probability(block, repetitions=200)["median"]
    assert service == pytest.approx(
        np.median(fit.failure_probability(cycles=2e5, **LOAD)), rel=0.02
    )


def test_haibachs_rule_from_a_given_knee(fits):
    fit, block = fits["ellipse"], pd.DataFrame({"shear_amplitude": [100], "R": -1, "cycles": 1})
    strength, slope = fit.posterior["torsion_strength"], fit.posterior["torsion_slope"]
    np.testing.assert_allclose(
        fit.repetitions_to_failure(block, below_limit="haibach", knee_cycles=2e6),
        2e6 * (strength / 100) ** (2 * slope - 1),
    )


def test_spectra_in_other_units_and_without_shear(analysis):
    in_ksi = BLOCKS.copy()
    in_ksi.iloc[:, :4] /= 6.894757
    np.testing.assert_allclose(analysis.damage(in_ksi, unit="ksi"), analysis.damage(BLOCKS), 1e-5)
    np.testing.assert_allclose(
        analysis.damage(pd.DataFrame({"stress_max": [400], "R": 0, "cycles": 10})),
        10 / analysis.life(stress_amplitude=200, stress_mean=200),
    )


def test_a_uniaxial_fit_takes_the_unit_of_a_spectrum_too(st52_fit):
    blocks = pd.DataFrame({"stress_range": [20.0], "R": 0, "cycles": 10})
    expected = 10 / st52_fit.life(stress_range=20 * 6.894757, stress_ratio=0)
    np.testing.assert_allclose(st52_fit.damage(blocks, unit="ksi"), expected, 1e-5)


def test_no_load_and_no_option_is_dropped(analysis, st52_fit):
    with pytest.raises(sn.InputError, match="has shear stresses"):
        st52_fit.damage(BLOCKS)
    with pytest.raises(sn.InputError, match="looks like a load"):
        analysis.damage(pd.DataFrame({"Sa": [200], "R": -1, "Torque [Nm]": 50, "cycles": 10}))
    with pytest.raises(sn.InputError, match="line 1: a value is missing"):
        analysis.damage(BLOCKS.assign(stress_amplitude=[np.nan, 0, 150]))
    with pytest.raises(sn.InputError, match="no factors"):
        analysis.damage(BLOCKS, at={"surface": "peened"})
    with pytest.raises(sn.InputError, match="has no factor"):
        analysis.load_factor(cycles=1e5, stress_mean=100)


def test_a_point_of_a_constant_life_line_has_that_life(fit):
    line = fit.constant_life(cycles=2e5, angle_deg=[0, 40, 90], phase_deg=60, stress_ratio=0)
    normal, shear = line["stress_amplitude_median"], line["shear_amplitude_median"]
    assert normal[-1] == shear[0] == 0
    assert np.sqrt(3) * shear[1] / normal[1] == pytest.approx(np.tan(np.radians(40)))
    loads = {"stress_amplitude": normal, "stress_mean": normal, "shear_amplitude": shear}
    lives = fit.life(**loads, shear_mean=shear, phase_deg=60)
    np.testing.assert_allclose(sn.band(lives)["median"], 2e5, rtol=2e-3)


def test_each_design_load_has_its_design_life(fits):
    table = fits["ellipse"].design_table(preset="A-basis", cycles=3e5)
    assert len(set(table["load_path"])) == 6
    for load in table[list(sn.multiaxial.MultiaxialTests.load_columns)].to_dict("records"):
        assert fits["ellipse"].design_life(preset="A-basis", **load) == pytest.approx(3e5, rel=5e-3)


def test_the_figures(fits, analysis):
    ax = sn.plots.predicted_against_observed(fits["ellipse"])
    assert {"Axial", "Torsion with mean shear", "In phase", "Out of phase"} <= set(
        ax.get_legend_handles_labels()[1]
    )
    ax = sn.plots.shear_against_normal(fits["ellipse"], cycles=2e5, phase_deg=90)
    x, y = np.vstack(
        [points.get_offsets() for points in ax.collections if len(points.get_sizes())]
    ).T
    # Only the tests under that kind of load, and each near the line.
    assert set(np.round(y[x > 0] / x[x > 0], 2)) == {0, 0.57}
    axial = 200 * 10 ** (1 / 8)
    np.testing.assert_allclose(x[y == 0], axial, rtol=0.2)
    with pytest.raises(sn.InputError, match="candidates"):
        sn.plots.coefficient_against_rho(analysis, "k")


def test_a_report_is_written_though_the_method_has_no_line_out_of_phase(printed, tmp_path):
    weak = printed.pure.assign(stress_amplitude=0.4 * printed.pure["stress_amplitude"])
    fit = sn.fit(weak, seed=1, progress=False)
    with pytest.raises(sn.InputError, match="may not be positive"):
        fit.constant_life(phase_deg=90)
    fit.report(tmp_path / "report.html")
    assert "Lines of constant life" in (tmp_path / "report.html").read_text("utf-8")


def test_the_report_takes_a_basis_lives_and_a_spectrum(cli, analysis, tmp_path):
    analysis.save(tmp_path / "fit.nc")
    BLOCKS.to_csv(tmp_path / "blocks.csv", index=False)
    command = "report", tmp_path / "fit.nc", "--out", tmp_path / "own.html"
    basis = "--failure-probability", 0.02, "--credibility", 0.8
    rule = "--below-limit", "haibach", "--knee-cycles", 1e5
    spectrum = "--spectrum", tmp_path / "blocks.csv", *rule
    assert cli(*command, *basis, "--cycles", 7e5, *spectrum).status == 0
    page = (tmp_path / "own.html").read_text("utf-8")
    words = " ".join(re.sub("<.*?>", " ", page).replace(",", "").split())

    torsion = analysis.strength(cycles=7e5, rho=0, failure_probability=0.02)
    shown = re.search(r"torsion 700000 0 0 ([\d.]+)", words)[1]
    assert float(shown) == pytest.approx(np.quantile(torsion, 0.2), rel=0.01)
    lasts = analysis.design_repetitions(
        BLOCKS, failure_probability=0.02, credibility=0.8, below_limit="haibach", knee_cycles=1e5
    )
    shown = re.search(r"survive ([\d.]+) repetitions of the load spectrum \(extrapolated\)", words)[
        1
    ]
    assert 0.9 * lasts < float(shown) <= lasts
    assert "The load is out of phase" in words and "B-basis" not in words

    for unused in (("--stress-ratio", 0), ("--measure", "range"), ("--knee-cycles", 1e5)):
        assert cli(*command, *unused).status == 2


def test_the_commands(cli, printed, analysis, tmp_path):
    printed.pure.to_csv(tmp_path / "tests.csv", index=False)
    BLOCKS.to_csv(tmp_path / "blocks.csv", index=False)
    out = tmp_path / "out"
    assert cli("analyse", tmp_path / "tests.csv", "--out", out, "--seed", 1).status == 0
    assert {"design.csv", "constant_life.csv", "constant_life.png", "predicted.png"} <= {
        file.name for file in out.iterdir()
    }
    page = (out / "report.html").read_text("utf-8")
    assert all(words in page for words in ("Design loads", "Load path", "Findley"))

    def answer(command, *options):
        return json.loads(cli(command, out / "fit.nc", *options, "--json").out)

    flags = [
        item for name, value in LOAD.items() for item in (f"--{name.replace('_', '-')}", value)
    ]
    (row,) = answer("design", *flags, "--cycles", 1e6, "--preset", "B-basis")["design_values"]
    expected = analysis.safety_factor(cycles=1e6, preset="B-basis", **LOAD).item()
    assert row["design_value"] == pytest.approx(expected)
    row = answer("damage", tmp_path / "blocks.csv", "--failure-probability", 0.5)["damage"][0]
    assert row["median"] == pytest.approx(np.median(analysis.damage(BLOCKS)))
    assert cli("design", out / "fit.nc", "--stress-ratio", 0).status == 2


def test_scattered_loads_against_a_sum_over_load_factors(fit):
    scores = np.linspace(-6, 6, 121)
    weights = np.exp(-(scores**2) / 2) / np.exp(-(scores**2) / 2).sum()
    factors = xr.DataArray(np.exp(0.1 * scores), dims="part")
    each = fit.failure_probability(cycles=1e5, **{k: v * factors for k, v in LOAD.items()})
    share = fit.failure_probability(cycles=1e5, load_scatter=0.1, **LOAD)
    np.testing.assert_allclose(share, each.values @ weights, rtol=0.01, atol=1e-5)
    basis = {"cycles": 1e5, "preset": "B-basis", **LOAD}
    assert fit.safety_factor(load_scatter=0.1, **basis) < 0.97 * fit.safety_factor(**basis)


def test_export_and_scattered_loads_from_the_command_line(analysis, cli, tmp_path):
    analysis.save(path := tmp_path / "fit.nc")
    assert cli("export", path, "--out", tmp_path / "tables").status == 0
    design = pd.read_csv(tmp_path / "tables" / "design.csv")
    np.testing.assert_allclose(
        design["shear_amplitude"], analysis.design_table()["shear_amplitude"]
    )
    load = "--shear-amplitude", 170, "--preset", "B-basis", "--json"
    (row,) = json.loads(cli("design", path, *load, "--load-scatter", 0.1).out)["design_values"]
    life = analysis.design_life(shear_amplitude=170, preset="B-basis", load_scatter=0.1)
    assert row["design_value"] == pytest.approx(life.item())
    assert row["at"] == "load scatter 0.1"


def test_spectrum_tests_move_a_multiaxial_service_life_to_themselves(analysis, tmp_path):
    before = analysis.repetitions_to_failure(BLOCKS).median().item()
    lives = 0.3 * before * np.array([0.7, 0.9, 1.0, 1.1, 1.3])
    tests = pd.DataFrame({"load_factor": 1, "repetitions": lives})
    analysis.with_spectrum_tests(tests, spectra=BLOCKS).save(tmp_path / "fit.nc")
    after = sn.load(tmp_path / "fit.nc").repetitions_to_failure(BLOCKS).median().item()
    assert after == pytest.approx(0.3 * before, rel=0.2)
