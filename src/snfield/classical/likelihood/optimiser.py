"""Maximising a log-likelihood of a few unbounded parameters."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import combinations

import numpy as np
import scipy

from snfield.support.checks import Floats

#: The log-likelihood of each row of a matrix of parameter vectors.
Objective = Callable[[Floats], Floats]

STEP = 1e-4
#: Less curvature than this is a standard error above 30, on scales where 1 is a large change.
_FLAT = 1e-3
#: The log-likelihood that may be left to gain when rounding stops the optimiser.
_LEFT_TO_GAIN = 1e-4
_MAX_ITERATIONS = 200


@dataclass(frozen=True, kw_only=True, eq=False)
class Maximum:
    """A point, its log-likelihood, and the gradient and Hessian of minus the log-likelihood."""

    position: Floats
    value: float
    gradient: Floats
    information: Floats

    def flat_parameters(self) -> list[int]:
        """The leading parameter of each direction in which the log-likelihood does not curve."""
        curvatures, directions = np.linalg.eigh(self.information)
        return sorted({int(np.abs(d).argmax()) for d in directions.T[curvatures < _FLAT]})

    def is_stationary(self) -> bool:
        """Whether a Newton step would gain next to nothing."""
        curvatures, directions = np.linalg.eigh(self.information)
        gain = (self.gradient @ directions) ** 2 / (2 * np.maximum(curvatures, _FLAT))
        return bool(gain.sum() < _LEFT_TO_GAIN)


@cache
def _stencil(size: int) -> Floats:
    """The centre, four points along each axis, and four corners in each plane."""
    unit = np.eye(size)
    corners = [
        first * unit[i] + second * unit[j]
        for i, j in combinations(range(size), 2)
        for first, second in ((1, 1), (-1, -1), (1, -1), (-1, 1))
    ]
    return STEP * np.vstack([np.zeros(size), unit, -unit, 2 * unit, -2 * unit, *corners])


def _expand(objective: Objective, position: Floats) -> Maximum:
    """Value and derivatives by central differences, from one vectorised call."""
    size = len(position)
    with np.errstate(all="ignore"):
        loss = -objective(position + _stencil(size))
    # The bound keeps the optimiser's own squares and norms from overflowing.
    if not (np.abs(loss) < 1e50).all():
        return Maximum(
            position=position, value=-np.inf, gradient=np.zeros(size), information=np.eye(size)
        )
    up, down, far_up, far_down = loss[1 : 4 * size + 1].reshape(4, size)
    information = np.zeros((size, size))
    information[np.triu_indices(size, 1)] = loss[4 * size + 1 :].reshape(-1, 4) @ [1, 1, -1, -1] / 4
    information += information.T + np.diag(up + down - 2 * loss[0])
    return Maximum(
        position=position,
        value=float(-loss[0]),
        gradient=(8 * (up - down) - (far_up - far_down)) / (12 * STEP),
        information=information / STEP**2,
    )


def _climb(objective: Objective, start: Floats) -> tuple[Maximum, bool]:
    """Where a trust-region Newton search ends, and whether it converged."""

    @lru_cache(maxsize=4)
    def at(*position: float) -> Maximum:
        return _expand(objective, np.array(position))

    if at(*start).value == -np.inf:
        return at(*start), False
    outcome = scipy.optimize.minimize(
        lambda x: -at(*x).value,
        start,
        jac=lambda x: at(*x).gradient,
        hess=lambda x: at(*x).information,
        method="trust-exact",
        options={"gtol": 1e-5, "maxiter": _MAX_ITERATIONS, "max_trust_radius": 2.0},
    )
    end = at(*outcome.x)
    return end, bool(outcome.success) or end.is_stationary()


def maximise(objective: Objective, starts: Iterable[Floats]) -> Maximum | None:
    """The highest maximum, or None if no search converged or an unfinished one got higher."""
    ends = [_climb(objective, start) for start in starts]
    best = max((end for end, converged in ends if converged), key=lambda e: e.value, default=None)
    if best is None or any(end.value > best.value + 100 * _LEFT_TO_GAIN for end, _ in ends):
        return None
    return best
