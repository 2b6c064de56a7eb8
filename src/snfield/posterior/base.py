"""What every kind of fit has: draws, diagnostics, a trace for ArviZ, and a file."""

import warnings
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
import pandas as pd
import xarray as xr

from snfield.checks import Floats
from snfield.data import FatigueTests, MultiaxialTests
from snfield.errors import ConvergenceWarning, MethodWarning
from snfield.files import PathLike
from snfield.posterior import arviz_versions, storage
from snfield.posterior.bands import BAND, band
from snfield.posterior.diagnostics import Diagnostics, diagnose
from snfield.posterior.draws import Draws, labelled
from snfield.text import table_text

Tests = TypeVar("Tests", FatigueTests, MultiaxialTests)


class BaseFit(ABC, Generic[Tests]):
    """A posterior with its tests. `fit` and `load` make these; do not construct one."""

    _kind: ClassVar[str]

    def __init__(self, contents: storage.Contents) -> None:
        self._contents = contents
        self._draws: Draws = contents.draws

    @abstractmethod
    def describe(self) -> str:
        """The model in one line."""

    @abstractmethod
    def _log_likelihood(self) -> Floats:
        """(draw, specimen) log-likelihoods."""

    def _remarks(self) -> list[str]:
        return []

    def _cautions(self) -> list[str]:
        return list(self._contents.settings["notes"])

    @property
    def tests(self) -> Tests:
        """The tests as they were understood."""
        return self._contents.tests  # type: ignore[return-value]

    @property
    def unit(self) -> str | None:
        """The stress unit of the tests, and of every result."""
        return self.tests.unit

    @property
    def seed(self) -> int:
        """The seed that repeats this fit, whether or not one was given."""
        return self._draws.sampling.seed

    @property
    def posterior(self) -> xr.Dataset:
        """The draws of every parameter."""
        return self._draws.posterior.copy(deep=True)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        """Whether sampling converged, and what else to know before trusting the fit."""
        return diagnose(self._draws.runs, self._remarks(), self._cautions())

    @cached_property
    def trace(self) -> Any:
        """What ArviZ's functions take, with the log-likelihood of each specimen.

        A failure counts with the density of ln N, and a run-out with its survival probability.
        """
        observed, shape = storage.tests_dataset(self.tests), self._draws.shape
        likelihood = {"cycles": arviz_versions.without_ties(self._log_likelihood())}
        stats = {name: value.ravel() for name, value in self._draws.stats.items()}
        return arviz_versions.trace_of(
            {
                "posterior": self.posterior,
                "sample_stats": labelled(stats, shape),
                "log_likelihood": labelled(likelihood, shape, "specimen").assign_coords(
                    observed.coords
                ),
                "observed_data": observed,
            }
        )

    def summary(self, *, credibility: float = 0.9) -> pd.DataFrame:
        """Each parameter's posterior median and equal-tailed credible interval."""
        return parameter_table(self._draws.posterior, credibility)

    def save(self, path: PathLike) -> None:
        """Write the whole fit as one netCDF file. A failure leaves an earlier file as it was."""
        storage.write(self._contents, path)

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page with the figures, tables and diagnostics."""
        from snfield.report.html import write_report

        write_report(self, path)

    def __repr__(self) -> str:
        unit = f", in {self.unit}" if self.unit else ""
        head = f"{type(self).__name__}: {self.describe()}"
        tests = f"{self.tests.source}: {self.tests.summary()}{unit}"
        table = "Posterior medians with 90 % credible intervals:\n" + table_text(self.summary())
        return "\n".join([head, tests, str(self.diagnostics), table])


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


def warn_of_findings(fit: BaseFit[Any], *, cautions: bool = True) -> None:
    """Raise a fit's findings as warnings, so that a script cannot miss them."""
    if not fit._draws.runs[-1].ok:
        warnings.warn(fit.diagnostics.findings[0], ConvergenceWarning, stacklevel=3)
    for caution in fit.diagnostics.cautions if cautions else ():
        warnings.warn(caution, MethodWarning, stacklevel=3)
