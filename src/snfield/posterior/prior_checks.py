"""Draws from the prior, and how much the posterior depends on it."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import special, stats

from snfield.core import cycle
from snfield.data.table import FatigueTests
from snfield.model import density
from snfield.model.prior_draws import prior_state
from snfield.model.setup import Setup
from snfield.model.structure import Parameters
from snfield.posterior.lives import Lives
from snfield.posterior.model_field import ModelField
from snfield.posterior.variables import reference_cycles
from snfield.support.checks import Floats

#: A quantity depends on the prior if doubling its weight moves it by this many standard deviations.
SENSITIVE = 0.5
#: So does one that has more than this share of its variance from the prior between ratios.
_MOSTLY = 0.5
_USUAL_RATIOS = np.array([0.5, 0.0, -0.5, -1.0, -np.inf])
#: A ratio counts as tested if a test lies within this Haigh angle of it.
_NEAR = 0.05


def prior_field(setup: Setup, seed: int) -> ModelField:
    """The field of draws from the prior."""
    return ModelField(setup, prior_state(setup, np.random.default_rng(seed)), seed)


def untested_ratios(field: ModelField, tests: FatigueTests) -> Floats:
    """A few usual ratios that were not tested, if a prior says how the curve changes there."""
    if field.setup.process is None:
        return np.empty(0)
    gaps = cycle.haigh_angle(_USUAL_RATIOS)[:, None] - cycle.haigh_angle(tests.stress_ratio)
    return _USUAL_RATIOS[np.abs(gaps).min(axis=1) > _NEAR]


def _shifts(log_prior: Floats, draws: Floats) -> Floats:
    ranks = stats.rankdata(draws.reshape(len(log_prior), -1), axis=0)
    scores = special.ndtri((ranks - 0.5) / len(log_prior))
    return (log_prior - log_prior.mean()) @ scores / len(log_prior)


def _low_strengths(field: ModelField, ratios: Floats) -> Floats:
    return field.evaluate(Lives.strength, ratios, reference_cycles(field), 0.05)


def sensitivity(field: ModelField, ratios: Floats, quantities: xr.Dataset) -> pd.DataFrame:
    """How far the 5 % strength at these ratios, and each quantity, depend on the priors.

    `shift` is the power-scaling sensitivity of Kallioinen et al. (2023), in its linear form.
    Raising a prior to the power 1 + ε moves a posterior mean by ε times its covariance with the
    log prior. Quantities enter as normal scores, so the shift is in standard deviations.

    At an untested ratio, the prior of the change between ratios widens the band and hardly moves
    its middle. `untested_share` is the share of the variance that comes from it.
    """
    log_prior = density.log_prior(Parameters(field.model, field.state, field.setup.constants))
    low, known = (_low_strengths(f, ratios) for f in (field, replace(field, drifts=False)))
    whole, rest = (np.log(draws).var(axis=0) for draws in (low, known))
    shares = np.where(whole > rest, 1 - rest / np.where(whole > 0, whole, 1), 0.0)
    columns = ratios.tolist(), _shifts(log_prior, low), shares
    rows: list[tuple[Any, ...]] = [
        ("reference_strength_5_percent", *row) for row in zip(*columns, strict=True)
    ]
    for name, draws in quantities.items():
        own = draws["stress_ratio"].values.tolist() if draws.ndim > 2 else [None]
        rows += [
            (name, *row, 0.0) for row in zip(own, _shifts(log_prior, draws.values), strict=True)
        ]
    names = ["quantity", "stress_ratio", "shift", "untested_share"]
    table = pd.DataFrame(rows, columns=names, dtype=object).astype(dict.fromkeys(names[2:], float))
    leans = (table["shift"].abs() > SENSITIVE) | (table["untested_share"] > _MOSTLY)
    return table.assign(sensitive=leans)[[*names[:3], "sensitive", "untested_share"]]
