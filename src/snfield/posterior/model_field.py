"""Draws of one model's P-S-N field, evaluated at any ratio, in the unit of the tests."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from snfield.core import cycle
from snfield.core.arrays import Array
from snfield.core.conditions import OverParts
from snfield.core.scatter import LifeDistribution
from snfield.data.table import FatigueTests
from snfield.model import density, effects
from snfield.model.angles import FEATURES
from snfield.model.default_priors import drift_of
from snfield.model.effects import Condition
from snfield.model.setup import Setup
from snfield.model.statement import SHIFT, unshifted
from snfield.model.structure import Model, Parameters
from snfield.model.terms import BATCH_SD
from snfield.model.values import SENSITIVITY, STRESS_OPTIONS, Site
from snfield.posterior.field import BLOCK, Field, Reduce, along_points
from snfield.posterior.lives import Lives
from snfield.support.checks import Floats

GUESSED_STRENGTH = (
    "No ultimate strength was given, so this static strength is uncertain: above every tested "
    "peak, by about as much as in other campaigns. Give it to narrow the bands at short lives and "
    "at untested ratios."
)
#: A ratio with this many points gets steps of its own, in which its curves are built once.
_WORTH_A_STEP = 4
#: A law is said to spare a cycle if it does so in this share of the draws.
_OFTEN = 0.01


@dataclass(frozen=True, eq=False)
class ModelField(Field):
    """A model, and (draw, k) values of its variables on the scale of its `Setup`."""

    setup: Setup
    state: dict[str, Floats]
    seed: int
    #: The highest mean stress over amplitude that the tests cover.
    highest_mean_ratio: float = np.inf
    #: The draws in use, if not all.
    rows: np.ndarray | None = None
    #: Whether ratios between the knots get the uncertainty that the knots leave.
    wanders: bool = True
    condition: Condition | None = None
    #: False takes the Haigh line between and beyond the knots as known. Comparing the two shows how
    #: much of a band comes from the lack of tests at its ratio.
    drifts: bool = True

    @cached_property
    def model(self) -> Model:
        return self.setup.specification.model

    @property
    def leading(self) -> Self:
        return self

    def __len__(self) -> int:
        return len(self.state["strength"] if self.rows is None else self.rows)

    def select(self, rows: np.ndarray) -> Self:
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def as_sampled(self) -> Self:
        return replace(self, wanders=False)

    def under(self, condition: Condition) -> Self:
        return replace(self, condition=condition)

    def of_tests(
        self, function: Callable[..., Floats], tests: FatigueTests, *points: Any
    ) -> Floats:
        """`at_tests` of this one model."""
        shift = {SHIFT: self._in_use(self.state[SHIFT])} if SHIFT in self.state else {}
        field, design = self.as_sampled(), effects.design_of(self.model.terms, tests)
        loads = tests.stress_ratio, unshifted(tests.stress_range, shift)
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
    def spread(self) -> Array:
        """Each draw's standard deviation between parts, of ln strength and ln load together."""
        state, asked = self.parameters.state, self._asked
        batches = np.exp(state[BATCH_SD]) if asked.is_new_batch else np.zeros((len(self), 1))
        return np.hypot(batches, asked.load_scatter)

    def of_one_part(self, lives: LifeDistribution) -> LifeDistribution:
        """The lives under the condition, without the `spread`."""
        return effects.altered(lives, self.parameters, self._asked.design)

    def _conditioned(self, ceiling: Array, lives: LifeDistribution) -> LifeDistribution:
        lives, spread = self.of_one_part(lives), self.spread
        return OverParts(lives, spread, ceiling) if spread.any() else lives

    def _in_use(self, values: Floats) -> Floats:
        return values if self.rows is None else values[self.rows]

    @cached_property
    def parameters(self) -> Parameters:
        """The variables and constants in the unit of the tests."""
        return self.setup.in_unit({name: self._in_use(value) for name, value in self.state.items()})

    @cached_property
    def _on_typical_line(self) -> Parameters:
        """The same curves at the knots, but with one Haigh line between and beyond them."""
        p, law = self.parameters, self.model.law
        if (usual := law.usual_strength(p)) is None:
            return p
        medians = {
            k: np.median(v, keepdims=True) for k, v in self.state.items() if k in law.variables
        }
        typical = replace(p, state={**p.state, **medians})
        return typical.updated(
            "strength", p.state["strength"] + usual - law.usual_strength(typical)
        )

    @cached_property
    def _paths(self) -> dict[str, Floats]:
        """Each draw's Fourier coefficients for what the knots leave unknown.

        They follow from the seed and the tests, so an untested ratio is the same in every call.
        NumPy promises never to change `RandomState`'s streams, so that holds for saved fits too.
        """
        stream = () if self.setup.stream is None else (self.setup.stream,)
        random = np.random.RandomState((*divmod(self.seed, 2**32), *stream))
        everything = Parameters(self.model, self.state, self.setup.constants)
        paths = {}
        for name in self.model.varying:
            scale, freedom = drift_of(self.setup.constants, name)
            size = density.drift_size(everything, name)
            chi_square = random.chisquare(freedom + len(self.setup.knots) - 1, len(size))
            amplitude = scale * np.sqrt((freedom + size) / chi_square)
            coefficients = random.standard_normal((len(size), FEATURES))
            paths[name] = self._in_use(amplitude[:, None] * coefficients)
        return paths

    def site(self, ratios: Floats) -> Site:
        if not self.wanders:
            return self.setup.test_site(ratios)
        site = self.setup.site(ratios)
        process = self.setup.process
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
        return replace(site, wander={name: path @ leftover for name, path in self._paths.items()})

    def lives(self, ratios: Floats) -> Lives:
        p, site = self.parameters if self.drifts else self._on_typical_line, self.site(ratios)
        if self.wanders and not np.isin(site.mean_ratio, p.constants["knot_mean_ratio"]).all():
            site = self.model.law.between_knots(p, site)
        lives = Lives(
            self.model.lives(p, site),
            span=(p.constants["log_short"], p.constants["log_long"]),
            steady=np.abs(site.mean_ratio) * cycle.NOISE >= 1,
            spread=np.zeros((len(self), 1)),
        )
        if self.setup.specification.ultimate_strength or "ultimate_strength" in p.state:
            static = p.stress("ultimate_strength"), p.stress("compressive_strength")
            lives = replace(lives, ceiling=p.static_range(site), static=static)
        if self.wanders and (self.model.terms or self.condition):
            condition = partial(self._conditioned, lives.ceiling)
            return replace(lives, condition=condition, spread=self.spread)
        return lives

    def spares(self, ratios: Floats) -> np.ndarray:
        found = np.zeros(len(ratios), bool)
        if self.model.law.spares and (pressed := cycle.mean_ratio(ratios) < 0).any():

            def often(lives: Lives) -> Floats:
                spared = np.atleast_2d(lives.spared(1.0) | lives.spared())
                return spared.mean(axis=0, keepdims=True)

            found[pressed] = self.evaluate(often, ratios[pressed])[0] > _OFTEN
        return found

    def assumptions(self, *, higher: bool) -> list[str]:
        spec = self.setup.specification
        given = [name for name in STRESS_OPTIONS if getattr(spec, name)]
        given += [SENSITIVITY] if spec.gives_sensitivity else []
        if not spec.guesses_strength:
            return self.model.law.assumptions(given, higher=higher)
        return [
            GUESSED_STRENGTH,
            *self.model.law.assumptions([*given, "ultimate_strength"], higher=higher),
        ]

    @property
    def _integrates(self) -> bool:
        loads = self.condition is not None and self.condition.load_scatter > 0
        return self.model.curve_class.limit_scatters or BATCH_SD in self.state or loads

    def steps(self, ratios: Floats) -> Iterator[tuple[np.ndarray, Lives]]:
        """Split points into steps of bounded size: their positions, and the lives there."""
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

    def by_model(self, function: Callable[..., Floats], *arrays: Floats) -> Floats:
        return function(self, *arrays)

    def evaluate(
        self,
        function: Callable[..., Floats],
        ratios: Floats,
        *points: Array,
        reduce: Reduce | None = None,
    ) -> Floats:
        arrays = along_points(points, ratios)
        result = None
        for columns, lives in self.steps(ratios):
            values = function(lives, *(array[..., columns] for array in arrays))
            values = values if reduce is None else reduce(values)
            if result is None:
                result = np.empty((len(values), len(ratios)))
            result[:, columns] = values
        assert result is not None
        if np.isnan(result).any():
            raise ArithmeticError("The model is undefined at a point of this query.")
        return result
