"""A fit that converges on a wrong answer must say so."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import snfield as sn
from snfield.model.priors import Between, Normal, published_curve
from snfield.posterior.posterior import Posterior, posterior_of

FRAME = sn.datasets.st52().to_frame()
REVERSED = FRAME.query("stress_ratio == -1")
QUIET = {"seed": 1, "progress": False}
BASQUIN = {"curve": "basquin", **QUIET}
#: Simulated lives, at evenly spaced quantiles of a Weibull distribution of shape 0.6.
WIDE = stats.weibull_min(0.6, scale=2e5).ppf((np.arange(40) + 0.5) / 40)
HANDBOOK = {"cycles": [1e5, 1e6], "stress_ratio": -1}

pytestmark = pytest.mark.filterwarnings("ignore::snfield.SnfieldWarning")


def test_the_bundled_campaign_raises_none(st52_fit):
    assert st52_fit.diagnostics.cautions == ()


@pytest.mark.parametrize(
    ("tests", "options", "message"),
    [
        # The tests' own slope is near 3, and their shape near 7.
        (FRAME, {"priors": {"slope": Normal(mean=8, sd=0.2)}}, "misses the tests.*your priors"),
        (REVERSED, {"priors": {"shape": Between(39, 41)}}, "scatter clearly more.*your priors"),
        (
            REVERSED,
            {"curve": "stromeyer", "fatigue_limit": Between(200, 250)},
            "contradict the prior for fatigue_limit",
        ),
        (
            REVERSED,
            {"priors": {"curve": published_curve(stress_range=[35, 16], **HANDBOOK)}},
            "your priors|contradict the prior for curve",
        ),
        (
            pd.DataFrame(REVERSED.to_dict("list")),
            {"priors": {"curve": published_curve(stress_range=[240, 110], **HANDBOOK, unit="ksi")}},
            "taken to be in ksi",
        ),
        (
            REVERSED.assign(cycles=np.where(REVERSED["stress_range"] > 200, 1e5, 4e5)),
            {},
            "almost no scatter",
        ),
        (
            pd.concat(
                [REVERSED, REVERSED.nlargest(1, "stress_range").assign(cycles=1e7, runout=True)]
            ),
            {},
            f"line {len(REVERSED) + 1} lies far",
        ),
        (
            pd.DataFrame(
                {"stress_range": [200, 100] * 20, "stress_ratio": 0, "cycles": WIDE * ([1, 8] * 20)}
            ),
            {"distribution": "weibull3"},
            "two-parameter shape is 0.6",
        ),
    ],
)
def test_a_disagreement_is_reported(tests, options, message):
    with pytest.warns(sn.MethodWarning, match=message):
        sn.fit(tests, **BASQUIN | options)


def test_one_level_that_scatters_beyond_its_shapes_bound():
    with pytest.warns(sn.MethodWarning, match="two-parameter shape is 0.6"):
        fit = sn.fit_level(np.minimum(WIDE, 5e5), runout_cycles=5e5, **QUIET)
    assert fit.tests.runout.sum() == np.sum(WIDE > 5e5) > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_walker_says_that_it_cannot_see_compression():
    fit = sn.fit(FRAME.assign(runout=FRAME["stress_ratio"] < -9), mean_stress="walker", **BASQUIN)
    with pytest.warns(sn.MethodWarning, match="without tension"):
        fit.life(stress_range=220, stress_ratio=-np.inf)
    assert fit.diagnostics.ok
    assert (fit.haigh()["stress_ratio"] < 1).all()


def test_a_published_curve_must_fall_and_spread_is_no_percentage():
    with pytest.raises(sn.InputError, match="rises with life"):
        published_curve(stress_range=[110, 240], **HANDBOOK)
    with pytest.warns(sn.MethodWarning, match="give 0.15"):
        published_curve(stress_range=[240, 110], **HANDBOOK, spread=15)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_draws_without_a_curve_give_a_caution_and_no_error(st52_fit):
    posterior = posterior_of(st52_fit, "uniaxial")
    state = posterior.draws.state | {"slope": np.full_like(posterior.draws.state["slope"], -1e3)}
    broken = Posterior.of(replace(posterior.leading, draws=replace(posterior.draws, state=state)))
    assert "no usable curve" in broken.diagnostics.cautions[-1]
