"""Columns of the table that matter: factors, covariates, a batch and a size.

A term turns a column's values into the weights of its variables. The variables of a factor or a
batch are orthonormal contrasts, so that all levels have the same prior and their effects sum to 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import filterfalse, islice
from typing import Any, ClassVar, Self

import numpy as np
import scipy

from snfield.data import FatigueTests
from snfield.data.cells import is_blank
from snfield.data.findings import listed
from snfield.data.notation.headings import name_and_unit
from snfield.data.notation.numbers import as_number, decimal_question, level_key, parse
from snfield.data.quantities.labels import cells_of, label_named, levels_of
from snfield.errors import InputError
from snfield.support.checks import Floats
from snfield.support.text import number

#: The weight of each variable, and the logarithm of the relative size, by name.
Design = dict[str, Any]
LOG_SIZE, BATCH_SD, BATCH_MEAN = "log_size", "batch_sd", "batch_mean"
#: Prior standard deviations: of a level's ln strength and ln slope, and of a covariate's ln
#: strength from the middle of its tested values to an end, along a line and along a parabola.
_LEVEL_SD, _SLOPE_SD, _LINE_SD, _BEND_SD = 0.4, 0.3, 0.3, 0.1
#: The standard deviation of ln strength between batches is lognormal, with 90 % from 1.6 to 22 %.
_BATCH_PRIOR = float(np.log(0.06)), 0.8
#: Each level is a variable to be sampled. With more than these, a fit takes many minutes.
MOST_LEVELS, MOST_BATCHES = 100, 300


def _is_empty(text: str) -> bool:
    # "none" is a usual level of a treatment.
    return is_blank(text) and text.casefold() != "none"


def _filled(tests: FatigueTests, column: str) -> np.ndarray:
    texts = cells_of(tests, column)
    tests.refuse(
        np.array([_is_empty(text) for text in texts]),
        f"the column {column!r} is empty. Fill it in, or leave the row out with --where.",
    )
    return texts


def _numbers(tests: FatigueTests, column: str) -> Floats:
    texts = _filled(tests, column)
    doubtful = tests.doubtful.get(label_named(tests, column), ())
    tests.refuse(
        np.array([text in doubtful for text in texts]),
        decimal_question(f"the column {column!r} has {listed(sorted(doubtful), 2)}"),
    )
    known = {text: as_number(text) for text in set(texts)}
    values = np.array([known[text] for text in texts], dtype=float)
    tests.refuse(
        np.isnan(values),
        f"the column {column!r} does not hold a plain number. Put its unit in the heading, or "
        "use the column among the factors.",
    )
    return values


def _one_value(column: str, value: Any) -> InputError:
    return InputError(
        f"Every test has {column} = {value}, so its effect cannot be seen. Leave the column out."
    )


@dataclass(frozen=True, kw_only=True)
class Term(ABC):
    """One column's part in the model."""

    column: str
    #: Starts the names of its variables.
    name: str

    kind: ClassVar[str]

    @property
    def priors(self) -> dict[str, tuple[float, float]]:
        """The centre and the standard deviation of each variable."""
        return {}

    @property
    def needed(self) -> bool:
        """Whether a query must say which value it is for."""
        return True

    @property
    @abstractmethod
    def choices(self) -> str:
        """The values that were tested, in words."""

    @abstractmethod
    def read(self, tests: FatigueTests) -> Any:
        """Each test's value."""

    @abstractmethod
    def checked(self, value: Any) -> Any:
        """The value of a query; None if it gave none, and none is needed."""

    @abstractmethod
    def design(self, values: Sequence[Any]) -> Design:
        """The weights for these values."""

    def beyond(self, value: Any) -> bool:
        """Whether a value lies outside the tested ones."""
        return False

    def is_named_by(self, heading: str) -> bool:
        """Whether a heading in another table is this column's, in any case and with any unit."""
        return name_and_unit(heading)[0] == name_and_unit(self.column)[0]

    def differing(self, cells: Iterable[str], value: Any) -> list[str]:
        """The first few cells of another table that do not hold this checked value."""

        def holds(cell: str) -> bool:
            try:
                return bool(self.checked(cell) == value)
            except InputError:
                return False

        return list(islice(filterfalse(holds, dict.fromkeys(cells)), 4))


