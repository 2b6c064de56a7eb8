"""The hand calculation beside the posterior, at each tested level."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from snfield.classical import fit_stussi, fit_weibull_pwm
from snfield.classical.basquin import basquin_line
from snfield.classical.groups import by_level, by_ratio, failures_by_ratio
from snfield.core import Curve, cycle
from snfield.data import FatigueTests
from snfield.errors import InputError, MethodWarning
from snfield.model.structure import DESCRIPTIONS
from snfield.posterior.bands import BAND
from snfield.posterior.diagrams import haigh_ratios
from snfield.posterior.loads import UniaxialLoad
from snfield.posterior.posterior import Posterior
from snfield.posterior.predictive import Predictive
from snfield.posterior.priors import SENSITIVE, prior_sensitivity
from snfield.report import model_checks
from snfield.report.blocks import Notice, Section, cautions, headed, in_unit, interval, stress_name
from snfield.report.conclusion import Conclusion
from snfield.report.style import panels
from snfield.support.text import grouped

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


def point_check(posterior: Posterior) -> tuple[pd.DataFrame, list[str]]:
    """Median lives by the closed forms and by the posterior, and why any is missing."""
    rows, reasons = [], []
    with warnings.catch_warnings():
        # The table counts the run-outs, and uses medians only, which a threshold does not harm.
        warnings.simplefilter("ignore", MethodWarning)
        for ratio, tests in by_ratio(posterior.tests).items():
            try:
                name, curve = _closed_form(posterior, tests, ratio)
            except InputError as error:
                name, curve = None, None
                reasons.append(str(error))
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
    return table.assign(**{end: band[end] for end in BAND}), reasons


TWO_KINDS = (
    "The curves show scatter between specimens: the share that has failed. The band round each "
    "curve shows the uncertainty from having few tests. Open markers with arrows are run-outs. "
    "Pale parts are extrapolated, and rest on the form of the curve."
)
_MOST_REASONS = 6
_DISTRIBUTIONS = {"weibull": "Weibull", "weibull3": "Weibull with a threshold"}
_TERMS = (
    "That curve is the reference. Each factor, covariate and batch multiplies its strength at "
    "every life and ratio, and each size the logarithm of its probability of survival."
)
_ASSUMPTIONS = (
    "Specimens are independent, and under constant amplitude. Apart from what the model names, "
    "they are of one material, geometry and failure mode. Tests were stopped regardless of how "
    "close the specimen was to failing, and a run-out counts with its probability of survival. Low "
    "quantiles rest on the tail of the distribution, which a few dozen tests cannot check."
)


def words(name: object) -> str:
    """A keyword or a variable's name, for reading."""
    return str(name).replace("_", " ")


def _fit_check(posterior: Posterior) -> Section:
    table = Predictive.of(posterior.field).table("ratio").round(2)
    failures = int((~posterior.tests.runout).sum())
    inside = (
        f"{table['failures_in_90'].sum()} of the {failures} failures lie inside their 90 % "
        "predictive interval."
    )
    if not posterior.converged:
        verdict = [Notice("That cannot be said, because sampling did not converge.", "failed")]
    elif posterior.misfits:
        verdict = [
            Notice(
                f"No, not in every respect. {inside} The checks found the following.", "caution"
            ),
            *cautions(posterior.misfits),
        ]
    else:
        verdict = [
            Notice(
                f"Yes, as far as {len(posterior.tests)} tests can show. {inside} No ratio, level "
                "or single test lies clearly off its curve."
            )
        ]
    figure, (ax,) = panels(1, "Probability plot of the residuals")
    model_checks.residuals(posterior, ax=ax)
    headings = {
        "stress_ratio": "Stress ratio",
        "tests": "Tests",
        "runouts": "Run-outs",
        "expected_runouts": "Expected run-outs",
        "failures_in_90": "Failures inside the interval",
        "mean_score": "Offset",
        "p_value": "Chance of such an offset",
    }
    text = (
        "Points near the diagonal mean that the distribution suits the tests. The offset is how "
        "far a ratio's lives lie above the prediction, in standard deviations."
    )
    return Section("Does the model fit?", [*verdict, text, figure, headed(table, headings)])


