"""The order of a report, and the parts that every kind of fit has."""

import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from snfield.posterior.multiaxial import MultiaxialPosterior
from snfield.posterior.sampled import Sampled
from snfield.posterior.storage import tests_checksum
from snfield.posterior.uniaxial import Posterior
from snfield.report import evidence, field_figures, haigh_figures, load_sections
from snfield.report.blocks import Notice, Section, cautions, headed, stress_name
from snfield.report.brief import Brief, LoadBrief
from snfield.report.conclusion import Conclusion
from snfield.support.version import __version__

_HEADINGS = {"runout": "Run-out", "phase_deg": "Phase in degrees"}


def main_figures(
    posterior: Sampled[Any], brief: Brief | LoadBrief | None, *, credibility: float = 0.9
) -> dict[str, Figure]:
    """The figures that are also written as files, by name."""
    if isinstance(posterior, MultiaxialPosterior):
        return load_sections.figures(posterior, credibility=credibility)
    if not (isinstance(posterior, Posterior) and isinstance(brief, Brief)):
        return {}
    options = {"measure": brief.measure, "design": brief.leading[1], "credibility": credibility}
    return {
        "psn": field_figures.psn_figure(posterior, brief.curved(posterior), **options),
        "haigh": haigh_figures.haigh_figure(posterior, credibility=credibility),
    }


def _parameters(posterior: Sampled[Any]) -> Section:
    table = posterior.summary(0.9)
    table["parameter"] = table["parameter"].map(
        lambda name: re.sub(r"^\w+", lambda m: evidence.words(m[0]), name)
    )
    names = {"parameter": "Parameter", "stress_ratio": "Stress ratio", "median": "Median"}
    text = "These are posterior medians and the ends of 90 % credible intervals. "
    if isinstance(posterior, Posterior):
        text += evidence.meanings(posterior)
    elif isinstance(posterior, MultiaxialPosterior):
        text += load_sections.meanings(posterior)
    return Section("Parameters", [text, headed(table, names | {"lower": "From", "upper": "To"})])


def _tests(posterior: Sampled[Any], brief: Brief | LoadBrief | None) -> Section:
    tests = posterior.tests
    table = tests.to_frame()
    own = [name for name in table if name not in tests.labels]
    headings = {name: _HEADINGS.get(name, evidence.words(name).capitalize()) for name in own}
    if isinstance(brief, Brief):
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
    posterior: Sampled[Any], brief: Brief | LoadBrief | None, figures: Mapping[str, Figure]
) -> Iterator[Section]:
    """The sections of a fit's report. The diagnostics come last, unless they failed."""
    if not posterior.converged:
        yield _diagnostics(posterior)
    if isinstance(posterior, Posterior) and isinstance(brief, Brief):
        conclusion = Conclusion(posterior, brief)
        yield from conclusion.sections()
        yield from evidence.sections(conclusion, figures)
    elif isinstance(posterior, MultiaxialPosterior) and isinstance(brief, LoadBrief):
        yield from load_sections.sections(posterior, brief, figures)
    elif findings := [*posterior.remarks(), *cautions(posterior.diagnostics.cautions)]:
        yield Section("Findings", findings)
    yield _parameters(posterior)
    yield _tests(posterior, brief)
    yield _record(posterior)
    if posterior.converged:
        yield _diagnostics(posterior)
