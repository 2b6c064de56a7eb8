"""The commands that ask a saved fit for lives, design values and node results."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag
from snfield.cli.reading import prefixed_reading_options
from snfield.errors import InputError
from snfield.support.importing import uncollected


def _uniaxial(
    fit: Any, stress: dict[str, Any], ratios: Any, cycles: Any, shares: Any, measure: str
) -> Any:
    from snfield.model.uniaxial import shown_ratios
    from snfield.posterior.loads import UniaxialLoad

    ratios = ratios or (None if "stress_mean" in stress else shown_ratios(fit.tests))
    load = UniaxialLoad.if_any(**stress, stress_ratio=ratios)
    if load is None:
        return fit.queries.strength(cycles, ratios, shares, measure)
    return (
        fit.queries.failure_probability(load, cycles) if cycles else fit.queries.life(load, shares)
    )


def _strain(queries: Any, loads: dict[str, Any], cycles: Any, shares: Any, measure: str) -> Any:
    from snfield.posterior.loads import StrainLoad, UnitStrain

    if not loads:
        return queries.factor(UnitStrain(measure), cycles, shares)
    load = StrainLoad.of(loads)
    return queries.failure_probability(load, cycles) if cycles else queries.life(load, shares)


def _multiaxial(queries: Any, loads: dict[str, Any], cycles: Any, shares: Any) -> Any:
    from snfield.posterior.loads import MultiaxialLoad

    if set(loads) <= {"rho"}:
        if not (loads and cycles):
            raise InputError("The shear strength of a multiaxial fit needs --cycles and --rho.")
        return queries.shear_strength(cycles, loads["rho"], shares)
    load = MultiaxialLoad(loads)
    return queries.failure_probability(load, cycles) if cycles else queries.life(load, shares)


@shared.strain_options
@shared.shear_and_rho_options
@shared.stress_options
def predict(
    file: shared.SavedFit,
    stress: dict[str, Any],
    shear: dict[str, Any],
    strain: dict[str, Any],
    cycles: shared.Cycles = None,
    stress_ratio: shared.Ratios = None,
    failure_probability: shared.Shares = None,
    measure: shared.Measure = None,
    credibility: shared.Credibility = 0.9,
    at: shared.At = None,
    load_scatter: shared.LoadScatter = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Give the life at a stress, the strength at --cycles, or with both the failure probability."""
    with uncollected():
        from snfield.posterior.bands import tidy
        from snfield.posterior.storage import opened

    loads = stress | strain | {name: value for name, value in shear.items() if name != "rho"}
    if not (loads or cycles):
        raise InputError(
            "Give a stress for the life, --cycles for the strength, or both for the failure "
            "probability; for example --stress-range 140 --stress-ratio 0."
        )
    if loads and cycles and failure_probability:
        raise InputError(
            "A stress and --cycles fix the failure probability. Drop one of the three."
        )
    fit, shares = opened(file), failure_probability or [0.05, 0.5]
    kind = fit.model.kind
    if kind != "strain":
        shared.refuse_unused("is for a fit of tests in strain control", **strain)
    if kind == "strain":
        loads |= shear | ({"stress_ratio": stress_ratio} if stress_ratio else {})
        queries = fit.at(shared.condition(at), load_scatter).queries
        query = _strain(queries, loads, cycles, shares, measure or fit.measure)
    elif kind == "multiaxial" and not stress_ratio:
        shared.refuse_unused("is for a uniaxial fit", at=at)
        if measure not in (None, "range", "amplitude"):
            raise InputError("A multiaxial strength is a shear amplitude. Leave --measure out.")
        query = _multiaxial(fit.at(None, load_scatter).queries, stress | shear, cycles, shares)
    elif kind == "uniaxial" and not shear:
        query = _uniaxial(
            fit.at(shared.condition(at), load_scatter),
            stress,
            stress_ratio,
            cycles,
            shares,
            shared.shown_measure(fit, measure, stress_ratio, as_json=as_json),
        )
    else:
        raise InputError(
            f"{file} holds a {kind} fit. A uniaxial one takes --stress-ratio, and a "
            "multiaxial one takes the shear options and --rho."
        )
    table = tidy(query.band(credibility))
    query.beyond.warn()
    title = "Posterior median and credible interval" + (
        f"; stresses in {fit.unit}" if fit.unit else ""
    )
    shared.answer(fit, {"predictions": (title, table)}, as_json)


