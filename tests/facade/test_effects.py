"""Factors, covariates, batches and sizes, on simulated campaigns with a known truth."""

import json
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import integrate, stats

import snfield as sn
from snfield.report.style import new_figure

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.xdist_group("effects"),
]
QUIET = {"seed": 1, "progress": False}
LINE = {"curve": "basquin"} | QUIET
K, SHAPE = 6.0, 4.0
PEENED = {"surface": "peened", "temperature": 120, "length": 10}
SPECTRUM = pd.DataFrame({"stress_range": [400, 330], "stress_ratio": -1, "cycles": [10, 300]})


def simulated(count, *, strength=1.0, slope=K, size=1.0, seed=0, **columns):
    """Weibull lives about a line through 300 · strength at 1e6 cycles, for a size of 1."""
    ranges = np.resize([480.0, 420, 370, 330, 300], count)
    scatter = np.random.default_rng(seed).exponential(size=count) / np.log(2) / size
    lives = 1e6 * (300 * strength / ranges) ** slope * scatter ** (1 / SHAPE)
    table = {"stress_range": ranges, "stress_ratio": -1, "cycles": lives.clip(1, 3e6).round()}
    return pd.DataFrame(table | {"runout": lives > 3e6} | columns)


def holds(row, truth):
    """Within one and a half times the 90 % interval, which must also be narrow enough to tell."""
    width = np.log(row["upper"] / row["lower"])
    return abs(np.log(row["median"] / truth)) < 0.75 * width < abs(np.log(truth))


