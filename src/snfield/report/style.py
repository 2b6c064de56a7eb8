"""What all figures share: panels, axes, colours, the look of each series, and saving."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snfield.errors import InputError
from snfield.support.files import PathLike, replacing
from snfield.support.text import percent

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


def power_ticks(axis: Any) -> None:
    """Label a logarithmic axis of several decades in plain text, which is faster than formulas."""
    raised = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
    axis.set_major_formatter(lambda value, _: "10" + f"{np.log10(value):.0f}".translate(raised))
    axis.set_minor_formatter(mpl.ticker.NullFormatter())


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
            last, column = level, 1 - column if level < _CLOSE * last else 0
            place = 18 + 17 * column, 0
            ax.annotate(f"×{count}", (life, level), xytext=place, size=7, color=color, **after)


def key_of_tests(ax: Axes, runout: Any) -> None:
    """Legend entries for the markers of `draw_tests`."""
    ax.plot([], [], "o", color="0.25", ms=5, label="failure")
    if np.any(runout):
        ax.plot([], [], "o", color="0.25", mfc="white", ms=5, label="run-out")


def legend_below(ax: Axes) -> None:
    """Each entry once, under the axes, where it hides nothing."""
    entries = {label: handle for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)}
    # Series, which carry a mark, come before the keys to lines and markers.
    entries = dict(sorted(entries.items(), key=lambda entry: not entry[1].get_gid()))
    under = ax.transAxes + mpl.transforms.ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "handlelength": 3}
    ax.legend(
        entries.values(), entries, **place, bbox_transform=under, ncols=2, fontsize=9, frameon=False
    )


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


_MARK = "series "


def _taken(ax: Axes) -> set[int]:
    marks = (line.get_gid() or "" for line in ax.lines)
    return {int(mark.removeprefix(_MARK)) for mark in marks if mark.startswith(_MARK)}


@dataclass(frozen=True)
class PlotSeries:
    """The colour and the marker of one fit at one ratio or life."""

    index: int
    color: Any

    @staticmethod
    def joins(ax: Axes, ylabel: str) -> bool:
        """Whether the axes hold a fit already. It must be in the same measure and unit."""
        marked = next((text for text in ax.texts if text.get_gid() == "axis"), None)
        if marked is None:
            ax.text(0, 0, ylabel, gid="axis", visible=False)
        elif marked.get_text() != ylabel:
            raise InputError(
                f"These axes show {marked.get_text()!r}, and this fit {ylabel!r}. Give both the "
                "same measure, and read both tables with the same unit."
            )
        return marked is not None

    @classmethod
    def on(cls, ax: Axes, index: int, color: Any = None) -> Self:
        """The series with this index, or the next that the axes do not hold yet."""
        while index in _taken(ax):
            index += 1
        return cls(index, color or colour(index))

    @property
    def mark(self) -> str:
        """The identifier of a line that reserves this look."""
        return f"{_MARK}{self.index}"

    @property
    def look(self) -> dict[str, Any]:
        return {"color": self.color, "marker": marker(self.index)}

    def key(self, ax: Axes, label: str | None, name: str) -> None:
        """Enter the series in the legend, which also reserves its look."""
        name = ", ".join(filter(None, [plain(label or ""), name]))
        # A legend would skip a label that starts with an underscore.
        name = f"\u200b{name}" if name.startswith("_") else name
        ax.plot([], [], ms=5, label=name, gid=self.mark, **self.look)


def quantile_style(share: float) -> dict[str, Any]:
    """How the curve of a failure probability is drawn."""
    dashes = "-" if share == 0.5 else "--" if share < 0.5 else ":"
    return {"linestyle": dashes, "linewidth": 1.7 if share == 0.5 else 1.3}


def band_label(credibility: float) -> str:
    """The name of a credible band in a legend."""
    return f"{percent(credibility)} band (pale: extrapolated)"


def quantile_key(ax: Axes, shares: Any, credibility: float, colour: str = "0.25") -> None:
    """Legend entries for the quantile curves and their band."""
    for share in shares:
        name = "median" if share == 0.5 else f"{percent(share)} failed"
        ax.plot([], [], color=colour, label=name, **quantile_style(share))
    ax.fill_between([], [], [], color=colour, alpha=0.25, lw=0, label=band_label(credibility))


def panels(count: int, *, height: float | None = None) -> tuple[Figure, list[Axes]]:
    """A figure as wide as a page, with so many axes."""
    columns = count if count <= 3 else 2 if count == 4 else 3
    rows = -(-count // columns)
    figure = new_figure(7.5, height or (4.2 if rows == 1 else 2.1 * rows + 0.9))
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def share_scales(axes: Sequence[Axes]) -> None:
    """Give all panels the limits that hold each of them, and label only the outer ones."""
    xs, ys = np.ravel([ax.get_xlim() for ax in axes]), np.ravel([ax.get_ylim() for ax in axes])
    for place, ax in enumerate(axes):
        ax.set(xlim=(xs.min(), xs.max()), ylim=(ys.min(), ys.max()))
        if ax.get_yscale() == "log":
            plain_log_ticks(ax.yaxis)
        columns = ax.get_gridspec().ncols  # type: ignore[union-attr]
        if place % columns:
            ax.set_ylabel("")
            ax.tick_params(labelleft=False)
        if place + columns < len(axes):
            ax.set_xlabel("")
            ax.tick_params(labelbottom=False)


def share_legend(figure: Figure, axes: Sequence[Axes], *, skip: int = 0) -> None:
    """One legend under all panels, in place of their own, without the first entries of each."""
    entries: dict[str, Any] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        pairs = sorted(zip(labels, handles, strict=True), key=lambda pair: not pair[1].get_gid())
        entries |= dict(pairs[skip:])
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    below: Any = "outside lower center"
    columns = 3 if sum(sorted(map(len, entries))[-3:]) < 85 else 2
    figure.legend(
        entries.values(),
        entries,
        loc=below,
        ncols=columns,
        fontsize=9,
        handlelength=3,
        frameon=False,
    )