@shared.strain_options
@shared.shear_options
@shared.stress_options
def design(
    file: shared.SavedFit,
    stress: dict[str, Any],
    shear: dict[str, Any],
    strain: dict[str, Any],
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
    from snfield.facade.strain import StrainFit
    from snfield.facade.uniaxial import Fit

    fit = shared.load_with_curves(file, at)
    options: dict[str, Any] = {
        "cycles": cycles or None,
        "preset": preset,
        "failure_probability": failure_probability,
        "credibility": credibility,
        "load_scatter": load_scatter,
    }
    if isinstance(fit, StrainFit):
        options |= strain | ({"stress_ratio": stress_ratio} if stress_ratio else {})
        options["measure"] = measure or "amplitude"
    elif strain:
        shared.refuse_unused("is for a fit of tests in strain control", **strain)
    elif isinstance(fit, Fit):
        shared.refuse_unused("is for a multiaxial fit", **shear)
        measure = shared.shown_measure(fit, measure, stress_ratio, as_json=as_json)
        options |= {"stress_ratio": stress_ratio or None, "measure": measure}
    else:
        shared.refuse_unused(
            "is for a uniaxial fit",
            stress_ratio=stress_ratio,
            measure=None if measure in ("range", "amplitude") else measure,
        )
    table = fit.design_table(**stress, **shear, **options)
    meanings = table.drop_duplicates("basis")
    title = "".join(f"{row.basis}: {row.definition}.\n" for row in meanings.itertuples())
    title += "The posterior median is the best estimate of that same low quantile.\n"
    title += "No conformity to any standard is claimed.\n"
    hidden = [] if as_json else ["definition", "failure_probability", "credibility"]
    shared.answer(fit, {"design_values": (title, table.drop(columns=hidden))}, as_json)


_NODES_SHOWN = 10
_READING = (
    *("columns", "sheet", "measure", "stress_ratio", "where"),
    *("decimal", "separator", "encoding"),
)


@prefixed_reading_options("file", _READING)
def nodes(
    file: shared.SavedFit,
    table: Annotated[Path, typer.Argument(help="stress_amplitude, stress_mean, perhaps volume.")],
    reading: dict[str, Any],
    out: Annotated[Path, typer.Option(help="A .csv or .xlsx file.")] = Path("node-results.csv"),
    preset: shared.Preset = None,
    failure_probability: shared.DesignShare = None,
    credibility: shared.DesignCredibility = None,
    cycles: Annotated[float | None, typer.Option(help="For the failure probability.")] = None,
    specimen_volume: Annotated[
        float | None,
        typer.Option(help="In the unit of the nodes' volumes; for the whole part's probability."),
    ] = None,
    unit: Annotated[str | None, typer.Option(help="Of the nodes' stresses.")] = None,
    at: shared.At = None,
    load_scatter: shared.LoadScatter = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Give each node of a finite-element model its design life and its failure probability."""
    from snfield.data.writing import table_writer
    from snfield.support.text import number

    if out.resolve() in (table.resolve(), file.resolve()):
        raise InputError(f"--out would overwrite {out}. Give another name.")
    write = table_writer(out, "nodes")
    fit = shared.load_uniaxial(file, at)
    found = fit.assess_nodes(
        table,
        preset=preset,
        failure_probability=failure_probability,
        credibility=credibility,
        cycles=cycles,
        specimen_volume=specimen_volume,
        unit=unit,
        load_scatter=load_scatter,
        **reading,
    )
    print(f"{table.name}: {len(found):,} nodes.", *found.attrs["notes"], sep="\n", file=sys.stderr)
    write(found)
    title = f"Written to {out}. Design lives: {found.attrs['definition']}."
    if part := found.attrs.get("part_failure_probability"):
        ends = map(number, part.values())
        title += "\nThe whole part fails with probability {} (90 % interval: {} to {}).".format(
            *ends
        )
    if volume_unit := found.attrs["volume_unit"]:
        title += f"\nThe nodes' volumes are in {volume_unit}."
        if specimen_volume is not None:
            title += f" The specimen's is taken to be {number(specimen_volume)} {volume_unit}."
    critical = found.nsmallest(_NODES_SHOWN, "design_life")
    shared.answer(
        fit, {"critical_nodes": (f"{title}\nThe shortest lives:", critical)}, as_json, **found.attrs
    )