@pytest.fixture(scope="module")
def table():
    rows = np.arange(126)
    surface, temperature, length = rows % 2, 20 + 100 * (rows % 3), 10 * 4 ** (rows % 7 // 3)
    return simulated(
        len(rows),
        strength=1.15**surface * np.exp(-0.001 * (temperature - 20)),
        size=length / 10,
        surface=np.array(["as built", "peened"])[surface],
        temperature=temperature,
        length=length,
    )


@pytest.fixture(scope="module")
def fit(table):
    return sn.fit(table, factors=["surface"], covariates=["temperature"], size="length", **LINE)


@pytest.fixture(scope="module")
def heats():
    shifts = 0.1 * stats.norm.ppf((np.arange(12) + 0.5) / 12)
    return simulated(
        72, strength=np.exp(np.repeat(shifts, 6)), heat=np.repeat(list("ABCDEFGHIJKL"), 6)
    )


@pytest.fixture(scope="module")
def batches(heats):
    return sn.fit(heats, batch="heat", **LINE)


def test_planted_effects_are_recovered(fit):
    assert fit.diagnostics.ok
    assert not fit.diagnostics.cautions
    found = fit.effects().set_index("column")
    assert holds(found.loc["surface"], 1.15)
    assert holds(found.loc["temperature"], np.exp(-0.2))
    assert holds(found.loc["length"], 2 ** (-1 / (K * SHAPE)))
    assert list(found["probability_harmful"]) == pytest.approx([0, 1, 1], abs=0.01)
    truth = 300 * 1.15 * np.exp(-0.1)
    assert fit.strength(cycles=1e6, at=PEENED).median() == pytest.approx(truth, rel=0.03)
    other = fit.effects(against={"surface": "peened"}).iloc[0]
    assert (other["level"], other["probability_harmful"]) == ("as built", 1)


def test_a_part_survives_only_if_each_piece_does(fit):
    load = {"cycles": 2e5, "stress_range": 350}
    piece, part = (fit.failure_probability(**load, at=PEENED | {"length": n}) for n in (10, 70))
    np.testing.assert_allclose(1 - part, (1 - piece) ** 7)


def test_nodes_say_that_their_volumes_count_as_the_fits_size(fit):
    nodes = {"stress_amplitude": [175], "stress_mean": 0, "volume": 70}
    with pytest.warns(sn.MethodWarning, match="same kind and unit as the tests' 'length'"):
        found = fit.assess_nodes(nodes, preset="B-basis", cycles=2e5, at=PEENED)
    part = fit.failure_probability(cycles=2e5, stress_range=350, at=PEENED | {"length": 70})
    assert found.attrs["part_failure_probability"]["median"] == pytest.approx(part.median().item())


def test_a_factor_agrees_with_lifelines():
    from lifelines import WeibullAFTFitter

    group = np.arange(80) % 2
    tests = simulated(80, strength=1.2**group, seed=1, group=group)
    frame = tests.assign(x=np.log(tests["stress_range"] / 400), broke=~tests["runout"])
    frame = frame[["x", "group", "broke"]].assign(life=tests["cycles"] / 1e6)
    peer = WeibullAFTFitter().fit(frame, "life", "broke").params_
    found = sn.fit(tests, factors="group", **LINE)
    slope, draws = -peer["lambda_", "x"], found.posterior.median()
    assert tests["runout"].any()
    assert draws["slope"] == pytest.approx(slope, rel=0.01)
    assert draws["shape"] == pytest.approx(np.exp(peer["rho_", "Intercept"]), rel=0.05)
    factor = np.exp(peer["lambda_", "group"] / slope)
    assert found.effects()["median"].item() == pytest.approx(factor, rel=0.003)


def test_a_planted_slope_is_recovered():
    group = np.arange(80) % 2
    tests = simulated(80, slope=K * 1.4**group, group=group)
    found = sn.fit(tests, factors=["group"], slopes=["group"], **LINE)
    assert holds(found.effects().set_index("quantity").loc["slope factor"], 1.4)
    for level, slope in enumerate((K, 1.4 * K)):
        figures = found.key_figures(at={"group": level})
        assert figures["slope"].median() == pytest.approx(slope, rel=0.08)


def test_the_scatter_between_batches_is_recovered(batches):
    assert batches.diagnostics.ok
    found = batches.effects()
    assert holds(found.iloc[-1], 0.1)
    assert found["probability_harmful"].iloc[[0, -2]].tolist() == pytest.approx([1, 0], abs=0.01)


def test_new_batches_against_direct_quadrature(batches):
    draws = batches.posterior.squeeze("stress_ratio")
    load, share = {"stress_range": 380}, 0.01
    life = batches.life(**load, failure_probability=share)
    median = batches.life(**load, at={"heat": "A"}) / (
        draws["strength_factor"].sel(condition="heat = A") ** draws["slope"]
    )
    # Each draw has its own offset of all batches' mean from that of the twelve.
    offsets = np.log(batches.strength(cycles=1e6, failure_probability=0.5))
    assert offsets.std() > 0.1 / np.sqrt(12) * 0.8
    state = batches._posterior.draws.state
    for index in range(0, 1000, 250):
        k, shape, sd = (draws[name][0, index].item() for name in ("slope", "shape", "batch_sd"))
        centre = sd * state["batch_mean"][index, 0] / np.sqrt(12)
        relative = (life / median)[0, index].item()

        def failed(z, k=k, shape=shape, sd=sd, centre=centre, relative=relative):
            return stats.norm.pdf(z) * (
                1 - 0.5 ** (relative / np.exp(k * (centre + sd * z))) ** shape
            )

        assert integrate.quad(failed, -8, 8)[0] == pytest.approx(share, rel=2e-3)
    np.testing.assert_allclose(batches.failure_probability(**load, cycles=life), share, rtol=1e-6)
    np.testing.assert_allclose(batches.strength(cycles=life, failure_probability=share), 380)


def test_few_batches_say_how_much_is_prior(heats):
    found = sn.fit(heats[heats["heat"].isin(["E", "H"])], batch="heat", **LINE)
    assert "With 2 batches, that variation rests on its prior" in str(found.diagnostics)


def test_every_answer_follows_the_condition(fit, tmp_path):
    plain = PEENED | {"surface": "as built"}
    draws = fit.posterior["strength_factor"]
    gain = draws.sel(condition="surface = peened") / draws.sel(condition="surface = as built")
    of_life, at_life = (gain ** fit.posterior["slope"][..., 0]).median(), {"cycles": 5e5}
    basis = {"preset": "B-basis"}

    def exported(at):
        fit.export(tmp_path, at=at)
        table = pd.read_csv(tmp_path / "psn.csv")
        assert at["surface"] in table["at"][0]
        return table["median"]

    def drawn(plot, **options):
        return lambda at: max(
            np.nanmax(line.get_ydata(), initial=0) if line.get_color() == "#0072B2" else 0
            for line in plot(fit, at=at, ax=new_figure().add_subplot(), **options).lines
        )

    strengths = [
        lambda at: fit.psn(at=at)["median"],
        lambda at: fit.haigh(stress_ratio=-1, at=at)["median"],
        lambda at: fit.design_strength(**at_life, **basis, at=at),
        lambda at: fit.design_table(at=at)["design_value"],
        lambda at: fit.key_figures(at=at)["endurance_strength"],
        lambda at: fit.to_fatpack(at=at).get_stress(5e5),
        lambda at: fit.to_pylife(at=at)["SD"],
        lambda at: fit.plan_tests(**at_life, specimens=1, at=at).interval[0],
        lambda at: sn.priors.from_fit(fit, widen=1, at=at).stress_range[0],
        exported,
        drawn(sn.plots.psn),
    ]
    lives = [
        lambda at: fit.life(stress_range=400, at=at),
        lambda at: fit.design_life(stress_range=400, **basis, at=at),
        lambda at: fit.repetitions_to_failure(SPECTRUM, at=at),
        lambda at: sn.simulate(fit, stress_range=400, stress_ratio=-1, seed=1, at=at).cycles,
    ]
    for answers, expected, tolerance in ((strengths, gain.median(), 0.01), (lives, of_life, 0.15)):
        for answer in answers:
            assert np.median(answer(PEENED) / answer(plain)) == pytest.approx(
                float(expected), rel=tolerance
            )
            with pytest.raises(sn.InputError, match="'as built', 'peened'"):
                answer(None)
    risks = [
        fit.service_failure_probability(SPECTRUM, repetitions=1e3, at=at) for at in (PEENED, plain)
    ]
    assert risks[0]["median"] < risks[1]["median"] / 5


def test_a_covariate_beyond_the_tests_is_flagged(fit):
    assert not fit.strength(cycles=5e5, at=PEENED)["extrapolated"]
    with pytest.warns(sn.ExtrapolationWarning, match="values of temperature"):
        assert fit.strength(cycles=5e5, at=PEENED | {"temperature": 400})["extrapolated"]


def test_an_analysis_with_terms_is_saved_reported_and_asked_by_command(table, cli, tmp_path):
    table[:63].assign(heat=np.arange(63) // 21).to_csv(tmp_path / "tests.csv", index=False)
    terms = "--factors", "surface", "--covariates", "temperature", "--size", "length"
    done = cli("analyse", tmp_path / "tests.csv", *terms, "--seed", 1, "--out", tmp_path)
    assert done.status == 0
    weakest = "surface = as built, temperature = 220, length = 160"
    page = (tmp_path / "report.html").read_text("utf-8")
    assert weakest in done.out
    assert weakest in page
    assert "<h2>Differences between groups</h2>" in page
    saved = sn.load(tmp_path / "fit.nc")
    assert holds(pd.read_csv(tmp_path / "effects.csv").iloc[0], 1.15)
    at = [part for pair in PEENED.items() for part in ("--at", "{}={}".format(*pair))]
    done = cli("design", tmp_path / "fit.nc", "--cycles", 5e5, "--preset", "B-basis", *at, "--json")
    expected = saved.design_strength(cycles=5e5, preset="B-basis", at=PEENED)
    assert json.loads(done.out)["design_values"][0]["design_value"] == pytest.approx(expected)
    assert "--at surface=" in cli("predict", tmp_path / "fit.nc", "--cycles", 5e5).err


def test_units_and_row_order_change_nothing(heats, batches):
    frame = heats[::-1].assign(stress_range=heats["stress_range"] / 8)
    again = sn.fit(frame, batch="heat", **LINE)
    xr.testing.assert_allclose(
        again.posterior["strength_factor"], batches.posterior["strength_factor"]
    )


def test_a_weaker_batch_that_was_pooled_is_named():
    heat = np.repeat(list("ABC"), 10)
    columns = {"heat": heat, "specimen": [f"S{i}" for i in range(30)], "rig": np.arange(30) % 2}
    with pytest.warns(sn.MethodWarning, match=r"column 'heat'.*shortest at 'B'.*batch='heat'"):
        pooled = sn.fit(simulated(30, strength=0.88 ** (heat == "B"), **columns), **LINE)
    assert sum("explains" in text for text in pooled.diagnostics.cautions) == 1
    check = pooled.predictive_check(by="heat").set_index("heat")
    assert check["mean_score"].idxmin() == "B"


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"a": ["x", "", "y"] * 4}, {"factors": ["a"]}, "lines 2, 5.*is empty"),
        ({"a": ["x", None, "y"] * 4}, {"batch": "a"}, "is empty"),
        ({"a": "x"}, {"factors": ["a"]}, "Every test has a = x"),
        ({"a": ["20", "hot"] * 6}, {"covariates": ["a"]}, "plain number"),
        ({"a": list("vwxyz" * 3)[:12]}, {"factors": ["a"]}, "coincides with the stress level"),
        ({"a": list("xy" * 6), "stress_ratio": [0, -1] * 6}, {"factors": ["a"]}, "stress ratio"),
        ({"a": list("xy" * 6), "b": [1, 2] * 6}, {"factors": ["a"], "covariates": ["b"]}, "other"),
        ({"a": range(12)}, {"batch": "a"}, "its own"),
        ({"a": [0, 1] * 6}, {"size": "a"}, "positive"),
        ({"a": 1}, {"size": "a", "distribution": "lognormal"}, "Weibull"),
        ({"a": 1}, {"factors": ["b"]}, "no further column 'b'.*'a'"),
        ({"a": 1}, {"factors": ["a"], "batch": "a"}, "twice"),
        ({"a": 1}, {"slopes": ["a"]}, "among the factors"),
        ({"a": 1}, {"batch": ["a"]}, "one column"),
    ],
)
def test_bad_columns_are_refused(change, options, words):
    with pytest.raises(sn.InputError, match=words):
        sn.fit(simulated(12).assign(**change), **options, **LINE)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"surface": "rolled"}, "Choose from 'as built', 'peened'"),
        ({"temperature": "hot"}, "20 to 220"),
        ({"length": -1}, "positive"),
        ({"colour": "red"}, "colour"),
    ],
)
def test_a_bad_condition_is_refused(fit, st52_fit, change, words):
    with pytest.raises(sn.InputError, match=words):
        fit.strength(cycles=1e6, at=PEENED | change)
    with pytest.raises(sn.InputError, match="no effect"):
        st52_fit.psn(at=change)


