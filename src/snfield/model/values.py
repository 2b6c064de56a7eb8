"""The model's variables, and their values at a set of stress ratios."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol, Self

from snfield.core import cycle
from snfield.core.arrays import Array, xp
from snfield.core.curves import Chord
from snfield.core.curves.base import Curve

STATIC_STRENGTHS = ("ultimate_strength", "compressive_strength", "yield_strength")
STRESS_OPTIONS = (*STATIC_STRENGTHS, "fatigue_limit")
#: The variables that are logits of a share.
SHARES = ("walker_exponent", "threshold", "laminate_weight")
SENSITIVITY = "mean_stress_sensitivity"
#: The variables that are logarithms of a stress, and so shift with the unit.
LOG_STRESSES = ("strength", "fatigue_limit", *STATIC_STRENGTHS)
#: Far from the tests, the drift's heavy tails would round a rare draw's curve onto its asymptotes.
#: These bounds, in logarithms, lie far outside any credible band.
_FARTHEST, _LARGEST_HALF_FALL = 6.0, 10.0


@dataclass(frozen=True)
class Site:
    """Stress ratios at which the model is evaluated, along the last axis.

    Attributes
    ----------
    mean_ratio
        Mean stress over amplitude.
    weights
        (knot, ratio) interpolation weights, or None at the knots themselves.
    wander
        For each variable, the part of its value that the knots leave unknown.
    bulges
        For each variable, how far its usual course lies from the interpolation of that course.
    past_tests
        By how much `mean_ratio` exceeds that of every test, if it does anywhere.
    log_factor
        For a law that scales the knots' curves to other ratios: ln of that factor.
    """

    mean_ratio: Array
    weights: Array = None
    wander: Mapping[str, Array] = field(default_factory=dict)
    bulges: Mapping[str, Array] = field(default_factory=dict)
    past_tests: Array = None
    log_factor: Array = None

    def interpolate(self, at_knots: Array) -> Array:
        return at_knots if self.weights is None else xp.dot(at_knots, self.weights)

    def drift(self, name: str) -> Array:
        """A variable's `wander`, within bounds."""
        return self.wander[name].clip(-_FARTHEST, _FARTHEST) if name in self.wander else 0.0


class Choices(Protocol):
    """What variables and laws need to know of a model's structure."""

    @property
    def curve_class(self) -> type[Curve]: ...
    @property
    def limit(self) -> str: ...
    @property
    def symmetric(self) -> bool: ...
    @property
    def varying(self) -> tuple[str, ...]: ...


@dataclass(frozen=True)
class Values:
    """One or many draws of every variable.

    Attributes
    ----------
    state
        Each variable on an unbounded scale. The last axis runs over knots, or has length one.
    constants
        Reference lives, fixed stresses and prior settings.
    """

    model: Choices
    state: Mapping[str, Array]
    constants: Mapping[str, Array]

    def updated(self, name: str, value: Array) -> Self:
        return replace(self, state={**self.state, name: value})

    def at(self, name: str, site: Site) -> Array:
        """A variable at the site's ratios."""
        if name not in self.model.varying:
            return self.state[name]
        value = site.interpolate(self.state[name])
        value = value + site.bulges[name] if name in site.bulges else value
        return value + site.drift(name) if name in site.wander else value

    def stress(self, name: str) -> Array:
        """A static strength or the common fatigue limit, whether fixed or uncertain."""
        if name == "compressive_strength" and self.model.symmetric:
            name = "ultimate_strength"
        return xp.exp(self.state[name]) if name in self.state else self.constants[name]

    def static_range(self, site: Site) -> Array:
        """T: the range at which a peak of the cycle reaches a static strength."""
        return cycle.static_range(
            mean_ratio=site.mean_ratio,
            tensile=self.stress("ultimate_strength"),
            compressive=self.stress("compressive_strength"),
        )

    def site(self, prefix: str) -> Site:
        """The site whose arrays are stored among the constants under this prefix."""
        data, start = self.constants, f"{prefix}_bulge_"
        bulges = {key.removeprefix(start): v for key, v in data.items() if key.startswith(start)}
        return Site(data[f"{prefix}_mean_ratio"], data.get(f"{prefix}_weights"), bulges=bulges)

    @property
    def log_middle(self) -> Array:
        """ln of the reference life, midway between the chord's two lives."""
        return (self.constants["log_short"] + self.constants["log_long"]) / 2

    def chord(self, site: Site) -> Chord:
        """The median ranges at both reference lives on the law's scale, less any given limit."""
        log_short, log_long = self.constants["log_short"], self.constants["log_long"]
        half_fall = (log_long - log_short) / 2 * xp.exp(-self.at("slope", site))
        if site.wander:
            half_fall = xp.minimum(half_fall, _LARGEST_HALF_FALL)
        high, low = (xp.exp(self.at("strength", site) + side * half_fall) for side in (1, -1))
        return Chord(high=high, low=low, log_short=log_short, log_long=log_long)


def below_ceiling(chord: Chord, inverse_ceiling: Array, limit: Array = None) -> Chord:
    """A chord of reduced ranges above `limit`, as stress ranges."""
    high, low = chord.high, chord.low
    if limit is not None:
        floor = reduced(limit, inverse_ceiling)
        high, low = high + floor, low + floor
    return replace(chord, high=restored(high, inverse_ceiling), low=restored(low, inverse_ceiling))


def reduced(stress_range: Array, inverse_ceiling: Array) -> Array:
    """S / (1 − S / T), which is unbounded, and is constant along a Goodman line."""
    return stress_range / (1 - stress_range * inverse_ceiling)


def restored(reduced_range: Array, inverse_ceiling: Array) -> Array:
    """The inverse of `reduced`."""
    return reduced(reduced_range, -inverse_ceiling)
