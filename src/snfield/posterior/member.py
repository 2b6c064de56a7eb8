"""One fitted model. A posterior is made of one or more of these."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.errors import InputError
from snfield.model.base import SHIFT
from snfield.model.effects import Condition
from snfield.posterior.bands import parameter_table
from snfield.posterior.field import Field, ModelDraws
from snfield.sampling.draws import Draws
from snfield.support.checks import Floats

_NEARLY_NO_SHIFT = 0.02


@dataclass(frozen=True, eq=False)
class Member(ABC):
    """A model with the draws that the sampler made of it.

    Each kind of model has a subclass, which supplies all that `Posterior` cannot do for every kind
    alike. A member knows no condition, so what it caches holds for every view of the posterior.
    Methods that take a `field` or `variables` get those of the whole posterior, which it leads.
    """

    model: Any
    draws: Draws

    def __reduce__(self) -> tuple[Any, ...]:
        # What is cached can be far larger than the draws.
        return type(self), (self.model, self.draws)

    @staticmethod
    @abstractmethod
    def draws_of(model: Any, state: dict[str, Floats], seed: int) -> ModelDraws:
        """These values of the model's variables, ready to be evaluated."""

    @abstractmethod
    def prior_state(self, random: np.random.Generator) -> dict[str, Floats]:
        """`PRIOR_DRAWS` values of each variable, from its prior."""

    @cached_property
    def fitted(self) -> Any:
        """The `ModelDraws` of the posterior."""
        return self.draws_of(self.model, self.draws.state, self.draws.sampling.seed)

    @cached_property
    def prior(self) -> Any:
        """The `ModelDraws` of the prior, which are the same in every call."""
        seed = self.draws.sampling.seed
        return self.draws_of(self.model, self.prior_state(np.random.default_rng(seed)), seed)

    def shared_variables(
        self, field: Field, datasets: Sequence[xr.Dataset], shape: tuple[int, int]
    ) -> xr.Dataset:
        """The quantities that mean the same in all models of a field, given those of each."""
        raise NotImplementedError(f"Models of the kind {self.model.kind!r} are not averaged.")

    def describe(self, field: Field) -> str:
        """The model of the field in one line."""
        extended = self.model.users_variables is not None
        return self.model.describe() + (", with added terms" if extended else "")

    def region(self, field: Field, condition: Condition | None) -> Any:
        """The loads and lives that the tests cover, as an object with the method `beyond`."""
        raise InputError(f"This takes a fit with curves, and was given {self.model.describe()}.")

    def summary(self, variables: xr.Dataset, credibility: float) -> pd.DataFrame:
        """Each quantity's posterior median and equal-tailed credible interval."""
        return parameter_table(variables, credibility)

    def remarks(self, field: Field, variables: xr.Dataset) -> list[str]:
        """What answers rest on, though nothing speaks against it."""
        if SHIFT not in self.draws.state:
            return []
        return [f"Every query is for a specimen whose {SHIFT} is 0."]

    @abstractmethod
    def misfits(self, field: Field, *, weighed: bool) -> list[str]:
        """Where the tests disagree with the field. If `weighed`, other models were tried too."""

    def cautions(self) -> list[str]:
        """What had to be assumed."""
        found = list(self.model.notes)
        if SHIFT in self.draws.state:
            shifts = self.draws.state[SHIFT].mean(axis=0)
            if np.abs(shifts).min() > _NEARLY_NO_SHIFT and abs(np.sign(shifts).mean()) == 1:
                found.append(
                    f"No test has a {SHIFT} near 0, so every query is extrapolated. Centre the "
                    "added term on the condition that you design for."
                )
        return found
