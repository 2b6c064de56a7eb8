"""Haigh diagrams: lines of constant life, and the textbook criteria."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from snfield.classical.criteria import MeanStressCriterion, limit_line
from snfield.classical.haigh import Curves, haigh_table
from snfield.core import haigh_angle, mean_ratio
from snfield.core.cycle import ratio_label
from snfield.errors import InputError
from snfield.report import style
from snfield.report.classical.labels import families, life_label, side_legend
from snfield.support import checks

_NAMES = {"asme": "ASME", "swt": "SWT"}


def draw_lives(
    ax: Axes,
    curves: Curves,
    cycles: ArrayLike,
    *,
    axes: tuple[str, str] = ("stress_mean", "stress_amplitude"),
    scale: float = 1.0,
    dashes: Any = "-",
) -> None:
    """Join the ratios' points of each life, between two columns of the Haigh table."""
    table = haigh_table({r: curves[r] for r in sorted(curves, key=haigh_angle)}, cycles=cycles)
    for index, (life, points) in enumerate(table.groupby("cycles")):
        ax.plot(
            *(points[column] / scale for column in axes),
            color=style.colour(index),
            marker=style.marker(index),
            markersize=5,
            markerfacecolor=None if dashes == "-" else "white",
            linestyle=dashes,
            label=life_label(life) if dashes == "-" else None,
        )


def draw_ray(ax: Axes, ratio: float, *, run: float, rise: float) -> None:
    """Draw a ratio's ray from the origin to the edge of the axes, and name it there."""
    steps = ((run, ax.get_xlim()), (rise, ax.get_ylim()))
    reach = min(ends[step > 0] / step for step, ends in steps if step)
    ax.plot([0, run * reach], [0, rise * reach], color="0.6", linewidth=0.7, zorder=1)
    ax.text(
        0.95 * run * reach,
        0.95 * rise * reach,
        ratio_label(ratio),
        rotation=np.degrees(np.arctan(rise / run)) if run else 90,
        rotation_mode="anchor",
        transform_rotates_text=True,
        ha="left" if run < 0 else "right",
        va="bottom",
        fontsize="small",
        color="0.3",
    )


def _frame(ax: Axes, ratios: Iterable[float], unit: str | None) -> None:
    """Take in the origin, and add the rays, the labels and the legend."""
    left, right = min(ax.dataLim.x0, 0), max(ax.dataLim.x1, 0)
    margin = 0.16 * max(right - left, ax.dataLim.y1)
    ax.set(xlim=(left - margin, right + margin), ylim=(0, 1.3 * ax.dataLim.y1))
    for ratio in ratios:
        draw_ray(ax, ratio, run=float(mean_ratio(ratio)), rise=1.0)
    ax.set(xlabel=style.stress_label("mean", unit), ylabel=style.stress_label("amplitude", unit))
    side_legend(ax)


def constant_life(
    curves: Curves,
    *,
    cycles: ArrayLike,
    yield_strength: float | None = None,
    unit: str | None = None,
    label: str | None = None,
    compare: Mapping[str, Curves] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the Haigh diagram of S-N curves: one line per life, and one ray per ratio.

    Parameters
    ----------
    curves, label, compare
        As for `wohler_curves`.
    cycles
        One life or several.
    yield_strength
        Divides both axes.
    unit
        The stress unit, for the axis labels.
    """
    scale = 1.0 if yield_strength is None else checks.one_positive("yield_strength", yield_strength)
    ax = style.prepared(ax)
    for family, dashes in families(ax, curves, label, compare):
        draw_lives(ax, family, cycles, scale=scale, dashes=dashes)
    ax.plot([], [], " ", label="markers: each ratio's curve")
    _frame(ax, curves, unit)
    ax.set_title("Haigh diagram: lines of constant life")
    if yield_strength is not None:
        ax.set(xlabel="Mean stress / yield strength", ylabel="Stress amplitude / yield strength")
    return ax


def mean_stress_criteria(
    criteria: Iterable[MeanStressCriterion],
    *,
    reversed_amplitude: float,
    safety_factor: float = 1,
    points: Mapping[str, tuple[ArrayLike, ArrayLike]] | None = None,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw mean-stress criteria in the Haigh diagram, with the static limits that they know.

    Parameters
    ----------
    criteria
        As `mean_stress_criterion` builds them.
    reversed_amplitude, safety_factor
        As for `allowable_amplitude`. The factor applies to the static limits too.
    points
        Cycles to draw beside the lines, as {name: (means, amplitudes)}.
    unit
        The stress unit, for the axis labels.
    """
    criteria, points = list(criteria), points or {}
    if not criteria:
        raise InputError("criteria is empty. Give at least one.")
    amplitude = checks.one_positive("reversed_amplitude", reversed_amplitude)
    factor = checks.one_positive("safety_factor", safety_factor)
    strengths = {name: value for c in criteria for name, value in c.strengths.items()}
    last = max(strengths.values(), default=3 * amplitude)
    first = min([-amplitude / 2, *(1.2 * factor * np.min(means) for means, _ in points.values())])
    means = np.union1d(np.linspace(first, last, 400), [0, *strengths.values()])

    ax = style.prepared(ax)
    for index, criterion in enumerate(criteria):
        line = limit_line(criterion.law, means, amplitude)
        drawn = np.append(True, line[:-1] > 0)
        name = _NAMES.get(criterion.name, criterion.name.capitalize())
        ax.plot(
            means[drawn] / factor,
            line[drawn] / factor,
            color=style.colour(index),
            linestyle=style.dashes(index),
            label=name,
        )
    for index, (name, cycle) in enumerate(points.items()):
        ax.plot(*cycle, style.marker(index), color="black", ms=5, label=style.plain(name))
    _frame(ax, (-1.0, 0.0), unit)
    for (name, strength), dashes in zip(strengths.items(), ("--", ":"), strict=False):
        peak = np.array([[-1, 0, 1], [0, 1, 0]]) * strength / factor
        ax.plot(
            *peak, dashes, color="0.55", linewidth=0.8, label=f"peak at {name.replace('_', ' ')}"
        )
    ax.set_title(f"Mean-stress criteria, safety factor {factor:g}")
    side_legend(ax)
    return ax
