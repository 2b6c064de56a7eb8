"""The posterior of a uniaxial campaign: the value that every decision and report takes."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from snfield.data.table import FatigueTests
from snfield.errors import InputError
from snfield.model import effects
from snfield.model.effects import Condition
from snfield.model.laws.per_ratio import NOTIONAL_STRENGTH
from snfield.model.prior_draws import PRIOR_DRAWS
from snfield.model.quantities import shown_ratios
from snfield.model.setup import Uniaxial
from snfield.model.terms import Factor, Term
from snfield.posterior import prior_checks
from snfield.posterior.cautions import misfits
from snfield.posterior.effect_draws import EFFECT_DIMS, effect_remarks
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.posterior.model_field import GUESSED_STRENGTH, ModelField
from snfield.posterior.other_scatter import other_scatter_caution
from snfield.posterior.predictive import Predictive
from snfield.posterior.queries import Queries
from snfield.posterior.region import Region
from snfield.posterior.sampled import Fitted, Sampled, posterior_of
from snfield.posterior.variables import report_variables
from snfield.support import checks
from snfield.support.checks import Floats

#: Values of factors, covariates, the batch and the size, by column.
At = Mapping[str, Any] | None
_BY_CONDITION = ("region", "field", "prior_field", "queries", "prior_queries")


def _load_scatter(value: Any) -> float:
    sd = checks.single("load_scatter", checks.non_negative("load_scatter", value))
    if sd > 1:
        raise InputError(
            f"load_scatter is the standard deviation of ln load. For {sd:g} %, give {sd / 100:g}."
        )
    return sd


class Posterior(Sampled[Uniaxial]):
    """Draws of the P-S-N field, with the tests and the region that they cover."""

    #: What queries are for, in a model with terms. `at` sets it.
    condition: Condition | None = None

    @classmethod
    def variables(
        cls, statement: Any, state: dict[str, Floats], seed: int, shape: tuple[int, int]
    ) -> xr.Dataset:
        tests = statement.tests
        field = ModelField(statement.setup, state, seed, Region(tests).highest_mean_ratio)
        return report_variables(field, tests, shape)

    @property
    def tests(self) -> FatigueTests:
        return self.statement.tests

    @property
    def terms(self) -> tuple[Term, ...]:
        """The factors, covariates, batch and size."""
        return self.statement.setup.specification.terms

    def at(self, at: At, load_scatter: float | None = None) -> Self:
        """This posterior for some values of its terms, and scattered loads. None keeps either."""
        condition = self.condition
        if at is not None or (condition is None and self.terms):
            condition = Condition.of(self.terms, at) if self.terms or at else None
        if load_scatter is not None and (sd := _load_scatter(load_scatter)):
            condition = replace(condition or Condition({}), load_scatter=sd)
        if condition is self.condition:
            return self
        view = replace(self)
        # What does not depend on the condition need not be worked out again.
        vars(view).update({k: v for k, v in vars(self).items() if k not in _BY_CONDITION})
        vars(view)["condition"] = condition
        return view

    @property
    def first_tested(self) -> dict[str, Any]:
        """The first test's value of each term, for answers that any condition serves."""
        return {term.column: term.read(self.tests)[0] for term in self.terms}

    @property
    def tested_here(self) -> np.ndarray:
        """Whether each test was made under the condition."""
        return (self.condition or Condition({})).holds(self.tests)

    @property
    def shares_slope(self) -> np.ndarray:
        """Whether each test has the slope of the condition. Levels may have slopes of their own."""
        values = self.condition.values if self.condition else {}
        sloped: dict[Term, Any] = {
            t: value for t, value in values.items() if isinstance(t, Factor) and t.slope
        }
        return Condition(sloped).holds(self.tests)

    @cached_property
    def region(self) -> Region:
        if (condition := self.condition) is None:
            return Region(self.tests)
        # A test covers the stress at which a specimen under the condition would last as long.
        means = {name: draws.mean(axis=0) for name, draws in self.leading.draws.state.items()}
        here, own = (
            effects.log_strength_factor(means, design)
            for design in (condition.design, effects.design_of(self.terms, self.tests))
        )
        ranges = self.tests.stress_range * (1.0 if own is None else np.exp(here - own))
        return Region(replace(self.tests, stress_range=ranges), condition)

    @property
    def leading(self) -> "Posterior":
        """The model with the most weight."""
        return self

    @cached_property
    def model_field(self) -> ModelField:
        """The draws of the one model. An average has only a `field`."""
        highest = Region(self.tests).highest_mean_ratio
        return ModelField(self.statement.setup, self.draws.state, self.seed, highest)

    @cached_property
    def model_prior(self) -> ModelField:
        """That model's draws from the prior."""
        field = prior_checks.prior_field(self.statement.setup, self.seed)
        return replace(field, highest_mean_ratio=self.model_field.highest_mean_ratio)

    @property
    def whole_field(self) -> Field:
        """The field before any condition."""
        return self.model_field

    @property
    def whole_prior(self) -> Field:
        return self.model_prior

    @cached_property
    def field(self) -> Field:
        return self.whole_field.under(self.condition) if self.condition else self.whole_field

    @cached_property
    def prior_field(self) -> Field:
        return self.whole_prior.under(self.condition) if self.condition else self.whole_prior

    @property
    def _about(self) -> dict[str, str]:
        return {"at": str(self.condition)} if self.condition else {}

    @cached_property
    def queries(self) -> Queries:
        return Queries(self.field, self.region, self.shape, self._about)

    @cached_property
    def prior_queries(self) -> Queries:
        """The same questions, put to the prior."""
        return Queries(self.prior_field, self.region, (1, PRIOR_DRAWS), self._about)

    def remarks(self) -> list[str]:
        unknown = NOTIONAL_STRENGTH, GUESSED_STRENGTH
        found = super().remarks()
        found += [text for text in self.field.assumptions(higher=True) if text in unknown]
        if "pooled" in self.statement.constants:
            found.append(
                "Ratios that differ only by measurement noise are taken to share one curve, apart "
                "from their own Goodman lines."
            )
        if "laminate_weight" in self.draws.posterior:
            weight = float(self.draws.posterior["laminate_weight"].mean())
            found.append(
                f"The Haigh line of laminates has {100 * weight:.0f} % of the weight, and that of "
                "metals the rest. They differ most in compression. An analysis that is given the "
                "`material` takes its line alone, and has narrower bands there."
            )
        spec = self.statement.setup.specification
        return found + effect_remarks(spec, self.draws.posterior)

    @property
    def measure(self) -> str:
        """The measure in which results are written, unless the user names another."""
        return self.statement.settings.get("result_measure", "range")

    def in_measure(self, measure: str) -> Self:
        """This posterior with another `measure`, which its saved file keeps."""
        settings = self.statement.settings | {"result_measure": measure}
        return type(self)(replace(self.statement, settings=settings), self.draws)

    @cached_property
    def misfits(self) -> list[str]:
        """Where the tests disagree with this model, whatever another would do."""
        try:
            return misfits(self.model_field, self.tests)
        except ArithmeticError:
            return [
                "Some draws give no usable curve, so the model could not be checked against the "
                "tests. Do not rely on this fit; fix the limit, or give a prior for the slope."
            ]

    @cached_property
    def disagreements(self) -> list[str]:
        """The cautions that say that the model does not fit."""
        if not self.converged or self.is_extended:
            return self.misfits
        return self.misfits + other_scatter_caution(self.statement, self.model_field)

    def cautions(self) -> list[str]:
        return super().cautions() + self.disagreements

    def log_likelihood(self) -> Floats:
        tests = self.tests
        return self.whole_field.at_tests(Lives.log_likelihood, tests, tests.cycles, tests.runout)

    def prior_variables(self) -> xr.Dataset:
        return report_variables(self.model_prior, self.tests, (1, PRIOR_DRAWS))

    def lives_of_tests(self, shares: Floats, *, prior: bool) -> Floats:
        field = self.whole_prior if prior else self.whole_field
        return field.at_tests(Lives.life, self.tests, shares)

    def predictive_check(self, by: str) -> pd.DataFrame:
        return Predictive.of(self.field, self.tests).table(by)

    def prior_sensitivity(self) -> pd.DataFrame:
        field = self.at(self.first_tested).field.leading
        ratios = np.append(
            shown_ratios(self.tests), prior_checks.untested_ratios(field, self.tests)
        )
        own = self.draws.posterior.drop_vars(self.users_variables)
        return prior_checks.sensitivity(field, ratios, own.drop_dims(EFFECT_DIMS, errors="ignore"))


def uniaxial_posterior(fit: Fitted[Any] | Sampled[Any]) -> Posterior:
    """The posterior of a uniaxial fit."""
    return posterior_of(fit, Posterior, "a uniaxial fit")
