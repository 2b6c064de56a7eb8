"""The commands for spectra: `damage`, `design-repetitions`, `gassner` and `spectrum-tests`."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.output import JsonFlag
from snfield.cli.reading import prefixed_reading_options, reading_options
from snfield.errors import InputError

Spectrum = Annotated[
    str,
    typer.Argument(
        help="Blocks in a table like the tests', a history, or the name of a spectrum "
        "that the fit has seen tests of."
    ),
]
History = Annotated[bool, typer.Option("--history", help="SPECTRUM is a stress history.")]
HistoryColumn = Annotated[str | None, typer.Option(help="The history's column.")]
LoadFactor = Annotated[float, typer.Option(help="Multiplies every stress.")]
_READING_OF_TESTS = (
    *("columns", "sheet", "runout_value", "runout_cycles", "cycles_unit", "where"),
    *("decimal", "separator", "encoding"),
)


def blocks_of(
    fit: Any, spectrum: str, history: bool, column: str | None, reading: dict[str, Any]
) -> Any:
    """The spectrum as a table, with a note on how it was read."""
    import pandas as pd

    from snfield.data import read_spectrum
    from snfield.decisions.spectrum import count_cycles
    from snfield.posterior.posterior import posterior_of

    evidence = posterior_of(fit).evidence
    if history:
        blocks: Any = count_cycles(spectrum, column=column, **reading)
    elif column:
        raise InputError("--column picks the column of a history. Add --history, or use --columns.")
    elif evidence and spectrum in evidence.spectra and not Path(spectrum).is_file():
        shared.refuse_unused("is for a spectrum in a file", **reading)
        blocks = pd.DataFrame(evidence.spectra[spectrum])
        blocks.attrs["strain_unit"] = "fraction"
        return read_spectrum(blocks, unit=fit.unit)
    else:
        blocks = read_spectrum(spectrum, **reading)
    print(f"{blocks.source}:", *blocks.notes, sep="\n", file=sys.stderr)
    return blocks


def _length(blocks: Any) -> str:
    return f"{blocks.cycles.sum():g} cycles per repetition"


@reading_options
@shared.rule_options
def damage(
    file: shared.SavedFit,
    spectrum: Spectrum,
    rule: dict[str, Any],
    reading: dict[str, Any],
    history: History = False,
    column: HistoryColumn = None,
    failure_probability: shared.Shares = None,
    repetitions: Annotated[
        list[float] | None, typer.Option(help="For the failure probability; repeatable.")
    ] = None,
    credibility: shared.Credibility = 0.9,
    at: shared.At = None,
    load_scatter: shared.LoadScatter = 0.0,
    load_factor: LoadFactor = 1.0,
    as_json: JsonFlag = False,
) -> None:
    """Give the Miner sum of a spectrum, its repetitions to failure, and failures over time.

    With --repetitions, it also gives the load factor that a part may carry for the most of them.
    """
    import pandas as pd

    from snfield.decisions.exports import for_reading
    from snfield.posterior.bands import band, tidy
    from snfield.posterior.posterior import posterior_of

    fit = shared.load_with_curves(file, at)
    blocks = blocks_of(fit, spectrum, history, column, reading)
    options = shared.rule_keywords(rule, load_scatter=load_scatter, load_factor=load_factor)
    shares = failure_probability or [0.05, 0.5]
    sums = fit.damage(blocks, failure_probability=shares, **options)
    both = (sums, (1 / sums).rename("repetitions_to_failure"))
    service = fit.service_failure_probability(
        blocks, repetitions=repetitions or None, credibility=credibility, **options
    )
    if not repetitions:
        service = service.isel(repetitions=slice(None, None, 5))
    below_limit, explanation = sums.attrs["below_limit"], sums.attrs.get("explanation", "")
    title = f"{_length(blocks)}; rule below the limit: {below_limit}. {explanation}".strip()
    tables = {
        "damage": (title, pd.concat(tidy(band(draws, credibility=credibility)) for draws in both)),
        "service": ("Failure probability over service time", tidy(service)),
    }
    parts = fit.damage_shares(
        blocks, failure_probability=min(shares), credibility=credibility, **options
    )
    title = f"The blocks with most of the damage, at a failure probability of {min(shares):g}"
    if not as_json and "stress_range" in parts:
        parts = for_reading(parts, posterior_of(fit).measure, fit.unit)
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
    shared.answer(
        fit,
        tables,
        as_json,
        below_limit=below_limit,
        knee_cycles=rule.get("knee_cycles"),
        explanation=explanation,
    )


@reading_options
@shared.rule_options
def design_repetitions(
    file: shared.SavedFit,
    spectrum: Spectrum,
    rule: dict[str, Any],
    reading: dict[str, Any],
    history: History = False,
    column: HistoryColumn = None,
    preset: shared.Preset = None,
    failure_probability: shared.DesignShare = None,
    credibility: shared.DesignCredibility = None,
    at: shared.At = None,
    load_scatter: shared.LoadScatter = 0.0,
    load_factor: LoadFactor = 1.0,
    as_json: JsonFlag = False,
) -> None:
    """Give the safe life under a spectrum, with the error of Miner's rule included."""
    import pandas as pd

    from snfield.decisions.design import bases_of

    fit = shared.load_with_curves(file, at)
    blocks = blocks_of(fit, spectrum, history, column, reading)
    options = shared.rule_keywords(rule, load_scatter=load_scatter, load_factor=load_factor)
    rows = []
    for name, basis in bases_of(preset, failure_probability, credibility).items():
        probabilities = dict(zip(basis._fields[:2], basis[:2], strict=True))
        safe = fit.design_repetitions(blocks, **probabilities, **options)
        life = {"repetitions": safe.item(), "cycles": safe.item() * blocks.cycles.sum()}
        rows.append(
            {"basis": name, **probabilities, **life, "extrapolated": safe["extrapolated"].item()}
        )
    about = {key: safe.attrs[key] for key in ("miner", "explanation", "at") if key in safe.attrs}
    words = (f"For {text}." if key == "at" else text for key, text in about.items())
    title = "\n".join([f"Safe life, with {_length(blocks)}.", *words])
    shared.answer(fit, {"design_repetitions": (title, pd.DataFrame(rows))}, as_json, **about)


