"""What every kind of model is to the layers above: tests, settings and constants."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.data import FatigueTests, MultiaxialTests
from snfield.support.checks import Floats

Tests = TypeVar("Tests", FatigueTests, MultiaxialTests)
#: Values of a model's variables by name, each with a last axis over knots or of length one.
State = Mapping[str, Array]


#: The entry of a state that holds each test's ln strength factor, in a model that a user extended.
SHIFT = "log_strength_shift"
#: Without a count at which tests stop, predicted lives end at this multiple of the longest.
_FAR_BEYOND = 1000.0


def unshifted(stress: Array, state: State) -> Array:
    """The stress at which a specimen without a shift has the life of each test."""
    return stress * xp.exp(-state[SHIFT]) if SHIFT in state else stress


def stop_counts(tests: FatigueTests | MultiaxialTests) -> Floats:
    """Where each test was stopped; for a failure, where it would have been."""
    usual = tests.cycles[tests.runout].max(initial=0.0)
    of_failures = np.where(tests.cycles < usual, usual, _FAR_BEYOND * tests.cycles.max())
    return np.where(tests.runout, tests.cycles, of_failures)


def as_recorded(lives: Floats, stops: Floats) -> Floats:
    """Lives as a laboratory would record them: at least one cycle, and at most the stop count."""
    recorded = np.clip(lives, 1.0, stops)
    # ArviZ's density plots fail on a draw in which every test ends alike, so one overshoots.
    recorded[..., 0] += np.ptp(recorded, axis=-1) == 0
    return recorded


@dataclass(frozen=True, eq=False)
class Statement(ABC, Generic[Tests]):
    """A model of some tests. With its draws, this is all that a saved fit holds.

    Attributes
    ----------
    settings
        The specification, priors and notes, as plain data.
    constants
        The numbers of the model that are not sampled.
    """

    tests: Tests
    settings: dict[str, Any]
    constants: dict[str, Any]

    #: The name of this kind of model in a saved fit.
    kind: ClassVar[str]

    @property
    @abstractmethod
    def specification(self) -> dict[str, Any]:
        """The keywords that make this model."""

    @abstractmethod
    def describe(self) -> str:
        """The model in one line."""


def rounded(values: Any) -> Floats:
    """Values cut to 32 significant bits, so that a change of unit gives the very same draws."""
    mantissa, exponent = np.frexp(np.asarray(values, dtype=float))
    return np.ldexp(np.round(mantissa * 2**32) / 2**32, exponent)
