"""Draws of the P-S-N field, evaluated at any ratio, in the unit of the tests."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from snfield.checks import Floats
from snfield.core import LifeDistribution, cycle
from snfield.core.arrays import Array, xp
from snfield.core.curves import RANDOM_LIMIT
from snfield.errors import MethodWarning
from snfield.model import density
from snfield.model.angles import FEATURES
from snfield.model.parameters import LOG_STRESSES, Parameters, Site
from snfield.model.setup import Setup
from snfield.model.spec import STRESS_OPTIONS
from snfield.model.structure import Model

#: Draws times points in one step. It bounds memory, and keeps the arrays in the cache.
BLOCK = 120_000
#: A ratio with this many points gets steps of its own, in which its curves are built once.
_WORTH_A_STEP = 4


@dataclass(frozen=True)
class Lives:
    """Life and strength for each draw (rows) at some ratios (columns).

    A cycle that reaches a known static strength, the `ceiling`, breaks the specimen at once.
    """

    distribution: LifeDistribution
    ceiling: Array

    def life(self, stress_range: Array, failure_probability: Array) -> Floats:
        with np.errstate(invalid="ignore"):
            log_life = self.distribution.log_life(stress_range, failure_probability)
        return np.where(stress_range > self.ceiling, 0.0, xp.exp(log_life))

    def strength(self, cycles: Array, failure_probability: Array) -> Floats:
        log_range = self.distribution.log_strength(np.log(cycles), failure_probability)
        return np.minimum(xp.exp(log_range), self.ceiling)

    def failure_probability(self, stress_range: Array, cycles: Array) -> Floats:
        with np.errstate(invalid="ignore"):
            log_survival = self.distribution.log_survival(stress_range, np.log(cycles))
        return np.where(stress_range > self.ceiling, 1.0, 0.0 - np.expm1(log_survival))


@dataclass(frozen=True, eq=False)
class Field:
    """A model, and (draw, k) values of its variables on the scale of its `Setup`."""

    setup: Setup
    state: dict[str, Floats]
    seed: int
    #: The draws in use, if not all.
    rows: np.ndarray | None = None
    #: Whether ratios between the knots get the uncertainty that the knots leave.
    wanders: bool = True

    @cached_property
    def model(self) -> Model:
        return self.setup.specification.model

    def __len__(self) -> int:
        return len(self.state["strength"] if self.rows is None else self.rows)

    def select(self, rows: np.ndarray) -> Self:
        """Some of the draws, each as it is in the whole."""
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def as_sampled(self) -> Self:
        """The field that the likelihood saw, which holds for the tests' ratios alone."""
        return replace(self, wanders=False)

    def _in_use(self, values: Floats) -> Floats:
        return values if self.rows is None else values[self.rows]

    @cached_property
    def parameters(self) -> Parameters:
        """The variables and constants in the unit of the tests."""
        spec, scale = self.setup.specification, self.setup.scale
        state = {
            name: self._in_use(value) + np.log(scale) * (name in LOG_STRESSES)
            for name, value in self.state.items()
        }
        constants = dict(self.setup.constants)
        for name in set(STRESS_OPTIONS) & set(constants):
            given = getattr(spec, name)
            constants[name] = constants[name] * scale if given is None else given
        return Parameters(self.model, state, constants)

    @cached_property
    def _paths(self) -> dict[str, Floats]:
        """Each draw's Fourier coefficients for what the knots leave unknown.

        They follow from the seed alone, so an untested ratio is the same in every call. NumPy
        promises never to change `RandomState`'s streams, which keeps that true for saved fits.
        """
        random = np.random.RandomState(divmod(self.seed, 2**32))
        everything = Parameters(self.model, self.state, self.setup.constants)
        paths = {}
        for name in self.model.varying:
            scale, freedom = density.DRIFTS[name]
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
        process = self.model.law.process(self.setup.knots)
        if process is None:
            return site
        leftover = process.leftover(cycle.haigh_angle(ratios))
        leftover[:, np.abs(leftover).max(axis=0) < 1e-8] = 0.0
        if not leftover.any():
            return site
        return replace(site, wander={name: path @ leftover for name, path in self._paths.items()})

    def lives(self, ratios: Floats) -> Lives:
        p, site = self.parameters, self.site(ratios)
        if self.model.law.needs_tension and np.any(site.mean_ratio <= -1):
            warnings.warn(
                f"mean_stress {self.model.mean_stress!r} calls every cycle without tension "
                "harmless, though such cycles can break parts. Do not rely on it at R = ±inf or "
                "R > 1; test there, and use mean_stress 'smooth'.",
                MethodWarning,
                stacklevel=2,
            )
        ceiling = np.inf
        if self.setup.specification.ultimate_strength is not None:
            ceiling = p.static_range(site)
        return Lives(self.model.lives(p, site), ceiling)

    def steps(self, ratios: Floats) -> Iterator[tuple[np.ndarray, Lives]]:
        """Split points into steps of bounded size: their positions, and the lives there."""
        size = max(BLOCK // len(self) // (8 if self.model.curve == RANDOM_LIMIT else 1), 1)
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

    def evaluate(self, function: Callable[..., Floats], ratios: Floats, *points: Array) -> Floats:
        """`function(lives, *points)`, with one column per point. It may reduce the draws."""
        arrays = [
            np.broadcast_to(a, np.broadcast_shapes(np.shape(a), ratios.shape)) for a in points
        ]
        result = None
        for columns, lives in self.steps(ratios):
            values = function(lives, *(array[..., columns] for array in arrays))
            if result is None:
                result = np.empty((len(values), len(ratios)))
            result[:, columns] = values
        assert result is not None
        if np.isnan(result).any():
            raise ArithmeticError("The model is undefined at a point of this query.")
        return result

    def landmarks(self) -> tuple[Floats, Floats, Floats]:
        """Lives and ratios that pin the median curves down, and each draw's ln strength there."""
        constants, knots = self.setup.constants, self.setup.knots
        if self.model.law.variables:
            knots = np.array([-1.0, 0.0])
        log_lives = np.linspace(constants["log_short"], constants["log_long"], 3)
        log_cycles, ratios = (a.ravel() for a in np.meshgrid(log_lives, knots))
        log_ranges = self.lives(ratios).distribution.log_median_strength(log_cycles)
        return np.exp(log_cycles), ratios, log_ranges
