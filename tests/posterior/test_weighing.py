from dataclasses import replace

import numpy as np
import pytest
from scipy import special

import snfield as sn
from snfield.model.candidates import candidates_of
from snfield.posterior.analysis import Attempt, predictive_weights, weighed
from snfield.posterior.comparison import leave_one_out
from snfield.posterior.fitting import sampled
from snfield.posterior.posterior import Posterior
from snfield.sampling.draws import Sampling


def test_equal_scores_leave_the_prior_weights():
    scores = np.tile(np.linspace(-3, 0, 20), (2, 1))
    np.testing.assert_allclose(predictive_weights(scores, np.array([0.7, 0.3])), [0.7, 0.3])


def test_a_lag_on_every_test_counts_by_half():
    scores = np.array([np.zeros(20), np.full(20, -0.1)])
    assert predictive_weights(scores, np.ones(2))[0] == pytest.approx(special.expit(1), abs=1e-3)


def test_a_lag_that_rests_on_one_test_leaves_more_weight():
    even, lone = np.zeros((2, 2, 20))
    even[1], lone[1, 0] = -0.5, -10
    assert predictive_weights(even, np.ones(2))[1] == 0
    # That test's bootstrap count is nearly exponential: the mean of expit(-5 x) is 0.11.
    assert predictive_weights(lone, np.ones(2))[1] == pytest.approx(0.11, abs=0.02)


@pytest.mark.filterwarnings("ignore::snfield.ExtrapolationWarning")
def test_a_candidate_that_did_not_converge_has_no_weight_and_is_named(st52):
    tests = st52.select(st52.stress_ratio == 0)
    candidates, _ = candidates_of(tests, {"curve": "basquin"})
    first, second = (sampled(each.model, Sampling(seed=1)) for each in candidates)
    diverged = replace(first.draws, runs=(replace(first.draws.runs[-1], divergences=3),))
    posteriors = Posterior.of(replace(first.leading, draws=diverged)), second
    attempts = [
        Attempt(candidate, posterior, None, leave_one_out(posterior)[0])
        for candidate, posterior in zip(candidates, posteriors, strict=True)
    ]
    fit = sn.Fit(weighed(attempts, {}, []))
    assert list(fit.weights) == [0, 1]
    assert fit.diagnostics.ok
    assert f"{candidates[0].name!r} has no weight: it did not converge" in str(fit.diagnostics)
    kept = fit.candidates[candidates[1].name]
    assert fit.strength(cycles=1e6).mean() == pytest.approx(kept.strength(cycles=1e6).mean())
