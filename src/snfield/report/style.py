"""What all figures share: axes, colours, labels and saving."""

from typing import Any

import matplotlib as mpl
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snfield.support.files import PathLike, replacing

#: Okabe and Ito's colours, which stay apart for colour-blind readers.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#8C6D31")
_MARKERS = "osD^vP<X"
_MEASURE_NAMES = {
    "range": "Stress range",
    "amplitude": "Stress amplitude",
    "max": "Maximum stress",
    "min": "Minimum stress",
    "mean": "Mean stress",
    "peak": "Peak stress magnitude",
}


def colour(index: int) -> str:
    """The colour of the series with this index."""
    return _COLOURS[index % len(_COLOURS)]


def marker(index: int) -> str:
    """The marker of the series with this index."""
    return _MARKERS[index % len(_MARKERS)]


def new_figure(width: float = 7.5, height: float = 5.0) -> Figure:
    """A figure that pyplot does not know of, so it needs no screen and no closing."""
    return Figure(figsize=(width, height), layout="constrained")


def prepared(ax: Axes | None, **subplot: Any) -> Axes:
    """The caller's axes, or those of a new pyplot figure, with a light grid."""
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=(7.5, 5.0), layout="constrained").add_subplot(**subplot)
    ax.grid(visible=True, which="major", color="0.88", linewidth=0.6)
    ax.set_axisbelow(True)
    return ax


def plain(text: str) -> str:
    """A user's text, made safe from being read as a formula between dollar signs."""
    return text.replace("$", r"\$")


def with_unit(name: str, unit: str | None) -> str:
    """An axis label, with the unit if one is known."""
    return f"{name} [{plain(unit)}]" if unit else name


def stress_label(measure: str, unit: str | None) -> str:
    """The axis label of a stress measure."""
    return with_unit(_MEASURE_NAMES[measure], unit)


def plain_log_ticks(axis: Any) -> None:
    """Label a logarithmic stress axis with ordinary numbers."""
    low, high = sorted(axis.get_view_interval())
    if high / low < 3:
        axis.set_major_locator(mpl.ticker.MaxNLocator(7, steps=[1, 2, 2.5, 5, 10]))
    else:
        steps = (1, 1.5, 2, 3, 4, 6, 8) if high / low < 15 else (1, 2, 5)
        axis.set_major_locator(mpl.ticker.LogLocator(subs=steps))
    axis.set_major_formatter(mpl.ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(mpl.ticker.NullLocator())


def draw_tests(ax: Axes, *, cycles: Any, stress: Any, runout: Any, index: int = 0) -> None:
    """Draw failures as filled markers, and run-outs as open ones with an arrow."""
    style: dict[str, Any] = {"marker": marker(index), "s": 24, "zorder": 4, "linewidths": 0.8}
    ax.scatter(cycles[~runout], stress[~runout], color=colour(index), edgecolors="white", **style)
    ax.scatter(cycles[runout], stress[runout], color="white", edgecolors=colour(index), **style)
    arrow = {"arrowstyle": "<-", "color": colour(index), "shrinkA": 0, "shrinkB": 3, "lw": 0.9}
    for point in set(zip(cycles[runout], stress[runout], strict=True)):
        ax.annotate("", point, xytext=(17, 0), textcoords="offset points", arrowprops=arrow)


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure as a picture, in the format that its name ends in."""
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)
