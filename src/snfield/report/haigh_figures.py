"""Haigh diagrams with credible bands, the tests and the static strengths."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from snfield.core import cycle
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.diagrams import haigh_lines
from snfield.posterior.posterior import At, Fitted, Posterior, posterior_of
from snfield.report import style
from snfield.report.style import PlotSeries, heading, panels, quantile_key, share_legend
from snfield.support import checks
from snfield.support.text import grouped, percent


def _draw_rays(ax: Axes, ratios: Any) -> None:
    for earlier in [part for part in (*ax.lines, *ax.texts) if part.get_gid() == "ray"]:
        earlier.remove()
    (left, right), top = ax.get_xlim(), ax.get_ylim()[1]
    for ratio, slope in zip(ratios, cycle.mean_ratio(ratios), strict=True):
        end = min(top, (right if slope > 0 else left) / slope if slope else top)
        ax.plot([0, slope * end], [0, end], color="0.45", linewidth=0.7, zorder=1, gid="ray")
        box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.85}
        side = "center" if end == top else "right" if slope > 0 else "left"
        ax.text(
            0.96 * slope * end,
            0.96 * end,
            cycle.ratio_label(ratio),
            fontsize=8,
            ha=side,
            va="center",
            bbox=box,
            gid="ray",
        )


def _draw_line(ax: Axes, posterior: Posterior, line: xr.Dataset, series: PlotSeries) -> None:
    """One life's median line and band, with bars on the tested rays."""
    apart, colour = not posterior.field.leading.structure.law.interpolates, series.color
    tested = ~line["extrapolated"].values
    x, y = (
        {e: line[prefix + e].values for e in ("median", "lower", "upper")}
        for prefix in ("mean_stress_", "")
    )
    if not apart:
        lower, upper = (np.stack([x[end], y[end]]) for end in ("lower", "upper"))
        style.fill_band(ax, lower, upper, tested, colour)
    rays = np.isin(line["stress_ratio"], shown_ratios(posterior.tests)) | apart
    ax.plot(
        [x["lower"][rays], x["upper"][rays]],
        [y["lower"][rays], y["upper"][rays]],
        color=colour,
        linewidth=2,
    )
    ax.plot(x["median"][rays], y["median"][rays], linestyle="", ms=5, **series.look)
    if not apart:
        ax.plot(x["median"], y["median"], color=colour, linewidth=1, linestyle="--", alpha=0.7)
        ax.plot(x["median"], np.where(tested, y["median"], np.nan), color=colour, linewidth=1.7)


def _draw_tests(ax: Axes, posterior: Posterior) -> None:
    tests = posterior.tests.select(posterior.tested_here)
    points = np.array([tests.stress("mean"), tests.stress("amplitude")])
    look: dict[str, Any] = {"color": "black", "linestyle": "", "zorder": 4, "mew": 0.7}
    ax.plot(*points[:, ~tests.runout], marker="x", ms=4, label="failure, at any life", **look)
    if tests.runout.any():
        ax.plot(*points[:, tests.runout], marker="o", mfc="white", ms=3.5, label="run-out", **look)


def _draw_static_strengths(ax: Axes, posterior: Posterior) -> list[float]:
    """Draw where a peak reaches a given strength, and give the means that the axes must hold."""
    spec, held = posterior.model.specification, []
    compressed = (posterior.tests.stress("mean") < 0).any()
    for name, sign, dashes in (
        ("ultimate_strength", 1, "-."),
        ("compressive_strength", -1, "-."),
        ("yield_strength", 1, ":"),
    ):
        if strength := spec.typical(name):
            label = f"peak at the {name.replace('_', ' ')}, {grouped(strength)}"
            look: dict[str, Any] = {"color": "0.3", "linewidth": 1, "linestyle": dashes}
            ax.plot([sign * strength, 0], [0, strength], label=label, **look)
            held += [sign * strength] if sign > 0 or compressed else []
    return held


def haigh(
    fit: Fitted | Posterior,
    *,
    cycles: ArrayLike | None = None,
    failure_probability: float = 0.5,
    credibility: float = 0.9,
    label: str | None = None,
    color: Any = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw lines of constant life with credible bands, the tests, and given static strengths.

    Parameters
    ----------
    label, color, at
        As for `psn`.
    """
    posterior = posterior_of(fit, "uniaxial").at(at)
    share = checks.one_probability("failure_probability", failure_probability)
    lives = None if cycles is None else np.atleast_1d(cycles)
    wanted: dict[str, Any] = {
        "cycles": lives,
        "failure_probability": share,
        "credibility": credibility,
    }
    lines, tests = haigh_lines(posterior.queries, **wanted), posterior.tests
    ax, axis = style.prepared(ax), style.stress_label("amplitude", posterior.unit)
    overlay = PlotSeries.joins(ax, axis)
    before = (*ax.get_xlim(), ax.get_ylim()[1]) if overlay else (0, 0, 0)
    for index, life in enumerate(lines["cycles"].values):
        series = PlotSeries.on(ax, index, color)
        _draw_line(ax, posterior, lines.isel(cycles=index), series)
        series.key(ax, label, f"{grouped(life)} cycles")
    quantile_key(ax, [], credibility)
    _draw_tests(ax, posterior)
    static = _draw_static_strengths(ax, posterior)
    # The axes follow the tested rays; towards R = 1 the lines run far off.
    near = lines.sel(stress_ratio=shown_ratios(tests))
    top = 1.2 * max(float(near["upper"].max()), tests.stress("amplitude").max())
    means = 1.15 * np.append(near["mean_stress_upper"].values, tests.stress("mean"))
    means = np.array([*means, *1.04 * np.array(static), -0.6 * top, top, *before[:2]])
    ax.set(xlim=(means.min(), means.max()), ylim=(0, max(top, before[2])))
    _draw_rays(ax, shown_ratios(tests))
    ax.set(xlabel=style.stress_label("mean", posterior.unit), ylabel=axis)
    ax.set_title(f"Constant life at {percent(share)} failure probability", fontsize="medium")
    style.legend_below(ax, lines.attrs.get("assumptions"))
    return ax


def haigh_figure(posterior: Posterior, *, credibility: float = 0.9) -> Figure:
    """The Haigh diagrams of the median and of the 5 % quantile, on one scale."""
    figure, axes = panels(2, heading(posterior))
    figure.set_figheight(5.8)
    for ax, share in zip(axes, (0.5, 0.05), strict=True):
        haigh(posterior, failure_probability=share, credibility=credibility, ax=ax)
    axes[1].set(xlim=axes[0].get_xlim(), ylim=axes[0].get_ylim())
    _draw_rays(axes[1], shown_ratios(posterior.tests))
    share_legend(figure, axes)
    return figure
