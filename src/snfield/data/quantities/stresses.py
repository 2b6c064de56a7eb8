"""One stress cycle per row, from any sufficient pair of columns, checked against the rest.

Each column says that a·range + b·mean has some value, so every pair is solved in one way.
"""

from dataclasses import dataclass
from itertools import combinations, compress, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from snfield.core import cycle
from snfield.data.findings import Findings, option
from snfield.data.notation.headings import MEASURES
from snfield.data.quantities.numeric import Quantity
from snfield.support.checks import Floats

#: Measured peaks miss the nominal ratio a little; this share of the range is let pass.
_SLACK = 0.01
#: "0.9" or "3" is a short way to write an exact value, not one rounded by more than this share.
_COARSEST = 0.025
#: A written ratio is taken to be exact to two decimals; one with more may have been computed.
_RATIO_ROUNDING = 0.005


class Ratio(NamedTuple):
    """Stated stress ratios, with NaN where a row has none."""

    name: str
    value: Floats
    rounding: Floats


class Cycles(NamedTuple):
    """Each row's cycle; NaN where it was refused."""

    stress_range: Floats
    mean: Floats
    ratio: Floats


@dataclass
class _Statement:
    name: str
    of_range: Floats
    of_mean: Floats
    value: Floats
    rounding: Floats


def _from_load(load: Quantity, ratio: Floats, peak: Floats) -> _Statement:
    measure, ones = str(load.column.role).partition("_")[2], np.ones_like(ratio)
    value = load.value
    if measure == "peak":
        of_range, of_mean = cycle.from_range(1.0, stress_ratio=ratio, measure=measure), 0 * ones
        value = np.where(np.abs(ratio) >= 1, np.abs(value), value)
    else:
        # A measure is linear in the mean, and mean / amplitude is 2 where mean = range.
        at_zero, at_range = cycle.MEASURES[measure](np.array([0.0, 2.0]))
        of_range, of_mean = at_zero * ones, (at_range - at_zero) * ones
    rounding = np.minimum(load.rounding, _COARSEST * peak)
    return _Statement(str(load.column), of_range, of_mean, value, rounding)


def _from_ratio(ratio: Ratio) -> _Statement:
    share = cycle.from_range(1.0, stress_ratio=ratio.value, measure="mean")
    zero = np.where(np.isfinite(share), 0.0, np.nan)
    return _Statement(ratio.name, share, zero - 1, zero, zero)


def _solve(one: _Statement, two: _Statement, shift: tuple[int, ...]) -> Floats:
    """Range and mean from two statements, each moved to an end of its rounding by `shift`."""
    first, second = one.value + shift[0] * one.rounding, two.value + shift[1] * two.rounding
    determinant = one.of_range * two.of_mean - two.of_range * one.of_mean
    determinant = np.where(np.abs(determinant) > 1e-12, determinant, np.nan)
    stress_range = (first * two.of_mean - second * one.of_mean) / determinant
    return np.array([stress_range, (one.of_range * second - two.of_range * first) / determinant])


def _solution(
    statements: list[_Statement], loads: int, *, ends: bool
) -> tuple[Floats, NDArray[np.int64]]:
    """Range and mean as written, perhaps at the four `ends` of rounding, and the pair used."""
    shifts = [(0, 0), *product((-1, 1), repeat=2)] if ends else [(0, 0)]
    size = len(statements[0].value)
    solved, used = np.full((len(shifts), 2, size), np.nan), np.full((2, size), -1)
    # Two stresses come before a stress and a ratio, which is often only nominal.
    for pair in sorted(combinations(range(len(statements)), 2), key=lambda p: p[1] >= loads):
        if pair[0] < loads and (used[0] < 0).any():
            one, two = (statements[i] for i in pair)
            rows = (used[0] < 0) & np.isfinite(_solve(one, two, shifts[0])).all(axis=0)
            for found, shift in zip(solved, shifts, strict=True):
                np.copyto(found, _solve(one, two, shift), where=rows)
            used[:, rows] = np.array(pair)[:, None]
    return solved, used


def _disagrees(statement: _Statement, solved: Floats, leeway: Floats) -> NDArray[np.bool_]:
    expected = statement.of_range * solved[:, 0] + statement.of_mean * solved[:, 1]
    margin = (
        statement.rounding + leeway + _SLACK * np.abs(solved[0, 0]) + 1e-9 * np.abs(solved[0, 1])
    )
    low, high = expected.min(axis=0) - margin, expected.max(axis=0) + margin
    return np.asarray((statement.value < low) | (statement.value > high))


