"""The classes of a fit of welds, in words and as a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from snfield.core.cycle import ratio_label
from snfield.decisions.welds import is_weld, weld_classes
from snfield.posterior.posterior import Posterior
from snfield.report.blocks import headed, in_unit
from snfield.support.text import interval, safe_number, with_unit

WHY_IT_DIFFERS = (
    "The rule fixes the slope at 3, takes lives as lognormal, and uses those failures alone. The "
    "analysis takes {slope}, has {lives} lives, and uses all tests and run-outs."
)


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

    def statement(self) -> str:
        """The value to quote, with its class."""
        if (row := self.quoted) is None:
            return "No weld class can be given, since that takes three failures at one ratio."
        grade = f"class {row.detail_class}" if row.detail_class else "no class"
        return (
            f"The weld reaches {grade}. The value to quote is a characteristic stress range of "
            f"{with_unit(row.strength, self.posterior.unit)} at 2,000,000 cycles and "
            f"{ratio_label(row.stress_ratio)} ({row.failures} failures, slope 3, 95 % survival by "
            "the prediction rule)."
        )

    def explanation(self) -> str:
        """The posterior's own value, and why it differs."""
        if (row := self.quoted) is None:
            return ""
        spec = self.posterior.model.specification
        slope = "its curve from the tests" if spec.slope is None else f"the slope {spec.slope:g}"
        lives = "lognormal" if spec.distribution == "lognormal" else "Weibull"
        own = with_unit(row.posterior_strength, self.posterior.unit)
        why = WHY_IT_DIFFERS.format(slope=slope, lives=lives)
        return f"The Bayesian analysis gives {own} (95 % survival, 75 % credibility). {why}"

    def remarks(self) -> list[str]:
        """What belongs beside the quoted value."""
        return [] if self.quoted is None else list(self.quoted.remarks)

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
