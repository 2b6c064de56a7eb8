"""The groups of a model with terms: how they differ, and which of them governs a design."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from snfield.model.terms import Size
from snfield.posterior.effects import effects_table
from snfield.posterior.lives import Lives
from snfield.posterior.posterior import At, Posterior
from snfield.sampling.draws import spread_out
from snfield.support.checks import Floats

_DRAWS = 200


def _strength(posterior: Posterior, at: At, cycles: float, draws: int) -> Floats:
    field = posterior.at(at).field
    field = field.select(spread_out(len(field), draws))
    return field.evaluate(Lives.strength, posterior.tests.ratios[:1], cycles, 0.5)[:, 0]


def tested_groups(posterior: Posterior) -> list[dict[str, Any]]:
    """Each tested combination of the values that a query needs, the weakest first.

    They are ranked by their median strength at the longest life that broke a specimen.
    """
    tests, needed = posterior.tests, [term for term in posterior.terms if term.needed]
    values = dict.fromkeys(zip(*(term.read(tests).tolist() for term in needed), strict=True))
    groups = [{t.column: v for t, v in zip(needed, row, strict=True)} for row in values]
    life = tests.cycles[~tests.runout].max()
    return sorted(groups, key=lambda at: np.median(_strength(posterior, at, life, _DRAWS)))


def governing(posterior: Posterior, at: At) -> Posterior:
    """The posterior `at` these values; without any, that of the weakest tested group."""
    if at is None and posterior.condition is None and (groups := tested_groups(posterior)):
        at = groups[0]
    return posterior.at(at)


def effects(
    posterior: Posterior, *, against: Mapping[str, Any] | None = None, credibility: float = 0.9
) -> pd.DataFrame:
    """Each effect with its interval, and the probability that it is harmful."""

    def doubled(term: Size) -> Floats:
        first = posterior.model.first_tested
        at = posterior.field.leading.reference_cycles, len(posterior.field)
        large, tested = (
            _strength(posterior, first | {term.column: k * term.high}, *at) for k in (2, 1)
        )
        return large / tested

    draws = posterior.draws.posterior
    return effects_table(
        posterior.terms, draws, against=against, credibility=credibility, size_factor=doubled
    )
