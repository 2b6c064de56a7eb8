"""The effects of factors, covariates and batches, as draws, as a table and in words."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from snfield.errors import InputError
from snfield.model import effects
from snfield.model.base import State
from snfield.model.specification import Specification
from snfield.model.terms import BATCH_SD, Batch, Covariate, Factor, Size, Term
from snfield.posterior.bands import BAND, band_levels, quantiles
from snfield.sampling.draws import DRAW_DIMS
from snfield.support.text import number

#: Each variable of effects, with its dimension.
_VARIABLES = {"strength_factor": "condition", "slope_factor": "slope_condition"}
EFFECT_DIMS = tuple(_VARIABLES.values())
#: With no more batches than this, the findings say how much of their scatter is the prior's.
_FEW_BATCHES = 4
_SIZE_LAW = (
    "Size acts by the weakest-link law, which holds for evenly stressed material with the same "
    "flaws. It does not cover stress gradients, or the thickness effect in welds."
)


def _shown(term: Term) -> dict[str, Any]:
    """The values whose effects are reported, by their text."""
    if isinstance(term, Covariate):
        return {number(value, 8): value for value in (term.low, term.high)}
    return {level: level for level in term.levels} if isinstance(term, Factor) else {}


def _label(term: Term, text: str) -> str:
    return f"{term.column} = {text}"


def effect_variables(terms: Sequence[Term], state: State, shape: tuple[int, int]) -> dict[str, Any]:
    """Each group's factors against the reference curve."""
    logs: dict[str, dict[str, Any]] = {name: {} for name in _VARIABLES}
    for term in terms:
        for text, value in _shown(term).items():
            design, label = term.design([value]), _label(term, text)
            logs["strength_factor"][label] = effects.log_strength_factor(state, design)
            if (turn := effects.total(state, design, "turn_")) is not None:
                logs["slope_factor"][label] = turn
    return {
        name: xr.DataArray(
            np.exp(np.hstack(list(logs[name].values()))).reshape(*shape, -1),
            {dim: list(logs[name])},
            (*DRAW_DIMS, dim),
        )
        for name, dim in _VARIABLES.items()
        if logs[name]
    }


def reference_levels(terms: Sequence[Term], against: Mapping[str, Any] | None) -> dict[str, str]:
    """Each factor's level that the others are set against: the user's, or else its first."""
    factors = {t.column: t for t in terms if isinstance(t, Factor) and not isinstance(t, Batch)}
    if not isinstance(against := against or {}, Mapping) or not set(against) <= set(factors):
        raise InputError(f"against maps factors to levels. The factors are {list(factors)}.")
    return {name: term.checked(against.get(name, term.levels[0])) for name, term in factors.items()}


def effects_table(
    terms: Sequence[Term],
    draws: xr.Dataset,
    *,
    against: Mapping[str, Any] | None,
    credibility: float,
    size_factor: Any,
) -> pd.DataFrame:
    """Each level against another. `size_factor` gives the draws for doubling a size."""
    if not terms:
        raise InputError("This fit has no effects. Fit with factors, covariates, batch or size.")
    reference = reference_levels(terms, against)
    rows: list[tuple[Any, ...]] = []
    for term in terms:
        if isinstance(term, Size):
            sizes = number(2 * term.high), number(term.high)
            rows.append((term, *sizes, "strength factor", size_factor(term)))
            continue
        base, *_ = shown = list(_shown(term))
        base = reference.get(term.column, base)
        for name, dim in _VARIABLES.items():
            if name not in draws or _label(term, base) not in draws[dim]:
                continue
            own = {
                text: draws[name].sel({dim: _label(term, text)}).values.ravel() for text in shown
            }
            quantity = name.replace("_", " ")
            if isinstance(term, Batch):
                rows += [(term, text, "their mean", quantity, own[text]) for text in shown]
                rows.append((term, "", "", "sd of ln strength", draws[BATCH_SD].values.ravel()))
            else:
                others = (text for text in shown if text != base)
                rows += [(term, text, base, quantity, own[text] / own[base]) for text in others]
    levels = band_levels(credibility)
    table = []
    for term, level, *words, values in rows:
        harm = float(np.mean(values < 1)) if level else None
        table.append((term.column, term.kind, level, *words, *quantiles(values, levels), harm))
    names = ["column", "kind", "level", "against", "quantity", *BAND, "probability_harmful"]
    return pd.DataFrame(table, columns=names, dtype=object).astype(dict.fromkeys(BAND, float))


def _of_the_reference(spec: Specification, draws: xr.Dataset) -> list[str]:
    """What the user gave for one curve, though the groups have curves of their own."""
    given = {
        "The prior on the curve": spec.curve_prior and spec.terms,
        "The prior on the slope": "slope" in spec.priors and spec.slopes,
    }
    reference = "the reference curve, which lies midway between the tested groups"
    found = [f"{what} describes {reference}, and no one group." for what in given if given[what]]
    if not ((limit := spec.typical("fatigue_limit")) and spec.terms):
        return found
    text = f"The given fatigue limit of {number(limit)} is that of {reference}."
    if "strength_factor" in draws:
        limits = (limit * draws["strength_factor"].median(DRAW_DIMS)).to_series()
        ends = (f"{number(limits[at], 3)} for {at}" for at in (limits.idxmin(), limits.idxmax()))
        text += (
            " A group's limit is that times its strength factor: from {} to {}. To hold a group to "
            "its own limit, fit it alone."
        ).format(*ends)
    return [*found, text]


def effect_remarks(spec: Specification, draws: xr.Dataset) -> list[str]:
    """What the answers of a model with terms rest on."""
    found = _of_the_reference(spec, draws)
    for term in spec.terms:
        if isinstance(term, Batch):
            found.append(
                f"Unless `at` names a {term.column}, answers are for parts from batches not yet "
                "tested, and include the variation between batches."
            )
            if len(term.levels) <= _FEW_BATCHES:
                left = min(float(np.log(draws[BATCH_SD]).var()) / term.priors[BATCH_SD][1] ** 2, 1)
                found.append(
                    f"With {len(term.levels)} batches, that variation rests on its prior: the "
                    f"tests leave {100 * left:.0f} % of the prior's variance of its logarithm."
                )
        if isinstance(term, Size):
            found.append(_SIZE_LAW)
    return found
