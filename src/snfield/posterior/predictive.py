"""Whether the tests look like what the fit predicts.

A wrong law, a wrong prior or one wrong life widens the fitted scatter, and can then pass a
posterior predictive check. So classical tests on the lives' normal scores stand beside it. They
measure departures against the scatter about each group's own line.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy
from scipy import special

from snfield.core import GAUSSIAN, cycle
from snfield.data import FatigueTests
from snfield.data.notation.headings import LABEL_PREFIX
from snfield.data.notation.numbers import as_number
from snfield.data.quantities.labels import grouping_label, label_named, levels_of
from snfield.model.terms import Term
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.field import Field, ModelDraws
from snfield.posterior.lives import Lives
from snfield.sampling.draws import spread_out
from snfield.support.checks import Floats

_DRAWS = 400
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Predictive:
    """(draw, specimen) failure probabilities at each test's own life, and at its run-out count."""

    #: The draws that the check uses.
    field: Field | ModelDraws
    tests: FatigueTests
    at_life: Floats
    at_stop: Floats
    #: Each test's level, counted from 0.
    level: np.ndarray

    @classmethod
    def of(cls, field: Field | ModelDraws) -> "Predictive":
        tests = (field.leading if isinstance(field, Field) else field).model.tests
        field = field.select(spread_out(len(field), _DRAWS))
        loads = np.column_stack(
            [-cycle.haigh_angle(tests.stress_ratio), -np.log(tests.stress_range)]
        )
        level = np.unique(loads.round(8), axis=0, return_inverse=True)[1].ravel()
        # A failure would have been stopped where the run-outs beside it were.
        stops = pd.Series(np.where(tests.runout, tests.cycles, np.nan))
        stop = stops.groupby(level).transform("max").fillna(stops.max()).fillna(1e300)
        stop = np.where(tests.runout, tests.cycles, np.maximum(stop, tests.cycles))
        at_life, at_stop = (
            field.at_tests(Lives.failure_probability, n) for n in (tests.cycles, stop)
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


#: The nominal share of right models in which each test raises a false alarm.
FALSE_ALARMS = 0.005


def _p_value(explained: Any, between: int, left: Any, within: int) -> Any:
    if min(between, within) < 1:
        return np.ones_like(explained)
    return special.fdtrc(between, within, explained * within / (between * np.maximum(left, _TINY)))


@dataclass(frozen=True, eq=False)
class _Line:
    """The regression of one group's scores on a level and, if stress varies, a slope."""

    rows: np.ndarray
    scores: Floats
    runout: np.ndarray
    #: Orthonormal (test, coefficient) columns.
    basis: Floats

    @property
    def coefficients(self) -> int:
        return self.basis.shape[1]

    @property
    def freedom(self) -> int:
        return len(self.rows) - self.coefficients

    @property
    def explained(self) -> float:
        return np.sum((self.scores @ self.basis) ** 2)

    @property
    def left(self) -> float:
        # A run-out's score is a mean, whose own variance is at most one.
        return self.scores @ self.scores - self.explained + self.runout.sum()

    def outlier_p_values(self) -> Floats:
        residuals = self.scores - self.basis @ (self.scores @ self.basis)
        own = residuals**2 / np.maximum(1 - np.sum(self.basis**2, axis=1), 1e-9)
        return _p_value(own, 1, self.left - own - self.runout, self.freedom - 1)


class GroupLines:
    """A line through the scores of each group of tests, given as positions."""

    def __init__(
        self, scores: Floats, groups: Iterable[np.ndarray], *, stress: Floats, runout: np.ndarray
    ) -> None:
        self._lines = []
        for rows in groups:
            log_stress = np.log(stress[rows])
            basis, _ = np.linalg.qr(np.vander(log_stress, 1 + int(np.ptp(log_stress) > 1e-3)))
            self._lines.append(_Line(rows, scores[rows], runout[rows], basis))

    def differ(self, *, fitted: int) -> bool:
        """Whether the groups depart from a law that has `fitted` coefficients for all of them."""
        explained, coefficients, left, freedom = (
            sum(getattr(line, name) for line in self._lines)
            for name in ("explained", "coefficients", "left", "freedom")
        )
        return bool(_p_value(explained, coefficients - fitted, left, freedom) < FALSE_ALARMS)

    def stray_group(self) -> np.ndarray | None:
        """The positions of a group that lies clearly off its curve, if there is one."""
        p_values = [_p_value(x.explained, x.coefficients, x.left, x.freedom) for x in self._lines]
        clear = min(p_values) * len(p_values) < FALSE_ALARMS
        return self._lines[np.argmin(p_values)].rows if clear else None

    def outlier(self) -> int | None:
        """The position of a test that lies clearly off the rest of its group, if there is one."""
        p_values = np.concatenate([line.outlier_p_values() for line in self._lines])
        rows = np.concatenate([line.rows for line in self._lines])
        return rows[p_values.argmin()] if p_values.min() * len(rows) < FALSE_ALARMS else None


def beyond_threshold_weibull(log_lives: Floats, runout: np.ndarray) -> list[str]:
    """A caution if these lives scatter more than a Weibull shape above 1 allows."""
    if np.ptp(log_lives) < 1 or np.sum(~runout) < 2:
        return []
    _, sigma = scipy.stats.gumbel_l.fit(scipy.stats.CensoredData.right_censored(log_lives, runout))
    if sigma <= 1:
        return []
    return [
        "The three-parameter Weibull distribution keeps its shape above 1, but these lives scatter "
        f"more widely: their two-parameter shape is {1 / sigma:.2g}. Its low quantiles may be far "
        "too long. Use fit with distribution 'weibull' or 'lognormal', or with scatter 'strength'."
    ]


#: The share of campaigns with meaningless columns, however many, that get a caution.
_FALSE_COLUMNS = 0.02
#: With fewer tests per value on average, a column names specimens or records an outcome.
_FEWEST_PER_VALUE = 3


def _added_columns_p_value(scores: Floats, known: Floats, own: Floats) -> float:
    """Of the F test that the columns `own` add nothing to the `known` ones."""
    fits = []
    for matrix in (known, np.hstack([known, own])):
        coefficients, _, rank, _ = np.linalg.lstsq(matrix, scores, rcond=1e-8)
        fits.append((np.sum((scores - matrix @ coefficients) ** 2), rank))
    (before, fewer), (after, rank) = fits
    if rank == fewer or rank >= len(scores) - 1 or after <= 0:
        return 1.0
    added, left = rank - fewer, len(scores) - rank
    return float(_p_value(before - after, int(added), after, int(left)))


def pooled_columns(tests: FatigueTests, scores: Floats, terms: Sequence[Term]) -> list[str]:
    """A caution for each such column, given each test's normal score."""
    group = nearest_shown(tests)
    ratios = group[:, None] == np.unique(group)
    lines = np.hstack([ratios, ratios * np.log(tests.stress_range)[:, None]])
    used, found = [label_named(tests, term.column) for term in terms], {}
    for label in tests.labels:
        column, texts = label.removeprefix(LABEL_PREFIX), levels_of(tests, label)
        # A value that only run-outs have says how a test ended, and not what was tested.
        levels = np.unique(texts[~tests.runout])
        rows = np.isin(texts, levels)
        # One that only names the stress level would show the curve's bend.
        names_level = len(set(zip(texts, tests.stress_range, strict=True))) == len(set(texts))
        if (
            label not in used
            and not names_level
            and 1 < len(levels) <= rows.sum() / _FEWEST_PER_VALUE
        ):
            own = texts[rows, None] == levels
            found[column] = (
                _added_columns_p_value(scores[rows], lines[rows], own),
                levels,
                scores[rows] @ own / own.sum(0),
            )
    cautions = []
    for column, (p_value, levels, means) in found.items():
        if p_value * len(found) < _FALSE_COLUMNS:
            role = "factors" if None in map(as_number, levels) else "covariates"
            cautions.append(
                f"The column {column!r} explains part of the scatter: lives are shortest at "
                f"{levels[means.argmin()]!r}. Pooled, the results are too high for that group. If "
                f"it describes the specimens, use {role}=[{column!r}] (--{role}), or "
                f"batch={column!r} (--batch) for heats and laboratories."
            )
    return cautions
