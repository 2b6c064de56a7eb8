"""Design lives under spectra, and spectrum tests as evidence. All tests here are simulated."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import snfield as sn
from snfield.model.priors import Between, LogNormal
from snfield.report.style import new_figure

pytestmark = pytest.mark.filterwarnings("ignore::snfield.ExtrapolationWarning")
SHAPE = pd.DataFrame({"stress_range": [1, 0.7, 0.3], "stress_ratio": 0, "cycles": [10, 80, 900]})
BLOCKS = SHAPE.assign(stress_range=200 * SHAPE["stress_range"])
TESTS = pd.DataFrame(
    {
        "spectrum": "A",
        "load_factor": 200,
        "repetitions": [700.0, 1250, 1500, 1020, 1600],
        "runout": [0, 0, 0, 0, 1],
    }
)


@pytest.fixture(scope="module")
def weld():
    truth = sn.core.Basquin(intercept=np.log(2e6 * 100**3), exponent=3.0)
    levels = {"stress_range": [100, 140, 200, 280], "stress_ratio": 0, "replicates": 4}
    tests = sn.simulate(truth, shape=3, seed=1, **levels).to_frame()
    return sn.fit(tests, unit="MPa", curve="basquin", material="weld", seed=1, progress=False)


@pytest.fixture(scope="module")
def proven(weld):
    return weld.with_spectrum_tests(TESTS, spectra={"A": SHAPE})


def lives_by_hand(fit, share, ranges):
    """(draw, block) lives, from the line's own parameters."""
    p = {name: draws.values.reshape(-1, 1) for name, draws in fit.posterior.items()}
    median = (
        fit.posterior.attrs["reference_cycles"] * (p["reference_strength"] / ranges) ** p["slope"]
    )
    return median * (np.log1p(-share) / np.log(0.5)) ** (1 / p["shape"])


def repetitions_by_hand(fit, share):
    return 1 / (
        1 / lives_by_hand(fit, share, BLOCKS["stress_range"].values) @ BLOCKS["cycles"].values
    )


@pytest.mark.parametrize(
    ("options", "low", "high"),
    [({}, 0.4, 1.5), ({"material": "metal"}, 0.1, 1.5), ({"critical_damage": Between(1, 4)}, 1, 4)],
)
def test_the_design_life_holds_the_prior_of_the_miner_sum(weld, options, low, high):
    scores = stats.norm.ppf((np.arange(200) + 0.5) / 200) / stats.norm.ppf(0.95)
    sums = np.sqrt(low * high) * np.sqrt(high / low) ** scores
    expected = np.quantile(np.outer(repetitions_by_hand(weld, 0.1), sums), 0.05)
    found = weld.design_repetitions(BLOCKS, preset="B-basis", **options)
    assert found.item() == pytest.approx(expected, rel=0.03)
    curve = weld.gassner(SHAPE, load_factor=[100, 200], failure_probability=0.1, **options)
    assert curve["lower"].sel(load_factor=200).item() == pytest.approx(found.item())


def test_a_given_sum_is_exact_and_loads_may_have_another_unit(weld):
    in_ksi = BLOCKS.assign(stress_range=BLOCKS["stress_range"] / 6.894757)
    found = weld.design_repetitions(in_ksi, unit="ksi", preset="A-basis", critical_damage=0.5)
    assert found.item() == pytest.approx(
        np.quantile(repetitions_by_hand(weld, 0.01), 0.05) / 2, 1e-4
    )


def test_a_design_counts_cycles_below_the_limit_and_the_damage_says_why_it_does_not(st52_fit):
    small = pd.DataFrame({"stress_range": [50], "stress_ratio": 0, "cycles": 1e3})
    damage = st52_fit.damage(small)
    assert not damage.any()
    assert "100 %, every cycle lies below the fatigue limit" in damage.attrs["explanation"]
    for material, rule in ((None, "elementary"), ("composite", "elementary"), ("weld", "haibach")):
        safe = st52_fit.design_repetitions(small, preset="B-basis", material=material)
        assert np.isfinite(safe) and safe.attrs["below_limit"] == rule
    assert np.isinf(st52_fit.design_repetitions(small, preset="B-basis", below_limit="original"))


def test_a_wide_or_zero_life_names_its_cycles(st52_fit):
    blocks = pd.DataFrame({"stress_range": [120, 80], "stress_ratio": [0.7, 0], "cycles": 100})
    text = st52_fit.design_repetitions(blocks, preset="B-basis").attrs["explanation"]
    assert "stress ratios that were not tested: R = 0.7, with a stress range of 120 MPa" in text
    overload = st52_fit.design_repetitions(blocks, load_factor=2, preset="B-basis")
    assert overload == 0 and "breaks the part at once" in overload.attrs["explanation"]


