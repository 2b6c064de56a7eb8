"""Laws that give each tested ratio a curve of its own."""

from collections.abc import Collection

import numpy as np

from snfield.core import cycle
from snfield.core.arrays import Array
from snfield.errors import InputError
from snfield.model.angles import AngleProcess, clusters, place_knots
from snfield.model.laws.law import Law
from snfield.model.values import Site, Values
from snfield.support.checks import Floats

_MAX_INDEPENDENT_RATIOS = 30
NOTIONAL_STRENGTH = (
    "No ultimate strength was given, so beyond the tested ratios the Haigh lines head for a "
    "notional static strength of twice the highest peak that broke a specimen."
)


class PerRatio(Law):
    """A curve of its own at each knot."""

    varying = ("strength", "slope", "limit", "scatter")

    def inverse_ceiling(self, p: Values, site: Site) -> Array:
        return 1 / p.static_range(site)


class Smooth(PerRatio):
    """Curve and scatter drift along the Haigh angle, about Goodman lines."""

    description = (
        "Each ratio has its own curve and scatter, which drift smoothly about Goodman lines."
    )
    skips_inert_runouts = True

    def knots(self, ratios: Floats) -> Floats:
        angles = cycle.haigh_angle(ratios)
        knots = place_knots(angles)
        nearest = np.abs(knots[:, None] - angles).argmin(axis=1)
        tested = np.abs(knots - angles[nearest]) < 1e-12
        return np.where(tested, ratios[nearest], cycle.ratio_from_angle(knots))

    def pools(self, ratios: Floats) -> bool:
        return any(len(group) > 1 for group in clusters(cycle.haigh_angle(ratios)))

    def process(
        self, knots: Floats, *, stretch: bool = False, pinned: bool = False
    ) -> AngleProcess:
        return AngleProcess(cycle.haigh_angle(knots), stretch)

    def given_limit(self, p: Values, site: Site) -> Array:
        """Past the tests' highest mean stress: at most the Goodman line of the given limit.

        It is lower in the draws whose strength drifts below its own Goodman line.
        """
        limit = super().given_limit(p, site)
        if site.past_tests is None:
            return limit
        given = p.stress("fatigue_limit")
        goodman = given / (1 + given * site.past_tests / (2 * p.stress("ultimate_strength")))
        lowered = np.minimum(goodman, limit) * np.exp(np.minimum(site.drift("strength"), 0.0))
        return np.where(site.past_tests > 0, lowered, limit)

    def assumptions(self, given: Collection[str], *, higher: bool) -> list[str]:
        found = []
        if "ultimate_strength" not in given:
            found.append(NOTIONAL_STRENGTH)
        elif not higher and "compressive_strength" not in given:
            found.append("The compressive strength is taken to equal the ultimate strength.")
        if "fatigue_limit" in given:
            found.append(
                "Towards higher mean stress than was tested, the given fatigue limit is taken to "
                "fall at least as fast as its Goodman line."
                if higher
                else "The given fatigue limit is taken to hold at lower mean stress too."
            )
        return found


class Independent(PerRatio):
    """Each tested ratio has its own curve and scatter, and says nothing of the others."""

    description = "Each tested ratio has its own curve and scatter, and says nothing of others."
    interpolates = False

    def knots(self, ratios: Floats) -> Floats:
        distinct = np.unique(ratios)
        if len(distinct) > min(_MAX_INDEPENDENT_RATIOS, max(len(ratios) / 2, 1)):
            raise InputError(
                f"mean_stress 'independent' fits a curve to each ratio, and these {len(ratios)} "
                f"tests have {len(distinct)} different ones. Use 'smooth'."
            )
        return distinct[np.argsort(cycle.haigh_angle(distinct))]

    def weights(self, knots: Floats, ratios: Floats) -> Floats:
        same = np.abs(cycle.haigh_angle(knots)[:, None] - cycle.haigh_angle(ratios)) < 1e-9
        if not same.any(axis=0).all():
            raise InputError(
                f"{cycle.ratio_label(ratios[~same.any(axis=0)][0])} was not tested, and "
                "mean_stress 'independent' knows only "
                f"{', '.join(map(cycle.ratio_label, knots))}. Fit with mean_stress 'smooth'."
            )
        return same / same.sum(axis=0)
