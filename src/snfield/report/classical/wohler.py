"""S-N curves, and the straight lines that Stüssi curves are fitted as."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from snfield.classical.arguments import two_lives
from snfield.classical.groups import by_ratio
from snfield.classical.haigh import Curves
from snfield.core import Stussi, from_range
from snfield.core.cycle import ratio_label
from snfield.data import read_uniaxial
from snfield.errors import InputError, choose
from snfield.report import style
from snfield.report.classical.labels import CYCLES, families, log_spaced, side_legend

_LIVES = (1e4, 1e7)
_SCALES = {"log": ("log", "log"), "semilog": ("log", "linear"), "linear": ("linear", "linear")}


def _key(ax: Axes, ratio: float, index: int) -> None:
    look: dict[str, Any] = {"color": style.colour(index), "marker": style.marker(index)}
    ax.plot([], [], ms=5, label=ratio_label(ratio), **look)


def wohler_curves(
    curves: Curves,
    *,
    tests: Any = None,
    measure: str = "range",
    life_range: tuple[float, float] | None = None,
    unit: str | None = None,
    label: str | None = None,
    compare: Mapping[str, Curves] | None = None,
    scale: str = "log",
    ax: Axes | None = None,
) -> Axes:
    """Draw the S-N curve of each ratio, faint where it goes beyond that ratio's failures.

    Parameters
    ----------
    curves
        {ratio: curve}.
    tests
        Anything that `read_tests` takes, to draw with the curves.
    measure
        "range", "amplitude", "max" or "peak".
    life_range
        The ends of the curves. By default 1e4 and 1e7 cycles, widened to take in the tests.
    unit
        The stress unit, for the axis label. By default that of the tests.
    label, compare
        The name of `curves` in the legend, and further sets of curves by name.
    scale
        "log" for both axes, "semilog" for a linear stress axis, or "linear" for both.
    """
    xscale, yscale = choose("scale", scale, _SCALES)
    tests = None if tests is None else read_uniaxial(tests)
    groups = {} if tests is None else by_ratio(tests)
    if life_range is None:
        shown = np.concatenate(
            [_LIVES, *(np.outer(g.cycles, (0.7, 2)).flat for g in groups.values())]
        )
        life_range = (shown.min(), shown.max())
    lives = log_spaced(*two_lives(life_range))
    ratios = list(
        dict.fromkeys([*curves, *groups, *(r for c in (compare or {}).values() for r in c)])
    )
    for ratio in ratios:
        if from_range(1.0, stress_ratio=ratio, measure=measure) <= 0:
            raise InputError(
                f'The {measure} stress is not positive at {ratio_label(ratio)}. Choose "peak".'
            )

    ax = style.prepared(ax)
    for index, ratio in enumerate(ratios):
        _key(ax, ratio, index)
        if (group := groups.get(ratio)) is not None:
            stress = group.stress(measure)
            style.draw_tests(
                ax, cycles=group.cycles, stress=stress, runout=group.runout, index=index
            )
    for family, dashes in families(ax, curves, label, compare):
        for ratio, curve in family.items():
            stress = from_range(curve.strength(cycles=lives), stress_ratio=ratio, measure=measure)
            index = ratios.index(ratio)
            line = {"color": style.colour(index), "linestyle": dashes}
            tested = np.full(lives.shape, tests is None)
            if ratio in groups and len(failed := groups[ratio].cycles[~groups[ratio].runout]):
                tested = (lives >= failed.min()) & (lives <= failed.max())
            # The marker on the frame names the curve where there is no colour.
            ax.plot(
                lives[-1], stress[-1], style.marker(index), color=line["color"], ms=4, clip_on=False
            )
            ax.plot(lives, stress, alpha=0.55, linewidth=1.1, **line)
            ax.plot(lives[tested], stress[tested], linewidth=1.6, **line)
    xlim = life_range if xscale == "log" else (0, life_range[1])
    ax.set(xscale=xscale, yscale=yscale, xlim=xlim, xlabel=CYCLES, title="Wöhler curves")
    ax.set_ylabel(style.stress_label(measure, unit or (None if tests is None else tests.unit)))
    if tests is not None:
        # Some curves rise without bound at short lives.
        ax.set_ylim(top=min(ax.get_ylim()[1], 3 * tests.stress(measure).max()))
        ax.plot([], [], color="0.25", alpha=0.55, linewidth=1.1, label="faint: extrapolated")
        style.key_of_tests(ax, tests.runout)
    if yscale == "log":
        style.plain_log_ticks(ax.yaxis)
    else:
        ax.set_ylim(bottom=0)
    side_legend(ax)
    return ax


def linearisation(curves: Mapping[float, Stussi], *, tests: Any, ax: Axes | None = None) -> Axes:
    """Draw Stüssi curves and their failures as ln N against ln((T − Δσ) / (Δσ − Δσ∞)).

    Failures that bend away from their line speak against the asymptotes, or against the curve.
    """
    groups = by_ratio(read_uniaxial(tests))
    ax = style.prepared(ax)
    for index, (ratio, curve) in enumerate(curves.items()):
        if ratio not in groups or groups[ratio].runout.all():
            raise InputError(
                f"There are no failures at {ratio_label(ratio)}. Give the fitted tests."
            )
        failures = groups[ratio].select(~groups[ratio].runout)
        x = curve.linearised(failures.stress_range, ceiling=curve.ceiling, limit=curve.limit)
        style.draw_tests(
            ax, cycles=x, stress=np.log(failures.cycles), runout=failures.runout, index=index
        )
        ax.plot(x, curve.log_life(failures.stress_range), color=style.colour(index))
        _key(ax, ratio, index)
    ax.set_xlabel(r"$\ln[(T - \Delta\sigma)\,/\,(\Delta\sigma - \Delta\sigma_\infty)]$")
    ax.set(ylabel=r"$\ln N$", title="Stüssi curves as straight lines")
    style.key_of_tests(ax, False)
    side_legend(ax)
    return ax
