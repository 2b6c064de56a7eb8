"""The points of a query: its loads, of any kind, broadcast with its other arguments.

`Load` is the one interface that `Queries` needs. A new kind of load is a subclass of it.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from snfield.classical.multiaxial.loads import COLUMNS, MultiaxialLoads
from snfield.classical.multiaxial.planes import require_one_cycle, stress_tensors
from snfield.core import cycle
from snfield.data import FatigueTests
from snfield.data.quantities.strains import LARGEST_STRAIN
from snfield.errors import InputError, MethodWarning, choose
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import BAND
from snfield.posterior.field import Rays
from snfield.sampling.draws import DRAW_DIMS, labelled
from snfield.support import checks
from snfield.support.checks import Floats

_RULES = {
    "failure_probability": checks.probability,
    "stress_ratio": lambda _, value: checks.stress_ratio(value),
    "cycles": checks.positive,
    "stress_range": checks.non_negative,
    "stress_amplitude": checks.non_negative,
    "shear_amplitude": checks.non_negative,
    "strain_amplitude": checks.positive,
    "strain_range": checks.positive,
}


def _as_array(name: str, value: Any) -> xr.DataArray:
    numbers = _RULES.get(name, checks.finite)(name, value)
    if isinstance(value, xr.DataArray):
        array = value.copy(data=numbers).drop_vars(["extrapolated", "line"], errors="ignore")
        per_draw = set(array.dims) & set(DRAW_DIMS)
        return array if per_draw or name in array.dims else array.assign_coords({name: array})
    if numbers.ndim > 1:
        raise InputError(f"{name} has several axes. Give a number, a list or a DataArray.")
    return xr.DataArray(numbers, dims=[name] * numbers.ndim, coords={name: numbers})


class Grid:
    """Points to evaluate. `grid[name]` is a row of values, or one row per draw.

    A list adds a dimension named after its argument, and DataArrays broadcast by name.
    """

    def __init__(self, shape: tuple[int, int], arguments: Mapping[str, Any]) -> None:
        arrays = {name: _as_array(name, value) for name, value in arguments.items()}
        self._draws = labelled({}, shape)
        try:
            xr.align(self._draws, *arrays.values(), join="exact")
        except ValueError:
            raise InputError(
                f"{', '.join(arrays)} and the fit's draws must agree on every dimension that "
                "they share. Rename a dimension, or give it the same labels throughout."
            ) from None
        sizes = {dim: size for array in arrays.values() for dim, size in array.sizes.items()}
        self._sizes = {dim: size for dim, size in sizes.items() if dim not in DRAW_DIMS}
        self._coords = {
            key: coord.variable
            for array in arrays.values()
            for key, coord in array.coords.items()
            if not set(coord.dims) & set(DRAW_DIMS) and (coord.dims or key not in sizes)
        } | {
            name: array.coords[name].variable
            for name, array in arrays.items()
            if name in array.coords and name not in sizes
        }
        self._rows = {name: self._flat(array) for name, array in arrays.items()}

    def _flat(self, array: xr.DataArray) -> Floats:
        own = dict(self._draws.sizes) if set(array.dims) & set(DRAW_DIMS) else {}
        values = array.variable.set_dims(own | self._sizes).values
        return values.reshape(-1, len(self))

    def __len__(self) -> int:
        return int(np.prod(list(self._sizes.values())))

    def __getitem__(self, name: str) -> Floats:
        return self._rows[name]

    def shared(self, name: str) -> Floats:
        """An argument that all draws must have in common."""
        if len(self[name]) > 1:
            raise InputError(f"{name} cannot differ from draw to draw. Give plain values.")
        return self[name][0]

    def per_point(self, values: np.ndarray) -> xr.DataArray:
        """One value per point, labelled."""
        return xr.DataArray(
            values.reshape(*self._sizes.values() or [()]), self._coords, list(self._sizes)
        )

    def per_draw(self, values: Floats, name: str) -> xr.DataArray:
        """(draw, point) values, labelled."""
        sizes = dict(self._draws.sizes) | self._sizes
        coords = self._coords | dict(self._draws.coords)
        return xr.DataArray(values.reshape(*sizes.values()), coords, list(sizes), name)

    def band(self, ends: Floats, **attrs: Any) -> xr.Dataset:
        """The median, lower and upper value of each point, labelled."""
        return xr.Dataset(dict(zip(BAND, map(self.per_point, ends), strict=True)), attrs=attrs)


STRESSES = ("stress_range", "stress_amplitude", "stress_max")


class LoadCases(NamedTuple):
    """The load at each point of a grid. Where it is `idle`, its size and ray mean nothing."""

    #: One row, or one for each draw.
    size: Floats
    rays: Rays
    #: Points without a cycle, and the steady stress that they carry.
    idle: np.ndarray
    steady: Floats

    @classmethod
    def cyclic(cls, size: Floats, rays: Rays) -> Self:
        """Loads of which none is idle."""
        return cls(size, rays, np.zeros(len(rays), bool), np.zeros(len(rays)))

    def select(self, rows: Any) -> Self:
        """Some of the loads."""
        return type(self)(self.size[:, rows], self.rays[rows], self.idle[rows], self.steady[rows])


class Load(ABC):
    """Loads as the user gave them: numbers, lists or DataArrays that broadcast by name."""

    @property
    @abstractmethod
    def arguments(self) -> dict[str, Any]:
        """The load's arguments of a `Grid`."""

    @abstractmethod
    def on(self, grid: Grid) -> LoadCases:
        """The load at each point of a grid that has its `arguments`."""

    def placed(self, tests: Any) -> Self:
        """The load, with whatever the user left out and the tests settle."""
        return self

    def among(self, asked: dict[str, Any]) -> dict[str, Any]:
        """The load's arguments and a query's others, in the order of the result's dimensions."""
        return {name: asked[name] for name in asked if name == "cycles"} | self.arguments | asked

    def describe_factor(self, unit: str | None) -> tuple[str, dict[str, str]]:
        """The name and the attributes of a factor on this load. On a unit load, it is a stress."""
        return "load_factor", {}


