"""The load columns of a uniaxial or multiaxial table, from its quantities and the options."""

import numpy as np

from snfield.core.cycle import ratio_label
from snfield.data.findings import Findings, listed, option, quoted
from snfield.data.layout.body import Body
from snfield.data.layout.columns import with_role
from snfield.data.notation.headings import BARE_ROLES, LOAD_ROLES
from snfield.data.notation.remarks import mentioned_ratio, section_ratios
from snfield.data.options import Options, Purpose
from snfield.data.quantities.numeric import Quantity
from snfield.data.quantities.stresses import Cycles, Ratio, read_cycles
from snfield.data.quantities.unread import check_shear_and_counts, check_stresses
from snfield.support.checks import Floats

_SAME_RATIO = 0.005


def _check_mentions(ratio: Floats, body: Body, findings: Findings) -> None:
    """Refuse one ratio for rows whose title names another."""
    for remark in body.remarks:
        named, row = mentioned_ratio(remark.text), np.searchsorted(body.line, remark.line)
        if named is not None and row < len(ratio) and abs(ratio[row] - named) > _SAME_RATIO:
            findings.problem(
                f"{quoted(remark.text)} stands above this test, which would get "
                f"{ratio_label(ratio[row])}. Give the ratios in a column R.",
                [body.line[row]],
            )


def stated_ratios(
    part: str, quantities: list[Quantity], given: float | None, body: Body, findings: Findings
) -> list[Ratio]:
    """The ratios from columns, else from the option, else from rows such as "R = 0.1"."""
    ratios = [
        Ratio(str(quantity.column), quantity.value, quantity.rounding)
        for quantity in quantities
        if quantity.column.role == f"{part}_ratio"
    ]
    exact = np.zeros(len(body.line))
    sections = section_ratios(body.remarks, body.line) if part == "stress" and not ratios else None
    if sections is not None:
        ratios.append(Ratio("the ratio stated above the tests", sections, exact))
        findings.notes.append("The stress ratio is the one stated above the tests.")
    if given is not None:
        for ratio in ratios:
            same = np.isclose(ratio.value, given, atol=_SAME_RATIO) | np.isinf(
                ratio.value
            ) & np.isinf(given)
            findings.problem(
                f"{ratio.name} differs from the given {ratio_label(given)}. Leave the option out; "
                f"to pick the tests at one ratio use {option('where', f'R == {given:g}')}.",
                body.line[~same & ~np.isnan(ratio.value)],
            )
        findings.notes.append(f"The {part} ratio is given as {ratio_label(given)}.")
        ratios = [Ratio(f"the given {ratio_label(given)}", exact + given, exact)]
    if ratios and part == "stress" and not with_role(body.columns, "stress_ratio"):
        _check_mentions(ratios[0].value, body, findings)
    return ratios


def _is_sufficient(part: str, loads: list[Quantity]) -> bool:
    """Whether these columns fix the cycle without a ratio."""
    measures = {str(load.column.role).removeprefix(f"{part}_") for load in loads} - {"peak"}
    return len({"range" if name == "amplitude" else name for name in measures}) > 1


def _are_sizes(loads: list[Quantity]) -> bool:
    return all(load.column.role in ("stress_range", "stress_amplitude") for load in loads)


def _component(
    part: str,
    loads: list[Quantity],
    ratios: list[Ratio],
    body: Body,
    findings: Findings,
    **kind: bool,
) -> Cycles:
    nothing = np.zeros(len(body.line))
    if not loads or (kind["multiaxial"] and all((load.value == 0).all() for load in loads)):
        return Cycles(nothing, nothing, nothing)
    if ratios or _is_sufficient(part, loads):
        return read_cycles(loads, ratios, body.line, findings, **kind)
    others = listed(column.name for column in with_role(body.columns, None))
    findings.problem(_no_ratio(part, listed(load.column.name for load in loads), others))
    return Cycles(*[nothing + np.nan] * 3)