def test_a_second_slope_and_a_cut_off_by_hand(weld):
    ranges = np.array([200.0, 60, 25])
    blocks = pd.DataFrame({"stress_range": ranges, "stress_ratio": 0, "cycles": [1, 1e2, 1e4]})
    line, slope = lives_by_hand(weld, 0.5, ranges), weld.posterior["slope"].values.reshape(-1, 1)
    lives = np.where(line > 5e6, 5e6 * (line / 5e6) ** (5 / slope), line)
    expected = np.where(lives > 1e8, 0, 1 / lives) @ blocks["cycles"].values
    rule = {"knee_cycles": 5e6, "second_slope": 5, "cutoff_cycles": 1e8}
    np.testing.assert_allclose(weld.damage(blocks, **rule).values.ravel(), expected, rtol=1e-8)
    with pytest.raises(sn.InputError, match="Give knee_cycles"):
        weld.damage(blocks, second_slope=5)


def test_parts_whose_cycles_lie_beyond_the_cut_off_never_fail(weld):
    block = pd.DataFrame({"stress_range": [100], "stress_ratio": 0, "cycles": 1})
    ever = weld.service_failure_probability(block, repetitions=1e9, cutoff_cycles=1.5e6)
    expected = weld.failure_probability(stress_range=100, cycles=1.5e6).median()
    assert ever["median"].item() == pytest.approx(expected.item(), abs=0.005)


@pytest.mark.parametrize("shape", [0.6, 1.0, 2.0])
def test_a_weibull_spectrum_has_the_equivalent_range_of_the_gamma_function(shape):
    spectrum = sn.weibull_spectrum(stress_range=300, cycles=1e8, shape=shape, stress_mean=-40)
    assert spectrum.cycles.sum() == pytest.approx(1e8)
    np.testing.assert_allclose(spectrum.stress("mean"), -40)
    expected = 300 / np.log(1e8) ** (1 / shape) * special.gamma(1 + 3 / shape) ** (1 / 3)
    assert sn.equivalent_range(spectrum, slope=3) == pytest.approx(expected, rel=2e-3)


def test_the_equivalent_stress_does_the_same_damage(weld, st52_fit):
    k = weld.posterior["slope"].values.reshape(-1, 1)
    by_hand = (BLOCKS["stress_range"].values ** k @ BLOCKS["cycles"].values / 500) ** (1 / k[:, 0])
    found = weld.equivalent_stress(BLOCKS, cycles=500, measure="amplitude")
    np.testing.assert_allclose(found.values.ravel(), by_hand / 2, rtol=1e-7)
    stress = st52_fit.equivalent_stress(BLOCKS, cycles=100, stress_ratio=-3)
    life = st52_fit.life(stress_range=stress.reset_coords(drop=True), stress_ratio=-3)
    np.testing.assert_allclose(100 / life, st52_fit.damage(BLOCKS), rtol=1e-6)


def test_spectrum_tests_against_a_sum_over_a_grid(weld, proven):
    """At one load level, the posterior is a sum over the draws, the Miner sum and the scatter."""
    medians = repetitions_by_hand(weld, 0.5)[::4, None, None]
    scores = np.linspace(-4, 4, 41)
    sums = np.sqrt(0.4 * 1.5) * np.sqrt(1.5 / 0.4) ** (scores[:, None] / 1.645)
    shapes = weld.posterior["shape"].values.ravel()[::4, None, None] / np.exp(
        scores * np.where(scores < 0, 0.6, 0.25)
    )
    lives = stats.weibull_min(shapes, scale=sums * medians / np.log(2) ** (1 / shapes))
    weights = stats.norm.pdf(scores[:, None]) * stats.norm.pdf(scores) * lives.sf(1600)
    weights *= np.prod([lives.pdf(life) for life in TESTS["repetitions"][:4]], axis=0)
    weights /= weights.sum()
    mean = np.sum(weights * np.log(sums))
    found = np.log(proven.posterior["critical_damage"])
    assert found.mean().item() == pytest.approx(mean, abs=0.02)
    assert found.std().item() == pytest.approx(
        np.sum(weights * (np.log(sums) - mean) ** 2) ** 0.5, 0.1
    )
    safe = proven.design_repetitions("A", load_factor=200, preset="B-basis").item()
    assert np.sum(weights * (lives.ppf(0.1) < safe)) == pytest.approx(0.05, abs=0.015)
    failed = proven.service_failure_probability(BLOCKS, repetitions=safe)
    assert failed["upper"].item() == pytest.approx(0.1, abs=0.01)
    factor = proven.allowable_load_factor(SHAPE, repetitions=safe, failure_probability=0.1)
    assert factor.quantile(0.05).item() == pytest.approx(200, rel=1e-3)


def test_lives_in_cycles_and_tests_in_two_lots_mean_the_same(weld, proven):
    in_cycles = TESTS.assign(cycles=TESTS["repetitions"] * 990).drop(
        columns=["repetitions", "spectrum"]
    )
    lots = weld.with_spectrum_tests(TESTS[:2], spectra={"A": SHAPE})
    for same in (
        weld.with_spectrum_tests(in_cycles, spectra=SHAPE),
        lots.with_spectrum_tests(TESTS[2:], spectra=SHAPE.assign(spectrum="A")),
    ):
        xr.testing.assert_allclose(same.posterior, proven.posterior)
    with pytest.raises(sn.InputError, match="would count twice"):
        proven.with_spectrum_tests(TESTS, spectra={"A": SHAPE})


