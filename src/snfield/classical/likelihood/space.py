"""Unbounded, well-scaled parameters for the curves, and where a search starts in them."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Self

import numpy as np
from scipy.special import expit, logit

from snfield.classical.groups import by_level, falling_line, ratio_of
from snfield.core import Basquin, Curve
from snfield.core.arrays import Array
from snfield.core.curves import Chord
from snfield.core.cycle import ratio_label
from snfield.data import FatigueTests
from snfield.errors import NoSolutionError

Parameters = dict[str, Array]

#: Starting limits, as shares of the curve's low stress, and starting bends, in spreads.
_LIMIT_STARTS = (0.5, 0.9)
_BEND_STARTS = (0.0, 0.5, 1.0)


@dataclass(frozen=True, kw_only=True)
class CurveSpace:
    """The curves of one family, as moves of a chord through the failures.

    Under scatter in life the chord's stresses stay and its lives move, which keeps the limit
    below every failure. Otherwise its lives stay, and the limit may lie above a failure.
    """

    family: type[Curve]
    anchor: Chord
    move_lives: bool
    #: None where it is estimated.
    limit: float | None
    ceiling: float
    #: The fixed slope of a straight line, or None where it is estimated.
    slope: float | None = None

    @classmethod
    def around(
        cls,
        tests: FatigueTests,
        family: type[Curve],
        *,
        move_lives: bool,
        limit: float | None,
        ceiling: float = np.inf,
        slope: float | None = None,
    ) -> Self:
        """The space for these tests of one ratio, if they have enough levels to fix a curve."""
        place, failures = ratio_label(ratio_of(tests)), tests.select(~tests.runout)
        needed = 1 + (slope is None) + (limit is None) + len(family.bends)
        # Under scatter in life, a level of run-outs bounds the curve from one side only.
        levels = len(by_level(failures if move_lives or len(by_level(failures)) < 2 else tests))
        if levels < needed or len(failures) <= needed:
            if slope is not None:
                raise NoSolutionError(
                    f"{place}: a line with a fixed slope needs two failures. Test more specimens."
                )
            fix = "fix fatigue_limit, " if limit is None else ""
            raise NoSolutionError(
                f"{place}: this curve has {needed} free parameters, so it needs {needed} stress "
                f"levels and {needed + 1} failures. The tests have {levels} usable "
                f"level{'' if levels == 1 else 's'} and {len(failures)} "
                f"failure{'' if len(failures) == 1 else 's'}. Test more, {fix}choose a simpler "
                "curve, or use the Bayesian fit."
            )
        log_cycles = np.log(failures.cycles)
        if slope is None:
            falling_line(np.log(tests.stress_range), np.log(tests.cycles), place=place)
        if np.ptp(log_cycles) == 0:
            raise NoSolutionError(f"{place}: all failures have the same life. Check the cycles.")
        anchor = Chord(
            high=failures.stress_range.max(),
            low=failures.stress_range.min(),
            log_short=log_cycles.min(),
            log_long=log_cycles.max(),
        )
        return cls(
            family=family,
            anchor=anchor,
            move_lives=move_lives,
            limit=limit,
            ceiling=ceiling,
            slope=slope,
        )

    def starts(self) -> list[Parameters]:
        """Several starting points, because the limit and the bends can have several maxima."""
        choices = {"position": [0.0]}
        if self.slope is None:
            choices["slope"] = [0.0]
        if self.limit is None:
            choices["fatigue limit"] = list(logit(_LIMIT_STARTS))
        for name, (typical, spread) in self.family.bends.items():
            choices[name] = [typical + spread * step for step in _BEND_STARTS]
        return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]

    def curve(self, parameters: Parameters) -> Curve:
        """The curve at these parameters, which may be arrays."""
        if self.slope is not None:
            ends = self.anchor
            middle = (
                ends.log_short + ends.log_long + self.slope * np.log(ends.high * ends.low)
            ) / 2
            return Basquin(intercept=middle + parameters["position"], exponent=self.slope)
        chord = self._chord(parameters["position"], parameters["slope"])
        limit = self.limit
        if limit is None:
            lowest = self.family.lowest_limit
            limit = chord.low * (lowest + (1 - lowest) * expit(parameters["fatigue limit"]))
        bends = {name: parameters[name] for name in self.family.bends}
        return self.family.through(chord, limit=limit, ceiling=self.ceiling, **bends)

    def _chord(self, position: Array, slope: Array) -> Chord:
        anchor = self.anchor
        if self.move_lives:
            middle = (anchor.log_short + anchor.log_long) / 2 + position
            half = (anchor.log_long - anchor.log_short) / 2 * np.exp(slope)
            return replace(anchor, log_short=middle - half, log_long=middle + half)
        floor = self.limit or 0.0
        low = self._raised(floor, max(anchor.low - floor, anchor.low / 20) * np.exp(position))
        high = self._raised(low, (anchor.high - anchor.low) * np.exp(slope))
        return replace(anchor, low=low, high=high)

    def _raised(self, floor: Array, rise: Array) -> Array:
        """`floor` plus `rise`, squeezed so as to stay below the ceiling."""
        return floor + rise / (1 + rise / (self.ceiling - floor))
