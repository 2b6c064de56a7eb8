"""Load spectra: blocks of equal cycles."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from snfield.core import cycle
from snfield.data import read_spectrum
from snfield.data.units import unit_factor
from snfield.errors import InputError, MethodWarning
from snfield.support.checks import Floats

#: A spectrum with more distinct blocks than this is merged.
MOST_BLOCKS = 2000
#: Widths of a merged block in ln range: for cycles above `_SMALL` times the largest, and below.
_FINE, _COARSE, _SMALL = 0.02, 0.15, 0.05
#: Merged blocks divide the span of the peaks into this many classes of mean stress.
_MEAN_CLASSES = 50


@dataclass(frozen=True, eq=False)
class Blocks:
    """How often each cycle is applied in one repetition of the spectrum."""

    stress_range: Floats
    stress_ratio: Floats
    cycles: Floats

    @classmethod
    def read(cls, spectrum: Any, unit: str | None, **reading: Any) -> "Blocks":
        """The blocks of a table, in this unit, with equal ones joined and empty ones left out."""
        table = read_spectrum(spectrum, **reading)
        if table.unit and not unit:
            warnings.warn(
                f"{table.source} is in {table.unit}, and the fit's tests state no unit, so they "
                f"are taken to be in {table.unit} too. Fit with their unit to convert loads.",
                MethodWarning,
                stacklevel=4,
            )
        factor = unit_factor(table.unit, unit) if unit and table.unit else 1.0
        applied = table.select(table.cycles > 0)
        if not len(applied):
            raise InputError(f"{table.source} applies no cycles. Give a block a positive count.")
        loads = np.column_stack([applied.stress_range * factor, applied.stress_ratio])
        distinct, block = np.unique(loads, axis=0, return_inverse=True)
        count = np.bincount(block.ravel(), applied.cycles).astype(float)
        return cls(distinct[:, 0], distinct[:, 1], count)

    def merged(self, coarseness: float = 1.0) -> "Blocks":
        """Neighbouring blocks joined at their centre of gravity, if there are very many.

        The error is of second order in the width: under 0.3 % of the damage for slopes up to 12.
        The most severe cycles in tension and compression stay apart, so that one beyond a static
        strength is never averaged away.
        """
        if len(self.cycles) <= MOST_BLOCKS / coarseness**2:
            return self
        mean = cycle.from_range(self.stress_range, stress_ratio=self.stress_ratio, measure="mean")
        top, bottom = mean + self.stress_range / 2, mean - self.stress_range / 2
        depth = np.log(self.stress_range.max() / self.stress_range)
        fine = np.minimum(depth, -np.log(_SMALL))
        classes = np.column_stack(
            [
                fine / _FINE + (depth - fine) / _COARSE,
                _MEAN_CLASSES * mean / (top.max() - bottom.min()),
            ]
        )
        classes = np.floor(classes / coarseness)
        classes[top.argmax(), 0], classes[bottom.argmin(), 0] = -1, -2
        block = np.unique(classes, axis=0, return_inverse=True)[1].ravel()
        count = np.bincount(block, self.cycles).astype(float)
        ranges, means = (
            np.bincount(block, self.cycles * v) / count for v in (self.stress_range, mean)
        )
        # A ripple too small for the digits of its mean would have the ratio 1.
        means = means.clip(-1e12 * ranges, 1e12 * ranges)
        return Blocks(
            ranges, cycle.ratio_from_mean(stress_amplitude=ranges / 2, stress_mean=means), count
        )
