"""The load of a query: a stress, with a ratio or a mean."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from snfield.core import cycle
from snfield.errors import InputError
from snfield.posterior.grid import Grid
from snfield.support.checks import Floats

STRESSES = ("stress_range", "stress_amplitude", "stress_max")


class Cycles(NamedTuple):
    """The load at each point of a grid. Where it is `idle`, the ratio and range mean nothing."""

    stress_range: Floats
    stress_ratio: Floats
    #: Points without a cycle, and the steady stress that they carry.
    idle: np.ndarray
    steady: Floats


@dataclass(frozen=True, eq=False)
class Load:
    """One of `STRESSES` by name, and a ratio or a mean, as the user gave them."""

    name: str
    value: Any
    stress_ratio: Any = None
    stress_mean: Any = None

    @classmethod
    def of(
        cls,
        stress_range: Any = None,
        stress_amplitude: Any = None,
        stress_max: Any = None,
        stress_ratio: Any = None,
        stress_mean: Any = None,
    ) -> Self:
        """The load of a query's keywords."""
        stresses = zip(STRESSES, (stress_range, stress_amplitude, stress_max), strict=True)
        given = {name: value for name, value in stresses if value is not None}
        if len(given) != 1:
            raise InputError(
                f"Give exactly one of {', '.join(STRESSES)}; "
                f"{' and '.join(given) + ' were' if given else 'none was'} given."
            )
        if stress_ratio is not None and stress_mean is not None:
            raise InputError("stress_ratio and stress_mean both place the cycle. Give only one.")
        return cls(*given.popitem(), stress_ratio, stress_mean)

    @classmethod
    def if_any(
        cls,
        stress_range: Any = None,
        stress_amplitude: Any = None,
        stress_max: Any = None,
        stress_ratio: Any = None,
        stress_mean: Any = None,
    ) -> Self | None:
        """As `of`, or None for a query of the strength, which has no stress."""
        if any(value is not None for value in (stress_range, stress_amplitude, stress_max)):
            return cls.of(stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean)
        if stress_mean is not None:
            raise InputError(
                "stress_mean goes with a stress_amplitude. A strength takes a stress_ratio."
            )
        return None

    @property
    def arguments(self) -> dict[str, Any]:
        """The two arguments of a `Grid`."""
        if self.stress_mean is None:
            return {self.name: self.value, "stress_ratio": self.stress_ratio}
        return {self.name: self.value, "stress_mean": self.stress_mean}

    def on(self, grid: Grid) -> Cycles:
        """The load at each point of a grid that has its `arguments`."""
        if self.stress_mean is None:
            return self.cycles(grid[self.name], grid.shared("stress_ratio"))
        return self.cycles(grid.shared(self.name)[None], grid.shared("stress_mean"))

    def cycles(self, values: Floats, places: Floats) -> Cycles:
        """The load of (draw, point) stresses, and of a ratio or a mean for each point."""
        measure = self.name.removeprefix("stress_")
        if self.stress_mean is None:
            share = cycle.from_range(1.0, stress_ratio=places, measure=measure)
            idle = (values == 0).all(axis=0) & (share != 0)
            values = np.where(idle, share, values)
            ranges = cycle.to_range(values, stress_ratio=places, measure=measure)
            return Cycles(ranges, places, idle, np.zeros(len(places)))
        (value,) = values
        amplitude = {"range": value / 2, "amplitude": value, "max": value - places}[measure]
        if (amplitude < 0).any():
            raise InputError(f"{self.name} and stress_mean give a negative amplitude. Check both.")
        idle = amplitude <= cycle.NOISE * np.abs(places)
        steady = np.where(idle, places + np.sign(places) * amplitude, 0.0)
        amplitude = np.where(idle, 1.0, amplitude)
        ratios = cycle.ratio_from_mean(stress_amplitude=amplitude, stress_mean=places * ~idle)
        return Cycles(2 * amplitude[None], ratios, idle, steady)
