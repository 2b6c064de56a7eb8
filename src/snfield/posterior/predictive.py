"""Posterior predictive checks: do the tests look like what the fit predicts?"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from snfield.core import GAUSSIAN, cycle
from snfield.data import FatigueTests
from snfield.data.quantities.labels import grouping_label, levels_of
from snfield.model.quantities import nearest_shown, shown_ratios
from snfield.posterior.field import Field
from snfield.posterior.lives import Lives
from snfield.sampling.draws import spread_out
from snfield.support.checks import Floats

_DRAWS = 400
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Predictive:
    """(draw, specimen) failure probabilities at each test's own life, and at its run-out count."""

    #: The draws that the check uses.
    field: Field
    tests: FatigueTests
    at_life: Floats
    at_stop: Floats
    #: Each test's level, counted from 0.
    level: np.ndarray

    @classmethod
    def of(cls, field: Field, tests: FatigueTests) -> "Predictive":
        field = field.as_sampled().select(spread_out(len(field), _DRAWS))
        loads = np.column_stack(
            [-cycle.haigh_angle(tests.stress_ratio), -np.log(tests.stress_range)]
        )
        level = np.unique(loads.round(8), axis=0, return_inverse=True)[1].ravel()
        # A failure would have been stopped where the run-outs beside it were.
        stops = pd.Series(np.where(tests.runout, tests.cycles, np.nan))
        stop = stops.groupby(level).transform("max").fillna(stops.max()).fillna(1e300)
        stop = np.where(tests.runout, tests.cycles, np.maximum(stop, tests.cycles))
        at_life, at_stop = (
            field.at_tests(Lives.failure_probability, tests, n) for n in (tests.cycles, stop)
        )
        return cls(field, tests, at_life, at_stop, level)

    @property
    def scores(self) -> Floats:
        return normal_scores(self.at_life, self.tests.runout)

    def table(self, by: str) -> pd.DataFrame:
        tests, scores = self.tests, self.scores
        ratios = shown_ratios(tests)
        own = {"level": self.level, "ratio": nearest_shown(tests)}
        name = grouping_label(tests, "grouping", by, own)
        group = own[name] if name in own else levels_of(tests, name)
        central = np.abs(self.at_life.mean(axis=0) - 0.5) <= 0.45
        rows = []
        for key, members in sorted(pd.Series(group).groupby(group).indices.items()):
            failures = members[~tests.runout[members]]
            load: dict[str, Any] = {by: key}
            if name == "ratio":
                load = {"stress_ratio": ratios[key]}
            elif name == "level":
                load = {key: getattr(tests, key)[members[0]] for key in tests.load_columns[::-1]}
            mean = scores[:, members].mean(axis=1)
            rows.append(
                load
                | {
                    "tests": len(members),
                    "runouts": len(members) - len(failures),
                    "expected_runouts": (1 - self.at_stop[:, members]).sum(axis=1).mean(),
                    "failures_in_90": int(central[failures].sum()),
                    "mean_score": mean.mean(),
                    "p_value": _two_sided(mean * np.sqrt(len(members))),
                }
            )
        return pd.DataFrame(rows)

    def mixed_level_p_value(self) -> float:
        """How well the levels with both failures and run-outs fit; 1 if there are none.

        Where some specimens never fail, the others break well before the run-out count, and the
        share of run-outs changes more slowly with stress than one fixed limit allows.
        """
        runout, count = self.tests.runout, np.bincount(self.level)
        runouts = np.bincount(self.level, runout)
        mixed = ((runouts > 0) & (runouts < count))[self.level]
        if not mixed.any():
            return 1.0
        failed, at_stop = mixed & ~runout, self.at_stop.clip(_TINY, 1 - _TINY)
        earliness = (self.at_life[:, failed] / at_stop[:, failed]).mean(axis=1) - 0.5
        survivors = (runout - (1 - at_stop)).sum(axis=1)
        spread = np.sqrt((at_stop * (1 - at_stop)).sum(axis=1) + 0.25)
        p_values = (
            _two_sided(earliness * np.sqrt(12 * failed.sum())),
            _two_sided(survivors / spread),
        )
        return min(2 * min(p_values), 1.0)


def normal_scores(at_life: Floats, runout: np.ndarray) -> Floats:
    """Lives as standard normal scores; for a run-out, the mean of the scores beyond its own."""
    z = special.ndtri(at_life.clip(_TINY, 1 - _TINY))
    return np.where(runout, np.exp(GAUSSIAN.log_density(z) - GAUSSIAN.log_survival(z)), z)


def _two_sided(z: Floats) -> float:
    """The posterior predictive p-value of draws of a statistic that should be standard normal."""
    return float(2 * min(special.ndtr(z).mean(), special.ndtr(-z).mean()))
