"""Line styles, legends and labels that the figures of the closed forms share."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from snfield.classical.haigh import Curves
from snfield.report.style import dashes, plain

CYCLES = "Cycles to failure N"


def life_label(cycles: float) -> str:
    """A life as a power of ten, for a legend."""
    mantissa, exponent = f"{cycles:.2e}".split("e")
    factor = "" if float(mantissa) == 1 else rf"{float(mantissa):g}\times"
    return f"$N = {factor}10^{{{int(exponent)}}}$"


def log_spaced(first: float, last: float) -> Any:
    """Enough lives for a smooth curve."""
    return np.geomspace(first, last, 200)


def families(
    ax: Axes, curves: Curves, label: str | None, compare: Mapping[str, Curves] | None
) -> Iterator[tuple[Curves, Any]]:
    """Each set of curves with its line style, which goes into the legend after the last set."""
    named = [(label, curves), *(compare or {}).items()]
    for index, (_, family) in enumerate(named):
        yield family, dashes(index)
    for index, (name, _) in enumerate(named):
        if name:
            ax.plot([], [], color="0.25", linestyle=dashes(index), label=plain(name))


def side_legend(ax: Axes) -> None:
    """A legend beside the axes, where it hides nothing."""
    ax.legend(loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False, fontsize="small")
