"""A fit's report as one HTML page, and the folder of results that holds it."""

import base64
import io
import re
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
from matplotlib.figure import Figure

from snfield.data.writing import write_csv
from snfield.decisions.damage_rules import Rule
from snfield.decisions.exports import result_tables
from snfield.decisions.groups import effects
from snfield.errors import InputError
from snfield.posterior import storage
from snfield.posterior.posterior import Posterior
from snfield.posterior.storage import tests_checksum
from snfield.report import evidence, field_figures, haigh_figures, load_sections, style
from snfield.report.blocks import Notice, Section, cautions, entry, headed, stress_name
from snfield.report.brief import Brief
from snfield.report.conclusion import Conclusion
from snfield.report.style import panels
from snfield.support.files import PathLike, replacing
from snfield.support.version import __version__

_HEADINGS = {"runout": "Run-out", "phase_deg": "Phase in degrees"}


def main_figures(
    posterior: Posterior, brief: Brief | None, *, credibility: float = 0.9
) -> dict[str, Figure]:
    """The figures that are also written as files, by name."""
    if posterior.model.kind == "multiaxial":
        return load_sections.figures(posterior, credibility=credibility)
    if brief is None:
        return {}
    options = {"measure": brief.measure, "design": brief.leading[1], "credibility": credibility}
    return {
        "psn": field_figures.psn_figure(posterior, brief.curved(posterior), **options),
        "haigh": haigh_figures.haigh_figure(posterior, credibility=credibility),
    }


def _parameters(posterior: Posterior) -> Section:
    table = posterior.summary(0.9)
    table["parameter"] = table["parameter"].map(
        lambda name: re.sub(r"^\w+", lambda m: evidence.words(m[0]), name)
    )
    names = {"parameter": "Parameter", "stress_ratio": "Stress ratio", "median": "Median"}
    text = "These are posterior medians and the ends of 90 % credible intervals. "
    if posterior.model.kind == "uniaxial":
        text += evidence.meanings(posterior)
    elif posterior.model.kind == "multiaxial":
        text += load_sections.meanings(posterior)
    return Section("Parameters", [text, headed(table, names | {"lower": "From", "upper": "To"})])


def _tests(posterior: Posterior, brief: Brief | None) -> Section:
    tests = posterior.tests
    table = tests.to_frame()
    own = [name for name in table if name not in tests.labels]
    headings = {name: _HEADINGS.get(name, evidence.words(name).capitalize()) for name in own}
    if brief and posterior.model.kind == "uniaxial":
        table["stress_range"] = tests.stress(brief.measure)
        headings["stress_range"] = stress_name(brief.measure).capitalize()
    # Text keeps every digit of the user's own numbers.
    table = table.astype(object).map(lambda v: f"{v:,.10g}" if isinstance(v, float) else v)
    table = table.rename(columns=headings).replace({"-inf": "-∞"})
    table.insert(0, "Line", tests.line, allow_duplicates=True)
    return Section("The tests as understood", [*tests.notes, table])


def _spectrum_tests(posterior: Posterior) -> Section:
    tested, figures = posterior.evidence, []
    assert tested is not None
    for name in tested.spectra:
        figure, (ax,) = panels(1, f"Life under the spectrum {name}".strip())
        field_figures.gassner(posterior, name, ax=ax)
        figures.append(figure)
    table = tested.tests.to_frame().rename(
        columns=lambda name: _HEADINGS.get(name, evidence.words(name).capitalize())
    )
    return Section(
        "Tests under spectra", [tested.remark(), str(Rule(**tested.rule)), *figures, table]
    )


def _record(posterior: Posterior) -> Section:
    rows = {
        "Date of this report": f"{datetime.now(UTC):%Y-%m-%d}",
        "Version of snfield": __version__,
        "Tests": posterior.tests.source,
        "SHA-256 of their numbers": tests_checksum(posterior.tests),
        "Seed": str(posterior.seed),
    }
    return Section("Record", [pd.DataFrame(rows.items(), columns=["Item", "Value"])])


