"""Figures of multiaxial fits: their curves by ρ, and their predicted lives."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from snfield.classical.multiaxial.calibration import lines_by_rho
from snfield.classical.multiaxial.loads import COLUMNS, Loads
from snfield.classical.multiaxial.method import CALIBRATIONS
from snfield.errors import InputError, choose
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.load_diagrams import rho_curves, tested_rho
from snfield.posterior.multiaxial import multiaxial_posterior
from snfield.posterior.sampled import Fitted, Sampled
from snfield.report import field_figures, series, style
from snfield.support.text import number

_SAME_LOAD = 0.05


def modified_wohler(
    fit: Fitted[Any] | Sampled[Any],
    *,
    rho: ArrayLike | None = None,
    failure_probability: ArrayLike = 0.5,
    credibility: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw τa–N curves with credible bands. Each test has the colour of the nearest ρ.

    Under a criterion other than "mwcm", only tests under the load of a curve are drawn.
    """
    posterior = multiaxial_posterior(fit)
    ax, tests, shares = style.prepared(ax), posterior.tests, np.atleast_1d(failure_probability)
    rho = None if rho is None else np.atleast_1d(rho)
    bands = rho_curves(posterior, rho=rho, failure_probability=shares, credibility=credibility)
    shear, apart = (
        posterior.loads.size,
        np.abs(bands["rho"].values[:, None] - tested_rho(posterior)),
    )
    shown = np.ones(len(tests), bool) if posterior.method else apart.min(axis=0) < _SAME_LOAD
    nearest = np.where(shown, apart.argmin(axis=0), -1)
    for index, value in enumerate(bands["rho"].values):
        colour, here = style.colour(index), nearest == index
        for column, share in enumerate(shares):
            band = bands.isel(rho=index, failure_probability=column)
            field_figures.draw_band(
                ax, band["cycles"], band, colour, **series.quantile_style(share)
            )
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
    series.quantile_key(ax, shares, credibility)
    field_figures.finish_wohler(
        ax,
        bands,
        shear[shown],
        style.with_unit("Shear amplitude on the critical plane", posterior.unit),
    )
    return ax


def coefficient_against_rho(
    fit: Fitted[Any] | Sampled[Any],
    coefficient: str,
    *,
    credibility: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw "A" or "b" (of τa = A N^b), "tau_ref" or "k" against ρ, with the classical lines."""
    posterior = multiaxial_posterior(fit)
    places = {
        name: (kind, i) for kind, names in CALIBRATIONS.items() for i, name in enumerate(names)
    }
    kind, place = choose("coefficient", coefficient, places)
    if (method := posterior.method) is None:
        raise InputError(
            "Only a fit by the criterion 'mwcm' has coefficients in ρ. Of an analysis, give "
            "candidates['mwcm']."
        )
    ax = style.prepared(ax)
    view = replace(method, calibration=kind)
    tested = method.rho_of(posterior.loads)
    rho = np.linspace(tested.min(), tested.max(), 40)
    at_rho = method.at_rho(
        posterior.field.leading.state, posterior.statement.constants | {"rho": rho}
    )
    draws = view.coefficients(method.curve(*at_rho))[place]
    median, lower, upper = quantiles(draws, band_levels(credibility))
    ax.fill_between(rho, lower, upper, color=style.colour(0), alpha=0.2, linewidth=0)
    ax.plot(rho, median, color=style.colour(0), label="Posterior median and band")
    centres, lines, _ = lines_by_rho(posterior.tests, method)
    points = method.capped(centres), view.coefficients(lines)[place]
    ax.plot(*points, "o", color=style.colour(1), label="Least-squares line of one ρ")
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
    return Loads.of({name: predicted[name] for name in COLUMNS}).paths


def predicted_against_observed(
    fit: Fitted[Any] | Sampled[Any], tests: Any = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each test's predicted life and 90 % predictive interval against its own, by path."""
    ax, table = style.prepared(ax), multiaxial_posterior(fit).predict(tests)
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
