"""The part of a report on factors, covariates, batches and sizes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from snfield.decisions import groups
from snfield.model.quantities import nearest_shown, shown_ratios
from snfield.model.terms import Batch
from snfield.posterior.uniaxial import Posterior
from snfield.report import field_figures, series
from snfield.report.blocks import Section, headed, interval
from snfield.report.brief import Brief
from snfield.support.text import percent

_MOST_CURVES = 6


def effects_for_reading(posterior: Posterior, credibility: float = 0.9) -> pd.DataFrame:
    """The table of effects under headings in words."""
    table = groups.effects(posterior, credibility=credibility)
    table["value"] = [interval(*ends) for ends in table[["median", "lower", "upper"]].to_numpy()]
    table["harm"] = [p if p is None else percent(round(p, 2)) for p in table["probability_harmful"]]
    names = {name: name.capitalize() for name in ("column", "level", "against", "quantity")}
    value = f"Median ({percent(credibility)} interval)"
    return headed(table, names | {"value": value, "harm": "Probability of harm"})


def _curves(posterior: Posterior, brief: Brief) -> Figure:
    """The median curve of each group, or else of each batch, at the ratio with most tests."""
    shown = groups.tested_groups(posterior)
    for term in posterior.terms:
        if isinstance(term, Batch) and not shown:
            shown = [{term.column: level} for level in term.levels]
    shown = shown or [{}]
    picks = np.unique(np.linspace(0, len(shown) - 1, _MOST_CURVES).round().astype(int))
    ratio = shown_ratios(posterior.tests)[np.bincount(nearest_shown(posterior.tests)).argmax()]
    count = f"{len(picks)} of the {len(shown)} groups" if len(picks) < len(shown) else "each group"
    figure, (ax,) = series.panels(1, f"Median curves of {count}")
    options: dict[str, Any] = {"stress_ratio": ratio, "failure_probability": 0.5, "ax": ax}
    for at in (shown[index] for index in picks):
        label = ", ".join(f"{column} = {value}" for column, value in at.items())
        field_figures.psn(posterior, at=at, label=label, measure=brief.measure, **options)
    return figure


def section(posterior: Posterior, brief: Brief) -> Section:
    """The effects, and the curves by group."""
    text = (
        "A strength factor below 1 means a lower strength at every life, and a slope factor below "
        "1 a steeper curve. The probability of harm is that of a factor below 1."
    )
    return Section("Effects", [text, effects_for_reading(posterior), _curves(posterior, brief)])
