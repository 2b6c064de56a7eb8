"""The rows of text that every kind of source is turned into, and the limits on their size."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 500_000
MAX_NODES = 2_000_000
MAX_HISTORY_ROWS = 5_000_000
MAX_LINE = 1_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
#: A workbook takes ten times as long to read as a text.
MAX_SHEET_CELLS = 3_000_000

#: A line number and the cells of that line.
Row = tuple[int, list[str]]


class Block(NamedTuple):
    """Consecutive rows of equal length, held by column so that they can be taken all at once."""

    first_line: int
    columns: list[list[str]]

    def rows(self) -> Iterator[Row]:
        return enumerate(map(list, zip(*self.columns, strict=True)), self.first_line)


class Native(str):
    """A number that its source stored as a number, so that its point is a decimal point."""

    __slots__ = ()


@dataclass(frozen=True)
class CellGrid:
    """One way to see a source as rows: a sheet, or a text split at one separator."""

    #: Its rows in their order, singly or in blocks.
    parts: Callable[[], Iterator[Row | Block]]
    #: How the source was opened, as a sentence.
    note: str
    sheet: str | None = None
    separator: str | None = None
    #: The DataFrame that the rows come from, if there is one.
    frame: pd.DataFrame | None = field(default=None, compare=False)

    def rows(self) -> Iterator[Row]:
        """Every row, one at a time."""
        for part in self.parts():
            if isinstance(part, Block):
                yield from part.rows()
            else:
                yield part


_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad\x1a"))
_INVISIBLE |= dict.fromkeys([*range(0x202A, 0x202F), *range(0x2066, 0x206A)])
_LOOKALIKES = str.maketrans("−–—‐‑‒﹣’‘´ʼ∆⁄", "-------''''Δ/")
_SUPERSCRIPTS = re.compile("[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_FRACTIONS = re.compile("(?<=[0-9])(?=[¼-¾⅐-⅞])")
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})
_NO_VALUE = {"", "-", "--", "---", "n/a", "na", "n.a.", "#n/a", "nan", "null", "k.a."}


def trimmed(text: str) -> str:
    """A cell without surrounding space and invisible characters."""
    return (text if text.isascii() else text.translate(_INVISIBLE)).strip(" \t\r\n\x1a").strip()


def as_cell(value: Any) -> str:
    """A value of a workbook or a DataFrame as a cell."""
    if isinstance(value, bool | np.bool_):
        return str(bool(value))
    if isinstance(value, int | float | np.integer | np.floating):
        return Native(str(value).removesuffix(".0"))
    return "" if value is None else trimmed(str(value))


class FrameCells(Sequence[str]):
    """A column of a DataFrame, whose values become text only when they are looked at."""

    def __init__(self, column: pd.Series) -> None:
        self.column = column

    def __len__(self) -> int:
        return len(self.column)

    def __getitem__(self, rows: Any) -> Any:
        if isinstance(rows, int | np.integer):
            value = self.column.iloc[rows]
            return "" if pd.isna(value) is True else as_cell(value)
        return FrameCells(self.column.iloc[rows])

    def __iter__(self) -> Iterator[str]:
        values = zip(self.column.to_numpy(), self.column.isna(), strict=True)
        return ("" if missing else as_cell(value) for value, missing in values)


def picked(cells: Sequence[str], rows: NDArray[np.intp]) -> Sequence[str]:
    """The cells at these positions."""
    return cells[rows] if isinstance(cells, FrameCells) else [cells[row] for row in rows.tolist()]


def distinct(cells: Sequence[str]) -> set[str]:
    """The different cells of a column."""
    if isinstance(cells, FrameCells) and cells.column.dtype != object:
        return set(FrameCells(cells.column.drop_duplicates()))
    return set(cells)


def plain(text: str) -> str:
    """Text with ordinary spaces, minus signs and digits; a superscript becomes "^7"."""
    if not text.isascii():
        # Normalising alone would turn 10⁷ into 107, and 1½ into 11/2.
        text = _FRACTIONS.sub("+", _SUPERSCRIPTS.sub(r"^\g<0>", text.translate(_LOOKALIKES)))
        text = unicodedata.normalize("NFKC", text).translate(_LOOKALIKES)
    return " ".join(text.split())


@lru_cache(maxsize=4096)
def folded(text: str) -> str:
    """Text as it is compared: plain, in lower case, and with umlauts written out."""
    return plain(text).casefold().translate(_UMLAUTS)


def is_blank(text: str) -> bool:
    """Whether a cell is empty or holds a mark for "no value"."""
    return folded(text) in _NO_VALUE
