"""Every shortcut on the way to a decision, against brute force and at extreme inputs.

The tolerances are those of docs/tolerances.md.
"""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, optimize, stats

import snfield as sn

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.xdist_group("tolerances"),
]
QUIET = {"seed": 1, "progress": False}
FEW = {"draws": 50, "chains": 2, "retry": False} | QUIET
BASIS = {"preset": "B-basis"}


@pytest.fixture(scope="module")
def analysis(st52):
    return sn.analyse(st52, material="weld", ultimate_strength=579, draws=250, **QUIET)


@pytest.fixture(scope="module")
def reversed_tests(st52):
    return st52.select(st52.stress_ratio == -1)


@pytest.fixture(scope="module")
def line(reversed_tests):
    return sn.fit(reversed_tests, curve="basquin", ultimate_strength=579, **FEW)


def of(fit, name):
    return fit.posterior[name].squeeze("stress_ratio", drop=True)


def hazard_on_line(fit, stress_range, cycles):
    """−ln survival of a Weibull life about a straight line, from its definition."""
    median = fit.posterior.attrs["reference_cycles"] * (
        of(fit, "reference_strength") / stress_range
    ) ** of(fit, "slope")
    return np.log(2) * (cycles / median) ** of(fit, "shape")


def part_risk(fit, amplitude, volume, mean=0.0, **options):
    nodes = {"stress_amplitude": np.atleast_1d(amplitude), "stress_mean": mean, "volume": volume}
    return fit.assess_nodes(nodes, **BASIS, **options).attrs["part_failure_probability"]


def ends(draws):
    return {name: value.item() for name, value in sn.band(draws).items()}


@pytest.mark.parametrize("amplitude", [80, 280, 3])
def test_a_hot_spot_counts_with_its_whole_hazard(line, amplitude):
    hazard = hazard_on_line(line, 2 * amplitude, 2e6)
    volume = 1 / hazard.median().item()
    assert not 1e-3 < volume < 1e3
    expected = -np.expm1(-volume * hazard)
    found = part_risk(line, amplitude, volume, cycles=2e6, specimen_volume=1)
    assert found == pytest.approx(ends(expected), rel=1e-6)


@pytest.mark.parametrize("count", [1, 2500])
@pytest.mark.parametrize("volume", [1e-4, 0])
def test_a_node_beyond_the_static_strength_breaks_the_part(line, count, volume):
    amplitudes = np.append(700, np.linspace(1, 2, count - 1))
    with pytest.warns(sn.MethodWarning, match=f"Static overload: 1 of the {count} nodes.* 700 MPa"):
        assert part_risk(line, amplitudes, volume, cycles=2e6, specimen_volume=1)["lower"] == 1


@pytest.mark.parametrize(("low", "high"), [(1e-3, 30), (150, 500)])
def test_a_grid_of_nodes_has_no_lowest_and_no_highest_stress(line, low, high):
    amplitudes = np.geomspace(low, high, 3000)
    hazards = hazard_on_line(line, xr.DataArray(2 * amplitudes, dims="node"), 2e6)
    # The many nodes outside the exact 500 carry the risk.
    volumes = (np.arange(3000) < 2400) / hazards[..., :2400].sum("node").median().item()
    expected = ends(-np.expm1(-(hazards * volumes).sum("node")))
    found = part_risk(line, amplitudes, volumes, cycles=2e6, specimen_volume=1)
    assert all(0.999 <= found[end] / expected[end] < 1.25 for end in expected), (found, expected)


def test_the_risk_of_a_part_does_not_depend_on_the_size_in_at(reversed_tests):
    table = reversed_tests.to_frame().assign(volume=np.resize([1, 4], len(reversed_tests)))
    fit = sn.fit(table, curve="basquin", size="volume", **FEW)
    risks = [part_risk(fit, 80, 0.01, cycles=1e6, at={"volume": size}) for size in (1, 100, 1000)]
    one = fit.failure_probability(stress_amplitude=80, cycles=1e6, at={"volume": 0.01})
    assert risks == [pytest.approx(ends(one))] * 3


def test_a_part_far_smaller_than_the_specimens_is_never_overrated(reversed_tests):
    table = reversed_tests.to_frame().assign(volume=1)
    fit = sn.fit(table, curve="basquin", size="volume", **FEW)
    for size in (1e-2, 1e-6):
        life = fit.life(stress_range=200, failure_probability=0.1, at={"volume": size})
        failed = -np.expm1(-size * hazard_on_line(fit, 200, life))
        assert (failed <= 0.1 + 1e-9).all()
        assert np.allclose(failed, 0.1) == (size > 0.1 / 36)


