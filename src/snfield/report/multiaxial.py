"""Figures of the Modified Wöhler Curve Method."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from snfield.classical.multiaxial.calibration import lines_by_rho
from snfield.classical.multiaxial.method import CALIBRATIONS
from snfield.errors import choose
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.multiaxial import MultiaxialPosterior, multiaxial_posterior
from snfield.posterior.sampled import Fitted, Sampled
from snfield.report import field_figures, series, style
from snfield.support.text import number


def modified_wohler(
    fit: Fitted[Any] | Sampled[Any],
    *,
    rho: ArrayLike | None = None,
    failure_probability: ArrayLike = 0.5,
    credibility: float = 0.9,
    ax: Axes | None = None,
) -> Axes:
    """Draw τa–N curves with credible bands. Each test has the colour of the nearest ρ."""
    posterior = multiaxial_posterior(fit)
    ax, tests, shares = style.prepared(ax), posterior.tests, np.atleast_1d(failure_probability)
    rho = None if rho is None else np.atleast_1d(rho)
    bands = posterior.psn(rho=rho, failure_probability=shares, credibility=credibility)
    shear = posterior.plane.shear_amplitude
    nearest = np.abs(bands["rho"].values[:, None] - posterior.method.rho(posterior.plane)).argmin(
        axis=0
    )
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
        ax, bands, shear, style.with_unit("Shear amplitude on the critical plane", posterior.unit)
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
    ax, method = style.prepared(ax), posterior.method
    view = replace(method, calibration=kind)
    tested = method.rho(posterior.plane)
    rho = np.linspace(tested.min(), tested.max(), 40)
    draws = view.coefficients(method.curve(*posterior.coefficients(rho)))[place]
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


def predicted_against_observed(
    fit: Fitted[Any] | Sampled[Any], tests: Any = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each test's predicted life with its 90 % predictive interval, against its own."""
    posterior = multiaxial_posterior(fit)
    ax, table = style.prepared(ax), posterior.predict(tests)
    kinds = {
        "Tension": table["shear_amplitude"] == 0,
        "Torsion": table["stress_amplitude"] == 0,
        "Combined": (table["shear_amplitude"] > 0) & (table["stress_amplitude"] > 0),
    }
    for index, (name, rows) in enumerate(kinds.items()):
        if rows.any():
            part, colour = table[rows], style.colour(index)
            ax.vlines(
                part["cycles"], part["lower"], part["upper"], color=colour, alpha=0.25, linewidth=1
            )
            cycles, predicted, runout = (
                part[key].to_numpy() for key in ("cycles", "predicted", "runout")
            )
            style.draw_tests(ax, cycles=cycles, stress=predicted, runout=runout, index=index)
            ax.plot([], [], style.marker(index), color=colour, ms=5, label=name)
    lives = table[["cycles", "predicted"]].to_numpy()
    span = np.array([lives.min() / 3, lives.max() * 3])
    ax.plot(span, span, color="0.2", linewidth=1)
    for factor, dashes in ((2, "--"), (3, ":")):
        ax.plot(span, span * factor, dashes, color="0.35", linewidth=1, label=f"Factor of {factor}")
        ax.plot(span, span / factor, dashes, color="0.35", linewidth=1)
    ax.set(
        xscale="log",
        yscale="log",
        xlim=span,
        ylim=span,
        xlabel="Observed cycles",
        ylabel="Predicted cycles",
    )
    ax.legend(fontsize="small")
    return ax


def figures(posterior: MultiaxialPosterior, *, credibility: float = 0.9) -> dict[str, Figure]:
    """The figures of a multiaxial fit, by file name."""
    title = f"{posterior.tests.source}: {posterior.describe()}"
    wohler, (ax,) = series.panels(1, title)
    modified_wohler(posterior, credibility=credibility, ax=ax)
    lines, axes = series.panels(4, title)
    for ax, name in zip(axes, ("A", "b", "tau_ref", "k"), strict=True):
        coefficient_against_rho(posterior, name, credibility=credibility, ax=ax)
    predicted, (ax,) = series.panels(1, title)
    predicted_against_observed(posterior, ax=ax)
    return {"psn": wohler, "coefficients": lines, "predicted": predicted}
