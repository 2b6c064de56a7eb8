"""How many more tests a precision takes, and where.

Reweighting the draws, as a plan does, fails after a dozen tests. Here a test measures the median
and the scatter of ln strength at its own life, with the Fisher information of a censored test. The
best linear estimate of the target from such measurements gives the variance that is left.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from snfield.core.distributions import DISTRIBUTIONS, Standard
from snfield.decisions.planning import Choices, Wording, describe, planned_stop
from snfield.errors import InputError
from snfield.posterior.lives import Lives
from snfield.posterior.queries import Query
from snfield.posterior.uniaxial import Posterior
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import as_html, number, percent, table_text

#: No campaign is planned beyond so many further tests.
MOST_SPECIMENS = 300
_EVEN = (np.arange(20) + 0.5) / 20
_CLASSES = np.linspace(0, 1, 201)[1:]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleSize:
    """The further tests that a precision takes.

    The attributes hold stresses as ranges. When printed, they are in the measure of the analysis.

    Attributes
    ----------
    specimens
        Their number; None if no number up to 300 will do.
    tests
        The `specimens` at each level; without a number, those that come nearest.
    precision, present, expected
        Half the width of the 90 % interval of ln target: as asked, as it is, and after `tests`.
    """

    target: str
    specimens: int | None
    tests: pd.DataFrame
    precision: float
    present: float
    expected: float
    wording: Wording

    @property
    def title(self) -> str:
        """The answer in words."""
        wanted, present, expected = (
            f"±{percent(float(number(x, 2)))}"
            for x in (self.precision, self.present, self.expected)
        )
        target = self.wording.target
        now = f"{target[0].upper()}{target[1:]} is known to {present}."
        if self.specimens is None:
            return (
                f"{now} No number of tests up to {MOST_SPECIMENS} gives {wanted}; that many give "
                f"{expected}. Allow longer tests or other levels, or ask for less."
            )
        if not self.specimens:
            return f"{now} That is within {wanted}, so no more tests are needed."
        return f"{now} About {self.specimens} more tests would bring it to {wanted}."

    def __repr__(self) -> str:
        if self.tests.empty:
            return self.title
        return f"{self.title}\n{table_text(self.wording.table(self.tests))}"

    def _repr_html_(self) -> str:
        return as_html(self.title, self.wording.table(self.tests))


def _information(standard: Standard, runout_probability: Any) -> Floats:
    """That of one test about its location, in units of the scale, and about ln of that scale."""
    ends = standard.quantile((1 - runout_probability).clip(1e-6, 1 - 1e-6) * _CLASSES)
    density = np.exp(standard.log_density(ends))
    shares = np.diff(-np.expm1(standard.log_survival(ends)), prepend=0, append=1)
    rates = np.diff([density, density * (ends - standard.median)], prepend=0, append=0)
    return rates / shares @ rates.T


def _measurements(choices: Choices, stop: float) -> Floats:
    """(candidate, draw, 2) quantities that one test measures with a variance of 1."""
    field, ratios = choices.field, choices.ratios
    lives = np.median(field.evaluate(Lives.life, ratios, choices.ranges, 0.5), axis=0).clip(1, stop)
    low, median = (np.log(field.evaluate(Lives.strength, ratios, lives, p)) for p in (0.1, 0.5))
    standard, found = DISTRIBUTIONS[field.leading.model.distribution], []
    scales = np.maximum((median - low) / (standard.median - standard.quantile(0.1)), 1e-4)
    for centre, scale, outcomes in zip(median.T, scales.T, choices.outcomes, strict=True):
        # A level that may turn out too low to break anything is worth that much less.
        runouts = np.quantile(outcomes[:, -1], _EVEN)
        values, axes = np.linalg.eigh(np.mean([_information(standard, q) for q in runouts], axis=0))
        own = np.column_stack([centre / np.sqrt(np.mean(scale**2)), np.log(scale)])
        found.append(own @ axes * np.sqrt(values.clip(0)))
    return np.array(found)


def specimens_needed(
    posterior: Posterior, query: Query, *, precision: Any, candidates: Any, runout_cycles: Any
) -> SampleSize:
    """Add the most telling test, one at a time, until the one point of `query` is that precise."""
    precision = checks.one_positive("precision", precision)
    if precision >= 1:
        raise InputError(f"precision is a share. For {precision:g} %, give {precision / 100:g}.")
    stop = planned_stop(posterior, runout_cycles)
    choices = Choices.of(posterior, query, candidates, stop)
    low, high = choices.interval
    present, measured = abs(np.log(high / low)) / 2, _measurements(choices, stop)
    covariance = np.cov(np.column_stack([choices.target, *measured]), rowvar=False, bias=True)
    count, _, each = measured.shape
    places = 1 + np.arange(count * each).reshape(count, each)
    chosen, expected = np.zeros(count, int), present
    while expected > precision and chosen.sum() < MOST_SPECIMENS:
        noisy = covariance[places[:, :, None], places[:, None, :]] + np.eye(each)
        shared = covariance[0, places]
        gains = np.sum(shared * np.linalg.solve(noisy, shared[..., None])[..., 0], axis=1)
        best = int(gains.argmax())
        rows = covariance[places[best]]
        covariance = covariance - rows.T @ np.linalg.solve(noisy[best], rows)
        chosen[best] += 1
        expected = present * np.sqrt(covariance[0, 0])
    levels = {"stress_range": choices.ranges, "stress_ratio": choices.ratios}
    table = pd.DataFrame(levels | {"specimens": chosen, "expected_cycles": choices.cycles})
    return SampleSize(
        target=describe(query),
        specimens=int(chosen.sum()) if expected <= precision else None,
        tests=table[chosen > 0].assign(runout_cycles=stop).reset_index(drop=True),
        precision=precision,
        present=float(present),
        expected=float(expected),
        wording=Wording.of(posterior, query, choices.interval),
    )
