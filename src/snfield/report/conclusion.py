"""The part of a report on factors, covariates, batches and sizes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from snfield.core import cycle
from snfield.decisions import groups
from snfield.decisions.design import design_table
from snfield.decisions.key_figures import key_figures, key_table
from snfield.decisions.planning import plan
from snfield.errors import ExtrapolationWarning, InputError, NoSolutionError
from snfield.model.terms import Batch
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.posterior import Posterior
from snfield.posterior.region import stop_life
from snfield.report import field_figures, key_text
from snfield.report.blocks import (
    Notice,
    Section,
    basis_label,
    cautions,
    headed,
    in_unit,
    interval,
    recorded_warnings,
    stress_name,
)
from snfield.report.brief import Brief
from snfield.report.style import panels
from snfield.report.weld_text import WeldClasses
from snfield.support.text import grouped, percent

_MOST_CURVES = 6


def effects_for_reading(
    posterior: Posterior, credibility: float = 0.9, against: Any = None
) -> pd.DataFrame:
    """The table of effects under headings in words."""
    table = groups.effects(posterior, credibility=credibility, against=against)
    table["value"] = [interval(*ends) for ends in table[["median", "lower", "upper"]].to_numpy()]
    table["harm"] = [p if p is None else percent(round(p, 2)) for p in table["probability_harmful"]]
    names = {name: name.capitalize() for name in ("column", "level", "against", "quantity")}
    value = f"Median ({percent(credibility)} interval)"
    return headed(table, names | {"value": value, "harm": "Probability of harm"})


def _curves(posterior: Posterior, brief: Brief) -> Figure:
    """The median curve of each group, or else of each batch, at the ratio with most tests."""
    shown = groups.tested_groups(posterior)
    for term in posterior.terms:
        if isinstance(term, Batch) and not shown:
            shown = [{term.column: level} for level in term.levels]
    shown = shown or [{}]
    picks = np.unique(np.linspace(0, len(shown) - 1, _MOST_CURVES).round().astype(int))
    ratio = shown_ratios(posterior.tests)[np.bincount(nearest_shown(posterior.tests)).argmax()]
    count = f"{len(picks)} of the {len(shown)} groups" if len(picks) < len(shown) else "each group"
    figure, (ax,) = panels(1, f"Median curves of {count}")
    options: dict[str, Any] = {"stress_ratio": ratio, "failure_probability": 0.5, "ax": ax}
    for at in (shown[index] for index in picks):
        label = ", ".join(f"{column} = {value}" for column, value in at.items())
        field_figures.psn(posterior, at=at, label=label, measure=brief.measure, **options)
    return figure


def _effects(posterior: Posterior, brief: Brief) -> Section:
    """The effects, and the curves by group."""
    text = (
        "A strength factor below 1 means a lower strength at every life, and a slope factor below "
        "1 a steeper curve. The probability of harm is that of a factor below 1."
    )
    return Section(
        "Effects",
        [text, effects_for_reading(posterior, against=brief.against), _curves(posterior, brief)],
    )


_CREDIBILITY, _SPECIMENS = 0.9, 4
#: A proposed test runs at most this many times the life that it is for.
_LONGER = 5
_DEFINITIONS = (
    "k is the slope of the finite-life region, and ND is the life at which its straight line "
    "reaches SD. TN and TS are the ratios of the life, and of the strength, at 90 % and at 10 % "
    "failure probability."
)


@dataclass(frozen=True, eq=False)
class Conclusion:
    """Key figures, design values, service life, what is extrapolated and what to test next."""

    posterior: Posterior
    brief: Brief
    #: The warnings that the numbers came with.
    warned: dict[str, type[Warning]] = field(default_factory=dict)

    @property
    def _stresses(self) -> str:
        return stress_name(self.brief.measure) + in_unit(self.posterior.unit)

    @cached_property
    def design(self) -> pd.DataFrame:
        """The design table of every basis."""
        brief = self.brief
        with recorded_warnings(self.warned):
            return design_table(
                self.posterior,
                brief.bases,
                cycles=brief.cycles,
                stress_ratio=brief.ratios,
                measure=brief.measure,
            )

    @cached_property
    def leading_design(self) -> pd.DataFrame:
        """The rows of the leading basis."""
        return self.design[self.design["basis"] == self.brief.leading[0]]

    def _summary(self) -> Section:
        diagnostics, (name, basis) = self.posterior.diagnostics, self.brief.leading
        rows, unit = self.leading_design, f" {self.posterior.unit or ''}".rstrip()
        if (life := self.brief.endurance_cycles) not in self.brief.cycles:
            # The longest of the user's lives among those that the tests reach at the most ratios.
            life = rows.groupby("cycles")["extrapolated"].mean()[::-1].idxmin()
        values = ", ".join(
            f"{grouped(row.design_value)}{unit} at {cycle.ratio_label(row.stress_ratio)}"
            + (" (extrapolated)" if row.extrapolated else "")
            for row in rows[rows["cycles"] == life].itertuples()
        )
        statement = (
            f"{basis.promise.capitalize()} {grouped(life)} cycles at a "
            f"{stress_name(self.brief.measure)} of {values}."
            + ("" if name == "given" else f" This is the {name} value.")
        )
        if (condition := self.posterior.condition) is not None:
            statement += f" It and all other results are for {condition}."
        warned = self.warned
        if service := self.brief.service:
            statement += f" {service.statement(name)}"
            warned = service.warned | warned
        if not diagnostics.ok:
            statement += " Sampling did not converge, so this is no result to sign."
        # A warning about the method bears on these numbers; those of extrapolation come later.
        doubts = [text for text, kind in warned.items() if kind is not ExtrapolationWarning]
        notices = cautions([*diagnostics.cautions, *doubts])
        tone = "failed" if not diagnostics.ok else "caution" if notices else "plain"
        clean = "Sampling converged, and no check found a disagreement between model and tests."
        return Section(
            "Conclusion", [Notice(statement, tone), *notices, *([clean] if tone == "plain" else [])]
        )

    def _key_figures(self) -> Section:
        brief, unit = self.brief, self.posterior.unit
        # If the law spares every ratio, the error says so.
        ratios = curved if len(curved := brief.curved(self.posterior)) else brief.ratios
        try:
            with recorded_warnings(self.warned):
                figures = key_figures(
                    self.posterior,
                    stress_ratio=ratios,
                    cycles=brief.endurance_cycles,
                    measure=brief.measure,
                )
        except NoSolutionError as error:
            return Section("Key figures", [str(error)])
        table = key_table(figures, _CREDIBILITY)
        shown, notes = key_text.marked(table, between="\n")
        sensitivity, shown = shown.iloc[-1], shown[:-1]
        columns = {name: list(rows["value"]) for name, rows in shown.groupby("figure", sort=False)}
        last = f"{sensitivity['figure']}: {' '.join(sensitivity['value'].split())}"
        return Section(
            "Key figures",
            [
                f"{key_text.meaning(table, unit, _CREDIBILITY)} {_DEFINITIONS}",
                pd.DataFrame({"Stress ratio": ratios, **columns}),
                last,
                *notes,
                *(
                    ["Ratios that the mean-stress law calls harmless have no key figures."]
                    if len(ratios) < len(brief.ratios)
                    else []
                ),
            ],
        )

    def _design_values(self) -> Section:
        rows = self.leading_design
        bases = self.design.groupby("basis", sort=False)["design_value"]
        table = headed(rows, {"stress_ratio": "Stress ratio", "cycles": "Cycles"}).assign(
            **{basis_label(str(name)): values.to_numpy() for name, values in bases},
            Extrapolated=rows["extrapolated"],
        )
        meanings = (f"{basis_label(k)}: {basis.promise}." for k, basis in self.brief.bases.items())
        return Section(
            "Design values",
            [
                f"Each value is a {self._stresses}. {' '.join(meanings)}",
                table,
                "These values describe the tested specimens. They hold no safety factor for size, "
                "surface or load, and claim no conformity to any standard.",
            ],
        )

    def _extrapolated(self) -> Section:
        counted, rows = self.posterior.region.counted, self.leading_design
        tests = self.posterior.tests.select(counted)
        whose = "" if counted.sum() == len(self.posterior.region.tests) else " of this group"
        stress = np.abs(tests.stress(self.brief.measure))
        ratios = ", ".join(map(cycle.ratio_label, shown_ratios(tests)))
        text = (
            f"The tests{whose} cover {ratios}, lives from {grouped(tests.cycles.min())} to "
            f"{grouped(tests.cycles.max())} cycles, and a {self._stresses} from "
            f"{grouped(stress.min())} to {grouped(stress.max())}. "
        )
        if count := int(rows["extrapolated"].sum()):
            text += (
                f"{count} of the {len(rows)} rows of design values lie beyond the tests at their "
                "ratio. They rest on the form of the curve, and the bands hold only the doubt "
                "between the forms that were fitted."
            )
        else:
            text += "Every design value lies within the tests."
        beyond = (t for t, kind in self.warned.items() if kind is ExtrapolationWarning)
        return Section("What is extrapolated", [text, *cautions(beyond)])

    def _next_tests(self) -> Section:
        rows, (_, basis), title = self.leading_design, self.brief.leading, "What to test next"
        rows = rows[rows["stress_ratio"].isin(self.brief.curved(self.posterior))]
        if rows.empty:
            return Section(title, ["Test at the ratios of the design, which the law cannot reach."])
        worst = rows.loc[(rows["design_value"] / rows["posterior_median"]).idxmin()]
        share, ratio, life = basis.failure_probability, worst["stress_ratio"], worst["cycles"]
        stop = min(stop_life(self.posterior.tests), _LONGER * life)
        warned: dict[str, type[Warning]] = {}
        try:
            with recorded_warnings(warned):
                query = self.posterior.queries.strength(life, ratio, share, "range")
                batch = plan(
                    self.posterior,
                    query,
                    specimens=_SPECIMENS,
                    candidates=None,
                    runout_cycles=stop,
                    per_cycle=False,
                ).batch
        except InputError as error:
            return Section(title, [f"No tests can be proposed. {error}"])
        at = {"stress_ratio": batch["stress_ratio"].to_numpy(), "measure": self.brief.measure}
        table = pd.DataFrame(
            {
                "Stress ratio": batch["stress_ratio"],
                self._stresses[0].upper() + self._stresses[1:]: cycle.from_range(
                    batch["stress_range"].to_numpy(), **at
                ),
                "Expected cycles": batch["expected_cycles"],
                "Chance of a run-out": [percent(round(p, 2)) for p in batch["runout_probability"]],
                "Narrower so far by": [percent(round(n, 2)) for n in batch["narrowing"]],
            }
        )
        text = (
            f"The least certain design value is that at {cycle.ratio_label(ratio)} and "
            f"{grouped(life)} cycles. These {_SPECIMENS} tests, in this order, would narrow the "
            f"interval of its {percent(share)} strength most. They stop at {grouped(stop)} cycles."
        )
        return Section(title, [text, table, *(t for t in warned if t not in self.warned)])

    def sections(self) -> Iterator[Section]:
        """In the order of reading."""
        # The summary repeats the warnings of these, so it is made after them.
        numbers = [self._key_figures(), self._design_values()]
        if self.brief.service:
            with recorded_warnings(self.warned):
                numbers.append(self.brief.service.section())
        yield self._summary()
        if weld := WeldClasses.of(self.posterior, self.brief.against):
            blocks = [Notice(weld.statement()), weld.explanation(), *weld.remarks()]
            yield Section("Weld class", [*blocks, weld.for_reading()])
        yield from numbers
        if self.posterior.terms:
            yield _effects(self.posterior, self.brief)
        yield self._extrapolated()
        yield self._next_tests()
