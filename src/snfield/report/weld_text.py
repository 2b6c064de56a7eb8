"""The classes of a fit of welds, in words and as a table."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import pandas as pd

from snfield.core.cycle import ratio_label
from snfield.decisions.welds import weld_classes
from snfield.posterior.effects import reference_levels
from snfield.posterior.posterior import Posterior
from snfield.report.blocks import headed, in_unit, interval
from snfield.support.text import safe_number, with_unit

WHY_IT_DIFFERS = (
    "The rule draws a straight line with the slope 3 through the failures, and takes the lives as "
    "lognormal. The Bayesian value also uses the run-outs, the other tests and experience of "
    "welds, takes {slope}, and bounds the 5 % quantile of {lives} lives with 75 % credibility."
)


@dataclass(frozen=True, eq=False)
class WeldClasses:
    """The `weld_classes` of a posterior, of which the lowest under its condition is quoted."""

    posterior: Posterior
    table: pd.DataFrame

    @classmethod
    def of(cls, posterior: Posterior, against: Mapping[str, Any] | None = None) -> Self | None:
        """None unless the material is "weld"."""
        if posterior.model.kind == "uniaxial" and posterior.keywords.get("material") == "weld":
            return cls(posterior, weld_classes(posterior, against))
        reference_levels(posterior.terms, against)
        return None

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
        return f"The Bayesian value is {own}. {WHY_IT_DIFFERS.format(slope=slope, lives=lives)}"

    def remarks(self) -> list[str]:
        """What belongs beside the quoted value."""
        return [] if self.quoted is None else list(self.quoted.remarks)

    def for_reading(self) -> pd.DataFrame:
        """The table under headings in words."""
        table, unit = self.table.copy(), in_unit(self.posterior.unit)
        headings = {
            "group": "Group",
            "stress_ratio": "Stress ratio",
            "failures": "Failures",
            "strength": f"Characteristic range{unit}",
            "detail_class": "Class",
            "posterior_strength": f"Bayesian value{unit}",
        }
        for name in ("strength", "posterior_strength"):
            table[name] = [None if v is None else safe_number(v) for v in table[name]]
        if reference := table.attrs["against"]:
            ends = table[["gain", "gain_lower", "gain_upper"]].to_numpy()
            table["gain"] = [interval(*row) for row in ends]
            headings["gain"] = f"Gain over {', '.join(reference.values())} (90 % interval)"
        return headed(table, headings)
