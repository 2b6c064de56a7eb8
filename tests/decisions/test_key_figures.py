"""Key figures against the truths of simulated campaigns, closed forms and pyLife."""

import re

import numpy as np
import pytest
import xarray as xr

import snfield as sn

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
QUIET = {"seed": 1, "progress": False}
#: ln of the 90 % quantile over the 10 % one, per unit of a Weibull distribution's 1 / shape.
DECILES = np.log(np.log(0.1) / np.log(0.9))


def reasons(figures, **at):
    marks = figures["undetermined"].sel(at)
    return dict(zip(marks["figure"].values, marks.values, strict=True))


def kneed_steel(campaign):
    """Simulated: k = 8 down to 600 at 1e6 cycles, level from there, and a Weibull shape of 25."""
    ranges = np.repeat([900, 820, 750, 690, 630, 600, 570], 20)
    weibull = np.random.default_rng(0).exponential(size=len(ranges)) / np.log(2)
    limits = 600 * weibull ** (1 / 25)
    lives = np.where(ranges > limits, 1e6 * (limits / ranges) ** 8, 1e7)
    return campaign(ranges, lives.round(), runout=ranges <= limits)


def test_a_straight_line_gives_its_closed_forms_and_has_no_knee(st52):
    fit = sn.fit(st52.select(st52.stress_ratio == -1), curve="basquin", **QUIET)
    figures, draws = fit.key_figures(cycles=4e5), fit.posterior.squeeze("stress_ratio")
    np.testing.assert_allclose(figures["slope"], draws["slope"])
    np.testing.assert_allclose(figures["scatter_life"], np.exp(DECILES / draws["shape"]))
    np.testing.assert_allclose(
        figures["scatter_strength"] ** draws["slope"], figures["scatter_life"]
    )
    why = reasons(figures)
    assert "level out" in why["knee_cycles"]
    assert "two or more ratios" in why["mean_stress_sensitivity"]
    assert "mean_stress_sensitivity" not in figures
    assert why["slope"] == why["endurance_strength"] == ""


@pytest.mark.parametrize("options", [None, {"curve": "bilinear", "scatter": "strength"}])
def test_a_simulated_knee_is_recovered(campaign, options):
    tests = kneed_steel(campaign)
    fit = sn.analyse(tests, **QUIET) if options is None else sn.fit(tests, **options, **QUIET)
    figures = fit.key_figures(measure="amplitude")
    found = figures.median(("chain", "draw"))
    assert figures.attrs["cycles"] == 1e7
    assert not any(reasons(figures)[name] for name in figures)
    assert found["slope"] == pytest.approx(8, rel=0.15)
    assert found["endurance_strength"] == pytest.approx(300, rel=0.04)
    assert np.log(found["knee_cycles"] / 1e6) == pytest.approx(0, abs=np.log(1.6))
    assert np.log(found["scatter_life"]) == pytest.approx(8 * DECILES / 25, rel=0.25)
    assert np.log(found["scatter_strength"]) == pytest.approx(DECILES / 25, rel=0.25)


def test_m_is_the_exact_psi(st52):
    tests = st52.select(st52.stress_ratio >= -1)
    fit = sn.fit(tests, curve="basquin", mean_stress="psi", **QUIET)
    psi = fit.posterior["psi_eta"] * 3e5 ** fit.posterior["psi_exponent"]
    np.testing.assert_allclose(fit.key_figures(cycles=3e5)["mean_stress_sensitivity"], psi)


def test_m_follows_the_closed_form_of_the_same_tests(st52_fit, st52):
    exact = sn.classical.fit_limiting_surface(st52, exact=True).exact_sensitivity(cycles=2e5)
    found = sn.band(st52_fit.key_figures(cycles=2e5)["mean_stress_sensitivity"])
    assert found["lower"] < exact < found["upper"] < found["lower"] + 0.25


def test_what_the_tests_do_not_reach_is_marked(st52_fit):
    figures = st52_fit.key_figures(stress_ratio=[0, 0.5], cycles=1e7)
    assert reasons(figures, stress_ratio=0)["slope"] == ""
    assert "nearly as long" in reasons(figures, stress_ratio=0)["endurance_strength"]
    assert "beyond the tested" in reasons(figures, stress_ratio=0.5)["slope"]
    table = st52_fit.key_table(stress_ratio=0, cycles=1e7).set_index("figure")
    assert table.loc["slope", "median"] == pytest.approx(figures["slope"][..., 0].median())
    assert "nearly as long" in table.loc["endurance_strength", "undetermined"]


def test_only_the_endurance_strength_has_a_measure(st52_fit):
    ranges, peaks = (st52_fit.key_figures(stress_ratio=-3, measure=m) for m in ("range", "peak"))
    xr.testing.assert_allclose(peaks["endurance_strength"], 0.75 * ranges["endurance_strength"])
    xr.testing.assert_equal(*(f.drop_vars("endurance_strength") for f in (ranges, peaks)))


@pytest.mark.parametrize("options", [{"cycles": [1e6, 2e6]}, {"cycles": -1}, {"measure": "amp"}])
def test_bad_arguments_are_refused(st52_fit, options):
    with pytest.raises(sn.InputError, match=next(iter(options))):
        st52_fit.key_figures(**options)


def test_the_endurance_strength_of_pylifes_steel(reference_data, cli, tmp_path):
    options = "--measure", "amplitude", "--stress-ratio", -1, "--seed", 1, "--out", tmp_path
    done = cli("analyse", reference_data / "steel_452.csv", *options)
    strength = re.search(r"Strength SD +([\d.]+)", done.out)[1]
    # pyLife 2.3.1, MaxLikeFull.
    assert float(strength) == pytest.approx(295.6, rel=0.03)


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_solver_curves_are_those_of_the_report(root, cli, tmp_path):
    from pylife.materiallaws import WoehlerCurve

    fit = sn.analyse(root / "models/steel-simulated.csv", stress_ratio=-1, seed=1, progress=False)
    curve = fit.wohler_curve()
    said = fit.key_table(measure="amplitude").set_index("figure")["median"]
    names = ["slope", "knee_cycles", "endurance_strength", "scatter_life"]
    assert list(curve[["k_1", "ND", "SD", "TN"]]) == pytest.approx(list(said[names]))
    life = fit.life(stress_amplitude=350).median().item()
    assert WoehlerCurve(curve).basquin_cycles(350.0) == pytest.approx(life, rel=0.15)

    fit.save(tmp_path / "fit.nc")
    assert cli("export", tmp_path / "fit.nc", "--to", "table", "--out", tmp_path).status == 0
    cycles, amplitudes = np.loadtxt(tmp_path / "curve_R-1_p5.csv", delimiter=",", skiprows=1).T
    strengths = fit.strength(cycles=cycles, failure_probability=0.05).median(["chain", "draw"])
    assert amplitudes == pytest.approx(strengths.values / 2, rel=1e-4)


def test_without_a_knee_a_solver_gets_no_fatigue_limit(st52_fit):
    curve = st52_fit.wohler_curve(stress_ratio=0)
    assert curve["k_2"] == curve["k_1"]
