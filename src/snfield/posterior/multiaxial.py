"""The posterior of a multiaxial campaign."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from snfield.classical.multiaxial.calibration import as_multiaxial, rho_groups
from snfield.classical.multiaxial.loads import Loads
from snfield.errors import InputError
from snfield.model.criteria import Criterion
from snfield.model.criteria.mwcm import ModifiedWohler
from snfield.model.multiaxial import Multiaxial
from snfield.model.prior_draws import PRIOR_DRAWS
from snfield.posterior.averaging import Averaged
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.criterion_draws import Criteria, CriterionDraws
from snfield.posterior.lack_of_fit import GroupLines
from snfield.posterior.lives import Lives
from snfield.posterior.load_queries import LoadQueries
from snfield.posterior.load_region import LoadRegion
from snfield.posterior.predictive import normal_scores
from snfield.posterior.region import warn_of_assumptions
from snfield.posterior.sampled import Fitted, Sampled, posterior_of
from snfield.sampling.draws import even_shares, labelled
from snfield.support import checks
from snfield.support.checks import Floats

_RHO_MISFIT = (
    "Straight lines in ρ do not suit these tests: the lives at some ρ lie clearly off their curve. "
    "Try rho_limit, mean_stress_sensitivity or the other calibration, or fit only the tests near "
    "the ρ that you need."
)
#: Every criterion has a level and a slope for axial load, and for torsion.
_FITTED = 4
_OF_PRIOR = (1, PRIOR_DRAWS)


class MultiaxialPosterior(Sampled[Multiaxial]):
    """Draws of lives under multiaxial loads."""

    @property
    def criterion(self) -> Criterion:
        """The criterion with the most weight."""
        return self.statement.criterion

    @property
    def method(self) -> ModifiedWohler | None:
        """The modified Wöhler curves, if the answers are theirs alone."""
        return self.field.method

    @property
    def loads(self) -> Loads:
        """Those of the tests."""
        return self.statement.loads

    @cached_property
    def field(self) -> Criteria:
        return Criteria.of(
            [CriterionDraws(self.statement, self.draws.state)], np.ones(1), self.shape
        )

    @cached_property
    def prior_field(self) -> Criteria:
        random, statement = np.random.default_rng(self.seed), self.statement
        state = {n: statement.prior_draws(n, random, PRIOR_DRAWS) for n in self.criterion.prior_sds}
        return Criteria.of([CriterionDraws(statement, state)], np.ones(1), _OF_PRIOR)

    @cached_property
    def queries(self) -> LoadQueries:
        return LoadQueries(self.field, LoadRegion(self.field), self.shape, self.unit)

    def at(self, at: Any, load_scatter: float = 0.0) -> Self:
        """This posterior, for callers that serve both kinds. It has no conditions."""
        if at or load_scatter:
            raise InputError("at and load_scatter are for a uniaxial fit. Leave them out.")
        return self

    def _misfits(self) -> list[str]:
        tests, loads, paths = self.tests, self.loads, self.loads.paths
        shares = self.field.at_tests(Lives.failure_probability, tests.cycles)
        scores = normal_scores(shares, tests.runout).mean(axis=0)
        if method := self.method:
            groups = rho_groups(loads.plane.effective_rho(method.mean_stress_sensitivity))
        else:
            groups = [np.flatnonzero(paths == path) for path in np.unique(paths)]
        lines = GroupLines(scores, groups, stress=loads.size, runout=tests.runout)
        if method:
            return [_RHO_MISFIT] * lines.differ(fitted=_FITTED)
        if not lines.differ(fitted=_FITTED) and lines.stray_group() is None:
            return []
        rows = max(groups, key=lambda rows: abs(scores[rows].sum()) / np.sqrt(len(rows)))
        side = "longer" if scores[rows].sum() > 0 else "shorter"
        return [
            f"The model does not suit every load path. The tests {paths[rows[0]]!r} lie furthest "
            f"off, with {side} lives than it predicts. Try another criterion, or fit only the "
            "load paths near the one that you need."
        ]

    def cautions(self) -> list[str]:
        return super().cautions() + self._misfits()

    def log_likelihood(self) -> Floats:
        return self.field.at_tests(Lives.log_likelihood, self.tests.cycles, self.tests.runout)

    def prior_variables(self) -> xr.Dataset:
        state = dict(self.prior_field.leading.state)
        return self.variables(self.statement, state, self.seed, _OF_PRIOR)

    def lives_of_tests(self, shares: Floats, *, prior: bool) -> Floats:
        return (self.prior_field if prior else self.field).at_tests(Lives.life, shares)

    def predict(
        self, tests: Any = None, *, probability: float = 0.9, **reading: Any
    ) -> pd.DataFrame:
        table = self.tests if tests is None else as_multiaxial(tests, **reading)
        if table.unit and self.unit and table.unit != self.unit:
            raise InputError(
                f"The tests are in {table.unit}, unlike the fit. Give unit={self.unit!r}."
            )
        levels = band_levels(checks.one_probability("probability", probability))
        loads = Loads.of_tests(table)
        shares = np.tile(self._predictive_shares[:, None], len(loads))
        run = self.queries.run(lambda lives, *at: lives.life(*at), loads, shares)
        predicted, lower, upper = run(lambda lives: quantiles(lives, levels))
        beyond = self.queries.region.beyond(loads)
        warn_of_assumptions(beyond.assumed)
        return table.to_frame().assign(
            rho=self.method.rho_of(loads) if self.method else loads.plane.rho,
            plane_shear_amplitude=loads.size,
            predicted=predicted,
            lower=lower,
            upper=upper,
            extrapolated=beyond.points,
        )

    @property
    def _predictive_shares(self) -> Floats:
        """One quantile per draw, spread evenly over each criterion's, to sample new lives."""
        return self.field.by_model(lambda model: even_shares(len(model)))


