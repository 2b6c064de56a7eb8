"""Laws that give each tested ratio a curve of its own: smooth, independent and R-S-N."""

from collections.abc import Collection

import numpy as np

from snfield.core import cycle
from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Curve
from snfield.core.curves.power_laws import Basquin, Stromeyer
from snfield.core.equivalence import CriterionMap
from snfield.core.mean_stress import Linear
from snfield.errors import InputError
from snfield.model.angles import AngleProcess, clusters, place_knots
from snfield.model.laws.law import Law
from snfield.model.parameters import Parameters, Site, below_ceiling
from snfield.support.checks import Floats

_MAX_INDEPENDENT_RATIOS = 30
NOTIONAL_STRENGTH = (
    "No ultimate strength was given, so beyond the tested ratios the Haigh lines head for a "
    "notional static strength of twice the highest peak that broke a specimen."
)


class PerRatio(Law):
    """A curve of its own at each knot."""

    varying = ("strength", "slope", "limit", "scatter")
    keeps_slope = True

    def inverse_ceiling(self, p: Parameters, site: Site) -> Array:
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

    def given_limit(self, p: Parameters, site: Site) -> Array:
        """Past the tests' highest mean stress: at most the Goodman line of the given limit.

        It is lower in the draws whose strength drifts below its own Goodman line.
        """
        limit = super().given_limit(p, site)
        if site.past_tests is None:
            return limit
        given = p.value("fatigue_limit")
        goodman = given / (1 + given * site.past_tests / (2 * p.value("ultimate_strength")))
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


#: R-S-N's quadratic b(R) is held above this, so that no draw's curve rises with life.
_FLATTEST_RSN_EXPONENT = 0.05


class RatioQuadratics(PerRatio):
    """Zhu et al.: lg N = a(R) − b(R) lg Sa, or lg(Smax − S0), with quadratic a and b.

    S0(R) follows Goodman from the fully reversed limit, as in their equation 24.
    """

    description = "The coefficients of the curve are quadratic in the stress ratio."
    varying = ("strength", "slope")  # type: ignore[assignment]
    separable = False
    keeps_slope = False
    moves_limit = True

    def conflict(self, curve: type[Curve]) -> str | None:
        if curve.is_power_law:
            return None
        return (
            "makes the coefficients of a straight line quadratic in R. Use curve 'basquin' or "
            "'stromeyer', which give the published forms."
        )

    def needs_with(self, curve: type[Curve]) -> str | None:
        return "ultimate_strength" if curve.has_limit else None

    def rays(self, angles: Floats, tested: Floats) -> Floats:
        return angles[(angles > tested.min()) & (angles < tested.max())]

    def knots(self, ratios: Floats) -> Floats:
        self._refuse_compression(ratios)
        distinct = np.unique(ratios)
        if len(distinct) < 3:
            raise InputError(
                f"mean_stress 'rsn' fits quadratics in R, which takes three ratios; the tests "
                f"have {len(distinct)}. Use 'smooth' or 'walker'."
            )
        middle = distinct[np.abs(distinct[1:-1] - distinct[[0, -1]].mean()).argmin() + 1]
        return np.array([distinct[0], middle, distinct[-1]])

    def weights(self, knots: Floats, ratios: Floats) -> Floats:
        self._refuse_compression(ratios)
        return np.linalg.solve(np.vander(knots, 3).T, np.vander(ratios, 3).T).astype(float)

    @staticmethod
    def _refuse_compression(ratios: Floats) -> None:
        beyond = ratios[np.isinf(ratios) | (ratios > 1)]
        if beyond.size:
            raise InputError(
                f"mean_stress 'rsn' is a quadratic in R, which has no meaning at or beyond "
                f"R = ±inf, such as {cycle.ratio_label(beyond[0])}. Use 'smooth'."
            )

    @staticmethod
    def _goodman(p: Parameters, site: Site) -> CriterionMap:
        return CriterionMap(Linear(p.value("ultimate_strength")), site.mean_ratio)

    def _lowest_reversed(self, p: Parameters) -> Array:
        """The largest reversed limit that stays below the chord at every knot."""
        knots = p.constants.knots
        low = below_ceiling(p.chord(knots), self.inverse_ceiling(p, knots)).low
        return -xp.largest(-self._goodman(p, knots).equivalent_range(low, None))[..., None]

    def given_limit(self, p: Parameters, site: Site) -> Array:
        if p.structure.limit == "free":
            limit = self._lowest_reversed(p) * xp.sigmoid(p.state["limit"])
        else:
            limit = p.value("fatigue_limit")
        return xp.exp(self._goodman(p, site).log_actual_range(xp.log_positive(limit), None))

    def limit_stress(self, p: Parameters, site: Site, stress: Array, log_cycles: Array) -> Array:
        return self._goodman(p, site).equivalent_range(stress, None)

    def limit_resistance(
        self, p: Parameters, site: Site, stress: Array, log_cycles: Array
    ) -> Array:
        return self._lowest_reversed(p) / self.limit_stress(p, site, stress, log_cycles) - 1

    @staticmethod
    def _log_paper_share(p: Parameters, site: Site) -> Array:
        """ln of the paper's stress measure over the range: amplitude, or maximum with a limit."""
        return xp.log(0.5 if p.structure.limit == "none" else (1 + site.mean_ratio) / 2)

    def _at_knots(self, p: Parameters) -> tuple[Array, Array]:
        """ln N = a − b ln(paper's stress) at each knot."""
        knots = p.constants.knots
        limit = None if p.structure.limit == "none" else self.given_limit(p, knots)
        chord = below_ceiling(
            p.chord(knots),
            self.inverse_ceiling(p, knots),
            None if p.structure.limit == "free" else limit,
        )
        line = Stromeyer.through(chord, limit=0.0 if limit is None else limit, ceiling=None)
        return line.intercept + line.exponent * self._log_paper_share(p, knots), line.exponent

    def curve(self, p: Parameters, site: Site) -> Curve:
        a, b = (site.interpolate(value) for value in self._at_knots(p))
        b = xp.maximum(b, _FLATTEST_RSN_EXPONENT)
        intercept = a - b * self._log_paper_share(p, site)
        if p.structure.limit == "none":
            return Basquin(intercept=intercept, exponent=b)
        return Stromeyer(intercept=intercept, exponent=b, limit=self.given_limit(p, site))

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        knots = cycle.ratio_from_mean(
            stress_amplitude=1.0, stress_mean=p.constants.knots.mean_ratio
        )
        to_powers = np.linalg.inv(np.vander(knots, 3, increasing=True)).T
        a, b = self._at_knots(p)
        return {
            f"rsn_{letter}{power}": (value @ to_powers)[..., power, None]
            for letter, value in (("a", a / np.log(10)), ("b", b))
            for power in range(3)
        }
