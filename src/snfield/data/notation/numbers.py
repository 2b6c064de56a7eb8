"""Numbers as people write them, and the choice between decimal point and decimal comma."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from snfield.data.cells import Native, folded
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
    before = (match["before"] or "") + "±" * (match["sign"] not in (None, "+", "-"))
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
    if factor == 1:
        return values
    exact = Decimal(repr(factor))
    return np.array([float(Decimal(repr(value)) * exact) for value in values.tolist()])


@dataclass(frozen=True)
class WrittenColumn:
    """The cells of a column as numbers, before the decimal mark is settled."""

    cells: list[Written | None]
    #: The decimal marks that some cell can only be read with.
    marks: frozenset[str]

    @classmethod
    def of(cls, cells: Sequence[str], *, small: bool = False) -> "WrittenColumn":
        """Parse cells; `small` says that the quantity never runs into thousands."""
        known: dict[tuple[str, type], Written | None] = {}
        parsed = []
        for cell in cells:
            if (key := (cell, type(cell))) not in known:
                number = parse(cell)
                if small and number and number.ambiguous:
                    mark = "." if "." in folded(cell) else ","
                    number = Written({mark: number.readings[mark]}, number.before, number.after)
                known[key] = number
            parsed.append(known[key])
        only = (number for number in known.values() if number and len(number.readings) == 1)
        return cls(parsed, frozenset(mark for number in only for mark in number.readings))

    def values(self, mark: str | None, *, strict: bool) -> tuple[Floats, Floats]:
        """Each value and half its last digit; NaN where a cell has none, or is in doubt.

        With `strict`, a cell that cannot be read with this decimal mark is in doubt.
        """
        pairs = [_reading(number, mark, strict) for number in self.cells]
        both = np.array(pairs, dtype=float).reshape(-1, 2)
        return both[:, 0].copy(), both[:, 1].copy()


def _reading(number: Written | None, mark: str | None, strict: bool) -> tuple[float, float]:
    if number is None:
        return math.nan, math.nan
    if mark in number.readings:
        return number.readings[mark]
    if number.ambiguous or (strict and len(number.readings) == 1):
        return math.nan, math.nan
    return next(iter(number.readings.values()))


def settle(
    column: WrittenColumn,
    *,
    decimal: str | None,
    others: Iterable[WrittenColumn] = (),
    separator: str | None = None,
    whole: bool = False,
) -> tuple[Floats, Floats]:
    """A column's values and half digits, with NaN for cells whose decimal mark is in doubt.

    The mark is the one the user gave, else the one the column shows, else the one the other
    columns show. `whole` says that the column counts whole cycles.
    """
    if decimal:
        return column.values(decimal, strict=True)
    if len(column.marks) == 1:
        return column.values(*column.marks, strict=False)
    if column.marks:
        # 162.5 beside 137,5 is harmless, but 61,20 beside 2,950,000 is a slip of the pen.
        return column.values(None, strict=any(n.grouped for n in column.cells if n))
    doubtful = [number.readings for number in column.cells if number and number.ambiguous]
    marks = {mark for other in others for mark in other.marks}
    # The mark under which every doubtful cell has a thousands separator, if there is one.
    grouping = [
        mark
        for mark, other in (".,", ",.")
        if all(abs(cell[mark][0]) > abs(cell[other][0]) for cell in doubtful)
    ]
    if whole:
        # Counts that are all between 1.000 and 9.999 may be logarithms.
        large = any(number and _reading(number, None, False)[0] >= 10 for number in column.cells)
        large |= any(max(cell.values())[0] >= 10_000 for cell in doubtful)
        marks = set(grouping) if marks == set(grouping) or (large and not marks) else set()
    elif not marks and separator == "," and grouping == [","]:
        marks = {"."}
    return column.values(marks.pop() if len(marks) == 1 else None, strict=False)
