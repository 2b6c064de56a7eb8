"""What the figures of fits share: panels, the look of each series, and the key to the bands."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from snfield.errors import InputError
from snfield.posterior.posterior import Posterior
from snfield.report import style
from snfield.support.text import percent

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
        return cls(index, color or style.colour(index))

    @property
    def look(self) -> dict[str, Any]:
        return {"color": self.color, "marker": style.marker(self.index)}

    def key(self, ax: Axes, label: str | None, name: str) -> None:
        """Enter the series in the legend, which also reserves its look."""
        name = f"{style.plain(label)}, {name}" if label else name
        # A legend would skip a label that starts with an underscore.
        name = f"\u200b{name}" if name.startswith("_") else name
        ax.plot([], [], ms=5, label=name, gid=f"{_MARK}{self.index}", **self.look)


def quantile_style(share: float) -> dict[str, Any]:
    """How the curve of a failure probability is drawn."""
    dashes = "-" if share == 0.5 else "--" if share < 0.5 else ":"
    return {"linestyle": dashes, "linewidth": 1.7 if share == 0.5 else 1.3}


def quantile_key(ax: Axes, shares: Any, credibility: float, colour: str = "0.25") -> None:
    """Legend entries for the quantile curves and their band."""
    for share in shares:
        ax.plot([], [], color=colour, label=f"{percent(share)} failed", **quantile_style(share))
    label = f"{percent(credibility)} credible (pale: extrapolated)"
    ax.fill_between([], [], [], color=colour, alpha=0.25, linewidth=0, label=label)


def heading(posterior: Posterior) -> str:
    """The title of a figure of a fit."""
    condition = f"; for {posterior.condition}" if posterior.condition else ""
    return f"{posterior.tests.source}: {posterior.describe()}{condition}"


def panels(count: int, title: str, *, columns: int = 2) -> tuple[Figure, list[Axes]]:
    """A figure with so many axes."""
    columns = min(columns, count)
    rows = -(-count // columns)
    width, height = (7.5, 5.4) if count == 1 else (10.4, 7.0 / columns * rows + 1.2)
    figure = style.new_figure(width, height)
    figure.suptitle(style.plain(textwrap.fill(title, int(10 * width))), fontsize="medium")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def share_legend(figure: Figure, axes: Sequence[Axes], *, skip: int = 0) -> None:
    """One legend under all panels, in place of their own, without the first entries of each."""
    entries: dict[str, Any] = {}
    notes: dict[str, None] = {}
    for ax in axes:
        handles, labels = ax.get_legend_handles_labels()
        entries |= dict(list(zip(labels, handles, strict=True))[skip:])
        for note in [text for text in ax.texts if text.get_gid() == "note"]:
            notes[" ".join(note.get_text().split())] = None
            note.remove()
        if (legend := ax.get_legend()) is not None:
            legend.remove()
    width = figure.get_figwidth()
    below: Any = "outside lower center"
    figure.legend(
        entries.values(),
        entries,
        loc=below,
        ncols=int(width // 2.5),
        fontsize=9,
        handlelength=3,
        frameon=False,
        title=textwrap.fill(" ".join(notes), int(15 * width)),
        title_fontsize=8,
    )
