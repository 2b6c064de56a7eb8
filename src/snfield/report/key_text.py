"""The key figures as tables for people, with a letter on each that the tests leave open."""

from string import ascii_lowercase
from typing import Any

import pandas as pd

from snfield.core.cycle import ratio_label
from snfield.decisions.key_figures import NAMES, key_figures, key_table
from snfield.errors import NoSolutionError
from snfield.posterior.posterior import Posterior
from snfield.report.blocks import in_unit, interval, stress_name
from snfield.support.text import grouped, percent


def meaning(table: pd.DataFrame, unit: str | None, credibility: float) -> str:
    """What the numbers of a `key_table` are."""
    first = table.iloc[0]
    return (
        f"These are posterior medians with {percent(credibility)} credible intervals. SD is a "
        f"{stress_name(first['measure'])}{in_unit(unit)}. SD, TS and M hold at "
        f"{grouped(first['cycles'])} cycles."
    ) + (f" All are for {first['at']}." if "at" in first else "")


def marked(table: pd.DataFrame, between: str = " ") -> tuple[pd.DataFrame, list[str]]:
    """The columns `figure`, `stress_ratio` and `value`, and the notes that their letters mean."""
    reasons = dict.fromkeys(filter(None, table["undetermined"]))
    letters = dict(zip(reasons, ascii_lowercase, strict=False))

    def value(row: Any) -> str:
        text = "-" if row.median is None else interval(row.median, row.lower, row.upper, between)
        return text + (f" [{letters[row.undetermined]}]" if row.undetermined else "")

    shown = table.assign(figure=table["figure"].map(NAMES), value=[*map(value, table.itertuples())])
    notes = [
        f"[{letter}] The tests do not determine this. {why}" for why, letter in letters.items()
    ]
    return shown[["figure", "stress_ratio", "value"]], notes


def summary(posterior: Posterior, measure: str, credibility: float) -> list[str]:
    """The lines with which a console summary begins."""
    try:
        table = key_table(key_figures(posterior, measure=measure), credibility)
    except NoSolutionError as error:
        return [str(error)]
    shown, notes = marked(table)
    width = max(map(len, shown["figure"]))
    lines = (
        f"  {name:{width}}  {'' if ratio is None else ratio_label(ratio):9}  {value}"
        for name, ratio, value in shown.itertuples(index=False)
    )
    return [f"Key figures. {meaning(table, posterior.unit, credibility)}", *lines, *notes]
