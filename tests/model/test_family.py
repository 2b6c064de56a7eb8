"""Every curve, law and distribution recovers a simulated truth, and survives saving."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import snfield as sn
from snfield import core

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
LIVES = np.geomspace(2e3, 5e6, 8)
LINE = core.Basquin(intercept=np.log(1e6) + 8 * np.log(300), exponent=8)
STROMEYER = core.Stromeyer(intercept=np.log(1e6) + 3 * np.log(60), exponent=3, limit=240)


def fitted(tests, folder, **options):
    fit = sn.fit(tests, **options, seed=1, progress=False)
    assert fit.diagnostics.ok
    fit.save(folder / "fit.nc")
    again = sn.load(folder / "fit.nc")
    assert again.specification == fit.specification
    xr.testing.assert_identical(
        again.haigh(cycles=1e5, failure_probability=0.1),
        fit.haigh(cycles=1e5, failure_probability=0.1),
    )
    return again


def assert_holds(draws, truth, *, within=None):
    """The 99.9 % interval holds the truth, and the median is within a share of it."""
    band = sn.band(draws, credibility=0.999)
    assert np.all((band["lower"].values <= truth) & (truth <= band["upper"].values)), (
        draws.name,
        band,
    )
    if within:
        np.testing.assert_allclose(band["median"], truth, rtol=within)


CURVES = {
    "stussi": core.Stussi(log_alpha=-2.0, beta=0.35, ceiling=2000, limit=200),
    "basquin": LINE,
    "stromeyer": STROMEYER,
    "palmgren": core.Palmgren(intercept=26.0, exponent=3, offset=1500, limit=240),
    "bastenaire": core.Bastenaire(intercept=18.5, decay=0.012, offset=500, limit=250),
    "kohout-vechet": core.KohoutVechet(exponent=6, offset=800, log_knee=np.log(2e6), limit=250),
    "castillo-canteli": core.CastilloCanteli(log_threshold=1.5, product=14, limit=90),
    "bilinear": core.Bilinear(exponent=4, second_exponent=12, knee_range=300, log_knee=np.log(1e5)),
}


@pytest.mark.parametrize("name", CURVES)
def test_each_curve(name, tmp_path):
    truth = CURVES[name]
    levels = truth.strength(cycles=LIVES)
    tests = sn.simulate(
        truth,
        stress_range=levels,
        stress_ratio=-1,
        replicates=10,
        runout_cycles=6e6,
        shape=4,
        seed=1,
    )
    fit = fitted(tests, tmp_path, curve=name, ultimate_strength=1000)
    assert_holds(fit.strength(cycles=LIVES), levels, within=0.06)
    assert_holds(fit.posterior["shape"], 4)
    for coefficient, value in truth.coefficients().items():
        assert_holds(
            fit.posterior["fatigue_limit" if coefficient == "limit" else coefficient], value
        )


def test_random_limit(tmp_path):
    random, stress = np.random.default_rng(1), np.repeat([400, 330, 290, 265, 245], 16)
    excess = stress - 240 * random.lognormal(0, 0.05, len(stress))
    lives = 1e6 * (60 / np.maximum(excess, 1e-9)) ** 3 * random.lognormal(0, 0.25, len(stress))
    table = {
        "stress_range": stress,
        "stress_ratio": -1,
        "cycles": lives.clip(0, 1e8),
        "runout": lives > 1e8,
    }
    fit = fitted(
        pd.DataFrame(table),
        tmp_path,
        curve="random-limit",
        distribution="lognormal",
        mean_stress="independent",
    )
    assert_holds(fit.posterior["fatigue_limit"], 240, within=0.1)
    for name, value in {"limit_sigma": 0.05, "sigma": 0.25, "exponent": 3}.items():
        assert_holds(fit.posterior[name], value)


def test_random_limit_holds_pascual_and_meekers_lives(reference_data):
    reading = {"measure": "range", "stress_ratio": -1}
    options = {"curve": "random-limit", "distribution": "lognormal", "seed": 1, "progress": False}
    fit = sn.fit(reference_data / "laminate_panel.csv", **reading, **options)
    band = sn.band(fit.life(stress_range=[270, 280, 300, 340, 380], failure_probability=0.05))
    printed = 1e3 * np.array([6136, 2963, 884, 144, 38])
    assert ((band["lower"] < printed) & (printed < band["upper"])).all()


# The reversed amplitude that equals amplitude a and mean m at life n, as each is published.
LAWS = {
    "goodman": (lambda a, m, n: a / (1 - m / 900), {}),
    "gerber": (lambda a, m, n: a / (1 - (m / 900) ** 2), {}),
    "soderberg": (lambda a, m, n: a / (1 - m / 700), {}),
    "asme": (lambda a, m, n: a / np.sqrt(1 - (m / 700) ** 2), {}),
    "swt": (lambda a, m, n: np.sqrt(a * (a + m)), {}),
    "walker": (lambda a, m, n: (a + m) ** 0.3 * a**0.7, {"walker_exponent": 0.7}),
    "psi": (lambda a, m, n: a + 0.9 * n**-0.08 * m, {"psi_eta": 0.9, "psi_exponent": -0.08}),
    "smooth": (lambda a, m, n: a + 0.3 * m, None),
    "independent": (lambda a, m, n: a + 0.3 * m, None),
}


def campaign(equivalent, amplitude, mean):
    scatter = np.random.default_rng(1).weibull(4, len(amplitude)) / np.log(2) ** 0.25
    lives = np.full(len(amplitude), 1e5)
    for _ in range(60):
        lives = LINE.life(stress_range=2 * equivalent(amplitude, mean, lives)) * scatter
    return pd.DataFrame(
        {"stress_amplitude": amplitude, "stress_mean": mean, "cycles": lives, "runout": False}
    )


@pytest.mark.parametrize("name", LAWS)
def test_each_law(name, tmp_path):
    equivalent, parameters = LAWS[name]
    amplitude = np.tile(np.linspace(125, 200, 20), 3)
    slope = np.repeat([0, 1, 1.5], 20)
    tests = campaign(equivalent, amplitude, slope * amplitude)
    fit = fitted(
        tests,
        tmp_path,
        curve="basquin",
        mean_stress=name,
        ultimate_strength=900,
        yield_strength=700,
    )
    found = fit.strength(cycles=2e5, stress_ratio=0, measure="amplitude")
    assert_holds(2 * equivalent(found, found, 2e5), LINE.strength(cycles=2e5), within=0.03)
    assert not fit.diagnostics.cautions
    if parameters is not None:
        for key, value in (parameters | {"exponent": 8, "shape": 4}).items():
            assert_holds(fit.posterior[key], value)


def test_a_wrong_law_is_reported_although_it_widens_the_scatter():
    amplitude = np.tile(np.linspace(125, 200, 6), 3)
    tests = campaign(LAWS["smooth"][0], amplitude, np.repeat([0, 1, 1.5], 6) * amplitude)
    tests.loc[6:11, "cycles"] /= 15
    with pytest.warns(sn.MethodWarning, match="try mean_stress 'smooth'"):
        sn.fit(tests, curve="basquin", mean_stress="walker", seed=1, progress=False)


@pytest.mark.parametrize("name", ["smooth", "walker"])
def test_tests_at_fixed_mean_stress(name, tmp_path):
    equivalent = LAWS["walker"][0]
    tests = campaign(
        equivalent, np.tile(np.linspace(125, 200, 15), 3), np.repeat([20, 100, 220], 15)
    )
    fit = fitted(tests, tmp_path, curve="basquin", mean_stress=name)
    assert len(fit.tests.ratios) > 40
    expected = LINE.life(stress_range=2 * equivalent(160, 100, None))
    assert_holds(fit.life(stress_amplitude=160, stress_ratio=-60 / 260), expected, within=0.5)


@pytest.mark.parametrize("limit", [None, 200])
def test_rsn_in_both_forms(limit, tmp_path):
    a, b = [19.0, -1.0, -0.5], [6.0, 0.3, 0.1]
    truth, ratios = {}, [-1, -0.5, 0, 0.3]
    for ratio in ratios:
        k, per_range = np.polyval(b[::-1], ratio), 0.5 if limit is None else 1 / (1 - ratio)
        intercept = np.log(10) * np.polyval(a[::-1], ratio) - k * np.log(per_range)
        goodman = 0 if limit is None else 1 / (1 / limit + (1 + ratio) / (1 - ratio) / 4000)
        truth[ratio] = core.Stromeyer(intercept=intercept, exponent=k, limit=goodman)
    levels = np.concatenate([curve.strength(cycles=LIVES[2:]) for curve in truth.values()])
    tests = sn.simulate(
        truth, stress_range=levels, stress_ratio=np.repeat(ratios, 6), replicates=3, shape=4, seed=1
    )
    curve = "basquin" if limit is None else "stromeyer"
    fit = fitted(
        tests, tmp_path, curve=curve, mean_stress="rsn", ultimate_strength=2000, fatigue_limit=limit
    )
    for power in range(3):
        assert_holds(fit.posterior[f"rsn_a{power}"], a[power])
        assert_holds(fit.posterior[f"rsn_b{power}"], b[power])
    assert_holds(fit.posterior["rsn_b0"], 6, within=0.05)


def test_a_threshold(tmp_path):
    truth = core.LifeScatter(LINE, core.Residual(core.SMALLEST_EXTREME, 1 / 1.8, 0.5))
    tests = sn.simulate(truth, stress_range=[300, 350, 400], stress_ratio=-1, replicates=50, seed=1)
    fit = fitted(tests, tmp_path, curve="basquin", distribution="weibull3")
    assert_holds(fit.posterior["threshold"], 0.5, within=0.3)
    assert_holds(fit.posterior["shape"], 1.8)


def test_mixed_levels_need_scatter_in_strength_and_the_fit_says_so(tmp_path):
    levels = {"stress_range": [380, 320, 260, 250, 240, 230], "stress_ratio": -1, "replicates": 25}
    truth = core.Stromeyer(intercept=np.log(1e5) + 1.5 * np.log(60), exponent=1.5, limit=240)
    tests = sn.simulate(truth, **levels, runout_cycles=1e7, shape=25, scatter="strength", seed=1)
    right = fitted(tests, tmp_path, curve="stromeyer", scatter="strength")
    assert_holds(right.posterior["shape"], 25, within=0.3)
    assert_holds(right.posterior["fatigue_limit"], 240, within=0.03)
    assert not right.diagnostics.cautions

    with pytest.warns(sn.MethodWarning, match="both failures and run-outs.*scatter 'strength'"):
        wrong = sn.fit(tests, curve="stromeyer", seed=1, progress=False)
    assert sn.compare({"life": wrong, "strength": right}).verdict.startswith("'strength' predicts")
