"""The plane of the largest shear amplitude, and the stresses on it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import rainflow
from numpy.typing import ArrayLike

from snfield.classical.multiaxial import sinusoid, tensor_search
from snfield.core.arrays import Array
from snfield.core.cycle import NOISE
from snfield.errors import InputError
from snfield.support import checks
from snfield.support.checks import Floats

#: Where xx, yy, zz, xy, xz and yz stand in the tensor.
_COMPONENTS = np.array([[0, 3, 4], [3, 1, 5], [4, 5, 2]])
_FURTHER_DAMAGE = 0.05


@dataclass(frozen=True, kw_only=True, eq=False)
class CriticalPlane:
    """The critical plane of each load case.

    Attributes
    ----------
    normal
        The unit normal, along a last axis of x, y and z.
    shear_amplitude
        τa: the radius of the minimum circumscribed circle of the shear stress.
    normal_mean, normal_amplitude
        Of the normal stress on the plane.
    """

    normal: Floats
    shear_amplitude: Array
    normal_mean: Array
    normal_amplitude: Array

    @property
    def normal_max(self) -> Array:
        """σn,max: the largest normal stress on the plane."""
        return self.normal_mean + self.normal_amplitude

    @property
    def rho(self) -> Array:
        """σn,max / τa. Without shear amplitude it is ±inf, or 0 if σn,max is zero too."""
        return self.effective_rho(1.0)

    @property
    def theta_deg(self) -> Array:
        """The angle between the normal and the z axis."""
        return np.degrees(np.arccos(self.normal[..., 2].clip(-1, 1)))

    @property
    def phi_deg(self) -> Array:
        """The angle of the normal about the z axis, from x, between 0 and 180."""
        return np.abs(np.degrees(np.arctan2(self.normal[..., 1], self.normal[..., 0])))

    def effective_rho(self, mean_stress_sensitivity: float) -> Array:
        """Susmel's (m σn,m + σn,a) / τa."""
        stress = mean_stress_sensitivity * self.normal_mean + self.normal_amplitude
        # Pure torsion leaves rounding errors only, which must not look like another load case.
        noise = 1e-12 * self.shear_amplitude
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(np.abs(stress) <= noise, 0.0, stress / self.shear_amplitude)[()]


def _plane(found: Any, shape: tuple[int, ...]) -> CriticalPlane:
    normal, shear, mean, amplitude = (np.asarray(value, float) for value in found)
    return CriticalPlane(
        normal=(normal * np.where(normal[:, 1:2] < 0, -1, 1) + 0.0).reshape(*shape, 3),
        shear_amplitude=shear.reshape(shape)[()],
        normal_mean=mean.reshape(shape)[()],
        normal_amplitude=amplitude.reshape(shape)[()],
    )


def stress_tensors(stress_history: ArrayLike, *sinusoidal: ArrayLike) -> Floats:
    """A history as (..., time, 3, 3) tensors, checked. Any loads beside it must be zero."""
    if any(map(np.any, sinusoidal)):
        raise InputError("Give sinusoidal loads or a stress_history, not both.")
    values = checks.finite("stress_history", stress_history)
    if values.ndim >= 2 and values.shape[-1] == 6:
        values = values[..., _COMPONENTS]
    if values.ndim < 3 or values.shape[-2:] != (3, 3) or values.shape[-3] < 2:
        raise InputError(
            "stress_history must have the shape (..., time, 3, 3), or (..., time, 6) in the order "
            f"xx, yy, zz, xy, xz, yz, with two or more times; it has {np.shape(stress_history)}."
        )
    if np.abs(values - values.swapaxes(-1, -2)).max() > 1e-6 * np.abs(values).max():
        raise InputError("stress_history is not symmetric. Give both xy and yx, or six components.")
    return values


def require_one_cycle(stress_history: ArrayLike) -> None:
    """Refuse a history that holds several cycles, since a life would count it as one.

    The cycles of each principal direction of the stress path are counted by rainflow. Beside the
    largest, they may add a twentieth to its damage on a curve as steep as k = 3.
    """
    tensors = stress_tensors(stress_history)
    for case in tensors.reshape(-1, tensors.shape[-3], 9):
        directions, sizes, _ = np.linalg.svd(case - case.mean(axis=0), full_matrices=False)
        signals = (directions * sizes).T
        if (largest := np.ptp(signals, axis=1).max()) <= NOISE * np.abs(case).max():
            continue
        for signal in signals / largest:
            from_peak = np.roll(signal, -signal.argmax())
            counted = rainflow.count_cycles(np.append(from_peak, from_peak[0]))
            damage = sum(count * size**3 for size, count in counted)
            if damage - np.ptp(signal) ** 3 > _FURTHER_DAMAGE:
                raise InputError(
                    "stress_history holds more than one cycle, and a life counts repetitions of a "
                    "single one. Give one cycle, from a peak to the next. For several different "
                    "cycles, list each with its count in a spectrum, and use damage."
                )


def critical_plane(
    *,
    stress_amplitude: ArrayLike = 0.0,
    stress_mean: ArrayLike = 0.0,
    shear_amplitude: ArrayLike = 0.0,
    shear_mean: ArrayLike = 0.0,
    phase_deg: ArrayLike = 0.0,
    stress_history: ArrayLike | None = None,
) -> CriticalPlane:
    """The plane of the largest shear amplitude; among tied ones, that of most normal stress.

    Parameters
    ----------
    stress_amplitude, stress_mean, shear_amplitude, shear_mean, phase_deg
        Sinusoidal σx and τxy, where the shear lags by the phase. They broadcast over load cases.
    stress_history
        Or one cycle of the stress tensor: (..., time, 3, 3), or (..., time, 6) in the order xx,
        yy, zz, xy, xz, yz. Leading axes are load cases.
    """
    loads = [
        checks.non_negative("stress_amplitude", stress_amplitude),
        checks.finite("stress_mean", stress_mean),
        checks.non_negative("shear_amplitude", shear_amplitude),
        checks.finite("shear_mean", shear_mean),
        checks.finite("phase_deg", phase_deg),
    ]
    if stress_history is not None:
        tensors = stress_tensors(stress_history, *loads)
        cases = tensors.reshape(-1, *tensors.shape[-3:])
        return _plane(zip(*map(tensor_search.search, cases), strict=True), tensors.shape[:-3])
    try:
        loads = list(np.broadcast_arrays(*loads))
    except ValueError:
        raise InputError(
            "The loads have different lengths. Give one value, or one per case."
        ) from None
    return _plane(sinusoid.search(*(load.ravel() for load in loads)), loads[0].shape)
