"""`snfield report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.reading import reading_options
from snfield.errors import InputError


@reading_options
def report(
    file: shared.SavedFit,
    reading: dict[str, Any],
    out: Annotated[Path, typer.Option(help="The HTML file to write.")] = Path("report.html"),
    measure: Annotated[str | None, typer.Option(help="range, amplitude, max or peak.")] = None,
    preset: shared.Preset = None,
    failure_probability: shared.DesignShare = None,
    credibility: shared.DesignCredibility = None,
    cycles: shared.Cycles = None,
    stress_ratio: shared.Ratios = None,
    endurance_cycles: Annotated[
        float | None, typer.Option(help="The life of the endurance strength.")
    ] = None,
    spectrum: Annotated[
        str | None, typer.Option(help="Blocks in a table, read with the options below.")
    ] = None,
    below_limit: shared.BelowLimit = "original",
    knee_cycles: shared.KneeCycles = None,
    at: shared.At = None,
) -> None:
    """Write the report for your own design basis, lives, ratios and spectrum."""
    from snfield.data import read_spectrum
    from snfield.facade.multiaxial import MultiaxialFit

    fit = shared.load_with_curves(file, at, whole=True)
    uniaxial: dict[str, Any] = {
        "measure": measure,
        "stress_ratio": stress_ratio or None,
        "endurance_cycles": endurance_cycles,
        "at": shared.condition(at),
    }
    if isinstance(fit, MultiaxialFit):
        shared.refuse_unused("is for a uniaxial fit", **uniaxial)
        uniaxial = {}
    if spectrum is None:
        shared.refuse_unused("is for reading a --spectrum", **reading)
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report is a web page, so {out} must end in .html.")
    fit.report(
        out,
        preset=preset,
        failure_probability=failure_probability,
        credibility=credibility,
        cycles=cycles or None,
        spectrum=None if spectrum is None else read_spectrum(spectrum, **reading),
        below_limit=below_limit,
        knee_cycles=knee_cycles,
        **uniaxial,
    )
    print(f"Written to {out}.")
    shared.finish(fit)
