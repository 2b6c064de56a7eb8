"""Maximum likelihood with a fixed slope, and profile bounds against exact and brute-force ones."""

import numpy as np
import pytest
from scipy import optimize, stats

from snfield import InputError, NoSolutionError
from snfield.classical import fit_maximum_likelihood
from snfield.classical.likelihood import estimates
from snfield.classical.likelihood.profile import critical_root

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def censored(campaign):
    """Made-up lives at Weibull quantiles about a Stromeyer curve, stopped at 3e6 cycles."""
    stress = np.repeat([240.0, 180, 130, 100, 90], 4)
    scores = stats.weibull_min(3).ppf([0.1, 0.35, 0.65, 0.9])
    lives = 2e6 * (40 / (stress - 60)) ** 2 * np.tile(scores, 5)
    return campaign(stress, np.round(np.minimum(lives, 3e6)), runout=lives > 3e6)


def test_a_fixed_slope_is_scipys_censored_fit_of_the_shifted_lives(censored):
    shifted = censored.cycles * (censored.stress_range / 100) ** 3 / 1e6
    data = stats.CensoredData.right_censored(shifted, censored.runout)
    peer = stats.weibull_min(*stats.weibull_min.fit(data, floc=0))
    fit = fit_maximum_likelihood(censored, curve="basquin", slope=3)
    lives = fit.life(stress_range=100, failure_probability=[0.05, 0.5])
    assert lives == pytest.approx(1e6 * peer.ppf([0.05, 0.5]), rel=1e-3)
    assert (fit.curve.exponent, fit.parameter_count) == (3, 2)


def test_a_fixed_slope_needs_a_line_and_one_level(censored):
    with pytest.raises(InputError, match="bends"):
        fit_maximum_likelihood(censored, curve="stromeyer", slope=3)
    line = {"curve": "basquin", "distribution": "lognormal", "slope": 3}
    fit = fit_maximum_likelihood(censored.select(np.arange(4)), **line)
    assert fit.curve.life(stress_range=120) == pytest.approx(8 * stats.gmean(censored.cycles[:4]))
    with pytest.raises(NoSolutionError, match="two failures"):
        fit_maximum_likelihood(censored.select([0]), **line)


@pytest.mark.parametrize(
    ("share", "confidence"), [(0.05, 0.9), (0.5, 0.5), (1e-4, 0.999), (0.9, 0.05)]
)
@pytest.mark.parametrize(("ratio", "scale"), [(0, 1), (-np.inf, 1e6)])
def test_a_lognormal_line_has_the_exact_bound(st52, campaign, share, confidence, ratio, scale):
    tests = st52.select(st52.stress_ratio == ratio)
    x, y, stress = np.log(tests.stress_range), np.log(tests.cycles), np.array([50, 180])
    line, (squares,), *_ = np.polyfit(x, y, 1, full=True)
    error = np.sqrt((1 + (np.log(stress) - x.mean()) ** 2 / x.var()) / len(x))
    factor = error * stats.nct.ppf(confidence, len(x) - 2, -stats.norm.ppf(share) / error)
    exact = np.exp(np.polyval(line, np.log(stress)) - factor * np.sqrt(squares / (len(x) - 2)))
    scaled = campaign(scale * tests.stress_range, tests.cycles, ratio)
    fit = fit_maximum_likelihood(scaled, curve="basquin", distribution="lognormal")
    query = {"failure_probability": share, "confidence": confidence, "method": "profile"}
    assert fit.life_bound(stress_range=scale * stress, **query) == pytest.approx(exact, rel=1e-4)


def test_many_failures_give_the_usual_critical_value():
    root = critical_root(confidence=0.9, failures=10**5, freedom=10**5 - 2, correlation=-0.3)
    assert root == pytest.approx(stats.norm.ppf(0.9), abs=0.01)


@pytest.mark.parametrize("root", [2.0, -2.0])
def test_the_profile_of_a_bent_curve_with_run_outs_by_brute_force(censored, monkeypatch, root):
    monkeypatch.setattr(estimates, "critical_root", lambda **_: root)
    fit = fit_maximum_likelihood(censored, curve="stromeyer")
    query = {"cycles": 5e6, "failure_probability": 0.05, "confidence": 0.9}
    bound = fit.strength_bound(**query, method="profile")
    law = stats.gumbel_l()

    def loss(values):
        """Minus the log-likelihood of a field whose 5 % curve passes through the bound."""
        exponent, limit, sigma = values
        if sigma <= 0 or not 0 <= limit < min(bound, 90):
            return 1e9
        low = np.log(5e6) - exponent * np.log((censored.stress_range - limit) / (bound - limit))
        z = (np.log(censored.cycles) - low) / sigma + law.ppf(0.05)
        return -np.where(censored.runout, law.logsf(z), law.logpdf(z) - np.log(sigma)).sum()

    starts = ([3, 20, 0.5], [2, 60, 0.5])
    lowest = min(optimize.minimize(loss, start, method="Nelder-Mead").fun for start in starts)
    assert 2 * (fit.log_likelihood + lowest) == pytest.approx(root**2, abs=0.01)
    median = fit.strength(cycles=5e6, failure_probability=0.05)
    assert np.sign(median - bound) == np.sign(root)


def test_tests_that_set_no_bound_say_so(campaign):
    tests = campaign([200, 200, 190, 190], [1e5, 3e5, 1.5e5, 4e5])
    fit = fit_maximum_likelihood(tests, curve="basquin", distribution="lognormal")
    with pytest.raises(NoSolutionError, match="no profile-likelihood bound"):
        fit.strength_bound(cycles=2e6, failure_probability=0.05, confidence=0.95, method="profile")
