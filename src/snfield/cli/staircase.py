"""`snfield staircase`."""

from difflib import get_close_matches
from pathlib import Path
from typing import Annotated, Any

import typer

from snfield.cli.check import as_case
from snfield.cli.classical_results import OutFolder, Results, laid_over, present
from snfield.cli.output import JsonFlag
from snfield.cli.reading import reading_options

_COLUMNS = (
    "method",
    "stress_ratio",
    "cycles",
    "measure",
    "mean",
    "standard_deviation",
    "coefficient_of_variation",
    "allowed_variation",
    "step",
    "count",
)
_OF_A_STEP_RATIO = ("step_ratio", "log_standard_deviation")
#: The keyword of `evaluate_staircase` for each option, which is a key of a TOML file too.
_KEYWORDS = {"method": "method", "result_measure": "measure", "only_ratio": "stress_ratio"}


def _keywords(file: Path, stated: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """The options laid over the keys of a TOML file, which may be meant for another command."""
    from snfield.classical.staircase import METHODS

    own = {key: value for key, value in stated.items() if key in _KEYWORDS}
    # A misspelt method stays, to be refused.
    if not get_close_matches(str(own.get("method")).lower(), METHODS):
        own.pop("method", None)
    return {_KEYWORDS[key]: value for key, value in laid_over(file, stated, own, given).items()}


@reading_options
def staircase(
    file: Annotated[
        Path,
        typer.Argument(help="The tests in the order of testing, or a TOML file that names them."),
    ],
    reading: dict[str, Any],
    method: Annotated[
        str | None, typer.Option(help="dixon-mood (default), paired or hueck.")
    ] = None,
    result_measure: Annotated[
        str | None,
        typer.Option(help="The measure of the results: amplitude (default), range, max or peak."),
    ] = None,
    only_ratio: Annotated[
        float | None, typer.Option(help="The stress ratio to evaluate, if the file has several.")
    ] = None,
    out: OutFolder = None,
    as_json: JsonFlag = False,
) -> None:
    """Estimate the fatigue strength from a staircase (up-and-down) test."""
    import pandas as pd

    from snfield.classical import evaluate_staircase
    from snfield.data.reading import read_staircase

    case = as_case(file, reading)
    tests = read_staircase(case.source, **case.reading)
    given = {"method": method, "result_measure": result_measure, "only_ratio": only_ratio}
    keywords = _keywords(file, case.options, given)

    def compute() -> Results:
        result = evaluate_staircase(tests, **keywords)
        results = Results()
        names = _COLUMNS if result.step_ratio is None else _COLUMNS + _OF_A_STEP_RATIO
        row = {name: getattr(result, name) for name in names}
        results.table("strength", "Fatigue strength, 50 % failure probability", pd.DataFrame([row]))
        if result.left_out:
            lines = pd.DataFrame({"line": result.left_out})
            results.table("left-out", "Finite-life tests left out", lines)
        # The name of the picture's file is released, so scripts may rely on it.
        results.figure("course", "staircase", result)
        return results

    present(compute, name="staircase", tests=tests, unit=tests.unit, out=out, as_json=as_json)
