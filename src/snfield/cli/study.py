"""`snfield study`."""

import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag, print_json, print_table
from snfield.cli.reading import reading_options
from snfield.errors import InputError, SnfieldWarning


@contextmanager
def _cluster(scheduler: str | None) -> Iterator[Any]:
    if scheduler is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs dask: pip install 'snfield[dask]'") from None
    try:
        client = Client(scheduler, timeout=15)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a dask scheduler at {scheduler}: {error}. Check the address."
        ) from None
    with client:
        yield client.get_executor(pure=False)


def _governing(fit: Any) -> Any:
    from snfield.decisions.groups import governing
    from snfield.facade.entry import as_fit
    from snfield.posterior.posterior import posterior_of

    return as_fit(governing(posterior_of(fit), None))


def _results(table: Any, out: Path, cycles: Any, shares: Any) -> tuple[dict[str, Any], str]:
    """Each group's key figures, or else its parameters, and its strengths; and their measure."""
    import pandas as pd

    from snfield.facade.entry import load
    from snfield.facade.uniaxial import Fit
    from snfield.posterior.bands import tidy

    found: dict[str, list[Any]] = {}
    measure = "range"
    for group, file in table.loc[table["file"] != "", ["group", "file"]].to_numpy():
        with warnings.catch_warnings(action="ignore", category=SnfieldWarning):
            fit = _governing(load(out / file))
            own = (
                {"key_figures": fit.key_table()}
                if hasattr(fit, "key_table")
                else {"parameters": fit.summary()}
            )
            if isinstance(fit, Fit):
                measure = fit.tests.measure
            if cycles:
                own["strengths"] = tidy(fit.psn(cycles=cycles, failure_probability=shares))
        for name, rows in own.items():
            found.setdefault(name, []).append(rows.assign(group=group)[["group", *rows]])
    return {name: pd.concat(parts, ignore_index=True) for name, parts in found.items()}, measure


def _in_measure(strengths: Any, measure: str) -> Any:
    """A table of ranges in the measure of the key figures that it is printed with."""
    from snfield.core import cycle
    from snfield.posterior.bands import BAND

    ratios = strengths["stress_ratio"].to_numpy()
    measure = cycle.usable_measure(measure, ratios)
    shares = cycle.from_range(1.0, stress_ratio=ratios, measure=measure)
    ends = {end: strengths[end] * shares for end in BAND}
    return strengths.assign(quantity=f"stress_{measure}", measure=measure, **ends)


def _with_truths(name: str, rows: Any, truth: Any, draws: dict[str, Any]) -> Any:
    """The results of simulated campaigns, with the true value beside each."""

    import numpy as np

    @cache
    def of_draws(figure: str, cycles: float, ratio: float | None, share: float | None) -> Any:
        if share is not None:
            return truth.strength(cycles=cycles, stress_ratio=ratio, failure_probability=share)
        ratio = truth.tests.ratios[0] if ratio is None else ratio
        return truth.key_figures(cycles=cycles, stress_ratio=ratio, measure="range").get(figure)

    def true(row: dict[str, Any]) -> float | None:
        place = row["cycles"], row["stress_ratio"], row.get("failure_probability")
        values = of_draws(row.get("figure", name), *place)
        return None if values is None else values.isel(draws[row["group"]]).item()

    with warnings.catch_warnings(action="ignore", category=SnfieldWarning):
        return rows.assign(truth=np.array([*map(true, rows.to_dict("records"))], dtype=object))


def _strengths(
    fit: Any, *, cycles: list[float], failure_probability: list[float]
) -> dict[str, Any]:
    curves = _governing(fit).psn(cycles=cycles, failure_probability=failure_probability)
    return {"strength": curves.to_dataarray("statistic"), "extrapolated": curves["extrapolated"]}


def _replicas(fit: Any, count: int, keywords: dict[str, Any], seed: int) -> dict[str, Any]:
    """Campaigns with the loads of a saved fit's tests, each with the draw that was its truth."""
    from snfield.decisions.simulation import simulate
    from snfield.posterior.posterior import posterior_of
    from snfield.posterior.region import stop_life

    if posterior_of(fit, "uniaxial").terms:
        raise InputError(
            "--simulate takes a fit without factors, covariates, a batch or a size. Simulate each "
            "group with `snfield simulate --at`, and study those tables."
        )
    keywords |= fit.specification | keywords
    loads: dict[str, Any] = {
        "stress_range": fit.tests.stress_range,
        "stress_ratio": fit.tests.stress_ratio,
    }
    return {
        f"simulated {i + 1}": simulate(
            fit,
            **loads,
            runout_cycles=stop_life(fit.tests),
            seed=seed + i,
            return_draw=True,
        )
        for i in range(count)
    }


