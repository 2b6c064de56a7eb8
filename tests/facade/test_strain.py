"""Strain-life fits, against the simulated truth, a published steel and brute force."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import snfield as sn

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.xdist_group("strain"),
]
MODULUS = 205_000
#: The constants of `models/simulate.py`.
TRUTH = {
    "strength_coefficient": 950,
    "strength_exponent": -0.09,
    "ductility_coefficient": 0.5,
    "ductility_exponent": -0.58,
    "cyclic_hardening_exponent": 0.09 / 0.58,
    "cyclic_strength_coefficient": 950 / 0.5 ** (0.09 / 0.58),
    "transition_cycles": (0.5 * MODULUS / 950) ** (1 / 0.49) / 2,
}
QUIET = {"seed": 1, "progress": False}
GIVEN = {"control": "strain", "modulus": MODULUS}


def amplitude(cycles, constants):
    c = constants
    elastic = c["strength_coefficient"] / MODULUS * (2 * cycles) ** c["strength_exponent"]
    return elastic + c["ductility_coefficient"] * (2 * cycles) ** c["ductility_exponent"]


def life(strain, constants):
    return np.exp(optimize.brentq(lambda y: amplitude(np.exp(y), constants) - strain, -5, 60))


def holds(draws, value, credibility=0.9):
    return draws.quantile(0.5 - credibility / 2) < value < draws.quantile(0.5 + credibility / 2)


@pytest.fixture(scope="module")
def source(root):
    return root / "models" / "strain-simulated.csv"


@pytest.fixture(scope="module")
def fit(source):
    return sn.fit(source, **GIVEN, scatter="strength", **QUIET)


@pytest.fixture(scope="module")
def analysis(source):
    return sn.analyse(source, **GIVEN, **QUIET)


def test_the_simulated_constants_are_recovered(fit):
    figures = fit.key_figures()
    assert fit.diagnostics.ok
    # Seven intervals are checked at once.
    assert [name for name, value in TRUTH.items() if not holds(figures[name], value, 0.99)] == []
    assert figures["ductility_exponent"].std() < 0.05


def test_the_published_constants_of_sae_1137_lie_inside_the_intervals(reference_data):
    tests = pd.read_csv(reference_data.parent / "corpus/strain/tests.csv")
    tests = tests.query("campaign == 'sae1137'").drop(columns="campaign")
    options = {"control": "strain", "cycles_unit": "cycles", "modulus": 208_000}
    figures = sn.analyse(tests, **options, **QUIET).key_figures()
    assert holds(figures["ductility_exponent"], -0.62)
    assert holds(figures["ductility_coefficient"], 1.1)


def test_queries_follow_each_draws_constants(fit):
    one = {"chain": 1, "draw": 7}
    c = {name: float(draws.isel(one)) for name, draws in fit.key_figures().items()}
    for cycles in (1.0, 300.0, 1e5, 1e9):
        strain = amplitude(cycles, c)
        assert fit.strength(cycles=cycles).isel(one) == pytest.approx(strain)
        assert fit.strength(cycles=cycles, measure="range").isel(one) == pytest.approx(2 * strain)
        if strain < 0.2:
            assert fit.life(strain_range=2 * strain).isel(one) == pytest.approx(cycles)
            share = fit.failure_probability(strain_amplitude=strain, cycles=cycles)
            assert share.isel(one) == pytest.approx(0.5)
    stress = float(fit.cyclic_stress(strain_amplitude=0.006).isel(one))
    plastic = (stress / c["cyclic_strength_coefficient"]) ** (1 / c["cyclic_hardening_exponent"])
    assert stress / MODULUS + plastic == pytest.approx(0.006)

    blocks = pd.DataFrame({"strain amplitude [%]": [0.6, 0.2], "cycles": [10, 1000]})
    damage = 10 / life(0.006, c) + 1000 / life(0.002, c)
    assert fit.damage(blocks).isel(one) == pytest.approx(damage, rel=1e-3)


@pytest.mark.parametrize("scatter", ["strength", "life"])
def test_the_likelihood_is_the_slope_of_the_failure_probability(source, fit, scatter):
    if scatter == "life":
        fit = sn.fit(source, control="strain", scatter="life", draws=200, **QUIET)
    tests, logs = fit.tests, next(iter(fit.trace["log_likelihood"].data_vars.values()))
    assert tests.runout.any()
    for row in (0, 7, int(tests.runout.argmax())):
        lives = tests.cycles[row] * np.exp([-1e-4, 1e-4])
        share = fit.failure_probability(strain_amplitude=tests.strain_amplitude[row], cycles=lives)
        low, high = share.values[0, 3]
        expected = 1 - (low + high) / 2 if tests.runout[row] else (high - low) / 2e-4
        assert np.exp(logs.values[0, 3, row]) == pytest.approx(expected, rel=1e-4)


def test_the_analysis_weighs_a_curve_that_levels_out_and_is_saved_whole(analysis, tmp_path):
    assert any("levelling" in name for name in analysis.candidates)
    analysis.save(tmp_path / "fit.nc")
    again = sn.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(again.design_table(), analysis.design_table())
    pd.testing.assert_frame_equal(again.key_table(), analysis.key_table())
    lives = analysis.life(strain_amplitude=0.004, failure_probability=0.1)
    safe = analysis.design_life(strain_amplitude=0.004, preset="B-basis")
    assert safe == pytest.approx(float(lives.quantile(0.05)))


def test_solver_constants_follow_their_curves(analysis):
    lives = np.geomspace(analysis.tests.cycles.min(), analysis.tests.cycles.max(), 31)
    median, design = analysis.solver_constants(), analysis.solver_constants(preset="B-basis")
    wanted = analysis.strength(cycles=lives).median(["chain", "draw"]).values
    assert amplitude(lives, median) == pytest.approx(wanted, rel=0.03)
    share = amplitude(lives, design) / analysis.design_strength(cycles=lives, preset="B-basis")
    assert 0.9 < share.min() <= share.max() < 1.002
    with pytest.raises(sn.InputError, match="both"):
        analysis.solver_constants(failure_probability=0)


def test_a_factor_on_the_strain_is_recovered():
    strains, treated = np.tile(np.geomspace(0.002, 0.012, 12), 2), np.repeat([False, True], 12)
    scatter = stats.weibull_min(14).rvs(24, random_state=0) / np.log(2) ** (1 / 14)
    lives = [life(strain, TRUTH) for strain in strains / scatter / 1.3**treated]
    tests = pd.DataFrame({"strain_amplitude": strains, "cycles": lives})
    tests["surface"] = np.where(treated, "treated", "as rolled")
    fit = sn.fit(tests, factors="surface", scatter="strength", **QUIET)
    low, high = (fit.strength(cycles=1e4, at={"surface": s}) for s in ("as rolled", "treated"))
    assert holds(high / low, 1.3, 0.99)
    assert (high / low).std() < 0.07
    assert len(sn.plots.groups(fit).collections) >= 4


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mean_stress": "walker"}, "not for tests in strain control"),
        ({"modulus": 205}, "unit of the stresses"),
        ({"curve": "stussi", "fatigue_limit": 100}, "not for tests in strain control"),
    ],
)
def test_options_for_stresses_are_refused(source, options, words):
    with pytest.raises(sn.InputError, match=words):
        sn.fit(source, **GIVEN | options)


def test_a_stress_is_never_taken_for_a_strain(fit, st52_fit):
    with pytest.raises(sn.InputError, match="strain"):
        fit.life(stress_amplitude=300)
    with pytest.raises(sn.InputError, match="fraction"):
        fit.life(strain_amplitude=0.4)
    with pytest.warns(sn.MethodWarning, match="For 0.15 %, give 0.0015"):
        fit.life(strain_amplitude=0.15)
    with pytest.raises(sn.InputError, match="strain"):
        fit.damage(pd.DataFrame({"stress_amplitude": [300], "R": [-1], "cycles": [10]}))
    with pytest.raises(sn.InputError, match="strain"):
        st52_fit.damage(pd.DataFrame({"strain_amplitude": [0.002], "R": [-1], "cycles": [10]}))


def test_the_commands_answer_in_strain(source, analysis, cli, tmp_path):
    given = "--control", "strain", "--modulus", MODULUS, "--seed", 1
    done = cli("analyse", source, *given, "--out", tmp_path, "--pdf")
    assert done.status == 0
    assert "cycles at a strain amplitude of 0." in " ".join(done.out.split())
    assert {"psn.png", "cyclic.png", "report.pdf"} <= {path.name for path in tmp_path.iterdir()}
    asked = "--strain-amplitude", 0.004, "--preset", "B-basis", "--json"
    (row,) = json.loads(cli("design", tmp_path / "fit.nc", *asked).out)["design_values"]
    safe = analysis.design_life(strain_amplitude=0.004, preset="B-basis")
    assert row["design_value"] == pytest.approx(safe.item())
    assert "cycles" in cli("predict", tmp_path / "fit.nc", "--strain-amplitude", 0.004).out
    assert "ductility_exponent" in cli("export", tmp_path / "fit.nc", "--to", "constants").out
    assert cli("predict", tmp_path / "fit.nc", "--stress-range", 300).status == 2
