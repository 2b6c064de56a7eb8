"""What every kind of posterior has: its statement, its draws, and the diagnostics of both."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from snfield.errors import InputError
from snfield.model.prior_draws import PRIOR_DRAWS
from snfield.model.statement import SHIFT, Statement, as_recorded, stop_counts
from snfield.posterior import storage
from snfield.posterior.bands import BAND, band
from snfield.posterior.diagnostics import Diagnostics, diagnose
from snfield.sampling import arviz_versions
from snfield.sampling.draws import Draws, labelled
from snfield.sampling.labels import free_variables
from snfield.support.checks import Floats
from snfield.support.files import PathLike

_NEARLY_NO_SHIFT = 0.02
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
    def variables(
        cls, statement: Any, state: dict[str, Floats], seed: int, shape: tuple[int, int]
    ) -> xr.Dataset:
        """The quantities that users read, from the model's own variables."""
        values = {name: value[:, 0] for name, value in statement.quantities(state).items()}
        return labelled(values, shape)

    @abstractmethod
    def log_likelihood(self) -> Floats:
        """(draw, specimen) log-likelihoods."""

    @abstractmethod
    def prior_variables(self) -> xr.Dataset:
        """`PRIOR_DRAWS` draws of what users read, from the prior; the same in every call."""

    @abstractmethod
    def lives_of_tests(self, shares: Floats, *, prior: bool) -> Floats:
        """The lives under the tests' loads, at (draw, specimen) failure probabilities."""

    @property
    def is_extended(self) -> bool:
        """Whether the user added terms to the PyMC model."""
        return "users_variables" in self.statement.settings

    @property
    def users_variables(self) -> list[str]:
        """The names of the user's own variables among the draws."""
        return self.statement.settings.get("users_variables", [])

    @property
    def candidates(self) -> dict[str, "Sampled[Any]"]:
        """The models that were weighed, by name."""
        return {self.describe(): self}

    @property
    def weights(self) -> dict[str, float]:
        """The share of the draws that each candidate has."""
        return {self.describe(): 1.0}

    def describe(self) -> str:
        """The model in one line."""
        return self.statement.describe() + ", with added terms" * self.is_extended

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
        shifted = [f"Every query is for a specimen whose {SHIFT} is 0."]
        return shifted * (SHIFT in self.draws.state)

    def cautions(self) -> list[str]:
        """What had to be assumed, and where the model does not fit the tests."""
        found = list(self.statement.settings["notes"])
        if SHIFT in self.draws.state:
            shifts = self.draws.state[SHIFT].mean(axis=0)
            if np.abs(shifts).min() > _NEARLY_NO_SHIFT and abs(np.sign(shifts).mean()) == 1:
                found.append(
                    f"No test has a {SHIFT} near 0, so every query is extrapolated. Centre the "
                    "added term on the condition that you design for."
                )
        return found

    @cached_property
    def diagnostics(self) -> Diagnostics:
        return diagnose(self.draws.runs, self.remarks(), self.cautions())

    def summary(self, credibility: float) -> pd.DataFrame:
        """Each parameter's posterior median and equal-tailed credible interval."""
        return parameter_table(self.draws.posterior, credibility)

    def free_variables(self) -> xr.Dataset:
        """Draws of the free variables of the PyMC model, which PyMC's own functions look for."""
        return free_variables(self.statement, self.draws.state, self.shape)

    def groups(self) -> dict[str, xr.Dataset]:
        """The groups of an ArviZ trace."""
        observed = storage.tests_dataset(self.tests)
        stats = {name: value.ravel() for name, value in self.draws.stats.items()}
        random = np.random.default_rng([self.seed, 1])

        def of_tests(cycles: Floats, shape: tuple[int, int]) -> xr.Dataset:
            return labelled({"cycles": cycles}, shape, "specimen").assign_coords(observed.coords)

        def predicted(shape: tuple[int, int], *, prior: bool) -> xr.Dataset:
            shares = random.uniform(1e-16, 1, (np.prod(shape), len(self.tests)))
            with np.errstate(all="ignore"):
                lives = self.lives_of_tests(shares, prior=prior)
            return of_tests(as_recorded(lives, stop_counts(self.tests)), shape)

        prior_shape = 1, PRIOR_DRAWS
        with np.errstate(all="ignore"):
            prior = self.prior_variables()
        return {
            "posterior": self.draws.posterior.copy(deep=True),
            "posterior_predictive": predicted(self.shape, prior=False),
            "prior": prior,
            "prior_predictive": predicted(prior_shape, prior=True),
            "sample_stats": labelled(stats, self.shape),
            "log_likelihood": of_tests(
                arviz_versions.without_ties(self.log_likelihood()), self.shape
            ),
            # ArviZ would take every variable here for an observation.
            "observed_data": observed.set_coords([*self.tests.load_columns, "runout"]),
        }

    def save(self, path: PathLike) -> None:
        storage.write(storage.Saved([(self.statement, self.draws)]), self.draws, path)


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


def _one_by_one(variables: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
    """The variables; one with dimensions of the user's own, entry by entry."""
    for name, draws in variables.items():
        if draws.dims[2:] in ((), ("stress_ratio",)):
            yield str(name), draws
            continue
        for index in np.ndindex(draws.shape[2:]):
            entry = draws[:, :, *index]
            labels = (
                entry[d].item() if d in entry.coords else i
                for d, i in zip(draws.dims[2:], index, strict=True)
            )
            yield f"{name}[{', '.join(map(str, labels))}]", entry


def parameter_table(variables: xr.Dataset, credibility: float) -> pd.DataFrame:
    """One row per variable and ratio; the ratio is None for a variable that has one value."""
    rows = []
    for name, draws in _one_by_one(variables):
        ends = band(draws, credibility=credibility)
        ratios = draws["stress_ratio"].values.tolist() if draws.ndim > 2 else [None]
        columns = (np.atleast_1d(ends[end]) for end in BAND)
        rows += [(name, *row) for row in zip(ratios, *columns, strict=True)]
    table = pd.DataFrame(rows, columns=["parameter", "stress_ratio", *BAND], dtype=object)
    table = table.astype(dict.fromkeys(BAND, float))
    return table if "stress_ratio" in variables.dims else table.drop(columns="stress_ratio")
