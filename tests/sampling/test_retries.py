import pytest

from snfield.sampling.convergence import Convergence
from snfield.sampling.retries import Budget, Effort, next_effort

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


def test_a_retry_is_cut_to_the_time_that_is_left():
    budget, first = Budget(seconds=40, per_step=0.1), Effort()
    budget.spend(first, steps=100)
    # 30 seconds are left, and a run of the asked length with 100 steps takes 10.
    assert budget.affordable(Effort(0.1, 8), first, steps=100) == Effort(0.1, 3)
    assert budget.affordable(Effort(0.1, 1), first, steps=400) is None


def test_a_retry_that_could_only_repeat_the_last_run_is_not_made():
    budget = Budget(seconds=25, per_step=0.1)
    assert budget.affordable(Effort(0.1, 8), Effort(0.1, 2), steps=100) is None


def test_a_finer_retry_may_have_shorter_chains_than_the_last():
    assert Budget(40, 0.01).affordable(Effort(0.1, 2), Effort(0.3, 4), 10) == Effort(0.1, 2)


def test_a_step_that_is_too_costly_gives_way_to_the_finest_that_fits():
    budget, wanted = Budget(seconds=20, per_step=0.1), Effort(0.1)
    assert budget.affordable(wanted, Effort(), 300, coarsest=0.2).step == pytest.approx(0.15)
    assert budget.affordable(wanted, Effort(), 500, coarsest=0.2) is None


def test_costly_steps_bound_the_trajectories():
    cheap, costly = (Budget(40, per_step).depth(Effort()) for per_step in (0.01, 1.0))
    assert cheap >= 10
    assert 2**costly * 1.0 < 2 * 40