def _diagnostics(posterior: Posterior) -> Section:
    diagnostics = posterior.diagnostics
    verdict, *retries = diagnostics.findings[: 1 + diagnostics.retries]
    tone = "plain" if diagnostics.ok else "failed"
    return Section("Diagnostics of the sampler", [Notice(verdict, tone), *retries])


def sections_of(
    posterior: Posterior, brief: Brief | None, figures: Mapping[str, Figure]
) -> Iterator[Section]:
    """The sections of a fit's report. The diagnostics come last, unless they failed."""
    if not posterior.converged:
        yield _diagnostics(posterior)
    if brief and posterior.model.kind == "uniaxial":
        conclusion = Conclusion(posterior, brief)
        yield from conclusion.sections()
        yield from evidence.sections(conclusion, figures)
    elif brief:
        yield from load_sections.sections(posterior, brief, figures)
    elif findings := [*posterior.remarks(), *cautions(posterior.diagnostics.cautions)]:
        yield Section("Findings", findings)
    yield _parameters(posterior)
    yield _tests(posterior, brief)
    if posterior.evidence is not None:
        yield _spectrum_tests(posterior)
    yield _record(posterior)
    if posterior.converged:
        yield _diagnostics(posterior)


def _picture(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=120)
    return base64.b64encode(buffer.getvalue()).decode()


def _kind(block: Any) -> str:
    return type(block).__name__


def _is_wordy(column: pd.Series) -> bool:
    return any(isinstance(v, str) and v[:1].isalpha() and v not in ("yes", "no") for v in column)


def write_report(
    posterior: Posterior,
    path: PathLike,
    *,
    brief: Brief | None = None,
    figures: Mapping[str, Figure] | None = None,
) -> None:
    """Write the report of any kind of fit, with its main figures if they are drawn already."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {"entry": entry, "picture": _picture, "kind": _kind}
    environment.tests["wordy"] = _is_wordy
    template = environment.from_string((files("snfield.report") / "page.html").read_text("utf-8"))
    unit = (
        f"Stresses are in {posterior.unit}."
        if posterior.unit
        else "Stresses are in the unit of the tests."
    )
    page = template.render(
        source=posterior.tests.source,
        subtitle=f"{posterior.tests.summary()}. Model: {posterior.describe()}. {unit}",
        sections=sections_of(posterior, brief, figures or main_figures(posterior, brief)),
    )
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8", errors="replace")


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder, whose files move into `folder` only if the block succeeds."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    try:
        with tempfile.TemporaryDirectory(dir=nearest, prefix=".partial-") as scratch:
            yield Path(scratch)
            folder.mkdir(parents=True, exist_ok=True)
            files = list(Path(scratch).iterdir())
            if blocked := [file.name for file in files if (folder / file.name).is_dir()]:
                raise InputError(f"{folder / blocked[0]} is a folder. Move it, or change --out.")
            for file in files:
                file.replace(folder / file.name)
    except OSError as error:
        raise InputError(
            f"Cannot write to {folder}: {error.strerror}. Give a folder that you can write to."
        ) from error


def write_results(
    posterior: Posterior, folder: Path, *, credibility: float, against: Any = None
) -> list[str]:
    """Write the fit, its tables, figures and report, and give their names."""
    storage.save(posterior, folder / "fit.nc")
    brief = Brief.of(posterior, against=against)
    tables = result_tables(posterior, measure=brief.measure, credibility=credibility)
    if posterior.terms:
        tables["effects"] = effects(posterior, credibility=credibility, against=against)
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    figures = main_figures(posterior, brief, credibility=credibility)
    for name, figure in figures.items():
        style.save(figure, folder / f"{name}.png")
    write_report(posterior, folder / "report.html", brief=brief, figures=figures)
    return sorted(file.name for file in folder.iterdir())
