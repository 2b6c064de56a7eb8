"""Options and steps that the Bayesian commands share."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snfield.cli.option_groups import optional_group
from snfield.cli.output import print_json, print_table
from snfield.errors import InputError, choose

if TYPE_CHECKING:
    import pandas as pd

    from snfield.facade.uniaxial import Fit

NOT_CONVERGED = 3

SavedFit = Annotated[Path, typer.Argument(metavar="FIT.nc", help="A saved fit.")]
TestsOrSpec = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help='Tests ("-" for standard input), or a .toml specification.'
    ),
]
Spec = Annotated[Path | None, typer.Option(help="A .toml specification for the tests in FILE.")]
Credibility = Annotated[float, typer.Option(help="Of the two-sided bands.")]
Measure = Annotated[
    str | None,
    typer.Option(
        help="Of the stresses that are printed: range, amplitude, max or peak. By default it is "
        "that of the fit's report, and range with --json."
    ),
]
Progress = Annotated[bool, typer.Option(help="Say what is being fitted.")]
Cycles = Annotated[list[float] | None, typer.Option(help="A number of cycles; repeatable.")]
Ratios = Annotated[list[float] | None, typer.Option(help="R, which may be -inf; repeatable.")]
Shares = Annotated[
    list[float] | None, typer.Option(help="The share that has failed, such as 0.05; repeatable.")
]
Preset = Annotated[str | None, typer.Option(help="R90/C90, A-basis, B-basis or weld.")]
DesignShare = Annotated[float | None, typer.Option(help="Instead of a preset.")]
DesignCredibility = Annotated[
    float | None, typer.Option(help="One-sided, such as 0.95. It goes with --failure-probability.")
]
At = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="A factor, covariate, batch or size; repeatable."),
]
Against = Annotated[
    list[str] | None,
    typer.Option(metavar="COLUMN=VALUE", help="The level of a factor that others are set against."),
]
RequiredClass = Annotated[
    float | None, typer.Option(help="The class that the weld is required to reach, such as 80.")
]
LoadScatter = Annotated[
    float, typer.Option(help="The standard deviation of ln load between parts, such as 0.1.")
]
TargetCycles = Annotated[float | None, typer.Option(help="The target is the strength here.")]
TargetRatio = Annotated[float | None, typer.Option(help="The target's R.")]
TargetShare = Annotated[float, typer.Option(help="The target's quantile.")]
Candidates = Annotated[Path | None, typer.Option(help="Levels, as a spectrum file.")]
NewStop = Annotated[float | None, typer.Option(help="Where new tests stop.")]

stress_options = optional_group(
    "stress",
    "The stress: one of the first three, repeatable",
    stress_range=(list[float], "A stress range."),
    stress_amplitude=(list[float], "A stress amplitude."),
    stress_max=(list[float], "A maximum stress."),
    stress_mean=(list[float], "The mean stress that goes with it, instead of --stress-ratio."),
)
_SHEAR: dict[str, Any] = {
    "shear_amplitude": (list[float], "The shear amplitude."),
    "shear_mean": (list[float], "The mean shear stress."),
    "phase_deg": (list[float], "The lag of the shear stress, in degrees."),
}
_SHEAR_TITLE = "For a multiaxial fit, with --stress-amplitude and --stress-mean; repeatable"
shear_options = optional_group("shear", _SHEAR_TITLE, **_SHEAR)
shear_and_rho_options = optional_group(
    "shear", _SHEAR_TITLE, **_SHEAR, rho=(list[float], "ρ, for the shear strength at --cycles.")
)
rule_options = optional_group(
    "rule",
    "Miner's rule",
    below_limit=(
        str,
        "original, elementary or haibach. damage takes the first by default, and the other "
        "commands the usual rule of the material.",
    ),
    knee_cycles=(float, "Where that rule takes over."),
    second_slope=(float, "A slope of your own beyond the knee."),
    cutoff_cycles=(float, "The life beyond which cycles do no damage."),
    critical_damage=(float, "The Miner sum at failure."),
    critical_sigma=(float, "The standard deviation of its logarithm, if it is uncertain."),
    material=(str, "metal, weld or composite, for the usual sum and rule of a design."),
)
strain_options = optional_group(
    "strain",
    "For a fit of strains, as a fraction; repeatable",
    strain_amplitude=(list[float], "A strain amplitude, such as 0.004."),
    strain_range=(list[float], "A strain range."),
)
cover_options = optional_group(
    "cover",
    "The head of the report",
    title=(str, "Its title."),
    author=(str, "Who wrote it, also for the signature block."),
    client=(str, "Whom it is for."),
)
sampling_options = optional_group(
    "sampling",
    "Sampling",
    seed=(int, "The same seed gives the same numbers."),
    draws=(int, "Kept draws per chain (1000)."),
    tune=(int, "Warm-up draws per chain (150)."),
    chains=(int, "The number of chains (4)."),
    target_accept=(float, "NUTS's acceptance rate (0.9)."),
    retry=(bool, "Sample again, more strictly, if a run does not converge (yes)."),
)
model_options = optional_group(
    "model",
    "The model",
    material=(str, "metal, weld or composite: picks the learned priors and the Haigh line."),
    learned_priors=(bool, "Use those priors (yes in analyse, or with --material)."),
    ultimate_strength=(float, "In the unit of the tests. Without learned priors, Stüssi needs it."),
    compressive_strength=(float, "A magnitude. The default is the ultimate strength."),
    modulus=(float, "For tests in strain control, in the unit of the stresses."),
    yield_strength=(float, "For the mean-stress laws soderberg and asme."),
    fatigue_limit=(float, "A stress range. Left out, it is estimated."),
    curve=(
        str,
        "stussi (default), basquin, stromeyer, palmgren, bastenaire, kohout-vechet, "
        "castillo-canteli, bilinear or random-limit.",
    ),
    mean_stress=(
        str,
        "smooth (default of fit), haigh, haigh-metal, haigh-laminate, independent, psi, rsn, "
        "walker, swt, goodman, gerber, soderberg or asme. analyse takes the material's haigh law.",
    ),
    mean_stress_sensitivity=(
        float,
        "M from a handbook, for analyse and the haigh laws. With shear stress: Susmel's m (1).",
    ),
    distribution=(str, "weibull (default), weibull3 or lognormal."),
    scatter=(str, "life or strength. fit takes life by default, and analyse weighs both."),
    scatter_trend=(bool, "Whether scatter in life may change with stress."),
    slope=(float, "Fixes k, as weld codes do. fit then needs --curve basquin."),
    factors=(list[str], "A column whose levels each get a strength factor; repeatable."),
    slopes=(list[str], "One of the factors whose levels also get a slope; repeatable."),
    covariates=(list[str], "A column of numbers with a smooth effect on strength; repeatable."),
    batch=(str, "The column of heats or laboratories. Answers are then for new ones."),
    size=(str, "The column of stressed lengths, areas or volumes, for the weakest-link law."),
    priors=(list[str], "A prior in TOML, such as 'slope={lower=3,upper=5}'; repeatable."),
    criterion=(str, "With shear stress: mwcm (default of fit), ellipse or findley."),
    calibration=(str, "With shear stress: susmel (default) or santos."),
    reference_cycles=(float, "With shear stress: the life of the reported strengths (2e6)."),
    rho_limit=(str, "With shear stress: the largest ρ, as a number or susmel."),
    hold_rho=(bool, "With shear stress: count a ρ beyond the tests as the nearest tested one."),
)


def fit_keywords(
    file: str, spec: Path | None, *given: dict[str, Any]
) -> tuple[Any, dict[str, Any]]:
    """The tests' source and the keywords of `fit`. Options override a specification."""
    from snfield.data.case import is_case
    from snfield.facade.entry import read_specification

    if is_case(file) and spec:
        raise InputError("FILE is a specification already. Drop --spec, or give a table as FILE.")
    keywords = read_specification(spec or file) if spec or is_case(file) else {}
    source = keywords.pop("tests", None)
    if is_case(file) and source is None:
        raise InputError(f'{file} names no tests. Add data = "tests.csv", or pass it as --spec.')
    options = {name: value for group in given for name, value in group.items()}
    if "priors" in options:
        options["priors"] = dict(keywords.get("priors", {})) | _toml("priors", options["priors"])
    if options.get("rho_limit", "susmel") != "susmel":
        options |= _toml("rho-limit", [f"rho_limit = {options['rho_limit']}"])
    return (source if is_case(file) else file), keywords | options


