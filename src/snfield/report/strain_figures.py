"""The strain-life curve with its elastic and plastic lines, and the cyclic stress–strain curve."""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from snfield.decisions.strain_life import cyclic_stress
from snfield.errors import ExtrapolationWarning
from snfield.posterior.bands import band
from snfield.posterior.loads import StrainLoad, UnitStrain
from snfield.posterior.posterior import At, Fitted, Posterior, posterior_of
from snfield.posterior.queries import Query
from snfield.posterior.region import curve_cycles
from snfield.posterior.strain import curve_under_condition
from snfield.report import style
from snfield.report.field_figures import (
    design_basis,
    draw_band,
    draw_curves,
    finish_wohler,
    key_of_curves,
)
from snfield.report.style import PlotSeries, quantile_key
from snfield.support.checks import Floats
from snfield.support.text import percent


def strain_life(
    fit: Fitted | Posterior,
    *,
    failure_probability: ArrayLike = 0.5,
    measure: str = "amplitude",
    credibility: float = 0.9,
    design: Any = None,
    parts: bool = True,
    label: str | None = None,
    color: Any = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the tests, the median curve with its band and its two lines, and the design curve.

    `parts=False` leaves the elastic and the plastic line out. The other options are those of `psn`.
    """
    posterior = posterior_of(fit, "strain").at(at)
    tests, shares = (
        posterior.tests.select(posterior.tested_here),
        np.atleast_1d(failure_probability),
    )
    lives, basis = curve_cycles(posterior.tests.cycles), design_basis(design)

    def query(share: Any) -> Query:
        return posterior.queries.factor(UnitStrain(measure), lives, share)

    ax, axis = style.prepared(ax), f"Strain {measure}"
    overlay = PlotSeries.joins(ax, axis)
    series = PlotSeries.on(ax, 0, color)
    curves, held = draw_curves(ax, posterior, query, shares, credibility, basis, series.color)
    strains = tests.stress(measure)
    style.draw_tests(
        ax,
        cycles=tests.cycles,
        stress=strains,
        runout=tests.runout,
        index=series.index,
        color=color,
    )
    if label:
        series.key(ax, label, "")
    else:
        ax.plot([], [], gid=series.mark)
    key_of_curves(ax, shares, credibility, basis, tests.runout)
    for index, name in enumerate(("elastic line", "plastic line") if parts else ()):

        def part(draws: Any, index: int = index) -> Floats:
            return curve_under_condition(draws).parts(np.log(lives))[index]

        line = np.exp(np.median(posterior.field.by_model(part), axis=0))
        look: dict[str, Any] = {"color": "0.35", "linewidth": 1, "linestyle": ("--", ":")[index]}
        ax.plot(lives, line * (2 if measure == "range" else 1), label=name, **look)
        held.append(strains.min(initial=line.max()) / 2.5)
    finish_wohler(ax, curves, [*held, *strains], axis, widen=overlay)
    if parts:
        ax.set_ylim(bottom=min(ax.get_ylim()[0], held[-1]))
        style.plain_log_ticks(ax.yaxis)
    ax.yaxis.set_major_formatter(lambda strain, _: percent(strain))
    return ax


def cyclic_curve(
    fit: Fitted | Posterior, *, credibility: float = 0.9, ax: Axes | None = None
) -> Axes:
    """Draw the stabilised stresses, and the cyclic stress–strain curve with its band."""
    posterior = posterior_of(fit, "strain")
    posterior, tests = posterior.at(posterior.model.first_tested), posterior.recorded
    strains = tests.strain_amplitude.max() * np.linspace(0.002, 1.1, 100)
    with warnings.catch_warnings(action="ignore", category=ExtrapolationWarning):
        stresses = cyclic_stress(posterior, StrainLoad("strain_amplitude", strains))
    ax = style.prepared(ax)
    draw_band(ax, strains, band(stresses, credibility=credibility), style.colour(0))
    ax.scatter(
        tests.strain_amplitude,
        tests.stress_amplitude,
        color=style.colour(0),
        s=26,
        zorder=4,
        label="test",
    )
    quantile_key(ax, [0.5], credibility, style.colour(0))
    ax.set(xlim=(0, strains[-1]), ylim=(0, None), xlabel="Strain amplitude")
    ax.set_ylabel(style.stress_label("amplitude", tests.unit))
    ax.xaxis.set_major_formatter(lambda strain, _: percent(strain))
    ax.legend(fontsize="small", loc="lower right")
    return ax
