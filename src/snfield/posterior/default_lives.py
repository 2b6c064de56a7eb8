"""The lives at which results are given if the user names none.

They are round numbers that the tests support. One test that was stopped early, or that ran far
longer than all others, does not move them.
"""

import numpy as np

from snfield.data.table import FatigueTests
from snfield.model.quantities import nearest_shown
from snfield.posterior.region import Region
from snfield.support.checks import Floats

#: Where laboratories most often stop a test.
_USUAL_STOP = 1e7
#: A test is odd if it lasted more than this many times as long as every other.
_ODD = 3.0
#: A life that exceeds a round one by no more than this factor counts as that one.
_SLACK = 1.1
#: A ratio with fewer tests than this does not limit the life of the whole campaign.
_FEWEST_TESTS = 3
_ROUND_LIVES = np.outer(10.0 ** np.arange(16), [1, 2, 3, 5]).ravel()


def _nearest_round(life: float) -> float:
    return float(_ROUND_LIVES[np.abs(np.log(_ROUND_LIVES / life)).argmin()])


def _counted(campaign: FatigueTests) -> FatigueTests:
    """The tests that bear on the curve, less the longest if it is odd.

    A lone run-out at the usual stop is not odd, however early the other specimens broke.
    """
    tests = Region(campaign).tests
    if len(tests) < _FEWEST_TESTS:
        return tests
    odd = tests.cycles > _ODD * np.sort(tests.cycles)[-2]
    return tests.select(~odd | (tests.runout & (tests.cycles <= _SLACK * _USUAL_STOP)))


def endurance_life(campaign: FatigueTests) -> float:
    """The longest round life that the tests reach at each of their ratios.

    Where the longest test of a ratio broke, its life is rounded up, by a factor of 2 at most.
    """
    tests = _counted(campaign)
    group = nearest_shown(campaign, tests.stress_ratio)
    counts, reached = np.bincount(group), []
    for place in np.flatnonzero(counts >= min(_FEWEST_TESTS, counts.max())):
        here = tests.select(group == place)
        longest_failure = here.cycles[~here.runout].max(initial=1.0)
        covering = _ROUND_LIVES[np.searchsorted(_ROUND_LIVES[:-1], longest_failure / _SLACK)]
        reached.append(max(covering, _nearest_round(here.cycles.max())))
    return float(min(reached))


def stop_life(campaign: FatigueTests) -> float:
    """Where further tests stop: where most of the campaign's did, or else at ten million cycles.

    It is never shorter than the `endurance_life`, and tests that were broken off early do not
    count.
    """
    tests, least = _counted(campaign), endurance_life(campaign)
    stops = tests.cycles[tests.runout & (tests.cycles >= least / 2)]
    usual = np.quantile(stops, 0.5, method="higher") if len(stops) else _USUAL_STOP
    return max(_nearest_round(usual), least)


def curve_cycles(cycles: Floats) -> Floats:
    """Lives for a curve: ten per decade, over whole decades around those of the tests."""
    first = max(np.floor(np.log10(cycles.min())), 0)
    last = max(np.ceil(np.log10(cycles.max()) + 0.3), first + 1)
    return 10 ** (np.arange(10 * first, 10 * last + 1) / 10)


def haigh_cycles(cycles: Floats) -> Floats:
    """Up to three round lives, from the short, the middle and the long ones among these."""
    # Parts are rarely designed for a handful of cycles.
    cycles = np.sort(cycles[cycles >= min(1e3, np.median(cycles))])
    if len(cycles) >= _FEWEST_TESTS:
        cycles = cycles.clip(cycles[1] / _ODD, cycles[-2] * _ODD)
    low, high = np.quantile(np.log10(cycles), [0.1, 0.9])
    steps = [1] if high - low > 3 else [1, 2, 5]
    rounds = np.outer(10.0 ** np.arange(np.floor(low), high + 1), steps).ravel()
    nearest = np.abs(np.log10(rounds) - np.linspace(low, high, 3)[:, None]).argmin(axis=1)
    return rounds[np.unique(nearest)]
