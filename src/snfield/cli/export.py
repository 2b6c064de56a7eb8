"""The commands that write from a saved fit: `report`, `export` and `simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag, print_csv
from snfield.cli.reading import reading_options
from snfield.errors import InputError, choose


@reading_options
@shared.rule_options
def report(
    file: shared.SavedFit,
    rule: dict[str, Any],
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
    at: shared.At = None,
    against: shared.Against = None,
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
        "against": shared.condition(against, "--against"),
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
        **shared.rule_keywords(rule),
        **uniaxial,
    )
    print(f"Written to {out}.")
    shared.finish(fit)


def export(
    file: shared.SavedFit,
    out: Annotated[Path | None, typer.Option(help="An .xlsx file, or a folder for CSV.")] = None,
    to: Annotated[
        str | None, typer.Option(help="Or print one curve for pylife or fatpack.")
    ] = None,
    stress_ratio: Annotated[float | None, typer.Option(help="That curve's R.")] = None,
    failure_probability: Annotated[
        float | None, typer.Option(help="That curve's quantile (0.5).")
    ] = None,
    cycles: Annotated[
        tuple[float, float] | None, typer.Option(help="The lives between which it is followed.")
    ] = None,
    credibility: Annotated[
        float | None, typer.Option(help="Of the bands (0.9); or one-sided, of that curve (0.5).")
    ] = None,
    measure: Annotated[
        str | None,
        typer.Option(help="Of the tables: range (default), amplitude, max, min or peak."),
    ] = None,
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Write curves, Haigh lines and design values as tables, or print a pyLife or fatpack curve."""
    import pandas as pd

    from snfield.decisions.exports import segments, to_pylife
    from snfield.posterior.posterior import posterior_of

    if (out is None) == (to is None):
        raise InputError("Give either --out for tables, or --to pylife or --to fatpack.")
    fit = shared.load_with_curves(file, at)
    if out is not None:
        shared.refuse_unused(
            "picks the one curve of --to, and the tables of --out hold them all",
            stress_ratio=stress_ratio,
            failure_probability=failure_probability,
            cycles=cycles,
        )
        paths = fit.export(
            out, measure=measure or "range", credibility=0.9 if credibility is None else credibility
        )
        title = "Written"
        if measure is None and (own := posterior_of(fit).measure) != "range":
            title = f"Written in stress ranges. For the measure of the report, add --measure {own}."
        shared.answer(fit, {"files": (title, pd.DataFrame({"path": map(str, paths)}))}, as_json)
        return
    kind = choose("library", to, {"pylife": "amplitude", "fatpack": "range"})
    if measure not in (None, kind):
        raise InputError(f"{to} takes a stress {kind}. Leave --measure out.")
    share, level = (0.5 if value is None else value for value in (failure_probability, credibility))
    posterior = posterior_of(fit, "uniaxial")
    lines = segments(posterior, stress_ratio, share, level, cycles, endurance=to == "pylife")
    values = dict(to_pylife(posterior, lines)) if to == "pylife" else lines.for_fatpack
    about = {k: v for k, v in vars(lines).items() if not k.startswith("k")} | {"measure": kind}
    tables = {
        "curve": (f"Parameters for {to}", pd.DataFrame([values])),
        "about": (
            "The curve, and the largest relative errors of the segments",
            pd.DataFrame([about]),
        ),
    }
    shared.answer(fit, tables, as_json)


@shared.stress_options
def simulate(
    file: shared.SavedFit,
    stress: dict[str, Any],
    stress_ratio: shared.Ratios = None,
    replicates: Annotated[int, typer.Option(help="Specimens per level.")] = 1,
    runout_cycles: Annotated[float | None, typer.Option(help="Where tests stop.")] = None,
    seed: Annotated[int | None, typer.Option(help="The same seed gives the same tests.")] = None,
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Print a campaign simulated from a fit, as CSV."""
    from snfield.decisions import simulation
    from snfield.posterior.loads import only_ratio

    fit = shared.load_uniaxial(file, at)
    ratios = stress_ratio or None
    tests: Any = simulation.simulate(
        fit,
        **stress,
        stress_ratio=ratios if "stress_mean" in stress else only_ratio(fit.tests, ratios),
        replicates=replicates,
        runout_cycles=runout_cycles,
        seed=seed,
    )
    table = (
        tests.to_frame().astype({"runout": int}).assign(**{"unit": fit.unit} if fit.unit else {})
    )
    if not as_json:
        print_csv(table)
    shared.answer(fit, {"tests": ("", table)} if as_json else {}, as_json)
