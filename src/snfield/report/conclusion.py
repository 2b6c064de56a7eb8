"""The opening of a uniaxial report: what the tests mean for a design."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from snfield.core import cycle
from snfield.decisions.design import design_table
from snfield.decisions.key_figures import key_figures, key_table
from snfield.decisions.planning import plan
from snfield.errors import ExtrapolationWarning, InputError, NoSolutionError
from snfield.model.quantities import shown_ratios
from snfield.posterior.default_lives import stop_life
from snfield.posterior.uniaxial import Posterior
from snfield.report import group_text, key_text
from snfield.report.blocks import (
    Notice,
    Section,
    basis_label,
    cautions,
    headed,
    heard,
    in_unit,
    stress_name,
)
from snfield.report.brief import Brief
from snfield.support.text import grouped, percent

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
        with heard(self.warned):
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
            + " (extrapolated)" * row.extrapolated
            for row in rows[rows["cycles"] == life].itertuples()
        )
        statement = (
            f"{basis.promise.capitalize()} {grouped(life)} cycles at a "
            f"{stress_name(self.brief.measure)} of {values}."
            + f" This is the {name} value."
            * (name != "given")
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
            "Conclusion", [Notice(statement, tone), *notices, *[clean] * (tone == "plain")]
        )

    def _key_figures(self) -> Section:
        brief, unit = self.brief, self.posterior.unit
        # If the law spares every ratio, the error says so.
        ratios = curved if len(curved := brief.curved(self.posterior)) else brief.ratios
        try:
            with heard(self.warned):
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
                *["Ratios that the mean-stress law calls harmless have no key figures."]
                * (len(ratios) < len(brief.ratios)),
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
            with heard(warned):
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
            with heard(self.warned):
                numbers.append(self.brief.service.section())
        yield self._summary()
        yield from numbers
        if self.posterior.terms:
            yield group_text.section(self.posterior, self.brief)
        yield self._extrapolated()
        yield self._next_tests()
