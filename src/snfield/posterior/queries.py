"""Life, strength and failure probability, as labelled draws or as credible bands."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from snfield.errors import InputError
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.field import Field, Rays
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Grid, Load, LoadCases, UnitCycle, UnitShear
from snfield.posterior.region import Beyond
from snfield.support.checks import Floats


@dataclass(frozen=True, kw_only=True, eq=False)
class Query:
    """One quantity at a grid of points."""

    name: str
    grid: Grid
    #: Applies a function of the (draw, point) values of each step, and joins the results.
    run: Callable[[Callable[[Floats], Floats]], Floats]
    beyond: Beyond
    attrs: dict[str, str]
    #: The ray of each point, such as its stress ratio.
    rays: Rays

    def draws(self, *, warn: bool = True) -> xr.DataArray:
        values = self.grid.per_draw(self.run(lambda draws: draws), self.name)
        return self.beyond.flagged(values.assign_attrs(self.attrs), self.grid, warn=warn)

    def band(self, credibility: float) -> xr.Dataset:
        """Curves are drawn past the tests on purpose, so a band flags points without warning."""
        levels = band_levels(credibility)
        ends = self.run(lambda draws: quantiles(draws, levels))
        band = self.grid.band(ends, **self.attrs, quantity=self.name, credibility=credibility)
        return self.beyond.flagged(band, self.grid, warn=False)


@dataclass(frozen=True, eq=False)
class Queries:
    """Builds the queries of a field of draws, under loads of its kind.

    With `safe`, a query is for a design value, and no cycle counts as harmless.
    """

    field: Field
    #: It says which points lie `beyond` the tests.
    region: Any
    shape: tuple[int, int]
    #: Goes into the attributes of every result.
    about: dict[str, str]

    @property
    def tests(self) -> Any:
        return self.region.campaign

    def _cases(self, load: Load, **asked: Any) -> tuple[Grid, LoadCases]:
        load = load.placed(self.tests)
        grid = Grid(self.shape, load.among(asked))
        return grid, load.on(grid)

    def _runner(self, function: Callable[..., Floats], rays: Rays, *points: Floats) -> Any:
        self.field.warn_of_spared(rays)
        return lambda reduce: self.field.evaluate(function, rays, *points, reduce=reduce)

    def _under_load(
        self,
        cases: LoadCases,
        function: Callable[..., Floats],
        other: Floats,
        at_rest: Callable[[Floats, Floats], Floats],
    ) -> Any:
        """Runs `function(lives, size, other)`.

        A point without a cycle gets `at_rest(share, other)` instead, with the share of parts that
        its steady stress breaks.
        """
        if not cases.idle.any():
            return self._runner(function, cases.rays, cases.size, other)

        def either(lives: Lives, size: Floats, other: Floats, idle: Any, steady: Any) -> Floats:
            resting = at_rest(lives.broken_by(steady), other)
            return np.where(idle, resting, function(lives, size, other))

        ratios = np.where(cases.idle, self.tests.ratios[0], cases.rays)
        return self._runner(either, ratios, cases.size, other, cases.idle, cases.steady)

    def life_runner(self, cases: LoadCases, share: Floats, *, safe: bool) -> Any:
        """The `run` of a query of `life`, for plain rows of loads."""
        return self._under_load(
            cases,
            Lives.safe_life if safe else Lives.life,
            share,
            lambda broken, share: np.where(broken > share, 0.0, np.inf),
        )

    def life(self, load: Load, failure_probability: Any, *, safe: bool = False) -> Query:
        """The cycles by which this share of specimens has failed under the load."""
        grid, cases = self._cases(load, failure_probability=failure_probability)
        run = self.life_runner(cases, grid["failure_probability"], safe=safe)
        beyond = self.region.beyond(cases.rays, size=cases.size).only(~cases.idle)
        attrs = {"units": "cycles"} | self.about
        return Query(name="life", grid=grid, run=run, beyond=beyond, attrs=attrs, rays=cases.rays)

    def failure_probability(self, load: Load, cycles: Any) -> Query:
        """The share of specimens that fails within so many cycles of the load."""
        grid, cases = self._cases(load, cycles=cycles)
        lives = grid["cycles"]
        return Query(
            name="failure_probability",
            grid=grid,
            run=self._under_load(cases, Lives.failure_probability, lives, lambda share, _: share),
            beyond=self.region.beyond(cases.rays, size=cases.size, cycles=lives).only(~cases.idle),
            attrs=self.about,
            rays=cases.rays,
        )

    def factor(
        self, load: Load, cycles: Any, failure_probability: Any, *, safe: bool = False
    ) -> Query:
        """The factor on the load at which this share of specimens fails within so many cycles."""
        grid, cases = self._cases(load, cycles=cycles, failure_probability=failure_probability)
        if not cases.size.all():
            raise InputError("A load without shear amplitude has no factor. Give it an amplitude.")
        strength = Lives.safe_strength if safe else Lives.strength

        def factor(lives: Lives, size: Floats, *point: Floats) -> Floats:
            # A measure that is zero along a ray, such as the maximum at R = ±inf, stays zero.
            return np.where(np.isinf(size), 0.0, strength(lives, *point)) / size

        points = cases.size, grid["cycles"], grid["failure_probability"]
        name, attrs = load.describe_factor(self.tests.unit)
        return Query(
            name=name,
            grid=grid,
            run=self._runner(factor, cases.rays, *points),
            beyond=self.region.beyond(cases.rays, cycles=grid["cycles"]),
            attrs=attrs | self.about,
            rays=cases.rays,
        )

    def strength(
        self, cycles: Any, stress_ratio: Any, share: Any, measure: str, *, safe: bool = False
    ) -> Query:
        """The uniaxial stress at which this share of specimens fails within so many cycles."""
        return self.factor(UnitCycle(stress_ratio, measure), cycles, share, safe=safe)

    def shear_strength(self, cycles: Any, rho: Any, share: Any) -> Query:
        """As `strength`, for the shear amplitude on the critical plane."""
        return self.factor(UnitShear(rho, by_rho=len(self.field.models) == 1), cycles, share)
