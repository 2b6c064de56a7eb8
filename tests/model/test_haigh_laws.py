"""The laws that know the shape of a Haigh line."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import snfield as sn
from snfield.model.priors import Between

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.xdist_group("haigh"),
]
QUIET = {"seed": 1, "progress": False}
ONE = {"scatter": "strength", "ultimate_strength": 1500, "draws": 500} | QUIET
METAL = {"mean_stress": "haigh-metal", "material": "metal"} | ONE


def simulated(amplitudes, count=16):
    """Tests on lines with k = 8 through these amplitudes at 1e6 cycles, by ratio."""
    lives = np.resize(np.geomspace(5e4, 5e6, 4), count)
    scatter = stats.weibull_min(20).ppf((np.arange(count) * 0.618 + 0.3) % 1) / np.log(2) ** 0.05
    return pd.concat(
        pd.DataFrame(
            {
                "stress_amplitude": amplitude * (1e6 / lives) ** (1 / 8),
                "stress_ratio": ratio,
                "cycles": (lives * scatter**8).round(),
                "runout": False,
            }
        )
        for ratio, amplitude in amplitudes.items()
    )


def amplitudes(fit, ratios, cycles=1e6, **at):
    return sn.band(fit.strength(cycles=cycles, stress_ratio=ratios, measure="amplitude", **at))


@pytest.fixture(scope="module")
def weld(st52):
    return sn.analyse(st52, material="weld", ultimate_strength=579, **QUIET)


@pytest.fixture(scope="module")
def one_ratio():
    return sn.fit(simulated({-1: 200}), **METAL)


@pytest.mark.parametrize("cycles", [2e5, 5e5])
def test_between_equal_strengths_the_band_stays_narrow_and_level(weld, cycles):
    band = amplitudes(weld, np.linspace(-1, 0, 21), cycles)
    assert (band["upper"] / band["median"]).max() < 1.11
    assert (band["lower"] / band["median"]).min() > 0.89
    assert band["median"].min() > 0.995 * band["median"][[0, -1]].min()


def test_a_tested_ratio_follows_its_own_tests(weld, st52):
    for ratio in st52.ratios:
        tests = st52.select(st52.stress_ratio == ratio)
        slope, intercept = np.polyfit(np.log(tests.stress_range), np.log(tests.cycles), 1)
        life = np.exp(np.log(tests.cycles).mean())
        line = np.exp((np.log(life) - intercept) / slope)
        assert 2 * amplitudes(weld, ratio, life)["median"] == pytest.approx(line, rel=0.06)


@pytest.mark.parametrize("cycles", [1e4, 1e6, 1e9])
def test_a_metal_loses_strength_with_mean_stress_and_ends_at_the_static_line(one_ratio, cycles):
    ratios = [-3, -2, -1.3, -1, -0.5, 0, 0.5, 0.8, 0.95, 0.999]
    median = amplitudes(one_ratio, ratios, cycles)["median"]
    assert (np.diff(median) < 0).all()
    design = one_ratio.design_strength(cycles=cycles, stress_ratio=ratios, preset="B-basis")
    assert (design[:3] > 0.98 * design[3]).all()
    assert (np.diff(design[3:]) < 0).all()
    for ratio, measure, strength in ((0.9997, "max", 1500), (1.0003, "min", -1500)):
        peak = one_ratio.strength(cycles=cycles, stress_ratio=ratio, measure=measure)
        assert peak.median() == pytest.approx(strength, rel=0.01)


def test_life_strength_and_probability_agree_at_untested_ratios(one_ratio):
    at = {"stress_ratio": [5, -3, 0.3, 0.9], "failure_probability": 0.03}
    strength = one_ratio.strength(cycles=3e5, **at).drop_vars("cycles")
    np.testing.assert_allclose(one_ratio.life(stress_range=strength, **at), 3e5, rtol=1e-4)
    at = {"stress_range": strength, "stress_ratio": at["stress_ratio"], "cycles": 3e5}
    np.testing.assert_allclose(one_ratio.failure_probability(**at), 0.03, rtol=1e-4)


def test_a_given_m_gives_the_line_of_the_manual():
    fit = sn.fit(simulated({0: 300}), mean_stress_sensitivity=0.3, **METAL)
    tested, reversed_ = np.moveaxis(fit.strength(cycles=1e6, stress_ratio=[0, -1]).values, -1, 0)

    def actual(uncapped, ceiling):
        return (uncapped**-6 + ceiling**-6) ** (-1 / 6)

    for own, other in zip(tested.ravel()[:20], reversed_.ravel(), strict=False):
        uncapped = optimize.brentq(lambda f: actual(f, 1500) - own, 1, 1e4)  # noqa: B023
        assert other == pytest.approx(actual(1.3 * uncapped, 3000), rel=1e-6)


@pytest.mark.parametrize("material", ["weld", None])
@pytest.mark.parametrize("given", [0, 0.4])
def test_an_analysis_takes_m_as_a_number(material, given):
    options = {"material": material, "mean_stress_sensitivity": given} | ONE
    fit = sn.analyse(simulated({0.1: 100}), **options)
    found = sn.band(fit.key_figures()["mean_stress_sensitivity"])
    assert [found["lower"], found["upper"]] == pytest.approx([given, given], abs=0.04)
    assert fit.specification["mean_stress_sensitivity"] == given


def test_a_prior_on_m_is_the_prior_of_the_key_figure(cli, tmp_path):
    simulated({-1: 200}).to_csv(tmp_path / "tests.csv", index=False)
    prior = "--priors", "mean_stress_sensitivity={lower=0.1,upper=0.3}"
    options = "--ultimate-strength", 1500, "--scatter", "strength", "--seed", 1, "--out", tmp_path
    assert cli("analyse", tmp_path / "tests.csv", *prior, *options, "--no-progress").status == 0
    found = sn.band(sn.load(tmp_path / "fit.nc").key_figures()["mean_stress_sensitivity"])
    assert [found["lower"], found["upper"]] == pytest.approx([0.1, 0.3], abs=0.02)
    done = cli("predict", tmp_path / "fit.nc", "--cycles", 1e6, "--stress-ratio", 0.5, "--json")
    assert "with the given sensitivity" in json.loads(done.out)["predictions"][0]["assumptions"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"mean_stress": "smooth"}, "has no mean_stress_sensitivity"),
        ({"mean_stress_sensitivity": 30}, "give 0.3 for 30 %"),
        ({"mean_stress_sensitivity": -0.1}, "mean_stress_sensitivity"),
        ({"priors": {"mean_stress_sensitivity": Between(0.1, 0.3)}}, "given twice"),
    ],
)
def test_a_bad_m_is_refused(st52, options, words):
    with pytest.raises(sn.InputError, match=words):
        sn.analyse(st52, **{"mean_stress_sensitivity": 0.2} | options)


def test_tests_overrule_the_line_and_a_given_m():
    truth = {-1: 150, 0: 200}
    fit = sn.fit(simulated(truth, 40), mean_stress_sensitivity=0.5, **METAL)
    found = amplitudes(fit, list(truth))["median"]
    assert found.values == pytest.approx(list(truth.values()), rel=0.03)
    assert any("overruled the given one" in text for text in fit.diagnostics.cautions)
    agreeing = sn.fit(simulated({-1: 200, 0: 150}), mean_stress_sensitivity=0.3, **METAL)
    assert not any("given one" in text for text in agreeing.diagnostics.cautions)


def test_a_laminate_peaks_between_its_branches():
    fit = sn.fit(simulated({0.1: 150, 10: 170}), mean_stress="haigh-laminate", **ONE)
    assert amplitudes(fit, -1)["median"] > 1.1 * 170


def test_without_a_material_the_tests_weigh_the_shapes():
    def weight(truth):
        fit = sn.analyse(simulated(truth), fatigue_limit=0, **ONE)
        assert "that of laminates with the weight" in str(fit.diagnostics)
        return fit.posterior["laminate_weight"].mean()

    assert weight({10: 130, -1: 200, 0.1: 130}) > 0.7
    assert weight({10: 260, -1: 200, 0.1: 130}) < 0.3


def test_a_metal_is_not_credited_in_compression_unless_it_is_named(one_ratio):
    unnamed = sn.analyse(simulated({-1: 200}), **ONE)
    at = {"cycles": 1e6, "stress_ratio": -np.inf, "preset": "B-basis"}
    assert unnamed.design_strength(**at) < 0.85 * one_ratio.design_strength(**at)


def test_the_doubt_about_m_counts_as_that_of_the_untested_ratio(one_ratio):
    shares = one_ratio.uncertainty_shares(cycles=1e6, stress_ratio=[-1, 0.3])
    variances = (shares * shares["sd"] ** 2).sel(source="parameters")
    assert variances[1] < 1.5 * variances[0]
    assert shares.sel(source="ratio")[1] > 0.6


def test_a_factor_scales_the_whole_line():
    groups = {"rough": {-1: 160, 0: 120}, "smooth": {-1: 200, 0: 150}}
    table = pd.concat(simulated(truth).assign(surface=name) for name, truth in groups.items())
    fit = sn.fit(table, factors="surface", **METAL)
    rough, smooth = (amplitudes(fit, [-2, -0.5, 0.3], at={"surface": s})["median"] for s in groups)
    np.testing.assert_allclose(rough / smooth, 0.8, rtol=0.03)


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_one_odd_series_widens_the_band_beside_it_and_not_far_from_it():
    """Simulated laminates, of which one has a series at R = -0.6 from a far stronger plate."""
    widths = []
    for odd in (1.0, 1.8):
        ranges = {-2.5: 270, -1: 280, -0.6: 265 * odd, -0.4: 250, 0.1: 180}
        curves = {
            r: sn.core.Basquin(intercept=np.log(1e5 * s**10.0), exponent=10.0)
            for r, s in ranges.items()
        }
        stresses = np.outer([*ranges.values()], np.linspace(0.8, 1.2, 6)).ravel()
        levels = {"stress_range": stresses, "stress_ratio": np.repeat([*ranges], 6)}
        tests = sn.simulate(curves, shape=2, seed=1, **levels)
        options = {"mean_stress": "haigh-laminate", "material": "composite", "curve": "basquin"}
        fit = sn.fit(tests, ultimate_strength=900, seed=1, draws=400, progress=False, **options)
        band = sn.band(fit.strength(cycles=1e5, stress_ratio=[-0.8, 0.35]))
        widths.append(np.log(band["upper"] / band["lower"]).values)
    beside, far = widths[1] / widths[0]
    assert beside > 2 and far < 1.5
