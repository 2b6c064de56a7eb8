"""The stresses, lives and ratios that the tests cover, and what answers rest on beyond them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
import xarray as xr

from snfield.classical.coverage import bear_on_curve, outside, warn_of_extrapolation
from snfield.core.cycle import haigh_angle, mean_ratio
from snfield.data import FatigueTests
from snfield.errors import ExtrapolationWarning
from snfield.model.angles import place_knots
from snfield.model.effects import Condition
from snfield.posterior.grid import Grid
from snfield.support.checks import Floats

Labelled = TypeVar("Labelled", xr.DataArray, xr.Dataset)


@dataclass(frozen=True)
class Beyond:
    """Which points of a query no test informs.

    Attributes
    ----------
    kinds
        For "ratios", "stresses" and the like: the points outside the tested ones.
    assumptions
        Sentences, each with the points whose answer rests on it.
    """

    kinds: Mapping[str, np.ndarray]
    assumptions: Mapping[str, np.ndarray] = field(default_factory=dict)

    @property
    def points(self) -> np.ndarray:
        """Whether each point is extrapolated."""
        return np.any(list(self.kinds.values()), axis=0)

    @property
    def assumed(self) -> str:
        """The assumptions on which any point rests."""
        return " ".join(text for text, points in self.assumptions.items() if points.any())

    def only(self, points: np.ndarray) -> Self:
        """Without the flags of all other points."""
        parts = (self.kinds, self.assumptions)
        return type(self)(*({k: flags & points for k, flags in part.items()} for part in parts))

    def summed(self, count: int) -> Self:
        """The flags of `count` results, each of which draws on all the points."""
        parts = (self.kinds, self.assumptions)
        return type(self)(*({k: np.full(count, v.any()) for k, v in p.items()} for p in parts))

    def warn(self) -> None:
        """Warn if any point lies outside the tests, and name what is assumed there."""
        warn_of_extrapolation(self.kinds, self.assumed)

    def flagged(self, result: Labelled, grid: Grid, *, warn: bool) -> Labelled:
        """The result with the coordinate `extrapolated`, and any `assumptions` among its attrs."""
        if warn:
            self.warn()
        result = result.assign_coords(extrapolated=grid.per_point(self.points).variable)
        return result.assign_attrs(assumptions=self.assumed) if self.assumed else result


def warn_of_assumptions(assumed: str | None) -> None:
    """Warn of what an answer rests on beyond the tested ratios, if it rests on anything."""
    if assumed:
        warnings.warn(assumed, ExtrapolationWarning, stacklevel=3)


def _nearest_knot(angles: Floats) -> Floats:
    knots = place_knots(angles)
    return knots[np.abs(knots[:, None] - angles).argmin(axis=0)]


def _sides(tests: FatigueTests, ratios: Floats) -> dict[bool, np.ndarray]:
    tested, asked = haigh_angle(tests.stress_ratio), haigh_angle(ratios)
    return {
        True: outside(asked, -np.inf, tested.max()),
        False: outside(asked, tested.min(), np.inf),
    }


def _span(tests: FatigueTests, ratios: Floats, name: str) -> tuple[Floats, Floats]:
    tested, logs = haigh_angle(tests.stress_ratio), np.log(getattr(tests, name))
    nearest = _nearest_knot(tested)
    groups = [nearest == knot for knot in np.unique(nearest)]
    ends = np.ravel([(tested[group].min(), tested[group].max()) for group in groups])
    low, high = (
        np.interp(haigh_angle(ratios), ends, np.repeat([end(logs[g]) for g in groups], 2))
        for end in (np.min, np.max)
    )
    return low, high


@dataclass(frozen=True, eq=False)
class Region:
    """What a campaign covers. Only failures count, and run-outs that bear on the curve.

    Under a condition, such as one surface at one temperature, only the tests that speak for that
    condition cover anything.
    """

    campaign: FatigueTests
    condition: Condition | None = None

    @cached_property
    def _bearing(self) -> np.ndarray:
        tests = self.campaign
        group = _nearest_knot(haigh_angle(tests.stress_ratio))
        return bear_on_curve(
            stress=tests.stress_range, cycles=tests.cycles, runout=tests.runout, group=group
        )

    @cached_property
    def tests(self) -> FatigueTests:
        """The tests that bear on the curve, under any condition."""
        return self.campaign.select(self._bearing)

    @cached_property
    def _neighbours(self) -> list[np.ndarray]:
        """Sets of tests, each of which must cover a point. An empty one covers nothing."""
        condition = self.condition or Condition({})
        return [rows & self._bearing for rows in condition.neighbours(self.campaign)]

    @property
    def unseen(self) -> tuple[str, ...]:
        """What lies beyond the tests at every point, such as "values of temperature"."""
        if self.condition is None or all(rows.any() for rows in self._neighbours):
            return ()
        columns = [
            term.column for term, value in self.condition.values.items() if value is not None
        ]
        kind = "combinations" if len(columns) > 1 else "values"
        return self.condition.beyond or (f"{kind} of {' and '.join(columns)}",)

    @cached_property
    def _covering(self) -> list[np.ndarray]:
        """The sets of neighbours that have tests. Without any, all is `unseen` anyway."""
        return [rows for rows in self._neighbours if rows.any()] or [self._bearing]

    @property
    def counted(self) -> np.ndarray:
        """Whether each of the campaign's tests speaks for the condition."""
        return np.any(self._covering, axis=0)

    @property
    def highest_mean_ratio(self) -> float:
        """The highest mean stress over amplitude."""
        return float(mean_ratio(self.tests.stress_ratio).max())

    def sides(self, ratios: Floats) -> dict[bool, np.ndarray]:
        """The ratios with higher mean stress than any test (True), and those with lower."""
        return _sides(self.tests, ratios)

    def span(self, ratios: Floats, name: str) -> tuple[Floats, Floats]:
        """ln of the least and the largest tested "stress_range" or "cycles" at each ratio.

        Each tested ratio has its own span, and the spans are joined linearly in the Haigh angle.
        """
        spans = [_span(self.campaign.select(rows), ratios, name) for rows in self._covering]
        low, high = zip(*spans, strict=True)
        return np.max(low, axis=0), np.min(high, axis=0)

    def outside(self, ratios: Floats, **points: Floats) -> dict[str, np.ndarray]:
        """Which `ratios`, and which `stress_range` and `cycles`, lie outside the tested ones."""
        words = {"stress_range": "stresses", "cycles": "lives"}
        others = {name: np.ones(np.shape(ratios), bool) for name in self.unseen}
        sides = [_sides(self.campaign.select(rows), ratios) for rows in self._covering]
        beyond = np.any([side[True] | side[False] for side in sides], axis=0)
        return {"ratios": beyond, **others} | {
            words[name]: outside(np.log(values), *self.span(ratios, name))
            for name, values in points.items()
        }
