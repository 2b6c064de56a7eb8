"""How counts of cycles betray that a machine was stopped, whatever a table says about it."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snfield.support.checks import Floats

Mask = NDArray[np.bool_]

USUAL_STOPS = (1e6, 2e6, 3e6, 5e6, 1e7, 2e7, 5e7, 1e8, 1e9, 1e10)
#: A machine that stops by itself misses its count by less than this share.
MISS = 1e-3
#: One that is stopped by hand, or whose counts were rounded, overshoots by up to this share.
OVERSHOOT = 0.03
_NEARBY = 0.1
_MOST_STOPS = 100
#: The shares of pairs in which one group outlives the other: mostly, and with few exceptions.
MOSTLY, NEARLY_ALWAYS = 0.75, 0.9
#: Lives follow an S-N curve where their logarithm correlates with that of the stress below this.
_FALLING = -0.6


class RecordedLives(NamedTuple):
    """The cycles and the loads of some tests."""

    cycles: Floats
    stress_range: Floats
    stress_ratio: Floats

    def select(self, rows: Mask) -> "RecordedLives":
        """The masked tests."""
        return RecordedLives(*(values[rows] for values in self))

    def fall_with_stress(self) -> bool:
        """Whether they differ and fall as the stress rises, as failures do and run-outs do not."""
        tests = self.select(self.stress_range > 0)
        if distinct_counts(tests.cycles) < 4:
            return False
        logs = pd.DataFrame(np.log([tests.cycles, tests.stress_range]).T)
        # At one mean stress each level has its own ratio.
        for groups in (tests.stress_ratio, np.zeros(len(logs))):
            life, stress = (logs - logs.groupby(groups, dropna=False).transform("mean")).T.values
            if np.abs(stress).max() > MISS:
                return bool(life @ stress < _FALLING * np.sqrt((life @ life) * (stress @ stress)))
        return False


def distinct_counts(cycles: Floats) -> int:
    """How many counts differ by more than a machine's overshoot."""
    found, reach = 0, 0.0
    for count in np.unique(cycles).tolist():
        if count > reach:
            found, reach = found + 1, count * (1 + OVERSHOOT)
    return found


def outliving(cycles: Floats, group: Mask) -> float:
    """The share of pairs in which a test of the group outlives one outside it; a tie is half."""
    others = np.sort(cycles[~group])
    beaten = [np.searchsorted(others, cycles[group] * (1 + side * MISS)) for side in (-1, 1)]
    return float(np.mean(beaten) / len(others))


def usual_stop(count: float, overshoot: float = MISS) -> float | None:
    """The usual stop count at which a test with this count may have been stopped."""
    return next((s for s in USUAL_STOPS if s * (1 - MISS) <= count <= s * (1 + overshoot)), None)


def _share_stops(cycles: Floats) -> bool:
    """Whether the tests end at a few counts between them, or all at usual stop counts."""
    few = distinct_counts(cycles) <= min(len(cycles) / 2, 3)
    return few or all(usual_stop(count) for count in cycles)


def look_stopped(lives: RecordedLives, group: Mask) -> bool:
    """Whether a group outlives the other tests, and its counts are set by the machine."""
    own = lives.select(group)
    if outliving(lives.cycles, group) < NEARLY_ALWAYS:
        return False
    long = own.cycles.min() >= USUAL_STOPS[0] * (1 - OVERSHOOT)
    return _share_stops(own.cycles) or (long and not own.fall_with_stress())


def look_reversed(lives: RecordedLives, runout: Mask) -> bool:
    """Whether the run-outs end as failures do, and the failures as run-outs do.

    Tests that were broken off early are run-outs too, but they are fewer than the failures.
    """
    if not runout.any():
        return False
    falling = lives.select(runout).fall_with_stress()
    if runout.all():
        return falling
    later = outliving(lives.cycles, ~runout)
    of_runouts, of_failures = (distinct_counts(lives.cycles[rows]) for rows in (runout, ~runout))
    return (
        (later >= MOSTLY and of_runouts > max(of_failures, 2))
        or (later >= NEARLY_ALWAYS and _share_stops(lives.cycles[~runout]))
        or (later > 1 - MOSTLY and falling and of_runouts >= 2 * of_failures)
    )


def _set_count(count: float) -> float:
    """The round count that a machine was set to if it stopped at this one, or else this one."""
    rounded = float(f"{count:.2g}")
    return rounded if rounded <= count <= rounded * (1 + MISS) else count


def unmarked_stop(cycles: Floats, runout: Mask, unstated: Mask) -> Mask | None:
    """Several tests that end at one stop count, if the outcome of any of them is unstated."""
    largest = np.nanmax(cycles)
    # Each window is the lowest and the highest count of one stop.
    windows: list[tuple[float, float]] = []
    if not runout[cycles == largest].any():
        near = largest * (1 - MISS) if largest >= USUAL_STOPS[0] else _set_count(largest)
        windows.append((near, largest))
        if stop := usual_stop(largest, OVERSHOOT):
            windows.append((stop * (1 - OVERSHOOT / 3), largest))
    marked = np.unique(cycles[runout & ~np.isnan(cycles)])[:_MOST_STOPS]
    windows += [(stop, stop * (1 + MISS)) for stop in (*map(_set_count, marked), *USUAL_STOPS)]
    for low, high in windows:
        there = (cycles >= low) & (cycles <= high)
        # In a large campaign some lives fall near a round count by chance.
        chance = high < largest and (np.abs(cycles - low) < _NEARBY * low).sum() > 10 * there.sum()
        if not chance and (there & unstated).any() and (there & (unstated | runout)).sum() > 1:
            return np.asarray(there)
    return None
