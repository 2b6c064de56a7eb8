"""Numbers as people write them, and the choice between decimal point and decimal comma."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Sequence, Set
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snfield.data.cells import MAX_ROWS, FrameCells, Native, folded
from snfield.data.findings import option
from snfield.support.checks import Floats

_LONGEST = 80
_MANTISSA = r"(?:\d(?:[\d.,]|[ '_](?=\d{3}))*|[.,]\d+)"
_NUMBER = re.compile(
    rf"""(?:'|=(?="))?"?
    (?P<before>>=?|≥|r\ ?=)?\ ?
    (?P<sign>\+/?-|[+±-])?\ ?
    (?: (?P<infinite>inf(?:inity|inite)?|∞|unendlich)
      | 10\ ?(?:\^|\*\*)\ ?(?P<power>[+-]?\d{{1,3}})(?![\d.,])
      | (?P<digits>{_MANTISSA})
        (?: (?:\ ?e|d|\ ?[x×*·⋅]\ ?10\ ?(?:\^|\*\*)\ ?)(?P<exponent>[+-]?\d{{1,3}})
          | \ ?/\ ?(?P<divisor>[1-9]\d{{0,2}}) )? )
    \ ?(?P<after>[^\d"].*?)??"?""",
    re.VERBOSE | re.ASCII,
)
_WRITTEN_WITH = {
    mark: re.compile(
        rf"(?P<whole>\d*|[1-9]\d{{0,2}}(?P<gap>[{other} '_])\d{{3}}(?:(?P=gap)\d{{3}})*"
        rf"|[1-9]\d?(?:,\d\d)+,\d{{3}}(?![,]))(?:[{mark}](?P<fraction>\d*))?"
    )
    for mark, other in (".,", ",.")
}
_OTHER_MARK = {".": ",", ",": "."}
#: Lines that each hold nothing but a number with this decimal mark, as programs write them.
_PLAIN_LINES = {
    mark: re.compile(rf"(?:[+-]?\d+(?:[{mark}]\d*)?(?:e[+-]?\d{{1,3}})?\n)*+", re.ASCII)
    for mark in ".,"
}
#: So many cells are parsed at a time.
_CHUNK = 10_000
#: Solvers often store single precision, whose values are rounded by up to this share.
_SINGLE_PRECISION = 1e-7


class Written(NamedTuple):
    """One cell that holds a number."""

    #: For each decimal mark that gives the cell a meaning: its value, and half its last digit.
    readings: dict[str, tuple[float, float]]
    #: What stands before and after the number, such as ">" and "mpa".
    before: str = ""
    after: str = ""
    #: Whether it has a thousands separator under some reading.
    grouped: bool = False

    @property
    def ambiguous(self) -> bool:
        """Whether the decimal mark changes the value, as in 61.200."""
        return len({value for value, _ in self.readings.values()}) > 1


def parse(cell: str) -> Written | None:
    """The number in a cell, or None if there is none."""
    match = _NUMBER.fullmatch(folded(cell)) if 0 < len(cell) <= _LONGEST else None
    if not match:
        return None
    sign = -1 if match["sign"] == "-" else 1
    before = (match["before"] or "") + ("±" if match["sign"] not in (None, "+", "-") else "")
    readings, grouped = {}, False
    if not match["digits"]:
        value = math.inf if match["infinite"] else float(f"1e{match['power']}")
        readings = dict.fromkeys(".,", (sign * value, 0.0))
    else:
        exponent = int(match["exponent"] or 0)
        for mark, pattern in _WRITTEN_WITH.items():
            parts = pattern.fullmatch(match["digits"])
            if not parts or (parts["gap"] and (match["exponent"] or isinstance(cell, Native))):
                continue
            whole, fraction = re.sub(r"\D", "", parts["whole"]), parts["fraction"] or ""
            grouped |= whole != parts["whole"]
            value = sign * float(f"{whole}.{fraction}e{exponent}") / int(match["divisor"] or 1)
            half = 0.0 if match["divisor"] else float(f"5e{exponent - len(fraction) - 1}")
            readings[mark] = (value, half)
    if isinstance(cell, Native):
        readings[","] = readings["."]
    return Written(readings, before, match["after"] or "", grouped) if readings else None


def is_number(cell: str) -> bool:
    """Whether a cell holds a number and no words."""
    number = parse(cell)
    return number is not None and not number.after


def single_number(text: str) -> float | None:
    """A number typed as an option, such as -1/3 or 0,1; a point is a decimal point."""
    number = parse(text)
    if number is None or number.after or number.before.startswith((">", "≥", "±")):
        return None
    return number.readings.get(".", number.readings.get(",", (math.nan, 0)))[0]


def scaled(values: Floats, factor: float) -> Floats:
    """Values times a factor, without the binary noise that makes 61.2 × 1000 miss 61200."""
    # Only a table of nodes is longer than this, and it has no levels that the noise could split.
    if factor == 1 or len(values) > MAX_ROWS:
        return values * factor
    exact = Decimal(repr(factor))
    return np.array([float(Decimal(repr(value)) * exact) for value in values.tolist()])


@dataclass(frozen=True)
class WrittenColumn:
    """The cells of a column as numbers, before the decimal mark is settled."""

    #: For each decimal mark, two rows: the values, and half their last digits. Both are NaN for
    #: a cell that is no number under that mark.
    readings: dict[str, Floats]
    #: Which cells have a thousands separator under some reading.
    grouped: NDArray[np.bool_]
    #: By row, the numbers that have text before or after them.
    annotated: dict[int, Written]

    @classmethod
    def of(cls, cells: Sequence[str], *, small: bool = False) -> "WrittenColumn":
        """Parse cells; `small` says that the quantity never runs into thousands."""
        if isinstance(cells, FrameCells) and cells.column.dtype.kind in "iuf":
            values = cells.column.to_numpy(float, na_value=np.nan)
            stored = np.array([values, _SINGLE_PRECISION * np.abs(values)])
            return cls(dict.fromkeys(".,", stored), np.zeros(len(cells), dtype=bool), {})
        readings = {mark: np.full((2, len(cells)), np.nan) for mark in ".,"}
        column = cls(readings, np.zeros(len(cells), dtype=bool), {})
        for start in range(0, len(cells), _CHUNK):
            chunk = list(cells[start : start + _CHUNK])
            if not column._take_plain(chunk, start):
                column._take_each(chunk, start)
        if small:
            # The reading as thousands is the larger one.
            doubtful, sizes = column.ambiguous, {m: np.abs(r[0]) for m, r in readings.items()}
            for mark, other in _OTHER_MARK.items():
                readings[mark][:, doubtful & (sizes[mark] > sizes[other])] = np.nan
            column.grouped[doubtful] = False
        return column

    def _take_each(self, cells: list[str], start: int) -> None:
        """Enter cells from this row on, by calling `parse` for each distinct one."""
        keys = [(cell, type(cell)) for cell in cells]
        known = {key: parse(key[0]) for key in set(keys)}
        numbers = {row: n for row, key in enumerate(keys, start) if (n := known[key])}
        rows, absent = list(numbers), (math.nan, math.nan)
        for mark, found in self.readings.items():
            pairs = [number.readings.get(mark, absent) for number in numbers.values()]
            found[:, rows] = np.reshape(pairs, (-1, 2)).T
        self.grouped[rows] = [number.grouped for number in numbers.values()]
        self.annotated.update({row: n for row, n in numbers.items() if n.before or n.after})

    def _take_plain(self, cells: list[str], start: int) -> bool:
        """As `_take_each` and ten times as fast, if all cells are plain numbers. Says if so."""
        text = "\n".join(cells).lower() + "\n"
        mark = "," if "," in text else "."
        one_a_line = text.count("\n") == len(cells) and max(map(len, cells)) <= _LONGEST
        if not one_a_line or not _PLAIN_LINES[mark].fullmatch(text):
            return False
        words = text.replace(",", ".").encode().split()
        values = np.fromiter(map(float, words), float, len(words))
        unsigned = np.strings.lstrip(np.array(words), b"+-")
        point, power = np.strings.find(unsigned, b"."), np.strings.find(unsigned, b"e")
        end = np.where(power < 0, np.strings.str_len(unsigned), power)
        decimals = np.where(point < 0, 0, end - point - 1)
        last_digit = -decimals
        last_digit[power >= 0] += np.array([*map(int, re.findall("e(.+)", text))], dtype=int)
        places, place = np.unique(last_digit, return_inverse=True)
        own = np.array([values, np.array([float(f"5e{p - 1}") for p in places])[place]])

        native = np.zeros(len(cells), dtype=bool)
        if Native in set(map(type, cells)):
            native[:] = [type(cell) is Native for cell in cells]
        thousands = (decimals == 3) & (point <= 3) & (power < 0) & ~native
        thousands &= ~np.strings.startswith(unsigned, b"0")
        other = np.where((point < 0) | native, own, np.nan)
        other[0, thousands], other[1, thousands] = np.round(1000 * values[thousands]), 0.5
        rows = slice(start, start + len(cells))
        self.readings[mark][:, rows], self.readings[_OTHER_MARK[mark]][:, rows] = own, other
        self.grouped[rows] = thousands
        return True

    def _readable(self, mark: str) -> NDArray[np.bool_]:
        return ~np.isnan(self.readings[mark][0])

    @property
    def is_number(self) -> NDArray[np.bool_]:
        """Which cells hold a number under either decimal mark."""
        return self._readable(".") | self._readable(",")

    @property
    def ambiguous(self) -> NDArray[np.bool_]:
        """The cells whose value depends on the decimal mark, as that of 61.200 does."""
        differ = self.readings["."][0] != self.readings[","][0]
        return np.asarray(self._readable(".") & self._readable(",") & differ)

    @property
    def marks(self) -> set[str]:
        """The decimal marks that some cell can only be read with."""
        return {
            mark
            for mark, other in _OTHER_MARK.items()
            if (self._readable(mark) & ~self._readable(other)).any()
        }

    def values(self, mark: str | None, *, strict: bool) -> tuple[Floats, Floats]:
        """Each value and half its last digit; NaN where a cell has none, or is in doubt.

        With `strict`, a cell that cannot be read with this decimal mark is in doubt.
        """
        point, comma = self._readable("."), self._readable(",")
        found = np.where(point, self.readings["."], self.readings[","])
        found[:, self.ambiguous] = np.nan
        if strict:
            found[:, point != comma] = np.nan
        if mark:
            found = np.where(self._readable(mark), self.readings[mark], found)
        return found[0], found[1]


def settle(
    column: WrittenColumn,
    *,
    decimal: str | None,
    shown: Set[str] = frozenset(),
    separator: str | None = None,
    whole: bool = False,
) -> tuple[Floats, Floats]:
    """A column's values and half digits, with NaN for cells whose decimal mark is in doubt.

    The mark is the one the user gave, else the one the column shows, else the one among `shown`,
    which are those that the other columns show. `whole` says that the column counts whole cycles.
    """
    if decimal:
        return column.values(decimal, strict=True)
    if len(own := column.marks) == 1:
        return column.values(*own, strict=False)
    if own:
        # 162.5 beside 137,5 is harmless, but 61,20 beside 2,950,000 is a slip of the pen.
        return column.values(None, strict=bool(column.grouped.any()))
    doubtful = {mark: found[0, column.ambiguous] for mark, found in column.readings.items()}
    marks = set(shown)
    # The mark under which every doubtful cell has a thousands separator, if there is one.
    grouping = [
        mark
        for mark, other in _OTHER_MARK.items()
        if (np.abs(doubtful[mark]) > np.abs(doubtful[other])).all()
    ]
    if whole:
        # Counts that are all between 1.000 and 9.999 may be logarithms.
        large = (column.values(None, strict=False)[0] >= 10).any()
        large |= (np.maximum(*doubtful.values()) >= 10_000).any()
        marks = set(grouping) if marks == set(grouping) or (large and not marks) else set()
    elif not marks and separator == "," and grouping == [","]:
        marks = {"."}
    return column.values(marks.pop() if len(marks) == 1 else None, strict=False)


def decimal_question(what: str) -> str:
    """The question about cells such as 1.050; `what` says which they are and where they stand."""
    return (
        f"{what}, where a point or comma may mark decimals or thousands. Name the decimal "
        f"mark with {option('decimal', 'point')} or comma."
    )


#: Names such as "3/21" and "12D3", which `parse` would take for a fraction and for 12000.
_CODE = re.compile(r"\d ?/ ?\d|\dd[+-]?\d|\d{16}")
#: Colour codes, and a full stop at the end.
_DECORATION = re.compile(r"\x1b\[[\d;]*m|(?<=[^\W\d_])\.$")
_WORD_GAP = re.compile(r"(?<=[^\W\d_])[ _-]+(?=[^\W\d_])")


def as_number(value: Any) -> float | None:
    """A label's cell or an argument as a finite number, if it is one.

    The reader has rewritten the cells that need their file's decimal mark, so here a point is a
    decimal point. So is a comma, unless it may separate thousands, as in "1,050".
    """
    text = str(value).strip()
    number = parse(text)
    if number is None or number.before or (number.ambiguous and "," in text):
        return None
    found = single_number(text)
    return found if found is not None and math.isfinite(found) else None


def level_key(text: str) -> Hashable:
    """What a level's spellings share: "Shot-peened" and "shot peened", or 20,5 and 20.50."""
    text = _DECORATION.sub("", text)
    spelling, number = folded(text), parse(text)
    if number is None or number.before or _CODE.search(spelling):
        return _WORD_GAP.sub(" ", spelling)
    if number.ambiguous and "," in spelling:
        return spelling
    return (number.readings.get(".") or number.readings[","])[0], number.after


def usual_spellings(cells: Iterable[str]) -> dict[str, str]:
    """For each different cell, the most frequent spelling of its level; of equals, the first."""
    usual: dict[Hashable, str] = {}
    return {
        cell: usual.setdefault(level_key(cell), cell) for cell, _ in Counter(cells).most_common()
    }
