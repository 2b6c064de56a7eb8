"""Life, strength and failure probability, as labelled draws or as credible bands."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.errors import InputError, choose
from snfield.model.quantities import shown_ratios
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.field import Field
from snfield.posterior.grid import Grid
from snfield.posterior.lives import Lives
from snfield.posterior.loads import Cycles, Load
from snfield.posterior.region import Beyond, Region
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
    #: The stress ratio of each point, for a uniaxial query.
    ratios: Any = None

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
    """Builds the queries of a field of draws.

    With `safe`, a query is for a design value, and no cycle counts as harmless.
    """

    field: Field
    region: Region
    shape: tuple[int, int]
    #: Goes into the attributes of every result.
    about: dict[str, str]

    @property
    def tests(self) -> FatigueTests:
        return self.region.campaign

    def ratio(self, stress_ratio: Any) -> Any:
        """The ratio of a query, which may be left out if only one was tested."""
        if stress_ratio is None and len(self.tests.ratios) > 1:
            raise InputError(
                "Give a stress_ratio. The tests have "
                f"{', '.join(map(cycle.ratio_label, shown_ratios(self.tests)))}."
            )
        return self.tests.ratios[0] if stress_ratio is None else stress_ratio

    def placed(self, load: Load) -> Load:
        """The load with its mean, its ratio, or else the one tested ratio."""
        if load.stress_mean is not None:
            return load
        return replace(load, stress_ratio=self.ratio(load.stress_ratio))

    def beyond(self, ratios: Floats, **points: Floats) -> Beyond:
        """Which points no test informs, and what their answers rest on."""
        assumptions: dict[str, np.ndarray] = {}
        for higher, side in self.region.sides(ratios).items():
            for text in self.field.assumptions(higher=higher):
                assumptions[text] = side | assumptions.get(text, False)
        return Beyond(self.region.outside(ratios, **points), assumptions)

    def _runner(self, function: Callable[..., Floats], ratios: Floats, *points: Floats) -> Any:
        self.field.warn_of_spared(ratios)
        return lambda reduce: self.field.evaluate(function, ratios, *points, reduce=reduce)

    def _under_load(
        self,
        load: Cycles,
        function: Callable[..., Floats],
        other: Floats,
        at_rest: Callable[[Floats, Floats], Floats],
    ) -> Any:
        """Runs `function(lives, range, other)`.

        A point without a cycle gets `at_rest(share, other)` instead, with the share of parts that
        its steady stress breaks.
        """
        if not load.idle.any():
            return self._runner(function, load.stress_ratio, load.stress_range, other)

        def either(lives: Lives, ranges: Floats, other: Floats, idle: Any, steady: Any) -> Floats:
            resting = at_rest(lives.broken_by(steady), other)
            return np.where(idle, resting, function(lives, ranges, other))

        ratios = np.where(load.idle, self.tests.ratios[0], load.stress_ratio)
        return self._runner(either, ratios, load.stress_range, other, load.idle, load.steady)

    def life(self, load: Load, failure_probability: Any, *, safe: bool = False) -> Query:
        load = self.placed(load)
        grid = Grid(self.shape, load.arguments | {"failure_probability": failure_probability})
        at, function = load.on(grid), Lives.safe_life if safe else Lives.life
        shares = grid["failure_probability"]
        return Query(
            name="life",
            grid=grid,
            run=self._under_load(
                at, function, shares, lambda broken, share: np.where(broken > share, 0.0, np.inf)
            ),
            beyond=self.beyond(at.stress_ratio, stress_range=at.stress_range).only(~at.idle),
            attrs={"units": "cycles"} | self.about,
            ratios=at.stress_ratio,
        )

    def strength(
        self,
        cycles: Any,
        stress_ratio: Any,
        failure_probability: Any,
        measure: str,
        *,
        safe: bool = False,
    ) -> Query:
        choose("measure", measure, cycle.MEASURES)
        arguments = {"cycles": cycles, "stress_ratio": self.ratio(stress_ratio)}
        grid = Grid(self.shape, arguments | {"failure_probability": failure_probability})
        ratios, in_range = (
            grid.shared("stress_ratio"),
            Lives.safe_strength if safe else Lives.strength,
        )
        share = cycle.from_range(1.0, stress_ratio=ratios, measure=measure)

        def strength(lives: Lives, cycles: Floats, probability: Floats, share: Floats) -> Floats:
            return np.where(share == 0, 0.0, in_range(lives, cycles, probability)) * share

        return Query(
            name=f"stress_{measure}",
            grid=grid,
            run=self._runner(strength, ratios, grid["cycles"], grid["failure_probability"], share),
            beyond=self.beyond(ratios, cycles=grid["cycles"]),
            attrs={"measure": measure, "units": self.tests.unit or ""} | self.about,
            ratios=ratios,
        )

    def failure_probability(self, load: Load, cycles: Any) -> Query:
        load = self.placed(load)
        grid = Grid(self.shape, {"cycles": cycles} | load.arguments)
        at, lives = load.on(grid), grid["cycles"]
        beyond = self.beyond(at.stress_ratio, stress_range=at.stress_range, cycles=lives)
        return Query(
            name="failure_probability",
            grid=grid,
            run=self._under_load(at, Lives.failure_probability, lives, lambda broken, _: broken),
            beyond=beyond.only(~at.idle),
            attrs=self.about,
        )
