"""The numbers of the uniaxial model: its constants, its tests, and values of its variables."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from snfield.core import cycle
from snfield.core.arrays import Array, xp
from snfield.core.curves import Chord
from snfield.model.base import Observations, State, by_variable

STATIC_STRENGTHS = ("ultimate_strength", "compressive_strength", "yield_strength")
STRESS_OPTIONS = (*STATIC_STRENGTHS, "fatigue_limit")
#: The variables that are logits of a share.
SHARES = ("walker_exponent", "threshold", "laminate_weight")
#: The variables that may have either sign, and are sampled as they are. Others are logarithms.
SIGNED = ("psi_exponent",)
SENSITIVITY = "mean_stress_sensitivity"
LIMIT_CAP = 0.8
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
    trend_offsets
        For each variable with a learned trend along the Haigh angle: how far that trend lies from
        its own interpolation between the knots.
    deviations
        For each variable, the random part of its value that the knots leave unknown.
    past_tests
        By how much `mean_ratio` exceeds that of every test, if it does anywhere.
    log_factor
        For a law that scales the knots' curves to other ratios: ln of that factor.
    """

    mean_ratio: Array
    weights: Array = None
    trend_offsets: State = field(default_factory=dict)
    deviations: State = field(default_factory=dict)
    past_tests: Array = None
    log_factor: Array = None

    def interpolate(self, at_knots: Array) -> Array:
        return at_knots if self.weights is None else xp.dot(at_knots, self.weights)

    def drift(self, name: str) -> Array:
        """A variable's deviation, within bounds; zero if it has none."""
        if name not in self.deviations:
            return 0.0
        return self.deviations[name].clip(-_FARTHEST, _FARTHEST)


class Spread(NamedTuple):
    """The centre and the width of a prior."""

    centre: Array
    sd: Array


class Anchors(NamedTuple):
    """The points of a prior on the curve. `whitening` makes their errors standard normal."""

    site: Site
    log_cycles: Array
    log_range: Array
    whitening: Array


@dataclass(frozen=True, kw_only=True)
class Constants:
    """Every number of the uniaxial model that is neither sampled nor a test."""

    #: ln of the two reference lives. Strength and slope describe the chord between them.
    log_short: Array
    log_long: Array
    #: ln of two lives that enclose all failures.
    log_first: Array
    log_last: Array
    #: The stress ratios at which the varying variables are sampled.
    knots: Site
    #: Whether tests whose ratios differ only by noise share the variables of one knot.
    pooled: bool = False
    #: The static strengths, the fatigue limit, M and the slope, as far as they are known numbers.
    fixed: State = field(default_factory=dict)
    #: A fixed limit is lowered to this share of the ceiling at ratios where it would come closer.
    limit_cap: Array = LIMIT_CAP
    #: Under a Haigh law, the share of a usual strength that lies above a given limit.
    excess_share: Array = None

    #: Each variable's normal prior. Of a varying variable, it is the prior of its `levels`.
    priors: Mapping[str, Spread] = field(default_factory=dict)
    #: Student-t priors learned from real campaigns, which take the place of the normal ones.
    learned_priors: Mapping[str, Spread] = field(default_factory=dict)
    #: The user's priors, by the quantity that each describes.
    user_priors: Mapping[str, Spread] = field(default_factory=dict)
    anchors: Anchors | None = None
    #: A first guess of each varying variable at each knot.
    starts: State = field(default_factory=dict)
    #: The matrix from values at the knots to their levels: their mean, or each one on its own.
    levels: Array = None

    #: If a prior ties the knots together: `AngleProcess.precision`, and the knots less one.
    precision: Array = None
    contrasts: Array = None
    #: The learned size of each variable's drift between ratios.
    drift_scales: State = field(default_factory=dict)
    #: Each variable's learned trend along the stretched Haigh angle, at these angles and the knots.
    trend_angles: Array = None
    trends: State = field(default_factory=dict)
    trends_at_knots: State = field(default_factory=dict)

    def saved(self) -> dict[str, Array]:
        """The constants under the keys of the file format."""
        found = {key: getattr(self, name) for name, key in _PLAIN_KEYS.items()} | dict(self.fixed)
        found |= _saved_site("knot", self.knots) | {"pooled": 1.0 if self.pooled else None}
        for name, prefix in _KEYS_BY_VARIABLE.items():
            found |= {prefix + variable: v for variable, v in getattr(self, name).items()}
        for name, prefix in _KEYS_OF_PRIORS.items():
            for variable, (centre, sd) in getattr(self, name).items():
                found |= {f"{prefix}centre_{variable}": centre, f"{prefix}sd_{variable}": sd}
        if self.anchors is not None:
            found |= _saved_site("anchor", self.anchors.site)
            found |= {f"anchor_{name}": getattr(self.anchors, name) for name in Anchors._fields[1:]}
        return {key: value for key, value in found.items() if value is not None}

    @classmethod
    def restored(cls, saved: State) -> Self:
        """The inverse of `saved`."""
        own: dict[str, Any] = {name: saved[k] for name, k in _PLAIN_KEYS.items() if k in saved}
        rest = {key: value for key, value in saved.items() if key not in _PLAIN_KEYS.values()}
        own |= {name: by_variable(rest, prefix) for name, prefix in _KEYS_BY_VARIABLE.items()}
        for name, prefix in _KEYS_OF_PRIORS.items():
            centres = by_variable(rest, f"{prefix}centre_")
            own[name] = {
                k: Spread(centre, rest[f"{prefix}sd_{k}"]) for k, centre in centres.items()
            }
        if "anchor_log_cycles" in rest:
            points = (rest[f"anchor_{name}"] for name in Anchors._fields[1:])
            own["anchors"] = Anchors(_restored_site("anchor", rest), *points)
        fixed = {k: rest[k] for k in (*STRESS_OPTIONS, SENSITIVITY, "slope") if k in rest}
        return cls(knots=_restored_site("knot", rest), pooled="pooled" in rest, fixed=fixed, **own)


