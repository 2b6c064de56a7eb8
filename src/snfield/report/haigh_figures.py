"""Haigh diagrams with credible bands, the tests and the static strengths."""

from __future__ import annotations

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from snfield.core import cycle
from snfield.data.table import FatigueTests
from snfield.decisions.design import Basis, safe_bound
from snfield.model.uniaxial import shown_ratios
from snfield.posterior.bands import BAND
from snfield.posterior.diagrams import haigh_lines
from snfield.posterior.posterior import At, Fitted, Posterior, posterior_of
from snfield.report import style
from snfield.report.blocks import words
from snfield.report.field_figures import DESIGN_LINE, design_basis, key_of_curves
from snfield.report.style import PlotSeries
from snfield.support import checks
from snfield.support.text import grouped

#: A test bears on a line if it lasted within this factor of the line's life.
_NEAR_LIFE = 1.5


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


def _draw_line(ax: Axes, posterior: Posterior, line: xr.Dataset, colour: Any) -> None:
    """One life's line and band; or bars on the tested rays, if the law does not join them."""
    tested = ~line["extrapolated"].values
    median, lower, upper = (np.stack([line[f"mean_stress_{end}"], line[end]]) for end in BAND)
    if not posterior.field.leading.structure.law.interpolates:
        ax.plot(*np.stack([lower, upper], axis=1), color=colour, linewidth=5, alpha=0.4)
        return
    style.fill_band(ax, lower, upper, tested, colour)
    ax.plot(*median, color=colour, linewidth=1.7, alpha=0.45)
    ax.plot(*np.where(tested, median, np.nan), color=colour, linewidth=1.7)


def _draw_design_line(
    ax: Axes, posterior: Posterior, line: xr.Dataset, basis: Basis, colour: Any
) -> None:
    ratios, life = line["stress_ratio"].values, line["cycles"].item()
    query = posterior.queries.strength(
        life, ratios, basis.failure_probability, "amplitude", safe=True
    )
    bound = safe_bound(posterior, query, basis, warn=False).values
    apart = {"linestyle": "", "marker": "_", "ms": 12}
    look = DESIGN_LINE if posterior.field.leading.structure.law.interpolates else apart
    ax.plot(bound * cycle.mean_ratio(ratios), bound, color=colour, **look | {"linewidth": 1.1})


def _draw_tests(ax: Axes, tests: FatigueTests, series: PlotSeries) -> None:
    points = np.array([tests.stress("mean"), tests.stress("amplitude")])
    look: dict[str, Any] = series.look | {"linestyle": "", "zorder": 4, "ms": 5, "gid": "tests"}
    ax.plot(*points[:, ~tests.runout], mec="white", mew=0.6, **look)
    ax.plot(*points[:, tests.runout], mfc="white", **look)


def _draw_static_strengths(ax: Axes, posterior: Posterior) -> list[float]:
    """Draw where a peak reaches a given strength, and give the means that the axes must hold."""
    spec, held = posterior.model.specification, []
    compressed = (posterior.tests.stress("mean") < 0).any()
    for name, sign, dashes in (
        ("ultimate_strength", 1, "--"),
        ("compressive_strength", -1, "--"),
        ("yield_strength", 1, ":"),
    ):
        if strength := spec.typical(name):
            label = f"{words(name)}, {grouped(strength)} {style.plain(posterior.unit or '')}"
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
    design: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw lines of constant life with credible bands, and given static strengths.

    A test is drawn only if it lasted within a factor of 1.5 of a line's life, in that line's
    colour.

    Parameters
    ----------
    design, label, color, at
        As for `psn`. By default, only median lines have their design lines beside them.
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
    basis = design_basis(False if design is None and share != 0.5 else design)
    apart = np.abs(np.log(tests.cycles[:, None] / lines["cycles"].values))
    bearing = (apart.min(axis=1) <= np.log(_NEAR_LIFE)) & posterior.tested_here
    for index, life in enumerate(lines["cycles"].values):
        series, line = PlotSeries.on(ax, index, color), lines.isel(cycles=index)
        _draw_line(ax, posterior, line, series.color)
        if basis is not None:
            _draw_design_line(ax, posterior, line, basis, series.color)
        _draw_tests(ax, tests.select(bearing & (apart.argmin(axis=1) == index)), series)
        series.key(ax, label, f"{grouped(life)} cycles")
    key_of_curves(ax, [share], credibility, basis, tests.runout[bearing])
    static = _draw_static_strengths(ax, posterior)
    # The axes follow the tested rays; towards R = 1 the lines run far off.
    near = lines.sel(stress_ratio=shown_ratios(tests))
    top = 1.2 * max(float(near["upper"].max()), tests.stress("amplitude").max())
    means = 1.15 * np.append(near["mean_stress_upper"].values, tests.stress("mean"))
    means = np.array([*means, *1.04 * np.array(static), -0.6 * top, top, *before[:2]])
    ax.set(xlim=(means.min(), means.max()), ylim=(0, max(top, before[2])))
    _draw_rays(ax, shown_ratios(tests))
    ax.set(xlabel=style.stress_label("mean", posterior.unit), ylabel=axis)
    style.legend_below(ax)
    return ax
