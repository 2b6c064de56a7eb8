"""What a sampler needs to know of any model."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from snfield.core.arrays import Array
from snfield.errors import InputError
from snfield.model.statement import State
from snfield.support.checks import Floats

#: (structure, position, data) to the log prior and the log-likelihood of each test.
LogTerms = Callable[[Any, Array, Mapping[str, Array]], tuple[Array, Array]]

_MOST_VALUES_AT_ONCE = 100_000
_START_CANDIDATES = 200
#: Minus the log density of a position that rules a test out.
IMPOSSIBLE = 1e30


@dataclass(frozen=True, kw_only=True, eq=False)
class Target:
    """A posterior density over an unbounded position.

    Attributes
    ----------
    structure
        Every choice that changes the formulas. Targets of one structure share one graph.
    log_terms
        The density, written against `xp`.
    data
        Every number: the tests, constants and prior settings.
    place
        From a position and the data to the model's variables, with the log-Jacobian.
    start
        A position near the mode.
    tilt
        The search for the mode, and nothing else, adds tilt · position to the log density.
    """

    structure: Hashable
    log_terms: LogTerms
    data: Mapping[str, Any]
    place: Callable[[Array, State], tuple[State, Array]]
    start: Floats
    tilt: Floats | float = 0.0

    def pieces(self, positions: Floats) -> list[Floats]:
        """Rows of positions, in pieces small enough to evaluate against every test."""
        count = -(-len(positions) * len(self.data["cycles"]) // _MOST_VALUES_AT_ONCE)
        return np.array_split(positions, min(count, len(positions)))

    def state(self, positions: Floats) -> dict[str, Floats]:
        """The model's variables at (chain, draw, position) arrays, with one row per draw."""
        flat = positions.reshape(-1, positions.shape[-1])
        pieces = [self.place(piece, self.data)[0] for piece in self.pieces(flat)]
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

    def log_density(self, positions: Floats) -> Floats:
        """The log posterior of each row, by NumPy; minus infinity where it is undefined."""
        values = []
        with np.errstate(all="ignore"):
            for piece in self.pieces(positions):
                prior, likelihood = self.log_terms(self.structure, piece, self.data)
                values.append(prior + likelihood.sum(axis=-1))
        total = np.concatenate(values)
        return np.where(np.isfinite(total), total, -np.inf)


class UntranslatableError(NotImplementedError):
    """The fast sampler has no translation of the PyTensor operation that is its argument."""


def best_start(target: Target) -> Floats:
    """The likeliest of some positions about the target's own start."""
    # The closed forms can lie where a curve's top or a threshold rules out a test.
    noise = np.random.default_rng(0).normal(size=(_START_CANDIDATES, len(target.start)))
    candidates = target.start + noise * np.linspace(0, 1.2, _START_CANDIDATES)[:, None] ** 2
    density = target.log_density(candidates)
    if density.max() < -IMPOSSIBLE:
        raise InputError(
            "No curve of this model can produce these tests: some failure lies beyond the "
            "curve's limit or top. Check the fatigue limit and static strengths, or choose "
            "another curve or mean-stress law."
        )
    return candidates[density.argmax()]
