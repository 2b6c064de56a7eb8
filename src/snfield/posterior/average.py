"""Several posteriors of the same tests as one, in which each has a share of the draws."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from snfield.model.prior_draws import PRIOR_DRAWS
from snfield.model.setup import with_terms
from snfield.posterior import storage
from snfield.posterior.mixture import Mixture
from snfield.posterior.model_field import ModelField
from snfield.posterior.sampled import Sampled
from snfield.posterior.uniaxial import Posterior
from snfield.sampling.convergence import Convergence
from snfield.sampling.draws import Draws
from snfield.support.files import PathLike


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

    def mixture(self, fields: Sequence[ModelField], shape: tuple[int, int]) -> Mixture:
        """Of a field for each candidate in `order`."""
        return Mixture.of(fields, np.array(self.weights)[self.order], shape)


def _mixed_variables(
    datasets: Sequence[xr.Dataset], mixture: Mixture, shape: tuple[int, int]
) -> xr.Dataset:
    """The quantities that mean the same in every model. Without a limit, the limit is zero."""
    models = [field.model for field in mixture.models]
    if any("fatigue_limit" in dataset for dataset in datasets):
        zero = 0 * next(d["fatigue_limit"] for d in datasets if "fatigue_limit" in d)
        datasets = [d if "fatigue_limit" in d else d.assign(fatigue_limit=zero) for d in datasets]
    shared = [name for name in datasets[0] if all(name in dataset for dataset in datasets)]
    if len({model.scatter_description for model in models}) > 1:
        shared = [name for name in shared if name not in (models[0].scatter_name, "threshold")]
    mixed = datasets[0][shared].copy(deep=True)
    for name in shared:
        rows = [d[name].values.reshape(np.prod(shape), -1) for d in datasets]
        mixed[name].values = mixture.joined(rows).reshape(mixed[name].shape)
    return mixed


def _mixed_run(members: Sequence[Posterior], mixture: Mixture) -> Convergence:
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


@dataclass(frozen=True, eq=False)
class Average(Posterior):
    """`statement` is that of the leading member, and `draws` are the mixed ones."""

    members: tuple[Posterior, ...]
    weighing: Weighing

    @classmethod
    def of(cls, members: Sequence[Posterior], weighing: Weighing) -> Self:
        """The average of these members, which have equally many draws."""
        used, shape = [members[index] for index in weighing.order], members[0].shape
        mixture = weighing.mixture([member.model_field for member in used], shape)
        stats = {
            name: mixture.joined([member.draws.stats[name].ravel() for member in used]).reshape(
                shape
            )
            for name in used[0].draws.stats
            if all(name in member.draws.stats for member in used)
        }
        stats["candidate"] = np.array(weighing.order)[mixture.owner].reshape(shape)
        draws = Draws(
            {},
            _mixed_variables([member.draws.posterior for member in used], mixture, shape),
            stats,
            members[0].draws.sampling,
            (_mixed_run(used, mixture),),
        )
        return cls(used[0].statement, draws, tuple(members), weighing)

    @property
    def _used(self) -> list[Posterior]:
        return [self.members[index] for index in self.weighing.order]

    @cached_property
    def whole_field(self) -> Mixture:
        return self.weighing.mixture([member.model_field for member in self._used], self.shape)

    @cached_property
    def whole_prior(self) -> Mixture:
        return self.weighing.mixture(
            [member.model_prior for member in self._used], (1, PRIOR_DRAWS)
        )

    @property
    def leading(self) -> Posterior:
        return self._used[0]

    @property
    def candidates(self) -> dict[str, Sampled[Any]]:
        return dict(zip(self.weighing.names, self.members, strict=True))

    @property
    def weights(self) -> dict[str, float]:
        return dict(zip(self.weighing.names, self.weighing.weights, strict=True))

    @property
    def specification(self) -> dict[str, Any]:
        return dict(self.weighing.keywords)

    def describe(self) -> str:
        if len(self.weighing.order) == 1:
            return self.leading.describe()
        spec = self.statement.setup.specification
        return (
            f"average of {len(self.weighing.order)} models with the {spec.curve} curve, "
            f"{spec.mean_stress} mean stress and {spec.distribution} scatter{with_terms(spec)}"
        )

    def remarks(self) -> list[str]:
        return [*self.weighing.findings, *super().remarks()]

    @property
    def measure(self) -> str:
        return self.tests.measure

    @cached_property
    def disagreements(self) -> list[str]:
        return self.leading.misfits

    def cautions(self) -> list[str]:
        return [*self.weighing.cautions, *super().cautions()]

    def prior_variables(self) -> xr.Dataset:
        datasets = [member.prior_variables() for member in self._used]
        return _mixed_variables(datasets, self.whole_prior, (1, PRIOR_DRAWS))

    def prior_sensitivity(self) -> pd.DataFrame:
        return self.leading.prior_sensitivity()

    def save(self, path: PathLike) -> None:
        fits = [(member.statement, member.draws) for member in self.members]
        storage.write(storage.Saved(fits, asdict(self.weighing)), self.draws, path)
