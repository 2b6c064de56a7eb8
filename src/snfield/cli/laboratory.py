"""The commands for weld classes and demonstration tests."""

import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snfield.cli import shared
from snfield.cli.check import as_case
from snfield.cli.classical_results import OutFolder, Results, laid_over, present
from snfield.cli.option_groups import optional_group
from snfield.cli.output import JsonFlag, print_json
from snfield.cli.reading import reading_options
from snfield.errors import InputError

if TYPE_CHECKING:
    from snfield.classical import ClassCurve

Tests = Annotated[Path, typer.Argument(help="The tests, or a TOML file that names them.")]

_RATIOS: dict[str, Any] = {
    "only_ratio": (float, "The stress ratio to evaluate, if the file has several."),
    "pool_ratios": (bool, "Evaluate all stress ratios together, by their ranges."),
}
_SLOPE: dict[str, Any] = {"slope": (float, "The fixed slope m (3).")}
_CURVE: dict[str, Any] = {
    "detail_class": (float, "The class: the stress range in MPa at 2e6 cycles, such as 90."),
    "custom": (bool, "Allow a range that is not on the ladder of classes."),
    **_SLOPE,
    "knee_cycles": (float, "Where the curve turns to its second slope (1e7)."),
    "second_slope": (float, "The slope beyond the knee (2m − 1)."),
    "cutoff_cycles": (float, "The life beyond which cycles do no damage (none)."),
}
_CHECK: dict[str, Any] = {
    "log_standard_deviation": (float, "The known standard deviation of log10 N, such as 0.2."),
    "deviations_below_mean": (float, "How far the class curve lies below the class's mean (2)."),
    "confidence": (float, "One-sided (0.95)."),
}
_SERVICE: dict[str, Any] = {
    "repetitions": (float, "How often the spectrum is applied (1)."),
    "load_factor": (float, "Multiplies every stress (1)."),
}


def _case(
    file: Path, reading: dict[str, Any], given: dict[str, Any], keys: Iterable[str]
) -> tuple[Any, dict[str, Any], dict[str, Any]]:
    """A table's source, its reading options, and the keywords from the options and a TOML file."""
    case = as_case(file, reading)
    own = {key: case.options[key] for key in keys if key in case.options}
    options = laid_over(file, case.options, own, given)
    if "only_ratio" in options:
        options["stress_ratio"] = options.pop("only_ratio")
    return case.source, case.reading, options


def _take_curve(options: dict[str, Any]) -> "ClassCurve":
    """The class curve that the options describe. Its options are removed from them."""
    from snfield.classical import ClassCurve

    keywords = {key: options.pop(key) for key in _CURVE if key in options}
    if "detail_class" not in keywords:
        raise InputError("Give the class, as in --detail-class 90.")
    return ClassCurve(keywords.pop("detail_class"), **keywords)


