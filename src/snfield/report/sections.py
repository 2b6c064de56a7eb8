"""The order of a report, and the parts that every kind of fit has."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from snfield.classical.multiaxial.calibration import calibrated, lines_by_rho
from snfield.errors import InputError
from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.sampled import Sampled
from snfield.posterior.storage import tests_checksum
from snfield.posterior.uniaxial import Posterior
from snfield.report import evidence, field_figures, haigh_figures, multiaxial
from snfield.report.blocks import Notice, Section, headed, stress_name
from snfield.report.brief import Brief
from snfield.report.conclusion import Conclusion
from snfield.support.text import number
from snfield.support.version import __version__

_HEADINGS = {"runout": "Run-out", "phase_deg": "Phase in degrees"}


def main_figures(
    posterior: Sampled[Any], brief: Brief | None, *, credibility: float = 0.9
) -> dict[str, Figure]:
    """The figures that are also written as files, by name."""
    if isinstance(posterior, MultiaxialPosterior):
        return multiaxial.figures(posterior, credibility=credibility)
    if not isinstance(posterior, Posterior) or brief is None:
        return {}
    return {
        "psn": field_figures.psn_figure(posterior, brief, credibility=credibility),
        "haigh": haigh_figures.haigh_figure(posterior, credibility=credibility),
    }


def _multiaxial(posterior: MultiaxialPosterior, figures: Mapping[str, Figure]) -> Iterator[Section]:
    yield Section("Modified Wöhler curves", [evidence.TWO_KINDS, figures["psn"]])
    try:
        lines = calibrated(*lines_by_rho(posterior.tests, posterior.method)[:2], posterior.method)
        pairs = zip(lines.curves.columns[1:], (lines.strength, lines.slope), strict=True)
        text = "The classical calibration: " + "; ".join(
            f"{name} = {number(line.intercept)} {line.slope:+.4g} ρ (R² = {line.r_squared:.2f})"
            for name, line in pairs
        )
    except InputError as error:
        text = f"The classical calibration has no solution. {error}"
    yield Section("Coefficients against ρ", [text, figures["coefficients"]])
    table = posterior.predict()
    miss = np.abs(np.log(table["predicted"] / table["cycles"]))[~table["runout"]]
    text = (
        f"Of the {len(miss)} fitted failures, {np.sum(miss <= np.log(2))} lie within a factor of 2 "
        f"and {np.sum(miss <= np.log(3))} within a factor of 3. Bars are 90 % predictive intervals."
    )
    yield Section("Predicted against observed life", [text, figures["predicted"]])


def _parameters(posterior: Sampled[Any]) -> Section:
    table = posterior.summary(0.9)
    table["parameter"] = table["parameter"].map(
        lambda name: re.sub(r"^\w+", lambda m: evidence.words(m[0]), name)
    )
    names = {"parameter": "Parameter", "stress_ratio": "Stress ratio", "median": "Median"}
    text = "These are posterior medians and the ends of 90 % credible intervals. "
    text += evidence.meanings(posterior) if isinstance(posterior, Posterior) else ""
    return Section("Parameters", [text, headed(table, names | {"lower": "From", "upper": "To"})])


def _tests(posterior: Sampled[Any], brief: Brief | None) -> Section:
    tests = posterior.tests
    table = tests.to_frame()
    own = [name for name in table if name not in tests.labels]
    headings = {name: _HEADINGS.get(name, evidence.words(name).capitalize()) for name in own}
    if brief is not None:
        table["stress_range"] = tests.stress(brief.measure)
        headings["stress_range"] = stress_name(brief.measure).capitalize()
    # Text keeps every digit of the user's own numbers.
    table = table.astype(object).map(lambda v: f"{v:,.10g}" if isinstance(v, float) else v)
    table = table.rename(columns=headings).replace({"-inf": "-∞"})
    table.insert(0, "Line", tests.line, allow_duplicates=True)
    return Section("The tests as understood", [*tests.notes, table])


def _record(posterior: Sampled[Any]) -> Section:
    rows = {
        "Date of this report": f"{datetime.now(UTC):%Y-%m-%d}",
        "Version of snfield": __version__,
        "Tests": posterior.tests.source,
        "SHA-256 of their numbers": tests_checksum(posterior.tests),
        "Seed": str(posterior.seed),
    }
    return Section("Record", [pd.DataFrame(rows.items(), columns=["Item", "Value"])])


def _diagnostics(posterior: Sampled[Any]) -> Section:
    diagnostics = posterior.diagnostics
    verdict, *retries = diagnostics.findings[: 1 + diagnostics.retries]
    tone = "plain" if diagnostics.ok else "failed"
    return Section("Diagnostics of the sampler", [Notice(verdict, tone), *retries])


def of(
    posterior: Sampled[Any], brief: Brief | None, figures: Mapping[str, Figure]
) -> Iterator[Section]:
    """The sections of a fit's report. The diagnostics come last, unless they failed."""
    if not posterior.converged:
        yield _diagnostics(posterior)
    if isinstance(posterior, Posterior) and brief is not None:
        conclusion = Conclusion(posterior, brief)
        yield from conclusion.sections()
        yield from evidence.sections(conclusion, figures)
    elif posterior.remarks() or posterior.diagnostics.cautions:
        cautions = (Notice(text, "caution") for text in posterior.diagnostics.cautions)
        yield Section("Findings", [*posterior.remarks(), *cautions])
    if isinstance(posterior, MultiaxialPosterior):
        yield from _multiaxial(posterior, figures)
    yield _parameters(posterior)
    yield _tests(posterior, brief)
    yield _record(posterior)
    if posterior.converged:
        yield _diagnostics(posterior)
