import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import snfield as sn

ST52 = {"ultimate_strength": 579, "fatigue_limit": 58.57, "progress": False}
FRAME = sn.datasets.st52().to_frame()
pytestmark = pytest.mark.filterwarnings("ignore::snfield.ExtrapolationWarning")


def assert_converged(fit):
    import arviz as az

    assert not fit.trace["sample_stats"]["diverging"].any()
    for name in fit.posterior:
        assert az.rhat(fit.posterior[[name]])[name].max() <= 1.01
        assert az.ess(fit.posterior[[name]])[name].min() >= 400
    assert fit.diagnostics.ok


def strengths(fit):
    return fit.strength(cycles=[2e5, 2e6], stress_ratio=[0, -2], failure_probability=0.05)


@pytest.mark.parametrize("seed", [0, 2, 2**40])
def test_st52_converges_for_any_seed(seed, st52_fit):
    fit = sn.fit(FRAME, **ST52, seed=seed)
    assert_converged(fit)
    assert not strengths(fit).equals(strengths(st52_fit))


def test_st52_medians_are_near_those_of_table_8(st52_fit):
    # The closed forms' own tests tie these PWM medians to the printed table.
    with pytest.warns(sn.MethodWarning):
        weibulls = sn.classical.fit_level_weibulls(FRAME)
    misses = [
        float(st52_fit.life(stress_range=level, stress_ratio=ratio).median())
        / weibull.quantile(0.5)
        - 1
        for ratio, levels in weibulls.items()
        for level, weibull in levels.items()
    ]
    assert len(misses) == 8
    assert np.abs(misses).mean() < 0.1
    assert np.abs(misses).max() < 0.3


def test_seed_row_order_unit_and_a_harmless_runout_change_nothing(st52_fit):
    harmless = pd.DataFrame(
        {"stress_range": [10.0], "stress_ratio": 0.0, "cycles": 1e7, "runout": True}
    )
    other = pd.concat([FRAME, harmless]).sample(frac=1, random_state=0)
    other = other.assign(stress_range=other["stress_range"] * 145.0)
    fit = sn.fit(
        other, ultimate_strength=579 * 145.0, fatigue_limit=58.57 * 145.0, seed=1, progress=False
    )
    np.testing.assert_allclose(strengths(fit) / 145.0, strengths(st52_fit), rtol=1e-7)


def test_measurement_noise_in_the_ratios_hardly_changes_the_fit():
    noise = np.random.default_rng(0).normal(0, 0.003, len(FRAME))
    nominal, noisy = (
        sn.fit(frame, ultimate_strength=579, seed=1, progress=False)
        for frame in (FRAME, FRAME.assign(stress_ratio=FRAME["stress_ratio"] + noise))
    )
    assert_converged(noisy)
    assert np.isfinite(noisy.trace["log_likelihood"]["cycles"]).all()
    expected, found = (np.log(strengths(fit)) for fit in (nominal, noisy))
    draws = ("chain", "draw")
    assert (abs(found.mean(draws) - expected.mean(draws)) < 0.2 * expected.std(draws)).all()


def test_a_fit_without_a_seed_records_one_that_repeats_it():
    one_ratio = FRAME.query("stress_ratio == -3")
    first = sn.fit(one_ratio, **ST52)
    xr.testing.assert_identical(
        sn.fit(one_ratio, **ST52, seed=first.seed).posterior, first.posterior
    )
    assert first.life(stress_range=150).equals(first.life(stress_range=150, stress_ratio=-3))


def test_qq1_converges(reference_data):
    strengths = {"ultimate_strength": 868.9, "compressive_strength": 689.7}
    assert_converged(sn.fit(reference_data / "snl_qq1.csv", **strengths, seed=1, progress=False))


def test_p2b_fits_once_its_faulty_row_is_filtered_out(reference_data):
    options = {
        "ultimate_strength": 1545.9,
        "compressive_strength": 1046.9,
        "where": "specimen != P2B-592",
    }
    fit = sn.fit(reference_data / "snl_p2b.csv", **options, seed=1, progress=False)
    assert len(fit.tests) == 91
    assert_converged(fit)


def test_known_parameters_come_back_despite_30_percent_runouts():
    truth = sn.core.Stussi(log_alpha=-4.0, beta=0.45, ceiling=800, limit=150)
    levels = truth.strength(cycles=np.geomspace(1e4, 1e7, 10))
    tests = sn.simulate(
        truth,
        stress_range=levels,
        stress_ratio=0,
        replicates=12,
        runout_cycles=1.5e6,
        shape=3,
        seed=1,
    )
    assert 0.25 < tests.runout.mean() < 0.36
    fit = sn.fit(tests, ultimate_strength=800, seed=1, progress=False)
    for name, value in {
        "alpha": np.exp(-4),
        "beta": 0.45,
        "fatigue_limit": 150,
        "shape": 3,
    }.items():
        band = sn.band(fit.posterior[name], credibility=0.995)
        assert band["lower"] < value < band["upper"]
        # α is the curve's value at one cycle, four decades from the nearest test.
        assert name == "alpha" or band["upper"] / band["lower"] < 3


def test_one_level_says_that_the_slope_is_the_priors():
    with pytest.warns(sn.MethodWarning, match="slope comes from the prior"):
        fit = sn.fit(FRAME.query("stress_ratio == -3 and stress_range == 220"), **ST52, seed=1)
    assert_converged(fit)
    slope = sn.band(fit.posterior["slope"])
    assert slope["upper"] / slope["lower"] > 4


