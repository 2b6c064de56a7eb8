"""Figures of multiaxial fits: curves by ρ, lines of constant life, and predicted lives."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from snfield.classical.multiaxial.calibration import lines_by_rho
from snfield.classical.multiaxial.loads import COLUMNS, MultiaxialLoads
from snfield.classical.multiaxial.method import CALIBRATIONS
from snfield.core.cycle import ratio_label
from snfield.errors import InputError, choose
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.diagrams import (
    alike,
    constant_life_lines,
    predicted_lives,
    rays,
    rho_curves,
    tested_rho,
)
from snfield.posterior.multiaxial import wohler_method
from snfield.posterior.posterior import Fitted, Posterior, posterior_of
from snfield.report import field_figures, style
from snfield.report.style import PlotSeries, quantile_key, quantile_style
from snfield.support import checks
from snfield.support.text import grouped, number

_SAME_LOAD = 0.05


def modified_wohler(
    fit: Fitted | Posterior,
    *,
    rho: ArrayLike | None = None,
    failure_probability: ArrayLike = 0.5,
    credibility: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw τa–N curves with credible bands. Each test has the colour of the nearest ρ.

    Under a criterion other than "mwcm", only tests under the load of a curve are drawn.
    """
    posterior = posterior_of(fit, "multiaxial")
    ax, tests, shares = style.prepared(ax), posterior.tests, np.atleast_1d(failure_probability)
    rho = None if rho is None else np.atleast_1d(rho)
    bands = rho_curves(posterior, rho=rho, failure_probability=shares, credibility=credibility)
    shear, apart = (
        posterior.model.loads.size,
        np.abs(bands["rho"].values[:, None] - tested_rho(posterior)),
    )
    shown = (
        np.ones(len(tests), bool)
        if wohler_method(posterior.field)
        else apart.min(axis=0) < _SAME_LOAD
    )
    nearest = np.where(shown, apart.argmin(axis=0), -1)
    for index, value in enumerate(bands["rho"].values):
        colour, here = style.colour(index), nearest == index
        for column, share in enumerate(shares):
            band = bands.isel(rho=index, failure_probability=column)
            field_figures.draw_band(ax, band["cycles"], band, colour, **quantile_style(share))
        style.draw_tests(
            ax,
            cycles=tests.cycles[here],
            stress=shear[here],
            runout=tests.runout[here],
            index=index,
        )
        ax.plot(
            [], [], color=colour, marker=style.marker(index), ms=5, label=f"ρ = {number(value, 3)}"
        )
    quantile_key(ax, shares, credibility)
    field_figures.finish_wohler(
        ax,
        bands,
        shear[shown],
        style.with_unit("Shear amplitude on the critical plane", posterior.unit),
    )
    return ax


