"""The ladder of weld classes, and the design curve of a class."""

from __future__ import annotations

import warnings
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from snfield.classical.arguments import yes_or_no
from snfield.data import read_spectrum, read_uniaxial
from snfield.data.findings import option
from snfield.data.units import STRESS_UNITS, known_unit, unit_factor
from snfield.errors import InputError, MethodWarning
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import number

#: Each class is a stress range in MPa at `CLASS_CYCLES`, on a line with the slope `CLASS_SLOPE`.
CLASSES = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
CLASS_CYCLES, CLASS_SLOPE = 2e6, 3.0
#: The share by which a change of unit may move a stress off its class.
_ROUNDING = 1e-9


def class_below(megapascals: float) -> int | None:
    """The highest class that this range reaches, or None if it lies below the ladder."""
    return next((step for step in CLASSES if megapascals >= step * (1 - _ROUNDING)), None)


def in_megapascals(stress: float, unit: str) -> float | None:
    """A stress in MPa, or None if the unit is not one of stress."""
    return stress * unit_factor(unit, "MPa") if known_unit(unit) in STRESS_UNITS else None


def assumed_unit(source: str, unit: str) -> str:
    """The sentence that says which unit a table without one was taken to have."""
    return (
        f"{source} states no unit, so its stresses are taken to be in {unit}. "
        f"State the unit when reading it, as in {option('unit', unit)}."
    )