@pytest.mark.filterwarnings("ignore::snfield.MethodWarning")
def test_two_failures_per_ratio_converge_with_an_unknown_limit():
    pairs = FRAME.groupby(["stress_ratio", "stress_range"]).head(1)
    assert_converged(sn.fit(pairs, ultimate_strength=579, seed=1, progress=False))


def test_a_ratio_with_only_runouts_converges_above_them():
    unbroken = pd.DataFrame({"stress_range": [80.0] * 3, "stress_ratio": 0.5, "cycles": 1e7})
    tests = pd.concat([FRAME, unbroken.assign(runout=True)])
    fit = sn.fit(tests, ultimate_strength=579, seed=1, progress=False)
    assert_converged(fit)
    assert sn.band(fit.strength(cycles=1e7, stress_ratio=0.5))["lower"] > 80


def test_runouts_far_beyond_the_failures_converge_and_hold_the_curve_up():
    # Simulated: at each ratio, only a fatigue limit can explain the run-out.
    stress, cycles = [70, 210, 210, 330, 330], [5e9, 6.2e6, 4.4e6, 8.9e5, 6.7e5]
    table = pd.DataFrame({"stress_range": stress, "cycles": cycles}).eval("runout = cycles > 1e9")
    shares = {-1: 1.0, 0: 0.7, 0.5: 0.45}
    tests = pd.concat(
        table.assign(stress_ratio=ratio, stress_range=share * table["stress_range"])
        for ratio, share in shares.items()
    )
    fit = sn.fit(tests, ultimate_strength=1000, seed=1, progress=False)
    assert_converged(fit)
    assert sn.band(fit.strength(cycles=5e9, stress_ratio=-1))["lower"] > 0.95 * stress[0]


@pytest.mark.filterwarnings("ignore::snfield.ConvergenceWarning")
def test_a_lone_failure_far_from_the_other_lives_samples_well_under_scatter_in_strength():
    lone = pd.DataFrame({"stress_range": [90.0], "stress_ratio": 0.6, "cycles": 1e10})
    tests = pd.concat([FRAME, lone.assign(runout=False)])
    options = {"ultimate_strength": 579, "scatter": "strength", "seed": 1, "progress": False}
    fit = sn.fit(tests, **options, retry=False)
    # Without turning the curve about that failure, there are 9 or more.
    assert fit.diagnostics.divergences < 5
    band = sn.band(fit.strength(cycles=1e10, stress_ratio=0.6))
    assert band["lower"] < 90 < band["upper"]


def test_a_poor_run_is_retried_and_says_so():
    fit = sn.fit(FRAME.query("stress_ratio == -3"), **ST52, seed=1, target_accept=0.05)
    assert fit.diagnostics.retries >= 1
    assert_converged(fit)
    stated = re.findall(r"The retry used step size ([\d.]*\d)", str(fit.diagnostics))[-1]
    taken = fit.trace["sample_stats"]["step_size"].mean("draw")
    np.testing.assert_allclose(taken, float(stated), rtol=0.06)


def test_too_few_draws_do_not_pass_as_converged(tmp_path):
    with pytest.warns(sn.ConvergenceWarning, match="effective draws"):
        fit = sn.fit(FRAME, **ST52, seed=1, draws=20)
    assert not fit.diagnostics.ok
    fit.save(tmp_path / "fit.nc")
    with pytest.warns(sn.ConvergenceWarning):
        sn.load(tmp_path / "fit.nc")


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (FRAME, {"ultimate_strength": 200}, "above the ultimate strength"),
        (FRAME, {"fatigue_limit": 150}, "below the fixed fatigue limit"),
        (FRAME.assign(runout=True), {}, "no failures"),
        (FRAME, {"ultimate_strength": None}, "needs the ultimate strength"),
        (FRAME, {"curve": "stüssi"}, "Did you mean 'stussi'"),
        (FRAME, {"sead": 1}, "Did you mean 'seed'"),
        (FRAME, {"priors": {"slop": sn.priors.Between(3, 5)}}, "Choose from: curve, slope, shape"),
        (FRAME, {"curve": "basquin"}, "has no fatigue limit"),
        (FRAME, {"mean_stress": "rsn"}, "Use curve 'basquin' or 'stromeyer'"),
        (FRAME, {"mean_stress": "rsn", "curve": "stromeyer"}, "no meaning at or beyond"),
        (FRAME, {"mean_stress": "swt"}, "calls harmless"),
        (FRAME, {"mean_stress": "asme"}, "needs the yield strength"),
        (FRAME, {"curve": "random-limit", "scatter": "strength"}, "already scatters"),
        (FRAME, {"rho_limit": 2}, "shear stresses"),
        (FRAME, {"draws": 0}, "whole number"),
    ],
)
def test_impossible_requests_are_refused_with_the_reason(frame, options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.fit(frame, **ST52 | options)


@pytest.mark.filterwarnings("ignore::snfield.MethodWarning")
def test_bands_cover_the_truth_in_a_small_calibration(root, monkeypatch):
    monkeypatch.syspath_prepend(root / "benchmarks")
    from calibration import campaign

    table = pd.DataFrame([campaign("right", 24, 0.3, 1, seed)[0] for seed in range(30)])
    # With 90 % coverage and 95 % safety, each count fails in under one run in 400.
    assert table["solved"].sum() >= 29
    assert table[["life covered", "strength covered"]].sum().min() >= 22
    assert table[["life safe", "strength safe"]].sum().min() >= 24
    assert table["life width"].median() < 4
