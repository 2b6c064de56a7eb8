import numpy as np
import pytest
import xarray as xr
from scipy import stats
from scipy.spatial.transform import Rotation

import snfield as sn
from snfield import multiaxial as mx

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
QUIET = {"seed": 1, "progress": False}
NEW = ["ellipse", "findley"]
LOADS = [(250, 0, 0, 0, 0), (0, 0, 160, 0, 0), (190, 0, 110, 0, 0), (150, 0, 130, 0, 180)]
GENERAL = [(150, 120, 70, -60, 40), (200, -150, 100, 0, 90), (0, 150, 120, 0, 0)]


def named(load):
    return dict(zip(mx.MultiaxialTests.load_columns, load, strict=True))


def first_draw(fit):
    return {name: draws[0, 0].item() for name, draws in fit.posterior.items()}


def history(normal, mean, shear, shear_mean, phase):
    time, tensors = np.linspace(0, 2 * np.pi, 120, endpoint=False), np.zeros((120, 3, 3))
    tensors[:, 0, 0] = mean + normal * np.sin(time)
    tensors[:, 0, 1] = tensors[:, 1, 0] = shear_mean + shear * np.sin(time - np.radians(phase))
    turn = Rotation.random(rng=1).as_matrix()
    return turn @ tensors @ turn.T


@pytest.mark.parametrize("name", NEW)
def test_a_criterion_recovers_its_parameters(name, fits, printed):
    fit = fits[name]
    assert fit.diagnostics.ok and fit.tests.runout.any() and not fit.diagnostics.cautions
    assert set(fit.posterior) == set(printed.truths[name])
    for parameter, value in printed.truths[name].items():
        draws = fit.posterior[parameter]
        assert abs(draws.mean() - value) < 3.3 * draws.std(), parameter
        assert draws.std() < 0.3 * abs(value), parameter


@pytest.mark.parametrize("name", [*NEW, "mwcm"])
def test_pure_loads_give_the_axial_and_the_torsion_curve(name, analysis, printed):
    fit, cycles = analysis.candidates[name], np.array([3e4, 2e5, 1e6])
    truths = printed.lines(printed.truths["ellipse"], cycles)
    for part, rho, share, truth in zip(("stress", "shear"), (1, 0), (0.5, 1), truths, strict=True):
        strength = fit.load_factor(cycles=cycles, **{f"{part}_amplitude": 1})
        np.testing.assert_allclose(sn.band(strength)["median"], truth, rtol=0.04)
        np.testing.assert_allclose(fit.strength(cycles=cycles, rho=rho), share * strength)


@pytest.mark.parametrize("factor", [0.6, 1.8])
def test_findley_keeps_both_curves_where_no_k_gives_their_ratio(factor, printed):
    table = printed.pure.assign(shear_amplitude=factor * printed.pure["shear_amplitude"])
    fit = mx.fit(table, criterion="findley", **QUIET)
    axial, torsion = printed.lines(printed.truths["ellipse"], 2e5)
    assert fit.diagnostics.ok and not 1 < axial / (factor * torsion) < 2
    found = sn.band(fit.strength(cycles=2e5, rho=[1, 0]))["median"]
    np.testing.assert_allclose(found, [axial / 2, factor * torsion], rtol=0.04)


@pytest.mark.parametrize("load", LOADS + GENERAL)
def test_the_ellipse_solves_its_equation(load, fits, printed):
    fit = fits["ellipse"]
    expected = printed.life(printed.formulas["ellipse"], first_draw(fit), load)
    assert fit.life(**named(load))[0, 0] == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("load", LOADS)
def test_in_phase_findley_is_the_textbook_rule_with_a_k_for_each_life(load, analysis, printed):
    fit = analysis.candidates["findley"]
    draw = first_draw(fit)
    assert draw["torsion_slope"] > 1.15 * draw["axial_slope"]
    expected = printed.life(printed.formulas["findley"], draw, load)
    assert fit.life(**named(load))[0, 0] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("load", GENERAL)
def test_findley_takes_any_load_and_any_frame(load, fits, printed):
    fit = fits["findley"]
    middle = stats.gmean(fit.tests.cycles[~fit.tests.runout])
    expected = 1 / printed.formulas["findley"](first_draw(fit), load, middle)
    assert fit.load_factor(cycles=middle, **named(load))[0, 0] == pytest.approx(expected, rel=2e-3)
    turned = fit.load_factor(cycles=[1e4, 1e7], stress_history=history(*load))
    np.testing.assert_allclose(turned, fit.load_factor(cycles=[1e4, 1e7], **named(load)), rtol=2e-3)


