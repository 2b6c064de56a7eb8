"""P-S-N curves and service life with credible bands."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from snfield.core import cycle
from snfield.decisions.damage import Miner, gassner_factors, like_tests
from snfield.decisions.design import Basis, basis_of, safe_bound
from snfield.errors import InputError
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.diagrams import QUANTILE_CURVES, psn_curves
from snfield.posterior.posterior import At, Fitted, Posterior, posterior_of
from snfield.report import style
from snfield.report.haigh_figures import haigh as haigh  # It was released in this module.
from snfield.report.style import (
    PlotSeries,
    heading,
    panels,
    quantile_key,
    quantile_style,
    share_legend,
)
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import percent

_MOST_PANELS = 12
_DESIGN_LINE: dict[str, Any] = {"linestyle": "-.", "linewidth": 2.2}


def draw_band(ax: Axes, x: Any, band: xr.Dataset, colour: str, **line: Any) -> None:
    """A posterior median with its band, paler where it is extrapolated."""
    tested = ~band["extrapolated"].values
    fill: dict[str, Any] = {"color": colour, "linewidth": 0}
    ax.fill_between(x, band["lower"], band["upper"], alpha=0.07, **fill)
    ax.fill_between(x, band["lower"], band["upper"], where=tested, alpha=0.13, **fill)
    unlabelled = {key: value for key, value in line.items() if key != "label"}
    ax.plot(x, band["median"], color=colour, alpha=0.55, **unlabelled)
    ax.plot(x, band["median"].where(tested), color=colour, **line)


def finish_wohler(
    ax: Axes, curves: xr.Dataset, shown: Any, label: str, *, widen: bool = False
) -> None:
    """Log-log axes that hold the posterior medians and the tests, however wide the bands.

    With `widen`, they keep what they held before.
    """
    values = np.concatenate([curves["median"].values.ravel(), shown])
    if not np.isfinite(values).all():
        raise InputError(
            "The model has no finite strength at one of these ratios, so there is no curve to "
            "draw. Leave out the ratios that its mean-stress law calls harmless."
        )
    low = max(values.min(), np.min(shown) / 4 if len(shown) else 0)
    limits: dict[str, Any] = {
        "xlim": curves["cycles"].values[[0, -1]],
        "ylim": (low / 1.12, values.max() * 1.12),
    }
    if widen:
        before = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        limits = {k: (min(v[0], before[k][0]), max(v[1], before[k][1])) for k, v in limits.items()}
    ax.set(xscale="log", yscale="log", xlabel="Cycles", ylabel=label)
    ax.set(**limits)
    style.plain_log_ticks(ax.yaxis)
    style.legend_below(ax, curves.attrs.get("assumptions"))


def _design_basis(design: Any) -> Basis:
    if isinstance(design, Basis):
        return design
    if isinstance(design, str):
        return basis_of(design, None, None)
    if not isinstance(design, Mapping) or set(design) != {"failure_probability", "credibility"}:
        raise InputError(
            'design is a preset like "B-basis", or a dict of failure_probability and credibility.'
        )
    return Basis(**design).single()


def psn(
    fit: Fitted | Posterior,
    *,
    stress_ratio: ArrayLike | None = None,
    failure_probability: ArrayLike | None = None,
    measure: str = "range",
    credibility: float = 0.9,
    design: Any = None,
    label: str | None = None,
    color: Any = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw quantile curves with credible bands, and the tests; run-outs have arrows.

    The defaults are every tested ratio, and the 5 %, 50 % and 95 % curves for one ratio or the
    first two for several. Stresses are drawn as magnitudes.

    Parameters
    ----------
    design
        Also draws the design curve: of a preset such as "B-basis", or of a dict of
        `failure_probability` and `credibility`.
    label, color
        The name and the colour of this fit. Each further fit on the same `ax` gets colours and
        markers of its own, and the axes widen to hold it.
    at
        As in the fit's queries. Only the tests made under that condition are drawn.
    """
    posterior = posterior_of(fit, "uniaxial").at(at)
    tests, tested = posterior.tests, shown_ratios(posterior.tests)
    basis = None if design is None else _design_basis(design)
    ratios = tested if stress_ratio is None else np.atleast_1d(checks.stress_ratio(stress_ratio))
    usual = QUANTILE_CURVES if len(ratios) == 1 and not label else QUANTILE_CURVES[:2]
    shares = np.atleast_1d(usual if failure_probability is None else failure_probability)
    points: dict[str, Any] = {"stress_ratio": ratios, "failure_probability": shares}
    curves = psn_curves(posterior.queries, measure=measure, credibility=credibility, **points)
    curves, lives = abs(curves).assign_attrs(curves.attrs), curves["cycles"].values
    ax, axis = style.prepared(ax), style.stress_label(measure, posterior.unit)
    overlay = PlotSeries.joins(ax, axis)
    group, stress, shown = nearest_shown(tests), np.abs(tests.stress(measure)), []
    for position, ratio in enumerate(ratios):
        match = np.flatnonzero(np.isclose(cycle.haigh_angle(tested), cycle.haigh_angle(ratio)))
        index = int(match[0]) if match.size else len(tested) + position
        series, here = PlotSeries.on(ax, index, color), (group == index) & posterior.tested_here
        for column, share in enumerate(shares):
            band = curves.isel(stress_ratio=position, failure_probability=column)
            draw_band(ax, lives, band, series.color, **quantile_style(share))
            if overlay or label or len(ratios) > 1:
                # The marker on the frame names the curve where there is no colour.
                ax.plot(lives[-1], band["median"][-1], clip_on=False, ms=4, **series.look)
        if basis is not None:
            query = posterior.queries.strength(
                lives, ratio, basis.failure_probability, measure, safe=True
            )
            bound = np.abs(safe_bound(posterior, query, basis, warn=False).values)
            ax.plot(lives, bound, color=series.color, **_DESIGN_LINE)
            shown.append(bound[np.abs(np.log(lives / tests.cycles.max())).argmin()])
        style.draw_tests(
            ax,
            cycles=tests.cycles[here],
            stress=stress[here],
            runout=tests.runout[here],
            index=series.index,
            color=series.color,
        )
        shown += list(stress[here])
        note = " (tests nearby)" if len(tests.ratios) > len(tested) else ""
        note = note if here.any() else " (untested)"
        series.key(ax, label, cycle.ratio_label(ratio) + note)
    quantile_key(ax, shares, credibility)
    if basis is not None:
        name = "design: {} failed, {} credible".format(*map(percent, basis[:2]))
        ax.plot([], [], color="0.25", label=name, **_DESIGN_LINE)
    if tests.runout.any():
        style.key_of_tests(ax, tests.runout)
    finish_wohler(ax, curves, shown, axis, widen=overlay)
    return ax