@dataclass(frozen=True, kw_only=True)
class Factor(Term):
    """A strength factor for each level, and with `slope` a factor on k too."""

    levels: tuple[str, ...]
    slope: bool = False

    kind = "factor"
    #: The most levels that it may have, and what to do with more.
    most: ClassVar[int] = MOST_LEVELS
    remedy: ClassVar[str] = (
        f"If they are heats, lots or laboratories, use it as the batch (--batch), which may have "
        f"{MOST_BATCHES}. If they are measurements, use it among the covariates."
    )

    @classmethod
    def of(cls, tests: FatigueTests, column: str, name: str, **more: Any) -> Self:
        _filled(tests, column)
        found = set(levels_of(tests, column))
        if len(found) > cls.most:
            raise InputError(
                f"{tests.source}: the column {column!r} has {len(found):,} different values, and "
                f"a {cls.kind} may have {cls.most}. {cls.remedy}"
            )
        numeric = all(as_number(level) is not None for level in found)
        levels = sorted(found, key=lambda level: (as_number(level) if numeric else 0, level))
        if len(levels) == 1:
            raise _one_value(column, levels[0])
        return cls(column=column, name=name, levels=tuple(levels), **more)

    def contrasts(self, prefix: str) -> list[str]:
        """The names of one set of its variables."""
        return [f"{prefix}_{self.name}_{i}" for i in range(1, len(self.levels))]

    @property
    def _sds(self) -> dict[str, float]:
        return {"effect": _LEVEL_SD} | ({"turn": _SLOPE_SD} if self.slope else {})

    @property
    def priors(self) -> dict[str, tuple[float, float]]:
        return {name: (0.0, sd) for kind, sd in self._sds.items() for name in self.contrasts(kind)}

    @property
    def choices(self) -> str:
        return ", ".join(map(repr, self.levels))

    def read(self, tests: FatigueTests) -> Any:
        cells = cells_of(tests, self.column)
        level = {cell: self.checked(cell) for cell in set(cells)}
        return np.array([level[cell] for cell in cells], dtype=object)

    def checked(self, value: Any) -> Any:
        if value is None or str(value).strip() in self.levels:
            return value if value is None else str(value).strip()
        key = level_key(str(value).strip())
        for level in self.levels:
            if level_key(level) == key:
                return level
        raise InputError(f"No test has {self.column} = {value!r}. Choose from {self.choices}.")

    def design(self, values: Sequence[Any]) -> Design:
        weights = scipy.linalg.helmert(len(self.levels))[
            :, [self.levels.index(value) for value in values]
        ]
        return {
            name: row
            for kind in self._sds
            for name, row in zip(self.contrasts(kind), weights, strict=True)
        }


@dataclass(frozen=True, kw_only=True)
class Batch(Factor):
    """Batches whose ln strength is normal. Its contrasts are in units of that standard deviation.

    The curve is that of the tested batches' mean, from which `BATCH_MEAN` sets all batches' apart.
    """

    kind = "batch"
    most = MOST_BATCHES
    remedy = (
        "Check that it names batches and not specimens. If so, join related batches, or keep some "
        "with --where."
    )

    @property
    def _sds(self) -> dict[str, float]:
        return {"batch": 1.0}

    @property
    def priors(self) -> dict[str, tuple[float, float]]:
        return super().priors | {BATCH_MEAN: (0.0, 1.0), BATCH_SD: _BATCH_PRIOR}

    @property
    def needed(self) -> bool:
        return False

    def design(self, values: Sequence[Any]) -> Design:
        if values[0] is None:
            return {BATCH_MEAN: np.full(len(values), len(self.levels) ** -0.5)}
        return super().design(values)