def test_many_fits_keep_their_effects(table):
    with ThreadPoolExecutor(1) as executor:
        study = sn.fit_many(table, by="temperature", factors=["surface"], executor=executor, **LINE)
    assert study["converged"].all()
    assert list(study["condition"]) == ["surface = as built", "surface = peened"]


def test_a_study_gives_each_groups_results(heats, cli, tmp_path):
    heats[heats["heat"].isin(["A", "L"])].to_csv(tmp_path / "tests.csv", index=False)
    options = "--by", "heat", "--curve", "basquin", "--seed", 1, "--workers", 1, "--cycles", 3e5
    done = cli("study", tmp_path / "tests.csv", *options, "--out", tmp_path)
    assert "endurance_strength" in done.out
    found = pd.read_csv(tmp_path / "strengths.csv").query("failure_probability == 0.5")
    for row, file in zip(
        found.itertuples(), pd.read_csv(tmp_path / "study.csv")["file"], strict=True
    ):
        saved = sn.load(tmp_path / file)
        assert set(saved.tests.labels["heat"]) == {row.group}
        assert row.median == pytest.approx(saved.strength(cycles=3e5).median().item())
    assert set(pd.read_csv(tmp_path / "key_figures.csv")["group"]) == {"A", "L"}


def flagged(fit, cycles, **at):
    return bool(fit.design_strength(cycles=cycles, preset="B-basis", at=at)["extrapolated"])