def test_the_weakest_link_needs_weibull_lives_on_every_path(reversed_tests):
    fit = sn.fit(reversed_tests, curve="basquin", distribution="lognormal", **FEW)
    with pytest.raises(sn.InputError, match="follows from Weibull scatter"):
        part_risk(fit, 80, 1, cycles=1e6, specimen_volume=1)


def test_interpolated_nodes_are_checked_against_direct_ones(analysis):
    random = np.random.default_rng(0)
    amplitudes, means = random.uniform(0.1, 90, 2500), random.normal(size=2500) ** 3 * 60
    nodes = pd.DataFrame({"stress_amplitude": amplitudes, "stress_mean": means})
    found = analysis.assess_nodes(nodes, **BASIS, cycles=3e5)
    error, found, nodes = found.attrs["probability_error"], found[:1200], nodes[:1200]
    direct = analysis.assess_nodes(nodes, **BASIS, cycles=3e5)
    likely = direct["failure_probability"] > 1e-4
    shortfall = 1 - (found["failure_probability"] / direct["failure_probability"])[likely]
    assert shortfall.max() < 0.2
    assert shortfall.quantile(0.95) <= error < 0.3
    # Near a fatigue limit, a life is very sensitive, so its tolerance is one of stress.
    lighter = analysis.assess_nodes(0.97 * nodes, **BASIS)
    assert (found["design_life"] <= lighter["design_life"]).all()


@pytest.mark.parametrize(("mean", "life"), [(500, np.inf), (-500, np.inf), (600, 0), (-600, 0)])
def test_rounding_noise_is_no_fatigue_load(analysis, mean, life):
    noise = [0, 1e-13, 1e-6, 0.01]
    found = analysis.assess_nodes(
        {"stress_amplitude": noise, "stress_mean": mean}, **BASIS, cycles=1e9
    )
    assert found["design_life"].tolist() == [life] * 4
    assert found["failure_probability"].tolist() == [float(life == 0)] * 4
    assert found.attrs["static_overloads"] == 4 * (life == 0)
    ripple = pd.DataFrame({"stress_amplitude": noise[1:], "stress_mean": mean, "cycles": 1e9})
    for rule in ("original", "elementary"):
        assert (analysis.repetitions_to_failure(ripple, below_limit=rule) == life).all()
    history = sn.count_cycles(mean + np.array([0, 1e-13, 0, 2e-13, 0]))
    assert (analysis.repetitions_to_failure(history) == life).all()


def test_a_steady_stress_meets_scattered_loads_and_an_uncertain_strength(line, reversed_tests):
    steady = {"stress_amplitude": 0, "stress_mean": 550, "load_scatter": 0.1}
    expected = stats.lognorm(0.1, scale=550).sf(579)
    assert line.failure_probability(**steady, cycles=1).values == pytest.approx(expected)
    lives = line.life(**steady, failure_probability=[expected - 0.01, expected + 0.01])
    assert (lives == [0, np.inf]).all()
    unsure = sn.fit(reversed_tests, ultimate_strength=sn.priors.Normal(mean=579, sd=30), **FEW)
    strengths = unsure.posterior["ultimate_strength"]
    mean = strengths.quantile(0.03).item()
    found = unsure.assess_nodes({"stress_amplitude": [0], "stress_mean": mean}, **BASIS, cycles=1)
    assert found["failure_probability"].item() == (strengths < mean).mean() > 0


def test_a_bound_between_a_finite_and_an_infinite_life_is_finite():
    lives = xr.DataArray(np.where(np.arange(100) < 5, 1e6, np.inf)[None], dims=("chain", "draw"))
    assert sn.band(lives)["lower"] == 1e6


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_an_allowable_factor_has_no_cap(line, unit):
    spectrum = pd.DataFrame({"range [MPa]": [200 * unit], "stress_ratio": -1, "cycles": 1e3})
    found = line.allowable_load_factor(spectrum, repetitions=1e3, failure_probability=0.5)
    np.testing.assert_allclose(found * 200 * unit, line.strength(cycles=1e6), rtol=1e-6)


