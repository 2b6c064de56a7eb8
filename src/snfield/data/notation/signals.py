"""Which quantity a history or a spectrum holds, and in which unit, by its heading and titles."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from snfield.data.cells import folded, plain
from snfield.data.findings import Findings, option
from snfield.data.notation.headings import understand
from snfield.data.units import LOAD_UNITS, STRESS_UNITS, known_unit

#: For each quantity that is no normal stress: its words, and its units as `_spelling` has them.
_OTHERS = {
    "strain": (
        r"(?<!re)(?<!con)strain|dehnung|\beps(ilon)?\b|ε",
        r"[μumc]?m/m|mm/mm|[μu]?in/in|[μu](ε|e|eps)|(micro|[μu])?strain|%|‰|ppm",
    ),
    "moment": (
        r"moment|torque|^m ?[btxyz]\b",
        r"[km]?n[.-]?[mc]?m|(lbf?s?|kips?)[.-]?(in|ft)|(in|ft)[.-]?(lbf?s?|kips?)",
    ),
    "displacement": (
        r"displacement|deflection|elongation|extension|stroke|\bdispl?\b|verschiebung|auslenkung"
        r"|durchbiegung|verformung|weg\b",
        r"[μumc]?m|in|inch",
    ),
    "acceleration": (r"accel|\bacc\b|beschleunigung", r"g|[mc]?m/s(ec)?2|m/s/s|ms-2"),
    "temperature": (r"temperatur|\btemp\b", r"(°|deg)[cfk]|[cfk]|celsius|kelvin"),
    "speed": (r"velocity|speed|geschwindigkeit|drehzahl", r"m?m/s|km/h|rpm|[1u]/min"),
    "angle": (r"\bangle|rotation|winkel", r"°|deg|grad|rad"),
    "voltage": (r"voltage", r"m?v(/v)?|volts?"),
    "time": (r"^(time|zeit)$", r"m?s|sec|h"),
    "shear stress": (r"shear|schub|scher(?:sp|kr)|torsion|\btau|τ|\b(s|sigma|σ) ?(xy|xz|yz)\b", ""),
    "pressure": (r"pressure|druck\b", ""),
}
#: These have the units of a normal stress.
_LIKE_STRESS = ("shear stress", "pressure")
#: In a title, the others are more often the conditions of a test than what it recorded.
_IN_TITLES = ("strain", "moment", "displacement", "acceleration", "shear stress")
_STRESS = re.compile(r"stress|spannung|sigma|σ")
_FORCE = re.compile(r"\bforce|kraft")
_BRACKETS = re.compile(r"\[([^\[\]]{1,20})\]|\(([^()]{1,20})\)")
_LAST_WORD = re.compile(r"(?:^|(?<=[ _,:=]))[^ _,:=]+$")
#: Without square brackets, only this tells a unit that is not known from a word such as "left".
_UNKNOWN_UNIT = re.compile(r"[a-z]+/[a-z]+2|[mhk]?bar|[mt]si|[hμ]pa|dan|kgf?|kp")
_A_VALUE = re.compile(r"(?<![\w^])\d")


class Signal(NamedTuple):
    """What is said about a column of loads."""

    #: "stress", "force", the name of another quantity, or None if nothing tells.
    quantity: str | None = None
    #: The standard name of a known unit, or an unknown one as it is written.
    unit: str | None = None
    #: What the values are multiplied by, as under "10³ psi".
    factor: float = 1.0

    @property
    def is_other(self) -> bool:
        """Whether it is something that no S-N curve takes as its load."""
        return self.quantity in _OTHERS


def _spelling(unit: str) -> str:
    return re.sub(r"[ ^*·⋅]", "", folded(unit))


def of_unit(text: str) -> Signal | None:
    """What a text says that is nothing but a unit, or None if it is not recognised as one."""
    if unit := known_unit(text):
        return Signal("force" if unit in LOAD_UNITS else "stress", unit)
    # These capitals are symbols, or name channels.
    spelling = "" if text in tuple("CFGHMS") else _spelling(text)
    for quantity, (_, units) in _OTHERS.items():
        if spelling and re.fullmatch(units, spelling):
            return Signal(quantity)
    return Signal(None, text.strip()) if _UNKNOWN_UNIT.fullmatch(spelling) else None


def _unit_within(text: str) -> Signal | None:
    """The unit in brackets, at the end of a text, or anywhere in it."""
    text = plain(text)
    unknown = None
    for square, round_ in _BRACKETS.findall(text):
        inside = re.sub(r"^in (?=\S)", "", square or round_)
        if found := of_unit(inside.lower() if square and len(inside) == 1 else inside):
            return found
        if (scaled := understand(inside)).role == "stress" and scaled.unit:
            return _with_factor(scaled.unit, scaled.factor)
        if re.search(r"[^\W\d_]", square) and not re.fullmatch(r"\w+ ?[013-9]\d*|\w+ 2", square):
            unknown = Signal(None, inside)
    after_mark = re.split(r" / | in |, |: ", text)[1:]
    last = _LAST_WORD.findall(text)
    for word in [*after_mark[-1:], *(word for word in last if len(word) > 2 or word == "%")]:
        if found := of_unit(word):
            return found
    heading = understand(text)
    return _with_factor(heading.unit, 1.0) if heading.unit and not unknown else unknown


def _with_factor(unit: str, factor: float) -> Signal:
    return Signal("stress" if unit in STRESS_UNITS else "force", unit, factor)


def _named(text: str) -> str | None:
    """The quantity that words name. "Stress from the strain gauge" is a stress."""
    words = " ".join(re.findall(r"[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))))
    others = [name for name, (pattern, _) in _OTHERS.items() if re.search(pattern, words)]
    if "shear stress" in others:
        return others[0] if others[0] == "moment" else "shear stress"
    if _STRESS.search(words):
        return "stress"
    return others[0] if others else "force" if _FORCE.search(words) else None


def _combined(named: str | None, by_unit: Signal | None) -> Signal:
    if by_unit is None:
        return Signal(named)
    if by_unit.is_other:
        return Signal(named) if named in _OTHERS else by_unit
    # "Strain gauge 2 [MPa]" has been converted, but "Moment [kN]" is no force.
    converted = by_unit.quantity == "stress" and named not in _LIKE_STRESS
    by_words = not converted and (named in _OTHERS or not by_unit.quantity)
    return by_unit._replace(quantity=named) if by_words else by_unit


def of_heading(parts: Sequence[str]) -> Signal:
    """What a heading says, given as its cells from the top down."""
    text = " ".join(parts)
    units = [*map(of_unit, parts[:0:-1]), *map(_unit_within, reversed(parts))]
    signal = _combined(_named(text), next(filter(None, units), None))
    heading = understand(text)
    return signal._replace(factor=heading.factor) if heading.role else signal


def with_titles(signal: Signal, titles: Sequence[str]) -> Signal:
    """A heading's signal, with what it leaves open taken from the text around the table."""
    if signal.unit or signal.is_other:
        return signal
    # "Rm = 600 MPa" is about something else.
    titles = [title for title in titles if not _A_VALUE.search(_after_name(plain(title)))]
    units = {unit for title in titles if (unit := _unit_within(title))}
    units = {unit for unit in units if unit.quantity in ("stress", "force", *_IN_TITLES)}
    if signal.quantity:
        units = {unit for unit in units if unit.quantity == signal.quantity}
    names = [name for name in map(_named, titles) if name in ("stress", "force", *_IN_TITLES)]
    named = signal.quantity or ("stress" if "stress" in names else next(iter(names), None))
    found = _combined(named, units.pop() if len(units) == 1 else None)
    return found._replace(factor=found.factor if signal.factor == 1 else signal.factor)


def _after_name(title: str) -> str:
    """A title without the numbers that only name something, as in "Run 3, in ksi"."""
    return re.sub(r"(?<=[^\W\d_] )\d+(?=[,:;]| [(\[]| in )|10\^\d", "", title)


def require_stress(signal: Signal, what: str, wanted: str | None, findings: Findings) -> None:
    """Refuse another quantity, and a force that would pass as a stress for want of a unit."""
    if signal.is_other:
        raise findings.refusal(
            f"{what} holds {signal.quantity}, and an S-N curve needs the normal stress. Convert "
            'the values to the stress of the tests, and give them a heading such as "stress [MPa]".'
        )
    if signal.quantity == "force" and not signal.unit and wanted not in LOAD_UNITS:
        raise findings.refusal(
            f"{what} holds a force of no stated unit. Convert it to a stress, or, if the tests are "
            f"forces too, add the unit to its heading or give {option('unit', 'kN')}."
        )
