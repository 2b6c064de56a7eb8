"""The mean-stress sensitivity ψ(N), the limiting surface, and its errors."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from snfield.classical import LimitingSurface
from snfield.classical.basquin import basquin_line
from snfield.classical.groups import by_ratio
from snfield.classical.surface_fitting import one_component
from snfield.core import mean_ratio
from snfield.errors import ExtrapolationWarning, InputError, MethodWarning
from snfield.report import style
from snfield.report.classical.labels import CYCLES, log_spaced
from snfield.support.checks import Floats
from snfield.support.text import number


def _stress_label(surface: LimitingSurface, measure: str, unit: str | None) -> str:
    names = {"mean": "Mean shear stress", "amplitude": "Shear stress amplitude"}
    return (
        style.with_unit(names[measure], unit)
        if surface.shear
        else style.stress_label(measure, unit)
    )


def sensitivity(surface: LimitingSurface, *, ax: Axes | None = None) -> Axes:
    """Draw ψ(N): exact and as η N^λ, as far as the surface knows them."""
    ax, lives = style.prepared(ax), log_spaced(*surface.life_range)
    if surface.pulsating_line is not None:
        exact = surface.exact_sensitivity(cycles=lives)
        ax.plot(lives, exact, color=style.colour(0), label="exact, from the lines at R = -1 and 0")
    if (law := surface.power_law) is not None:
        formula = rf"$\psi = {number(law.eta, 3)}\,N^{{{law.exponent:.3g}}}$"
        ax.plot(
            lives, surface.sensitivity(cycles=lives), "--", color=style.colour(1), label=formula
        )
    ax.set(xscale="log", xlim=surface.life_range, xlabel=CYCLES, ylabel="Mean-stress sensitivity ψ")
    ax.set_ylim(min(0, 1.1 * ax.dataLim.y0), max(0, 1.15 * ax.dataLim.y1))
    ax.set_title("Mean-stress sensitivity against life")
    ax.legend()
    return ax


def _draw_tested_surface(ax: Any, tests: Any, lives: Floats) -> None:
    """The failures from R = −1 to R = 0, each ratio's straight line, and the net between those."""
    tests = one_component(tests)[0]
    failures = tests.select(~tests.runout & (tests.stress_ratio >= -1) & (tests.stress_ratio <= 0))
    if not len(failures):
        warnings.warn(f"{tests.source} has no failure from R = -1 to R = 0.", MethodWarning, 3)
        return
    points = np.log10(failures.cycles), failures.stress("mean"), failures.stress("amplitude")
    ax.plot(*points, "o", color="black", mec="white", mew=0.4, ms=4, zorder=6, label="failure")
    groups = {r: g for r, g in by_ratio(failures).items() if len(np.unique(g.stress_range)) > 1}
    if groups:
        amplitudes = np.array([basquin_line(g).strength(cycles=lives) / 2 for g in groups.values()])
        means = amplitudes * mean_ratio(list(groups))[:, None]
        logs = np.broadcast_to(np.log10(lives), means.shape)
        look = {"color": "black", "linewidth": 1, "zorder": 5, "rstride": 1, "cstride": 4}
        ax.plot_wireframe(logs, means, amplitudes, label="net: each tested ratio's line", **look)
    ax.plot([], [], [], "s", color="#2A9D8F", label="sheet: the model")
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.04), ncols=3, fontsize=8, frameon=False)


def limiting_surface(
    surface: LimitingSurface, *, tests: Any = None, unit: str | None = None, ax: Any = None
) -> Axes:
    """Draw the amplitude over life and mean stress, from R = −1 to R = 0, where it is valid.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes. The surface that they give by themselves, through each
        ratio's straight line, is drawn as a net beside the model's.
    ax
        Axes with `projection="3d"`.
    """
    if ax is not None and ax.name != "3d":
        raise InputError('The limiting surface needs axes with projection="3d".')
    ax = style.prepared(ax, projection="3d")
    lives = np.geomspace(*surface.life_range, 25)
    pulsating = surface.amplitude(stress_mean=0, cycles=lives) / (
        1 + surface.sensitivity(cycles=lives)
    )
    last = np.minimum(pulsating, 0.999 * surface.highest_mean(cycles=lives))
    means = np.outer(np.linspace(0, 1, 21), last)
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        amplitudes = surface.amplitude(stress_mean=means, cycles=lives)
    log_lives = np.broadcast_to(np.log10(lives), means.shape)
    ax.computed_zorder = False
    look = {"cmap": "viridis", "edgecolor": "white", "lw": 0.2, "alpha": 0.75}
    sheet = ax.plot_surface(log_lives, means, amplitudes, **look)
    if tests is not None:
        _draw_tested_surface(ax, tests, lives)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.set(xlabel="lg N", ylabel=_stress_label(surface, "mean", unit))
    ax.yaxis.set_major_locator(MaxNLocator(4))
    ax.xaxis.labelpad = ax.yaxis.labelpad = 8
    ax.set_title("Limiting surface from R = -1 to R = 0")
    ax.view_init(elev=22, azim=40)
    ax.set_box_aspect(None, zoom=0.92)
    ax.figure.colorbar(sheet, ax=ax, shrink=0.7, label=_stress_label(surface, "amplitude", unit))
    return ax


def surface_error_map(
    surface: LimitingSurface,
    *,
    errors: pd.DataFrame,
    unit: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the surface's relative error at each failure, over life and mean stress.

    Parameters
    ----------
    errors
        The table from `surface_errors`. Nothing is interpolated between its tests.
    """
    ax, percent = style.prepared(ax), errors["error_percent"]
    reach = max(percent.abs().max(), 1.0)
    dots = ax.scatter(
        errors["cycles"],
        errors["stress_mean"],
        c=percent,
        cmap="RdBu_r",
        vmin=-reach,
        vmax=reach,
        s=70,
        edgecolors="0.25",
        linewidths=0.6,
    )
    # The sign must not rest on colour alone.
    unsafe = errors[percent > 0]
    ax.plot(unsafe["cycles"], unsafe["stress_mean"], "+", color="black", ms=5, label="unsafe")
    ax.plot([], [], "o", color="0.25", mfc="white", label="failure")
    style.legend_below(ax)
    ax.set(xscale="log", xlabel=CYCLES, ylabel=_stress_label(surface, "mean", unit))
    ax.set_title(f"Error of the surface: {percent.min():+.1f} % to {percent.max():+.1f} %")
    ax.figure.colorbar(dots, ax=ax, label="Error in amplitude [%]; positive is unsafe")
    return ax
