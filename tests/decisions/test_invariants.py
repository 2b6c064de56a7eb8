"""What holds for every curve and law, in tension and in compression."""

import numpy as np
import pandas as pd
import pytest

import snfield as sn

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.filterwarnings("error::RuntimeWarning"),
]
KSI = 6.894757293168361
FRAME = sn.datasets.st52().to_frame().query("stress_ratio > -9")
CURVES = "stussi basquin stromeyer palmgren bastenaire kohout-vechet castillo-canteli bilinear"
LAWS = "haigh independent psi rsn walker swt goodman gerber soderberg asme"
MODELS = [
    *({"curve": curve, "scatter": "strength"} for curve in CURVES.split()),
    {"curve": "random-limit", "mean_stress": "goodman"},
    *({"curve": "stromeyer", "mean_stress": law} for law in LAWS.split()),
    {"curve": "bilinear"},
    {"curve": "stussi", "mean_stress": "haigh-metal", "scatter": "strength"},
    {"curve": "stussi", "mean_stress": "haigh-laminate"},
    {"curve": "bilinear", "mean_stress": "haigh-metal", "static": False},
    *({"curve": "basquin", "mean_stress": law, "static": False} for law in ("psi", "walker")),
]
RULES = ("elementary", "haibach", "original")


def fitted(unit, per_unit, *, static=True, **model):
    strengths = {"ultimate_strength": 579 / per_unit, "yield_strength": 406 / per_unit}
    short = {"draws": 40, "tune": 40, "chains": 2, "retry": False, "progress": False}
    return sn.fit(FRAME, unit=unit, **model, **strengths if static else {}, **short, seed=1)


def block(stress_range, ratio):
    return pd.DataFrame({"range [MPa]": [stress_range], "R": ratio, "cycles": 1e4})


@pytest.mark.parametrize("model", MODELS, ids=lambda model: "-".join(map(str, model.values())))
def test_decisions(model):
    fit, in_ksi = fitted("MPa", 1, **model), fitted("ksi", KSI, **model)
    ratios = [0, -3]
    if model.get("mean_stress") not in ("independent", "rsn"):
        ratios += [0.5, -np.inf, 1.3]
    at = {"stress_ratio": ratios, "failure_probability": 0.1}

    strength = fit.design_strength(cycles=[1e5, 1e7], **at, credibility=0.9)
    assert (np.isfinite(strength) & (strength > 0)).all()
    assert (strength <= sn.band(fit.strength(cycles=[1e5, 1e7], **at))["median"]).all()
    other = in_ksi.design_strength(cycles=[1e5, 1e7], **at, credibility=0.9)
    np.testing.assert_allclose(other * KSI, strength, rtol=1e-6)
    life = fit.design_life(stress_range=[30, 110], **at, credibility=0.9)
    assert (life <= sn.band(fit.life(stress_range=[30, 110], **at))["median"]).all()
    assert fit.design_table(stress_ratio=ratios)["design_value"].notna().all()

    for ratio in ratios:
        spectrum = pd.concat([block(stress, ratio) for stress in (110, 25)])
        for knee in (None, 2e6):
            sums = [fit.damage(spectrum, below_limit=rule, knee_cycles=knee) for rule in RULES]
            assert (sums[0] >= sums[1]).all() and (sums[1] >= sums[2]).all()
        other = in_ksi.damage(spectrum, below_limit="original", knee_cycles=knee)
        np.testing.assert_allclose(other, sums[2], rtol=1e-5)
    mixed = pd.concat([block(110, ratio) for ratio in ratios])
    risk = fit.service_failure_probability(mixed, below_limit="haibach").to_dataarray()
    assert ((risk >= 0) & (risk <= 1)).all()

    # A straight line has a knee only where the user puts one.
    knee = 2e6 if model["curve"] == "basquin" else None
    low = [fit.damage(block(10, 0), below_limit=rule, knee_cycles=knee) for rule in RULES]
    # At k = 1, which a law that does not suit the tests can reach, Haibach's slope is k too.
    k = fit.posterior["exponent" if model["curve"] == "bilinear" else "slope"]
    steep = k.values.reshape(*low[0].shape, -1).min(axis=-1) > 1.5
    # Nor does a rule apply in a draw whose fitted curve is the more severe.
    assert (low[0] > low[1]).values[steep & (low[1] > low[2]).values].all()
    assert (low[0] > low[1]).any() and (low[1] > low[2]).any()

    curve = fit.to_pylife(stress_ratio=ratios[-1])
    assert np.isfinite(curve).all()
    assert in_ksi.to_pylife(stress_ratio=ratios[-1])["SD"] * KSI == pytest.approx(curve["SD"], 1e-5)
    plan = fit.plan_tests(cycles=1e6, stress_ratio=0, specimens=1)
    assert plan.candidates.notna().all(axis=None) and plan.batch.notna().all(axis=None)


def test_the_rules_go_on_from_a_bilinear_curves_own_knee():
    fit = fitted("MPa", 1, curve="bilinear")
    draws = fit.posterior.sel(stress_ratio=-1)
    k, knee = draws["exponent"], draws["knee_range"]
    slopes = {"elementary": k, "haibach": np.minimum(2 * k - 1, draws["second_exponent"])}
    for rule, slope in slopes.items():
        expected = 1e4 / (np.exp(draws["log_knee"]) * (knee / 5) ** slope)
        found = fit.damage(block(5, -1), below_limit=rule)
        # The knee is rounded, which is felt a little even far below it.
        np.testing.assert_allclose(found.median(), expected.median(), rtol=0.01)


def test_haibach_on_a_straight_line_says_that_it_has_no_knee():
    with pytest.warns(sn.MethodWarning, match="no knee"):
        fitted("MPa", 1, curve="basquin").damage(block(20, 0), below_limit="haibach")


@pytest.mark.parametrize("law", ["psi", "walker"])
def test_a_law_that_spares_compression_says_so_and_designs_take_no_credit(law):
    fit = fitted("MPa", 1, curve="basquin", mean_stress=law, static=False)
    at = {"cycles": 3e5, "preset": "B-basis"}
    with pytest.warns(sn.MethodWarning, match=f"{law}' calls .* harmless"):
        design = fit.design_strength(**at, stress_ratio=1.01)
    assert design == pytest.approx(fit.design_strength(**at, stress_ratio=-1).item())
    assert np.isfinite(fit.design_life(stress_range=100, stress_ratio=1.01, preset="B-basis"))
    history = sn.count_cycles([-300, -299, -300, 100, -300])
    for rule in RULES:
        with pytest.warns(sn.MethodWarning, match="harmless"):
            total = fit.damage(history, below_limit=rule, knee_cycles=1e7)
        np.testing.assert_allclose(total, 1 / fit.life(stress_range=400, stress_ratio=-3))
