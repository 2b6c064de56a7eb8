"""What a sampler needs to know of any model."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from snfield import checks
from snfield.checks import Floats
from snfield.core.arrays import Array
from snfield.errors import InputError

#: (structure, position, data) to the log prior and the log-likelihood of each test.
LogTerms = Callable[[Any, Array, Mapping[str, Array]], tuple[Array, Array]]

_MOST_VALUES_AT_ONCE = 100_000


@dataclass(frozen=True, kw_only=True, eq=False)
class Target:
    """A posterior density over an unbounded position.

    Attributes
    ----------
    structure
        Every choice that changes the formulas. Targets of one structure share one PyMC model.
    log_terms
        The density, written against `xp`.
    data
        Every number: the tests, constants and prior settings.
    start
        A position near the mode.
    tilt
        The search for the mode, and nothing else, adds tilt · position to the log density.
    """

    structure: Hashable
    log_terms: LogTerms
    data: Mapping[str, Any]
    start: Floats
    tilt: Floats | float = 0.0

    def pieces(self, positions: Floats) -> list[Floats]:
        """Rows of positions, in pieces small enough to evaluate against every test."""
        count = -(-len(positions) * len(self.data["cycles"]) // _MOST_VALUES_AT_ONCE)
        return np.array_split(positions, min(count, len(positions)))

    def log_density(self, positions: Floats) -> Floats:
        """The log posterior of each row, by NumPy; minus infinity where it is undefined."""
        values = []
        with np.errstate(all="ignore"):
            for piece in self.pieces(positions):
                prior, likelihood = self.log_terms(self.structure, piece, self.data)
                values.append(prior + likelihood.sum(axis=-1))
        total = np.concatenate(values)
        return np.where(np.isfinite(total), total, -np.inf)


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The sampler's settings. See `snfield.fit` for their meaning."""

    seed: int
    draws: int = 1000
    tune: int = 150
    chains: int = 4
    target_accept: float = 0.9
    retry: bool = True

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


def rounded(values: Any) -> Floats:
    """Values cut to 32 significant bits, so that a change of unit gives the very same draws."""
    mantissa, exponent = np.frexp(np.asarray(values, dtype=float))
    return np.ldexp(np.round(mantissa * 2**32) / 2**32, exponent)
