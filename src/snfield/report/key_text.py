"""The key figures as tables for people, with a letter on each that the tests leave open."""

from string import ascii_lowercase
from typing import Any

import pandas as pd

from snfield.core.cycle import ratio_label
from snfield.decisions.key_figures import key_figures, key_table
from snfield.decisions.strain_life import STRAIN_NAMES, strain_key_figures
from snfield.errors import NoSolutionError
from snfield.posterior.bands import BAND
from snfield.posterior.posterior import Posterior
from snfield.report.blocks import Aside, Block, Finding, in_unit, stress_name
from snfield.support.text import grouped, interval, percent

_SENSITIVITY = "mean_stress_sensitivity"
#: Up to so many ratios get a column each. More get a row each.
_MOST_SIDE_BY_SIDE = 2
_LEVELS_OUT = "knee_cycles"
_HEADINGS = {
    "slope": "Slope k",
    "knee_cycles": "Knee ND in cycles",
    "scatter_life": "Scatter TN",
    "scatter_strength": "Scatter TS",
}
_DEFINITIONS = (
    "k is the slope of the straight part of the curve: life is proportional to stress to the power "
    "−k. TN is the life at 90 % failure probability divided by that at 10 %, and TS is the same "
    "ratio for the strength."
)


def _marked(table: pd.DataFrame, units: bool = False) -> tuple[pd.DataFrame, list[str]]:
    """The table with the column `value`, and the notes that its letters mean."""
    letters = dict(
        zip(dict.fromkeys(filter(None, table["undetermined"])), ascii_lowercase, strict=False)
    )

    def value(row: Any) -> str:
        text = interval(row.median, row.lower, row.upper, row.unit if units else "")
        return text + (f" [{letters[row.undetermined]}]" if row.undetermined else "")

    notes = [f"[{letter}] Not determined by the tests. {why}" for why, letter in letters.items()]
    return table.assign(value=[*map(value, table.itertuples())]), notes


def _of_strains(posterior: Posterior, credibility: float) -> list[Block]:
    table = key_table(strain_key_figures(posterior), credibility).dropna(subset="median")
    if "strength_coefficient" in set(table["figure"]):
        table = table[table["figure"] != "elastic_coefficient"]
    shown, notes = _marked(table, units=True)
    heading = f"Median ({percent(credibility)} interval)"
    columns = {"Constant": shown["figure"].map(STRAIN_NAMES), heading: shown["value"]}
    return [pd.DataFrame(columns), *notes]


def key_blocks(
    posterior: Posterior,
    *,
    measure: str,
    credibility: float = 0.9,
    stress_ratio: Any = None,
    cycles: float | None = None,
) -> list[Block]:
    """A table of the key figures at each ratio, and the sentences that go with it.

    A knee or an M that the tests do not show is left out.
    """
    if posterior.model.kind == "strain":
        return _of_strains(posterior, credibility)
    try:
        figures = key_figures(posterior, stress_ratio=stress_ratio, cycles=cycles, measure=measure)
    except NoSolutionError as error:
        return [Finding(error)]
    table = key_table(figures, credibility)
    rows = dict(iter(table.groupby("figure", sort=False)))
    text = (
        f"Medians with {percent(credibility)} intervals. SD is the median {stress_name(measure)} "
        f"at {grouped(figures.attrs['cycles'])} cycles."
    )
    if no_knee := rows[_LEVELS_OUT]["undetermined"].all():
        text += " The tests show no knee, so SD is not a fatigue limit."
    sensitivity = rows[_SENSITIVITY].iloc[0]
    if not sensitivity["undetermined"]:
        text += f" The mean-stress sensitivity M is {interval(*sensitivity[list(BAND)])}."
    shown, notes = _marked(
        table[~table["figure"].isin([_SENSITIVITY, *([_LEVELS_OUT] if no_knee else [])])]
    )
    headings = _HEADINGS | {"endurance_strength": f"Strength SD{in_unit(posterior.unit)}"}
    columns = {
        headings[str(name)]: list(own["value"]) for name, own in shown.groupby("figure", sort=False)
    }
    knee = "" if no_knee else " ND is the life at which the straight part reaches SD."
    by_ratio = pd.DataFrame({"R": list(rows["slope"]["stress_ratio"]), **columns})
    if len(by_ratio) <= _MOST_SIDE_BY_SIDE:
        labels = [*map(ratio_label, by_ratio.pop("R"))]
        by_ratio = by_ratio.set_axis(labels).T.reset_index(names="Key figure")
    return [by_ratio, text, *notes, Aside(_DEFINITIONS + knee)]