def only_ratio(tests: FatigueTests, stress_ratio: Any) -> Any:
    """The ratio of a query, which may be left out if only one was tested."""
    if stress_ratio is None and len(tests.ratios) > 1:
        raise InputError(
            "Give a stress_ratio. The tests have "
            f"{', '.join(map(cycle.ratio_label, shown_ratios(tests)))}."
        )
    return tests.ratios[0] if stress_ratio is None else stress_ratio


@dataclass(frozen=True, eq=False)
class UniaxialLoad(Load):
    """One of `STRESSES` by name, and a ratio or a mean."""

    name: str
    value: Any
    stress_ratio: Any = None
    stress_mean: Any = None

    @classmethod
    def of(
        cls,
        stress_range: Any = None,
        stress_amplitude: Any = None,
        stress_max: Any = None,
        stress_ratio: Any = None,
        stress_mean: Any = None,
    ) -> Self:
        """The load of a query's keywords."""
        stresses = zip(STRESSES, (stress_range, stress_amplitude, stress_max), strict=True)
        given = {name: value for name, value in stresses if value is not None}
        if len(given) != 1:
            raise InputError(
                f"Give exactly one of {', '.join(STRESSES)}; "
                f"{' and '.join(given) + ' were' if given else 'none was'} given."
            )
        if stress_ratio is not None and stress_mean is not None:
            raise InputError("stress_ratio and stress_mean both place the cycle. Give only one.")
        return cls(*given.popitem(), stress_ratio, stress_mean)

    @classmethod
    def if_any(
        cls,
        stress_range: Any = None,
        stress_amplitude: Any = None,
        stress_max: Any = None,
        stress_ratio: Any = None,
        stress_mean: Any = None,
    ) -> Self | None:
        """As `of`, or None for a query of the strength, which has no stress."""
        if any(value is not None for value in (stress_range, stress_amplitude, stress_max)):
            return cls.of(stress_range, stress_amplitude, stress_max, stress_ratio, stress_mean)
        if stress_mean is not None:
            raise InputError(
                "stress_mean goes with a stress_amplitude. A strength takes a stress_ratio."
            )
        return None

    @property
    def arguments(self) -> dict[str, Any]:
        if self.stress_mean is None:
            return {self.name: self.value, "stress_ratio": self.stress_ratio}
        return {self.name: self.value, "stress_mean": self.stress_mean}

    def placed(self, tests: FatigueTests) -> Self:
        if self.stress_mean is not None:
            return self
        return replace(self, stress_ratio=only_ratio(tests, self.stress_ratio))

    def on(self, grid: Grid) -> LoadCases:
        if self.stress_mean is None:
            return self.cases(grid[self.name], grid.shared("stress_ratio"))
        return self.cases(grid.shared(self.name)[None], grid.shared("stress_mean"))

    def cases(self, values: Floats, places: Floats) -> LoadCases:
        """The load of (draw, point) stresses, and of a ratio or a mean for each point."""
        measure = self.name.removeprefix("stress_")
        if self.stress_mean is None:
            share = cycle.from_range(1.0, stress_ratio=places, measure=measure)
            idle = (values == 0).all(axis=0) & (share != 0)
            values = np.where(idle, share, values)
            ranges = cycle.to_range(values, stress_ratio=places, measure=measure)
            return LoadCases(ranges, places, idle, np.zeros(len(places)))
        (value,) = values
        amplitude = {"range": value / 2, "amplitude": value, "max": value - places}[measure]
        if (amplitude < 0).any():
            raise InputError(f"{self.name} and stress_mean give a negative amplitude. Check both.")
        idle = amplitude <= cycle.NOISE * np.abs(places)
        steady = np.where(idle, places + np.sign(places) * amplitude, 0.0)
        amplitude = np.where(idle, 1.0, amplitude)
        ratios = cycle.ratio_from_mean(stress_amplitude=amplitude, stress_mean=places * ~idle)
        return LoadCases(2 * amplitude[None], ratios, idle, steady)


