"""The parts that a report is made of, and their words and numbers."""

import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

import pandas as pd

from snfield.errors import SnfieldWarning
from snfield.support.text import cell, grouped

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_STRESSES = {"max": "maximum stress", "min": "minimum stress", "peak": "peak stress magnitude"}


class Notice(NamedTuple):
    """A sentence that stands out. Its tone is "plain", "caution" or "failed"."""

    text: str
    tone: str = "plain"


class Section(NamedTuple):
    """A heading, and paragraphs, notices, figures and tables in their order."""

    title: str
    blocks: "Sequence[str | Notice | Figure | pd.DataFrame]"


def cautions(texts: Iterable[str]) -> list[Notice]:
    """Sentences that stand out as cautions."""
    return [Notice(text, "caution") for text in texts]


def entry(value: Any) -> str:
    """One entry of a report's table."""
    return grouped(value) if isinstance(value, float) and not math.isnan(value) else cell(value)


def interval(median: float, lower: float, upper: float, between: str = " ") -> str:
    """A posterior median with its credible interval."""
    return f"{grouped(median)}{between}({grouped(lower)} to {grouped(upper)})"


def basis_label(name: str) -> str:
    """The heading of a design basis: a preset's name, or a plain one for the user's own."""
    return "Design value" if name == "given" else name


def stress_name(measure: str) -> str:
    """A measure in words, such as "stress amplitude"."""
    return _STRESSES.get(measure, f"stress {measure}")


def in_unit(unit: str | None) -> str:
    """The words that follow a stress's name."""
    return f" in {unit}" if unit else ""


def headed(table: pd.DataFrame, headings: Mapping[str, str]) -> pd.DataFrame:
    """These columns of a table, under headings in words."""
    return table[[name for name in headings if name in table]].rename(columns=headings)


@contextmanager
def recorded_warnings(messages: dict[str, type[Warning]]) -> Iterator[None]:
    """Note each warning of the package with its kind, so that the report can print it."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SnfieldWarning)
        yield
    messages |= {
        str(w.message): w.category for w in caught if issubclass(w.category, SnfieldWarning)
    }
