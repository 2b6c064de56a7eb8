"""What the user asks of a reading: its keywords, checked, and its row filter.

The filter compares columns with values. It is parsed, and never evaluated as code.
"""

import codecs
import math
import operator
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from snfield.data.cells import MAX_COLUMNS, as_cell, distinct, folded
from snfield.data.notation.headings import MEASURES, ROLES, understand
from snfield.data.notation.numbers import level_key, single_number
from snfield.data.notation.strains import strain_unit
from snfield.data.units import STRAIN_UNITS, known_unit
from snfield.errors import InputError, choose, unknown_name
from snfield.support import checks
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
    #: Tests under a spectrum, which have a load factor in place of a stress.
    SPECTRUM_TESTS = auto()
    #: Tests in strain control, and blocks of strain.
    STRAIN_TESTS = auto()
    STRAIN_SPECTRUM = auto()

    @property
    def in_strain(self) -> "Purpose":
        """The purpose of the same table with strains in place of stresses, if there is one."""
        of_strain = {Purpose.TESTS: Purpose.STRAIN_TESTS, Purpose.SPECTRUM: Purpose.STRAIN_SPECTRUM}
        return of_strain.get(self, self)

    @property
    def is_strain(self) -> bool:
        """Whether its loads are strains."""
        return self in (Purpose.STRAIN_TESTS, Purpose.STRAIN_SPECTRUM)

    @property
    def needs_cycles(self) -> bool:
        """Whether the table must have a column of cycles."""
        return self not in (Purpose.STAIRCASE, Purpose.LEVELS, Purpose.NODES)

    @property
    def is_blocks(self) -> bool:
        """Whether its cycles are applied ones, so that nothing fails or runs out."""
        return self in (Purpose.SPECTRUM, Purpose.STRAIN_SPECTRUM, Purpose.LEVELS)

    @property
    def row(self) -> str:
        """What messages call one row of the table."""
        names = {Purpose.LEVELS: "level", Purpose.NODES: "node"}
        return names.get(self, "block" if self.is_blocks else "test")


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
    where: list[RowFilter] = field(default_factory=list)
    unit: str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    control: str | None = None
    strain_unit: str | None = None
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
    if name in ("load_factor", "repetitions"):
        # The reader of spectrum tests passes these through the roles of a stress and of a life.
        return "stress_range" if name == "load_factor" else "cycles"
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
    "control": lambda name, value: choose(name, value, {key: key for key in ("stress", "strain")}),
    "strain_unit": lambda name, value: choose(
        name, strain_unit(_text(name, value)) or value, {key: key for key in STRAIN_UNITS}
    ),
}


def checked_options(given: Mapping[str, Any], known: tuple[str, ...] = READING_OPTIONS) -> Options:
    """The options that are not None, refusing wrong names, types and values."""
    values = {name: value for name, value in given.items() if value is not None}
    for name in values:
        if name not in known:
            raise unknown_name("reading option", name, known)
    return Options(**{name: _CHECKS[name](name, value) for name, value in values.items()})