def _no_ratio(part: str, names: str, others: str) -> str:
    return (
        f"nothing gives the {part} ratio or the mean that goes with {names}. Give one ratio for "
        f"the whole file, as in {option(f'{part}_ratio', -1)}, or "
        f"add a column {part}_ratio or {part}_mean."
        + (f" If it is among {others}, name it with --columns." if others else "")
    )


def _phase(
    quantities: list[Quantity],
    combined: Floats,
    body: Body,
    given: float | None,
    findings: Findings,
) -> Floats:
    phases = [quantity for quantity in quantities if quantity.column.role == "phase_deg"]
    if len(phases) + (given is not None) > 1:
        findings.problem("the phase is given twice. Keep one column, or the option.")
    phase = (
        phases[0].value if phases else np.full(len(body.line), np.nan if given is None else given)
    )
    findings.problem(
        "normal and shear stress both vary, but their phase shift is missing. Give it in a column "
        f"phase_deg, or for the whole file as in {option('phase_deg', 0)}.",
        body.line[np.isnan(phase) & (combined > 0)],
    )
    return np.where(np.isnan(phase), 0.0, phase)


def _require_values(loads: list[Quantity], body: Body, findings: Findings) -> None:
    missing = np.any([np.isnan(load.value) for load in loads], axis=0)
    findings.problem(
        f"a value is missing in {listed(load.column.name for load in loads)}. Fill it in, or "
        "remove the row.",
        np.setdiff1d(body.line[missing], findings.troubled_lines()),
    )


def _placeholders(loads: list[Quantity], body: Body, findings: Findings) -> Floats:
    """Ranges that tell the levels apart, for lives whose columns do not fix the cycle."""
    if not loads:
        return np.ones(len(body.line))
    _require_values(loads, body, findings)
    values = np.column_stack([load.value for load in loads])
    first = min(loads, key=lambda load: load.column.role not in BARE_ROLES)
    whole = first.column.role in ("stress", "stress_range", "stress_mean")
    sizes = np.abs(first.value) * (1 if whole else 2)
    levels, level = np.unique(values, axis=0, return_inverse=True)
    distinct = sizes.all() and len(set(sizes)) == len(levels)
    return np.asarray(sizes if distinct else level.ravel() + 1, dtype=float)


def _of_lives(
    loads: list[Quantity], ratios: list[Ratio], body: Body, findings: Findings
) -> dict[str, Floats]:
    findings.notes.append("The table does not fix the stress cycle, so placeholders stand for it.")
    ratio = ratios[0].value if ratios else np.full(len(body.line), -1.0)
    findings.problem(
        "the stress ratio is missing, or is 1. Correct or remove the row.",
        np.setdiff1d(body.line[np.isnan(ratio) | (ratio == 1)], findings.troubled_lines()),
    )
    return {
        "stress_range": _placeholders(loads, body, findings),
        "stress_ratio": np.where(np.isinf(ratio), -np.inf, ratio),
    }


def order_turning_points(quantities: list[Quantity], findings: Findings) -> None:
    """Make the larger of "from" and "to" the maximum of each row, and the smaller the minimum."""
    ends = [q for q in quantities if q.column.heading.unordered and not q.column.declared]
    if len(ends) != 2:
        return
    start, end = sorted(ends, key=lambda quantity: quantity.column.role != "stress_max")
    low, high = (np.sort(quantity.value) for quantity in (start, end))
    widths = end.value - start.value
    # The classes of a histogram follow one another, where cycles overlap.
    if len(low) > 1 and (widths > 0).all() and (low[1:] >= high[:-1]).all():
        findings.problem(
            f"{start.column} and {end.column} may be the turning points of cycles, or the bounds "
            "of classes. For turning points, head them stress_min and stress_max; for classes, "
            "add a column stress_range or stress_amplitude."
        )
    rising = widths > 0
    for one, other in ((start.value, end.value), (start.rounding, end.rounding)):
        one[rising], other[rising] = other[rising], one[rising]
    findings.notes.append(f"The columns {start.column} and {end.column} are turning points.")


