"""`snfield nodes`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag
from snfield.cli.reading import prefixed_reading_options
from snfield.errors import InputError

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
