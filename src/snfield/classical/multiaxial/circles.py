"""The smallest circle round each of many sets of points."""

from itertools import combinations

import numpy as np

from snfield.support.checks import Floats

_SLACK = 1e-12


def _candidates(support: np.ndarray, new: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Centres and supports of the circles through a new point and one or two old ones."""
    centres, supports = [], []
    for old in support.T:
        centres.append((old + new) / 2)
        supports.append([old, old, new])
    for first, second in combinations(support.T, 2):
        a, b = first - new, second - new
        with np.errstate(all="ignore"):
            offset = 1j * (abs(b) ** 2 * a - abs(a) ** 2 * b) / (2 * (a.conj() * b).imag)
        centres.append(np.where(np.isfinite(offset), new + offset, new))
        supports.append([first, second, new])
    return np.array(centres), np.array(supports)


def enclosing_radius(points: np.ndarray) -> Floats:
    """The radius of the minimum circumscribed circle of each row of complex points.

    The circle of at most three support points grows to take in the farthest point, until none
    lies outside (Elzinga and Hearn's method).
    """
    centre, radius = points[:, 0].copy(), np.zeros(len(points))
    support, rows = np.repeat(points[:, :1], 3, axis=1), np.arange(len(points))
    while len(rows):
        new = points[rows, np.abs(points[rows] - centre[rows, None]).argmax(axis=1)]
        centres, supports = _candidates(support[rows], new)
        radii = np.abs(centres[..., None] - np.column_stack([support[rows], new])).max(axis=-1)
        best, each = radii.argmin(axis=0), np.arange(len(rows))
        grew = radii[best, each] > radius[rows] * (1 + _SLACK)
        rows, best, each = rows[grew], best[grew], each[grew]
        centre[rows], radius[rows] = centres[best, each], radii[best, each]
        support[rows] = supports[best, :, each]
    return radius
