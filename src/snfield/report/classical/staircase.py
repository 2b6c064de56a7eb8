"""The tests of a staircase in their order."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from snfield.classical import Staircase
from snfield.core.cycle import ratio_label
from snfield.report import style
from snfield.report.classical.labels import life_label, side_legend
from snfield.support.text import number


def staircase(result: Staircase, *, ax: Axes | None = None) -> Axes:
    """Draw the tests in their order, with the fatigue strength and its standard deviation."""
    ax, tests = style.prepared(ax), result.tests
    order, stress = np.arange(1, len(tests) + 1), tests.stress(result.measure)
    mean, deviation = result.mean, result.standard_deviation
    ax.plot(order, stress, color="0.6", linewidth=0.8)
    ax.plot(
        order[~tests.runout],
        stress[~tests.runout],
        "X",
        color=style.colour(1),
        ms=8,
        label="failure",
    )
    survived = order[tests.runout], stress[tests.runout]
    ax.plot(*survived, "o", color=style.colour(0), markerfacecolor="white", ms=7, label="run-out")
    ax.axhline(mean, color="black", linewidth=1.2, zorder=1, label=f"50 % strength {number(mean)}")
    of = " of pair means" if result.method == "paired" else ""
    spread = f"± {number(deviation, 3)}"
    if result.log_standard_deviation is not None:
        spread = f"×/÷ {number(10**result.log_standard_deviation, 4)}"
    ax.axhspan(
        result.stress_at(-deviation / result.step),
        result.stress_at(deviation / result.step),
        color="0.5",
        alpha=0.15,
        linewidth=0,
        label=f"{spread}, one standard\ndeviation{of}",
    )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    # Loads of one level may differ a little, and get one tick.
    ordered = np.sort(stress)
    ends = np.flatnonzero(np.diff(ordered) > np.diff(ordered).max() / 4) + 1
    levels = [float(np.median(level)) for level in np.split(ordered, ends)]
    ax.set_yticks(levels, [number(level) for level in levels])
    ax.set(xlabel="Specimen", ylabel=style.stress_label(result.measure, tests.unit))
    method = result.method.title().replace("-", "–").replace("Hueck", "Hück")
    title = f"{method} staircase"
    for value, label in ((result.stress_ratio, ratio_label), (result.cycles, life_label)):
        if not np.isnan(value):
            title += f", {label(value)}"
    details = [] if result.step_ratio is None else [f"step ratio {number(result.step_ratio, 4)}"]
    if count := len(result.left_out):
        details.append(f"{count} finite-life test{'s' if count > 1 else ''} left out")
    ax.set_title(f"{title}\n{', '.join(details)}".strip())
    side_legend(ax)
    return ax
