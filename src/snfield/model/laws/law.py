"""What every mean-stress law declares and can do."""

from collections.abc import Collection
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord, Curve
from snfield.core.curves.power_laws import Basquin
from snfield.core.equivalence import StressMap
from snfield.model.angles import AngleProcess
from snfield.model.centres import Points
from snfield.model.parameters import Parameters, Site, below_ceiling, reduced, restored
from snfield.support.checks import Floats


class Law:
    """One curve for fully reversed stress; subclasses say how other ratios follow from it."""

    #: The law in a sentence, for reports.
    description: ClassVar[str]
    #: The variables of the chord that places the curve. A law without them builds its own curve.
    chord_variables: ClassVar[tuple[str, ...]] = ("strength", "slope")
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
    #: Whether it says anything of ratios that were not tested.
    interpolates: ClassVar[bool] = True
    #: Whether the range that the curve sees depends on the life.
    depends_on_life: ClassVar[bool] = False
    #: Whether a given fatigue limit is that of fully reversed stress, though curves vary by ratio.
    moves_limit: ClassVar[bool] = False
    #: Whether a straight line stays straight, with the same slope, at every ratio.
    keeps_slope: ClassVar[bool] = False
    #: Whether run-outs below a fixed, hard limit are left out, so that they make no knot.
    skips_inert_runouts: ClassVar[bool] = False

    @property
    def frees_ratios(self) -> bool:
        """Whether each ratio's curve and scatter can follow that ratio's tests."""
        return "scatter" in self.varying

    @property
    def samples_its_map(self) -> bool:
        """Whether the law has one curve, and estimates how other ratios map onto it."""
        return bool(self.variables) and not self.varying

    @property
    def is_reduced(self) -> bool:
        """Whether strength, slope and limit are on the scale S / (1 − S / T) of `reduced`."""
        return True

    def for_one_ratio(self) -> Self:
        """The law for tests that all share one knot."""
        return self

    def conflict(self, curve: type[Curve]) -> str | None:
        """Why the law cannot be used with this curve, with the remedy."""
        return None

    def needs_with(self, curve: type[Curve]) -> str | None:
        """The static strength that the law cannot do without, with this curve."""
        return self.needs

    def rays(self, angles: Floats, tested: Floats) -> Floats:
        """The Haigh angles at which a diagram is drawn, chosen from `angles`."""
        return angles

    def centres(self, points: Points, log_lives: Floats) -> dict[str, float]:
        """The centres of the priors of `variables` that a closed form gives, if it has a solution.

        `log_lives` are the two reference lives.
        """
        return {}

    def knots(self, ratios: Floats) -> Floats:
        """The stress ratios at which the varying variables are sampled."""
        return np.array([-1.0])

    def pools(self, ratios: Floats) -> bool:
        """Whether some of these ratios are so close that their tests share one knot's variables."""
        return False

    def weights(self, knots: Floats, ratios: Floats) -> Floats | None:
        """(knot, ratio) interpolation weights, for a law without a `process`."""
        return None

    def process(
        self, knots: Floats, *, stretch: bool = False, pinned: bool = False
    ) -> AngleProcess | None:
        """The prior that ties the knots together, if there is one.

        `stretch` asks for the stretched angle, and `pinned` says that the user has given M.
        """
        return None

    def usual_strength(self, p: Parameters) -> Array:
        """ln of the usual Haigh line at each knot, from which `strength` departs; or None."""
        return None

    def between_knots(self, p: Parameters, site: Site) -> Site:
        """The site of a query at ratios that are no knots, as `curve` and `stress_map` take it."""
        return site

    def unbounded(self, stress_range: Array, inverse_ceiling: Array) -> Array:
        """A range on the scale of the variables, which grows without end towards the ceiling."""
        return reduced(stress_range, inverse_ceiling)

    def range_rate(self, share_of_ceiling: Floats) -> Floats:
        """The derivative of the stress range with respect to its `unbounded` value."""
        return (1 - share_of_ceiling) ** 2

    def chord(self, p: Parameters, site: Site) -> Chord:
        """The median strengths at both reference lives, on the scale of `unbounded`."""
        return p.chord(site)

    def reduced_chord(self, p: Parameters, site: Site, given: Array) -> tuple[Chord, Array]:
        """The chord of reduced ranges above any `given` limit, and a free limit if there is one."""
        chord, free = self.chord(p, site), p.structure.limit == "free"
        return chord, chord.low * xp.sigmoid(p.at("limit", site)) if free else None

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        """From a cycle's range to the range that the curve sees."""
        return StressMap()

    def inverse_ceiling(self, p: Parameters, site: Site) -> Array:
        """One over the range at which a peak reaches the static strength; 0 without a ceiling."""
        return 0.5 / p.value("ultimate_strength") if p.structure.curve_class.has_ceiling else 0.0

    def given_limit(self, p: Parameters, site: Site) -> Array:
        """The fixed or common fatigue limit, kept below the ceiling as R approaches 1."""
        limit = p.value("fatigue_limit")
        overshoot = limit * self.inverse_ceiling(p, site) / p.constants.limit_cap
        return limit / xp.maximum(overshoot, 1.0)

    def limit_stress(self, p: Parameters, site: Site, stress: Array, log_cycles: Array) -> Array:
        """A test's range, on the scale on which the fatigue limit is stated."""
        return self.stress_map(p, site).equivalent_range(stress, log_cycles)

    def limit_resistance(
        self, p: Parameters, site: Site, stress: Array, log_cycles: Array
    ) -> Array:
        """How tightly a failure at this stress bounds a free limit.

        The limit lies below the stress as long as exp(limit variable) times this is below 1.
        """
        inverse = self.inverse_ceiling(p, site)
        low = p.chord(site).low
        return low * (1 / self.limit_stress(p, site, stress, log_cycles) - inverse) - 1

    def curve(self, p: Parameters, site: Site) -> Curve:
        """The median curve at the site."""
        kind, inverse = p.structure.curve_class, self.inverse_ceiling(p, site)
        given = self.given_limit(p, site) if p.structure.limit in ("fixed", "prior") else None
        unbounded, floor = self.reduced_chord(p, site, given)
        limit, excess = given, unbounded
        if floor is not None:
            limit = restored(floor, inverse)
            excess = replace(excess, high=excess.high - floor, low=excess.low - floor)
        ceiling = 1 / inverse if kind.has_ceiling else None
        if kind.takes_excess:
            return kind.through_excess(excess, limit=limit, ceiling=ceiling)
        bends = {name: p.state[name] for name in kind.bends}
        chord = below_ceiling(unbounded, inverse, given)
        if p.structure.fixed_slope:
            slope, middle = p.value("slope"), xp.log(chord.high * chord.low) / 2
            return Basquin(intercept=p.log_middle + slope * middle, exponent=slope)
        return kind.through(chord, limit=limit, ceiling=ceiling, **bends)

    def assumptions(self, given: Collection[str], *, higher: bool) -> list[str]:
        """What answers rest on beyond the tested ratios, at `higher` or at lower mean stress.

        `given` names the static strengths and the fatigue limit that the user gave.
        """
        return ["Beyond the tested ratios, the chosen mean-stress law is taken to hold exactly."]

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        """The law's parameters in its paper's terms, each with a last axis of length one."""
        return {}
