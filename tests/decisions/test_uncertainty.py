"""Uncertainty studies against brute force, direct quadrature and closed forms."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats

import snfield as sn
from snfield.model.priors import LogNormal
from snfield.report.style import new_figure

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.xdist_group("uncertainty"),
]
QUIET = {"seed": 1, "progress": False}
SPECTRUM = pd.DataFrame({"stress_range": [200, 150], "stress_ratio": -1, "cycles": [10, 300]})


@pytest.fixture(scope="module")
def analysis(st52):
    return sn.analyse(st52, material="weld", ultimate_strength=579, **QUIET)


@pytest.fixture(scope="module")
def line(st52):
    tests = st52.select(st52.stress_ratio == -1)
    return sn.fit(tests, curve="basquin", distribution="lognormal", **QUIET)


def of(fit, name):
    return fit.posterior[name].squeeze("stress_ratio", drop=True)


def random_nodes(count):
    random = np.random.default_rng(0)
    loads = {
        "stress_amplitude": random.uniform(20, 130, count),
        "stress_mean": random.uniform(-80, 120, count),
    }
    return pd.DataFrame(loads).assign(volume=random.uniform(0, 2, count) / count)


def test_shares_against_brute_force(analysis):
    at = {"cycles": 1e7, "stress_ratio": -0.5}
    found = analysis.uncertainty_shares(**at)
    variances = (found * found["sd"] ** 2).to_series()
    shares = np.random.default_rng(0).random((4, 1000, 50))
    chance = xr.DataArray(shares, dims=("chain", "draw", "part"))
    logs = np.log(analysis.strength(**at, failure_probability=chance))
    assert found.sum() == pytest.approx(1)
    assert variances.sum() == pytest.approx(logs.var().item(), rel=0.01)
    assert variances["specimens"] == pytest.approx(logs.var("part", ddof=1).mean().item(), rel=0.03)
    owner = analysis.trace["sample_stats"]["candidate"].values.ravel()
    means = pd.Series(logs.mean("part").values.ravel()).groupby(owner).transform("mean")
    assert variances["model"] == pytest.approx(means.var(), rel=0.03)
    assert variances["batches"] == 0 < variances["ratio"]
    assert analysis.uncertainty_shares(cycles=1e7, stress_ratio=0).sel(source="ratio") == 0
    near = analysis.uncertainty_shares(cycles=3e5, stress_ratio=-0.5)
    assert "tests at this stress ratio" in near.attrs["advice"]


@pytest.mark.parametrize(
    "at", [{"cycles": [1e5, 1e7], "stress_ratio": 0}, {"cycles": 1e6, "stress_ratio": [0, -0.5, 5]}]
)
def test_the_figure_stacks_up_to_the_variance(analysis, at):
    shares = analysis.uncertainty_shares(**at)
    ax = sn.plots.uncertainty_shares(shares, ax=new_figure().add_subplot())
    assert ax.dataLim.y1 == pytest.approx((shares["sd"] ** 2).max())


@pytest.mark.parametrize("scatter", [0.01, 0.05, 0.3])
def test_load_scatter_on_a_lognormal_line(line, scatter):
    slope, sigma = of(line, "slope"), of(line, "sigma")
    median, total = line.life(stress_range=150), np.hypot(sigma, slope * scatter)
    for share in (1e-6, 0.01, 0.9):
        life = median * np.exp(total * stats.norm.ppf(share))
        at = {"stress_range": 150, "load_scatter": scatter}
        np.testing.assert_allclose(line.failure_probability(cycles=life, **at), share, rtol=0.005)
        np.testing.assert_allclose(line.life(failure_probability=share, **at), life, rtol=0.002)
        found = line.strength(cycles=life, failure_probability=share, load_scatter=scatter)
        np.testing.assert_allclose(found, 150, rtol=0.001)


@pytest.mark.parametrize(
    ("scatter", "stress", "cycles"), [(0.03, 105, 2e5), (0.1, 60, 1e6), (0.25, 25, 1e8)]
)
def test_load_scatter_against_direct_quadrature(analysis, scatter, stress, cycles):
    scores = np.linspace(-6, 9, 601)
    loads = xr.DataArray(stress * np.exp(scatter * scores), dims="load")
    at = {"cycles": cycles, "stress_ratio": 0}
    each = analysis.failure_probability(stress_range=loads, **at).values
    expected = integrate.simpson(each * stats.norm.pdf(scores), x=scores)
    found = analysis.failure_probability(stress_range=stress, load_scatter=scatter, **at).values
    counted = expected > 1e-6
    assert counted.any()
    assert expected[counted].min() < 1e-4
    # A hard fatigue limit is a step to the direct rule, which is then the coarser one.
    assert np.quantile(np.abs(found[counted] / expected[counted] - 1), 0.9) < 0.02


def test_damage_with_factors_on_a_line(line):
    slope, plain = of(line, "slope"), line.damage(SPECTRUM)
    np.testing.assert_allclose(line.damage(SPECTRUM, load_factor=1.2), plain * 1.2**slope)
    np.testing.assert_allclose(
        line.repetitions_to_failure(SPECTRUM, critical_damage=0.3), 0.3 / plain
    )
    sums = plain / line.damage(SPECTRUM, critical_damage=LogNormal(median=0.5, sigma=0.4))
    assert (sums.median(), np.log(sums).std()) == pytest.approx((0.5, 0.4), rel=0.01)
    factor = line.allowable_load_factor(SPECTRUM, repetitions=500, failure_probability=0.5)
    np.testing.assert_allclose(factor, (500 * plain) ** (-1 / slope), rtol=1e-6)
    first = 1 / (1 + 30 * 0.75**slope)
    assert line.damage_shares(SPECTRUM)["share"].tolist() == pytest.approx(
        [1 - first.mean().item(), first.mean().item()]
    )


def test_the_design_lives_of_very_many_loads_keep_to_their_stated_error(analysis):
    values = np.random.default_rng(0).uniform((30, -80), (130, 150), (6000, 2))
    values[:3] = [0, 100], [0, 700], [400, 400]

    def lives(rows):
        amplitude, mean = (xr.DataArray(column, dims="load") for column in values[rows].T)
        return analysis.design_life(stress_amplitude=amplitude, stress_mean=mean, preset="B-basis")

    many, few = lives(slice(None)), lives(slice(400))
    assert 0 < many.attrs["interpolation_error"] <= 0.03
    assert "interpolation_error" not in few.attrs
    assert many[:3].values.tolist() == [np.inf, 0, 0]
    np.testing.assert_allclose(many[:400], few, rtol=0.03)
    assert (many["extrapolated"][:400] == few["extrapolated"]).all()


def test_service_life_under_scattered_loads_on_a_line(line):
    total = np.hypot(of(line, "sigma"), 0.1 * of(line, "slope"))
    expected = stats.norm.cdf(np.log(200 * line.damage(SPECTRUM) / 0.5) / total)
    found = line.service_failure_probability(
        SPECTRUM, repetitions=200, load_scatter=0.1, critical_damage=0.5
    )
    assert found["median"] == pytest.approx(np.median(expected), rel=0.02)


def test_the_allowable_factor_of_an_analysis_gives_back_its_life(analysis):
    options = {"failure_probability": 0.01, "below_limit": "haibach"}
    factor = analysis.allowable_load_factor(SPECTRUM, repetitions=3000, **options).quantile(0.05)
    lives = analysis.repetitions_to_failure(SPECTRUM, load_factor=factor.item(), **options)
    assert lives.quantile(0.05) == pytest.approx(3000, rel=0.005)


def test_the_specimens_for_a_median_follow_the_square_root_law(line):
    count = len(line.tests)
    levels = {"stress_range": [140, 220], "stress_ratio": -1}
    target = {"stress_range": np.sqrt(140 * 220), "failure_probability": 0.5, "candidates": levels}
    enough = line.specimens_needed(precision=0.5, **target)
    assert enough.specimens == 0
    found = line.specimens_needed(precision=enough.present / 2, **target)
    assert found.specimens == found.tests["specimens"].sum() == pytest.approx(3 * count, rel=0.3)


def test_no_number_of_short_tests_fixes_a_long_life(analysis):
    found = analysis.specimens_needed(cycles=1e9, stress_ratio=0, precision=0.05, runout_cycles=5e5)
    assert found.specimens is None
    assert "No number" in repr(found)


def test_a_plan_keeps_to_its_machine_time(analysis):
    target = {"cycles": 5e6, "stress_ratio": 0}
    assert analysis.plan_tests(**target).batch["expected_cycles"].sum() > 6e6
    assert analysis.plan_tests(**target, total_cycles=6e6).batch["expected_cycles"].sum() <= 6e6
    with pytest.raises(sn.InputError, match="total_cycles"):
        analysis.plan_tests(**target, total_cycles=1e4)


def test_a_few_very_long_runouts_do_not_set_the_length_of_new_tests(campaign):
    lives = [1e5, 2e5, 6e5, 9e5, 1e7, 1e7, 1e7, 1e9]
    tests = campaign([500, 480, 420, 400, 350, 350, 340, 340], lives, runout=np.arange(8) > 3)
    plan = sn.analyse(tests, draws=100, **QUIET).plan_tests(cycles=1e7, specimens=1)
    assert plan.candidates["expected_cycles"].max() <= 1e7


def test_many_nodes_agree_with_the_direct_values(analysis):
    nodes = random_nodes(2100)
    nodes.loc[:2, ["stress_amplitude", "stress_mean"]] = [[0, 0], [0, 900], [600, 0]]
    found = analysis.assess_nodes(nodes[:5], preset="B-basis", cycles=1e5, specimen_volume=1)
    assert found["design_life"][:3].tolist() == [np.inf, 0, 0]
    assert found["failure_probability"][:3].tolist() == pytest.approx([0, 1, 1])
    assert found.attrs["part_failure_probability"]["lower"] == 1
    nodes = nodes.drop([1, 2])
    found = analysis.assess_nodes(nodes, preset="B-basis", cycles=1e5, specimen_volume=1)
    assert found["design_life"][0] == np.inf
    found, loads = found[1:], nodes[1:].to_xarray()
    at = {name: loads[name] for name in ("stress_amplitude", "stress_mean")}
    lives = analysis.life(**at, failure_probability=0.1).values.reshape(4000, -1)
    errors = np.abs(found["design_life"] / np.sort(lives, axis=0)[199:201].mean(axis=0) - 1)
    assert np.quantile(errors, 0.95) < 0.01
    each = analysis.failure_probability(**at, cycles=1e5)
    np.testing.assert_allclose(
        found["failure_probability"], each.mean(("chain", "draw")), rtol=0.1, atol=0.02
    )
    # Nodes without volume add no risk, so the few that have one can be worked out one by one.
    nodes.loc[1000:, "volume"] = 0
    gridded, direct = (
        analysis.assess_nodes(table, preset="B-basis", cycles=1e5, specimen_volume=1).attrs
        for table in (nodes, nodes[:1000])
    )
    part = "part_failure_probability"
    assert gridded[part] == pytest.approx(direct[part], rel=0.02)


def test_the_command_takes_nodes_in_another_unit(analysis, cli, tmp_path):
    analysis.save(tmp_path / "fit.nc")
    (tmp_path / "nodes.csv").write_text(
        "id;amplitude [Pa];mean [Pa];volume\n007;7e7;7e7;3\n8;0;0;5\n;;;\n", "utf-16"
    )
    options = "--preset", "B-basis", "--cycles", 3e5, "--out", tmp_path / "out.csv", "--json"
    assert (
        "specimen-volume" in cli("nodes", tmp_path / "fit.nc", tmp_path / "nodes.csv", *options).err
    )
    done = cli(
        "nodes", tmp_path / "fit.nc", tmp_path / "nodes.csv", *options, "--specimen-volume", 1
    )
    load = {"stress_range": 140, "stress_ratio": 0}
    one = analysis.failure_probability(**load, cycles=3e5).median().item()
    assert json.loads(done.out)["part_failure_probability"]["median"] == pytest.approx(
        1 - (1 - one) ** 3, rel=1e-4
    )
    written = pd.read_csv(tmp_path / "out.csv", dtype={"id": str})
    assert written["id"].tolist() == ["007", "8"]
    assert written["design_life"].tolist() == pytest.approx(
        [analysis.design_life(**load, preset="B-basis").item(), np.inf]
    )


@pytest.mark.parametrize(
    ("nodes", "words"),
    [
        ({"stress_amplitude": [1]}, "stress_mean"),
        ({"stress_amplitude": [1, None], "stress_mean": 0}, "row 2"),
        ({"stress_amplitude": [-1], "stress_mean": 0}, "0 or more"),
        ({"amplitude [kg]": [1], "mean": 0}, "cannot be converted"),
    ],
)
def test_bad_nodes_are_refused(st52_fit, nodes, words):
    with pytest.raises(sn.InputError, match=words):
        st52_fit.assess_nodes(nodes, preset="weld")


def test_the_commands_give_the_functions_numbers(line, cli, tmp_path):
    line.save(path := tmp_path / "fit.nc")
    SPECTRUM.to_csv(tmp_path / "loads.csv", index=False)

    def answer(*arguments):
        return json.loads(cli(arguments[0], path, *arguments[1:], "--json").out)

    shares = answer("uncertainty", "--cycles", 3e5)["shares"][0]
    assert shares["specimens"] == pytest.approx(line.uncertainty_shares(cycles=3e5)[0])
    needed = line.specimens_needed(cycles=3e5, precision=0.03).specimens
    assert answer("specimens", "--cycles", 3e5, "--precision", 0.03)["specimens"] == needed
    found = answer("design", "--cycles", 3e5, "--preset", "B-basis", "--load-scatter", 0.1)
    expected = line.design_strength(cycles=3e5, preset="B-basis", load_scatter=0.1)
    assert found["design_values"][0]["design_value"] == pytest.approx(expected)
    options = "--repetitions", 500, "--failure-probability", 0.1, "--critical-damage", 0.5
    factor = line.allowable_load_factor(
        SPECTRUM, repetitions=1000, failure_probability=0.1
    ).median()
    assert answer("damage", tmp_path / "loads.csv", *options)["load_factor"][0][
        "median"
    ] == pytest.approx(factor)


def test_a_simulation_study_gives_the_truths(line, cli, tmp_path):
    line.save(tmp_path / "fit.nc")
    options = "--simulate", 2, "--cycles", 3e5, "--seed", 4, "--workers", 1, "--out", tmp_path
    assert cli("study", tmp_path / "fit.nc", *options).status == 0
    for name in ("strengths", "key_figures"):
        table = pd.read_csv(tmp_path / f"{name}.csv").dropna(subset="median")
        assert np.abs(np.log(table["truth"] / table["median"])).max() < 0.4
    many, draw = sn.simulate(
        line, stress_range=150, stress_ratio=-1, replicates=20_000, seed=1, return_draw=True
    )
    assert np.median(many.cycles) == pytest.approx(
        line.life(stress_range=150).isel(draw).item(), rel=0.005
    )
