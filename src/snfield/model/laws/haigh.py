"""Laws that know the shape of a Haigh line: that of metals, that of laminates, or either.

Each tested ratio has a curve of its own, as under `Smooth`. But its strength is the usual line of
the material plus a small departure, and only the departure is left to the random process. The line
has few parameters, whose priors are wide. So the overall sensitivity to mean stress is open, while
the line between two tested ratios stays close to both.

The line is that of the *uncapped* range, which the material would bear without a static strength.
The actual range follows it closely until the peak of the cycle nears a static strength, and then
turns into the static line. With several ratios, the variables are on the uncapped scale.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import ClassVar, Self

import numpy as np

from snfield.core import cycle
from snfield.core.arrays import Array, xp
from snfield.core.curves.base import Chord
from snfield.core.equivalence import ScaledMap, StressMap
from snfield.model.angles import AngleProcess, LineProcess
from snfield.model.laws.law import Law
from snfield.model.laws.per_ratio import Smooth
from snfield.model.parameters import SENSITIVITY, Parameters, Site, reduced
from snfield.support.checks import Floats

#: How sharply a laminate's tensile and compressive branch meet.
_SHARPNESS = 4.0
#: A branch fades out where its peak is less than this share of the amplitude.
_FAINT_PEAK = 0.02
#: The share of a departure that remains where it would make a metal gain strength with mean stress.
_AGAINST_THE_LINE = 0.3
#: Haigh angles that take a diagram's lines on to the static strengths.
_STEEP_RAYS = np.radians([85.5, 86.7, 87.7, 88.4, 89.0, 89.4, 89.8])
#: The Haigh angles of R = -1 and R = 0, between which M is defined.
_ANGLES_OF_M = (0.0, np.pi / 4)


def metal_line(mean_ratio: Array, drop: Array) -> Array:
    """ln strength over that at R = −1, for a line that falls by `drop` = ln(1 + M) to R = 0.

    It is straight along asinh(mean / amplitude) in tension. In compression the gain levels out.
    """
    along = xp.log(xp.abs(mean_ratio) + xp.sqrt(1 + mean_ratio**2)) / np.arcsinh(1)
    return drop * xp.where(mean_ratio < 0, xp.tanh(along), -along)


def _log_peak(peak: Array) -> Array:
    """ln of a peak over the amplitude. It goes on smoothly where the cycle has no such peak."""
    return xp.log(xp.maximum((peak + xp.sqrt(peak**2 + _FAINT_PEAK**2)) / 2, 1e-30))


def laminate_line(mean_ratio: Array, drop: Array, log_ratio: Array, exponent: Array) -> Array:
    """As `metal_line`, for the weaker of a tensile and a compressive branch.

    Each branch is Walker's, in the peak of its own side. At R = −1, the compressive branch is
    exp(`log_ratio`) times as strong as the tensile one. `exponent` is that of the compressive
    branch, and the tensile one's follows from `drop`.
    """
    tension, compression = (_log_peak(1 + side * mean_ratio) for side in (1, -1))
    rounding = xp.softplus(-_SHARPNESS * log_ratio) / _SHARPNESS
    branches = (drop + rounding) / np.log(2) * tension, exponent * compression - log_ratio
    return rounding - xp.logaddexp(*(_SHARPNESS * branch for branch in branches)) / _SHARPNESS


class MetalLine(Smooth):
    """Strength falls with mean stress, by the sensitivity M from R = −1 to R = 0."""

    description = (
        "Each ratio has its own curve and scatter. They lie near a Haigh line that falls with mean "
        "stress, as those of metals and welds do, and ends at the static strengths."
    )
    # The centres and widths of these priors are among the learned numbers.
    variables: ClassVar[dict[str, tuple[float, float]]] = {SENSITIVITY: (0.0, 1.0)}
    #: The materials whose learned numbers suit it. The first serves if none of them is named.
    materials: ClassVar[tuple[str, ...]] = ("metal", "weld")
    whose: ClassVar[str] = "metals and welds"
    #: How sharply the line turns into the static line: 1 for Goodman's, and infinity for a corner.
    corner: ClassVar[int] = 6

    def __init__(self, *, one_ratio: bool = False) -> None:
        #: The corner of the variables' scale. Tests at one ratio have no strengths to compare, so
        #: they keep the reduced range, in which Stüssi's curve is straight and samples best.
        self.scale_corner = 1 if one_ratio else self.corner

    def for_one_ratio(self) -> Self:
        return type(self)(one_ratio=True)

    @property
    def is_reduced(self) -> bool:
        return self.scale_corner == 1

    def laminate_weight(self, p: Parameters) -> Array:
        """How much the line is that of a laminate, from 0 to 1."""
        return 0.0

    def line(self, p: Parameters, mean_ratio: Array) -> Array:
        """ln of the usual strength over that at R = −1."""
        return metal_line(mean_ratio, xp.log1p(p.value(SENSITIVITY)))

    def usual_strength(self, p: Parameters) -> Array:
        line = self.line(p, p.constants.knots.mean_ratio)
        return (line - line.mean(axis=-1)[..., None]) / p.constants.excess_share

    def rays(self, angles: Floats, tested: Floats) -> Floats:
        return np.concatenate([-_STEEP_RAYS, angles, _STEEP_RAYS])

    def process(
        self, knots: Floats, *, stretch: bool = False, pinned: bool = False
    ) -> AngleProcess:
        return LineProcess(cycle.haigh_angle(knots), pinned=_ANGLES_OF_M if pinned else None)

    def unbounded(self, stress_range: Array, inverse_ceiling: Array) -> Array:
        room = 1 - (stress_range * inverse_ceiling) ** self.scale_corner
        return stress_range * room ** (-1 / self.scale_corner)

    def range_rate(self, share_of_ceiling: Floats) -> Floats:
        return (1 - share_of_ceiling**self.scale_corner) ** (1 + 1 / self.scale_corner)

    def _as_reduced(self, uncapped: Array, inverse_ceiling: Array) -> Array:
        """The reduced range of an uncapped one. It stays exact where the range rounds to T."""
        corner = self.scale_corner
        gap = xp.softplus(-corner * xp.log_positive(uncapped * inverse_ceiling)) / corner
        return 1 / (inverse_ceiling * xp.expm1(gap))

    def chord(self, p: Parameters, site: Site) -> Chord:
        return p.updated("strength", p.state["strength"] + self.usual_strength(p)).chord(site)

    def reduced_chord(self, p: Parameters, site: Site, given: Array) -> tuple[Chord, Array]:
        chord, floor = super().reduced_chord(p, site, given)
        if self.is_reduced:
            return chord, floor
        inverse = self.inverse_ceiling(p, site)
        below, less = 0.0, 0.0
        if given is not None:
            below, less = self.unbounded(given, inverse), reduced(given, inverse)
        high, low = (
            self._as_reduced(end + below, inverse) - less for end in (chord.high, chord.low)
        )
        floor = None if floor is None else self._as_reduced(floor, inverse)
        return replace(chord, high=high, low=low), floor

    def limit_resistance(
        self, p: Parameters, site: Site, stress: Array, log_cycles: Array
    ) -> Array:
        inverse = xp.minimum(self.inverse_ceiling(p, site), (1 - 1e-9) / stress)
        return self.chord(p, site).low / self.unbounded(stress, inverse) - 1

    def given_limit(self, p: Parameters, site: Site) -> Array:
        # Away from the knots, the limit is scaled with the whole curve.
        return Law.given_limit(self, p, site)

    def inverse_ceiling(self, p: Parameters, site: Site) -> Array:
        if site.log_factor is None:
            return super().inverse_ceiling(p, site)
        return np.exp(-site.interpolate(np.log(p.static_range(p.constants.knots))))

    def between_knots(self, p: Parameters, site: Site) -> Site:
        """The knots' curves are interpolated, and then scaled to the strength of the line.

        Scaling a whole curve keeps the lines of all lives alike, however near the static strength
        they come.
        """
        share, knots = p.constants.excess_share, p.constants.knots.mean_ratio
        at_knots = share * (p.state["strength"] + self.usual_strength(p))
        interpolated = site.interpolate(at_knots)
        bend = self.line(p, site.mean_ratio) - site.interpolate(self.line(p, knots))
        expected = interpolated + bend
        free = expected + share * site.drift("strength")
        falling = free.clip(*_between_neighbours(knots, at_knots, site.mean_ratio, expected))
        weight = self.laminate_weight(p)
        strength = falling + (free - falling) * (weight + (1 - weight) * _AGAINST_THE_LINE)
        deviations = {name: value for name, value in site.deviations.items() if name != "strength"}
        return replace(site, deviations=deviations, log_factor=strength - interpolated)

    def stress_map(self, p: Parameters, site: Site) -> StressMap:
        if site.log_factor is None:
            return StressMap()
        return ScaledMap(
            factor=np.exp(site.log_factor),
            old_ceiling=1 / self.inverse_ceiling(p, site),
            new_ceiling=p.static_range(site),
            corner=self.corner,
            was_capped=p.structure.curve_class.has_ceiling,
        )

    def assumptions(self, given: Collection[str], *, higher: bool) -> list[str]:
        sensitivity = (
            "with the given sensitivity M"
            if SENSITIVITY in given
            else "whose sensitivity M is learned from these tests and from other campaigns"
        )
        return [
            *super().assumptions(set(given) - {"fatigue_limit"}, higher=higher),
            f"Beyond the tested ratios, the curve follows the usual Haigh line of {self.whose}, "
            f"{sensitivity}.",
        ]

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        return {SENSITIVITY: p.value(SENSITIVITY)} if SENSITIVITY in p.state else {}


def _between_neighbours(
    knots: Floats, at_knots: Floats, mean_ratio: Floats, expected: Floats
) -> tuple[Floats, Floats]:
    """The lowest and the highest ln strength of a line that has no peak or dip but at a knot.

    Past the last knot it does not rise. Before the first, it does not fall below that knot, unless
    it is `expected` to, because the tests have overruled the usual line.
    """
    after = np.searchsorted(knots, mean_ratio)
    left, right = at_knots[:, (after - 1).clip(0)], at_knots[:, after.clip(max=len(knots) - 1)]
    low = np.where(after == 0, np.minimum(right, expected), np.minimum(left, right))
    high = np.where(after == 0, np.inf, np.maximum(left, right))
    return np.where(after == len(knots), -np.inf, low), high


class LaminateLine(MetalLine):
    """Strength peaks where a tensile and a compressive branch meet."""

    description = (
        "Each ratio has its own curve and scatter. They lie near a Haigh line with a tensile and a "
        "compressive branch, as laminates have, which ends at the static strengths."
    )
    variables: ClassVar[dict[str, tuple[float, float]]] = dict.fromkeys(
        (SENSITIVITY, "branch_ratio", "compressive_exponent"), (0.0, 1.0)
    )
    materials = ("composite",)
    whose = "laminates"
    corner = 3

    def laminate_weight(self, p: Parameters) -> Array:
        return 1.0

    def line(self, p: Parameters, mean_ratio: Array) -> Array:
        drop, exponent = xp.log1p(p.value(SENSITIVITY)), xp.exp(p.state["compressive_exponent"])
        return laminate_line(mean_ratio, drop, p.state["branch_ratio"], exponent)

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        own = {name: xp.exp(p.state[name]) for name in ("branch_ratio", "compressive_exponent")}
        return super().coefficients(p) | own


class EitherLine(LaminateLine):
    """A weighted mean of both lines. The weight's prior lies mostly near 0 and near 1."""

    description = (
        "Each ratio has its own curve and scatter. They lie near the Haigh line of a metal or that "
        "of a laminate, as the tests decide, and the line ends at the static strengths."
    )
    variables: ClassVar[dict[str, tuple[float, float]]] = LaminateLine.variables | {
        "laminate_weight": (-1.5, 3.5)
    }
    materials = ("any",)
    whose = "a metal or a laminate"
    corner = MetalLine.corner

    def laminate_weight(self, p: Parameters) -> Array:
        return xp.sigmoid(p.state["laminate_weight"])

    def line(self, p: Parameters, mean_ratio: Array) -> Array:
        metal = MetalLine.line(self, p, mean_ratio)
        return metal + self.laminate_weight(p) * (super().line(p, mean_ratio) - metal)

    def coefficients(self, p: Parameters) -> dict[str, Array]:
        return super().coefficients(p) | {"laminate_weight": self.laminate_weight(p)}
