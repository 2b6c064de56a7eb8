"""The settings of a run of the sampler, and the draws that it leaves."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from snfield.errors import InputError
from snfield.sampling.convergence import Convergence
from snfield.support import checks
from snfield.support.checks import Floats

#: The seconds of sampling after which a fit of 4000 draws gives up. More draws get more.
PATIENCE = 55.0


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The sampler's settings. See `snfield.fit` for their meaning."""

    seed: int
    draws: int = 1000
    tune: int = 150
    chains: int = 4
    target_accept: float = 0.9
    retry: bool = True

    @property
    def shape(self) -> tuple[int, int]:
        """Chains, and draws per chain."""
        return self.chains, self.draws

    def __post_init__(self) -> None:
        for name, least in (("seed", 0), ("draws", 10), ("tune", 10), ("chains", 2)):
            object.__setattr__(self, name, checks.count(name, getattr(self, name), least))
        if self.seed >= 2**63:
            raise InputError(f"seed must be below 2**63, but is {self.seed}.")
        accept = checks.one_probability("target_accept", self.target_accept)
        object.__setattr__(self, "target_accept", accept)
        if not isinstance(self.retry, bool):
            raise InputError(f"retry must be true or false, not {self.retry!r}.")


def seed_or_fresh(seed: int | None) -> int:
    """The user's seed, or a new one, which is recorded so that the run can be repeated."""
    return int(np.random.default_rng().integers(2**31)) if seed is None else seed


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