def _toml(option: str, lines: list[str]) -> dict[str, Any]:
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"--{option} is not understood ({error}). See --help for its form."
        ) from None


def rule_keywords(rule: dict[str, Any], **more: Any) -> dict[str, Any]:
    """The `rule_options` as the keywords of a fit's methods."""
    from snfield.model.priors import LogNormal

    if (sigma := rule.pop("critical_sigma", None)) is not None:
        rule["critical_damage"] = LogNormal(median=rule.get("critical_damage", 1.0), sigma=sigma)
    return rule | more


def refuse_unused(reason: str, **options: Any) -> None:
    """Refuse the options that were given, though they would have no effect."""
    if given := [name for name, value in options.items() if value not in (None, [])]:
        raise InputError(f"--{given[0].replace('_', '-')} {reason}. Leave it out.")


def condition(at: list[str] | None, flag: str = "--at") -> dict[str, str] | None:
    """The values of --at by column, if there are any."""
    pairs = [text.partition("=") for text in at or ()]
    values = {column.strip(): value.strip() for column, _, value in pairs}
    if len(values) < len(pairs) or not all(sign for _, sign, _ in pairs):
        raise InputError(f"Give {flag} once for each column, as in {flag} surface=peened.")
    return values or None


def load_uniaxial(path: Path, at: list[str] | None = None, *, whole: bool = False) -> "Fit":
    """A saved fit that has stress ratios, which answers for --at unless it is wanted `whole`."""
    from snfield.facade.entry import load
    from snfield.facade.uniaxial import Fit
    from snfield.posterior.posterior import posterior_of

    if not isinstance(fit := load(path), Fit):
        raise InputError(
            f"{path} holds {fit.describe()}, and this command takes a uniaxial fit of stresses."
        )
    return fit if whole else Fit(posterior_of(fit).at(condition(at)))


