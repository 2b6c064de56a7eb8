import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snfield import core
from snfield.core.curves import CURVES, Chord
from snfield.core.scatter import ScatterTrend

N = np.geomspace(1e3, 1e8, 11)
# Each curve beside its published equation, as stress from life.
PUBLISHED = [
    (
        core.Stussi(log_alpha=np.log(2e-3), beta=0.6, ceiling=579, limit=58),
        (579 + 2e-3 * N**0.6 * 58) / (1 + 2e-3 * N**0.6),
    ),
    (core.Basquin(intercept=np.log(2e12), exponent=3), (2e12 / N) ** (1 / 3)),
    (core.Stromeyer(intercept=np.log(2e10), exponent=2.5, limit=70), 70 + (2e10 / N) ** 0.4),
    (
        core.Palmgren(intercept=4 * np.log(3000), exponent=4, offset=500, limit=70),
        3000 * (N + 500) ** -0.25 + 70,
    ),
    (
        core.KohoutVechet(exponent=5, offset=300, log_knee=np.log(2e6), limit=90),
        90 * ((N + 300) / (N + 2e6)) ** -0.2,
    ),
    (core.CastilloCanteli(log_threshold=3, product=8, limit=60), 60 * np.exp(8 / (np.log(N) - 3))),
]


@pytest.mark.parametrize(
    ("curve", "ranges"), PUBLISHED, ids=[type(c).__name__ for c, _ in PUBLISHED]
)
def test_published_equations_both_ways(curve, ranges):
    np.testing.assert_allclose(curve.strength(cycles=N), ranges)
    np.testing.assert_allclose(curve.life(stress_range=ranges), N, rtol=1e-6)


def test_stussi_through_its_reduced_excess_is_the_published_curve():
    curve, ranges = PUBLISHED[0]
    high, low = ranges[[0, -1]] / (1 - ranges[[0, -1]] / 579) - 58 / (1 - 58 / 579)
    chord = Chord(high=high, low=low, log_short=np.log(N[0]), log_long=np.log(N[-1]))
    found = core.Stussi.through_excess(chord, limit=58, ceiling=579)
    assert (found.alpha, found.beta) == pytest.approx((curve.alpha, curve.beta))


def test_bastenaire_equation():
    ranges = np.array([105.0, 150, 300])
    lives = 5e7 / (ranges - 100) * np.exp(-0.01 * (ranges - 100)) - 200
    curve = core.Bastenaire(intercept=np.log(5e7), decay=0.01, offset=200, limit=100)
    np.testing.assert_allclose(curve.life(stress_range=ranges), lives)


def test_bilinear_has_its_two_slopes_away_from_the_knee():
    curve = core.Bilinear(exponent=3, second_exponent=5, knee_range=100, log_knee=np.log(5e6))
    np.testing.assert_allclose(curve.life(stress_range=[200, 50]), [5e6 / 8, 5e6 * 32], rtol=1e-3)


def test_life_is_infinite_at_the_limit_and_zero_at_the_top():
    assert PUBLISHED[0][0].life(stress_range=[10, 58, 579]).tolist() == [np.inf, np.inf, 0]


@st.composite
def curves(draw):
    kind = CURVES[draw(st.sampled_from(sorted(CURVES)))]
    low = draw(st.floats(50, 300))
    chord = Chord(high=low * draw(st.floats(1.2, 3)), low=low, log_short=10.0, log_long=15.0)
    bends = {
        name: centre + sd * draw(st.floats(-1, 1)) for name, (centre, sd) in kind.bends.items()
    }
    return kind.through(chord, limit=low * draw(st.floats(0.2, 0.9)), ceiling=1000.0, **bends)


@settings(deadline=None, derandomize=True)
@given(curves(), st.floats(10, 16))
def test_the_rate_is_the_curves_derivative(curve, log_cycles):
    fall = (curve.log_strength(log_cycles - 1e-5) - curve.log_strength(log_cycles + 1e-5)) / 2e-5
    assert np.exp(curve.log_rate(log_cycles)) == pytest.approx(fall, rel=1e-4, abs=1e-9)


@settings(deadline=None, derandomize=True)
@given(
    curves(),
    st.sampled_from(["life", "trend", "strength"]),
    st.floats(11, 15),
    st.floats(0.01, 0.99),
)
def test_life_strength_and_probability_invert_each_other(curve, kind, log_cycles, share):
    residual = core.Residual(core.SMALLEST_EXTREME, 0.03 if kind == "strength" else 0.25)
    lives = core.StrengthScatter(curve, residual)
    if kind != "strength":
        lives = core.LifeScatter(
            curve, residual, ScatterTrend(0.5, 12.0, 2.0) if kind == "trend" else None
        )
    stress = np.exp(lives.log_strength(log_cycles, share))
    assert lives.log_life(stress, share) == pytest.approx(log_cycles, abs=1e-5)
    assert -np.expm1(lives.log_survival(stress, log_cycles)) == pytest.approx(share, abs=1e-5)
    assert lives.log_strength(log_cycles, share / 2) <= np.log(stress)
