"""The fit of a multiaxial campaign."""

from collections.abc import Callable
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield import checks
from snfield.checks import Floats
from snfield.classical.coverage import bear_on_curve
from snfield.data import MultiaxialTests
from snfield.errors import InputError
from snfield.multiaxial import density
from snfield.multiaxial.calibration import as_multiaxial, rho_groups
from snfield.multiaxial.method import Method, refuse_rho
from snfield.multiaxial.planes import CriticalPlane, critical_plane, plane_of_tests
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.base import BaseFit
from snfield.posterior.draws import even_shares
from snfield.posterior.field import BLOCK
from snfield.posterior.grid import Grid
from snfield.posterior.lack_of_fit import GroupLines
from snfield.posterior.lives import Lives
from snfield.posterior.predictive import normal_scores
from snfield.posterior.queries import QUANTILE_CURVES, Query, curve_cycles
from snfield.posterior.region import Beyond, outside

#: A ρ is refused if more than this share of the draws has no curve there. In fewer draws than
#: that, the specimen is taken to fail at once, which can only lower a bound.
_MOST_WITHOUT_CURVE = 0.05
_MOST_CURVES = 5
_MISFIT = (
    "Straight lines in ρ do not suit these tests: the lives at some ρ lie clearly off their curve. "
    "Try rho_limit, mean_stress_sensitivity or the other calibration, or fit only the tests near "
    "the ρ that you need."
)


