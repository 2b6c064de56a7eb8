"""From the sampler's unbounded position to the uniaxial variables, with the log-Jacobian.

NUTS works best on a posterior that looks like a normal distribution. Ours has walls, funnels and
bent ridges, so the sampler moves in other coordinates, and `constrain` maps them to the variables.
Nothing here changes the posterior, and saved fits hold variables, not positions.

The position holds the single variables, then each varying variable at every knot. With NumPy it
may have leading axes, which evaluates many positions at once.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from snfield.classical.regression import DEFAULT_SLOPE
from snfield.core.arrays import Array, xp
from snfield.model import effects
from snfield.model.parameters import Parameters, UniaxialObservations
from snfield.model.structure import Structure, bounded_variables, resistance
from snfield.model.terms import BATCH_SD, Batch
from snfield.sampling import lines
from snfield.sampling.cliffs import Cliff, find_cliffs, place_cliffs
from snfield.sampling.lines import Failures
from snfield.support.checks import Floats

#: Keeps the spread of failures that are all at one level from being zero.
_LEAST_VARIANCE = 1e-4
_SOFT_GAP = 0.1
_FREEDOM_PER_CURVE = 2.5


def _near_lines(structure: Structure) -> bool:
    """Whether the curves are near those of `lines`, and no prior fixes them."""
    by_prior = structure.anchored or structure.fixed_slope or "slope" in dict(structure.informed)
    plain = not (structure.curve_class.limit_scatters or structure.curve_class.bends)
    return plain and structure.law.separable and not by_prior


def _with_usual_strength(p: Parameters, sign: int) -> Parameters:
    """The position holds each knot's whole strength, which its tests fix, whatever the line does.

    The variable is its departure from the line. The Jacobian between the two is 1.
    """
    usual = p.structure.law.usual_strength(p)
    return p if usual is None else p.updated("strength", p.state["strength"] + sign * usual)


class Ceiling(NamedTuple):
    """Keeps the curve among the tests while an unknown ultimate strength moves.

    The variables describe the reduced range, which grows without bound as the ultimate strength
    nears the highest peak. So strength and slope are shifted by as much as the failures' reduced
    ranges are. The Jacobian of that shift is 1.
    """

    #: (test, knot) weights of the failures, and their sum for each knot.
    shares: Array
    counts: Array
    #: The `moments` at a usual position.
    level: Array = None
    spread: Array = None

    def moments(self, p: Parameters) -> tuple[Array, Array]:
        """Of the failures' ln reduced range: each knot's mean, and ln of the spread about all."""
        if p.structure.terms:
            # Terms can move a test to the ceiling and beyond, so with them the gap is kept open.
            stress = p.tests.stress
            gap = 1 - stress * p.structure.law.inverse_ceiling(p, p.tests.site)
            logs = xp.log(2 * stress / (gap + (gap * gap + _SOFT_GAP**2) ** 0.5))
        else:
            logs = xp.log(lines.reduced_ranges(p))
        mean, square = (xp.dot(power, self.shares) for power in (logs, logs * logs))
        variance = ((square - mean * mean) * self.counts).sum(axis=-1)[..., None]
        return mean, xp.log(variance + _LEAST_VARIANCE) / 2

    def place(self, p: Parameters) -> Parameters:
        level, spread = self.moments(p)
        p = p.updated("strength", p.state["strength"] + level - self.level)
        return p.updated("slope", p.state["slope"] - spread + self.spread)


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The coordinates that suit one model and its tests. Those that are None are not used.

    Attributes
    ----------
    members, member_share
        1 where a (knot, test) belong together; and each knot's share in a bound that all have.
    batch_error
        ln of the standard error of one batch's ln strength, roughly.
    pivots
        ln of the mean life of each knot's own failures. The strength variable stands at the
        reference life of the whole campaign. A knot whose failures lie far from there ties it to
        the slope along a thin, bent ridge. So the position holds the strength at the pivot.
    failures, cliffs
        For curves that are placed by the least-squares line of their failures, in place of pivots.
    """

    members: Array
    member_share: Array
    batch_error: Array = None
    ceiling: Ceiling | None = None
    pivots: Array = None
    failures: Failures | None = None
    cliffs: Mapping[str, Cliff] = field(default_factory=dict)

    @classmethod
    def plain(cls, tests: UniaxialObservations) -> Self:
        """The variables themselves, apart from their bounds."""
        weights = tests.site.weights
        weights = np.ones((1, len(tests.cycles))) if weights is None else weights
        if np.isin(weights, (0, 1)).all():
            return cls(members=weights, member_share=1.0)
        return cls(members=np.ones_like(weights), member_share=1 / len(weights))

    @classmethod
    def of(cls, p: Parameters) -> Self:
        """The best coordinates for the structure, the constants and the tests of `p`."""
        structure, tests = p.structure, p.tests
        layout = replace(cls.plain(tests), batch_error=batch_error_of(p))
        weights = layout.members if tests.site.weights is None else tests.site.weights

        def usual(layout: Layout) -> Parameters:
            return Parameters.unpacked(structure, search_start(p, layout)[0], p.constants, tests)

        if not _near_lines(structure):
            return layout
        # Terms can move a test above the ceiling. Lines suit only a likelihood that rules this out.
        walled = not structure.terms or (structure.curve_class.has_ceiling and structure.varying)
        if np.array_equal(weights, layout.members) and structure.scatter == "life" and walled:
            layout = replace(layout, failures=(failures := Failures.of(p, weights)))
            return replace(layout, cliffs=find_cliffs(usual(layout), failures, weights))
        if not structure.varying:
            return layout
        # Run-outs count only at a knot where nothing failed.
        shares = weights**2 * np.where(tests.runout, 1e-3, 1.0) + 1e-9
        counts = shares.sum(axis=1)
        unknown = "ultimate_strength" in set(structure.uncertain) - set(structure.user_priors)
        if unknown and structure.law.is_reduced:
            ceiling = Ceiling((shares / counts[:, None]).T, counts)
            level, spread = ceiling.moments(usual(layout))
            layout = replace(layout, ceiling=ceiling._replace(level=level, spread=spread.item()))
        return replace(layout, pivots=shares @ np.log(tests.cycles) / counts)


