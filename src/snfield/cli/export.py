"""The commands that write from a saved fit: `report`, `export` and `simulate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag, print_csv
from snfield.cli.reading import reading_options
from snfield.cli.service import blocks_of
from snfield.errors import InputError, choose


@reading_options
@shared.rule_options
@shared.cover_options
def report(
    file: shared.SavedFit,
    cover: dict[str, Any],
    rule: dict[str, Any],
    reading: dict[str, Any],
    out: Annotated[Path, typer.Option(help="The .pdf or .html file to write.")] = Path(
        "report.html"
    ),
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
        str | None, typer.Option(help="A table of blocks, or the name of a tested spectrum.")
    ] = None,
    at: shared.At = None,
    against: shared.Against = None,
    repetitions: Annotated[
        float | None, typer.Option(help="How often the spectrum must be borne.")
    ] = None,
    detail_class: shared.RequiredClass = None,
) -> None:
    """Write the report for your own design basis, lives, ratios and spectrum."""
    from snfield.facade.multiaxial import MultiaxialFit

    fit = shared.load_with_curves(file, at, whole=True)
    uniaxial: dict[str, Any] = {
        "measure": measure,
        "stress_ratio": stress_ratio or None,
        "endurance_cycles": endurance_cycles,
        "at": shared.condition(at),
        "against": shared.condition(against, "--against"),
        "detail_class": detail_class,
    }
    if isinstance(fit, MultiaxialFit):
        shared.refuse_unused("is for a uniaxial fit", **uniaxial)
        uniaxial = {}
    if spectrum is None:
        shared.refuse_unused("is for reading a --spectrum", **reading)
    if out.suffix.lower() not in (".html", ".htm", ".pdf"):
        raise InputError(f"The report is a PDF or a web page, so {out} must end in .pdf or .html.")
    fit.report(
        out,
        preset=preset,
        failure_probability=failure_probability,
        credibility=credibility,
        cycles=cycles or None,
        spectrum=None if spectrum is None else blocks_of(fit, spectrum, False, None, reading),
        **shared.rule_keywords(rule, repetitions=repetitions),
        **cover,
        **uniaxial,
    )
    print(f"Written to {out}.")
    shared.finish(fit)


def _print_curve(fit: Any, title: str, curve: Any, as_json: bool) -> None:
    import pandas as pd

    tables = {
        "curve": (title, pd.DataFrame([dict(curve)])),
        "about": ("", pd.DataFrame([curve.attrs])),
    }
    if not as_json:
        tables = {
            k: (text, table.T.reset_index().set_axis(["name", "value"], axis=1))
            for k, (text, table) in tables.items()
        }
    shared.answer(fit, tables, as_json)


def _wohler(
    fit: Any, _: None, as_json: bool, stress_ratio: float | None = None, **others: Any
) -> None:
    from snfield.posterior.posterior import posterior_of

    posterior_of(fit, "uniaxial")
    shared.refuse_unused(
        "does not apply to the report's own curve, which is the median in amplitudes", **others
    )
    _print_curve(
        fit,
        "The report's key figures, in amplitudes. This is the median curve for constant amplitude. "
        "Under a spectrum, give your solver a second slope and a Miner sum too.",
        fit.wohler_curve(stress_ratio=stress_ratio),
        as_json,
    )


def _constants(fit: Any, _: None, as_json: bool, **given: Any) -> None:
    from snfield.posterior.posterior import posterior_of

    posterior_of(fit, "strain")
    shared.refuse_unused(
        "is for a fit of stresses", **{k: given.get(k) for k in ("stress_ratio", "measure")}
    )
    basis = {"failure_probability": 0.5, "credibility": 0.5}
    _print_curve(
        fit, "Constants of the strain-life curve", fit.solver_constants(**basis | given), as_json
    )


def _tables(fit: Any, out: Path | None, as_json: bool, **given: Any) -> None:
    import numpy as np
    import pandas as pd

    from snfield.data.writing import write_csv
    from snfield.model.uniaxial import shown_ratios
    from snfield.posterior.diagrams import QUANTILE_CURVES
    from snfield.posterior.posterior import posterior_of

    tested = shown_ratios(posterior_of(fit, "uniaxial").tests)
    if "cycles" in given:
        given["cycles"] = np.geomspace(given["cycles"][0], given["cycles"][1], 31)
    if out is None:
        table = fit.solver_table(**given)
        if not as_json:
            print_csv(table)
        shared.answer(fit, {"curve": ("", table)} if as_json else {}, as_json, **table.attrs)
        return
    tables = {
        out / f"curve_R{ratio:g}_p{100 * share:g}.csv": fit.solver_table(
            **given | {"stress_ratio": ratio, "failure_probability": share}
        )
        for ratio in np.atleast_1d(given.get("stress_ratio", tested))
        for share in np.atleast_1d(given.get("failure_probability", QUANTILE_CURVES))
    }
    for path, table in tables.items():
        write_csv(table, path)
    shared.answer(fit, {"files": ("Written", pd.DataFrame({"path": map(str, tables)}))}, as_json)


_SOLVER_CURVES: dict[str | None, Any] = {
    "table": _tables,
    "wohler": _wohler,
    "constants": _constants,
}


def export(
    file: shared.SavedFit,
    out: Annotated[Path | None, typer.Option(help="An .xlsx file, or a folder for CSV.")] = None,
    to: Annotated[
        str | None,
        typer.Option(
            help="One curve for a solver: table (two columns), wohler (the report's k, ND, SD and "
            "TN), pylife, fatpack, or constants (of a strain-life curve). With --out, table writes "
            "a file for each ratio and probability."
        ),
    ] = None,
    stress_ratio: Annotated[float | None, typer.Option(help="That curve's R.")] = None,
    failure_probability: Annotated[
        float | None, typer.Option(help="That curve's quantile (0.5).")
    ] = None,
    cycles: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="FIRST LAST", help="The lives between which it is followed."),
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
    """Write curves, Haigh lines and design values as tables, or give a curve for a solver."""
    import pandas as pd

    from snfield.decisions.exports import segments, to_pylife
    from snfield.facade.uniaxial import Fit
    from snfield.posterior.posterior import posterior_of

    if (out is None) == (to is None) and to != "table":
        raise InputError("Give either --out for tables, or --to for one curve.")
    fit = shared.load_with_curves(file, at)
    if to in _SOLVER_CURVES:
        asked = {
            "failure_probability": failure_probability,
            "credibility": credibility,
            "cycles": cycles,
        }
        given = asked | {"stress_ratio": stress_ratio, "measure": measure}
        _SOLVER_CURVES[to](fit, out, as_json, **{k: v for k, v in given.items() if v is not None})
        return
    if out is not None:
        shared.refuse_unused(
            "picks the one curve of --to, and the tables of --out hold them all",
            stress_ratio=stress_ratio,
            failure_probability=failure_probability,
            cycles=cycles,
        )
        given = {"measure": measure, "credibility": credibility}
        paths = fit.export(out, **{name: v for name, v in given.items() if v is not None})
        title = "Written"
        if (
            measure is None
            and (own := posterior_of(fit).measure) != "range"
            and isinstance(fit, Fit)
        ):
            title = f"Written in stress ranges. For the measure of the report, add --measure {own}."
        shared.answer(fit, {"files": (title, pd.DataFrame({"path": map(str, paths)}))}, as_json)
        return
    kind = choose(
        "--to",
        to,
        {"pylife": "amplitude", "fatpack": "range"} | dict.fromkeys(map(str, _SOLVER_CURVES), ""),
    )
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