@pytest.mark.parametrize("role", ["factors", "covariates", "batch"])
def test_one_groups_long_tests_do_not_vouch_for_anothers(role):
    table = simulated(60, group=np.repeat([1, 2], 30))
    table = table[(table["group"] == 1) | (table["cycles"] < 2.3e5)]
    fit = sn.fit(table, **{role: "group"}, draws=100, retry=False, **LINE)
    assert [flagged(fit, 8e5, group=group) for group in (1, 2)] == [False, True]
    assert not flagged(fit, 1.5e5, group=2)
    marks = fit.key_table(at={"group": 2}, cycles=1e6).set_index("figure")["undetermined"]
    assert "nearly as long" in marks["endurance_strength"]
    assert fit.psn(cycles=8e5, at={"group": 2})["extrapolated"].all()


def test_a_level_is_flagged_at_values_and_ratios_that_only_others_saw():
    surface = np.repeat(["rough", "rough", "peened"], 20)
    table = simulated(60, surface=surface, temperature=np.repeat([20, 300, 20], 20))
    table.loc[:9, "stress_ratio"] = 0
    fit = sn.fit(table, factors="surface", covariates="temperature", draws=100, retry=False, **LINE)

    def beyond(ratio, surface, temperature):
        at = {"surface": surface, "temperature": temperature}
        return bool(fit.strength(cycles=2e5, stress_ratio=ratio, at=at)["extrapolated"])

    assert not any([beyond(-1, "rough", 150), beyond(-1, "peened", 20), beyond(0, "rough", 20)])
    assert all([beyond(-1, "peened", 150), beyond(0, "peened", 20), beyond(0, "rough", 300)])


def test_a_given_limit_says_which_curve_it_is_of(table):
    fit = sn.fit(table, curve="stromeyer", fatigue_limit=200, factors="surface", draws=100, **QUIET)
    (finding,) = (text for text in fit.diagnostics.findings if "limit of 200" in text)
    stated = [float(value) for value in re.findall(r"(\d+) for surface", finding)]
    limits = [
        fit.strength(cycles=1e200, at={"surface": s}).median().item()
        for s in ("as built", "peened")
    ]
    assert stated == pytest.approx(limits, abs=0.6)


def test_a_prior_for_a_new_heat_holds_the_variation_between_heats(batches):
    new, known = (sn.priors.from_fit(batches, widen=1, at=at) for at in (None, {"heat": "F"}))
    between = (batches.posterior["batch_sd"] ** 2).mean().item()
    assert np.min(new.covariance) > between > 3 * np.max(known.covariance)
