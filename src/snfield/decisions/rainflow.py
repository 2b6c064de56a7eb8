"""From a stress history to a spectrum."""

from typing import Any

import numpy as np
import rainflow

from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.data.history import history_and_others
from snfield.errors import InputError


def count_cycles(history: Any, *, repeating: bool = True, **reading: Any) -> FatigueTests:
    """Count a stress history with the `rainflow` library, as a spectrum for `Fit.damage`.

    Each cycle keeps its own range and ratio; no mean-stress correction is made here.

    Parameters
    ----------
    history
        Stresses in the order of time: an array, or anything that `read_history` takes.
    repeating
        Whether the history is applied over and over, which closes every cycle. If not, what is
        left open counts as half cycles.
    **reading
        Keywords for `read_history`.

    Returns
    -------
    FatigueTests
        One row for each cycle, in the history's `unit`. `notes` says how the history was read.
    """
    (values, unit, source, notes), others = history_and_others(history, **reading)
    if not np.ptp(values):
        raise InputError("The history is constant, so it has no cycles. Check its column.")
    if repeating:
        top = int(values.argmax())
        values = np.concatenate([values[top:], values[: top + 1]])
    found = np.fromiter(
        (item[2:] for item in rainflow.extract_cycles(values.tolist())), dtype=(float, 3)
    )
    ends = values[found[:, 1:].astype(int)]
    real = np.ptp(ends, axis=1) > 0
    low, high = np.sort(ends[real]).T
    ratios = cycle.ratio_from_extremes(stress_max=high, stress_min=low)
    ranges, ratios = cycle.with_held_mean(high - low, ratios, (high + low) / 2)
    return FatigueTests(
        stress_range=ranges,
        stress_ratio=ratios,
        cycles=found[real, 0],
        runout=np.zeros(len(low), bool),
        line=np.arange(1, len(low) + 1),
        unit=unit,
        source=source,
        notes=notes,
        beside=others,
    )