class MultiaxialFit(BaseFit[MultiaxialTests]):
    """The posterior of the modified Wöhler curves, as `snfield.fit` returns it for shear tests.

    Loads are the keywords of `critical_plane`, and broadcast like the arguments of `Fit`'s
    queries. A `stress_history` with leading axes adds the dimension `case`.
    """

    _kind = "multiaxial"

    @cached_property
    def _method(self) -> Method:
        return Method(**self._contents.settings["method"])

    @cached_property
    def _plane(self) -> CriticalPlane:
        return plane_of_tests(self.tests)

    @property
    def _structure(self) -> tuple[Method, str]:
        return self._method, self._contents.settings["distribution"]

    @property
    def specification(self) -> dict[str, Any]:
        """The model, as keywords for `snfield.fit`."""
        return asdict(self._method) | {"distribution": self._structure[1]}

    def describe(self) -> str:
        method, distribution = self._structure
        return f"modified Wöhler curves, {method.calibration} calibration, {distribution} lives"

    def _cautions(self) -> list[str]:
        rho, shear = self._method.rho(self._plane), self._plane.shear_amplitude
        runout = self.tests.runout
        run = self._evaluate(Lives.failure_probability, rho, shear, self.tests.cycles)
        scores = normal_scores(run(lambda shares: shares), runout).mean(axis=0)
        groups = rho_groups(self._plane.effective_rho(self._method.mean_stress_sensitivity))
        wrong = GroupLines(scores, groups, stress=shear, runout=runout).differ(fitted=4)
        return super()._cautions() + ([_MISFIT] if wrong else [])

    def _log_likelihood(self) -> Floats:
        data = self._contents.constants | vars(self.tests)
        data |= {
            "rho": self._method.rho(self._plane),
            "shear_amplitude": self._plane.shear_amplitude,
        }
        return density.pointwise(self._structure, self._draws.state, data)

    def _coefficients(self, rho: Floats) -> list[Floats]:
        return density.coefficients(self._method, self._draws.state, self._contents.constants, rho)

    def _evaluate(self, function: Callable[..., Floats], rho: Floats, *points: Floats) -> Any:
        """What `Query.run` needs, for `function(lives, *points)` at each ρ."""
        state, constants = self._draws.state, self._contents.constants

        def run(reduce: Callable[[Floats], Floats]) -> Floats:
            size, steps = max(BLOCK // len(state["slope"]), 1), []
            for first in range(0, len(rho), size):
                here = slice(first, first + size)
                exists = self._method.has_curve(*self._coefficients(rho[here]))
                refuse_rho(rho[here], (~exists).mean(axis=0) > _MOST_WITHOUT_CURVE, "may not be")
                with np.errstate(all="ignore"):
                    lives = Lives(
                        density.lives(*self._structure, state, constants, rho[here]), np.inf
                    )
                    values = function(lives, *(point[..., here] for point in points))
                steps.append(
                    reduce(np.where(exists, values, function is Lives.failure_probability))
                )
            return np.hstack(steps)

        return run

    def _beyond(
        self, rho: Floats, *, shear: Floats | None = None, cycles: Floats | None = None
    ) -> Beyond:
        tests, tested = self.tests, self._method.rho(self._plane)
        stress, group = self._plane.shear_amplitude, np.empty(len(tests))
        for rows in rho_groups(tested):
            group[rows] = tested[rows].mean()
        count = bear_on_curve(stress=stress, cycles=tests.cycles, runout=tests.runout, group=group)
        found = {"ρ": outside(rho, tested[count].min(), tested[count].max())}
        spans = {"stresses": (shear, stress[count]), "lives": (cycles, tests.cycles[count])}
        for name, (values, known) in spans.items():
            if values is not None:
                found[name] = outside(values / known.max(), known.min() / known.max(), 1)
        return Beyond(found)

    def _load_cases(self, loads: dict[str, Any], **other: Any) -> tuple[Grid, Floats, Floats]:
        """The grid of a query, and ρ and the shear amplitude at each of its points."""
        names = (*MultiaxialTests.load_columns, "stress_history")
        if not loads or set(loads) - set(names):
            raise InputError(
                f"A multiaxial load is given by {', '.join(names)}; not {list(loads)}."
            )
        if "stress_history" in loads:
            plane = critical_plane(**loads)
            several = np.ndim(plane.shear_amplitude) > 0
            cases = {"case": np.arange(plane.shear_amplitude.size)} if several else {}
            grid = Grid(self._draws.shape, cases | other)
            size = grid[next(iter(other))].shape[1]
            pick = grid.shared("case").astype(int) if several else np.zeros(size, int)
        else:
            grid = Grid(self._draws.shape, loads | other)
            plane, pick = critical_plane(**{name: grid.shared(name) for name in loads}), ...  # type: ignore[assignment]
        rho, shear = np.ravel(self._method.rho(plane))[pick], np.ravel(plane.shear_amplitude)[pick]
        # Without shear amplitude nothing fails, on whichever curve.
        return grid, np.where(shear > 0, rho, self._contents.constants["rho_low"]), shear

    def _life(self, loads: dict[str, Any], failure_probability: Any) -> Query:
        grid, rho, shear = self._load_cases(loads, failure_probability=failure_probability)
        run = self._evaluate(Lives.life, rho, shear, grid["failure_probability"])
        beyond = self._beyond(rho, shear=shear)
        return Query(name="life", grid=grid, run=run, beyond=beyond, attrs={"units": "cycles"})

    def _strength(self, cycles: Any, rho: Any, failure_probability: Any) -> Query:
        arguments = {"cycles": cycles, "rho": rho, "failure_probability": failure_probability}
        grid = Grid(self._draws.shape, arguments)
        used = self._method.capped(grid.shared("rho"))
        return Query(
            name="shear_amplitude",
            grid=grid,
            run=self._evaluate(Lives.strength, used, grid["cycles"], grid["failure_probability"]),
            beyond=self._beyond(used, cycles=grid["cycles"]),
            attrs={"units": self.unit or ""},
        )

    def _failure_probability(self, loads: dict[str, Any], cycles: Any) -> Query:
        grid, rho, shear = self._load_cases(loads, cycles=cycles)
        run = self._evaluate(Lives.failure_probability, rho, shear, grid["cycles"])
        beyond = self._beyond(rho, shear=shear, cycles=grid["cycles"])
        return Query(name="failure_probability", grid=grid, run=run, beyond=beyond, attrs={})

    def life(self, *, failure_probability: ArrayLike = 0.5, **loads: Any) -> xr.DataArray:
        """The cycles by which this share of specimens has failed under each load, per draw."""
        return self._life(loads, failure_probability).draws()

    def failure_probability(self, *, cycles: ArrayLike, **loads: Any) -> xr.DataArray:
        """The share of specimens that fails within `cycles` under each load, per draw."""
        return self._failure_probability(loads, cycles).draws()

    def strength(
        self, *, cycles: ArrayLike, rho: ArrayLike, failure_probability: ArrayLike = 0.5
    ) -> xr.DataArray:
        """The shear amplitude on the critical plane at which this share fails, per draw."""
        return self._strength(cycles, rho, failure_probability).draws()

    def psn(
        self,
        *,
        cycles: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        failure_probability: ArrayLike = QUANTILE_CURVES,
        credibility: float = 0.9,
    ) -> xr.Dataset:
        """τa–N curves: the `median`, `lower` and `upper` shear amplitude on the critical plane."""
        if rho is None:
            tested = np.sort(self._method.rho(self._plane))
            rho = np.unique(np.trunc(np.round(tested * 100, 6)) / 100)
            rho = np.linspace(rho[0], rho[-1], 3).round(3) if len(rho) > _MOST_CURVES else rho
        cycles = curve_cycles(self.tests.cycles) if cycles is None else cycles
        return self._strength(cycles, rho, failure_probability).band(credibility)

    def predict(
        self, tests: Any = None, *, probability: float = 0.9, **reading: Any
    ) -> pd.DataFrame:
        """Tests (by default the fitted ones) beside the posterior predictive life of each.

        `predicted` is the median, and `lower` and `upper` hold a new specimen's life with this
        `probability`: scatter and uncertainty together.
        """
        table = self.tests if tests is None else as_multiaxial(tests, **reading)
        if table.unit and self.unit and table.unit != self.unit:
            raise InputError(
                f"The tests are in {table.unit}, unlike the fit. Give unit={self.unit!r}."
            )
        levels = band_levels(checks.one_probability("probability", probability))
        plane = plane_of_tests(table)
        rho, shear = self._method.rho(plane), plane.shear_amplitude
        # One evenly spread quantile per draw samples the predictive distribution.
        shares = np.tile(even_shares(len(self._draws.state["slope"]))[:, None], len(rho))
        run = self._evaluate(Lives.life, rho, shear, shares)
        predicted, lower, upper = run(lambda lives: quantiles(lives, levels))
        return table.to_frame().assign(
            rho=rho,
            plane_shear_amplitude=shear,
            predicted=predicted,
            lower=lower,
            upper=upper,
            extrapolated=self._beyond(rho, shear=shear).points,
        )