def read_node_loading(
    quantities: list[Quantity], body: Body, options: Options, findings: Findings
) -> dict[str, Floats]:
    """The amplitude and the mean of each node."""
    loads = [quantity for quantity in quantities if quantity.column.role in LOAD_ROLES]
    ratios = stated_ratios("stress", quantities, options.stress_ratio, body, findings)
    found = _component("stress", loads, ratios, body, findings, multiaxial=False, nodes=True)
    return {"stress_amplitude": found.stress_range / 2, "stress_mean": found.mean}


def read_loading(
    quantities: list[Quantity], body: Body, options: Options, findings: Findings, purpose: Purpose
) -> dict[str, Floats]:
    """The load columns of a `FatigueTests`, or of a `MultiaxialTests` if there is shear."""
    stress, shear = (
        [q for q in quantities if q.column.role in LOAD_ROLES and q.column.role.startswith(part)]
        for part in ("stress", "shear")
    )
    multiaxial = bool(shear)
    if not purpose.is_blocks:
        check_shear_and_counts(body, findings, multiaxial=multiaxial)
    if not multiaxial and (options.shear_ratio is not None or options.phase_deg is not None):
        findings.problem("there is no shear column. Leave shear_ratio and phase_deg out.")
    ratios = stated_ratios("stress", quantities, options.stress_ratio, body, findings)
    bare = [load.column.name for load in stress + shear if load.column.role in BARE_ROLES]
    fixed = bool(stress and ratios) or _is_sufficient("stress", stress)
    lives = purpose is Purpose.LIVES and not multiaxial
    check_stresses(quantities, body, findings, fixed=fixed or lives or multiaxial)
    if lives and (bare or not fixed):
        return _of_lives(stress, ratios, body, findings)
    if bare:
        # The measure has been asked for already; the ratio is asked for in the same refusal.
        if not ratios and len(stress + shear) == 1:
            findings.problem(_no_ratio("stress", listed(bare), ""))
        return dict.fromkeys(("stress_range", "stress_ratio"), np.full(len(body.line), np.nan))
    if purpose is Purpose.STAIRCASE and not (fixed or multiaxial) and _are_sizes(stress):
        findings.notes.append("No stress ratio is stated. The staircase needs none.")
        _require_values(stress, body, findings)
        # Any ratio turns an amplitude into the same range.
        assumed = [Ratio("any ratio", np.full(len(body.line), -1.0), np.zeros(len(body.line)))]
        ranges = read_cycles(stress, assumed, body.line, findings, multiaxial=False).stress_range
        return {"stress_range": ranges, "stress_ratio": np.full(len(ranges), np.nan)}
    normal = _component("stress", stress, ratios, body, findings, multiaxial=multiaxial)
    if not multiaxial:
        return {"stress_range": normal.stress_range, "stress_ratio": normal.ratio}

    own = stated_ratios("shear", quantities, options.shear_ratio, body, findings)
    if not own and ratios and not _is_sufficient("shear", shear):
        own = ratios
        findings.notes.append("The stress ratio is taken to hold for the shear stress too.")
    torsion = _component("shear", shear, own, body, findings, multiaxial=True)
    findings.problem(
        "neither the normal nor the shear stress varies. Correct or remove the row.",
        body.line[(normal.stress_range == 0) & (torsion.stress_range == 0)],
    )
    combined = np.minimum(normal.stress_range, torsion.stress_range)
    return {
        "stress_amplitude": normal.stress_range / 2,
        "stress_mean": normal.mean,
        "shear_amplitude": torsion.stress_range / 2,
        "shear_mean": torsion.mean,
        "phase_deg": _phase(quantities, combined, body, options.phase_deg, findings),
    }