@dataclass(frozen=True)
class ClassCurve:
    """The design S-N curve of a weld class: two straight lines with a sharp knee.

    The defaults follow IIW practice for spectra. For the practice of EN 1993-1-9 (2005), give
    ``knee_cycles=5e6, cutoff_cycles=1e8``. The curve holds no partial safety factor, and no
    correction for thickness or mean stress.

    Attributes
    ----------
    reference_range
        The stress range at 2e6 cycles, in `unit`. In MPa, this is the number of the class.
    slope
        m, the slope before the knee.
    knee_cycles
        The life at which the curve turns to `second_slope`. None gives one straight line.
    second_slope
        The slope beyond the knee. By default it is 2m − 1, which is 5 for m = 3.
    cutoff_cycles
        Ranges below the strength at this life do no damage. By default every range does some.
    unit
        The unit of all stresses that the curve takes and gives. `in_unit` converts the curve.
    custom
        True allows a `reference_range` that is not on the ladder of classes.
    """

    reference_range: float
    _: KW_ONLY
    slope: float = CLASS_SLOPE
    knee_cycles: float | None = 1e7
    second_slope: float | None = None
    cutoff_cycles: float | None = None
    unit: str = "MPa"
    custom: bool = False

    def __post_init__(self) -> None:
        optional = ("knee_cycles", "second_slope", "cutoff_cycles")
        for name in ("reference_range", "slope", *optional):
            if name not in optional or getattr(self, name) is not None:
                object.__setattr__(self, name, checks.one_positive(name, getattr(self, name)))
        if not isinstance(self.unit, str) or not self.unit:
            raise InputError(f'unit must be a name such as "MPa", but is {self.unit!r}.')
        object.__setattr__(self, "unit", known_unit(self.unit) or self.unit)
        if self.knee_cycles is None and self.second_slope is not None:
            raise InputError("second_slope needs a knee. Give knee_cycles, or leave it out.")
        if self.knee_cycles is not None and self.second_slope is None:
            object.__setattr__(self, "second_slope", max(2 * self.slope - 1, self.slope))
        if self.second_slope is not None and self.second_slope < self.slope:
            raise InputError(
                f"second_slope is {self.second_slope:g} and slope is {self.slope:g}, so the curve "
                "would grow steeper at its knee. Check whether they are swapped."
            )
        lives = [life for life in (CLASS_CYCLES, self.knee_cycles, self.cutoff_cycles) if life]
        if lives != sorted(lives):
            raise InputError(
                "The class is read at 2e6 cycles, then comes knee_cycles (1e7 by default), and "
                f"then cutoff_cycles. Here they are {', '.join(map(number, lives))}. Put them in "
                "this order."
            )
        if not yes_or_no("custom", self.custom) and self.detail_class is None:
            raise InputError(
                f"{self.reference_range:g} {self.unit} is not a class. The classes are "
                f"{', '.join(map(str, CLASSES))}, in MPa. Take the next lower one, and use "
                "in_unit for another unit. For a curve of your own, add --custom (custom=True)."
            )

    @property
    def detail_class(self) -> int | None:
        """The class in MPa, whatever the curve's unit, or None for a curve off the ladder."""
        if (stress := in_megapascals(self.reference_range, self.unit)) is None:
            return None
        step = class_below(stress)
        return step if step and stress <= step * (1 + _ROUNDING) else None

    @property
    def name(self) -> str:
        """A short name for legends and sentences, such as "class 90"."""
        if self.detail_class is None:
            return f"own curve ({number(self.reference_range)} {self.unit} at 2e6 cycles)"
        return f"class {self.detail_class}"

    def __str__(self) -> str:
        parts = [self.name, f"slope {self.slope:g}"]
        if self.knee_cycles is not None:
            parts.append(f"slope {self.second_slope:g} beyond {self.knee_cycles:,.0f} cycles")
        if self.cutoff_cycles is not None:
            parts.append(f"cut-off at {self.cutoff_cycles:,.0f} cycles")
        return ", ".join(parts)

    def in_unit(self, unit: str | None) -> Self:
        """The same curve in another unit, such as `tests.unit`.

        For None, a `MethodWarning` says that the stresses are taken to be in the curve's unit.
        """
        if not unit:
            warnings.warn(assumed_unit("The table", self.unit), MethodWarning, stacklevel=2)
            return self
        converted = self.reference_range * unit_factor(self.unit, unit)
        return replace(self, reference_range=converted, unit=unit)

    def strength(self, *, cycles: ArrayLike) -> Floats:
        """The stress range at these lives. Beyond the cut-off it stays constant."""
        lives = np.minimum(checks.positive("cycles", cycles), self.cutoff_cycles or np.inf)
        up_to_knee = np.minimum(lives, self.knee_cycles or np.inf)
        first = (CLASS_CYCLES / up_to_knee) ** (1 / self.slope)
        second = (up_to_knee / lives) ** (1 / (self.second_slope or self.slope))
        return self.reference_range * first * second

    def life(self, *, stress_range: ArrayLike) -> Floats:
        """The cycles allowed at these stress ranges; infinite below the cut-off."""
        stress = checks.positive("stress_range", stress_range)
        knee = self.strength(cycles=self.knee_cycles) if self.knee_cycles else 0.0
        cutoff = self.strength(cycles=self.cutoff_cycles) if self.cutoff_cycles else 0.0
        down_to_knee = np.maximum(stress, knee)
        with np.errstate(over="ignore"):
            first = (self.reference_range / down_to_knee) ** self.slope
            second = (down_to_knee / stress) ** (self.second_slope or self.slope)
            return np.where(stress < cutoff, np.inf, CLASS_CYCLES * first * second)[()]

    def damage(
        self, spectrum: Any, *, repetitions: float = 1.0, load_factor: float = 1.0, **reading: Any
    ) -> float:
        """Miner's sum of a spectrum on this curve. Each range counts in full, whatever its mean.

        Parameters
        ----------
        spectrum
            Anything that `read_spectrum` takes. Its unit is converted. If it states none, it is
            taken to be in the curve's unit, with a `MethodWarning`.
        repetitions
            How often the spectrum is applied.
        load_factor
            Multiplies every stress, as a partial safety factor does.
        **reading
            Keywords for `read_spectrum`.
        """
        times = checks.one_positive("repetitions", repetitions)
        factor = checks.one_positive("load_factor", load_factor)
        blocks = read_uniaxial(read_spectrum(spectrum, **reading))
        if not len(blocks := blocks.select(blocks.cycles > 0)):
            raise InputError(f"{blocks.source} applies no cycles. Give a block a positive count.")
        lives = self.in_unit(blocks.unit).life(stress_range=factor * blocks.stress_range)
        return float(times * np.sum(blocks.cycles / lives))
