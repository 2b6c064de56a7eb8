"""The validated tables of tests that every method takes."""

import re
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snfield.core import cycle
from snfield.errors import InputError
from snfield.support.checks import Floats
from snfield.support.text import as_html

_LINES_SHOWN = 10
_THREE_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}\.\d{3}")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class _Table:
    """What uniaxial and multiaxial tables share. `read_tests` builds and validates them."""

    cycles: Floats
    runout: NDArray[np.bool_]
    #: Each test's line in its file, or its row counted from 1 in a DataFrame.
    line: NDArray[np.int64]
    #: The stress unit, where the file or the user named one.
    unit: str | None = None
    #: The file's name, without its folder.
    source: str = "table"
    #: Further columns, such as specimen and batch, as text.
    labels: dict[str, NDArray[np.object_]] = field(default_factory=dict)
    #: How the file was read, in sentences.
    notes: tuple[str, ...] = ()
    #: For each label, the cells such as "1.050" whose decimal mark the file leaves open.
    doubtful: Mapping[str, Set[str]] = field(default_factory=dict)
    #: For cycles counted from a history: the first few different cells of its other columns.
    beside: Mapping[str, Sequence[str]] = field(default_factory=dict)

    load_columns: ClassVar[tuple[str, ...]]

    def __len__(self) -> int:
        return len(self.cycles)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.source}: {self.summary()}>"

    def _repr_html_(self) -> str:
        # Text keeps every digit of the user's own numbers.
        table = self.to_frame().astype(str)
        return as_html(f"{self.source}: {self.summary()}", *self.notes, table)

    def summary(self) -> str:
        """The size of the campaign, in words."""
        return f"{len(self)} tests, {int(self.runout.sum())} of them run-outs"

    def to_frame(self) -> pd.DataFrame:
        """The tests as a DataFrame, which `read_tests` reads back."""
        names = (*self.load_columns, "cycles", "runout")
        frame = pd.DataFrame({name: getattr(self, name) for name in names} | self.labels)
        if self.unit:
            frame.attrs["unit"] = self.unit
        cells = (str(cell) for values in self.labels.values() for cell in values)
        if not self.doubtful and any(map(_THREE_DECIMALS.fullmatch, cells)):
            # The labels are text, in which a second reading could take 2.125 for 2125.
            frame.attrs["decimal"] = "."
        return frame

    def select(self, rows: Any) -> Self:
        """The tests that a boolean mask or an array of positions picks."""
        arrays = {
            column.name: value[rows]
            for column in fields(self)
            if isinstance(value := getattr(self, column.name), np.ndarray)
        }
        labels = {name: value[rows] for name, value in self.labels.items()}
        return replace(self, labels=labels, **arrays)

    def where(self, rows: NDArray[np.bool_]) -> str:
        """The place of the masked tests, such as "lab.csv, lines 3, 9"."""
        return f"{self.source}, {describe_lines(self.line[rows])}"

    def refuse(self, rows: NDArray[np.bool_], problem: str) -> None:
        """Raise an `InputError` that names the masked tests, if there are any."""
        if rows.any():
            raise InputError(f"{self.where(rows)}: {problem}")


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class FatigueTests(_Table):
    """Uniaxial constant-amplitude tests, as `read_tests` returns them.

    Attributes
    ----------
    stress_range, stress_ratio, cycles, runout
        One value per test. A cycle from zero to compression has the ratio −inf.
    line, unit, source, labels, notes
        Where each test came from, the stress unit, other columns, and how the file was read.
    measure
        The measure in which the file gave the stresses, and in which an analysis is reported.
    """

    stress_range: Floats
    stress_ratio: Floats
    measure: str = "range"

    load_columns: ClassVar[tuple[str, ...]] = ("stress_range", "stress_ratio")

    @property
    def ratios(self) -> Floats:
        """The distinct stress ratios, from the most tensile to the most compressive."""
        distinct = np.unique(self.stress_ratio)
        return distinct[np.argsort(-cycle.haigh_angle(distinct))]

    def stress(self, measure: str) -> Floats:
        """Each test's range, amplitude, max, min, mean or peak (largest magnitude)."""
        return cycle.from_range(self.stress_range, stress_ratio=self.stress_ratio, measure=measure)

    def summary(self) -> str:
        if np.isnan(self.stress_ratio).any():
            return super().summary()
        count = len(self.ratios)
        return f"{super().summary()}, at {count} stress ratio{'s' if count != 1 else ''}"


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MultiaxialTests(_Table):
    """Tests under sinusoidal normal and shear stress, as `read_tests` returns them.

    Attributes
    ----------
    stress_amplitude, stress_mean, shear_amplitude, shear_mean, phase_deg, cycles, runout
        One value per test. The shear stress lags the normal stress by `phase_deg`.
    line, unit, source, labels, notes
        As for `FatigueTests`.
    """

    stress_amplitude: Floats
    stress_mean: Floats
    shear_amplitude: Floats
    shear_mean: Floats
    phase_deg: Floats

    load_columns: ClassVar[tuple[str, ...]] = (
        "stress_amplitude",
        "stress_mean",
        "shear_amplitude",
        "shear_mean",
        "phase_deg",
    )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SpectrumTests(_Table):
    """Tests under repeated spectra.

    Attributes
    ----------
    spectrum, load_factor
        The name of each test's spectrum, and the factor on all its stresses.
    cycles
        Each test's life: in repetitions of its spectrum, or else in single cycles.
    """

    spectrum: NDArray[np.object_]
    load_factor: Floats
    in_repetitions: bool = True

    load_columns: ClassVar[tuple[str, ...]] = ("spectrum", "load_factor")

    def to_frame(self) -> pd.DataFrame:
        frame = super().to_frame()
        return frame.rename(columns={"cycles": "repetitions"}) if self.in_repetitions else frame


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class StrainTests(_Table):
    """Fully reversed axial tests in strain control, as `read_tests` returns them.

    Attributes
    ----------
    strain_amplitude, cycles, runout
        One value per test. The strain is the total one, as a fraction.
    stress_amplitude
        Each test's stabilised stress in `unit`, or NaN where it has none. None if no test has one.
    line, unit, source, labels, notes
        As for `FatigueTests`.
    """

    strain_amplitude: Floats
    stress_amplitude: Floats | None = None

    @property
    def load_columns(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("strain_amplitude", "stress_amplitude")[: 1 if self.stress_amplitude is None else 2]

    def summary(self) -> str:
        return f"{super().summary()}, in strain control"

    def to_frame(self) -> pd.DataFrame:
        frame = super().to_frame()
        frame.attrs["strain_unit"] = "fraction"
        return frame


def as_ranges(tests: StrainTests) -> FatigueTests:
    """Strain tests in the form that the formulas take, with the strain range as each one's size."""
    shared = {
        item.name: getattr(tests, item.name) for item in fields(_Table) if item.name != "unit"
    }
    ratios = np.full(len(tests), -1.0)
    return FatigueTests(
        **shared, stress_range=2 * tests.strain_amplitude, stress_ratio=ratios, measure="amplitude"
    )


AnyTests = FatigueTests | MultiaxialTests | StrainTests


def peak_stresses(columns: Mapping[str, Any]) -> Floats:
    """The largest magnitude of each row's normal stress, shear stress or strain."""
    if "strain_amplitude" in columns:
        return columns["strain_amplitude"]
    if "stress_range" in columns:
        ratio = np.where(columns["stress_ratio"] == 1, np.nan, columns["stress_ratio"])
        return cycle.from_range(columns["stress_range"], stress_ratio=ratio, measure="peak")
    parts = ("stress", "shear")
    return np.maximum(*(columns[f"{p}_amplitude"] + np.abs(columns[f"{p}_mean"]) for p in parts))


def describe_lines(lines: Iterable[int]) -> str:
    """Line numbers as text, cut short where there are many."""
    numbers = sorted({int(line) for line in lines})
    text = ", ".join(map(str, numbers[:_LINES_SHOWN]))
    if len(numbers) > _LINES_SHOWN:
        text += f" and {len(numbers) - _LINES_SHOWN} more"
    return f"line{'s' if len(numbers) > 1 else ''} {text}"
