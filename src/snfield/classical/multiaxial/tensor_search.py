"""The critical plane of one cycle of a general stress tensor history, by search."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from snfield.classical.multiaxial.circles import enclosing_radius
from snfield.classical.multiaxial.sinusoid import TIE
from snfield.support.checks import Floats

_COARSE_PLANES = 1200
_SPACING = np.sqrt(2 * np.pi / _COARSE_PLANES)
#: A coarse plane this close to the best in shear amplitude may lie beside the true maximum.
_CONTENDER = 0.015
_MOST_STARTS = 150
_COMPASS = np.exp(2j * np.pi * np.arange(6) / 6)
_FINEST_STEP = 1e-5
_POINTS_AT_ONCE = 400_000
#: Where only the maximum counts, and not its plane: the starts, and the finest step.
_STARTS_OF_A_SUM, _STEP_OF_A_SUM = 6, 3e-3


def _hemisphere() -> Floats:
    """Evenly spread normals, on a Fibonacci spiral."""
    order = np.arange(_COARSE_PLANES) + 0.5
    z, turn = order / _COARSE_PLANES, order * np.pi * (3 - np.sqrt(5))
    return np.column_stack(
        [np.sqrt(1 - z * z) * np.cos(turn), np.sqrt(1 - z * z) * np.sin(turn), z]
    )


def _tangents(normals: Floats) -> tuple[Floats, Floats]:
    first = np.cross(normals, np.eye(3)[np.abs(normals).argmin(axis=-1)])
    first /= np.linalg.norm(first, axis=-1, keepdims=True)
    return first, np.cross(normals, first)


def _component(history: Floats, normals: Floats, directions: np.ndarray) -> np.ndarray:
    """(plane, time) stress on each plane, along its direction."""
    return (normals[:, :, None] * directions[:, None, :]).reshape(-1, 9) @ history.reshape(-1, 9).T


def _shear_amplitude(history: Floats, normals: Floats) -> Floats:
    radii = []
    for part in np.array_split(normals, -(-len(normals) * len(history) // _POINTS_AT_ONCE)):
        first, second = _tangents(part)
        radii.append(enclosing_radius(_component(history, part, first + 1j * second)))
    return np.concatenate(radii)


def _moved(normals: Floats, offsets: np.ndarray) -> Floats:
    """(plane, offset, 3) normals, moved by complex offsets in their tangent planes."""
    first, second = (tangent[:, None] for tangent in _tangents(normals))
    moved = normals[:, None] + offsets.real[..., None] * first + offsets.imag[..., None] * second
    return moved / np.linalg.norm(moved, axis=-1, keepdims=True)


def _climb(
    measure: Callable[[Floats], Floats], normals: Floats, step: float, finest: float = _FINEST_STEP
) -> tuple[Floats, Floats]:
    """A compass search from each normal to the nearest maximum of a measure of planes."""
    normals, steps = normals.copy(), np.full(len(normals), step)
    values = measure(normals)
    while len(rows := np.flatnonzero(steps > finest)):
        trials = _moved(normals[rows], steps[rows, None] * _COMPASS)
        found = measure(trials.reshape(-1, 3)).reshape(len(rows), -1)
        best = np.arange(len(rows)), found.argmax(axis=1)
        # Along a ridge of tied planes, tiny gains must not keep the search walking.
        gained = found[best] > values[rows] * (1 + 0.02 * steps[rows] ** 2)
        normals[rows[gained]], values[rows[gained]] = trials[best][gained], found[best][gained]
        steps[rows[~gained]] /= 3
    return normals, values


def _starts(history: Floats) -> Floats:
    normals = _hemisphere()
    values = _shear_amplitude(history, normals)
    order = np.argsort(-values)[: np.count_nonzero(values >= (1 - _CONTENDER) * values.max())]
    both_ways = scipy.spatial.KDTree(np.vstack([normals, -normals]))
    neighbours = both_ways.query(normals[order], k=4)[1] % len(normals)
    # Peaks and ridges come before their flanks.
    above = (values[neighbours] > values[order, None]).sum(axis=1)
    return normals[order[np.argsort(above > 1, kind="stable")[:_MOST_STARTS]]]


def search(history: Floats) -> tuple[Floats, float, float, float]:
    """Of (time, 3, 3) stresses: the unit normal, shear amplitude, and normal mean and amplitude."""
    changes = history - history[0]
    deviator = changes - np.eye(3) * np.trace(changes, axis1=1, axis2=2)[:, None, None] / 3
    if np.abs(deviator).max() <= 1e-13 * np.abs(history).max():
        principal, directions = np.linalg.eigh(history)
        best, largest = directions[None, principal[:, -1].argmax(), :, -1], 0.0
    else:
        starts, step, largest = _starts(deviator), _SPACING / 2, 0.0
        # Tied planes can form a ridge, along which each round closes in on the most loaded one.
        for _ in range(4):
            normals, values = _climb(partial(_shear_amplitude, deviator), starts, step)
            largest = max(largest, values.max())
            tied = normals[values >= (1 - TIE) * largest]
            best = tied[None, _component(history, tied, tied).max(axis=1).argmax()]
            starts = _moved(best, step * np.outer([0, 1, 2, 3], _COMPASS).ravel()[None, 5:])[0]
            step /= 3
    normal = _component(history, best, best)[0]
    return best[0], float(largest), (normal.max() + normal.min()) / 2, np.ptp(normal) / 2


def largest_sums(history: Floats, weights: Floats) -> Floats:
    """The maximum over all planes of a τa + b σn,max, for each row (a, b) of `weights`."""

    def sums(weight: Floats, normals: Floats) -> Floats:
        normal = _component(history, normals, normals).max(axis=1)
        return weight @ np.stack([_shear_amplitude(history, normals), normal])

    coarse = _hemisphere()
    starts = coarse[np.argsort(-sums(weights, coarse))[:, :_STARTS_OF_A_SUM]]
    climbs = (
        _climb(partial(sums, weight), normals, _SPACING / 2, _STEP_OF_A_SUM)
        for weight, normals in zip(weights, starts, strict=True)
    )
    return np.array([values.max() for _, values in climbs])
