"""What every kind of model is to the layers above: tests, settings and constants."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from snfield.core.arrays import Array
from snfield.data import FatigueTests, MultiaxialTests
from snfield.support.checks import Floats

Tests = TypeVar("Tests", FatigueTests, MultiaxialTests)
#: Values of a model's variables by name, each with a last axis over knots or of length one.
State = Mapping[str, Array]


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
