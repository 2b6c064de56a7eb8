"""How many more tests a precision takes, and where.

Reweighting the draws, as a plan does, fails after a dozen tests. Here twice the square roots of a
test's outcome probabilities stand for it: n tests measure those with a variance of 1 / n. The best
linear estimate of the target from such measurements gives the variance that is left.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from snfield.decisions.planning import Choices, describe, planned_stop
from snfield.errors import InputError
from snfield.posterior.queries import Query
from snfield.posterior.uniaxial import Posterior
from snfield.support import checks
from snfield.support.text import as_html, number, percent, table_text

#: No campaign is planned beyond so many further tests.
MOST_SPECIMENS = 300


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class SampleSize:
    """The further tests that a precision takes.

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

    @property
    def title(self) -> str:
        """The answer in words."""
        wanted, present, expected = (
            f"±{percent(float(number(x, 2)))}"
            for x in (self.precision, self.present, self.expected)
        )
        now = f"{self.target[0].upper()}{self.target[1:]} is known to {present}."
        if self.specimens is None:
            return (
                f"{now} No number of tests up to {MOST_SPECIMENS} gives {wanted}; that many give "
                f"{expected}. Allow longer tests or other levels, or ask for less."
            )
        if not self.specimens:
            return f"{now} That is within {wanted}, so no more tests are needed."
        return f"{now} About {self.specimens} more tests would bring it to {wanted}."

    def __repr__(self) -> str:
        return self.title + f"\n{table_text(self.tests)}" * bool(len(self.tests))

    def _repr_html_(self) -> str:
        return as_html(self.title, self.tests)


def specimens_needed(
    posterior: Posterior, query: Query, *, precision: Any, candidates: Any, runout_cycles: Any
) -> SampleSize:
    """Add the most telling test, one at a time, until the one point of `query` is that precise."""
    precision = checks.single("precision", checks.positive("precision", precision))
    if precision >= 1:
        raise InputError(f"precision is a share. For {precision:g} %, give {precision / 100:g}.")
    stop = planned_stop(posterior, runout_cycles)
    choices = Choices.of(posterior, query, candidates, stop)
    low, high = choices.interval
    present, roots = abs(np.log(high / low)) / 2, 2 * np.sqrt(np.clip(choices.outcomes, 0, 1))
    covariance = np.cov(np.column_stack([choices.target, *roots]), rowvar=False, bias=True)
    count, _, classes = roots.shape
    places = 1 + np.arange(count * classes).reshape(count, classes)
    chosen, expected = np.zeros(count, int), present
    while expected > precision and chosen.sum() < MOST_SPECIMENS:
        noisy = covariance[places[:, :, None], places[:, None, :]] + np.eye(classes)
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
    )
