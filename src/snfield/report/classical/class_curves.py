"""The curve of a weld class, over tests or over another S-N figure."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from snfield.classical import ClassCurve
from snfield.classical.arguments import one_ratio, two_lives
from snfield.classical.groups import by_ratio
from snfield.core.cycle import MEASURES, from_range, ratio_label
from snfield.data import read_uniaxial
from snfield.data.units import LOAD_UNITS, STRESS_UNITS
from snfield.errors import InputError, choose
from snfield.report import style
from snfield.report.classical.labels import CYCLES, log_spaced

_MARK = "class curve"


def class_curve(
    curve: ClassCurve,
    *,
    tests: Any = None,
    measure: str | None = None,
    stress_ratio: float | None = None,
    life_range: tuple[float, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a class curve, with tests or on axes that hold an S-N figure already.

    On the axes of another snfield figure, the curve takes their measure and their unit.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes. On new axes, the curve is converted to their unit.
    measure
        "range" (the default on new axes), "amplitude", "max" or "peak".
    stress_ratio
        The ratio at which the curve is drawn as a maximum or a peak stress.
    life_range
        The ends of the curve. By default they are those of the axes, or on new axes they take in
        the tests, the knee and the cut-off.
    """
    tests = None if tests is None else read_uniaxial(tests)
    joins = ax is not None and ax.has_data()
    unit = curve.unit if tests is None else tests.unit
    if ax is not None and (shown := _shown(ax, curve.unit)):
        if measure not in (None, shown[0]) or (tests is not None and unit != shown[1]):
            raise InputError(
                f"These axes show {ax.get_ylabel()!r}. Leave measure out, and read the tests with "
                "the unit of the axes."
            )
        measure, unit = shown
    measure = measure or "range"
    curve, per_range = curve.in_unit(unit), _per_range(measure, stress_ratio)
    corners = [life for life in (curve.knee_cycles, curve.cutoff_cycles) if life]
    ax = style.prepared(ax)
    limits = ax.get_xlim()
    if life_range is None and joins:
        life_range = max(limits[0], 1.0), limits[1]
    elif life_range is None:
        lives = np.array([2e4, 1e7, *corners, *(() if tests is None else tests.cycles)])
        life_range = lives.min() / 2, lives.max() * 4
    first, last = two_lives(life_range)
    groups = {} if tests is None else by_ratio(tests)
    for index, (ratio, group) in enumerate(groups.items()):
        series = style.PlotSeries.on(ax, index)
        stress = group.stress(measure)
        style.draw_tests(
            ax, cycles=group.cycles, stress=stress, runout=group.runout, index=series.index
        )
        ax.plot([], [], linestyle="", ms=5, label=ratio_label(ratio), **series.look)
    lives = np.union1d(log_spaced(first, last), np.clip(corners, first, last))
    ax.plot(
        lives,
        per_range * curve.strength(cycles=lives),
        color="black",
        linewidth=1.8,
        linestyle=style.dashes(sum(line.get_gid() == _MARK for line in ax.lines)),
        label=style.plain(f"{curve.name}, slope {curve.slope:g}"),
        gid=_MARK,
    )
    if not joins:
        ax.set(xscale="log", yscale="log", xlabel=CYCLES, ylabel=style.stress_label(measure, unit))
    elif ax.get_yscale() == "log":
        # Limits that the other figure fixed must not hide a class that lies below its tests.
        lowest = 0.9 * per_range * float(curve.strength(cycles=last))
        ax.set_ylim(bottom=min(ax.get_ylim()[0], lowest))
    ax.set_xlim(limits if joins else (first, last))
    if ax.get_yscale() == "log":
        style.plain_log_ticks(ax.yaxis)
    if tests is not None:
        style.key_of_tests(ax, tests.runout)
    style.legend_below(ax)
    return ax


def _shown(ax: Axes, own_unit: str) -> tuple[str, str | None] | None:
    """The measure and the unit that the label of the stress axis names, if snfield wrote it."""
    for measure, unit in product(MEASURES, [None, own_unit, *STRESS_UNITS, *LOAD_UNITS]):
        if ax.get_ylabel() == style.stress_label(measure, unit):
            return measure, unit
    return None


def _per_range(measure: str, stress_ratio: float | None) -> float:
    """The stress in this measure that goes with a range of 1."""
    needs_ratio = {"range": False, "amplitude": False, "max": True, "peak": True}
    if choose("measure", measure, needs_ratio) and stress_ratio is None:
        raise InputError(
            f"A class is a stress range. To draw it as a {measure} stress, give stress_ratio."
        )
    ratio = -1.0 if stress_ratio is None else one_ratio(stress_ratio)
    if (factor := float(from_range(1.0, stress_ratio=ratio, measure=measure))) <= 0:
        raise InputError(f'The max stress is not positive at {ratio_label(ratio)}. Choose "peak".')
    return factor
