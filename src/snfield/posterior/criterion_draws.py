"""Draws of one multiaxial criterion, or of several, under any loads."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from snfield.classical.multiaxial.loads import Loads
from snfield.classical.multiaxial.method import refuse_rho
from snfield.core.curves import Curve
from snfield.core.scatter import AboutCurve
from snfield.model.criteria.mwcm import ModifiedWohler
from snfield.model.multiaxial import Multiaxial
from snfield.model.statement import State, unshifted
from snfield.posterior.field import BLOCK, Reduce
from snfield.posterior.lives import Lives
from snfield.posterior.mixture import Mixed
from snfield.support.checks import Floats

#: A load is refused if more than this share of the draws has no curve for it. In fewer draws than
#: that, the specimen is taken to fail at once, which can only lower a bound.
_MOST_WITHOUT_CURVE = 0.05


@dataclass(frozen=True)
class _CriterionLives(Lives):
    """Lives without a mean-stress law, of which some draws may have no curve."""

    exists: Any = True

    @property
    def curve(self) -> Curve:
        assert isinstance(self.distribution, AboutCurve)
        return self.distribution.curve

    def spared(self, cycles: Any = None) -> np.ndarray:
        return np.array(False)

    def _where(self, function: Callable[..., Floats], missing: float, *points: Any) -> Floats:
        with np.errstate(all="ignore"):
            return np.where(self.exists, function(*points), missing)

    def life(self, *points: Any) -> Floats:
        return self._where(super().life, 0.0, *points)

    def strength(self, *points: Any) -> Floats:
        return self._where(super().strength, 0.0, *points)

    def failure_probability(self, *points: Any) -> Floats:
        return self._where(super().failure_probability, 1.0, *points)


@dataclass(frozen=True, eq=False)
class CriterionDraws:
    """Values of one criterion's variables, with one row per draw."""

    statement: Multiaxial
    state: State

    def __len__(self) -> int:
        return len(self.state["slope"])

    def select(self, rows: np.ndarray) -> Self:
        return replace(self, state={name: values[rows] for name, values in self.state.items()})

    def lives(self, loads: Loads, rows: Any = slice(None)) -> Lives:
        """The lives against the size of some of the loads."""
        statement, log_cycles = self.statement, np.log(self.statement.tests.cycles)
        features = {name: values[..., rows] for name, values in statement.features(loads).items()}
        exists = statement.criterion.exists(self.state, statement.constants | features)
        if not exists.all():
            refuse_rho(features["rho"], (~exists).mean(axis=0) > _MOST_WITHOUT_CURVE, "may not be")
        with np.errstate(all="ignore"):
            distribution = statement.lives(self.state, features)
        span = log_cycles.min(), log_cycles.max() + 1
        return _CriterionLives(distribution, span=span, exists=exists)

    def steps(self, loads: Loads) -> Iterator[tuple[np.ndarray, Lives]]:
        """Split loads into steps of bounded size: their positions, and the lives there."""
        for rows in _steps(len(loads), len(self)):
            yield rows, self.lives(loads, rows)

    def of_tests(self, function: Callable[..., Floats], *points: Any) -> Floats:
        """`function(lives, size, *points)` of each test."""
        loads = self.statement.loads
        return function(self.lives(loads), unshifted(loads.size, self.state), *points)


def _steps(points: int, draws: int) -> list[np.ndarray]:
    return np.array_split(np.arange(points), min(-(-points * draws // BLOCK), points))


class Criteria(Mixed[CriterionDraws]):
    """Draws, each from one of the criteria."""

    @property
    def alone(self) -> bool:
        """Whether the answers are one criterion's, so that its known errors are theirs."""
        return len(self.models) == 1

    @property
    def method(self) -> ModifiedWohler | None:
        """The modified Wöhler curves, if the answers are theirs alone."""
        criterion = self.leading.statement.criterion
        return criterion if self.alone and isinstance(criterion, ModifiedWohler) else None

    def at_tests(self, function: Callable[..., Floats], *points: Any) -> Floats:
        """`function(lives, size, *points)` of each test."""
        return self.by_model(lambda model, *own: model.of_tests(function, *own), *points)

    def evaluate(
        self, function: Callable[..., Floats], loads: Loads, *points: Floats, reduce: Reduce
    ) -> Floats:
        """`function(lives, *points)` of each draw and load, reduced a few loads at a time."""

        def of_model(model: CriterionDraws, rows: np.ndarray, *own: Floats) -> Floats:
            return function(model.lives(loads, rows), *own)

        return np.hstack(
            [
                reduce(self.by_model(of_model, rows, *(point[..., rows] for point in points)))
                for rows in _steps(len(loads), len(self))
            ]
        )
