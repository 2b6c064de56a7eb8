"""The critical plane under σx = σm + σa sin ωt and τxy = τm + τa sin(ωt − δ), in closed form.

The point (σx / 2, τxy) runs round an ellipse. Its longer half-axis is the largest shear
amplitude, and the direction of that axis gives two planes at right angles, both normal to the
surface. Inclined planes can tie with these, but never carry a larger normal stress.
"""

import numpy as np

from snfield.support.checks import Floats

#: Planes whose shear amplitudes differ by less than this share count as tied.
TIE = 1e-5
_GRID = 72
_ZOOM = np.linspace(-1, 1, 9)
_CASES_AT_ONCE = 5000
_PLANES, _SUMS_AT_ONCE = 720, 200


def _mohr(
    stress_amplitude: Floats,
    stress_mean: Floats,
    shear_amplitude: Floats,
    shear_mean: Floats,
    phase_deg: Floats,
) -> tuple[Floats, np.ndarray]:
    """The mean and the complex amplitude of the point (σx / 2, τxy)."""
    mean = np.stack([stress_mean / 2, shear_mean])
    wave = np.stack([stress_amplitude / 2, shear_amplitude * np.exp(-1j * np.radians(phase_deg))])
    return mean, wave


def _normal_stress(doubled: Floats, mean: Floats, wave: np.ndarray) -> tuple[Floats, Floats]:
    """Mean and amplitude of the normal stress, on planes at half of these angles from x."""
    weights = np.stack([1 + np.cos(doubled), np.sin(doubled)])
    return (mean[..., None] * weights).sum(axis=0), np.abs((wave[..., None] * weights).sum(axis=0))


def _most_loaded(doubled: Floats, mean: Floats, wave: np.ndarray) -> Floats:
    best = np.argmax(np.add(*_normal_stress(doubled, mean, wave)), axis=1)
    return np.take_along_axis(doubled, best[:, None], axis=1)


def _round_the_circle(mean: Floats, wave: np.ndarray) -> Floats:
    """Where the ellipse is a circle, every plane ties, and the normal stress alone decides."""
    step = 2 * np.pi / _GRID
    best = _most_loaded(np.tile(step * np.arange(_GRID), (mean.shape[1], 1)), mean, wave)
    for _ in range(8):
        best, step = _most_loaded(best + step * _ZOOM, mean, wave), step / 4
    return best


def search(*loads: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """Per flat load case: the unit normal, the shear amplitude, and normal mean and amplitude.

    The loads are σa, σm, τa, τm and δ.
    """
    mean, wave = _mohr(*loads)
    across, along = np.abs(wave) ** 2
    stretch = (across - along) / 2 + 1j * (wave[0] * wave[1].conj()).real
    largest = (across + along) / 2 + np.abs(stretch)
    axis = np.angle(stretch)[:, None] / 2
    doubled = _most_loaded(axis + np.array([np.pi / 2, -np.pi / 2]), mean, wave)
    circles = np.flatnonzero(np.abs(stretch) <= TIE * largest)
    for first in range(0, len(circles), _CASES_AT_ONCE):
        rows = circles[first : first + _CASES_AT_ONCE]
        doubled[rows] = _round_the_circle(mean[:, rows], wave[:, rows])
    normal_mean, normal_amplitude = (v[:, 0] for v in _normal_stress(doubled, mean, wave))
    angle = doubled[:, 0] / 2
    normal = np.column_stack([np.cos(angle), np.sin(angle), np.zeros_like(angle)])
    return normal, np.sqrt(largest), normal_mean, normal_amplitude


def largest_sums(loads: Floats, weights: Floats) -> Floats:
    """(sum, case) maxima over all planes of a τa + b σn,max, for each row (a, b) of `weights`.

    The rows of `loads` are the arguments of `search`. Inclined planes never give a larger sum.
    """
    doubled, found = np.linspace(0, 2 * np.pi, _PLANES, endpoint=False)[None], []
    for part in np.array_split(loads, -(-loads.shape[1] // _SUMS_AT_ONCE), axis=1):
        mean, wave = _mohr(*part)
        shear = np.abs(wave[1, :, None] * np.cos(doubled) - wave[0, :, None] * np.sin(doubled))
        normal = np.add(*_normal_stress(doubled, mean, wave))
        found.append([(a * shear + b * normal).max(axis=1) for a, b in weights])
    return np.hstack(found)