@dataclass(frozen=True, kw_only=True)
class _Numeric(Term):
    low: float
    high: float

    @property
    def choices(self) -> str:
        return f"a number; the tests have {number(self.low)} to {number(self.high)}"

    def read(self, tests: FatigueTests) -> Any:
        return _numbers(tests, self.column)

    def checked(self, value: Any) -> Any:
        if (found := as_number(value)) is None:
            raise InputError(f"at has {self.column} = {value!r}, but needs {self.choices}.")
        # Typed as in a file with decimal commas, "1.050" would silently be far from all tests.
        written = parse(value) if isinstance(value, str) else None
        if written and written.ambiguous and self.beyond(found) and not self.beyond(1000 * found):
            raise InputError(
                f"at has {self.column} = {value!r}, where the point may mark decimals or "
                f"thousands. Write {1000 * found:.0f} or {found:.4f}."
            )
        return found

    def beyond(self, value: Any) -> bool:
        return not self.low <= value <= self.high


@dataclass(frozen=True, kw_only=True)
class Covariate(_Numeric):
    """ln strength along a line, which bends into a parabola if three values were tested.

    Beyond the tested values it goes on straight.
    """

    bends: bool

    kind = "covariate"

    @classmethod
    def of(cls, tests: FatigueTests, column: str, name: str) -> Self:
        values = np.unique(_numbers(tests, column)).tolist()
        if len(values) == 1:
            raise _one_value(column, number(values[0]))
        return cls(column=column, name=name, low=values[0], high=values[-1], bends=len(values) > 2)

    @property
    def priors(self) -> dict[str, tuple[float, float]]:
        sds = (_LINE_SD, _BEND_SD)[: 1 + self.bends]
        return {f"effect_{self.name}_{i}": (0.0, sd) for i, sd in enumerate(sds, 1)}

    def design(self, values: Sequence[Any]) -> Design:
        along = 2 * (np.array(values, float) - self.low) / (self.high - self.low) - 1
        bend = np.where(np.abs(along) < 1, along**2, 2 * np.abs(along) - 1) - 0.5
        return dict(zip(self.priors, (along, bend), strict=False))


@dataclass(frozen=True, kw_only=True)
class Size(_Numeric):
    """A length, an area or a volume. The curve is that of the middle of the tested sizes."""

    kind = "size"

    @classmethod
    def of(cls, tests: FatigueTests, column: str, name: str) -> Self:
        values = _numbers(tests, column)
        tests.refuse(values <= 0, f"the size in {column!r} must be positive. Correct the row.")
        return cls(column=column, name=name, low=float(values.min()), high=float(values.max()))

    @property
    def needed(self) -> bool:
        return self.low < self.high

    def checked(self, value: Any) -> Any:
        size = self.low if value is None else super().checked(value)
        if size <= 0:
            raise InputError(f"at has {self.column} = {value!r}, but a size is positive.")
        return size

    def design(self, values: Sequence[Any]) -> Design:
        return {LOG_SIZE: np.log(np.array(values, float) / np.sqrt(self.low * self.high))}


_KINDS: dict[str, Any] = {kind.kind: kind for kind in (Factor, Batch, Covariate, Size)}


def to_tables(terms: Sequence[Term]) -> list[dict[str, Any]]:
    """Terms as plain data."""
    return [asdict(term) | {"kind": term.kind} for term in terms]


def from_tables(tables: Sequence[Mapping[str, Any]]) -> tuple[Term, ...]:
    """The inverse of `to_tables`."""
    return tuple(
        _KINDS[table["kind"]](
            **{k: tuple(v) if k == "levels" else v for k, v in table.items() if k != "kind"}
        )
        for table in tables
    )
