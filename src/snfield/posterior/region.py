"""The stresses, lives and ratios that the tests cover, and the default lives among them."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
import xarray as xr

from snfield.classical.coverage import bear_on_curve, outside, warn_of_extrapolation
from snfield.core.cycle import haigh_angle, mean_ratio
from snfield.data import FatigueTests
from snfield.errors import ExtrapolationWarning
from snfield.model.angles import place_knots
from snfield.model.effects import Condition
from snfield.model.uniaxial import nearest_shown
from snfield.posterior.loads import Grid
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

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """The flags of several queries of one kind, one after another."""
        kinds = {k: np.concatenate([part.kinds[k] for part in parts]) for k in parts[0].kinds}
        texts = parts[0].assumptions
        return cls(
            kinds, {k: np.concatenate([part.assumptions[k] for part in parts]) for k in texts}
        )

    def only(self, points: np.ndarray) -> Self:
        """The same flags at these points, and none at the others."""
        parts = (self.kinds, self.assumptions)
        return type(self)(*({k: flags & points for k, flags in part.items()} for part in parts))

    def summed(self, count: int) -> Self:
        """The flags of `count` sums over all points: a sum is flagged if any point is."""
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
    """The ratios with higher mean stress than any test (True), and those with lower."""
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
    #: What answers rest on at higher (True) and at lower (False) mean stress than was tested.
    assumed: Mapping[bool, Sequence[str]] = field(default_factory=dict)
    #: What the size of a load is: "stress" or "strain".
    quantity: str = "stress"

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

    def span(self, ratios: Floats, name: str) -> tuple[Floats, Floats]:
        """ln of the least and the largest tested "stress_range" or "cycles" at each ratio.

        Each tested ratio has its own span, and the spans are joined linearly in the Haigh angle.
        """
        spans = [_span(self.campaign.select(rows), ratios, name) for rows in self._covering]
        low, high = zip(*spans, strict=True)
        return np.max(low, axis=0), np.min(high, axis=0)

    def outside(self, ratios: Floats, **points: Floats) -> dict[str, np.ndarray]:
        """Which `ratios`, and which `stress_range` and `cycles`, lie outside the tested ones."""
        sizes = "stresses" if self.quantity == "stress" else "strains"
        words = {"stress_range": sizes, "cycles": "lives"}
        others = {name: np.ones(np.shape(ratios), bool) for name in self.unseen}
        sides = [_sides(self.campaign.select(rows), ratios) for rows in self._covering]
        beyond = np.any([side[True] | side[False] for side in sides], axis=0)
        return {"ratios": beyond, **others} | {
            words[name]: outside(np.log(values), *self.span(ratios, name))
            for name, values in points.items()
        }

    def beyond(self, rays: Floats, *, size: Any = None, cycles: Any = None) -> Beyond:
        """Which points no test informs, and what their answers rest on."""
        assumptions: dict[str, np.ndarray] = {}
        for higher, side in _sides(self.tests, rays).items():
            for text in self.assumed[higher]:
                assumptions[text] = side | assumptions.get(text, False)
        points = {"stress_range": size, "cycles": cycles}
        given = {name: values for name, values in points.items() if values is not None}
        return Beyond(self.outside(rays, **given), assumptions)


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


def longest_failure(campaign: FatigueTests) -> float:
    """The longest life at which a specimen broke, unless that one test is odd."""
    tests = _counted(campaign)
    return float(tests.cycles[~tests.runout].max(initial=campaign.cycles[~campaign.runout].min()))


def endurance_life(campaign: FatigueTests) -> float:
    """The longest round life that the tests reach at each of their ratios.

    Where the longest test of a ratio broke, its life is rounded up, by a factor of 2 at most.
    """
    tests = _counted(campaign)
    group = nearest_shown(campaign, tests.stress_ratio)
    counts, reached = np.bincount(group), []
    for place in np.flatnonzero(counts >= min(_FEWEST_TESTS, counts.max())):
        here = tests.select(group == place)
        last = here.cycles[~here.runout].max(initial=1.0)
        covering = _ROUND_LIVES[np.searchsorted(_ROUND_LIVES[:-1], last / _SLACK)]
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
