"""The tests that a method receives, and the tables and figures that several methods give."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from snfield.classical import haigh_table
from snfield.classical.groups import at_ratio, by_ratio, ratio_of
from snfield.classical.haigh import Curves
from snfield.cli.classical_results import Results
from snfield.core import from_range
from snfield.data import AnyTests, FatigueTests, read_uniaxial
from snfield.errors import InputError
from snfield.support import checks
from snfield.support.text import percent

LIVES = (1e5, 5e5, 2e6, 5e6)

#: The curves of each failure probability; None stands for a regression through all failures.
Families = Mapping[float | None, Curves]


class Campaign(NamedTuple):
    """The tests, if a file was given, and the stress unit, if it is known."""

    tests: AnyTests | None
    unit: str | None

    @classmethod
    def of(cls, tests: AnyTests, ratios: Any) -> Self:
        """These tests, or only those at `ratios`."""
        if ratios is not None:
            tests = read_uniaxial(tests)
            chosen = [ratio_of(at_ratio(tests, r)) for r in checks.stress_ratio(ratios).flat]
            tests = tests.select(np.isin(tests.stress_ratio, chosen))
        return cls(tests, tests.unit)

    def uniaxial(self) -> FatigueTests:
        """The tests, for a method that cannot do without."""
        if self.tests is None:
            raise InputError('This method needs tests. Give their file, or data = "..." in a case.')
        return read_uniaxial(self.tests)


def grid(**axes: Sequence[float]) -> pd.DataFrame:
    """One row for each combination of these values."""
    return pd.MultiIndex.from_product(list(axes.values()), names=list(axes)).to_frame(index=False)


def strengths(families: Families, cycles: Sequence[float], tests: Any) -> pd.DataFrame:
    """The Haigh table of every family, marked where a life lies beyond its ratio's failures."""
    tables = []
    for share, curves in families.items():
        tables.append(haigh_table(curves, cycles=cycles))
        if share is not None:
            tables[-1].insert(0, "failure_probability", share)
    table = pd.concat(tables, ignore_index=True)
    if tests is not None:
        table["extrapolated"] = True
        for ratio, group in by_ratio(tests.select(~tests.runout)).items():
            covered = table["cycles"].between(group.cycles.min(), group.cycles.max())
            table.loc[covered & (table["stress_ratio"] == ratio), "extrapolated"] = False
    return table


def labelled(families: Families) -> dict[str, Any]:
    """The keywords that draw these families in one figure, the likeliest failure first."""
    shares = sorted((share for share in families if share is not None), reverse=True)
    if not shares:
        return {"curves": families[None]}
    (label, curves), *others = [(f"{percent(share)} failed", families[share]) for share in shares]
    return {"curves": curves, "label": label, "compare": dict(others)}


def add_curve_figures(
    results: Results,
    campaign: Campaign,
    drawn: dict[str, Any],
    *,
    cycles: Sequence[float],
    yield_strength: float | None = None,
    suffix: str = "",
) -> None:
    """Add the S-N curves in range and in maximum stress, and the Haigh diagram."""
    ratios, shared = list(drawn["curves"]), {"unit": campaign.unit, **drawn}
    if campaign.tests is not None:
        ratios += list(campaign.uniaxial().ratios)
    top = "max" if np.all(from_range(1.0, stress_ratio=ratios, measure="max") > 0) else "peak"
    for name, measure in (("wohler", "range"), (f"wohler-{top}", top)):
        results.figure(
            name + suffix, "wohler_curves", tests=campaign.tests, measure=measure, **shared
        )
    if len(drawn["curves"]) > 1:
        results.figure(
            f"haigh{suffix}",
            "constant_life",
            cycles=cycles,
            yield_strength=yield_strength,
            **shared,
        )
