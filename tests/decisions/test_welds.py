"""A fixed slope, classes beside a fit, and demonstration plans from a fit."""

import json

import numpy as np
import pytest
from scipy import stats

import snfield as sn

pytestmark = [pytest.mark.xdist_group("welds"), pytest.mark.filterwarnings("ignore::UserWarning")]
LINE = {"curve": "basquin", "slope": 3, "seed": 1, "progress": False}


@pytest.fixture(scope="module")
def welds(root):
    return sn.read_tests(root / "models" / "welds-simulated.xlsx")


@pytest.fixture(scope="module")
def series(welds):
    return welds.select((welds.labels["Treatment"] == "as welded") & ~welds.runout)


@pytest.fixture(scope="module")
def lognormal(series):
    return sn.fit(series, distribution="lognormal", **LINE)


@pytest.fixture(scope="module")
def weibull(series):
    return sn.fit(series, **LINE)


def test_a_lognormal_fit_gives_the_exact_tolerance_bound(lognormal, series):
    x, n = np.log(series.cycles) + 3 * np.log(series.stress_range), len(series)
    k = stats.nct.ppf(0.75, n - 1, stats.norm.ppf(0.95) * np.sqrt(n)) / np.sqrt(n)
    exact = np.exp((x.mean() - k * x.std(ddof=1) - np.log(2e6)) / 3)
    assert float(lognormal.design_strength(preset="weld")) == pytest.approx(exact, rel=0.01)
    table = lognormal.design_table(preset="weld")
    assert table["classical_bound"].item() == pytest.approx(exact)


@pytest.mark.parametrize("law", ["smooth", "haigh-metal", "walker"])
def test_every_ratio_has_the_fixed_slope_and_keeps_it_in_a_file(st52, law, tmp_path):
    tests = st52.select(np.isfinite(st52.stress_ratio))
    fit = sn.fit(tests, mean_stress=law, ultimate_strength=579, **LINE)
    fit.save(tmp_path / "fit.nc")
    again = sn.load(tmp_path / "fit.nc")
    lives = again.life(stress_range=[100, 200], stress_ratio=[0, -1]).values
    assert fit.diagnostics.ok and again.specification["slope"] == 3
    assert lives[..., 0, :] / lives[..., 1, :] == pytest.approx(8.0)


def test_the_pymc_model_has_no_slope_variable(series):
    model = sn.build_model(series, curve="basquin", slope=3)
    assert {variable.name for variable in model.free_RVs} == {"log_strength", "log_scatter"}


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"curve": "stromeyer"}, "bends"),
        ({"mean_stress": "goodman", "ultimate_strength": 600}, "from ratio to ratio"),
        ({"priors": {"slope": sn.priors.Between(2, 4)}}, "prior too"),
        ({"slope": -3}, "positive"),
    ],
)
def test_a_slope_that_cannot_be_fixed_is_refused(series, options, words):
    with pytest.raises(sn.InputError, match=words):
        sn.fit(series, **LINE | options)


def test_a_wrong_slope_is_cautioned(series, weibull):
    assert "clearly steeper" in str(sn.fit(series, **LINE | {"slope": 6}).diagnostics)
    assert "fixed slope" not in str(weibull.diagnostics)


def test_qualify_is_the_confidence_of_the_noncentral_t(lognormal, series):
    x, n = np.log(series.cycles) + 3 * np.log(series.stress_range), len(series)
    k = (x.mean() - np.log(2e6 * 90.0**3)) / x.std(ddof=1)
    exact = stats.nct.cdf(k * np.sqrt(n), n - 1, stats.norm.ppf(0.95) * np.sqrt(n))
    assert 0.02 < exact < 0.98
    assert lognormal.qualify(90).probability == pytest.approx(exact, abs=0.03)


def test_qualify_finds_the_closest_life_in_any_unit(series, lognormal):
    steep = sn.ClassCurve(71, slope=2.5)
    found = lognormal.qualify(steep, log_standard_deviation=0.2)
    assert found.closest_cycles == pytest.approx(series.cycles.min())
    assert found.check.life_ratio > 1
    ksi = sn.fit(sn.read_tests(series.to_frame(), unit="ksi"), distribution="lognormal", **LINE)
    assert ksi.qualify(steep).probability == pytest.approx(found.probability, abs=0.01)


@pytest.mark.parametrize(
    "given",
    [{"specimens": 4}, {"specimens": 6, "failures": 1, "life_factor": 2}, {"load_factor": 1.2}],
)
def test_a_plan_from_a_fit_against_simulated_tests(weibull, given):
    goal = {"failure_probability": 0.1, "confidence": 0.9, "cycles": 1e6}
    plan = weibull.demonstration_plan(**goal, stress_range=100, **given)
    shape, median = (
        np.tile(draws.values.ravel(), 25)[:, None]
        for draws in (weibull.posterior["shape"], weibull.life(stress_range=100))
    )
    draws = np.random.default_rng(0).exponential(size=(len(shape), plan.specimens))
    needed = plan.life_factor * plan.load_factor**3

    def passed(lives):
        return np.mean((lives < needed).sum(axis=1) <= plan.failures)

    assert plan.achieved_confidence >= 0.9 - 1e-6
    risk = passed((draws / -np.log(0.9)) ** (1 / shape))
    assert risk == pytest.approx(1 - plan.achieved_confidence, abs=0.004)
    chance = passed(median / 1e6 * (draws / np.log(2)) ** (1 / shape))
    assert plan.pass_probability == pytest.approx(chance, abs=0.006)


def test_from_the_workbook_to_the_class(cli, root, welds, series, tmp_path):
    options = "--material", "weld", "--factors", "Treatment", "--against", "Treatment=ground"
    book = root / "models" / "welds-simulated.xlsx"
    done = cli("analyse", book, *options, "--detail-class", 90, "--seed", 1, "--out", tmp_path)
    assert "does not meet the required class 90" in done.out
    assert "So that class has little margin" in done.out
    assert "Treatment = ground reaches class 112" in done.out
    assert "'Treatment', and are pooled" in str(sn.classical.characteristic_strength(welds))
    sentence = f"reaches class {sn.classical.characteristic_strength(series).detail_class}"
    for text in (done.out, (tmp_path / "report.html").read_text("utf-8")):
        assert sentence in text and "Gain over ground" in text
    table = sn.load(tmp_path / "fit.nc").weld_classes().set_index("group").loc["Treatment = ground"]
    # By hand: the mean of ln(range × life^(1/3)) over each treatment's failures.
    broken = welds.select(~welds.runout)
    level = np.log(broken.stress_range * broken.cycles ** (1 / 3))
    ground = broken.labels["Treatment"] == "ground"
    gain = np.exp(level[ground].mean() - level[~ground].mean())
    assert table["gain_lower"] < gain < table["gain_upper"] < 1.2 * table["gain_lower"]
    at = "--at", "Treatment=as welded", "--json"
    low, high = (
        json.loads(cli("qualify", tmp_path / "fit.nc", "--detail-class", c, *at).out)["probability"]
        for c in (50, 112)
    )
    assert low > 0.95 and high < 0.05
    goal = "--failure-probability", 0.1, "--confidence", 0.9, "--cycles", 5e5
    plan = cli("demonstrate", *goal, "--fit", tmp_path / "fit.nc", *at)
    assert json.loads(plan.out)["specimens"] == 22
