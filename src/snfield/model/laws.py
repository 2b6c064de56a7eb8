"""How the curve depends on the stress ratio. A new law is one class and one line in `LAWS`."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from snfield.checks import Floats
from snfield.core import cycle
from snfield.core.arrays import Array, xp
from snfield.core.curves import Basquin, Curve, Stromeyer, Stussi
from snfield.core.equivalence import CriterionMap, SensitivityMap, StressMap
from snfield.core.mean_stress import Criterion, Elliptic, Linear, Parabolic, Sensitivity, Walker
from snfield.errors import InputError
from snfield.model.angles import AngleProcess, clusters, place_knots
from snfield.model.parameters import Parameters, Site, restored

_MAX_INDEPENDENT_RATIOS = 30
#: R-S-N's quadratic b(R) is held above this, so that no draw's curve rises with life.
_FLATTEST_RSN_EXPONENT = 0.05
NOTIONAL_STRENGTH = (
    "No ultimate strength was given, so beyond the tested ratios the Haigh lines head for a "
    "notional static strength of twice the highest peak that broke a specimen."
)


class Law:
    """One curve for fully reversed stress; subclasses say how other ratios follow from it."""

    #: The variables that take a value at each knot.
    varying: ClassVar[tuple[str, ...]] = ()
    #: The law's own variables, as name: (default centre, prior standard deviation).
    variables: ClassVar[dict[str, tuple[float, float]]] = {}
    #: The static strength that the law cannot do without.
    needs: str | None = None
    #: Whether the tests at a knot see that knot's chord and limit, and no other's.
    separable: ClassVar[bool] = True
    #: The cycles that the law may call harmless, in words.
    spares: ClassVar[str | None] = None

    def knots(self, ratios: Floats) -> Floats:
        """The stress ratios at which the varying variables are sampled."""
        return np.array([-1.0])

    def pools(self, ratios: Floats) -> bool:
        """Whether some of these ratios are so close that their tests share one knot's variables."""
        return False

    def weights(self, knots: Floats, ratios: Floats) -> Floats | None:
        """(knot, ratio) interpolation weights."""
        return None

    def process(self, knots: Floats) -> AngleProcess | None:
        """The prior that ties the knots together, if there is one."""
        return None

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        """From a cycle's range to the range that the curve sees."""
        return StressMap()

    def inverse_ceiling(self, p: Parameters, site: Site) -> Array:
        """1 / T for the range that the curve sees."""
        return 0.5 / p.stress("ultimate_strength") if p.model.curve == "stussi" else 0.0

    def given_limit(self, p: Parameters, site: Site) -> Array:
        """The fixed or common fatigue limit, kept below the ceiling as R approaches 1."""
        limit = p.stress("fatigue_limit")
        overshoot = limit * self.inverse_ceiling(p, site) / p.constants["limit_cap"]
        return limit / xp.maximum(overshoot, 1.0)

    def limit_stress(self, p: Parameters, site: Site, stress: Array, log_cycles: Array) -> Array:
        """A test's range, on the scale on which the fatigue limit is stated."""
        return self.stress_map(p, site).equivalent_range(stress, log_cycles)

    def limit_pressure(self, p: Parameters, site: Site, stress: Array, log_cycles: Array) -> Array:
        """c such that a free limit is below this stress while its odds are below 1 / c."""
        inverse = self.inverse_ceiling(p, site)
        low = p.chord(site, inverse_ceiling=0.0).low
        return low * (1 / self.limit_stress(p, site, stress, log_cycles) - inverse) - 1

    def curve(self, p: Parameters, site: Site) -> Curve:
        """The median curve at the site."""
        inverse = self.inverse_ceiling(p, site)
        given = self.given_limit(p, site) if p.model.limit in ("fixed", "prior") else None
        limit, excess = given, p.chord(site, inverse_ceiling=0.0)
        if p.model.limit == "free":
            floor = excess.low * xp.sigmoid(p.at("limit", site))
            limit = restored(floor, inverse)
            excess = replace(excess, high=excess.high - floor, low=excess.low - floor)
        if p.model.curve == "stussi":
            return Stussi.through_excess(excess, limit=limit, ceiling=1 / inverse)
        kind, chord = p.model.curve_class, p.chord(site, inverse_ceiling=inverse, limit=given)
        bends = {name: p.state[name] for name in kind.bends}
        return kind.through(chord, limit=limit, ceiling=None, **bends)

    def assumptions(self, given: Collection[str], *, higher: bool) -> list[str]:
        """What answers rest on beyond the tested ratios, at `higher` or at lower mean stress.

        `given` names the static strengths and the fatigue limit that the user gave.
        """
        return ["Beyond the tested ratios, the chosen mean-stress law is taken to hold exactly."]

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        """The law's parameters in its paper's terms, each with a last axis of length one."""
        return {}


