"""The cells of a label as levels of a group, and as numbers."""

import math
import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

from snfield.data.cells import folded
from snfield.data.notation.numbers import parse, single_number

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
