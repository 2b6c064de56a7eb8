"""The row filter: comparisons of a column with values, parsed and never evaluated as code."""

import operator
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snfield.data.cells import as_cell, distinct, folded
from snfield.data.notation.levels import level_key
from snfield.data.notation.numbers import single_number
from snfield.errors import InputError
from snfield.support.checks import Floats

_LONGEST = 10_000
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_QUOTED = r"""("[^"]*"|'[^']*'|`[^`]*`)"""
_SYMBOLIC = re.compile(r"(.+?)(==|!=|<=|>=|=|<|>)(.*)")
_MEMBERSHIP = re.compile(r"(.*?\S) (not in|in) (?!.* in )(.+)")


class RowFilter(NamedTuple):
    """A column, a comparison ("==", "!=" or an order), and the values it is compared with."""

    column: str
    comparison: str
    values: tuple[str, ...]

    def __str__(self) -> str:
        return f"{self.column} {self.comparison} {', '.join(self.values)}"

    @property
    def is_order(self) -> bool:
        """Whether it compares by size, and so needs numbers."""
        return self.comparison in _ORDER

    @property
    def is_numeric(self) -> bool:
        """Whether all its values are numbers."""
        return all(single_number(value) is not None for value in self.values)

    def equals(self, numbers: Floats, texts: Sequence[str] = ()) -> NDArray[np.bool_]:
        """Which rows have one of its values, given a column's numbers (NaN for none) and text."""
        equal = np.zeros(len(numbers), dtype=bool)
        words = set()
        for value in self.values:
            if (number := single_number(value)) is None:
                words.add(level_key(value))
            else:
                equal |= np.isclose(numbers, number, rtol=1e-12, atol=0)
                equal |= np.isinf(numbers) & np.isinf(number)
        if texts:
            spellings = set(map(folded, self.values))
            same = {
                text
                for text in distinct(texts)
                if folded(text) in spellings or (words and level_key(text) in words)
            }
            equal |= np.array([text in same for text in texts])
        return equal

    def holds(self, numbers: Floats, texts: Sequence[str] = ()) -> NDArray[np.bool_]:
        """Which rows meet it. The arguments are those of `equals`."""
        if self.is_order:
            bound: Any = single_number(self.values[0])
            return np.asarray(_ORDER[self.comparison](numbers, bound))
        equal = self.equals(numbers, texts)
        return equal if self.comparison == "==" else ~equal


def _malformed(value: Any) -> InputError:
    return InputError(
        f"The row filter {value!r} is not understood. Write comparisons such as "
        '"specimen != A7", "cycles >= 1000" or "batch in A, B", joined by "and", and put a value '
        'that contains "and", "or" or a comparison in quotes.'
    )


def _parse(text: str) -> list[RowFilter]:
    # Quoted stretches are set aside, so that nothing in them is taken for syntax.
    pieces = re.split(_QUOTED, text)
    masked = "".join(f"\0{i}\0" if i % 2 else piece for i, piece in enumerate(pieces))

    def restore(part: str) -> str:
        return re.sub(r"\0(\d+)\0", lambda match: pieces[int(match[1])][1:-1], part.strip())

    found = []
    for clause in re.split(r"(?i) and | &&? ", " ".join(masked.split())):
        match = _SYMBOLIC.fullmatch(clause) or _MEMBERSHIP.fullmatch(clause)
        if not match or re.search(r"(?i) or |[=<>|]", match[3]) or not match[3].strip():
            raise _malformed(text)
        column, comparison, value = match.groups()
        values = value.strip("[]()").split(",") if comparison.endswith("in") else [value]
        comparison = {"=": "==", "in": "==", "not in": "!="}.get(comparison, comparison)
        found.append(RowFilter(restore(column), comparison, tuple(map(restore, values))))
        if found[-1].is_order and not found[-1].is_numeric:
            raise _malformed(text)
    return found


def conditions(where: Any) -> list[RowFilter]:
    """The conditions in a text, a list of texts, or a mapping from column to wanted values."""
    if isinstance(where, Mapping):
        lists = {key: v if isinstance(v, list | tuple) else [v] for key, v in where.items()}
        return [RowFilter(str(key), "==", tuple(map(as_cell, v))) for key, v in lists.items()]
    texts = where if isinstance(where, list | tuple) else [where]
    if not all(isinstance(t, str) and len(t) <= _LONGEST and "\0" not in t for t in texts):
        raise _malformed(where)
    return [condition for text in texts for condition in _parse(text)]
