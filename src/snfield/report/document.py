"""A fit's report, from its parts to a web page or a PDF, and the folder of results that holds
it."""

import base64
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from snfield.data.writing import write_csv
from snfield.decisions.damage import like_tests
from snfield.decisions.exports import result_tables
from snfield.decisions.groups import effects
from snfield.errors import ExtrapolationWarning, InputError
from snfield.model.uniaxial import shown_ratios
from snfield.posterior import storage
from snfield.posterior.posterior import Posterior
from snfield.report import appendix, load_sections
from snfield.report.blocks import (
    LIMITS,
    Cover,
    Finding,
    Notice,
    Outline,
    Part,
    Picture,
    Report,
    Section,
    cautions,
    entry,
    is_wordy,
    recorded_warnings,
)
from snfield.report.brief import Brief
from snfield.report.conclusion import Conclusion
from snfield.support.files import PathLike, replacing
from snfield.support.parallel import in_parallel
from snfield.support.text import interval

_NOT_CONVERGED = "The computation did NOT converge, so this is no result to sign."
Warned = dict[str, type[Warning]]


def _level_outline(posterior: Posterior) -> Outline:
    rows = posterior.summary(0.9).itertuples()
    lives = {row.parameter: interval(row.median, row.lower, row.upper, "cycles") for row in rows}
    statement = (
        f"Half of the specimens fail within {lives['median_life']}, and 5 % within "
        f"{lives['life_5_percent']}. The intervals are 90 % credible."
    )
    return Outline([lambda: Section("Conclusion", [Notice(statement)])], [], [])


def _recorded(job: Callable[[], Any]) -> tuple[Any, Warned]:
    warned: Warned = {}
    with recorded_warnings(warned):
        result = job()
    return result, warned


def _with_warnings(posterior: Posterior, sections: list[Section], warned: Warned) -> list[Section]:
    """Cautions join the conclusion, and what is assumed beyond the tests joins the limits."""
    beyond = [text for text, kind in warned.items() if kind is ExtrapolationWarning]
    doubts = [*posterior.diagnostics.cautions, *(text for text in warned if text not in beyond)]
    statement, *rest = sections[0].blocks
    failed = [] if posterior.converged else [Notice(_NOT_CONVERGED, "failed")]
    opening = Section(sections[0].title, [*failed, statement, *rest, *cautions(doubts)])
    return [opening] + [
        own._replace(blocks=[*own.blocks, *map(Finding, beyond)]) if own.title == LIMITS else own
        for own in sections[1:]
    ]


def compose(
    posterior: Posterior, brief: Brief | None, cover: Cover, *other_jobs: Callable[[], Any]
) -> Report:
    """The report of any kind of fit. Its parts, and any other jobs, share the cores."""
    kind = posterior.model.kind
    outline, warned = _recorded(
        partial(_level_outline, posterior)
        if brief is None
        else partial(load_sections.outline, posterior, brief)
        if kind == "multiaxial"
        else Conclusion(posterior, brief).outline
    )
    alike: Any = like_tests(brief.service.miner) if brief and brief.service else ()
    drawn = set(alike.spectrum) if len(alike) else set()
    last: list[Part] = [
        partial(appendix.parameters, posterior),
        partial(appendix.listed_tests, posterior, brief.measure if brief else None),
        partial(appendix.spectrum_tests, posterior, drawn),
        partial(appendix.record, posterior),
    ]
    chapters = {
        "front": outline.front,
        "evidence": outline.evidence,
        "appendix": [*outline.appendix, *last],
    }
    parts = [(name, part) for name, own in chapters.items() for part in own]
    # Several parts need the diagnostics, so they are worked out before the parts go their ways.
    _ = posterior.diagnostics
    jobs = [*other_jobs, *(part for _, part in parts)]
    done = in_parallel([partial(_recorded, job) for job in jobs])[len(other_jobs) :]
    warned = (brief.service.warned if brief and brief.service else {}) | warned
    for _, own in done:
        warned |= own
    made = [(name, own) for (name, _), (own, _) in zip(parts, done, strict=True) if own]
    sections = _with_warnings(posterior, [section for _, section in made], warned)
    tests, more = posterior.recorded, posterior.evidence
    return Report(
        title=cover.title or f"Fatigue analysis of {tests.source}".removesuffix(" of table"),
        author=cover.author,
        client=cover.client,
        date=f"{datetime.now(UTC):%Y-%m-%d}",
        tests=tests.summary() + (f"; {len(more.tests)} tests under spectra" if more else ""),
        **{
            chapter: [own for (name, _), own in zip(made, sections, strict=True) if name == chapter]
            for chapter in chapters
        },
    )


def _page(report: Report) -> str:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= {
        "entry": entry,
        "base64": lambda data: base64.b64encode(data).decode(),
        "kind": lambda block: type(block).__name__,
    }
    environment.tests["wordy"] = is_wordy
    template = environment.from_string((files("snfield.report") / "page.html").read_text("utf-8"))
    return template.render(report=report)


def save_report(report: Report, path: PathLike) -> None:
    """Write a report as a PDF if the path ends in .pdf, and otherwise as one HTML page."""
    with replacing(path) as temporary:
        if Path(path).suffix.lower() == ".pdf":
            from snfield.report.pdf import write_pdf

            write_pdf(report.for_client(), temporary)
        else:
            temporary.write_text(_page(report.for_client()), encoding="utf-8", errors="replace")


def write_report(
    posterior: Posterior, path: PathLike, cover: Cover, brief: Brief | None = None
) -> None:
    """Compose a report and write it."""
    save_report(compose(posterior, brief, cover.checked()), path)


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
    posterior: Posterior, folder: Path, brief: Brief, cover: Cover, *, pdf: bool
) -> Report:
    """Write the fit, its tables, its figures and its report."""

    def write_tables() -> None:
        tables = result_tables(posterior, measure=brief.measure, credibility=brief.credibility)
        if posterior.terms:
            tables["effects"] = effects(
                posterior, credibility=brief.credibility, against=brief.against
            )
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")

    def write_pictures(sections: Iterable[Section]) -> None:
        for block in (block for section in sections for block in section.blocks):
            if isinstance(block, Picture) and block.name:
                (folder / f"{block.name}.png").write_bytes(block.png)

    jobs: list[Callable[[], None]] = [
        write_tables,
        partial(storage.save, posterior, folder / "fit.nc"),
    ]
    if posterior.model.kind == "uniaxial" and len(shown_ratios(posterior.tests)) == 1:
        # The report leaves out the Haigh diagram of one ratio, but the folder has it.
        jobs.append(lambda: write_pictures([Conclusion(posterior, brief).haigh()]))
    report = compose(posterior, brief, cover, *jobs)
    write_pictures([*report.front, *report.evidence, *report.appendix])
    for name in ("report.html", "report.pdf")[: 2 if pdf else 1]:
        save_report(report, folder / name)
    return report
