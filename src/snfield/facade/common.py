"""What fits have in common: draws, diagnostics and a file; and with curves, service life."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from snfield.data import AnyTests
from snfield.decisions import exports, groups
from snfield.decisions.damage import Miner, design_repetitions, gassner_factors
from snfield.decisions.damage_rules import ORIGINAL, SUM_OF_ONE
from snfield.decisions.design import bases_of, basis_of
from snfield.decisions.key_figures import key_table
from snfield.decisions.spectrum_tests import with_spectrum_tests
from snfield.errors import ConvergenceWarning, InputError, MethodWarning
from snfield.model.priors import Prior
from snfield.posterior import storage
from snfield.posterior.posterior import At, Fitted, Posterior
from snfield.posterior.predictive import Predictive
from snfield.posterior.priors import prior_table
from snfield.posterior.storage import trace_groups
from snfield.report.blocks import Cover
from snfield.report.key_text import key_blocks
from snfield.sampling import arviz_versions
from snfield.sampling.convergence import Diagnostics
from snfield.sampling.labels import free_variables
from snfield.support.files import PathLike
from snfield.support.text import as_html, table_text

if TYPE_CHECKING:
    import pymc as pm
    from arviz import InferenceData


class BaseFit(Fitted):
    """A posterior with its tests. `fit` and `load` make these; do not construct one."""

    def __init__(self, posterior: Posterior, model: pm.Model | None = None) -> None:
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
        if self._posterior.evidence is not None:
            warnings.warn(
                "This PyMC model holds the constant-amplitude tests, and not the spectrum tests.",
                MethodWarning,
                stacklevel=2,
            )
        if self._model is None:
            if self._posterior.model.users_variables is not None:
                raise InputError(
                    "A saved fit keeps the draws of added terms, but not their code. Run the code "
                    "that built the model to have it again."
                )
            with arviz_versions.quiet_import():
                from snfield.sampling.pymc_models import build
            self._model = build(self._posterior.model)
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
        return self._posterior.keywords

    @property
    def weights(self) -> pd.Series:
        """Each candidate's share of the draws, by name. A plain fit is its own only candidate."""
        return pd.Series(self._posterior.weights, name="weight").rename_axis("candidate")

    @cached_property
    def candidates(self) -> dict[str, Self]:
        """The fit of each model that `analyse` weighed, by name."""
        found = self._posterior.candidates
        return {name: type(self)(posterior) for name, posterior in found.items()}

    @property
    def tests(self) -> AnyTests:
        """The tests as they were understood."""
        return self._posterior.recorded

    @property
    def unit(self) -> str | None:
        """The stress unit of the tests, and of every result."""
        return self._posterior.recorded.unit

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
        groups, leading = trace_groups(self._posterior), self._posterior.leading
        free = free_variables(
            leading.model, self._posterior.draws.state or leading.draws.state, leading.draws.shape
        )
        if (name := self._leading_name) is not None:
            for draws in free.values():
                draws.attrs["candidate"] = name
        if self._model is not None:
            from snfield.sampling.pymc_models import part_of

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
        storage.save(self._posterior, path)

    @property
    def priors(self) -> pd.DataFrame:
        """The prior of each sampled variable of each candidate, and where it comes from.

        The variables have their names in the PyMC model. One that varies with the stress ratio has
        a prior for its mean over the ratios, and one for its change from R = −1 to R = 0.
        """
        return prior_table(self._posterior)

    def report(
        self,
        path: PathLike,
        *,
        title: str | None = None,
        author: str | None = None,
        client: str | None = None,
    ) -> None:
        """Write the report: as a PDF if `path` ends in .pdf, and otherwise as one HTML page."""
        from snfield.report.document import write_report

        write_report(self._posterior, path, Cover(title, author, client))

    def _results(self) -> list[Any]:
        """The table that stands for this fit, and the sentences that go with it."""
        return [self.summary(), "Medians with 90 % credible intervals."]

    def _overview(self) -> list[Any]:
        unit, diagnostics = f", in {self.unit}" if self.unit else "", self.diagnostics
        return [
            f"{type(self).__name__}: {self.describe()}",
            f"{self.tests.source}: {self.tests.summary()}{unit}",
            *self._results(),
            diagnostics.findings[0],
            *diagnostics.cautions,
        ]

    def __repr__(self) -> str:
        return "\n".join(p if isinstance(p, str) else table_text(p) for p in self._overview())

    def _repr_html_(self) -> str:
        return as_html(*self._overview())


def warned_of(posterior: Posterior, *, cautions: bool = True) -> Posterior:
    """Raise a posterior's findings as warnings, so that a script cannot miss them."""
    if not posterior.converged:
        warnings.warn(posterior.diagnostics.findings[0], ConvergenceWarning, stacklevel=3)
    for caution in posterior.diagnostics.cautions if cautions else ():
        warnings.warn(caution, MethodWarning, stacklevel=3)
    return posterior


