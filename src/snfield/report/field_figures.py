"""P-S-N curves and Haigh diagrams with credible bands."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from snfield.core import cycle
from snfield.model.quantities import nearest_shown, shown_ratios
from snfield.posterior.diagrams import QUANTILE_CURVES, haigh_lines, psn_curves
from snfield.posterior.sampled import Fitted, Sampled
from snfield.posterior.uniaxial import Posterior, uniaxial_posterior
from snfield.report import style
from snfield.support import checks
from snfield.support.text import number, percent


def draw_band(ax: Axes, x: Any, band: xr.Dataset, colour: str, **line: Any) -> None:
    """A posterior median with its band, paler where it is extrapolated."""
    tested = ~band["extrapolated"].values
    fill: dict[str, Any] = {"color": colour, "linewidth": 0}
    ax.fill_between(x, band["lower"], band["upper"], alpha=0.08, **fill)
    ax.fill_between(x, band["lower"], band["upper"], where=tested, alpha=0.17, **fill)
    unlabelled = {key: value for key, value in line.items() if key != "label"}
    ax.plot(x, band["median"], color=colour, alpha=0.45, **unlabelled)
    ax.plot(x, band["median"].where(tested), color=colour, **line)


def note_assumptions(ax: Axes, band: xr.Dataset) -> None:
    """Write what a band's extrapolated parts rest on along the foot of the axes."""
    if text := band.attrs.get("assumptions"):
        box = {"facecolor": "white", "edgecolor": "0.8", "pad": 2, "alpha": 0.9}
        place: dict[str, Any] = {"transform": ax.transAxes, "va": "bottom", "zorder": 5}
        ax.text(0.015, 0.02, textwrap.fill(text, 85), fontsize=7, bbox=box, **place)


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


def finish_wohler(ax: Axes, curves: xr.Dataset, shown: Any, label: str) -> None:
    """Log-log axes that hold the posterior medians and the tests, however wide the bands."""
    ax.set(xscale="log", yscale="log", xlabel="Cycles", ylabel=label)
    values = np.concatenate([curves["median"].values.ravel(), shown])
    low, high = (
        max(values.min(), np.min(shown, initial=np.inf) / 4 if len(shown) else 0),
        values.max(),
    )
    ax.set(xlim=curves["cycles"].values[[0, -1]], ylim=(low / 1.12, high * 1.12))
    style.plain_log_ticks(ax.yaxis)
    ax.legend(fontsize="small", loc="best", framealpha=0.85)