@reading_options
@shared.rule_options
def gassner(
    file: shared.SavedFit,
    spectrum: Spectrum,
    rule: dict[str, Any],
    reading: dict[str, Any],
    history: History = False,
    column: HistoryColumn = None,
    load_factor: Annotated[list[float] | None, typer.Option(help="A point; repeatable.")] = None,
    failure_probability: shared.Shares = None,
    credibility: shared.Credibility = 0.9,
    figure: Annotated[
        Path | None, typer.Option(help="Also draw it, to a .png or .pdf file.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(help="The basis of the figure's design curve (B-basis).")
    ] = None,
    at: shared.At = None,
    load_scatter: shared.LoadScatter = 0.0,
    as_json: JsonFlag = False,
) -> None:
    """Give the life under a spectrum against the factor on its loads, with credible bands."""
    from snfield.posterior.bands import tidy

    fit = shared.load_with_curves(file, at)
    blocks = blocks_of(fit, spectrum, history, column, reading)
    options = shared.rule_keywords(rule, load_scatter=load_scatter, credibility=credibility)
    options["load_factor"] = load_factor or None
    curve = fit.gassner(blocks, failure_probability=failure_probability or [0.1, 0.5], **options)
    if figure is None:
        shared.refuse_unused("is for the design curve of a --figure", preset=preset)
    else:
        from snfield.report import field_figures, style

        picture = style.new_figure()
        field_figures.gassner(
            fit, blocks, design=preset or "B-basis", ax=picture.add_subplot(), **options
        )
        style.save(picture, figure)
    title = f"Repetitions to failure, with {_length(blocks)}. {curve.attrs['miner']}"
    shared.answer(fit, {"gassner": (title, tidy(curve))}, as_json, miner=curve.attrs["miner"])


@prefixed_reading_options("file", _READING_OF_TESTS)
@shared.rule_options
def spectrum_tests(
    file: shared.SavedFit,
    tests: Annotated[
        Path,
        typer.Argument(
            help="A table with spectrum, load_factor, repetitions or cycles, and runout; "
            "or a TOML file that names it and its spectra."
        ),
    ],
    rule: dict[str, Any],
    reading: dict[str, Any],
    spectrum: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=FILE",
            help="A spectrum at a load factor of 1; repeatable. "
            "One FILE alone may hold them all, with a column spectrum.",
        ),
    ] = None,
    out: Annotated[Path, typer.Option(help="The new fit.")] = Path("fit-with-spectra.nc"),
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Add tests under spectra to a saved fit. They teach it the Miner sum at failure."""
    from snfield.data.case import is_case
    from snfield.facade.entry import read_spectrum_case
    from snfield.posterior.posterior import posterior_of

    fit = shared.load_with_curves(file, at, whole=True)
    keywords: dict[str, Any] = read_spectrum_case(tests) if is_case(tests) else {"tests": tests}
    if spectrum:
        pairs = [text.partition("=") for text in spectrum]
        alone = len(pairs) == 1 and not pairs[0][1]
        keywords["spectra"] = (
            spectrum[0]
            if alone
            else {name if sign else Path(name).stem: path or name for name, sign, path in pairs}
        )
    if "spectra" not in keywords:
        raise InputError("Give each spectrum of the tests, as in --spectrum NAME=FILE.")
    keywords |= reading | shared.rule_keywords(rule) | ({"at": shared.condition(at)} if at else {})
    proven = fit.with_spectrum_tests(**keywords)
    proven.save(out)
    evidence = posterior_of(proven).evidence
    assert evidence is not None
    print(
        f"{evidence.tests.source}: {evidence.tests.summary()}.",
        *evidence.tests.notes,
        sep="\n",
        file=sys.stderr,
    )
    table = proven.summary().query("parameter in ('critical_damage', 'spectrum_scatter')")
    table = table.drop(columns="stress_ratio", errors="ignore")
    shared.answer(
        proven, {"parameters": (f"{evidence.remark()}\nWritten to {out}.", table)}, as_json
    )