@reading_options
@shared.sampling_options
@shared.model_options
def study(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Tests, a .toml specification, or a saved fit.")
    ],
    model: dict[str, Any],
    sampling: dict[str, Any],
    reading: dict[str, Any],
    out: Annotated[Path, typer.Option(help="The study's folder. A rerun resumes from it.")] = Path(
        "study"
    ),
    by: Annotated[list[str] | None, typer.Option(help="The column that splits the tests.")] = None,
    simulate: Annotated[
        int | None,
        typer.Option(min=1, help="Or: refit so many campaigns simulated from a saved fit."),
    ] = None,
    analyse: Annotated[
        bool,
        typer.Option(
            "--analyse", help="Analyse each group, as analyse does. A saved analysis implies it."
        ),
    ] = False,
    spec: shared.Spec = None,
    cycles: shared.Cycles = None,
    failure_probability: shared.Shares = None,
    workers: Annotated[int | None, typer.Option(help="Local processes; one per core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A dask scheduler.")
    ] = None,
    progress: shared.Progress = True,
    as_json: JsonFlag = False,
) -> None:
    """Fit each group of a table, or many simulated campaigns; --cycles adds their strengths."""
    from snfield.data.writing import write_csv
    from snfield.posterior.posterior import posterior_of
    from snfield.study.journal import Journal
    from snfield.study.results import write_study
    from snfield.study.run import fit_many

    if bool(by) == bool(simulate):
        raise InputError(
            "Give either --by COLUMN with tests, or --simulate COUNT with a saved fit."
        )
    if not cycles:
        shared.refuse_unused("needs --cycles", failure_probability=failure_probability)
    source, keywords = shared.fit_keywords(file, spec, model, sampling, reading)
    if simulate:
        seed = keywords["seed"] if "seed" in keywords else Journal.at(out).seed()
        truth = shared.load_uniaxial(source, whole=True)
        analyse = analyse or posterior_of(truth).weighing is not None
        replicas = _replicas(truth, simulate, keywords, seed)
        source = {name: tests for name, (tests, _) in replicas.items()}
        draws = {name: draw for name, (_, draw) in replicas.items()}
    shares = failure_probability or [0.05, 0.5]
    summarise = partial(_strengths, cycles=cycles, failure_probability=shares) if cycles else None
    with _cluster(scheduler) as executor, warnings.catch_warnings():
        # The table and the lines after it name every group in trouble.
        warnings.filterwarnings("ignore", r"\d+ of \d+ fits", SnfieldWarning)
        results = fit_many(
            source,
            by=by or None,
            analyse=analyse,
            summarise=summarise,
            folder=out,
            executor=executor,
            workers=workers,
            progress=progress,
            **keywords,
        )
    table = write_study(results, out)
    answers, measure = _results(table, out, cycles, shares)
    if simulate:
        answers = {name: _with_truths(name, rows, truth, draws) for name, rows in answers.items()}
    for name, rows in answers.items():
        write_csv(rows, out / f"{name}.csv")
    if as_json:
        print_json({"groups": table} | answers)
    else:
        shown = table.drop(columns=["findings", "error", "file", "unit"])
        files = ", ".join(f"{name}.csv" for name in ("study", *answers))
        print_table(shown, f"Written to {out}: study.nc, {files}, and each fit in fits/")
        for name, rows in answers.items():
            if "undetermined" in rows:
                rows = rows.assign(undetermined=rows["undetermined"] != "")
            if name == "strengths" and measure != "range":
                rows = _in_measure(rows, measure)
            print_table(rows, f"{name.replace('_', ' ').capitalize()}, with 90 % intervals")
    for row in table[table["cautions"] > 0].itertuples():
        print(f"Warning in group {row.group}: {row.findings}", file=sys.stderr)
    failed = table[table["error"] != ""]
    for group, error in zip(failed["group"], failed["error"], strict=True):
        print(f"Error in group {group}: {error}", file=sys.stderr)
    if len(failed) == len(table):
        raise InputError("Every fit failed; see above.")
    if not table["converged"].all():
        raise typer.Exit(shared.NOT_CONVERGED)
