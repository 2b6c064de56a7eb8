"""The commands that read tests: `analyse`, `fit`, `demo`, `level` and `compare`."""

import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag, print_json, print_table
from snfield.cli.reading import reading_options
from snfield.errors import SnfieldWarning, choose
from snfield.support.text import percent

Out = Annotated[Path, typer.Option(help="The folder for the results.")]
ResultMeasure = Annotated[
    str | None,
    typer.Option(
        help="Of the results: range, amplitude, max or peak. By default fit gives ranges, and "
        "analyse gives --measure or else the file's measure."
    ),
]


def _key_quantiles(result: Any, options: dict[str, Any], credibility: float) -> None:
    from snfield.decisions.exports import tidy
    from snfield.facade.entry import as_fit
    from snfield.posterior.region import haigh_cycles

    cycles = haigh_cycles(result.region.tests.cycles)[-2:]
    curves = as_fit(result).psn(
        cycles=cycles, failure_probability=[0.05, 0.5], credibility=credibility, **options
    )
    unit = " on the critical plane" if "rho" in curves.coords else ""
    unit += f" in {result.unit}" if result.unit else ""
    print_table(
        tidy(curves).drop(columns=["quantity", "measure", "unit", "credibility"], errors="ignore"),
        f"\nStrength as a {curves.attrs['quantity'].replace('_', ' ')}{unit}: posterior median "
        f"and {percent(credibility)} credible interval",
    )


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
) -> None:
    from snfield.core.cycle import MEASURES
    from snfield.decisions.groups import governing
    from snfield.facade.entry import analyse_quietly, fit_quietly
    from snfield.posterior.bands import one_credibility
    from snfield.report import key_text
    from snfield.report.conclusion import effects_for_reading
    from snfield.report.document import staged, write_results
    from snfield.report.weld_text import WeldClasses

    one_credibility(credibility)
    condition, reference = shared.condition(at), shared.condition(against, "--against")
    if measure is not None:
        choose("result measure", measure, MEASURES)
    with staged(out) as scratch:
        result = (analyse_quietly if analyse else fit_quietly)(
            source, progress=progress, **keywords
        )
        if result.model.kind == "uniaxial":
            result = governing(result.in_measure(measure) if measure else result, condition)
        else:
            shared.refuse_unused(
                "is for tests without shear stress", result_measure=measure, at=at, against=against
            )
        names = write_results(result, scratch, credibility=credibility, against=reference)
    print(*result.tests.notes, sep="\n", file=sys.stderr)
    print(f"{result.tests.source}: {result.tests.summary()}.")
    options = {}
    if result.model.kind == "uniaxial":
        options["measure"] = result.measure
        if weld := WeldClasses.of(result, reference):
            print(weld.statement(), weld.explanation(), *weld.remarks(), sep="\n")
            print_table(weld.for_reading())
        print("", *key_text.summary(result, options["measure"], credibility), "", sep="\n")
        if result.terms:
            print_table(effects_for_reading(result, credibility, reference), "Effects")
    print(f"Model: {result.describe()}. Seed {result.seed}.\n{result.diagnostics}")
    _key_quantiles(result, options, credibility)
    print(f"Written to {out}: {', '.join(names)}")
    shared.finish(result)


@reading_options
@shared.sampling_options
@shared.model_options
def analyse(
    file: shared.TestsOrSpec,
    model: dict[str, Any],
    sampling: dict[str, Any],
    reading: dict[str, Any],
    out: Out = Path("results"),
    spec: shared.Spec = None,
    credibility: shared.Credibility = 0.9,
    result_measure: ResultMeasure = None,
    at: shared.At = None,
    against: shared.Against = None,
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
    )


@reading_options
@shared.sampling_options
@shared.model_options
def fit(
    file: shared.TestsOrSpec,
    model: dict[str, Any],
    sampling: dict[str, Any],
    reading: dict[str, Any],
    out: Out = Path("results"),
    spec: shared.Spec = None,
    credibility: shared.Credibility = 0.9,
    progress: shared.Progress = True,
    result_measure: ResultMeasure = None,
    at: shared.At = None,
    against: shared.Against = None,
) -> None:
    """Fit one model of your choice, and write the fit, tables, figures and a report."""
    source, keywords = shared.fit_keywords(file, spec, model, sampling, reading)
    _run(
        source, keywords, out, credibility, progress, measure=result_measure, at=at, against=against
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
