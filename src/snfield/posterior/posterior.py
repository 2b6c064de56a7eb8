"""The posterior: the one value that every query, decision and report takes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from snfield.errors import InputError
from snfield.model.density import PRIOR_DRAWS
from snfield.model.effects import Condition
from snfield.model.terms import Term
from snfield.posterior.damage_sum import SpectrumEvidence
from snfield.posterior.field import Field, ModelDraws
from snfield.posterior.lives import Lives
from snfield.posterior.member import Member
from snfield.posterior.queries import Queries
from snfield.sampling.convergence import Convergence, Diagnostics, diagnose
from snfield.sampling.draws import Draws
from snfield.support import checks
from snfield.support.checks import Floats

_OF_PRIOR = (1, PRIOR_DRAWS)
#: Values of factors, covariates, the batch and the size, by column.
At = Mapping[str, Any] | None


def _load_scatter(value: Any) -> float:
    sd = checks.single("load_scatter", checks.non_negative("load_scatter", value))
    if sd > 1:
        raise InputError(
            f"load_scatter is the standard deviation of ln load. For {sd:g} %, give {sd / 100:g}."
        )
    return sd


@dataclass(frozen=True, kw_only=True)
class Weighing:
    """How an analysis came about, as plain data.

    Attributes
    ----------
    names, weights
        Of each candidate that was fitted.
    keywords
        The model keywords that hold for all of them.
    findings, cautions
        What was chosen and why, and which candidates dropped out.
    """

    names: Sequence[str]
    weights: Sequence[float]
    keywords: dict[str, Any]
    findings: Sequence[str] = ()
    cautions: Sequence[str] = ()

    @property
    def order(self) -> list[int]:
        """The candidates that have weight, the heaviest first."""
        weighted = (index for index, weight in enumerate(self.weights) if weight > 0)
        return sorted(weighted, key=lambda index: -self.weights[index])

    @property
    def shares(self) -> Floats:
        """The weights, in that order."""
        return np.array(self.weights)[self.order]


def _mixed_run(members: Sequence[Member], mixture: Field) -> Convergence:
    runs, counts = (
        [member.draws.runs[-1] for member in members],
        np.bincount(mixture.owner, minlength=len(members)),
    )
    effective = [min(run.min_ess, count) for run, count in zip(runs, counts, strict=True)]
    return Convergence(
        divergences=sum(run.divergences for run in runs),
        max_rhat=max(run.max_rhat for run in runs),
        min_ess=float(
            sum(effective) if all(run.ok for run in runs) else min(r.min_ess for r in runs)
        ),
    )


def _mixed_draws(members: Sequence[Member], weighing: Weighing) -> Draws:
    used = [members[index] for index in weighing.order]
    shape = used[0].draws.shape
    mixture = Field.of([member.fitted for member in used], weighing.shares, shape)
    variables = used[0].shared_variables(mixture, [m.draws.posterior for m in used], shape)
    stats = {
        name: mixture.joined([member.draws.stats[name].ravel() for member in used])
        for name in used[0].draws.stats
        if all(name in member.draws.stats for member in used)
    }
    stats["candidate"] = np.array(weighing.order)[mixture.owner]
    stats = {name: values.reshape(shape) for name, values in stats.items()}
    return Draws({}, variables, stats, members[0].draws.sampling, (_mixed_run(used, mixture),))


@dataclass(frozen=True, kw_only=True, eq=False)
class Posterior:
    """Fitted models of the same tests, their weights, and the condition that answers are for.

    A single fit is an average of one member. `at` and `in_measure` give views, which share the
    members and nothing that was computed from them under a condition.

    Attributes
    ----------
    weighing
        The members' names and weights, if an analysis weighed them.
    draws
        What users read: the draws of all members, mixed by their weights.
    condition
        The values of the terms, and the scatter of loads, that queries are for.
    result_measure
        The measure in which results are written, if the user chose one.
    evidence
        Tests under spectra. The members never saw them, so they reweight the members' draws.
    """

    members: tuple[Member, ...]
    weighing: Weighing | None
    draws: Draws
    condition: Condition | None = None
    result_measure: str | None = None
    evidence: SpectrumEvidence | None = None

    @classmethod
    def of(cls, *members: Member, weighing: Weighing | None = None) -> Self:
        """The posterior of one member, or of several that have equally many draws."""
        draws = members[0].draws if weighing is None else _mixed_draws(members, weighing)
        return cls(members=members, weighing=weighing, draws=draws)

    def __reduce__(self) -> tuple[Any, ...]:
        # What is cached can be far larger than the draws.
        return partial(type(self), **{f.name: getattr(self, f.name) for f in fields(self)}), ()

    def at(self, at: At, load_scatter: float | None = None) -> Self:
        """This posterior for some values of its terms, and scattered loads. None keeps either."""
        condition = self.condition
        if at is not None or (condition is None and self.terms):
            condition = Condition.of(self.terms, at) if self.terms or at else None
        if load_scatter is not None and (sd := _load_scatter(load_scatter)):
            condition = replace(condition or Condition({}), load_scatter=sd)
        return self if condition is self.condition else replace(self, condition=condition)

    def in_measure(self, measure: str) -> Self:
        """This posterior with another `measure`, which its saved file keeps."""
        return replace(self, result_measure=measure)

    def with_evidence(self, evidence: SpectrumEvidence | None) -> Self:
        """This posterior with these spectrum tests, in place of any that it has."""
        draws = self.of(*self.members, weighing=self.weighing).draws
        return replace(
            self, draws=evidence.joined_to(draws) if evidence else draws, evidence=evidence
        )

    @property
    def used(self) -> list[Any]:
        """The members that have weight, the heaviest first."""
        return [self.members[index] for index in (self.weighing.order if self.weighing else [0])]

    @property
    def leading(self) -> Any:
        """The member with the most weight."""
        return self.used[0]

    @property
    def model(self) -> Any:
        """That member's model. All members share its tests, its terms and its mean-stress law."""
        return self.leading.model

    @property
    def candidates(self) -> dict[str, Self]:
        """The posterior of each member alone, by name."""
        if self.weighing is None:
            return {self.describe(): self}
        alone = (replace(self.of(m), result_measure=self.result_measure) for m in self.members)
        return dict(zip(self.weighing.names, alone, strict=True))

    @property
    def weights(self) -> dict[str, float]:
        """The share of the draws that each candidate has."""
        if self.weighing is None:
            return {self.describe(): 1.0}
        weights = self.weighing.weights
        if self.evidence is not None:
            owners = self.draws.stats["candidate"].ravel()
            weights = (np.bincount(owners, minlength=len(weights)) / len(owners)).tolist()
        return dict(zip(self.weighing.names, weights, strict=True))

    def describe(self) -> str:
        """The model in one line."""
        return self.leading.describe(self.field)

    @property
    def keywords(self) -> dict[str, Any]:
        """The model keywords with which `fit`, or `analyse`, makes this posterior."""
        return dict(self.weighing.keywords) if self.weighing else self.model.keywords

    @property
    def tests(self) -> Any:
        return self.model.tests

    @property
    def recorded(self) -> Any:
        """The tests as the user gave them. `tests` holds strains in the form of stress ranges."""
        return self.model.recorded

    @property
    def terms(self) -> tuple[Term, ...]:
        """The factors, covariates, batch and size."""
        return self.model.terms

    @property
    def tested_here(self) -> np.ndarray:
        """Whether each test was made under the condition."""
        return (self.condition or Condition({})).holds(self.tests)

    @property
    def unit(self) -> str | None:
        return self.tests.unit

    @property
    def measure(self) -> str:
        """The measure of results: the user's; else the range, and for an analysis its file's."""
        own = self.weighing is not None or self.model.kind == "strain"
        usual = getattr(self.tests, "measure", "range") if own else "range"
        return self.result_measure or usual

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

    def _mixed(self, models: Sequence[ModelDraws], shape: tuple[int, int]) -> Field:
        shares = self.weighing.shares if self.weighing else np.ones(1)
        return Field.of(models, shares, shape).under(self.condition)

    @cached_property
    def field(self) -> Field:
        """The draws of the P-S-N field under the condition."""
        field = self._mixed([member.fitted for member in self.used], self.shape)
        return field.select(self.evidence.rows) if self.evidence else field

    @cached_property
    def prior_field(self) -> Field:
        """As `field`, before the tests count."""
        return self._mixed([member.prior for member in self.used], _OF_PRIOR)

    @cached_property
    def region(self) -> Any:
        """What the tests cover under the condition: a `Region`, or a `MultiaxialRegion`."""
        return self.leading.region(self.field, self.condition)

    @cached_property
    def queries(self) -> Queries:
        about = {"at": str(self.condition)} if self.condition else {}
        return Queries(self.field, self.region, self.shape, about)

    @property
    def prior_queries(self) -> Queries:
        """The same questions, put to the prior."""
        return replace(self.queries, field=self.prior_field, shape=_OF_PRIOR)

    def assumptions(self) -> list[str]:
        """What answers rest on."""
        taught = [self.evidence.remark()] if self.evidence else []
        return [*taught, *self.leading.remarks(self.field, self.draws.posterior)]

    def remarks(self) -> list[str]:
        """How the models were weighed, and the `assumptions`."""
        return [*(self.weighing.findings if self.weighing else ()), *self.assumptions()]

    @cached_property
    def misfits(self) -> list[str]:
        """The cautions that say that the model does not fit the tests."""
        return self.leading.misfits(self.field, weighed=self.weighing is not None)

    @cached_property
    def diagnostics(self) -> Diagnostics:
        dropped = self.weighing.cautions if self.weighing else ()
        cautions = [*dropped, *self.leading.cautions(), *self.misfits]
        return diagnose(self.draws.runs, self.remarks(), cautions)

    def summary(self, credibility: float) -> pd.DataFrame:
        """Each parameter's posterior median and equal-tailed credible interval."""
        return self.leading.summary(self.draws.posterior, credibility)

    def log_likelihood(self) -> Floats:
        """(draw, specimen) log-likelihoods."""
        return self.field.at_tests(Lives.log_likelihood, self.tests.cycles, self.tests.runout)

    def prior_variables(self) -> xr.Dataset:
        """`PRIOR_DRAWS` draws of what users read, from the prior."""
        datasets = [member.prior.variables(_OF_PRIOR) for member in self.used]
        if self.weighing is None:
            return datasets[0]
        return self.leading.shared_variables(self.prior_field.under(None), datasets, _OF_PRIOR)


class Fitted:
    """What users hold: a fit. The layers below take its posterior out with `posterior_of`."""

    def __init__(self, posterior: Posterior) -> None:
        self._posterior = posterior


def posterior_of(fit: Fitted | Posterior, *kinds: str) -> Posterior:
    """The posterior of a fit, whose model must be of one of these kinds if any is named."""
    found = fit._posterior if isinstance(fit, Fitted) else fit  # noqa: SLF001 (the one way in)
    if not isinstance(found, Posterior) or (kinds and found.model.kind not in kinds):
        wanted = f"a {' or '.join(kinds)} fit" if kinds else "a fit"
        wanted += " of stresses" if kinds == ("uniaxial",) else ""
        other = found.describe() if isinstance(found, Posterior) else type(found).__name__
        raise InputError(f"This takes {wanted}, and was given {other}.")
    return found
