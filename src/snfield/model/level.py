"""A three-parameter Weibull distribution for the lives at one stress level."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from snfield.core import SMALLEST_EXTREME, Basquin, LifeScatter, Residual, Weibull, log_likelihood
from snfield.core.arrays import Array, xp
from snfield.data.table import FatigueTests
from snfield.model import validation
from snfield.model.default_priors import DEFAULT_PRIORS
from snfield.model.statement import State, Statement
from snfield.model.structure import with_threshold

VARIABLES = ("median", "scatter", "threshold")
#: Standard deviation of the prior of ln median life; centre and that of ln sigma.
_MEDIAN_SD = 3.0
_SCATTER = (-1.0, 1.0)


def priors(data: State) -> dict[str, tuple[Any, float]]:
    """The centre and the standard deviation of each variable's normal prior."""
    return {
        "median": (data["log_centre"], _MEDIAN_SD),
        "scatter": _SCATTER,
        "threshold": DEFAULT_PRIORS["threshold"],
    }


def _residual(state: State) -> Residual:
    return with_threshold(xp.exp(state["scatter"]), state["threshold"])


def lives(state: State) -> LifeScatter:
    """The distribution of life, as a field whose only stress is 1."""
    return LifeScatter(Basquin(intercept=state["median"], exponent=1.0), _residual(state))


def pointwise(state: State, cycles: Array, runout: Array) -> Array:
    """The log-likelihood of each life."""
    return log_likelihood(lives(state), stress_range=1.0, cycles=cycles, runout=runout)


def resistance(state: State, data: State) -> Array:
    """c such that the threshold is below the shortest failure while its odds are below 1 / c."""
    return xp.expm1(state["median"] - data["log_shortest"])


def weibull(state: State) -> Weibull:
    """The distribution in the papers' terms."""
    residual, median = _residual(state), xp.exp(state["median"])
    above = median * (1 - residual.threshold) * xp.exp(-residual.sigma * SMALLEST_EXTREME.median)
    return Weibull(location=median * residual.threshold, scale=above, shape=1 / residual.sigma)


@dataclass(frozen=True, eq=False)
class Level(Statement[FatigueTests]):
    """The lives at one level."""

    kind = "level"

    @classmethod
    def of(cls, tests: FatigueTests) -> Self:
        """The model of these tests."""
        validation.require_failures(tests)
        return cls(tests, {"notes": []}, {})

    @property
    def specification(self) -> dict[str, Any]:
        return {}

    def describe(self) -> str:
        return "three-parameter Weibull at one stress level"

    @property
    def data(self) -> dict[str, Any]:
        """Every number of the posterior, in a form that row order does not change."""
        tests = self.tests
        order = np.lexsort([tests.runout, tests.cycles])
        failures = np.sort(np.log(tests.cycles[~tests.runout]))
        return {
            "cycles": tests.cycles[order],
            "runout": tests.runout[order],
            "log_shortest": failures[0],
            "log_centre": np.median(failures),
        }

    def quantities(self, state: State) -> dict[str, Array]:
        """What users read, each with a last axis of length one."""
        return {name: getattr(weibull(state), name) for name in ("location", "scale", "shape")}
