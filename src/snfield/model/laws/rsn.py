"""The R-S-N law, whose coefficients are quadratic in the stress ratio."""

import numpy as np

from snfield.core import cycle
from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Curve
from snfield.core.curves.power_laws import Basquin, Stromeyer
from snfield.core.equivalence import CriterionMap
from snfield.core.mean_stress import Linear
from snfield.errors import InputError
from snfield.model.laws.per_ratio import PerRatio
from snfield.model.values import Site, Values, below_ceiling
from snfield.support.checks import Floats

#: R-S-N's quadratic b(R) is held above this, so that no draw's curve rises with life.
_FLATTEST_RSN_EXPONENT = 0.05


class RSN(PerRatio):
    """Zhu et al.: lg N = a(R) − b(R) lg Sa, or lg(Smax − S0), with quadratic a and b.

    S0(R) follows Goodman from the fully reversed limit, as in their equation 24.
    """

    description = "The coefficients of the curve are quadratic in the stress ratio."
    varying = ("strength", "slope")  # type: ignore[assignment]
    separable = False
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
    def _goodman(p: Values, site: Site) -> CriterionMap:
        return CriterionMap(Linear(p.stress("ultimate_strength")), site.mean_ratio)

    def _lowest_reversed(self, p: Values) -> Array:
        """The largest reversed limit that stays below the chord at every knot."""
        knots = p.site("knot")
        low = below_ceiling(p.chord(knots), self.inverse_ceiling(p, knots)).low
        return -xp.largest(-self._goodman(p, knots).equivalent_range(low, None))[..., None]

    def given_limit(self, p: Values, site: Site) -> Array:
        if p.model.limit == "free":
            limit = self._lowest_reversed(p) * xp.sigmoid(p.state["limit"])
        else:
            limit = p.stress("fatigue_limit")
        return xp.exp(self._goodman(p, site).log_actual_range(xp.log_positive(limit), None))

    def limit_stress(self, p: Values, site: Site, stress: Array, log_cycles: Array) -> Array:
        return self._goodman(p, site).equivalent_range(stress, None)

    def limit_pressure(self, p: Values, site: Site, stress: Array, log_cycles: Array) -> Array:
        return self._lowest_reversed(p) / self.limit_stress(p, site, stress, log_cycles) - 1

    @staticmethod
    def _log_paper_share(p: Values, site: Site) -> Array:
        """ln of the paper's stress measure over the range: amplitude, or maximum with a limit."""
        return xp.log(0.5 if p.model.limit == "none" else (1 + site.mean_ratio) / 2)

    def _at_knots(self, p: Values) -> tuple[Array, Array]:
        """ln N = a − b ln(paper's stress) at each knot."""
        knots = p.site("knot")
        limit = None if p.model.limit == "none" else self.given_limit(p, knots)
        chord = below_ceiling(
            p.chord(knots),
            self.inverse_ceiling(p, knots),
            None if p.model.limit == "free" else limit,
        )
        line = Stromeyer.through(chord, limit=0.0 if limit is None else limit, ceiling=None)
        return line.intercept + line.exponent * self._log_paper_share(p, knots), line.exponent

    def curve(self, p: Values, site: Site) -> Curve:
        a, b = (site.interpolate(value) for value in self._at_knots(p))
        b = xp.maximum(b, _FLATTEST_RSN_EXPONENT)
        intercept = a - b * self._log_paper_share(p, site)
        if p.model.limit == "none":
            return Basquin(intercept=intercept, exponent=b)
        return Stromeyer(intercept=intercept, exponent=b, limit=self.given_limit(p, site))

    def coefficients(self, p: Values) -> dict[str, Array]:
        knots = cycle.ratio_from_mean(stress_amplitude=1.0, stress_mean=p.site("knot").mean_ratio)
        to_powers = np.linalg.inv(np.vander(knots, 3, increasing=True)).T
        a, b = self._at_knots(p)
        return {
            f"rsn_{letter}{power}": (value @ to_powers)[..., power, None]
            for letter, value in (("a", a / np.log(10)), ("b", b))
            for power in range(3)
        }
