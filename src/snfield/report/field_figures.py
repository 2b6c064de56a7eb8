"""P-S-N curves and service life with credible bands."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from snfield.core import cycle
from snfield.decisions.damage import Miner, gassner_factors, like_tests
from snfield.decisions.design import PRESETS, Basis, basis_of, safe_bound
from snfield.errors import InputError
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.posterior import At, Fitted, Posterior, posterior_of
from snfield.posterior.queries import Query
from snfield.posterior.region import curve_cycles
from snfield.report import style
from snfield.report.style import (
    PlotSeries,
    panels,
    quantile_key,
    quantile_style,
)
from snfield.support import checks
from snfield.support.checks import Floats
from snfield.support.text import grouped, percent

_MOST_PANELS = 12
DESIGN_LINE: dict[str, Any] = {"linestyle": "-.", "linewidth": 1.6}


def draw_band(ax: Axes, x: Any, band: xr.Dataset, colour: str, **line: Any) -> None:
    """A posterior median with its band, paler where it is extrapolated."""
    tested = ~band["extrapolated"].values
    fill: dict[str, Any] = {"color": colour, "linewidth": 0}
    ax.fill_between(x, band["lower"], band["upper"], alpha=0.08, **fill)
    ax.fill_between(x, band["lower"], band["upper"], where=tested, alpha=0.16, **fill)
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
    style.power_ticks(ax.xaxis)
    style.legend_below(ax)


def design_basis(design: Any) -> Basis | None:
    """The basis of a figure's design curve: the B-basis by default, and none for False."""
    if design is None or design is False:
        return PRESETS["B-basis"] if design is None else None
    if isinstance(design, Basis):
        return design
    if isinstance(design, str):
        return basis_of(design, None, None)
    if not isinstance(design, Mapping) or set(design) != {"failure_probability", "credibility"}:
        raise InputError(
            'design is a preset like "B-basis", or a dict of failure_probability and credibility.'
        )
    return Basis(**design).single()


def design_label(basis: Basis) -> str:
    """The name of a design curve in a legend."""
    survival = percent(1 - basis.failure_probability)
    return f"design: {survival} survive, {percent(basis.credibility)} credible"


def draw_curves(
    ax: Axes,
    posterior: Posterior,
    query: Callable[[Any], Query],
    shares: Any,
    credibility: float,
    basis: Basis | None,
    colour: Any,
) -> tuple[xr.Dataset, list[float]]:
    """Draw the quantile curves and the design curve of `query(share)`, as magnitudes.

    It gives the curves, and the design value at the longest test, which the axes must hold.
    """
    curves = query(shares).band(credibility)
    curves, lives = abs(curves).assign_attrs(curves.attrs), curves["cycles"].values
    for column, share in enumerate(shares):
        draw_band(
            ax, lives, curves.isel(failure_probability=column), colour, **quantile_style(share)
        )
    if basis is None:
        return curves, []
    bound = np.abs(
        safe_bound(posterior, query(basis.failure_probability), basis, warn=False).values
    )
    ax.plot(lives, bound, color=colour, **DESIGN_LINE)
    return curves, [bound[np.abs(np.log(lives / posterior.tests.cycles.max())).argmin()]]


def key_of_curves(
    ax: Axes, shares: Any, credibility: float, basis: Basis | None, runout: Any
) -> None:
    """Legend entries for `draw_curves` and the tests."""
    style.key_of_tests(ax, runout)
    quantile_key(ax, shares, credibility)
    if basis is not None:
        ax.plot([], [], color="0.25", label=design_label(basis), **DESIGN_LINE)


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
    """Draw the tests, the median curve with its credible band, and the design curve.

    Run-outs are open markers with arrows. Stresses are drawn as magnitudes.

    Parameters
    ----------
    stress_ratio
        By default, every tested ratio.
    failure_probability
        The quantile curves to draw in place of the median, such as ``[0.05, 0.5, 0.95]``.
    design
        The basis of the design curve: a preset, or a dict of `failure_probability` and
        `credibility`. The default is "B-basis", and False leaves the curve out.
    label, color
        The name and the colour of this fit. Each further fit on the same `ax` gets colours and
        markers of its own, and the axes widen to hold it.
    at
        As in the fit's queries. Only the tests made under that condition are drawn.
    """
    posterior = posterior_of(fit, "uniaxial").at(at)
    tests, tested = posterior.tests, shown_ratios(posterior.tests)
    basis = design_basis(design)
    ratios = tested if stress_ratio is None else np.atleast_1d(checks.stress_ratio(stress_ratio))
    shares = np.atleast_1d(0.5 if failure_probability is None else failure_probability)
    lives, drawn = curve_cycles(tests.cycles), []
    ax, axis = style.prepared(ax), style.stress_label(measure, posterior.unit)
    overlay = PlotSeries.joins(ax, axis)
    group, stress, shown = nearest_shown(tests), np.abs(tests.stress(measure)), []
    for position, ratio in enumerate(ratios):
        match = np.flatnonzero(np.isclose(cycle.haigh_angle(tested), cycle.haigh_angle(ratio)))
        index = int(match[0]) if match.size else len(tested) + position
        series, here = PlotSeries.on(ax, index, color), (group == index) & posterior.tested_here

        def query(share: Any, ratio: float = ratio) -> Query:
            return posterior.queries.strength(
                lives, ratio, share, measure, safe=np.ndim(share) == 0
            )

        curves, held = draw_curves(ax, posterior, query, shares, credibility, basis, series.color)
        drawn.append(curves)
        style.draw_tests(
            ax,
            cycles=tests.cycles[here],
            stress=stress[here],
            runout=tests.runout[here],
            index=series.index,
            color=series.color,
        )
        shown += [*held, *stress[here]]
        note = " (tests nearby)" if len(tests.ratios) > len(tested) else ""
        note = note if here.any() else " (untested)"
        series.key(ax, label, cycle.ratio_label(ratio) + note)
    key_of_curves(ax, shares, credibility, basis, tests.runout)
    finish_wohler(ax, xr.concat(drawn, "stress_ratio", coords="all"), shown, axis, widen=overlay)
    return ax


