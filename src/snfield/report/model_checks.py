"""Figures that check a fit: its residuals, its priors, and where its uncertainty comes from."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from scipy import special

from snfield.core import cycle
from snfield.core.distributions import DISTRIBUTIONS
from snfield.errors import InputError, choose
from snfield.model.base import stop_counts
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.bands import band_levels, quantiles
from snfield.posterior.diagrams import psn_curves
from snfield.posterior.lives import Lives
from snfield.posterior.loads import only_ratio
from snfield.posterior.posterior import At, Fitted, Posterior, posterior_of
from snfield.posterior.predictive import Predictive
from snfield.report import style
from snfield.sampling.draws import spread_out
from snfield.support.text import grouped

_CAMPAIGNS = 400
_PAPER = np.array([0.001, 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999])


def _adjusted_ranks(runout: np.ndarray) -> np.ndarray:
    """Johnson's ranks of sorted lives, which run-outs push up."""
    left = len(runout) - np.arange(len(runout))
    return (len(runout) + 1) * (1 - np.cumprod(np.where(runout, 1, left / (left + 1))))


def residuals(fit: Fitted | Posterior, *, ax: Axes | None = None) -> Axes:
    """Draw the failures' standardised residuals on Weibull (or normal) probability paper.

    They follow the diagonal if the distribution suits the tests.
    """
    posterior = posterior_of(fit, "uniaxial", "strain")
    ax, tests, family = (
        style.prepared(ax),
        posterior.tests,
        posterior.model.specification.distribution,
    )
    paper = DISTRIBUTIONS[family].quantile
    shares = Predictive.of(posterior.field).at_life.clip(1e-12, 1 - 1e-12)
    residual = np.median(paper(shares), axis=0)
    order = np.lexsort([tests.runout, residual])
    ranks = _adjusted_ranks(tests.runout[order])[~tests.runout[order]]
    order = order[~tests.runout[order]]
    low, middle, high = paper(
        special.betaincinv(ranks, len(tests) + 1 - ranks, [[0.05], [0.5], [0.95]])
    )
    ax.fill_betweenx(middle, low, high, color="0.88", label="expected range (90 %)")
    ax.axline((0, 0), slope=1, color="0.3", linewidth=1)
    for index, ratio in enumerate(shown_ratios(tests)):
        here = nearest_shown(tests)[order] == index
        look: dict[str, Any] = {
            "color": style.colour(index),
            "marker": style.marker(index),
            "ms": 4,
        }
        ax.plot(
            residual[order][here],
            middle[here],
            linestyle="",
            label=cycle.ratio_label(ratio) if len(tests.ratios) > 1 else "failure",
            **look,
        )
    ax.set_yticks(paper(_PAPER), [f"{100 * share:g}" for share in _PAPER])
    ax.set_ylim(middle[0] - 0.4, middle[-1] + 0.4)
    name = "normal" if family == "lognormal" else "Weibull"
    ax.set(xlabel="Standardised residual", ylabel=f"Failed [%], {name} scale")
    ax.legend(fontsize="small")
    return ax


def predictive(fit: Fitted | Posterior, *, prior: bool = False, ax: Axes | None = None) -> Axes:
    """Draw the share of the tests that has broken against ln N, beside predicted campaigns.

    Those campaigns have the same loads, and stop where the real tests did. With `prior`, they are
    predicted before the tests count.
    """
    posterior, ax = posterior_of(fit), style.prepared(ax)
    tests, field = posterior.tests, posterior.prior_field if prior else posterior.field
    field = field.select(spread_out(len(field), _CAMPAIGNS))
    shares = np.random.default_rng(posterior.seed).uniform(1e-16, 1, (len(field), len(tests)))
    with np.errstate(all="ignore"):
        lives = field.at_tests(Lives.life, shares)
    lives = np.sort(np.where(lives < stop_counts(tests), lives, np.inf))
    grid = np.geomspace(tests.cycles.min() / 5, tests.cycles.max() * 5, 200)
    broken = np.array([np.searchsorted(row, grid) for row in lives]) / len(tests)
    median, lower, upper = quantiles(broken, band_levels(0.9))
    colour, source = style.colour(0), "the prior" if prior else "the fit"
    ax.fill_between(
        grid,
        lower,
        upper,
        color=colour,
        alpha=0.2,
        lw=0,
        label=f"90 % of the campaigns that {source} predicts",
    )
    ax.plot(grid, median, color=colour, label="their median")
    failures = np.sort(tests.cycles[~tests.runout])
    steps = np.append(np.arange(len(failures) + 1), len(failures)) / len(tests)
    ax.step([grid[0], *failures, grid[-1]], steps, where="post", color="black", label="the tests")
    ax.set(
        xscale="log",
        xlim=grid[[0, -1]],
        xlabel="Cycles",
        ylabel="Share of the tests that has broken",
    )
    ax.legend(fontsize="small")
    return ax


