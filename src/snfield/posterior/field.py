"""Draws of the P-S-N field: those of one model, and those of several models mixed.

A load has a size, which is what an S-N curve is plotted against, and a *ray*: all that stays the
same when the load is scaled. The ray of a uniaxial cycle is its stress ratio, and multiaxial rays
are `MultiaxialLoads`. Every kind of model turns rays into `Lives`, so everything that is built on
this module serves every kind.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self, TypeAlias

import numpy as np
import xarray as xr

from snfield.core.arrays import Array
from snfield.errors import MethodWarning
from snfield.model.effects import Condition
from snfield.posterior.lives import Lives
from snfield.sampling.draws import even_shares, labelled, spread_out
from snfield.sampling.statistics import ranks
from snfield.support.checks import Floats
from snfield.support.parallel import in_parallel

#: Draws times points in one step. It bounds memory, and keeps the arrays in the cache.
BLOCK = 120_000
#: In a mixture each model has only a share of the draws, so a step can take more points.
_MIXED_BLOCK = 8 * BLOCK
#: So many values take long enough to repay a process of their own.
_WORTH_A_CORE, _MOST_SHARES = 1_500_000, 16

#: An array of stress ratios, or `MultiaxialLoads`.
Rays: TypeAlias = Any
#: From (draw, point) values to fewer rows, such as quantiles.
Reduce = Callable[[Floats], Floats]


def _along_points(points: Sequence[Array], rays: Rays) -> list[Floats]:
    """Each argument with a last axis over the points."""
    return [np.broadcast_to(a, np.broadcast_shapes(np.shape(a), (len(rays),))) for a in points]


@dataclass(frozen=True, kw_only=True, eq=False)
class ModelDraws(ABC):
    """One model, and (draw, k) values of its variables. Its stresses are in the tests' unit."""

    model: Any
    state: dict[str, Floats]
    seed: int
    #: The draws in use, if not all.
    rows: np.ndarray | None = None
    condition: Condition | None = None

    def __len__(self) -> int:
        return len(self.state["scatter"] if self.rows is None else self.rows)

    def select(self, rows: np.ndarray) -> Self:
        """Some of the draws, each as it is in the whole."""
        return replace(self, rows=rows if self.rows is None else self.rows[rows])

    def in_use(self, values: Floats) -> Floats:
        """The rows of the draws in use."""
        return values if self.rows is None else values[self.rows]

    @cached_property
    def own_state(self) -> dict[str, Floats]:
        """The variables of the draws in use."""
        return {name: self.in_use(values) for name, values in self.state.items()}

    @property
    def spread(self) -> Floats:
        """Each draw's standard deviation between parts, of ln strength and ln load together."""
        return np.full((len(self), 1), self.condition.load_scatter if self.condition else 0.0)

    @abstractmethod
    def steps(self, rays: Rays) -> Iterator[tuple[np.ndarray, Lives]]:
        """Split rays into steps of bounded size: their positions, and the lives along them."""

    @abstractmethod
    def at_tests(self, function: Callable[..., Floats], *points: Any) -> Floats:
        """`function(lives, size, *points)` of each test, under the test's own condition."""

    def variables(self, shape: tuple[int, int]) -> xr.Dataset:
        """The quantities that users read."""
        return labelled({k: v[:, 0] for k, v in self.model.quantities(self.state).items()}, shape)

    def in_order(self, rays: Rays) -> np.ndarray:
        """The order in which these rays are evaluated fastest."""
        return np.arange(len(rays))

    def spares(self, rays: Rays) -> np.ndarray:
        """Whether the model calls the cycles along each ray harmless, at short or at long lives."""
        return np.zeros(len(rays), bool)

    def evaluate(
        self, function: Callable[..., Floats], rays: Rays, *points: Array, reduce: Any = None
    ) -> Floats:
        """As `Field.evaluate`."""
        arrays, result = _along_points(points, rays), None
        for columns, lives in self.steps(rays):
            values = function(lives, *(array[..., columns] for array in arrays))
            values = values if reduce is None else reduce(values)
            if result is None:
                result = np.empty((len(values), len(rays)))
            result[:, columns] = values
        assert result is not None
        if np.isnan(result).any():
            raise ArithmeticError("The model is undefined at a point of this query.")
        return result


def _owners(weights: Floats, count: int) -> np.ndarray:
    """Assign each of `count` draws to a model, so that any stretch of them follows the weights."""
    places = (ranks(even_shares(count)) - 0.5) / count
    return np.searchsorted(np.cumsum(weights)[:-1], places)