def load_with_curves(path: Path, at: list[str] | None, *, whole: bool = False) -> Any:
    """A saved fit of any kind but one level, which answers for --at unless it is wanted `whole`."""
    from snfield.facade.entry import as_fit, load
    from snfield.posterior.posterior import posterior_of

    posterior = posterior_of(load(path), "uniaxial", "strain", "multiaxial")
    if posterior.model.kind == "multiaxial":
        refuse_unused("is for a uniaxial fit", at=at)
    return as_fit(posterior if whole else posterior.at(condition(at)))


def shown_measure(fit: Any, given: str | None, ratios: Any, *, as_json: bool) -> str:
    """The measure of printed strengths. JSON has ranges by default, for any fit."""
    from snfield.core.cycle import usable_measure
    from snfield.posterior.posterior import posterior_of
    from snfield.support import checks

    if given or as_json:
        return given or "range"
    return usable_measure(
        posterior_of(fit, "uniaxial").measure, checks.stress_ratio(ratios or -1.0)
    )


def load_for_planning(path: Path, at: list[str] | None, measure: str | None) -> "Fit":
    """As `load_uniaxial`, with the measure in which its plans are printed."""
    from snfield.facade.uniaxial import Fit
    from snfield.posterior.posterior import posterior_of

    posterior = posterior_of(load_uniaxial(path, whole=True), "uniaxial")
    if measure is not None:
        choose("measure", measure, dict.fromkeys(("range", "amplitude", "max", "peak")))
        posterior = posterior.in_measure(measure)
    return Fit(posterior.at(condition(at)))


def planned_tests(tests: Any, wording: Any, measure: str | None, as_json: bool) -> Any:
    """A table of planned tests for printing. JSON keeps the ranges, and gains a given measure."""
    if not as_json:
        return wording.table(tests)
    return tests.assign(**wording._replace(unit=None).table(tests)) if measure else tests


def _converged(fit: Any) -> bool:
    from snfield.posterior.posterior import posterior_of

    return posterior_of(fit).converged


def finish(*fits: Any) -> None:
    """End with the status that says whether every fit converged."""
    if not all(map(_converged, fits)):
        raise typer.Exit(NOT_CONVERGED)


def answer(
    fit: Any, tables: dict[str, tuple[str, "pd.DataFrame"]], as_json: bool, **more: Any
) -> None:
    """Print tables, each under its title or as JSON under its key, and finish."""
    if as_json:
        rows = {key: table for key, (_, table) in tables.items()}
        print_json(rows | more | {"stress_unit": fit.unit, "converged": _converged(fit)})
    else:
        for title, table in tables.values():
            print_table(table, title)
    finish(fit)
