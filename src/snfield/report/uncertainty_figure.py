"""The sources of uncertainty, along life or along the stress ratio."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from snfield.core import cycle
from snfield.errors import InputError
from snfield.report import style
from snfield.support.text import grouped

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
