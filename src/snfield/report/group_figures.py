"""The curves of a fit's groups on one pair of axes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from snfield.decisions.groups import tested_groups
from snfield.errors import InputError
from snfield.model.terms import Batch
from snfield.model.uniaxial import nearest_shown, shown_ratios
from snfield.posterior.posterior import Fitted, Posterior, posterior_of
from snfield.report import style
from snfield.report.field_figures import psn
from snfield.report.strain_figures import strain_life
from snfield.sampling.draws import spread_out
from snfield.support.text import cell

_MOST_GROUPS = 8


def _draw_groups(
    posterior: Posterior, draw: Callable[..., Axes], ax: Axes | None, **options: Any
) -> Axes:
    """Call `draw` for each tested group, or else for each batch, on the same axes."""
    shown = tested_groups(posterior)
    for term in posterior.terms:
        if isinstance(term, Batch) and not shown:
            shown = [{term.column: level} for level in term.levels]
    if not shown:
        raise InputError("This fit has no groups. Fit with factors, covariates, a batch or sizes.")
    ax = style.prepared(ax)
    for index in spread_out(len(shown), _MOST_GROUPS):
        label = ", ".join(f"{column} = {cell(value)}" for column, value in shown[index].items())
        draw(posterior, at=shown[index], label=label, ax=ax, **{"design": False} | options)
    if len(shown) > _MOST_GROUPS:
        ax.set_title(
            f"{_MOST_GROUPS} of the {len(shown)} groups, with the weakest and the strongest",
            fontsize="medium",
        )
    return ax


def groups(fit: Fitted | Posterior, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw the tests and the median curves of a fit's groups together.

    It takes the options of `psn` or of `strain_life`. The default ratio is that with most tests.
    """
    posterior = posterior_of(fit, "uniaxial", "strain")
    if posterior.model.kind == "strain":
        return _draw_groups(posterior, strain_life, ax, **{"parts": False} | options)
    busiest = shown_ratios(posterior.tests)[np.bincount(nearest_shown(posterior.tests)).argmax()]
    return _draw_groups(posterior, psn, ax, **{"stress_ratio": busiest} | options)
