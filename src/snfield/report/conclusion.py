"""The results of a fit under an axial stress or strain: what a client reads first."""

import math
import warnings
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from snfield.classical.class_curves import CLASS_CYCLES, ClassCurve
from snfield.core import cycle
from snfield.decisions import groups
from snfield.decisions.design import Basis, design_table, strain_design_table
from snfield.decisions.planning import plan
from snfield.decisions.strain_life import STRAIN_NAMES, solver_constants
from snfield.errors import InputError, SnfieldWarning
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import BAND
from snfield.posterior.diagrams import haigh_ratios
from snfield.posterior.posterior import Posterior
from snfield.posterior.region import stop_life
from snfield.posterior.uniaxial import UNKNOWN_MATERIAL
from snfield.report import (
    evidence,
    field_figures,
    group_figures,
    haigh_figures,
    key_text,
    strain_figures,
    style,
)
from snfield.report.blocks import (
    EFFECTS,
    LIMITS,
    WELD_TABLE,
    Block,
    Finding,
    Notice,
    Outline,
    Part,
    Picture,
    Section,
    basis_label,
    cautions,
    headed,
    in_unit,
    stress_name,
)
from snfield.report.brief import Brief
from snfield.report.classical.class_curves import class_curve
from snfield.report.style import panels
from snfield.report.weld_text import WeldClasses
from snfield.support.text import (
    chance,
    grouped,
    in_a_row,
    interval,
    percent,
    roughly,
    safe_number,
    with_unit,
)

_SPECIMENS = 4
#: A proposed test runs at most this many times the life that it is for.
_LONGER = 5
NO_SAFETY_FACTOR = (
    "These values describe the tested specimens. They hold no safety factor for size, surface or "
    "load, and claim no conformity to any standard."
)


