import fatpack
import numpy as np
import openpyxl
import pandas as pd
import pylife.strength.fatigue  # noqa: F401  (registers the accessors)
import pytest
from pylife.materiallaws import WoehlerCurve
from scipy import stats

import snfield as sn
from snfield.decisions import spectrum as spectra

pytestmark = pytest.mark.filterwarnings("ignore::snfield.ExtrapolationWarning")
RANGES, COUNTS = np.array([210.0, 140, 60]), np.array([1e3, 3e4, 5e6])
SPECTRUM = pd.DataFrame({"stress_range": RANGES, "stress_ratio": -1, "cycles": COUNTS})


@pytest.fixture(scope="module")
def line():
    truth = sn.core.Basquin(intercept=np.log(2e12), exponent=3)
    tests = sn.simulate(
        truth, stress_range=[100, 150, 220], stress_ratio=-1, replicates=8, sigma=0.3, seed=1
    )
    return sn.fit(
        tests, curve="basquin", distribution="lognormal", draws=3000, seed=1, progress=False
    )


def test_design_life_is_the_noncentral_t_bound(line):
    x, y = np.log(line.tests.stress_range), np.log(line.tests.cycles)
    coefficients, count = np.polyfit(x, y, 1), len(x)
    sd = np.sqrt(np.sum((y - np.polyval(coefficients, x)) ** 2) / (count - 2))
    error = np.sqrt(1 / count + (np.log(120) - x.mean()) ** 2 / (count * x.var()))
    factor = error * stats.nct.ppf(0.95, count - 2, stats.norm.ppf(0.9) / error)
    exact = np.exp(np.polyval(coefficients, np.log(120)) - factor * sd)
    bound = line.design_life(stress_range=120, preset="B-basis").item()
    assert bound == pytest.approx(exact, rel=0.015)
    assert line.design_strength(cycles=bound, preset="B-basis").item() == pytest.approx(
        120, rel=1e-3
    )
    assert line.design_table(stress_range=120, preset="B-basis")["classical_bound"][
        0
    ] == pytest.approx(exact)


def test_design_values_warn_of_thin_tails_and_keep_the_safe_side_in_compression(st52_fit):
    at = {"cycles": 3e5, "stress_ratio": -np.inf, "failure_probability": 0.05}
    with pytest.warns(sn.MethodWarning, match="effective draws"):
        bound = st52_fit.design_strength(**at, credibility=0.999)
    minima = st52_fit.strength(**at, measure="min")
    # A minimum stress is negative here, and the safe one is the nearer to zero.
    safe = st52_fit.design_strength(**at, credibility=0.9, measure="min").item()
    assert (minima < safe).mean().item() == pytest.approx(0.9, abs=0.001)
    assert -safe > bound


def test_one_block_is_cycles_over_life(st52_fit):
    block, load = SPECTRUM[:1], {"stress_range": 210, "stress_ratio": -1}
    life = st52_fit.life(**load, failure_probability=[0.1, 0.5])
    np.testing.assert_allclose(st52_fit.damage(block, failure_probability=[0.1, 0.5]), 1e3 / life)
    service = st52_fit.service_failure_probability(block, repetitions=[80, 120, 170])
    direct = sn.band(st52_fit.failure_probability(**load, cycles=[8e4, 1.2e5, 1.7e5]))
    np.testing.assert_allclose(service.to_dataarray(), direct.to_dataarray(), rtol=0.02)
    assert sn.plots.service_life(service).get_ylabel() == "Share of parts that has failed"


@pytest.mark.parametrize("rule", ["original", "elementary", "haibach"])
def test_a_draws_damage_is_that_of_pylife_and_fatpack(line, rule):
    draw = line.posterior.isel(chain=0, draw=0, stress_ratio=0)
    k = draw["exponent"].item()
    knee = np.exp((draw["intercept"].item() - np.log(2e6)) / k)
    ours = line.damage(SPECTRUM, below_limit=rule, knee_cycles=2e6)[0, 0].item()
    curve = getattr(
        WoehlerCurve(pd.Series({"k_1": k, "SD": knee / 2, "ND": 2e6})), f"miner_{rule}"
    )()
    assert ours == pytest.approx(np.sum(COUNTS / curve.cycles(RANGES / 2)))
    peer = fatpack.BiLinearEnduranceCurve(knee)
    peer.Nc, peer.Nd, peer.m1 = 2e6, 2e6, k
    peer.m2 = {"original": np.inf, "elementary": k, "haibach": 2 * k - 1}[rule]
    assert ours == pytest.approx(peer.find_miner_sum(np.column_stack([RANGES, COUNTS])))


def test_rainflow_on_the_astm_example():
    counted = sn.count_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2], repeating=False).to_frame()
    assert counted.groupby("stress_range")["cycles"].sum().to_dict() == {
        3: 0.5,
        4: 1.5,
        6: 0.5,
        8: 1,
        9: 0.5,
    }


def test_merged_blocks_keep_the_damage(line, monkeypatch):
    cycles = sn.count_cycles(30 + 40 * np.random.default_rng(1).normal(size=3000))
    exact = line.damage(cycles)
    monkeypatch.setattr(spectra, "MOST_BLOCKS", 10)
    merged = line.damage(cycles)
    assert not merged.equals(exact)
    assert merged.median().item() == pytest.approx(exact.median().item(), rel=0.003)