class CurveFit(BaseFit):
    """What fits with S-N curves share, be they uniaxial or multiaxial: service life and export."""

    def export(
        self, path: PathLike, *, measure: str = "range", credibility: float = 0.9, at: At = None
    ) -> list[Path]:
        """Write the curves, constant-life lines and design values to an .xlsx file or a folder.

        A folder gets one CSV file for each table. Multiaxial tables hold amplitudes and means.
        """
        return exports.export(
            self._posterior.at(at), path, measure=measure, credibility=credibility
        )

    def _write_report(
        self, path: PathLike, cover: Cover, basis: tuple[Any, ...], at: At = None, **wishes: Any
    ) -> None:
        from snfield.report.brief import Brief
        from snfield.report.document import write_report

        posterior = groups.governing(self._posterior, at)
        write_report(posterior, path, cover, Brief.of(posterior, bases=bases_of(*basis), **wishes))

    def _miner(
        self, spectrum: Any, *, at: At = None, load_scatter: float = 0.0, **options: Any
    ) -> Miner:
        return Miner.of(self._posterior.at(at, load_scatter), spectrum, **options)

    def design_repetitions(
        self,
        spectrum: Any,
        *,
        preset: str | None = None,
        failure_probability: ArrayLike | None = None,
        credibility: ArrayLike | None = None,
        critical_damage: float | Prior | None = None,
        material: str | None = None,
        **options: Any,
    ) -> xr.DataArray:
        """How often a spectrum may be applied, with the error of Miner's rule included.

        Parameters
        ----------
        preset, failure_probability, credibility
            The basis, as for `design_life`.
        critical_damage
            The Miner sum at failure, as a number or a prior. By default it is the one that the
            fit's spectrum tests taught, or else it has the prior of the material.
        material
            "metal", "weld" or "composite", if the fit was not given one.
        **options
            The other options of `damage`. Here `below_limit` is "haibach" for metals and welds by
            default, and otherwise "elementary".

        Returns
        -------
        DataArray
            The attribute `miner` states the sum and the rule. If the life is zero, endless or
            wide, `explanation` says which cycles and which missing tests make it so.
        """
        basis = basis_of(preset, failure_probability, credibility)
        given: dict[str, Any] = {"critical_damage": critical_damage, "material": material}
        return design_repetitions(self._miner(spectrum, design=True, **given, **options), basis)

    def gassner(
        self,
        spectrum: Any,
        *,
        load_factor: ArrayLike | None = None,
        failure_probability: ArrayLike = (0.1, 0.5),
        credibility: float = 0.9,
        **options: Any,
    ) -> xr.Dataset:
        """The Gassner curve: the `median`, `lower` and `upper` repetitions at each load factor.

        The bands include the error of Miner's rule, as `design_repetitions` does, whose options it
        takes. The default factors surround those of the spectrum's own tests, or else 1.
        """
        miner = self._miner(spectrum, design=True, **options)
        factors = gassner_factors(miner) if load_factor is None else load_factor
        return miner.repetitions(failure_probability, factors).band(credibility)

    def with_spectrum_tests(self, tests: Any, *, spectra: Any, **options: Any) -> Self:
        """This fit, after it has also seen tests under spectra or repeated blocks.

        They teach the Miner sum at failure and the scatter under spectra, which become the
        parameters `critical_damage` and `spectrum_scatter`. They also move the curves, as far as
        they bear on them. All service lives of the new fit use that sum, and its rule.

        Parameters
        ----------
        tests
            A table with `spectrum`, `load_factor`, `repetitions` or `cycles`, and `runout`.
        spectra
            The spectra at a load factor of 1, by name; or one table with a column `spectrum`.
        **options
            `at`, `material` and the rule, as for `design_repetitions`; `critical_damage` as the
            prior of the sum; and keywords for reading the tests.
        """
        return type(self)(
            warned_of(
                with_spectrum_tests(self._posterior, tests, spectra, **options), cautions=False
            )
        )

    @property
    def spectrum_tests(self) -> pd.DataFrame | None:
        """The tests under spectra that this fit has seen, if any."""
        evidence = self._posterior.evidence
        return None if evidence is None else evidence.tests.to_frame()

    def damage(
        self,
        spectrum: Any,
        *,
        failure_probability: ArrayLike = 0.5,
        below_limit: str = ORIGINAL,
        knee_cycles: float | None = None,
        at: At = None,
        load_scatter: float = 0.0,
        load_factor: float = 1.0,
        critical_damage: float | Prior = SUM_OF_ONE,
        second_slope: float | None = None,
        cutoff_cycles: float | None = None,
        **reading: Any,
    ) -> xr.DataArray:
        """The Miner sum of one repetition of a spectrum, for each draw.

        Parameters
        ----------
        spectrum
            A table like the tests', whose `cycles` are those applied; or `count_cycles(history)`.
        failure_probability
            The quantile whose lives are used.
        below_limit
            "original" keeps the fitted curve, so that cycles below its limit do no damage.
            "elementary" continues with the slope k from the knee, and "haibach" with 2k − 1.
        knee_cycles
            Where the rule takes over from the fitted curve; "original" then cuts off there. The
            default is a bilinear curve's own knee, and for a curve with a limit the longest life
            at which a specimen broke. A straight line has no knee unless you give one.
        load_factor
            Multiplies every stress of the spectrum.
        critical_damage
            The Miner sum at which a part fails: a number, or a prior such as `LogNormal` if it is
            uncertain. The result is in units of it, so a part still fails at 1. If the fit has seen
            spectrum tests, this and the rule are by default theirs.
        second_slope, cutoff_cycles
            A slope of your own beyond the knee, and the life beyond which cycles do no damage.
        **reading
            Keywords for `read_spectrum`.
        """
        rule: dict[str, Any] = {"below_limit": below_limit, "knee_cycles": knee_cycles, "at": at}
        rule |= {"second_slope": second_slope, "cutoff_cycles": cutoff_cycles}
        loads: dict[str, Any] = {"load_scatter": load_scatter, "load_factor": load_factor}
        miner = self._miner(spectrum, critical_damage=critical_damage, **(rule | loads | reading))
        return miner.damage(failure_probability)

    def repetitions_to_failure(self, spectrum: Any, **options: Any) -> xr.DataArray:
        """How often a spectrum can be applied: one over `damage`, whose options it takes."""
        damage = self.damage(spectrum, **options)
        return (1 / damage).rename("repetitions").assign_attrs(damage.attrs)

    def service_failure_probability(
        self,
        spectrum: Any,
        *,
        repetitions: ArrayLike | None = None,
        credibility: float = 0.9,
        below_limit: str = ORIGINAL,
        knee_cycles: float | None = None,
        **reading: Any,
    ) -> xr.Dataset:
        """The `median`, `lower` and `upper` share of parts failed after so many repetitions.

        The other options are those of `damage`. Shares below 1e-9 are given as about 1e-9.
        """
        miner = self._miner(spectrum, below_limit=below_limit, knee_cycles=knee_cycles, **reading)
        return miner.failure_probability(repetitions, credibility)

    def allowable_load_factor(
        self, spectrum: Any, *, repetitions: float, failure_probability: float, **options: Any
    ) -> xr.DataArray:
        """Draws of the factor on all loads at which this share fails within so many repetitions.

        Take a low quantile of them for design. The other options are those of `damage`.
        """
        return self._miner(spectrum, **options).allowable_factor(repetitions, failure_probability)

    def damage_shares(
        self,
        spectrum: Any,
        *,
        failure_probability: float = 0.5,
        credibility: float = 0.9,
        **options: Any,
    ) -> pd.DataFrame:
        """Each block's mean `share` of the `damage`, whose options it takes, with its interval."""
        return self._miner(spectrum, **options).shares(failure_probability, credibility)


