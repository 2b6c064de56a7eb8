"""Mohr's circles of a sinusoidal load case."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from snfield.classical.multiaxial.planes import critical_plane
from snfield.errors import InputError
from snfield.report import style
from snfield.report.classical.labels import side_legend
from snfield.support import checks
from snfield.support.text import number

_TURN = np.radians(np.arange(0, 360.1, 0.5))


def mohr_circles(
    *,
    stress_amplitude: float = 0.0,
    stress_mean: float = 0.0,
    shear_amplitude: float = 0.0,
    shear_mean: float = 0.0,
    phase_deg: float = 0.0,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw Mohr's circles of one load case, and the stresses on its critical plane.

    The circles are those of the mean stress, of the alternating stress where its circle is
    largest, and of their sum where the principal stress is largest.

    Parameters
    ----------
    stress_amplitude, stress_mean, shear_amplitude, shear_mean, phase_deg
        As for `snfield.multiaxial.critical_plane`.
    unit
        The stress unit, for the axis labels.
    """
    plane = critical_plane(
        stress_amplitude=stress_amplitude,
        stress_mean=stress_mean,
        shear_amplitude=shear_amplitude,
        shear_mean=shear_mean,
        phase_deg=phase_deg,
    )
    if not checks.single("each load", np.asarray(plane.shear_amplitude)):
        raise InputError("This load does not alternate. Give a stress or a shear amplitude.")
    # Half the normal stress is a circle's centre, and the length of each row its radius.
    mean = np.array([stress_mean / 2, shear_mean])
    swing = np.column_stack(
        [
            stress_amplitude / 2 * np.sin(_TURN),
            shear_amplitude * np.sin(_TURN - np.radians(phase_deg)),
        ]
    )
    total, half = mean + swing, swing[swing[:, 0] >= 0]
    circles = {"alternating stress": half[np.hypot(*half.T).argmax()]}
    if mean.any():
        circles["mean stress"] = mean
        circles["sum, at the peak"] = total[(total[:, 0] + np.hypot(*total.T)).argmax()]
    ax = style.prepared(ax)
    for index, (name, point) in enumerate(circles.items()):
        radius = np.hypot(*point)
        outline = point[0] + radius * np.cos(_TURN), radius * np.sin(_TURN)
        ax.plot(*outline, color=style.colour(index), linestyle=style.dashes(index), label=name)
    name = (
        f"critical plane:\nτa = {number(plane.shear_amplitude)}, "
        f"σn,max = {number(round(plane.normal_max, 9))},\nρ = {number(plane.rho, 3)}"
    )
    ax.plot(plane.normal_max, plane.shear_amplitude, "o", color="black", label=name)
    for line in (ax.axhline, ax.axvline):
        line(0, color="0.4", linewidth=0.7)
    ax.set(
        xlabel=style.with_unit("Normal stress", unit), ylabel=style.with_unit("Shear stress", unit)
    )
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_title("Mohr's circles of the load case")
    side_legend(ax)
    return ax