def psn(
    fit: Fitted[Any] | Sampled[Any],
    *,
    stress_ratio: ArrayLike | None = None,
    failure_probability: ArrayLike | None = None,
    measure: str = "range",
    credibility: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw quantile curves with credible bands, and the tests; run-outs have arrows.

    The defaults are every tested ratio, and the 5 %, 50 % and 95 % curves for one ratio or the
    first two for several. Stresses are drawn as magnitudes.
    """
    posterior = uniaxial_posterior(fit)
    ax, tests, tested = style.prepared(ax), posterior.tests, shown_ratios(posterior.tests)
    ratios = tested if stress_ratio is None else np.atleast_1d(checks.stress_ratio(stress_ratio))
    usual = QUANTILE_CURVES if len(ratios) == 1 else QUANTILE_CURVES[:2]
    shares = np.atleast_1d(usual if failure_probability is None else failure_probability)
    at: dict[str, Any] = {
        "stress_ratio": ratios,
        "failure_probability": shares,
        "credibility": credibility,
    }
    curves = psn_curves(posterior.queries, measure=measure, **at)
    note_assumptions(ax, curves)
    curves = abs(curves)
    group, stress, shown = nearest_shown(tests), np.abs(tests.stress(measure)), []
    for position, ratio in enumerate(ratios):
        match = np.flatnonzero(np.isclose(cycle.haigh_angle(tested), cycle.haigh_angle(ratio)))
        index = int(match[0]) if match.size else len(tested) + position
        for column, share in enumerate(shares):
            band = curves.isel(stress_ratio=position, failure_probability=column)
            draw_band(ax, band["cycles"], band, style.colour(index), **quantile_style(share))
        here = group == index
        style.draw_tests(
            ax,
            cycles=tests.cycles[here],
            stress=stress[here],
            runout=tests.runout[here],
            index=index,
        )
        shown += list(stress[here])
        note = (
            " (untested)"
            if not here.any()
            else " (tests nearby)" * (len(tests.ratios) > len(tested))
        )
        marker = style.marker(index) if here.any() else None
        ax.plot(
            [],
            [],
            color=style.colour(index),
            marker=marker,
            ms=5,
            label=cycle.ratio_label(ratio) + note,
        )
    quantile_key(ax, shares, credibility)
    finish_wohler(ax, curves, shown, style.stress_label(measure, posterior.unit))
    return ax


def panels(count: int, title: str) -> tuple[Figure, list[Axes]]:
    """A figure with so many axes, in two or three columns."""
    columns = 1 if count == 1 else 2 if count in (2, 4) else 3
    rows = -(-count // columns)
    figure = style.new_figure(*((7.5, 5.0) if count == 1 else (5.2 * columns, 3.9 * rows + 0.3)))
    figure.suptitle(style.plain(title))
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def psn_figure(posterior: Posterior, *, measure: str = "range", credibility: float = 0.9) -> Figure:
    """One panel of P-S-N curves per tested ratio."""
    ratios = shown_ratios(posterior.tests)
    ratios = ratios[cycle.from_range(1.0, stress_ratio=ratios, measure=measure) != 0]
    figure, axes = panels(len(ratios), f"{posterior.tests.source}: {posterior.describe()}")
    for ax, ratio in zip(axes, ratios, strict=True):
        psn(posterior, stress_ratio=ratio, measure=measure, credibility=credibility, ax=ax)
    return figure


def _draw_rays(ax: Axes, ratios: Any) -> None:
    (left, right), top = ax.get_xlim(), ax.get_ylim()[1]
    for ratio, slope in zip(ratios, cycle.mean_ratio(ratios), strict=True):
        end = min(top, (right if slope > 0 else left) / slope if slope else top)
        ax.plot([0, slope * end], [0, end], color="0.45", linewidth=0.7, zorder=1)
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
        )


def haigh(
    fit: Fitted[Any] | Sampled[Any],
    *,
    cycles: ArrayLike | None = None,
    failure_probability: float = 0.5,
    credibility: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw lines of constant life with credible bands, and the rays of the tested ratios."""
    posterior = uniaxial_posterior(fit)
    ax = style.prepared(ax)
    share = checks.single(
        "failure_probability", checks.probability("failure_probability", failure_probability)
    )
    lives = None if cycles is None else np.atleast_1d(cycles)
    at: dict[str, Any] = {"cycles": lives, "failure_probability": share, "credibility": credibility}
    lines = haigh_lines(posterior.queries, **at)
    note_assumptions(ax, lines)
    apart = not posterior.field.law.interpolates
    for index, life in enumerate(lines["cycles"].values):
        line, colour = lines.isel(cycles=index), style.colour(index)
        tested = ~line["extrapolated"].values
        x, y = (
            {e: line[prefix + e].values for e in ("median", "lower", "upper")}
            for prefix in ("mean_stress_", "")
        )
        pieces = [
            (slice(None), 0.08),
            *((run, 0.2) for run in np.ma.clump_masked(np.ma.array(tested, mask=tested))),
        ]
        for rows, alpha in () if apart else pieces:
            outline = (np.concatenate([v["lower"][rows], v["upper"][rows][::-1]]) for v in (x, y))
            ax.fill(*outline, color=colour, alpha=alpha, linewidth=0)
        rays = np.isin(line["stress_ratio"], shown_ratios(posterior.tests)) | apart
        ax.plot(
            [x["lower"][rays], x["upper"][rays]],
            [y["lower"][rays], y["upper"][rays]],
            color=colour,
            linewidth=2.5,
        )
        ax.plot(x["median"][rays], y["median"][rays], "o", color=colour, ms=3.5)
        if not apart:
            ax.plot(x["median"], y["median"], color=colour, linewidth=1, linestyle="--", alpha=0.6)
            ax.plot(x["median"], np.where(tested, y["median"], np.nan), color=colour, linewidth=1.7)
        ax.plot([], [], color=colour, label=f"{number(life)} cycles")
    quantile_key(ax, [], credibility)
    # The axes follow the tested rays; towards R = 1 the lines run far off.
    near = lines.sel(stress_ratio=shown_ratios(posterior.tests))
    top = 1.3 * float(near["upper"].max())
    means = near["mean_stress_upper"].values
    ax.set_xlim(min(1.4 * means.min(), -0.8 * top), max(1.4 * means.max(), 1.3 * top))
    ax.set_ylim(0, top)
    _draw_rays(ax, shown_ratios(posterior.tests))
    ax.set(
        xlabel=style.stress_label("mean", posterior.unit),
        ylabel=style.stress_label("amplitude", posterior.unit),
    )
    ax.set_title(f"Constant life at {percent(share)} failure probability", fontsize="medium")
    ax.legend(
        fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2, frameon=False
    )
    return ax


def haigh_figure(posterior: Posterior, *, credibility: float = 0.9) -> Figure:
    """The Haigh diagrams of the median and of the 5 % quantile."""
    figure, axes = panels(2, f"{posterior.tests.source}: {posterior.describe()}")
    figure.set_size_inches(12, 5.3)
    for ax, share in zip(axes, (0.5, 0.05), strict=True):
        haigh(posterior, failure_probability=share, credibility=credibility, ax=ax)
    return figure


def service_life(band: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw what `Fit.service_failure_probability` returns."""
    ax = style.prepared(ax)
    draw_band(ax, band["repetitions"], band, style.colour(0), label="Posterior median")
    quantile_key(ax, [], band.attrs["credibility"], style.colour(0))
    note_assumptions(ax, band)
    ax.set(xscale="log", yscale="log", ylim=(1e-4, 1.1))
    ax.set(xlabel="Repetitions of the spectrum", ylabel="Failure probability")
    ax.legend(fontsize="small")
    return ax
