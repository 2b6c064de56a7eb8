"""A fitted strain-life model, as a member of a posterior."""

from functools import cached_property

import numpy as np
import xarray as xr

from snfield.core.curves.coffin_manson import LOG_TWO, CoffinManson
from snfield.model import effects
from snfield.model.effects import Condition
from snfield.model.strain import StrainModel
from snfield.posterior.cautions import strain_misfits
from snfield.posterior.field import Field
from snfield.posterior.uniaxial import UniaxialMember
from snfield.posterior.uniaxial_draws import UniaxialDraws

#: With more scatter than this in their logarithms, the stresses lie on no one cyclic curve.
_STRAY_STRESS = 0.1


def curve_under_condition(draws: UniaxialDraws) -> CoffinManson:
    """The median curve of the draws' condition, without any knee."""
    p = draws.parameters
    own = p.structure.law.curve(p, p.constants.knots)
    change = effects.altered(
        own, p, (draws.condition or Condition.of(draws.model.terms, None)).design
    )
    shift = 0.0 if change.log_strength_factor is None else change.log_strength_factor
    # A factor on the slope turns both lines about the middle life.
    one_reversal = change.base_life(-LOG_TWO) + LOG_TWO
    stretch = change.base_life(1.0) - change.base_life(0.0)
    return CoffinManson(
        log_elastic=own.log_elastic + own.b * one_reversal + shift,
        b=own.b * stretch,
        log_plastic=own.log_plastic + own.c * one_reversal + shift,
        c=own.c * stretch,
    )


class StrainMember(UniaxialMember):
    """A field of lives over the fully reversed strain range."""

    model: StrainModel

    def describe(self, field: Field) -> str:
        if len(field.models) == 1:
            return super().describe(field)
        spec = self.model.specification
        return (
            f"average of {len(field.models)} models with the Coffin–Manson–Basquin curve and "
            f"{spec.distribution} scatter{spec.describe_terms()}"
        )

    def remarks(self, field: Field, variables: xr.Dataset) -> list[str]:
        found, spec = super().remarks(field, variables), self.model.specification
        if not spec.with_stresses:
            found.append(
                "Without stabilised stresses, only the bend of the curve and the priors divide the "
                "strain into its elastic and plastic parts. Lives do not depend on that division."
            )
        elif spec.terms:
            found.append(
                "The groups differ in life alone, and share one cyclic stress–strain curve."
            )
        return found

    @cached_property
    def _own_misfits(self) -> list[str]:
        found, state = strain_misfits(self.fitted), self.draws.state
        if "stress_scatter" in state and np.median(state["stress_scatter"]) > np.log(_STRAY_STRESS):
            found.append(
                "The stabilised stresses lie more than 10 % off one cyclic curve, so its constants "
                "are rough. Check them, and whether the tests share a temperature and a strain "
                "rate."
            )
        return found

    def misfits(self, field: Field, *, weighed: bool) -> list[str]:
        return self._own_misfits