class _PerRatio(Law):
    """A curve of its own at each knot."""

    varying = ("strength", "slope", "limit", "scatter")

    def inverse_ceiling(self, p: Parameters, site: Site) -> Array:
        return 1 / p.static_range(site)


class Smooth(_PerRatio):
    """Curve and scatter drift along the Haigh angle, about Goodman lines."""

    def knots(self, ratios: Floats) -> Floats:
        angles = cycle.haigh_angle(ratios)
        knots = place_knots(angles)
        nearest = np.abs(knots[:, None] - angles).argmin(axis=1)
        tested = np.abs(knots - angles[nearest]) < 1e-12
        return np.where(tested, ratios[nearest], cycle.ratio_from_angle(knots))

    def pools(self, ratios: Floats) -> bool:
        return any(len(group) > 1 for group in clusters(cycle.haigh_angle(ratios)))

    def process(self, knots: Floats) -> AngleProcess:
        return AngleProcess(cycle.haigh_angle(knots))

    def weights(self, knots: Floats, ratios: Floats) -> Floats:
        return self.process(knots).weights(cycle.haigh_angle(ratios))

    def given_limit(self, p: Parameters, site: Site) -> Array:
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


class Independent(_PerRatio):
    """Each tested ratio has its own curve and scatter, and says nothing of the others."""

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


class RSN(_PerRatio):
    """Zhu et al.: lg N = a(R) − b(R) lg Sa, or lg(Smax − S0), with quadratic a and b.

    S0(R) follows Goodman from the fully reversed limit, as in their equation 24.
    """

    varying = ("strength", "slope")  # type: ignore[assignment]
    separable = False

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
        return CriterionMap(Linear(p.stress("ultimate_strength")), site.mean_ratio)

    def _lowest_reversed(self, p: Parameters) -> Array:
        """The largest reversed limit that stays below the chord at every knot."""
        knots = p.site("knot")
        low = p.chord(knots, inverse_ceiling=self.inverse_ceiling(p, knots)).low
        return -xp.largest(-self._goodman(p, knots).equivalent_range(low, None))[..., None]

    def given_limit(self, p: Parameters, site: Site) -> Array:
        if p.model.limit == "free":
            limit = self._lowest_reversed(p) * xp.sigmoid(p.state["limit"])
        else:
            limit = p.stress("fatigue_limit")
        return xp.exp(self._goodman(p, site).log_actual_range(xp.log_positive(limit), None))

    def limit_stress(self, p: Parameters, site: Site, stress: Array, log_cycles: Array) -> Array:
        return self._goodman(p, site).equivalent_range(stress, None)

    def limit_pressure(self, p: Parameters, site: Site, stress: Array, log_cycles: Array) -> Array:
        return self._lowest_reversed(p) / self.limit_stress(p, site, stress, log_cycles) - 1

    @staticmethod
    def _log_paper_share(p: Parameters, site: Site) -> Array:
        """ln of the paper's stress measure over the range: amplitude, or maximum with a limit."""
        return xp.log(0.5 if p.model.limit == "none" else (1 + site.mean_ratio) / 2)

    def _at_knots(self, p: Parameters) -> tuple[Array, Array]:
        """ln N = a − b ln(paper's stress) at each knot."""
        knots = p.site("knot")
        limit = None if p.model.limit == "none" else self.given_limit(p, knots)
        chord = p.chord(
            knots,
            inverse_ceiling=self.inverse_ceiling(p, knots),
            limit=None if p.model.limit == "free" else limit,
        )
        line = Stromeyer.through(chord, limit=0.0 if limit is None else limit, ceiling=None)
        return line.intercept + line.exponent * self._log_paper_share(p, knots), line.exponent

    def curve(self, p: Parameters, site: Site) -> Curve:
        a, b = (site.interpolate(value) for value in self._at_knots(p))
        b = xp.maximum(b, _FLATTEST_RSN_EXPONENT)
        intercept = a - b * self._log_paper_share(p, site)
        if p.model.limit == "none":
            return Basquin(intercept=intercept, exponent=b)
        return Stromeyer(intercept=intercept, exponent=b, limit=self.given_limit(p, site))

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        knots = cycle.ratio_from_mean(stress_amplitude=1.0, stress_mean=p.site("knot").mean_ratio)
        to_powers = np.linalg.inv(np.vander(knots, 3, increasing=True)).T
        a, b = self._at_knots(p)
        return {
            f"rsn_{letter}{power}": (value @ to_powers)[..., power, None]
            for letter, value in (("a", a / np.log(10)), ("b", b))
            for power in range(3)
        }