class AxialFit(CurveFit):
    """What fits under an axial stress or strain share: key figures, groups and checks."""

    key_figures: Callable[..., xr.Dataset]

    def _results(self) -> list[Any]:
        posterior = groups.governing(self._posterior, None)
        about = [f"These figures are for {posterior.condition}."] if posterior.condition else []
        return [*key_blocks(posterior, measure=posterior.measure), *about]

    def key_table(self, *, credibility: float = 0.9, **options: Any) -> pd.DataFrame:
        """The median and credible interval of each of the `key_figures`, whose options it takes."""
        return key_table(self.key_figures(**options), credibility)

    def effects(
        self, *, against: Mapping[str, Any] | None = None, credibility: float = 0.9
    ) -> pd.DataFrame:
        """The effect of each factor, covariate, batch and size, with its credible interval.

        A level is compared with its factor's first, or with the one that `against` names, and a
        batch with the mean of the tested ones. A covariate is taken from its lowest tested value to
        its highest, and the largest size is doubled. `probability_harmful` is the probability that
        the factor is below 1: a lower strength, or a steeper curve.
        """
        return groups.effects(self._posterior, against=against, credibility=credibility)

    def predictive_check(self, *, by: str = "level") -> pd.DataFrame:
        """The tests against the posterior predictive distribution, by "level", "ratio" or column.

        `mean_score` is how far the lives lie above the prediction, in standard deviations, and
        `p_value` how often new tests would lie as far off. `failures_in_90` counts the failures
        inside the central 90 % predictive interval.
        """
        return Predictive.of(self._posterior.field).table(by)
