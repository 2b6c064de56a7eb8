"""The options that say how to read a file of tests."""

import functools
import inspect
import re
from collections.abc import Callable, Iterable
from typing import Annotated, Any

import typer

from snfield.cli.option_groups import Command, annotated_group
from snfield.errors import InputError

__all__ = ["prefixed_reading_options", "reading_options"]

# Each option's placeholder and help. The reader parses the values, so -1/3 and 1e7 both pass.
_OPTIONS = {
    "columns": (
        "ROLE=HEADING",
        "What a column holds, such as stress_max=S1 or cycles=3; repeatable. Without a header, "
        "the roles in order: stress_range,stress_ratio,cycles.",
    ),
    "sheet": ("NAME", "The workbook's sheet, by name or position."),
    "measure": (
        "MEASURE",
        'What a column called just "stress" holds: range, amplitude, max, min or peak (magnitude).',
    ),
    "stress_ratio": ("R", "One stress ratio for the whole file."),
    "shear_ratio": ("R", "One ratio of the shear stress for the whole file."),
    "phase_deg": ("DEGREES", "One phase shift of the shear stress for the whole file."),
    "runout_value": ("VALUE", "What marks a run-out in the column of outcomes; repeatable."),
    "runout_cycles": ("N", 'Tests that reach this count are run-outs; "none" if all failed.'),
    "cycles_unit": ("UNIT", "cycles, thousands, millions, reversals, log10 or ln."),
    "where": ("FILTER", 'The rows to keep, such as "specimen != A7 and R == -1"; repeatable.'),
    "unit": ("UNIT", "The stress unit. Values in another stated unit are converted to it."),
    "control": ("WHAT", "stress or strain. A table that has both is read as stresses by default."),
    "strain_unit": ("UNIT", "Of strains: fraction, percent, permille or microstrain."),
    "decimal": ("MARK", "The decimal mark: point or comma."),
    "separator": ("NAME", "comma, semicolon, tab, bar, space, or spaces (two or more)."),
    "encoding": ("NAME", "The encoding of a text file, such as cp1251."),
}
_REPEATABLE = ("columns", "runout_value", "where")


def _dashed(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _option(keyword: str, name: str) -> Any:
    placeholder, text = _OPTIONS[keyword]
    kind: Any = list[str] | None if keyword in _REPEATABLE else str | None
    details = typer.Option(
        _dashed(name), metavar=placeholder, help=text, rich_help_panel="Reading the file"
    )
    return Annotated[kind, details]


_OF_STRESSES = tuple(key for key in _OPTIONS if key not in ("control", "strain_unit"))


def prefixed_reading_options(
    prefix: str, keywords: Iterable[str] = _OF_STRESSES
) -> Callable[[Command], Command]:
    """A decorator that gives a command the argument `reading`: the keywords for `read_tests`.

    An option whose name the command uses itself gets the prefix, as in --file-stress-ratio.
    `keywords` are those that apply to the command's kind of table.
    """

    def decorate(command: Command) -> Command:
        own = inspect.signature(command).parameters
        names = {key: f"{prefix}_{key}" if key in own else key for key in keywords}

        @functools.wraps(command)
        def run(*, reading: dict[str, Any], **arguments: Any) -> None:
            given = {key: reading[name] for key, name in names.items() if name in reading}
            try:
                command(**arguments, reading=given)
            except InputError as error:
                # The reader's advice has the form "--measure max (measure=...)".
                message = str(error)
                for key, name in names.items():
                    message = re.sub(rf"{_dashed(key)}(?= \S+ \({key}=)", _dashed(name), message)
                error.args = (message,)
                raise

        options = {name: _option(key, name) for key, name in names.items()}
        return annotated_group("reading", options)(run)

    return decorate


#: Gives a command the argument `reading`; an option that clashes with its own starts "--file-".
reading_options = prefixed_reading_options("file", _OPTIONS)
