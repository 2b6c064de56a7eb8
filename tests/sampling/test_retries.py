import pytest

from snfield.sampling.convergence import Convergence
from snfield.sampling.retries import next_effort

GOOD = {"divergences": 0, "max_rhat": 1.002, "min_ess": 3000}


def efforts(**outcome):
    """Every retry, if each run ends like this and the first is tuned to a step of 0.3."""
    runs, found = [Convergence(**GOOD | outcome)], []
    while (effort := next_effort(runs, runs[-1].step or 0.3)) and len(found) < 20:
        found.append(effort)
        runs.append(Convergence(**GOOD | outcome, step=effort.step, thinning=effort.length))
    return found


def test_a_converged_run_is_not_retried():
    assert efforts() == []


def test_divergences_bring_finer_steps_and_no_longer_chains():
    steps, lengths = zip(*efforts(divergences=1), strict=True)
    assert steps[:3] == pytest.approx([0.3 / 3, 0.3 / 9, 0.3 / 27])
    assert set(lengths) == {1}


@pytest.mark.parametrize("outcome", [{"min_ess": 300}, {"max_rhat": 1.02}, {"min_ess": 0}])
def test_slow_mixing_brings_longer_chains(outcome):
    first, second, *_ = efforts(**outcome)
    assert 1 < first.length < second.length


@pytest.mark.parametrize("divergences", [0, 50])
@pytest.mark.parametrize("min_ess", [0, 300, 900])
def test_the_work_is_bounded_and_no_retry_repeats_another(divergences, min_ess):
    found = efforts(divergences=divergences, min_ess=min_ess, max_rhat=1.02)
    assert len(set(found)) == len(found) <= 4
    assert max(length / step for step, length in found) < 170


def test_chains_that_still_disagree_widely_are_given_up():
    assert len(efforts(max_rhat=2.0, min_ess=5)) == 1
