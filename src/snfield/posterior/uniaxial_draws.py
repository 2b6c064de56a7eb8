"""Draws of one uniaxial model, evaluated at any stress ratio."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from scipy import special

from snfield.core import cycle
from snfield.core.arrays import Array
from snfield.core.conditions import OverParts
from snfield.core.scatter import LifeDistribution
from snfield.model import density, effects
from snfield.model.angles import FEATURES, LineProcess
from snfield.model.base import unshifted
from snfield.model.effects import Condition
from snfield.model.learned import drift_of
from snfield.model.parameters import SENSITIVITY, STRESS_OPTIONS, Parameters, Site
from snfield.model.structure import DESCRIPTIONS, Structure, quantities
from snfield.model.terms import BATCH_SD
from snfield.model.uniaxial import UniaxialModel
from snfield.posterior.effects import effect_variables
from snfield.posterior.field import BLOCK, Field, ModelDraws
from snfield.posterior.lives import Lives
from snfield.sampling.draws import labelled
from snfield.support.checks import Floats

GUESSED_STRENGTH = (
    "No ultimate strength was given. It is taken to exceed every tested peak stress by about as "
    "much as in other campaigns. Give it to narrow the bands at short lives and at untested ratios."
)
#: A ratio with this many points gets steps of its own, in which its curves are built once.
_WORTH_A_STEP = 4
#: A law is said to spare a cycle if it does so in this share of the draws.
_OFTEN = 0.01


#: The prior odds that the tests at one ratio are a series apart, as from another plate or rig;
#: and how far such a series lies off, in units of the usual drift from R = -1 to R = 0.
_ODD_ODDS, _ODD_OFFSET = 0.05, 3.0


class _OddKnot(NamedTuple):
    """For each draw: the knot that lies apart from the Haigh line of the others, or else -1.

    The drift between ratios is as large as the knots suggest. So one odd series would widen the
    band at every untested ratio, however well the others agree. Its effect is kept to the ratios
    between it and its neighbours.
    """

    knot: np.ndarray
    #: How far it lies from the line through the others, and by what factor those drift less.
    offset: Floats
    calmer: Floats

    @classmethod
    def of(cls, p: Parameters, name: str, chances: Floats) -> Self:
        """Weigh each knot's being odd against none being so, and choose by uniform `chances`."""
        (scale, freedom), precision = drift_of(p.constants, name), p.constants.precision
        stiffness, others = np.diag(precision), freedom + len(precision) - 2
        offsets = density.departures(p, name) @ precision / stiffness
        size = freedom + density.drift_size(p, name)[:, None]
        without = np.maximum(size - offsets**2 * stiffness / scale**2, freedom)
        usual = scale * np.sqrt(without / others / stiffness)
        odd, plain = (
            -np.log(width) - (others + 1) / 2 * np.log1p((offsets / width) ** 2 / others)
            for width in (np.hypot(usual, _ODD_OFFSET * scale), usual)
        )
        odds = np.column_stack([np.zeros(len(size)), np.log(_ODD_ODDS) + odd - plain])
        knot = (special.softmax(odds, axis=1).cumsum(axis=1)[:, :-1] < chances[:, None]).sum(1) - 1
        own = np.arange(len(knot)), knot
        calmer = np.sqrt(np.minimum(without / others / (size / (others + 1)), 1.0))
        return cls(knot, offsets[own], calmer[own])

    def applied(self, deviations: Floats, site: Site, knots: Site) -> Floats:
        """The (draw, ratio) deviations, without the odd knot wherever another lies nearer."""
        after, knot = np.searchsorted(knots.mean_ratio, site.mean_ratio), self.knot[:, None]
        apart = (knot >= 0) & (knot != after) & (knot != after - 1)
        pull = site.weights[self.knot] * self.offset[:, None]
        return np.where(apart, deviations * self.calmer[:, None] - pull, deviations)


