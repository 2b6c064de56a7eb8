"""The pearl chain against pyLife and against its formula, on simulated tests."""

import numpy as np
import pandas as pd
import pytest
from pylife.materialdata import woehler
from scipy import stats

from snfield import MethodWarning, NoSolutionError
from snfield.classical import fit_pearl_chain


def simulated(campaign, count):
    """Failures at many levels, and a level with one failure and one run-out below them."""
    stress = np.linspace(200, 400, count)
    scores = np.random.default_rng(0).permutation(stats.norm.ppf((np.arange(count) + 0.5) / count))
    cycles = np.round(1e6 * (200 / stress) ** 5 * 10 ** (0.15 * scores))
    runout = np.arange(count + 2) == count + 1
    tests = campaign([*stress, 150, 150], [*cycles, 6e6, 1e7], runout=runout)
    with pytest.warns(MethodWarning, match=f"left out 2 of {count + 2}"):
        return tests, fit_pearl_chain(tests)


@pytest.mark.parametrize("count", [8, 400])
def test_against_pylife(campaign, count):
    tests, chain = simulated(campaign, count)
    frame = {"load": tests.stress_range, "cycles": tests.cycles, "fracture": ~tests.runout}
    peer = woehler.Elementary(pd.DataFrame(frame)).analyze()
    assert chain.slope == pytest.approx(peer["k_1"])
    assert chain.curve.life(stress_range=peer["SD"]) == pytest.approx(peer["ND"])
    # pyLife reads the scatter off a probability plot, which agrees only for many tests.
    if count > 100:
        found = chain.scatter_life, chain.scatter_strength
        assert found == pytest.approx((peer["TN"], peer["TS"]), rel=0.01)


def test_the_scatter_by_hand(campaign):
    tests, chain = simulated(campaign, 8)
    x, y = np.log10(tests.stress_range[:8]), np.log10(tests.cycles[:8])
    s = 6.26 / 6 * np.sqrt(np.polyfit(x, y, 1, full=True)[1][0] / 6)
    assert (chain.log_standard_deviation, chain.left_out) == (pytest.approx(s), (9, 10))
    low, high = (
        chain.quantile_curve(failure_probability=share).life(stress_range=300)
        for share in (0.1, 0.9)
    )
    assert [high / low, chain.scatter_life] == pytest.approx([10 ** (2.563 * s)] * 2, rel=1e-4)


def test_a_run_out_at_the_top_leaves_no_region(campaign):
    tests = campaign([400, 300, 250, 200], [1e4, 2e5, 4e5, 1e6], runout=[True, False, False, False])
    with pytest.raises(NoSolutionError, match="stopped early"):
        fit_pearl_chain(tests)
