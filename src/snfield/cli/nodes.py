"""`snfield nodes`."""

from pathlib import Path
from typing import Annotated

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag
from snfield.errors import InputError

_NODES_SHOWN = 10


def nodes(
    file: shared.SavedFit,
    table: Annotated[Path, typer.Argument(help="stress_amplitude, stress_mean, perhaps volume.")],
    out: Annotated[Path, typer.Option(help="The CSV file to write.")] = Path("node-results.csv"),
    preset: shared.Preset = None,
    failure_probability: shared.DesignShare = None,
    credibility: shared.DesignCredibility = None,
    cycles: Annotated[float | None, typer.Option(help="For the failure probability.")] = None,
    specimen_volume: Annotated[
        float | None, typer.Option(help="For the failure probability of the whole part.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="Of the nodes' stresses.")] = None,
    at: shared.At = None,
    load_scatter: shared.LoadScatter = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Give each node of a finite-element model its design life and its failure probability."""
    from snfield.data.writing import write_csv
    from snfield.support.text import number

    if out.resolve() in (table.resolve(), file.resolve()):
        raise InputError(f"--out would overwrite {out}. Give another name.")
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
    )
    write_csv(found, out)
    title = f"Written to {out}. Design lives: {found.attrs['definition']}."
    if part := found.attrs.get("part_failure_probability"):
        ends = map(number, part.values())
        title += "\nThe whole part fails with probability {} (90 % interval: {} to {}).".format(
            *ends
        )
    critical = found.nsmallest(_NODES_SHOWN, "design_life")
    shared.answer(
        fit, {"critical_nodes": (f"{title}\nThe shortest lives:", critical)}, as_json, **found.attrs
    )
