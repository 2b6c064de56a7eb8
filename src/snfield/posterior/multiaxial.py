"""The posterior of a multiaxial campaign."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.classical.coverage import bear_on_curve, outside
from snfield.classical.multiaxial.calibration import as_multiaxial, rho_groups
from snfield.classical.multiaxial.method import Method, refuse_rho
from snfield.classical.multiaxial.planes import CriticalPlane, critical_plane, plane_of_tests
from snfield.data import MultiaxialTests
from snfield.errors import InputError
from snfield.model import multiaxial
from snfield.model.multiaxial import Multiaxial
from snfield.model.prior_draws import PRIOR_DRAWS
from snfield.model.statement import State, unshifted
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.diagrams import QUANTILE_CURVES, curve_cycles
from snfield.posterior.field import BLOCK
from snfield.posterior.grid import Grid
from snfield.posterior.lack_of_fit import GroupLines
from snfield.posterior.lives import Lives
from snfield.posterior.predictive import normal_scores
from snfield.posterior.queries import Query
from snfield.posterior.region import Beyond
from snfield.posterior.sampled import Fitted, Sampled, posterior_of
from snfield.sampling.draws import even_shares
from snfield.support import checks
from snfield.support.checks import Floats

#: A ρ is refused if more than this share of the draws has no curve there. In fewer draws than
#: that, the specimen is taken to fail at once, which can only lower a bound.
_MOST_WITHOUT_CURVE = 0.05
_MOST_CURVES = 5
_MISFIT = (
    "Straight lines in ρ do not suit these tests: the lives at some ρ lie clearly off their curve. "
    "Try rho_limit, mean_stress_sensitivity or the other calibration, or fit only the tests near "
    "the ρ that you need."
)


class MultiaxialPosterior(Sampled[Multiaxial]):
    """Draws of the modified Wöhler curves. Loads are the keywords of `critical_plane`."""

    @property
    def method(self) -> Method:
        return self.statement.method

    @property
    def plane(self) -> CriticalPlane:
        return self.statement.plane

    def cautions(self) -> list[str]:
        rho, shear = self.method.rho(self.plane), self.plane.shear_amplitude
        runout = self.tests.runout
        run = self._evaluate(
            Lives.failure_probability, rho, unshifted(shear, self.draws.state), self.tests.cycles
        )
        scores = normal_scores(run(lambda shares: shares), runout).mean(axis=0)
        groups = rho_groups(self.plane.effective_rho(self.method.mean_stress_sensitivity))
        wrong = GroupLines(scores, groups, stress=shear, runout=runout).differ(fitted=4)
        return super().cautions() + ([_MISFIT] if wrong else [])

    def _of_tests(self, state: State) -> tuple[Lives, Floats]:
        lives = Lives(self.statement.lives(state, self.method.rho(self.plane)))
        return lives, unshifted(self.plane.shear_amplitude, state)

    def log_likelihood(self) -> Floats:
        lives, shear = self._of_tests(self.draws.state)
        return lives.log_likelihood(shear, self.tests.cycles, self.tests.runout)

    def prior_variables(self) -> xr.Dataset:
        return self.variables(self.statement, self._prior_state(), self.seed, (1, PRIOR_DRAWS))

    def _prior_state(self) -> dict[str, Floats]:
        random = np.random.default_rng(self.seed)
        return {n: self.statement.prior_draws(n, random, PRIOR_DRAWS) for n in multiaxial.PRIOR_SDS}

    def lives_of_tests(self, shares: Floats, *, prior: bool) -> Floats:
        lives, shear = self._of_tests(self._prior_state() if prior else self.draws.state)
        return lives.life(shear, shares)

    def coefficients(self, rho: Floats) -> list[Floats]:
        return multiaxial.coefficients(self.method, self.draws.state, self.statement.constants, rho)

    def _evaluate(self, function: Callable[..., Floats], rho: Floats, *points: Floats) -> Any:
        """What `Query.run` needs, for `function(lives, *points)` at each ρ."""
        state = self.draws.state

        def run(reduce: Callable[[Floats], Floats]) -> Floats:
            size, steps = max(BLOCK // len(state["slope"]), 1), []
            for first in range(0, len(rho), size):
                here = slice(first, first + size)
                exists = self.method.has_curve(*self.coefficients(rho[here]))
                refuse_rho(rho[here], (~exists).mean(axis=0) > _MOST_WITHOUT_CURVE, "may not be")
                with np.errstate(all="ignore"):
                    lives = Lives(self.statement.lives(state, rho[here]))
                    values = function(lives, *(point[..., here] for point in points))
                steps.append(
                    reduce(np.where(exists, values, function is Lives.failure_probability))
                )
            return np.hstack(steps)

        return run

    def _beyond(
        self, rho: Floats, *, shear: Floats | None = None, cycles: Floats | None = None
    ) -> Beyond:
        tests, tested = self.tests, self.method.rho(self.plane)
        stress, group = self.plane.shear_amplitude, np.empty(len(tests))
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
            grid = Grid(self.shape, cases | other)
            size = grid[next(iter(other))].shape[1]
            pick = grid.shared("case").astype(int) if several else np.zeros(size, int)
        else:
            grid = Grid(self.shape, loads | other)
            plane, pick = critical_plane(**{name: grid.shared(name) for name in loads}), ...  # type: ignore[assignment]
        rho, shear = np.ravel(self.method.rho(plane))[pick], np.ravel(plane.shear_amplitude)[pick]
        # Without shear amplitude nothing fails, on whichever curve.
        return grid, np.where(shear > 0, rho, self.statement.constants["rho_low"]), shear

    def life(self, loads: dict[str, Any], failure_probability: Any) -> Query:
        grid, rho, shear = self._load_cases(loads, failure_probability=failure_probability)
        run = self._evaluate(Lives.life, rho, shear, grid["failure_probability"])
        beyond = self._beyond(rho, shear=shear)
        return Query(name="life", grid=grid, run=run, beyond=beyond, attrs={"units": "cycles"})

    def strength(self, cycles: Any, rho: Any, failure_probability: Any) -> Query:
        arguments = {"cycles": cycles, "rho": rho, "failure_probability": failure_probability}
        grid = Grid(self.shape, arguments)
        used = self.method.capped(grid.shared("rho"))
        return Query(
            name="shear_amplitude",
            grid=grid,
            run=self._evaluate(Lives.strength, used, grid["cycles"], grid["failure_probability"]),
            beyond=self._beyond(used, cycles=grid["cycles"]),
            attrs={"units": self.unit or ""},
        )

    def failure_probability(self, loads: dict[str, Any], cycles: Any) -> Query:
        grid, rho, shear = self._load_cases(loads, cycles=cycles)
        run = self._evaluate(Lives.failure_probability, rho, shear, grid["cycles"])
        beyond = self._beyond(rho, shear=shear, cycles=grid["cycles"])
        return Query(name="failure_probability", grid=grid, run=run, beyond=beyond, attrs={})

    def psn(
        self,
        *,
        cycles: ArrayLike | None = None,
        rho: ArrayLike | None = None,
        failure_probability: ArrayLike = QUANTILE_CURVES,
        credibility: float = 0.9,
    ) -> xr.Dataset:
        if rho is None:
            tested = np.sort(self.method.rho(self.plane))
            rho = np.unique(np.trunc(np.round(tested * 100, 6)) / 100)
            rho = np.linspace(rho[0], rho[-1], 3).round(3) if len(rho) > _MOST_CURVES else rho
        cycles = curve_cycles(self.tests.cycles) if cycles is None else cycles
        return self.strength(cycles, rho, failure_probability).band(credibility)

    def predict(
        self, tests: Any = None, *, probability: float = 0.9, **reading: Any
    ) -> pd.DataFrame:
        table = self.tests if tests is None else as_multiaxial(tests, **reading)
        if table.unit and self.unit and table.unit != self.unit:
            raise InputError(
                f"The tests are in {table.unit}, unlike the fit. Give unit={self.unit!r}."
            )
        levels = band_levels(checks.one_probability("probability", probability))
        plane = plane_of_tests(table)
        rho, shear = self.method.rho(plane), plane.shear_amplitude
        # One evenly spread quantile per draw samples the predictive distribution.
        shares = np.tile(even_shares(len(self.draws.state["slope"]))[:, None], len(rho))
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


def multiaxial_posterior(fit: Fitted[Any] | Sampled[Any]) -> MultiaxialPosterior:
    """The posterior of a multiaxial fit."""
    return posterior_of(fit, MultiaxialPosterior, "a multiaxial fit")
