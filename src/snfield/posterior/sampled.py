"""What every kind of posterior has: its statement, its draws, and the diagnostics of both."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from snfield.errors import InputError
from snfield.model.statement import Statement
from snfield.posterior import storage
from snfield.posterior.bands import BAND, band
from snfield.posterior.diagnostics import Diagnostics, diagnose
from snfield.sampling import arviz_versions
from snfield.sampling.draws import Draws, labelled
from snfield.sampling.settings import Sampling
from snfield.support.checks import Floats
from snfield.support.files import PathLike

Stated = TypeVar("Stated", bound=Statement[Any])


@dataclass(frozen=True, eq=False)
class Sampled(ABC, Generic[Stated]):
    """A model of some tests, with draws from its posterior."""

    statement: Stated
    draws: Draws

    def __reduce__(self) -> tuple[Any, ...]:
        # What is cached can be far larger than the draws.
        return type(self), tuple(getattr(self, item.name) for item in fields(self))

    @classmethod
    def variables(cls, statement: Any, state: dict[str, Floats], sampling: Sampling) -> xr.Dataset:
        """The quantities that users read, from the model's own variables."""
        values = {name: value[:, 0] for name, value in statement.quantities(state).items()}
        return labelled(values, (sampling.chains, sampling.draws))

    @abstractmethod
    def log_likelihood(self) -> Floats:
        """(draw, specimen) log-likelihoods."""

    def describe(self) -> str:
        """The model in one line."""
        return self.statement.describe()

    @property
    def specification(self) -> dict[str, Any]:
        return self.statement.specification

    @property
    def tests(self) -> Any:
        return self.statement.tests

    @property
    def unit(self) -> str | None:
        return self.tests.unit

    @property
    def seed(self) -> int:
        return self.draws.sampling.seed

    @property
    def shape(self) -> tuple[int, int]:
        """Chains, and draws per chain."""
        return self.draws.shape

    @property
    def converged(self) -> bool:
        return self.draws.runs[-1].ok

    @property
    def effective_draws(self) -> float:
        """The least effective sample size, and no more than there are draws."""
        return min(self.draws.runs[-1].min_ess, float(np.prod(self.shape)))

    def remarks(self) -> list[str]:
        """What answers rest on, though nothing speaks against it."""
        return []

    def cautions(self) -> list[str]:
        """What had to be assumed, and where the model does not fit the tests."""
        return list(self.statement.settings["notes"])

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.draws.runs, self.remarks(), self.cautions())

    def summary(self, credibility: float) -> pd.DataFrame:
        """Each parameter's posterior median and equal-tailed credible interval."""
        return parameter_table(self.draws.posterior, credibility)

    def groups(self) -> dict[str, xr.Dataset]:
        """The groups of an ArviZ trace."""
        observed = storage.tests_dataset(self.tests)
        likelihood = {"cycles": arviz_versions.without_ties(self.log_likelihood())}
        stats = {name: value.ravel() for name, value in self.draws.stats.items()}
        return {
            "posterior": self.draws.posterior.copy(deep=True),
            "sample_stats": labelled(stats, self.shape),
            "log_likelihood": labelled(likelihood, self.shape, "specimen").assign_coords(
                observed.coords
            ),
            "observed_data": observed,
        }

    def save(self, path: PathLike) -> None:
        storage.write(self.statement, self.draws, path)


Held = TypeVar("Held", bound=Sampled[Any])


class Fitted(Generic[Held]):
    """What users hold: a fit. The layers below take its posterior out with `posterior_of`."""

    def __init__(self, posterior: Held) -> None:
        self._posterior = posterior


def posterior_of(fit: Fitted[Any] | Sampled[Any], kind: type[Held], what: str = "a fit") -> Held:
    """The posterior of a fit, which must be of this kind. A posterior passes through."""
    found = fit._posterior if isinstance(fit, Fitted) else fit  # noqa: SLF001 (the one way in)
    if not isinstance(found, kind):
        other = found.describe() if isinstance(found, Sampled) else type(found).__name__
        raise InputError(f"This takes {what}, and was given {other}.")
    return found


def any_posterior(fit: Fitted[Any] | Sampled[Any]) -> Sampled[Any]:
    """The posterior of a fit of any kind."""
    return posterior_of(fit, Sampled)  # type: ignore[type-abstract]


def parameter_table(variables: xr.Dataset, credibility: float) -> pd.DataFrame:
    """One row per variable and ratio; the ratio is None for a variable that has one value."""
    rows = []
    for name, draws in variables.items():
        ends = band(draws, credibility=credibility)
        ratios = draws["stress_ratio"].values.tolist() if draws.ndim > 2 else [None]
        columns = (np.atleast_1d(ends[end]) for end in BAND)
        rows += [(name, *row) for row in zip(ratios, *columns, strict=True)]
    table = pd.DataFrame(rows, columns=["parameter", "stress_ratio", *BAND], dtype=object)
    table = table.astype(dict.fromkeys(BAND, float))
    return table if "stress_ratio" in variables.dims else table.drop(columns="stress_ratio")
