"""The options that say how to read a file, checked and brought into one form."""

import codecs
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any

import numpy as np

from snfield.data.cells import MAX_COLUMNS, as_cell, folded
from snfield.data.notation.headings import MEASURES, ROLES, understand
from snfield.data.notation.numbers import single_number
from snfield.data.request.filtering import conditions
from snfield.data.units import known_unit
from snfield.errors import InputError, choose, unknown_name
from snfield.model.effects import Condition
from snfield.support import checks

#: The factor and the logarithm of each way to write a count of cycles.
CYCLE_UNITS: dict[str, tuple[float, str | None]] = {
    "cycles": (1.0, None),
    "thousands": (1e3, None),
    "millions": (1e6, None),
    "reversals": (0.5, None),
    "log10": (1.0, "log10"),
    "ln": (1.0, "ln"),
}
#: A separator of " " is any run of spaces, and "  " a run of at least two.
SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "spaces": "  ", "space": " "}


class Purpose(Enum):
    """What a table is read as."""

    TESTS = auto()
    SPECTRUM = auto()
    #: Tests that need no stress.
    LIVES = auto()
    #: Tests that need an outcome, but neither a count of cycles nor a ratio.
    STAIRCASE = auto()
    #: The loads of tests that are yet to be made: a spectrum that needs no counts.
    LEVELS = auto()
    NODES = auto()

    @property
    def needs_cycles(self) -> bool:
        """Whether the table must have a column of cycles."""
        return self in (Purpose.TESTS, Purpose.SPECTRUM, Purpose.LIVES)

    @property
    def is_blocks(self) -> bool:
        """Whether its cycles are applied ones, so that nothing fails or runs out."""
        return self in (Purpose.SPECTRUM, Purpose.LEVELS)

    @property
    def row(self) -> str:
        """What messages call one row of the table."""
        names = {Purpose.SPECTRUM: "block", Purpose.LEVELS: "level", Purpose.NODES: "node"}
        return names.get(self, "test")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keywords of `read_tests`, after checking."""

    #: Pairs of a role and a heading, or a position counted from 1.
    columns: list[tuple[str, str]] = field(default_factory=list)
    sheet: str | None = None
    measure: str | None = None
    stress_ratio: float | None = None
    shear_ratio: float | None = None
    phase_deg: float | None = None
    runout_value: list[str] = field(default_factory=list)
    runout_cycles: float | None = None
    cycles_unit: str | None = None
    where: list[Condition] = field(default_factory=list)
    unit: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    #: Whether headings that name another measure hold, so that `measure` is for results alone.
    measure_yields: bool = False


READING_OPTIONS = tuple(item.name for item in fields(Options) if item.name != "measure_yields")


def _text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text, but is {value!r}.")
    return value.strip()


def _name_or_position(name: str, value: Any) -> str:
    return _text(name, value) if isinstance(value, str) else str(checks.count(name, value))


def _number(name: str, value: Any) -> float:
    number = single_number(value) if isinstance(value, str) else value
    if isinstance(number, bool) or not isinstance(number, int | float | np.integer | np.floating):
        raise InputError(f"{name} must be one number, but is {value!r}.")
    return float(number)


def _ratio(name: str, value: Any) -> float:
    return float(checks.stress_ratio(_number(name, value)))


def _runout_cycles(name: str, value: Any) -> float:
    number = (
        math.inf if isinstance(value, str) and folded(value) == "none" else _number(name, value)
    )
    return number if number == math.inf else float(checks.positive(name, number))


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]


def _runout_value(name: str, value: Any) -> list[str]:
    values = _as_list(value)
    if not all(isinstance(item, str | int | float | np.generic) for item in values):
        raise InputError(f"{name} must be a word, a number or a list of them, but is {value!r}.")
    return [as_cell(item) for item in values]


def _role(name: Any) -> str:
    if name in ("node", "element"):
        return "label"
    role = name if name in ROLES else understand(name).role if isinstance(name, str) else None
    if role is None:
        raise unknown_name("role in columns", name, ROLES)
    return role


def _columns(name: str, value: Any) -> list[tuple[str, str]]:
    """A mapping from role to heading; or "role=heading" texts; or every column's role in order."""
    if isinstance(value, Mapping):
        pairs = [(role, item) for role, items in value.items() for item in _as_list(items)]
    else:
        texts = [_text(name, item) for item in _as_list(value)]
        if any("=" in text for text in texts):
            pairs = [(role.strip(), item) for role, _, item in (t.partition("=") for t in texts)]
        else:
            roles = [role.strip() for text in texts for role in text.split(",")]
            pairs = [(role, position) for position, role in enumerate(roles, start=1)]
    if len(pairs) > MAX_COLUMNS:
        raise InputError(f"{name} names more than {MAX_COLUMNS} columns.")
    return [(_role(role), _name_or_position(f"The column of {role}", item)) for role, item in pairs]


def _encoding(name: str, value: Any) -> str:
    try:
        b"\0\0\0\0".decode(_text(name, value), errors="ignore")
    except (LookupError, UnicodeError):
        raise InputError(
            f"Unknown encoding {value!r}. Give a name such as utf-8, utf-16, cp1252 or cp1251."
        ) from None
    return codecs.lookup(value.strip()).name


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "columns": _columns,
    "sheet": _name_or_position,
    "measure": lambda name, value: choose(name, value, {key: key for key in MEASURES}),
    "stress_ratio": _ratio,
    "shear_ratio": _ratio,
    "phase_deg": lambda name, value: float(checks.finite(name, _number(name, value))),
    "runout_value": _runout_value,
    "runout_cycles": _runout_cycles,
    "cycles_unit": lambda name, value: choose(name, value, {key: key for key in CYCLE_UNITS}),
    "where": lambda _, value: conditions(value),
    "unit": lambda name, value: known_unit(_text(name, value)) or value.strip(),
    "decimal": lambda name, value: choose(
        name, value, {".": ".", ",": ",", "point": ".", "comma": ","}
    ),
    "separator": lambda name, value: choose(
        name, value, SEPARATORS | {mark: mark for mark in "\t;|, "}
    ),
    "encoding": _encoding,
}


def checked_options(given: Mapping[str, Any], known: tuple[str, ...] = READING_OPTIONS) -> Options:
    """The options that are not None, refusing wrong names, types and values."""
    values = {name: value for name, value in given.items() if value is not None}
    for name in values:
        if name not in known:
            raise unknown_name("reading option", name, known)
    return Options(**{name: _CHECKS[name](name, value) for name, value in values.items()})
