import pickle
import warnings

import numpy as np
import pytest
import xarray as xr

import snfield as sn

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
QUIET = {"seed": 1, "progress": False}
COMBINED = {"stress_amplitude": 190, "shear_amplitude": 110}


def width(fit, **load):
    band = sn.band(fit.life(**load))
    return np.log(band["upper"] / band["lower"]).item()


def recorded_warnings(query, **load):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        flags = query(**load)["extrapolated"].values.tolist()
    return flags, " ".join(str(warning.message) for warning in caught)


def test_pure_tests_leave_the_doubt_in_the_band(analysis):
    assert analysis.diagnostics.ok
    assert set(analysis.weights.index) == {"ellipse", "findley", "mwcm"}
    assert analysis.weights.sum() == pytest.approx(1)
    pure = width(analysis, stress_amplitude=260)
    assert width(analysis, **COMBINED, phase_deg=90) > width(analysis, **COMBINED) > 3 * pure


def test_pure_tests_cannot_rule_a_criterion_out(printed):
    table = printed.campaign("ellipse").query("stress_amplitude == 0 or shear_amplitude == 0")
    found = sn.analyse(table, **QUIET)
    assert sn.compare(found.candidates).table["difference"]["mwcm"] < -15
    assert found.weights["mwcm"] > 0.05
    assert "regardless of the fit" in str(found.diagnostics)


def test_combined_tests_pick_the_criterion(printed):
    found = sn.analyse(printed.campaign("findley"), **QUIET)
    assert found.weights.idxmax() == "findley"
    assert found.weights["mwcm"] == 0


def test_each_draw_is_one_of_a_candidate(analysis):
    load = COMBINED | {"phase_deg": 60, "shear_mean": 40}
    mixed, owner = analysis.life(**load).values, analysis.trace.sample_stats["candidate"].values
    for index, (name, fit) in enumerate(analysis.candidates.items()):
        assert np.mean(owner == index) == pytest.approx(analysis.weights[name], abs=2e-3)
        own = np.log(fit.life(**load).values.ravel())
        assert np.abs(np.log(mixed[owner == index])[:, None] - own).min(axis=1).max() < 1e-8
    np.testing.assert_allclose(
        analysis.posterior["torsion_strength"], analysis.strength(cycles=2e6, rho=0)
    )


def test_a_rho_without_a_curve_is_no_refusal(analysis, printed):
    load = {"stress_amplitude": 30, "stress_mean": [-600, 600]}
    with pytest.raises(sn.InputError, match="may not be positive"):
        sn.fit(printed.pure, **QUIET).life(**load)
    assert (analysis.life(**load) > 0).all()


@pytest.mark.parametrize("name", [None, "ellipse", "findley"])
def test_the_warning_says_what_was_not_tested(name, analysis):
    life = analysis.candidates.get(name, analysis).life
    assert recorded_warnings(life, **COMBINED, phase_deg=[0, 180]) == ([False, False], "")
    flags, text = recorded_warnings(life, **COMBINED, phase_deg=[0, 45])
    assert flags == [False, True] and "out of phase" in text and "mean shear" not in text
    flags, text = recorded_warnings(life, **COMBINED, shear_mean=[0, -40])
    assert flags == [False, True] and "mean shear" in text and "phase" not in text
    assert "too long" not in text


def test_the_published_method_says_which_way_it_errs(printed):
    fit = sn.multiaxial.fit(printed.pure, **QUIET)
    assert "too long" in recorded_warnings(fit.life, **COMBINED, shear_mean=40)[1]
    text = recorded_warnings(fit.failure_probability, cycles=1e5, **COMBINED, phase_deg=90)[1]
    assert "too short" in text and "too long" not in text
    with pytest.warns(sn.ExtrapolationWarning, match="out of phase.*too short"):
        assert fit.predict(printed.campaign("ellipse").tail(12))["extrapolated"].all()


def test_tested_kinds_of_load_raise_no_warning(fits):
    load = {"shear_mean": 30, "phase_deg": 45}
    assert recorded_warnings(fits["ellipse"].life, **COMBINED, **load) == (False, "")


def test_a_history_is_flagged_like_its_sinusoids(analysis):
    time, tensors = np.linspace(0, 2 * np.pi, 24, endpoint=False), np.zeros((3, 24, 6))
    tensors[..., 1] = 190 * np.sin(time)
    tensors[..., 5] = 110 * np.sin(time - np.c_[[0, 1, 0]]) + np.c_[[0, 0, 40]]
    flags, text = recorded_warnings(analysis.candidates["findley"].life, stress_history=tensors)
    assert flags == [False, True, True] and "out of phase" in text and "mean shear" in text


def test_an_analysis_comes_back_whole(analysis, tmp_path):
    analysis.save(tmp_path / "fit.nc")
    for again in (sn.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(analysis))):
        assert repr(again) == repr(analysis)
        assert again.candidates["mwcm"].specification["hold_rho"]
        xr.testing.assert_identical(again.constant_life(), analysis.constant_life())


def test_options_reach_the_criteria_that_have_them(printed):
    with pytest.warns(sn.MethodWarning, match="Welds and composites can be far weaker"):
        found = sn.analyse(
            printed.pure, calibration="santos", distribution="lognormal", material="weld", **QUIET
        )
    given = {name: fit.specification for name, fit in found.candidates.items()}
    assert {options["distribution"] for options in given.values()} == {"lognormal"}
    assert given["mwcm"]["calibration"] == "santos"
    assert list(sn.analyse(printed.pure, criterion="findley", **QUIET).candidates) == ["findley"]
    for options in ({"calibration": "other"}, {"curve": "basquin"}, {"hold_rho": False}):
        with pytest.raises(sn.InputError, match=next(iter(options))):
            sn.analyse(printed.pure, **options)


@pytest.mark.parametrize("options", [{}, {"material": "metal", "calibration": "santos"}])
def test_a_study_of_analyses_resumes(options, printed, tmp_path):
    options = options | QUIET | {"analyse": True, "folder": tmp_path, "workers": 1, "draws": 300}
    first = sn.fit_many([printed.pure], **options)
    (path,) = tmp_path.glob("fits/*.nc")
    written = path.stat().st_mtime_ns
    xr.testing.assert_equal(sn.fit_many([printed.pure], **options), first)
    assert path.stat().st_mtime_ns == written


def test_biaxial_tension_is_flagged(analysis):
    tensors = np.zeros((2, 2, 6))
    tensors[:, :, 0], tensors[1, :, 1] = [260, -260], [260, -260]
    flags, text = recorded_warnings(analysis.candidates["findley"].life, stress_history=tensors)
    assert flags == [False, True] and "ratios of shear to normal" in text


@pytest.mark.parametrize("criterion", ["findley", "mwcm"])
def test_a_hydrostatic_history_is_flagged_and_a_static_one_is_not(analysis, criterion):
    tensors = np.zeros((2, 2, 6))
    tensors[0, :, :3], tensors[1, :, :3] = [[400], [0]], 400
    flags, text = recorded_warnings(analysis.candidates[criterion].life, stress_history=tensors)
    assert flags == [True, False] and "alike in all directions" in text
