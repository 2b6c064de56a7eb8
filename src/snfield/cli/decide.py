"""`snfield design`, `damage` and `plan`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag
from snfield.cli.reading import reading_options
from snfield.errors import InputError


@shared.stress_options
def design(
    file: shared.SavedFit,
    stress: dict[str, Any],
    cycles: shared.Cycles = None,
    stress_ratio: shared.Ratios = None,
    preset: shared.Preset = None,
    failure_probability: shared.DesignShare = None,
    credibility: shared.DesignCredibility = None,
    measure: shared.Measure = "range",
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Give design strengths at --cycles, or design lives at a stress; by default every preset."""
    fit = shared.load_uniaxial(file, at)
    table = fit.design_table(
        **stress,
        cycles=cycles or None,
        stress_ratio=stress_ratio or None,
        preset=preset,
        failure_probability=failure_probability,
        credibility=credibility,
        measure=measure,
    )
    meanings = table.drop_duplicates("basis")
    title = "".join(f"{row.basis}: {row.definition}.\n" for row in meanings.itertuples())
    title += "No conformity to any standard is claimed.\n"
    hidden = [] if as_json else ["definition", "failure_probability", "credibility"]
    shared.answer(fit, {"design_values": (title, table.drop(columns=hidden))}, as_json)


@reading_options
def damage(
    file: shared.SavedFit,
    spectrum: Annotated[
        str, typer.Argument(help="Blocks in a table like the tests', or a history.")
    ],
    reading: dict[str, Any],
    history: Annotated[
        bool, typer.Option("--history", help="SPECTRUM is a stress history.")
    ] = False,
    column: Annotated[str | None, typer.Option(help="The history's column.")] = None,
    failure_probability: shared.Shares = None,
    below_limit: shared.BelowLimit = "original",
    knee_cycles: shared.KneeCycles = None,
    repetitions: Annotated[
        list[float] | None, typer.Option(help="For the failure probability; repeatable.")
    ] = None,
    credibility: shared.Credibility = 0.9,
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Give the Miner sum of a spectrum, its repetitions to failure, and failures over time."""
    import pandas as pd

    from snfield.data import read_spectrum
    from snfield.decisions.rainflow import count_cycles
    from snfield.decisions.tables import tidy
    from snfield.posterior.bands import band

    fit = shared.load_uniaxial(file, at)
    if history:
        reading.setdefault("unit", fit.unit)
        blocks = count_cycles(spectrum, column=column, **reading)
    elif column:
        raise InputError("--column picks the column of a history. Add --history, or use --columns.")
    else:
        blocks = read_spectrum(spectrum, **reading)
    print(f"{blocks.source}:", *blocks.notes, sep="\n", file=sys.stderr)
    rule: dict[str, Any] = {"below_limit": below_limit, "knee_cycles": knee_cycles}
    sums = fit.damage(blocks, failure_probability=failure_probability or [0.05, 0.5], **rule)
    both = (sums, (1 / sums).rename("repetitions_to_failure"))
    service = fit.service_failure_probability(
        blocks, repetitions=repetitions or None, credibility=credibility, **rule
    )
    if not repetitions:
        service = service.isel(repetitions=slice(None, None, 5))
    title = f"{blocks.cycles.sum():g} cycles per repetition; rule below the limit: {below_limit}"
    tables = {
        "damage": (title, pd.concat(tidy(band(draws, credibility=credibility)) for draws in both)),
        "service": ("Failure probability over service time", tidy(service)),
    }
    shared.answer(fit, tables, as_json, **rule)


@shared.stress_options
def plan(
    file: shared.SavedFit,
    stress: dict[str, Any],
    cycles: Annotated[float | None, typer.Option(help="The target is the strength here.")] = None,
    stress_ratio: Annotated[float | None, typer.Option(help="The target's R.")] = None,
    failure_probability: Annotated[float, typer.Option(help="The target's quantile.")] = 0.05,
    specimens: Annotated[int, typer.Option(help="The size of the batch.")] = 4,
    candidates: Annotated[Path | None, typer.Option(help="Levels, as a spectrum file.")] = None,
    runout_cycles: Annotated[float | None, typer.Option(help="Where new tests stop.")] = None,
    per_cycle: Annotated[bool, typer.Option("--per-cycle", help="Spare machine time.")] = False,
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Rank further tests by how much they would narrow a strength or a life; propose a batch."""

    fit = shared.load_uniaxial(file, at)
    found = fit.plan_tests(
        **stress,
        cycles=cycles,
        stress_ratio=stress_ratio,
        failure_probability=failure_probability,
        specimens=specimens,
        candidates=candidates,
        runout_cycles=runout_cycles,
        per_cycle=per_cycle,
    )
    tables = {
        "candidates": (found.title, found.candidates),
        "batch": ("Proposed batch", found.batch),
    }
    shared.answer(fit, tables, as_json, target=found.target, interval=found.interval)
