import numpy as np
import pytest
from scipy import stats

import snfield as sn
from snfield.model.density import quantity
from snfield.model.priors import Between, published_curve
from snfield.posterior.posterior import posterior_of
from snfield.posterior.priors import from_fit

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")
FRAME = sn.datasets.st52().to_frame()
FEW = FRAME.query("stress_ratio == -1").iloc[[0, 1, -2, -1]]
QUIET = {"seed": 1, "progress": False}


def width(fit):
    return np.log(fit.strength(cycles=3e5, stress_ratio=-1)).std().item()


def test_a_range_holds_its_probability_and_shows_as_sensitive(tmp_path):
    fit = sn.fit(FEW, curve="basquin", priors={"slope": Between(4, 5)}, **QUIET)
    prior, _ = quantity(posterior_of(fit, "uniaxial").leading.prior.parameters, "slope")
    assert 3.5 < fit.posterior["slope"].median() < 5
    assert np.mean((prior > 4) & (prior < 5)) == pytest.approx(0.9, abs=0.04)
    assert fit.prior_sensitivity().set_index("quantity")["shift"]["slope"] > 0.1
    fit.save(tmp_path / "fit.nc")
    assert sn.load(tmp_path / "fit.nc").specification["priors"]["slope"]["upper"] == 5


def test_a_published_curve_is_the_prior_curve():
    points = {"cycles": [1e5, 1e6], "stress_ratio": -1}
    prior = published_curve(stress_range=[260, 120], **points, spread=0.05)
    band = sn.fit(FEW, curve="basquin", priors={"curve": prior}, **QUIET).psn(
        **points, failure_probability=0.5, prior=True
    )
    np.testing.assert_allclose(band["median"], [260, 120], rtol=0.01)
    np.testing.assert_allclose(np.log(band["upper"] / band["lower"]), 3.29 * 0.05, rtol=0.12)


def test_an_earlier_fit_narrows_a_small_campaign_less_when_widened(st52_fit):
    options = {"ultimate_strength": 579, "fatigue_limit": 58.57, **QUIET}
    same, wider = (
        sn.fit(FEW, **options, priors={"curve": from_fit(st52_fit, widen=k)}) for k in (1, 4)
    )
    assert width(same) < width(st52_fit) * 1.05 < width(wider)


def test_comparison_against_importance_sampling(st52_fit):
    goodman = sn.fit(
        FRAME[::-1], curve="basquin", mean_stress="goodman", ultimate_strength=579, **QUIET
    )
    found = sn.compare({"smooth": st52_fit, "goodman": goodman})
    likelihood = np.exp(goodman.trace["log_likelihood"]["cycles"])
    plain = -np.log((1 / likelihood).mean(("chain", "draw"))).sum().item()
    assert found.table["elpd"]["goodman"] == pytest.approx(plain, abs=0.3)
    assert found.verdict.startswith("'smooth' predicts")
    assert "cannot tell" in sn.compare(st52_fit, st52_fit).verdict
    assert goodman.predictive_check(by="ratio")["p_value"].min() < 0.01
    with pytest.raises(sn.InputError, match="other tests"):
        sn.compare(st52_fit, sn.fit(FEW, curve="basquin", **QUIET))


def test_one_level_beside_pwm():
    truth = stats.weibull_min(2, 5e4, 1e5)
    fit = sn.fit_level(truth.ppf((np.arange(100) + 0.5) / 100), **QUIET)
    table = fit.summary().set_index("parameter")
    for column in ("median", "pwm"):
        np.testing.assert_allclose(table[column], [5e4, 1e5, 2, *truth.ppf([0.05, 0.5])], rtol=0.1)
    skewed = sn.fit_level([5e4, 9.8e4, 1e5], **QUIET)
    assert skewed.pwm is None
    assert skewed.posterior["location"].max() < 5e4


@pytest.mark.parametrize("limit", [58.57, None])
def test_a_runout_that_was_bound_to_survive_is_not_influential(limit):
    import arviz as az

    tests = FRAME.query("stress_ratio == -1").reset_index(drop=True)
    tests.loc[len(tests)] = {"stress_range": 12, "stress_ratio": -1, "cycles": 1e9, "runout": True}
    fit = sn.fit(tests, ultimate_strength=579, fatigue_limit=limit, **QUIET)
    assert len(tests) not in sn.compare(fit, fit).influential["line"].tolist()
    loo = az.loo(fit.trace, pointwise=True)
    assert np.isfinite(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo)


def test_sensitivity_includes_the_prior_between_ratios(st52_fit):
    table = st52_fit.prior_sensitivity().query("quantity == 'reference_strength_5_percent'")
    table = table.set_index("stress_ratio")
    assert table.loc[[0, -1], "untested_share"].tolist() == [0, 0]
    assert table.loc[[0.5, -0.5], "sensitive"].all()
    # Between two tested ratios, the band would otherwise be about as wide as at them.
    life = st52_fit.posterior.attrs["reference_cycles"]
    low = st52_fit.strength(cycles=life, stress_ratio=[-1, -0.5], failure_probability=0.05)
    tested, between = np.log(low).var(("chain", "draw")).values
    assert table.loc[-0.5, "untested_share"] == pytest.approx(1 - tested / between, abs=0.1)
