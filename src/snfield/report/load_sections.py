"""The sections and figures of a multiaxial report."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from snfield.classical.multiaxial.calibration import calibrated, lines_by_rho
from snfield.classical.multiaxial.method import Method
from snfield.decisions.design import multiaxial_design_table
from snfield.errors import InputError
from snfield.posterior.diagrams import predicted_lives, usual_lines
from snfield.posterior.multiaxial import wohler_method
from snfield.posterior.posterior import Posterior
from snfield.report import evidence, multiaxial, style
from snfield.report.blocks import Section, cautions, headed, recorded_warnings
from snfield.report.brief import Brief, Service
from snfield.report.multiaxial import draw_lines
from snfield.report.style import panels, share_legend
from snfield.support.text import grouped, number, percent

_UNSAFE = "Too long by over 3"
_MEANINGS = {
    "axial_strength": "S, the median amplitude under fully reversed axial load",
    "torsion_strength": "T, that under fully reversed torsion",
    "axial_slope": "k of the axial curve",
    "torsion_slope": "k of the torsion curve",
    "shape": "the Weibull shape of strength",
    "sigma": "the standard deviation of ln strength",
    "mean_sensitivity": "Mσ",
    "mean_shear_sensitivity": "Mτ",
    "interaction": "g",
    "phase_effect": "p",
    "findley_k": "Findley's k at the middle of the tested lives",
}


def figures(posterior: Posterior, *, credibility: float = 0.9) -> dict[str, Figure]:
    """The figures of a multiaxial fit, by file name."""
    title, found = f"{posterior.tests.source}: {posterior.describe()}", {}
    found["psn"], (ax,) = panels(1, title)
    multiaxial.modified_wohler(posterior, credibility=credibility, ax=ax)
    found["predicted"], (ax,) = panels(1, title)
    found["predicted"].set_figheight(6.8)
    multiaxial.predicted_against_observed(posterior, ax=ax)
    phases = usual_lines(posterior, credibility=credibility)
    found["constant_life"], axes = panels(len(phases), title)
    for ax, (name, lines) in zip(axes, phases.items(), strict=True):
        draw_lines(style.prepared(ax), posterior, lines)
        ax.set_title(name, fontsize="medium")
    share_legend(found["constant_life"], axes)
    if wohler_method(posterior.field):
        found["coefficients"], axes = panels(4, title)
        for ax, name in zip(axes, ("A", "b", "tau_ref", "k"), strict=True):
            multiaxial.coefficient_against_rho(posterior, name, credibility=credibility, ax=ax)
    return found


def meanings(posterior: Posterior) -> str:
    """What the parameters of a multiaxial fit are."""
    known = (name for name in _MEANINGS if name in posterior.draws.posterior)
    life = f"Strengths are at {grouped(posterior.model.criterion.reference_cycles)} cycles."
    return " ".join([life, *(f"{evidence.words(n).capitalize()}: {_MEANINGS[n]}." for n in known)])


def _design(posterior: Posterior, brief: Brief) -> Section:
    warned: dict[str, type[Warning]] = {}
    with recorded_warnings(warned):
        table = multiaxial_design_table(posterior, brief.bases, cycles=brief.cycles)
    headings = {
        "load_path": "Load path",
        "cycles": "Cycles",
        "stress_amplitude": "σa",
        "stress_mean": "σm",
        "shear_amplitude": "τa",
        "shear_mean": "τm",
        "phase_deg": "Phase in degrees",
        "extrapolated": "Extrapolated",
    }
    value = "design" if brief.leading[0] == "given" else brief.leading[0]
    text = (
        f"Each row is a tested kind of load, scaled to its {value} value: "
        f"{brief.leading[1].promise} these cycles. The values describe the tested specimens. They "
        "hold no factor for size, surface or load, and claim no conformity to any standard."
    )
    return Section("Design loads", [text, *cautions(warned), headed(table, headings)])


def _service_life(service: Service, name: str) -> Section:
    warned = dict(service.warned)
    with recorded_warnings(warned):
        section, statement = service.section(), service.statement(name)
    return Section(section.title, [statement, *cautions(warned), *section.blocks])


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


def _findings(posterior: Posterior, by_path: pd.DataFrame) -> Section:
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
    return Section("Findings", [text, *cautions(posterior.diagnostics.cautions)])


def _predicted(by_path: pd.DataFrame, figure: Figure) -> Section:
    text = (
        "Points above the diagonal are predicted too long, which is unsafe. Bars are 90 % "
        "predictive intervals, and open markers are run-outs. These tests were fitted, so other "
        "load paths will be predicted less well."
    )
    blocks = text, figure, by_path.reset_index(names="Load path")
    return Section("Predicted against observed life", blocks)


def _coefficients(posterior: Posterior, method: Method, figure: Figure) -> Section:
    try:
        lines = calibrated(*lines_by_rho(posterior.tests, method)[:2], method)
        pairs = zip(lines.curves.columns[1:], (lines.strength, lines.slope), strict=True)
        text = "The classical calibration: " + "; ".join(
            f"{name} = {number(line.intercept)} {line.slope:+.4g} ρ (R² = {line.r_squared:.2f})"
            for name, line in pairs
        )
    except InputError as error:
        text = f"The classical calibration has no solution. {error}"
    return Section("Coefficients against ρ", [text, figure])


def _criteria(posterior: Posterior) -> Section:
    rows = []
    for fit, weight in zip(posterior.candidates.values(), posterior.weights.values(), strict=True):
        criterion = fit.model.criterion
        rows.append((criterion.name, percent(round(weight, 2)), criterion.equation))
    table = pd.DataFrame(rows, columns=["Criterion", "Weight", "A specimen fails where"])
    text = (
        "The axial and torsion curves are straight on log-log axes, without a fatigue limit or a "
        "static strength."
    )
    if not wohler_method(posterior.field):
        text += " S and T are their strengths at a life, and δ is the phase."
    return Section("The criteria", [table, text, *posterior.remarks()])


def sections(
    posterior: Posterior, brief: Brief, figures: Mapping[str, Figure]
) -> Iterator[Section]:
    """In the order of reading."""
    by_path = _by_path(posterior)
    yield _findings(posterior, by_path)
    yield _design(posterior, brief)
    if brief.service:
        yield _service_life(brief.service, brief.leading[0])
    yield _predicted(by_path, figures["predicted"])
    lines = (
        "Each line joins the fully reversed loads of one median life, and its band shows the "
        "uncertainty. Pale parts are extrapolated. Markers are the failures under such loads, "
        "each moved along its S-N curve to the nearest line."
    )
    yield Section("Lines of constant life", [lines, figures["constant_life"]])
    loads = (
        "ρ is 0 in torsion and 1 under a fully reversed axial load, whose amplitude is twice the "
        "one drawn. Loads between these are fully reversed and in phase, and the others are axial "
        "with a mean. Tests under any other load are not drawn."
    )
    method = wohler_method(posterior.field)
    title = "Modified Wöhler curves" if method else "S-N curves"
    yield Section(title, [evidence.TWO_KINDS, *([] if method else [loads]), figures["psn"]])
    if method:
        yield _coefficients(posterior, method, figures["coefficients"])
    yield _criteria(posterior)