@dataclass(frozen=True)
class StaticCriterion(Law):
    """Goodman, Gerber, Soderberg or ASME, through the static strength `needs`."""

    shape: type[Linear | Parabolic | Elliptic]
    needs: str

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        return CriterionMap(self.shape(p.stress(self.needs)), site.mean_ratio)


class SmithWatsonTopper(Law):
    """The equivalent amplitude is the root of maximum times amplitude."""

    spares = "every cycle without tension"

    def criterion(self, p: Parameters) -> Criterion:
        return Walker(0.5)

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        return CriterionMap(self.criterion(p), site.mean_ratio)


class WalkerLaw(SmithWatsonTopper):
    """Walker's exponent γ is estimated, as its logit."""

    variables: ClassVar[dict[str, tuple[float, float]]] = {"walker_exponent": (0.0, 1.5)}

    def criterion(self, p: Parameters) -> Criterion:
        return Walker(self.coefficients(p)["walker_exponent"])

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        return {"walker_exponent": xp.sigmoid(p.state["walker_exponent"])}


class Psi(Law):
    """Pawliczek and Rozumek's σa = σ₋₁(N) − η N^λ σm, as ln ψ at the reference life, and λ."""

    variables: ClassVar[dict[str, tuple[float, float]]] = {
        "psi": (-1.2, 1.0),
        "psi_exponent": (0.0, 0.15),
    }
    spares = "a cycle whose compressive mean, times ψ, outweighs its amplitude"

    def _sensitivity(self, p: Parameters) -> Sensitivity:
        at_one_cycle = Sensitivity(eta=xp.exp(p.state["psi"]), exponent=p.state["psi_exponent"])
        return replace(at_one_cycle, eta=at_one_cycle.at(-p.log_middle))

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        first, last = p.constants["log_first"], p.constants["log_last"]
        return SensitivityMap(self._sensitivity(p), site.mean_ratio, first, last)

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        sensitivity = self._sensitivity(p)
        return {
            "psi": sensitivity.at(p.log_middle),
            "psi_eta": sensitivity.eta,
            "psi_exponent": sensitivity.exponent,
        }


LAWS: dict[str, Law] = {
    "smooth": Smooth(),
    "independent": Independent(),
    "psi": Psi(),
    "rsn": RSN(),
    "walker": WalkerLaw(),
    "swt": SmithWatsonTopper(),
    "goodman": StaticCriterion(Linear, "ultimate_strength"),
    "gerber": StaticCriterion(Parabolic, "ultimate_strength"),
    "soderberg": StaticCriterion(Linear, "yield_strength"),
    "asme": StaticCriterion(Elliptic, "yield_strength"),
}
