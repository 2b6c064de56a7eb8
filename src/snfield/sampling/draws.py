"""What a run of the sampler leaves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from snfield.sampling.convergence import Convergence
from snfield.sampling.settings import Sampling
from snfield.support.checks import Floats

DRAW_DIMS = ("chain", "draw")


@dataclass(frozen=True, eq=False)
class Draws:
    """The draws, the sampler's statistics and settings, and how each of its runs went.

    Attributes
    ----------
    state
        The model's own variables, as (all draws, k) arrays.
    posterior
        The quantities that users read.
    """

    state: dict[str, Floats]
    posterior: xr.Dataset
    stats: dict[str, np.ndarray]
    sampling: Sampling
    runs: tuple[Convergence, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.sampling.shape


def labelled(
    values: Mapping[str, Any], shape: tuple[int, ...], along: str = "", **coords: Any
) -> xr.Dataset:
    """A Dataset of arrays with one entry per draw, or one row per draw `along` a dimension."""
    variables = {}
    for name, value in values.items():
        rows = np.ndim(value) == 2 and len(value) == np.prod(shape)
        dims = (*DRAW_DIMS, along) if rows else DRAW_DIMS
        variables[name] = dims, np.reshape(value, (*shape, -1) if rows else shape)
    return xr.Dataset(variables, dict(zip(DRAW_DIMS, map(np.arange, shape), strict=True)) | coords)


def spread_out(count: int, most: int) -> np.ndarray:
    """The positions of at most `most` of `count` draws, evenly spaced."""
    return np.linspace(0, count - 1, min(most, count)).astype(int)


def even_shares(count: int) -> Floats:
    """One probability per draw, evenly spread in any run of draws (the golden-ratio sequence)."""
    return (np.arange(count) * (np.sqrt(5) - 1) / 2 + 0.5) % 1
