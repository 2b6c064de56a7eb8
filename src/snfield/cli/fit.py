"""The commands that read tests: `analyse`, `fit`, `demo`, `level` and `compare`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag, once, print_json, print_text
from snfield.cli.reading import reading_options
from snfield.errors import SnfieldWarning, choose
from snfield.support.importing import uncollected
from snfield.support.text import table_text

Out = Annotated[Path, typer.Option(help="The folder for the results.")]
Pdf = Annotated[bool, typer.Option("--pdf", help="Also write the report as a PDF.")]
ResultMeasure = Annotated[
    str | None,
    typer.Option(
        help="Of the results: range, amplitude, max or peak. By default fit gives ranges, and "
        "analyse gives --measure or else the file's measure."
    ),
]


def _print_results(report: Any) -> None:
    """The text and the tables of page one, and the table that compares any groups."""
    from snfield.report.blocks import EFFECTS, WELD_TABLE, Aside, Notice, Picture, entry

    tables = {section.title: section.blocks[0] for section in report.evidence if section.blocks}
    compared = [tables.get(WELD_TABLE, tables[EFFECTS])] if EFFECTS in tables else []
    for blocks in filter(len, [*(section.blocks for section in report.front), compared]):
        for block in blocks:
            if isinstance(block, Notice):
                print_text(
                    f"Caution: {once(block.text)}" if block.tone == "caution" else block.text
                )
            elif isinstance(block, str):
                print_text("" if isinstance(block, Aside) else block)
            elif not isinstance(block, Picture):
                print(table_text(block.astype(object).map(entry)))
        if not isinstance(blocks[0], Picture):
            print()


def _run(
    source: Any,
    keywords: dict[str, Any],
    out: Path,
    credibility: float,
    progress: bool,
    *,
    analyse: bool = False,
    measure: str | None = None,
    at: list[str] | None = None,
    against: list[str] | None = None,
    detail_class: float | None = None,
    cover: dict[str, Any] | None = None,
    pdf: bool = False,
) -> None:
    from dataclasses import replace

    with uncollected():
        from snfield.core.cycle import MEASURES
        from snfield.decisions.groups import governing
        from snfield.facade.entry import analyse_quietly, fit_quietly
        from snfield.posterior.bands import one_credibility
        from snfield.report.blocks import Cover
        from snfield.report.brief import Brief
        from snfield.report.document import staged, write_results

    one_credibility(credibility)
    condition, reference = shared.condition(at), shared.condition(against, "--against")
    if measure is not None:
        choose("result measure", measure, MEASURES)
    with staged(out) as scratch:
        result = (analyse_quietly if analyse else fit_quietly)(
            source, progress=progress, **keywords
        )
        if result.model.kind == "multiaxial":
            shared.refuse_unused("is for tests without shear stress", result_measure=measure, at=at)
        result = governing(result.in_measure(measure) if measure else result, condition)
        brief = Brief.of(result, against=reference, detail_class=detail_class)
        brief = replace(brief, credibility=credibility)
        report = write_results(result, scratch, brief, Cover(**cover or {}), pdf=pdf)
        names = sorted(file.name for file in scratch.iterdir())
    _print_results(report)
    tests, verdict = (
        result.recorded,
        "Sampling converged." if result.converged else result.diagnostics.findings[0],
    )
    print_text(
        f"{tests.source}: {tests.summary()}. {verdict} Seed {result.seed}.",
        f"Written to {out}: {', '.join(names)}",
    )
    print(" ".join(tests.notes), file=sys.stderr)
    shared.finish(result)


@reading_options
@shared.sampling_options
@shared.model_options
@shared.cover_options
def analyse(
    file: shared.TestsOrSpec,
    model: dict[str, Any],
    cover: dict[str, Any],
    sampling: dict[str, Any],
    reading: dict[str, Any],
    out: Out = Path("results"),
    spec: shared.Spec = None,
    credibility: shared.Credibility = 0.9,
    result_measure: ResultMeasure = None,
    at: shared.At = None,
    against: shared.Against = None,
    detail_class: shared.RequiredClass = None,
    pdf: Pdf = False,
    progress: shared.Progress = True,
) -> None:
    """Weigh a few models of the tests, and write the fit, tables, figures and a report."""
    source, keywords = shared.fit_keywords(file, spec, model, sampling, reading)
    _run(
        source,
        keywords,
        out,
        credibility,
        progress,
        analyse=True,
        measure=result_measure,
        at=at,
        against=against,
        detail_class=detail_class,
        cover=cover,
        pdf=pdf,
    )


@reading_options
@shared.sampling_options
@shared.model_options
@shared.cover_options
def fit(
    file: shared.TestsOrSpec,
    model: dict[str, Any],
    cover: dict[str, Any],
    sampling: dict[str, Any],
    reading: dict[str, Any],
    out: Out = Path("results"),
    spec: shared.Spec = None,
    credibility: shared.Credibility = 0.9,
    progress: shared.Progress = True,
    result_measure: ResultMeasure = None,
    at: shared.At = None,
    against: shared.Against = None,
    pdf: Pdf = False,
) -> None:
    """Fit one model of your choice, and write the fit, tables, figures and a report."""
    source, keywords = shared.fit_keywords(file, spec, model, sampling, reading)
    _run(
        source,
        keywords,
        out,
        credibility,
        progress,
        measure=result_measure,
        at=at,
        against=against,
        cover=cover,
        pdf=pdf,
    )


@shared.sampling_options
def demo(
    sampling: dict[str, Any], out: Out = Path("results/demo"), progress: shared.Progress = True
) -> None:
    """Fit the bundled campaign, 54 tests of welded St 52-3, from start to finish."""
    from snfield.data import datasets

    keywords = {"ultimate_strength": 579, "fatigue_limit": 58.57, "seed": 1} | sampling
    _run(datasets.st52(), keywords, out, 0.9, progress)


@reading_options
@shared.sampling_options
def level(
    file: Annotated[str, typer.Argument(metavar="FILE", help="Tests at one stress level.")],
    sampling: dict[str, Any],
    reading: dict[str, Any],
    credibility: shared.Credibility = 0.9,
    progress: shared.Progress = True,
    as_json: JsonFlag = False,
) -> None:
    """Fit a three-parameter Weibull distribution to one stress level, beside PWM."""
    from snfield.facade.level import fit_level

    result = fit_level(file, progress=progress, **sampling, **reading)
    title = f"{result.tests.summary()}. {result.diagnostics}"
    shared.answer(result, {"parameters": (title, result.summary(credibility=credibility))}, as_json)


@shared.sampling_options
def compare(
    files: Annotated[
        list[str], typer.Argument(help="Two or more saved fits, or .toml specifications to fit.")
    ],
    sampling: dict[str, Any],
    progress: shared.Progress = True,
    as_json: JsonFlag = False,
) -> None:
    """Rank fits of the same tests by leave-one-out cross-validation."""
    from snfield.data.case import is_case
    from snfield.facade.entry import fit, load
    from snfield.posterior import comparison

    def fitted(file: str) -> Any:
        if not is_case(file):
            return load(file)
        source, keywords = shared.fit_keywords(file, None, sampling)
        return fit(source, progress=progress, **keywords)

    fits = {file: fitted(file) for file in files}
    with warnings.catch_warnings():
        # The verdict repeats them.
        warnings.simplefilter("ignore", SnfieldWarning)
        found = comparison.compare(fits)
    if as_json:
        table = found.table.reset_index()
        print_json({"table": table, "verdict": found.verdict, "influential": found.influential})
    else:
        print(found)
    shared.finish(*fits.values())
