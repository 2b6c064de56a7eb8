"""P-S-N curves and Haigh lines with credible bands. They flag points and raise no warning."""

from typing import Any

import numpy as np
import xarray as xr

from snfield.core import cycle
from snfield.model.quantities import shown_ratios
from snfield.posterior.bands import BAND
from snfield.posterior.default_lives import curve_cycles, haigh_cycles
from snfield.posterior.queries import Queries
from snfield.support.checks import Floats

QUANTILE_CURVES = (0.05, 0.5, 0.95)
_HAIGH_ANGLES = np.radians(np.arange(-84, 85, 3))


def psn_curves(
    queries: Queries,
    *,
    cycles: Any = None,
    stress_ratio: Any = None,
    failure_probability: Any = QUANTILE_CURVES,
    measure: str = "range",
    credibility: float = 0.9,
) -> xr.Dataset:
    """The strength at each life; by default around the tested lives, at the tested ratios."""
    return queries.strength(
        curve_cycles(queries.tests.cycles) if cycles is None else cycles,
        shown_ratios(queries.tests) if stress_ratio is None else stress_ratio,
        failure_probability,
        measure,
    ).band(credibility)


def haigh_ratios(queries: Queries) -> Floats:
    """Rays from compression to tension, the tested ones among them, where the law holds."""
    law, tested = queries.field.law, shown_ratios(queries.tests)
    if not law.interpolates:
        return queries.tests.ratios[::-1] + 0.0
    angles, own = _HAIGH_ANGLES, cycle.haigh_angle(tested)
    angles = law.rays(angles[np.abs(angles[:, None] - own).min(axis=1) > 1e-6], own)
    others = cycle.ratio_from_angle(angles).round(6)
    ratios = np.concatenate([tested, others[~queries.field.spares(others)]])
    return ratios[np.argsort(cycle.haigh_angle(ratios))] + 0.0


def haigh_lines(
    queries: Queries,
    *,
    cycles: Any = None,
    stress_ratio: Any = None,
    failure_probability: Any = QUANTILE_CURVES,
    credibility: float = 0.9,
) -> xr.Dataset:
    """The amplitude and the mean stress of each life on each ray."""
    lines = psn_curves(
        queries,
        cycles=haigh_cycles(queries.region.tests.cycles) if cycles is None else cycles,
        stress_ratio=haigh_ratios(queries) if stress_ratio is None else stress_ratio,
        failure_probability=failure_probability,
        measure="amplitude",
        credibility=credibility,
    )
    slope = lines["stress_ratio"].copy(data=cycle.mean_ratio(lines["stress_ratio"].values))
    return lines.assign({f"mean_stress_{end}": lines[end] * slope for end in BAND})
