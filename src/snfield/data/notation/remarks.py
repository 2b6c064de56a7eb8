"""What titles, sheet names and rows between the tests state about the whole table."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from snfield.data.cells import folded
from snfield.data.notation.headings import understand
from snfield.data.notation.numbers import single_number
from snfield.data.units import known_unit
from snfield.support.checks import Floats

_RATIO = re.compile(r"#? ?([a-z -]{1,40}?)(?: ?[=:]+ ?| (?=[-\d]))(\S+)")
_MENTION = re.compile(r"\b(?:r|ratio) ?[=:] ?([-+]?[\d.,/]++)(?! ?mm\b)")
_UNIT = re.compile(
    r"\b(?:stress(?:es)?|spannung(?:en)?|units?|einheit|values|werte)"
    r"(?: are| given)*(?: in | ?[:=] ?)([^\s,;)]+)"
)


_SCALE = re.compile(
    r"\b(?:cycles|life|lives|nf?|zyklen|(?:last|schwing)spiel\w*)(?: are| is| given)*[ :(\[]+"
    r"(?:in (?:thousand|million|tausend|mio|kilo|1000|10\^)|[x×] ?(?:1000|10\^))"
    r"|(?<![\d ]\s)(?<!\d)\b(?:kilo|k|mega)cycles"
)


class Remark(NamedTuple):
    """Text outside the tests; a sheet's name has line 0."""

    line: int
    text: str
    above_header: bool


def stated_ratio(text: str) -> float | None:
    """The ratio in a text that says nothing else, such as "R = 0.1"."""
    match = _RATIO.fullmatch(folded(text))
    if not match or understand(match[1]).role != "stress_ratio" or text.endswith(("-", ":")):
        return None
    return single_number(match[2])


def section_ratios(remarks: list[Remark], line: NDArray[np.int64]) -> Floats | None:
    """For each line, the ratio last stated above it, with NaN before the first statement."""
    # A sheet called "R 2" may be a rig or a series.
    explicit = [remark for remark in remarks if remark.line or "=" in remark.text]
    stated = [(r.line, ratio) for r in explicit if (ratio := stated_ratio(r.text)) is not None]
    if not stated:
        return None
    starts, ratios = zip(*stated, strict=True)
    if len(stated) == 1 and starts[0] > line.max():
        return np.full(len(line), ratios[0])
    return np.array([np.nan, *ratios])[np.searchsorted(starts, line)]


def mentioned_ratio(text: str) -> float | None:
    """The one ratio within a longer text, such as "Series 2, R = 0.1"."""
    found = {single_number(value.rstrip(".,")) for value in _MENTION.findall(folded(text))}
    return found.pop() if len(found) == 1 else None


def stated_unit(remarks: list[Remark]) -> str | None:
    """The one unit that remarks such as "all stresses in ksi" name."""
    spellings = (found for remark in remarks for found in _UNIT.findall(folded(remark.text)))
    units = {known_unit(spelling.rstrip(".")) for spelling in spellings} - {None}
    return units.pop() if len(units) == 1 else None


def scales_cycles(text: str) -> bool:
    """Whether a remark says that cycles are counted in thousands or the like."""
    return bool(_SCALE.search(folded(text)))
