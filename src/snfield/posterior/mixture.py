"""Draws, each of which comes from one of several models."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
from scipy import stats

from snfield.core.arrays import Array
from snfield.model.effects import Condition
from snfield.posterior.field import BLOCK, Field, Reduce, along_points
from snfield.posterior.model_field import ModelField
from snfield.sampling.draws import even_shares, spread_out
from snfield.support.checks import Floats

#: Each model has only a share of the draws, so a step can take more points.
_STEP = 8 * BLOCK


class _Draws(Protocol):
    def select(self, rows: np.ndarray) -> Self: ...


Model = TypeVar("Model", bound=_Draws)


def owners(weights: Floats, count: int) -> np.ndarray:
    """For each of `count` draws its model, so that any run of draws has about these weights."""
    places = (stats.rankdata(even_shares(count)) - 0.5) / count
    return np.searchsorted(np.cumsum(weights)[:-1], places)


def sources(owner: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """For each draw of chains that all have these owners, its row among its own model's draws."""
    within = np.empty(len(owner), int)
    for model in np.unique(owner):
        within[owner == model] = spread_out(shape[1], int(np.sum(owner == model)))
    return (within + shape[1] * np.arange(shape[0])[:, None]).ravel()


@dataclass(frozen=True, eq=False)
class Mixed(Generic[Model]):
    """Draw i is row `rows[i]` of `models[owner[i]]`. The first model has the most weight."""

    models: tuple[Model, ...]
    owner: np.ndarray
    rows: np.ndarray

    @classmethod
    def of(cls, models: Sequence[Model], weights: Floats, shape: tuple[int, int]) -> Self:
        """As many draws as each model has in `shape`, shared out by the weights."""
        owner = owners(weights, shape[1])
        return cls(tuple(models), np.tile(owner, shape[0]), sources(owner, shape))

    @cached_property
    def _parts(self) -> list[tuple[np.ndarray, Model]]:
        places = [np.flatnonzero(self.owner == index) for index in range(len(self.models))]
        pairs = zip(places, self.models, strict=True)
        return [(own, model.select(self.rows[own])) for own, model in pairs if len(own)]

    def __len__(self) -> int:
        return len(self.owner)

    @property
    def leading(self) -> Model:
        return self.models[0]

    def select(self, rows: np.ndarray) -> Self:
        return replace(self, owner=self.owner[rows], rows=self.rows[rows])

    def joined(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """The mixture's draws, of an array for each model with one row per draw of its own."""
        return np.stack(values)[self.owner, self.rows]

    def by_model(self, function: Callable[..., Floats], *arrays: Any) -> Floats:
        result = None
        for own, model in self._parts:
            split = (a[own] if np.ndim(a) == 2 and len(a) == len(self) else a for a in arrays)
            values = function(model, *split)
            result = np.empty((len(self), *values.shape[1:])) if result is None else result
            result[own] = values
        assert result is not None
        return result


@dataclass(frozen=True, eq=False)
class Mixture(Mixed[ModelField], Field):
    """Draws of the P-S-N field of several models."""

    models: tuple[ModelField, ...]

    def as_sampled(self) -> Self:
        return replace(self, models=tuple(model.as_sampled() for model in self.models))

    def evaluate(
        self,
        function: Callable[..., Floats],
        ratios: Floats,
        *points: Array,
        reduce: Reduce | None = None,
    ) -> Floats:
        def of_model(model: ModelField, ratios: Floats, *arrays: Floats) -> Floats:
            return model.evaluate(function, ratios, *arrays)

        arrays, order = along_points(points, ratios), np.argsort(ratios, kind="stable")
        steps = []
        for columns in np.array_split(order, -(-len(order) * len(self) // _STEP)):
            values = self.by_model(of_model, ratios[columns], *(a[..., columns] for a in arrays))
            steps.append(values if reduce is None else reduce(values))
        return np.hstack(steps)[:, np.argsort(order)]

    def under(self, condition: Condition) -> Self:
        return replace(self, models=tuple(model.under(condition) for model in self.models))

    def spares(self, ratios: Floats) -> np.ndarray:
        return np.any([model.spares(ratios) for _, model in self._parts], axis=0)

    def assumptions(self, *, higher: bool) -> list[str]:
        return list(dict.fromkeys(t for m in self.models for t in m.assumptions(higher=higher)))
