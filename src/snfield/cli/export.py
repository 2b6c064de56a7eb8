"""`snfield export` and `simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag, print_csv
from snfield.errors import InputError, choose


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

    from snfield.decisions import segments
    from snfield.posterior.uniaxial import uniaxial_posterior

    if (out is None) == (to is None):
        raise InputError("Give either --out for tables, or --to pylife or --to fatpack.")
    fit = shared.load_uniaxial(file, at)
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
        if measure is None and (own := uniaxial_posterior(fit).measure) != "range":
            title = f"Written in stress ranges. For the measure of the report, add --measure {own}."
        shared.answer(fit, {"files": (title, pd.DataFrame({"path": map(str, paths)}))}, as_json)
        return
    kind = choose("library", to, {"pylife": "amplitude", "fatpack": "range"})
    if measure not in (None, kind):
        raise InputError(f"{to} takes a stress {kind}. Leave --measure out.")
    share, level = (0.5 if value is None else value for value in (failure_probability, credibility))
    posterior = uniaxial_posterior(fit)
    lines = segments.segments(
        posterior, stress_ratio, share, level, cycles, endurance=to == "pylife"
    )
    values = dict(segments.to_pylife(posterior, lines)) if to == "pylife" else lines.for_fatpack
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
    from snfield.posterior.uniaxial import uniaxial_posterior

    fit = shared.load_uniaxial(file, at)
    ratios = stress_ratio or None
    tests: Any = simulation.simulate(
        fit,
        **stress,
        stress_ratio=ratios
        if "stress_mean" in stress
        else uniaxial_posterior(fit).queries.ratio(ratios),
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
