"""Whether a column that the model ignores explains its residuals."""

from collections.abc import Sequence

import numpy as np
from scipy import stats

from snfield.data import FatigueTests
from snfield.data.notation.headings import LABEL_PREFIX
from snfield.data.notation.levels import as_number
from snfield.data.quantities.labels import label_named, levels_of
from snfield.model.quantities import nearest_shown
from snfield.model.terms import Term
from snfield.support.checks import Floats

#: The share of campaigns with meaningless columns, however many, that get a caution.
_FALSE_ALARMS = 0.02
#: With fewer tests per value on average, a column names specimens or records an outcome.
_FEWEST_PER_VALUE = 3


def _p_value(scores: Floats, known: Floats, own: Floats) -> float:
    """Of the F test that the columns `own` add nothing to the `known` ones."""
    fits = []
    for matrix in (known, np.hstack([known, own])):
        coefficients, _, rank, _ = np.linalg.lstsq(matrix, scores, rcond=1e-8)
        fits.append((np.sum((scores - matrix @ coefficients) ** 2), rank))
    (before, fewer), (after, rank) = fits
    if rank == fewer or rank >= len(scores) - 1 or after <= 0:
        return 1.0
    added, left = rank - fewer, len(scores) - rank
    return float(stats.f.sf((before - after) / added / (after / left), added, left))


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
                _p_value(scores[rows], lines[rows], own),
                levels,
                scores[rows] @ own / own.sum(0),
            )
    cautions = []
    for column, (p_value, levels, means) in found.items():
        if p_value * len(found) < _FALSE_ALARMS:
            role = "factors" if None in map(as_number, levels) else "covariates"
            cautions.append(
                f"The column {column!r} explains part of the scatter: lives are shortest at "
                f"{levels[means.argmin()]!r}. Pooled, the results are too high for that group. If "
                f"it describes the specimens, use {role}=[{column!r}] (--{role}), or "
                f"batch={column!r} (--batch) for heats and laboratories."
            )
    return cautions
