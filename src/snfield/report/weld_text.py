"""The classes of a fit of welds, in words and as a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from snfield.classical.class_curves import ClassCurve
from snfield.core.cycle import ratio_label
from snfield.decisions.design import PRESETS
from snfield.decisions.welds import is_weld, qualify, weld_classes
from snfield.posterior.posterior import Posterior
from snfield.report.blocks import headed, in_unit
from snfield.support.text import chance, interval, roughly, safe_number, with_unit

_WHY_IT_DIFFERS = (
    "The rule takes lives as lognormal about a line of the slope 3, and uses those failures alone. "
    "The analysis {slope}, takes lives as {lives}, and uses all tests and run-outs."
)
#: The analysis disagrees with the rule if it gives less than this share of the rule's value.
_AGREES, _MOST_GROUPS = 0.9, 6


@dataclass(frozen=True, eq=False)
class WeldClasses:
    """The `weld_classes` of a posterior, of which the lowest under its condition is quoted."""

    posterior: Posterior
    table: pd.DataFrame

    @classmethod
    def of(cls, posterior: Posterior, against: Mapping[str, Any] | None = None) -> Self | None:
        """None unless the material is "weld"."""
        return cls(posterior, weld_classes(posterior, against)) if is_weld(posterior) else None

    @cached_property
    def quoted(self) -> Any:
        """The row of the lowest value; None if the condition has too few failures for any."""
        rows = self.table.dropna(subset="strength")
        if "group" in rows:
            rows = rows[rows["group"] == str(self.posterior.condition)]
        return min(rows.itertuples(), key=lambda row: row.strength, default=None)

    def _grade(self, row: Any) -> str:
        unit = "" if self.posterior.unit in (None, "MPa") else " (classes are in MPa)"
        return f"class {row.detail_class}{unit}" if row.detail_class else "no class"

    def verdict(self, required: ClassCurve) -> str:
        """Whether the quoted class is the required one or higher."""
        meets = (self.quoted.detail_class or 0) >= (required.detail_class or 0)
        return (
            f"By that rule it {'meets' if meets else 'does not meet'} the required {required.name}."
        )

    def others(self) -> list[str]:
        """The lowest class of each other group."""
        if "group" not in self.table:
            return []
        rows = self.table.dropna(subset="strength").sort_values("strength").drop_duplicates("group")
        return [
            f"{row.group} reaches {self._grade(row)}."
            for row in rows[:_MOST_GROUPS].itertuples()
            if row.group != self.quoted.group
        ]

    def along_the_curve(self, curve: ClassCurve) -> str:
        """What the analysis says of a class at all tested lives, where the rule looks at one."""
        found = qualify(
            self.posterior,
            curve,
            stress_ratio=self.quoted.stress_ratio,
            failure_probability=PRESETS["weld"].failure_probability,
            cycles=None,
            log_standard_deviation=None,
        )
        text = (
            f"By the analysis, the probability that 95 % survive the curve of {curve.name} at "
            f"every tested life is {chance(found.probability)}."
        )
        if found.probability >= PRESETS["weld"].credibility:
            return text
        life = roughly(found.closest_cycles)
        return f"{text} So that class has little margin, least of all near {life} cycles."

    def statement(self) -> str:
        """The value to quote, with its class."""
        if (row := self.quoted) is None:
            return "No weld class can be given, since that takes three failures at one ratio."
        return (
            f"The weld reaches {self._grade(row)}. The value to quote is a characteristic stress "
            f"range of {with_unit(row.strength, self.posterior.unit)} at 2,000,000 cycles and "
            f"{ratio_label(row.stress_ratio)} ({row.failures} failures, slope 3, 95 % survival by "
            "the prediction rule)."
        )

    def explanation(self) -> str:
        """The posterior's own value, and why it differs."""
        row, spec = self.quoted, self.posterior.model.specification
        slope = "fits the curve" if spec.slope is None else f"has the slope {spec.slope:g}"
        lives = "lognormal" if spec.distribution == "lognormal" else "Weibull"
        own = with_unit(row.posterior_strength, self.posterior.unit)
        why = _WHY_IT_DIFFERS.format(slope=slope, lives=lives)
        return f"The Bayesian analysis gives {own} (95 % survival, 75 % credibility). {why}"

    def doubts(self) -> list[str]:
        """A caution if the analysis gives clearly less than the value to quote."""
        if self.quoted.posterior_strength >= _AGREES * self.quoted.strength:
            return []
        return [
            "The analysis gives clearly less than the value to quote, because it allows for more "
            "scatter than the rule does. More tests would show which of the two is right."
        ]

    def other_remarks(self) -> list[str]:
        """The remarks on the other groups, each with its group's name."""
        rows = self.table.itertuples() if "group" in self.table else ()
        return [
            f"For {row.group}: {remark[:1].lower()}{remark[1:]}"
            for row in rows
            if row.group != str(self.posterior.condition)
            for remark in row.remarks
        ]

    def for_reading(self) -> pd.DataFrame:
        """The table under headings in words."""
        table, unit = self.table.copy(), in_unit(self.posterior.unit)
        headings = {
            "group": "Group",
            "stress_ratio": "R",
            "failures": "Failures",
            "strength": f"To quote{unit}",
            "detail_class": "Class",
            "posterior_strength": f"Bayesian{unit}",
        }
        for name in ("strength", "posterior_strength"):
            table[name] = [None if v is None else safe_number(v) for v in table[name]]
        if reference := table.attrs["against"]:
            ends = table[["gain", "gain_lower", "gain_upper"]].to_numpy()
            table["gain"] = [interval(*row) for row in ends]
            headings["gain"] = f"Gain over {', '.join(reference.values())}"
        return headed(table, headings)