@pytest.mark.parametrize("rule", [{}, {"knee_cycles": 1e7}], ids=["small-cycles", "cut-off"])
def test_merged_blocks_keep_their_damage(reversed_tests, rule):
    # On a curve this flat, the damage of a class lies at its upper edge.
    flat = {"slope": sn.priors.LogNormal(median=25, sigma=0.001)}
    fit = sn.fit(reversed_tests, curve="basquin", priors=flat, **FEW)
    knee = fit.strength(cycles=1e7)
    ranges = np.linspace(0.5, 1.0, 6000) * knee.quantile(0.6).item()
    counts = np.full(len(ranges), 1e3)
    if not rule:
        # One rare overload makes all the others count as small cycles.
        ranges[0], counts[0] = 30 * ranges[-1], 1e-40
    spectrum = pd.DataFrame({"stress_range": ranges, "stress_ratio": -1, "cycles": counts})
    lives = 1e7 * (knee / xr.DataArray(ranges, dims="block")) ** of(fit, "slope")
    expected = (counts / lives).where(lives <= rule.get("knee_cycles", np.inf), 0).sum("block")
    found = fit.damage(spectrum, **rule)
    assert (found.quantile([0.8, 0.95]) >= 0.98 * expected.quantile([0.8, 0.95])).all()


@pytest.mark.parametrize("rule", [{}, {"below_limit": "haibach"}, {"knee_cycles": 2e6}], ids=str)
def test_failures_over_time_are_never_far_too_low(analysis, rule):
    spectrum = pd.DataFrame(
        {"stress_range": [330, 120, 60], "stress_ratio": [0.2, -1, 0], "cycles": [1, 300, 1e5]}
    )
    shares = stats.norm.cdf(np.linspace(-5.5, 5, 400))
    damage = analysis.damage(spectrum, failure_probability=shares, **rule)
    for count in np.geomspace(1, 1e5, 6):
        # The share that has failed is at least the largest whose Miner sum has reached 1.
        least = ends((damage["failure_probability"] * (count * damage >= 1)).max(damage.dims[-1]))
        found = analysis.service_failure_probability(spectrum, repetitions=count, **rule)
        assert all(found[end] >= 0.95 * least[end] for end in least), (count, found, least)


@pytest.mark.parametrize("credibility", [0.5, 0.95])
def test_exported_segments_keep_to_their_stated_error_between_their_points(analysis, credibility):
    at = {"stress_ratio": 0.3, "failure_probability": 0.01, "credibility": credibility}
    curve, lives = analysis.to_fatpack(**at, cycles=(1e2, 1e10)), np.geomspace(1e2, 1e10, 1000)
    excess = curve.get_stress(lives) / analysis.design_strength(cycles=lives, **at) - 1
    assert excess.max() < 1.1 * curve.attrs["max_strength_error"]


@pytest.mark.parametrize(("sigma", "limit_sigma"), [(0.3, 0.03), (0.1, 0.2), (1.0, 0.1)])
def test_the_tail_of_a_random_limit(sigma, limit_sigma):
    from snfield.core.distributions import SMALLEST_EXTREME, Residual
    from snfield.core.random_limit import RandomLimit

    curve = sn.core.Stromeyer(intercept=25.0, exponent=3.0, limit=100.0)
    lives = RandomLimit(curve, Residual(SMALLEST_EXTREME, sigma), limit_sigma)

    def failed(stress, cycles):
        z = np.linspace(-9, np.clip(np.log(stress / 100) / limit_sigma, -8, 9), 20001)[:-1]
        median = np.exp(25.0) / (stress - 100 * np.exp(limit_sigma * z)).clip(1e-30) ** 3
        share = -np.expm1(-np.log(2) * (cycles / median) ** (1 / sigma))
        return integrate.simpson(share * stats.norm.pdf(z), x=z)

    for cycles in (1e4, 1e6, 1e9):
        for share in (1e-6, 1e-3, 0.1):
            exact = optimize.brentq(lambda s: failed(s, cycles) - share, 30, 1e3)  # noqa: B023
            assert np.exp(lives.log_strength(np.log(cycles), share)) < 1.01 * exact


def test_a_history_of_several_cycles_is_not_taken_for_one(root):
    fit = sn.fit(root / "models" / "multiaxial-simulated.csv", **FEW)
    curves = sn.multiaxial.calibrate(fit.tests)
    time, history = np.linspace(0, 2 * np.pi, 400, endpoint=False), np.zeros((400, 6))
    history[:, 0] = 150 * np.sin(time) + np.random.default_rng(0).normal(0, 1, 400)
    for ask in (fit.life, curves.life):
        assert np.all(ask(stress_history=history) > 0)
        for column, times in ((0, 10), (3, 5)):
            repeated = history.copy()
            repeated[:, column] = 70 * np.sin(times * time)
            with pytest.raises(sn.InputError, match="more than one cycle"):
                ask(stress_history=repeated)