@dataclass(frozen=True, eq=False)
class Conclusion:
    """The sections that rest on the design values."""

    posterior: Posterior
    brief: Brief

    @property
    def _is_strain(self) -> bool:
        return self.posterior.model.kind == "strain"

    @property
    def _loads(self) -> str:
        """The name of the size of a load, such as "stress range"."""
        measure = self.brief.measure
        return f"strain {measure}" if self._is_strain else stress_name(measure)

    @property
    def _unit(self) -> tuple[float, str | None]:
        """The factor on the sizes that are shown, and their unit."""
        return (100.0, "%") if self._is_strain else (1.0, self.posterior.unit)

    def _size(self, value: float) -> str:
        return with_unit(value * self._unit[0], self._unit[1])

    @cached_property
    def design(self) -> pd.DataFrame:
        """The design table of every basis."""
        brief, asked = self.brief, {"cycles": self.brief.cycles, "measure": self.brief.measure}
        if self._is_strain:
            return strain_design_table(self.posterior, brief.bases, **asked)
        return design_table(self.posterior, brief.bases, stress_ratio=brief.ratios, **asked)

    @cached_property
    def leading_design(self) -> pd.DataFrame:
        """The rows of the leading basis."""
        return self.design[self.design["basis"] == self.brief.leading]

    @cached_property
    def weld(self) -> WeldClasses | None:
        return WeldClasses.of(self.posterior, self.brief.against)

    @property
    def _class(self) -> ClassCurve | None:
        """The class that the weld must reach, or else the one that it does reach."""
        row = self.weld and self.weld.quoted
        if not (row and self.posterior.unit and (row.detail_class or self.brief.detail_class)):
            return None
        return self.brief.detail_class or ClassCurve(row.detail_class)

    def _design_statement(self) -> str:
        rows, life = self.leading_design, self.brief.basis.cycles or self.brief.endurance_cycles
        if life not in self.brief.cycles:
            # The longest of the lives among those that the tests reach at the most ratios.
            life = rows.groupby("cycles")["extrapolated"].mean()[::-1].idxmin()
        values = [
            self._size(row.design_value)
            + ("" if self._is_strain else f" at {cycle.ratio_label(row.stress_ratio)}")
            + (" (extrapolated)" if row.extrapolated else "")
            for row in rows[rows["cycles"] == life].itertuples()
        ]
        promise = self.brief.basis.promise.capitalize()
        return f"{promise} {grouped(life)} cycles at a {self._loads} of {in_a_row(values)}."

    def summary(self) -> Section:
        """The class of a weld or the design value, and the safe life under a spectrum."""
        weld, condition = (
            self.weld if self.weld and self.weld.quoted else None,
            self.posterior.condition,
        )
        # On its usual basis, the design value of a weld is part of the explanation.
        is_explained = weld and self.brief.leading == "weld" and CLASS_CYCLES in self.brief.cycles
        statements = [
            *([weld.statement()] if weld else []),
            *([weld.verdict(required)] if weld and (required := self.brief.detail_class) else []),
            *([] if is_explained else [self._design_statement()]),
            *([self.brief.service.statement()] if self.brief.service else []),
            *([f"These results are for {condition}."] if condition else []),
            *(weld.others() if weld else []),
        ]
        blocks: list[Block] = [Notice(" ".join(statements))]
        if weld:
            along = [weld.along_the_curve(self._class)] if self._class else []
            blocks += [" ".join([weld.explanation(), *along]), *map(Finding, weld.quoted.remarks)]
            blocks += cautions(weld.doubts())
        elif self.weld:
            blocks.append(self.weld.statement())
        return Section("Conclusion", blocks)

    def curves(self) -> Section:
        """The tests with the median and the design curve."""
        brief, posterior = self.brief, self.posterior
        options: dict[str, Any] = {
            "measure": brief.measure,
            "design": brief.basis,
            "credibility": brief.credibility,
        }
        if self._is_strain:
            figure, axes = panels(1)
            strain_figures.strain_life(posterior, ax=axes[0], **options)
        else:
            figure = field_figures.psn_figure(posterior, brief.curved(posterior), **options)
            axes = figure.axes
        row = self.weld and self.weld.quoted
        if row and self._class and brief.measure in ("range", "amplitude"):
            for ax in axes:
                if ax.get_title().partition(" (")[0] == cycle.ratio_label(row.stress_ratio):
                    class_curve(self._class, ax=ax)
            style.share_scales(axes)
        style.share_legend(figure, axes, skip=0 if self._is_strain else 1)
        caption = (
            "The band shows how uncertain the median is. The design curve also allows for scatter."
        )
        whose = f"The tests and curves of {posterior.condition}. " if posterior.condition else ""
        return Section("", [Picture.of(figure, whose + caption, "psn")])

    def key_figures(self) -> Section:
        brief = self.brief
        # If the law spares every ratio, the error says so.
        curved = brief.ratios if self._is_strain else brief.curved(self.posterior)
        blocks = key_text.key_blocks(
            self.posterior,
            measure=brief.measure,
            credibility=brief.credibility,
            stress_ratio=curved if np.size(curved) else brief.ratios,
            cycles=brief.endurance_cycles,
        )
        if np.size(curved) < np.size(brief.ratios):
            blocks.append("Ratios that the mean-stress law calls harmless have no key figures.")
        return Section("Key figures", blocks)

    def weld_classes(self) -> Section | None:
        if self.weld is None or len(self.weld.table) < 2:
            return None
        text = "The value to quote is the range at 2,000,000 cycles, from that row's own tests."
        if self.weld.table.attrs["against"]:
            text += (
                " The gain, with its 90 % interval, compares the median strengths at that life. "
                "The values to quote also depend on each group's scatter, so their ratio differs."
            )
        remarks = map(Finding, self.weld.other_remarks())
        return Section(WELD_TABLE, [self.weld.for_reading(), text, *remarks])

    def design_values(self) -> Section:
        rows, (factor, unit) = self.leading_design, self._unit
        bases = self.design.groupby("basis", sort=False)["design_value"]
        table = headed(rows, {"stress_ratio": "R", "cycles": "Cycles"}).assign(
            **{
                basis_label(str(k)): [safe_number(factor * v) for v in values]
                for k, values in bases
            },
            Extrapolated=rows["extrapolated"],
        )
        whose = f" for {self.posterior.condition}" if self.posterior.condition else ""
        meanings = (f"{basis_label(k)}: {basis.promise}." for k, basis in self.brief.bases.items())
        text = f"Each value is a {self._loads}{in_unit(unit)}{whose}, rounded down."
        return Section("Design values", [" ".join([text, *meanings]), table, NO_SAFETY_FACTOR])

    def solver_constants(self) -> Section:
        brief, sets = (
            self.brief,
            {"Median curve": Basis(0.5, 0.5), "Design curve": self.brief.basis},
        )
        found = {name: solver_constants(self.posterior, basis) for name, basis in sets.items()}
        table = pd.DataFrame(found).drop(index="modulus", errors="ignore").map(grouped)
        if "strength_coefficient" in table.index:
            table = table.drop(index="elastic_coefficient")
        unit = in_unit(self.posterior.recorded.unit)
        table.index = [
            STRAIN_NAMES[k] + (unit if k.endswith("strength_coefficient") else "")
            for k in table.index
        ]
        error = max(own.attrs["max_strain_error"] for own in found.values())
        text = (
            "Give a solver one of these sets, since the separate medians on page one need not fit "
            "together. Over the tested lives, each set follows its curve to within "
            f"{percent(math.ceil(100 * error) / 100)} in strain. The design set errs on the safe "
            f"side."
        )
        blocks: list[Block] = [text, table.reset_index(names="Constant")]
        if self.posterior.model.specification.with_stresses:
            figure, (ax,) = panels(1, height=2.8)
            strain_figures.cyclic_curve(self.posterior, credibility=brief.credibility, ax=ax)
            blocks.append(Picture.of(figure, "The cyclic stress–strain curve.", "cyclic"))
        return Section("Constants for a solver", blocks)

    def haigh(self) -> Section:
        posterior, (figure, axes) = self.posterior, panels(1, height=4.6)
        options: dict[str, Any] = {
            "credibility": self.brief.credibility,
            "design": self.brief.basis,
        }
        haigh_figures.haigh(posterior, ax=axes[0], **options)
        style.share_legend(figure, axes)
        caption = (
            "Lines of constant life. Grey rays are the tested ratios. A test is shown only if it "
            "lasted about as long as one of the lines."
        )
        assumed = posterior.region.beyond(haigh_ratios(posterior.queries)).assumed
        return Section(
            "Mean stress", [Picture.of(figure, caption, "haigh"), *filter(None, [Finding(assumed)])]
        )

    def effects(self) -> Section:
        table = groups.effects(self.posterior, against=self.brief.against)
        table["value"] = [interval(*ends) for ends in table[list(BAND)].to_numpy()]
        table["harm"] = [p if p is None else chance(p) for p in table["probability_harmful"]]
        names = {name: name.capitalize() for name in ("column", "level", "against", "quantity")}
        shown = headed(
            table, names | {"value": "Median (90 % interval)", "harm": "Chance that it is weaker"}
        )
        text = (
            "A strength factor multiplies the strength at every life. Below 1, a level is weaker."
        )
        if self.posterior.model.specification.slopes:
            text += " A slope factor below 1 means a steeper curve."
        blocks: list[Block] = [shown, text]
        if any(term.needed or term.kind == "batch" for term in self.posterior.terms):
            figure, axes = panels(1)
            group_figures.groups(self.posterior, measure=self.brief.measure, ax=axes[0])
            style.share_legend(figure, axes)
            blocks.append(Picture.of(figure, "The tests and the median curve of each group."))
        return Section(EFFECTS, blocks)

    def limits(self) -> Section:
        counted, rows = self.posterior.region.counted, self.leading_design
        tests, (factor, unit) = self.posterior.tests.select(counted), self._unit
        whose = "" if counted.sum() == len(self.posterior.region.tests) else " of this group"
        sizes = factor * np.abs(tests.stress(self.brief.measure))
        ratios = (
            "" if self._is_strain else ", ".join(map(cycle.ratio_label, shown_ratios(tests))) + ", "
        )
        text = (
            f"The tests{whose} cover {ratios}lives from {grouped(tests.cycles.min())} to "
            f"{grouped(tests.cycles.max())} cycles, and a {self._loads} from "
            f"{grouped(sizes.min())} "
            f"to {f'{grouped(sizes.max())} {unit}' if unit else grouped(sizes.max())}. "
        )
        if rows["extrapolated"].any():
            text += (
                "Design values that are marked as extrapolated lie beyond these tests. They rest "
                "on the form of the curve, which no test can check there."
            )
        else:
            text += "Every design value lies within the tests."
        assumed = self.posterior.assumptions()
        if np.size(self.brief.ratios) == 1 and not self.brief.service:
            assumed = [line for line in assumed if not line.startswith(UNKNOWN_MATERIAL)]
        return Section(LIMITS, [text, *map(Finding, assumed)])

    def further_tests(self) -> Section | None:
        rows, title = self.leading_design, "Further tests"
        rows = rows[rows["stress_ratio"].isin(self.brief.curved(self.posterior))]
        if rows.empty:
            return None
        worst = rows.loc[(rows["design_value"] / rows["posterior_median"]).idxmin()]
        share, ratio, life = (
            self.brief.basis.failure_probability,
            worst["stress_ratio"],
            worst["cycles"],
        )
        stop = min(stop_life(self.posterior.tests), _LONGER * life)
        try:
            # A plan's own warnings do not bear on the results.
            with warnings.catch_warnings(action="ignore", category=SnfieldWarning):
                query = self.posterior.queries.strength(life, ratio, share, "range")
                options: dict[str, Any] = {
                    "candidates": None,
                    "runout_cycles": stop,
                    "per_cycle": False,
                }
                proposed = plan(self.posterior, query, specimens=_SPECIMENS, **options)
        except InputError as error:
            return Section(title, [Finding(f"No tests can be proposed. {error}")])
        levels = proposed.levels
        at = {"stress_ratio": levels["stress_ratio"].to_numpy(), "measure": self.brief.measure}
        table = pd.DataFrame(
            {
                "Tests": levels["specimens"],
                "R": levels["stress_ratio"],
                self._loads.capitalize() + in_unit(self._unit[1]): [
                    roughly(size, 3)
                    for size in cycle.from_range(levels["stress_range"].to_numpy(), **at)
                ],
                "Why": levels["reason"],
            }
        )
        text = (
            f"The least certain design value is that at {cycle.ratio_label(ratio)} and "
            f"{grouped(life)} cycles. These {_SPECIMENS} tests, stopped at {grouped(stop)} cycles, "
            f"would narrow its uncertainty by about "
            f"{percent(round(proposed.batch['narrowing'].iloc[-1], 2))}."
        )
        if self.brief.service and not self.posterior.evidence:
            text += " For the service life, a few tests under the spectrum itself would tell more."
        return Section(title, [text, table])

    def outline(self) -> Outline:
        """In the order of reading. What several sections need is worked out first."""
        posterior, _ = self.posterior, (self.design, self.weld)
        wanted: list[tuple[Part, Any]] = [
            (self.weld_classes, True),
            (self.design_values, True),
            (self.solver_constants, self._is_strain),
            (self.brief.service_section, True),
            (self.effects, posterior.terms),
            (self.haigh, len(shown_ratios(posterior.tests)) > 1),
            (partial(evidence.fit_check, posterior), True),
            (self.limits, True),
            (self.further_tests, not self._is_strain),
        ]
        appendix: list[Part] = [partial(evidence.model, posterior)]
        if not (self._is_strain or posterior.terms):
            appendix.append(
                partial(evidence.hand_check, posterior, self.brief.measure, self.leading_design)
            )
        front = [self.summary, self.curves, self.key_figures]
        return Outline(front, [part for part, applies in wanted if applies], appendix)
