"""The R-S-N models of Zhu, Wang, Li, Suo and Zhang (2015)."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from snfield.classical.arguments import one_ratio
from snfield.classical.basquin import from_decimal_line
from snfield.classical.criteria import goodman_limit
from snfield.classical.groups import failures_by_ratio, falling_line
from snfield.core import Stromeyer, from_range, to_range
from snfield.core.arrays import Array
from snfield.core.cycle import ratio_label
from snfield.errors import ExtrapolationWarning, InputError, MethodWarning, NoSolutionError, choose
from snfield.support import checks
from snfield.support.text import number

#: Whether each form, named for its measure of stress, has a fatigue limit S0.
_HAS_LIMIT = {"amplitude": False, "max": True}
#: The strength at these lives may lie this share beyond that of the tested ratios on either side.
_CHECKED_LIVES, _ALLOWED_SWING = np.array([1e5, 1e6, 1e7]), 0.1


@dataclass(frozen=True, kw_only=True, eq=False)
class RSN:
    """lg N = a(R) − b(R) lg Sa, or lg N = a(R) − b(R) lg(Smax − S0(R)); see `fit_rsn`.

    Attributes
    ----------
    form
        "amplitude" or "max".
    a, b
        The quadratics' coefficients of R², R and 1.
    tested_ratios
        The ratios behind the quadratics, in rising order.
    lines
        The regression at each tested ratio; empty for given coefficients.
    """

    form: str
    a: tuple[float, ...]
    b: tuple[float, ...]
    tested_ratios: tuple[float, ...]
    lines: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    _limit: Callable[..., Array] = field(repr=False)

    def coefficients(self, *, stress_ratio: float) -> dict[str, float]:
        """a, b and the limit S0 (zero in the amplitude form) at one ratio.

        Warns
        -----
        ExtrapolationWarning
            Outside the tested ratios.
        MethodWarning
            If the quadratics swing away from the tested ratios on either side.
        """
        ratio = one_ratio(stress_ratio)
        lowest, highest = self.tested_ratios[0], self.tested_ratios[-1]
        _require_defined([ratio, lowest], self.form)
        coefficients = self._quadratics(ratio)
        if lowest <= ratio <= highest:
            self._warn_of_swing(ratio)
        else:
            warnings.warn(
                f"{ratio_label(ratio)} is outside the tested ratios, {lowest:.4g} to "
                f"{highest:.4g}. The quadratics a(R) and b(R) can be far off there.",
                ExtrapolationWarning,
                stacklevel=3,
            )
        return coefficients

    def curve(self, *, stress_ratio: float) -> Stromeyer:
        """The median S-N curve at one ratio, in stress ranges like every core curve."""
        return self._curve(stress_ratio, self.coefficients(stress_ratio=stress_ratio))

    def life(
        self,
        *,
        stress_ratio: float,
        stress_range: ArrayLike | None = None,
        stress_amplitude: ArrayLike | None = None,
        stress_max: ArrayLike | None = None,
    ) -> Array:
        """The median life at one ratio, given one of the three measures of stress."""
        stresses = {"range": stress_range, "amplitude": stress_amplitude, "max": stress_max}
        given = [(measure, value) for measure, value in stresses.items() if value is not None]
        if len(given) != 1:
            raise InputError("Give exactly one of stress_range, stress_amplitude and stress_max.")
        measure, value = given[0]
        curve = self.curve(stress_ratio=stress_ratio)
        value = checks.finite(f"stress_{measure}", value)
        life = curve.life(stress_range=to_range(value, stress_ratio=stress_ratio, measure=measure))
        if np.any(life < 1):
            raise NoSolutionError(
                f"{ratio_label(stress_ratio)}: the stress {measure} {number(value.max())} gives "
                "less than one cycle, far beyond any test. Check the stress and its measure."
            )
        return life

    def _quadratics(self, ratio: float) -> dict[str, float]:
        a, b = float(np.polyval(self.a, ratio)), float(np.polyval(self.b, ratio))
        if b <= 0:
            raise NoSolutionError(
                f"{ratio_label(ratio)}: the quadratic gives b = {number(b)}, so life would rise "
                "with stress. Stay nearer to a tested ratio, or use the Bayesian fit."
            )
        return {"a": a, "b": b, "limit_max": float(self._limit(stress_ratio=ratio))}

    def _curve(self, ratio: float, coefficients: Mapping[str, float]) -> Stromeyer:
        a, b, limit = (coefficients[name] for name in ("a", "b", "limit_max"))
        per_range = float(from_range(1.0, stress_ratio=ratio, measure=self.form))
        line = from_decimal_line(intercept=a, exponent=b, per_range=per_range)
        return Stromeyer(intercept=line.intercept, exponent=b, limit=limit / per_range)

    def _tested_curve(self, ratio: float) -> Stromeyer:
        if self.lines.empty:
            return self._curve(ratio, self._quadratics(ratio))
        return self._curve(ratio, self.lines.set_index("stress_ratio").loc[ratio])

    def _warn_of_swing(self, ratio: float) -> None:
        # The strength is a quotient of two quadratics, so it can peak between the tested ratios.
        below = max(tested for tested in self.tested_ratios if tested <= ratio)
        above = min(tested for tested in self.tested_ratios if tested >= ratio)
        sides = np.array(
            [self._tested_curve(side).strength(cycles=_CHECKED_LIVES) for side in (below, above)]
        )
        own = self._curve(ratio, self._quadratics(ratio)).strength(cycles=_CHECKED_LIVES)
        nearest = np.clip(own, sides.min(axis=0), sides.max(axis=0))
        swing = np.abs(own / nearest - 1)
        if swing.max() > _ALLOWED_SWING:
            at = swing.argmax()
            tested = {below: sides[0, at], above: sides[1, at]}
            warnings.warn(
                f"{ratio_label(ratio)}: the quadratics give the amplitude {number(own[at] / 2)} at "
                f"{number(_CHECKED_LIVES[at])} cycles, but the tests give "
                + " and ".join(f"{number(s / 2)} at {ratio_label(r)}" for r, s in tested.items())
                + ". Do not design from this curve.",
                MethodWarning,
                stacklevel=4,
            )


def fit_rsn(
    tests: Any,
    *,
    form: str = "amplitude",
    limits_max: Mapping[float, float] | None = None,
    reversed_amplitude: float | None = None,
    ultimate_strength: float | None = None,
) -> RSN:
    """Fit a line at each ratio, and then quadratics in R to the lines' coefficients.

    Parameters
    ----------
    tests
        Anything that `read_tests` takes, at three finite ratios or more.
    form
        "amplitude" for the power law in Sa, "max" for the three-parameter law in Smax − S0.
    limits_max
        For "max": {ratio: S0}, fatigue limits as maximum stresses, such as staircases give.
        Between those ratios the limit follows straight lines in the Haigh diagram.
    reversed_amplitude, ultimate_strength
        For "max", instead of `limits_max`: S0(R) is then `goodman_limit`.
    """
    limit = _limit_law(form, limits_max, reversed_amplitude, ultimate_strength)
    groups = failures_by_ratio(tests, "R-S-N regression")
    _require_defined(list(groups), form)
    if len(groups) < 3:
        raise NoSolutionError(
            "The quadratics of R-S-N need three stress ratios, and the tests have only "
            f"{' and '.join(map(ratio_label, groups))}."
        )
    rows = []
    for ratio, failures in groups.items():
        floor = float(limit(stress_ratio=ratio))
        excess = failures.stress(form) - floor
        if (below := excess <= 0).any():
            raise NoSolutionError(
                f"{failures.where(below)}: at {ratio_label(ratio)}, a failure at the maximum "
                f"stress {number(failures.stress(form)[below][0])} is not above the limit "
                f"{number(floor)}. Give a lower limit, or leave the staircase tests out."
            )
        line = falling_line(np.log10(excess), np.log10(failures.cycles), place=ratio_label(ratio))
        rows.append((ratio, line.intercept, -line.slope, floor, line.r_squared))
    lines = pd.DataFrame(rows, columns=["stress_ratio", "a", "b", "limit_max", "r_squared"])
    a, b = (tuple(np.polyfit(list(groups), lines[name], 2).tolist()) for name in "ab")
    return RSN(form=form, a=a, b=b, tested_ratios=tuple(sorted(groups)), lines=lines, _limit=limit)


def rsn_from_coefficients(
    *,
    a: ArrayLike,
    b: ArrayLike,
    tested_ratios: ArrayLike,
    form: str = "amplitude",
    limits_max: Mapping[float, float] | None = None,
    reversed_amplitude: float | None = None,
    ultimate_strength: float | None = None,
) -> RSN:
    """Build an R-S-N model from published quadratics.

    Parameters
    ----------
    a, b
        The coefficients of R², R and 1, with b(R) positive.
    tested_ratios
        The ratios of the tests behind them, against which other ratios are checked.
    form, limits_max, reversed_amplitude, ultimate_strength
        As for `fit_rsn`.
    """
    limit = _limit_law(form, limits_max, reversed_amplitude, ultimate_strength)
    a, b = checks.finite("a", a), checks.finite("b", b)
    ratios = np.unique(checks.stress_ratio(tested_ratios)).tolist()
    if a.shape != (3,) or b.shape != (3,):
        raise InputError("a and b must each be three numbers: the coefficients of R², R and 1.")
    if len(ratios) < 3:
        raise InputError("tested_ratios must list the three or more ratios behind the quadratics.")
    _require_defined(ratios, form)
    return RSN(
        form=form,
        a=tuple(a.tolist()),
        b=tuple(b.tolist()),
        tested_ratios=tuple(ratios),
        _limit=limit,
    )


def _require_defined(ratios: Sequence[float], form: str) -> None:
    if np.isinf(ratios).any():
        raise NoSolutionError(
            "R = -inf: the quadratics of R-S-N are undefined there. Leave that ratio out, or use "
            "the Stüssi method or the Bayesian fit."
        )
    if max(ratios) > 1 and (min(ratios) < 1 or form == "max"):
        raise NoSolutionError(
            f"{ratio_label(max(ratios))} is wholly compressive. R-S-N covers such ratios only in "
            "the amplitude form, and not together with ratios below 1. Leave it out."
        )


def _limit_law(
    form: str,
    limits_max: Mapping[float, float] | None,
    reversed_amplitude: float | None,
    ultimate_strength: float | None,
) -> Callable[..., Array]:
    """S0 as a function of `stress_ratio`."""
    if not choose("form", form, _HAS_LIMIT):
        if (limits_max, reversed_amplitude, ultimate_strength) != (None, None, None):
            raise InputError(
                "The amplitude form has no fatigue limit, so it takes no limits_max, "
                'reversed_amplitude or ultimate_strength. Leave them out, or choose form="max".'
            )
        return lambda stress_ratio: 0.0
    if limits_max is None and reversed_amplitude is not None and ultimate_strength is not None:
        return partial(
            goodman_limit,
            reversed_amplitude=reversed_amplitude,
            ultimate_strength=ultimate_strength,
        )
    if not isinstance(limits_max, Mapping) or reversed_amplitude is not None:
        raise InputError(
            "The max form needs its fatigue limit S0(R) from one source: limits_max, as "
            "{ratio: maximum stress}, or reversed_amplitude with ultimate_strength for Goodman's."
        )
    ratios = checks.finite("each ratio of limits_max", list(limits_max))
    limits = checks.positive("each limit of limits_max", list(limits_max.values()))
    order = np.argsort(ratios)
    return partial(_between_limits, ratios[order], limits[order])


def _between_limits(ratios: checks.Floats, limits: checks.Floats, *, stress_ratio: float) -> float:
    if not ratios[0] <= stress_ratio <= ratios[-1]:
        raise NoSolutionError(
            f"{ratio_label(stress_ratio)} has no fatigue limit: limits_max covers only "
            f"{ratios[0]:g} to {ratios[-1]:g}. Add one, or use Goodman's limit."
        )
    # Along a straight line in the Haigh diagram, 1 / Smax is linear in R.
    return float(1 / np.interp(stress_ratio, ratios, 1 / limits))
