"""An analysis is the weighted average of its candidates, and does all that a fit does."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import snfield as sn
from snfield.model.priors import Between
from snfield.posterior.lives import Lives
from snfield.posterior.posterior import posterior_of

pytestmark = [
    pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning"),
    pytest.mark.xdist_group("analysis"),
]
KNEE = Path(__file__).with_name("knee-simulated.csv")
QUIET = {"seed": 1, "progress": False}
SPECTRUM = pd.DataFrame({"stress_range": [200, 150], "stress_ratio": [0, -1], "cycles": [10, 300]})


@pytest.fixture(scope="module")
def analysis(st52):
    """With nothing but the tests."""
    return sn.analyse(st52, **QUIET)


@pytest.fixture(scope="module")
def one_ratio(st52):
    return st52.select(st52.stress_ratio == 0)


@pytest.fixture(scope="module")
def short_analysis(one_ratio):
    return sn.analyse(one_ratio, material="weld", **QUIET)


def test_candidates_that_the_tests_cannot_tell_apart_all_keep_weight(analysis):
    assert analysis.diagnostics.ok
    assert list(analysis.weights.index) == list(analysis.candidates)
    assert analysis.weights.sum() == pytest.approx(1)
    # No test ran out, so nothing shows whether there is a limit.
    limited = np.array(["no fatigue limit" not in name for name in analysis.weights.index])
    assert 0.05 < analysis.weights[limited].sum() < 0.95
    assert all(repr(name) in str(analysis.diagnostics) for name in analysis.candidates)


@pytest.mark.parametrize("ratio", [0, -0.5, 5])
def test_its_distribution_is_the_weighted_one_of_its_candidates(analysis, ratio):
    at = {"cycles": 1e8, "stress_ratio": ratio, "failure_probability": 0.1}
    for level in (0.05, 0.5, 0.95):
        bound = analysis.strength(**at).quantile(level)
        below = [(fit.strength(**at) < bound).mean() for fit in analysis.candidates.values()]
        assert np.dot(analysis.weights, below) == pytest.approx(level, abs=0.025)


def test_life_strength_and_probability_agree_draw_by_draw(analysis):
    life = analysis.life(stress_range=200, stress_ratio=-0.5, failure_probability=0.1)[0, :40]
    for draw, cycles in enumerate(life.values):
        at = {"cycles": cycles, "stress_ratio": -0.5}
        assert analysis.strength(**at, failure_probability=0.1)[0, draw] == pytest.approx(200)
        assert analysis.failure_probability(**at, stress_range=200)[0, draw] == pytest.approx(0.1)


def test_an_unknown_ultimate_strength_is_uncertain_and_above_every_peak(analysis):
    draws = analysis.posterior["ultimate_strength"]
    assert draws.min() > analysis.tests.stress("peak").max()
    # The steel's is 579.
    assert draws.quantile(0.05) < 579 < draws.quantile(0.95)


def test_damage_is_miners_sum_of_each_draws_lives(analysis):
    blocks = SPECTRUM.to_xarray()
    lives = analysis.life(stress_range=blocks["stress_range"], stress_ratio=blocks["stress_ratio"])
    np.testing.assert_allclose(analysis.damage(SPECTRUM), (blocks["cycles"] / lives).sum("index"))
    for rule in ("elementary", "haibach"):
        assert np.isfinite(analysis.damage(SPECTRUM, below_limit=rule)).all()


def test_decisions_and_exports_take_it(analysis, tmp_path):
    at = {"cycles": 5e5, "stress_ratio": 0}
    assert len(analysis.plan_tests(**at, specimens=2).batch) > 0
    curve = analysis.to_fatpack(stress_ratio=0)
    median = analysis.strength(**at).median().item()
    assert curve.get_stress(5e5) == pytest.approx(median, rel=0.05)
    assert all(path.stat().st_size for path in analysis.export(tmp_path / "tables"))
    simulated = sn.simulate(analysis, stress_range=median, stress_ratio=0, replicates=400, seed=1)
    assert np.median(simulated.cycles) == pytest.approx(5e5, rel=0.3)
    ranking = sn.compare({"all": analysis, **analysis.candidates}).table["elpd"]
    assert ranking["all"] > ranking.min() - 1
    assert analysis.trace["posterior_predictive"]["cycles"].shape[-1] == len(analysis.tests)


def test_it_comes_back_whole(analysis, tmp_path):
    analysis.save(tmp_path / "fit.nc")
    for again in (sn.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(analysis))):
        assert repr(again) == repr(analysis)
        pd.testing.assert_series_equal(again.weights, analysis.weights)
        xr.testing.assert_identical(again.haigh(), analysis.haigh())
        for name, fit in analysis.candidates.items():
            xr.testing.assert_identical(again.candidates[name].posterior, fit.posterior)


def test_units_and_row_order_change_nothing(short_analysis, one_ratio):
    other = sn.analyse(one_ratio.to_frame()[::-1], unit="Pa", material="weld", **QUIET)
    pd.testing.assert_series_equal(other.weights, short_analysis.weights)
    np.testing.assert_allclose(
        other.strength(cycles=1e7), 1e6 * short_analysis.strength(cycles=1e7), rtol=1e-5
    )


def test_model_keywords_hold_for_every_candidate(one_ratio):
    given = {"curve": "basquin", "distribution": "lognormal"}
    found = sn.analyse(one_ratio, **given, priors={"slope": Between(5.9, 6.1)}, **QUIET)
    assert len(found.candidates) == 2
    for fit in found.candidates.values():
        assert fit.specification.items() >= given.items()
        assert fit.posterior["slope"].median() == pytest.approx(6, abs=0.15)
    found = sn.analyse(one_ratio, scatter="life", fatigue_limit=50, **QUIET)
    assert found.weights.to_dict() == {"scatter in life": 1}


def test_an_analysis_that_did_not_converge_says_so(one_ratio):
    with pytest.warns(sn.ConvergenceWarning):
        found = sn.analyse(one_ratio, draws=30, retry=False, **QUIET)
    assert not found.diagnostics.ok


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"material": "steel"}, "metal"),
        ({"curve": "stusi"}, "stussi"),
        ({"ultimate_strength": 100}, "ultimate_strength"),
        ({"scater": "life"}, "scatter"),
    ],
)
def test_bad_keywords_are_refused(one_ratio, options, words):
    with pytest.raises((sn.InputError, TypeError), match=words):
        sn.analyse(one_ratio, **options)


def test_a_sharp_knee_is_cautioned_by_fit_and_followed_by_analyse():
    def life(fit):
        return fit.life(stress_range=600, failure_probability=0.05).median().item()

    with pytest.warns(sn.MethodWarning, match="Scatter in strength fits .* Use analyse"):
        plain = sn.fit(KNEE, ultimate_strength=800, **QUIET)
    # The four tests at this level lasted 158,000 cycles or more.
    assert life(plain) < 50_000
    for options in ({"ultimate_strength": 800}, {}):
        found = sn.analyse(KNEE, **options, **QUIET)
        assert found.diagnostics.ok
        assert 60_000 < life(found) < 158_000


def test_a_design_life_near_the_static_strength(reference_data):
    path, given = reference_data / "hcf_three_ratios.csv", {"ultimate_strength": 150} | QUIET
    assert any("Use analyse" in text for text in sn.fit(path, **given).diagnostics.cautions)
    life = sn.analyse(path, **given).design_life(
        stress_range=140, stress_ratio=-1, failure_probability=0.025, credibility=0.95
    )
    # The specimen at this stress lasted 103,346 cycles.
    assert 3_000 < life < 103_346


def test_a_good_scatter_gets_no_caution(st52_fit):
    assert not st52_fit.diagnostics.cautions


def test_an_unusual_material_overrules_the_learned_priors():
    curve = sn.core.Basquin(intercept=np.log(1e6) + 0.5 * np.log(10), exponent=0.5)
    levels = np.geomspace(1, 300, 6)
    tests = sn.simulate(
        curve, stress_range=levels, stress_ratio=-1, replicates=5, sigma=0.2, seed=1
    )
    with pytest.warns(sn.MethodWarning, match="steeper than in nearly all"):
        fit = sn.fit(tests, curve="basquin", material="composite", **QUIET)
    assert fit.posterior["slope"].median() == pytest.approx(0.5, abs=0.05)


def test_the_command_gives_the_functions_numbers(short_analysis, one_ratio, cli, tmp_path):
    one_ratio.to_frame().to_csv(tmp_path / "tests.csv", index=False)
    options = "--material", "weld", "--seed", 1, "--out", tmp_path / "out"
    done = cli("analyse", tmp_path / "tests.csv", *options)
    assert done.status == 0
    assert done.out.startswith("The weld reaches class")
    assert len(done.out.splitlines()) <= 24
    saved = sn.load(tmp_path / "out" / "fit.nc")
    np.testing.assert_allclose(saved.strength(cycles=1e6), short_analysis.strength(cycles=1e6))
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert all(name.capitalize() in page for name in saved.candidates)


def test_a_study_of_analyses_resumes(one_ratio, tmp_path):
    options = {"analyse": True, "material": "weld", "folder": tmp_path, "workers": 1} | QUIET
    first = sn.fit_many([one_ratio], **options)
    (path,) = tmp_path.glob("fits/*.nc")
    written = path.stat().st_mtime_ns
    assert len(sn.load(path).candidates) > 1
    xr.testing.assert_equal(sn.fit_many([one_ratio], **options), first)
    assert path.stat().st_mtime_ns == written


def test_the_heavy_tails_of_the_priors_give_usable_curves(short_analysis):
    member = posterior_of(short_analysis).leading
    for seed in range(30):
        prior = member.draws_of(member.model, member.prior_state(np.random.default_rng(seed)), seed)
        strengths = prior.evaluate(Lives.strength, np.zeros(2), [1e2, 1e9], 0.5)
        assert np.all(strengths[:, 0] >= strengths[:, 1])


@pytest.mark.parametrize(
    ("distribution", "name"),
    [("weibull", "shape"), ("lognormal", "sigma"), ("weibull3", "threshold")],
)
def test_a_prior_on_the_scatter_must_say_which_one(st52, distribution, name):
    options = {"distribution": distribution, "priors": {name: sn.priors.Between(0.3, 0.9)}}
    with pytest.raises(sn.InputError, match=f"prior on {name} does not say which scatter"):
        sn.analyse(st52, **options)
