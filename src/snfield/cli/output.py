"""Printing results as tables or as JSON."""

import json
import math
import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    import pandas as pd

JsonFlag = Annotated[bool, typer.Option("--json", help="Print JSON instead of a table.")]


def _plain(value: Any) -> Any:
    """Lists, dicts and numbers that strict JSON can hold; infinity becomes "inf" or "-inf"."""
    if hasattr(value, "columns"):
        value = value.to_dict("records")
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(value: Any) -> None:
    """Print dicts, lists, arrays and DataFrames (as lists of rows) as strict JSON."""
    print(json.dumps(_plain(value), indent=2, allow_nan=False))


def print_table(frame: "pd.DataFrame", title: str | None = None) -> None:
    """Print a DataFrame with four significant digits."""
    from snfield.support.text import table_text

    assumed = dict.fromkeys(filter(None, frame.get("assumptions", ())))
    if "at" in frame and frame["at"].nunique() == 1:
        assumed[f"All rows are for {frame['at'].iloc[0]}."] = None
        frame = frame.drop(columns="at")
    text = table_text(frame.drop(columns="assumptions", errors="ignore"))
    print(f"{title}\n" * bool(title) + "\n".join([text, *assumed]) + "\n")


def print_csv(frame: "pd.DataFrame") -> None:
    """Print CSV in UTF-8 whatever the console's code page, so that it reads back the same."""
    from snfield.data.writing import csv_text
    from snfield.support.text import harmless

    sys.stdout.flush()
    sys.stdout.buffer.write(harmless(csv_text(frame)).encode(errors="replace"))
    sys.stdout.flush()