@dataclass(frozen=True, eq=False)
class UnitCycle(Load):
    """The cycle of each stress ratio whose stress is 1 in this measure."""

    stress_ratio: Any
    measure: str

    @property
    def arguments(self) -> dict[str, Any]:
        return {"stress_ratio": self.stress_ratio}

    def placed(self, tests: FatigueTests) -> Self:
        choose("measure", self.measure, cycle.MEASURES)
        return replace(self, stress_ratio=only_ratio(tests, self.stress_ratio))

    def on(self, grid: Grid) -> LoadCases:
        ratios = grid.shared("stress_ratio")
        share = cycle.from_range(1.0, stress_ratio=ratios, measure=self.measure)
        with np.errstate(divide="ignore"):
            return LoadCases.cyclic(1 / share, ratios)

    def describe_factor(self, unit: str | None) -> tuple[str, dict[str, str]]:
        return f"stress_{self.measure}", {"measure": self.measure, "units": unit or ""}


#: The range of a strain whose measure is 1.
_STRAIN_MEASURES = {"amplitude": 2.0, "range": 1.0}


@dataclass(frozen=True, eq=False)
class StrainLoad(Load):
    """A fully reversed strain, by its amplitude or its range."""

    name: str
    value: Any

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        """The load of a query's keywords."""
        given = {name: value for name, value in given.items() if value is not None}
        if len(given) != 1 or not set(given) <= {"strain_amplitude", "strain_range"}:
            raise InputError(
                "This fit is of strain-controlled tests, so give either strain_amplitude or "
                f"strain_range, not {' and '.join(given) or 'neither'}. Its curve is for fully "
                "reversed axial strain, and has no rule for a stress, a mean, a notch or shear."
            )
        return cls(*given.popitem())

    @property
    def arguments(self) -> dict[str, Any]:
        return {self.name: self.value}

    def placed(self, tests: FatigueTests) -> Self:
        largest = np.max(checks.positive(self.name, self.value))
        if 0.05 <= largest < LARGEST_STRAIN and largest > 3 * tests.stress_range.max():
            warnings.warn(
                f"{self.name} is a fraction, so {largest:g} means {100 * largest:g} %, which is "
                f"far beyond the tests. For {largest:g} %, give {largest / 100:g}.",
                MethodWarning,
                stacklevel=5,
            )
        return self

    def on(self, grid: Grid) -> LoadCases:
        ranges = grid[self.name] * _STRAIN_MEASURES[self.name.removeprefix("strain_")]
        if ranges.max() >= 2 * LARGEST_STRAIN:
            raise InputError(
                f"{self.name} is a fraction, but is {grid[self.name].max():g}. For 0.4 %, give "
                f"0.004."
            )
        return LoadCases.cyclic(ranges, np.full(len(grid), -1.0))


