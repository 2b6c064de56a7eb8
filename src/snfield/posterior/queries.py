"""Life, strength and failure probability, as labelled draws or as credible bands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from snfield.checks import Floats
from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.errors import InputError, choose
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.field import Field, Lives
from snfield.posterior.grid import Grid
from snfield.posterior.region import beyond_tests, flagged
from snfield.posterior.variables import shown_ratios

QUANTILE_CURVES = (0.05, 0.5, 0.95)
_HAIGH_ANGLES = np.radians(np.arange(-84, 85, 3))


@dataclass(frozen=True, kw_only=True, eq=False)
class Query:
    """One quantity at a grid of points."""

    name: str
    grid: Grid
    #: Applies a function of the (draw, point) values of each step, and joins the results.
    run: Callable[[Callable[[Floats], Floats]], Floats]
    beyond: dict[str, np.ndarray]
    attrs: dict[str, str]

    def draws(self, *, warn: bool = True) -> xr.DataArray:
        values = self.grid.per_draw(self.run(lambda draws: draws), self.name)
        return flagged(values.assign_attrs(self.attrs), self.grid, self.beyond, warn=warn)

    def band(self, credibility: float) -> xr.Dataset:
        """Curves are drawn past the tests on purpose, so a band flags points without warning."""
        levels = band_levels(credibility)
        ends = self.run(lambda draws: quantiles(draws, levels))
        band = self.grid.band(ends, **self.attrs, quantity=self.name, credibility=credibility)
        return flagged(band, self.grid, self.beyond, warn=False)


def one_stress(
    stress_range: Any = None, stress_amplitude: Any = None, stress_max: Any = None
) -> dict[str, Any]:
    """The one of these that was given, by its name."""
    stresses = {
        "stress_range": stress_range,
        "stress_amplitude": stress_amplitude,
        "stress_max": stress_max,
    }
    given = {name: value for name, value in stresses.items() if value is not None}
    if len(given) != 1:
        raise InputError(
            f"Give exactly one of {', '.join(stresses)}; "
            f"{' and '.join(given) + ' were' if given else 'none was'} given."
        )
    return given


def ranges_of(grid: Grid, stress: dict[str, Any]) -> Floats:
    """The stress argument of a grid, as ranges."""
    (name,) = stress
    measure = name.removeprefix("stress_")
    return cycle.to_range(grid[name], stress_ratio=grid.shared("stress_ratio"), measure=measure)


@dataclass(frozen=True, eq=False)
class Queries:
    """Builds the queries of a field of draws."""

    field: Field
    tests: FatigueTests
    shape: tuple[int, int]

    def ratio(self, stress_ratio: Any) -> Any:
        """The ratio of a query, which may be left out if only one was tested."""
        if stress_ratio is None and len(self.tests.ratios) > 1:
            raise InputError(
                "Give a stress_ratio. The tests have "
                f"{', '.join(map(cycle.ratio_label, shown_ratios(self.tests)))}."
            )
        return self.tests.ratios[0] if stress_ratio is None else stress_ratio

    def _grid(self, first: dict[str, Any], stress_ratio: Any, **last: Any) -> Grid:
        return Grid(self.shape, {**first, "stress_ratio": self.ratio(stress_ratio), **last})

    def _runner(self, grid: Grid, function: Callable[..., Floats], *points: Floats) -> Any:
        return lambda reduce: self.field.evaluate(
            lambda *arguments: reduce(function(*arguments)), grid.shared("stress_ratio"), *points
        )

    def life(self, stress: dict[str, Any], stress_ratio: Any, failure_probability: Any) -> Query:
        grid = self._grid(stress, stress_ratio, failure_probability=failure_probability)
        ranges = ranges_of(grid, stress)
        return Query(
            name="life",
            grid=grid,
            run=self._runner(grid, Lives.life, ranges, grid["failure_probability"]),
            beyond=beyond_tests(self.tests, grid.shared("stress_ratio"), stress_range=ranges),
            attrs={"units": "cycles"},
        )

    def strength(
        self, cycles: Any, stress_ratio: Any, failure_probability: Any, measure: str
    ) -> Query:
        choose("measure", measure, cycle.MEASURES)
        grid = self._grid({"cycles": cycles}, stress_ratio, failure_probability=failure_probability)
        ratios = grid.shared("stress_ratio")
        share = cycle.from_range(1.0, stress_ratio=ratios, measure=measure)

        def strength(lives: Lives, cycles: Floats, probability: Floats, share: Floats) -> Floats:
            return np.where(share == 0, 0.0, lives.strength(cycles, probability)) * share

        return Query(
            name=f"stress_{measure}",
            grid=grid,
            run=self._runner(grid, strength, grid["cycles"], grid["failure_probability"], share),
            beyond=beyond_tests(self.tests, ratios, cycles=grid["cycles"]),
            attrs={"measure": measure, "units": self.tests.unit or ""},
        )

    def failure_probability(self, stress: dict[str, Any], stress_ratio: Any, cycles: Any) -> Query:
        grid = self._grid({"cycles": cycles, **stress}, stress_ratio)
        ranges, ratios = ranges_of(grid, stress), grid.shared("stress_ratio")
        return Query(
            name="failure_probability",
            grid=grid,
            run=self._runner(grid, Lives.failure_probability, ranges, grid["cycles"]),
            beyond=beyond_tests(self.tests, ratios, stress_range=ranges, cycles=grid["cycles"]),
            attrs={},
        )

    def haigh_ratios(self) -> Floats:
        """Rays from compression to tension, the tested ones among them, where the law holds."""
        tested = shown_ratios(self.tests)
        if self.field.model.mean_stress == "independent":
            return self.tests.ratios[::-1] + 0.0
        angles, own = _HAIGH_ANGLES, cycle.haigh_angle(tested)
        angles = angles[np.abs(angles[:, None] - own).min(axis=1) > 1e-6]
        if self.field.model.mean_stress == "rsn":
            angles = angles[(angles > own.min()) & (angles < own.max())]
        if self.field.model.law.needs_tension:
            angles = angles[angles > cycle.haigh_angle(-np.inf) + 1e-6]
        ratios = np.concatenate([tested, np.round(cycle.ratio_from_angle(angles), 6)])
        return ratios[np.argsort(cycle.haigh_angle(ratios))] + 0.0


def curve_cycles(cycles: Floats) -> Floats:
    """Lives for a curve: ten per decade, over whole decades around those of the tests."""
    first = max(np.floor(np.log10(cycles.min())), 0)
    last = max(np.ceil(np.log10(cycles.max()) + 0.3), first + 1)
    return 10 ** (np.arange(10 * first, 10 * last + 1) / 10)


def haigh_cycles(cycles: Floats) -> Floats:
    """Up to three round lives, from the short, the middle and the long ones among these."""
    # Parts are rarely designed for a handful of cycles.
    cycles = cycles[cycles >= min(1e3, np.median(cycles))]
    low, high = np.quantile(np.log10(cycles), [0.1, 0.9])
    steps = [1] if high - low > 3 else [1, 2, 5]
    rounds = np.outer(10.0 ** np.arange(np.floor(low), high + 1), steps).ravel()
    nearest = np.abs(np.log10(rounds) - np.linspace(low, high, 3)[:, None]).argmin(axis=1)
    return rounds[np.unique(nearest)]