@dataclass(frozen=True, kw_only=True, eq=False)
class UniaxialDraws(ModelDraws):
    """Draws of one uniaxial model, which can be evaluated at any stress ratio.

    Attributes
    ----------
    highest_mean_ratio
        The highest mean stress over amplitude that the tests cover.
    as_sampled
        Whether these are the curves that the likelihood saw. They hold at the tests' ratios only,
        since they lack the doubt about the ratios between the knots.
    drifts
        If False, the Haigh line between and beyond the knots is taken as known. Comparing the two
        shows how much of a band comes from the lack of tests at its ratio.
    """

    model: UniaxialModel
    highest_mean_ratio: float = np.inf
    as_sampled: bool = False
    drifts: bool = True

    @property
    def structure(self) -> Structure:
        return self.model.structure

    @property
    def reference_cycles(self) -> float:
        """The life at which the tests fix the strength best."""
        return float(np.exp(self.parameters.log_middle))

    def at_tests(self, function: Callable[..., Floats], *points: Any) -> Floats:
        tests = self.model.tests
        field, design = replace(self, as_sampled=True), effects.design_of(self.model.terms, tests)
        loads = tests.stress_ratio, unshifted(tests.stress_range, self.own_state)
        if not design:
            return field.evaluate(function, *loads, *points)

        def conditioned(lives: Lives, *arrays: Floats) -> Floats:
            count = len(arrays) - len(design)
            own = dict(zip(design, arrays[count:], strict=True))
            condition = partial(effects.altered, p=field.parameters, design=own)
            return function(replace(lives, condition=condition), *arrays[:count])

        return field.evaluate(conditioned, *loads, *points, *design.values())

    @cached_property
    def _asked(self) -> Condition:
        return self.condition or Condition.of(self.model.terms, None)

    @property
    def spread(self) -> Floats:
        state, asked = self.parameters.state, self._asked
        batches = np.exp(state[BATCH_SD]) if asked.is_new_batch else np.zeros((len(self), 1))
        return np.hypot(batches, asked.load_scatter)

    def of_one_part(self, lives: LifeDistribution) -> LifeDistribution:
        """The lives under the condition, without the `spread`."""
        return effects.altered(lives, self.parameters, self._asked.design)

    def _conditioned(self, ceiling: Array, lives: LifeDistribution) -> LifeDistribution:
        lives, spread = self.of_one_part(lives), self.spread
        return OverParts(lives, spread, ceiling) if spread.any() else lives

    @cached_property
    def parameters(self) -> Parameters:
        """The variables and constants in the unit of the tests."""
        return self.model.in_unit(self.own_state)

    @cached_property
    def _on_typical_line(self) -> Parameters:
        """The same curves at the knots, but with one Haigh line between and beyond them."""
        p, law = self.parameters, self.structure.law
        if (usual := law.usual_strength(p)) is None:
            return p
        medians = {
            k: np.median(v, keepdims=True) for k, v in self.state.items() if k in law.variables
        }
        typical = replace(p, state={**p.state, **medians})
        return typical.updated(
            "strength", p.state["strength"] + usual - law.usual_strength(typical)
        )

    def _random(self, *purpose: int) -> np.random.RandomState:
        stream = () if self.model.stream is None else (self.model.stream,)
        return np.random.RandomState((*divmod(self.seed, 2**32), *stream, *purpose))

    @cached_property
    def _odd_knots(self) -> dict[str, _OddKnot]:
        """By variable. It takes a Haigh line, and two other knots, to call a knot odd."""
        if not isinstance(self.model.process, LineProcess) or len(self.model.knots) < 3:
            return {}
        chances = self.in_use(self._random(1).random_sample(len(self.state["scatter"])))
        p = self.model.parameters(self.own_state)
        return {name: _OddKnot.of(p, name, chances) for name in self.structure.varying}

    @cached_property
    def _paths(self) -> dict[str, Floats]:
        """Each draw's Fourier coefficients for what the knots leave unknown.

        They follow from the seed and the tests, so an untested ratio is the same in every call.
        NumPy promises never to change `RandomState`'s streams, so that holds for saved fits too.
        """
        random = self._random()
        everything = self.model.parameters(self.state)
        paths = {}
        for name in self.structure.varying:
            scale, freedom = drift_of(self.model.constants, name)
            size = density.drift_size(everything, name)
            chi_square = random.chisquare(freedom + len(self.model.knots) - 1, len(size))
            amplitude = scale * np.sqrt((freedom + size) / chi_square)
            coefficients = random.standard_normal((len(size), FEATURES))
            paths[name] = self.in_use(amplitude[:, None] * coefficients)
        return paths

    def site(self, ratios: Floats) -> Site:
        if self.as_sampled:
            return self.model.test_site(ratios)
        site = self.model.site(ratios)
        process = self.model.process
        if process is None:
            return site
        # Deep in compression, a Goodman line would credit more than any material shows.
        past = np.maximum(site.mean_ratio, -1) - max(self.highest_mean_ratio, -1)
        if (past > 1e-6).any():
            site = replace(site, past_tests=np.where(past > 1e-6, past, 0.0))
        leftover = process.leftover(cycle.haigh_angle(ratios))
        leftover[:, np.abs(leftover).max(axis=0) < 1e-8] = 0.0
        if not (self.drifts and leftover.any()):
            return site
        deviations = {name: path @ leftover for name, path in self._paths.items()}
        for name, odd in self._odd_knots.items():
            deviations[name] = odd.applied(deviations[name], site, self.model.constants.knots)
        return replace(site, deviations=deviations)

    def lives(self, ratios: Floats) -> Lives:
        p, site = self.parameters if self.drifts else self._on_typical_line, self.site(ratios)
        if not self.as_sampled and not np.isin(site.mean_ratio, p.constants.knots.mean_ratio).all():
            site = self.structure.law.between_knots(p, site)
        lives = Lives(
            self.structure.lives(p, site),
            span=(p.constants.log_short, p.constants.log_long),
            steady=np.abs(site.mean_ratio) * cycle.NOISE >= 1,
            spread=np.zeros((len(self), 1)),
        )
        known = self.model.specification.ultimate_strength and self.model.quantity == "stress"
        if known or "ultimate_strength" in p.state:
            static = p.value("ultimate_strength"), p.value("compressive_strength")
            lives = replace(lives, ceiling=p.static_range(site), static=static)
        if not self.as_sampled and (self.model.terms or self.condition):
            condition = partial(self._conditioned, lives.ceiling)
            return replace(lives, condition=condition, spread=self.spread)
        return lives

    def spares(self, ratios: Floats) -> np.ndarray:
        found = super().spares(ratios)
        if self.structure.law.spares and (pressed := cycle.mean_ratio(ratios) < 0).any():

            def often(lives: Lives) -> Floats:
                spared = np.atleast_2d(lives.spared(1.0) | lives.spared())
                return spared.mean(axis=0, keepdims=True)

            distinct, place = np.unique(ratios[pressed], return_inverse=True)
            found[pressed] = (self.evaluate(often, distinct)[0] > _OFTEN)[place]
        return found

    def assumptions(self, *, higher: bool) -> list[str]:
        """What answers rest on at higher, or at lower, mean stress than was tested."""
        spec = self.model.specification
        given = [name for name in STRESS_OPTIONS if getattr(spec, name)]
        given += [SENSITIVITY] if spec.gives_sensitivity else []
        if not spec.guesses_strength:
            return self.structure.law.assumptions(given, higher=higher)
        return [
            GUESSED_STRENGTH,
            *self.structure.law.assumptions([*given, "ultimate_strength"], higher=higher),
        ]

    @property
    def _integrates(self) -> bool:
        loads = self.condition is not None and self.condition.load_scatter > 0
        return self.structure.curve_class.limit_scatters or BATCH_SD in self.state or loads

    def steps(self, ratios: Floats) -> Iterator[tuple[np.ndarray, Lives]]:
        size = max(BLOCK // len(self) // (8 if self._integrates else 1), 1)
        order = np.argsort(ratios, kind="stable")
        groups = np.split(order, np.flatnonzero(ratios[order][1:] != ratios[order][:-1]) + 1)
        for group in groups:
            if len(group) >= _WORTH_A_STEP:
                lives = self.lives(ratios[group[:1]])
                for first in range(0, len(group), size):
                    yield group[first : first + size], lives
        rest = np.concatenate([order[:0], *(g for g in groups if len(g) < _WORTH_A_STEP)])
        for first in range(0, len(rest), size):
            yield rest[first : first + size], self.lives(ratios[rest[first : first + size]])

    def in_order(self, rays: Floats) -> np.ndarray:
        return np.argsort(rays, kind="stable")

    def variables(self, shape: tuple[int, int]) -> xr.Dataset:
        """Each quantity at the tested ratios; or of the reversed curve, for a law that has one."""
        ratios, state = self.model.reported_ratios, self.parameters.state
        by_ratio, single = quantities(self.parameters, self.site(ratios))
        values = {k: np.broadcast_to(v, (len(self), len(ratios))) for k, v in by_ratio.items()}
        values |= {name: value[:, 0] for name, value in single.items()}
        coords = {"stress_ratio": ratios} if by_ratio else {}
        found = labelled(values, shape, "stress_ratio", **coords)
        found = found.assign(effect_variables(self.model.terms, state, shape))
        for name in set(DESCRIPTIONS) & set(map(str, found)):
            found[name].attrs["long_name"] = DESCRIPTIONS[name]
        return found.assign_attrs(reference_cycles=self.reference_cycles)


def assumptions_of(field: Field, *, higher: bool) -> list[str]:
    """What the answers of any model rest on at higher, or at lower, mean stress than was tested."""
    return list(dict.fromkeys(t for m in field.models for t in m.assumptions(higher=higher)))
