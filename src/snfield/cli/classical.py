"""`snfield classical`: its options, and how they combine with a case file."""

import inspect
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli.classical_results import OutFolder, present
from snfield.cli.option_groups import option_group
from snfield.cli.output import JsonFlag
from snfield.cli.reading import reading_options
from snfield.errors import InputError

_MATERIAL, _QUERY, _CHOICES = "Material", "What to compute (repeat an option for more)", "Choices"

Number = float | None
Numbers = list[float] | None


def _option(panel: str, text: str, *names: str) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=panel)


def _settings(
    method: Annotated[
        str | None,
        typer.Option(
            help="stussi, low-cost, likelihood, castillo-canteli, pearl-chain, surface, rsn or "
            "criteria."
        ),
    ] = None,
    only_ratio: Annotated[
        Numbers, typer.Option(help="Use only the tests at this stress ratio. Repeat for more.")
    ] = None,
    ultimate_strength: Annotated[Number, _option(_MATERIAL, "Rm.")] = None,
    compressive_strength: Annotated[Number, _option(_MATERIAL, "A magnitude. Default: Rm.")] = None,
    yield_strength: Annotated[Number, _option(_MATERIAL, "For Soderberg and ASME.")] = None,
    fatigue_limit: Annotated[Number, _option(_MATERIAL, "A stress range.")] = None,
    reversed_amplitude: Annotated[
        Number, _option(_MATERIAL, "The fatigue strength at R = -1, as an amplitude.")
    ] = None,
    fatigue_strength_coefficient: Annotated[Number, _option(_MATERIAL, "For Morrow.")] = None,
    walker_exponent: Annotated[Number, _option(_MATERIAL, "For Walker, between 0 and 1.")] = None,
    cycles: Annotated[Numbers, _option(_QUERY, "A life at which to give the strength.")] = None,
    failure_probability: Annotated[Numbers, _option(_QUERY, "0.05 for the 5 % curve.")] = None,
    stress_range: Annotated[
        Numbers, _option(_QUERY, "likelihood, castillo-canteli: give the life at this range.")
    ] = None,
    stress_amplitude: Annotated[
        Numbers, _option(_QUERY, "surface, rsn: give the life. criteria: give the safety factor.")
    ] = None,
    stress_mean: Annotated[
        Numbers, _option(_QUERY, "surface, criteria: give the amplitude at this mean.")
    ] = None,
    at_ratio: Annotated[Numbers, _option(_QUERY, "rsn: give the curve at this ratio.")] = None,
    criterion: Annotated[
        list[str] | None,
        _option(_QUERY, "criteria: goodman, soderberg, gerber, asme, morrow, swt or walker."),
    ] = None,
    safety_factor: Annotated[Number, _option(_CHOICES, "criteria: the wanted factor.")] = None,
    reference_ratio: Annotated[
        Number, _option(_CHOICES, "low-cost: the ratio of the full curve.")
    ] = None,
    normalise: Annotated[
        bool | None,
        _option(_CHOICES, "stussi, low-cost: divide the Haigh axes by the yield strength."),
    ] = None,
    curve: Annotated[
        str | None, _option(_CHOICES, "likelihood: stussi, basquin, stromeyer and others.")
    ] = None,
    distribution: Annotated[
        str | None, _option(_CHOICES, "likelihood: weibull or lognormal.")
    ] = None,
    scatter: Annotated[str | None, _option(_CHOICES, "likelihood: life or strength.")] = None,
    varying_scatter: Annotated[
        bool | None, _option(_CHOICES, "likelihood: let the scatter depend on the stress.")
    ] = None,
    confidence: Annotated[
        Number, _option(_CHOICES, "likelihood: add one-sided lower bounds.")
    ] = None,
    bounds: Annotated[
        str | None, _option(_CHOICES, "likelihood: profile (recommended) or wald (default).")
    ] = None,
    slope: Annotated[Number, _option(_CHOICES, "likelihood: fix the slope of basquin.")] = None,
    form: Annotated[str | None, _option(_CHOICES, "rsn: amplitude or max.")] = None,
    life_range: Annotated[
        tuple[float, float] | None, _option(_CHOICES, "surface: the shortest and the longest life.")
    ] = None,
    exact: Annotated[bool | None, _option(_CHOICES, "surface: use the exact ψ.")] = None,
    shear: Annotated[bool | None, _option(_CHOICES, "surface: the stresses are shear.")] = None,
) -> None:
    pass


@reading_options
@option_group("settings", _settings)
def classical(
    settings: dict[str, Any],
    reading: dict[str, Any],
    file: Annotated[
        Path | None,
        typer.Argument(help="Tests, or a TOML case, which alone can give published coefficients."),
    ] = None,
    out: OutFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Run a published closed form: Stüssi, low-cost, maximum likelihood, R-S-N and others."""
    from snfield.cli.classical_methods import KEYWORDS, Campaign, bind
    from snfield.data import read_tests
    from snfield.data.case import is_case, read_case
    from snfield.data.reading import of_stresses

    source: Any = file
    if file is not None and is_case(file):
        case = read_case(file, known=sorted({*inspect.signature(_settings).parameters, *KEYWORDS}))
        source, reading, settings = case.source, case.reading | reading, case.options | settings
    name, ratios = settings.pop("method", None), settings.pop("only_ratio", None)
    method = bind(name, settings)
    unused = [key for key in reading if key != "unit"]
    if ratios:
        unused.append("only_ratio")
    if source is None and unused:
        raise InputError(f"{unused[0]} applies to a file of tests. Give one, or leave it out.")
    campaign = Campaign(None, reading.get("unit"))
    if source is not None:
        campaign = Campaign.of(of_stresses(read_tests(source, **reading)), ratios)
    present(
        lambda: method(campaign),
        name=name,
        tests=campaign.tests,
        unit=campaign.unit,
        out=out,
        as_json=as_json,
    )
