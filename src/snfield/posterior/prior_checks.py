"""Draws from the prior, and how much the posterior depends on it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

from snfield.model import density
from snfield.model.prior_draws import prior_state
from snfield.model.setup import Setup
from snfield.model.structure import Parameters
from snfield.posterior.model_field import ModelField

#: A quantity depends on the prior if doubling its weight moves it by this many standard deviations.
SENSITIVE = 0.5


def prior_field(setup: Setup, seed: int) -> ModelField:
    """The field of draws from the prior."""
    return ModelField(setup, prior_state(setup, np.random.default_rng(seed)), seed)


def sensitivity(field: ModelField, quantities: Mapping[Any, xr.DataArray]) -> pd.DataFrame:
    """Power-scaling sensitivity (Kallioinen et al. 2023), in its linear form.

    Raising a prior to the power 1 + ε moves a posterior mean by ε times its covariance with the
    log prior. Quantities enter as normal scores, so the shift is in standard deviations.
    """
    p = Parameters(field.model, field.state, field.setup.constants)
    log_prior = density.log_level_prior(p) + density.log_user_prior(p)
    rows = []
    for name, draws in quantities.items():
        ratios = draws["stress_ratio"].values.tolist() if draws.ndim > 2 else [None]
        ranks = stats.rankdata(draws.values.reshape(len(field), -1), axis=0)
        shifts = (log_prior - log_prior.mean()) @ special.ndtri((ranks - 0.5) / len(field))
        rows += [(name, *row) for row in zip(ratios, shifts / len(field), strict=True)]
    table = pd.DataFrame(rows, columns=["quantity", "stress_ratio", "shift"], dtype=object)
    table = table.astype({"shift": float})
    return table.assign(sensitive=table["shift"].abs() > SENSITIVE)