@dataclass(frozen=True, eq=False)
class UnitStrain(Load):
    """The fully reversed strain that is 1 in this measure."""

    measure: str = "amplitude"

    @property
    def arguments(self) -> dict[str, Any]:
        return {}

    def on(self, grid: Grid) -> LoadCases:
        size = choose("measure of strain", self.measure, _STRAIN_MEASURES)
        return LoadCases.cyclic(np.full(len(grid), size), np.full(len(grid), -1.0))

    def describe_factor(self, unit: str | None) -> tuple[str, dict[str, str]]:
        return f"strain_{self.measure}", {"measure": self.measure, "units": "mm/mm"}


class MultiaxialLoad(Load):
    """The keywords of `critical_plane`: amplitudes, means and a phase, or a `stress_history`."""

    def __init__(self, given: Mapping[str, Any]) -> None:
        names = (*COLUMNS, "stress_history")
        self._given = {name: value for name, value in given.items() if value is not None}
        if not self._given or set(self._given) - set(names):
            raise InputError(
                f"A multiaxial load is given by {', '.join(names)}; not {list(self._given)}."
            )
        self._histories = None
        if "stress_history" in self._given:
            tensors = stress_tensors(self._given.pop("stress_history"), *self._given.values())
            require_one_cycle(tensors)
            self._histories = tensors.reshape(-1, *tensors.shape[-3:])
            self._given = {"case": np.arange(len(self._histories))} if tensors.ndim > 3 else {}

    @property
    def arguments(self) -> dict[str, Any]:
        return self._given

    def among(self, asked: dict[str, Any]) -> dict[str, Any]:
        return self.arguments | asked

    def on(self, grid: Grid) -> LoadCases:
        columns, zeros = {name: grid.shared(name) for name in self._given}, np.zeros(len(grid))
        if self._histories is None:
            loads = MultiaxialLoads.of({COLUMNS[0]: zeros} | columns)
        else:
            loads = MultiaxialLoads(self._histories[columns.get("case", zeros).astype(int)])
        return LoadCases.cyclic(loads.size, loads)


@dataclass(frozen=True, eq=False)
class UnitShear(Load):
    """The plainest load of each ρ, with a shear amplitude of 1 on its critical plane."""

    rho: Any
    #: Whether the model may go by ρ alone. Several criteria must answer for one and the same load.
    by_rho: bool

    @property
    def arguments(self) -> dict[str, Any]:
        return {"rho": self.rho}

    def on(self, grid: Grid) -> LoadCases:
        loads = MultiaxialLoads.of_rho(grid.shared("rho"))
        loads = loads if self.by_rho else MultiaxialLoads(loads.values)
        return LoadCases.cyclic(loads.size, loads)

    def describe_factor(self, unit: str | None) -> tuple[str, dict[str, str]]:
        return "shear_amplitude", {"units": unit or ""}