def batch_of(structure: Structure) -> Batch | None:
    return next((term for term in structure.terms if isinstance(term, Batch)), None)


def batch_error_of(p: Parameters) -> float | None:
    if (batch := batch_of(p.structure)) is None:
        return None
    scatter = np.mean(p.constants.priors["scatter"].centre)
    if p.structure.scatter == "life" and "slope" in p.constants.priors:
        scatter -= np.mean(p.constants.priors["slope"].centre)
    elif p.structure.scatter == "life":
        scatter -= np.log(p.constants.fixed.get("slope", DEFAULT_SLOPE))
    return scatter - np.log(len(p.tests.cycles) / len(batch.levels)) / 2


def place_batches(p: Parameters, batch: Batch, error: Array) -> tuple[Parameters, Array]:
    """The batches' scores from their places in the position, and the log-Jacobian.

    Where the batches hardly differ, the tests leave their scores free. Where they differ far more
    than the tests of one batch scatter, the tests fix their ln strengths instead. The position
    passes from the one to the other, so that there is no funnel in either case.
    """
    log_width = -xp.softplus(2 * (p.state[BATCH_SD] - error)) / 2
    for name in batch.contrasts("batch"):
        p = p.updated(name, p.state[name] * xp.exp(log_width))
    return p, (len(batch.levels) - 1) * log_width.sum(axis=-1)