def psn_figure(posterior: Posterior, wanted: Floats, **options: Any) -> Figure:
    """One panel of `psn`, whose options it takes, for each tested or wanted ratio."""
    ratios = list(dict.fromkeys([*shown_ratios(posterior.tests), *wanted]))[:_MOST_PANELS]
    figure, axes = panels(len(ratios))
    for ax, ratio in zip(axes, ratios, strict=True):
        psn(posterior, stress_ratio=ratio, color=style.colour(0), ax=ax, **options)
        ax.set_title(ax.get_legend_handles_labels()[1][0], fontsize="medium")
    style.share_scales(axes)
    return figure


def service_life(
    band: xr.Dataset,
    *,
    target: float | None = None,
    failure_probability: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw what `Fit.service_failure_probability` returns.

    `target` marks the repetitions that a part must last, and `failure_probability` the share that
    may have failed by then.
    """
    ax = style.prepared(ax)
    draw_band(ax, band["repetitions"], band, style.colour(0), label="median")
    quantile_key(ax, [], band.attrs["credibility"], style.colour(0))
    lowest = 1e-4
    if target is not None:
        label = f"target: {grouped(checks.one_positive('target', target))} repetitions"
        ax.axvline(target, color=style.colour(1), label=label)
    if failure_probability is not None:
        share = checks.one_probability("failure_probability", failure_probability)
        ax.axhline(share, color=style.colour(1), linestyle="--", label=f"allowed: {percent(share)}")
        lowest = min(lowest, share / 10)
    ax.set(xscale="log", yscale="log", ylim=(lowest, 1.1))
    ax.yaxis.set_major_formatter(lambda share, _: percent(share))
    ax.set(xlabel="Repetitions of the spectrum", ylabel="Share of parts that has failed")
    style.legend_below(ax)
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
    posterior = posterior_of(fit, "uniaxial", "multiaxial", "strain").at(at, load_scatter)
    miner = Miner.of(posterior, spectrum, design=True, **options)
    return draw_gassner(
        style.prepared(ax), miner, design_basis(design or False), credibility, factors
    )


def draw_gassner(
    ax: Axes, miner: Miner, basis: Basis | None, credibility: float = 0.9, factors: Any = None
) -> Axes:
    """Draw the Gassner curve of a spectrum, as an S-N curve is drawn: the load against the life."""
    factors = gassner_factors(miner) if factors is None else np.sort(np.ravel(factors))
    if len(factors) < 2:
        raise InputError("A curve needs two load factors or more. Give more, or none.")
    band, colour = miner.repetitions(0.5, factors).band(credibility), style.colour(0)
    shown = [band["median"].values]
    lower, upper = (band[end].values.clip(1e-30, 1e30) for end in ("lower", "upper"))
    fill: dict[str, Any] = {"color": colour, "linewidth": 0}
    ax.fill_betweenx(factors, lower, upper, alpha=0.08, **fill)
    ax.fill_betweenx(
        factors,
        lower,
        upper,
        where=~band["extrapolated"].values,
        alpha=0.16,
        **fill,
        label=style.band_label(credibility),
    )
    ax.plot(
        shown[0].clip(1e-30, 1e30),
        factors,
        color=colour,
        label="median",
        **quantile_style(0.5),
    )
    if basis is not None:
        query = miner.repetitions(basis.failure_probability, factors)
        shown.append(safe_bound(miner.posterior, query, basis, warn=False).values)
        ax.plot(
            shown[-1].clip(1e-30, 1e30),
            factors,
            color=style.colour(1),
            label=design_label(basis),
            **DESIGN_LINE,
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
    ax.set(xlim=(shortest / 2, lives.max() * 3), ylim=factors[[0, -1]] * [0.98, 1.02])
    style.plain_log_ticks(ax.yaxis)
    style.legend_below(ax)
    return ax
