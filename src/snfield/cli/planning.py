"""The commands that look ahead to more tests: `plan`, `specimens` and `uncertainty`."""

from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag


def uncertainty(
    file: shared.SavedFit,
    cycles: Annotated[list[float], typer.Option(help="A life; repeatable.")],
    stress_ratio: shared.Ratios = None,
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Split the variance of ln strength into its sources, and say what more tests would remove."""
    from snfield.model.uniaxial import shown_ratios

    fit = shared.load_uniaxial(file, at)
    shares = fit.uncertainty_shares(
        cycles=cycles, stress_ratio=stress_ratio or shown_ratios(fit.tests)
    )
    table = shares.to_dataset("source").to_dataframe().reset_index()
    advice = shares.attrs["advice"]
    title = f"Shares of the variance of ln strength, and its standard deviation. {advice}"
    shared.answer(fit, {"shares": (title, table)}, as_json, advice=advice)


@shared.stress_options
def specimens(
    file: shared.SavedFit,
    stress: dict[str, Any],
    precision: Annotated[float, typer.Option(help="Half the 90 % interval; 0.05 is ±5 %.")],
    cycles: shared.TargetCycles = None,
    stress_ratio: shared.TargetRatio = None,
    failure_probability: shared.TargetShare = 0.05,
    candidates: shared.Candidates = None,
    runout_cycles: shared.NewStop = None,
    measure: shared.Measure = None,
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Say how many more tests a precision takes, and where."""
    fit = shared.load_for_planning(file, at, measure)
    found = fit.specimens_needed(
        **stress,
        precision=precision,
        cycles=cycles,
        stress_ratio=stress_ratio,
        failure_probability=failure_probability,
        candidates=candidates,
        runout_cycles=runout_cycles,
    )
    numbers = {
        name: value for name, value in vars(found).items() if name not in ("tests", "wording")
    }
    tests = shared.planned_tests(found.tests, found.wording, measure, as_json)
    shared.answer(fit, {"tests": (found.title, tests)}, as_json, **numbers)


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
    levels = shared.planned_tests(found.levels, found.wording, measure, as_json)
    tables = {"levels": (f"{found.title}\n{found.gain}", levels)}
    if as_json:
        tables |= {"candidates": ("", ranked), "batch": ("", batch)}
    else:
        tables["candidates"] = "The best single tests", ranked.head(5)
    shared.answer(fit, tables, as_json, target=found.target, interval=found.interval)
