"""Points of constant life, for Wöhler curves, Haigh diagrams and master diagrams."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snfield.core import from_range
from snfield.core.arrays import Array
from snfield.core.cycle import ratio_label
from snfield.errors import InputError, NoSolutionError
from snfield.support import checks
from snfield.support.text import number


class StrengthCurve(Protocol):
    """Anything that gives a stress range for a life, as every core curve does."""

    def strength(self, *, cycles: Array) -> Array: ...


#: A curve for each stress ratio.
Curves = Mapping[float, StrengthCurve]


def haigh_table(curves: Curves, *, cycles: ArrayLike) -> pd.DataFrame:
    """The cycle that gives each life at each ratio, in every measure of stress.

    Parameters
    ----------
    curves
        {ratio: curve}, as `fit_stussi` returns.
    cycles
        One life or several.

    Returns
    -------
    DataFrame
        One row per ratio and life: `stress_ratio`, `cycles`, `stress_mean`, `stress_amplitude`,
        `stress_range`, `stress_max` and `stress_min`.
    """
    if not curves:
        raise InputError("curves is empty. Give {ratio: curve} for at least one ratio.")
    lives = checks.positive("cycles", cycles).ravel()
    ratio = np.repeat(checks.stress_ratio(list(curves)), len(lives))
    ranges = np.concatenate([curve.strength(cycles=lives) for curve in curves.values()])
    if not (finite := np.isfinite(ranges)).all():
        at = finite.argmin()
        raise NoSolutionError(
            f"{ratio_label(ratio[at])}: the curve has no finite strength at "
            f"{number(lives[at % len(lives)])} cycles. Choose a longer life."
        )
    stresses = {
        f"stress_{measure}": from_range(ranges, stress_ratio=ratio, measure=measure)
        for measure in ("mean", "amplitude", "range", "max", "min")
    }
    return pd.DataFrame({"stress_ratio": ratio, "cycles": np.tile(lives, len(curves))} | stresses)