def psn_figure(posterior: Posterior, wanted: Floats, **options: Any) -> Figure:
    """One panel of `psn`, whose options it takes, for each tested or wanted ratio."""
    ratios = list(dict.fromkeys([*shown_ratios(posterior.tests), *wanted]))[:_MOST_PANELS]
    figure, axes = panels(len(ratios), heading(posterior))
    for ax, ratio in zip(axes, ratios, strict=True):
        psn(posterior, stress_ratio=ratio, ax=ax, **options)
        first = ax.get_legend_handles_labels()[1][0]
        ax.set_title(first, fontsize="medium")
    share_legend(figure, axes, skip=1)
    return figure


def service_life(band: xr.Dataset, *, ax: Axes | None = None) -> Axes:
    """Draw what `Fit.service_failure_probability` returns."""
    ax = style.prepared(ax)
    draw_band(ax, band["repetitions"], band, style.colour(0), label="Posterior median")
    quantile_key(ax, [], band.attrs["credibility"], style.colour(0))
    ax.set(xscale="log", yscale="log", ylim=(1e-4, 1.1))
    ax.set(xlabel="Repetitions of the spectrum", ylabel="Failure probability")
    style.legend_below(ax, band.attrs.get("assumptions"))
    return ax


def gassner(
    fit: Fitted | Posterior,
    spectrum: Any,
    *,
    design: Any = "B-basis",
    credibility: float = 0.9,
    at: At = None,
    load_scatter: float = 0.0,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """Draw `Fit.gassner`, whose options it takes: the median life, the design life and the tests.

    The tests are those under this spectrum that the fit has seen. `design` is as for `psn`.
    """
    factors = options.pop("load_factor", None)
    posterior = posterior_of(fit, "uniaxial", "multiaxial").at(at, load_scatter)
    miner = Miner.of(posterior, spectrum, design=True, **options)
    return draw_gassner(
        style.prepared(ax), miner, design and _design_basis(design), credibility, factors
    )


def draw_gassner(
    ax: Axes, miner: Miner, basis: Basis | None, credibility: float = 0.9, factors: Any = None
) -> Axes:
    """Draw the Gassner curve of a spectrum, as an S-N curve is drawn: the load against the life."""
    factors = gassner_factors(miner) if factors is None else np.sort(np.ravel(factors))
    band, colour = miner.repetitions(0.5, factors).band(credibility), style.colour(0)
    shown = [band["median"].values]
    lower, upper = (band[end].values.clip(1e-30, 1e30) for end in ("lower", "upper"))
    ax.fill_betweenx(
        factors,
        lower,
        upper,
        color=colour,
        alpha=0.18,
        linewidth=0,
        label=f"{percent(credibility)} credible band",
    )
    ax.plot(
        shown[0].clip(1e-30, 1e30),
        factors,
        color=colour,
        label="median life",
        **quantile_style(0.5),
    )
    if basis is not None:
        query = miner.repetitions(basis.failure_probability, factors)
        shown.append(safe_bound(miner.posterior, query, basis, warn=False).values)
        name = "design: {} failed, {} credible".format(*map(percent, basis[:2]))
        ax.plot(
            shown[-1].clip(1e-30, 1e30), factors, color=style.colour(1), label=name, **_DESIGN_LINE
        )
    if len(tests := like_tests(miner)):
        style.draw_tests(ax, cycles=tests.cycles, stress=tests.load_factor, runout=tests.runout)
        style.key_of_tests(ax, tests.runout)
        shown.append(tests.cycles)
    lives = np.concatenate(shown)
    lives = lives[np.isfinite(lives) & (lives > 0)]
    if not lives.size:
        raise InputError("The life is zero or endless at each of these load factors. Give others.")
    ax.set(xscale="log", yscale="log", xlabel="Repetitions of the spectrum", ylabel="Load factor")
    # Towards a static strength, the design life falls to zero.
    shortest = max(lives.min(), shown[0][shown[0] > 0].min(initial=lives.max()) / 100)
    ax.set(xlim=(shortest / 2, lives.max() * 3), ylim=factors[[0, -1]])
    style.plain_log_ticks(ax.yaxis)
    style.legend_below(ax)
    return ax