def _closed_forms(conclusion: Conclusion) -> Section:
    posterior, measure = conclusion.posterior, conclusion.brief.measure
    if posterior.terms:
        text = "The closed forms know no factors, batches or sizes, so they give no check here."
        return Section("Closed-form point checks", [text])
    table, reasons = point_check(posterior)
    ratios, ranges = table["stress_ratio"].to_numpy(), table["stress_range"].to_numpy()
    table["stress"] = cycle.from_range(ranges, stress_ratio=ratios, measure=measure)
    table["life"] = [interval(*ends) for ends in table[["median", "lower", "upper"]].to_numpy()]
    lines = " or ".join(table["line"].dropna().unique()) or "straight line"
    headings = {
        "stress_ratio": "Stress ratio",
        "stress": stress_name(measure).capitalize() + in_unit(posterior.unit),
        "tests": "Tests",
        "runouts": "Run-outs",
        "pwm": "PWM",
        "line_life": lines[0].upper() + lines[1:],
        "life": "Posterior (90 % interval)",
    }
    blocks: list[str | pd.DataFrame] = [
        "The table gives the median life at each level: by probability-weighted moments (PWM) "
        "where they have a solution, by least squares through each ratio's failures, and by the "
        "posterior. The closed forms leave run-outs out, and use the posterior's median limit, "
        "or one just below the lowest failure.",
        *reasons[:_MOST_REASONS],
        headed(table, headings),
    ]
    if len(bounds := conclusion.leading_design.dropna(subset="classical_bound")):
        headings = {
            "stress_ratio": "Stress ratio",
            "cycles": "Cycles",
            "design_value": "Design value",
            "classical_bound": "Classical bound",
        }
        blocks += [
            "The classical bound is the exact tolerance bound of a straight line with lognormal "
            "lives, through one ratio's tests alone, on the basis of the conclusion.",
            headed(bounds, headings),
        ]
    return Section("Closed-form point checks", blocks)


def _model(posterior: Posterior) -> Section:
    spec = posterior.model.specification
    curve, used = spec.structure.curve_class, {k: w for k, w in posterior.weights.items() if w}
    equation = curve.equation or f"the registered curve {curve.__name__}"
    symbols = "Δσ is the stress range and N the life."
    if "Δσ∞" in equation:
        symbols += " Δσ∞ is the fatigue limit."
    if curve.has_ceiling:
        symbols += " T is the range at which a peak reaches the static strength."
    kinds = {posterior.candidates[k].model.structure.scatter for k in used}
    about = {"life": "life at each stress", "strength": "strength at each life"}
    scattered = ", or the ".join(about[kind] for kind in sorted(kinds))
    given = {k: v for k, v in posterior.keywords.items() if v not in (None, {})}
    given = {k: v for k, v in given.items() if k != "priors"}
    given |= {f"prior of {name}": prior for name, prior in spec.priors.items()}
    blocks = [
        f"The median curve is {equation}. {symbols}",
        f"The {scattered} is {_DISTRIBUTIONS.get(spec.distribution, spec.distribution)} about that "
        f"curve. {spec.structure.law.description if len(posterior.tests.ratios) > 1 else ''}",
        *([_TERMS] if posterior.terms else []),
        _ASSUMPTIONS,
        *posterior.remarks(),
    ]
    if len(posterior.weights) > 1:
        blocks.append("The checks, closed forms and prior sensitivity use the heaviest candidate.")
    settings = "; ".join(f"{words(name)}: {value}" for name, value in given.items())
    return Section("The model and its assumptions", [*blocks, f"Settings: {settings}."])


def _priors(posterior: Posterior) -> Section:
    table = prior_sensitivity(posterior)
    moved = table["shift"].abs() > SENSITIVE
    names = ", ".join(map(words, table["quantity"][moved].unique()))
    ratios = ", ".join(map(cycle.ratio_label, table["stress_ratio"][table["sensitive"] & ~moved]))
    untested = f"At the untested {ratios}, the width of the band comes mostly from the prior."
    learned = posterior.model.specification.learns
    return Section(
        "Priors against posteriors",
        [
            (
                "The priors of scatter, slope and limit are learned from real campaigns. "
                if learned
                else "Default priors are wide, and centred on the closed forms. "
            )
            + "Where a posterior is about as wide as its prior, the tests say little. Bars are "
            "50 % and 90 % intervals, and stresses are ranges.",
            model_checks.priors_figure(posterior),
            f"If the priors counted twice, {names or 'no quantity'} would move by more than "
            f"{SENSITIVE} posterior standard deviations."
            + (" These lean on the prior." if names else ""),
            *([untested] if ratios else []),
        ],
    )


def meanings(posterior: Posterior) -> str:
    """What the parameters of a uniaxial fit are."""
    life = grouped(posterior.field.leading.reference_cycles)
    known = [str(name) for name in posterior.draws.posterior if name in DESCRIPTIONS]
    return f"The reference life is {life} cycles. " + " ".join(
        f"{words(name).capitalize()}: {DESCRIPTIONS[name]}." for name in known
    )


def sections(conclusion: Conclusion, figures: Mapping[str, Figure]) -> Iterator[Section]:
    """In the order of reading."""
    posterior = conclusion.posterior
    yield Section("P-S-N curves", [TWO_KINDS, figures["psn"]])
    rays = "Grey rays are the tested ratios. Bands widen between them; dashes are extrapolated."
    assumed = posterior.region.beyond(haigh_ratios(posterior.queries)).assumed
    yield Section("Haigh diagrams", [f"{rays} {assumed}", figures["haigh"]])
    yield _fit_check(posterior)
    yield _closed_forms(conclusion)
    yield _model(posterior)
    yield _priors(posterior)
