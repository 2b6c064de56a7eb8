"""The sections of a multiaxial report."""

from functools import partial

import numpy as np
import pandas as pd

from snfield.classical.multiaxial.calibration import calibrated, lines_by_rho
from snfield.decisions.design import multiaxial_design_table
from snfield.errors import InputError
from snfield.posterior.diagrams import predicted_lives, usual_lines
from snfield.posterior.multiaxial import wohler_method
from snfield.posterior.posterior import Posterior
from snfield.report import multiaxial, style
from snfield.report.blocks import (
    LIMITS,
    Block,
    Finding,
    Notice,
    Outline,
    Part,
    Picture,
    Section,
    headed,
    in_unit,
)
from snfield.report.brief import Brief
from snfield.report.conclusion import NO_SAFETY_FACTOR
from snfield.report.style import panels
from snfield.support.text import grouped, number, percent, safe_number

_UNSAFE = "Too long by over 3"


def _design(posterior: Posterior, brief: Brief) -> pd.DataFrame:
    table = multiaxial_design_table(posterior, brief.bases, cycles=brief.cycles)
    names = {
        "stress_amplitude": "σa",
        "stress_mean": "σm",
        "shear_amplitude": "τa",
        "shear_mean": "τm",
    }
    for name in names:
        table[name] = [safe_number(value) for value in table[name]]
    stresses = {name: symbol + in_unit(posterior.unit) for name, symbol in names.items()}
    last = {"phase_deg": "Phase in °", "extrapolated": "Extrapolated"}
    return headed(table, {"load_path": "Load path", "cycles": "Cycles"} | stresses | last)


def _by_path(posterior: Posterior) -> pd.DataFrame:
    """How many tests of each load path are predicted how well."""
    table = predicted_lives(posterior)
    ratio = (table["predicted"] / table["cycles"]).where(~table["runout"])
    inside = table["cycles"].between(table["lower"], table["upper"]) & ~table["runout"]
    counts = {
        "Tests": np.ones(len(table), int),
        "Failures": ~table["runout"],
        "Within a factor of 2": ratio.between(1 / 2, 2),
        "Within a factor of 3": ratio.between(1 / 3, 3),
        _UNSAFE: ratio > 3,
        "Inside the interval": inside,
    }
    return pd.DataFrame(counts).groupby(multiaxial.paths_of(table)).sum()


def _conclusion(brief: Brief, design: pd.DataFrame, by_path: pd.DataFrame) -> Section:
    life = design.groupby("Cycles")["Extrapolated"].mean()[::-1].idxmin()
    statement = (
        f"{brief.basis.promise.capitalize()} {grouped(life)} cycles of each load in this table."
    )
    if brief.service:
        statement += f" {brief.service.statement()}"
    total, worst = by_path.sum(), (by_path[_UNSAFE] / by_path["Failures"]).idxmax()
    text = (
        f"Of the {total['Failures']} fitted failures, {total['Within a factor of 3']} are "
        f"predicted within a factor of 3, and {total[_UNSAFE]} too long by more than that."
    )
    if total[_UNSAFE]:
        text += (
            f" The path {worst!r} has the largest share of these: {by_path.at[worst, _UNSAFE]} of "
            f"its {by_path.at[worst, 'Failures']} failures."
        )
    rows = design[design["Cycles"] == life].drop(columns="Cycles")
    return Section("Conclusion", [Notice(statement), rows, text])


def _curves(posterior: Posterior, brief: Brief) -> Section:
    figure, axes = panels(1)
    multiaxial.modified_wohler(posterior, credibility=brief.credibility, ax=axes[0])
    style.share_legend(figure, axes)
    caption = (
        "Median curves. ρ is 0 in torsion, and 1 under a fully reversed axial load of twice the "
        "amplitude drawn."
    )
    if not wohler_method(posterior.field):
        caption += (
            " Between them are reversed loads in phase. Tests under other loads are not drawn."
        )
    return Section("", [Picture.of(figure, caption, "psn")])


def _design_loads(design: pd.DataFrame, brief: Brief) -> Section:
    text = f"Each row is a tested kind of load, scaled so that, {brief.basis.promise} its cycles."
    return Section("Design loads", [text, design, NO_SAFETY_FACTOR])


