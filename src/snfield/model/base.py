"""What every kind of model has: its tests, its notes, and a form in which it is saved."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, ClassVar, Generic, Self, TypeVar

import numpy as np

from snfield.core import log_likelihood
from snfield.core.arrays import Array, xp
from snfield.core.scatter import LifeDistribution
from snfield.data import FatigueTests, MultiaxialTests
from snfield.data.table import AnyTests
from snfield.support.checks import Floats

Tests = TypeVar("Tests", FatigueTests, MultiaxialTests)
#: Values of a model's variables by name, each with a last axis over knots or of length one.
State = Mapping[str, Array]


#: The entry of a state that holds each test's ln strength factor, in a model that a user extended.
SHIFT = "log_strength_shift"
#: Without a count at which tests stop, predicted lives end at this multiple of the longest.
_FAR_BEYOND = 1000.0


def unshifted(stress: Array, state: State) -> Array:
    """The tests' stresses, divided by the strength factors that a user's own term gives them."""
    return stress * xp.exp(-state[SHIFT]) if SHIFT in state else stress


def stop_counts(tests: AnyTests) -> Floats:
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


@dataclass(frozen=True, kw_only=True)
class Observations:
    """The tests as the arrays that a likelihood reads.

    Attributes
    ----------
    stress
        The size of each test's load: its range, or its largest shear amplitude.
    features
        What a multiaxial criterion needs to know of each load besides its size.
    """

    stress: Array
    cycles: Array
    runout: Array
    features: State = field(default_factory=dict)

    def log_likelihood(self, lives: LifeDistribution) -> Array:
        """The log-likelihood of each test, if these are the lives under the tests' loads."""
        return log_likelihood(
            lives, stress_range=self.stress, cycles=self.cycles, runout=self.runout
        )


@dataclass(frozen=True, kw_only=True, eq=False)
class Model(ABC, Generic[Tests]):
    """Some tests, with the formulas and the priors that describe them.

    A saved fit holds this and the draws of its variables, and nothing else.

    Attributes
    ----------
    notes
        What had to be assumed, in words.
    users_variables
        The variables that the user added to the PyMC model. It is None if nothing was added.
    """

    tests: Tests
    notes: tuple[str, ...] = ()
    users_variables: tuple[str, ...] | None = None

    #: The name of this kind of model in a saved fit.
    kind: ClassVar[str]

    @property
    @abstractmethod
    def keywords(self) -> dict[str, Any]:
        """The keywords of `fit` that make this model."""

    def __getstate__(self) -> dict[str, Any]:
        # What is cached need not travel between processes.
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @property
    def recorded(self) -> AnyTests:
        """The tests as the user gave them."""
        return self.tests

    @property
    def terms(self) -> tuple[Any, ...]:
        """The factors, covariates, batch and size."""
        return ()

    @abstractmethod
    def describe(self) -> str:
        """The model in one line."""

    @abstractmethod
    def saved(self) -> tuple[dict[str, Any], dict[str, Any]]:
        """Its settings as plain data, and its constants, under the keys of the file format."""

    @classmethod
    @abstractmethod
    def restored(cls, tests: Any, settings: Mapping[str, Any], constants: State) -> Self:
        """The inverse of `saved`."""


def by_variable(saved: State, prefix: str) -> dict[str, Array]:
    """The saved constants whose keys start with the prefix, by the rest of the key."""
    return {key.removeprefix(prefix): v for key, v in saved.items() if key.startswith(prefix)}


def rounded(values: Any) -> Floats:
    """Parameters cut to 32 significant bits, so that a change of unit gives the very same draws."""
    mantissa, exponent = np.frexp(np.asarray(values, dtype=float))
    return np.ldexp(np.round(mantissa * 2**32) / 2**32, exponent)
