"""Why the results of an axial fit can be believed: its fit to the tests, its model, and a hand
check."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from snfield.classical import fit_stussi, fit_weibull_pwm
from snfield.classical.basquin import basquin_line
from snfield.classical.groups import by_level, by_ratio, failures_by_ratio
from snfield.core import Curve, cycle
from snfield.core.curves.coffin_manson import CoffinManson
from snfield.data import FatigueTests
from snfield.errors import InputError, MethodWarning
from snfield.model.parameters import SENSITIVITY, STRESS_OPTIONS
from snfield.model.priors import Prior
from snfield.model.specification import typical
from snfield.posterior.bands import BAND
from snfield.posterior.loads import UniaxialLoad
from snfield.posterior.posterior import Posterior
from snfield.posterior.predictive import Predictive
from snfield.report import model_checks
from snfield.report.blocks import (
    Block,
    Picture,
    Section,
    headed,
    in_unit,
    stress_name,
    words,
)
from snfield.report.style import panels
from snfield.sampling.draws import spread_out
from snfield.support.text import for_people, grouped, interval, percent, roughly

_BELOW_FAILURES = 0.95


def _closed_form(posterior: Posterior, tests: FatigueTests, ratio: float) -> tuple[str, Curve]:
    """The Stüssi linearisation for a curve from the static strength, and else a straight line."""
    field = posterior.field.leading
    spec = field.model.specification
    if not spec.structure.curve_class.has_ceiling:
        return "Basquin line", basquin_line(failures_by_ratio(tests, "The line")[ratio])
    curve = field.structure.law.curve(field.parameters, field.site(np.array([ratio])))
    limit = np.median(curve.coefficients()["limit"])
    strengths: Any = {
        name: spec.typical(name) for name in ("ultimate_strength", "compressive_strength")
    }
    if spec.guesses_strength:
        strengths["ultimate_strength"] = np.median(field.parameters.value("ultimate_strength"))
    # Other laws state their limit for reversed stress, which does not hold at this ratio.
    limit = float(limit) if field.structure.varying else 0.0
    # With scatter in strength, some specimens break below the median curve's limit.
    lowest = tests.stress_range[~tests.runout].min(initial=np.inf)
    limit = limit if limit < lowest else _BELOW_FAILURES * lowest
    return "Stüssi line", fit_stussi(tests, fatigue_limit=limit, **strengths)[ratio]


def point_check(posterior: Posterior) -> pd.DataFrame:
    """Median lives by the closed forms, where they have a solution, and by the posterior."""
    rows = []
    with warnings.catch_warnings():
        # The table counts the run-outs, and uses medians only, which a threshold does not harm.
        warnings.simplefilter("ignore", MethodWarning)
        for ratio, tests in by_ratio(posterior.tests).items():
            try:
                name, curve = _closed_form(posterior, tests, ratio)
            except InputError:
                name, curve = None, None
            for level, at_level in by_level(tests).items():
                try:
                    pwm = (
                        None
                        if at_level.runout.any()
                        else fit_weibull_pwm(at_level.cycles).quantile(0.5)
                    )
                except InputError:
                    pwm = None
                life = curve and curve.life(stress_range=level)
                rows.append(
                    (ratio, level, len(at_level), int(at_level.runout.sum()), pwm, name, life)
                )
    names = ["stress_ratio", "stress_range", "tests", "runouts", "pwm", "line", "line_life"]
    table = pd.DataFrame(rows, columns=names)
    at = table.rename_axis("level")[names[:2]].to_xarray()
    band = posterior.queries.life(
        UniaxialLoad("stress_range", at["stress_range"], at["stress_ratio"]), 0.5
    ).band(0.9)
    return table.assign(**{end: band[end] for end in BAND})


_MOST_LEVELS = 10

_DISTRIBUTIONS = {"weibull": "Weibull", "weibull3": "three-parameter Weibull"}
_TERMS = (
    "The groups share the shape of this curve and the scatter, and differ as their factors say."
)
_ASSUMPTIONS = (
    "Specimens are independent, and under constant amplitude. Apart from what the model names, "
    "they are of one material, geometry and failure mode. Tests were stopped regardless of how "
    "close the specimen was to failing, and a run-out counts with its probability of survival. Low "
    "quantiles rest on the tail of the distribution, which a few dozen tests cannot check."
)


def fit_check(posterior: Posterior) -> Section:
    """Whether the tests look like what the fit predicts."""
    table = Predictive.of(posterior.field).table("ratio")
    inside = (
        "The model gives each test a range of lives that should hold nine in ten. "
        f"{table['failures_in_90'].sum()} of the {np.sum(~posterior.tests.runout)} failures lie "
        "within theirs."
    )
    if not posterior.converged:
        verdict = "That cannot be said, because the computation did not converge."
    elif posterior.misfits:
        verdict = f"Not in every respect, as the cautions on page one say. {inside}"
    else:
        verdict = (
            f"Yes, as far as {len(posterior.tests)} tests can show. {inside} No load level and no "
            "single test lies clearly off its curve."
        )
    figure, (ax,) = panels(1, height=2.7)
    model_checks.residuals(posterior, ax=ax)
    caption = "If the assumed scatter suits the tests, the failures lie near the diagonal."
    return Section("Does the model fit the tests?", [verdict, Picture.of(figure, caption)])


def hand_check(posterior: Posterior, measure: str, design: pd.DataFrame) -> Section | None:
    """The median lives, and the design values, beside those of the closed forms."""
    table = point_check(posterior)
    table = table.iloc[spread_out(len(table), _MOST_LEVELS)].dropna(axis=1, how="all")
    if not (known := [name for name in ("pwm", "line_life") if name in table]):
        return None
    ratios, ranges = table["stress_ratio"].to_numpy(), table["stress_range"].to_numpy()
    table["stress"] = cycle.from_range(ranges, stress_ratio=ratios, measure=measure)
    table["life"] = [interval(*ends) for ends in table[list(BAND)].to_numpy()]
    for name in known:
        table[name] = [None if pd.isna(v) else roughly(v) for v in table[name]]
    lines = " or ".join(table["line"].dropna().unique()) if "line" in table else ""
    headings = {
        "stress_ratio": "R",
        "stress": stress_name(measure).capitalize() + in_unit(posterior.unit),
        "tests": "Tests",
        "pwm": "Weibull fit of the level",
        "line_life": lines,
        "life": "This analysis (90 % interval)",
    }
    blocks: list[Block] = [
        "At some of the tested levels, the table sets the median life in cycles beside hand "
        "calculations: a line through the failures, and a fit of that level alone where it has "
        "enough tests. These leave the run-outs out, so they are too short where there are any.",
        headed(table, headings),
    ]
    if len(bounds := design.dropna(subset="classical_bound")):
        headings = {
            "stress_ratio": "R",
            "cycles": "Cycles",
            "design_value": "This analysis",
            "classical_bound": "Classical bound",
        }
        blocks += [
            "The classical bound is the exact tolerance bound of a straight line with lognormal "
            "lives, through one ratio's tests alone, on the basis of the conclusion.",
            headed(for_people(bounds.iloc[spread_out(len(bounds), _MOST_LEVELS)]), headings),
        ]
    return Section("Check by hand", blocks)


def model(posterior: Posterior) -> Section:
    """The curve, the scatter, the candidates and the assumptions."""
    spec, is_strain = posterior.model.specification, posterior.model.kind == "strain"
    curve = CoffinManson if is_strain else spec.structure.curve_class
    text = f"The median curve is {curve.equation or 'one that the author defined'}. "
    text += "εa is the strain amplitude" if is_strain else "Δσ is the stress range"
    text += " and N the life."
    if "Δσ∞" in curve.equation:
        text += " Δσ∞ is the fatigue limit."
    if curve.has_ceiling:
        text += " T is the range at which a peak reaches the static strength."
    family = _DISTRIBUTIONS.get(spec.distribution, spec.distribution)
    text += f" Specimens scatter about the curve by a {family} distribution."
    if len(posterior.tests.ratios) > 1:
        text += f" {spec.structure.law.description}"
    blocks: list[Block] = [text, *([_TERMS] if posterior.terms else []), _ASSUMPTIONS]
    unit = f" {posterior.recorded.unit or ''}".rstrip()
    given = [
        f"{words(name)} "
        f"{grouped(typical(value) or 0)}{'' if name in ('slope', SENSITIVITY) else unit}"
        + (" (uncertain)" if isinstance(value, Prior) else "")
        for name in (*STRESS_OPTIONS, SENSITIVITY, "slope", "modulus")
        if name in posterior.keywords and (value := getattr(spec, name, None))
    ]
    if given:
        blocks.append(f"Given beside the tests: {'; '.join(given)}.")
    if len(posterior.weights) > 1:
        weights = {name.capitalize(): percent(round(w, 2)) for name, w in posterior.weights.items()}
        blocks += [
            "The results average these variants of the model, each by how well it predicts tests "
            "that are left out in turn.",
            pd.DataFrame(weights.items(), columns=["Variant", "Weight"]),
        ]
    return Section("The model", blocks)