def _predicted(posterior: Posterior, by_path: pd.DataFrame) -> Section:
    figure, axes = panels(1, height=5.0)
    multiaxial.predicted_against_observed(posterior, ax=axes[0])
    style.share_legend(figure, axes)
    caption = (
        "Points above the diagonal are predicted too long, which is unsafe. Bars are 90 % "
        "predictive intervals, and open markers are run-outs. These tests were fitted, so other "
        "load paths will be predicted less well."
    )
    blocks: list[Block] = [
        by_path.reset_index(names="Load path"),
        Picture.of(figure, caption, "predicted"),
    ]
    return Section("Predicted against observed life", blocks)


def _constant_life(posterior: Posterior, brief: Brief) -> Section:
    found = usual_lines(posterior, credibility=brief.credibility)
    drawn = {title: lines for title, lines in found.items() if not isinstance(lines, str)}
    blocks: list[Block] = [Finding(why) for why in found.values() if isinstance(why, str)]
    if drawn:
        figure, axes = panels(len(drawn))
        for ax, (title, lines) in zip(axes, drawn.items(), strict=True):
            multiaxial.draw_lines(style.prepared(ax), posterior, lines)
            ax.set_title(title, fontsize="medium")
        style.share_scales(axes)
        style.share_legend(figure, axes)
        caption = (
            "Each line joins the fully reversed loads of one median life. Markers are the failures "
            "under such loads, each moved along its S-N curve to the nearest line."
        )
        assumed = (Finding(lines.attrs.get("assumptions", "")) for lines in drawn.values())
        blocks += [Picture.of(figure, caption, "constant_life"), *filter(None, assumed)]
    return Section("Lines of constant life", blocks)


def _coefficients(posterior: Posterior, brief: Brief) -> Section | None:
    if (method := wohler_method(posterior.field)) is None:
        return None
    try:
        lines = calibrated(*lines_by_rho(posterior.tests, method)[:2], method)
        pairs = zip(lines.curves.columns[1:], (lines.strength, lines.slope), strict=True)
        text = "The classical calibration: " + "; ".join(
            f"{name} = {number(line.intercept, 3)} {line.slope:+.3g} ρ (R² = {line.r_squared:.2f})"
            for name, line in pairs
        )
    except InputError as error:
        text = f"The classical calibration has no solution. {error}"
    figure, axes = panels(4)
    for ax, name in zip(axes, ("A", "b", "tau_ref", "k"), strict=True):
        multiaxial.coefficient_against_rho(posterior, name, credibility=brief.credibility, ax=ax)
    style.share_legend(figure, axes)
    picture = Picture.of(figure, "The coefficients of the curves, against ρ.", "coefficients")
    return Section("Coefficients against ρ", [Finding(text), picture])


def _limits(posterior: Posterior) -> Section:
    cycles = posterior.tests.cycles
    text = (
        f"The tests cover the load paths above, and lives from {grouped(cycles.min())} to "
        f"{grouped(cycles.max())} cycles. For other paths and lives, the results rest on the form "
        "of the model, which no test can check there."
    )
    return Section(LIMITS, [text, *map(Finding, posterior.assumptions())])


def _criteria(posterior: Posterior) -> Section:
    rows = []
    for fit, weight in zip(posterior.candidates.values(), posterior.weights.values(), strict=True):
        criterion = fit.model.criterion
        name = {"mwcm": "Modified Wöhler Curve"}.get(criterion.name, criterion.name.capitalize())
        rows.append((name, percent(round(weight, 2)), criterion.equation))
    table = pd.DataFrame(rows, columns=["Criterion", "Weight", "A specimen fails where"])
    text = (
        "The axial and torsion curves are straight on log-log axes, without a fatigue limit or a "
        "static strength."
    )
    if not wohler_method(posterior.field):
        text += " S and T are their strengths at a life, and δ is the phase."
    return Section("The model", [table, text])


def outline(posterior: Posterior, brief: Brief) -> Outline:
    """In the order of reading."""
    design, by_path = _design(posterior, brief), _by_path(posterior)
    evidence: list[Part] = [
        partial(_design_loads, design, brief),
        brief.service_section,
        partial(_predicted, posterior, by_path),
        partial(_constant_life, posterior, brief),
        partial(_limits, posterior),
    ]
    front: list[Part] = [
        partial(_conclusion, brief, design, by_path),
        partial(_curves, posterior, brief),
    ]
    return Outline(
        front, evidence, [partial(_criteria, posterior), partial(_coefficients, posterior, brief)]
    )
