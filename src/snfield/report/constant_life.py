"""Lines of constant life in the plane of σa and τa, with credible bands."""

from __future__ import annotations

import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from snfield.core.cycle import ratio_label
from snfield.posterior.load_diagrams import alike, constant_life_lines, rays
from snfield.posterior.multiaxial import MultiaxialPosterior, multiaxial_posterior
from snfield.posterior.sampled import Fitted, Sampled
from snfield.report import series, style
from snfield.support import checks
from snfield.support.text import grouped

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


def _draw_failures(ax: Axes, posterior: MultiaxialPosterior, lines: xr.Dataset) -> None:
    """Failures under the lines' kind of load, each moved along its S-N curve to the nearest."""
    tests, loads, lives = posterior.tests, posterior.loads, lines["cycles"].values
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


def draw_lines(ax: Axes, posterior: MultiaxialPosterior, lines: xr.Dataset | str) -> None:
    """Draw lines over `cycles` and `angle_deg` with their tests, or say why there are none."""
    ax.set_xlabel(style.with_unit("Normal stress amplitude σa", posterior.unit))
    ax.set_ylabel(style.with_unit("Shear stress amplitude τa", posterior.unit))
    if isinstance(lines, str):
        ax.text(
            0.5, 0.5, textwrap.fill(lines, 45), ha="center", va="center", transform=ax.transAxes
        )
        return
    share = lines["failure_probability"].item()
    for index, life in enumerate(lines["cycles"].values):
        _draw_line(ax, lines.isel(cycles=index), style.colour(index), series.quantile_style(share))
        series.Series.on(ax, index).key(ax, None, f"{grouped(life)} cycles")
    _draw_failures(ax, posterior, lines)
    series.quantile_key(ax, [share], lines.attrs["credibility"])
    ax.set(xlim=(0, None), ylim=(0, None))
    style.legend_below(ax, lines.attrs.get("assumptions"))


def shear_against_normal(
    fit: Fitted[Any] | Sampled[Any],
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
    posterior = multiaxial_posterior(fit)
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
