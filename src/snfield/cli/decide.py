"""`snfield design`, `damage` and `plan`."""

import sys
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag
from snfield.cli.reading import reading_options
from snfield.errors import InputError


@shared.shear_options
@shared.stress_options
def design(
    file: shared.SavedFit,
    stress: dict[str, Any],
    shear: dict[str, Any],
    cycles: shared.Cycles = None,
    stress_ratio: shared.Ratios = None,
    preset: shared.Preset = None,
    failure_probability: shared.DesignShare = None,
    credibility: shared.DesignCredibility = None,
    measure: shared.Measure = None,
    at: shared.At = None,
    load_scatter: shared.LoadScatter = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Give design strengths at --cycles, or design lives at a stress; by default every preset.

    For a multiaxial fit, a load together with --cycles gives the load's safety factor.
    """
    from snfield.facade.uniaxial import Fit

    fit = shared.load_with_curves(file, at)
    options: dict[str, Any] = {
        "cycles": cycles or None,
        "preset": preset,
        "failure_probability": failure_probability,
        "credibility": credibility,
    }
    if isinstance(fit, Fit):
        shared.refuse_unused("is for a multiaxial fit", **shear)
        measure = shared.shown_measure(fit, measure, stress_ratio, as_json=as_json)
        options |= {"stress_ratio": stress_ratio or None, "measure": measure}
        options["load_scatter"] = load_scatter
    else:
        shared.refuse_unused(
            "is for a uniaxial fit",
            stress_ratio=stress_ratio,
            measure=None if measure in ("range", "amplitude") else measure,
            load_scatter=load_scatter or None,
        )
    table = fit.design_table(**stress, **shear, **options)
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
    load_scatter: shared.LoadScatter = 0.0,
    load_factor: Annotated[float, typer.Option(help="Multiplies every stress.")] = 1.0,
    critical_damage: Annotated[float, typer.Option(help="The Miner sum at failure.")] = 1.0,
    critical_sigma: Annotated[
        float | None, typer.Option(help="The standard deviation of its logarithm, if uncertain.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Give the Miner sum of a spectrum, its repetitions to failure, and failures over time.

    With --repetitions, it also gives the load factor that a part may carry for the most of them.
    """
    import pandas as pd

    from snfield.data import read_spectrum
    from snfield.decisions.rainflow import count_cycles
    from snfield.decisions.tables import for_reading, tidy
    from snfield.model.priors import LogNormal
    from snfield.posterior.bands import band
    from snfield.posterior.uniaxial import uniaxial_posterior

    fit = shared.load_with_curves(file, at)
    if history:
        blocks: Any = count_cycles(spectrum, column=column, **reading)
    elif column:
        raise InputError("--column picks the column of a history. Add --history, or use --columns.")
    else:
        blocks = read_spectrum(spectrum, **reading)
    print(f"{blocks.source}:", *blocks.notes, sep="\n", file=sys.stderr)
    rule: dict[str, Any] = {"below_limit": below_limit, "knee_cycles": knee_cycles}
    critical = (
        critical_damage
        if critical_sigma is None
        else LogNormal(median=critical_damage, sigma=critical_sigma)
    )
    options: dict[str, Any] = rule | {
        "load_scatter": load_scatter,
        "load_factor": load_factor,
        "critical_damage": critical,
    }
    shares = failure_probability or [0.05, 0.5]
    sums = fit.damage(blocks, failure_probability=shares, **options)
    both = (sums, (1 / sums).rename("repetitions_to_failure"))
    service = fit.service_failure_probability(
        blocks, repetitions=repetitions or None, credibility=credibility, **options
    )
    if not repetitions:
        service = service.isel(repetitions=slice(None, None, 5))
    title = f"{blocks.cycles.sum():g} cycles per repetition; rule below the limit: {below_limit}"
    tables = {
        "damage": (title, pd.concat(tidy(band(draws, credibility=credibility)) for draws in both)),
        "service": ("Failure probability over service time", tidy(service)),
    }
    parts = fit.damage_shares(
        blocks, failure_probability=min(shares), credibility=credibility, **options
    )
    title = f"The blocks with most of the damage, at a failure probability of {min(shares):g}"
    if not as_json and "stress_range" in parts:
        parts = for_reading(parts, uniaxial_posterior(fit).measure, fit.unit)
    tables["blocks"] = title, parts if as_json else parts.head(10)
    if repetitions:
        factors = (
            fit.allowable_load_factor(
                blocks, repetitions=max(repetitions), failure_probability=share, **options
            )
            for share in shares
        )
        title = f"The factor on these loads that is carried for {max(repetitions):g} repetitions"
        tables["load_factor"] = (
            title,
            pd.concat(tidy(band(f, credibility=credibility)) for f in factors),
        )
    shared.answer(fit, tables, as_json, **rule)


@shared.stress_options
def plan(
    file: shared.SavedFit,
    stress: dict[str, Any],
    cycles: shared.TargetCycles = None,
    stress_ratio: shared.TargetRatio = None,
    failure_probability: shared.TargetShare = 0.05,
    specimens: Annotated[int, typer.Option(help="The size of the batch.")] = 4,
    candidates: shared.Candidates = None,
    runout_cycles: shared.NewStop = None,
    per_cycle: Annotated[bool, typer.Option("--per-cycle", help="Spare machine time.")] = False,
    total_cycles: Annotated[float | None, typer.Option(help="Machine cycles for them all.")] = None,
    measure: shared.Measure = None,
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Rank further tests by how much they would narrow a strength or a life; propose a batch."""
    fit = shared.load_for_planning(file, at, measure)
    found = fit.plan_tests(
        **stress,
        cycles=cycles,
        stress_ratio=stress_ratio,
        failure_probability=failure_probability,
        specimens=specimens,
        candidates=candidates,
        runout_cycles=runout_cycles,
        per_cycle=per_cycle,
        total_cycles=total_cycles,
    )
    ranked, batch = (
        shared.planned_tests(tests, found.wording, measure, as_json)
        for tests in (found.candidates, found.batch)
    )
    tables = {"candidates": (found.title, ranked), "batch": ("Proposed batch", batch)}
    shared.answer(fit, tables, as_json, target=found.target, interval=found.interval)
