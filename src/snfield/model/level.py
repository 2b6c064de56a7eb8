"""A three-parameter Weibull distribution for the lives at one stress level."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from snfield.core import SMALLEST_EXTREME, Basquin, LifeScatter, Residual, Weibull
from snfield.core.arrays import Array, xp
from snfield.data import FatigueTests
from snfield.model.base import Model, Observations, State
from snfield.model.learned import DEFAULT_PRIORS
from snfield.model.structure import with_threshold

VARIABLES = ("median", "scatter", "threshold")
#: Standard deviation of the prior of ln median life; centre and that of ln sigma.
_MEDIAN_SD = 3.0
_SCATTER = (-1.0, 1.0)


class LevelConstants(NamedTuple):
    """ln of the shortest and of the median life that broke."""

    log_shortest: Array
    log_centre: Array

    @property
    def priors(self) -> dict[str, tuple[Any, float]]:
        """The centre and the standard deviation of each variable's normal prior."""
        return {
            "median": (self.log_centre, _MEDIAN_SD),
            "scatter": _SCATTER,
            "threshold": DEFAULT_PRIORS["threshold"],
        }


def _residual(state: State) -> Residual:
    return with_threshold(xp.exp(state["scatter"]), state["threshold"])


def lives(state: State) -> LifeScatter:
    """The distribution of life, as a field whose only stress is 1."""
    return LifeScatter(Basquin(intercept=state["median"], exponent=1.0), _residual(state))


def resistance(state: State, constants: LevelConstants) -> Array:
    """How tightly the shortest failure bounds the threshold: exp(threshold) times this is < 1."""
    return xp.expm1(state["median"] - constants.log_shortest)


def weibull(state: State) -> Weibull:
    """The distribution in the papers' terms."""
    residual, median = _residual(state), xp.exp(state["median"])
    above = median * (1 - residual.threshold) * xp.exp(-residual.sigma * SMALLEST_EXTREME.median)
    return Weibull(location=median * residual.threshold, scale=above, shape=1 / residual.sigma)


@dataclass(frozen=True, kw_only=True, eq=False)
class LevelModel(Model[FatigueTests]):
    """The lives at one level."""

    kind = "level"

    @property
    def keywords(self) -> dict[str, Any]:
        return {}

    def saved(self) -> tuple[dict[str, Any], dict[str, Any]]:
        return {}, {}

    @classmethod
    def restored(cls, tests: FatigueTests, settings: Mapping[str, Any], constants: State) -> Self:
        return cls(tests=tests)

    def describe(self) -> str:
        return "three-parameter Weibull at one stress level"

    @property
    def constants(self) -> LevelConstants:
        failures = np.sort(np.log(self.tests.cycles[~self.tests.runout]))
        return LevelConstants(failures[0], np.median(failures))

    @property
    def observations(self) -> Observations:
        """The lives, in an order that does not depend on that of the rows."""
        tests = self.tests.select(np.lexsort([self.tests.runout, self.tests.cycles]))
        return Observations(stress=1.0, cycles=tests.cycles, runout=tests.runout)

    def quantities(self, state: State) -> dict[str, Array]:
        """What users read, each with a last axis of length one."""
        return {name: getattr(weibull(state), name) for name in ("location", "scale", "shape")}
