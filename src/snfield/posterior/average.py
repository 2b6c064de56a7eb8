"""Several posteriors of the same tests as one, in which each has a share of the draws."""

from collections.abc import Sequence
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from snfield.model.prior_draws import PRIOR_DRAWS
from snfield.model.setup import with_terms
from snfield.posterior.averaging import Averaged
from snfield.posterior.mixture import Mixture
from snfield.posterior.uniaxial import Posterior
from snfield.support.checks import Floats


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


class Average(Averaged, Posterior):
    """The average of uniaxial posteriors."""

    @classmethod
    def mixed(cls, used: Sequence[Posterior], shares: Floats) -> tuple[Mixture, xr.Dataset]:
        shape = used[0].shape
        mixture = Mixture.of([member.model_field for member in used], shares, shape)
        return mixture, _mixed_variables([m.draws.posterior for m in used], mixture, shape)

    @cached_property
    def whole_field(self) -> Mixture:
        fields = [member.model_field for member in self.used]
        return Mixture.of(fields, self.weighing.shares, self.shape)

    @cached_property
    def whole_prior(self) -> Mixture:
        fields = [member.model_prior for member in self.used]
        return Mixture.of(fields, self.weighing.shares, (1, PRIOR_DRAWS))

    def describe(self) -> str:
        if len(self.weighing.order) == 1:
            return self.leading.describe()
        spec = self.statement.setup.specification
        return (
            f"average of {len(self.weighing.order)} models with the {spec.curve} curve, "
            f"{spec.mean_stress} mean stress and {spec.distribution} scatter{with_terms(spec)}"
        )

    @property
    def measure(self) -> str:
        return self.statement.settings.get("result_measure", self.tests.measure)

    def in_measure(self, measure: str) -> Self:
        return self.of([member.in_measure(measure) for member in self.members], self.weighing)

    @cached_property
    def disagreements(self) -> list[str]:
        return self.leading.misfits

    def prior_variables(self) -> xr.Dataset:
        datasets = [member.prior_variables() for member in self.used]
        return _mixed_variables(datasets, self.whole_prior, (1, PRIOR_DRAWS))

    def prior_sensitivity(self) -> pd.DataFrame:
        return self.leading.prior_sensitivity()