def _sources(owner: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """Which of its own model's draws each mixed draw is. Every chain has the same `owner`s."""
    within = np.empty(len(owner), int)
    for model in np.unique(owner):
        within[owner == model] = spread_out(shape[1], int(np.sum(owner == model)))
    return (within + shape[1] * np.arange(shape[0])[:, None]).ravel()


@dataclass(frozen=True, eq=False)
class Field:
    """Draws, each from one of the models. Draw i is row `rows[i]` of `models[owner[i]]`."""

    #: `ModelDraws` of one kind. The first has the most weight.
    models: tuple[Any, ...]
    owner: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, models: Sequence[ModelDraws], weights: Floats, shape: tuple[int, int]) -> Self:
        """As many draws as each model has in `shape`, shared out by the weights."""
        owner = _owners(weights, shape[1])
        return cls(tuple(models), np.tile(owner, shape[0]), _sources(owner, shape))

    def __len__(self) -> int:
        return len(self.owner)

    @property
    def leading(self) -> Any:
        """All draws of the model with the most weight. The others share its mean-stress law."""
        return self.models[0]

    @cached_property
    def _parts(self) -> list[tuple[np.ndarray, Any]]:
        places = [np.flatnonzero(self.owner == index) for index in range(len(self.models))]
        pairs = zip(places, self.models, strict=True)
        return [(own, model.select(self.rows[own])) for own, model in pairs if len(own)]

    def select(self, rows: np.ndarray) -> Self:
        """Some of the draws."""
        return replace(self, owner=self.owner[rows], rows=self.rows[rows])

    def under(self, condition: Condition | None) -> Self:
        """The same draws, for these values of the terms and this scatter of loads."""
        return replace(self, models=tuple(replace(m, condition=condition) for m in self.models))

    def joined(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """The mixed draws, of an array for each model with one row per draw of its own."""
        return np.stack(values)[self.owner, self.rows]

    def by_model(self, function: Callable[..., Floats], *arrays: Any) -> Floats:
        """The rows of `function(model_draws, *arrays)`, in the order of the draws.

        An array with one row per draw is split between the models.
        """
        result = None
        for own, model in self._parts:
            split = (a[own] if np.ndim(a) == 2 and len(a) == len(self) else a for a in arrays)
            values = function(model, *split)
            result = np.empty((len(self), *values.shape[1:])) if result is None else result
            result[own] = values
        assert result is not None
        return result

    def evaluate(
        self,
        function: Callable[..., Floats],
        rays: Rays,
        *points: Array,
        reduce: Reduce | None = None,
    ) -> Floats:
        """`function(lives, *points)` of each draw, with one column for each ray.

        A point's argument may have one row per draw. `reduce` is applied a few points at a time,
        so that the draws of very many points are never held at once.
        """
        shares = len(rays) * len(self) // _WORTH_A_CORE
        if reduce is None or shares < 2:
            return self._evaluate(function, rays, points, reduce)
        arrays, order = _along_points(points, rays), self.leading.in_order(rays)
        jobs = [
            partial(self._evaluate, function, rays.take(own), [a[..., own] for a in arrays], reduce)
            for own in np.array_split(order, min(shares, _MOST_SHARES))
        ]
        return np.hstack(in_parallel(jobs))[:, np.argsort(order)]

    def _evaluate(
        self, function: Callable[..., Floats], rays: Rays, points: Any, reduce: Reduce | None
    ) -> Floats:
        if len(self._parts) == 1:
            return self._parts[0][1].evaluate(function, rays, *points, reduce=reduce)
        arrays, order, steps = _along_points(points, rays), self.leading.in_order(rays), []
        for columns in np.array_split(order, -(-len(order) * len(self) // _MIXED_BLOCK)):
            some = rays.take(columns)
            values = self.by_model(
                lambda model, *own, some=some: model.evaluate(function, some, *own),
                *(array[..., columns] for array in arrays),
            )
            steps.append(values if reduce is None else reduce(values))
        return np.hstack(steps)[:, np.argsort(order)]

    def at_tests(self, function: Callable[..., Floats], *points: Any) -> Floats:
        """`function(lives, size, *points)` of each test, under the test's own condition."""
        return self.by_model(lambda model, *own: model.at_tests(function, *own), *points)

    def spares(self, rays: Rays) -> np.ndarray:
        """Whether any model calls the cycles along each ray harmless."""
        return np.any([model.spares(rays) for _, model in self._parts], axis=0)

    def warn_of_spared(self, rays: Rays) -> None:
        """Warn if the mean-stress law calls the cycles along any of these rays harmless."""
        if self.spares(rays).any():
            structure = self.leading.structure
            warnings.warn(
                f"mean_stress {structure.mean_stress!r} calls {structure.law.spares} harmless, "
                "though such cycles can break parts. Do not rely on it there: design values take "
                "such a cycle as fully reversed, and other results count no damage. Test in "
                "compression, and use mean_stress 'smooth'.",
                MethodWarning,
                stacklevel=4,
            )
