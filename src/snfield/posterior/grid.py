"""The arguments of a query, broadcast by name into a flat list of points, and back."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from snfield.errors import InputError
from snfield.posterior.bands import BAND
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
        return values.reshape(-1, int(np.prod(list(self._sizes.values()))))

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
