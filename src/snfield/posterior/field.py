"""Draws of the P-S-N field, evaluated at any ratio, in the unit of the tests."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from snfield.core import cycle
from snfield.core.arrays import Array
from snfield.data.table import FatigueTests
from snfield.errors import MethodWarning
from snfield.model import density
from snfield.model.angles import FEATURES
from snfield.model.default_priors import DRIFTS
from snfield.model.laws.law import Law
from snfield.model.setup import Setup
from snfield.model.statement import SHIFT, unshifted
from snfield.model.structure import Model, Parameters
from snfield.model.values import STRESS_OPTIONS, Site
from snfield.posterior.lives import Lives
from snfield.support.checks import Floats

#: Draws times points in one step. It bounds memory, and keeps the arrays in the cache.
BLOCK = 120_000
#: A ratio with this many points gets steps of its own, in which its curves are built once.
_WORTH_A_STEP = 4
#: A law is said to spare a cycle if it does so in this share of the draws.
_OFTEN = 0.01


@dataclass(frozen=True, eq=False)
class Field:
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

    @cached_property
    def model(self) -> Model:
        return self.setup.specification.model

    @property
    def law(self) -> Law:
        return self.model.law

    def __len__(self) -> int:
        return len(self.state["strength"] if self.rows is None else self.rows)

    def select(self, rows: np.ndarray) -> Self:
        """Some of the draws, each as it is in the whole."""
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def as_sampled(self) -> Self:
        """The field that the likelihood saw, which holds for the tests' ratios alone."""
        return replace(self, wanders=False)

    def test_ranges(self, tests: FatigueTests) -> Floats:
        """The tests' ranges; in an extended model, each draw's without the test's shift."""
        shift = {SHIFT: self._in_use(self.state[SHIFT])} if SHIFT in self.state else {}
        return unshifted(tests.stress_range, shift)

    def _in_use(self, values: Floats) -> Floats:
        return values if self.rows is None else values[self.rows]

    @cached_property
    def parameters(self) -> Parameters:
        """The variables and constants in the unit of the tests."""
        return self.setup.in_unit({name: self._in_use(value) for name, value in self.state.items()})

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
            scale, freedom = DRIFTS[name]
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
        # Deep in compression, a Goodman line would credit more than any material shows.
        past = np.maximum(site.mean_ratio, -1) - max(self.highest_mean_ratio, -1)
        if (past > 1e-6).any():
            site = replace(site, past_tests=np.where(past > 1e-6, past, 0.0))
        leftover = process.leftover(cycle.haigh_angle(ratios))
        leftover[:, np.abs(leftover).max(axis=0) < 1e-8] = 0.0
        if not leftover.any():
            return site
        return replace(site, wander={name: path @ leftover for name, path in self._paths.items()})

    def lives(self, ratios: Floats) -> Lives:
        p, site = self.parameters, self.site(ratios)
        lives = Lives(
            self.model.lives(p, site), span=(p.constants["log_short"], p.constants["log_long"])
        )
        if self.setup.specification.ultimate_strength is None:
            return lives
        static = p.stress("ultimate_strength"), p.stress("compressive_strength")
        return replace(lives, ceiling=p.static_range(site), static=static)

    def spares(self, ratios: Floats) -> np.ndarray:
        """Whether the law calls the cycles of each ratio harmless, at short or at long lives."""
        found = np.zeros(len(ratios), bool)
        if self.model.law.spares and (pressed := cycle.mean_ratio(ratios) < 0).any():

            def often(lives: Lives) -> Floats:
                spared = np.atleast_2d(lives.spared(1.0) | lives.spared())
                return spared.mean(axis=0, keepdims=True)

            found[pressed] = self.evaluate(often, ratios[pressed])[0] > _OFTEN
        return found

    def warn_of_spared(self, ratios: Floats) -> None:
        """Warn if the law calls the cycles of any of these ratios harmless."""
        if self.model.law.spares and self.spares(np.unique(ratios)).any():
            warnings.warn(
                f"mean_stress {self.model.mean_stress!r} calls {self.model.law.spares} harmless, "
                "though such cycles can break parts. Do not rely on it there: design values take "
                "such a cycle as fully reversed, and other results count no damage. Test in "
                "compression, and use mean_stress 'smooth'.",
                MethodWarning,
                stacklevel=4,
            )

    def assumptions(self, *, higher: bool) -> list[str]:
        """What answers rest on at higher, or at lower, mean stress than was tested."""
        spec = self.setup.specification
        given = [name for name in STRESS_OPTIONS if getattr(spec, name) is not None]
        return self.model.law.assumptions(given, higher=higher)

    def steps(self, ratios: Floats) -> Iterator[tuple[np.ndarray, Lives]]:
        """Split points into steps of bounded size: their positions, and the lives there."""
        size = max(BLOCK // len(self) // (8 if self.model.curve_class.limit_scatters else 1), 1)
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