def _check_signs(
    loads: list[Quantity], ratio: Floats, line: NDArray[np.int64], findings: Findings
) -> NDArray[np.bool_]:
    """Refuse maxima and peaks whose sign or meaning does not go with the ratio."""
    refused = np.zeros(len(line), dtype=bool)
    if len({load.column.role for load in loads}) > 1:
        return refused
    column, value = loads[0].column, loads[0].value
    if str(column.role).endswith("_max"):
        refused = ((ratio > 1) | np.isinf(ratio)) & (value > 0)
        findings.problem(
            f"the maximum in {column} is positive, but a cycle with R > 1 or R = -inf is wholly "
            "compressive. If the column holds peak magnitudes, declare that with "
            f"{option('measure', 'peak')}.",
            line[refused],
        )
    elif str(column.role).endswith("_peak") and column.heading.weak and not column.declared:
        refused = (ratio < -1) & np.isfinite(ratio) & (value > 0)
        findings.problem(
            f"at R < -1, {column} may be the maximum or the larger, compressive peak. "
            f"Say which with {option('measure', 'peak')} or max.",
            line[refused],
        )
    return refused


def _ratios(
    solved: Floats, stated: Ratio | None, paired: NDArray[np.bool_], notes: list[str]
) -> Floats:
    """The stated ratio, or else the one that two stresses give, grouped within their rounding."""
    exact, *corners = (
        cycle.ratio_from_mean(stress_amplitude=stress_range / 2, stress_mean=mean)
        for stress_range, mean in solved
    )
    # Sums leave 1e-14 where the maximum or the minimum is zero.
    exact = tidy(np.where(np.abs(exact) > 1e11, -np.inf, np.round(exact, 13)))
    ratio, loose = exact, paired
    if stated:
        ratio = np.where(np.isnan(stated.value), exact, stated.value)
        computed = (stated.rounding > 0) & (stated.rounding < _RATIO_ROUNDING / 2)
        loose = paired & (np.isnan(stated.value) | computed)
    nominal = nominal_ratios(
        np.where(loose, exact, np.nan),
        stress_range=solved[0, 0],
        mean=solved[0, 1],
        corners=corners,
    )
    if (moved := ~np.isnan(nominal) & (nominal != ratio)).any():
        names = ", ".join(cycle.ratio_label(value) for value in np.unique(nominal[moved])[:10])
        notes.append(
            f"Grouped {moved.sum()} of the computed ratios, within the rounding of their "
            f"stresses, at {names}."
        )
    ratio = without_noise(np.where(np.isnan(nominal), ratio, nominal))
    return np.where(np.isinf(ratio), -np.inf, ratio + 0.0)


def read_cycles(
    loads: list[Quantity],
    ratios: list[Ratio],
    line: NDArray[np.int64],
    findings: Findings,
    *,
    multiaxial: bool,
    nodes: bool = False,
) -> Cycles:
    """Solve each row's cycle.

    A node, and one of the two stresses of a multiaxial table, may have no amplitude. They are
    given by range and mean, and their ratios are not worked out.
    """
    may_rest = multiaxial or nodes
    loads = sorted(loads, key=lambda load: MEASURES.index(str(load.column.role).partition("_")[2]))
    part = str(loads[0].column.role).partition("_")[0]
    ratio = ratios[0].value if ratios else np.full(len(line), np.nan)
    with np.errstate(all="ignore"):
        peak = np.fmax.reduce([np.abs(load.value) for load in loads])
        statements = [_from_load(load, ratio, peak) for load in loads]
        statements += map(_from_ratio, ratios)
        # The ends of rounding serve to group ratios, and to check a third column.
        solved, used = _solution(statements, len(loads), ends=not may_rest or len(statements) > 2)
        if multiaxial:
            # A mean of zero beside an empty amplitude does not say that the stress is absent.
            sized = [load.value == 0 for load in loads if load.column.role != f"{part}_mean"]
            absent = (peak == 0) & (np.any(sized, axis=0) if sized else True)
            solved[..., absent & (used[0] < 0)] = 0.0
        refused = _check_signs(loads, ratio, line, findings)
        if not may_rest:
            findings.problem(
                "R = 1 is a static load, not a cycle. Correct or remove the row.", line[ratio == 1]
            )
            refused |= ratio == 1
        for index, statement in enumerate(statements):
            if ((used == index).any(axis=0) | (used[0] < 0)).all():
                continue  # It cannot contradict a solution that it is part of.
            leeway = np.zeros(len(line))
            if index >= len(loads):
                stated = ratios[index - len(loads)]
                leeway = np.minimum(stated.rounding, _RATIO_ROUNDING) / (1 - stated.value) ** 2
            wrong = _disagrees(statement, solved, leeway * np.abs(solved[0, 0])) & ~refused
            refused |= wrong
            for one, two in np.unique(used[:, wrong], axis=1).T:
                findings.problem(
                    f"{statements[one].name} and {statements[two].name} contradict "
                    f"{statement.name}. Correct the row (check the signs), leave it out with "
                    "--where, or set a column aside with --columns label=HEADING.",
                    line[wrong & (used[0] == one) & (used[1] == two)],
                )
        stress_range, mean = solved[0]
        too_small = stress_range < 0 if may_rest else stress_range <= 0
        findings.problem(
            f"the {part} range must be {'0 or more' if nodes else 'positive'}, so the maximum must "
            "be above the minimum and the sign must go with R. Correct or remove the row.",
            line[too_small & ~refused],
        )
        unsolved = np.isnan(stress_range) & ~refused & ~np.isin(line, findings.troubled_lines())
        # A cell that is neither a number nor blank has been refused already.
        blank = np.any([np.isnan(load.value) for load in loads], axis=0)
        blank |= np.any([np.isnan(stated.value) for stated in ratios], axis=0)
        names = ", ".join(statement.name for statement in statements)
        findings.problem(
            f"a value is missing among {names}. Fill it in, or remove the row.",
            line[unsolved & blank],
        )
        findings.problem(
            f"at this ratio {names} do not give the size of the cycle. Add the range or amplitude.",
            line[unsolved & ~blank],
        )
        paired = (used[1] < len(loads)) & (stress_range > 0) & ~refused
        if not may_rest:
            ratio = _ratios(solved, ratios[0] if ratios else None, paired, findings.notes)
    sizes = [load.column.role in (f"{part}_range", f"{part}_amplitude") for load in loads]
    # What a column gives directly keeps every digit.
    direct = np.full(len(line), np.nan)
    for statement in compress(statements, sizes):
        direct = np.where(np.isnan(direct), statement.value / statement.of_range, direct)
    stress_range = np.where(np.isnan(direct), tidy(stress_range), direct)
    means = [load.value for load in loads if load.column.role == f"{part}_mean"]
    mean = np.where(np.isnan(means[0]), tidy(mean), means[0]) if means else tidy(mean)
    if not may_rest:
        stress_range, ratio = cycle.with_held_mean(stress_range, ratio, mean)
    return Cycles(*(np.where(refused, np.nan, value) for value in (stress_range, mean, ratio)))


