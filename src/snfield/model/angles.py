"""A smooth random function of the Haigh angle, known at a few knots.

The process is a level plus a Fourier series with random coefficients. Its amplitude has an
inverse-gamma prior and is integrated out, which makes it a Student-t process: the amplitude
adapts to the data, and no funnel is left for the sampler.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from snfield.support.checks import Floats

MAX_KNOTS = 10
#: Angles closer than this, in radians, are too tightly tied to have a knot each.
_CLOSE = 0.02
_EVEN_SPACING = 0.15
_FREQUENCIES = np.arange(1, 49)
FEATURES = 2 * len(_FREQUENCIES)
#: The process runs over no more than this either way, so that its series does not come round again.
_FARTHEST = 2.8


def _matern(smoothness: float, length: float = 1.0) -> Floats:
    """The amplitudes of a process whose change from R = −1 to R = 0 has a variance of 1."""
    amplitudes = (1.0 + (length * _FREQUENCIES) ** 2) ** (-(smoothness + 0.5) / 2)
    return amplitudes / np.sqrt(np.sum(2 * amplitudes**2 * (1 - np.cos(_FREQUENCIES * np.pi / 4))))


# Rough enough for the corners that real Haigh lines have, and smooth enough to carry a trend past
# the last tested ratio.
_AMPLITUDES = _matern(0.75)
_LINE_AMPLITUDES = _matern(1.0)


def _series(places: Floats, amplitudes: Floats) -> Floats:
    phases = np.outer(_FREQUENCIES, places)
    return np.vstack([amplitudes[:, None] * np.cos(phases), amplitudes[:, None] * np.sin(phases)])


def clusters(angles: Floats) -> list[Floats]:
    """The groups of nearly equal angles, if they are few and narrow; otherwise none."""
    distinct = np.unique(angles)
    groups = np.split(distinct, np.flatnonzero(np.diff(distinct) > _CLOSE) + 1)
    return groups if len(groups) <= MAX_KNOTS and max(map(np.ptp, groups)) <= 2 * _CLOSE else []


def place_knots(angles: Floats) -> Floats:
    """A knot for each of the `clusters`, else evenly spaced ones."""
    if groups := clusters(angles):
        return np.array([np.median(group) for group in groups])
    count = int(np.clip(np.ptp(angles) / _EVEN_SPACING + 1, 2, MAX_KNOTS))
    return np.linspace(angles.min(), angles.max(), count)


def stretched(angles: Floats) -> Floats:
    """asinh(mean / amplitude), scaled to equal the Haigh angle at R = 0.

    The angle crowds the ratios above 0.5 together. Along this, a Goodman line's static range falls
    at a nearly even rate.
    """
    return np.clip(np.arcsinh(np.tan(angles)) * (np.pi / 4) / np.arcsinh(1), -_FARTHEST, _FARTHEST)


@dataclass(frozen=True, eq=False)
class AngleProcess:
    """The process, conditioned on its values at `knots`. It may run along the `stretched` angle."""

    knots: Floats
    stretch: bool = False

    def _features(self, angles: Floats) -> Floats:
        return _series(stretched(angles) if self.stretch else angles, _AMPLITUDES)

    @cached_property
    def _kriging_inverse(self) -> Floats:
        features, ones = self._features(self.knots), np.ones((len(self.knots), 1))
        return np.linalg.inv(np.block([[features.T @ features, ones], [ones.T, np.zeros((1, 1))]]))

    @property
    def precision(self) -> Floats:
        """The precision matrix of the values at the knots. It ignores their common level."""
        return self._kriging_inverse[:-1, :-1]

    def weights(self, angles: Floats) -> Floats:
        """(knot, angle) weights of the conditional mean. Each column sums to one."""
        covariance = self._features(self.knots).T @ self._features(angles)
        weights = self._kriging_inverse[:-1] @ np.vstack([covariance, np.ones(len(angles))])
        on_knot = np.abs(self.knots[:, None] - angles) < 1e-9
        return np.where(on_knot.any(axis=0), on_knot, weights)

    def leftover(self, angles: Floats) -> Floats:
        """A (feature, angle) matrix for the part of the process that the knots do not fix.

        Standard normal coefficients times this matrix give one random path, which is zero at knots.
        """
        return self._features(angles) - self._features(self.knots) @ self.weights(angles)


@dataclass(frozen=True, eq=False)
class LineProcess(AngleProcess):
    """The departures from a Haigh line, which are smoother than a drift about Goodman lines.

    Attributes
    ----------
    pinned
        Two angles between which the user has given the line's fall. What the knots leave unknown
        is the same at both.
    """

    pinned: tuple[float, float] | None = None

    def _features(self, angles: Floats) -> Floats:
        along = np.arcsinh(np.tan(angles)) * (np.pi / 4) / np.arcsinh(1)
        return _series(_FARTHEST * np.tanh(along / _FARTHEST), _LINE_AMPLITUDES)

    def leftover(self, angles: Floats) -> Floats:
        unknown = super().leftover(angles)
        if self.pinned is None:
            return unknown
        fall = np.diff(super().leftover(np.array(self.pinned)))
        size = np.sum(fall**2)
        return unknown if size < 1e-12 else unknown - fall @ (fall.T @ unknown) / size
