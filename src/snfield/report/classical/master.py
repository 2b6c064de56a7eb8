"""The master diagram, which shows four measures of a cycle at once."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from snfield.classical.haigh import Curves
from snfield.core import from_range
from snfield.report import style
from snfield.report.classical.haigh import draw_lives, draw_ray
from snfield.report.classical.labels import side_legend
from snfield.support.checks import Floats

#: The change of (minimum, maximum) with the mean, and with the amplitude.
_MEAN, _AMPLITUDE = np.array([1, 1]), np.array([-1, 1])
_GRID_LINES = 16


def master_diagram(
    curves: Curves, *, cycles: ArrayLike, unit: str | None = None, ax: Axes | None = None
) -> Axes:
    """Draw lines of constant life as maximum against minimum stress.

    Amplitude and mean stress are read off the diagonal grid.

    Parameters
    ----------
    curves, cycles, unit
        As for `constant_life`.
    """
    ax = style.prepared(ax)
    draw_lives(ax, curves, cycles, axes=("stress_min", "stress_max"))
    # The grid's labels keep away from the lines of constant life and from the rays' labels.
    taken = [
        np.linspace(points[:-1], points[1:], 9).reshape(-1, 2)
        for points in (np.asarray(line.get_xydata()) for line in ax.lines)
    ]
    low, high = np.minimum(ax.dataLim.min, 0), np.maximum(ax.dataLim.max, 0)
    centre, half = (low + high) / 2, 0.68 * max(high - low)
    xlim, ylim = np.add.outer(centre, (-half, half))
    ax.set(xlim=xlim, ylim=ylim, aspect="equal")
    ax.grid(visible=False)
    for ratio in curves:
        run, rise = (from_range(1.0, stress_ratio=ratio, measure=m) for m in ("min", "max"))
        draw_ray(ax, ratio, run=float(run), rise=float(rise))
        taken.append(np.outer([0.8, 0.9, 1], ax.texts[-1].get_position()))

    step = np.diff(MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]).tick_values(0, 1.5 * half))[0]
    values = step * np.arange(-_GRID_LINES, _GRID_LINES + 1)
    amplitudes = values[values >= 0]
    for symbol, fixed, own, along, others in (
        ("m", _MEAN, values, _AMPLITUDE, amplitudes),
        ("a", _AMPLITUDE, amplitudes, _MEAN, values),
    ):
        for value in own:
            nodes = value * fixed + np.outer(others, along)
            ax.plot(*nodes[[0, -1]].T, color="0.85", linewidth=0.7, zorder=0)
            # Half-way between two nodes, no other label of the grid can lie across this one.
            places = (nodes[1:] + nodes[:-1]) / 2
            places = places[np.abs(places - centre).max(axis=1) < 0.86 * half]
            if len(places):
                text = rf"$\sigma_{symbol}$ = {value:g}"
                _label(ax, text, places, np.vstack(taken), angle=45 * along[0])
    ax.set(xlabel=style.stress_label("min", unit), ylabel=style.stress_label("max", unit))
    ax.set_title(r"Master diagram, with amplitude $\sigma_a$ and mean $\sigma_m$")
    ax.plot([], [], " ", label="markers: each ratio's curve")
    side_legend(ax)
    return ax


def _label(ax: Axes, text: str, places: Floats, taken: Floats, *, angle: float) -> None:
    """Write on a grid line, at the place that lies furthest from those taken."""
    x, y = places[np.linalg.norm(places[:, None] - taken, axis=-1).min(axis=1).argmax()]
    box = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    ax.text(
        x,
        y,
        text,
        rotation=angle,
        ha="center",
        va="center",
        size=7,
        color="0.4",
        bbox=box,
        zorder=0.5,
    )
