"""A fit of welds beside the classes: the class of each group, and whether a given class holds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from snfield.classical.arguments import one_ratio, two_lives
from snfield.classical.characteristic import ClassCheck, characteristic_strength, check_class
from snfield.classical.class_curves import CLASS_CYCLES, ClassCurve
from snfield.core.cycle import haigh_angle, ratio_label
from snfield.data.table import FatigueTests
from snfield.decisions.design import PRESETS, safe_bound
from snfield.decisions.groups import tested_groups
from snfield.errors import NoSolutionError
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.bands import BAND, band_levels, quantiles
from snfield.posterior.effects import reference_levels
from snfield.posterior.loads import only_ratio
from snfield.posterior.posterior import At, Posterior
from snfield.posterior.queries import Query
from snfield.support import checks
from snfield.support.text import Readable, percent, roughly

_LIVES = 41


@dataclass(frozen=True, kw_only=True, eq=False)
class Qualification(Readable):
    """What `Fit.qualify` found.

    Attributes
    ----------
    probability
        That the fit's quantile curve lies above the class curve at every one of the `cycles`.
    cycles
        The shortest and the longest life that were compared.
    closest_cycles
        The life at which the quantile curve is most likely to lie below the class curve.
    margins
        By life: the fitted strength over that of the class, as a `median` with its 90 % interval,
        and the `probability` that it exceeds 1.
    check
        The classical check of the same tests, if their known scatter was given.
    """

    probability: float
    curve: ClassCurve
    stress_ratio: float
    failure_probability: float
    cycles: tuple[float, float]
    closest_cycles: float
    margins: pd.DataFrame = field(repr=False)
    check: ClassCheck | None

    def __str__(self) -> str:
        closest = self.margins.set_index("cycles").loc[self.closest_cycles]
        first, last, life = map(roughly, (*self.cycles, self.closest_cycles))
        text = (
            f"With a probability of {percent(round(self.probability, 2))}, the "
            f"{percent(self.failure_probability)} curve at {ratio_label(self.stress_ratio)} lies "
            f"above {self.curve.name} at all lives from {first} to {last} cycles. It is closest "
            f"at {life} cycles, where its strength is {closest['median']:.2f} times that of the "
            f"class (90 % interval {closest['lower']:.2f} to {closest['upper']:.2f})."
        )
        return text if self.check is None else f"{text}\n{self.check}"


def is_weld(posterior: Posterior) -> bool:
    """Whether these are stress tests of a weld, which has a class."""
    return posterior.model.kind == "uniaxial" and posterior.keywords.get("material") == "weld"


def _own_tests(posterior: Posterior, ratio: float) -> FatigueTests:
    """The tests of the condition at this ratio, or at ratios that differ from it only by noise."""
    tests = posterior.tests
    here = np.isclose(haigh_angle(shown_ratios(tests))[nearest_shown(tests)], haigh_angle(ratio))
    return tests.select(here & posterior.tested_here)


def qualify(
    posterior: Posterior,
    curve: ClassCurve | float,
    *,
    stress_ratio: float | None,
    failure_probability: float,
    cycles: Any,
    log_standard_deviation: float | None,
) -> Qualification:
    """Compare each draw's quantile curve with a class curve."""
    curve = (curve if isinstance(curve, ClassCurve) else ClassCurve(curve)).in_unit(posterior.unit)
    ratio = one_ratio(only_ratio(posterior.tests, stress_ratio))
    share = checks.one_probability("failure_probability", failure_probability)
    tested = np.exp(posterior.region.span(np.array([ratio]), "cycles"))[:, 0]
    first, last = tested if cycles is None else two_lives(cycles, "cycles")
    corners = [life for life in (curve.knee_cycles, curve.cutoff_cycles) if life]
    lives = np.union1d(np.geomspace(first, last, _LIVES), np.clip(corners, first, last))
    query = posterior.queries.strength(lives, ratio, share, "range", safe=True)
    query.beyond.warn()
    ratios = query.run(lambda draws: draws) / curve.strength(cycles=lives)
    ends = dict(zip(BAND, quantiles(ratios, band_levels(0.9)), strict=True))
    margins = pd.DataFrame({"cycles": lives, **ends, "probability": (ratios > 1).mean(axis=0)})
    check = None
    if log_standard_deviation is not None:
        own, known = _own_tests(posterior, ratio), log_standard_deviation
        check = check_class(own, curve, log_standard_deviation=known, pool_ratios=True)
    return Qualification(
        probability=float((ratios > 1).all(axis=1).mean()),
        curve=curve,
        stress_ratio=ratio,
        failure_probability=share,
        cycles=(float(first), float(last)),
        closest_cycles=float(margins.sort_values(["probability", "lower"])["cycles"].iloc[0]),
        margins=margins,
        check=check,
    )


def _by_rule(tests: FatigueTests) -> dict[str, Any]:
    try:
        found = characteristic_strength(tests, pool_ratios=True)
    except NoSolutionError as error:
        return {"strength": None, "detail_class": None, "remarks": (str(error),)}
    return {name: getattr(found, name) for name in ("strength", "detail_class", "remarks")}


def weld_classes(posterior: Posterior, against: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """One row for each group and ratio that has tests. See `Fit.weld_classes`."""
    groups = tested_groups(posterior) or [{}]
    reference, basis, rows = reference_levels(posterior.terms, against), PRESETS["weld"], []
    for ratio in shown_ratios(posterior.tests):

        def strength(at: At, share: float, ratio: float = ratio) -> Query:
            return posterior.at(at).queries.strength(CLASS_CYCLES, ratio, share, "range", safe=True)

        for at in groups:
            if not len(tests := _own_tests(posterior.at(at), ratio)):
                continue
            bound = safe_bound(
                posterior, strength(at, basis.failure_probability), basis, warn=False
            )
            row = {"group": str(posterior.at(at).condition)} if at else {}
            row |= {"stress_ratio": ratio, "failures": int(np.sum(~tests.runout))}  # type: ignore[dict-item]
            rows.append(row | _by_rule(tests) | {"posterior_strength": bound.item()})
            if reference:
                own, other = (
                    strength(a, 0.5).run(lambda draws: draws) for a in (at, at | reference)
                )
                gains = quantiles(own[:, 0] / other[:, 0], band_levels(0.9))
                rows[-1] |= dict(zip(("gain", "gain_lower", "gain_upper"), gains, strict=True))
    table = pd.DataFrame(rows, dtype=object)
    table = table[[*table.columns.drop("remarks"), "remarks"]]
    table.attrs = {"unit": posterior.unit, "against": reference}
    return table
