"""The `snfield` command.

Command modules import their libraries inside the command, so that `--help` is instant.
"""

import atexit
import gc
import os
import sys
import warnings
from importlib import metadata
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from snfield.cli import classical, export, fit, staircase, study
from snfield.cli.check import check
from snfield.cli.export import report
from snfield.cli.fit import compare
from snfield.cli.laboratory import class_check, class_damage, demonstrate, qualify, weld_class
from snfield.cli.output import once, spell_out_symbols, start_command, without_control_codes
from snfield.cli.planning import plan, specimens, uncertainty
from snfield.cli.queries import design, nodes, predict
from snfield.cli.service import damage, design_repetitions, gassner, spectrum_tests
from snfield.errors import InputError, SnfieldWarning
from snfield.support.version import __version__

BAD_INPUT = 2


def _without_placeholders(parameters: list[Any]) -> list[Any]:
    """A flag takes no value, but some versions of typer show "<bool>" after it in the help."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""
    return parameters


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_placeholders(super().get_params(ctx))


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_placeholders(super().get_params(ctx))


app = typer.Typer(
    cls=_Group,
    help="Bayesian fatigue analysis: P-S-N curves and Haigh diagrams with credible bands.",
    epilog="Exit status: 0 done, 2 bad input, 3 results written but sampling did not converge.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_COMMANDS = {
    "Fit": (fit.analyse, fit.demo, check, fit.fit, compare, study.study, fit.level),
    "Use a saved fit": (
        *(predict, design, plan),
        *(uncertainty, specimens, nodes),
        *(report, export.export, export.simulate),
    ),
    "Service life": (design_repetitions, damage, gassner, spectrum_tests),
    "Closed forms": (classical.classical, staircase.staircase),
    "Test laboratory": (weld_class, qualify, class_check, class_damage, demonstrate),
}
for _panel, _commands in _COMMANDS.items():
    for _command in _commands:
        app.command(cls=_Command, rich_help_panel=_panel)(_command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"snfield {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    pass


def _show_warning(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    origin = "" if issubclass(category, SnfieldWarning) else f" ({category.__name__})"
    if text := once(str(message)):
        print(f"Warning{origin}: {text}", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and exit with its status."""
    spell_out_symbols()
    start_command()
    with without_control_codes(), warnings.catch_warnings():
        warnings.showwarning = _show_warning
        warnings.simplefilter("default", SnfieldWarning)
        try:
            app(arguments, prog_name="snfield")
        except InputError as error:
            print(f"Error: {error}", file=sys.stderr)
            sys.exit(BAD_INPUT)


def program() -> None:
    """`main`, in a process of its own, which is spared the work that would not serve it."""
    # The command shares out the cores itself.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)
    # Otherwise Python looks through every object for garbage before it ends.
    atexit.register(gc.freeze)
    release = tuple(map(int, metadata.version("xarray").split(".")[:2]))
    if sys.argv[1:2] != ["study"] and release <= (2026, 9):
        # These releases import dask wherever it is installed, which takes half a second.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    main()
