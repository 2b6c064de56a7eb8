import pickle
from dataclasses import fields

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import snfield as sn
from snfield.posterior.posterior import posterior_of

pytestmark = pytest.mark.filterwarnings("ignore::snfield.ExtrapolationWarning")
RATIOS = st.one_of(st.floats(-20, 0.9), st.floats(1.2, 20), st.just(np.inf))


@settings(deadline=None, max_examples=20, derandomize=True)
@given(st.floats(4, 7), RATIOS, st.floats(0.001, 0.99))
def test_queries_invert_each_other_and_quantiles_never_cross(st52_fit, log_cycles, ratio, share):
    at, cycles = {"stress_ratio": ratio}, 10**log_cycles
    strength = st52_fit.strength(cycles=cycles, **at, failure_probability=share)
    np.testing.assert_allclose(
        st52_fit.life(stress_range=strength, **at, failure_probability=share), cycles, rtol=1e-3
    )
    np.testing.assert_allclose(
        st52_fit.failure_probability(cycles=cycles, stress_range=strength, **at), share, rtol=1e-3
    )
    assert (st52_fit.strength(cycles=cycles, **at, failure_probability=share / 2) <= strength).all()


def test_bands_are_continuous_through_infinite_ratios(st52_fit):
    band = st52_fit.psn(
        cycles=1e6, stress_ratio=[-1e6, -np.inf, np.inf, 1e6], failure_probability=0.05
    )
    for end in band.values():
        np.testing.assert_allclose(end, end[1].item(), rtol=1e-4)


def test_an_untested_ratio_is_repeatable_and_less_certain(st52_fit):
    alone = st52_fit.strength(cycles=3e5, stress_ratio=-0.5)
    among = st52_fit.strength(cycles=3e5, stress_ratio=[0, -0.5, -0.501, -1])
    np.testing.assert_allclose(among[..., 1], alone)
    np.testing.assert_allclose(among[..., 2], alone, rtol=0.01)
    assert alone.std() > 1.5 * max(among[..., 0].std(), among[..., 3].std())


def test_measures_and_dimensions(st52_fit):
    life = st52_fit.life(
        stress_range=[150, 200], stress_ratio=-3, failure_probability=[0.1, 0.5, 0.9]
    )
    assert life.dims == ("chain", "draw", "stress_range", "failure_probability")
    for stress in ({"stress_amplitude": 100}, {"stress_max": 50}):
        np.testing.assert_allclose(st52_fit.life(**stress, stress_ratio=-3), life[..., 1, 1])
    line = st52_fit.haigh(cycles=3e5, stress_ratio=-3, failure_probability=0.5)
    assert line["mean_stress_median"].item() == pytest.approx(-line["median"].item() / 2)


def test_infinite_lives_give_infinite_bands(st52_fit):
    band = sn.band(st52_fit.life(stress_range=[58.57, 150], stress_ratio=0))
    assert np.isposinf(band.to_dataarray()[:, 0]).all()
    assert np.isfinite(band.to_dataarray()[:, 1]).all()
    mixed = sn.band(xr.DataArray([[1, 2, 3, np.inf, np.inf]], dims=("chain", "draw")))
    assert mixed.to_dataarray().values.tolist() == pytest.approx([3, 1.2, np.inf])


def test_extrapolation_is_flagged(st52_fit):
    with pytest.warns(sn.ExtrapolationWarning, match="ratios and stresses"):
        life = st52_fit.life(stress_range=[100, 150], stress_ratio=[-0.5, 0.5])
    assert life["extrapolated"].values.tolist() == [[True, True], [False, True]]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"stress_range": 100}, "Give a stress_ratio"),
        ({"stress_range": 100, "stress_max": 100, "stress_ratio": 0}, "exactly one"),
        ({"stress_range": -1, "stress_ratio": 0}, "positive"),
        ({"stress_range": 100, "stress_ratio": 0, "stress_mean": 50}, "only one"),
        ({"stress_max": 40, "stress_mean": 50}, "negative amplitude"),
        ({"stress_range": 100, "stress_ratio": 1}, "static load"),
        ({"stress_range": 100, "stress_ratio": 0, "failure_probability": 5}, "between 0 and 1"),
    ],
)
def test_bad_queries(st52_fit, arguments, message):
    with pytest.raises(sn.InputError, match=message):
        st52_fit.life(**arguments)


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_every_draw_is_defined_far_from_a_single_tested_ratio():
    curve = sn.core.Stussi(log_alpha=-2.0, beta=0.35, ceiling=2000, limit=200)
    levels = curve.strength(cycles=np.geomspace(2e3, 5e6, 8))
    tests = sn.simulate(curve, stress_range=levels, stress_ratio=-1, replicates=3, shape=4, seed=1)
    fit = sn.fit(tests, ultimate_strength=1000, draws=5000, seed=1, progress=False)
    strength = fit.strength(cycles=1e5, stress_ratio=[0.9, 0.5, 2, 1.1], failure_probability=0.1)
    assert (strength > 0).all()


def test_a_mean_stress_serves_every_query_and_an_unloaded_point_lives_for_ever(st52_fit):
    by_ratio = {"stress_range": 160, "stress_ratio": -1 / 3}
    for stress in ({"stress_amplitude": 80}, {"stress_range": 160}, {"stress_max": 120}):
        by_mean = stress | {"stress_mean": 40}
        for query in (
            st52_fit.life,
            lambda **load: st52_fit.failure_probability(cycles=2e5, **load),
            lambda **load: st52_fit.design_life(preset="B-basis", **load),
            lambda **load: st52_fit.design_table(**load)["design_value"],
            lambda **load: st52_fit.plan_tests(specimens=1, **load).interval,
            lambda **load: sn.simulate(st52_fit, seed=1, **load).cycles,
        ):
            np.testing.assert_allclose(query(**by_mean), query(**by_ratio))

    nodes = {
        "stress_amplitude": xr.DataArray([80, 0, 0, 0], dims="node"),
        "stress_mean": xr.DataArray([40, 0, 100, 600], dims="node"),
    }
    life = st52_fit.life(**nodes)
    assert life[0, 0, 1:].values.tolist() == [np.inf, np.inf, 0]
    assert not life["extrapolated"].any()
    risk = st52_fit.failure_probability(cycles=2e5, **nodes)
    assert risk[0, 0, 1:].values.tolist() == [0, 0, 1]
    assert st52_fit.design_life(stress_range=[0, 150], stress_ratio=0, preset="weld")[0] == np.inf


def test_fits_of_different_tests_share_no_random_numbers():
    frame = sn.datasets.st52().to_frame()
    first, second = (
        sn.fit(frame[half::2], curve="basquin", seed=1, progress=False)
        .strength(cycles=3e5, stress_ratio=-0.5)
        .values.ravel()
        for half in (0, 1)
    )
    assert abs(np.corrcoef(np.log(first), np.log(second))[0, 1]) < 0.1


def test_a_view_at_a_condition_starts_without_any_cache(st52_fit):
    whole = posterior_of(st52_fit)
    assert whole.queries.about == {} and whole.diagnostics.ok
    view = whole.at(None, 0.1)
    assert set(vars(view)) == {item.name for item in fields(view)}
    assert view.members is whole.members
    assert pickle.loads(pickle.dumps(view)).queries.about == {"at": "load scatter 0.1"}
