"""What all figures share: axes, colours, labels and saving."""

import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snfield.support.files import PathLike, replacing

#: After Okabe and Ito, whose colours stay apart for colour-blind readers; darker for greyscale.
_COLOURS = ("#0072B2", "#D55E00", "#007F5C", "#A8487D", "#8C6D00", "#5B4BB7", "#000000", "#6B6B6B")
_DASHES = ("-", "--", ":", "-.", (0, (6, 1.5, 1, 1.5, 1, 1.5)), (0, (9, 2)), (0, (1, 3)))
#: Run-outs nearer than this, in ln life and ln stress, are drawn on one another.
_STACKED = (0.08, 0.004)
_CLOSE = 1.03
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


def dashes(index: int) -> Any:
    """The line style of the series with this index."""
    return _DASHES[index % len(_DASHES)]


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


def _stacks(cycles: Any, stress: Any) -> list[tuple[float, float, int]]:
    """The places of run-outs, each with the count of those that lie on it."""
    left, found = np.column_stack([cycles, stress])[np.argsort(stress)], []
    while len(left):
        same = np.all(np.abs(np.log(left / left[0])) <= _STACKED, axis=1)
        found.append((left[0, 0], left[0, 1], int(same.sum())))
        left = left[~same]
    return found


def draw_tests(
    ax: Axes, *, cycles: Any, stress: Any, runout: Any, index: int = 0, color: Any = None
) -> None:
    """Draw failures as filled markers, and run-outs as open ones with an arrow and their count."""
    color = color or colour(index)
    style: dict[str, Any] = {"marker": marker(index), "s": 26, "zorder": 4, "linewidths": 0.8}
    ax.scatter(cycles[~runout], stress[~runout], color=color, edgecolors="white", **style)
    ax.scatter(cycles[runout], stress[runout], color="white", edgecolors=color, **style)
    arrow = {"arrowstyle": "<-", "color": color, "shrinkA": 0, "shrinkB": 3, "lw": 0.9}
    after: dict[str, Any] = {"textcoords": "offset points", "va": "center", "zorder": 4}
    last, column = 0.0, 0
    for life, level, count in _stacks(cycles[runout], stress[runout]):
        ax.annotate("", (life, level), xytext=(17, 0), arrowprops=arrow, **after)
        if count > 1:
            # The counts of close levels take turns in two columns.
            last, column = level, (1 - column) * (level < _CLOSE * last)
            place = 18 + 17 * column, 0
            ax.annotate(f"×{count}", (life, level), xytext=place, size=7, color=color, **after)


def key_of_tests(ax: Axes, runout: Any) -> None:
    """Legend entries for the markers of `draw_tests`."""
    ax.plot([], [], "o", color="0.25", ms=5, label="filled: failure")
    if np.any(runout):
        ax.plot([], [], "o", color="0.25", mfc="white", ms=5, label="open: run-out (×count)")


def legend_below(ax: Axes, note: str | None = None) -> None:
    """Each entry once, under the axes, where it hides nothing; and a note under it."""
    entries = {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    # Series, which carry a mark, come before the keys to lines and markers.
    entries = dict(sorted(entries.items(), key=lambda entry: not entry[1].get_gid()))
    under = ax.transAxes + mpl.transforms.ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "handlelength": 3}
    legend = ax.legend(
        entries.values(), entries, **place, bbox_transform=under, ncols=2, fontsize=9, frameon=False
    )
    for earlier in [text for text in ax.texts if text.get_gid() == "note"]:
        note = note or earlier.get_text()
        earlier.remove()
    if note:
        text = textwrap.fill(note, 80)
        ax.annotate(text, (0.5, 0), xycoords=legend, ha="center", va="top", size=8, gid="note")


def save(figure: Figure, path: PathLike) -> None:
    """Write a figure as a picture, in the format that its name ends in."""
    with replacing(path) as temporary:
        figure.savefig(temporary, dpi=130)


def fill_band(ax: Axes, lower: Any, upper: Any, tested: Any, color: Any) -> None:
    """Fill between two lines of (x, y) rows, paler where they are extrapolated."""
    runs = np.ma.clump_masked(np.ma.array(tested, mask=tested))
    for rows, alpha in [(slice(None), 0.07), *((run, 0.15) for run in runs)]:
        outline = np.hstack([lower[:, rows], upper[:, rows][:, ::-1]])
        ax.fill(*outline, color=color, alpha=alpha, linewidth=0)