@pytest.mark.parametrize("name", NEW)
def test_the_likelihood_is_the_weibull_law_of_the_printed_formula(name, fits, printed):
    fit = fits[name]
    draw, tests = first_draw(fit), fit.tests
    law = stats.weibull_min(draw["shape"], scale=np.log(2) ** (-1 / draw["shape"]))
    found = fit.trace.log_likelihood["cycles"].values[0, 0]
    rows = range(len(tests)) if name == "ellipse" else [*range(24), *range(48, 60)]
    for row in rows:
        load = [getattr(tests, column)[row] for column in tests.load_columns]
        lives = tests.cycles[row] * np.exp([0, -1e-4, 1e-4])
        at, before, after = law.sf([printed.formulas[name](draw, load, n) for n in lives])
        expected = np.log(at if tests.runout[row] else (before - after) / 2e-4)
        assert found[row] == pytest.approx(expected, abs=1e-5 if name == "ellipse" else 0.02)


@pytest.mark.parametrize("name", NEW)
def test_life_strength_and_failure_probability_agree(name, fits):
    fit, load = fits[name], named(GENERAL[0])
    lives = fit.life(failure_probability=0.02, **load)
    np.testing.assert_allclose(fit.failure_probability(cycles=lives, **load), 0.02)
    np.testing.assert_allclose(fit.load_factor(cycles=lives, failure_probability=0.02, **load), 1)
    assert np.isposinf(fit.life(stress_mean=300, shear_mean=100)).all()
    assert not fit.failure_probability(cycles=1e9, stress_mean=300).any()


@pytest.mark.parametrize("name", NEW)
def test_strength_falls_with_life_under_a_high_mean(name, analysis):
    factors = analysis.candidates[name].load_factor(
        cycles=np.logspace(1, 12, 23),
        stress_amplitude=20,
        stress_mean=[-400, 400],
        shear_amplitude=5,
    )
    assert (factors.diff("cycles") < 0).all()


@pytest.mark.parametrize("name", NEW)
def test_row_order_and_unit_change_nothing(name, fits, printed):
    table = printed.campaign(name).iloc[::-1].copy()
    table.iloc[:, :4] /= 6.894757
    other, load = mx.fit(table, criterion=name, **QUIET), np.array(GENERAL[0], float)
    expected = fits[name].life(**named(load))
    load[:4] /= 6.894757
    np.testing.assert_allclose(other.life(**named(load)), expected, rtol=1e-6)


def test_a_criterion_says_that_it_takes_no_history(fits, analysis):
    for fit in (fits["ellipse"], analysis):
        with pytest.raises(sn.InputError, match=r"'ellipse' takes .* no general stress_history"):
            fit.life(stress_history=history(*LOADS[0]))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"criterion": "elipse"}, "Did you mean 'ellipse'"),
        ({"criterion": "findley", "rho_limit": 2}, "rho_limit does not apply"),
        ({"criterion": "ellipse", "distribution": "weibull3"}, "multiaxial distribution"),
        ({"hold_rho": "yes"}, "True or False"),
    ],
)
def test_wrong_options(options, words, printed):
    with pytest.raises(sn.InputError, match=words):
        mx.fit(printed.pure, **options)


def test_one_kind_of_load_leaves_the_other_to_the_prior(printed):
    with pytest.warns(sn.MethodWarning, match="comes from the prior"):
        fit = mx.fit(printed.pure.query("stress_amplitude == 0"), criterion="ellipse", **QUIET)
    with pytest.warns(sn.ExtrapolationWarning, match="ratios of shear to normal"):
        fit.life(stress_amplitude=250)


def test_a_wrong_criterion_is_cautioned_and_loses_the_comparison(fits, printed):
    with pytest.warns(sn.MethodWarning, match="does not suit every load path"):
        wrong = mx.fit(printed.campaign("ellipse"), criterion="findley", **QUIET)
    verdict = sn.compare({"wrong": wrong, "right": fits["ellipse"]}).verdict
    assert verdict.startswith("'right' predicts these tests clearly best")


@pytest.mark.parametrize("name", NEW)
def test_a_saved_fit_and_its_specification(name, fits, printed, tmp_path):
    fits[name].save(tmp_path / "fit.nc")
    again = sn.load(tmp_path / "fit.nc")
    xr.testing.assert_identical(
        again.life(**named(GENERAL[0])), fits[name].life(**named(GENERAL[0]))
    )
    refitted = sn.fit(again.tests, **again.specification, **QUIET)
    xr.testing.assert_identical(refitted.posterior, again.posterior)


def test_a_file_of_format_2_gives_the_lives_of_the_release_that_wrote_it(root):
    fit = sn.load(root / "tests/posterior/format-2-multiaxial.nc")
    assert fit.specification["criterion"] == "mwcm"
    lives = fit.life(stress_amplitude=200, stress_mean=80, shear_amplitude=60, phase_deg=30)
    assert lives.mean().item() == pytest.approx(374098.0154)


def test_a_sinusoidal_load_beside_a_history_is_refused(fits):
    for ask in (mx.critical_plane, fits["findley"].life):
        with pytest.raises(sn.InputError, match="not both"):
            ask(stress_history=history(*LOADS[0]), shear_mean=40)
