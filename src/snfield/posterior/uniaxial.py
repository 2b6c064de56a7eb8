"""A fitted uniaxial model, as a member of a posterior."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from snfield.model import density, effects
from snfield.model.effects import Condition
from snfield.model.laws.per_ratio import NOTIONAL_STRENGTH
from snfield.model.uniaxial import UniaxialModel
from snfield.posterior.cautions import misfits, other_scatter_caution
from snfield.posterior.effects import effect_remarks
from snfield.posterior.field import Field
from snfield.posterior.member import Member
from snfield.posterior.region import Region
from snfield.posterior.uniaxial_draws import GUESSED_STRENGTH, UniaxialDraws, assumptions_of
from snfield.support.checks import Floats

UNKNOWN_MATERIAL = "The kind of material was not given"


class UniaxialMember(Member):
    """A P-S-N field over the stress ratios."""

    model: UniaxialModel

    @staticmethod
    def draws_of(model: Any, state: dict[str, Floats], seed: int) -> UniaxialDraws:
        highest = Region(model.tests).highest_mean_ratio
        return UniaxialDraws(model=model, state=state, seed=seed, highest_mean_ratio=highest)

    def prior_state(self, random: np.random.Generator) -> dict[str, Floats]:
        return density.prior_state(self.model, random)

    def shared_variables(
        self, field: Field, datasets: Sequence[xr.Dataset], shape: tuple[int, int]
    ) -> xr.Dataset:
        """In a model without a fatigue limit, the limit counts as zero."""
        structures = [model.structure for model in field.models]
        if any("fatigue_limit" in dataset for dataset in datasets):
            zero = 0 * next(d["fatigue_limit"] for d in datasets if "fatigue_limit" in d)
            datasets = [
                d if "fatigue_limit" in d else d.assign(fatigue_limit=zero) for d in datasets
            ]
        shared = [name for name in datasets[0] if all(name in dataset for dataset in datasets)]
        if len({structure.scatter_description for structure in structures}) > 1:
            shared = [
                name for name in shared if name not in (structures[0].scatter_name, "threshold")
            ]
        mixed = datasets[0][shared].copy(deep=True)
        for name in shared:
            rows = [d[name].values.reshape(np.prod(shape), -1) for d in datasets]
            mixed[name].values = field.joined(rows).reshape(mixed[name].shape)
        return mixed

    def describe(self, field: Field) -> str:
        if len(field.models) == 1:
            return super().describe(field)
        spec = self.model.specification
        return (
            f"average of {len(field.models)} models with the {spec.curve} curve, "
            f"{spec.mean_stress} mean stress and {spec.distribution} scatter"
            + ("" if spec.slope is None else f", slope fixed at {spec.slope:g}")
            + spec.describe_terms()
        )

    def region(self, field: Field, condition: Condition | None) -> Region:
        tests = self.model.tests
        if condition is not None:
            # A test covers the stress at which a specimen under the condition would last as long.
            means = {name: draws.mean(axis=0) for name, draws in self.draws.state.items()}
            here, own = (
                effects.log_strength_factor(means, design)
                for design in (condition.design, effects.design_of(self.model.terms, tests))
            )
            ranges = tests.stress_range * (1.0 if own is None else np.exp(here - own))
            tests = replace(tests, stress_range=ranges)
        assumed = {higher: assumptions_of(field, higher=higher) for higher in (True, False)}
        return Region(tests, condition, assumed, self.model.quantity)

    def remarks(self, field: Field, variables: xr.Dataset) -> list[str]:
        unknown = NOTIONAL_STRENGTH, GUESSED_STRENGTH
        found = super().remarks(field, variables)
        found += [text for text in assumptions_of(field, higher=True) if text in unknown]
        if self.model.constants.pooled:
            found.append(
                "Ratios that differ only by measurement noise are taken to share one curve, apart "
                "from their own Goodman lines."
            )
        if "laminate_weight" in variables:
            weight = float(variables["laminate_weight"].mean())
            found.append(
                f"{UNKNOWN_MATERIAL}, so the effect of mean stress is taken as that of laminates "
                f"with the weight {100 * weight:.0f} %, and as that of metals with the rest. Give "
                "the `material` to narrow the bands, above all in compression."
            )
        return found + effect_remarks(self.model.specification, variables)

    @cached_property
    def _own_misfits(self) -> list[str]:
        try:
            return misfits(self.fitted)
        except ArithmeticError:
            return [
                "Some draws give no usable curve, so the model could not be checked against the "
                "tests. Do not rely on this fit; fix the limit, or give a prior for the slope."
            ]

    @cached_property
    def _other_scatter(self) -> list[str]:
        return other_scatter_caution(self.fitted)

    def misfits(self, field: Field, *, weighed: bool) -> list[str]:
        if weighed or not self.draws.runs[-1].ok or self.model.users_variables is not None:
            return self._own_misfits
        return self._own_misfits + self._other_scatter