@reading_options
@optional_group("given", "The evaluation", **_SLOPE, **_RATIOS)
def weld_class(
    file: Tests,
    given: dict[str, Any],
    reading: dict[str, Any],
    out: OutFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Give the characteristic strength of a weld by three rules, each with its class."""
    import pandas as pd

    from snfield.classical import ClassCurve, characteristic_strength
    from snfield.classical.characteristic import RULES
    from snfield.data import read_uniaxial

    source, reading, options = _case(file, reading, given, _SLOPE | _RATIOS)
    tests = read_uniaxial(source, **reading)

    def compute() -> Results:
        found = [characteristic_strength(tests, rule=rule, **options) for rule in RULES]
        first = found[0]
        remarks = dict.fromkeys(remark for each in found for remark in each.remarks)
        results = Results(remarks=[first.basis, *remarks])
        names = ("rule", "factor", "strength", "detail_class")
        rules = pd.DataFrame(({n: getattr(each, n) for n in names} for each in found), dtype=object)
        results.table("rules", "Characteristic stress range at 2e6 cycles", rules)
        of_line = ("count", "slope", "free_slope", "median_strength", "log_standard_deviation")
        line = pd.DataFrame([{name: getattr(first, name) for name in of_line}])
        results.table("line", "The line through the failures", line)
        curve = ClassCurve(first.strength, slope=first.slope, unit=tests.unit or "MPa", custom=True)
        if first.detail_class is not None:
            curve = ClassCurve(first.detail_class, slope=first.slope)
        drawn = tests.select(pd.Series(tests.stress_ratio).isin(first.tests.ratios).to_numpy())
        results.figure("curve", "class_curve", curve, tests=drawn)
        return results

    present(compute, name="weld-class", tests=tests, unit=tests.unit, out=out, as_json=as_json)


@reading_options
@optional_group("given", "The class and the check", **_CURVE, **_CHECK, **_RATIOS)
def class_check(
    file: Tests,
    given: dict[str, Any],
    reading: dict[str, Any],
    out: OutFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Check whether a few tests confirm a class whose scatter is known."""
    import pandas as pd

    from snfield.classical import check_class
    from snfield.data import read_uniaxial

    source, reading, options = _case(file, reading, given, _CURVE | _CHECK | _RATIOS)
    curve = _take_curve(options)
    if "log_standard_deviation" not in options:
        raise InputError("Give the known scatter of log10 N, as in --log-standard-deviation 0.2.")
    tests = read_uniaxial(source, **reading)

    def compute() -> Results:
        found = check_class(tests, curve, **options)
        results = Results(remarks=str(found).splitlines())
        row = {name: getattr(found, name) for name in ("passed", "life_ratio", "required_ratio")}
        table = pd.DataFrame([row | {"count": len(found.tests)}])
        results.table("check", f"The tests against {curve}", table)
        results.figure("curve", "class_curve", curve, tests=found.tests)
        return results

    present(compute, name="class-check", tests=tests, unit=tests.unit, out=out, as_json=as_json)


@reading_options
@optional_group("given", "The class and the service", **_CURVE, **_SERVICE)
def class_damage(
    spectrum: Annotated[Path, typer.Argument(help="Blocks, or a TOML file that names them.")],
    given: dict[str, Any],
    reading: dict[str, Any],
    as_json: JsonFlag = False,
) -> None:
    """Give Miner's sum of a spectrum on the curve of a class."""
    import pandas as pd

    from snfield.data import read_spectrum

    source, reading, options = _case(spectrum, reading, given, _CURVE | _SERVICE)
    curve, blocks = _take_curve(options), read_spectrum(source, **reading)
    print(f"{blocks.source}:", *blocks.notes, sep="\n", file=sys.stderr)

    def compute() -> Results:
        damage, results = curve.damage(blocks, **options), Results()
        repetitions = float(options.get("repetitions", 1))
        allowed = repetitions / damage if damage else float("inf")
        row = {"repetitions": repetitions, "damage": damage, "repetitions_to_sum_of_one": allowed}
        results.table("damage", f"Miner's sum on {curve}", pd.DataFrame([row]))
        return results

    present(compute, name="class-damage", tests=None, unit=blocks.unit, out=None, as_json=as_json)


@optional_group("given", "The class", **_CURVE)
def qualify(
    file: shared.SavedFit,
    given: dict[str, Any],
    stress_ratio: Annotated[float | None, typer.Option(help="R, if several were tested.")] = None,
    failure_probability: Annotated[float, typer.Option(help="Of the fitted curve.")] = 0.05,
    cycles: Annotated[
        tuple[float, float] | None, typer.Option(help="The lives between which it is compared.")
    ] = None,
    log_standard_deviation: Annotated[
        float | None, typer.Option(help="The known scatter of log10 N, for the classical check.")
    ] = None,
    at: shared.At = None,
    as_json: JsonFlag = False,
) -> None:
    """Give the probability that a fit's 5 % curve lies above the curve of a class."""
    fit = shared.load_uniaxial(file, at)
    found = fit.qualify(
        _take_curve(given),
        stress_ratio=stress_ratio,
        failure_probability=failure_probability,
        cycles=cycles,
        log_standard_deviation=log_standard_deviation,
    )
    more: dict[str, Any] = {
        name: getattr(found, name) for name in ("probability", "closest_cycles")
    }
    more |= {"passed_classical_check": found.check.passed} if found.check else {}
    title = f"{found}\n\nThe fitted strength over that of the class"
    margins = found.margins if as_json else found.margins[::8]
    shared.answer(fit, {"margins": (title, margins)}, as_json, **more)


@optional_group(
    "service",
    "From a saved fit, in place of --shape and --slope",
    fit=(Path, "The fit whose scatter and curve the plan takes, with their doubt."),
    cycles=(float, "The required life."),
    stress_ratio=(float, "R in service, if several were tested."),
    stress_range=(float, "The service stress, for the chance of passing."),
    stress_amplitude=(float, "The same as an amplitude."),
    stress_max=(float, "The same as a maximum."),
    stress_mean=(float, "The mean stress in service, instead of --stress-ratio."),
    at=(list[str], "COLUMN=VALUE of a factor, covariate, batch or size; repeatable."),
)
@optional_group(
    "plan",
    "The plan: what is left open of the first three is solved for",
    specimens=(int, "The number of parts."),
    life_factor=(float, "The length of each test, over the required life."),
    load_factor=(float, "The test load over the service load. It needs --slope."),
    failures=(int, "How many parts may fail (0)."),
    shape=(float, "The Weibull shape of the lives."),
    slope=(float, "k of the S-N line. Without --load-factor, the load is solved for."),
)
def demonstrate(
    plan: dict[str, Any],
    service: dict[str, Any],
    failure_probability: Annotated[
        float, typer.Option(help="The share that may fail within the required life, such as 0.1.")
    ],
    confidence: Annotated[float, typer.Option(help="With which that is proved, such as 0.9.")],
    as_json: JsonFlag = False,
) -> None:
    """Plan a test that proves a reliability: how many parts, for how long, or at what load."""
    from snfield.classical import demonstration_plan

    plan |= {"failure_probability": failure_probability, "confidence": confidence}
    fits = []
    if "fit" in service:
        shared.refuse_unused("comes from the fit", shape=plan.get("shape"), slope=plan.get("slope"))
        if "cycles" not in service:
            raise InputError("Give the required life, as in --cycles 1e6.")
        fits.append(shared.load_uniaxial(service.pop("fit"), service.pop("at", None)))
        found = fits[0].demonstration_plan(**plan, **service)
    else:
        shared.refuse_unused("needs a --fit", **service)
        found = demonstration_plan(**plan)
    if as_json:
        print_json(asdict(found))
    else:
        print(found)
    shared.finish(*fits)