def search_start(p: Parameters, layout: Layout) -> tuple[Floats, Floats]:
    """A position near the mode, and the `Target.tilt` of the search from it."""
    start = {name: np.atleast_1d(p.constants.priors[name].centre) for name in p.structure.single}
    start |= {name: p.constants.starts[name] for name in p.structure.varying}
    start["strength"] = _with_usual_strength(replace(p, state=start), 1).state["strength"]
    # Few failures can be interpolated, which puts the mode at zero scatter, where the posterior
    # has no mass. Counting the curve's degrees of freedom, as REML does, finds the bulk.
    freedom = min(_FREEDOM_PER_CURVE * len(layout.members), np.sum(~p.tests.runout) - 0.5)
    if layout.pivots is not None:
        rise = lines.unit_curve(replace(p, state=start), layout.pivots)[0]
        start["strength"] = start["strength"] + rise
    if (failures := layout.failures) is not None:
        start |= {name: np.where(failures.any, 0.0, start[name]) for name in ("strength", "slope")}
        # The lines' Jacobian counts their own.
        freedom = max(freedom - np.minimum(failures.members.sum(axis=1), 2).sum(), 0.0)
    scatter = np.concatenate([np.full(len(x), name == "scatter") for name, x in start.items()])
    return np.concatenate(list(start.values())), freedom * scatter / scatter.sum()


def squeeze(value: Array, nearness: Array) -> tuple[Array, Array]:
    """Map the real line below an upper bound, and give the log-Jacobian.

    `nearness` is exp(value) over exp(bound). The data put hard bounds on a limit or a threshold. A
    sampler that steps over such a wall diverges, so it moves in a coordinate in which the wall is
    infinitely far away.
    """
    shift = -xp.log1p(xp.maximum(nearness, 0.0))
    return value + shift, shift


def nearness(p: Parameters, layout: Layout, name: str, resistance: Array) -> Array:
    """How near a variable is to the bound that the failures put on it. At the bound, it is 1."""
    each = xp.where(p.tests.runout, 0.0, resistance * xp.exp(p.at(name, p.tests.site)))
    if name not in p.structure.varying:
        return xp.largest(each)[..., None]
    return xp.largest(each[..., None, :] * layout.members)


def bounded(p: Parameters, layout: Layout, name: str, resistance: Array) -> tuple[Array, Array]:
    """The variable with its `nearness` brought below 1, and the log-Jacobian."""
    value, shift = squeeze(p.state[name], nearness(p, layout, name, resistance))
    if name in p.structure.varying:
        # Knots that share tests move together, and then count once in the Jacobian.
        shift = shift * layout.member_share
    return value, shift.sum(axis=-1)


def constrain(p: Parameters, layout: Layout) -> tuple[Parameters, Array]:
    """The variables at a position, inside the bounds that the tests set, and the log-Jacobian."""
    structure, tests, hard = p.structure, p.tests, bounded_variables(p.structure)
    shifts: list[Array] = []

    def placed(found: tuple[Parameters, Array]) -> Parameters:
        shifts.append(found[1])
        return found[0]

    def bound(p: Parameters, name: str) -> Parameters:
        value, shift = bounded(p, layout, name, resistance(p, name))
        return placed((p.updated(name, value), shift))

    if (batch := batch_of(structure)) is not None:
        p = placed(place_batches(p, batch, layout.batch_error))
    # The curve is placed among the tests as the terms have moved them.
    p = effects.on_reference_curve(p)
    for name in structure.uncertain:
        least = tests.least_strengths[name]
        if structure.terms and layout.failures is not None:
            peaks = tests.peak_shares[name] * p.tests.stress
            least = xp.maximum(least, xp.largest(peaks)[..., None])
        value, shift = squeeze(-p.state[name], least * xp.exp(-p.state[name]))
        p = placed((p.updated(name, -value), shift.sum(axis=-1)))
    if layout.ceiling is not None:
        p = layout.ceiling.place(p)
    if layout.pivots is not None:
        p = p.updated("strength", p.state["strength"] - lines.unit_curve(p, layout.pivots)[0])
    if "fatigue_limit" in hard:
        p = bound(p, "fatigue_limit")
    if layout.failures is not None:
        ranges = lines.reduced_ranges(p)
        p = placed(place_cliffs(p, layout.failures, layout.cliffs, ranges))
        p = placed(lines.place_lines(p, layout.failures, ranges))
    p = _with_usual_strength(p, -1)
    if "limit" in hard and layout.failures is None:
        p = bound(p, "limit")
    if "threshold" in hard:
        p = bound(p, "threshold")
    return replace(p, observed=tests), sum(shifts, 0.0)