def test_an_unlike_spectrum_is_named_and_gets_a_wider_band(proven):
    peaky = pd.DataFrame({"stress_range": [200, 20], "stress_ratio": [0, 0.7], "cycles": [1, 1e6]})
    with pytest.warns(sn.ExtrapolationWarning, match="unlike the tested ones"):
        assert proven.design_repetitions(peaky, preset="B-basis")["extrapolated"]
    assert not proven.design_repetitions(BLOCKS, preset="B-basis")["extrapolated"]
    tested, other = (
        np.log(proven.damage(blocks, critical_damage=1) / proven.damage(blocks)).std()
        for blocks in (BLOCKS, peaky)
    )
    # Unlike spectra have a correlation of 0.6, and the prior spans 0.4 to 1.5.
    prior = np.log(1.5 / 0.4) / (2 * 1.645)
    assert other.item() == pytest.approx(np.hypot(0.6 * tested.item(), 0.8 * prior), rel=0.03)


def test_the_new_fit_is_saved_drawn_and_reported(proven, tmp_path):
    proven.save(tmp_path / "fit.nc")
    again = sn.load(tmp_path / "fit.nc")
    assert repr(again) == repr(proven)
    assert again.spectrum_tests.equals(proven.spectrum_tests)
    xr.testing.assert_identical(again.gassner("A"), proven.gassner(SHAPE))
    ax = sn.plots.gassner(again, BLOCKS, ax=new_figure().add_subplot())
    np.testing.assert_allclose(
        ax.collections[2].get_offsets(), np.c_[TESTS["repetitions"][:4], [1] * 4]
    )
    again.report(tmp_path / "report.html", spectrum=BLOCKS, preset="B-basis")
    page = (tmp_path / "report.html").read_text("utf-8")
    safe = proven.design_repetitions(BLOCKS, preset="B-basis").item()
    said = float(re.search(r"survive ([\d.,]+) repetitions", page)[1].replace(",", ""))
    assert 0.9 * safe < said <= safe
    assert "Tests under spectra" in page


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"spectrum": "B"}, {}, "no spectrum is called 'B'"),
        ({"load_factor": [200, 0, 200, 200, 200]}, {}, "line 2.*positive number"),
        ({"repetitions": [700, None, 1, 2, 3]}, {}, "line 2.*positive number"),
        ({}, {"cutoff_cycles": 100}, "lets no cycle do damage"),
        ({}, {"critical_damage": 1}, "Give a LogNormal"),
        ({}, {"unit": "ksi"}, "Unknown reading option 'unit'"),
    ],
)
def test_bad_spectrum_tests_are_refused(weld, change, options, message):
    with pytest.raises(sn.InputError, match=message):
        weld.with_spectrum_tests(TESTS.assign(**change), spectra={"A": SHAPE}, **options)


def test_a_sum_is_not_used_with_another_rule_or_taken_from_absurd_lives(weld, proven):
    with pytest.raises(sn.InputError, match="another rule"):
        proven.damage(BLOCKS, knee_cycles=1e6)
    with pytest.warns(sn.SnfieldWarning) as caught:
        weld.with_spectrum_tests(
            TESTS.assign(repetitions=TESTS["repetitions"] * 990),
            spectra={"A": SHAPE},
            critical_damage=LogNormal(median=1, sigma=1),
        )
    assert any("repetitions or cycles" in str(warning.message) for warning in caught)


def test_the_commands_and_a_toml_file(weld, proven, cli, tmp_path):
    fit, new, blocks = (tmp_path / name for name in ("fit.nc", "new.nc", "a.csv"))
    weld.save(fit)
    SHAPE.to_csv(blocks, index=False)
    german = TESTS.set_axis(["Kollektiv", "Lastfaktor", "Wiederholungen", "Durchläufer"], axis=1)
    german.to_csv(tmp_path / "tests.csv", sep=";", decimal=",", index=False)
    (tmp_path / "tests.toml").write_text('data = "tests.csv"\n[spectra]\nA = "a.csv"\n')
    expected = proven.design_repetitions(BLOCKS, preset="B-basis").item()
    for tests in (["tests.toml"], ["tests.csv", "--spectrum", f"A={blocks}"]):
        assert cli("spectrum-tests", fit, tmp_path / tests[0], *tests[1:], "--out", new).status == 0
        done = cli("design-repetitions", new, "A", "--load-factor", 200, "--json")
        rows = {row["basis"]: row for row in json.loads(done.out)["design_repetitions"]}
        assert rows["B-basis"]["repetitions"] == pytest.approx(expected)
    done = cli(
        "gassner",
        new,
        blocks,
        "--load-factor",
        200,
        "--load-factor",
        250,
        "--json",
        "--figure",
        tmp_path / "g.png",
    )
    assert json.loads(done.out)["gassner"][0]["lower"] == pytest.approx(expected)
    assert (tmp_path / "g.png").stat().st_size > 10_000
