"""What counts as extrapolated, and what is assumed there."""

import numpy as np
import pandas as pd
import pytest

import snfield as sn

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
REVERSED = sn.datasets.st52().to_frame().query("stress_ratio == -1")
QUICK = {"seed": 1, "draws": 250, "retry": False, "progress": False}


def with_runout(stress_range, cycles, stress_ratio=-1):
    runout = {"stress_range": [stress_range], "stress_ratio": stress_ratio, "cycles": cycles}
    tests = pd.concat([REVERSED, pd.DataFrame(runout).assign(runout=True)])
    return sn.fit(tests, ultimate_strength=579, **QUICK)


@pytest.mark.parametrize(("stress_range", "cycles"), [(20, 2e5), (20, 1e8), (100, 2e4)])
def test_a_runout_without_information_widens_nothing(stress_range, cycles):
    fit = with_runout(stress_range, cycles)
    assert fit.life(stress_range=[55, 110])["extrapolated"].all()
    assert fit.strength(cycles=[3e4, 5e7])["extrapolated"].all()


def test_nor_does_it_add_a_ratio():
    assert with_runout(20, 1e6, 0.5).strength(cycles=3e5, stress_ratio=0)["extrapolated"]


def test_a_runout_that_outlives_the_line_counts():
    fit = with_runout(100, 1e7)
    assert not fit.life(stress_range=110)["extrapolated"]
    assert not fit.strength(cycles=5e6)["extrapolated"]


@pytest.mark.parametrize("limit", [400, sn.priors.LogNormal(median=400, sigma=1e-4)])
def test_a_given_limit_falls_with_its_goodman_line_beyond_the_tests(limit):
    curve = sn.core.Stussi(log_alpha=-4.0, beta=0.45, ceiling=1200, limit=400)
    levels = {"stress_range": [650, 550, 480, 440], "stress_ratio": -1, "replicates": 4}
    tests = sn.simulate(curve, **levels, shape=4, seed=1)
    fit = sn.fit(tests, ultimate_strength=600, fatigue_limit=limit, **QUICK)
    # At R = 0.1 the mean is 11/9 of the amplitude, and amplitude / 200 + mean / 600 = 1.
    goodman = 2 / (1 / 200 + 11 / 9 / 600)
    with pytest.warns(sn.ExtrapolationWarning, match="fatigue limit.*Goodman"):
        limits = fit.strength(cycles=1e300, stress_ratio=[-1, 0.1])
    np.testing.assert_allclose(limits[..., 0], 400, rtol=1e-3)
    assert limits[..., 1].max() == pytest.approx(goodman, rel=1e-3)
    assert limits[..., 1].quantile(0.05) < 0.9 * goodman
    assert fit.design_strength(cycles=1e7, stress_ratio=0.1, preset="A-basis") < goodman
    assert np.isfinite(fit.life(stress_range=390, stress_ratio=0.1)).all()


def test_a_notional_strength_is_stated_wherever_its_results_are(cli, tmp_path):
    fit, words = sn.fit(REVERSED, curve="basquin", **QUICK), "notional static strength"
    for query in (fit.haigh, lambda: fit.strength(cycles=3e5, stress_ratio=0.1)):
        with pytest.warns(sn.ExtrapolationWarning, match=words):
            assert words in query().attrs["assumptions"]
    assert "assumptions" not in fit.psn().attrs
    assert words in str(fit.diagnostics)
    fit.export(tmp_path)
    fit.report(tmp_path / "report.html")
    fit.save(tmp_path / "fit.nc")
    assert words in (tmp_path / "haigh.csv").read_text("utf-8")
    assert words in (tmp_path / "report.html").read_text("utf-8")
    for command in ("predict", "design"):
        done = cli(command, tmp_path / "fit.nc", "--cycles", 3e5, "--stress-ratio", 0.1)
        assert words in done.err