def test_exported_curves_give_back_our_lives(line, st52_fit):
    ranges, at = np.array([140.0, 170, 200]), {"stress_ratio": -1, "failure_probability": 0.05}
    for fit, most in ((line, 0.02), (st52_fit, 0.05)):
        ours = sn.band(fit.life(stress_range=ranges, **at))["median"]
        series = fit.to_pylife(**at)
        error = series.attrs["max_life_error"]
        assert error < most
        np.testing.assert_allclose(
            WoehlerCurve(series).cycles(ranges / 2, 0.05), ours, rtol=error * 1.01
        )
        np.testing.assert_allclose(
            fit.to_fatpack(**at).get_endurance(ranges), ours, rtol=error * 1.01
        )


def test_exported_tables_say_what_they_hold(st52_fit, tmp_path):
    st52_fit.export(tmp_path, measure="amplitude")
    row = (
        pd.read_csv(tmp_path / "psn.csv")
        .query("stress_ratio == -1 and failure_probability == 0.05")
        .iloc[10]
    )
    assert (row["measure"], row["unit"], row["credibility"]) == ("amplitude", "MPa", 0.9)
    expected = (
        st52_fit.strength(cycles=row["cycles"], stress_ratio=-1, failure_probability=0.05) / 2
    )
    assert row["median"] == pytest.approx(expected.median().item())
    (path,) = st52_fit.export(tmp_path / "all.xlsx")
    assert openpyxl.load_workbook(path).sheetnames == ["psn", "haigh", "design", "about"]


def test_a_plan_follows_the_leverage_of_a_straight_line(line):
    levels = {"stress_range": [90.0, 150, 1], "stress_ratio": -1}
    plan = line.plan_tests(
        stress_range=90, failure_probability=0.5, candidates=levels, runout_cycles=1e8, specimens=2
    )
    x = np.log(line.tests.stress_range)
    leverage = 1 / len(x) + (np.log(90) - x.mean()) ** 2 / (len(x) * x.var())
    assert plan.candidates["stress_range"].tolist() == [90, 150, 1]
    assert plan.candidates["narrowing"][0] == pytest.approx(1 - (1 + leverage) ** -0.5, rel=0.15)
    assert plan.candidates["narrowing"][2] == pytest.approx(0, abs=1e-6)
    assert plan.batch["narrowing"][1] == pytest.approx(1 - (1 + 2 * leverage) ** -0.5, rel=0.2)


def test_simulated_lives_are_weibull_about_the_curve():
    curve = sn.core.Basquin(intercept=np.log(2e12), exponent=3)
    tests = sn.simulate(
        curve, stress_amplitude=50, stress_ratio=0, replicates=2000, shape=3, seed=1
    )
    assert (
        stats.kstest(
            tests.cycles, stats.weibull_min(3, scale=2e6 / np.log(2) ** (1 / 3)).cdf
        ).pvalue
        > 0.001
    )
    assert "simulated" in tests.source


def test_the_default_knee_is_the_longest_life_that_broke(st52_fit):
    knee, block = st52_fit.tests.cycles.max(), SPECTRUM[2:].assign(stress_range=40)
    at_knee = st52_fit.strength(cycles=knee, stress_ratio=-1)
    k = st52_fit.posterior["slope"].sel(stress_ratio=-1)
    for rule, slope in (("elementary", k), ("haibach", 2 * k - 1)):
        expected = 5e6 / (knee * (at_knee / 40) ** slope)
        np.testing.assert_allclose(st52_fit.damage(block, below_limit=rule), expected)


def test_pylifes_scatter_ranges_span_10_to_90_per_cent(line):
    curve, sigma = line.to_pylife(), line.posterior["sigma"].median().item()
    in_life = np.exp(2 * stats.norm.ppf(0.9) * sigma)
    assert curve["TN"] == pytest.approx(in_life, rel=0.01)
    assert curve["TS"] == pytest.approx(in_life ** (1 / curve["k_1"]), rel=0.005)


@pytest.mark.filterwarnings("ignore::snfield.MethodWarning")
@pytest.mark.parametrize("cycles", [None, (1e4, 1e5), (1e4, 1e9)])
def test_pylife_finds_no_endurance_limit_where_specimens_broke(st52_fit, cycles):
    tests = st52_fit.tests
    for ratio in tests.ratios:
        curve = st52_fit.to_pylife(stress_ratio=ratio, cycles=cycles)
        at = {"cycles": tests.cycles.max(), "stress_ratio": ratio, "measure": "amplitude"}
        assert curve["SD"] <= st52_fit.strength(**at).median() * (1 + 1e-6)
        broke = tests.stress("amplitude")[tests.stress_ratio == ratio]
        assert np.isfinite(WoehlerCurve(curve).miner_original().cycles(broke)).all()


def test_a_target_at_the_static_strength_is_refused():
    tests = sn.datasets.st52().to_frame().query("stress_ratio == -1")
    fit = sn.fit(tests, curve="basquin", ultimate_strength=579, seed=1, progress=False)
    with pytest.raises(sn.InputError, match="static strength"):
        fit.plan_tests(cycles=1)


def test_loads_keep_their_unit_or_warn_that_the_fit_has_none(st52_fit, line):
    levels = SPECTRUM[:2].assign(stress_range=[20.0, 30.0])
    levels.attrs["unit"] = "ksi"
    plan = st52_fit.plan_tests(cycles=3e5, stress_ratio=-1, candidates=levels, specimens=1)
    assert sorted(plan.candidates["stress_range"]) == pytest.approx([137.9, 206.8], abs=0.05)
    with pytest.warns(sn.MethodWarning, match="taken to be in ksi"):
        line.damage(levels)
