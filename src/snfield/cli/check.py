"""`snfield check`: a table of tests as it was understood."""

import sys
import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snfield.cli.output import print_csv
from snfield.cli.reading import reading_options
from snfield.errors import InputError

if TYPE_CHECKING:
    from snfield.data.case import Case


def as_case(file: str | Path, reading: dict[str, Any]) -> "Case":
    """A table, or a TOML file of any command, with the options laid over its [reading] table."""
    from snfield.data.case import Case, is_case, read_case

    if not is_case(file):
        return Case(file, reading, {})
    try:
        keys = list(tomllib.loads(Path(file).read_text(encoding="utf-8-sig")))
    except (OSError, ValueError):
        # `read_case` says what is wrong with the file.
        keys = []
    case = read_case(file, known=keys)
    if case.source is None:
        raise InputError(f'{file} names no tests. Add data = "tests.csv", or give a table as FILE.')
    return case._replace(reading=case.reading | reading)


@reading_options
def check(
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help='A CSV, text or xlsx file of tests, "-" for standard input, or a TOML file that '
            "names its data.",
        ),
    ],
    reading: dict[str, Any],
) -> None:
    """Print a file's tests as understood, as CSV, and how it was read on standard error."""
    from snfield.data import StrainTests, read_tests

    case = as_case(file, reading)
    tests = read_tests(case.source, **case.reading)
    frame = tests.to_frame().astype({"runout": int})
    if isinstance(tests, StrainTests):
        frame = frame.rename(columns={"strain_amplitude": "strain_amplitude [mm/mm]"})
    if tests.unit:
        frame.insert(len(tests.load_columns) + 2, "unit", tests.unit)
    print_csv(frame)
    print(f"{tests.source}: {tests.summary()}.", *tests.notes, sep="\n", file=sys.stderr)
    if case.options:
        print(f"Not checked in {Path(file).name}: {', '.join(case.options)}.", file=sys.stderr)
