"""What the report says about each kind of fit."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from snfield.classical.multiaxial.calibration import calibrated, lines_by_rho
from snfield.decisions.design import PRESETS, design_table
from snfield.errors import InputError, MethodWarning
from snfield.model.quantities import DESCRIPTIONS
from snfield.posterior.diagrams import haigh_ratios
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.prior_checks import SENSITIVE
from snfield.posterior.sampled import Sampled
from snfield.posterior.uniaxial import Posterior
from snfield.posterior.variables import reference_cycles
from snfield.report import field_figures, model_checks, multiaxial
from snfield.report.point_check import point_check
from snfield.support.text import number

_TWO_KINDS = (
    "The curves show scatter between specimens: the share that has failed. The band round each "
    "curve shows the uncertainty from having few tests. Open markers with arrows are run-outs. "
    "Pale parts are extrapolated: their band does not include the error of the model's form."
)
_MOST_REASONS = 6


class Section(NamedTuple):
    title: str
    text: Sequence[str]
    figure: Figure | None = None
    table: pd.DataFrame | None = None


def main_figures(posterior: Sampled[Any], *, credibility: float = 0.9) -> dict[str, Figure]:
    """The figures that are also written as files, by name."""
    if isinstance(posterior, MultiaxialPosterior):
        return multiaxial.figures(posterior, credibility=credibility)
    if not isinstance(posterior, Posterior):
        return {}
    return {
        "psn": field_figures.psn_figure(posterior, credibility=credibility),
        "haigh": field_figures.haigh_figure(posterior, credibility=credibility),
    }


def _design(posterior: Posterior) -> Section:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MethodWarning)
        table = design_table(posterior)
    keys = ["stress_ratio", "cycles", "basis"]
    table = table[[*keys, "design_value", "posterior_median", "classical_bound", "extrapolated"]]
    text = [
        "Stress ranges. " + " ".join(f"{k}: {basis.definition}." for k, basis in PRESETS.items()),
        "The classical bound is the exact tolerance bound of a straight line with lognormal lives, "
        "through one ratio's tests alone, where it applies. These values describe the tested "
        "specimens and claim no conformity to any standard.",
        *dict.fromkeys(str(item.message) for item in caught),
    ]
    return Section("Design values", text, table=table)


def _priors(posterior: Posterior) -> Iterator[Section]:
    given = {
        k: v for k, v in posterior.specification.items() if v not in (None, {}) and k != "priors"
    }
    given |= {f"prior of {k}": v for k, v in posterior.statement.setup.specification.priors.items()}
    yield Section(
        "Priors against posteriors",
        [
            "Default priors are wide, and centred on the closed forms. Where a posterior is about "
            "as wide as its prior, the tests say little. Bars are 50 % and 90 % intervals.",
            "Specification: "
            + "; ".join(f"{name} = {value}" for name, value in given.items())
            + ".",
        ],
        model_checks.priors_figure(posterior),
    )
    table = posterior.prior_sensitivity()
    names = ", ".join(table["quantity"][table["sensitive"]].unique())
    verdict = f"These move by more than {SENSITIVE}, so they lean on the prior: {names}."
    text = [
        "The shift is how far a quantity would move, in posterior standard deviations, if the "
        "priors counted twice. " + (verdict if names else f"None moves by more than {SENSITIVE}.")
    ]
    yield Section("Prior sensitivity", text, table=table.round({"shift": 2}))


def _uniaxial(posterior: Posterior, figures: Mapping[str, Figure]) -> Iterator[Section]:
    yield Section("P-S-N curves", [_TWO_KINDS], figures["psn"])
    rays = "Grey rays are the tested ratios. Bands widen between them; dashes are extrapolated."
    assumed = posterior.queries.beyond(haigh_ratios(posterior.queries)).assumed
    yield Section("Haigh diagrams", [rays, *[assumed] * bool(assumed)], figures["haigh"])
    yield _design(posterior)
    figure, (ax,) = field_figures.panels(1, "Probability plot of the residuals")
    model_checks.residuals(posterior, ax=ax)
    text = [
        "Points near the diagonal mean that the distribution suits the tests. In the table, "
        "mean_score is how far a ratio's lives lie above the prediction, in standard deviations, "
        "and p_value is how often new tests would lie as far off."
    ]
    yield Section(
        "Does the model fit?", text, figure, posterior.predictive_check(by="ratio").round(2)
    )
    table, reasons = point_check(posterior)
    text = [
        "Median lives at each level: by probability-weighted moments (PWM) where they have a "
        "solution, by least squares through each ratio's failures, and by the posterior with its "
        "90 % interval. The closed forms leave run-outs out, and use the posterior's median limit.",
        *reasons[:_MOST_REASONS],
    ]
    yield Section("Closed-form point check", text, table=table)
    yield from _priors(posterior)


def _multiaxial(posterior: MultiaxialPosterior, figures: Mapping[str, Figure]) -> Iterator[Section]:
    yield Section("Modified Wöhler curves", [_TWO_KINDS], figures["psn"])
    try:
        lines = calibrated(*lines_by_rho(posterior.tests, posterior.method)[:2], posterior.method)
        pairs = zip(lines.curves.columns[1:], (lines.strength, lines.slope), strict=True)
        text = "The classical calibration: " + "; ".join(
            f"{name} = {number(line.intercept)} {line.slope:+.4g} ρ (R² = {line.r_squared:.2f})"
            for name, line in pairs
        )
    except InputError as error:
        text = f"The classical calibration has no solution. {error}"
    yield Section("Coefficients against ρ", [text], figures["coefficients"])
    table = posterior.predict()
    miss = np.abs(np.log(table["predicted"] / table["cycles"]))[~table["runout"]]
    text = (
        f"Of the {len(miss)} fitted failures, {np.sum(miss <= np.log(2))} lie within a factor of 2 "
        f"and {np.sum(miss <= np.log(3))} within a factor of 3. Bars are 90 % predictive intervals."
    )
    yield Section("Predicted against observed life", [text], figures["predicted"])


def of(posterior: Sampled[Any], figures: Mapping[str, Figure]) -> Iterator[Section]:
    """The sections of a fit's report."""
    text = ["Posterior medians and 90 % credible intervals."]
    if isinstance(posterior, Posterior):
        yield from _uniaxial(posterior, figures)
        if len(posterior.weights) > 1:
            about = (
                "Each candidate supplies this share of the draws behind every figure and table. "
                "The closed-form check and the prior sensitivity use the one with the most weight."
            )
            weights = pd.DataFrame(posterior.weights.items(), columns=["candidate", "weight"])
            yield Section("Candidates", [about], table=weights)
        meanings = (
            f"{k}: {DESCRIPTIONS[str(k)]}." for k in posterior.draws.posterior if k in DESCRIPTIONS
        )
        text += [
            f"The reference life is {number(reference_cycles(posterior.field.leading))} cycles. "
            + " ".join(meanings)
        ]
    elif isinstance(posterior, MultiaxialPosterior):
        yield from _multiaxial(posterior, figures)
    yield Section("Parameters", text, table=posterior.summary(0.9))
    table = posterior.tests.to_frame()
    # Text keeps every digit of the user's own numbers.
    table = table.astype(object).map(lambda v: f"{v:.10g}" if isinstance(v, float) else v)
    table.insert(0, "line", posterior.tests.line, allow_duplicates=True)
    yield Section("The tests as understood", posterior.tests.notes, table=table)
