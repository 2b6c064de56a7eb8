"""What every kind of fit has: draws, diagnostics, a trace for ArviZ, and a file."""

from __future__ import annotations

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr

from snfield.data import AnyTests
from snfield.errors import ConvergenceWarning, InputError, MethodWarning
from snfield.posterior.diagnostics import Diagnostics
from snfield.posterior.sampled import Fitted, Held
from snfield.sampling import arviz_versions
from snfield.support.files import PathLike
from snfield.support.text import as_html, table_text

if TYPE_CHECKING:
    import pymc as pm
    from arviz import InferenceData


class BaseFit(Fitted[Held]):
    """A posterior with its tests. `fit` and `load` make these; do not construct one."""

    #: What a reader must know of the stresses in the table of parameters.
    _of_parameters = ""

    def __init__(self, posterior: Held, model: pm.Model | None = None) -> None:
        super().__init__(posterior)
        self._model = model

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._posterior,)

    @property
    def model(self) -> pm.Model:
        """The PyMC model whose posterior this is, as `build_model` gives it.

        An analysis has no single model. It gives that of its leading candidate, with a warning
        that names it.
        """
        if (name := self._leading_name) is not None:
            warnings.warn(
                f"An analysis has no single model, so this is that of the candidate {name!r}, "
                f"which has {100 * self.weights[name]:.0f} % of the weight. PyMC's functions "
                "answer for that candidate alone. Use `candidates` to choose one.",
                MethodWarning,
                stacklevel=2,
            )
        if self._model is None:
            if self._posterior.is_extended:
                raise InputError(
                    "A saved fit keeps the draws of added terms, but not their code. Run the code "
                    "that built the model to have it again."
                )
            with arviz_versions.quiet_import():
                from snfield.sampling.pymc_model.building import build
            self._model = build(self._posterior.statement)
        return self._model

    @property
    def _leading_name(self) -> str | None:
        """The candidate with the most weight, if others have weight too."""
        return str(self.weights.idxmax()) if (self.weights > 0).sum() > 1 else None

    def describe(self) -> str:
        """The model in one line."""
        return self._posterior.describe()

    @property
    def specification(self) -> dict[str, Any]:
        """The model and its priors, as the keywords that fit it again."""
        return self._posterior.specification

    @property
    def weights(self) -> pd.Series:
        """Each candidate's share of the draws, by name. A plain fit is its own only candidate."""
        return pd.Series(self._posterior.weights, name="weight").rename_axis("candidate")

    @cached_property
    def candidates(self) -> dict[str, Self]:
        """The fit of each model that `analyse` weighed, by name."""
        found: dict[str, Any] = self._posterior.candidates
        return {name: type(self)(posterior) for name, posterior in found.items()}

    @property
    def tests(self) -> AnyTests:
        """The tests as they were understood."""
        return self._posterior.tests

    @property
    def unit(self) -> str | None:
        """The stress unit of the tests, and of every result."""
        return self._posterior.unit

    @property
    def seed(self) -> int:
        """The seed that repeats this fit, whether or not one was given."""
        return self._posterior.seed

    @property
    def posterior(self) -> xr.Dataset:
        """The draws of every parameter."""
        return self._posterior.draws.posterior.copy(deep=True)

    @property
    def diagnostics(self) -> Diagnostics:
        """Whether sampling converged, and what else to know before trusting the fit."""
        return self._posterior.diagnostics

    @cached_property
    def trace(self) -> InferenceData | xr.DataTree:
        """What ArviZ's functions take: the posterior, the prior, and the lives that each predicts.

        It is computed when first asked for. In its log-likelihood, a failure counts with the
        density of ln N, and a run-out with its survival probability.

        Its posterior also holds the free variables of `model`, so the two work together in PyMC's
        own functions. In an analysis, those are the draws of the leading candidate alone, which
        their attribute `candidate` names.
        """
        groups, free = self._posterior.groups(), self._posterior.free_variables()
        if (name := self._leading_name) is not None:
            for draws in free.values():
                draws.attrs["candidate"] = name
        if self._model is not None:
            from snfield.sampling.pymc_model.building import part_of

            # Inside a named model, PyMC puts that name before each variable's.
            names = part_of(self._model).names
            free = free.rename({own: names[str(own)] for own in free.data_vars})
        groups["posterior"] = groups["posterior"].assign(free.data_vars)
        return arviz_versions.trace_of(groups)

    def summary(self, *, credibility: float = 0.9) -> pd.DataFrame:
        """Each parameter's posterior median and equal-tailed credible interval."""
        return self._posterior.summary(credibility)

    def save(self, path: PathLike) -> None:
        """Write the whole fit as one netCDF file. A failure leaves an earlier file as it was."""
        self._posterior.save(path)

    def report(self, path: PathLike) -> None:
        """Write one self-contained HTML page with the figures, tables and diagnostics."""
        from snfield.report.html import write_report

        write_report(self._posterior, path)

    def _key_lines(self) -> list[str]:
        return []

    def _overview(self) -> list[str]:
        unit = f", in {self.unit}" if self.unit else ""
        return [
            f"{type(self).__name__}: {self.describe()}",
            f"{self.tests.source}: {self.tests.summary()}{unit}",
            *self._key_lines(),
            *self.diagnostics.findings,
            f"Posterior medians with 90 % credible intervals{self._of_parameters}:",
        ]

    def __repr__(self) -> str:
        return "\n".join([*self._overview(), table_text(self.summary())])

    def _repr_html_(self) -> str:
        return as_html(*self._overview(), self.summary())


def warned_of(posterior: Held, *, cautions: bool = True) -> Held:
    """Raise a posterior's findings as warnings, so that a script cannot miss them."""
    if not posterior.converged:
        warnings.warn(posterior.diagnostics.findings[0], ConvergenceWarning, stacklevel=3)
    for caution in posterior.diagnostics.cautions if cautions else ():
        warnings.warn(caution, MethodWarning, stacklevel=3)
    return posterior
