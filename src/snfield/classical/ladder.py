"""The levels of a staircase, and which tests of a campaign belong to it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from snfield.support.checks import Floats

Rungs = NDArray[np.int64]
Mask = NDArray[np.bool_]

#: How far a level may lie off its ladder, as rounded loads do: in steps, and as a share of itself.
_OFF_STEP, _OFF_LEVEL = 0.1, 0.03
#: Levels closer than this share differ only by the accuracy of the load.
_FINEST_STEP = 0.002
#: Fewer tests than this are too few to be told from others as a staircase.
_FEWEST = 4


@dataclass(frozen=True)
class Ladder:
    """Levels that are equally spaced, in stress or in its logarithm."""

    lowest: float
    #: In stress, or in its natural logarithm.
    step: float
    logarithmic: bool

    def level(self, rung: Any) -> Any:
        """The stress at a height in steps."""
        rise = self.step * rung
        return self.lowest * np.exp(rise) if self.logarithmic else self.lowest + rise

    def spacing(self, rung: float) -> float:
        """The stress per step at a height."""
        return self.step * float(self.level(rung)) if self.logarithmic else self.step

    def height(self, stress: Floats) -> Floats:
        """Stresses in steps above the lowest level."""
        rise = np.log(stress / self.lowest) if self.logarithmic else stress - self.lowest
        return rise / self.step

    def rungs(self, stress: Floats) -> Rungs:
        """The nearest level of each stress, from 0 upwards."""
        return np.rint(self.height(stress)).astype(np.int64)

    def misfit(self, stress: Floats) -> Floats:
        """How far each stress is from its level; up to 1 it counts as on it."""
        rungs = self.rungs(stress)
        in_steps = np.abs(self.height(stress) - rungs) / _OFF_STEP
        return np.maximum(in_steps, np.abs(self.level(rungs) / stress - 1) / _OFF_LEVEL)


def nearest_ladder(stress: Floats) -> Ladder | None:
    """The ladder that suits these stresses best, or None if they are all at one level."""
    if np.ptp(stress) <= _FINEST_STEP * stress.min():
        return None

    def spanning(scale: Floats, *, logarithmic: bool) -> Ladder:
        gaps = np.diff(np.sort(scale))
        step = np.ptp(scale) / np.sum(gaps > _OFF_STEP * gaps.max())
        return Ladder(float(stress.min()), float(step), logarithmic)

    even, ratio = spanning(stress, logarithmic=False), spanning(np.log(stress), logarithmic=True)
    off_even, off_ratio = even.misfit(stress).max(), ratio.misfit(stress).max()
    # A few small steps fit both. Constant steps then hold unless a ratio is clearly better.
    better = off_ratio + 1e-6 < off_even / 2 or off_ratio <= 1 < off_even
    return ratio if better else even


def _exact_ladder(stress: Floats) -> Ladder | None:
    ladder = nearest_ladder(stress)
    return ladder if ladder and ladder.misfit(stress).max() <= 1 else None


def breaks_rule(rungs: Rungs, runout: Mask) -> Mask:
    """The tests that are not one step up after a run-out, or one step down after a failure."""
    return np.append(False, np.diff(rungs) != np.where(runout[:-1], 1, -1))


def _up_to_the_top(stress: Floats, runout: Mask) -> tuple[Mask, Ladder] | None:
    """The tests up to one step above the highest run-out, which is as far as a staircase climbs."""
    highest = stress[runout].max()
    for cut in np.unique(stress[stress >= highest]):
        rows = stress <= cut
        if ladder := _exact_ladder(stress[rows]):
            rungs = ladder.rungs(stress)
            top = rungs[runout].max() + 1
            # One that ends with its highest run-out has no test at the top.
            if rungs[rows].max() == top or not breaks_rule(rungs[rows], runout[rows]).any():
                return ladder.height(stress) <= top + _OFF_STEP, ladder
    return None


def _without_horizon(rows: Mask, rungs: Rungs, runout: Mask) -> Mask:
    """Drop a set of failures at the top level, if only they break the up-and-down rule."""
    places = np.flatnonzero(rows)
    rungs, runout = rungs[rows], runout[rows]
    top = rungs[runout].max() + 1
    due = np.append(False, runout[:-1] & (rungs[:-1] == top - 1))
    extra = (rungs == top) & ~due
    if extra.sum() < 2 or not breaks_rule(rungs, runout).any():
        return rows
    if breaks_rule(rungs[~extra], runout[~extra]).any():
        return rows
    return rows & ~np.isin(np.arange(len(rows)), places[extra])


def _with_approach(rows: Mask, stress: Floats) -> Mask:
    """Add the failures by which the staircase came down from a first guess that was too high."""
    rows = rows.copy()
    first = int(rows.argmax())
    for place in range(first - 1, -1, -1):
        rows[place] = True
        ladder = _exact_ladder(stress[rows])
        if ladder and np.diff(ladder.rungs(stress[[first, place]]))[0] == 1:
            first = place
        else:
            rows[place] = False
    return rows


def staircase_rows(stress: Floats, runout: Mask) -> Mask:
    """The tests of the staircase, without the failures at higher levels that stand beside it.

    Where no staircase can be told from the other tests, it is all of them.
    """
    found = _up_to_the_top(stress, runout)
    if found is None or found[0].sum() < _FEWEST:
        return np.ones_like(runout)
    rows, ladder = found
    return _with_approach(_without_horizon(rows, ladder.rungs(stress), runout), stress)