#: Nominal ratios are multiples of one over these, the simplest first.
_DENOMINATORS = (1, 2, 10, 3, 4, 20, 100, 1000)
_NOISE_DIGITS = 9


def tidy(values: Floats, digits: int = 12) -> Floats:
    """Computed values without the binary noise in their last digits."""
    with np.errstate(all="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(values)))
        shifted = values * 10.0**decimals
        found = np.round(shifted) / 10.0**decimals
        # The quotient has no noise if the power of ten is exact. Near a tie, the product's counts.
        sure = (decimals >= 0) & (decimals <= 22) & (np.abs(shifted % 1 - 0.5) > 0.01)
    distinct, places = np.unique(values[~sure], return_inverse=True)
    found[~sure] = np.array([float(f"{v:.{digits}g}") for v in distinct.tolist()])[places]
    return found + 0.0


def _distinct_within(groups: Floats, values: Floats) -> NDArray[np.int64]:
    """For each row, how many distinct values its group has."""
    return np.asarray(pd.Series(values).groupby(groups, dropna=False).transform("nunique"))


def without_noise(ratio: Floats) -> Floats:
    """Ratios in which 0.1 and 0.10000000000000002 are the same."""
    rounded = np.round(ratio, _NOISE_DIGITS) + 0.0
    return np.where(_distinct_within(rounded, ratio) > 1, rounded, ratio)


def _at_fixed_mean(stress_range: Floats, mean: Floats) -> NDArray[np.bool_]:
    """The tests of a series that holds the mean stress and varies the range."""
    mean = tidy(mean, _NOISE_DIGITS)
    levels = _distinct_within(mean, stress_range)
    return np.asarray((mean != 0) & (levels >= (2 if len(set(mean)) == 1 else 3)))


def nominal_ratios(
    ratio: Floats, *, stress_range: Floats, mean: Floats, corners: list[Floats]
) -> Floats:
    """The simple ratio that several tests share within their rounding; NaN for the others.

    `corners` holds the ratios that each test would have at the ends of its rounding.
    """
    angles = cycle.haigh_angle(np.array(corners))
    low, high = angles.min(axis=0) - 1e-12, angles.max(axis=0) + 1e-12
    nominal = np.full(len(ratio), np.nan)
    free = np.isfinite(ratio) & ~_at_fixed_mean(stress_range, mean)
    for denominator in _DENOMINATORS:
        simple = np.round(ratio * denominator) / denominator + 0.0
        angle = cycle.haigh_angle(simple)
        rows = np.flatnonzero(free & (low <= angle) & (angle <= high) & (simple != 1))
        rows = rows[_distinct_within(simple[rows], stress_range[rows]) > 1]
        nominal[rows], free[rows] = simple[rows], False
    return nominal
