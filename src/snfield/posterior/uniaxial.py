"""The posterior of a uniaxial campaign: the value that every decision and report takes."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from snfield.data.table import FatigueTests
from snfield.model.laws.per_ratio import NOTIONAL_STRENGTH
from snfield.model.prior_draws import PRIOR_DRAWS
from snfield.model.quantities import shown_ratios
from snfield.model.setup import Uniaxial
from snfield.posterior import prior_checks
from snfield.posterior.cautions import misfits
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.posterior.model_field import GUESSED_STRENGTH, ModelField
from snfield.posterior.other_scatter import other_scatter_caution
from snfield.posterior.predictive import Predictive
from snfield.posterior.queries import Queries
from snfield.posterior.region import Region
from snfield.posterior.sampled import Fitted, Sampled, posterior_of
from snfield.posterior.variables import reference_cycles, report_variables
from snfield.support.checks import Floats


class Posterior(Sampled[Uniaxial]):
    """Draws of the P-S-N field, with the tests and the region that they cover."""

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

    @cached_property
    def region(self) -> Region:
        return Region(self.tests)

    @cached_property
    def model_field(self) -> ModelField:
        """The draws of the one model. An average has only a `field`."""
        highest = self.region.highest_mean_ratio
        return ModelField(self.statement.setup, self.draws.state, self.seed, highest)

    @cached_property
    def model_prior(self) -> ModelField:
        """That model's draws from the prior."""
        field = prior_checks.prior_field(self.statement.setup, self.seed)
        return replace(field, highest_mean_ratio=self.region.highest_mean_ratio)

    @property
    def field(self) -> Field:
        return self.model_field

    @property
    def prior_field(self) -> Field:
        return self.model_prior

    @cached_property
    def queries(self) -> Queries:
        return Queries(self.field, self.region, self.shape)

    @cached_property
    def prior_queries(self) -> Queries:
        """The same questions, put to the prior."""
        return Queries(self.prior_field, self.region, (1, PRIOR_DRAWS))

    def remarks(self) -> list[str]:
        unknown = NOTIONAL_STRENGTH, GUESSED_STRENGTH
        found = super().remarks()
        found += [text for text in self.field.assumptions(higher=True) if text in unknown]
        if "pooled" in self.statement.constants:
            found.append(
                "Ratios that differ only by measurement noise are taken to share one curve, apart "
                "from their own Goodman lines."
            )
        return found

    @property
    def measure(self) -> str:
        """The measure in which results are written, unless the user names another."""
        return "range"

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
        tests, field = self.tests, self.field.as_sampled()
        loads = tests.stress_ratio, field.test_ranges(tests)
        return field.evaluate(Lives.log_likelihood, *loads, tests.cycles, tests.runout)

    def prior_variables(self) -> xr.Dataset:
        return report_variables(self.model_prior, self.tests, (1, PRIOR_DRAWS))

    def lives_of_tests(self, shares: Floats, *, prior: bool) -> Floats:
        field = (self.prior_field if prior else self.field).as_sampled()
        loads = self.tests.stress_ratio, field.test_ranges(self.tests)
        return field.evaluate(Lives.life, *loads, shares)

    def predictive_check(self, by: str) -> pd.DataFrame:
        return Predictive.of(self.field, self.tests).table(by)

    def prior_sensitivity(self) -> pd.DataFrame:
        low = self.queries.strength(
            reference_cycles(self.model_field), shown_ratios(self.tests), 0.05, "range"
        ).draws(warn=False)
        own = self.draws.posterior.drop_vars(self.users_variables)
        quantities = {"reference_strength_5_percent": low, **own}
        return prior_checks.sensitivity(self.model_field, quantities)


def uniaxial_posterior(fit: Fitted[Any] | Sampled[Any]) -> Posterior:
    """The posterior of a uniaxial fit."""
    return posterior_of(fit, Posterior, "a uniaxial fit")
