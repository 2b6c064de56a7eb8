"""What decisions may ask of draws of a P-S-N field, be they of one model or of several."""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, Self

import numpy as np

from snfield.core.arrays import Array
from snfield.data.table import FatigueTests
from snfield.errors import MethodWarning
from snfield.model.effects import Condition
from snfield.model.laws.law import Law
from snfield.support.checks import Floats

#: Draws times points in one step. It bounds memory, and keeps the arrays in the cache.
BLOCK = 120_000
#: From (draw, point) values to fewer rows, such as quantiles.
Reduce = Callable[[Floats], Floats]


class Field(ABC):
    """Draws of life against stress range and stress ratio, in the unit of the tests."""

    @abstractmethod
    def __len__(self) -> int:
        """The number of draws."""

    @property
    @abstractmethod
    def leading(self) -> Any:
        """The `ModelField` with the most weight. All share their law and their reference lives."""

    @abstractmethod
    def select(self, rows: np.ndarray) -> Self:
        """Some of the draws, each as it is in the whole."""

    @abstractmethod
    def as_sampled(self) -> Self:
        """The field that the likelihood saw, which holds for the tests' ratios alone."""

    @abstractmethod
    def evaluate(
        self,
        function: Callable[..., Floats],
        ratios: Floats,
        *points: Array,
        reduce: Reduce | None = None,
    ) -> Floats:
        """`function(lives, *points)` of each draw, with one column per point.

        A point's argument may have one row per draw. `reduce` is applied a few points at a time.
        """

    @abstractmethod
    def by_model(self, function: Callable[..., Floats], *arrays: Floats) -> Floats:
        """The rows of `function(model_field, *arrays)`, in the order of the draws.

        An array with one row per draw is split between the models.
        """

    @abstractmethod
    def under(self, condition: Condition) -> Self:
        """The field for these values of the model's factors, covariates, batch and size."""

    def at_tests(
        self, function: Callable[..., Floats], tests: FatigueTests, *points: Any
    ) -> Floats:
        """`function(lives, stress_range, *points)` of each test, under its own condition."""
        return self.by_model(lambda model, *own: model.of_tests(function, tests, *own), *points)

    @abstractmethod
    def spares(self, ratios: Floats) -> np.ndarray:
        """Whether the law calls the cycles of each ratio harmless, at short or at long lives."""

    @abstractmethod
    def assumptions(self, *, higher: bool) -> list[str]:
        """What answers rest on at higher, or at lower, mean stress than was tested."""

    @property
    def law(self) -> Law:
        return self.leading.model.law

    def warn_of_spared(self, ratios: Floats) -> None:
        """Warn if the law calls the cycles of any of these ratios harmless."""
        if self.law.spares and self.spares(np.unique(ratios)).any():
            warnings.warn(
                f"mean_stress {self.leading.model.mean_stress!r} calls {self.law.spares} harmless, "
                "though such cycles can break parts. Do not rely on it there: design values take "
                "such a cycle as fully reversed, and other results count no damage. Test in "
                "compression, and use mean_stress 'smooth'.",
                MethodWarning,
                stacklevel=4,
            )


def along_points(points: Sequence[Array], ratios: Floats) -> list[Floats]:
    """Each argument with a last axis over the points."""
    return [np.broadcast_to(a, np.broadcast_shapes(np.shape(a), ratios.shape)) for a in points]