def _pure_curves(field: Criteria, shape: tuple[int, int]) -> xr.Dataset:
    """The median axial and torsion curves, which mean the same under every criterion."""
    cycles = field.leading.statement.criterion.reference_cycles
    loads = Loads.of({"stress_amplitude": [1.0, 0.0], "shear_amplitude": [0.0, 1.0]})

    def log_strength(model: CriterionDraws, life: float) -> Floats:
        return np.log(model.lives(loads).strength(life, 0.5) / loads.size)

    level, later = (field.by_model(log_strength, life) for life in (cycles, math.e * cycles))
    values = {}
    for column, name in enumerate(("axial", "torsion")):
        values[f"{name}_strength"] = np.exp(level[:, column])
        values[f"{name}_slope"] = 1 / (level - later)[:, column]
    return labelled(values, shape)


class MultiaxialAverage(Averaged, MultiaxialPosterior):
    """The average of several criteria."""

    @classmethod
    def mixed(cls, used: Sequence[Any], shares: Floats) -> tuple[Criteria, xr.Dataset]:
        mixture = Criteria.of([member.field.leading for member in used], shares, used[0].shape)
        return mixture, _pure_curves(mixture, used[0].shape)

    @cached_property
    def field(self) -> Criteria:
        models = [member.field.leading for member in self.used]
        return Criteria.of(models, self.weighing.shares, self.shape)

    @cached_property
    def prior_field(self) -> Criteria:
        models = [member.prior_field.leading for member in self.used]
        return Criteria.of(models, self.weighing.shares, _OF_PRIOR)

    def prior_variables(self) -> xr.Dataset:
        return _pure_curves(self.prior_field, _OF_PRIOR)

    def describe(self) -> str:
        if len(self.used) == 1:
            return self.leading.describe()
        names = ", ".join(member.criterion.name for member in self.used)
        return f"average of the criteria {names}, {self.criterion.distribution} lives"


def multiaxial_posterior(fit: Fitted[Any] | Sampled[Any]) -> MultiaxialPosterior:
    """The posterior of a multiaxial fit."""
    return posterior_of(fit, MultiaxialPosterior, "a multiaxial fit")