#: The key, or the start of the keys, under which each field of `Constants` is saved.
_PLAIN_KEYS = {"trend_angles": "course_angles"} | {
    name: name
    for name in (
        *("log_short", "log_long", "log_first", "log_last", "limit_cap", "excess_share"),
        *("levels", "precision", "contrasts"),
    )
}
_KEYS_BY_VARIABLE = {
    "starts": "start_",
    "drift_scales": "drift_",
    "trends": "course_",
    "trends_at_knots": "usual_",
}
_KEYS_OF_PRIORS = {"priors": "", "learned_priors": "learned_", "user_priors": "user_"}


def _saved_site(prefix: str, site: Site) -> dict[str, Array]:
    offsets = {f"{prefix}_bulge_{name}": value for name, value in site.trend_offsets.items()}
    return {f"{prefix}_mean_ratio": site.mean_ratio, f"{prefix}_weights": site.weights, **offsets}


def _restored_site(prefix: str, saved: State) -> Site:
    offsets = by_variable(saved, f"{prefix}_bulge_")
    return Site(saved[f"{prefix}_mean_ratio"], saved.get(f"{prefix}_weights"), offsets)


@dataclass(frozen=True, kw_only=True)
class UniaxialObservations(Observations):
    """The tests with their ratios and their terms.

    Attributes
    ----------
    design
        For each variable of a factor, covariate or batch, its weight in each test.
    least_strengths
        For each static strength, the largest stress of any test that must stay below it.
    peak_shares
        In a model with terms: that stress of each test, over the test's range.
    """

    site: Site
    design: State
    least_strengths: State
    peak_shares: State


@dataclass(frozen=True)
class Parameters:
    """One or many draws of every variable, with all else that the model's formulas read.

    Attributes
    ----------
    structure
        The `Structure`. It has no type here, because the law that it holds takes parameters.
    state
        Each variable on an unbounded scale. The last axis runs over knots, or has length one.
    observed
        The tests, for formulas that need them; see `tests`.
    """

    structure: Any
    state: State
    constants: Constants
    observed: UniaxialObservations | None = None

    @classmethod
    def unpacked(
        cls,
        structure: Any,
        position: Array,
        constants: Constants,
        observed: UniaxialObservations | None = None,
    ) -> Self:
        """Name the parts of a flat vector: the single variables, then each varying one by knot."""
        state = {name: position[..., i][..., None] for i, name in enumerate(structure.single)}
        knots = constants.knots.mean_ratio.shape[0]
        for i, name in enumerate(structure.varying):
            first = len(structure.single) + i * knots
            state[name] = position[..., first : first + knots]
        return cls(structure, state, constants, observed)

    @property
    def tests(self) -> UniaxialObservations:
        assert self.observed is not None
        return self.observed

    def updated(self, name: str, value: Array) -> Self:
        return replace(self, state={**self.state, name: value})

    def at(self, name: str, site: Site) -> Array:
        """A variable at the site's ratios."""
        if name not in self.structure.varying:
            return self.state[name]
        value = site.interpolate(self.state[name])
        value = value + site.trend_offsets[name] if name in site.trend_offsets else value
        return value + site.drift(name) if name in site.deviations else value

    def value(self, name: str) -> Array:
        """A static strength, the common fatigue limit, M or a given slope, fixed or uncertain."""
        if name == "compressive_strength" and self.structure.symmetric:
            name = "ultimate_strength"
        return xp.exp(self.state[name]) if name in self.state else self.constants.fixed[name]

    def static_range(self, site: Site) -> Array:
        """T: the range at which a peak of the cycle reaches a static strength."""
        return cycle.static_range(
            mean_ratio=site.mean_ratio,
            tensile=self.value("ultimate_strength"),
            compressive=self.value("compressive_strength"),
        )

    @property
    def log_middle(self) -> Array:
        """ln of the reference life, midway between the chord's two lives."""
        return (self.constants.log_short + self.constants.log_long) / 2

    def chord(self, site: Site) -> Chord:
        """The median ranges at both reference lives on the law's scale, less any given limit."""
        log_short, log_long = self.constants.log_short, self.constants.log_long
        fixed = self.structure.fixed_slope
        rate = 1 / self.value("slope") if fixed else xp.exp(-self.at("slope", site))
        half_fall = (log_long - log_short) / 2 * rate
        if site.deviations:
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