def coefficient_against_rho(
    fit: Fitted | Posterior,
    coefficient: str,
    *,
    credibility: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw "A" or "b" (of τa = A N^b), "tau_ref" or "k" against ρ, with the classical lines."""
    posterior = posterior_of(fit, "multiaxial")
    places = {
        name: (kind, i) for kind, names in CALIBRATIONS.items() for i, name in enumerate(names)
    }
    kind, place = choose("coefficient", coefficient, places)
    if (method := wohler_method(posterior.field)) is None:
        raise InputError(
            "Only a fit by the criterion 'mwcm' has coefficients in ρ. Of an analysis, give "
            "candidates['mwcm']."
        )
    ax = style.prepared(ax)
    view = replace(method, calibration=kind)
    tested = method.rho_of(posterior.model.loads)
    rho = np.linspace(tested.min(), tested.max(), 40)
    at_rho = method.at_rho(posterior.field.leading.state, posterior.model.constants, rho)
    draws = view.coefficients(method.curve(*at_rho))[place]
    median, lower, upper = quantiles(draws, band_levels(credibility))
    ax.fill_between(rho, lower, upper, color=style.colour(0), alpha=0.2, linewidth=0)
    ax.plot(rho, median, color=style.colour(0), label="Posterior median and band")
    centres, lines, _ = lines_by_rho(posterior.tests, method)
    points = method.capped(centres), view.coefficients(lines)[place]
    ax.plot(*points, "_", ms=14, mew=2, color=style.colour(1), label="Least-squares line of one ρ")
    ax.set(
        xlabel="ρ",
        # A is the strength at one cycle, which a steep line puts decades higher.
        yscale="log" if coefficient == "A" else "linear",
        ylabel=style.with_unit(coefficient.replace("tau", "τ"), None if place else posterior.unit),
    )
    ax.legend(fontsize="small")
    return ax


def paths_of(predicted: pd.DataFrame) -> np.ndarray:
    """The load path of each row of a table of predictions."""
    return MultiaxialLoads.of({name: predicted[name] for name in COLUMNS}).paths


def predicted_against_observed(
    fit: Fitted | Posterior, tests: Any = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each test's predicted life and 90 % predictive interval against its own, by path."""
    ax, table = style.prepared(ax), predicted_lives(posterior_of(fit, "multiaxial"), tests)
    for index, (name, part) in enumerate(table.groupby(paths_of(table))):
        # Past the last colour, the pairs of colour and marker must not repeat.
        colour = style.colour(index + index // 8)
        ax.vlines(part["cycles"], part["lower"], part["upper"], color=colour, alpha=0.25, lw=1)
        cycles, predicted, runout = (part[k].to_numpy() for k in ("cycles", "predicted", "runout"))
        style.draw_tests(
            ax, cycles=cycles, stress=predicted, runout=runout, index=index, color=colour
        )
        ax.plot([], [], style.marker(index), color=colour, ms=5, label=str(name).capitalize())
    lives = table[["cycles", "predicted"]].to_numpy()
    span = np.array([lives[lives > 0].min() / 3, lives[np.isfinite(lives)].max() * 3])
    ax.plot(span, span, color="0.2", linewidth=1)
    for factor, dashes in ((2, "--"), (3, ":")):
        ax.plot(span, span * factor, dashes, color="0.35", linewidth=1, label=f"Factor of {factor}")
        ax.plot(span, span / factor, dashes, color="0.35", linewidth=1)
    ax.set(xscale="log", yscale="log", xlim=span, ylim=span)
    ax.set(xlabel="Observed cycles", ylabel="Predicted cycles")
    style.legend_below(ax)
    return ax


#: A test is moved to a line of constant life over at most this factor in life.
_FARTHEST = 10.0


def _draw_line(ax: Axes, line: xr.Dataset, colour: str, look: dict[str, Any]) -> None:
    median, lower, upper = (
        np.stack([line[f"{part}_amplitude_{end}"] for part in ("stress", "shear")])
        for end in ("median", "lower", "upper")
    )
    tested = ~line["extrapolated"].values
    style.fill_band(ax, lower, upper, tested, colour)
    ax.plot(*median, color=colour, alpha=0.5, **look)
    ax.plot(*np.where(tested, median, np.nan), color=colour, **look)


def _draw_failures(ax: Axes, posterior: Posterior, lines: xr.Dataset) -> None:
    """Failures under the lines' kind of load, each moved along its S-N curve to the nearest."""
    tests, loads, lives = posterior.tests, posterior.model.loads, lines["cycles"].values
    angles = np.degrees(np.arctan2(np.sqrt(3) * tests.shear_amplitude, tests.stress_amplitude))
    kind = (lines[name].item() for name in ("phase_deg", "stress_ratio", "shear_ratio"))
    apart = np.abs(np.log(tests.cycles[:, None] / lives))
    shown = alike(loads, rays(angles, *kind)) & ~tests.runout
    shown &= apart.min(axis=1) < np.log(_FARTHEST)
    nearest = apart.argmin(axis=1)
    there, own = (
        np.median(posterior.field.at_tests(lambda lives, _, n: lives.strength(n, 0.5), cycles), 0)
        for cycles in (lives[nearest], tests.cycles)
    )
    moved = loads.scaled(there / own)
    for index in np.unique(nearest[shown]):
        rows = shown & (nearest == index)
        x, y = moved["stress_amplitude"][rows], moved["shear_amplitude"][rows]
        look: dict[str, Any] = {"marker": style.marker(index), "color": style.colour(index)}
        ax.scatter(x, y, s=26, zorder=4, edgecolors="white", clip_on=False, **look)


def draw_lines(ax: Axes, posterior: Posterior, lines: xr.Dataset) -> None:
    """Draw lines over `cycles` and `angle_deg` with their tests."""
    ax.set_xlabel(style.with_unit("Normal stress amplitude σa", posterior.unit))
    ax.set_ylabel(style.with_unit("Shear stress amplitude τa", posterior.unit))
    share = lines["failure_probability"].item()
    for index, life in enumerate(lines["cycles"].values):
        _draw_line(ax, lines.isel(cycles=index), style.colour(index), quantile_style(share))
        PlotSeries.on(ax, index).key(ax, None, f"{grouped(life)} cycles")
    _draw_failures(ax, posterior, lines)
    quantile_key(ax, [share], lines.attrs["credibility"])
    ax.set(xlim=(0, None), ylim=(0, None))
    style.legend_below(ax)


def shear_against_normal(
    fit: Fitted | Posterior,
    *,
    cycles: ArrayLike | None = None,
    phase_deg: float = 0.0,
    stress_ratio: float = -1.0,
    shear_ratio: float | None = None,
    failure_probability: float = 0.5,
    credibility: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw `MultiaxialFit.constant_life`, and the failures under that kind of load.

    Each failure is moved along its fitted S-N curve to the nearest life that is drawn.
    """
    posterior = posterior_of(fit, "multiaxial")
    lines = constant_life_lines(
        posterior,
        cycles=None if cycles is None else np.atleast_1d(cycles),
        phase_deg=checks.single("phase_deg", checks.finite("phase_deg", phase_deg)),
        stress_ratio=stress_ratio,
        shear_ratio=shear_ratio,
        failure_probability=checks.one_probability("failure_probability", failure_probability),
        credibility=credibility,
    )
    draw_lines(ax := style.prepared(ax), posterior, lines)
    normal, shear = (ratio_label(lines[f"{part}_ratio"].item()) for part in ("stress", "shear"))
    ax.set_title(
        f"Phase {phase_deg:g}°; {normal} in normal stress, {shear} in shear", size="medium"
    )
    return ax