def prior_and_posterior(fit: Fitted | Posterior, parameter: str, *, ax: Axes | None = None) -> Axes:
    """Draw the median, 50 % and 90 % intervals of a parameter, before and after the tests."""
    posterior = posterior_of(fit, "uniaxial", "strain")
    ax = style.prepared(ax)
    after = choose(
        "parameter", parameter, {str(k): v for k, v in posterior.draws.posterior.items()}
    )
    with np.errstate(all="ignore"):
        prior = posterior.prior_variables()[parameter]
    for draws, name, colour, shift in (
        (prior, "Prior", "0.6", -0.17),
        (after, "Posterior", style.colour(0), 0.17),
    ):
        values = draws.values.reshape(draws.shape[0] * draws.shape[1], -1)
        ends = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        rows = np.arange(values.shape[1]) + shift
        ax.hlines(rows, ends[0], ends[4], color=colour, linewidth=1.3)
        ax.hlines(rows, ends[1], ends[3], color=colour, linewidth=4, label=name)
        ax.plot(ends[2], rows, "|", color="black", ms=7)
    names = [
        cycle.ratio_label(key) if dim == "stress_ratio" else style.plain(str(key))
        for dim in after.dims[2:3]
        for key in after[dim].values
    ]
    ax.set_yticks(range(len(names)), names)
    ax.set_ylim(len(rows) - 0.4, -0.6)
    if prior.min() > 0 and after.min() > 0 and parameter not in ("threshold", "walker_exponent"):
        ax.set_xscale("log")
        style.plain_log_ticks(ax.xaxis)
    stress = parameter.endswith(("strength", "limit"))
    ax.set_xlabel(style.with_unit(parameter.replace("_", " "), posterior.unit if stress else None))
    ax.legend(fontsize="small")
    return ax


def prior_curves(
    fit: Fitted | Posterior,
    *,
    stress_ratio: float | None = None,
    at: At = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the 90 % band of the median curve before the tests count, and after."""
    posterior = posterior_of(fit, "uniaxial").at(at)
    ax, tests = style.prepared(ax), posterior.tests
    ratio = only_ratio(posterior.tests, stress_ratio)
    for prior, colour in ((True, "0.5"), (False, style.colour(0))):
        band = psn_curves(
            posterior.prior_queries if prior else posterior.queries,
            stress_ratio=ratio,
            failure_probability=0.5,
        )
        ax.fill_between(
            band["cycles"], band["lower"], band["upper"], color=colour, alpha=0.25, linewidth=0
        )
        name = f"{'Prior' if prior else 'Posterior'}, {cycle.ratio_label(ratio)}"
        ax.plot(band["cycles"], band["median"], color=colour, label=name)
    here = tests.select((tests.stress_ratio == ratio) & posterior.tested_here)
    style.draw_tests(ax, cycles=here.cycles, stress=here.stress_range, runout=here.runout)
    ax.set(
        xscale="log",
        yscale="log",
        xlabel="Cycles",
        ylabel=style.stress_label("range", posterior.unit),
    )
    style.plain_log_ticks(ax.yaxis)
    ax.legend(fontsize="small")
    return ax


_NAMES = {
    "specimens": "scatter between specimens",
    "batches": "scatter between batches",
    "parameters": "doubt: parameters",
    "ratio": "doubt: untested ratio",
    "model": "doubt: choice of model",
}
_HATCHES = ("", "..", "//", "xx", "\\\\")


def uncertainty_shares(shares: xr.DataArray, *, ax: Axes | None = None) -> Axes:
    """Draw what `Fit.uncertainty_shares` returns for a list of lives, or for a list of ratios."""
    if shares.dims not in (("source", "cycles"), ("source", "stress_ratio")):
        raise InputError(
            "Give uncertainty_shares a list of cycles or of ratios, and one of the other."
        )
    ax, values = style.prepared(ax), shares[shares.dims[1]].values
    along_life = shares.dims[1] == "cycles"
    x = values if along_life else cycle.haigh_angle(values)
    order = np.argsort(x)
    x, parts = x[order], (shares * shares["sd"] ** 2).values[:, order]
    tops = parts.cumsum(axis=0)
    for index, name in enumerate(shares["source"].values):
        if parts[index].max() > 1e-9 * tops.max():
            look: dict[str, Any] = {
                "facecolor": style.colour(index),
                "hatch": _HATCHES[index],
                "alpha": 0.6,
            }
            ax.fill_between(x, tops[index] - parts[index], tops[index], label=_NAMES[name], **look)
    if along_life:
        ax.set(xscale="log", xlabel="Cycles")
        where = cycle.ratio_label(shares["stress_ratio"].item())
    else:
        ticks = np.unique(np.linspace(0, len(x) - 1, 9).round().astype(int))
        ax.set_xticks(x[ticks], [f"{ratio:.2g}" for ratio in values[order][ticks]])
        ax.set_xlabel("Stress ratio R, from compression to tension")
        where = f"{grouped(shares['cycles'].item())} cycles"
    ax.set(xlim=x[[0, -1]], ylim=(0, None), ylabel="Variance of ln strength")
    ax.set_title(f"Where the variance comes from, at {where}", fontsize="medium")
    style.legend_below(ax)
    return ax
