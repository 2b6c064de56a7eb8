"""Draws from the prior, and how much the posterior depends on it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy import optimize, special, stats

from snfield.model import density
from snfield.model.default_priors import DRIFTS
from snfield.model.setup import Setup
from snfield.model.structure import Parameters, unpack
from snfield.posterior.field import Field
from snfield.support.checks import Floats

PRIOR_DRAWS = 2000
_MOVES = 25
#: A quantity depends on the prior if doubling its weight moves it by this many standard deviations.
SENSITIVE = 0.5


def _default_draws(setup: Setup, random: np.random.Generator) -> Floats:
    model, data = setup.specification.model, setup.constants
    parts = []
    for name in (*model.single, *model.varying):
        centre = np.atleast_1d(data[f"centre_{name}"])
        values = random.normal(centre, data[f"sd_{name}"], (PRIOR_DRAWS, len(centre)))
        if name in model.varying and "precision" in data and data["contrasts"]:
            scale, freedom = DRIFTS[name]
            stiffness, modes = np.linalg.eigh(data["precision"])
            normal = random.normal(size=(PRIOR_DRAWS, len(stiffness) - 1)) / np.sqrt(stiffness[1:])
            amplitude = scale * np.sqrt(freedom / random.chisquare(freedom, (PRIOR_DRAWS, 1)))
            values = values + amplitude * normal @ modes[:, 1:].T
        parts.append(values)
    return np.hstack(parts)


def _tempered(
    positions: Floats,
    log_terms: Callable[[Floats], tuple[Floats, Floats]],
    random: np.random.Generator,
) -> Floats:
    """Sequential Monte Carlo from the first of two log densities to their sum."""
    count, size = positions.shape
    power = 0.0
    while power < 1:
        extra = log_terms(positions)[1]
        wanted = np.isfinite(extra).sum() / 2

        def surplus(step: float, extra: Floats = extra, wanted: float = wanted) -> float:
            return 1 / np.sum(special.softmax(step * extra) ** 2) - wanted

        step = 1 - power
        if surplus(step) < 0:
            step = np.exp(optimize.brentq(lambda x: surplus(np.exp(x)), -200, np.log(step)))
        positions = positions[random.choice(count, count, p=special.softmax(step * extra))]
        power = 1.0 if step == 1 - power else power + step
        current = np.dot([1, power], log_terms(positions))
        for _ in range(_MOVES):
            jump = positions[random.permutation(count)] - positions[random.permutation(count)]
            proposal = positions + jump * random.uniform(0.1, 1.7, (count, 1)) / np.sqrt(size)
            proposed = np.dot([1, power], log_terms(proposal))
            accept = proposed - current > -random.exponential(size=count)
            positions = np.where(accept[:, None], proposal, positions)
            current = np.where(accept, proposed, current)
    return positions


def prior_field(setup: Setup, seed: int) -> Field:
    """Draws from the prior: exact for the defaults, tempered towards the user's priors."""
    model, random = setup.specification.model, np.random.default_rng(seed)

    def log_terms(positions: Floats) -> tuple[Floats, Floats]:
        p = unpack(model, positions, setup.constants)
        with np.errstate(all="ignore"):
            user = density.log_user_prior(p)
        default = density.log_level_prior(p) + density.log_drift_prior(p)
        return default, np.where(np.isfinite(user), user, -np.inf)

    positions = _default_draws(setup, random)
    if model.informed or model.anchored:
        positions = _tempered(positions, log_terms, random)
    return Field(setup, dict(unpack(model, positions, setup.constants).state), seed)


def sensitivity(field: Field, quantities: Mapping[Any, xr.DataArray]) -> pd.DataFrame:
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
