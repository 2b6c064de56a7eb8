import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import snfield as sn
from snfield.posterior import storage

VERSION_1 = Path(__file__).with_name("format-1.nc")
# Both hold St 52-3 tests whose ratios were given simulated noise.
NOISY_VERSION_1 = Path(__file__).with_name("format-1-noisy-ratios.nc")
VERSION_2 = Path(__file__).with_name("format-2.nc")
VERSION_3 = Path(__file__).with_name("format-3.nc")
VERSION_4 = Path(__file__).with_name("format-4.nc")


def test_a_fit_comes_back_whole(st52_fit, st52_file):
    again = sn.load(st52_file)
    assert repr(again) == repr(st52_fit)
    assert (again.seed, again.unit, again.specification) == (1, "MPa", st52_fit.specification)
    assert again.tests.to_frame().equals(st52_fit.tests.to_frame())
    xr.testing.assert_identical(again.haigh(), st52_fit.haigh())


def test_format_1_still_means_what_it_meant():
    with pytest.warns(sn.ConvergenceWarning):
        fit = sn.load(VERSION_1)
    stored = xr.load_dataset(VERSION_1, group="posterior", engine="h5netcdf").sel(stress_ratio=0)
    term = stored["alpha"] * 3e5 ** stored["beta"]
    expected = (579 + term * stored["fatigue_limit"]) / (1 + term)
    np.testing.assert_allclose(fit.strength(cycles=3e5, stress_ratio=0), expected)
    # What the release that wrote the file gave at an untested ratio.
    assert fit.strength(cycles=3e5, stress_ratio=-0.5).mean().item() == pytest.approx(168.5508)


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_format_1_does_not_pool_nearly_equal_ratios():
    log_likelihood = sn.load(NOISY_VERSION_1).trace["log_likelihood"]["cycles"]
    # What the release that wrote the file gave.
    assert log_likelihood.sum("specimen").mean().item() == pytest.approx(15.8381969)


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_format_2_gives_pooled_tests_their_knots_variables_and_their_own_ceiling():
    fit = sn.load(VERSION_2)
    tests, tree = fit.tests, xr.load_datatree(VERSION_2, engine="h5netcdf")
    scale, short, long, knots = (
        tree["constants"][name].values for name in ("scale", "log_short", "log_long", "knots")
    )
    angles = sn.core.haigh_angle(tests.stress_ratio)
    knot = np.abs(sn.core.haigh_angle(knots)[:, None] - angles).argmin(axis=0)
    assert len(knots) < len(tests.ratios)
    at = {name: values.values[:, knot] for name, values in tree["state"].items()}

    ceiling = 2 * 579 / (1 + np.abs(np.tan(angles)))
    reduced = tests.stress_range / (1 - tests.stress_range / ceiling) / scale
    half_fall = (long - short) / 2 / np.exp(at["slope"])
    high, low = np.exp(at["strength"] + half_fall), np.exp(at["strength"] - half_fall)
    limit = low * special.expit(at["limit"])
    share = np.log((high - limit) / (reduced - limit)) / np.log((high - limit) / (low - limit))
    median, shape = np.exp(short + (long - short) * share), np.exp(-at["scatter"])
    lives = stats.weibull_min(shape, scale=median / np.log(2) ** (1 / shape))
    np.testing.assert_allclose(
        fit.trace["log_likelihood"]["cycles"].values.reshape(median.shape),
        lives.logpdf(tests.cycles) + np.log(tests.cycles),
        atol=1e-6,
    )


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_format_3_keeps_an_analysis_with_its_measure_and_its_priors():
    fit = sn.load(VERSION_3)
    stored = xr.load_dataset(VERSION_3, group="posterior", engine="h5netcdf").sel(stress_ratio=0)
    term = stored["alpha"] * 3e5 ** stored["beta"]
    expected = (stored["ultimate_strength"] + term * stored["fatigue_limit"]) / (1 + term)
    np.testing.assert_allclose(fit.strength(cycles=3e5, stress_ratio=0), expected)
    assert (len(fit.candidates), fit.tests.measure) == (3, "amplitude")
    # What the release that wrote the file gave at an untested ratio.
    assert fit.strength(cycles=3e5, stress_ratio=0.3).mean().item() == pytest.approx(161.1374)


@pytest.mark.parametrize("damage", ["truncated", "altered", "newer"])
def test_damaged_and_newer_files_are_refused(damage, tmp_path):
    path = Path(shutil.copy(VERSION_1, tmp_path))
    if damage == "truncated":
        path.write_bytes(path.read_bytes()[:9000])
    else:
        with h5py.File(path, "r+") as file:
            if damage == "newer":
                file.attrs["snfield_format_version"] = 99
            else:
                file["state/slope"][0, 0] = 9
    with pytest.raises(sn.InputError, match="Upgrade" if damage == "newer" else "damaged"):
        sn.load(path)


@pytest.mark.parametrize("error", [ImportError, AttributeError])
def test_a_broken_library_is_not_blamed_on_the_file(error, monkeypatch):
    def broken(*_, **__):
        raise error("some other package is broken")

    monkeypatch.setattr(xr, "decode_cf", broken)
    with pytest.raises(error, match="some other package"):
        sn.load(VERSION_1)


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_format_4_keeps_a_haigh_line_and_a_result_measure(cli):
    fit = sn.load(VERSION_4)
    stored = xr.load_dataset(VERSION_4, group="posterior", engine="h5netcdf").sel(stress_ratio=0)
    term = stored["alpha"] * 3e5 ** stored["beta"]
    expected = (579 + term * stored["fatigue_limit"]) / (1 + term)
    np.testing.assert_allclose(fit.strength(cycles=3e5, stress_ratio=0), expected)
    assert "stress_max" in cli("predict", VERSION_4, "--cycles", 3e5).out
    # What the release that wrote the file gave at untested ratios.
    means = fit.strength(cycles=3e5, stress_ratio=[-3, -0.5, 0.6]).mean(("chain", "draw"))
    assert means.values == pytest.approx([168.04083, 160.29718, 126.833])


@pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
def test_format_4_keeps_strains_spectrum_tests_and_a_fixed_slope():
    strain, proven = (
        sn.load(VERSION_4.with_name(f"format-4-{name}.nc")) for name in ("strain", "spectrum")
    )
    assert strain.tests.stress_amplitude[0] == 512
    assert proven.specification["slope"] == 3
    assert proven.spectrum_tests["repetitions"].tolist() == [500, 290]
    # What the release that wrote the files gave.
    assert strain.life(strain_amplitude=0.004).mean().item() == pytest.approx(6289.905)
    assert proven.design_repetitions("site", preset="weld").item() == pytest.approx(241.1349)


@pytest.mark.parametrize("path", sorted(VERSION_1.parent.glob("*.nc")), ids=lambda path: path.stem)
def test_our_reader_sees_what_xarray_sees(path):
    attrs, groups = storage._contents(path)
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        assert attrs == tree.attrs
        assert set(groups) == set(tree.children)
        for name, ours in groups.items():
            theirs = tree[name].to_dataset()
            xr.testing.assert_identical(ours, theirs)
            assert list(ours.data_vars) == list(theirs.data_vars)
            assert ours.dtypes == theirs.dtypes
